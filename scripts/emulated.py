"""Checks that an emulated build reads the golden files, and gives the labels that the native build does.

Usage: emulated.py NATIVE EMULATOR... BINARY
"""

from __future__ import annotations

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import zoo
from common import ROOT, WORKLOADS

CORA = ROOT.parent / "shared/data/graphs/cora.edges"


def output(command: Sequence[str], *arguments: object) -> bytes:
    return subprocess.check_output([*command, *map(str, arguments), "--quiet"])


def graphs(native: Sequence[str]) -> list[Path]:
    """Writes the graphs to compare on. `many` takes the fast path, and `sparse` takes soft beliefs."""
    for name in ("many", "sparse"):
        n, k, degree, ratio = WORKLOADS[name]
        output(native, "generate", "-n", n, "-k", k, "--degree", degree, "--ratio", ratio, "-o", name)
    zoo.save("lfr-30", *zoo.WORKLOADS["lfr-30"](1))
    if not CORA.exists():
        print(f"SKIPPED: cora, since {CORA} is absent")
    return [path for path in (Path("many"), Path("sparse"), Path("lfr-30.txt"), CORA) if path.exists()]


def main(native: Sequence[str], emulated: Sequence[str]) -> None:
    golden = sorted(ROOT.glob("formats/golden/*.bin"))
    jobs: list[list[object]] = [["export", path] for path in golden]
    jobs += [["info", path, "--verify"] for path in golden]
    jobs += [[path, "--budget", "64MiB", "--confidence"] for path in graphs(native)]
    differing = 0
    for job in jobs:
        is_same = output(native, *job) == output(emulated, *job)
        print("same     " if is_same else "DIFFERENT", *job, flush=True)
        differing += not is_same
    sys.exit(1 if differing or not golden else 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main(sys.argv[1:2], sys.argv[2:])
