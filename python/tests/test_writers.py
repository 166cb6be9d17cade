"""Random graphs, saved by people's tools with their default settings, come back as they were."""

import bz2
import lzma
import os
import random
import shutil
import subprocess
from dataclasses import dataclass

import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sbm_ooc
import scipy.io
import scipy.sparse

BINARY = os.environ.get("SBM_OOC_BINARY", "sbm-ooc")
pytestmark = pytest.mark.filterwarnings("ignore::sbm_ooc.errors.SbmWarning")

SEEDS = range(int(os.environ.get("SBM_OOC_SEEDS", "6")))
ENDS = [("source", "target"), ("from", "to"), ("u", "v"), ("node1", "node2"), ("caller", "callee")]


@dataclass
class Graph:
    names: list
    pairs: list
    weights: list | None
    ends: tuple

    @classmethod
    def random(cls, seed):
        rng = random.Random(seed)
        count = rng.randint(12, 60)
        kinds = [
            list(range(count)),
            rng.sample(range(10**7), count),
            [f"{rng.choice(['ann', 'bo', 'zoe'])}_{number}" for number in range(count)],
        ]
        ring = {tuple(sorted((node, (node + 1) % count))) for node in range(count)}
        pairs = sorted(ring | {tuple(sorted(rng.sample(range(count), 2))) for _ in range(2 * count)})
        if rng.random() < 0.5:
            rng.shuffle(pairs)
        weights = rng.choice([[rng.randint(1, 9) for _ in pairs], [rng.randint(1, 99) / 8 for _ in pairs]])
        return cls(kinds[seed % 3], pairs, weights if seed % 2 else None, rng.choice(ENDS))

    def frame(self):
        frame = pd.DataFrame([[self.names[node] for node in pair] for pair in self.pairs], columns=self.ends)
        return frame.assign(weight=self.weights) if self.weights else frame

    def networkx(self):
        return nx.from_pandas_edgelist(self.frame(), *self.ends, edge_attr=bool(self.weights) or None)

    def igraph(self):
        weights = {"weight": self.weights} if self.weights else {}
        return igraph.Graph(self.pairs, vertex_attrs={"name": list(map(str, self.names))}, edge_attrs=weights)

    def matrix(self):
        values = self.weights or np.ones(len(self.pairs))
        half = scipy.sparse.coo_array((values, tuple(zip(*self.pairs, strict=True))), (len(self.names),) * 2)
        return (half + half.T).tocsr()

    def numbered(self):
        return np.column_stack([self.pairs, self.weights]) if self.weights else np.array(self.pairs)

    def edges(self, ids):
        """The weight of each pair of ids, if the nodes are known by `ids`."""
        met = [self.names.index(name) for name in self.networkx()]
        known = {
            "names": self.names,
            "from 0": range(len(self.names)),
            "from 1": range(1, len(self.names) + 1),
            "n0": [f"n{node}" for node in range(len(self.names))],
            "as met": np.argsort(met),
            "as met from 1": np.argsort(met) + 1,
        }[ids]
        weights = self.weights or [1] * len(self.pairs)
        pairs = (frozenset(str(known[node]) for node in pair) for pair in self.pairs)
        return dict(zip(pairs, weights, strict=True))


def like_r(graph, path, delimiter, corner):
    """R quotes text and numbers the rows. Only `write.csv` gives those a header."""
    frame = graph.frame()
    rows = [corner + list(frame.columns)]
    rows += [[str(at + 1), *row] for at, row in enumerate(frame.itertuples(index=False))]
    cells = ([f'"{cell}"' if isinstance(cell, str) else str(cell) for cell in row] for row in rows)
    path.write_text("".join(delimiter.join(row) + "\n" for row in cells))


def copy_with_duckdb(graph, path, options=""):
    with duckdb.connect() as database:
        database.register("edges", graph.frame())
        database.sql(f"COPY edges TO '{path}' {options.format(*graph.ends)}")


def save_with_notes(graph, path, kind):
    folder = path.parent / "packed"
    folder.mkdir()
    graph.frame().to_csv(folder / "edges.csv")
    (folder / "README.txt").write_text("Who calls whom.\n")
    pd.DataFrame({"id": graph.names, "age": 30}).to_csv(folder / "nodes.csv")
    shutil.move(shutil.make_archive(path.parent / "archive", kind, folder), path)


def grouped(graph):
    return graph.frame().assign(weight=graph.weights or 1).groupby(list(graph.ends)).sum()


# For each file: what its nodes are known by, and how it is written.
WRITERS = {
    "pandas.csv": ("names", lambda g, path: g.frame().to_csv(path)),
    "pandas-plain.csv": ("names", lambda g, path: g.frame().to_csv(path, index=False)),
    "pandas-reset.csv": ("names", lambda g, path: g.frame().reset_index().to_csv(path)),
    "pandas-reversed.csv": ("names", lambda g, path: g.frame().iloc[:, ::-1].to_csv(path)),
    "pandas-grouped.csv": ("names", lambda g, path: grouped(g).to_csv(path)),
    "pandas-bare.csv": ("names", lambda g, path: g.frame().to_csv(path, header=False)),
    "pandas.csv.bz2": ("names", lambda g, path: g.frame().to_csv(path)),
    "pandas.csv.xz": ("names", lambda g, path: g.frame().to_csv(path)),
    "pandas.csv.zip": ("names", lambda g, path: g.frame().to_csv(path)),
    "pandas.csv.tar.gz": ("names", lambda g, path: g.frame().to_csv(path)),
    "pandas.parquet": ("names", lambda g, path: g.frame().sample(frac=1, random_state=0).to_parquet(path)),
    "pandas-grouped.parquet": ("names", lambda g, path: grouped(g).to_parquet(path)),
    "pandas-matrix.csv": ("names", lambda g, path: nx.to_pandas_adjacency(g.networkx()).to_csv(path)),
    "pandas.json": ("names", lambda g, path: g.frame().to_json(path)),
    "pandas.feather": ("names", lambda g, path: g.frame().to_feather(path)),
    "pandas.pkl": ("names", lambda g, path: g.frame().to_pickle(path)),
    "polars.csv": ("names", lambda g, path: pl.from_pandas(g.frame()).write_csv(path)),
    "polars-index.csv": ("names", lambda g, path: pl.from_pandas(g.frame()).with_row_index().write_csv(path)),
    "polars.parquet": ("names", lambda g, path: pl.from_pandas(g.frame()).write_parquet(path)),
    "duckdb.csv": ("names", copy_with_duckdb),
    "duckdb.parquet": ("names", copy_with_duckdb),
    "duckdb-keyed-csv": ("names", lambda g, path: copy_with_duckdb(g, path, '(PARTITION_BY "{}")')),
    "duckdb-keyed": (
        "names",
        lambda g, path: copy_with_duckdb(g, path, '(FORMAT parquet, PARTITION_BY "{}")'),
    ),
    "r.csv": ("names", lambda g, path: like_r(g, path, ",", [""])),
    "r.txt": ("names", lambda g, path: like_r(g, path, " ", [])),
    "r.tsv": ("names", lambda g, path: like_r(g, path, "\t", [])),
    "networkx.edgelist": ("names", lambda g, path: nx.write_edgelist(g.networkx(), path)),
    "networkx-weighted.txt": ("names", lambda g, path: nx.write_weighted_edgelist(g.networkx(), path)),
    "networkx.adjlist": ("names", lambda g, path: nx.write_adjlist(g.networkx(), path)),
    "networkx-multiline.txt": ("names", lambda g, path: nx.write_multiline_adjlist(g.networkx(), path)),
    "networkx.graphml": ("names", lambda g, path: nx.write_graphml(g.networkx(), path)),
    "networkx.graphml.bz2": ("names", lambda g, path: nx.write_graphml(g.networkx(), path)),
    "networkx.gexf": ("names", lambda g, path: nx.write_gexf(g.networkx(), path)),
    "networkx.gml": ("as met", lambda g, path: nx.write_gml(g.networkx(), path)),
    "networkx.net": ("as met from 1", lambda g, path: nx.write_pajek(g.networkx(), path)),
    "networkx.g6": ("as met", lambda g, path: nx.write_graph6(g.networkx(), path)),
    "igraph.edgelist": ("from 0", lambda g, path: g.igraph().write(str(path))),
    "igraph.ncol": (
        "names",
        lambda g, path: g.igraph().write_ncol(str(path), weights=g.weights and "weight"),
    ),
    "igraph.lgl": ("names", lambda g, path: g.igraph().write_lgl(str(path), weights=g.weights and "weight")),
    "igraph.gml": ("from 0", lambda g, path: g.igraph().write(str(path))),
    "igraph.graphml": ("n0", lambda g, path: g.igraph().write(str(path))),
    "igraph.graphmlz": ("n0", lambda g, path: g.igraph().write(str(path))),
    "igraph.net": ("from 1", lambda g, path: g.igraph().write(str(path))),
    "igraph.dot": ("from 0", lambda g, path: g.igraph().write(str(path))),
    "igraph.gw": ("from 1", lambda g, path: g.igraph().write_leda(str(path), weights=None)),
    "igraph.adjacency": ("from 0", lambda g, path: g.igraph().write_adjacency(str(path))),
    "scipy.mtx": ("from 1", lambda g, path: scipy.io.mmwrite(path, g.matrix())),
    "scipy.mat": ("from 1", lambda g, path: scipy.io.savemat(path, {"A": g.matrix()})),
    "scipy-csr.npz": ("from 0", lambda g, path: scipy.sparse.save_npz(path, g.matrix())),
    "scipy-csc.npz": ("from 0", lambda g, path: scipy.sparse.save_npz(path, g.matrix().tocsc(), False)),
    "scipy-coo.npz": ("from 0", lambda g, path: scipy.sparse.save_npz(path, g.matrix().tocoo())),
    "scipy-bsr.npz": ("from 0", lambda g, path: scipy.sparse.save_npz(path, g.matrix().tobsr())),
    "numpy-rows.npy": ("from 0", lambda g, path: np.save(path, g.numbered())),
    "numpy-columns.npy": ("from 0", lambda g, path: np.save(path, g.numbered().T)),
    "numpy-columns-copied.npy": ("from 0", lambda g, path: np.save(path, g.numbered().T.copy())),
    "numpy-big-endian.npy": ("from 0", lambda g, path: np.save(path, g.numbered().astype(">f4", "F"))),
    "numpy-text.npy": (
        "names",
        lambda g, path: np.save(path, g.frame().astype(object).to_numpy().astype(str)),
    ),
    "numpy-dense.npy": ("from 0", lambda g, path: np.save(path, g.matrix().toarray())),
    "numpy-dense.txt": ("from 0", lambda g, path: np.savetxt(path, g.matrix().toarray())),
    "numpy-one.npz": ("from 0", lambda g, path: np.savez(path, g.numbered())),
    "numpy-named.npz": (
        "from 0",
        lambda g, path: np.savez(path, edge_index=np.array(g.pairs).T, edge_weight=g.weights or []),
    ),
    "numpy-ends.npz": (
        "from 0",
        lambda g, path: np.savez_compressed(
            path, src=np.array(g.pairs)[:, 0], dst=np.array(g.pairs)[:, 1], weights=g.weights or []
        ),
    ),
    "notes.zip": ("names", lambda g, path: save_with_notes(g, path, "zip")),
    "notes.tar": ("names", lambda g, path: save_with_notes(g, path, "tar")),
    "notes.tar.xz": ("names", lambda g, path: save_with_notes(g, path, "xztar")),
    "two-streams.bz2": ("names", lambda g, path: in_two_streams(g, path, bz2)),
    "two-streams.xz": ("names", lambda g, path: in_two_streams(g, path, lzma)),
}
# What is said about the files that are refused, or that may be misread.
CAUSES = {
    "duckdb-keyed-csv": "--header yes",
    "pandas-bare.csv": "--source and --target",
    "pandas.json": "JSON",
    "pandas.feather": "Feather",
    "pandas.pkl": "pickle",
    "networkx-multiline.txt": "multiline",
    "networkx.g6": "graph6",
    "igraph.lgl": "LGL",
    "igraph.dot": "DOT",
    "igraph.gw": "LEDA",
    "scipy.mat": "MATLAB",
    "scipy-bsr.npz": ".tocsr()",
}
# The files that may get a warning although they are read rightly.
WARNINGS = {
    "networkx.gml": "labels are dropped",
    "igraph.gml": "labels are dropped",
    "igraph.graphml": "labels are dropped",
    "igraph.graphmlz": "labels are dropped",
    "igraph.ncol": "as data",
    "networkx.edgelist": "as data",
    "networkx-weighted.txt": "as data",
    "networkx.net": "labels are dropped",
    "igraph.net": "labels are dropped",
}
WITHOUT_WEIGHTS = {"networkx.adjlist", "igraph.edgelist", "igraph.adjacency"}
WEIGHT_PLACES = {"networkx-weighted.txt": "3", "igraph.ncol": "3", "pandas-bare.csv": "4"}


def in_two_streams(graph, path, module):
    text = graph.frame().to_csv().encode()
    path.write_bytes(module.compress(text[:50]) + module.compress(text[50:]))


@pytest.mark.parametrize("name", WRITERS)
def test_a_saved_graph_comes_back_or_the_cause_is_named(name, tmp_path_factory):
    ids, write = WRITERS[name]
    for seed in SEEDS:
        graph = Graph.random(seed)
        graph.weights = None if name in WITHOUT_WEIGHTS else graph.weights
        path = tmp_path_factory.mktemp("saved") / name
        write(graph, path)
        weight = ["--weight", WEIGHT_PLACES.get(name, "weight")] if graph.weights else []
        run = subprocess.run([BINARY, "export", path, *weight], capture_output=True, text=True)
        rows = (line.split("\t") for line in run.stdout.splitlines())
        found = {frozenset(row[:2]): float(row[2]) if graph.weights else 1 for row in rows}
        alarms = [line for line in run.stderr.splitlines() if line.startswith(("warning", "error"))]
        alarms = [line.replace(str(path), "") for line in alarms]
        if name in CAUSES and any(CAUSES[name] in line for line in alarms):
            continue
        assert found == graph.edges(ids), (seed, run.stderr)
        assert all(name in WARNINGS and WARNINGS[name] in line for line in alarms), (seed, run.stderr)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_frame_has_the_same_ends_as_its_file(seed):
    graph = Graph.random(seed)
    frame = graph.frame()
    weight = "weight" if graph.weights else None
    expected = sbm_ooc.cluster(frame, objective="modularity", weight=weight)
    assert sorted(expected.nodes) == sorted(graph.names)
    others = [frame.reset_index(), frame.assign(score=0.5).iloc[:, ::-1]]
    for other in [*others, grouped(graph)]:
        found = sbm_ooc.cluster(other, objective="modularity", weight=weight)
        assert np.array_equal(found.nodes, expected.nodes)
        assert np.array_equal(found.labels, expected.labels)


def test_the_sides_of_a_bipartite_graph_stay_apart(tmp_path):
    edges = np.array([(user, item) for user in range(8) for item in range(8) if user // 4 == item // 4])
    np.save(tmp_path / "ratings.npy", edges)
    for graph in [edges, pd.DataFrame(edges, columns=["user", "item"]), tmp_path / "ratings.npy"]:
        found = sbm_ooc.cluster(graph, objective="modularity", bipartite=True)
        labels = dict(zip(found.nodes, found.labels, strict=True))
        assert len(labels) == 16
        assert labels["left:0"] == labels["right:3"] != labels["right:4"]
