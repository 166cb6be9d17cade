"""Large inputs, pipes and threads. With --huge or --billions, instead, one graph that takes minutes."""

from __future__ import annotations

import json
import os
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

from common import MIB, Cost, generate, must, sbm, score, write_table

HEADER = ["run, in 64 MiB unless stated", "wall s", "ns an edge", "peak MiB", "result"]
JOB = "g.bin --budget 64MiB -o labels.tsv"
#: Runs that are compared are timed this often, in turn.
TURNS = 3


def shell(script: str) -> Cost:
    return must(["sh", "-c", script.replace("SBM", shlex.quote(sbm("")[0]))])


def row(name: str, cost: Cost, edges: float, result: str = "") -> list[Any]:
    return [name, f"{cost.wall:.1f}", f"{1e9 * cost.wall / edges:.0f}", f"{cost.peak / MIB:.0f}", result]


def typical(costs: Sequence[Cost]) -> Cost:
    """The median times and the highest peak."""
    return Cost(median(c.wall for c in costs), median(c.cpu for c in costs), max(c.peak for c in costs))


def errors() -> str:
    return f"{score()['misclassified']:.4%} misplaced"


def threads() -> list[list[Any]]:
    """Two separate runs at once show what a second core is worth on this machine."""
    alone = f"SBM {JOB} --threads 1"
    scripts = [alone, f"SBM {JOB} --threads 2", f"{alone} & {alone}; wait"]
    turns = [[shell(script) for script in scripts] for _ in range(TURNS)]
    one, two, both = map(typical, zip(*turns, strict=True))
    gain = f"{one.wall / two.wall:.2f} × one thread; two separate runs get {2 * one.wall / both.wall:.2f} ×"
    return [["n = 10M, two threads", "", "", f"{two.peak / MIB:.0f}", gain]]


def paper(seed: int) -> list[list[Any]]:
    """The paper's method and the default one, in turn on the same pipe."""
    generate(1_000_000, 2, 100, 9, f"--seed {seed}")
    methods = {"default method": "", "`--method paper --h 16`": "--method paper --h 16"}
    costs: dict[str, list[Cost]] = {name: [] for name in methods}
    results = {}
    for _ in range(TURNS):
        for name, options in methods.items():
            costs[name].append(shell(f"cat g.bin | SBM -k 2 --budget 64MiB {options} -o labels.tsv"))
            results[name] = errors()
    return [
        row(f"n = 1M, K = 2 given, degree 100, pipe, {name}", typical(costs[name]), 5e7, results[name])
        for name in methods
    ]


def large(seed: int) -> None:
    made = generate(1_000_000, 4, 40, 5, f"--seed {seed}")
    bits = 8 * Path("g.bin").stat().st_size / 4e7
    size = f"{40 / made.wall:.0f} million entries a second; {bits:.1f} bits an entry"
    rows = [
        row("generate `easy`", made, 2e7, size),
        row("`easy`, 8 MiB, K given", must(sbm("g.bin -k 4 --budget 8MiB -o labels.tsv")), 2e7, errors()),
    ]
    rows += paper(seed)
    generate(10_000_000, 4, 40, 5, f"--seed {seed}")
    rows.append(
        row("n = 10M, 80 MiB, K given", must(sbm("g.bin -k 4 --budget 80MiB -o labels.tsv")), 2e8, errors())
    )
    rows.append(
        row(
            "n = 10M, pipe, K given",
            shell("cat g.bin | SBM -k 4 --budget 64MiB -o labels.tsv"),
            2e8,
            errors(),
        )
    )
    rows += threads()
    model = f"-n 2M -k 2000 --degree 20 --power-law 2.5 --mixing 0.3 --seed {seed}"
    must(sbm(f"generate {model} --truth truth.tsv -o g.bin"))
    cost, quality = must(sbm(JOB)), score()
    rows.append(
        row("n = 2M, K = 2,000, power law", cost, 2e7, f"K = {quality['k']}, NMI {quality['nmi']:.3f}")
    )
    for edges in (10_000_000, 100_000_000):
        model = f"-n {edges // 10} -k 4 --degree 20 --ratio 5 --seed {seed}"
        shell(f"SBM generate {model} --format edges | sed 's/^/u/; s/\\t/,u/' > g.csv")
        rows.append(
            row(
                f"import {edges // 10**6}M edges with string ids",
                shell("ulimit -n 64; exec SBM import g.csv --budget 64MiB -o g.bin"),
                edges,
            )
        )
    Path("g.csv").unlink()
    write_table("scale", HEADER, rows)


def need_disk(gigabytes: int) -> None:
    if shutil.disk_usage(".").free < gigabytes * 1e9:
        raise SystemExit(f"this needs {gigabytes} GB of free disk; set TMPDIR")


def hundred_million(seed: int) -> None:
    need_disk(16)
    rows = []
    for name, nodes in [("n = 10M", 10_000_000), ("`huge`", 100_000_000)]:
        generate(nodes, 4, 40, 5, f"--seed {seed}")
        os.sync()
        cost = must(sbm(f"{JOB} --report report.json"))
        report = json.loads(Path("report.json").read_text())
        rows.append(row(name, cost, report["edges"], f"{errors()}, {report['passes']} passes"))
    write_table("huge", HEADER, rows)


def five_billion(seed: int) -> None:
    need_disk(20)
    rows = []
    for nodes in ("1M", "250M"):
        model = f"-n {nodes} -k 2 --degree 20 --ratio 9 --sizes 0.6,0.4 --seed {seed}"
        job = "--budget 1GiB --report report.json -o labels.tsv"
        cost = shell(f"SBM generate {model} --truth truth.tsv | SBM {job}")
        report = json.loads(Path("report.json").read_text())
        sizes = " and ".join(f"{community['size']:,}" for community in report["communities"])
        spent = [f"{cost.wall:.1f}", f"{report['memory']['peak_rss_bytes'] / MIB:.0f}"]
        rows.append([f"{report['nodes']:,}", f"{report['edges']:,}", *spent, sizes, errors()])
    write_table("billions", ["nodes", "edges", "wall s", "peak MiB", "communities", "result"], rows)


def main(huge: bool, billions: bool, seed: int) -> None:
    if huge:
        hundred_million(seed)
    elif billions:
        five_billion(seed)
    else:
        large(seed)
