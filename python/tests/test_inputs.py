import sqlite3
import subprocess
import sys

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
import sbm_ooc
import scipy.sparse

BARBELL = list(nx.barbell_graph(10, 0).edges)
HALVES = [list(range(10)), list(range(10, 20))]


def groups(result):
    return sorted(map(sorted, result.communities()))


def same(result, expected):
    return result.nodes.tolist() == expected.nodes.tolist() and (result.labels == expected.labels).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("ids", ["small", "wide", "strings"])
def test_every_table_and_iterable_gives_the_labels_of_its_file(planted, tmp_path, ids):
    edges = planted[1][planted[1].max(axis=1) < 7_000]
    named = {
        "small": edges,
        "wide": edges * 2**45 - 7,
        "strings": np.char.add("a rather long é", edges.astype(str)),
    }
    a, b = named[ids].T
    table = pa.table({"weight": 1 + (edges[:, 0] % 3), "source": a, "target": b})
    pq.write_table(table, tmp_path / "g.parquet")
    frame = pl.from_arrow(table)
    for weight in [None, "weight"]:
        options = {"weight": weight, "objective": "modularity", "rounds": 1}
        expected = sbm_ooc.cluster(tmp_path / "g.parquet", **options)
        assert expected.k > 3 and expected.report["edges"] == len(edges)
        rows = zip(a.tolist(), b.tolist(), *([table["weight"].to_pylist()] if weight else []), strict=True)
        for graph in [
            table,
            pa.concat_tables([table.slice(0, 5), table.slice(5, 0), table.slice(5)]),
            table.to_reader(1000),
            table.to_pandas(),
            frame,
            frame.lazy(),
            frame.with_columns(pl.col(pl.String).cast(pl.Categorical)),
            duckdb.connect().read_parquet(str(tmp_path / "g.parquet")),
            duckdb.connect().execute("from read_parquet(?)", [str(tmp_path / "g.parquet")]),
            rows,
        ]:
            assert same(sbm_ooc.cluster(graph, **options), expected), type(graph)


@pytest.mark.parametrize(
    "kind",
    [pa.int8(), pa.uint16(), pa.uint64(), pa.float32(), pa.decimal128(20, 0), pa.string(), pa.large_string()],
)
def test_arrow_ids_may_be_of_any_common_type_and_keep_it(kind):
    a, b = (pa.array(ends).cast(kind) for ends in zip(*BARBELL, strict=True))
    expected = sorted(sorted(map(str if "string" in str(kind) else int, half)) for half in HALVES)
    for table in [
        pa.table({"a": a, "b": b}),
        pa.table({"a": a.dictionary_encode(), "b": b.dictionary_encode()}),
    ]:
        assert groups(sbm_ooc.cluster(table)) == expected


def test_datasets_and_the_types_that_only_polars_has_are_read():
    frame = pl.DataFrame(BARBELL, schema=["source", "target"], orient="row")
    dataset = pyarrow.dataset.dataset(frame.to_arrow())
    odd = frame.cast(pl.Int128).with_columns(nothing=None, many=[1, 2], record=pl.struct(a=pl.lit("x" * 20)))
    for graph in [dataset, dataset.scanner(), odd, odd.lazy()]:
        assert groups(sbm_ooc.cluster(graph)) == HALVES, type(graph)


def test_a_number_and_its_text_are_one_node_in_every_table():
    edges = [(a, str(b)) for a, b in BARBELL]
    for graph in [edges, iter(edges), pd.DataFrame(edges), pl.DataFrame(edges, orient="row")]:
        assert [int(node) for node in sbm_ooc.cluster(graph).nodes] == list(range(20)), type(graph)


def test_bad_rows_are_refused():
    def broken():
        yield from BARBELL * 200
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        sbm_ooc.cluster(broken())
    for graph, weight, message in [
        (pl.DataFrame({"a": [1, None], "b": [2, 3]}), None, "missing node"),
        (pl.DataFrame({"a": [1, 2], "b": [2, 3], "w": [1, None]}), "w", "missing weight"),
        (pl.DataFrame({"a": [1, 2], "b": [2, 3], "w": [1.0, np.inf]}), "w", "edge 1: the weight inf"),
        (pl.DataFrame({"source": [1.5], "target": [2.0]}), None, "whole numbers"),
        (pl.DataFrame({"a": [], "b": []}), None, "no edges"),
        (iter([]), None, "no edges"),
        (iter([*BARBELL * 100, (1, 2, 3)]), None, "edge 9100 is"),
        (iter([(1, None)]), None, "missing node"),
    ]:
        with pytest.raises(sbm_ooc.InputError, match=message):
            sbm_ooc.cluster(graph, weight=weight)


def test_iterables_are_read_on_the_calling_thread_and_keep_their_nodes():
    database = sqlite3.connect(":memory:")
    database.execute("create table edges (a, b)")
    database.executemany("insert into edges values (?, ?)", BARBELL)
    for graph in [database.execute("select * from edges"), set(BARBELL), nx.Graph(BARBELL).edges]:
        assert groups(sbm_ooc.cluster(graph)) == HALVES
    tuples = sbm_ooc.cluster(((a, "x"), (b, "x")) for a, b in BARBELL)
    assert groups(tuples) == [[(node, "x") for node in half] for half in HALVES]


@pytest.mark.parametrize(
    "graph", ["pl.concat([frame] * 200, rechunk=False)", "pa.concat_tables([table] * 200).to_reader()"]
)
def test_a_table_is_read_within_the_budget(graph):
    script = f"""
import re, numpy as np, polars as pl, pyarrow as pa, sbm_ooc
figure = lambda name: int(re.search(name + r':\\s*(\\d+)', open('/proc/self/status').read())[1]) * 1024
random = np.random.default_rng(0)
a = random.integers(2000, size=30_000)
table = pa.table(dict(a=a, b=(a + 4 * random.integers(500, size=30_000)) % 2000))
frame = pl.from_arrow(table)
graph = {graph}
before = figure('VmRSS')
print(sbm_ooc.cluster(graph, budget='32MiB').k, figure('VmHWM') - before)"""
    k, added = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert k == 4 and added <= 32 << 20


def test_a_dense_square_matrix_is_a_graph():
    network = nx.barbell_graph(10, 0)
    dense = nx.to_numpy_array(network)
    for graph in [dense, dense.astype(bool), dense.tolist(), np.triu(dense), nx.to_pandas_adjacency(network)]:
        assert groups(sbm_ooc.cluster(graph)) == HALVES
    assert groups(sbm_ooc.cluster(dense + 0.01, weight=True)) == HALVES
    with pytest.warns(sbm_ooc.SbmWarning, match="pass weight=True"):
        sbm_ooc.cluster(dense + 0.01)
    dense[3, 4] = np.nan
    with pytest.raises(sbm_ooc.InputError, match=r"nan at \(3, 4\)"):
        sbm_ooc.cluster(dense)


def test_a_rectangular_matrix_or_two_sided_table_joins_rows_to_columns():
    matrix = scipy.sparse.block_diag([np.ones((12, 8)), np.ones((10, 9))], format="coo")
    pairs = list(zip(matrix.row.tolist(), matrix.col.tolist(), strict=True))
    first = {f"left:{row}" for row in range(12)} | {f"right:{column}" for column in range(8)}
    for graph, bipartite in [
        (matrix, False),
        (matrix.tocsc(), False),
        (matrix.toarray(), True),
        (pairs, True),
        (iter(pairs), True),
        (pl.DataFrame(pairs, schema=["user", "item"], orient="row"), True),
    ]:
        result = sbm_ooc.cluster(graph, bipartite=bipartite, objective="modularity")
        assert len(result.nodes) == 39 and result.communities()[0] == first, type(graph)


def test_a_pattern_stands_for_its_files(tmp_path):
    for part in range(3):
        np.savetxt(tmp_path / f"part-{part}.txt", BARBELL[part::3], fmt="%d")
    for graph in [
        str(tmp_path / "part-*.txt"),
        [tmp_path / "part-[01].txt", tmp_path / "*2.txt"],
        tmp_path.glob("p*"),
    ]:
        assert sbm_ooc.cluster(graph).report["edges"] == len(BARBELL)
    with pytest.raises(FileNotFoundError, match=r"other-\*"):
        sbm_ooc.cluster(tmp_path / "other-*.txt")


def test_the_ends_of_a_frame_are_not_its_weight_or_its_index():
    plain = pd.DataFrame(BARBELL, columns=["node1", "node2"])
    for frame in [
        plain.assign(weight=np.arange(len(plain)) % 3 + 1)[["weight", "node1", "node2"]],
        plain.reset_index(),
        plain.set_axis(["p", "q"], axis=1).reset_index(),
    ]:
        for graph in [frame, pl.from_pandas(frame)]:
            assert groups(sbm_ooc.cluster(graph)) == HALVES, list(frame.columns)


def test_ids_and_weights_lose_nothing_on_the_way():
    large = [(2**53 + a, 2**53 + b, 0.5) for a, b in BARBELL]
    for graph in [large, iter(large)]:
        assert groups(sbm_ooc.cluster(graph, weight=True)) == [
            [2**53 + node for node in half] for half in HALVES
        ]
    with pytest.raises(sbm_ooc.InputError, match="apart"):
        sbm_ooc.cluster(np.array(large), weight=True)

    ring = np.arange(-128, 128, dtype=np.int8)
    narrow = np.column_stack([ring, np.roll(ring, 1)])
    assert same(sbm_ooc.cluster(narrow), sbm_ooc.cluster(narrow.astype(np.int64)))

    for scale in [1e-50, 1e-300, 1e200]:
        faint = [(a, b, scale) for a, b in BARBELL]
        for graph in [faint, iter(faint), nx.to_scipy_sparse_array(nx.barbell_graph(10, 0)) * scale]:
            assert groups(sbm_ooc.cluster(graph, weight=True)) == HALVES


@pytest.mark.parametrize("values", [[1.0, 2.0, 3.5], [-1, 1, 2], [True], [100]])
def test_a_matrix_means_the_same_with_repeats_as_without(values):
    random = np.random.default_rng(0)
    rows = random.integers(60, size=3000)
    columns = np.where(
        random.random(3000) < 0.8, (rows + 3 * random.integers(20, size=3000)) % 60, rows[::-1]
    )
    data = random.choice(values, 3000).astype(np.uint8 if values == [100] else type(values[0]))
    repeats = scipy.sparse.coo_array((data, (rows, columns)), shape=(60, 60))
    for weight in [None, True] if min(values) > 0 else [None]:
        first, second = (sbm_ooc.cluster(graph, weight=weight) for graph in [repeats, repeats.tocsr()])
        assert same(first, second) and first.report["edges"] == second.report["edges"]
        assert first.report["modularity"] == second.report["modularity"]
    assert repeats.nnz == 3000


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.int64, np.uint64])
@pytest.mark.parametrize("weights", [np.float32, np.float64, np.int64])
def test_integer_ids_of_any_size_give_the_graph_that_their_text_does(dtype, weights, tmp_path):
    random = np.random.default_rng(1)
    limits = np.iinfo(dtype)
    ids = random.integers(limits.min, limits.max, 900, dtype, endpoint=True)
    ids = np.sort(ids >> random.integers(0, limits.bits, 900).astype(dtype))
    ends = ids[random.integers(0, 900, (2, 5000))]
    weight = random.choice([1, 2.5, 7], 5000).astype(weights)
    table = pa.table({"src": ends[0], "dst": ends[1], "weight": weight})
    pq.write_table(table, tmp_path / "numbers.parquet", row_group_size=1500)
    table.to_pandas().to_csv(tmp_path / "numbers.csv", index=False)
    texts = table.to_pandas().astype({"src": str, "dst": str})
    exported = set()
    for graph in [texts, table, tmp_path / "numbers.parquet", tmp_path / "numbers.csv"]:
        sbm_ooc.export(graph, tmp_path / "edges.tsv", weight="weight")
        exported.add((tmp_path / "edges.tsv").read_text())
    assert len(exported) == 1
    assert {line.split()[0] for line in exported.pop().splitlines()} <= set(map(str, ids))


@pytest.mark.parametrize(("column", "trouble"), [("dst", "an id is null"), ("weight", "the weight")])
def test_a_null_among_integers_is_refused_with_its_row(column, trouble, tmp_path):
    columns = {"src": list(range(2000)), "dst": list(range(1, 2001)), "weight": [0.5] * 2000}
    columns[column][1233] = None
    pq.write_table(pa.table(columns), tmp_path / "edges.parquet")
    with pytest.raises(sbm_ooc.InputError, match=f"row 1234: {trouble}"):
        sbm_ooc.cluster(tmp_path / "edges.parquet", weight="weight")
