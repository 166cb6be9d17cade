"""The consensus, several resolutions, and the numbers that a start keeps at each level.

FOLDER, or a folder in it, holds NAME.edges[.gz] for pubmed, com-dblp and fashion-knn15.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
import pandas as pd
from common import MIB, cluster, must, sbm, score, write_table
from multilevel import MODULARITY, TURNS, draw, wall
from next_steps import BUDGET, find, read

REAL = ["pubmed", "com-dblp", "fashion-knn15"]
RESOLUTIONS = [0.25, 0.5, 1, 2, 4]
#: The seeds whose labels are compared, each with each.
SEEDS = 4


def share_leaving(first: pd.DataFrame, second: pd.DataFrame) -> float:
    """The share of the sure nodes of `first` that `second` parts from most of their community."""
    usual = second.label.groupby(first.label).agg(lambda labels: labels.mode()[0])
    return float((second.label != first.label.map(usual))[first.confidence == 1].mean())


def consensus_row(name: str, seed: int) -> list[Any]:
    seeds = range(SEEDS * seed, SEEDS * (seed + 1))
    figures = {}
    for runs in (1, 8):
        job = f"{name}.bin {BUDGET} {MODULARITY} --runs {runs}"
        seconds = median(wall(f"{job} --seed {own}") for own in seeds)
        for own in seeds:
            must(sbm(f"{job} --seed {own} --confidence -o {own}.tsv"))
        ari = mean(score(f"{a}.tsv --truth {b}.tsv")["ari"] for a, b in combinations(seeds, 2))
        modularity = mean(score(f"{own}.tsv --graph {name}.bin")["modularity"] for own in seeds)
        figures[runs] = (ari, modularity, seconds)
    tables = [read(f"{own}.tsv", "label", "confidence") for own in seeds]
    sure = mean((table.confidence == 1).mean() for table in tables)
    leaving = mean(share_leaving(*pair) for pair in combinations(tables, 2))
    (ari, plain, one), (agreed_ari, agreed, eight) = figures[1], figures[8]
    steadiness = f"{ari:.3f} → {agreed_ari:.3f} ({1 - (1 - agreed_ari) / (1 - ari):.0%})"
    return [
        name,
        steadiness,
        f"{agreed / plain - 1:+.2%}",
        f"{sure:.0%}",
        f"{leaving:.1%}",
        f"{eight / one:.1f}",
    ]


def consensus(names: list[str], seed: int) -> None:
    header = ["graph", "ARI of two seeds (fall in 1 − ARI)", "modularity", "sure nodes", "of which leave"]
    write_table("consensus", [*header, "× one run's time"], [consensus_row(name, seed) for name in names])


def large_consensus(seed: int) -> None:
    draw("social-10M", seed)
    rows = []
    for runs in (1, 8):
        outcome = cluster(f"social-10M.bin {BUDGET} {MODULARITY} --runs {runs} --seed {seed}")
        assert outcome, "the run was refused"
        cost, report = outcome
        rows.append([runs, f"{cost.wall:.0f}", f"{cost.peak / MIB:.0f}", f"{report['modularity']:.4f}"])
    write_table("large-consensus", ["runs", "wall s", "peak MiB", "modularity"], rows)


def sweep_row(name: str, seed: int) -> list[Any]:
    job = f"{name}.bin {BUDGET} {MODULARITY} --seed {seed} --resolution"
    together = f"{job} {','.join(map(str, RESOLUTIONS))}"
    turns = [(wall(together), sum(wall(f"{job} {value}") for value in RESOLUTIONS)) for _ in range(TURNS)]
    must(sbm(f"{together} -o sweep.csv"))
    shares = []
    for value in RESOLUTIONS:
        must(sbm(f"{job} {value} -o own.tsv"))
        scoring = f"--graph {name}.bin {MODULARITY} --resolution {value}"
        column = score(f"sweep.csv --label-column resolution_{value} {scoring}")["modularity"]
        shares.append(column / score(f"own.tsv {scoring}")["modularity"])
    return [name, *(f"{median(times):.2f}" for times in zip(*turns, strict=True)), f"{min(shares):.2%}"]


def sweep(names: list[str], seed: int) -> None:
    draw("social-1M", seed)
    header = ["graph", "one command s", "five commands s", "worst column, of its own run's objective"]
    write_table("sweep", header, [sweep_row(name, seed) for name in [*names, "social-1M"]])


def kept_row(name: str, seed: int) -> list[Any]:
    """Yesterday's graph lacks a random 1% of today's edges."""
    must(sbm(f"export {name}.bin -o edges.parquet"))
    edges = pd.read_parquet("edges.parquet")
    edges[np.random.default_rng(seed).random(len(edges)) > 0.01].to_parquet("earlier.parquet")
    must(sbm(f"earlier.parquet {BUDGET} --seed {seed} --levels earlier.csv -o labels.tsv"))
    must(sbm(f"{name}.bin {BUDGET} --seed {seed} --start earlier.csv --levels later.csv -o labels.tsv"))
    earlier, later = (pd.read_csv(f"{day}.csv", index_col="node") for day in ("earlier", "later"))
    kept = (later.loc[earlier.index] == earlier).mean()
    return [name, " / ".join(f"{k:,}" for k in later.nunique()), " / ".join(f"{share:.1%}" for share in kept)]


def kept_levels(names: list[str], seed: int) -> None:
    draw("nested", seed)
    header = ["graph", "communities at each level", "nodes that keep their number"]
    write_table("kept-levels", header, [kept_row(name, seed) for name in ["nested", *names]])


def main(folder: Path, seed: int, only: str | None) -> None:
    for name in REAL:
        must(sbm(f"import '{find(folder, name)}' -o {name}.bin"))
    parts: dict[str, Callable[[], None]] = {
        "consensus": lambda: consensus(REAL, seed),
        "sweep": lambda: sweep(REAL, seed),
        "levels": lambda: kept_levels(REAL, seed),
        "large": lambda: large_consensus(seed),
    }
    for name, part in parts.items():
        if only in (None, name):
            part()
