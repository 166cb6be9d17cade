"""The installed Python package on `easy`: from a SciPy matrix, and the traffic of a run on Dask."""

from __future__ import annotations

import time

import numpy as np
import sbm_ooc
import sbm_ooc.dask
import scipy.sparse
from common import WORKLOADS, must, sbm, score, write_table
from distributed import Client, LocalCluster
from peer import cluster_spectrally, read_matrix


def misplaced(labels: object) -> str:
    np.savetxt("labels.tsv", np.asarray(labels), fmt="%d")
    return f"{score()['misclassified']:.4%}"


def main() -> None:
    n, k, degree, ratio = WORKLOADS["easy"]
    np.savetxt("truth.tsv", sbm_ooc.generate("g.bin", n, k, degree, ratio, seed=1), fmt="%d")
    must(sbm("export g.bin -o g.txt"))
    matrix, rows = scipy.sparse.csr_matrix(read_matrix("g.txt")), []
    matrix.sort_indices()
    for name, run in [
        ("sbm_ooc.cluster", lambda: sbm_ooc.cluster(matrix).labels),
        ("scikit-network spectral, given K", lambda: cluster_spectrally(matrix, k)),
    ]:
        started, labels = time.monotonic(), run()  # type: ignore[no-untyped-call]
        rows.append(
            [f"{name}, from a SciPy matrix", f"{time.monotonic() - started:.2f}", misplaced(labels), "", ""]
        )
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    )
    with local, Client(local) as client:
        result = sbm_ooc.dask.cluster("g.bin", client=client)
    sent, received = (
        " / ".join(f"{traffic[name] / 1000:,.0f}" for traffic in result.report["traffic"])
        for name in ("broadcast_bytes", "reply_bytes")
    )
    rows.append(
        [
            "Dask, two workers, from a column file",
            f"{result.report['seconds']:.2f}",
            misplaced(result.labels),
            sent,
            received,
        ]
    )
    write_table(
        "python", ["run", "wall s", "misplaced", "kB to each worker, by round", "kB back from all"], rows
    )
