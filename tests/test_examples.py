"""Runs every example in the docstrings, the README and the manual."""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import survbridge as sb
from survbridge.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "survbridge").rglob("*.py"))
    if re.search(r"^\s*>>> ", path.read_text("utf-8"), re.MULTILINE)
]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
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


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_manual_examples(page, r, tmp_path, monkeypatch):
    """The blocks of a page run in order, in one namespace and one empty folder.

    A block whose fence gives a file name after its language is written to that file. `text` is
    for output, and `console` for commands that install or benchmark, which cannot run from here.
    """
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, file_name, text in blocks(page):
        if file_name:
            Path(file_name).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            namespace = test.globs
        elif language == "sh":
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            done = subprocess.run(
                ["sh", "-ec", text], env=os.environ | {"PATH": path}, capture_output=True, text=True
            )
            assert done.returncode == 0, text + done.stdout + done.stderr
        elif language == "r":
            r(f"invisible(capture.output(local({{\n{text}\n}}))); NULL")
        else:
            assert language in ("text", "console"), f"{page.name} has a {language} block"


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
