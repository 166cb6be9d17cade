"""Real graphs, beside the peers: real FOLDER. With --check, only against the figures in its index.

FOLDER holds index.tsv, with the columns `graph`, `nodes` and `classes`, and NAME.edges[.gz] and
NAME.truth for each graph.
"""

from __future__ import annotations

import csv
from pathlib import Path
from statistics import mean
from typing import Any

from common import cluster, measure, must, sbm, score, write_table
from peers import peer

#: Smaller graphs, and those with more classes than this, stay out of the means.
LEAST_NODES, MOST_CLASSES = 100, 1000


def nmi(truth: Path) -> float:
    """NMI over the labelled nodes that have an edge."""
    linked = set(Path("g.txt").read_text().split())
    lines = Path("labels.tsv").read_text().splitlines(keepends=True)
    Path("linked.tsv").write_text("".join(line for line in lines if line.split()[0] in linked))
    return float(score(f"linked.tsv --truth '{truth}'")["nmi"])


def ours(options: str) -> dict[str, Any]:
    outcome = cluster(f"g.txt {options}")
    assert outcome, "the run was refused"
    return outcome[1]


def check(rows: list[dict[str, Any]]) -> None:
    means = {
        name: mean(float(row[name]) for row in rows if row["counts"])
        for name in ("given", "spectral_k_nmi", "free", "leiden_nmi")
    }
    worst = min(row["modularity"] / float(row["leiden_modularity"]) for row in rows)
    print(f"real graphs: {means}; modularity is at least {worst:.1%} of Leiden's")
    if means["given"] < means["spectral_k_nmi"] or means["free"] < means["leiden_nmi"] or worst < 0.995:
        raise SystemExit("real graphs: below the peers")


def main(folder: Path, only_check: bool) -> None:
    rows: list[dict[str, Any]] = list(csv.DictReader((folder / "index.tsv").open(), delimiter="\t"))
    for row in rows:
        name, k = row["graph"], int(row["classes"])
        truth, row["counts"] = (
            folder / f"{name}.truth",
            int(row["nodes"]) >= LEAST_NODES and k <= MOST_CLASSES,
        )
        must(sbm(f"export '{next(folder.glob(name + '.edges*'))}' -o g.txt"))
        report = ours("--objective modularity --budget 16MiB")
        row["modularity"], row["seconds"] = report["modularity"], report["seconds"]
        if k <= MOST_CLASSES:
            ours(f"-k {k} --budget 16MiB")
            row["given"] = nmi(truth)
            row["k"], row["free"] = ours("--budget 16MiB")["k"], nmi(truth)
        if not only_check:
            row["leiden_seconds"] = must(peer("leiden", "g.txt", k)).wall
            row["leiden_q"] = score("labels.tsv --graph g.txt")["modularity"]
            if k <= MOST_CLASSES:
                row["leiden"] = nmi(truth)
                row["spectral"] = nmi(truth) if measure(peer("spectral", "g.txt", k), 100) else 0.0
    if only_check:
        return check(rows)
    names = {
        "given": "NMI given K",
        "spectral": "scikit-network",
        "free": "NMI untold",
        "leiden": "Leiden",
        "modularity": "modularity",
        "leiden_q": "Leiden's",
    }
    table = [
        [
            row["graph"],
            row["classes"],
            row.get("k", ""),
            *(f"{row[name]:.3f}" if name in row else "" for name in names),
            f"{row['seconds']:.2f}",
            f"{row['leiden_seconds']:.2f}",
        ]
        for row in rows
    ]
    table.append(
        [
            "**mean**",
            "",
            "",
            *(f"{mean(row[name] for row in rows if row['counts']):.3f}" for name in names),
            "",
            "",
        ]
    )
    write_table("real", ["graph", "classes", "K found", *names.values(), "its seconds", "Leiden's"], table)
