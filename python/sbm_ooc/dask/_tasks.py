"""What runs on the workers."""

from __future__ import annotations

import gc
import itertools
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import distributed
from dask.sizeof import sizeof

from .. import _native
from .._forms import Form
from .._settings import Job
from ._blobs import Blob, Piece, new_path, worker_folder

#: The driver fetches a reply in pieces of this many bytes, since the transport copies each a few times.
PIECE_BYTES = 1 << 20
#: By this many seconds after a task has failed, its worker has let go of the exception.
_UNWIND_SECONDS = 2.0


@dataclass(frozen=True)
class Errand:
    """One task of the engine. Its first `state_parcels` inputs are state that it shares with other tasks."""

    name: str
    note: bytes
    state_parcels: int
    budget: str
    #: For each input, the number of the output that it is, if it comes in a `Bundle`.
    outputs: tuple[int, ...] = ()


@dataclass
class Assignment:
    """One task of the engine as `_native.perform` takes it, with its state and inputs as paths of files."""

    errand: str
    note: bytes
    state: list[str]
    inputs: list[str]
    part: Form | None
    stem: str


@dataclass
class Account:
    """A task's report to the driver: its time, the sizes of its outputs, and its messages."""

    seconds: float = 0.0
    #: The size of each of the task's outputs, of which all but the first are for other tasks.
    sizes: list[int] = field(default_factory=list)
    #: Each message, and whether it is a warning.
    messages: list[tuple[str, bool]] = field(default_factory=list)


@dataclass
class Outputs:
    """What a task has made. The first of the blobs is its reply."""

    blobs: list[Blob]
    account: Account


@dataclass
class Bundle:
    """A few small outputs of one task, by their numbers, which travel together."""

    blobs: dict[int, Blob]


sizeof.register(Outputs)(lambda outputs: sum(blob.size for blob in outputs.blobs))
sizeof.register(Bundle)(lambda bundle: sum(blob.size for blob in bundle.blobs.values()))


class _TaskJob(Job):
    """A job that ends when its task is cancelled, and keeps its messages for the driver."""

    def __init__(self, budget: str, account: Account) -> None:
        super().__init__(budget, 1, worker_folder())
        self._account = account
        self._worker = distributed.get_worker()
        self._key = self._worker.get_current_task()

    def tell(self, message: str, warns: bool) -> None:
        self._account.messages.append((message, warns))

    def stopped(self) -> bool:
        task = self._worker.state.tasks.get(self._key)
        if task is None or task.state == "cancelled":
            # Should the task be wanted again after all, Dask then starts it anew.
            raise distributed.Reschedule
        return False


def perform(errand: Errand, *inputs: Blob | Bundle, part: Form | None = None) -> Outputs:
    """Runs the task `errand` in the core, on its `inputs` or on a `part` of the edges."""
    started = time.monotonic()
    account = Account()
    stem = new_path(worker_folder())
    paths = [
        given.path if isinstance(given, Blob) else given.blobs[output].path
        for given, output in zip(inputs, errand.outputs, strict=True)
    ]
    split = errand.state_parcels
    assignment = Assignment(errand.name, errand.note, paths[:split], paths[split:], part, stem)
    try:
        _native.perform(assignment, _TaskJob(errand.budget, account))
    except BaseException:
        # Dask leaves the exception in a reference cycle that holds the inputs, and so their files. An idle
        # worker would never collect it.
        loop = distributed.get_worker().loop
        loop.add_callback(loop.call_later, _UNWIND_SECONDS, gc.collect)
        raise
    finally:
        # Each output file becomes a `Blob` even if the task has failed, since dropping a blob removes its
        # file.
        made = itertools.takewhile(os.path.exists, (f"{stem}{number}" for number in itertools.count()))
        blobs = [Blob(path) for path in made]
    account.seconds = time.monotonic() - started
    account.sizes = [blob.size for blob in blobs]
    return Outputs(blobs, account)


def pick(outputs: Outputs, number: int) -> Blob:
    """One output as a result of its own, so that it can travel without the others."""
    return outputs.blobs[number]


def bundle(outputs: Outputs, numbers: list[int]) -> Bundle:
    """The outputs with these `numbers` as a result of their own."""
    return Bundle({number: outputs.blobs[number] for number in numbers})


def head(outputs: Outputs) -> tuple[Piece, int, Account]:
    """The first piece of a task's reply, the size of all of it, and the task's account."""
    return Piece(outputs.blobs[0], 0, PIECE_BYTES), outputs.blobs[0].size, outputs.account


def piece(blob: Blob, offset: int) -> tuple[Piece, int, None]:
    """The piece of `blob` at `offset`, the size of the whole blob, and None where `head` has an account."""
    return Piece(blob, offset, PIECE_BYTES), blob.size, None


def missing(paths: Sequence[str]) -> str | None:
    """The first of `paths` that this machine lacks."""
    return next((path for path in paths if not os.path.exists(path)), None)
