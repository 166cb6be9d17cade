"""sbm-ooc beside its peers, on the same graphs, in turn."""

from __future__ import annotations

import sys
from pathlib import Path
from statistics import median
from typing import Any

from common import MIB, ROOT, WORKLOADS, Cost, figure, generate, measure, must, save, sbm, score, write_table

#: A tool is run this often, but not again once it has taken this many seconds in all.
REPEATS, ENOUGH_SECONDS = 5, 12
#: A run is stopped after this many seconds.
LIMIT = 70
OURS = "sbm-ooc, column file"


def peer(name: str, edges: str, k: int) -> list[str]:
    return [sys.executable, str(ROOT / "scripts" / "peer.py"), name, edges, str(k), "labels.tsv"]


def medians(command: list[str]) -> Cost | None:
    costs: list[Cost] = []
    while len(costs) < REPEATS and sum(cost.wall for cost in costs) < ENOUGH_SECONDS:
        cost = measure(command, LIMIT)
        if cost is None:
            return None
        costs.append(cost)
    return Cost(
        median(c.wall for c in costs), median(c.cpu for c in costs), int(median(c.peak for c in costs))
    )


def main(seed: int) -> None:
    rows: list[list[Any]] = []
    drawing, axes = figure(3)
    for workload, axis in zip(["easy", "many", "sparse"], axes, strict=True):
        k = WORKLOADS[workload][1]
        generate(*WORKLOADS[workload], f"--seed {seed}")
        must(sbm("export g.bin -o g.txt"))
        must(sbm("export g.bin --format metis -o g.metis"))
        tools = {
            OURS: sbm("g.bin --budget 64MiB -o labels.tsv"),
            "sbm-ooc, text": sbm("g.txt --budget 64MiB -o labels.tsv"),
            "METIS, given K": ["gpmetis", "g.metis", str(k)],
            "SciPy Bethe Hessian, given K": peer("bethe", "g.txt", k),
            "scikit-network spectral, given K": peer("spectral", "g.txt", k),
            "NetworKit PLM": peer("plm", "g.txt", k),
            "igraph Leiden": peer("leiden", "g.txt", k),
        }
        costs = {}
        for colour, (name, command) in enumerate(tools.items()):
            cost = medians(command)
            if cost is None:
                rows.append([workload, name, f"over {LIMIT}", *[""] * 5])
                continue
            if name.startswith("METIS"):
                Path(f"g.metis.part.{k}").replace("labels.tsv")
            costs[name], quality = cost, score()
            errors = quality["misclassified"]
            spent = [
                f"{cost.wall:.2f}",
                f"{cost.wall / costs[OURS].wall:.1f}",
                f"{cost.cpu:.2f}",
                f"{cost.peak / MIB:.0f}",
            ]
            rows.append([workload, name, *spent, quality["k"], f"{errors:.4%}"])
            axis.scatter(
                cost.wall, cost.peak / MIB, color=f"C{colour}", label=f"{name}: {errors:.3%} misplaced"
            )
        axis.set(
            title=workload,
            xlabel="wall seconds",
            ylabel="peak RSS, MiB",
            xscale="log",
            yscale="log",
            ylim=(1, 5000),
        )
        axis.legend(loc="lower right")
    write_table("peers", ["graph", "tool", "wall s", "× ours", "CPU s", "peak MiB", "K", "misplaced"], rows)
    save(drawing, "peers.svg")
