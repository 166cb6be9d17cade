"""Levels, confidence, a warm start, new edges, known labels and size limits.

FOLDER, or a folder in it, holds NAME.edges[.gz] and NAME.truth for cora, pubmed and cnr-2000.
"""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
import pandas as pd
import zoo
from common import WORKLOADS, cluster, generate, must, sbm, write_table
from multilevel import TURNS, wall
from scipy import sparse
from scipy.optimize import linear_sum_assignment

BUDGET = "--budget 64MiB --threads 2"
#: The days of the warm start, on each of which 1% more edges come.
DAYS = 20
#: The known labels of each class, and the draws of them.
PER_CLASS = 20
DRAWS = 10


def read(path: str | Path, *columns: str) -> pd.DataFrame:
    return pd.read_csv(path, sep=r"\s+", names=["node", *columns], index_col="node")


def is_right(labels: pd.Series[Any], truth: pd.Series[Any]) -> pd.Series[bool]:
    """For each node with a label, whether that is right under the best one-to-one matching."""
    labels = labels[labels >= 0]
    table = pd.crosstab(labels, truth[labels.index])
    rows, columns = linear_sum_assignment(table.to_numpy(), maximize=True)
    return (
        labels.map(dict(zip(table.index[rows], table.columns[columns], strict=True))) == truth[labels.index]
    )


def misplaced(path: str = "labels.tsv") -> float:
    return float(1 - is_right(read(path, "label").label, read("truth.tsv", "label").label).mean())


def draw(name: str, seed: int) -> None:
    """Writes g.bin and truth.tsv."""
    if name in WORKLOADS:
        generate(*WORKLOADS[name], f"--seed {seed}")
        return
    zoo.save("g", *zoo.WORKLOADS[name](seed))
    shutil.move("g.truth", "truth.tsv")
    must(sbm("import g.txt -o g.bin"))


def find(folder: Path, name: str) -> Path:
    return next(folder.rglob(f"{name}.edges*"))


def medians(*jobs: str) -> list[float]:
    """The median seconds of each job, run in turn."""
    return [median(times) for times in zip(*([wall(job) for job in jobs] for _ in range(TURNS)), strict=True)]


def levels(seed: int) -> None:
    rows = []
    for name in ("nested", "cliques"):
        draw(name, seed)
        must(sbm(f"g.bin {BUDGET} --levels levels.tsv -o labels.tsv"))
        table = pd.read_csv("levels.tsv", sep="\t", index_col="node")
        truth = read("truth.tsv", "label").label
        for level, labels in table.items():
            k = labels.max() + 1
            # The 16 communities of `nested` lie in 4, in their order.
            classes = truth // 4 if name == "nested" and k == 4 else truth
            errors = f"{1 - is_right(labels, classes).mean():.2%}" if k == classes.nunique() else ""
            rows.append([name, level, k, errors])
    write_table("levels", ["graph", "column", "K", "misplaced"], rows)


def confidence(seed: int) -> None:
    rows = []
    runs = [(name, "") for name in ("sparse", "faint", "skewed", "lfr-60", "lfr-75", "easy")]
    for name, options in [*runs, ("sparse", "--passes 1"), ("sparse", "--online"), ("skewed", "--online")]:
        draw(name, seed)
        # In 64 MiB one pass would hold these graphs, and cluster them as files.
        job = f"g.bin {'--budget 12MiB' if options else BUDGET} {options}"
        without, within = medians(job, f"{job} --confidence")
        labels = read("labels0.tsv", "label", "confidence")
        right = is_right(labels.label, read("truth.tsv", "label").label)
        chances = labels.confidence[right.index]
        error = (chances - right).groupby(np.minimum(chances * 10, 9).astype(int)).sum().abs().sum() / len(
            right
        )
        shares = [f"{1 - right.mean():.2%}", f"{1 - chances.mean():.2%}"]
        rows.append([f"{name} {options}".strip(), *shares, f"{error:.4f}", f"{within / without - 1:+.0%}"])
    write_table("confidence", ["graph", "misplaced", "expected", "calibration error", "time"], rows)


def warm_start(seed: int) -> None:
    """`social-1M` is drawn with a fifth more edges, which come a hundredth at a time."""
    edges, truth = zoo.social(10**6, seed, degree=16 * (1 + DAYS / 100))
    edges = np.random.default_rng(seed).permutation(edges)
    step = len(edges) // (100 + DAYS)
    zoo.save("all", edges[: 100 * step], truth)
    shutil.move("all.truth", "truth.tsv")
    must(sbm("import all.txt -o old.bin"))
    must(sbm(f"old.bin {BUDGET} -o start.tsv"))
    rows = []
    for day in range(1, DAYS + 1):
        zoo.save("new", edges[(99 + day) * step : (100 + day) * step], truth)
        must(sbm("import old.bin new.txt -o g.bin"))
        must(sbm(f"g.bin {BUDGET} --start start.tsv -o labels.tsv"))
        if day in (1, DAYS):
            zoo.save("all", edges[: (100 + day) * step], truth)
            rows.append([day, *compare_with_cold()])
        shutil.move("labels.tsv", "start.tsv")
        shutil.move("g.bin", "old.bin")
    header = [
        "day",
        "merging, × faster than importing",
        "warm start, × faster than cold",
        "misplaced cold",
        "warm",
        "kept their number",
    ]
    write_table("start", header, rows)


def compare_with_cold() -> list[str]:
    whole, merged = medians(f"import all.txt {BUDGET}", f"import old.bin new.txt {BUDGET}")
    warm, cold = medians(f"g.bin {BUDGET} --start start.tsv", f"g.bin {BUDGET}")
    before = read("start.tsv", "label").label
    kept = (read("labels.tsv", "label").label[before.index] == before).mean()
    times = [f"{whole / merged:.1f}", f"{cold / warm:.1f}"]
    return [*times, f"{misplaced('labels0.tsv'):.2%}", f"{misplaced():.2%}", f"{kept:.2%}"]


def propagated(edges: zoo.Array, known: pd.Series[Any], steps: int = 200) -> zoo.Array:
    """Label propagation (Zhu and Ghahramani 2002): each other node takes the mean of its neighbours."""
    nodes = edges.max() + 1
    ends = np.concatenate([edges, edges[:, ::-1]]).T
    matrix = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(nodes, nodes))
    degrees = np.maximum(matrix.sum(axis=1), 1)[:, None]
    sources = np.eye(known.max() + 1)[known]
    scores = np.zeros((nodes, sources.shape[1]))
    for _ in range(steps):
        scores[known.index] = sources
        scores = matrix @ scores / degrees
    return np.asarray(scores.argmax(axis=1))


def accuracies(known: pd.Series[Any], truth: pd.Series[Any], edges: zoo.Array) -> list[float]:
    """The share of the other nodes that get their class: untold, told K, and by label propagation."""
    known.to_csv("known.tsv", sep="\t", header=False)
    others = truth.drop(known.index)
    found = []
    for options in ("", f"-k {truth.nunique()}"):
        must(sbm(f"g.bin {BUDGET} --known known.tsv {options} -o labels.tsv"))
        labels = read("labels.tsv", "label").label
        assert (labels[known.index] == known).all(), "a known label has changed"
        found.append((labels[others.index] == others).mean())
    return [*found, (propagated(edges, known)[others.index] == others).mean()]


def known_labels(folder: Path | None, seed: int) -> None:
    def graph(truth_path: str | Path) -> tuple[pd.Series[Any], zoo.Array]:
        must(sbm("export g.bin -o g.txt"))
        edges = pd.read_csv("g.txt", sep=r"\s+", header=None).to_numpy()
        truth = read(truth_path, "label").label
        return truth[truth.index.isin(edges.ravel())], edges

    generate(200_000, 2, 10, 1.857, f"--seed {seed}")
    truth, edges = graph("truth.tsv")
    results = {
        "K = 2, degree 10, signal 0.9; 5% known": [
            accuracies(truth.sample(frac=0.05, random_state=seed), truth, edges)
        ]
    }
    for path in (find(folder, name) for name in ("cora", "pubmed")) if folder else []:
        name = path.name.split(".")[0]
        must(sbm(f"import '{path}' -o g.bin"))
        truth, edges = graph(path.with_name(f"{name}.truth"))
        draws = (
            truth.groupby(truth).sample(PER_CLASS, random_state=DRAWS * seed + at) for at in range(DRAWS)
        )
        results[f"{name}; {PER_CLASS} known in each class"] = [
            accuracies(known, truth, edges) for known in draws
        ]
    rows = [
        [name, *(f"{mean(shares):.1%}" for shares in zip(*draws, strict=True))]
        for name, draws in results.items()
    ]
    write_table("known", ["graph", "right", "with -k", "label propagation"], rows)


def size_limits(folder: Path | None, seed: int) -> None:
    def rows_of(name: str) -> list[list[Any]]:
        rows, seconds = [], []
        for options in ("", "--min-size 50 --max-size 2000"):
            outcome = cluster(f"g.bin {BUDGET} {options}")
            assert outcome, "the run was refused"
            cost, report = outcome
            seconds.append(cost.wall)
            sizes = [community["size"] for community in report["communities"]]
            figures = [f"{report['modularity']:.3f}", f"{cost.wall / seconds[0]:.1f}"]
            rows.append([name, options, report["k"], min(sizes), max(sizes), *figures])
        return rows

    draw("social-1M", seed)
    rows = rows_of("social-1M")
    if folder:
        must(sbm(f"import '{find(folder, 'cnr-2000')}' -o g.bin"))
        rows += rows_of("cnr-2000")
    header = ["graph", "limits", "K", "smallest", "largest", "modularity", "× the time without limits"]
    write_table("sizes", header, rows)


def main(folder: Path | None, seed: int, only: str | None) -> None:
    parts: dict[str, Callable[[], None]] = {
        "levels": lambda: levels(seed),
        "confidence": lambda: confidence(seed),
        "start": lambda: warm_start(seed),
        "known": lambda: known_labels(folder, seed),
        "sizes": lambda: size_limits(folder, seed),
    }
    for name, part in parts.items():
        if only in (None, name):
            part()
