"""An estimator in the style of scikit-learn, which works without scikit-learn installed."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._cluster import cluster
from ._forms import is_from
from ._graphs import Prepared, as_paths
from ._matrices import of_matrix
from ._settings import Objective
from .errors import InputError, UsageError


def _is_matrix(X: Any) -> bool:
    """Whether `X` is an array of any kind, and not a table with named columns, a file or a graph object."""
    if is_from(X, "pandas") and hasattr(X, "columns"):
        is_square = X.shape[0] == X.shape[1]
        return bool(is_square and X.index.equals(X.columns))
    if hasattr(X, "__arrow_c_stream__") or as_paths(X):
        return False
    return isinstance(X, list | tuple) or hasattr(X, "__array__") or hasattr(X, "nnz")


def _checked(X: Any, is_positive_only: bool) -> Any:
    """`X` as a square array or sparse matrix. The errors have the words that scikit-learn's own have."""
    matrix: Any = X if hasattr(X, "nnz") else np.asarray(X)
    if matrix.dtype.kind == "c":
        raise InputError("Complex data not supported; give a matrix of real numbers")
    if matrix.dtype.kind not in "biuf":
        matrix = matrix.astype(np.float64)
    if matrix.ndim == 2 and matrix.shape[1] == 0:
        raise InputError(f"X has 0 feature(s) (shape={matrix.shape}) while a minimum of 1 is required.")
    if (
        isinstance(matrix, np.ndarray)
        and not np.isfinite([matrix.min(initial=0), matrix.max(initial=0)]).all()
    ):
        raise InputError("X contains NaN or inf; put 0 where there is no edge")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"X has the shape {matrix.shape}, but must be a square adjacency matrix. Make one from features "
            "with sklearn.neighbors.kneighbors_graph, or give a list of edges to sbm_ooc.cluster"
        )
    if is_positive_only and (matrix.tocsr() if hasattr(matrix, "nnz") else matrix).min() < 0:
        raise InputError('Negative values in data passed to SBMClustering; only objective="cpm" takes them')
    return matrix


def _as_graph(X: Any, weighted: bool, is_positive_only: bool) -> Any:
    matrix = _checked(X, is_positive_only)
    if isinstance(matrix, np.ndarray):
        # Even an array of two or three columns is a matrix here, and not a list of edges.
        return Prepared(lambda job: of_matrix(matrix, weighted, False, job))
    return matrix


class SBMClustering:
    """`sbm_ooc.cluster` as an estimator, on a precomputed graph.

    Fitting sets `labels_`, `nodes_`, `k_`, `report_` and `n_features_in_`, which is the number of nodes.
    """

    def __init__(
        self,
        k: int | None = None,
        budget: str | int = "64MiB",
        seed: int = 0,
        *,
        weight: str | int | None = None,
        objective: Objective = "sbm",
        resolution: float | None = None,
        threads: int | None = None,
    ) -> None:
        self.k = k
        self.budget = budget
        self.seed = seed
        self.weight = weight
        self.objective = objective
        self.resolution = resolution
        self.threads = threads

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(SBMClustering).parameters}

    def set_params(self, **params: Any) -> SBMClustering:
        for name, value in params.items():
            if name not in self.get_params():
                raise UsageError(f"there is no parameter {name!r}")
            setattr(self, name, value)
        return self

    def fit(self, X: Any, y: Any = None) -> SBMClustering:
        """Clusters the graph `X`.

        An array, a list or a sparse matrix is a square adjacency matrix, with a label for each row. A file,
        a table of edges or a graph object is read as by `sbm_ooc.cluster`.
        """
        graph = _as_graph(X, bool(self.weight), self._is_positive_only()) if _is_matrix(X) else X
        result = cluster(graph, **self.get_params())
        self.labels_ = result.labels
        self.nodes_ = X.index.to_numpy() if graph is not X and is_from(X, "pandas") else result.nodes
        self.k_ = result.k
        self.report_ = result.report
        self.n_features_in_ = len(result.nodes)
        return self

    def fit_predict(self, X: Any, y: Any = None) -> NDArray[np.int32]:
        return self.fit(X).labels_

    def _is_positive_only(self) -> bool:
        return bool(self.weight) and self.objective != "cpm"

    def __repr__(self) -> str:
        return f"SBMClustering({', '.join(f'{name}={value!r}' for name, value in self.get_params().items())})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(sparse=True, pairwise=True, positive_only=self._is_positive_only())
        return Tags(estimator_type="clusterer", target_tags=TargetTags(required=False), input_tags=inputs)
