"""One column of a batch that came through Arrow's C interface, read where it lies.

nanoarrow (0.9) writes out of bounds when it slices or re-exports an array of string views, which is what
Polars has. So the common types are read from their buffers, and only flat arrays of other types are sliced.
"""

from __future__ import annotations

import ctypes
import decimal
import functools
import sys
import uuid
from typing import Any

import nanoarrow
import numpy as np
from numpy.typing import NDArray

from ._forms import Spans, Views, plain, widened

#: The types of numbers, by Arrow's format strings.
_NUMBERS = dict(
    zip("cCsSiIlLefg", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"], strict=True)
)
#: The types of the offsets of strings.
_OFFSETS = {"u": "i4", "z": "i4", "U": "i8", "Z": "i8"}
_VIEWS = ("vu", "vz")
#: A view holds a string of at most this many bytes itself.
_INLINE_BYTES = 12

#: Some rows, as a slice or as their numbers.
Rows = Any


def value_type(schema: Any) -> str:
    """The format string of a column's values."""
    return str((schema.dictionary or schema).format)


def is_numeric(schema: Any) -> bool:
    kind = value_type(schema)
    return kind in _NUMBERS or kind.startswith("d:")


def is_nested(schema: Any) -> bool:
    return value_type(schema).startswith("+")


class ArrowColumn:
    """The rows of `array` from `first` on. It must not be nested."""

    def __init__(self, array: Any, first: int = 0) -> None:
        self._array = array
        self._view = array.view()
        self._kind = array.schema.format
        self._first = first
        self._offset = array.offset + first
        self._words = None if array.dictionary is None else ArrowColumn(array.dictionary)
        own_kind = self._kind in _NUMBERS or self._kind in _OFFSETS or self._kind in _VIEWS
        #: Whether `read` can read the column's type.
        self.is_common: bool = own_kind if self._words is None else self._words.is_common

    def _buffer(self, number: int, dtype: str) -> NDArray[Any]:
        return np.frombuffer(self._view.buffer(number), dtype=np.uint8).view(dtype)

    @functools.cached_property
    def _slots(self) -> NDArray[Any]:
        """Each row's number, offset or view."""
        if self._kind in _VIEWS:
            return self._buffer(1, "u4").reshape(-1, 4)[self._offset :]
        return self._buffer(1, (_NUMBERS | _OFFSETS)[self._kind])[self._offset :]

    @functools.cached_property
    def _texts(self) -> list[NDArray[np.uint8]]:
        """The buffers that hold strings. A column of views has a last buffer of sizes, which is left out."""
        end = self._view.n_buffers - (self._kind in _VIEWS)
        return [self._buffer(number, "u1") for number in range(2, end)]

    @property
    def may_lack_values(self) -> bool:
        return bool(self._view.null_count) or (self._words is not None and self._words.may_lack_values)

    def are_valid(self, rows: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether each of `rows` has a value."""
        valid = np.full(len(rows), self._kind != "n")
        if self._view.null_count and self._kind != "n":
            bits = rows.astype(np.int64) + self._offset
            valid = (self._buffer(0, "u1")[bits // 8] >> (bits % 8)) % 2 == 1
        if self._words is not None:
            valid[valid] = self._words.are_valid(self._slots[rows[valid]])
        return valid

    def read(self, rows: Rows) -> NDArray[Any] | Spans | Views:
        """The numbers or strings in `rows`. The column must be `is_common`, and no row may be null."""
        if self._words is not None:
            return self._words.read(self._slots[rows])
        if self._kind in _OFFSETS:
            return Spans(widened(self._slots[rows]), widened(self._slots[1:][rows]), self._texts[0])
        if self._kind in _VIEWS:
            return Views(plain(self._slots[rows].ravel(), np.uint32), self._texts)
        return np.asarray(self._slots[rows])

    @functools.cached_property
    def _is_uuid(self) -> bool:
        metadata = dict(self._array.schema.metadata.items()) if self._array.schema.metadata else {}
        return self._kind == "w:16" and metadata.get(b"ARROW:extension:name") == b"arrow.uuid"

    def _exact(self, row: int) -> Any:
        """The UUID or decimal in `row`. nanoarrow rounds a decimal to 28 digits, and knows no short one."""
        _, scale, *bits = [0, 0] if self._is_uuid else map(int, self._kind[2:].split(","))
        size = (bits[0] if bits else 128) // 8
        data = ctypes.string_at(self._array.buffers[1] + (self._offset + row) * size, size)
        if self._is_uuid:
            return str(uuid.UUID(bytes=data))
        return _plain(decimal.Decimal(f"{int.from_bytes(data, sys.byteorder, signed=True)}E{-scale}"))

    def values(self, rows: slice) -> list[Any]:
        """The `rows` of any column as Python objects, which is slow."""
        numbers = np.arange(rows.start, rows.stop)
        if self._kind.startswith("d:") or self._is_uuid:
            return [
                self._exact(row) if is_valid else None
                for row, is_valid in zip(numbers.tolist(), self.are_valid(numbers), strict=True)
            ]
        if not self.is_common:
            part = self._array[self._first + rows.start : self._first + rows.stop]
            return [_plain(value) for value in nanoarrow.Array(part).iter_py()]
        valid = self.are_valid(numbers)
        present = iter(_listed(self.read(numbers[valid])))
        return [next(present) if has_value else None for has_value in valid.tolist()]


def _plain(value: Any) -> Any:
    is_whole = isinstance(value, decimal.Decimal) and value == int(value)
    return int(value) if is_whole else value


def _viewed(view: NDArray[np.uint32], buffers: list[NDArray[np.uint8]]) -> NDArray[np.uint8]:
    length, _, buffer, offset = view.tolist()
    return view[1:].view(np.uint8)[:length] if length <= _INLINE_BYTES else buffers[buffer][offset:][:length]


def _listed(read: NDArray[Any] | Spans | Views) -> list[Any]:
    if isinstance(read, np.ndarray):
        return list(read.tolist())
    if isinstance(read, Spans):
        texts = [read.data[start:end] for start, end in zip(read.starts, read.ends, strict=True)]
    else:
        texts = [_viewed(view, read.buffers) for view in read.views.reshape(-1, 4)]
    return [text.tobytes().decode(errors="replace") for text in texts]


def all_values(column: Any) -> list[Any]:
    """The values of an object with Arrow's interface that is one column."""
    arrays = nanoarrow.c_array_stream(column)
    return [value for array in arrays for value in ArrowColumn(array).values(slice(0, len(array)))]
