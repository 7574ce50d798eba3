"""The manual's indexes are whole. Its links and docstrings are checked by `make site`."""

import json
import re
from pathlib import Path

import pytest

import survbridge as sb
from docs_tools import api

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def linked(page):
    return {
        page.parent / name for name in re.findall(r"\]\(([\w/-]+\.md)", page.read_text("utf-8"))
    }


def test_the_indexes_list_every_page():
    listed = linked(DOCS / "index.md") | linked(DOCS / "api" / "index.md")
    assert set(DOCS.rglob("*.md")) - listed == {DOCS / "index.md"}


@pytest.mark.extra
def test_the_plain_api_pages_are_up_to_date():
    for key in api.SUBJECTS:
        assert (api.FOLDER / f"{key}.md").read_text("utf-8") == api.index(key), "Run: make docs"


@pytest.mark.extra
def test_the_api_reference_has_every_released_name_and_attribute():
    site = "".join(map(api.reference, api.SUBJECTS))
    headings = set(re.findall(r'"heading": "(.*?)"', site))
    released = json.loads((ROOT / "tests" / "released.json").read_text("utf-8"))
    names = {"sb" + name.removeprefix("survbridge") for name in released if " " not in name}
    modules = {name.rpartition(".")[0] for name in names}
    results = {name.split()[0] for name in released if name.endswith(" attributes")}
    assert (names - modules | results | {"Log"}) - headings == set()
    # A method of its own, one of a base that is not shown, a constructor, and a bare attribute
    assert {"CoxPH.predict", "SurvReg.b_life", "System.from_signature"} <= headings
    assert "`timefix`" in site or "timefix" in api.public()["CoxPH"].__doc__


def test_the_citation_has_the_version_of_the_package():
    assert f"\nversion: {sb.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
