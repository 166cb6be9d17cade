"""Applies `repeats`, `min_weight` and `nodes` to a graph in any form."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._forms import Edges, Edits, Form, Stream, integers
from ._given import label_file, nodes_of
from ._result import as_array
from ._settings import Job
from ._tables import whole
from .errors import InputError, UsageError


def listed_nodes(nodes: Any) -> list[Any]:
    """The argument `nodes` as a list, in which a whole number is an `int`."""
    if hasattr(nodes, "columns") or not hasattr(nodes, "__iter__"):
        raise UsageError("nodes must be a path, or one column or list of ids")
    convert = next((getattr(nodes, name) for name in ("tolist", "to_pylist") if hasattr(nodes, name)), None)
    listed = list(nodes) if convert is None else convert()
    if any(node is None or type(node).__name__ == "NAType" or node != node for node in listed):
        raise InputError("nodes has a missing id; drop it")
    return [whole(node) if isinstance(node, float | np.number) else node for node in listed]


def _add_nodes(graph: Edges, nodes: list[Any]) -> None:
    """Appends the `nodes` that `graph` lacks. As in a file, 7 and "7" are one node."""
    own = np.asarray(nodes_of(graph))
    present = set(map(str, own.tolist()))
    new = list({str(node): node for node in nodes if str(node) not in present}.values())
    if not new:
        return
    every = own.tolist() + new
    are_integers = own.dtype.kind in "iu" and all(type(node) is int for node in new)
    graph.nodes = integers(every) if are_integers else as_array(every)
    graph.count = len(every)


@contextlib.contextmanager
def edited(graph: Form, edits: Edits, nodes: Any, bipartite: bool, job: Job) -> Iterator[None]:
    """Gives `graph` the `edits`, and `nodes` that may have no edge. Read the graph inside the context."""
    graph.edits = dataclasses.replace(edits)
    with contextlib.ExitStack() as stack:
        if isinstance(nodes, str | os.PathLike):
            if isinstance(graph, Edges):
                raise UsageError("for a graph in memory, give nodes as a list or a column, and not as a path")
            graph.edits.nodes = os.fspath(nodes)
        elif nodes is not None and (listed := listed_nodes(nodes)):
            if not isinstance(graph, Edges):
                graph.edits.nodes = stack.enter_context(
                    label_file("nodes", dict.fromkeys(listed, 0), None, job)
                )
            elif bipartite:
                sides = ("left:", "right:")
                _add_nodes(
                    graph, [node if str(node).startswith(sides) else f"left:{node}" for node in listed]
                )
            else:
                _add_nodes(graph, listed)
            if isinstance(graph, Stream):
                graph.has_strings |= any(isinstance(node, str) for node in listed)
        yield
