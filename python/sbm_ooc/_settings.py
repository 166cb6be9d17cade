"""Checked options, in the form that the Rust core reads."""

from __future__ import annotations

import logging
import numbers
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from ._wording import in_keywords
from .errors import SbmWarning, UsageError

Path = str | os.PathLike[str]
Objective = Literal["sbm", "modularity", "cpm", "components"]

#: Node numbers are 32 bits wide, and the largest stands for none.
MOST_NODES = 2**32 - 2


def check_count(name: str, value: object, least: int, most: int = MOST_NODES) -> None:
    """Refuses anything but None or a whole number in range."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if value is not None and not (whole and least <= int(str(value)) <= most):
        raise UsageError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def seed_from(random_state: Any) -> int:
    """A seed, from what other libraries take for one: a number, a generator, or None."""
    if hasattr(random_state, "random"):
        return int(random_state.random() * 2**53)
    check_count("random_state", random_state, 0, 2**64 - 1)
    return int(random_state or 0)


def split_resolutions(resolution: Any) -> tuple[float | None, list[float]]:
    """The argument `resolution` as one value or as several."""
    if resolution is None or np.ndim(resolution) == 0:
        return resolution, []
    values = list(resolution)
    if not values or not all(isinstance(value, numbers.Real) for value in values):
        raise UsageError(f"resolution must be a number or a list of numbers, not {resolution!r}")
    return None, [float(value) for value in values]


def check_choice(name: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_switch(name: str, value: object, mend: str = "") -> None:
    """Refuses anything but True or False, such as the path or the word that the command's option takes."""
    if not isinstance(value, bool | np.bool_):
        raise UsageError(f"{name} must be True or False, not {value!r}{mend}")


@dataclass
class Settings:
    """What shapes the labels, and what is wanted beside them."""

    k: int | None = None
    seed: int = 0
    passes: int | None = None
    online: bool = False
    columns: str | None = None
    method: str = "auto"
    h: float | None = None
    objective: str = "sbm"
    resolution: float | None = None
    rounds: int | None = None
    level: str | None = None
    levels: bool = False
    confidence: bool = False
    communities: bool = False
    page: bool = False
    title: str | None = None
    start: str | None = None
    known: str | None = None
    label_column: str | None = None
    min_size: int | None = None
    max_size: int | None = None
    resolutions: list[float] = field(default_factory=list)
    runs: int | None = None
    within: str | None = None
    community: str | None = None
    links: bool = False
    changes: bool = False

    def __post_init__(self) -> None:
        check_count("k", self.k, 1)
        if self.seed is None:
            raise UsageError("seed must be a whole number, not None")
        check_count("seed", self.seed, 0, 2**64 - 1)
        check_count("passes", self.passes, 1)
        check_count("runs", self.runs, 1)
        check_count("rounds", self.rounds, 1)
        check_count("min_size", self.min_size, 1)
        check_count("max_size", self.max_size, 1)
        check_choice("method", self.method, ["auto", "paper"])
        check_choice("objective", self.objective, get_args(Objective))
        for table in ("levels", "confidence", "communities", "links", "changes"):
            check_switch(table, getattr(self, table), "; True puts the table in the result")


@dataclass
class Job:
    """What a call may use, and what it has to say."""

    budget: str
    threads: int | None = None
    temp_dir: Path | None = None
    abandoned: bool = False
    cautions: list[str] = field(default_factory=list)
    #: Called now and then with the stage, how much of it is done, and how much there is.
    show: Callable[[str, int, int], None] | None = None
    #: The temporary files that hold the caller's objects. How they are read is no news to the caller.
    own_files: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_count("threads", self.threads, 1)

    def tell(self, message: str, warns: bool) -> None:
        if not warns and message.startswith(tuple(self.own_files)):
            return
        message = in_keywords(message)
        if not warns:
            logging.getLogger("sbm_ooc").info(message)
        elif message not in self.cautions:
            self.cautions.append(message)

    def stopped(self) -> bool:
        return self.abandoned

    def warn(self) -> None:
        """Raises the warnings so far, at the line that called the public function."""
        while self.cautions:
            warnings.warn(self.cautions.pop(0), SbmWarning, stacklevel=3)
