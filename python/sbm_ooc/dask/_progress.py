"""A line on standard error that says how far a run is."""

from __future__ import annotations

import sys
import time

#: The line is redrawn at most this often.
_PAUSE_SECONDS = 0.2
_BAR_CELLS = 20


def is_watched() -> bool:
    """Whether a person sees standard error, in a terminal or a notebook."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class Progress:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._drawn = -_PAUSE_SECONDS
        self._width = 0

    def show(self, stage: str, done: int, total: int) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed - self._drawn < _PAUSE_SECONDS:
            return
        self._drawn = elapsed
        line = f"sbm-ooc {int(elapsed) // 60}:{int(elapsed) % 60:02} {stage}"
        if total:
            share = min(done / total, 1)
            line += f" [{'=' * int(share * _BAR_CELLS):{_BAR_CELLS}}] {share:.0%}"
        self._draw(line)

    def clear(self) -> None:
        if self._width:
            self._draw("")
            print(end="\r", file=sys.stderr, flush=True)

    def _draw(self, line: str) -> None:
        print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(line)
