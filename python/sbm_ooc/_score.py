"""Scores labels against a truth or on a graph."""

from __future__ import annotations

import contextlib
import json
import os
from typing import Any, Literal

from . import _native
from ._edits import edited
from ._forms import Column, Edges, Edits, Form, Repeats
from ._given import label_file, nodes_of
from ._graphs import adapt
from ._result import Result
from ._settings import Job, Path, Settings, check_choice
from .errors import UsageError


def _order(labels: Any, truth: Any, graph: Form | None) -> Any:
    """The nodes that a bare list of labels stands for."""
    for given in (labels, truth):
        if isinstance(given, Result):
            return given.nodes
    if isinstance(graph, Edges):
        return nodes_of(graph)
    for given in (labels, truth):
        is_keyed = (
            isinstance(given, str | os.PathLike) or hasattr(given, "items") or hasattr(given, "columns")
        )
        if not is_keyed and hasattr(given, "__len__"):
            return range(len(given))
    return None


def score(
    labels: Any,
    truth: Any = None,
    graph: Any = None,
    *,
    weight: Column = None,
    source: Column = None,
    target: Column = None,
    bipartite: bool = False,
    budget: str | int = "64MiB",
    temp_dir: Path | None = None,
    objective: Literal["cpm", "modularity"] = "cpm",
    resolution: float | None = None,
    repeats: Repeats | None = None,
    min_weight: float | None = None,
    nodes: Any = None,
    label_column: Column = None,
) -> dict[str, Any]:
    """Scores `labels` against a `truth`, on a `graph`, or both, with the fields of `sbm-ooc score --json`.

    `labels` and `truth` are each a `Result`, a file, a mapping or series from nodes to labels, a frame
    with `node` and `community`, a list of sets, or a bare list. A bare list follows the nodes of the
    `Result`, or else those of a graph in memory, or else counts from 0. `graph` is anything that
    `cluster` takes. The `resolution` is that of the `objective`, and `label_column` is for the truth.
    """
    if labels is None or (truth is None and graph is None):
        raise UsageError("give labels, and a truth or a graph to score them by")
    job = Job(str(budget), None, temp_dir)
    form = None if graph is None else adapt(graph, source, target, weight, job, bipartite)
    check_choice("objective", objective, ["cpm", "modularity"])
    settings = Settings(
        objective=objective,
        resolution=resolution,
        label_column=None if label_column is None else str(label_column),
    )
    with contextlib.ExitStack() as stack:
        if form is not None:
            stack.enter_context(edited(form, Edits.of(repeats, min_weight, weight), nodes, bipartite, job))
        order = _order(labels, truth, form)
        of_labels = stack.enter_context(
            label_file("labels", labels, form, job, order, label_column if truth is None else None)
        )
        of_truth = stack.enter_context(label_file("truth", truth, form, job, order, label_column))
        figures = _native.score(of_labels, of_truth, form, settings, job)
    job.warn()
    return dict(json.loads(figures))
