"""The user's edges, in parts that each one task reads."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import pyarrow as pa

from .._arrow import of_columns
from .._edits import edited, listed_nodes
from .._forms import Column, Edits, Files, Origin, Stream, is_from
from .._settings import Job
from .._tables import SAMPLE_ROWS, edge_columns
from ..errors import InputError
from ._blobs import worker_folder
from ._lineage import Held, Lineage, new_key
from ._tasks import Errand, Outputs, perform


@dataclass
class FileParts:
    """Files that every worker sees."""

    files: Files

    def __len__(self) -> int:
        return len(self.files.paths)

    def id_type(self, are_integers: bool) -> Any:
        """The Arrow type of the ids, given whether all are written as signed 64-bit integers."""
        return pa.int64() if are_integers else pa.large_string()

    def read(self, lineage: Lineage, errands: list[Errand], parts: list[int]) -> list[Held]:
        """Starts each of `errands` on the part whose number is at the same place in `parts`."""
        return [
            lineage.submit(
                "read", _read_file, errand, dataclasses.replace(self.files, paths=[self.files.paths[part]])
            )
            for errand, part in zip(errands, parts, strict=True)
        ]


class FrameParts:
    """The partitions of a Dask DataFrame. Each is computed when it is read, and is not kept."""

    def __init__(
        self, client: Any, frame: Any, told: Sequence[Column], bipartite: bool, edits: Edits, job: Job
    ) -> None:
        sample = client.compute(frame.head(SAMPLE_ROWS, compute=False)).result()
        places, self._origin = edge_columns(sample, told, bipartite, job)
        ends = [frame.columns[place] for place in places]
        self._names = ends if told[2] is None else [*ends, told[2]]
        self._bipartite = bipartite
        self._edits = edits
        self._partitions = frame[list(dict.fromkeys(self._names))].to_delayed()
        self._kinds = {_kind(sample[name]) for name in ends}

    def __len__(self) -> int:
        return len(self._partitions)

    def id_type(self, are_integers: bool) -> Any:
        """The Arrow type of the ids, given whether all are written as signed 64-bit integers."""
        if are_integers and self._kinds <= set("iuf"):
            return pa.int64()
        return pa.uint64() if self._kinds == {"u"} and not self._bipartite else pa.large_string()

    def read(self, lineage: Lineage, errands: list[Errand], parts: list[int]) -> list[Held]:
        """Starts each of `errands` on the partition whose number is at the same place in `parts`."""

        def start(some: list[tuple[Errand, int]]) -> Any:
            tasks = [
                dask.delayed(_read_partition)(
                    errand,
                    part,
                    self._partitions[part],
                    self._names,
                    self._bipartite,
                    self._edits,
                    self._origin,
                    dask_key_name=new_key("read"),
                )
                for errand, part in some
            ]
            return client.compute(tasks, optimize_graph=False)

        def again(errand: Errand, part: int) -> Any:
            return start([(errand, part)])[0]

        client = lineage.client
        pairs = list(zip(errands, parts, strict=True))
        # The tasks are started together, so that the work that partitions share is done once.
        started = zip(pairs, start(pairs), strict=True)
        return [lineage.adopt(functools.partial(again, *pair), future) for pair, future in started]


class WithNodes:
    """Parts of edges, and a last part with the nodes that are in the graph even without an edge."""

    def __init__(self, edges: Parts, nodes: Any, weighted: bool, bipartite: bool, edits: Edits) -> None:
        self._edges = edges
        self._nodes: str | list[Any]
        if isinstance(nodes, str | os.PathLike):
            self._nodes = os.path.abspath(nodes)
        else:
            self._nodes = listed_nodes(nodes.compute() if is_from(nodes, "dask") else nodes)
        self._read = functools.partial(_read_nodes, self._nodes, weighted, bipartite, edits)

    def __len__(self) -> int:
        return len(self._edges) + 1

    def id_type(self, are_integers: bool) -> Any:
        """The Arrow type of the ids, given whether all are written as signed 64-bit integers."""
        has_names = isinstance(self._nodes, str) or any(isinstance(node, str) for node in self._nodes)
        return pa.large_string() if has_names and not are_integers else self._edges.id_type(are_integers)

    def read(self, lineage: Lineage, errands: list[Errand], parts: list[int]) -> list[Held]:
        """Starts each of `errands` on the part whose number is at the same place in `parts`, which ascend."""
        count = sum(part < len(self._edges) for part in parts)
        of_edges = self._edges.read(lineage, errands[:count], parts[:count]) if count else []
        return of_edges + [lineage.submit("read", self._read, errand) for errand in errands[count:]]


Parts = FileParts | FrameParts | WithNodes


def _kind(column: Any) -> str:
    categories = getattr(column.dtype, "categories", None)
    return str((column if categories is None else categories).dtype.kind)


def _read_file(errand: Errand, files: Files) -> Outputs:
    return perform(errand, part=files)


def _read_nodes(nodes: Any, weighted: bool, bipartite: bool, edits: Edits, errand: Errand) -> Outputs:
    stream = Stream(weighted, bipartite, iter(()))
    with edited(stream, edits, nodes, bipartite, Job(errand.budget, temp_dir=worker_folder())):
        return perform(errand, part=stream)


def _as_arrow(column: Any) -> Any:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array(column.map(str, na_action="ignore"), from_pandas=True)


def _read_partition(
    errand: Errand,
    number: int,
    partition: Any,
    names: list[Any],
    bipartite: bool,
    edits: Edits,
    origin: Origin,
) -> Outputs:
    table = pa.table([_as_arrow(partition[name]) for name in names], names=list("abw"[: len(names)]))
    stream = of_columns(table, len(names) == 3, bipartite)
    stream.edits, stream.origin = edits, origin
    try:
        return perform(errand, part=stream)
    except InputError as error:
        raise InputError(f"partition {number}: {error}") from None
