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


def test_a_consensus_a_sweep_and_the_links_have_their_fields(caves):
    agreed = sbm_ooc.cluster(caves, runs=3, confidence=True, links=True)
    assert agreed.report["runs"] == 3 and (agreed.confidence == 1).all()
    assert sorted(link["edges"] for link in agreed.links) == [1] * 6 + [45] * 6
    swept = sbm_ooc.cluster(caves, resolution=np.array([1, 0.001]))
    assert [row["k"] for row in swept.report["sweep"]] == [6, 1] and swept.report["resolution"] == 1
    frame = swept.to_pandas()
    assert frame.community.equals(frame.resolution_1) and set(frame["resolution_0.001"]) == {0}
    assert (
        sbm_ooc.cluster(caves, within=swept, label_column="resolution_0.001", objective="components").k == 1
    )
    with pytest.raises(sbm_ooc.UsageError, match="no column 'nonsense'"):
        sbm_ooc.cluster(caves, within=swept, label_column="nonsense")
    with pytest.raises(sbm_ooc.UsageError, match="list of numbers"):
        sbm_ooc.cluster(caves, resolution=[])


def test_given_communities_are_divided_and_their_levels_are_kept_by_a_start(caves):
    halves = {node: "low" if node[0] < 3 else "high" for node in caves}
    one = sbm_ooc.cluster(caves, within=halves, community="low")
    assert set(one.named_labels()) == {"0", "1", "2", "high"}
    nested = sbm_ooc.cluster(caves, within=halves, levels=True, communities=True)
    assert nested.to_pandas().level_0.tolist() == list(halves.values()) and nested.k == 6
    assert sorted(row["parent"] for row in nested.community_table) == ["high"] * 3 + ["low"] * 3
    caves.add_edges_from(("new", (5, member)) for member in range(4))
    later = sbm_ooc.cluster(caves, start=nested, levels=True, changes=True)
    assert later.to_pandas()[:60].to_dict() == nested.to_pandas().to_dict()
    assert later.changes == [{"old": number, "new": number, "nodes": 10} for number in range(6)]


@pytest.mark.parametrize(("ending", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_networkx_reads_an_export_with_its_names_weights_and_communities(tmp_path, ending, read):
    names = ['<a href="x">', "&amp;'", "ü😀", " two  spaces ", "tab\there", "line\nbreak", "]]>", "007"]
    graph = nx.relabel_nodes(nx.barbell_graph(4, 0), dict(enumerate(names)))
    nx.set_edge_attributes(graph, {edge: 0.25 + at for at, edge in enumerate(graph.edges)}, "weight")
    graph.add_node("alone")
    result = sbm_ooc.cluster(graph, objective="modularity")
    path = tmp_path / f"g.{ending}"
    sbm_ooc.export(graph, path, result, weight="weight")
    written = read(path)
    assert dict(written.nodes(data="community")) == dict(zip(graph, result.labels.tolist(), strict=True))
    assert nx.utils.edges_equal(written.edges(data="weight"), graph.edges(data="weight"))
    sbm_ooc.export(graph, path, dict.fromkeys(names[:4], "<left>"), community="<left>")
    part = read(path)
    assert dict(part.nodes(data="community")) == dict.fromkeys(names[:4], "<left>") and part.size() == 6
    with pytest.raises(sbm_ooc.UsageError, match="also the input"):
        sbm_ooc.export(path, path)
