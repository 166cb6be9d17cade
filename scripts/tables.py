"""Importing a table of edges, beside DuckDB doing the same job."""

from __future__ import annotations

import time
import uuid
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from common import MIB, must, sbm, write_table
from multilevel import draw

#: Each tool is run this often on a file, in turn with the other, and the median time counts.
TURNS = 5
KINDS = ["0 to n", "random below 2⁶²", "UUIDs as text"]

#: Loads the table, numbers its distinct ids, and sorts both directions of every edge.
DUCKDB_JOB = """
CREATE TABLE edges AS SELECT src, dst FROM '{path}';
CREATE TABLE nodes AS SELECT id, (row_number() OVER ())::INTEGER AS node
    FROM (SELECT src AS id FROM edges UNION SELECT dst FROM edges);
CREATE TABLE entries AS WITH numbered AS MATERIALIZED (
    SELECT a.node AS a, b.node AS b FROM edges JOIN nodes a ON src = a.id JOIN nodes b ON dst = b.id
) SELECT a, b FROM numbered UNION ALL SELECT b, a FROM numbered ORDER BY 1, 2;
"""


def ids_of(kind: str, count: int, random: np.random.Generator) -> Any:
    """An Arrow array with an id of this `kind` for each node."""
    import pyarrow as pa

    if kind == KINDS[0]:
        return pa.array(np.arange(count))
    if kind == KINDS[1]:
        return pa.array(random.integers(1 << 62, size=count))
    return pa.array([str(uuid.UUID(bytes=random.bytes(16), version=4)) for _ in range(count)])


def write_files(ends: Any, ids: Any, endings: list[str]) -> None:
    """Writes the edges between `ids` to edges.csv, edges.parquet or both, as PyArrow does by default."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    table = pa.table({"src": ids.take(ends[:, 0]), "dst": ids.take(ends[:, 1])})
    for ending in endings:
        write = pyarrow.csv.write_csv if ending == "csv" else pyarrow.parquet.write_table
        write(table, f"edges.{ending}")


def duckdb_seconds(path: str) -> float:
    import duckdb

    with duckdb.connect(config={"threads": 2}) as database:
        database.execute("SET enable_progress_bar = false")
        started = time.perf_counter()
        database.execute(DUCKDB_JOB.format(path=path))
        return time.perf_counter() - started


def row(kind: str, ending: str, edges: int, turns: int = TURNS, has_peer: bool = True) -> list[Any]:
    path = f"edges.{ending}"
    costs, peers = [], []
    for _ in range(turns):
        costs.append(must(sbm(f"import {path} --budget 64MiB --threads 2 -o g.bin")))
        Path("g.bin").unlink()
        peers += [duckdb_seconds(path)] if has_peer else []
    ours, peak = median(cost.wall for cost in costs), max(cost.peak for cost in costs)
    beside = [f"{median(peers):.2f}", f"{median(peers) / ours:.1f}"] if has_peer else ["", ""]
    return [kind, ending, f"{ours:.2f}", f"{1e9 * ours / edges:.0f}", f"{peak / MIB:.0f}", *beside]


def main(seed: int) -> None:
    import pandas as pd

    random = np.random.default_rng(seed)
    draw("social-1M", seed)
    ends = pd.read_csv("social-1M.txt", sep="\t", header=None, engine="pyarrow").to_numpy()
    ends = ends[random.permutation(len(ends))]
    rows = []
    for kind in KINDS:
        write_files(ends, ids_of(kind, ends.max() + 1, random), ["csv", "parquet"])
        rows += [row(kind, ending, len(ends)) for ending in ("csv", "parquet")]
    many = 10_000_000
    ends = np.column_stack([np.arange(2 * many) % many, random.integers(many, size=2 * many)])
    write_files(ends, ids_of(KINDS[2], many, random), ["parquet"])
    rows.append(row("10M UUIDs in 20M random edges", "parquet", len(ends), turns=1, has_peer=False))
    write_table("tables", ["ids", "file", "ours s", "ns an edge", "peak MiB", "DuckDB s", "× faster"], rows)
