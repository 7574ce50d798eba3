"""Runs every example in the docstrings, the README and the manual."""

import doctest
import importlib
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import survbridge as sb
from docs_tools.examples import FLAGS, ILLUSTRATED, blocks, pictures, run
from survbridge.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "survbridge").rglob("*.py"))
    if re.search(r"^\s*>>> ", path.read_text("utf-8"), re.MULTILINE)
]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name, r, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name), optionflags=FLAGS)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_manual_examples(page, r, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(page, r)
    if page in ILLUSTRATED:
        assert pictures(page)
        assert all(Path(picture.name).exists() for picture in pictures(page))


def test_validate_proves_every_figure_and_table_of_the_paper(r, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = str(ROOT / "examples" / "colon_paper.py")
    done = CliRunner().invoke(main, ["validate", script, "--report", "report.html"])
    assert done.exit_code == 0, done.output
    report = sb.Report.load("report.json")
    assert not report.counts["not checked"]
    names = [section.name for section in report.sections]
    assert sum(".plot(" in name for name in names) == len(list(Path().glob("figure-*"))) == 3
    assert sum(".save(" in name for name in names) == len(list(Path().glob("table-*"))) == 4
