"""Graphs that `sbm-ooc generate` cannot draw: zoo.py NAME [SEED] writes NAME.txt and NAME.truth."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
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


def blocks(sizes: list[int], affinity: Array, degree: float, seed: int, tail: float | None = None) -> Graph:
    """A block model with any affinities. `tail` is the exponent of power-law degrees."""
    rng = np.random.default_rng(seed)
    size = np.asarray(sizes)
    n = size.sum()
    first = np.cumsum(size) - size
    pull = np.minimum(rng.pareto(tail - 1, n) + 1, n**0.5) if tail else np.ones(n)
    line = np.r_[0, np.cumsum(pull)]
    share = affinity * np.outer(size, size)
    counts = rng.poisson(share / share.sum() * n * degree / 2).ravel()

    def ends(side: Array) -> Array:
        home = np.repeat(side.ravel(), counts)
        point = rng.uniform(line[first[home]], line[first[home] + size[home]])
        return np.asarray(np.searchsorted(line, point, "right") - 1)

    edges = np.column_stack([ends(side) for side in np.indices(share.shape)])
    return hide(edges, np.repeat(np.arange(len(size)), size), rng)


def affinities(k: int, ratio: float) -> Array:
    return np.asarray(1 + (ratio - 1) * np.eye(k))


def planted(n: int, k: int, ratio: float, degree: float, seed: int, tail: float | None = None) -> Graph:
    return blocks([n // k] * k, affinities(k, ratio), degree, seed, tail)


def nested(seed: int) -> Graph:
    """Four communities of four."""
    affinity = np.kron(affinities(4, 8), np.ones((4, 4))) + 32 * np.eye(16)
    return blocks([12_500] * 16, affinity, 30, seed)


def two_sided(seed: int) -> Graph:
    """A bipartite graph of four communities, each with nodes of both sides."""
    affinity = np.kron(1 - np.eye(2), affinities(4, 8))
    edges, truth = blocks([40_000] * 4 + [10_000] * 4, affinity, 20, seed)
    return edges, truth % 4


def blobs(n: int, k: int, seed: int) -> Graph:
    """The 15 nearest neighbours of points in Gaussian blobs of uneven size."""
    from sklearn.neighbors import NearestNeighbors

    rng = np.random.default_rng(seed)
    truth = rng.choice(k, n, p=rng.dirichlet(np.full(k, 2.0)))
    points = 1.5 * rng.normal(size=(k, 10))[truth] + rng.normal(size=(n, 10))
    near = NearestNeighbors(n_neighbors=15).fit(points).kneighbors(return_distance=False)
    return simple(np.column_stack([np.repeat(np.arange(n), 15), near.ravel()])), truth


def with_cliques(graph: Graph, count: int, size: int, seed: int) -> Graph:
    """Lays small cliques over the communities, as co-authorship does."""
    edges, truth = graph
    members = np.random.default_rng(seed + 1).integers(0, len(truth), (count, size))
    pairs = np.column_stack([members[:, end].ravel() for end in np.triu_indices(size, 1)])
    return simple(np.concatenate([edges, pairs])), truth


def with_hubs(graph: Graph, count: int, degree: int, seed: int) -> Graph:
    """Joins a few nodes to anybody, as celebrities are."""
    edges, truth = graph
    rng = np.random.default_rng(seed + 1)
    hubs = np.repeat(rng.integers(0, len(truth), count), degree)
    pairs = np.column_stack([hubs, rng.integers(0, len(truth), len(hubs))])
    return simple(np.concatenate([edges, pairs])), truth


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


def social(
    n: int, seed: int, degree: float = 16, mixing: float = 0.3, sizes: tuple[int, int] = (20, 20_000)
) -> Graph:
    """Power-law degrees and community sizes, as in the ABCD benchmark, but fast enough for 10**7 nodes."""
    rng = np.random.default_rng(seed)
    least_size, most_size = sizes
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


#: Graphs without communities, by their nodes and seed.
NOISE: dict[str, Callable[[int, int], Graph]] = {
    "noise-skewed": lambda n, seed: planted(n, 1, 1, 8, seed, tail=2.3),
    "noise-sparse": lambda n, seed: planted(n, 1, 1, 3, seed),
    "noise-cliques": lambda n, seed: with_cliques(planted(n, 1, 1, 10, seed), 20, 15, seed),
}

N = 200_000
WORKLOADS: dict[str, Callable[[int], Graph]] = {
    "hubs": lambda seed: with_hubs(planted(N, 2, 4, 10, seed), 20, 10_000, seed),
    "cliques": lambda seed: with_cliques(planted(N, 4, 8, 16, seed), 3000, 12, seed),
    "triangles": lambda seed: with_cliques(planted(N, 2, 5, 10, seed), 100_000, 3, seed),
    "two-sided": two_sided,
    "repelling": lambda seed: blocks([N // 4] * 4, 1.1 - np.eye(4), 30, seed),
    "hundred": lambda seed: planted(N, 100, 40, 30, seed),
    "hundred-faint": lambda seed: planted(N, 100, 25, 40, seed),
    "skewed": lambda seed: planted(N, 8, 10, 16, seed, tail=2.3),
    "skewed-faint": lambda seed: planted(N, 4, 5, 10, seed, tail=2.5),
    "threshold": lambda seed: planted(N, 2, 2.128, 10, seed),
    "nested": nested,
    "blobs": lambda seed: blobs(50_000, 12, seed),
    "lfr-30": lambda seed: lfr(100_000, 0.3, seed),
    "lfr-60": lambda seed: lfr(100_000, 0.6, seed),
    "lfr-75": lambda seed: lfr(100_000, 0.75, seed),
    "dense": lambda seed: social(60_000, seed, degree=240, mixing=0.2, sizes=(500, 8000)),
    "social-1M": lambda seed: social(10**6, seed),
    "social-10M": lambda seed: social(10**7, seed),
    **{name: partial(draw, N) for name, draw in NOISE.items()},
}


def save(name: str, edges: Array, truth: Array) -> None:
    import pyarrow as pa
    from pyarrow import csv

    how = csv.WriteOptions(include_header=False, delimiter="\t")
    csv.write_csv(pa.table({"a": edges[:, 0], "b": edges[:, 1]}), f"{name}.txt", how)
    csv.write_csv(pa.table({"a": np.arange(len(truth)), "b": truth}), f"{name}.truth", how)


if __name__ == "__main__":
    save(sys.argv[1], *WORKLOADS[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 1))
