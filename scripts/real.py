"""Real graphs, beside igraph's Leiden: real FOLDER... With --check, it fails if they fall behind.

Each FOLDER holds index.tsv, with the columns `graph`, `nodes` and `classes`, and perhaps `leiden_modularity`
and a `kind` that starts with "weighted". For each graph it holds NAME.edges[.gz], and NAME.truth unless
`classes` is empty. With --more, only the graphs that have classes are run, for a table of their own.
"""

from __future__ import annotations

import csv
from pathlib import Path
from statistics import mean
from typing import Any

from common import cluster, must, sbm, score, write_table
from peers import peer

Row = dict[str, Any]

#: Smaller graphs stay out of the means.
LEAST_NODES = 1000
#: More classes than this overlap, and cannot be compared with a partition.
MOST_CLASSES = 1000
#: For each table, how far each mean AMI must be above Leiden's.
LEADS = {
    "real": {"ami": 0.02, "best_ami": 0.04, "given_ami": 0.0},
    "more": {"ami": 0.015, "given_ami": 0.0},
}
#: How far one graph's AMI may be below Leiden's.
MOST_LAG = 0.05
#: The least share of Leiden's modularity.
LEAST_MODULARITY = 0.995

COLUMNS = {
    "ami": "AMI",
    "leiden_ami": "Leiden's",
    "best_ami": "best level",
    "given_ami": "given K",
    "ari": "ARI",
    "leiden_ari": "Leiden's",
    "modularity": "modularity",
    "leiden_q": "Leiden's",
}


def agreement(truth: Path, linked: set[str]) -> dict[str, Any]:
    """The scores of labels.tsv, over the labelled nodes that have an edge."""
    lines = Path("labels.tsv").read_text().splitlines(keepends=True)
    Path("linked.tsv").write_text("".join(line for line in lines if line.split()[0] in linked))
    return score(f"linked.tsv --truth '{truth}'")


def ours(options: str) -> dict[str, Any]:
    outcome = cluster(f"g.bin --budget 64MiB {options}")
    assert outcome, "the run was refused"
    return outcome[1]


def against_classes(truth: Path, classes: int) -> Row:
    """Scores Leiden's labels, which are in labels.tsv, and then our own."""
    linked = {end for line in Path("g.txt").read_text().splitlines() for end in line.split()[:2]}

    def ami(options: str) -> float:
        ours(options)
        return float(agreement(truth, linked)["ami"])

    leiden = agreement(truth, linked)
    report = ours("")
    untold = agreement(truth, linked)
    others = [level for level in range(len(report["levels"])) if level != report["level"]]
    return {
        "k": report["k"],
        "ami": untold["ami"],
        "ari": untold["ari"],
        "leiden_ami": leiden["ami"],
        "leiden_ari": leiden["ari"],
        "best_ami": max([untold["ami"], *(ami(f"--level {level}") for level in others)]),
        "given_ami": ami(f"-k {classes}"),
    }


def measured(folder: Path, entry: dict[str, str]) -> Row:
    name = entry["graph"]
    is_weighted = entry.get("kind", "").startswith("weighted")
    weight = "--weight 3" if is_weighted else ""
    must(sbm(f"import '{next(folder.glob(name + '.edges*'))}' {weight} -o g.bin"))
    must(sbm("export g.bin -o g.txt"))
    row: Row = {"graph": name, "classes": entry["classes"], "counts": False}
    row["modularity"] = ours("--objective modularity")["modularity"]
    must(peer("weighted_leiden" if is_weighted else "leiden", "g.txt", 0))
    row["leiden_q"] = score("labels.tsv --graph g.bin")["modularity"]
    row["share"] = row["modularity"] / max(row["leiden_q"], float(entry.get("leiden_modularity", 0)))
    if entry["classes"] and int(entry["classes"]) <= MOST_CLASSES:
        row |= against_classes(folder / f"{name}.truth", int(entry["classes"]))
        row["counts"] = int(entry["nodes"]) >= LEAST_NODES
    return row


def shortfalls(rows: list[Row], means: Row, leads: dict[str, float]) -> list[str]:
    found = [f"{row['graph']}: modularity" for row in rows if row["share"] < LEAST_MODULARITY]
    for row in rows:
        if row["counts"] and row["ami"] < row["leiden_ami"] - MOST_LAG:
            found.append(f"{row['graph']}: AMI")
    for name, lead in leads.items():
        if means[name] < means["leiden_ami"] + lead:
            found.append(f"mean {name}")
    return found


def cells(row: Row) -> list[Any]:
    facts = [row.get(name, "") for name in ("graph", "classes", "k")]
    return [*facts, *(f"{row[name]:.3f}" if name in row else "" for name in COLUMNS)]


def main(folders: list[Path], only_check: bool, more: bool) -> None:
    table = "more" if more else "real"
    rows = [
        measured(folder, entry)
        for folder in folders
        for entry in csv.DictReader((folder / "index.tsv").open(), delimiter="\t")
        if entry["classes"] or not more
    ]
    means: Row = {name: mean(row[name] for row in rows if row["counts"]) for name in COLUMNS}
    least = min(row["share"] for row in rows)
    print(f"real graphs: {means}; modularity is at least {least:.2%} of Leiden's")
    if not only_check:
        lines = [cells(row) for row in [*rows, {"graph": "**mean**", **means}]]
        write_table(table, ["graph", "classes", "K found", *COLUMNS.values()], lines)
    elif behind := shortfalls(rows, means, LEADS[table]):
        raise SystemExit(f"real graphs: behind Leiden in {', '.join(behind)}")
