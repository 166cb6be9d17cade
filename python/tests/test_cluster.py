import os
import pickle
import signal
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sbm_ooc
import scipy.sparse

COMMAND = Path(sysconfig.get_path("scripts")) / "sbm-ooc"


def test_the_installed_command_is_the_binary_and_gives_the_same_labels(planted, misplaced):
    path, _, truth = planted
    result = sbm_ooc.cluster(path, seed=3)
    printed = subprocess.check_output([COMMAND, path, "--budget", "64MiB", "--seed", "3", "-q"], text=True)
    assert COMMAND.read_bytes()[:2] != b"#!"
    assert printed.splitlines() == [f"{n}\t{c}" for n, c in zip(result.nodes, result.labels, strict=True)]
    assert result.k == 4 and result.report["verdict"] == "clear" and misplaced(result.labels, truth) < 0.001


def test_every_kind_of_graph_gives_the_labels_of_its_edge_list(planted):
    path, edges, _ = planted
    half = scipy.sparse.coo_array((np.ones(len(edges)), edges.T), shape=(30_000, 30_000))
    network = nx.empty_graph(30_000)
    network.add_edges_from(edges.tolist())
    frame = pd.DataFrame({"when": 0, "Target": edges[:, 0], "Source": edges[:, 1]})
    expected = sbm_ooc.cluster(path.with_suffix(".txt"))
    symmetric = (half + half.T + scipy.sparse.eye_array(30_000)).tocsr()
    for graph in [edges, half, half.tocsc(), symmetric, frame, network, igraph.Graph(edges=edges.tolist())]:
        result = sbm_ooc.cluster(graph)
        assert (result.nodes == expected.nodes).all() and (result.labels == expected.labels).all(), type(
            graph
        )


def test_nodes_keep_their_own_names(tmp_path):
    network = nx.relabel_nodes(nx.barbell_graph(10, 0), lambda node: (node // 10, node % 10))
    network.add_node("alone")
    communities = sbm_ooc.cluster(network).communities()
    assert {frozenset(node[0] for node in members) for members in communities[:2]} == {
        frozenset([0]),
        frozenset([1]),
    }
    assert communities[2] == {"alone"} and nx.community.is_partition(network, communities)
    assert sbm_ooc.cluster(np.array([[10**12, -5], [7, -5], [7, 10**12]])).nodes.tolist() == [-5, 7, 10**12]

    frame = pd.DataFrame({"source": ["7", "007", "b"], "target": ["007", "b", "7"]})
    frame.to_csv(tmp_path / "g.csv", index=False)
    expected = pd.DataFrame({"node": ["7", "b", "007"], "community": np.zeros(3, dtype=np.int32)})
    for graph in [frame, tmp_path / "g.csv"]:
        assert sbm_ooc.cluster(graph).to_pandas().to_dict() == expected.to_dict()
    for name, node in [("-7", -7), ("0", 0), ("+7", "+7"), ("-0", "-0"), ("-07", "-07"), ("7e1", "7e1")]:
        (tmp_path / "g.txt").write_text(f"1 {name}\n")
        assert node in sbm_ooc.cluster(tmp_path / "g.txt").nodes.tolist()


def test_weights_come_from_attributes_columns_and_values():
    network = nx.complete_graph(20)
    nx.set_edge_attributes(network, {(a, b): 9 if a % 2 == b % 2 else 0.1 for a, b in network.edges}, "w")
    assert sbm_ooc.cluster(network).k == 1
    matrix, frame = nx.to_scipy_sparse_array(network, weight="w"), nx.to_pandas_edgelist(network)
    for graph, weight in [
        (network, "w"),
        (igraph.Graph.from_networkx(network), "w"),
        (frame, "w"),
        (matrix, True),
    ]:
        assert sorted(map(sorted, sbm_ooc.cluster(graph, weight=weight).communities())) == [
            list(range(0, 20, 2)),
            list(range(1, 20, 2)),
        ]


def test_online_batches_cover_the_nodes_and_can_be_abandoned(easy, misplaced):
    path, truth = easy
    run = sbm_ooc.online(path, columns="30%")
    nodes, labels = (np.concatenate(arrays) for arrays in zip(*run, strict=True))
    assert len(set(nodes)) == 300_000 and misplaced(labels, truth[nodes]) < 0.01
    assert run.report["theory"]["theorem"] == 6
    threads, run = threading.active_count(), sbm_ooc.online(path)
    assert len(next(run)[0]) < 1_000_000
    run.close()
    assert threading.active_count() == threads and run.report is None


def test_the_writer_makes_a_whole_file_or_none(tmp_path):
    network = nx.barbell_graph(10, 0)
    with sbm_ooc.ColumnWriter(tmp_path / "g.bin", 20) as writer:
        for node in network:
            writer.write(node, list(network[node])[::-1])
    assert sbm_ooc.cluster(tmp_path / "g.bin").report["edges"] == 91
    with pytest.raises(sbm_ooc.InputError), sbm_ooc.ColumnWriter(tmp_path / "bad.bin", 3) as writer:
        writer.write(0, [1, 1])
    assert os.listdir(tmp_path) == ["g.bin"]


def test_errors_are_typed_and_a_refusal_can_be_acted_on(planted, tmp_path):
    with pytest.raises(sbm_ooc.BudgetError) as refusal:
        sbm_ooc.cluster(planted[0], budget="1MiB")
    assert (
        sbm_ooc.cluster(planted[0], budget=pickle.loads(pickle.dumps(refusal.value)).sufficient_budget).k == 4
    )
    with pytest.raises(FileNotFoundError, match="missing"):
        sbm_ooc.cluster(tmp_path / "missing")
    for graph in [
        np.zeros((3, 3)),
        scipy.sparse.csr_array((2, 3)),
        pd.DataFrame({"a": [1, None], "b": [2, 3]}),
    ]:
        with pytest.raises(sbm_ooc.InputError):
            sbm_ooc.cluster(graph)
    for options in [{"k": 0}, {"seed": None}, {"k": 10**6}, {"budget": "lots"}, {"objective": "best"}]:
        with pytest.raises(sbm_ooc.UsageError):
            sbm_ooc.cluster(planted[0], **options)
    with pytest.warns(sbm_ooc.SbmWarning, match="no structure"):
        sbm_ooc.cluster(nx.gnp_random_graph(100, 0.1, seed=0), k=2)


def test_another_thread_runs_and_its_interrupt_stops_the_call(tmp_path):
    os.mkfifo(tmp_path / "endless")
    stopped = []

    def feed():
        with pytest.raises(BrokenPipeError), open(tmp_path / "endless", "wb", buffering=0) as pipe:
            for turn in range(4000):
                pipe.write(b"1 2\n" * 16_384)
                if turn == 10:
                    os.kill(os.getpid(), signal.SIGINT)
        stopped.append(turn)

    previous, feeder = signal.signal(signal.SIGINT, signal.default_int_handler), threading.Thread(target=feed)
    feeder.start()
    with pytest.raises(KeyboardInterrupt):
        sbm_ooc.cluster(tmp_path / "endless")
    feeder.join()
    signal.signal(signal.SIGINT, previous)
    assert stopped, "the call stopped reading before its input ended"


def test_the_budget_bounds_what_the_call_adds(easy):
    script = f"""
import re, sbm_ooc
figure = lambda name: int(re.search(name + r':\\s*(\\d+)', open('/proc/self/status').read())[1]) * 1024
before = figure('VmRSS')
result = sbm_ooc.cluster({str(easy[0])!r}, budget='12MiB')
print(figure('VmHWM') - before - result.nodes.nbytes - result.labels.nbytes)"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) <= 12 << 20


def test_a_run_that_gives_way_says_what_would_help():
    ring = np.column_stack([np.arange(400_000), (np.arange(400_000) + 1) % 400_000])
    (hint,) = sbm_ooc.cluster(ring, budget="9MiB", objective="modularity", rounds=1).hints
    budget = hint.split('"')[1]
    assert hint == f'budget="{budget}" would allow clustering without cutting the graph into parts'
    assert sbm_ooc.cluster(ring, budget=budget, objective="modularity", rounds=1).hints == []
