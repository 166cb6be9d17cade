"""The installed Python package, on what Python's users hold. FOLDER has the graph fashion-knn15."""

from __future__ import annotations

import multiprocessing
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import sbm_ooc
import scipy.sparse
from common import MIB, WORKLOADS, must, process_bytes, reset_peak, sbm, write_table
from peer import cluster_spectrally, read_matrix

#: Each way is timed this often, in turn with the others, and the median counts.
TURNS = 3
WAYS = ["Parquet file", "Polars frame", "Polars scan", "DuckDB query", "PyArrow table", "SciPy matrix"]


def held(way: str) -> Any:
    """The edges in g.parquet as a user of `way` would hold them."""
    import duckdb
    import polars as pl
    import pyarrow.parquet as pq

    def stored_in_duckdb() -> Any:
        duckdb.sql("create table edges as from 'g.parquet'")
        return duckdb.sql("select source, target from edges")

    loaders: dict[str, Callable[[], Any]] = {
        "Parquet file": lambda: "g.parquet",
        "Polars frame": lambda: pl.read_parquet("g.parquet"),
        "Polars scan": lambda: pl.scan_parquet("g.parquet"),
        "DuckDB query": stored_in_duckdb,
        "PyArrow table": lambda: pq.read_table("g.parquet"),
        "SciPy matrix": lambda: scipy.sparse.load_npz("g.npz"),
    }
    return loaders[way]()


def run_once(way: str) -> tuple[float, int, float]:
    """The seconds, the bytes added beside the result, and the share misplaced."""
    graph = held(way)
    before = reset_peak()
    started = time.perf_counter()
    result = sbm_ooc.cluster(graph, budget="64MiB")
    seconds = time.perf_counter() - started
    added = process_bytes("VmHWM") - before - result.nodes.nbytes - result.labels.nbytes
    return seconds, added, sbm_ooc.score(result, "truth.tsv")["misclassified"]


def inputs(seed: int) -> None:
    import polars as pl

    n, k, degree, ratio = WORKLOADS["easy"]
    truth = sbm_ooc.generate("g.bin", n, k, degree, ratio, seed=seed)
    np.savetxt("truth.tsv", truth, fmt="%d")
    must(sbm("export g.bin -o g.txt"))
    edges = pl.read_csv("g.txt", separator="\t", has_header=False, new_columns=["source", "target"])
    edges.write_parquet("g.parquet")
    matrix = scipy.sparse.csr_matrix(read_matrix("g.txt"))
    matrix.sort_indices()
    scipy.sparse.save_npz("g.npz", matrix, compressed=False)

    # Each run gets a new process, so that it cannot use what an earlier one has freed.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        turns = [[pool.apply(run_once, [way]) for way in WAYS] for _ in range(TURNS)]
    rows = []
    for way, runs in zip(WAYS, zip(*turns, strict=True), strict=True):
        seconds, added, wrong = zip(*runs, strict=True)
        rows.append([way, f"{median(seconds):.2f}", f"{max(added) / MIB:.0f}", f"{wrong[0]:.4%}"])
    started = time.perf_counter()
    labels = cluster_spectrally(matrix, k)
    spent = f"{time.perf_counter() - started:.2f}"
    misplaced = sbm_ooc.score(labels, truth)["misclassified"]
    rows.append(["scikit-network's spectral method on that matrix, given K", spent, "", f"{misplaced:.4%}"])
    write_table("python", ["input", "wall s", "added MiB", "misplaced"], rows)


def cells(folder: Path, seed: int) -> None:
    import anndata
    import sbm_ooc.anndata
    import scanpy
    from sklearn.metrics import adjusted_mutual_info_score

    a, b = np.loadtxt(folder / "fashion-knn15.edges.gz", dtype=np.int32).T
    nodes, classes = np.loadtxt(folder / "fashion-knn15.truth", dtype=np.int32).T
    half = scipy.sparse.csr_matrix((np.ones(len(a), np.float32), (a, b)), shape=(len(nodes),) * 2)
    adata = anndata.AnnData(np.zeros((len(nodes), 1)), obsp={"graph": half.maximum(half.T)})
    ways: dict[str, tuple[Callable[..., Any], dict[str, Any]]] = {
        "`sbm_ooc.anndata.cluster`": (sbm_ooc.anndata.cluster, {}),
        "scanpy's `leiden`, igraph flavour": (scanpy.tl.leiden, {"flavor": "igraph"}),
        "the same with `n_iterations=2`": (scanpy.tl.leiden, {"flavor": "igraph", "n_iterations": 2}),
    }
    figures: dict[str, list[tuple[float, float]]] = {name: [] for name in ways}
    for turn in range(TURNS):
        for name, (function, options) in ways.items():
            started = time.perf_counter()
            function(adata, obsp="graph", key_added="found", random_state=TURNS * seed + turn, **options)
            seconds = time.perf_counter() - started
            figures[name].append(
                (seconds, adjusted_mutual_info_score(classes, adata.obs["found"].iloc[nodes]))
            )
    rows = []
    for name, runs in figures.items():
        times, qualities = zip(*runs, strict=True)
        rows.append([name, f"{median(times):.2f}", f"{np.mean(qualities):.3f}"])
    write_table("anndata", ["function", "wall s", "AMI"], rows)


def main(folder: Path | None, seed: int) -> None:
    warnings.simplefilter("ignore")
    inputs(seed)
    if folder:
        cells(folder, seed)
