"""Sweeps across a Dask cluster. It needs the extra `sbm-ooc[dask]`.

The driver seeds from a sample. Each round it sends the packed labels out, workers sweep their
shards, and it merges their moves and counts. Scheduling, transport and retries are Dask's.
"""

from __future__ import annotations

import itertools
import os
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _native
from ._graphs import SAMPLE_ROWS, Column, edge_columns, is_from
from ._result import Result, as_array
from ._settings import MOST_NODES, Job, Settings, check_count
from .errors import InputError, UsageError

try:
    import dask
    import distributed
except ImportError as error:
    raise ImportError("sbm_ooc.dask needs Dask: pip install 'sbm-ooc[dask]'") from error

__all__ = ["cluster"]

#: A shard has about this many entries, which dwarf a task's overhead, within these counts. The
#: count follows the graph and never the cluster, so that the labels do too.
_SHARD_ENTRIES = 4_000_000
_FEWEST_SHARDS, _MOST_SHARDS = 4, 1024

#: A file's path or a future of a shard's bytes, and the range of its columns.
_Shard = tuple[Any, tuple[int, int]]


def cluster(
    graph: Any,
    client: Any = None,
    k: int | None = None,
    budget: str | int = "64MiB",
    seed: int = 0,
    *,
    source: Column = None,
    target: Column = None,
    shards: int | None = None,
) -> Result:
    """Finds the communities of `graph` on the workers of `client`, or of the current client.

    `graph` is a column file that every worker sees under the same path, or a Dask DataFrame of
    integer edges. It covers unweighted graphs with at most 64 communities, by hard labels. `budget`
    bounds what the driver adds, and what each running task does.
    """
    started, settings, job = time.monotonic(), Settings(k, seed), Job(str(budget))
    check_count("shards", shards, 1)
    try:
        client = client or distributed.get_client()
    except ValueError as error:
        raise UsageError("there is no Dask client; pass one as client=") from error
    if isinstance(graph, str | os.PathLike):
        path = os.path.abspath(graph)
        driver = _native.Driver.from_file(path, settings, job)
        nodes, entries, _ = driver.shape()
        count = shards or _shard_count(entries)
        bounds = [nodes * shard // count for shard in range(count + 1)]
        parts: list[_Shard] = [(path, columns) for columns in itertools.pairwise(bounds)]
    elif is_from(graph, "dask") and hasattr(graph, "columns"):
        sample = client.compute(graph.head(SAMPLE_ROWS, compute=False)).result()
        ends = [graph.columns[place] for place in edge_columns(sample, source, target, None, job)]
        driver, parts = _from_frame(client, graph[ends], shards, settings, job)
    else:
        raise UsageError(
            f"give a column file or a Dask DataFrame; sbm_ooc.cluster takes a {type(graph).__name__}"
        )

    traffic = [_round(client, driver, parts, job.budget)]
    while not driver.end_round():
        traffic.append(_round(client, driver, parts, job.budget))
    (ids, labels), found, verdict, fits = driver.finish()
    if verdict != "clear" and found > 1:
        job.tell(f"the verdict is {verdict}, so many labels may be wrong", True)
    elif not fits:
        job.tell("the graph fits a few even communities badly; sbm_ooc.cluster may do better", True)
    job.warn()
    _, entries, block_columns = driver.shape()
    report = {
        "nodes": len(labels),
        "edges": entries // 2,
        "k": found,
        "verdict": verdict,
        "passes": len(traffic),
    }
    more = {"block_columns": block_columns, "shards": len(parts), "traffic": traffic}
    return Result(as_array(ids), labels, report | more | {"seconds": time.monotonic() - started})


def _shard_count(entries: int) -> int:
    return min(max(entries // _SHARD_ENTRIES, _FEWEST_SHARDS), _MOST_SHARDS)


def _round(client: Any, driver: _native.Driver, parts: list[_Shard], budget: str) -> dict[str, int]:
    """One sweep. Returns the bytes that went to each worker, and those that came back in all."""
    labels, rule = driver.broadcast()
    # A task and not `scatter`, so that Dask can make the labels again if a worker is lost.
    shared = client.submit(bytes, labels, pure=False)
    replies = [
        client.submit(_sweep, shard, columns, shared, rule, budget, pure=False) for shard, columns in parts
    ]
    received = 0
    for future in replies:
        reply = future.result()
        driver.merge(reply)
        received += len(reply)
    return {"broadcast_bytes": len(labels) + len(rule), "reply_bytes": received}


def _sweep(
    shard: str | tuple[bytes, int, int], columns: tuple[int, int], labels: bytes, rule: str, budget: str
) -> bytes:
    return _native.sweep_shard(
        shard if isinstance(shard, str) else shard[0], columns, labels, rule, Job(budget, 1)
    )


def _both_ways(edges: Any) -> Any:
    import pandas as pd

    a, b = (edges.iloc[:, at].to_numpy(dtype=np.uint32) for at in (0, 1))
    return pd.DataFrame({"node": np.concatenate([a, b]), "row": np.concatenate([b, a])})


def _write(entries: Any, nodes: int, budget: str) -> tuple[bytes, int, int]:
    node, row = (np.ascontiguousarray(entries[name]) for name in ("node", "row"))
    return _native.write_shard(nodes, node, row, Job(budget, 1))


def _counts(shard: tuple[bytes, int, int]) -> tuple[int, int]:
    return shard[1:]


def _sample(shard: tuple[bytes, int, int], places: tuple[int, int], budget: str) -> bytes:
    return _native.sample_shard(shard[0], places, Job(budget, 1))


def _from_frame(
    client: Any, edges: Any, count: int | None, settings: Settings, job: Job
) -> tuple[_native.Driver, list[_Shard]]:
    """Has Dask shuffle the edges into column shards, and seeds from a sample of each."""
    if any(getattr(dtype, "kind", "") not in ("i", "u") for dtype in edges.dtypes):
        raise UsageError(
            "the Dask driver takes integer ids only; `sbm-ooc import` makes a column file of any others"
        )
    least, most, filled, rows = dask.compute(
        edges.min(), edges.max(), edges.count(), edges.shape[0], scheduler=client
    )
    if rows == 0 or filled.min() < rows or least.min() < 0 or most.max() >= MOST_NODES:
        raise InputError(f"there must be edges, and every id must be from 0 to {MOST_NODES - 1}")
    nodes = int(most.max()) + 1
    entries = edges.map_partitions(_both_ways, meta={"node": "uint32", "row": "uint32"})
    # The task-based shuffle opens no connections of its own, and survives a lost worker.
    shuffled = entries.shuffle("node", npartitions=count or _shard_count(2 * rows), shuffle_method="tasks")
    shards = client.compute([dask.delayed(_write)(part, nodes, job.budget) for part in shuffled.to_delayed()])
    columns, stored = map(sum, zip(*client.gather(client.map(_counts, shards)), strict=True))

    def fetch(start: int, end: int) -> Iterator[bytes]:
        samples = client.map(_sample, shards, places=(start, end), budget=job.budget)
        return (sample.result() for sample in samples)

    driver = _native.Driver.from_shards((nodes, columns, stored), fetch, settings, job)
    return driver, [(shard, (0, MOST_NODES + 1)) for shard in shards]
