"""Tables are read by the graph that they make, and ids come back as they went in."""

import decimal
import uuid

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sbm_ooc

BARBELL = list(nx.barbell_graph(8, 0).edges)
HALVES = [set(range(8)), set(range(8, 16))]


def columns(ids):
    return {"source": [ids[a] for a, _ in BARBELL], "target": [ids[b] for _, b in BARBELL]}


def found(graph, **options):
    return sorted(sbm_ooc.cluster(graph, **options).communities(), key=min)


@pytest.mark.filterwarnings("error")
def test_the_ends_are_found_among_other_columns_and_in_an_index():
    a, b = np.array(BARBELL).T
    wide = {"bank_l": a // 8, "bank_r": b // 8, "at": 1_700_000_000 + 60 * np.arange(len(a)), "p": a, "q": b}
    frame = pd.DataFrame(wide | {"fee": np.linspace(0.5, 9, len(a))})
    for graph in [frame, pl.from_pandas(frame), frame.set_index(["p", "q"]), frame.set_index("p")]:
        assert found(graph) == found(graph, weight="fee", objective="modularity") == HALVES


def test_features_and_a_degenerate_choice_are_refused():
    with pytest.raises(sbm_ooc.InputError, match="features"):
        sbm_ooc.cluster(pd.DataFrame(np.random.default_rng(0).random((50, 5)), columns=list("vwxyz")))
    kinds = pd.DataFrame({"p": ["web", "crm"] * 200, "q": ["crm", "web"] * 200, "r": 0.5})
    with pytest.raises(sbm_ooc.InputError, match="400 rows make only 2 nodes"):
        sbm_ooc.cluster(kinds)
    with pytest.warns(sbm_ooc.SbmWarning, match="-1 is read as a node"):
        sbm_ooc.cluster(np.array([*BARBELL, (0, -1)]))


def test_ids_come_back_as_they_went_in():
    uuids = [uuid.UUID(int=2**100 + node) for node in range(16)]
    long = [10**37 + node for node in range(16)]
    longest = [2**126 + 2**125 + node for node in range(16)]
    tables = [
        (
            pl.DataFrame(columns(uuids), schema=dict.fromkeys(["source", "target"], pl.Object)),
            map(str, uuids),
        ),
        (pl.DataFrame(columns(longest), schema=dict.fromkeys(["source", "target"], pl.Int128)), longest),
    ]
    arrow_ids = [(pa.decimal128(38, 0), list(map(decimal.Decimal, long)), long)]
    # PyArrow has UUIDs from version 18 on, and short decimals from 19 on.
    if hasattr(pa, "decimal64"):
        arrow_ids.append((pa.uuid(), [node.bytes for node in uuids], map(str, uuids)))
        arrow_ids.append((pa.decimal64(12, 2), list(map(decimal.Decimal, range(16))), range(16)))
    for kind, values, expected in arrow_ids:
        tables.append(
            (pa.table({end: pa.array(ids, kind) for end, ids in columns(values).items()}), expected)
        )
    for table, expected in tables:
        assert sorted(sbm_ooc.cluster(table).nodes.tolist()) == list(expected)


def test_floats_that_cannot_tell_ids_apart_are_refused():
    frame = pd.DataFrame(columns([2**60 + 1000 * node for node in range(16)]))
    with pytest.raises(sbm_ooc.InputError, match="cannot tell ids"):
        sbm_ooc.cluster(frame.astype({"target": float}))


def test_labels_may_be_a_list_of_sets_or_a_column_of_a_frame():
    result = sbm_ooc.cluster(BARBELL)
    assert sbm_ooc.score(result.communities(), truth=HALVES)["ari"] == 1
    assert sbm_ooc.cluster(BARBELL, start=HALVES[::-1]).labels.tolist() == [1] * 8 + [0] * 8
    cells = pd.DataFrame({"batch": [0, 1] * 8, "kind": ["b"] * 8 + ["t"] * 8})
    assert sbm_ooc.score(result, truth=cells, label_column="kind")["ari"] == 1
    assert sbm_ooc.score(result, truth=cells, label_column="batch")["ari"] < 0
