"""The main job, offline and online."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import threading
from collections.abc import Generator, Iterator, Sequence
from typing import IO, Any, Literal

from numpy.typing import NDArray

from . import _native
from ._edits import edited
from ._forms import Column, Edges, Edits, Form, Repeats, Stream
from ._given import label_file, label_text
from ._graphs import adapt
from ._matrices import is_compressed
from ._page import with_names
from ._result import Result, as_array
from ._settings import Job, Objective, Path, Settings, split_resolutions
from .errors import UsageError

#: The nodes and their labels, and then their confidence if that is asked for.
Batch = tuple[NDArray[Any], ...]


def _named(nodes: Any, graph: Form) -> NDArray[Any]:
    """The caller's own names for the nodes that the core reports."""
    if isinstance(graph, Stream):
        return graph.typed(nodes)
    return graph.nodes[nodes] if isinstance(graph, Edges) and graph.nodes is not None else as_array(nodes)


@contextlib.contextmanager
def _whole_file(path: Path | None) -> Iterator[IO[str] | None]:
    """A file that is opened before the work, and gets the name `path` only if that succeeds."""
    if path is None:
        yield None
        return
    unfinished = f"{os.fspath(path)}.{os.getpid()}.part"
    try:
        with open(unfinished, "w", encoding="utf-8") as out:
            yield out
        os.replace(unfinished, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(unfinished)


def _with_members(
    table: list[dict[str, Any]], nodes: NDArray[Any], own: NDArray[Any] | None
) -> list[dict[str, Any]]:
    """`table` with its members as they are in `nodes`. The core has them as text."""
    for row in table:
        if own is not None:
            row["members"] = own[[int(member) for member in row["members"]]].tolist()
        elif nodes.dtype.kind in "iu":
            row["members"] = [int(member) for member in row["members"]]
    return table


def cluster(
    graph: Any,
    k: int | None = None,
    budget: str | int = "64MiB",
    seed: int = 0,
    *,
    weight: Column = None,
    objective: Objective = "sbm",
    resolution: float | Sequence[float] | None = None,
    runs: int | None = None,
    rounds: int | None = None,
    level: int | Literal["coarsest", "finest"] | None = None,
    levels: bool = False,
    confidence: bool = False,
    communities: bool = False,
    links: bool = False,
    changes: bool = False,
    plot: Path | None = None,
    start: Any = None,
    known: Any = None,
    within: Any = None,
    community: int | str | None = None,
    min_size: int | None = None,
    max_size: int | None = None,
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
    repeats: Repeats | None = None,
    min_weight: float | None = None,
    nodes: Any = None,
    label_column: Column = None,
) -> Result:
    """Finds the communities of `graph`.

    `graph` is a path, a pattern or a list of them; a sparse or dense matrix; an array, an iterable, a
    pandas frame or any Arrow table of edges; or a NetworkX or igraph graph. `k` is estimated unless
    given. `budget` bounds the memory that the call adds, apart from the returned arrays and the index
    of node names. Its default is 64 MiB, where the command's is 1 GiB.

    `weight` names a column or an edge attribute, or is True for a matrix's values and the third item of
    each edge. `nodes` lists nodes that are in the graph even without an edge.

    `start`, `known` and `within` are a file of labels, a `Result`, a mapping or pandas series from nodes to
    labels, a list of sets, or one label for each node of a graph in memory. `label_column` is the column of
    a file or a frame that holds the labels. `levels`, `confidence`, `communities`, `links` and `changes`
    fill those parts of the result, and a list for `resolution` fills its `sweep`. `plot` is a file for a
    page, if it ends in .html, and else for an SVG. The other options are the command's.
    """
    amount = None if columns is None else str(columns)
    one_resolution, resolutions = split_resolutions(resolution)
    start_levels = start._level_columns() if isinstance(start, Result) and label_column is None else {}
    if start_levels and level is None:
        level = start.report["level"]
    settings = Settings(
        k,
        seed,
        passes,
        False,
        amount,
        method,
        h,
        objective,
        one_resolution,
        rounds,
        level=None if level is None else str(level),
        levels=levels,
        confidence=confidence,
        communities=communities,
        resolutions=resolutions,
        runs=runs,
        links=links,
        changes=changes,
        community=label_text(community),
        min_size=min_size,
        max_size=max_size,
        label_column=None if label_column is None else str(label_column),
    )
    if plot is not None:
        if not isinstance(plot, str | os.PathLike):
            raise UsageError(f'plot must be a path, such as "page.html" or "plot.svg", not {plot!r}')
        settings.page = os.path.splitext(plot)[1].lower() in (".html", ".htm")
        settings.title = os.path.basename(graph) if isinstance(graph, str | os.PathLike) else "sbm-ooc"
    job = Job(str(budget), threads, temp_dir)
    reading = {"input_format": input_format, "header": header, "delimiter": delimiter, "encoding": encoding}
    adapted = adapt(graph, source, target, weight, job, bipartite, **reading)
    with (
        edited(adapted, Edits.of(repeats, min_weight, weight), nodes, bipartite, job),
        label_file("start", start, adapted, job, column=label_column, levels=start_levels) as settings.start,
        label_file("within", within, adapted, job, column=label_column) as settings.within,
        label_file("known", known, adapted, job, column=label_column) as settings.known,
        _whole_file(plot) as picture,
    ):
        outcome = None
        is_plain = not (weight or bipartite) and all(edit is None for edit in (repeats, min_weight, nodes))
        if is_plain and is_compressed(graph):
            outcome = _native.cluster_matrix((graph.indptr, graph.indices), settings, job)
        labelled, report, tables = outcome or _native.cluster(adapted, settings, job, None)
        own = adapted.nodes if isinstance(adapted, Edges) else None
        if picture is not None:
            picture.write(tables["plot"] if own is None else with_names(tables["plot"], own))
    job.warn()
    ids, labels, *more = labelled
    ids = _named(ids, adapted) if own is None else own
    return Result(
        ids,
        labels,
        json.loads(report),
        confidence=more[0] if more else None,
        levels=tables["levels"][0].reshape(len(labels), -1) if levels else None,
        community_table=_with_members(tables["communities"], ids, own) if communities else None,
        sweep=tables["sweep"][0].reshape(len(labels), len(resolutions)) if resolutions else None,
        links=tables["links"] if links else None,
        changes=tables["changes"] if changes else None,
        _column_words={table: tables[table][1] for table in ("levels", "sweep")},
    )


class OnlineRun:
    """An iterator of `(nodes, labels)` arrays. `report` is set once it is exhausted."""

    def __init__(self, graph: Form, settings: Settings, job: Job) -> None:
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


def _batches(graph: Form, settings: Settings, job: Job, reports: list[str]) -> Generator[Batch, None, None]:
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
            yield _named(item[0], graph), *item[1:]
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
    confidence: bool = False,
) -> OnlineRun:
    """Labels nodes as their columns arrive, in memory that is sublinear in their number.

    Community numbers stay the same from batch to batch. The path may be a named pipe. With
    `confidence`, each batch has a third array.
    """
    settings = Settings(
        k, seed, None, True, None if columns is None else str(columns), method, h, confidence=confidence
    )
    job = Job(str(budget), None, temp_dir)
    return OnlineRun(adapt(graph, source, target, weight, job), settings, job)
