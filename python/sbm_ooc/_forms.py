"""The three forms in which the core reads a graph."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._result import as_array
from ._settings import MOST_NODES, check_choice, check_switch
from .errors import InputError, UsageError

#: Edges converted at once: enough to hide Python's overhead, and small beside any budget.
CHUNK = 8192

NO_EDGES = "there are no edges"
MISSING_NODE = "an edge has a missing node; drop those rows"
IGNORED_SIGNS = (
    "the edges have signs, and negative ones count as ties too; pass weight, "
    'and use objective="cpm", or leave them out with min_weight=0'
)

Column = str | int | None
Weights = NDArray[np.float64] | None
Chunk = tuple[NDArray[np.uint32], NDArray[np.uint32], Weights]


Repeats = Literal["sum", "mean", "max", "min", "count"]


@dataclass
class Edits:
    """How the rows of a graph in any form become its edges."""

    repeats: str | None = None
    min_weight: float | None = None
    #: What the weights are called, which may show that they are distances.
    weight_name: str | None = None
    #: A file of nodes that are in the graph even without an edge.
    nodes: str | None = None

    @classmethod
    def of(cls, repeats: str | None, min_weight: float | None, weight: Column) -> Edits:
        """The edits that the arguments of a public function ask for."""
        check_choice("repeats", repeats, [None, "sum", "mean", "max", "min", "count"])
        if not isinstance(min_weight, numbers.Real | None):
            raise UsageError(f"min_weight must be a number, not {min_weight!r}")
        return cls(repeats, min_weight, weight if isinstance(weight, str) else None)


@dataclass
class Origin:
    """How the package found a graph's ends and files, which the core needs for its checks of the graph."""

    #: How the ends of a table were chosen, as `_native.frame_ends` tells it.
    choice: int = 0
    #: Whether the files were found in a folder, so that they should be parts of one table.
    is_part: bool = False


@dataclass
class Files:
    """Files for the core to read. `columns` holds the source, the target and the weight."""

    paths: list[str]
    columns: list[str | None]
    input_format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    bipartite: bool = False
    edits: Edits = field(default_factory=Edits)
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        formats = [None, "columns", "edges", "csv", "tsv", "metis", "mtx", "pajek", "gml", "parquet"]
        formats += ["adjlist", "matrix", "sif", "dimacs", "graphml", "gexf", "npy", "npz"]
        check_choice("input_format", self.input_format, formats)
        if self.header is not None:
            check_switch("header", self.header)
        if self.delimiter not in (None, "::") and len(str(self.delimiter).encode()) != 1:
            raise UsageError('delimiter must be one ASCII character, or "::"')


@dataclass
class Edges:
    """Edges between nodes numbered from 0, and the caller's name for each number."""

    count: int
    weighted: bool
    chunks: Iterator[Chunk]
    nodes: NDArray[Any] | None = None
    edits: Edits = field(default_factory=Edits)
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        if self.count > MOST_NODES:
            raise InputError(f"a graph has at most {MOST_NODES} nodes")


@dataclass
class Spans:
    """Strings, each of which lies between its start and its end in `data`."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    data: NDArray[np.uint8]


@dataclass
class Views:
    """Strings as Arrow's views of `buffers`, of four words each."""

    views: NDArray[np.uint32]
    buffers: list[NDArray[np.uint8]]


Ids = NDArray[np.int64] | NDArray[np.uint64] | Spans | Views
Batch = tuple[Ids, Ids, Weights]


@dataclass
class Stream:
    """Edges between integers or strings, which can be read once. The core numbers the nodes."""

    weighted: bool
    bipartite: bool
    batches: Iterator[Batch]
    #: Whether any id is a string. The core cannot tell "7" from 7.
    has_strings: bool = False
    edits: Edits = field(default_factory=Edits)
    origin: Origin = field(default_factory=Origin)

    def typed(self, ids: Any) -> NDArray[Any]:
        """The `ids` that the core reports, with the type that they were given in."""
        if isinstance(ids, np.ndarray):
            return as_array([str(number) for number in ids.tolist()]) if self.has_strings else ids
        if self.has_strings or self.bipartite:
            return as_array(ids)
        try:
            return integers([int(digits) for digits in ids])
        except ValueError:
            # A file of nodes has added names.
            return as_array(ids)


Form = Files | Edges | Stream


def is_from(graph: object, package: str) -> bool:
    """Whether `graph` is of a class from `package`. The test does not import that package."""
    return any(cls.__module__.partition(".")[0] == package for cls in type(graph).__mro__)


def slices(length: int) -> Iterator[slice]:
    """The rows of each chunk of a table."""
    return (slice(start, min(start + CHUNK, length)) for start in range(0, length, CHUNK))


def plain(values: Any, dtype: Any) -> NDArray[Any]:
    """`values` as a contiguous, aligned array for the core to borrow.

    An array that came over a network may be misaligned.
    """
    return np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def integers(numbers: list[int]) -> NDArray[Any]:
    """An array that holds all the `numbers` exactly: of int64, or else of uint64, or else of objects."""
    try:
        return np.array(numbers, dtype=np.int64)
    except OverflowError:
        is_unsigned = min(numbers) >= 0 and max(numbers) < 2**64
        return np.array(numbers, dtype=np.uint64) if is_unsigned else as_array(numbers)


def check_exact(ids: NDArray[Any]) -> None:
    """Refuses floating-point `ids` that are too large for their type to tell apart."""
    exact_below = 2.0 ** (np.finfo(ids.dtype).nmant + 1)
    if (np.abs(ids) >= min(exact_below, 2.0**63)).any():
        raise InputError(
            f"{ids.dtype} cannot tell ids from {exact_below:.0f} on apart; keep the ids as integers, "
            "in a frame or a list of tuples"
        )


def widened(ids: NDArray[Any]) -> NDArray[Any]:
    """Numeric `ids` as 64-bit integers, on which no arithmetic overflows. Others stay as they are."""
    if ids.dtype.kind == "f":
        if np.isnan(ids).any():
            raise InputError(MISSING_NODE)
        if (ids != np.round(ids)).any():
            raise InputError("node ids must be whole numbers or strings")
        check_exact(ids)
    if ids.dtype.kind not in "iuf":
        return ids
    return plain(ids, np.uint64 if ids.dtype == np.uint64 else np.int64)


def as_weights(weights: Any) -> Weights:
    """The `weights` of a chunk, if it has any, as the core takes them."""
    if weights is None:
        return None
    try:
        if np.iscomplexobj(weights):
            raise TypeError("these are complex")
        return plain(weights, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the weights must be numbers: {error}") from error


def chunk(a: Any, b: Any, weights: Any) -> Chunk:
    """Edges from the nodes numbered `a` to those numbered `b`."""
    sources = plain(a, np.uint32)
    targets = plain(b, np.uint32)
    return sources, targets, as_weights(weights)
