"""What Polars, DuckDB and PyArrow need to give their rows in small batches of standard types."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ._forms import CHUNK, is_from

#: This many rows hide the cost of a batch. DuckDB's own million would take more than a small budget.
_BATCH_ROWS = 4 * CHUNK
_LONG_INTEGERS = ("Int128", "UInt128")


def _standard(frame: Any) -> Any:
    """A Polars frame, lazy or not, without the types that it exports in ways of its own."""
    import polars as pl

    # Each batch of a categorical column would carry all its categories.
    as_strings = ("Categorical", "Enum", "Null", *_LONG_INTEGERS)
    kinds = _kinds(frame)
    casts = [pl.col(name).cast(pl.String) for name, kind in kinds.items() if kind in as_strings]
    # Python's objects would be exported as their addresses.
    casts += [pl.col(name).map_elements(str, pl.String) for name, kind in kinds.items() if kind == "Object"]
    return frame.with_columns(casts) if casts else frame


def _kinds(frame: Any) -> dict[str, str]:
    return {name: type(kind).__name__ for name, kind in frame.collect_schema().items()}


def long_integers(table: Any) -> set[str]:
    """The columns of a Polars `table` whose integers come as strings, since Arrow has none so long."""
    kinds = _kinds(table) if is_from(table, "polars") and hasattr(table, "collect_schema") else {}
    return {name for name, kind in kinds.items() if kind in _LONG_INTEGERS}


def rows_of(graph: Any) -> Any:
    """The rows of `graph` if it is a query, and otherwise `graph` itself."""
    if is_from(graph, "polars") and hasattr(graph, "collect"):
        batches = _standard(graph).collect_batches() if hasattr(graph, "collect_batches") else None
        return batches if hasattr(batches, "__arrow_c_stream__") else graph.collect()
    if is_from(graph, "_duckdb") or is_from(graph, "duckdb"):
        try:
            read = getattr(graph, "to_arrow_reader", None) or graph.fetch_record_batch
            return read(_BATCH_ROWS)
        except (ImportError, AttributeError):
            return graph
    if is_from(graph, "pyarrow") and hasattr(graph, "scanner"):
        graph = graph.scanner(batch_size=_BATCH_ROWS, batch_readahead=1, fragment_readahead=1)
    return graph.to_reader() if is_from(graph, "pyarrow") and hasattr(graph, "projected_schema") else graph


def pieces_of(table: Any) -> Iterator[Any]:
    """One or more objects with Arrow's stream interface that have all the rows of `table`."""
    if is_from(table, "polars") and hasattr(table, "iter_slices") and len(table) > 0:
        # Polars copies all its chunks into one before it exports them.
        return map(_standard, table.iter_slices(_BATCH_ROWS))
    return iter([table])
