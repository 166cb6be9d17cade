"""Graphs that break the plain block model, beside the time of NetworKit's PLM. With --noise, graphs
that have no communities."""

from __future__ import annotations

import time
from collections import Counter
from typing import Any

import numpy as np
import zoo
from common import cluster, must, sbm, score, write_table

#: The seeds of each kind and size of noise.
NOISE_SEEDS = 20


def store(graph: zoo.Graph) -> None:
    """Writes g.txt, g.truth and g.bin."""
    zoo.save("g", *graph)
    must(sbm("import g.txt -o g.bin"))


def plm_seconds() -> float:
    import networkit as nk

    nk.setNumberOfThreads(2)
    graph = nk.graphio.EdgeListReader("\t", 0, continuous=False).read("g.txt")
    started = time.perf_counter()
    nk.community.PLM(graph, refine=True).run()
    return time.perf_counter() - started


def run() -> tuple[float, dict[str, Any]]:
    outcome = cluster("g.bin --budget 64MiB --threads 2")
    assert outcome, "the run was refused"
    return outcome[0].wall, outcome[1]


def kind(name: str, seed: int) -> list[Any]:
    graph = zoo.WORKLOADS[name](seed)
    store(graph)
    seconds, report = run()
    quality = score("labels.tsv --truth g.truth")
    # A node without an edge is left out. Any other node without a label counts as misplaced.
    linked = len(np.unique(graph[0]))
    misplaced = 1 - (1 - quality["misclassified"]) * quality["nodes"] / linked
    agreement = [f"{misplaced:.2%}", f"{quality['ami']:.3f}", f"{quality['ari']:.3f}"]
    times = [f"{seconds:.1f}", f"{plm_seconds():.1f}"]
    row = [name, quality["true_k"], report["k"], report["verdict"], *agreement, *times]
    print(row, flush=True)
    return row


def noise(name: str, nodes: int, seed: int) -> list[Any]:
    verdicts: Counter[str] = Counter()
    largest = 1.0
    for turn in range(NOISE_SEEDS):
        store(zoo.NOISE[name](nodes, NOISE_SEEDS * seed + turn))
        report = run()[1]
        verdicts[report["verdict"]] += 1
        sizes = [community["size"] for community in report["communities"]]
        largest = min(largest, sizes[0] / sum(sizes))
    return [name, nodes, *(verdicts[verdict] for verdict in ("none", "weak", "clear")), f"{largest:.1%}"]


def main(only_noise: bool, seed: int) -> None:
    if only_noise:
        rows = [noise(name, nodes, seed) for name in zoo.NOISE for nodes in (2000, zoo.N)]
        return write_table("noise", ["graph", "n", "none", "weak", "clear", "largest community"], rows)
    # The benchmark `multilevel` has the others.
    rows = [kind(name, seed) for name in zoo.WORKLOADS if not name.startswith(("social", "dense"))]
    header = ["graph", "true K", "K", "verdict", "misplaced", "AMI", "ARI", "wall s", "PLM s"]
    write_table("kinds", header, rows)
