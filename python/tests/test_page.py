"""The page, in Chromium."""

import os
import shutil

import networkx as nx
import numpy as np
import pytest
import sbm_ooc
from playwright.sync_api import sync_playwright

#: They keep the browser off the network.
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-gpu"]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("SBM_OOC_CHROMIUM") or shutil.which("chromium")
    assert path, "install Chromium, or name it in SBM_OOC_CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def explore(browser, tmp_path):
    """Clusters a graph and opens its page, which may raise no error and ask for no other file."""
    page = browser.new_context(offline=True, viewport={"width": 1400, "height": 850}).new_page()
    path = tmp_path / "page.html"
    troubles = []
    page.on("pageerror", troubles.append)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))

    def opened(graph, **options):
        result = sbm_ooc.cluster(graph, plot=path, **options)
        assert path.stat().st_size < 2_000_000
        page.goto(path.as_uri())
        return page, result

    yield opened
    page.close()
    assert troubles == []


def test_the_hierarchy_is_clicked_through(explore):
    chances = np.kron(np.eye(3), np.full((3, 3), 0.01)) + 0.08 * np.eye(9) + 0.001
    page, result = explore(nx.stochastic_block_model([300] * 9, chances, seed=1))
    assert [level["k"] for level in result.report["levels"]] == [3, 9]
    circles = page.locator("#map circle")
    assert circles.count() == 9 and page.locator("#map line").count() >= 9
    page.get_by_role("button", name="Level 0: 3 communities").click()
    assert circles.count() == 3
    circles.nth(2).click()
    assert "Community 2 of level 0" in page.inner_text("#details") and "900" in page.inner_text("#details")
    page.click("#open")
    assert circles.count() == 3 and "in community 2 of level 0" in page.inner_text("#caption")
    circles.first.click()
    assert "of level 1" in page.inner_text("#details")
    assert page.locator("#tree ul [aria-current]").is_visible()
    assert "64 MiB" in page.inner_text("#memory") and "M of Theorem 5" in page.inner_text("#memory")


@pytest.mark.parametrize("is_file", [False, True])
def test_names_stay_text_and_are_found(explore, tmp_path, is_file):
    names = [
        "</script><script>throw 1</script>",
        "<img src=x onerror=alert(1)>",
        "<!--&amp;",
        "/*insert*/",
        "ü😀",
    ]
    graph = nx.disjoint_union(nx.complete_graph(8), nx.complete_graph(5))
    graph = nx.relabel_nodes(graph, dict(enumerate(names, 8)))
    if is_file:
        nx.write_edgelist(graph, tmp_path / "<b>.tsv", delimiter="\t", data=False)
    page, _ = explore(tmp_path / "<b>.tsv" if is_file else graph, known={names[0]: "<i>", 0: "plain"})
    page.fill("#search", "IMG")
    page.locator("#matches .entry").first.click()
    assert sorted(page.locator("#details ol li").all_inner_texts()) == sorted(names)
    assert page.inner_text("#details h2") == "Community <i>" and page.locator("img, i").count() == 0
    page.fill("#search", "nobody")
    assert "No match" in page.inner_text("#matches")


def test_a_hundred_thousand_communities_show_their_largest_and_say_so(explore):
    first = 3 * np.arange(100_000)
    edges = np.concatenate([np.column_stack([first + a, first + b]) for a, b in [(0, 1), (1, 2), (0, 2)]])
    page, result = explore(edges, objective="modularity")
    assert result.k == 100_000
    assert "the 5,000 largest of 100,000 communities" in page.inner_text("#omitted")
    assert page.locator("#map circle").count() == 200 and page.locator("*").count() < 5000
    page.fill("#search", "14999")
    page.locator("#matches .entry").first.click()
    assert page.locator("#map circle.selected").count() == 1
