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
    page = browser.new_context(offline=True).new_page()
    path = tmp_path / "page.html"
    troubles = []
    page.on("pageerror", troubles.append)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))

    def opened(graph, width=1280, **options):
        page.set_viewport_size({"width": width, "height": 800})
        result = sbm_ooc.cluster(graph, plot=path, **options)
        assert path.stat().st_size < 2_000_000
        page.goto(path.as_uri())
        return page, result

    yield opened
    page.close()
    assert troubles == []


@pytest.fixture(scope="module")
def nested():
    chances = np.kron(np.eye(3), np.full((3, 3), 0.01)) + 0.08 * np.eye(9) + 0.001
    return nx.stochastic_block_model([280 + 5 * block for block in range(9)], chances, seed=1)


def shown(page, result):
    """The level, the number of communities in view and the selected one, on which all of the page agrees."""
    labels = "elements => elements.map(element => element.dataset.label)"
    in_view = page.locator("#rows tr").evaluate_all(labels)
    assert page.locator("#map circle").evaluate_all(labels) == in_view
    [selected] = page.locator("#rows tr[aria-selected=true]").evaluate_all(labels)
    assert page.locator("#map circle.selected").evaluate_all(labels) == [selected]
    level = int(page.inner_text("#levels [aria-pressed=true]").split()[1].rstrip(":"))
    assert page.inner_text("#details h2") == f"Community {selected} of level {level}"
    assert page.inner_text("#path [aria-current]") == f"{selected} (level {level})"
    size = f"{(result.levels[:, level] == int(selected)).sum():,}"
    assert page.inner_text("#rows tr[aria-selected=true] td:nth-child(3)") == size
    assert page.locator("#details dd").first.inner_text().startswith(f"{size} (")
    return level, len(in_view), int(selected)


def is_on_screen(page, selector):
    box, screen = page.locator(selector).first.bounding_box(), page.viewport_size
    return 0 <= box["y"] <= screen["height"] - box["height"] and box["x"] + box["width"] <= screen["width"]


@pytest.mark.parametrize("width", [1280, 390])
def test_the_map_the_list_and_the_figures_agree_through_a_trip_by_pointer(explore, nested, width):
    page, result = explore(nested, width, levels=True)
    assert page.locator("#list th:visible").all_inner_texts() == ["Community", "Top member", "Nodes"]
    trip = [shown(page, result)]
    for step in ["#levels button", "#map circle >> nth=2", "#open", "#rows tr >> nth=1", "#up"]:
        page.locator(step).first.click()
        trip.append(shown(page, result))
        assert step == "#levels button" or is_on_screen(page, "#details dd")
    assert trip == [(1, 9, 0), (0, 3, 0), (0, 3, 2), (1, 3, 6), (1, 3, 7), (0, 3, 2)]
    for earlier in reversed(trip[:-1]):
        page.go_back()
        assert shown(page, result) == earlier
        page.reload()
        assert shown(page, result) == earlier
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert "64 MiB" in page.inner_text("#memory") and "nearly the same" in page.inner_text("#verdict.clear")


def test_a_trip_to_the_parts_and_back_takes_a_few_keys_and_keeps_the_focus(explore, nested):
    page, result = explore(nested, levels=True)
    page.keyboard.press("Tab")
    trip = []
    for key in ["Tab", "ArrowLeft", "ArrowDown", "ArrowRight", "End", "ArrowLeft"]:
        page.keyboard.press(key)
        trip.append(shown(page, result))
        assert page.locator("#rows tr[aria-selected=true]:focus").count() == 1
    assert trip == [(1, 9, 0), (0, 3, 0), (0, 3, 1), (1, 3, 3), (1, 3, 5), (0, 3, 1)]
    page.keyboard.type("/#8")
    page.keyboard.press("Enter")
    assert shown(page, result) == (1, 9, 8) and page.locator("#rows tr:focus").count() == 1


@pytest.mark.parametrize("width", [1280, 390])
def test_a_minor_character_is_found_among_the_members_and_edges_are_counted_apart_from_weight(explore, width):
    graph = nx.relabel_nodes(nx.les_miserables_graph(), {"MlleVaubois": "Młle.-Vaubóis"})
    page, result = explore(graph, width, weight="weight", objective="modularity")
    page.fill("#search", "vaubois  MLLE")
    page.locator("#matches .entry").click()
    label = int(result.labels[list(graph).index("Młle.-Vaubóis")])
    assert page.inner_text("#details h2").split()[:2] == ["Community", str(label)]
    assert is_on_screen(page, "#found") and "Młle.-Vaubóis" in page.inner_text("#found")
    if page.is_visible("#more-members"):
        page.click("#more-members")
    communities = result.communities()
    members = communities[label]
    assert set(page.locator("#members li").all_inner_texts()) == members
    inside, leaving = graph.subgraph(members).size(), nx.cut_size(graph, members)
    assert f"{inside / (inside + leaving):.1%}" in page.locator("#details dd").all_inner_texts()
    other = communities[int(page.locator("#ties b").first.inner_text())]
    edges, weight = (nx.cut_size(graph, members, other, weight=name) for name in (None, "weight"))
    assert page.locator("#ties .figure").first.inner_text() == f"{edges} edges, weight {weight}"


@pytest.mark.filterwarnings("ignore")
def test_a_doubtful_result_says_so_and_a_wrong_address_shows_the_start(explore):
    page, result = explore(nx.gnm_random_graph(2000, 6000, seed=1), objective="modularity")
    assert "Do not rely" in page.inner_text("#verdict.none")
    page.goto(f"{page.url}#level=77&community=nobody&within=x")
    assert page.locator("#rows tr").count() == result.k and "Community 0" in page.inner_text("#details h2")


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
    assert "the 5,000 largest of 100,000 communities, and the names of" in page.inner_text("#omitted")
    assert page.locator("#map circle").count() == 200 and page.locator("*").count() < 5000
    page.fill("#search", "4999")
    page.locator("#matches .entry").first.click()
    assert page.locator("#map circle.selected").get_attribute("data-label") == "4999"
