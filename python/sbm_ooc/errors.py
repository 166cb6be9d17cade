"""The exceptions and the warning."""

from __future__ import annotations

import errno

from ._wording import in_keywords


class SbmError(Exception):
    """The base of every exception that this package raises."""


class InputError(SbmError, ValueError):
    """The graph is damaged, or is not what it should be."""


class UsageError(SbmError, ValueError):
    """The options are out of range or contradict each other."""


class FileError(SbmError, OSError):
    """The operating system refused a read or a write."""


class _MissingFileError(FileError, FileNotFoundError):
    pass


class BudgetError(SbmError):
    """The budget is too small. `sufficient_budget` is a larger one, in bytes."""

    sufficient_budget: int | None = None


class SbmWarning(UserWarning):
    """The result may be worse than you expect."""


def _from_core(kind: str, message: str, sufficient_budget: int | None, code: int | None) -> SbmError:
    message = in_keywords(message)
    if kind == "budget":
        refusal = BudgetError(message)
        refusal.sufficient_budget = sufficient_budget
        return refusal
    if kind == "io":
        failure = (_MissingFileError if code == errno.ENOENT else FileError)(message)
        failure.errno = code
        return failure
    return {"input": InputError, "usage": UsageError}.get(kind, SbmError)(message)
