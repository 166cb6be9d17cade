"""Scored pairs, signed graphs and weights: pairs [FOLDER] [--huge] [--only PART].

FOLDER holds the public graphs that are named below, as NAME.edges.gz with a weight in the third column, and
NAME.truth or NAME.cover. --huge adds 5M and 20M records.
"""

from __future__ import annotations

import random
import time
from pathlib import Path
from typing import Any

import igraph
import leidenalg
import numpy as np
import pyarrow as pa
import pyarrow.csv
import scipy.sparse as sp
import wild
from common import MIB, cluster, must, sbm, write_table
from judge import fit, run
from scipy.sparse.csgraph import connected_components
from zoo import Array

RESOLUTION = 0.25
THRESHOLD = 0.7
#: The numbers of records beyond the first million, each with its budget in MiB.
HUGE = [(5_000_000, 24), (20_000_000, 64)]
SIGNED = ["bitcoin-otc", "wiki-elections"]
RESOLUTIONS = [0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7]
#: The graphs of `wild` that are drawn for each seed, of which about three in ten have weights.
WILD_GRAPHS = 240


def import_graph(edges: Array, weights: Array, nodes: int) -> None:
    """Writes g.bin, with the nodes from 0 that have no edge too."""
    table = pa.table({"source": edges[:, 0], "target": edges[:, 1], "weight": weights})
    pyarrow.csv.write_csv(table, "g.csv")
    pyarrow.csv.write_csv(pa.table({"node": np.arange(nodes)}), "nodes.csv")
    must(sbm("import g.csv --weight weight --nodes nodes.csv -o g.bin"))


def ours(options: str, mebibytes: int = 64, repeats: int = 1) -> tuple[Array, float, int, dict[str, Any]]:
    """The labels of g.bin, the least seconds of some `repeats`, the peak memory and the report."""
    outcomes = [cluster(f"g.bin --budget {mebibytes}MiB {options}") for _ in range(repeats)]
    assert outcomes[0], "the run was refused"
    cost, report = min(filter(None, outcomes), key=lambda outcome: outcome[0].wall)
    reading = pyarrow.csv.ReadOptions(column_names=["node", "community"])
    table = pyarrow.csv.read_csv("labels.tsv", reading, pyarrow.csv.ParseOptions(delimiter="\t"))
    labels = table["community"].to_numpy()
    alone = np.where(labels < 0, -1 - np.arange(len(labels)), labels)
    return np.unique(alone, return_inverse=True)[1], cost.wall, cost.peak, report


def cpm(edges: Array, weights: Array, labels: Array) -> float:
    sizes = np.bincount(labels)
    inside = weights[labels[edges[:, 0]] == labels[edges[:, 1]]].sum()
    return float(inside - RESOLUTION * (sizes * (sizes - 1) / 2).sum())


def record_rows(count: int, mebibytes: int, seed: int, with_others: bool) -> list[list[Any]]:
    """The rows for `count` records: under `cpm`, and `with_others` by every other method too."""
    _, edges, weights, truth = wild.records(count, seed)
    assert weights is not None
    import_graph(edges, weights, len(truth))
    paired = np.unique(edges)

    def row(method: str, labels: Array, seconds: float, memory: str = "") -> list[Any]:
        quality = [f"{fit(truth[paired], labels[paired]):.3f}", f"{cpm(edges, weights, labels):,.0f}"]
        costs = [f"{seconds:.2f}", f"{1e6 * seconds / len(edges):.2f}", memory]
        return [f"{count // 10**6}M", method, *quality, *costs]

    def our_row(options: str, repeats: int) -> tuple[list[Any], Array]:
        labels, seconds, peak, report = ours(options, mebibytes, repeats)
        method = f"`{options}`" if options else f"the default, verdict `{report['verdict']}`"
        return row(method, labels, seconds, f"{peak / MIB:.0f} of {mebibytes}"), labels

    rows = [our_row(f"--objective cpm --resolution {RESOLUTION}", 3 if with_others else 1)[0]]
    if not with_others:
        return rows
    graph = igraph.Graph(len(truth), edges)
    started = time.monotonic()
    leiden = graph.community_leiden("CPM", weights=weights, resolution=RESOLUTION)
    seconds = time.monotonic() - started
    rows.append(row("igraph's Leiden, the clustering alone", np.array(leiden.membership), seconds))
    rows.append(our_row("--objective cpm", 3)[0])
    components, labels = our_row(f"--objective components --min-weight {THRESHOLD}", 3)
    kept = edges[weights >= THRESHOLD]
    matrix = sp.coo_matrix((np.ones(len(kept)), kept.T), shape=(len(truth),) * 2)
    assert fit(connected_components(matrix, directed=False)[1], labels) == 1, "the components are not SciPy's"
    return [*rows, components, our_row("", 1)[0]]


def records(seed: int, huge: bool) -> None:
    rows = record_rows(1_000_000, 64, seed, True)
    for count, mebibytes in HUGE if huge else []:
        rows += record_rows(count, mebibytes, seed, False)
    write_table("records", ["records", "method", "F", "CPM's value", "seconds", "µs an edge", "MiB"], rows)


def public(folder: Path, name: str) -> tuple[Array, Array, Array]:
    """Imports a public graph, and returns its ids, its edges between their places, and its weights."""
    rows = np.loadtxt(folder / f"{name}.edges.gz")
    ids, ends = np.unique(rows[:, :2].astype(np.int64), return_inverse=True)
    edges = ends.reshape(-1, 2)
    import_graph(edges, rows[:, 2], len(ids))
    return ids, edges, rows[:, 2]


def frustration(edges: Array, weights: Array, labels: Array) -> float:
    """The share of the weight that is negative inside a community, or positive between two."""
    is_inside = labels[edges[:, 0]] == labels[edges[:, 1]]
    return float(np.abs(weights)[is_inside != (weights > 0)].sum() / np.abs(weights).sum())


def signed(folder: Path, seed: int) -> None:
    rows = []
    for name in SIGNED:
        ids, edges, weights = public(folder, name)
        labels, seconds, *_ = ours(f"--objective cpm --seed {seed}")
        graph = igraph.Graph(len(ids), edges)
        kind = leidenalg.CPMVertexPartition
        theirs = leidenalg.find_partition(
            graph, kind, weights=weights.tolist(), resolution_parameter=0, seed=seed
        )
        shares = (frustration(edges, weights, found) for found in (labels, np.array(theirs.membership)))
        rows.append([name, *(f"{share:.4f}" for share in shares), f"{seconds:.2f}"])
    write_table("signed", ["graph", "weight against the labels", "leidenalg's", "seconds"], rows)


def pairwise_f1(truth: Array, labels: Array) -> float:
    def pairs(classes: Array) -> int:
        sizes = np.unique(classes, return_counts=True)[1]
        return int((sizes * (sizes - 1)).sum())

    return 2 * pairs(truth * (labels.max() + 1) + labels) / (pairs(truth) + pairs(labels))


def best_match_f1(complexes: list[set[int]], labels: Array) -> float:
    """The mean, over the `complexes`, of the F1 of the community that matches each best."""
    sizes = np.bincount(labels)

    def best(members: set[int]) -> float:
        touched, shared = np.unique(labels[list(members)], return_counts=True)
        return float((2 * shared / (sizes[touched] + len(members))).max())

    return float(np.mean([best(members) for members in complexes]))


def classes(folder: Path, seed: int) -> None:
    def row(name: str, figure: str, judged: Any) -> list[Any]:
        scores = {
            at: judged(ours(f"--objective cpm --resolution {at} --seed {seed}")[0]) for at in RESOLUTIONS
        }
        best = max(scores, key=scores.__getitem__)
        untold = [judged(ours(f"{options} --seed {seed}")[0]) for options in ("--objective cpm", "")]
        return [name, figure, f"{scores[best]:.3f} at {best}", *(f"{score:.3f}" for score in untold)]

    ids, *_ = public(folder, "cora-linkage")
    truth = dict(np.loadtxt(folder / "cora-linkage.truth", dtype=np.int64).tolist())
    works = np.array([truth[node] for node in ids.tolist()])
    rows = [row("cora-linkage", "pairwise F1", lambda labels: pairwise_f1(works, labels))]
    places = {node: place for place, node in enumerate(public(folder, "yeast-krogan")[0].tolist())}
    lines = (folder / "yeast-krogan.cover").read_text().splitlines()
    complexes = [{places[node] for node in map(int, line.split()) if node in places} for line in lines]
    # A lone node would match a complex of two quite well.
    complexes = [members for members in complexes if len(members) > 2]
    rows.append(row("yeast-krogan", "best-match F1", lambda labels: best_match_f1(complexes, labels)))
    header = ["graph", "score", "`cpm` at its best resolution", "`cpm` at its own", "the default"]
    write_table("small groups", header, rows)


def weights(seed: int) -> None:
    scores = []
    for graph in map(wild.draw, range(1000 * seed, 1000 * seed + WILD_GRAPHS)):
        if graph.weights is not None:
            linked = np.unique(graph.edges)
            forms = [None, graph.weights, graph.weights**3, 1 / graph.weights]
            scores.append([fit(graph.truth[linked], run(graph.edges, form)[1][linked]) for form in forms])
    row = [len(scores), *(f"{mean:.3f}" for mean in np.mean(scores, axis=0))]
    write_table("weights", ["graphs", "weights ignored", "as drawn", "cubed", "inverted"], [row])


def main(folder: Path | None, huge: bool, only: str | None, seed: int) -> None:
    # igraph draws from Python's generator.
    random.seed(seed)
    if only in (None, "records"):
        records(seed, huge)
    if only in (None, "weights"):
        weights(seed)
    if folder is not None and only in (None, "public"):
        signed(folder, seed)
        classes(folder, seed)
