"""Results on the workers, with the recipes that make them again.

Dask repeats a lost task by itself, unless the task needs data that the driver scattered. The labels are
such data: inside the task graph they would stay in the scheduler's memory for the whole run. So the
driver keeps them on its disk, and starts again whatever Dask gives up on.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import distributed

from ..errors import SbmError
from ._blobs import Blob

#: A wait is this short, so that the progress is shown in between.
_WAIT_SECONDS = 0.2
#: The pause before another try, in which the scheduler notices a lost worker.
_PAUSE_SECONDS = 0.5
#: The most tries to put a blob on a worker. With the pauses between them, a cluster has about ten minutes to
#: bring up a worker.
_MOST_SCATTERS = 240
#: A result that is lost this often in a row is not lost by chance.
_MOST_LOSSES = 20
#: Tasks are started in batches of this many, each of which the scheduler holds whole while it reads it.
_BATCH_TASKS = 64
#: Blobs are scattered in batches, which share the round trips to the scheduler and go to several workers side
#: by side. The driver holds a batch in memory, so a batch is full at one part in this many of the budget.
_SCATTER_DIVISOR = 16
#: A larger batch of blobs would save no more time.
_MOST_SCATTER_BYTES = 16 << 20

#: Starts a task, given the futures of its inputs.
Start = Callable[..., Any]
#: Stands for an input among the arguments of a `Call`.
_INPUT = object()


def new_key(name: str) -> tuple[str, int]:
    """A key in a group of its own. Dask spreads a large group's tasks without regard to their inputs."""
    return f"{name}-{uuid.uuid4().hex}", 0


def _return_free_memory() -> None:
    """Has glibc give back what is free. Dask's copies of messages leave many holes, which stay resident."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


@dataclass(frozen=True, slots=True)
class Call:
    """The usual `Start`. A run keeps one for every task, so it is small."""

    client: Any
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    name: str
    priority: int
    #: What the task shares with the rest of its group, besides its name.
    group: str | None

    def given(self, futures: Iterable[Any]) -> list[Any]:
        """The arguments, with the `futures` of the inputs in their places."""
        inputs = iter(futures)
        return [next(inputs) if argument is _INPUT else argument for argument in self.arguments]

    def key(self) -> tuple[str, int | str]:
        return new_key(self.name) if self.group is None else (f"{self.name}-{self.group}", uuid.uuid4().hex)

    def __call__(self, *futures: Any) -> Any:
        return self.client.submit(self.function, *self.given(futures), key=self.key(), priority=self.priority)


def _apply(function: Callable[..., Any], arguments: list[Any]) -> Any:
    return function(*arguments)


class Recipe:
    """How a result is made. It keeps nothing alive on the workers."""

    __slots__ = ("held", "inputs", "is_scattered", "start")

    def __init__(self, start: Start, inputs: Sequence[Recipe], is_scattered: bool) -> None:
        self.start = start
        self.inputs = inputs
        self.is_scattered = is_scattered
        self.held: Callable[[], Held | None] = lambda: None


class Held:
    """A handle on a result, which the workers keep for as long as this object lasts."""

    def __init__(self, recipe: Recipe, future: Any) -> None:
        self.recipe = recipe
        self.future = future
        self._watch: tuple[Any, threading.Event] | None = None
        recipe.held = weakref.ref(self)

    def ends_soon(self) -> bool:
        """Whether the result's task ends within a short wait. Dask's own timeouts can break when so short."""
        if self.future.done():
            return True
        if self._watch is None or self._watch[0] is not self.future or self._watch[1].is_set():
            ended = threading.Event()
            self.future.add_done_callback(lambda _: ended.set())
            self._watch = self.future, ended
        return self._watch[1].wait(_WAIT_SECONDS)

    def is_gone(self) -> bool:
        status = self.future.status
        return bool(status == "cancelled" or (status == "lost" and self.recipe.is_scattered))


class Lineage:
    """The results that one run has on the workers of `client`, with the recipes to remake lost ones."""

    def __init__(self, client: Any, budget_bytes: int) -> None:
        self.client = client
        self._scatter_bytes = min(budget_bytes // _SCATTER_DIVISOR, _MOST_SCATTER_BYTES)
        self._held: weakref.WeakSet[Held] = weakref.WeakSet()
        #: The blobs that wait for others to be scattered with, and their handles, which have no future yet.
        self._waiting: dict[Held, Blob] = {}
        self._losses = 0
        self._name = uuid.uuid4().hex
        scheduler = getattr(client.cluster, "scheduler", None)
        #: The scheduler, if it runs in this process.
        self._scheduler = scheduler if isinstance(scheduler, distributed.Scheduler) else None
        #: A process that runs the scheduler can reach the workers, so its data need no relay. For any other
        #: process this is None, which leaves the choice to the client's `direct_to_workers`.
        self._direct = None if self._scheduler is None else True

    def adopt(self, start: Start, future: Any) -> Held:
        """The result of a task without inputs that is running, and that `start` would start again."""
        return self._hold(Recipe(start, [], False), future)

    def scatter(self, blob: Blob) -> Held:
        """Puts `blob` on a worker, at the latest when another task is started or a result is asked for."""
        held = self._hold(Recipe(lambda: self._scatter([blob])[0], [], True), None)
        self._waiting[held] = blob
        if sum(waiting.size for waiting in self._waiting.values()) >= self._scatter_bytes:
            self._scatter_waiting()
        return held

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any, priority: int = 0) -> Held:
        """Starts `function`. It gets the result of each of the `arguments` that is `Held`."""
        return self.submit_each(name, function, [arguments], priority)[0]

    def submit_each(
        self,
        name: str,
        function: Callable[..., Any],
        rows: Sequence[Sequence[Any]],
        priority: int = 0,
        grouped: bool = False,
    ) -> list[Held]:
        """Starts `function` on each of the `rows` of arguments, with one message for many.

        The scheduler never forgets a group, so numerous tasks of one `name` are `grouped`. They stay with
        their inputs as long as those come from five tasks or more.
        """
        self._scatter_waiting()
        started: list[Held] = []
        for first in range(0, len(rows), _BATCH_TASKS):
            calls, recipes = [], []
            for row in rows[first : first + _BATCH_TASKS]:
                values = tuple(_INPUT if isinstance(argument, Held) else argument for argument in row)
                inputs = tuple(argument.recipe for argument in row if isinstance(argument, Held))
                calls.append(
                    Call(self.client, function, values, name, priority, self._name if grouped else None)
                )
                recipes.append(Recipe(calls[-1], inputs, False))
            started += map(self._hold, recipes, self._start_together(calls, recipes))
        return started

    def poll(self, held: Held) -> Any:
        """The result of `held`, or None if it is not there after a short wait.

        The task itself must not return None.
        """
        self._scatter_waiting()
        self._forget_messages()
        if not held.ends_soon():
            return None
        try:
            result = self.client.gather(held.future, direct=self._direct)
        except CancelledError as error:
            self._recover(error)
            return None
        self._losses = 0
        return result

    def result(self, held: Held) -> Any:
        """The result of `held`, however long it takes to come."""
        while (result := self.poll(held)) is None:
            pass
        return result

    def cancel(self) -> None:
        """Stops every task, and frees every result."""
        futures = [held.future for held in self._held if held not in self._waiting]
        if futures and self.client.status == "running":
            with contextlib.suppress(OSError):
                self.client.cancel(futures)

    def _forget_messages(self) -> None:
        """Empties this process's logs of recent messages, which Dask keeps for debugging by the thousand."""
        streams = [self.client.scheduler_comm]
        if (scheduler := self._scheduler) is not None:
            streams += [*scheduler.stream_comms.values(), *scheduler.client_comms.values()]
        for stream in streams:
            getattr(stream, "recent_message_log", []).clear()

    def _hold(self, recipe: Recipe, future: Any) -> Held:
        held = Held(recipe, future)
        self._held.add(held)
        return held

    def _make(self, recipe: Recipe, made: dict[Recipe, Held]) -> Held:
        """The result of `recipe`, which is started if it is gone. `made` holds the steps on the way."""
        held = made.get(recipe) or recipe.held()
        if held is not None and (recipe in made or not held.is_gone()):
            return held
        future = self._start(recipe, made)
        if held is None:
            held = self._hold(recipe, future)
        held.future = future
        made[recipe] = held
        return held

    def _start(self, recipe: Recipe, made: dict[Recipe, Held]) -> Any:
        while True:
            futures = [self._make(needed, made).future for needed in recipe.inputs]
            try:
                return recipe.start(*futures)
            except CancelledError as error:
                # An input was lost just now.
                self._count_loss(error)
                made.clear()

    def _start_together(self, calls: list[Call], recipes: list[Recipe]) -> list[Any]:
        """The futures of some `calls` of one function, each of which is the start of one of the `recipes`."""
        while True:
            made: dict[Recipe, Held] = {}
            rows = [
                call.given([self._make(needed, made).future for needed in recipe.inputs])
                for call, recipe in zip(calls, recipes, strict=True)
            ]
            function, keys = functools.partial(_apply, calls[0].function), [call.key() for call in calls]
            try:
                return list(self.client.map(function, rows, key=keys, priority=calls[0].priority, pure=False))
            except CancelledError as error:
                # An input was lost just now.
                self._count_loss(error)

    def _count_loss(self, error: BaseException) -> None:
        self._losses += 1
        if self._losses > _MOST_LOSSES or self.client.status != "running":
            raise SbmError("the cluster keeps losing the run's data, or has closed; see its logs") from error
        time.sleep(_PAUSE_SECONDS)

    def _recover(self, error: BaseException) -> None:
        self._count_loss(error)
        made: dict[Recipe, Held] = {}
        for held in list(self._held):
            self._make(held.recipe, made)

    def _scatter_waiting(self) -> None:
        if self._waiting:
            futures = self._scatter(list(self._waiting.values()))
            for held, future in zip(self._waiting, futures, strict=True):
                held.future = future
            self._waiting.clear()

    def _scatter(self, blobs: list[Blob]) -> Any:
        _return_free_memory()
        for _ in range(_MOST_SCATTERS):
            try:
                return self.client.scatter(blobs, hash=False, timeout=2, direct=self._direct)
            except (OSError, KeyError, distributed.TimeoutError):
                # The scheduler raises KeyError for a worker that it has lost since the blob was sent.
                if self.client.status != "running":
                    break
                time.sleep(_PAUSE_SECONDS)
        raise SbmError("the cluster has no worker that takes data; start one, or see its logs")
