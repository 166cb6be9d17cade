"""The installed Python package on two Dask workers, beside one machine. FOLDER has the graph cnr-2000."""

from __future__ import annotations

import os
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sbm_ooc
import sbm_ooc.dask
from common import MIB, WORKLOADS, generate, must, process_bytes, reset_peak, sbm, write_table
from distributed import Client, LocalCluster
from multilevel import draw

#: Memory is looked at this often.
SAMPLE_SECONDS = 0.01


def beside_one_machine(client: Any, name: str, truth: str | None, objective: Any, seed: int) -> list[Any]:
    results = [
        sbm_ooc.cluster(f"{name}.bin", objective=objective, seed=seed),
        sbm_ooc.dask.cluster(f"{name}.bin", client, objective=objective, seed=seed),
    ]
    scores = [sbm_ooc.score(result, truth, f"{name}.bin") for result in results]
    return [
        name,
        objective,
        f"{results[1].report['seconds'] / results[0].report['seconds']:.1f}",
        " / ".join(f"{score['modularity']:.4f}" for score in scores),
        " / ".join(f"{score['misclassified']:.3%}" for score in scores if truth),
    ]


@contextmanager
def added_bytes(processes: list[int]) -> Iterator[list[int]]:
    """The most that each process has added to its heap and stacks while the block ran.

    The kernel's own peak counts the libraries' code too, which can be dropped while idle and so hide growth.
    """
    before = [process_bytes("RssAnon", process) for process in processes]
    added = [0] * len(processes)
    ended = threading.Event()

    def sample() -> None:
        while not ended.wait(SAMPLE_SECONDS):
            for at, process in enumerate(processes):
                added[at] = max(added[at], process_bytes("RssAnon", process) - before[at])

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield added
    finally:
        ended.set()


def large(client: Any, seed: int) -> None:
    """Measures the time, traffic and memory of `social-10M`. The driver's memory includes the scheduler's."""
    reset_peak()
    client.run(reset_peak)
    with added_bytes([os.getpid(), *client.run(os.getpid).values()]) as added:
        report = sbm_ooc.dask.cluster("social-10M.bin", client, seed=seed, output="labels").report
    driver, *workers = (amount / MIB for amount in added)
    times = [f"{report[name]:.0f}" for name in ("seconds", "task_seconds", "driver_seconds")]
    serial = report["driver_seconds"] / (report["driver_seconds"] + report["task_seconds"])
    nmi = sbm_ooc.score("labels", "social-10M.truth")["nmi"]
    alone = sbm_ooc.cluster("social-10M.bin", seed=seed).report["seconds"]
    times.insert(1, f"{report['seconds'] / alone:.1f}")
    header = [
        "wall s",
        "× one machine's time",
        "tasks s",
        "driver s",
        "serial share",
        "driver added MiB",
        "worker added MiB",
        "NMI",
    ]
    write_table(
        "dask-large",
        header,
        [[*times, f"{serial:.0%}", f"{driver:.0f}", f"{max(workers):.0f}", f"{nmi:.3f}"]],
    )

    totals: dict[str, Counter[str]] = {}
    for batch in report["traffic"]:
        figures = {name: value for name, value in batch.items() if name != "step"}
        totals.setdefault(batch["step"], Counter()).update(figures | {"waves": 1})
    totals["**all**"] = sum(totals.values(), Counter[str]())
    sizes = ("broadcast_bytes", "reply_bytes", "shuffled_bytes")
    rows = [
        [step, total["waves"], total["tasks"], *(f"{total[name] / 1e6:,.0f}" for name in sizes)]
        for step, total in totals.items()
    ]
    header = ["step", "waves", "tasks", "MB to each worker", "MB to the driver", "MB left for other tasks"]
    write_table("traffic", header, rows, "scale.md")


def main(folder: Path | None, seed: int) -> None:
    warnings.simplefilter("ignore")
    generate(*WORKLOADS["easy"], f"--seed {seed}")
    Path("g.bin").rename("easy.bin")
    runs: list[tuple[str, str | None, str]] = [("easy", "truth.tsv", "sbm")]
    for name in ("social-1M", "social-10M"):
        draw(name, seed)
    runs += [("social-1M", "social-1M.truth", objective) for objective in ("sbm", "modularity")]
    if folder:
        must(sbm(f"import '{folder}/cnr-2000.edges.gz' -o cnr-2000.bin"))
        runs += [("cnr-2000", None, objective) for objective in ("sbm", "modularity")]

    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    )
    with local, Client(local) as client:
        # The workers import their libraries, which is no part of a task's memory.
        sbm_ooc.dask.cluster("easy.bin", client, output="warm")
        large(client, seed)
        rows = [beside_one_machine(client, *run, seed) for run in runs]
    write_table("dask", ["graph", "objective", "× one machine's time", "modularity", "misplaced"], rows)
