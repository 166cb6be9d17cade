import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sbm_ooc
from sklearn import metrics


def test_a_result_is_short_to_print_and_becomes_an_arrow_table(planted):
    result = sbm_ooc.cluster(planted[0], confidence=True)
    assert repr(result).startswith("<Result: 4 communities of 30,000 nodes, verdict clear")
    assert len(repr(result)) < 100
    pd.testing.assert_frame_equal(result.to_arrow().to_pandas(), result.to_pandas())


def test_the_notebook_view_shows_the_largest_communities_and_escapes_names():
    network = nx.relabel_nodes(nx.ring_of_cliques(12, 8), lambda node: f"<b>{node}")
    view = sbm_ooc.cluster(network, objective="modularity")._repr_html_()
    assert view.count("<tr>") == 11 and "and 2 more" in view
    assert "&lt;b&gt;0" in view and "<b>0" not in view


def test_scores_agree_with_scikit_learn_and_networkx():
    network = nx.karate_club_graph()
    truth = nx.get_node_attributes(network, "club")
    result = sbm_ooc.cluster(network, objective="modularity")
    clubs = list(truth.values())
    for labels, given in [
        (result, truth),
        (result, clubs),
        (result.labels, pd.Series(truth).iloc[::-1]),
        (pl.from_arrow(result.to_arrow()), truth),
    ]:
        figures = sbm_ooc.score(labels, given, network, weight="weight")
        assert figures["nmi"] == pytest.approx(metrics.normalized_mutual_info_score(clubs, result.labels))
        assert figures["ari"] == pytest.approx(metrics.adjusted_rand_score(clubs, result.labels))
        assert figures["modularity"] == pytest.approx(nx.community.modularity(network, result.communities()))


def test_scores_take_files_and_bare_lists(planted, tmp_path):
    path, _, truth = planted
    result = sbm_ooc.cluster(path)
    np.savetxt(tmp_path / "truth", truth, fmt="%d")
    figures = sbm_ooc.score(result, tmp_path / "truth", path)
    assert figures["misclassified"] < 0.001
    assert figures["modularity"] == pytest.approx(result.report["modularity"], abs=1e-3)
    assert sbm_ooc.score([0, 0, 1, 1], ["a", "a", "b", "a"])["misclassified"] == 0.25
    assert sbm_ooc.score([0, 0, 1, None], ["a", "a", "b", "b"]) == sbm_ooc.score(
        [0, 0, 1, -1], ["a", "a", "b", "b"]
    )
    for arguments in [(result,), ([0, 1], [0, 1, 1])]:
        with pytest.raises(sbm_ooc.UsageError):
            sbm_ooc.score(*arguments)
