"""Builds the committed code with cargo and with pip, and runs the main job outside the checkout."""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

from common import ROOT, must, write_table

MAIN_JOB = '"$0" generate -n 100k -k 4 --degree 40 --ratio 5 -q | "$0" --budget 64MiB -q | cut -f 2 | sort -u'


def check(command: str) -> None:
    labels = subprocess.check_output(["sh", "-c", MAIN_JOB, Path(command).resolve()], text=True).split()
    if labels != ["0", "1", "2", "3"]:
        raise SystemExit(f"{command} found the communities {labels}")


def main() -> None:
    for name in ("SBM_OOC_BINARY", "CARGO_TARGET_DIR", "PYTHONPATH"):
        os.environ.pop(name, None)
    url = ROOT.as_uri()
    must(["git", "clone", url, "clone"])
    must(["cargo", "fetch", "--manifest-path", "clone/Cargo.toml"])
    must([sys.executable, "-m", "venv", "venv"])
    must(["venv/bin/pip", "install", "numpy", "nanoarrow"])
    costs = {
        "`cargo build --release`": must(
            ["cargo", "build", "--release", "--manifest-path", "clone/Cargo.toml"]
        ),
        "`pip install git+URL`": must(["venv/bin/pip", "install", "--no-cache-dir", f"git+{url}"]),
    }
    check("clone/target/release/sbm-ooc")
    check("venv/bin/sbm-ooc")
    must(
        [
            "venv/bin/python",
            "-c",
            "import sbm_ooc as s; s.generate('g', 9999, 4, 40, 5); assert s.cluster('g').k == 4",
        ]
    )
    rows = [[name, f"{cost.cpu:.0f}", f"{cost.wall:.0f}"] for name, cost in costs.items()]
    write_table("install", ["command", "CPU s", "wall s"], rows)
