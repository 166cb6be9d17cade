import contextlib
import os
import signal
import time
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import sbm_ooc
import sbm_ooc.dask
from distributed import Client, LocalCluster, WorkerPlugin
from sbm_ooc.dask._blobs import stored
from sbm_ooc.dask._folder import Folder
from sbm_ooc.dask._lineage import Lineage

#: With a number of shards, even these small graphs are swept by the workers.
SPREAD = {"shards": 4}


@contextlib.contextmanager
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
    # By default a local cluster gives up for good on a worker that is absent 15 s after it was killed.
    patience = dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"})
    with patience, cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def one():
    with local_client(1) as client:
        yield client


@pytest.fixture(scope="module")
def three():
    with local_client(3) as client:
        yield client


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """A column file of 200 communities, its edges as a weighted frame with string ids, and its truth."""
    folder = tmp_path_factory.mktemp("many")
    model = {"n": 24_000, "k": 200, "degree": 16, "mixing": 0.3}
    truth = sbm_ooc.generate(folder / "g.bin", **model)
    sbm_ooc.generate(folder / "g.txt", **model, format="edges")
    a, b = np.loadtxt(folder / "g.txt", dtype=np.int64).T
    frame = pd.DataFrame({"w": 1 + (a + b) % 3, "source": a, "target": b})
    frame[["source", "target"]] = "n" + frame[["source", "target"]].astype(str)
    return folder / "g.bin", frame, truth


def steps(result):
    return {batch["step"] for batch in result.report["traffic"]}


def is_clear(client):
    """Whether the workers soon hold no task and no file of a run."""

    def files(dask_worker):
        return [name for name in os.listdir(dask_worker.local_directory) if name.startswith("sbm-ooc")]

    for _ in range(200):
        tasks = client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        if tasks == 0 and not any(client.run(files).values()):
            return True
        time.sleep(0.1)
    return False


def test_few_communities_are_found_as_on_one_machine(planted, one, three, misplaced):
    path, _, truth = planted
    result = sbm_ooc.dask.cluster(path, three, **SPREAD)
    assert result.k == 4 and misplaced(result.labels, truth) < 0.001 and "sweep" in steps(result)
    assert (sbm_ooc.dask.cluster(path, one, **SPREAD).labels == result.labels).all()
    assert is_clear(three)


@pytest.mark.parametrize("objective", ["sbm", "modularity"])
def test_many_communities_are_found_in_parts_on_the_workers(many, one, three, objective):
    path, _, truth = many
    alone = sbm_ooc.cluster(path, objective=objective, levels=True)
    result = sbm_ooc.dask.cluster(path, three, objective=objective, levels=True, **SPREAD)
    assert "conquer" in steps(result) and result.levels.shape[0] == 24_000
    assert result.report["modularity"] > 0.998 * alone.report["modularity"]
    assert sbm_ooc.score(result, truth)["nmi"] > sbm_ooc.score(alone, truth)["nmi"] - 0.01
    assert (sbm_ooc.dask.cluster(path, one, objective=objective, **SPREAD).labels == result.labels).all()


@pytest.mark.parametrize("k", [70, 260])
def test_a_given_k_is_reached_on_the_workers(many, three, k):
    alone = sbm_ooc.cluster(many[0], k)
    result = sbm_ooc.dask.cluster(many[0], three, k, **SPREAD)
    assert result.k == k and result.report["modularity"] > 0.98 * alone.report["modularity"]


def test_a_shuffle_leaves_little_in_the_scheduler(many):
    with local_client(2) as client:
        sbm_ooc.dask.cluster(many[0], client, objective="modularity", shards=12)
        scheduler = client.cluster.scheduler
        spans = scheduler.extensions["spans"].spans.values()
        picks = [group for span in spans for group in span.groups if group.prefix.name == "pick"]
        assert 0 < 5 * len(picks) < sum(map(len, picks))
        assert all(len(stream.recent_message_log) < 100 for stream in scheduler.stream_comms.values())


def test_a_frame_and_folders_of_parts_are_the_same_graph(many, one, three, tmp_path):
    frame = many[1]
    parts = dd.from_pandas(pd.concat([frame, frame[:99]]), npartitions=3, sort=False)
    parts.to_parquet(tmp_path / "parquet", write_index=False, compute_kwargs={"scheduler": "sync"})
    parts.to_csv(tmp_path / "csv", index=False, compute_kwargs={"scheduler": "sync"})
    options = {"weight": "w", "objective": "modularity"}
    alone = sbm_ooc.cluster(tmp_path / "parquet", **options)
    result = sbm_ooc.dask.cluster(parts, three, **options, **SPREAD)
    assert result.nodes.tolist() == alone.nodes.tolist() and result.report["edges"] == len(frame)
    assert result.report["modularity"] > 0.998 * alone.report["modularity"]
    scored = sbm_ooc.score(result, graph=tmp_path / "parquet", weight="w")
    assert scored["modularity"] == pytest.approx(result.report["modularity"], abs=1e-5)
    for folder in ["parquet", "csv"]:
        assert (
            sbm_ooc.dask.cluster(tmp_path / folder, one, **options, **SPREAD).labels == result.labels
        ).all()


def test_labels_can_stay_on_the_workers_or_go_to_a_folder(planted, three, tmp_path):
    edges = dd.from_pandas(pd.DataFrame(planted[1] * 2**40 - 5, columns=["src", "dst"]), npartitions=2)
    expected = sbm_ooc.dask.cluster(edges, three).to_pandas()
    assert expected["node"].tolist() == [node * 2**40 - 5 for node in range(30_000)]
    for options in [{"gather": False}, {"output": tmp_path / "labels"}]:
        result = sbm_ooc.dask.cluster(edges, three, **options)
        assert result.k == 4 and not hasattr(result, "labels")
        pd.testing.assert_frame_equal(three.compute(result.frame).result().reset_index(drop=True), expected)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "labels"), expected)
    score = sbm_ooc.score(tmp_path / "labels", expected)
    assert len(os.listdir(tmp_path / "labels")) > 1
    assert score["nodes"] == 30_000 and score["misclassified"] == 0
    with pytest.raises(sbm_ooc.UsageError, match="exists already"):
        sbm_ooc.dask.cluster(edges, three, output=tmp_path / "labels")


class Signaller(WorkerPlugin):
    """Sends one signal, to `victim` or else to its own worker, when a task of the `step` starts."""

    name = "signaller"

    def __init__(self, step, mark, number, victim=None):
        self.step, self.mark, self.number, self.victim = step, mark, number, victim

    def transition(self, key, start, finish, **_):
        if finish == "executing" and str(key).startswith(f"('{self.step}-"):
            with contextlib.suppress(FileExistsError):
                self.mark.touch(exist_ok=False)
                os.kill(self.victim or os.getpid(), self.number)


@pytest.fixture(scope="module")
def undisturbed(many, one):
    edges = dd.from_pandas(many[1], npartitions=3)
    return edges, sbm_ooc.dask.cluster(edges, one, objective="modularity", **SPREAD)


@pytest.mark.parametrize("step", ["deal", "merge moves", "conquer", "labels"])
def test_a_killed_worker_changes_nothing(undisturbed, three, tmp_path, step):
    edges, expected = undisturbed
    three.wait_for_workers(3, timeout=120)
    three.register_plugin(Signaller(step, tmp_path / "mark", signal.SIGKILL))
    result = sbm_ooc.dask.cluster(edges, three, objective="modularity", **SPREAD)
    three.unregister_worker_plugin(Signaller.name)
    assert (tmp_path / "mark").exists() and result.to_pandas().equals(expected.to_pandas())


def test_an_interrupt_leaves_nothing_behind(many, one, tmp_path, capfd):
    one.register_plugin(Signaller("conquer", tmp_path / "mark", signal.SIGINT, os.getpid()))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        sbm_ooc.dask.cluster(
            many[0], one, output=tmp_path / "labels", temp_dir=tmp_path, progress=True, **SPREAD
        )
    signal.signal(signal.SIGINT, previous)
    one.unregister_worker_plugin(Signaller.name)
    assert os.listdir(tmp_path) == ["mark"] and is_clear(one)
    assert "\rsbm-ooc 0:0" in capfd.readouterr().err


def test_errors_on_the_workers_keep_their_kind_and_place(planted, one, tmp_path):
    (tmp_path / "a.csv").write_text("source,target\n1,2\n")
    (tmp_path / "b.csv").write_text("source,target\n1,2\n3\n")
    holes = dd.from_pandas(
        pd.DataFrame({"source": ["a", "b", None], "target": ["b", "c", "a"]}), npartitions=3
    )
    for graph, options, error, message in [
        (tmp_path, {}, sbm_ooc.InputError, r"b\.csv.* 3"),
        (holes, {}, sbm_ooc.InputError, "partition 2: an edge has a missing node"),
        (tmp_path / "missing", {}, FileNotFoundError, "missing"),
        (planted[1], {}, sbm_ooc.UsageError, "sbm_ooc.cluster takes"),
        (planted[0], {"bipartite": True}, sbm_ooc.UsageError, "has its ids"),
        (planted[0], {"budget": "1MiB"}, sbm_ooc.BudgetError, "budget"),
    ]:
        with pytest.raises(error, match=message):
            sbm_ooc.dask.cluster(graph, one, **options)


def test_workers_join_signed_rows_and_add_nodes_as_one_machine_does(three, tmp_path):
    random = np.random.default_rng(0)
    a, b = random.integers(600, size=(2, 20_000))
    frame = pd.DataFrame({"source": a, "target": b, "vote": np.where(a % 3 == b % 3, 2.0, -1.0)})
    frame.to_csv(tmp_path / "votes.csv", index=False)
    (tmp_path / "nodes.txt").write_text("0\n700\n")
    for graph, nodes, options in [
        (dd.from_pandas(frame, 3), [0, 700], {"objective": "cpm", "repeats": "max"}),
        (tmp_path / "votes.csv", tmp_path / "nodes.txt", {"objective": "components", "min_weight": 0}),
    ]:
        alone = sbm_ooc.cluster(frame, weight="vote", nodes=[0, 700], **options)
        result = sbm_ooc.dask.cluster(graph, three, weight="vote", nodes=nodes, **options, shards=2)
        assert set(map(frozenset, result.communities())) == set(map(frozenset, alone.communities()))
        assert (result.k, result.report["edges"]) == (4, alone.report["edges"])
        assert result.report["cpm"] == pytest.approx(alone.report["cpm"])
    with pytest.raises(sbm_ooc.InputError, match="cpm"):
        sbm_ooc.dask.cluster(tmp_path / "votes.csv", three, weight="vote", shards=2)


def test_a_folder_is_read_by_the_rule_of_one_machine(one, tmp_path):
    (tmp_path / "edges-0.csv").write_text("caller,callee,day\n1,2,x\n2,3,x\n")
    (tmp_path / "edges-1.csv").write_text("day,callee,caller\nx,4,3\n")
    (tmp_path / "edges-2.csv").write_text("town,people\nOslo,700000\n")
    (tmp_path / "nodes.csv").write_text("id,name\n1,ann\n")
    with pytest.warns(sbm_ooc.SbmWarning) as warnings:
        result = sbm_ooc.dask.cluster(tmp_path, one)
    assert any("edges-2.csv: skipped" in str(warning.message) for warning in warnings)
    assert (result.nodes.tolist(), result.report["edges"]) == ([1, 2, 3, 4], 3)


def test_an_empty_folder_is_left_empty_if_a_part_cannot_be_moved_into_it(tmp_path):
    class LosesTheSecondPart:
        def submit(self, name, write, table, url):
            return table == "kept" and Path(url).touch()

        def result(self, write):
            return write

    with pytest.raises(FileNotFoundError), Folder(tmp_path) as folder:
        folder.fill(LosesTheSecondPart(), ["kept", "lost"])
    assert list(tmp_path.iterdir()) == []


def test_blobs_are_scattered_in_batches_that_the_budget_bounds(three, tmp_path, monkeypatch):
    batches = []
    scatter = three.scatter

    def counted(blobs, **options):
        batches.append(len(blobs))
        return scatter(blobs, **options)

    monkeypatch.setattr(three, "scatter", counted)
    lineage = Lineage(three, budget_bytes=16 * 3000)
    contents = [bytes([at]) * 1000 for at in range(7)]
    sent = [lineage.scatter(stored(content, str(tmp_path))) for content in contents]
    assert batches == [3, 3]
    assert [lineage.result(held).read() for held in sent] == contents
    assert batches == [3, 3, 1]
