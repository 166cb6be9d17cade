"""Error against the share of columns read, for green and red nodes."""

from __future__ import annotations

import numpy as np
from common import cluster, figure, generate, must, save, sbm, score, write_csv

N, DEGREE, RATIO = 200_000, 50, 9


def red_errors(green: int) -> float:
    """The share of the red nodes that an offline run misplaces, those without a label included."""
    must(sbm(f"g.bin -k 2 --online --columns {green} -o green.tsv"))
    red = np.ones(N, dtype=bool)
    red[np.loadtxt("green.tsv", dtype=int, ndmin=2)[:, 0]] = False
    labels, truth = (np.loadtxt(name, dtype=int)[red, 1] for name in ("labels.tsv", "truth.tsv"))
    return 1 - max(float(np.mean(labels == truth)), float(np.mean(labels == 1 - truth)))


def main() -> None:
    generate(N, 2, DEGREE, RATIO, "--columns 40%")
    rows = []
    drawing, axes = figure(2)
    signal = DEGREE * ((RATIO - 1) / (RATIO + 1)) ** 2
    for axis, method in zip(axes, ["paper", "auto"], strict=True):
        shares, greens, reds = np.geomspace(2e-4, 0.4, 15), [], []
        for share in shares:
            options = f"g.bin -k 2 --method {method} --columns {round(share * N)}"
            cluster(f"{options} --online")
            greens.append(score()["misclassified"])
            cluster(options)
            reds.append(red_errors(round(share * N)))
            rows.append({"method": method, "gamma": round(share, 6), "green": greens[-1], "red": reds[-1]})
        axis.semilogx(shares, greens, "o-", color="tab:green", label="green nodes")
        axis.semilogx(shares, reds, "s-", color="tab:red", label="red nodes, unlabelled ones included")
        axis.axvline(signal**-2, color="tab:green", linestyle="--", label="Theorem 1 and 2(i): γ·s² = 1")
        axis.axvline(1 / signal, color="tab:red", linestyle="--", label="Theorem 2(ii): γ·s = 1")
        axis.set(title=f"--method {method}", xlabel="share of the columns read, γ", ylabel="share misplaced")
        axis.legend(ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    write_csv("gamma.csv", rows)
    save(drawing, "gamma.svg")
