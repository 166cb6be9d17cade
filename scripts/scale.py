"""Large inputs and threads. With --huge, instead, 100 million nodes, which takes 15 GB of disk."""

from __future__ import annotations

import json
import shlex
import shutil
from pathlib import Path
from statistics import median
from typing import Any

from common import MIB, Cost, generate, must, sbm, score, write_table

HEADER = ["run, in 64 MiB unless stated", "wall s", "ns an edge", "peak MiB", "result"]
JOB = "g.bin --budget 64MiB -o labels.tsv"


def shell(script: str) -> Cost:
    return must(["sh", "-c", script.replace("SBM", shlex.quote(sbm("")[0]))])


def row(name: str, cost: Cost, edges: float, result: str = "") -> list[Any]:
    return [name, f"{cost.wall:.1f}", f"{1e9 * cost.wall / edges:.0f}", f"{cost.peak / MIB:.0f}", result]


def errors() -> str:
    return f"{score()['misclassified']:.4%} misplaced"


def threads() -> list[list[Any]]:
    """Two separate runs at once show what a second core is worth on this machine."""
    alone = f"SBM {JOB} --threads 1"
    scripts = [alone, f"SBM {JOB} --threads 2", f"{alone} & {alone}; wait"]
    turns = [[shell(script) for script in scripts] for _ in range(3)]
    one, two, both = (
        Cost(median(c.wall for c in costs), 0, max(c.peak for c in costs))
        for costs in zip(*turns, strict=True)
    )
    gain = f"{one.wall / two.wall:.2f} × one thread; two separate runs get {2 * one.wall / both.wall:.2f} ×"
    return [row("n = 10M, one thread", one, 2e8), row("n = 10M, two threads", two, 2e8, gain)]


def large() -> None:
    made = generate(1_000_000, 4, 40, 5)
    bits = 8 * Path("g.bin").stat().st_size / 4e7
    size = f"{40 / made.wall:.0f} million entries a second; {bits:.1f} bits an entry"
    rows = [
        row("generate `easy`", made, 2e7, size),
        row("`easy`, 8 MiB, K given", must(sbm("g.bin -k 4 --budget 8MiB -o labels.tsv")), 2e7, errors()),
    ]
    generate(10_000_000, 4, 40, 5)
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
    must(sbm("generate -n 2M -k 2000 --degree 20 --power-law 2.5 --mixing 0.3 --truth truth.tsv -o g.bin"))
    cost, quality = must(sbm(JOB)), score()
    rows.append(
        row("n = 2M, K = 2,000, power law", cost, 2e7, f"K = {quality['k']}, NMI {quality['nmi']:.3f}")
    )
    for edges in (10_000_000, 100_000_000):
        model = f"-n {edges // 10} -k 4 --degree 20 --ratio 5"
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


def main(huge: bool) -> None:
    if not huge:
        return large()
    if shutil.disk_usage(".").free < 16e9:
        raise SystemExit("--huge needs 16 GB of free disk; set TMPDIR")
    generate(100_000_000, 4, 40, 5)
    cost = must(sbm(f"{JOB} --report report.json"))
    passes = json.loads(Path("report.json").read_text())["passes"]
    write_table("huge", HEADER, [row("`huge`", cost, 2e9, f"{errors()}, {passes} passes")])
