"""Levels, confidence, given labels, limits and new edges."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sbm_ooc


@pytest.fixture
def caves():
    """Six cliques of ten in a ring, whose nodes are (clique, member)."""
    graph = nx.Graph(((c, a), (c, b)) for c in range(6) for a in range(10) for b in range(a))
    graph.add_edges_from(((c, 0), ((c + 1) % 6, 1)) for c in range(6))
    return graph


def test_the_tables_speak_of_the_callers_own_nodes(caves):
    result = sbm_ooc.cluster(caves, levels=True, confidence=True, communities=True)
    frame = result.to_pandas()
    assert list(frame.columns[:4]) == ["node", "community", "confidence", "level_0"]
    assert (result.levels[:, result.report["level"]] == result.labels).all()
    assert result.confidence.min() > 0.99 and result.report["expected_errors"] < 0.01
    labels = dict(zip(result.nodes.tolist(), result.labels.tolist(), strict=True))
    assert [row["size"] for row in result.community_table] == [10] * 6
    for row in result.community_table:
        assert [labels[member] for member in row["members"]] == [row["community"]] * 5
    assert sbm_ooc.cluster(caves, level="coarsest").k == result.report["levels"][0]["k"]
    assert sbm_ooc.cluster(caves).levels is None


def test_a_result_or_a_mapping_is_a_start(caves):
    start = {node: 100 * node[0] for node in caves} | {"stranger": 7}
    caves.add_edges_from((("new", 0), (2, member)) for member in range(4))
    first = sbm_ooc.cluster(caves, start=start)
    assert first.labels.tolist() == [start.get(node, 200) for node in caves]
    assert first.report["changes"]["new_nodes"] == first.report["changes"]["gone_nodes"] == 1
    assert [len(nodes) for nodes in first.communities()] == [10, 10, 11, 10, 10, 10]
    for again in (first, first.to_pandas(), first.labels):
        assert (sbm_ooc.cluster(caves, start=again).labels == first.labels).all()
    with pytest.raises(sbm_ooc.InputError, match=r"^start: none of its nodes"):
        sbm_ooc.cluster(caves, start={"stranger": 7})
    with pytest.raises(sbm_ooc.UsageError, match="one label for each node"):
        sbm_ooc.cluster(caves, start=[1, 2])


def test_known_words_come_back_for_a_file_and_a_matrix(planted):
    path, edges, truth = planted
    words = np.array(['a "b"', "c\td", "'=e", "7"], dtype=object)[truth]
    known = pd.Series(words).where(np.arange(len(truth)) % 100 == 0)
    matrix = nx.to_scipy_sparse_array(nx.Graph(edges.tolist()), nodelist=range(len(truth)))
    for graph in (path, matrix):
        result = sbm_ooc.cluster(graph, known=known)
        assert (result.named_labels() == words).mean() > 0.999
        assert sorted(result.words.values()) == sorted(set(words))


def test_size_limits_hold_or_are_refused(planted):
    sizes = np.bincount(sbm_ooc.cluster(planted[0], min_size=500, max_size=3000).labels)
    assert sizes.min() >= 500 and sizes.max() <= 3000
    with pytest.raises(sbm_ooc.UsageError, match="cannot hold"):
        sbm_ooc.cluster(planted[0], k=4, max_size=3000)


def test_online_batches_have_their_confidence(planted):
    batches = list(sbm_ooc.online(planted[0], confidence=True))
    assert all(len(nodes) == len(confidence) for nodes, _, confidence in batches)
    assert np.concatenate([batch[2] for batch in batches]).mean() > 0.98


def test_a_column_file_is_updated_in_place(tmp_path):
    for name, text in [("old.txt", "a b\nb c\n"), ("new.txt", "c d\nd a\n"), ("gone.txt", "b a\n")]:
        (tmp_path / name).write_text(text)
    path = tmp_path / "g.bin"
    sbm_ooc.import_files(tmp_path / "old.txt", path, header=False)
    counts = sbm_ooc.import_files(
        [path, tmp_path / "new.txt"], path, remove=tmp_path / "gone.txt", header=False
    )
    assert counts == {"nodes": 4, "edges": 3, "added": 2, "removed": 1}
    assert sbm_ooc.cluster(path, k=1).nodes.tolist() == ["a", "b", "c", "d"]


def test_a_failed_run_leaves_an_older_plot_as_it_was(caves, tmp_path):
    path = tmp_path / "plot.svg"
    sbm_ooc.cluster(caves, plot=path)
    with pytest.raises(sbm_ooc.UsageError):
        sbm_ooc.cluster(caves, k=1000, plot=path)
    assert path.read_text().startswith("<svg") and list(tmp_path.iterdir()) == [path]
