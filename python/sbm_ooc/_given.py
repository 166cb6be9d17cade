"""Labels that the caller gives a run, as a file that the core reads."""

from __future__ import annotations

import contextlib
import csv
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator, Set
from typing import Any

from ._forms import Column, Edges, Form, is_from
from ._result import Findings, Result
from ._settings import Job
from .errors import InputError, UsageError


def nodes_of(graph: Form | None) -> Any:
    """The nodes of a graph in memory, in order."""
    if not isinstance(graph, Edges):
        return None
    return range(graph.count) if graph.nodes is None else graph.nodes


def _pairs(name: str, labels: Any, nodes: Any, column: Column) -> Iterable[tuple[Any, Any]]:
    """Each node, under the caller's own name for it, with its label. A bare list follows `nodes`."""
    if isinstance(labels, Result):
        columns = labels._columns() | labels._level_columns()
        if column is not None and column not in columns:
            raise UsageError(f"{name} has no column {column!r}; give label_column one of {list(columns)[1:]}")
        values = labels.named_labels() if column is None else columns[str(column)]
        return zip(labels.nodes.tolist(), values.tolist(), strict=True)
    if isinstance(labels, Findings) or is_from(labels, "dask"):
        raise UsageError(f"{name} is on a cluster; give the folder of its output, or its frame once computed")
    if hasattr(labels, "columns"):
        names = list(getattr(labels, "column_names", labels.columns))
        label = "community" if column is None else column
        # scanpy keeps the cells in the index.
        is_indexed = is_from(labels, "pandas") and column is not None
        if label not in names or not ("node" in names or is_indexed):
            raise UsageError(
                f"a frame for {name} needs the columns node and {label}; label_column names another"
            )
        if not is_from(labels, "pandas"):
            from ._arrow_column import all_values

            return zip(all_values(labels["node"]), all_values(labels[label]), strict=True)
        labels = (labels.set_index("node") if "node" in names else labels)[label]
    if is_from(labels, "pandas"):
        labels = labels.dropna()
    if hasattr(labels, "items"):
        pairs: Iterable[tuple[Any, Any]] = labels.items()
        return pairs
    if (
        isinstance(labels, Collection)
        and len(labels) > 0
        and all(isinstance(members, Set) for members in labels)
    ):
        return ((node, number) for number, members in enumerate(labels) for node in members)
    if nodes is None or not hasattr(labels, "__len__"):
        raise UsageError(
            f"{name} must be a path, a Result, a mapping from nodes to labels, a list of sets, or for a "
            "graph in memory one label for each node"
        )
    if len(labels) != len(nodes):
        raise UsageError(
            f"{name} has {len(labels)} labels for {len(nodes)} nodes; give one label for each node"
        )
    return zip(nodes if isinstance(nodes, range) else nodes.tolist(), labels, strict=True)


def _is_missing(label: Any) -> bool:
    return label is None or (isinstance(label, float) and label != label)


def label_text(label: Any) -> str | None:
    """One label as the core reads it from a file, in which 3.0 is 3."""
    return None if label is None else str(label).removesuffix(".0")


def _numbered(pairs: Iterable[tuple[Any, Any]], nodes: list[Any]) -> Iterator[tuple[Any, Any]]:
    """The `pairs` with the core's number for each node. A node not in `nodes` gets a non-numeric name."""
    places = {node: place for place, node in enumerate(nodes)}
    return ((places.get(node, f"node {node!r}"), label) for node, label in pairs)


@contextlib.contextmanager
def label_file(
    name: str,
    labels: Any,
    graph: Form | None,
    job: Job,
    nodes: Any = None,
    column: Column = None,
    levels: dict[str, Any] | None = None,
) -> Iterator[str | None]:
    """The path of a file with the `labels` that were given as the argument `name`, if any were.

    A bare list of labels follows the `nodes`, or else the nodes of the graph. A frame has the labels in
    `column`, and the file that is made of it uses the same column name. If the `levels` of a `Result` are
    given, the file has a column for each level.
    """
    own_nodes = graph.nodes if isinstance(graph, Edges) else None
    if labels is None:
        yield None
    elif isinstance(labels, str | os.PathLike):
        if own_nodes is not None:
            raise UsageError(f"for a graph with its own node names, give {name} as a Result or a mapping")
        yield os.fspath(labels)
    else:
        # Under the header `node`, `community`, the core would strip a leading apostrophe as one that guards a
        # spreadsheet formula.
        header = ["id", column if isinstance(column, str) else "community"]
        if levels:
            header = ["id", *levels]
            rows = zip(*(values.tolist() for values in levels.values()), strict=True)
            pairs: Iterable[tuple[Any, Any]] = zip(labels.nodes.tolist(), rows, strict=True)
        else:
            single = _pairs(name, labels, nodes_of(graph) if nodes is None else nodes, column)
            pairs = ((node, [label]) for node, label in single)
        if own_nodes is not None:
            pairs = _numbered(pairs, own_nodes.tolist())
        with tempfile.TemporaryDirectory(dir=job.temp_dir) as folder:
            path = os.path.join(folder, name)
            job.own_files.append(path)
            with open(path, "w", encoding="utf-8", newline="") as out:
                writer = csv.writer(out, delimiter="\t", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
                writer.writerow(header)
                for node, row in pairs:
                    writer.writerow([node, *(-1 if _is_missing(label) else label for label in row)])
            try:
                yield path
            except InputError as error:
                raise InputError(str(error).replace(path, name)) from None
