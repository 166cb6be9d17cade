"""The whole engine on a Dask cluster. It needs the extra `sbm-ooc[dask]`.

The workers hold the edges and run the engine's kernels on them. The driver, which is the calling
process, holds the packed labels and merges the workers' replies.
"""

try:
    import dask.dataframe  # noqa: F401
    import distributed  # noqa: F401
except ImportError as error:
    raise ImportError("sbm_ooc.dask needs Dask: pip install 'sbm-ooc[dask]'") from error

from ._cluster import DistributedResult, cluster

__all__ = ["DistributedResult", "cluster"]
