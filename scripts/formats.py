"""Checks the counts of public files: FOLDER/index.tsv has `file`, `nodes` and `undirected_simple_edges`."""

from __future__ import annotations

import csv
import json
import subprocess
from pathlib import Path

from common import sbm


def main(folder: Path) -> None:
    rows, wrong = list(csv.DictReader((folder / "index.tsv").open(), delimiter="\t")), []
    for row in rows:
        run = subprocess.run(sbm(f"info '{folder / row['file']}' --json --verify"), capture_output=True)
        info = json.loads(run.stdout or "{}")
        found = ["error"] * 2 if run.returncode == 1 else [str(info.get(name)) for name in ("nodes", "edges")]
        if found != [row["nodes"], row["undirected_simple_edges"]]:
            wrong.append(f"{row['file']} gives {found}")
    print(f"public files: {len(rows) - len(wrong)} passed, {len(wrong)} failed")
    if wrong:
        raise SystemExit("\n".join(wrong))
