"""Bytes that Dask moves between workers, and that lie on their disks in the meantime."""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import distributed
from dask.sizeof import sizeof

#: The most bytes that a worker fetches in one transfer. Dask would move 50 MB at once, which is most of the
#: usual budget.
_TRANSFER_BYTES = 2 << 20

#: The folders of the workers in this process.
_folders: list[str] = []


class WorkerFolder(distributed.WorkerPlugin):  # type: ignore[misc]
    """Keeps blobs in a worker's own folder, which Dask clears even after a crash."""

    name = "sbm-ooc-folder"
    idempotent = True

    def setup(self, worker: Any) -> None:
        _folders.append(worker.local_directory)

    def teardown(self, worker: Any) -> None:
        _folders.remove(worker.local_directory)


class SmallTransfers(distributed.WorkerPlugin):  # type: ignore[misc]
    """For one run, has workers fetch only a few blobs at once. Both ends hold a whole transfer in memory."""

    def __init__(self) -> None:
        self.name = f"sbm-ooc-transfers-{uuid.uuid4().hex}"

    def setup(self, worker: Any) -> None:
        self._usual = worker.state.transfer_message_bytes_limit
        worker.state.transfer_message_bytes_limit = min(self._usual, _TRANSFER_BYTES)

    def teardown(self, worker: Any) -> None:
        state = worker.state
        state.transfer_message_bytes_limit = max(self._usual, state.transfer_message_bytes_limit)


@contextlib.contextmanager
def prepared(client: Any) -> Iterator[None]:
    """Readies the workers of `client`, and any that join, to hold blobs."""
    transfers = SmallTransfers()
    client.register_plugin(WorkerFolder())
    client.register_plugin(transfers)
    try:
        yield
    finally:
        if client.status == "running":
            with contextlib.suppress(OSError, ValueError):
                client.unregister_worker_plugin(transfers.name)


def worker_folder() -> str:
    return _folders[-1] if _folders else tempfile.gettempdir()


def new_path(folder: str) -> str:
    return os.path.join(folder, f"sbm-ooc-{uuid.uuid4().hex}-")


def _remove(path: str) -> None:
    with contextlib.suppress(FileNotFoundError):
        os.remove(path)


def _for_pickle(content: bytes, protocol: int) -> Any:
    """From protocol 5 on, a buffer travels beside the pickle and is not copied into it."""
    return pickle.PickleBuffer(content) if protocol >= 5 else content


class Blob:
    """A file that lasts as long as this object does. A pickle of it has its bytes."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.size = os.path.getsize(path)
        weakref.finalize(self, _remove, path)

    def read(self, offset: int = 0, most: int = -1) -> bytes:
        with open(self.path, "rb") as file:
            file.seek(offset)
            return file.read(most)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return stored, (_for_pickle(self.read(), protocol),)


def stored(content: bytes, folder: str | None = None) -> Blob:
    """A blob of `content` in `folder`, or else in this worker's folder."""
    path = new_path(folder or worker_folder())
    try:
        with open(path, "wb") as file:
            file.write(content)
    except BaseException:
        _remove(path)
        raise
    return Blob(path)


# Dask sends a task to where most of its bytes are, and bounds the bytes of a transfer.
sizeof.register(Blob)(lambda blob: blob.size)


@dataclass
class Piece:
    """Some bytes of a blob, which are read only when they are sent."""

    blob: Blob
    offset: int
    most: int

    def __bytes__(self) -> bytes:
        return self.blob.read(self.offset, self.most)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return bytes, (_for_pickle(bytes(self), protocol),)
