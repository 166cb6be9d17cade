"""Graphs of a random kind, size and shape: wild.py SEED, or wild.py records N SEED.

`draw(seed)` gives another graph for every seed, so a change can always be judged on graphs that it was not
tuned on. `records(n, seed)` gives scored pairs for record linkage. Both write wild.txt and wild.truth.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.sparse.csgraph import connected_components
from sklearn.neighbors import NearestNeighbors
from zoo import Array, Graph


class Wild(NamedTuple):
    """A graph, the words for its kind, and each node's class."""

    about: str
    edges: Array
    weights: Array | None
    truth: Array


def between(rng: Generator, low: float, high: float) -> float:
    """Uniform on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def classes(rng: Generator, n: int, least: int) -> Array:
    """From two communities to one for every `least` nodes, even or skewed in size."""
    k = round(between(rng, 2, max(2, n / least)))
    shares = np.ones(k) if rng.random() < 0.3 else rng.lognormal(0, rng.uniform(0.2, 1.2), k)
    sizes = least // 2 + rng.multinomial(n - k * (least // 2), shares / shares.sum())
    return np.repeat(np.arange(k), sizes)


def pulls(rng: Generator, n: int) -> Array:
    """Each node's share of the edges, even or by a power law."""
    return np.ones(n) if rng.random() < 0.4 else np.minimum(rng.pareto(rng.uniform(1.2, 2.5), n) + 1, n**0.5)


def near(rng: Generator, truth: Array, pull: Array, homes: Array, mixing: float) -> Array:
    """For each of `homes`, a node of it, or any node with the chance `mixing`. `truth` is sorted."""
    total, first = np.r_[0, np.cumsum(pull)], np.searchsorted(truth, np.arange(truth.max() + 2))
    inside = rng.random(len(homes)) >= mixing
    low, high = np.where(inside, total[first[homes]], 0), np.where(inside, total[first[homes + 1]], total[-1])
    return np.minimum(np.searchsorted(total, rng.uniform(low, high), "right") - 1, len(truth) - 1)


def block_model(rng: Generator, n: int) -> Graph:
    truth, pull, degree, mixing = (
        classes(rng, n, 20),
        pulls(rng, n),
        between(rng, 4, 40),
        rng.uniform(0.05, 0.55),
    )
    one = np.repeat(np.arange(n), rng.poisson(pull * degree / 2 / pull.mean()))
    return np.c_[one, near(rng, truth, pull, truth[one], mixing)], truth


def teams(rng: Generator, n: int) -> Graph:
    """Co-authorship: each team comes mostly from one community, and is a clique."""
    truth, pull, mixing = classes(rng, n, 40), pulls(rng, n), rng.uniform(0.03, 0.3)
    edges = []
    for size, count in enumerate(
        np.bincount(1 + rng.geometric(rng.uniform(0.25, 0.6), int(n * between(rng, 0.7, 4))))
    ):
        if count:
            members = near(rng, truth, pull, np.repeat(rng.choice(truth, count), size), mixing).reshape(
                count, size
            )
            a, b = np.triu_indices(size, 1)
            edges.append(np.c_[members[:, a].ravel(), members[:, b].ravel()])
    return np.concatenate(edges), truth


def citations(rng: Generator, n: int) -> Graph:
    """Each new node cites earlier ones, mostly of its field, and copies some of their references."""
    truth, mixing, copying, degree = (
        rng.permutation(classes(rng, n, 60)),
        rng.uniform(0.05, 0.35),
        rng.uniform(0.2, 0.7),
        between(rng, 2, 10),
    )
    fields: list[list[int]] = [[] for _ in range(truth.max() + 1)]
    cited: list[list[int]] = [[] for _ in range(n)]
    for node, field in enumerate(truth):
        for own, copy, at in rng.random((1 + rng.poisson(degree - 1) if node else 0, 3)):
            last = cited[cited[node][-1]] if cited[node] else []
            pool = (
                last
                if last and copy < copying
                else fields[field]
                if own > mixing and fields[field]
                else range(node)
            )
            cited[node].append(pool[int(at * len(pool))])
        fields[field].append(node)
    return np.array([(node, other) for node in range(n) for other in cited[node]]), truth


def points(rng: Generator, n: int) -> Graph:
    """The nearest neighbours of Gaussian blobs, as in single-cell work and for embeddings."""
    n = min(n, 15_000)
    truth, dimensions, k = classes(rng, n, 80), round(between(rng, 4, 32)), round(between(rng, 6, 30))
    spread = rng.uniform(4, 8) / (2 * dimensions) ** 0.5 * (truth.max() + 1) ** (1 / dimensions)
    at = rng.normal(size=(truth.max() + 1, dimensions))[truth] * spread + rng.normal(size=(n, dimensions))
    found = NearestNeighbors(n_neighbors=k, algorithm="brute").fit(at).kneighbors(return_distance=False)
    return np.c_[np.repeat(np.arange(n), k), found.ravel()], truth


def entities(rng: Generator, n: int) -> Graph:
    """Record linkage: tiny near-cliques, and false links that chain some of them."""
    sizes = np.minimum(1 + rng.zipf(rng.uniform(1.8, 3), n), round(between(rng, 8, 100)))
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), n) + 1]
    first, cliques = np.cumsum(sizes) - sizes, []
    for size in np.unique(sizes):
        cliques.append(
            (first[sizes == size, None, None] + np.transpose(np.triu_indices(size, 1))).reshape(-1, 2)
        )
    edges = np.concatenate(cliques)
    false = rng.integers(0, sizes.sum(), (int(len(sizes) * between(rng, 0.02, 0.8)), 2))
    return np.r_[edges[rng.random(len(edges)) < rng.uniform(0.7, 1)], false], np.repeat(
        np.arange(len(sizes)), sizes
    )


def purchases(rng: Generator, n: int) -> Graph:
    """Users and items: a community has some of each."""
    users, mixing, degree = classes(rng, n, 60), rng.uniform(0.05, 0.45), between(rng, 3, 20)
    items = np.repeat(
        np.arange(users.max() + 1), np.maximum(5, np.bincount(users) * between(rng, 0.05, 1)).astype(int)
    )
    one = np.repeat(np.arange(n), 1 + rng.poisson(pulls(rng, n) * degree / 2))
    return np.c_[one, n + near(rng, items, pulls(rng, len(items)), users[one], mixing)], np.r_[users, items]


def hubs(rng: Generator, edges: Array, truth: Array) -> Graph:
    count, degree = rng.integers(1, 10), int(len(truth) * between(rng, 0.02, 0.5))
    ends = np.c_[
        np.repeat(rng.integers(0, len(truth), count), degree), rng.integers(0, len(truth), count * degree)
    ]
    return np.r_[edges, ends], truth


def leaves(rng: Generator, edges: Array, truth: Array) -> Graph:
    parents = rng.choice(edges.ravel(), int(len(truth) * between(rng, 0.1, 2)))
    return np.r_[edges, np.c_[parents, len(truth) + np.arange(len(parents))]], np.r_[truth, truth[parents]]


def islands(rng: Generator, edges: Array, truth: Array) -> Graph:
    """Small separate components, each a class of its own."""
    for size in 1 + rng.geometric(0.35, round(between(rng, 1, 2 + len(truth) / 30))):
        tree = np.c_[np.arange(1, size), (rng.random(size - 1) * np.arange(1, size)).astype(int)]
        edges = np.r_[edges, len(truth) + tree, len(truth) + rng.integers(0, size, (size, 2))]
        truth = np.r_[truth, np.full(size, truth.max() + 1)]
    return edges, truth


KINDS = [block_model, teams, citations, points, entities, purchases]


def draw(seed: int) -> Wild:
    rng = np.random.default_rng([seed, 2026])
    kind = KINDS[seed % len(KINDS)]
    edges, truth = kind(rng, round(between(rng, 200, 40_000)))
    about = [kind.__name__]
    for extra in (hubs, leaves, islands):
        if rng.random() < 0.25 and kind is not entities:
            edges, truth = extra(rng, edges, truth)
            about.append(extra.__name__)
    new = rng.permutation(len(truth))
    edges = np.sort(new[edges], axis=1)
    edges = np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0)
    truth, weights = truth[np.argsort(new)], None
    if rng.random() < 0.3:
        inside = truth[edges[:, 0]] == truth[edges[:, 1]]
        weights = rng.lognormal(inside * rng.uniform(0, 1), rng.uniform(0.2, 1.2))
        about.append("weights")
    # A class that has fallen into separate components cannot be told from several classes.
    joined = sp.coo_matrix((np.ones(len(edges)), edges.T), shape=(len(truth),) * 2)
    truth = np.unique(
        np.c_[truth, connected_components(joined, directed=False)[1]], axis=0, return_inverse=True
    )[1].ravel()
    return Wild("+".join(about), edges, weights, truth)


def records(n: int, seed: int) -> Wild:
    """Scored pairs of records. Most entities have 1 to 8 records, and false pairs chain them together."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice(np.arange(1, 9), n, p=[0.35, 0.25, 0.15, 0.1, 0.06, 0.04, 0.03, 0.02])
    large = rng.random(n) < 2e-4
    sizes[large] = np.exp(rng.uniform(np.log(20), np.log(200), large.sum()))
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), n) + 1]
    first, truth, kept_pairs = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes), []
    for size in np.unique(sizes):
        pairs = (first[sizes == size, None, None] + np.transpose(np.triu_indices(size, 1))).reshape(-1, 2)
        kept_pairs.append(pairs[rng.random(len(pairs)) < 0.85])
    true, n = np.concatenate(kept_pairs), len(truth)
    one = rng.integers(0, n, int(0.3 * n))
    other = np.where(
        rng.random(len(one)) < 0.5, rng.integers(0, n, len(one)), (one + rng.integers(1, 12, len(one))) % n
    )
    false = np.c_[one, other][truth[one] != truth[other]]
    scores = np.r_[rng.beta(6, 1.3, len(true)), rng.beta(2, 3, len(false))].clip(1e-4).round(4)
    new = rng.permutation(n)
    edges = np.sort(new[np.r_[true, false]], axis=1)
    kept = np.unique(edges[:, 0] << 32 | edges[:, 1], return_index=True)[1]
    return Wild("records", edges[kept], scores[kept], truth[np.argsort(new)])


def save(name: str, graph: Wild) -> None:
    rows = graph.edges if graph.weights is None else np.c_[graph.edges, graph.weights]
    np.savetxt(name + ".txt", rows, fmt=["%d", "%d", "%.5g"][: rows.shape[1]], delimiter="\t")
    np.savetxt(name + ".truth", np.c_[np.arange(len(graph.truth)), graph.truth], fmt="%d", delimiter="\t")


if __name__ == "__main__":
    drawn = (
        records(int(sys.argv[2]), int(sys.argv[3])) if sys.argv[1] == "records" else draw(int(sys.argv[1]))
    )
    save("wild", drawn)
    print(
        drawn.about, len(drawn.truth), "nodes,", len(drawn.edges), "edges,", drawn.truth.max() + 1, "classes"
    )
