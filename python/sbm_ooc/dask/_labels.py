"""Joins the driver's labels to the nodes' ids, a partition at a time, on the workers."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import _native
from .._settings import Job
from ._blobs import Blob, stored
from ._client import ClusterClient, RemoteBlob
from ._lineage import Held, Lineage

#: The rows of a column file's nodes make partitions of about this many bytes.
_PARTITION_BYTES = 2 << 20

#: The number of ids in a range, whether all are written as integers, and where they are.
NameRange = tuple[int, bool, RemoteBlob]


@dataclass
class Block:
    """The labels of some nodes. Each row has a node's community, and then its community at each level."""

    nodes: NDArray[np.int64] | list[str] | None
    rows: NDArray[np.int32]


class Spool:
    """The rows of all nodes, on the driver's disk."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.has_strings = False

    def add(self, labelled: tuple[Any, NDArray[np.int32]], levels: NDArray[np.int32]) -> None:
        nodes, labels = labelled
        self.has_strings |= isinstance(nodes, list)
        pickle.dump(Block(nodes, np.column_stack([labels, levels.reshape(len(labels), -1)])), self._file)

    def blocks(self) -> Iterator[Block]:
        end = self._file.seek(0, os.SEEK_END)
        self._file.seek(0)
        while self._file.tell() < end:
            yield pickle.load(self._file)

    def cut(self, counts: list[int]) -> Iterator[Block]:
        """The rows without their nodes, in a block of each of the sizes in `counts`."""
        blocks = self.blocks()
        pending = next(blocks).rows
        for count in counts:
            taken = [pending]
            while sum(map(len, taken)) < count:
                taken.append(next(blocks).rows)
            rows = np.concatenate(taken)
            pending = rows[count:]
            yield Block(None, rows[:count])

    def groups(self) -> Iterator[list[Block]]:
        """The blocks, a partition at a time."""
        group: list[Block] = []
        begun = 0
        for block in self.blocks():
            group.append(block)
            if self._file.tell() - begun >= _PARTITION_BYTES:
                yield group
                group = []
                begun = self._file.tell()
        if group:
            yield group


def table_of(nodes: Any, rows: NDArray[np.int32]) -> Any:
    """An Arrow table with the columns of `Result.to_arrow`."""
    levels = {f"level_{level}": labels for level, labels in enumerate(rows.T[1:])}
    return pa.table({"node": nodes, "community": rows[:, 0], **levels})


def table_of_blocks(blocks: list[Block], has_strings: bool) -> Any:
    """An Arrow table with the columns of `Result.to_arrow`, from `blocks` that have their nodes."""
    kind = pa.large_string() if has_strings else pa.int64()
    return pa.concat_tables(table_of(pa.array(block.nodes).cast(kind), block.rows) for block in blocks)


def _of_group(group: Blob, has_strings: bool) -> Any:
    return table_of_blocks(pickle.loads(group.read()), has_strings)


def _of_range(block: Blob, names: Blob, kind: Any, budget: str) -> Any:
    offsets, text = _native.read_names(names.path, Job(budget, 1))
    ids = pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text))
    return table_of(ids.cast(kind), pickle.loads(block.read()).rows)


def partitions(
    lineage: Lineage,
    workers: ClusterClient,
    spool: Spool,
    names: list[NameRange],
    kind: Any,
    budget: str,
    folder: str,
) -> Iterator[Held]:
    """Starts the tasks that make the table of each partition. Its ids have the Arrow type `kind`."""

    def sent(value: Any) -> Held:
        return lineage.scatter(stored(pickle.dumps(value), folder))

    if not names:
        for group in spool.groups():
            yield lineage.submit("labels", _of_group, sent(group), spool.has_strings)
        return
    filled = [one for one in names if one[0] > 0]
    for block, (_, _, parcel) in zip(spool.cut([one[0] for one in filled]), filled, strict=True):
        yield lineage.submit("labels", _of_range, sent(block), workers.blob(parcel), kind, budget)
