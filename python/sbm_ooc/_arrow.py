"""Tables of edges that come through Arrow's C stream interface, a batch at a time."""

from __future__ import annotations

import decimal
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import nanoarrow
import numpy as np

from ._arrow_column import ArrowColumn, is_nested, is_numeric
from ._forms import (
    MISSING_NODE,
    NO_EDGES,
    Batch,
    Column,
    Ids,
    Stream,
    Weights,
    as_weights,
    slices,
    widened,
)
from ._iterables import as_spans
from ._queries import pieces_of
from ._settings import Job
from ._tables import SAMPLE_ROWS, find_ends
from .errors import InputError, UsageError

_MISSING_WEIGHT = "an edge has a missing weight; drop those rows, or fill them"


def _text(node: Any) -> str:
    if isinstance(node, decimal.Decimal):
        raise InputError("node ids must be whole numbers or strings")
    return node.hex() if isinstance(node, bytes) else str(node)


def _check_filled(column: ArrowColumn, rows: slice, complaint: str) -> None:
    if column.may_lack_values and not column.are_valid(np.arange(rows.start, rows.stop)).all():
        raise InputError(complaint)


def _ids(column: ArrowColumn, rows: slice) -> Ids:
    _check_filled(column, rows, MISSING_NODE)
    if not column.is_common:
        return as_spans([_text(node) for node in column.values(rows)])
    ids = column.read(rows)
    return widened(ids) if isinstance(ids, np.ndarray) else ids


def _weights(column: ArrowColumn, rows: slice) -> Weights:
    _check_filled(column, rows, _MISSING_WEIGHT)
    numbers = column.read(rows) if column.is_common else None
    return as_weights(numbers if isinstance(numbers, np.ndarray) else column.values(rows))


def _column(table: Any, place: int) -> ArrowColumn:
    schema = table.schema.child(place)
    if is_nested(schema):
        raise InputError(f"the column {schema.name!r} has lists or records; give each edge a row")
    try:
        return ArrowColumn(table.child(place), table.offset)
    except RuntimeError as error:
        raise InputError(f"the column {schema.name!r} has no standard type; cast it ({error})") from error


def _sample(table: Any, place: int) -> list[Any]:
    try:
        values = _column(table, place).values(slice(0, min(SAMPLE_ROWS, len(table))))
    except (KeyError, ValueError, OverflowError):
        # A column whose values Python cannot hold is not an end of the edges, so it need not stop the run.
        return []
    return ["" if value is None else value for value in values]


def _batches(tables: Iterator[Any], places: Sequence[int]) -> Iterator[Batch]:
    """The edges of `tables`, whose source, target and perhaps weight are at `places`."""
    for table in tables:
        sources, targets, *weights = (_column(table, place) for place in places)
        for rows in slices(len(table)):
            yield _ids(sources, rows), _ids(targets, rows), _weights(weights[0], rows) if weights else None
        # This batch is freed before the next is made, so that the two are never held together.
        del table, sources, targets, weights


def _tables(stream: Any) -> Iterator[Any]:
    try:
        yield from filter(len, stream)
    except RuntimeError as error:
        raise InputError(f"the table broke off: {error}") from error


def _after(first: list[Any], rest: Iterator[Any]) -> Iterator[Any]:
    """Yields the item in `first`, then `rest`. Unlike `itertools.chain`, it does not keep that item alive."""
    yield first.pop()
    yield from rest


def of_columns(source: Any, weighted: bool, bipartite: bool) -> Stream:
    """A table whose columns are the source, the target and perhaps the weight. It may be empty."""
    tables = _tables(nanoarrow.c_array_stream(source))
    return Stream(weighted, bipartite, _batches(tables, range(2 + weighted)))


def of_table(source: Any, told: Sequence[Column], job: Job, bipartite: bool, integers: set[str]) -> Stream:
    """Any table with a row for each edge. `told` names the source, the target and the weight, or some.

    The columns named in `integers` hold integers as strings.
    """
    streams = map(nanoarrow.c_array_stream, pieces_of(source))
    stream = next(streams)
    schema = stream.get_schema()
    if schema.format != "+s":
        raise UsageError(f"a {type(source).__name__} is one column; give a table with both ends of each edge")
    names = [column.name for column in schema.children]
    tables = _tables(itertools.chain(stream, itertools.chain.from_iterable(streams)))
    first = next(tables, None)
    if first is None:
        raise InputError(NO_EDGES)
    samples = [_sample(first, place) for place in range(len(names))]
    ends, origin = find_ends(names, samples, told, bipartite, job)
    weights = [] if told[2] is None else [names.index(told[2])]
    has_strings = not all(is_numeric(schema.child(place)) or names[place] in integers for place in ends)
    batches = _batches(_after([first], tables), ends + weights)
    return Stream(bool(weights), bipartite, batches, has_strings, origin=origin)
