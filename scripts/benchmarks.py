"""Runs one benchmark in a scratch folder. `scripts/bench` installs what they need, and calls this."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import tempfile
from pathlib import Path


def absolute(path: str) -> Path:
    return Path(path).resolve()


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description="Rewrites a table or a plot in docs/.")
    names = parser.add_subparsers(dest="name", required=True)
    for name, about in [
        ("accuracy", "error"),
        ("memory", "memory against n"),
        ("gamma", "error against γ"),
        ("readers", "import time and memory for each format"),
        ("install", "the processor time of pip beside cargo's"),
    ]:
        names.add_parser(name, help=about)
    for name, about in [("python_package", "tables, matrices and AnnData"), ("dask_cluster", "two workers")]:
        package = names.add_parser(name, help=about)
        package.add_argument("folder", nargs="?", type=absolute)
        package.add_argument("--seed", type=int, default=1)
    names.add_parser("peers", help="time and memory").add_argument("--seed", type=int, default=1)
    names.add_parser("tables", help="importing a table, beside DuckDB").add_argument(
        "--seed", type=int, default=1
    )
    scale = names.add_parser("scale", help="large inputs, pipes and threads")
    scale.add_argument("--huge", action="store_true")
    scale.add_argument("--billions", action="store_true")
    scale.add_argument("--seed", type=int, default=1)
    multilevel = names.add_parser("multilevel", help="many communities, beside the fastest peers")
    multilevel.add_argument("folder", nargs="?", type=absolute)
    multilevel.add_argument("--huge", action="store_true")
    multilevel.add_argument("--only-speed", action="store_true")
    multilevel.add_argument("--seed", type=int, default=1)
    steps = names.add_parser(
        "next_steps", help="levels, confidence, warm starts, known labels and size limits"
    )
    steps.add_argument("folder", nargs="?", type=absolute)
    steps.add_argument("--only", choices=["levels", "confidence", "start", "known", "sizes"])
    steps.add_argument("--seed", type=int, default=1)
    analysis = names.add_parser("analysis", help="the consensus, several resolutions and a start's levels")
    analysis.add_argument("folder", type=absolute)
    analysis.add_argument("--only", choices=["consensus", "sweep", "levels", "large"])
    analysis.add_argument("--seed", type=int, default=1)
    kinds = names.add_parser("kinds", help="graphs that break the plain block model")
    kinds.add_argument("--noise", dest="only_noise", action="store_true")
    kinds.add_argument("--seed", type=int, default=1)
    pairs = names.add_parser("pairs", help="record linkage, signed graphs and weights")
    pairs.add_argument("folder", nargs="?", type=absolute)
    pairs.add_argument("--huge", action="store_true")
    pairs.add_argument("--only", choices=["records", "weights", "public"])
    pairs.add_argument("--seed", type=int, default=1)
    real = names.add_parser("real", help="real graphs")
    real.add_argument("--check", dest="only_check", action="store_true")
    real.add_argument("--more", action="store_true")
    real.add_argument("folders", nargs="+", type=absolute)
    judge = names.add_parser("judge", help="the default on many graphs")
    judge.add_argument("--check", dest="only_check", action="store_true")
    jobs = judge.add_subparsers(dest="job", required=True)
    jobs.add_parser("corpus", help="real graphs without classes").add_argument("folder", type=absolute)
    drawn = jobs.add_parser("wild", help="a random graph for each seed")
    drawn.add_argument("first", type=int)
    drawn.add_argument("last", type=int)
    names.add_parser("formats", help="check the counts of public files").add_argument("folder", type=absolute)
    arguments = vars(parser.parse_args())
    benchmark = importlib.import_module(arguments.pop("name"))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        benchmark.main(**arguments)


if __name__ == "__main__":
    main()
