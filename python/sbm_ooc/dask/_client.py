"""The workers of a Dask cluster, as the engine's driver uses them."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any

from .._settings import Job
from . import _tasks
from ._blobs import stored
from ._lineage import Held, Lineage
from ._parts import Parts

#: The priority of a task that only hands on a result, so that it runs before tasks that compute.
_URGENT = 10
#: A task costs Dask as much as sending about this many bytes, so smaller outputs travel in bundles.
_BUNDLE_BYTES = 1 << 20
#: The most outputs in a bundle. A worker may need only one of them, so this also bounds the factor by which
#: bundles add traffic.
_MOST_BUNDLED = 8


@dataclass(eq=False)
class Owner:
    """The owner of some blobs on the workers: a task of the engine, or bytes that the driver has sent."""

    held: Held
    #: The outputs that have been asked for. Bytes that were sent are their own output 0.
    outputs: dict[int, Held] = field(default_factory=dict)
    #: The pieces that are on their way, by output and offset.
    pieces: dict[tuple[int, int], Held] = field(default_factory=dict)
    #: The sizes of the outputs, once the driver has begun to read the task's reply or the output itself.
    sizes: dict[int, int] = field(default_factory=dict)


#: An owner, and the number of one of its outputs.
RemoteBlob = tuple[Owner, int]
#: A task to submit: its name, its encoded arguments, the blobs of its shared state, the blobs of its inputs,
#: and the number of the part of the edges that it reads.
Order = tuple[str, bytes, list[RemoteBlob], list[RemoteBlob], int | None]


class ClusterClient:
    """Implements `send`, `submit` and `read` of the trait `Workers` in `src/remote/client.rs` on Dask."""

    def __init__(self, lineage: Lineage, parts: Parts | None, job: Job, folder: str) -> None:
        self._lineage = lineage
        self._parts = parts
        self._job = job
        self._folder = folder
        self._sent_bytes = 0
        self._said: set[str] = set()
        #: An entry for each batch of tasks.
        self.traffic: list[dict[str, Any]] = []
        #: The time of all tasks together, and the time that the driver waited for them.
        self.task_seconds = 0.0
        self.waited_seconds = 0.0

    def send(self, content: bytes) -> Owner:
        self._sent_bytes += len(content)
        held = self._lineage.scatter(stored(content, self._folder))
        return Owner(held, {0: held})

    def submit(self, orders: list[Order]) -> list[Owner]:
        if not orders:
            return []
        entry = {"step": orders[0][0], "tasks": len(orders), "broadcast_bytes": self._sent_bytes}
        self.traffic.append(entry | {"reply_bytes": 0, "shuffled_bytes": 0})
        self._sent_bytes = 0
        name = orders[0][0]
        parts = [order[4] for order in orders if order[4] is not None]
        if self._parts is not None and parts:
            errands = [_tasks.Errand(name, note, 0, self._job.budget) for _, note, *_ in orders]
            return self._owners(self._parts.read(self._lineage, errands, parts))
        bundles = self._bundles([parcel for order in orders for parcel in order[3]])
        self._pick([parcel for order in orders for parcel in order[2] + order[3] if parcel not in bundles])
        rows = []
        for errand, note, state, inputs, _ in orders:
            outputs = tuple(output for _, output in state + inputs)
            blobs = [bundles.get(parcel) or self.blob(parcel) for parcel in state + inputs]
            rows.append([_tasks.Errand(errand, note, len(state), self._job.budget, outputs), *blobs])
        return self._owners(self._lineage.submit_each(name, _tasks.perform, rows))

    def read(self, parcel: RemoteBlob, offset: int) -> bytes | None:
        owner, output = parcel
        if owner.sizes.get(output) == offset and (output, offset) not in owner.pieces:
            return b""
        started = time.monotonic()
        fetched = self._lineage.poll(self._piece(parcel, offset))
        self.waited_seconds += time.monotonic() - started
        if fetched is None:
            return None
        del owner.pieces[output, offset]
        piece, owner.sizes[output], account = fetched
        content = bytes(piece)
        if offset + len(content) < owner.sizes[output]:
            self._piece(parcel, offset + len(content))
        if account is not None:
            owner.sizes.update(enumerate(account.sizes))
            self._note(account)
        self.traffic[-1]["reply_bytes"] += len(content)
        return content

    def blob(self, parcel: RemoteBlob) -> Held:
        """The Dask result that holds only the output `parcel`, without its task's other outputs."""
        owner, output = parcel
        if output not in owner.outputs:
            self._pick([parcel])
        return owner.outputs[output]

    def _pick(self, parcels: list[RemoteBlob]) -> None:
        """Makes each of the `parcels` a Dask result of its own, unless it is one already."""
        wanted = [(owner, output) for owner, output in dict.fromkeys(parcels) if output not in owner.outputs]
        rows = [[owner.held, output] for owner, output in wanted]
        picked = self._lineage.submit_each("pick", _tasks.pick, rows, _URGENT, grouped=True)
        for (owner, output), held in zip(wanted, picked, strict=True):
            owner.outputs[output] = held

    def _bundles(self, parcels: list[RemoteBlob]) -> dict[RemoteBlob, Held]:
        """A bundle for each of the `parcels` that is small, and is wanted with others of its task."""
        wanted: dict[Owner, set[int]] = {}
        for owner, output in parcels:
            if output in owner.sizes and output not in owner.outputs:
                wanted.setdefault(owner, set()).add(output)
        lots: list[tuple[Owner, list[int]]] = []
        for owner, outputs in wanted.items():
            room = 0
            for output in sorted(outputs):
                room -= owner.sizes[output] + 1
                if room < 0 or len(lots[-1][1]) == _MOST_BUNDLED:
                    lots.append((owner, []))
                    room = _BUNDLE_BYTES - owner.sizes[output]
                lots[-1][1].append(output)
        lots = [lot for lot in lots if len(lot[1]) > 1]
        rows = [[owner.held, outputs] for owner, outputs in lots]
        bundles = self._lineage.submit_each("pick", _tasks.bundle, rows, _URGENT, grouped=True)
        return {
            (owner, output): bundle
            for (owner, outputs), bundle in zip(lots, bundles, strict=True)
            for output in outputs
        }

    def _owners(self, tasks: list[Held]) -> list[Owner]:
        rows = [[task] for task in tasks]
        heads = self._lineage.submit_each("reply", _tasks.head, rows, _URGENT, grouped=True)
        return [Owner(task, pieces={(0, 0): head}) for task, head in zip(tasks, heads, strict=True)]

    def _piece(self, parcel: RemoteBlob, offset: int) -> Held:
        """Has a worker cut the piece of `parcel` at `offset`, unless that has been asked for already."""
        owner, output = parcel
        if (output, offset) not in owner.pieces:
            blob = self.blob(parcel)
            owner.pieces[output, offset] = self._lineage.submit(
                "piece", _tasks.piece, blob, offset, priority=_URGENT
            )
        return owner.pieces[output, offset]

    def _note(self, account: _tasks.Account) -> None:
        self.task_seconds += account.seconds
        self.traffic[-1]["shuffled_bytes"] += sum(account.sizes[1:])
        for message, warns in account.messages:
            if message not in self._said:
                self._said.add(message)
                self._job.tell(message, warns)
