"""Messages name options as Python's keywords, and not as the command's flags."""

import inspect
import logging
import re
from pathlib import Path

import anndata
import networkx as nx
import numpy as np
import pytest
import sbm_ooc
import sbm_ooc.anndata
from sbm_ooc._wording import in_keywords

CORE = Path(__file__).parents[2] / "src"


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("mend it, or drop --weight", "mend it, or drop weight="),
        ("--weight is for text; --weight weight uses them", 'weight= is for text; weight="weight" uses them'),
        ("--header yes or --header no settles it", "header=True or header=False settles it"),
        ("use --budget 12MiB", 'use budget="12MiB"'),
        ("try --h 3.5 or more; lower -k.", "try h=3.5 or more; lower k=."),
        ("--min-size 5 needs --bipartite, or --source 1", "min_size=5 needs bipartite=True, or source=1"),
        ("a label (--online keeps none)", "a label (sbm_ooc.online keeps none)"),
        ("make one with `sbm-ooc import`", "make one with sbm_ooc.import_files"),
        ("a--weight --weight.csv --weight/a `x --weight` --mine -kb -1", None),
    ],
)
def test_options_become_keywords_and_other_text_stays(message, expected):
    assert in_keywords(message) == (expected or message)


def test_every_option_in_the_messages_of_the_core_is_a_keyword_of_some_function():
    functions = [sbm_ooc.cluster, sbm_ooc.generate, sbm_ooc.export, sbm_ooc.import_files]
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    sources = (path.read_text() for path in CORE.rglob("*.rs") if path.relative_to(CORE).parts[0] != "cli")
    code = re.sub(r"^ *//.*|`[^`\n]*`", "", "\n".join(sources), flags=re.MULTILINE)
    flags = set(re.findall(r'(?<=[ ("])--[a-z]+(?:-[a-z]+)*', code)) - {"--online"}
    assert len(flags) > 30
    assert {flag for flag in flags if in_keywords(flag).split("=")[0] not in keywords} == set()


def test_errors_warnings_notices_and_hints_have_keywords(tmp_path, caplog):
    path = tmp_path / "edges.csv"
    path.write_text("source,target,amount\na,b,1\nb,c,-2\n")
    with pytest.raises(sbm_ooc.InputError, match="no column `cost` for weight="):
        sbm_ooc.cluster(path, weight="cost")
    with pytest.raises(sbm_ooc.UsageError, match=r"^min_size= is above max_size=;"):
        sbm_ooc.cluster(path, min_size=3, max_size=2)

    path.write_text("source,target,weight\na,b,1\nb,c,-2\n")
    with caplog.at_level(logging.INFO), pytest.warns(sbm_ooc.SbmWarning, match='objective="cpm"'):
        sbm_ooc.cluster(path)
    assert "header=False" in caplog.text and "--" not in caplog.text

    (hint,) = sbm_ooc.cluster(nx.gnm_random_graph(2000, 10_000, seed=1)).hints
    assert hint.startswith('objective="modularity" may divide')


def test_no_notice_names_the_temporary_file_of_some_labels(caplog):
    with caplog.at_level(logging.INFO):
        assert sbm_ooc.score({"a": 0, "b": 1}, {"a": 1, "b": 0})["misclassified"] == 0
    assert caplog.text == ""


def test_import_files_takes_the_options_that_its_messages_name(tmp_path):
    (tmp_path / "lists.txt").write_bytes("é 1 2\n1 2 3\n".encode("latin-1"))
    counts = sbm_ooc.import_files(
        tmp_path / "lists.txt", tmp_path / "g.bin", input_format="adjlist", encoding="latin1"
    )
    assert (counts["nodes"], counts["edges"]) == (4, 4)


@pytest.mark.parametrize(
    ("keywords", "mend"),
    [
        ({"header": "yes"}, "header must be True or False"),
        ({"levels": "levels.csv"}, "levels must be True or False.*in the result"),
        ({"links": "links.csv"}, "links must be True or False"),
        ({"plot": True}, "plot must be a path"),
    ],
)
def test_a_value_in_the_style_of_the_command_is_refused_by_its_keyword(tmp_path, keywords, mend):
    path = tmp_path / "edges.txt"
    path.write_text("1 2\n2 3\n")
    with pytest.raises(sbm_ooc.UsageError, match=mend):
        sbm_ooc.cluster(path, **keywords)


def test_what_is_nearly_a_graph_is_refused_with_the_way_to_one():
    vectors = np.ones((20, 8))
    cells = anndata.AnnData(vectors)
    for call, mend in [
        (lambda: sbm_ooc.cluster(vectors), "kneighbors_graph"),
        (lambda: sbm_ooc.cluster(cells), "sbm_ooc.anndata.cluster"),
        (lambda: sbm_ooc.cluster(nx.karate_club_graph(), weight="wieght"), "the edges have 'weight'"),
        (lambda: sbm_ooc.anndata.cluster(cells, seed=1), "give random_state"),
        (lambda: sbm_ooc.anndata.cluster(cells, resolutoin=1), "check its spelling"),
    ]:
        with pytest.raises(sbm_ooc.SbmError, match=mend):
            call()
