"""An estimator in the style of scikit-learn, which it does not need."""

from __future__ import annotations

import inspect
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._cluster import cluster
from .errors import UsageError


class SBMClustering:
    """`sbm_ooc.cluster` as an estimator. Fitting sets `labels_`, `nodes_`, `k_` and `report_`."""

    def __init__(
        self,
        k: int | None = None,
        budget: str | int = "64MiB",
        seed: int = 0,
        *,
        weight: str | int | None = None,
        objective: Literal["sbm", "modularity"] = "sbm",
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
        """Clusters the graph `X`, which is anything that `sbm_ooc.cluster` takes."""
        result = cluster(X, **self.get_params())
        self.labels_, self.nodes_, self.k_, self.report_ = (
            result.labels,
            result.nodes,
            result.k,
            result.report,
        )
        return self

    def fit_predict(self, X: Any, y: Any = None) -> NDArray[np.int32]:
        return self.fit(X).labels_

    def __repr__(self) -> str:
        return f"SBMClustering({', '.join(f'{name}={value!r}' for name, value in self.get_params().items())})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(sparse=True, pairwise=True)
        return Tags(estimator_type="clusterer", target_tags=TargetTags(required=False), input_tags=inputs)
