"""Recognises each kind of Python graph, and puts it in a form that the core reads."""

from __future__ import annotations

import glob
import itertools
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._forms import CHUNK, IGNORED_SIGNS, Chunk, Column, Edges, Files, Form, chunk, is_from
from ._iterables import of_iterable
from ._matrices import WIDEST_EDGES, of_matrix, sided
from ._queries import long_integers, rows_of
from ._result import as_array
from ._settings import Job, Path
from ._tables import of_array, of_frame, of_list
from .errors import UsageError

_WEIGHT_NAMES = ("weight", "sign", "rating", "score")


@dataclass
class Prepared:
    """A graph whose kind the calling module knows already, so that `adapt` only calls `form`."""

    form: Callable[[Job], Form]


def expanded(paths: Iterable[Path]) -> list[str]:
    """The `paths`, with each pattern replaced by what it matches. One that matches nothing stays."""

    def matches(path: str) -> list[str]:
        return [path] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True)) or [path]

    return [match for path in paths for match in matches(os.fspath(path))]


def as_paths(graph: Any) -> list[str] | None:
    """The paths that `graph` stands for, if it is a path or a list of them."""
    paths = graph if isinstance(graph, list | tuple) else [graph]
    are_paths = len(paths) > 0 and all(isinstance(path, str | os.PathLike) for path in paths)
    return expanded(paths) if are_paths else None


def weight_name(weight: Column) -> Column:
    """The column or attribute that the argument `weight` names, if any."""
    return "weight" if weight is True else weight or None


def of_paths(paths: list[str], told: Iterable[Column], bipartite: bool, **reading: Any) -> Files:
    """Files whose source, target and weight are `told`, as far as they are given."""
    return Files(
        paths, [None if name is None else str(name) for name in told], bipartite=bipartite, **reading
    )


def adapt(
    graph: Any,
    source: Column,
    target: Column,
    weight: Column,
    job: Job,
    bipartite: bool = False,
    **reading: Any,
) -> Form:
    """`graph` in a form that the core reads."""
    if isinstance(graph, Prepared):
        return graph.form(job)
    weight = weight_name(weight)
    told = [source, target, weight]
    integers = long_integers(graph)
    graph = rows_of(graph)
    if isinstance(graph, Iterator) and not hasattr(graph, "__arrow_c_stream__"):
        graph = _listed_if_paths(graph)
    if paths := as_paths(graph):
        return of_paths(paths, told, bipartite, **reading)
    if any(value is not None for value in reading.values()):
        raise UsageError("input_format, header, delimiter and encoding are for files only")
    if is_from(graph, "dask"):
        raise UsageError("give a Dask DataFrame to sbm_ooc.dask.cluster")
    if is_from(graph, "anndata") and hasattr(graph, "obsp"):
        raise UsageError('give an AnnData to sbm_ooc.anndata.cluster, or its .obsp["connectivities"] here')
    if is_from(graph, "pandas") and hasattr(graph, "columns"):
        if is_square_frame(graph) and source is None and target is None:
            return of_square_frame(graph, weight is not None, bipartite, job)
        return _with_padding_noted(of_frame(graph, told, job, bipartite), job)
    if hasattr(graph, "__arrow_c_stream__") and not is_from(graph, "pandas"):
        from ._arrow import of_table

        return of_table(graph, told, job, bipartite, integers)
    if source is not None or target is not None:
        job.tell("source and target name the columns of a file or a table, and are ignored", True)
    return _of_columnless(graph, weight, bipartite, job)


def _of_columnless(graph: Any, weight: Column, bipartite: bool, job: Job) -> Form:
    weighted = weight is not None
    if is_from(graph, "scipy") and hasattr(graph, "nnz"):
        return of_matrix(graph, weighted, bipartite, job)
    if isinstance(graph, list | tuple) and not _is_square_list(graph):
        return _with_padding_noted(of_list(graph, weight, bipartite), job)
    if isinstance(graph, np.ndarray | list | tuple):
        array = np.asarray(graph)
        is_wide = array.ndim == 2 and array.shape[1] > WIDEST_EDGES
        if is_wide and (bipartite or array.shape[0] == array.shape[1]):
            return of_matrix(array, weighted, bipartite, job)
        return _with_padding_noted(of_array(array, weighted, bipartite), job)
    is_networkx = is_from(graph, "networkx") and hasattr(graph, "adj")
    if is_networkx or (is_from(graph, "igraph") and hasattr(graph, "es")):
        if bipartite:
            raise UsageError("bipartite is for files, tables, matrices and lists of edges")
        if not weighted and _has_signs(graph, is_networkx):
            job.tell(IGNORED_SIGNS, True)
        return _of_networkx(graph, weight) if is_networkx else _of_igraph(graph, weight)
    is_edge_view = is_from(graph, "networkx")
    if isinstance(graph, Iterable) and (is_edge_view or not isinstance(graph, Mapping | bytes)):
        return of_iterable(iter(graph), weight, bipartite)
    raise UsageError(
        f"a {type(graph).__name__} is not a graph; give a path, a matrix, a table or an iterable of edges, "
        "or a NetworkX or igraph graph"
    )


def _with_padding_noted(graph: Edges, job: Job) -> Edges:
    """`graph`, after a warning if its only negative id is -1. The core sees only the numbers of its nodes."""
    nodes = graph.nodes
    if nodes is not None and nodes.dtype.kind == "i" and nodes[0] == -1:
        job.tell("-1 is read as a node; if it pads a list of neighbours, drop those rows", True)
    return graph


def _has_signs(graph: Any, is_networkx: bool) -> bool:
    """Whether an edge of a NetworkX or igraph `graph` has a negative attribute named like a weight."""
    if is_networkx:
        values = (data.get(name) for _, _, data in graph.edges(data=True) if data for name in _WEIGHT_NAMES)
    else:
        values = (
            value for name in _WEIGHT_NAMES if name in graph.es.attributes() for value in graph.es[name]
        )
    return any(isinstance(value, numbers.Real) and value < 0 for value in values)


def _listed_if_paths(items: Iterator[Any]) -> Iterable[Any]:
    """The `items` as a sorted list if they are paths, as from `Path.glob`, and otherwise as an iterator."""
    first = list(itertools.islice(items, 1))
    all_items = itertools.chain(first, items)
    return sorted(all_items) if first and isinstance(first[0], os.PathLike) else all_items


def _is_square_list(rows: list[Any] | tuple[Any, ...]) -> bool:
    return len(rows) > WIDEST_EDGES and all(hasattr(row, "__len__") and len(row) == len(rows) for row in rows)


def is_square_frame(frame: Any) -> bool:
    """Whether a pandas `frame` is an adjacency matrix, with the same nodes down its side as along its top."""
    return frame.shape[1] > WIDEST_EDGES and bool(frame.index.equals(frame.columns))


def of_square_frame(frame: Any, weighted: bool, bipartite: bool, job: Job) -> Edges:
    graph = of_matrix(frame.to_numpy(), weighted, bipartite, job)
    graph.nodes = sided(frame.index, frame.columns) if bipartite else frame.index.to_numpy()
    return graph


def _of_triples(nodes: NDArray[Any], triples: Iterator[tuple[int, int, Any]], weighted: bool) -> Edges:
    def chunks() -> Iterator[Chunk]:
        while batch := list(itertools.islice(triples, CHUNK)):
            a, b, weights = zip(*batch, strict=True)
            yield chunk(a, b, weights if weighted else None)

    return Edges(len(nodes), weighted, chunks(), nodes)


def of_networkx(graph: Any, weight: Any, weighted: bool) -> Edges:
    """A NetworkX graph. If it is `weighted`, an edge without the attribute `weight` weighs 1."""
    places = {node: place for place, node in enumerate(graph)}
    triples = ((places[a], places[b], data.get(weight, 1)) for a, b, data in graph.edges(data=True))
    integers = all(type(node) is int and abs(node) < 2**63 for node in places)
    nodes = np.fromiter(places, dtype=np.int64) if integers else as_array(places)
    return _of_triples(nodes, triples, weighted)


def has_attribute(graph: Any, name: Any) -> bool:
    """Whether any edge of a NetworkX `graph` has the attribute `name`."""
    return name is not None and any(name in data for _, _, data in graph.edges(data=True))


def _missing_attribute(weight: Column, names: Iterable[Any]) -> UsageError:
    """The error for a `weight` that is not among the `names` of the edges' attributes."""
    listed = ", ".join(sorted(set(map(repr, names)))[:10]) or "none"
    return UsageError(f"no edge has the attribute {weight!r}; the edges have {listed}")


def _of_networkx(graph: Any, weight: Column) -> Edges:
    if weight is not None and len(graph) > 0 and not has_attribute(graph, weight):
        raise _missing_attribute(weight, (name for _, _, data in graph.edges(data=True) for name in data))
    return of_networkx(graph, weight, weight is not None)


def _of_igraph(graph: Any, weight: Column) -> Edges:
    if weight is not None and weight not in graph.es.attributes():
        raise _missing_attribute(weight, graph.es.attributes())
    triples = ((edge.source, edge.target, 1 if weight is None else edge[weight]) for edge in graph.es)
    nodes = as_array(graph.vs["name"]) if "name" in graph.vs.attributes() else np.arange(graph.vcount())
    return _of_triples(nodes, triples, weight is not None)
