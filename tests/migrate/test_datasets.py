"""R's data sets that ship with survbridge."""

import pandas as pd
import pytest

import survbridge.rcompat as rc
from survbridge.migrate import check
from survbridge.migrate.datasets import BUNDLED, bundled_table
from survbridge.migrate.translation import translate
from tests.migrate.scripts import run


@pytest.mark.parametrize(
    ("source", "rows"),
    [
        ("library(survival); d <- lung", 228),
        ("d <- survival::cancer", 228),
        ("library(survival); data(lung); d <- lung", 228),
        ("data(cancer, package = 'survival'); d <- leukemia", 23),
        ("library(survival); data(reliability); d <- genfan", 70),
        ("library(survival); data(pbc, heart); d <- heart", 172),
        ("library(KMsurv); library(survival); data(kidney); d <- kidney", None),
        ("library(survival); library(KMsurv); d <- kidney", 76),
        ("data(lung, package = 'KMsurv'); d <- lung", None),
        # Only a file of that name puts a changed table back.
        ("library(survival); lung <- lung[1:5, ]; data(lung); d <- lung", 5),
        ("library(survival); lung <- lung[1:5, ]; data(cancer); d <- lung", 228),
    ],
)
def test_a_bundled_table_needs_no_r_but_its_namesake_does(source, rows):
    missing = translate(source, use_r=False).missing
    assert ["KMsurv" in message for message in missing.values()] == [True] * (rows is None)
    assert rows is None or len(run(source)[0]["d"]) == rows


def test_a_bundled_table_is_what_r_would_have_exported(r, tmp_path):
    for package, name in BUNDLED:
        if package == "survival":
            r(f"saveRDS(survival::{name}, path)", path=str(path := tmp_path / f"{name}.rds"))
            ours = bundled_table(package, name)
            pd.testing.assert_frame_equal(ours, rc.read_rds(path), check_exact=True)


def test_the_check_finds_a_cell_that_is_not_rs(r, monkeypatch):
    (row,) = check._compared_with_rs("survival", "aml")
    assert (row.verdict, row.size) == ("agrees", 23 * 3)
    changed = bundled_table("survival", "aml").replace({"time": {161.0: 160.0}})
    monkeypatch.setattr(check, "bundled_table", lambda *_: changed)
    (row,) = check._compared_with_rs("survival", "aml")
    assert (row.verdict, row.quantity) == ("disagrees", "survival::aml$time")
