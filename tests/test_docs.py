"""The docs' examples run, their links resolve, and their generated tables are current."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from bench.speed.__main__ import PAGES as SPEED_PAGES
from bench.speed.__main__ import PUBLISHED, blocks_of
from bench.speed._tables import filled_in

ROOT = Path(__file__).parents[1]
README, GUIDE = ROOT / "README.md", ROOT / "docs" / "guide.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def name(page):
    return page.relative_to(ROOT).as_posix()


def fenced(page, language):
    return [text for kind, text in FENCE.findall(page.read_text(encoding="utf-8")) if kind == language]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))


def resolves(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.fixture
def beside_the_guides_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open("readings.csv", "wb") as file:
        subprocess.run([sys.executable, ROOT / "examples" / "simulated_file.py"], stdout=file, check=True)


@pytest.mark.usefixtures("beside_the_guides_file")
@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "python")], ids=name)
def test_python_examples_run(page, capsys):
    exec("\n".join(fenced(page, "python")), {"__name__": "example"})
    if page == README:
        assert re.search(r"^1 .* tick 55\d\d .* 3 up\b", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.usefixtures("beside_the_guides_file")
@pytest.mark.parametrize("session", fenced(GUIDE, "console"), ids=lambda session: session.split()[2])
def test_the_guide_shows_what_the_commands_print(session):
    command, _, shown = session.removeprefix("$ ").partition("\n")
    printed = subprocess.check_output(
        [sys.executable, "-u", "-m", *shlex.split(command)], stderr=subprocess.STDOUT, text=True
    )
    assert printed == shown


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_their_anchors_resolve(page):
    assert [link for link in links(page) if not resolves(link, page)] == []


def test_the_readme_leads_to_every_page():
    assert set(map(name, PAGES[1:])) <= set(links(README))


def test_the_code_names_only_pages_that_exist():
    sources = [
        path
        for pattern in ("python/**/*.py", "rust/*/src/**/*.rs", "bench/**/*.py")
        for path in ROOT.glob(pattern)
    ]
    stale = [
        (name(source), link)
        for source in sources
        for link in re.findall(r"docs/[\w/-]+\.md(?:#[\w-]+)?", source.read_text(encoding="utf-8"))
        if not resolves(link, README)
    ]
    assert stale == []


@pytest.mark.parametrize("page", SPEED_PAGES, ids=name)
def test_the_speed_tables_are_those_of_the_published_results(page):
    text = page.read_text(encoding="utf-8")
    assert filled_in(text, blocks_of(json.loads(PUBLISHED.read_text()))) == text
