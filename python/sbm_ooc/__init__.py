"""Finds the communities of a graph far larger than memory, inside a byte budget."""

from ._cluster import OnlineRun, cluster, online
from ._estimator import SBMClustering
from ._export import export
from ._native import VERSION as __version__
from ._result import Result
from ._score import score
from ._write import ColumnWriter, generate, import_files
from .errors import BudgetError, FileError, InputError, SbmError, SbmWarning, UsageError

__all__ = [
    "BudgetError",
    "ColumnWriter",
    "FileError",
    "InputError",
    "OnlineRun",
    "Result",
    "SBMClustering",
    "SbmError",
    "SbmWarning",
    "UsageError",
    "__version__",
    "cluster",
    "export",
    "generate",
    "import_files",
    "online",
    "score",
]
