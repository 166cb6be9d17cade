"""Scored pairs, signs and listed nodes, in each form of graph."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sbm_ooc
import scipy.sparse

ROWS = [(0, 1, 0.9), (0, 2, 0.9), (1, 2, 0.8), (2, 3, 0.75), (3, 4, 0.9), (3, 5, 0.9), (4, 5, 0.6)]
SIGNED = [(0, 1, 5.0), (1, 2, -4.0), (2, 3, 3.0), (0, 3, 1.0), (0, 2, -2.0)]
FORMS = ["file", "pandas", "polars", "list", "iterator", "matrix", "networkx", "igraph"]


def in_form(form, rows, folder, name="weight"):
    """The graph, and the `weight` that reads its weights."""
    frame = pd.DataFrame(rows, columns=["source", "target", name])
    frame.to_csv(folder / "g.csv", index=False)
    a, b, weights = zip(*rows, strict=True)
    nodes = max(a + b) + 1
    network = nx.empty_graph(nodes, nx.MultiGraph)
    network.add_weighted_edges_from(rows, name)
    return {
        "file": (folder / "g.csv", name),
        "pandas": (frame, name),
        "polars": (pl.from_pandas(frame), name),
        "list": (rows, True),
        "iterator": (iter(rows), True),
        "matrix": (scipy.sparse.csr_array((weights, (a, b)), shape=(nodes, nodes)), True),
        "networkx": (network, name),
        "igraph": (igraph.Graph(list(zip(a, b, strict=True)), edge_attrs={name: weights}), name),
    }[form]


def groups(result):
    return sorted(map(sorted, result.communities()))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_an_entity_for_each_record(form, tmp_path):
    def run(rows=ROWS, **options):
        graph, weight = in_form(form, rows, tmp_path)
        return sbm_ooc.cluster(graph, weight=weight, **options)

    result = run(objective="cpm", resolution=0.25, nodes=pd.Series([9, 0, 9]))
    assert groups(result) == [[0, 1, 2], [3, 4, 5], [9]] and result.labels.min() == 0
    assert result.report["cpm"] == pytest.approx(5.0 - 6 * 0.25)
    graph, weight = in_form(form, ROWS, tmp_path)
    scored = sbm_ooc.score(result, graph=graph, weight=weight, resolution=0.5, nodes=[9])
    assert scored["cpm"] == pytest.approx(5.0 - 6 * 0.5)
    assert groups(run(objective="components", min_weight=0.85)) == [[0, 1, 2], [3, 4, 5]]
    assert groups(run(SIGNED, objective="cpm")) == [[0, 1], [2, 3]]
    with pytest.raises(sbm_ooc.InputError, match="cpm"):
        run(SIGNED)


@pytest.mark.parametrize("form", ["file", "pandas", "polars", "matrix", "networkx", "igraph"])
def test_negative_weights_that_are_ignored_get_a_warning(form, tmp_path):
    with pytest.warns(sbm_ooc.SbmWarning, match="negative"):
        sbm_ooc.cluster(in_form(form, SIGNED, tmp_path)[0])


@pytest.mark.parametrize("form", ["file", "pandas", "polars", "networkx"])
def test_distances_keep_their_zeros_and_are_warned_of_where_they_count_as_given(form, tmp_path):
    graph, weight = in_form(form, [*ROWS, (0, 5, 0.0)], tmp_path, "distance")
    assert sbm_ooc.cluster(graph, weight=weight).report["edges"] == 8
    with pytest.warns(sbm_ooc.SbmWarning, match="smaller is closer"):
        sbm_ooc.cluster(graph, weight=weight, objective="modularity")


def test_repeats_are_counted_and_names_may_join_numbers(tmp_path):
    events = [(1, 2), (2, 1), (2, 3), (3, 4), (3, 4)]
    for graph in [events, iter(events)]:
        result = sbm_ooc.cluster(graph, repeats="count", min_weight=2, objective="components", nodes=["x"])
        assert sorted(sorted(map(str, group)) for group in result.communities()) == [
            ["1", "2"],
            ["3", "4"],
            ["x"],
        ]
    for options in [
        {"repeats": "median"},
        {"min_weight": "high"},
        {"nodes": 5},
        {"nodes": tmp_path / "n.txt"},
    ]:
        with pytest.raises(sbm_ooc.UsageError):
            sbm_ooc.cluster(events, **options)


def test_signed_graphs_are_written_imported_and_fitted(tmp_path):
    with sbm_ooc.ColumnWriter(tmp_path / "g.bin", 3, signed=True) as writer:
        writer.write(0, [1], [2])
        writer.write(1, [0, 2], [2, -1])
        writer.write(2, [1], [-1])
    assert groups(sbm_ooc.cluster(tmp_path / "g.bin", objective="cpm")) == [[0, 1], [2]]
    counts = sbm_ooc.import_files(tmp_path / "g.bin", tmp_path / "ties.bin", min_weight=0, nodes=[7])
    assert (counts["nodes"], counts["edges"]) == (4, 1)
    correlations = np.kron(2 * np.eye(2) - 1, np.ones((5, 5)))
    labels = sbm_ooc.SBMClustering(weight=True, objective="cpm").fit_predict(correlations)
    assert len(set(labels[:5])) == len(set(labels[5:])) == 1 and labels[0] != labels[5]
