"""Each kind of Python graph, as files or as numbered edges that come a chunk at a time."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._result import as_array
from ._settings import MOST_NODES, Job, check_choice
from .errors import InputError, UsageError

#: Edges converted at once: enough to hide Python's overhead, and small beside any budget.
CHUNK = 8192
#: The ends of a frame are judged from this many rows, as those of a file are.
SAMPLE_ROWS = 400

Column = str | int | None
Ends = Callable[[slice], list[NDArray[Any]]]
Chunk = tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32] | None]


@dataclass
class Files:
    """Files for the core to read. `columns` holds the source, the target and the weight."""

    paths: list[str]
    columns: list[str | None]
    input_format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    bipartite: bool = False

    def __post_init__(self) -> None:
        formats = [None, "columns", "edges", "csv", "tsv", "metis", "mtx", "pajek", "gml", "parquet"]
        formats += ["adjlist", "matrix", "sif", "dimacs", "graphml", "gexf", "npy", "npz"]
        check_choice("input_format", self.input_format, formats)
        if self.delimiter is not None and len(self.delimiter.encode()) != 1:
            raise UsageError("delimiter must be one ASCII character")


@dataclass
class Edges:
    """Edges between nodes numbered from 0, and the caller's name for each number."""

    count: int
    weighted: bool
    chunks: Iterator[Chunk]
    nodes: NDArray[Any] | None = None

    def __post_init__(self) -> None:
        if self.count > MOST_NODES:
            raise InputError(f"a graph has at most {MOST_NODES} nodes")


def is_from(graph: object, package: str) -> bool:
    """Whether `graph` is of a class from `package`, which is then not imported just to ask."""
    return any(cls.__module__.partition(".")[0] == package for cls in type(graph).__mro__)


def adapt(
    graph: Any,
    source: Column,
    target: Column,
    weight: Column,
    job: Job,
    bipartite: bool = False,
    **reading: Any,
) -> Files | Edges:
    """`graph` in a form that the core reads."""
    paths = list(graph) if isinstance(graph, list | tuple) else [graph]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        names = [source, target, "weight" if weight is True else weight or None]
        columns = [None if name is None else str(name) for name in names]
        return Files([os.fspath(path) for path in paths], columns, bipartite=bipartite, **reading)
    if any(value is not None for value in reading.values()):
        raise UsageError("input_format, header, delimiter and encoding are for files only")
    attribute = "weight" if weight is True else weight or None
    if is_from(graph, "pandas") and hasattr(graph, "columns"):
        return _of_frame(graph, source, target, attribute, job, bipartite)
    if isinstance(graph, np.ndarray | list | tuple):
        return _of_array(np.asarray(graph), attribute is not None, bipartite)
    if bipartite:
        raise UsageError("bipartite is for files, frames and arrays of edges")
    if is_from(graph, "scipy"):
        return _of_matrix(graph, attribute is not None)
    if is_from(graph, "networkx"):
        return _of_networkx(graph, attribute)
    if is_from(graph, "igraph"):
        return _of_igraph(graph, attribute)
    raise UsageError(
        f"a {type(graph).__name__} is not a graph; give a path, a SciPy sparse matrix, an (m, 2) array, "
        "a pandas frame of edges, or a NetworkX or igraph graph"
    )


def _chunk(a: Any, b: Any, weights: Any) -> Chunk:
    try:
        floats = None if weights is None else np.ascontiguousarray(weights, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise InputError(f"the weights must be numbers: {error}") from error
    return np.ascontiguousarray(a, dtype=np.uint32), np.ascontiguousarray(b, dtype=np.uint32), floats


def _slices(length: int) -> Iterator[slice]:
    return (slice(start, min(start + CHUNK, length)) for start in range(0, length, CHUNK))


def _of_matrix(matrix: Any, weighted: bool) -> Edges:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix has the shape {matrix.shape}, and a graph's is square")
    stored = matrix if matrix.format in ("csr", "csc") else matrix.tocoo(copy=False)

    def chunks() -> Iterator[Chunk]:
        for part in _slices(stored.nnz):
            if stored.format == "coo":
                a, b = stored.row[part], stored.col[part]
            else:
                places = np.arange(part.start, part.stop, dtype=stored.indptr.dtype)
                a, b = np.searchsorted(stored.indptr, places, side="right") - 1, stored.indices[part]
            edges = stored.data[part] != 0
            yield _chunk(a[edges], b[edges], stored.data[part][edges] if weighted else None)

    return Edges(matrix.shape[0], weighted, chunks())


def _distinct(parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """The sorted distinct values, holding only a few times that many at once."""

    def merged(arrays: list[NDArray[Any]]) -> list[NDArray[Any]]:
        values = np.concatenate(arrays)
        values.sort()
        return [values[np.concatenate([[True], values[1:] != values[:-1]])]]

    held: list[NDArray[Any]] = []
    for part in parts:
        held.append(part)
        if len(held) * CHUNK > len(held[0]) + 8 * CHUNK:
            held = merged(held)
    return merged(held)[0]


def _with_sides(ends: Ends) -> Ends:
    """The same ends, with the name of its side before each id."""

    def named(part: slice) -> list[NDArray[Any]]:
        sides = zip(("left", "right"), ends(part), strict=True)
        return [as_array([f"{side}:{name}" for name in ids.tolist()]) for side, ids in sides]

    return named


def _of_ends(length: int, ends: Ends, weights: Callable[[slice], Any] | None) -> Edges:
    """Numbers the nodes as importing the same edges from a file would."""
    if length == 0:
        raise InputError("there are no edges")
    parts = (end for part in _slices(length) for end in ends(part))
    number: Callable[[NDArray[Any]], Any]
    if np.result_type(*ends(slice(0, 1))).kind in "iu":
        nodes = _distinct(parts)
        consecutive = int(nodes[-1]) - int(nodes[0]) + 1 == len(nodes)
        number = (lambda ids: ids - nodes[0]) if consecutive else nodes.searchsorted
    else:
        names = dict.fromkeys(name for part in parts for name in part.tolist())
        if any(name is None or name != name for name in names):
            raise InputError("an edge has a missing node; drop those rows")
        nodes = as_array(sorted(names, key=lambda name: (len(str(name).encode()), str(name).encode())))
        places = {name: place for place, name in enumerate(nodes)}

        def number(ids: NDArray[Any]) -> list[int]:
            return [places[name] for name in ids.tolist()]

    def chunks() -> Iterator[Chunk]:
        for part in _slices(length):
            a, b = ends(part)
            yield _chunk(number(a), number(b), weights(part) if weights else None)

    return Edges(len(nodes), weights is not None, chunks(), nodes)


def _of_array(array: NDArray[Any], weighted: bool, bipartite: bool) -> Edges:
    if array.ndim != 2 or array.shape[1] != 2 + weighted:
        raise InputError(
            f"the array has the shape {array.shape}; edges are (m, 2), or (m, 3) with weight=True, "
            "and an adjacency matrix must be a SciPy sparse one"
        )

    def ends(part: slice) -> list[NDArray[Any]]:
        ids = array[part, :2]
        if ids.dtype.kind == "f":
            if not (np.isfinite(ids).all() and (ids == np.round(ids)).all()):
                raise InputError("node ids must be whole numbers or strings")
            ids = ids.astype(np.int64)
        return [ids[:, 0], ids[:, 1]]

    weights = (lambda part: array[part, 2]) if weighted else None
    return _of_ends(len(array), _with_sides(ends) if bipartite else ends, weights)


def edge_columns(frame: Any, source: Column, target: Column, weight: Column, job: Job) -> list[int]:
    """The places of the source and the target among the columns of a pandas `frame`."""
    columns = list(frame.columns)
    for name in (source, target, weight):
        if name is not None and name not in columns:
            raise UsageError(f"there is no column {name!r}; give one of {', '.join(map(repr, columns))}")
    told = [None if name is None else columns.index(name) for name in (source, target, weight)]
    # Columns that are only numbered have no names to go by.
    names = [] if columns == list(range(len(columns))) else [str(name) for name in columns]
    samples = [[str(cell) for cell in frame.iloc[:SAMPLE_ROWS, place]] for place in range(len(columns))]
    return _native.frame_ends(names, samples, told, job)


def _of_frame(frame: Any, source: Column, target: Column, weight: Column, job: Job, bipartite: bool) -> Edges:
    if len(frame) == 0:
        raise InputError("there are no edges")
    if frame.index.nlevels == 2 and len(set(frame.columns) - {weight}) < 2:
        # Grouping by the ends makes them the index.
        frame = frame.reset_index()
    columns = [frame.iloc[:, place] for place in edge_columns(frame, source, target, weight, job)]

    def ends(part: slice) -> list[NDArray[Any]]:
        if any(column.iloc[part].hasnans for column in columns):
            raise InputError("an edge has a missing node; drop those rows")
        return [column.iloc[part].to_numpy() for column in columns]

    weights = None if weight is None else lambda part: frame[weight].iloc[part].to_numpy()
    return _of_ends(len(frame), _with_sides(ends) if bipartite else ends, weights)


def _of_triples(nodes: NDArray[Any], triples: Iterator[tuple[int, int, Any]], weighted: bool) -> Edges:
    def chunks() -> Iterator[Chunk]:
        while batch := list(itertools.islice(triples, CHUNK)):
            a, b, weights = zip(*batch, strict=True)
            yield _chunk(a, b, weights if weighted else None)

    return Edges(len(nodes), weighted, chunks(), nodes)


def _of_networkx(graph: Any, weight: Column) -> Edges:
    places = {node: place for place, node in enumerate(graph)}
    if weight is not None and places and not any(weight in data for _, _, data in graph.edges(data=True)):
        raise UsageError(f"no edge has the attribute {weight!r}")
    triples = ((places[a], places[b], data.get(weight, 1)) for a, b, data in graph.edges(data=True))
    integers = all(type(node) is int and abs(node) < 2**63 for node in places)
    nodes = np.fromiter(places, dtype=np.int64) if integers else as_array(places)
    return _of_triples(nodes, triples, weight is not None)


def _of_igraph(graph: Any, weight: Column) -> Edges:
    if weight is not None and weight not in graph.es.attributes():
        raise UsageError(f"no edge has the attribute {weight!r}")
    triples = ((edge.source, edge.target, 1 if weight is None else edge[weight]) for edge in graph.es)
    nodes = as_array(graph.vs["name"]) if "name" in graph.vs.attributes() else np.arange(graph.vcount())
    return _of_triples(nodes, triples, weight is not None)
