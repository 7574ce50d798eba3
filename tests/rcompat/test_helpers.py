"""The helpers as people call them. tests/migrate holds their values to live R."""

import copy
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge import rcompat as rc
from survbridge.declarations.r_files import reference_file
from survbridge.declarations.tolerances import EXACT
from survbridge.migrate.snapshots import judged, of_python, of_r, pairs
from tests.migrate.scripts import run

ROOT = Path(__file__).parents[2]


def test_every_public_helper_is_documented_and_used_by_translations():
    manual = (ROOT / "docs" / "api" / "rcompat.md").read_text("utf-8")
    sources = "".join(p.read_text("utf-8") for p in (ROOT / "survbridge" / "migrate").rglob("*.py"))
    used = {*re.findall(r"\brc\.(\w+)", sources), "cbind", "rbind", "max", "min"}
    assert set(rc.__all__) == used | {"log_rank"}  # which older translations call
    for name in rc.__all__:
        assert getattr(rc, name).__doc__
        assert f"`sb.rcompat.{name}`" in manual, name


def test_assignment_leaves_its_argument_alone():
    vector, frame, parts = np.array([1.0, 2]), pd.DataFrame({"x": [1.0, 2]}), {"a": 1}
    before = copy.deepcopy((vector, frame, parts))
    assert rc.replace(vector, 1, value=9).tolist() == [9, 2]
    assert rc.replace(frame, rows=2, columns="x", value=9)["x"].tolist() == [1, 9]
    assert list(rc.set_element(frame, "y", 0)) == ["x", "y"]
    assert rc.set_element(parts, "a", None) == {}
    assert (vector.tolist(), frame.equals(before[1]), parts) == ([1, 2], True, before[2])


def test_series_are_paired_by_position_and_na_is_not_false():
    left, right = pd.Series([1.0, np.nan], [5, 7]), pd.Series([0.0, 2], [7, 5])
    assert rc.op(left, ">", right).tolist() == [True, pd.NA]
    assert rc.is_true(left, ">", right).tolist() == [True, False]


@pytest.mark.parametrize(
    ("parts", "sep"),
    [
        ("1 / 3, 1e5, 123456.789, TRUE, NA, 'a'", " "),
        ("c(1, 10), NULL, character(0), factor('b')", "-"),
        ("'a', 'b'", "\n"),
        ("'a\\n', 'b'", ",\n"),
    ],
)
def test_cat_writes_what_r_writes(r, parts, sep):
    call = f"cat({parts}, sep = {sep!r})"
    expected = r(f"{{f <- tempfile(); sink(f); {call}; sink(); readChar(f, 1000)}}")[0]
    assert run(call)[1] == expected


@pytest.mark.parametrize(
    "value",
    [
        "survival::jasa",
        "survival::pbc[c(5, 400), ]",
        "data.frame(s = c('é', NA), b = c(NA, TRUE), o = ordered(2:1), row.names = c('p', 'q'))",
        "list(a = 1:3, b = list('x', c(u = 2)), m = matrix(1:4, 2, dimnames = list(NULL, 1:2)))",
    ],
)
def test_read_rds_keeps_values_levels_and_missing_values(r, value, tmp_path):
    path = tmp_path / "value.rds"
    code = f"{{source(helpers, local = TRUE); x <- {value}; saveRDS(x, path); plain(x)}}"
    theirs = of_r(r(code, helpers=str(reference_file("migrate")), path=str(path)))
    rows = [judged(*pair, EXACT) for pair in pairs("x", of_python(rc.read_rds(path)), theirs)]
    assert {row.verdict for row in rows} == {"agrees"}, rows


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: rc.read_csv("absent.csv"), "Cannot read 'absent.csv'"),
        (lambda: rc.read_rds(__file__), "Cannot read"),
        (lambda: rc.read_table(text="a b\n1 2\n3"), "Row 3 has 1 fields"),
        (lambda: rc.scan(text="1 x"), "found 'x'"),
        (lambda: rc.data_frame({"a": [1, 2, 3], "b": np.ones(2)}), "cannot"),
        (lambda: rc.pick(np.eye(2), rows=3), "out of bounds"),
        (lambda: rc.pick(pd.Series([1.0, 2]), "2"), "no names"),
        (lambda: rc.sprintf("%d", 1.5), "whole number"),
        (lambda: rc.sprintf("%x", 1), "does not support"),
        (lambda: rc.data_frame({"n": rc.table([1, 2])}), "table"),
    ],
)
def test_what_has_no_sure_answer_is_an_error(action, message):
    with pytest.raises(sb.InputError, match=message):
        action()


def test_attempt_does_not_hide_what_python_lacks():
    assert isinstance(
        rc.attempt(lambda: sb.fitdist([-1, 2], "weibull"), silent=True), sb.InputError
    )
    with pytest.raises(NotImplementedError):
        rc.attempt(lambda: rc.untranslated("Line 1"))
    with pytest.raises(sb.UnsupportedError):
        rc.attempt(lambda: rc.sprintf("%x", 1))


def test_a_script_never_counts_a_date_time_in_days_unannounced(r, tmp_path):
    path = str(tmp_path / "times.rds")
    code = """
        start <- as.POSIXct("2020-06-01", "UTC") + 0:3 * 86400
        last <- as.Date("9999-12-31")
        saveRDS(data.frame(start, end = start + 0:3 * 86400, e = 1, last), path)
    """
    r(code, path=path)
    d = rc.read_rds(path)
    with pytest.raises(sb.UnsupportedError, match="arithmetic on date-times"):
        rc.op(d["end"], "-", d["start"])  # R answers in seconds
    with pytest.warns(sb.SurvbridgeWarning, match="is a date-time"):
        sb.survfit("Surv(end - start, e) ~ 1", rc.pick(d, rows=rc.seq(1, 3)))
    assert str(rc.pick(d["last"], 1)).startswith("9999-12-31")
