"""Adjacency matrices, sparse or dense. A rectangular one joins its rows to its columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._forms import CHUNK, IGNORED_SIGNS, NO_EDGES, Edges, chunk, is_from, slices
from ._result import as_array
from ._settings import MOST_NODES, Job
from .errors import InputError

#: An array with at most this many columns may be a list of edges.
WIDEST_EDGES = 3

#: The rows, the columns and the values of some entries.
_Entries = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]


def is_compressed(graph: Any) -> bool:
    """Whether `graph` is a square matrix whose index arrays the core can read as they are."""
    if not (is_from(graph, "scipy") and graph.format in ("csr", "csc")):
        return False
    is_square = graph.ndim == 2 and graph.shape[0] == graph.shape[1] <= MOST_NODES
    can_borrow = all(
        array.flags.c_contiguous and array.flags.aligned for array in (graph.indptr, graph.indices)
    )
    is_plain = can_borrow and graph.indices.dtype == graph.indptr.dtype
    return bool(is_square and is_plain and graph.data.min(initial=1) > 0)


def _sums_differ(matrix: Any, weighted: bool) -> bool:
    """Whether SciPy may add up repeated entries to something other than the core's sum of them."""
    if matrix.nnz == 0 or matrix.has_canonical_format:
        return False
    may_wrap = matrix.dtype.itemsize < 4 and matrix.dtype.kind != "b"
    return bool(may_wrap or matrix.data.min() < 0 or (weighted and matrix.dtype.kind == "b"))


def _sparse_entries(matrix: Any, weighted: bool) -> Iterator[_Entries]:
    stored = matrix if matrix.format in ("csr", "csc") else matrix.tocoo(copy=False)
    if _sums_differ(stored, weighted):
        stored = stored.tocsr(copy=True)
        stored.sum_duplicates()
    for part in slices(stored.nnz):
        if stored.format == "coo":
            yield stored.row[part], stored.col[part], stored.data[part]
            continue
        first, last = np.searchsorted(stored.indptr, [part.start, part.stop - 1], side="right") - 1
        lengths = np.diff(np.clip(stored.indptr[first : last + 2], part.start, part.stop))
        major = np.repeat(np.arange(first, last + 1), lengths)
        minor = stored.indices[part]
        yield (
            (major, minor, stored.data[part]) if stored.format == "csr" else (minor, major, stored.data[part])
        )


def _dense_entries(matrix: NDArray[Any], weighted: bool, job: Job) -> Iterator[_Entries]:
    height, width = matrix.shape
    step = max(CHUNK // max(width, 1), 1)
    filled = 0
    for start in range(0, height, step):
        block = matrix[start : start + step]
        rows, columns = np.nonzero(block)
        filled += len(rows)
        yield rows + start, columns, block[rows, columns]
    if not weighted and height > WIDEST_EDGES and filled >= height * (width - 1):
        job.tell("nearly every entry is an edge; pass weight=True if the values are similarities", True)


def of_matrix(matrix: Any, weighted: bool, bipartite: bool, job: Job) -> Edges:
    """The graph whose edges are the entries that are not zero."""
    if len(matrix.shape) != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"the matrix has the shape {matrix.shape} and the type {matrix.dtype}; "
            "a graph's has two dimensions and real numbers"
        )
    height, width = matrix.shape
    bipartite = bipartite or height != width
    is_dense = isinstance(matrix, np.ndarray)
    if bipartite and (matrix.size if is_dense else matrix.nnz) == 0:
        raise InputError(NO_EDGES)
    entries = _dense_entries(matrix, weighted, job) if is_dense else _sparse_entries(matrix, weighted)
    first_column = height if bipartite else 0

    def edges(rows: NDArray[Any], columns: NDArray[Any], values: NDArray[Any]) -> Any:
        if not weighted and (values < 0).any():
            job.tell(IGNORED_SIGNS, True)
        wrong = ~np.isfinite(values)
        if (weighted or is_dense) and wrong.any():
            at = wrong.argmax()
            raise InputError(
                f"the matrix has {values[at]} at ({rows[at]}, {columns[at]}); "
                "replace NaN and inf, by 0 where there is no edge"
            )
        kept = values != 0
        targets = columns[kept].astype(np.int64) + first_column
        return chunk(rows[kept], targets, values[kept] if weighted else None)

    graph = Edges(first_column + width, weighted, (edges(*some) for some in entries))
    if bipartite:
        graph.nodes = sided(range(height), range(width))
    return graph


def sided(left: Any, right: Any) -> NDArray[Any]:
    """The nodes of a bipartite graph, named `left:…` and `right:…` as when a file is read."""
    return as_array([f"left:{name}" for name in left] + [f"right:{name}" for name in right])
