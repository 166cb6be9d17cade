"""The recipes of the manual, as they are printed, on data whose answer is known."""

import json
import re
import subprocess
import sysconfig
import warnings
from pathlib import Path

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

PAGE = (Path(__file__).parents[2] / "docs/recipes.md").read_text()
STEP = re.compile(r"```python\n(.*?)```|^    ((?:sbm-ooc|mv) [^\n]*)", flags=re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=":")


def follow(heading, steps=slice(None)):
    (section,) = (part for part in PAGE.split("\n## ") if part.startswith(heading))
    for code, command in STEP.findall(section)[steps]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            exec(code, {})
        subprocess.run(command or "true", shell=True, check=True)


def friends():
    graph = nx.planted_partition_graph(6, 100, 0.2, 0.005, seed=1)
    return nx.relabel_nodes(graph, lambda node: f"g{node // 100}-{node}")


def is_planted(table):
    return adjusted_rand_score(table.node.str[:2], table.community) == 1


def test_single_cells():
    values, types = make_blobs(600, 60, centers=4, random_state=0)
    anndata.AnnData(values.astype(np.float32)).write_h5ad("cells.h5ad")
    follow("Cell types")
    assert adjusted_rand_score(types, anndata.read_h5ad("clustered.h5ad").obs["sbm_ooc"]) > 0.99


def test_embeddings():
    vectors, topics = make_blobs(2000, 64, centers=8, random_state=0)
    np.save("vectors.npy", vectors)
    follow("Embeddings")
    assert adjusted_rand_score(topics, np.load("topics.npy")) > 0.99


def test_a_hierarchy_with_small_leaves():
    graph = nx.relabel_nodes(nx.powerlaw_cluster_graph(3000, 2, 0.7, seed=1), "entity {}".format)
    edges = nx.to_pandas_edgelist(graph)
    edges.assign(weight=np.random.default_rng(0).integers(1, 9, len(edges))).to_parquet(
        "relationships.parquet"
    )
    follow("A hierarchy")

    table = pd.read_parquet("hierarchy.parquet")
    assert set(table.node) == set(graph)
    for depth, most in enumerate([1000, 100, 10]):
        for _, members in table.groupby(f"level_{depth}"):
            assert len(members) <= most and nx.is_connected(graph.subgraph(members.node))
            assert members[f"level_{max(depth - 1, 0)}"].nunique() == 1
    leaves = pd.read_csv("leaves.csv")
    assert leaves["size"].max() == 10 and leaves["size"].sum() == 3000 and leaves.parent.notna().all()
    assert pd.read_parquet("levels.parquet").shape[1] > 2


def test_a_nightly_job():
    edges = nx.to_pandas_edgelist(friends()).sample(frac=1, random_state=0)
    edges[300:].to_csv("history.csv", index=False)
    edges[:300].to_csv("today.csv", index=False)
    follow("A nightly job", slice(2))
    before = pd.read_csv("labels.csv")
    follow("A nightly job", slice(2, None))
    report = json.loads(Path("report.json").read_text())
    assert (report["edges"], report["verdict"], report["changes"]["kept"]) == (len(edges), "clear", 6)
    assert is_planted(before) and pd.read_csv("labels.csv").equals(before)
    assert pd.read_csv("changes.csv").nodes.sum() == 600


def test_gephi():
    graph = friends()
    nx.to_pandas_edgelist(graph).to_csv("friends.csv", index=False)
    follow("A look in Gephi")
    drawn = nx.read_gexf("friends.gexf")
    assert is_planted(pd.DataFrame(list(drawn.nodes(data="community")), columns=["node", "community"]))
    assert drawn.number_of_edges() == pd.read_csv("links.csv").weight.sum() == graph.number_of_edges()
    assert len(nx.read_gexf("largest.gexf")) == 100
