import os
import signal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import sbm_ooc
import sbm_ooc.dask
from distributed import Client, LocalCluster, WorkerPlugin


def local_client(workers):
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs=loopback,
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def one():
    yield from local_client(1)


@pytest.fixture(scope="module")
def two():
    yield from local_client(2)


def test_the_labels_depend_on_neither_the_workers_nor_their_deaths(easy, one, two, misplaced, tmp_path):
    path, truth = easy
    result, mark = sbm_ooc.dask.cluster(path, client=two), tmp_path / "killed"
    assert result.k == 4 and misplaced(result.labels, truth) <= 0.0002
    assert all(250_000 < traffic["broadcast_bytes"] < 255_000 for traffic in result.report["traffic"])
    assert (sbm_ooc.dask.cluster(path, client=one).labels == result.labels).all()

    class DiesOnce(WorkerPlugin):
        sweeps = 0

        def transition(self, key, start, finish, **_):
            self.sweeps += "sweep" in str(key) and finish == "executing"
            if self.sweeps == 7 and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    two.register_plugin(DiesOnce())
    assert (sbm_ooc.dask.cluster(path, client=two).labels == result.labels).all() and mark.exists()


def test_a_frame_is_shuffled_into_shards(planted, one, two, misplaced):
    _, edges, truth = planted
    frame = dd.from_pandas(
        pd.DataFrame(np.vstack([edges, edges[:99, ::-1]]) * 3, columns=["src", "dst"]), npartitions=3
    )
    result = sbm_ooc.dask.cluster(frame, client=two)
    assert (result.nodes == 3 * np.arange(30_000)).all() and result.report["edges"] == len(edges)
    assert result.k == 4 and misplaced(result.labels, truth) < 0.001
    assert (sbm_ooc.dask.cluster(frame, client=one).labels == result.labels).all()


def test_what_is_not_covered_is_refused(planted, one):
    names = dd.from_pandas(pd.DataFrame({"source": ["a"], "target": ["b"]}), npartitions=1)
    cases = [(planted[0].with_suffix(".txt"), {}), (planted[0], {"k": 65}), (names, {}), (planted[1], {})]
    for graph, options in cases:
        with pytest.raises(sbm_ooc.UsageError):
            sbm_ooc.dask.cluster(graph, client=one, **options)
    with pytest.raises(sbm_ooc.BudgetError):
        sbm_ooc.dask.cluster(planted[0], client=one, budget="1MiB")
