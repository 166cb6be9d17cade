"""The labels of a run."""

from __future__ import annotations

import html
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._wording import in_keywords

#: A notebook shows this many communities, and this many members of each.
_SHOWN_COMMUNITIES = 10
_SHOWN_MEMBERS = 5


def as_array(nodes: Any) -> NDArray[Any]:
    """An array with one element for each node, even if the nodes are tuples."""
    return nodes if isinstance(nodes, np.ndarray) else np.fromiter(nodes, dtype=object, count=len(nodes))


def _named(labels: NDArray[np.int32], words: dict[int, str] | None) -> NDArray[Any]:
    return labels if words is None else as_array([words.get(label) for label in labels.tolist()])


class Findings:
    """What a run's report says, wherever its labels are."""

    report: dict[str, Any]

    @property
    def k(self) -> int:
        """The number of communities."""
        return int(self.report["k"])

    @property
    def hints(self) -> list[str]:
        """The arguments that may give a better result, such as a budget that would allow a further search."""
        return [in_keywords(hint) for hint in self.report.get("advice", [])]

    def _headline(self) -> str:
        report = self.report
        noun = "community" if self.k == 1 else "communities"
        facts = [f"{self.k:,} {noun} of {report['nodes']:,} nodes", f"verdict {report['verdict']}"]
        if report.get("modularity") is not None:
            facts.append(f"modularity {report['modularity']:.3f}")
        return ", ".join(facts)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """`labels[i]` is the community of `nodes[i]`, or -1 for no evidence.

    Communities are numbered from 0, largest first, unless the run was given labels.
    """

    nodes: NDArray[Any]
    labels: NDArray[np.int32]
    #: The run's figures, as in the command's `--report`.
    report: dict[str, Any]
    #: The probability that each label is right. Like each of the tables, it is None unless asked for.
    confidence: NDArray[np.float32] | None = None
    #: A row for each node, with its community at each level from the coarsest.
    levels: NDArray[np.int32] | None = None
    #: A row for each community, from the largest, as in the command's `--communities`.
    community_table: list[dict[str, Any]] | None = None
    #: A row for each node, with its community at each of several resolutions. `labels` has the steadiest.
    sweep: NDArray[np.int32] | None = None
    #: A row for each pair of communities that has an edge, as in the command's `--links`.
    links: list[dict[str, Any]] | None = None
    #: A row for each old and new community that share nodes, as in the command's `--changes`.
    changes: list[dict[str, Any]] | None = None
    #: For `levels` and for `sweep`, the word for each number in each column that has words.
    _column_words: dict[str, dict[int, dict[int, str]]] = field(default_factory=dict)

    @property
    def words(self) -> dict[int, str] | None:
        """The word for each number in `labels`, if the run was given labels that are words."""
        if not self.report.get("words"):
            return None
        numbers = (community["number"] for community in self.report["communities"])
        return dict(zip(numbers, self.report["words"], strict=True))

    def named_labels(self) -> NDArray[Any]:
        """The labels as they were given: `labels` itself, or else words, with None for no evidence."""
        return _named(self.labels, self.words)

    def _named_columns(self, table: str, names: Iterable[str]) -> dict[str, NDArray[Any]]:
        """The columns of `levels` or of `sweep` under these `names`, as words where they were given so."""
        words = self._column_words.get(table, {})
        columns = enumerate(zip(names, getattr(self, table).T, strict=False))
        return {name: _named(labels, words.get(at)) for at, (name, labels) in columns}

    def _level_columns(self) -> dict[str, NDArray[Any]]:
        names = (f"level_{level}" for level in itertools.count())
        return {} if self.levels is None else self._named_columns("levels", names)

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = {"node": self.nodes, "community": self.named_labels()}
        if self.confidence is not None:
            columns["confidence"] = self.confidence
        if self.levels is not None:
            columns |= self._level_columns()
            # The words of the printed level are in the column `community`.
            columns[f"level_{self.report['level']}"] = self.labels
        if self.sweep is not None:
            values = (np.format_float_positional(row["resolution"], trim="-") for row in self.report["sweep"])
            columns |= self._named_columns("sweep", (f"resolution_{value}" for value in values))
        return columns

    def to_pandas(self) -> Any:
        """A data frame of `node` and `community`, with any `confidence`, `level_0`… and `resolution_1`…."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_arrow(self) -> Any:
        """The columns of `to_pandas` as a PyArrow table, which Polars and DuckDB take.

        Nodes of mixed types become strings.
        """
        import pyarrow as pa

        columns: dict[str, Any] = self._columns()
        try:
            columns["node"] = pa.array(self.nodes)
        except (pa.ArrowException, OverflowError):
            columns["node"] = pa.array(map(str, self.nodes), pa.string())
        return pa.table(columns)

    def _repr_html_(self) -> str:
        """What a notebook shows: the headline, the largest communities, and the hints."""
        numbers, sizes = np.unique(self.labels[self.labels >= 0], return_counts=True)
        words = self.words or {}
        rows = ["<tr><th>community</th><th>nodes</th><th>share</th><th>some members</th></tr>"]
        for place in np.argsort(-sizes, kind="stable")[:_SHOWN_COMMUNITIES]:
            number = int(numbers[place])
            members = self.nodes[np.flatnonzero(self.labels == number)[:_SHOWN_MEMBERS]].tolist()
            cells = [
                str(words.get(number, number)),
                f"{sizes[place]:,}",
                f"{sizes[place] / len(self.labels):.1%}",
                ", ".join(f"{member!s:.40}" for member in members),
            ]
            rows.append("<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in cells) + "</tr>")
        notes = self.hints
        if unlabelled := len(self.labels) - sizes.sum():
            notes.insert(0, f"nodes without a label: {unlabelled:,}")
        if len(sizes) > _SHOWN_COMMUNITIES:
            notes.insert(0, f"and {len(sizes) - _SHOWN_COMMUNITIES:,} more")
        paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        headline = html.escape(self._headline())
        return f"<div><p><b>{headline}</b></p><table>{''.join(rows)}</table>{paragraphs}</div>"

    def communities(self) -> list[set[Any]]:
        """One set of nodes for each community, in the order of their numbers, as NetworkX gives them.

        Each node without a label follows in a set of its own, so the list is a partition.
        """
        sets: dict[int, set[Any]] = {label: set() for label in np.unique(self.labels).tolist()}
        for node, label in zip(self.nodes.tolist(), self.labels.tolist(), strict=True):
            sets[label].add(node)
        sets.pop(-1, None)
        return [*sets.values(), *({node} for node in self.nodes[self.labels < 0].tolist())]
