"""Clusters the neighbour graph of an AnnData, in the place of scanpy's `leiden`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _cluster
from ._settings import Objective, check_choice, seed_from
from .errors import UsageError

__all__ = ["cluster"]


#: Arguments that scanpy passes on to its own libraries, and what takes their place.
_UNSERVED = {
    "seed": "give random_state",
    "initial_membership": "give start to sbm_ooc.cluster",
    "is_membership_fixed": "give known to sbm_ooc.cluster",
    "max_comm_size": "give max_size to sbm_ooc.cluster",
    "objective_function": 'give objective="modularity" or objective="cpm"',
}
#: The objective for each of leidenalg's kinds of partition that has one.
_PARTITION_TYPES: dict[str, Objective] = {
    "RBConfigurationVertexPartition": "modularity",
    "ModularityVertexPartition": "modularity",
    "CPMVertexPartition": "cpm",
}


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
    """The `labels` as the categories "0", "1"…, from the largest community.

    A cell without a label gets a category of its own.
    """
    import pandas as pd

    codes = labels.copy()
    unlabelled = np.flatnonzero(labels < 0)
    codes[unlabelled] = labels.max(initial=-1) + 1 + np.arange(len(unlabelled))
    return pd.Categorical.from_codes(codes, [str(code) for code in range(codes.max(initial=-1) + 1)])


def _restricted(adata: Any, restrict_to: tuple[str, Sequence[str]]) -> NDArray[np.bool_]:
    """Whether each cell is in one of the categories that `restrict_to` names."""
    if isinstance(restrict_to, str) or len(restrict_to) != 2 or isinstance(restrict_to[1], str):
        raise UsageError(
            'restrict_to must be a column of .obs and a list of its values, as ("leiden", ["3"])'
        )
    key, categories = restrict_to
    if key not in adata.obs:
        raise UsageError(f"there is no .obs[{key!r}] for restrict_to")
    values = adata.obs[key].astype(str)
    wanted = {str(category) for category in categories}
    if not wanted or wanted - set(values.unique()):
        raise UsageError(f"restrict_to needs values that .obs[{key!r}] has, and not {list(categories)}")
    return np.asarray(values.isin(wanted))


def _subdivided(column: Any, categories: Sequence[str], is_chosen: NDArray[np.bool_], parts: Any) -> Any:
    """The labels of `column`, in which the chosen cells have their `parts` as scanpy writes them: "3,0"."""
    import pandas as pd

    prefix = "-".join(map(str, categories))
    labels = np.array([str(value) for value in column], dtype=object)
    labels[np.asarray(column.isna())] = None
    labels[is_chosen] = [f"{prefix},{part}" for part in parts]

    def naturally(label: str) -> list[str | int]:
        return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"([0-9]+)", label))]

    return pd.Categorical(labels, sorted(set(labels) - {None}, key=naturally))


def _check_served(directed: bool | None, use: Any, out: Any, others: dict[str, Any]) -> None:
    """Refuses the arguments of `scanpy.tl.leiden` that have no counterpart here."""
    if directed:
        raise UsageError(
            "directed=True is not supported, since every edge is read as undirected; leave it out"
        )
    if not isinstance(use, str | None) or not isinstance(out, bool):
        raise UsageError(
            "accessors are not supported for use and out; give neighbors_key or obsp, and key_added"
        )
    for name in others:
        mend = 'check its spelling, or give .obsp["connectivities"] to sbm_ooc.cluster, which takes more'
        raise UsageError(f"{name} is not supported; {_UNSERVED.get(name, mend)}")


def cluster(
    adata: Any,
    resolution: float | None = None,
    *,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    key_added: str | None = None,
    random_state: Any = 0,
    rng: Any = None,
    adjacency: Any = None,
    neighbors_key: str | None = None,
    obsp: str | None = None,
    use: str | None = None,
    out: bool = False,
    use_weights: bool = True,
    directed: bool | None = None,
    n_iterations: int = -1,
    n_jobs: int | None = None,
    partition_type: Any = None,
    flavor: str | None = None,
    copy: bool = False,
    objective: Objective = "modularity",
    k: int | None = None,
    runs: int | None = None,
    budget: str | int = "64MiB",
    threads: int | None = None,
    **clustering_args: Any,
) -> Any:
    """Writes each cell's community to `adata.obs[key_added]`, and its figures to `adata.uns[key_added]`.

    The key is "sbm_ooc" by default, or "sbm_ooc_R" with `restrict_to`. The arguments up to `copy` are those
    of `scanpy.tl.leiden`, of which `flavor` has no effect. The others are `sbm_ooc.cluster`'s. It returns
    None, or with `copy` a changed copy of `adata`, or with `out=True` only the labels.
    """
    import scipy.sparse

    if not hasattr(adata, "obsp"):
        raise UsageError(f"a {type(adata).__name__} is no AnnData; give it to sbm_ooc.cluster")
    _check_served(directed, use, out, clustering_args)
    if isinstance(resolution, Sequence | np.ndarray):
        raise UsageError("give one resolution for each key_added, or the list to sbm_ooc.cluster")
    if partition_type is not None:
        kind = getattr(partition_type, "__name__", partition_type)
        check_choice("partition_type", kind, list(_PARTITION_TYPES))
        objective = _PARTITION_TYPES[kind]
    graph = _graph(adata, adjacency, use or neighbors_key, obsp)
    if not scipy.sparse.issparse(graph):
        graph = scipy.sparse.csr_array(graph)
    if graph.shape != (adata.n_obs, adata.n_obs):
        raise UsageError(f"the graph has the shape {graph.shape}, but there are {adata.n_obs} cells")
    if restrict_to is not None:
        is_chosen = _restricted(adata, restrict_to)
        graph = graph.tocsr()[is_chosen][:, is_chosen]
    seed = seed_from(random_state if rng is None else rng)
    result = _cluster.cluster(
        graph,
        k,
        budget,
        seed,
        weight=use_weights,
        objective=objective,
        resolution=resolution,
        runs=runs,
        rounds=n_iterations if n_iterations > 0 else None,
        threads=threads or (n_jobs if n_jobs and n_jobs > 0 else None),
    )
    labels = _categorical(result.labels)
    if restrict_to is not None:
        labels = _subdivided(adata.obs[restrict_to[0]], restrict_to[1], is_chosen, labels)
    if out:
        return labels
    key = key_added or ("sbm_ooc" if restrict_to is None else "sbm_ooc_R")
    changed = adata.copy() if copy else adata
    changed.obs[key] = labels
    if objective in ("modularity", "cpm") and resolution is None:
        resolution = result.report["resolution"] if objective == "cpm" else 1.0
    options = {"objective": objective, "resolution": resolution, "k": k, "runs": runs}
    options |= {"random_state": seed, "n_iterations": n_iterations}
    figures = {name: result.report[name] for name in ("verdict", "modularity", "agreement")}
    changed.uns[key] = {"params": _given(options), **_given(figures)}
    # The colours of an earlier run belong to other categories.
    changed.uns.pop(f"{key}_colors", None)
    return changed if copy else None


def _given(values: dict[str, Any]) -> dict[str, Any]:
    """`values` without those that are None, which older versions of AnnData cannot save."""
    return {name: value for name, value in values.items() if value is not None}
