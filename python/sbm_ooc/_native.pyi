import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._forms import Files, Form
from ._settings import Job, Settings
from .dask._client import ClusterClient
from .dask._labels import NameRange
from .dask._tasks import Assignment

_Labelled = tuple[NDArray[np.int64] | list[str], NDArray[np.int32]]
#: The nodes, labels and perhaps confidence; the report; and the other tables with the `plot`.
_Returned = tuple[tuple[Any, ...], str, dict[str, Any]]

VERSION: str

def cluster(
    graph: Form, settings: Settings, job: Job, deliver: Callable[[tuple[Any, ...]], None] | None
) -> _Returned: ...
def cluster_matrix(
    matrix: tuple[NDArray[Any], NDArray[Any]], settings: Settings, job: Job
) -> _Returned | None: ...
def import_files(graph: Files, remove: list[str], path: str, job: Job) -> dict[str, int]: ...
def frame_ends(
    names: list[str], samples: list[list[str]], told: list[int | None], bipartite: bool, job: Job
) -> tuple[list[int], int]: ...
def export(graph: Form, path: str, spec: dict[str, Any], job: Job) -> None: ...
def generate(path: str, spec: dict[str, Any], job: Job) -> NDArray[np.int32]: ...
def score(labels: str | None, truth: str | None, graph: Form | None, settings: Settings, job: Job) -> str: ...
def files_in(paths: list[str], job: Job) -> list[os.PathLike[str]]: ...
def cluster_across(
    client: ClusterClient,
    origin: str | tuple[int, bool],
    shards: int | None,
    settings: Settings,
    job: Job,
    deliver: Callable[[_Labelled, NDArray[np.int32]], None],
) -> tuple[str, int, list[NameRange]]: ...
def perform(given: Assignment, job: Job) -> None: ...
def read_names(path: str, job: Job) -> tuple[NDArray[np.int64], NDArray[np.uint8]]: ...

class Writer:
    def __init__(self, path: str, nodes: int, random_order: bool, weighted: bool, signed: bool) -> None: ...
    def column(self, node: int, rows: NDArray[np.uint32], weights: NDArray[np.float32]) -> None: ...
    def close(self, keep: bool) -> None: ...
