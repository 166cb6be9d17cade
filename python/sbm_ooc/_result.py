"""The labels of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FORGONE = {
    "larger_block": "a larger block of columns",
    "more_communities": "a search for more communities",
    "counters": "a counter for each community",
    "soft_beliefs": "soft beliefs",
    "sweeps": "the labels to settle",
    "split": "a trial split of a community",
    "multilevel": "the multilevel method",
    "undivided": "clustering without cutting the graph into parts",
    "rounds": "further rounds",
    "community_list": "the list of communities in the report",
    "levels": "a search for larger communities made of these",
    "start": "beginning from the start",
    "diffusion": "several known labels to share a community",
    "components": "a search for small components",
}


def as_array(nodes: Any) -> NDArray[Any]:
    """An array with one element for each node, even if the nodes are tuples."""
    return nodes if isinstance(nodes, np.ndarray) else np.fromiter(nodes, dtype=object, count=len(nodes))


def _hint(concession: dict[str, Any]) -> str:
    remedy = concession["remedy"]
    if remedy == "passes":
        mend = "more passes"
    elif remedy == "replay":
        mend = "a file, or more passes,"
    elif remedy["budget"] is None:
        mend = "a larger budget"
    else:
        mend = f'budget="{math.ceil(remedy["budget"] / 2**20)}MiB"'
    return f"{mend} would allow {_FORGONE.get(concession['forgone'], 'a better result')}"


@dataclass(frozen=True, eq=False)
class Result:
    """`labels[i]` is the community of `nodes[i]`: from 0, largest first, or -1 for no evidence."""

    nodes: NDArray[Any]
    labels: NDArray[np.int32]
    #: The run's figures, as in the command's `--report`.
    report: dict[str, Any] = field(repr=False)

    @property
    def k(self) -> int:
        """The number of communities."""
        return int(self.report["k"])

    @property
    def hints(self) -> list[str]:
        """What the run went without, for lack of memory or passes, and what would have allowed it."""
        return [_hint(concession) for concession in self.report.get("concessions", [])]

    def to_pandas(self) -> Any:
        """A data frame with the columns `node` and `community`."""
        import pandas as pd

        return pd.DataFrame({"node": self.nodes, "community": self.labels})

    def communities(self) -> list[set[Any]]:
        """One set of nodes for each community, as NetworkX gives them.

        Each node without a label follows in a set of its own, so the list is a partition.
        """
        sets: list[set[Any]] = [set() for _ in range(int(self.labels.max(initial=-1)) + 1)]
        for node, label in zip(self.nodes.tolist(), self.labels.tolist(), strict=True):
            if label < 0:
                sets.append({node})
            else:
                sets[label].add(node)
        return sets
