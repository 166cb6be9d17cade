"""Tables of edges that can be read twice: arrays, lists and pandas frames."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._forms import (
    CHUNK,
    MISSING_NODE,
    NO_EDGES,
    Chunk,
    Column,
    Edges,
    Origin,
    check_exact,
    chunk,
    integers,
    slices,
    widened,
)
from ._result import as_array
from ._settings import Job
from .errors import InputError, UsageError

#: The ends of a frame are judged from this many rows, as those of a file are.
SAMPLE_ROWS = 400

#: Gives the sources and the targets of some rows.
Ends = Callable[[slice], list[NDArray[Any]]]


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
    """Wraps `ends` so that each id has the name of its side, `left:` or `right:`, before it."""

    def named(part: slice) -> list[NDArray[Any]]:
        sides = zip(("left", "right"), ends(part), strict=True)
        return [as_array([f"{side}:{name}" for name in ids.tolist()]) for side, ids in sides]

    return named


def _of_ends(length: int, ends: Ends, weights: Callable[[slice], Any] | None, bipartite: bool) -> Edges:
    """Numbers the nodes in the order that a file of these edges gives them, but negative integers first."""
    if length == 0:
        raise InputError(NO_EDGES)
    if bipartite:
        ends = _with_sides(ends)
    parts = (end for part in slices(length) for end in ends(part))
    number: Callable[[NDArray[Any]], Any]
    if np.result_type(*ends(slice(0, 1))).kind in "iu":
        nodes = _distinct(parts)
        consecutive = int(nodes[-1]) - int(nodes[0]) + 1 == len(nodes)
        # The difference of two narrow integers may not fit their type.
        number = (lambda ids: widened(ids) - widened(nodes[:1])) if consecutive else nodes.searchsorted
    else:
        names = dict.fromkeys(name for part in parts for name in part.tolist())
        if any(name is None or name != name for name in names):
            raise InputError(MISSING_NODE)
        # As in a file, 7 and "7" are one node.
        doubles = {name for name in names if type(name) is int and str(name) in names}
        distinct = (name for name in names if name not in doubles)
        nodes = as_array(sorted(distinct, key=lambda name: (len(str(name).encode()), str(name).encode())))
        places = {name: place for place, name in enumerate(nodes)}
        places |= {name: places[str(name)] for name in doubles}

        def number(ids: NDArray[Any]) -> list[int]:
            return [places[name] for name in ids.tolist()]

    def chunks() -> Iterator[Chunk]:
        for part in slices(length):
            a, b = ends(part)
            yield chunk(number(a), number(b), weights(part) if weights else None)

    return Edges(len(nodes), weights is not None, chunks(), nodes)


def of_array(array: NDArray[Any], weighted: bool, bipartite: bool) -> Edges:
    """An array with a row for each edge."""
    if array.ndim != 2 or array.shape[1] != 2 + weighted:
        raise InputError(
            f"the array has the shape {array.shape}; edges are (m, 2), or (m, 3) with weight=True. "
            "A dense matrix has more than 3 columns, and is square unless bipartite=True. "
            "If the rows are vectors, make a graph of them with sklearn.neighbors.kneighbors_graph"
        )

    def ends(part: slice) -> list[NDArray[Any]]:
        ids = array[part, :2]
        if ids.dtype.kind == "f":
            ids = widened(ids)
        return [ids[:, 0], ids[:, 1]]

    return _of_ends(len(array), ends, (lambda part: array[part, 2]) if weighted else None, bipartite)


def check_edges(edges: Sequence[Any], weighted: bool, first: int = 0) -> None:
    """Refuses any of `edges` that is no pair, or no triple if they are `weighted`."""
    kinds = set(map(type, edges))
    are_rows = not any(issubclass(kind, str | bytes | Mapping) for kind in kinds)
    are_rows = are_rows and all(hasattr(kind, "__len__") and hasattr(kind, "__getitem__") for kind in kinds)
    if are_rows and set(map(len, edges)) <= {2 + weighted}:
        return
    if len(edges) > 1:
        for place, edge in enumerate(edges):
            check_edges([edge], weighted, first + place)
    raise InputError(
        f"edge {first} is {edges[0]!r:.60}; an edge is (a, b), or (a, b, weight) with weight=True"
    )


def weights_of(edges: Sequence[Any], weight: Column) -> list[Any]:
    """The third item of each of `edges`, which may hold its attributes, as those of NetworkX do."""
    return [edge[2].get(weight, 1) if type(edge[2]) is dict else edge[2] for edge in edges]


def whole(number: Any) -> int:
    """A numeric id as an integer."""
    return int(number if isinstance(number, numbers.Integral) else widened(np.array([float(number)]))[0])


def of_list(edges: Sequence[Any], weight: Column, bipartite: bool) -> Edges:
    """A list of pairs or triples. NumPy would turn the ids into floats beside a weight."""
    check_edges(edges, weight is not None)
    kinds = {type(edge[side]) for edge in edges for side in (0, 1)}
    convert: Callable[[list[Any]], NDArray[Any]] = as_array
    if edges and all(issubclass(kind, numbers.Real) for kind in kinds):
        extremes = (extreme(edge[side] for edge in edges) for extreme in (min, max) for side in (0, 1))
        dtype = integers([whole(number) for number in extremes]).dtype

        def convert(ids: list[Any]) -> NDArray[Any]:
            return np.array(ids if kinds == {int} else [whole(number) for number in ids], dtype=dtype)

    elif all(issubclass(kind, str | numbers.Integral) for kind in kinds):

        def convert(ids: list[Any]) -> NDArray[Any]:
            return as_array([str(name) for name in ids])

    elif any(kind.__hash__ is None for kind in kinds):
        raise InputError("a node must be a number, a string or another hashable value")

    def ends(part: slice) -> list[NDArray[Any]]:
        return [convert([edge[side] for edge in edges[part]]) for side in (0, 1)]

    weights = None if weight is None else lambda part: weights_of(edges[part], weight)
    return _of_ends(len(edges), ends, weights, bipartite)


def find_ends(
    columns: list[Any], samples: list[list[Any]], told: Sequence[Column], bipartite: bool, job: Job
) -> tuple[list[int], Origin]:
    """The places of the source and the target among `columns`, whose first values are in `samples`,
    and how they were chosen.

    `told` names the source, the target and the weight, as far as they are given.
    """
    for name in told:
        if name is not None and name not in columns:
            raise UsageError(f"there is no column {name!r}; give one of {', '.join(map(repr, columns))}")
    places = [None if name is None else columns.index(name) for name in told]
    # Columns that are only numbered have no names to go by.
    names = [] if columns == list(range(len(columns))) else [str(name) for name in columns]
    texts = [[str(cell) for cell in cells] for cells in samples]
    ends, choice = _native.frame_ends(names, texts, places, bipartite, job)
    return ends, Origin(choice)


def edge_columns(frame: Any, told: Sequence[Column], bipartite: bool, job: Job) -> tuple[list[int], Origin]:
    """The places of the ends among the columns of a pandas `frame`, and how they were chosen."""
    first = frame.iloc[:SAMPLE_ROWS]
    columns = (first.iloc[:, place] for place in range(frame.shape[1]))
    samples = [
        ["" if is_missing else cell for cell, is_missing in zip(cells, cells.isna(), strict=True)]
        for cells in columns
    ]
    return find_ends(list(frame.columns), samples, told, bipartite, job)


def of_frame(frame: Any, told: Sequence[Column], job: Job, bipartite: bool) -> Edges:
    """A pandas frame with a row for each edge."""
    weight = told[2]
    if len(frame) == 0:
        raise InputError(NO_EDGES)
    # Grouping by the ends makes them the index. An index without a name only numbers the rows.
    has_names = any(name is not None and name not in frame.columns for name in frame.index.names)
    levels = (
        frame.index.nlevels
        if has_names or (frame.index.nlevels == 2 and frame.index.names == [None] * 2)
        else 0
    )
    sample = frame.iloc[:SAMPLE_ROWS]
    places, origin = edge_columns(
        sample.reset_index(allow_duplicates=True) if levels else sample, told, bipartite, job
    )

    def column(place: int, part: slice) -> Any:
        return (
            frame.index[part].get_level_values(place) if place < levels else frame.iloc[part, place - levels]
        )

    def ends(part: slice) -> list[NDArray[Any]]:
        columns = [column(place, part) for place in places]
        if any(ids.hasnans for ids in columns):
            raise InputError(MISSING_NODE)
        arrays = [ids.to_numpy() for ids in columns]
        for ids in arrays:
            if ids.dtype.kind == "f":
                check_exact(ids)
        return arrays

    names = [*frame.index.names[:levels], *frame.columns]
    weights = None if weight is None else lambda part: column(names.index(weight), part).to_numpy()
    graph = _of_ends(len(frame), ends, weights, bipartite)
    graph.origin = origin
    return graph
