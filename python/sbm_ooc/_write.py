"""Writing graphs: generated ones, imported ones, and your own columns."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._edits import edited
from ._forms import Edits, Files, Repeats
from ._graphs import expanded
from ._settings import Job, Path, check_choice, check_count
from .errors import InputError, UsageError


def generate(
    path: Path,
    n: int,
    k: int,
    degree: float | None = None,
    ratio: float | None = None,
    *,
    mixing: float | None = None,
    p: float | None = None,
    q: float | None = None,
    sizes: Sequence[float] | None = None,
    power_law: float | None = None,
    columns: str | int | None = None,
    seed: int = 0,
    format: Literal["columns", "edges", "metis", "mtx"] = "columns",
    budget: str | int = "64MiB",
) -> NDArray[np.int32]:
    """Writes a stochastic block model to `path`, and returns each node's community.

    Give `degree` with `ratio` or `mixing`, or give `p` and `q`. The graph is the one that
    `sbm-ooc generate` writes for the same arguments.
    """
    check_count("n", n, 1)
    check_count("k", k, 1)
    check_count("seed", seed, 0, 2**64 - 1)
    check_choice("format", format, ["columns", "edges", "metis", "mtx"])
    ways = [("ratio", degree, ratio), ("mixing", degree, mixing), ("p", p, q)]
    contrast = next((way for way in ways if None not in way), None)
    if contrast is None or sum(value is not None for value in (degree, ratio, mixing, p, q)) != 2:
        raise UsageError("give degree with ratio or mixing, or give p and q")
    spec = {"nodes": n, "k": k, "contrast": contrast, "power_law": power_law, "seed": seed, "format": format}
    rest = {
        "sizes": None if sizes is None else list(sizes),
        "columns": None if columns is None else str(columns),
    }
    return _native.generate(os.fspath(path), spec | rest, Job(str(budget)))


def import_files(
    files: Path | Sequence[Path],
    path: Path,
    *,
    remove: Path | Sequence[Path] = (),
    weight: str | int | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    input_format: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    bipartite: bool = False,
    budget: str | int = "64MiB",
    temp_dir: Path | None = None,
    repeats: Repeats | None = None,
    min_weight: float | None = None,
    nodes: Any = None,
) -> dict[str, int]:
    """Writes the graph in `files`, less the edges in `remove`, to a column file at `path`.

    If the first of `files` is a column file, the others are merged into it, and `path` may be that file.
    Returns the counts of `nodes` and `edges`, and of the edges `added` and `removed`.
    """

    def listed(paths: Path | Sequence[Path]) -> list[str]:
        return expanded([paths] if isinstance(paths, str | os.PathLike) else paths)

    if not listed(files):
        raise UsageError("give at least one file")
    columns = [None if name is None else str(name) for name in (source, target, weight)]
    graph = Files(
        listed(files),
        columns,
        input_format=input_format,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        bipartite=bipartite,
    )
    job = Job(str(budget), None, temp_dir)
    with edited(graph, Edits.of(repeats, min_weight, weight), nodes, bipartite, job):
        counts = _native.import_files(graph, listed(remove), os.fspath(path), job)
    job.warn()
    return counts


class ColumnWriter:
    """Writes a column file, one node's neighbours at a time.

    List every edge from both its ends. The file appears when the writer is closed, and not at all
    if its `with` block raises. Pass `random_order=True` only if the columns come in random order,
    and `signed=True` if a weight may be negative.
    """

    def __init__(
        self,
        path: Path,
        nodes: int,
        *,
        random_order: bool = False,
        weighted: bool = False,
        signed: bool = False,
    ) -> None:
        check_count("nodes", nodes, 0)
        self._nodes = nodes
        self._writer = _native.Writer(os.fspath(path), nodes, random_order, weighted or signed, signed)

    def write(self, node: int, neighbours: ArrayLike, weights: ArrayLike | None = None) -> None:
        """Writes the column of `node`. Its neighbours may come in any order."""
        check_count("node", node, 0)
        rows = np.asarray(neighbours).ravel()
        values = np.asarray([] if weights is None else weights, dtype=np.float32).ravel()
        if len(rows) and (rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= self._nodes):
            raise InputError(
                f"the column of node {node}: neighbours are integers from 0 to {self._nodes - 1}"
            )
        order = np.argsort(rows)
        self._writer.column(
            node, rows[order].astype(np.uint32), values[order] if len(values) == len(rows) else values
        )

    def close(self) -> None:
        self._writer.close(True)

    def __enter__(self) -> ColumnWriter:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._writer.close(kind is None)
