import functools
import inspect

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sbm_ooc
import sbm_ooc._networkx
import sbm_ooc.anndata
import scipy.sparse
import sklearn.base
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

POINTS, BLOBS = make_blobs(300, n_features=10, centers=4, random_state=0)
NEEDS_LEIDEN = pytest.mark.skipif(
    not hasattr(nx.community, "leiden_communities"), reason="NetworkX has Leiden from version 3.5 on"
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("weight", [None, True])
def test_the_estimator_passes_the_checks_of_scikit_learn(weight):
    outcomes = check_estimator(sbm_ooc.SBMClustering(weight=weight), on_fail=None)
    others = {one["check_name"]: one["exception"] for one in outcomes if one["status"] != "passed"}
    # It needs an environment variable before SciPy is imported, and the core reads only NumPy's arrays.
    others.pop("check_array_api_input", None)
    assert others == {} and len(outcomes) >= 40


def test_the_estimator_labels_the_rows_of_a_square_matrix():
    estimator = sklearn.base.clone(sbm_ooc.SBMClustering(k=3).set_params(k=4))
    labels = make_pipeline(KNeighborsTransformer(n_neighbors=20), estimator).fit_predict(POINTS)
    assert labels is estimator.labels_ and adjusted_rand_score(BLOBS, labels) == 1
    assert len(sbm_ooc.SBMClustering().fit_predict([[0, 1], [1, 0]])) == 2
    edges = np.random.default_rng(0).integers(101, size=(60, 2))
    for graph in [edges, edges.tolist(), scipy.sparse.csr_array(edges)]:
        with pytest.raises(sbm_ooc.InputError, match="square"):
            sbm_ooc.SBMClustering().fit(graph)
    barbell = nx.barbell_graph(10, 0)
    for graph in [barbell, nx.to_pandas_edgelist(barbell), nx.to_pandas_adjacency(barbell)]:
        assert sbm_ooc.SBMClustering().fit(graph).k_ == 2


def test_an_anndata_gets_the_column_that_scanpy_would_write(tmp_path):
    adata = anndata.AnnData(POINTS)
    with pytest.raises(sbm_ooc.UsageError, match=r"run scanpy\.pp\.neighbors"):
        sbm_ooc.anndata.cluster(adata)
    graph = kneighbors_graph(POINTS, 15)
    adata.obsp["connectivities"] = graph.maximum(graph.T)
    assert sbm_ooc.anndata.cluster(adata, 0.5) is None
    ours = adata.obs["sbm_ooc"]
    assert adata.uns["sbm_ooc"]["params"]["resolution"] == 0.5
    adata.write_h5ad(tmp_path / "cells.h5ad")
    pd.testing.assert_series_equal(anndata.read_h5ad(tmp_path / "cells.h5ad").obs["sbm_ooc"], ours)
    # scanpy does not run with the newest NumPy, on which scripts/test_versions tries the lines above.
    pytest.importorskip("scanpy").tl.leiden(adata, 0.5, flavor="igraph", obsp="connectivities")
    theirs = adata.obs["leiden"]
    assert ours.dtype == theirs.dtype and adjusted_rand_score(ours, theirs) == 1


def test_an_anndata_may_keep_its_graph_elsewhere_and_have_lone_cells():
    graph = scipy.sparse.block_diag([np.ones((5, 5)), np.ones((9, 9)), np.zeros((2, 2))], format="csr")
    adata = anndata.AnnData(
        np.zeros((16, 1)), obsp={"mine": graph}, uns={"near": {"connectivities_key": "mine"}}
    )
    for where in [
        {"obsp": "mine", "random_state": np.random.RandomState(1)},
        {"neighbors_key": "near"},
        {"adjacency": graph.toarray()},
    ]:
        copy = sbm_ooc.anndata.cluster(adata, key_added="kind", copy=True, **where)
        assert "".join(copy.obs["kind"]) == "1111100000000023" and "kind" not in adata.obs


@pytest.mark.filterwarnings("ignore:Note. conversions")
@pytest.mark.parametrize(
    "name", ["louvain_communities", pytest.param("leiden_communities", marks=NEEDS_LEIDEN)]
)
def test_the_networkx_backend_gives_a_partition_as_good_as_its_own(name):
    function = getattr(nx.community, name)
    if "metric" in inspect.signature(function).parameters:
        function = functools.partial(function, metric="modularity")
    network = nx.les_miserables_graph()
    network.add_node("nobody")
    for options in [{}, {"weight": None}, {"resolution": 2}]:
        found = function(network, seed=1, backend="sbm_ooc", **options)
        own = nx.community.louvain_communities(network, seed=1, **options)
        quality = [nx.community.modularity(network, partition, **options) for partition in (found, own)]
        assert quality[0] >= 0.99 * quality[1] and {"nobody"} in found
        assert found == function(network, seed=1, backend="sbm_ooc", budget="32MiB", **options)

    square = nx.MultiGraph([(0, 1), (1, 2), (2, 3), (3, 0), *[(1, 2), (3, 0)] * 5])
    assert sorted(map(sorted, function(square, weight=None, backend="sbm_ooc"))) == [[0, 3], [1, 2]]
    assert function(nx.empty_graph(2), backend="sbm_ooc") == [{0}, {1}]
    assert function(nx.Graph(), backend="sbm_ooc") == []
    with pytest.raises(NotImplementedError):
        function(network, max_level=1, backend="sbm_ooc")
    with pytest.raises((NotImplementedError, nx.NetworkXNotImplemented)):
        function(network.to_directed(), backend="sbm_ooc")


@NEEDS_LEIDEN
@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_the_networkx_backend_serves_both_metrics():
    # NetworkX passes these keywords from version 3.7 on. With an older one, the test passes them.
    leiden = functools.partial(nx.community.leiden_communities, backend="sbm_ooc")
    if "metric" not in inspect.signature(nx.community.leiden_communities).parameters:
        leiden = functools.partial(sbm_ooc._networkx.leiden_communities, metric="cpm", theta=0.01)
    ring = nx.ring_of_cliques(60, 4)
    assert sorted(map(len, leiden(ring, resolution=0.5))) == [4] * 60
    assert len(leiden(ring, metric="modularity", theta=0.5)) < 40
    for metric in ["cpm", "modularity"]:
        assert leiden(ring, metric=metric, resolution=0) == [set(ring)]


def test_restrict_to_divides_some_cells_as_scanpy_does():
    adata = anndata.AnnData(POINTS)
    graph = kneighbors_graph(POINTS, 15)
    adata.obsp["connectivities"] = graph.maximum(graph.T)
    adata.obs["type"] = pd.Categorical(np.array(["10", "10", "9", "B"])[BLOBS])
    shared = {"restrict_to": ("type", ["10", "B"]), "flavor": "igraph", "n_iterations": 2, "directed": False}
    sbm_ooc.anndata.cluster(adata, 0.3, rng=1, n_jobs=-1, **shared)
    divided = adata.copy()
    assert adata.uns["sbm_ooc_R"]["modularity"] == pytest.approx(2 / 3, abs=0.01)
    adata.obs["type"] = adata.obs["type"].cat.remove_categories("9")
    assert sbm_ooc.anndata.cluster(adata, out=True, **shared).isna().sum() == (BLOBS == 2).sum()
    for unserved in [{"directed": True}, {"beta": 0.1}, {"restrict_to": ("type", ["C"])}]:
        with pytest.raises(sbm_ooc.UsageError, match=next(iter(unserved))):
            sbm_ooc.anndata.cluster(adata, **unserved)
    pytest.importorskip("scanpy").tl.leiden(divided, 0.3, obsp="connectivities", **shared)
    ours, theirs = divided.obs["sbm_ooc_R"], divided.obs["leiden_R"]
    assert list(ours.cat.categories) == list(theirs.cat.categories) and adjusted_rand_score(ours, theirs) == 1
