"""The manual's commands, as they are printed."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("formats/*.md")])
ENVIRONMENT = os.environ | {"PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}"}


def commands(page):
    """The indented lines that a reader would type. One with a placeholder in capitals is only a synopsis."""
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    text = re.sub(r"\|\n {8}", "| ", text).replace("cargo run --release --", "sbm-ooc")
    lines = re.findall(r"^    ((?:sbm-ooc|printf|head) .*)", text, flags=re.MULTILINE)
    return [line for line in lines if not re.search(r"INPUT|LABELS|FILE", line)]


@pytest.mark.parametrize(
    ("page", "least"),
    [
        ("README.md", 6),
        ("docs/usage.md", 8),
        ("docs/jobs.md", 12),
        ("docs/explore.md", 10),
        ("docs/pairs.md", 8),
        ("docs/paper.md", 1),
    ],
)
def test_the_commands_of_a_page_run_in_order(page, least, tmp_path):
    # The README's crawl is not ours to ship, so a small graph stands in for a reader's own files.
    network = nx.ring_of_cliques(20, 10)
    nx.write_edgelist(network, tmp_path / "cnr-2000.txt", data=False)
    nx.to_pandas_edgelist(network).to_csv(tmp_path / "edges.csv", index=False)
    lines = commands(ROOT / page)
    assert len(lines) >= least
    for line in lines:
        shell = ["bash", "-o", "pipefail", "-c", line]
        run = subprocess.run(shell, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
        assert run.returncode == 0, f"{line}: {run.stderr}"
        assert "warning" not in run.stderr, f"{line}: {run.stderr}"


def test_the_page_on_scored_pairs_shows_the_entities_that_its_command_finds(tmp_path):
    page = ROOT / "docs/pairs.md"
    subprocess.run(["bash", "-ec", "\n".join(commands(page)[:3])], cwd=tmp_path, env=ENVIRONMENT, check=True)
    assert f"```text\n{(tmp_path / 'entities.csv').read_text()}```" in page.read_text()


def test_no_other_page_has_commands():
    assert {page.name for page in PAGES if commands(page)} == {
        "README.md",
        "usage.md",
        "recipes.md",
        "jobs.md",
        "explore.md",
        "pairs.md",
        "paper.md",
    }


def test_every_flag_in_the_manual_exists():
    subcommands = ["", "generate", "import", "export", "info", "score", "plan"]
    helps = (
        subprocess.getoutput(f"PATH='{ENVIRONMENT['PATH']}' sbm-ooc {name} --help") for name in subcommands
    )
    known = set(re.findall(r"--[a-z-]+", "".join(helps)))
    for page in PAGES:
        spans = re.findall(
            r"`((?:sbm-ooc |--)[^`\n]*)`|^    (sbm-ooc .*)", page.read_text(), flags=re.MULTILINE
        )
        flags = set(re.findall(r"--[a-z][a-z-]*", " ".join(map("".join, spans))))
        # The benchmark scripts have this one.
        assert flags - known <= {"--huge"}, page.name


def test_every_link_between_the_pages_leads_to_a_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), flags=re.MULTILINE)
                slugs = {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
