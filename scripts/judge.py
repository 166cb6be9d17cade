"""How good the default is on many graphs: judge wild FIRST LAST, or judge corpus FOLDER.

It prints each graph that goes wrong, and then the totals. With --check, it fails if a promise of the manual
is broken. FOLDER holds NAME.edges.gz for each `graph` of its index.tsv, which gives `leiden_modularity` too.
"""

from __future__ import annotations

import csv
import json
import subprocess
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import wild
from common import sbm, write_table
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score
from zoo import Array

#: The faults that the manual promises against, on any graph.
PROMISES = ["negative modularity", "joins components", "disconnected", "clear and unstable"]


def run(edges: Array, weights: Array | None = None, options: str = "") -> tuple[dict[str, Any], Array]:
    """The report, and a label for each node. A node that is left out, or gets -1, is alone."""
    wild.save("g", wild.Wild("", edges, weights, np.zeros(0, int)))
    weight = "" if weights is None else "--weight 3"
    command = sbm(f"g.txt --header no --budget 64MiB --report report.json {weight} {options}")
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"status {done.returncode}: {done.stderr.strip()}")
    rows = np.array(done.stdout.split(), np.int64).reshape(-1, 2)
    rows = rows[rows[:, 1] >= 0]
    labels = -1 - np.arange(edges.max() + 1)
    labels[rows[:, 0]] = rows[:, 1]
    return json.loads(Path("report.json").read_text()), np.unique(labels, return_inverse=True)[1]


def fit(truth: Array, labels: Array) -> float:
    """B-cubed F: the harmonic mean of the nodes' precision and recall, for any number of communities."""
    _, cell, counts = np.unique(truth * (labels.max() + 1) + labels, return_inverse=True, return_counts=True)
    precision = (counts[cell] / np.bincount(labels)[labels]).mean()
    recall = (counts[cell] / np.bincount(truth)[truth]).mean()
    return float(2 * precision * recall / (precision + recall))


def modularity(edges: Array, labels: Array) -> float:
    ends = labels[edges]
    return float((ends[:, 0] == ends[:, 1]).mean() - ((np.bincount(ends.ravel()) / ends.size) ** 2).sum())


def components(edges: Array, n: int) -> Array:
    matrix = sp.coo_matrix((np.ones(len(edges)), edges.T), shape=(n, n))
    return np.asarray(connected_components(matrix, directed=False)[1])


def judge_wild(seeds: range) -> dict[str, Any]:
    """The default beside the product's own modularity objective."""
    totals: Counter[str] = Counter()
    scores = []
    for seed in seeds:
        graph = wild.draw(seed)
        linked = np.unique(graph.edges)
        report, labels = run(graph.edges, graph.weights)
        plain = run(graph.edges, graph.weights, "--objective modularity")[1]
        ours, theirs = (fit(graph.truth[linked], found[linked]) for found in (labels, plain))
        is_clear = report["verdict"] == "clear"
        faults = {
            "clear and wrong": is_clear and ours < 0.5,
            "0.1 behind": ours < theirs - 0.1,
            "0.25 behind": ours < theirs - 0.25,
        }
        if any(faults.values()):
            print(f"{seed} {graph.about}: {ours:.2f} against {theirs:.2f}, {report['verdict']}")
        totals.update({"graphs": 1, "clear": int(is_clear), **{key: int(at) for key, at in faults.items()}})
        scores.append((ours, theirs))
    ours, theirs = np.mean(scores, axis=0).round(3).tolist()
    return {**totals, "F": ours, "F under modularity": theirs}


def judge_corpus(folder: Path) -> dict[str, Any]:
    """What must hold on a real graph whose classes nobody knows."""
    totals: Counter[str] = Counter()
    for row in csv.DictReader((folder / "index.tsv").open(), delimiter="\t"):
        ends = np.loadtxt(folder / f"{row['graph']}.edges.gz", dtype=np.int64)
        edges = np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
        report, labels = run(edges)
        again = run(edges, options="--seed 1")[1]
        found, leiden = modularity(edges, labels), float(row["leiden_modularity"])
        inside = edges[labels[edges[:, 0]] == labels[edges[:, 1]]]
        with_components = np.unique(np.c_[labels, components(edges, len(labels))], axis=0)
        faults = {
            "negative modularity": found < -1e-9,
            "joins components": len(with_components) > labels.max() + 1,
            "disconnected": components(inside, len(labels)).max() > labels.max(),
            "clear and unstable": report["verdict"] == "clear" and adjusted_rand_score(labels, again) < 0.5,
            "under half of Leiden's modularity": found < leiden / 2,
        }
        if wrong := ", ".join(key for key, at in faults.items() if at):
            print(f"{row['graph']}: {report['verdict']}, {found:.2f} against {leiden:.2f}: {wrong}")
        totals.update({"graphs": 1, **{key: int(at) for key, at in faults.items()}})
    return dict(totals)


def main(job: str, only_check: bool, folder: Path | None = None, first: int = 0, last: int = 0) -> None:
    totals = judge_corpus(folder) if folder else judge_wild(range(first, last + 1))
    if not only_check:
        write_table(job, list(totals), [list(totals.values())])
    elif broken := [promise for promise in PROMISES if totals.get(promise)]:
        raise SystemExit(f"{job}: {', '.join(broken)}")
    else:
        print(f"{job}: {totals}")
