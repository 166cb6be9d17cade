"""The labels of a run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_array(nodes: Any) -> NDArray[Any]:
    """An array with one element for each node, even if the nodes are tuples."""
    return nodes if isinstance(nodes, np.ndarray) else np.fromiter(nodes, dtype=object, count=len(nodes))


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
