"""The manual stays true: its reference is current, its links lead somewhere, its commands parse."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer

import seisgpu
from seisgpu.cli.app import build_app

ROOT = Path(__file__).parents[1]
PAGES = [
    *(ROOT / f"{x}.md" for x in ("README", "CONTRIBUTING", "CHANGELOG")),
    *sorted((ROOT / "docs").glob("*.md")),
]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_reference_pages_are_current():
    for path, text in runpy.run_path(ROOT / "scripts" / "reference.py")["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run scripts/reference.py"


def test_the_readme_lists_every_page():
    linked = re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text(encoding="utf-8"))
    assert {*linked, "index.md"} == {page.name for page in (ROOT / "docs").glob("*.md")}


def test_the_citation_and_the_changelog_are_of_this_version():
    assert f"\nversion: {seisgpu.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {seisgpu.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


@each_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@each_page
def test_commands_use_only_flags_that_exist(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", "")
    for line in re.findall(r"^    seisgpu (\w.*)", text, re.MULTILINE):
        name, *words = shlex.split(line, comments=True)
        parameters = typer.main.get_command(build_app(name)).commands[name].params
        known = {flag for one in parameters for flag in (*one.opts, *one.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known | {"--help"}
