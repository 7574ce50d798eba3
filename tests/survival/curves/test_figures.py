"""What a figure for a paper adds to the curves. The numbers of `lung` are survminer's."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.path import Path

import survbridge as sb
from survbridge.plotting.curves import Tally
from survbridge.survival.curves import log_rank, readings
from tests.survival.curves.test_risk_table import LONG, assert_readable, curves, read

BY_SEX = "Surv(time, status) ~ sex"


@pytest.fixture(scope="module")
def lung():
    return sb.datasets.lung()


@pytest.fixture(scope="module")
def km(lung):
    return sb.survfit(BY_SEX, lung)


def texts(ax):
    return [text.get_text() for text in ax.texts]


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_lung_by_sex_has_the_numbers_of_ggsurvplot(km):
    ax = km.plot(
        pval=True,
        pval_method=True,
        surv_median_line="hv",
        break_time_by=400,
        risk_table=True,
        cumevents=True,
        cumcensor=True,
    )
    at_risk, events = [[138, 31, 6], [90, 26, 2]], [[0, 89, 110], [0, 37, 53]]
    assert read(ax) == (["0", "400", "800"], [*at_risk, *events, [0, 18, 22], [0, 27, 35]])
    assert texts(ax)[0] == "Log-rank\np = 0.0013"
    assert [line.get_xydata()[1].tolist() for line in ax.lines[2:]] == [
        [270, 0.5],
        [426, 0.5],
        [426, 0.5],
    ]


@pytest.mark.parametrize(
    ("form", "cells"),
    [
        ("percentage", ["100", "75", "25"]),
        ("abs_pct", ["4 (100)", "3 (75)", "1 (25)"]),
        ("nrisk_cumevents", ["4 (0)", "3 (2)", "1 (2)"]),
        ("nrisk_cumcensor", ["4 (0)", "3 (0)", "1 (2)"]),
    ],
)
def test_those_who_leave_at_a_time_are_at_risk_and_have_left(form, cells):
    fit = sb.survfit(sb.Surv([1, 2, 3, 4], [1, 1, 0, 0]))
    assert texts(fit.plot(risk_table=form, break_time_by=2))[-3:] == cells


def test_the_test_is_of_the_rows_that_the_fit_used(lung):
    chosen = (lung.age > 60).to_numpy()
    fit = sb.survfit("Surv(time, status) ~ ph.ecog", lung, subset=chosen)
    p = sb.survdiff("Surv(time, status) ~ ph.ecog", lung[chosen].dropna(subset="ph.ecog")).pvalue
    assert texts(fit.plot(pval=True)) == [f"p = {p:.2g}"]


def test_a_stratified_test_says_so(lung):
    fit = sb.survfit(f"{BY_SEX} + strata(age > 60)", lung)
    assert texts(fit.plot(pval=True))[0].startswith("Log-rank, stratified\n")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda d: sb.survfit(BY_SEX, d, weights="age"), "weighted rows"),
        (lambda d: sb.survfit(BY_SEX, d, id="inst"), "several to an id"),
        (lambda d: sb.survfit(BY_SEX, d, start_time=100), "start_time"),
        (lambda d: sb.survfit("Surv(time / 2, time, status) ~ sex", d), r"\(start, stop\]"),
        (lambda d: sb.survfit("Surv(time, factor(status)) ~ sex", d), "Gray's test"),
        (lambda d: sb.survfit("Surv(time, status) ~ 1", d), "a single curve"),
        (lambda d: sb.survfit("Surv(time, status) ~ ph.ecog", d)[:2], "picked"),
        (lambda d: sb.survfit(sb.coxph(BY_SEX, d), {"sex": [1, 2]}), "curves of a model"),
    ],
)
def test_a_log_rank_test_that_would_mislead_is_refused_before_any_drawing(lung, make, cause):
    fit, before = make(lung), pyplot.get_fignums()
    with pytest.raises(sb.UnsupportedError, match=cause):
        fit.plot(pval=True)
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pval": 3}, "pval must be at most 1"),
        ({"legend_labs": ["a", "b", "c"]}, "3 labels for the 2 curves"),
        ({"legend_labs": {3: "c"}}, "legend_labs names '3'"),
        ({"legend": "tpo"}, "or a place"),
        ({"break_time_by": 1, "xscale": "d_y"}, "units of the data"),
        ({"title": "a", "main": "b"}, "another name for main"),
        ({"surv_median_line": "hv", "fun": "cumhaz"}, "has no median"),
    ],
)
def test_bad_input_names_its_cause(km, options, message):
    with pytest.raises(sb.SurvbridgeError, match=message):
        km.plot(**options)


def test_labels_by_level_reach_the_table_and_a_later_call_keeps_the_title(km, lung):
    ax = km.plot(legend_labs={2: "Women", "sex=1": "Men"}, legend_title="Sex", cumevents=True)
    sb.survfit("Surv(time, status) ~ 1", lung).lines(ax, legend="right")
    assert legend_of(ax) == ["Men", "Women", "right"]
    assert ax.get_legend().get_title().get_text() == "Sex"
    assert {"Men", "Women"} <= set(texts(ax))


def test_the_p_value_keeps_clear_of_the_lines(km):
    ax = km.plot(pval=True, surv_median_line="hv", xlim=(240, 900))
    ax.figure.canvas.draw()
    box = ax.texts[0].get_window_extent()
    for line in ax.lines:
        assert not Path(ax.transData.transform(line.get_path().vertices)).intersects_bbox(
            box, False
        )
    assert not box.overlaps(ax.get_legend().get_window_extent())


@pytest.mark.parametrize("layout", [None, "tight"])
def test_legends_beside_the_axes_stay_in_their_cells(layout):
    figure, grid = pyplot.subplots(1, 3, figsize=(13, 4.5), layout=layout)
    curves(range(20)).plot(grid[0])
    curves(["Placebo", LONG]).plot(grid[1], title="Title")
    curves().plot(grid[2], legend="bottom", cumevents=True)
    figure = pickle.loads(pickle.dumps(figure))
    assert_readable(figure)
    assert len(legend_of(figure.axes[0])) == 20
    for ax in figure.axes:
        box = ax.get_legend().get_window_extent()
        assert all(figure.bbox.contains(*corner) for corner in box.corners())
        for other in figure.axes:
            parts = [other, other.title, other.xaxis.label, other.yaxis.label]
            assert not any(box.fully_overlaps(part.get_window_extent()) for part in parts)


def test_wrong_additions_are_caught_and_a_given_p_value_is_not_passed(r, km, monkeypatch):
    true = Tally.texts
    monkeypatch.setattr(log_rank, "p_value_text", lambda p: f"p = {1.1 * p:.2g}")
    monkeypatch.setattr(readings, "median_time", lambda time, surv: time[np.argmax(surv < 0.45)])
    monkeypatch.setattr(Tally, "texts", lambda tally, t: true(tally, t + 30 * tally.happened))
    with sb.record() as log:
        km.plot(pval=True, surv_median_line="v", cumevents=True, cumcensor=True, legend=False)
        km.plot(pval=0.04)
    rows = sb.validate(log, source="live").to_frame()
    wrong = {name.partition(":")[0] for name in rows.quantity[rows.verdict == "disagrees"]}
    assert wrong == {"p-value", "curve", "number of events", "number censored"}
    assert rows.quantity[rows.verdict == "not checked"].tolist() == ["p-value"]


def test_survminers_position_of_the_legend_is_not_silently_two_labels(km):
    with pytest.warns(sb.SurvbridgeWarning, match="survminer takes it for a position"):
        ax = km.plot(legend=(0.8, 0.2))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["0.8", "0.2"]


@pytest.mark.parametrize("method", ["plot", "lines"])
def test_data_in_the_place_of_the_axes_is_refused(km, lung, method):
    with pytest.raises(sb.InputError, match=r"not DataFrame\. A plot needs no data"):
        getattr(km, method)(lung)
