"""Memory against n, beside the M of Theorems 5 and 6."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from common import MIB, cluster, figure, generate, save, score, write_csv, write_table

METHODS = ["paper", "auto"]
OFFLINE_H = 16
#: An online working set is sufficient if at most this share is misplaced.
MOST_ERRORS = 0.02


def run(mode: str, method: str, n: int, h: float, more: str = "") -> dict[str, Any] | None:
    outcome = cluster(f"g.bin --method {method} -k 2 --h {h} {more}")
    if outcome is None:
        return None
    cost, theory = outcome[0], outcome[1]["theory"]
    sizes = {"m": theory["m_bits"] // 8, "working_set": theory["working_set_bits"] // 8, "rss": cost.peak}
    return {
        "mode": mode,
        "method": method,
        "n": n,
        "h": round(h, 4),
        **sizes,
        "misplaced": score()["misclassified"],
    }


def offline(n: int) -> list[dict[str, Any]]:
    """Degree (ln n)², a fixed h, and the T = 12·n/min(d, n^(1/3)) columns that Theorem 5 asks for."""
    degree = math.log(n) ** 2
    generate(n, 2, degree, 9, f"--columns {round(12 * n / min(degree, n ** (1 / 3)))}")
    return [row for method in METHODS if (row := run("offline", method, n, OFFLINE_H))]


def online(n: int) -> list[dict[str, Any]]:
    """Degree √n, and the least h that is sufficient over the first 20,000 columns, to within 19%."""
    generate(n, 2, math.sqrt(n), 9, "--columns 20000")
    rows = []
    for method in METHODS:
        # Too large an h can fail as well, so the search goes on until four in a row have after a success.
        least, failures = None, 0
        h = (300 / n ** (1 / 3) if method == "paper" else 80 / math.sqrt(n)) * math.log(n)
        while failures < (4 if least else 30):
            row = run("online", method, n, h, "--online")
            least, failures = (row, 0) if row and row["misplaced"] <= MOST_ERRORS else (least, failures + 1)
            h /= 2**0.25
        rows += [least] if least else []
    return rows


def slope(rows: list[dict[str, Any]], name: str) -> float:
    return float(np.polyfit(np.log([row["n"] for row in rows]), np.log([row[name] for row in rows]), 1)[0])


def main() -> None:
    rows = [row for n in (100_000, 316_000, 1_000_000, 3_160_000, 10_000_000) for row in offline(n)]
    rows += [row for n in (62_500, 250_000, 1_000_000, 4_000_000) for row in online(n)]
    write_csv("memory.csv", rows)
    drawing, axes = figure(2)
    titles = {
        "offline": f"Offline: degree (ln n)², h = {OFFLINE_H}",
        "online": "Online: degree √n, least h for 2% misplaced",
    }
    table = []
    for axis, (mode, title) in zip(axes, titles.items(), strict=True):
        for colour, method in enumerate(METHODS):
            own = [row for row in rows if (row["mode"], row["method"]) == (mode, method)]
            for name, label, style in [
                ("rss", "peak RSS", "s:"),
                ("working_set", "working set", "o-"),
                ("m", "M", "--"),
            ]:
                points = [row["n"] for row in own], [row[name] / MIB for row in own]
                axis.loglog(
                    *points,
                    style,
                    color=f"C{colour}",
                    label=f"{method}: {label}, slope {slope(own, name):.2f}",
                )
            ratios = [row["working_set"] / row["m"] for row in own]
            worst = max(row["misplaced"] for row in own)
            table.append(
                [
                    mode,
                    method,
                    f"{slope(own, 'working_set'):.2f}",
                    f"{min(ratios):.2f} to {max(ratios):.2f}",
                    f"{worst:.2%}",
                ]
            )
        axis.set(title=title, xlabel="nodes, n", ylabel="MiB")
        axis.legend(ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    write_table(
        "memory", ["mode", "method", "slope of the working set", "working set / M", "most misplaced"], table
    )
    save(drawing, "memory.svg")
