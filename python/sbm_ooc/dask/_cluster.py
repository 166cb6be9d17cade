"""`sbm_ooc.dask.cluster`, which finds communities on the workers of a Dask cluster."""

from __future__ import annotations

import contextlib
import json
import os
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import dask.dataframe as dd
import distributed
import numpy as np
import pyarrow as pa

from .. import _native
from .._forms import Column, Edits, Origin, Repeats, is_from
from .._graphs import as_paths, of_paths, weight_name
from .._result import Findings, Result
from .._settings import Job, Objective, Path, Settings, check_count
from ..errors import UsageError
from . import _labels, _tasks
from ._blobs import prepared
from ._client import ClusterClient
from ._folder import Folder
from ._lineage import Held, Lineage
from ._parts import FileParts, FrameParts, Parts, WithNodes
from ._progress import Progress, is_watched

_COLUMN_FILE_MAGIC = b"\x89SBM"
#: The most shards. The number of transfers in a shuffle is the square of the number of shards.
_MOST_SHARDS = 1024


@dataclass(frozen=True, eq=False, repr=False)
class DistributedResult(Findings):
    """A result whose labels were not gathered on the driver. It has `k` and `hints`, as `Result` does."""

    #: A Dask DataFrame of `node` and `community`, with `level_0`… if they were asked for.
    frame: Any
    #: The run's figures, as in the command's `--report`.
    report: dict[str, Any]


def cluster(
    graph: Any,
    client: Any = None,
    k: int | None = None,
    budget: str | int = "64MiB",
    seed: int = 0,
    *,
    source: Column = None,
    target: Column = None,
    weight: Column = None,
    objective: Objective = "sbm",
    resolution: float | None = None,
    rounds: int | None = None,
    level: int | Literal["coarsest", "finest"] | None = None,
    levels: bool = False,
    bipartite: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    output: Path | None = None,
    gather: bool | None = None,
    progress: bool | None = None,
    shards: int | None = None,
    temp_dir: Path | None = None,
    repeats: Repeats | None = None,
    min_weight: float | None = None,
    nodes: Any = None,
) -> Result | DistributedResult:
    """Finds the communities of `graph` on the workers of `client`, or of the current client.

    `graph` is a Dask DataFrame of edges; or a column file, a folder of parts, a pattern or a list of
    files that every worker sees under the same path. `budget` bounds what the driver adds, and what
    each running task does.

    `output` is a new folder for the labels, as Parquet files. With it, or with `gather=False`, they do
    not come to the driver, and the result is a `DistributedResult`. `progress` draws a line on standard
    error, by default in a terminal or a notebook. `shards` is the number of tasks in a sweep, which by
    default follows the graph. `temp_dir` is the driver's. The other arguments mean what they do in
    `sbm_ooc.cluster`, whose further options need one machine.
    """
    started = time.monotonic()
    chosen = None if level is None else str(level)
    settings = Settings(
        k, seed, objective=objective, resolution=resolution, rounds=rounds, level=chosen, levels=levels
    )
    check_count("shards", shards, 1, _MOST_SHARDS)
    job = Job(str(budget), None, temp_dir)
    client = _found(client)
    told = [source, target, weight_name(weight)]
    edits = Edits.of(repeats, min_weight, weight)
    edges = _edges(graph, client, told, bipartite, edits, job, header=header, delimiter=delimiter)
    if isinstance(edges, str) and any(edit is not None for edit in (repeats, min_weight, nodes)):
        raise UsageError(
            "workers share a column file as it is; pass repeats, min_weight and nodes when importing it"
        )
    if nodes is not None and not isinstance(edges, str):
        edges = WithNodes(edges, nodes, told[2] is not None, bipartite, edits)
    parts = None if isinstance(edges, str) else edges
    origin = edges if isinstance(edges, str) else (len(edges), told[2] is not None)
    gather = output is None if gather is None else gather

    with contextlib.ExitStack() as stack:
        folder = None if output is None else stack.enter_context(Folder(output))
        if folder is not None:
            folder.check_shared(client)
        if is_watched() if progress is None else progress:
            line = Progress()
            job.show = line.show
            stack.callback(line.clear)
        stack.enter_context(prepared(client))
        scratch = stack.enter_context(tempfile.TemporaryDirectory(dir=temp_dir, prefix="sbm-ooc-"))
        spool = _labels.Spool(stack.enter_context(tempfile.TemporaryFile(dir=scratch)))
        lineage = Lineage(client, _native.budget_bytes(job.budget))
        stack.push(lambda failure, *_: lineage.cancel() if failure else None)
        workers = ClusterClient(lineage, parts, job, scratch)

        figures, shard_count, names = _native.cluster_across(
            workers, origin, shards, settings, job, spool.add
        )
        report = _report(json.loads(figures), workers, shard_count, time.monotonic() - started)
        kind = None if parts is None else parts.id_type(all(are_integers for _, are_integers, _ in names))

        def tables() -> Iterable[Held]:
            return _labels.partitions(lineage, workers, spool, names, kind, job.budget, scratch)

        if folder is not None:
            folder.fill(lineage, tables())
        result: Result | DistributedResult
        if gather and parts is None:
            result = _gathered(_labels.table_of_blocks(list(spool.blocks()), spool.has_strings), report)
        elif gather:
            result = _gathered(pa.concat_tables(map(lineage.result, list(tables()))), report)
        elif folder is not None:
            result = DistributedResult(dd.read_parquet(folder.url), report)
        else:
            result = DistributedResult(_kept(lineage, tables()), report)
    report["seconds"] = time.monotonic() - started
    job.warn()
    return result


def _found(client: Any) -> Any:
    try:
        return client or distributed.get_client()
    except ValueError as error:
        raise UsageError("there is no Dask client; pass one as client=") from error


def _is_column_file(path: str) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(len(_COLUMN_FILE_MAGIC)) == _COLUMN_FILE_MAGIC
    return False


def _edges(
    graph: Any, client: Any, told: list[Column], bipartite: bool, edits: Edits, job: Job, **reading: Any
) -> str | Parts:
    """The parts of `graph`, or its path if it is a column file."""
    if is_from(graph, "dask") and hasattr(graph, "columns"):
        if any(value is not None for value in reading.values()):
            raise UsageError("header and delimiter are for files only")
        return FrameParts(client, graph, told, bipartite, edits, job)
    given = as_paths(graph)
    if given is None:
        raise UsageError(f"give files or a Dask DataFrame; sbm_ooc.cluster takes a {type(graph).__name__}")
    if url := next((path for path in given if "://" in path), None):
        raise UsageError(f"{url} is no local path; read it with dask.dataframe, and give the frame")
    paths = [os.path.abspath(path) for path in _native.files_in(given, job)]
    for path in paths:
        if os.path.exists(path) and not os.path.isfile(path):
            raise UsageError(f"{path} can be read only once; give a file")
    if _tasks.missing(paths) is None:
        for worker, path in client.run(_tasks.missing, paths).items():
            if path is not None:
                raise UsageError(f"the worker {worker} cannot see {path}; share it, or give a Dask DataFrame")
    if len(paths) == 1 and _is_column_file(paths[0]):
        if bipartite:
            raise UsageError("a column file has its ids already; pass bipartite=True when importing it")
        if told[2] is not None:
            job.tell("weight is for tables; a column file has the weights that it was imported with", False)
        return paths[0]
    origin = Origin(is_part=any(map(os.path.isdir, given)))
    return FileParts(of_paths(paths, told, bipartite, edits=edits, origin=origin, **reading))


def _report(report: dict[str, Any], workers: ClusterClient, shards: int, seconds: float) -> dict[str, Any]:
    return report | {
        "block_columns": report["theory"]["block_columns"],
        "shards": shards,
        "traffic": workers.traffic,
        "task_seconds": workers.task_seconds,
        "driver_seconds": seconds - workers.waited_seconds,
    }


def _gathered(table: Any, report: dict[str, Any]) -> Result:
    nodes, labels, *levels = (np.require(column.to_numpy(), requirements="W") for column in table.columns)
    return Result(nodes, labels, report, levels=np.column_stack(levels) if levels else None)


def _as_pandas(table: Any) -> Any:
    return table.to_pandas()


def _no_rows(partition: Any) -> Any:
    return partition.iloc[:0]


def _kept(lineage: Lineage, tables: Iterable[Held]) -> Any:
    """A Dask DataFrame of `tables`, which stay on the workers."""
    partitions = [lineage.submit("labels", _as_pandas, table) for table in tables]
    metas = [lineage.submit("meta", _no_rows, partition) for partition in partitions]
    meta, *_ = map(lineage.result, metas)
    return dd.from_delayed([partition.future for partition in partitions], meta=meta, verify_meta=False)
