"""Graphs that `sbm-ooc generate` cannot draw: zoo.py NAME [SEED] writes NAME.txt and NAME.truth."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
#: The edges, one to a row, and each node's community.
Graph = tuple[Array, Array]


def simple(edges: Array) -> Array:
    """The edges without loops or repeats."""
    edges = np.sort(np.asarray(edges, np.int64), axis=1)
    keys = np.unique((edges[:, 0] << 32 | edges[:, 1])[edges[:, 0] != edges[:, 1]])
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def hide(edges: Array, truth: Array, rng: np.random.Generator) -> Graph:
    """Renumbers the nodes at random."""
    new = rng.permutation(len(truth))
    hidden = np.empty_like(truth)
    hidden[new] = truth
    return simple(new[edges]), hidden


def lfr(n: int, mixing: float, seed: int) -> Graph:
    """The Lancichinetti-Fortunato-Radicchi benchmark, as NetworKit draws it."""
    import networkit as nk

    nk.setNumberOfThreads(1)
    nk.setSeed(seed, False)
    maker = nk.generators.LFRGenerator(n)
    maker.generatePowerlawDegreeSequence(20, 200, -2)
    maker.generatePowerlawCommunitySizeSequence(20, 1000, -1)
    maker.setMu(mixing)
    maker.run()
    edges = np.fromiter(maker.getGraph().iterEdges(), dtype=np.dtype((np.int64, 2)))
    return hide(edges, np.array(maker.getPartition().getVector()), np.random.default_rng(seed))


def social(n: int, seed: int, degree: float = 16, mixing: float = 0.3) -> Graph:
    """Power-law degrees and community sizes, as in the ABCD benchmark, but fast enough for 10**7 nodes."""
    rng = np.random.default_rng(seed)
    least_size, most_size = 20, 20_000
    size = (rng.uniform(most_size**-0.8, least_size**-0.8, n // least_size) ** -1.25).astype(np.int64)
    size = size[: np.searchsorted(np.cumsum(size), n) + 1]
    size[-1] -= size.sum() - n
    truth = np.repeat(np.arange(len(size)), size)
    first = np.cumsum(size) - size

    # Nodes lie end to end on a line, each as long as its pull. An edge's second end is a point on it.
    pull = np.minimum(rng.pareto(1.6, n) + 1, np.minimum(size[truth] / 8 + 1, 300))
    line = np.r_[0, np.cumsum(pull)]
    one = np.repeat(np.arange(n), rng.poisson(pull * (n * degree / 2 / line[-1])))
    home = truth[one]
    inside = rng.random(len(one)) >= mixing
    start = np.where(inside, line[first[home]], 0)
    end = np.where(inside, line[first[home] + size[home]], line[-1])
    point = rng.uniform(start, end)

    # Sorted points are looked up much faster, and are shuffled again afterwards.
    outside = np.flatnonzero(~inside)
    point[outside] = np.sort(point[outside])
    other = np.minimum(np.searchsorted(line, point, "right") - 1, n - 1)
    other[outside] = rng.permutation(other[outside])
    return hide(np.column_stack([one, other]), truth, rng)


WORKLOADS: dict[str, Callable[[int], Graph]] = {
    "lfr-30": lambda seed: lfr(100_000, 0.3, seed),
    "social-1M": lambda seed: social(10**6, seed),
    "social-10M": lambda seed: social(10**7, seed),
}


def save(name: str, edges: Array, truth: Array) -> None:
    import pyarrow as pa
    from pyarrow import csv

    how = csv.WriteOptions(include_header=False, delimiter="\t")
    csv.write_csv(pa.table({"a": edges[:, 0], "b": edges[:, 1]}), f"{name}.txt", how)
    csv.write_csv(pa.table({"a": np.arange(len(truth)), "b": truth}), f"{name}.truth", how)


if __name__ == "__main__":
    save(sys.argv[1], *WORKLOADS[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 1))
