"""One peer, from a text file to labels: peer.py NAME EDGES K LABELS

Each gets the fastest reader that it can use, and all cores. K is ignored by those that find their own.
"""

from __future__ import annotations

import random
import sys
from pathlib import Path
from typing import Any

import numpy as np


def read_matrix(path: str) -> Any:
    import pandas as pd
    import scipy.sparse

    a, b = pd.read_csv(path, sep="\t", header=None, dtype=np.int32, engine="pyarrow").to_numpy().T
    n = int(max(a.max(), b.max())) + 1
    half = scipy.sparse.csr_matrix((np.ones(len(a), dtype=np.float32), (a, b)), shape=(n, n))
    return half + half.T


def cluster_spectrally(matrix: Any, k: int) -> Any:
    from sklearn.cluster import KMeans
    from sknetwork.embedding import Spectral

    # K − 1 vectors hold all the signal. A K-th would lie in the noise, and converge slowly.
    points = Spectral(k - 1, regularization=matrix.nnz / matrix.shape[0] / 10).fit_transform(matrix)
    return KMeans(k, n_init=3, random_state=0).fit_predict(points)


def spectral(path: str, k: int) -> Any:
    return cluster_spectrally(read_matrix(path), k)


def bethe(path: str, k: int) -> Any:
    """The lowest eigenvectors of the Bethe Hessian (Saade, Krzakala and Zdeborová 2014), then k-means."""
    import scipy.sparse
    import scipy.sparse.linalg
    from sklearn.cluster import KMeans

    adjacency = read_matrix(path)
    degrees = np.diff(adjacency.indptr).astype(np.float64)
    square = (degrees**2).sum() / degrees.sum() - 1
    diagonal = scipy.sparse.diags((square - 1 + degrees).astype(np.float32))
    hessian = (diagonal - np.float32(np.sqrt(square)) * adjacency).tocsr()
    start = np.random.default_rng(0).random(len(degrees), dtype=np.float32)
    _, vectors = scipy.sparse.linalg.eigsh(hessian, k, which="SA", tol=1e-3, v0=start)
    # The first vector only follows the degrees.
    return KMeans(k, n_init=1, random_state=0).fit_predict(vectors[:, 1:])


def plm(path: str, k: int) -> Any:
    import networkit as nk

    method = nk.community.PLM(nk.graphio.EdgeListReader("\t", 0).read(path), refine=True)
    return method.run().getPartition().getVector()


def leiden(path: str, k: int) -> Any:
    import igraph

    # igraph draws from Python's generator.
    random.seed(0)
    return igraph.Graph.Read_Edgelist(path, directed=False).community_leiden("modularity").membership


def weighted_leiden(path: str, k: int) -> Any:
    import igraph

    random.seed(0)
    rows = np.loadtxt(path)
    graph = igraph.Graph(rows[:, :2].astype(int).tolist())
    return graph.community_leiden("modularity", weights=rows[:, 2].tolist()).membership


if __name__ == "__main__":
    name, edges, count, out = sys.argv[1:]
    peers = {peer.__name__: peer for peer in (bethe, spectral, plm, leiden, weighted_leiden)}
    labels = peers[name](edges, int(count))
    Path(out).write_text(
        "".join(f"{node}\t{label}\n" for node, label in enumerate(np.asarray(labels).tolist()))
    )
