"""Error on the named workloads, against the budget, and against the signal beside the floor."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from common import MIB, WORKLOADS, cluster, figure, generate, save, score, write_table

SEEDS = range(1, 6)


def floor(degree: float, ratio: float) -> float:
    """What belief propagation misplaces in two equal communities as n grows, by population dynamics."""
    random, size, contrast = np.random.default_rng(0), 200_000, (ratio - 1) / (ratio + 1)
    fields, errors = np.full(size, 3.0), []
    for _ in range(60):
        owners = np.repeat(np.arange(size), random.poisson(degree, size))
        signs = np.where(random.random(len(owners)) < (1 + contrast) / 2, 1, -1)
        messages = np.arctanh(contrast * np.tanh(fields))[random.integers(size, size=len(owners))]
        fields = np.bincount(owners, signs * messages, size).astype(float)
        errors.append(np.mean(fields < 0) + np.mean(fields == 0) / 2)
    return float(np.mean(errors[30:]))


def table() -> None:
    rows = []
    for name, (n, k, degree, ratio) in WORKLOADS.items():
        settings = [("", 32)] if name == "faint" else [(f"-k {k}", 8), ("", 16)]
        runs: list[list[Any]] = [[] for _ in settings]
        for seed in SEEDS:
            generate(n, k, degree, ratio, f"--seed {seed}")
            for results, (given, budget) in zip(runs, settings, strict=True):
                outcome = cluster(f"g.bin {given} --budget {budget}MiB")
                assert outcome, "the run was refused"
                results.append((score()["misclassified"], outcome[1]["k"], outcome[0].peak / MIB))
        for results, (given, budget) in zip(runs, settings, strict=True):
            errors, found, peaks = zip(*results, strict=True)
            told = "given" if given else f"found {', '.join(map(str, sorted(set(found))))}"
            best = f"{floor(degree, ratio):.2%}" if k == 2 else ""
            rows.append(
                [
                    name,
                    told,
                    budget,
                    f"{max(peaks):.1f}",
                    f"{np.mean(errors):.4%}",
                    f"{max(errors):.4%}",
                    best,
                ]
            )
    write_table(
        "accuracy", ["graph", "K", "budget MiB", "peak MiB", "misplaced, mean", "worst", "floor"], rows
    )


def main() -> None:
    table()
    drawing, (by_budget, by_signal) = figure(2)
    for colour, name in enumerate(["easy", "sparse", "faint"]):
        generate(*WORKLOADS[name], "--seed 1")
        for style, more, label in [("o-", "", "file"), ("s:", "--passes 1", "one pass")]:
            runs = (
                budget
                for budget in (7, 8, 10, 12, 16, 32, 64)
                if cluster(f"g.bin -k {WORKLOADS[name][1]} --budget {budget}MiB {more}")
            )
            budgets, errors = zip(*((budget, score()["misclassified"]) for budget in runs), strict=True)
            by_budget.loglog(budgets, errors, style, color=f"C{colour}", label=f"{name}, {label}")
    by_budget.set(title="Error against budget, K given", xlabel="budget, MiB", ylabel="share misplaced")
    by_budget.set_xticks([8, 16, 32, 64], ["8", "16", "32", "64"])
    by_budget.set_xticks([], minor=True)
    by_budget.legend(ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.16))

    signals, ours, floors = [0.8, 1.1, 1.3, 1.6, 2, 2.5, 3, 4, 5], [], []
    for signal in signals:
        contrast = math.sqrt(signal / 10)
        generate(200_000, 2, 10, ratio := (1 + contrast) / (1 - contrast), "--seed 1")
        cluster("g.bin --budget 32MiB")
        ours.append(score()["misclassified"])
        floors.append(floor(10, ratio))
    by_signal.plot(signals, floors, "k--", label="floor: belief propagation with the true parameters")
    by_signal.plot(signals, ours, "o", label="sbm-ooc, 32 MiB, K not given")
    by_signal.set(title="n = 200,000, K = 2, degree 10", xlabel="signal, λ²/d", ylabel="share misplaced")
    by_signal.legend()
    save(drawing, "accuracy.svg")
