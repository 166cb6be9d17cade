"""The main job, offline and online."""

from __future__ import annotations

import json
import queue
import threading
from collections.abc import Generator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._graphs import Column, Edges, Files, adapt, is_from
from ._result import Result, as_array
from ._settings import MOST_NODES, Job, Path, Settings

Batch = tuple[NDArray[Any], NDArray[np.int32]]


def _named(nodes: Any, graph: Files | Edges) -> NDArray[Any]:
    """The caller's own names for the nodes that the core reports."""
    return graph.nodes[nodes] if isinstance(graph, Edges) and graph.nodes is not None else as_array(nodes)


def _is_compressed(graph: Any) -> bool:
    """Whether `graph` is a matrix whose index arrays the core can read as they are."""
    if not (is_from(graph, "scipy") and graph.format in ("csr", "csc")):
        return False
    plain = graph.indices.dtype == graph.indptr.dtype and graph.indices.flags.c_contiguous
    return bool(plain and graph.shape[0] <= MOST_NODES and np.count_nonzero(graph.data) == len(graph.data))


def cluster(
    graph: Any,
    k: int | None = None,
    budget: str | int = "64MiB",
    seed: int = 0,
    *,
    weight: Column = None,
    objective: Literal["sbm", "modularity"] = "sbm",
    resolution: float | None = None,
    rounds: int | None = None,
    method: Literal["auto", "paper"] = "auto",
    passes: int | None = None,
    columns: str | int | None = None,
    h: float | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
    source: Column = None,
    target: Column = None,
    input_format: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    bipartite: bool = False,
) -> Result:
    """Finds the communities of `graph`.

    `graph` is a path or a list of paths, a SciPy sparse matrix, an (m, 2) array, a pandas frame of
    edges, or a NetworkX or igraph graph. `k` is estimated unless given. `budget` bounds the memory
    that the call adds, apart from the returned arrays and the index of node names. `weight` names a
    column or an edge attribute, or is True for a matrix's values. The other options are the
    command's.
    """
    amount = None if columns is None else str(columns)
    settings = Settings(k, seed, passes, False, amount, method, h, objective, resolution, rounds)
    job = Job(str(budget), threads, temp_dir)
    reading = {"input_format": input_format, "header": header, "delimiter": delimiter, "encoding": encoding}
    adapted = adapt(graph, source, target, weight, job, bipartite, **reading)
    outcome = None
    if not weight and _is_compressed(graph):
        outcome = _native.cluster_matrix((graph.indptr, graph.indices), settings, job)
    (nodes, labels), report = outcome or _native.cluster(adapted, settings, job, None)
    job.warn()
    own = adapted.nodes if isinstance(adapted, Edges) else None
    return Result(as_array(nodes) if own is None else own, labels, json.loads(report))


class OnlineRun:
    """An iterator of `(nodes, labels)` arrays. `report` is set once it is exhausted."""

    def __init__(self, graph: Files | Edges, settings: Settings, job: Job) -> None:
        self._reports: list[str] = []
        self._batches = _batches(graph, settings, job, self._reports)

    @property
    def report(self) -> dict[str, Any] | None:
        return json.loads(self._reports[0]) if self._reports else None

    def __iter__(self) -> OnlineRun:
        return self

    def __next__(self) -> Batch:
        return next(self._batches)

    def close(self) -> None:
        """Stops the run. Dropping the iterator does the same."""
        self._batches.close()


def _batches(
    graph: Files | Edges, settings: Settings, job: Job, reports: list[str]
) -> Generator[Batch, None, None]:
    """Runs the core on a thread, which waits whenever the consumer is a batch behind."""
    handed: queue.Queue[Any] = queue.Queue(maxsize=1)

    def hand(item: Any) -> None:
        while not job.abandoned:
            try:
                return handed.put(item, timeout=0.05)
            except queue.Full:
                continue

    def run() -> None:
        try:
            hand(_native.cluster(graph, settings, job, hand)[1])
        except BaseException as error:
            hand(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        while isinstance(item := handed.get(), tuple):
            yield _named(item[0], graph), item[1]
        if isinstance(item, BaseException):
            raise item
        reports.append(item)
        job.warn()
    finally:
        job.abandoned = True
        # It may be waiting on a pipe, which nothing here can interrupt.
        thread.join(timeout=1)


def online(
    graph: Any,
    k: int | None = None,
    budget: str | int = "64MiB",
    seed: int = 0,
    *,
    weight: Column = None,
    method: Literal["auto", "paper"] = "auto",
    columns: str | int | None = None,
    h: float | None = None,
    temp_dir: Path | None = None,
    source: Column = None,
    target: Column = None,
) -> OnlineRun:
    """Labels nodes as their columns arrive, in memory that is sublinear in their number.

    Community numbers stay the same from batch to batch. The path may be a named pipe.
    """
    settings = Settings(k, seed, None, True, None if columns is None else str(columns), method, h)
    job = Job(str(budget), None, temp_dir)
    return OnlineRun(adapt(graph, source, target, weight, job), settings, job)
