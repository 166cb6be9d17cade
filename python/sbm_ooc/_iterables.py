"""Edges that come one at a time, and only once."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._forms import CHUNK, MISSING_NODE, NO_EDGES, Batch, Column, Edges, Ids, Spans, Stream, as_weights
from ._tables import check_edges, of_list, weights_of, whole
from .errors import InputError


def as_spans(names: list[str]) -> Spans:
    """The `names` as UTF-8 in one buffer, with the start and the end of each."""
    # The core refuses what is not UTF-8, and says which id it is.
    encoded = [name.encode(errors="surrogatepass") for name in names]
    offsets = np.fromiter(itertools.accumulate(map(len, encoded), initial=0), dtype=np.int64)
    return Spans(offsets[:-1], offsets[1:], np.frombuffer(b"".join(encoded), dtype=np.uint8))


def _text(node: Any) -> str:
    if isinstance(node, str):
        return node
    if node is None:
        raise InputError(MISSING_NODE)
    if not isinstance(node, numbers.Real):
        raise InputError(
            f"the node {node!r:.60} is no integer or string, as those before it are; give a list"
        )
    return str(whole(node))


def _as_ids(nodes: list[Any], stream: Stream) -> Ids:
    kinds = set(map(type, nodes))
    if all(issubclass(kind, int | np.signedinteger) for kind in kinds):
        try:
            return np.array(nodes, dtype=np.int64)
        except OverflowError:
            pass
    stream.has_strings |= any(issubclass(kind, str) for kind in kinds)
    return as_spans(nodes if kinds == {str} else [_text(node) for node in nodes])


def of_iterable(edges: Iterator[Any], weight: Column, bipartite: bool) -> Edges | Stream:
    """A graph of `edges`, which are pairs or triples.

    The edges are held all at once only if their nodes are neither numbers nor strings.
    """
    weighted = weight is not None
    first = list(itertools.islice(edges, CHUNK))
    if not first:
        raise InputError(NO_EDGES)
    check_edges(first, weighted)
    if not all(isinstance(edge[side], str | numbers.Real | None) for edge in first for side in (0, 1)):
        return of_list([*first, *edges], weight, bipartite)

    def batches(rows: list[Any]) -> Iterator[Batch]:
        done = 0
        while rows:
            check_edges(rows, weighted, done)
            sources, targets = (_as_ids([edge[side] for edge in rows], stream) for side in (0, 1))
            yield sources, targets, as_weights(weights_of(rows, weight) if weighted else None)
            done += len(rows)
            rows = list(itertools.islice(edges, CHUNK))

    stream = Stream(weighted, bipartite, batches(first))
    return stream
