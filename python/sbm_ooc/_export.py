"""Writes a graph for other tools."""

from __future__ import annotations

import os
from typing import Any, Literal, get_args

from . import _native
from ._edits import edited
from ._forms import Column, Edges, Edits, Files, Repeats
from ._given import label_file, label_text
from ._graphs import adapt
from ._settings import Job, Path, check_choice
from .errors import UsageError

Format = Literal["edges", "csv", "parquet", "graphml", "gexf", "metis", "mtx"]


def _format_of(path: Path) -> str:
    ending = os.path.splitext(path)[1].lower().removeprefix(".")
    if ending in ("tsv", "txt"):
        return "edges"
    if ending not in get_args(Format):
        raise UsageError(f"the ending of {path} names no format; give format, or end it in .gexf or .parquet")
    return ending


def export(
    graph: Any,
    path: Path,
    labels: Any = None,
    *,
    community: int | str | None = None,
    format: Format | None = None,
    label_column: Column = None,
    weight: Column = None,
    source: Column = None,
    target: Column = None,
    bipartite: bool = False,
    repeats: Repeats | None = None,
    min_weight: float | None = None,
    nodes: Any = None,
    budget: str | int = "64MiB",
    temp_dir: Path | None = None,
) -> None:
    """Writes `graph` to `path`, in the `format` or else in the one that its ending names.

    `graph` is anything that `cluster` takes, and `labels` anything that its `start` takes. GraphML and GEXF
    give each node its label as the attribute `community`. With `community`, only the nodes that have this
    label are written, with the edges among them.
    """
    check_choice("format", format, [None, *get_args(Format)])
    job = Job(str(budget), None, temp_dir)
    form = adapt(graph, source, target, weight, job, bipartite)
    inputs = [*(form.paths if isinstance(form, Files) else []), labels]
    paths = [given for given in inputs if isinstance(given, str | os.PathLike) and os.path.exists(given)]
    if os.path.exists(path) and any(os.path.samefile(given, path) for given in paths):
        raise UsageError(f"{path} is also the input; write to another file")
    with (
        edited(form, Edits.of(repeats, min_weight, weight), nodes, bipartite, job),
        label_file("labels", labels, form, job, column=label_column) as label_path,
    ):
        own = form.nodes if isinstance(form, Edges) else None
        spec = {
            "format": format or _format_of(path),
            "labels": label_path,
            "label_column": None if label_column is None else str(label_column),
            "community": label_text(community),
            "names": None if own is None else [str(node) for node in own.tolist()],
        }
        _native.export(form, os.fspath(path), spec, job)
    job.warn()
