"""What the benchmark scripts share: the binary, measured runs, tables and plots."""

from __future__ import annotations

import csv
import ctypes
import functools
import gc
import json
import os
import platform
import re
import shlex
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FIGURES = ROOT / "docs" / "figures"
MIB = 1 << 20

#: The planted partitions: nodes, communities, mean degree and p/q.
WORKLOADS = {
    "easy": (1_000_000, 4, 40, 5),
    "many": (200_000, 20, 40, 20),
    "sparse": (200_000, 2, 10, 4),
    "faint": (200_000, 2, 5, 4),
}


@dataclass
class Cost:
    wall: float
    cpu: float
    peak: int


@functools.cache
def binary() -> str:
    """The release binary, built if need be, or the one that $SBM_OOC_BINARY names."""
    if built := os.environ.get("SBM_OOC_BINARY"):
        return built
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return str(ROOT / "target" / "release" / "sbm-ooc")


def sbm(arguments: str) -> list[str]:
    return [binary(), *shlex.split(arguments), "-q"]


def measure(command: Sequence[str], limit: float = 3600) -> Cost | None:
    """Runs `command` under GNU time. None means that it failed, or took more than `limit` seconds."""
    with tempfile.NamedTemporaryFile("r") as log:
        timed = ["timeout", str(limit), "/usr/bin/time", "-f", "%e %U %S %M", "-o", log.name, *command]
        if subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode:
            return None
        wall, user, system, peak = map(float, log.read().split())
    return Cost(wall, user + system, int(peak) * 1024)


def must(command: Sequence[str]) -> Cost:
    cost = measure(command)
    if cost is None:
        raise SystemExit(f"failed: {shlex.join(command)}")
    return cost


def generate(n: int, k: int, degree: float, ratio: float, more: str = "") -> Cost:
    """Writes g.bin and truth.tsv."""
    return must(
        sbm(f"generate -n {n} -k {k} --degree {degree} --ratio {ratio} --truth truth.tsv -o g.bin {more}")
    )


def score(arguments: str = "labels.tsv --truth truth.tsv") -> dict[str, Any]:
    return dict(json.loads(subprocess.check_output(sbm(f"score {arguments} --json"))))


def cluster(arguments: str) -> tuple[Cost, dict[str, Any]] | None:
    """Writes labels.tsv. Returns the cost and the report, or None if the run was refused."""
    cost = measure(sbm(f"{arguments} -o labels.tsv --report report.json"))
    return None if cost is None else (cost, json.loads(Path("report.json").read_text()))


def process_bytes(name: str, process: int | str = "self") -> int:
    """A process's resident memory as `VmRSS`, its anonymous part as `RssAnon`, or its peak as `VmHWM`."""
    return 1024 * int(Path(f"/proc/{process}/status").read_text().split(f"{name}:")[1].split()[0])


def reset_peak() -> int:
    """Lowers this process's peak to its resident memory, and returns that."""
    # Memory that is free but still resident would be used again, and hide what the next run adds.
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return process_bytes("VmRSS")


def hardware() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{os.cpu_count()} cores of {cpu[1] if cpu else platform.machine()}"


def write_csv(name: str, rows: list[dict[str, Any]]) -> None:
    with (FIGURES / name).open("w", newline="") as out:
        writer = csv.DictWriter(out, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def write_table(name: str, header: list[str], rows: list[list[Any]], file: str = "benchmarks.md") -> None:
    """Puts a table between the marks `<!-- name -->` and `<!-- end -->` in a `file` of docs/."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]]
    table, page = "\n".join([*lines, "", f"Measured on {hardware()}."]), ROOT / "docs" / file
    print(table)
    marked = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    page.write_text(marked.sub(lambda _: table + "\n", page.read_text(), count=1))


def figure(panels: int) -> tuple[Any, Any]:
    import matplotlib

    matplotlib.use("svg")
    import matplotlib.pyplot as plt

    plt.rcParams.update(
        {
            "svg.fonttype": "none",
            "svg.hashsalt": "",
            "axes.grid": True,
            "grid.alpha": 0.3,
            "legend.fontsize": 8,
        }
    )
    drawing, axes = plt.subplots(
        1, panels, figsize=(1 + 4.6 * panels, 4.2), layout="constrained", squeeze=False
    )
    return drawing, axes[0]


def save(drawing: Any, name: str) -> None:
    drawing.savefig(FIGURES / name, metadata={"Date": None, "Creator": None})
