"""The multilevel method beside the fastest peers, and in budgets far below its graphs.

FOLDER holds NAME.edges[.gz] for each real graph. With --huge, instead, 100 million nodes.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any

from common import MIB, ROOT, cluster, must, sbm, score, write_table
from peer import read_matrix

#: Each tool is run this often on a graph, in turn with the others, and the median time counts.
TURNS = 5
MODULARITY = "--objective modularity"


def draw(name: str, seed: int) -> None:
    """Writes NAME.txt, NAME.truth and NAME.bin."""
    subprocess.run([sys.executable, ROOT / "scripts" / "zoo.py", name, str(seed)], check=True)
    must(sbm(f"import {name}.txt -o {name}.bin"))


def wall(*jobs: str) -> float:
    """The seconds until all of some whole processes, started together, have ended."""
    started = time.perf_counter()
    running = [subprocess.Popen(sbm(f"{job} -o labels{at}.tsv")) for at, job in enumerate(jobs)]
    if any([process.wait() for process in running]):
        raise SystemExit(f"failed: {jobs}")
    return time.perf_counter() - started


def peers_of(name: str) -> dict[str, Callable[[], tuple[float, float]]]:
    """For each peer, a function that clusters NAME.bin from memory, and gives seconds and modularity."""
    import cluster_libreville
    import networkit as nk

    nk.setNumberOfThreads(2)
    must(sbm(f"export {name}.bin -o g.txt"))
    graph = nk.graphio.EdgeListReader("\t", 0, continuous=False).read("g.txt")
    matrix = read_matrix("g.txt")

    def by_networkit(method: Any, **options: Any) -> tuple[float, float]:
        started = time.perf_counter()
        partition = method(graph, **options).run().getPartition()
        return time.perf_counter() - started, nk.community.Modularity().getQuality(partition, graph)

    def by_libreville() -> tuple[float, float]:
        started = time.perf_counter()
        options = {"n_iterations": 1, "threads": 2, "check_symmetry": False, "return_info": True}
        _, facts = cluster_libreville.leiden(matrix, **options)
        return time.perf_counter() - started, facts["modularity"]

    return {
        "ParallelLeiden": lambda: by_networkit(nk.community.ParallelLeiden, iterations=1),
        "PLM": lambda: by_networkit(nk.community.PLM, refine=True),
        "libreville": by_libreville,
    }


def speed_row(name: str, seed: int) -> tuple[list[str], float]:
    """The row for NAME.bin, and how many times faster than the fastest peer we are."""
    peers = peers_of(name)
    runs: dict[str, list[tuple[float, float]]] = {tool: [] for tool in [*peers, "ours"]}
    defaults = []
    for turn in range(TURNS):
        for tool, run in peers.items():
            runs[tool].append(run())
        job = f"{name}.bin --budget 64MiB --threads 2 --seed {TURNS * seed + turn}"
        defaults.append(wall(job))
        seconds = wall(f"{job} {MODULARITY}")
        runs["ours"].append((seconds, score(f"labels0.tsv --graph {name}.bin")["modularity"]))
    times = {tool: median(run[0] for run in turns) for tool, turns in runs.items()}
    cells = [f"{times[tool]:.2f} ({mean(run[1] for run in turns):.4f})" for tool, turns in runs.items()]
    gain = min(times[tool] for tool in peers) / times["ours"]
    default = f"{median(defaults):.2f} ({median(defaults) / times['ours']:.1f} ×)"
    return [name, *cells, f"{gain:.1f}", default], gain


def speed(names: list[str], seed: int) -> None:
    rows, gains = zip(*(speed_row(name, seed) for name in names), strict=True)
    last = ["**geometric mean**", "", "", "", "", f"{geometric_mean(gains):.1f}", ""]
    header = ["graph", "ParallelLeiden", "PLM", "libreville", "ours", "× faster", "default objective s"]
    write_table("speed", header, [*rows, last])


def budget_row(name: str, mebibytes: int, options: str) -> list[Any]:
    job = f"{name}.bin --budget {mebibytes}MiB {options}"
    path = json.loads(subprocess.check_output(sbm(f"plan {job} --json")))["path"]
    outcome = cluster(f"{job} --threads 2")
    assert outcome, "the run was refused"
    cost, report = outcome
    nmi = score(f"labels.tsv --truth {name}.truth")["nmi"]
    quality = f"NMI {nmi:.3f}" if not options else f"modularity {report['modularity']:.4f}"
    spent = [f"{cost.wall:.1f}", f"{1e9 * cost.wall / report['edges']:.0f}", f"{cost.peak / MIB:.0f}"]
    return [name, mebibytes, path.removeprefix("multilevel, "), *spent, report["k"], quality]


def budgets(seed: int) -> None:
    draw("social-10M", seed)
    model = f"-n 300k -k 1000 --degree 8 --mixing 0.2 --seed {seed}"
    must(sbm(f"generate {model} --truth thousand.truth -o thousand.bin"))
    runs = [
        *(("thousand", mebibytes, MODULARITY) for mebibytes in (7, 9, 32, 1024)),
        *(("social-1M", mebibytes, MODULARITY) for mebibytes in (8, 16, 1024)),
        *(("social-10M", mebibytes, MODULARITY) for mebibytes in (16, 32, 64, 1024)),
        *(("social-10M", mebibytes, "") for mebibytes in (32, 64)),
    ]
    header = ["graph", "budget MiB", "path", "wall s", "ns an edge", "peak MiB", "K", "result"]
    write_table("budgets", header, [budget_row(*run) for run in runs])


def threads(names: list[str]) -> None:
    """Two separate runs at once show what a second core is worth on this machine."""
    rows = []
    for name in names:
        job = f"{name}.bin --budget 64MiB {MODULARITY} --threads"
        turns = [[wall(f"{job} 1"), wall(f"{job} 2"), wall(f"{job} 1", f"{job} 1")] for _ in range(TURNS)]
        one, two, both = (median(times) for times in zip(*turns, strict=True))
        rows.append([name, f"{one / two:.2f}", f"{2 * one / both:.2f}", f"{both / 2 / two:.0%}"])
    header = [
        "graph",
        "two threads, × faster than one",
        "two runs at once, × the work of one",
        "share of that gain",
    ]
    write_table("threads", header, rows)


def hundred_million(seed: int) -> None:
    if shutil.disk_usage(".").free < 40e9:
        raise SystemExit("--huge needs 40 GB of free disk; set TMPDIR")
    model = f"-n 100M -k 100000 --degree 16 --mixing 0.3 --power-law 2.5 --seed {seed}"
    made = must(sbm(f"generate {model} --truth truth.tsv -o g.bin"))
    os.sync()

    # Temporary files have no names, so they are measured by what the disk loses.
    used = [shutil.disk_usage(".").used]
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(1):
            used.append(shutil.disk_usage(".").used)

    threading.Thread(target=watch, daemon=True).start()
    cost = must(sbm("g.bin --budget 128MiB --threads 2 --temp-dir . -o labels.tsv"))
    finished.set()
    quality = score()
    header = ["generate s", "file GB", "cluster s", "peak MiB", "temporary GB", "K", "NMI"]
    sizes = [f"{size / 1e9:.1f}" for size in (Path("g.bin").stat().st_size, max(used) - used[0])]
    spent = [f"{made.wall:.0f}", sizes[0], f"{cost.wall:.0f}", f"{cost.peak / MIB:.0f}", sizes[1]]
    write_table("hundred-million", header, [[*spent, quality["k"], f"{quality['nmi']:.4f}"]])


def main(folder: Path | None, huge: bool, only_speed: bool, seed: int) -> None:
    if huge:
        return hundred_million(seed)
    names = []
    for path in sorted(folder.glob("*.edges*")) if folder else []:
        names.append(path.name.split(".")[0])
        must(sbm(f"import '{path}' -o {names[-1]}.bin"))
    for name in ("dense", "social-1M"):
        draw(name, seed)
    speed([*names, "dense", "social-1M"], seed)
    if only_speed:
        return None
    budgets(seed)
    threads([*names[:1], "social-1M", "social-10M"])
