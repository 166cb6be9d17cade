"""Clusters the neighbour graph of an AnnData, in the place of scanpy's `leiden`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _cluster
from ._settings import Objective, seed_from
from .errors import UsageError

__all__ = ["cluster"]


def _graph(adata: Any, adjacency: Any, neighbors_key: str | None, obsp: str | None) -> Any:
    """The matrix that the arguments name, as scanpy finds it."""
    if adjacency is not None:
        return adjacency
    if obsp is not None and neighbors_key is not None:
        raise UsageError("give obsp or neighbors_key, not both")
    if neighbors_key is not None and neighbors_key not in adata.uns:
        raise UsageError(f"there is no .uns[{neighbors_key!r}]; run scanpy.pp.neighbors with that key_added")
    neighbours = adata.uns.get(neighbors_key or "neighbors", {})
    key = obsp or neighbours.get("connectivities_key", "connectivities")
    if key not in adata.obsp:
        raise UsageError(f"there is no graph in .obsp[{key!r}]; run scanpy.pp.neighbors first")
    return adata.obsp[key]


def _categorical(labels: NDArray[np.int32]) -> Any:
    """The categories "0", "1"…, from the largest. A cell without a label gets one of its own."""
    import pandas as pd

    codes = labels.copy()
    unlabelled = np.flatnonzero(labels < 0)
    codes[unlabelled] = labels.max(initial=-1) + 1 + np.arange(len(unlabelled))
    return pd.Categorical.from_codes(codes, [str(code) for code in range(codes.max(initial=-1) + 1)])


def cluster(
    adata: Any,
    resolution: float | None = None,
    *,
    key_added: str = "sbm_ooc",
    random_state: Any = 0,
    adjacency: Any = None,
    neighbors_key: str | None = None,
    obsp: str | None = None,
    use_weights: bool = True,
    copy: bool = False,
    objective: Objective = "modularity",
    k: int | None = None,
    budget: str | int = "64MiB",
    threads: int | None = None,
) -> Any:
    """Writes each cell's community to `adata.obs[key_added]`, and the options to `adata.uns[key_added]`.

    The arguments up to `copy` are those of `scanpy.tl.leiden`, and the others are `sbm_ooc.cluster`'s.
    It returns None, or with `copy` a changed copy of `adata`.
    """
    import scipy.sparse

    if not hasattr(adata, "obsp"):
        raise UsageError(f"a {type(adata).__name__} is no AnnData; give it to sbm_ooc.cluster")
    graph = _graph(adata, adjacency, neighbors_key, obsp)
    if not scipy.sparse.issparse(graph):
        graph = scipy.sparse.csr_array(graph)
    if graph.shape != (adata.n_obs, adata.n_obs):
        raise UsageError(f"the graph has the shape {graph.shape}, but there are {adata.n_obs} cells")
    seed = seed_from(random_state)
    result = _cluster.cluster(
        graph,
        k,
        budget,
        seed,
        weight=use_weights,
        objective=objective,
        resolution=resolution,
        threads=threads,
    )
    changed = adata.copy() if copy else adata
    changed.obs[key_added] = _categorical(result.labels)
    if objective in ("modularity", "cpm") and resolution is None:
        resolution = result.report["resolution"] if objective == "cpm" else 1.0
    options = {"objective": objective, "resolution": resolution, "k": k, "random_state": seed}
    changed.uns[key_added] = {
        "params": {name: value for name, value in options.items() if value is not None},
        "verdict": result.report["verdict"],
    }
    # The colours of an earlier run belong to other categories.
    changed.uns.pop(f"{key_added}_colors", None)
    return changed if copy else None
