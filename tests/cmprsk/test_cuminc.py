"""Cumulative incidence, Aalen's variance and Gray's test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbridge as sb
from tests.analyses import trial
from tests.support import assert_follows_conventions

TIME, CAUSE = [1, 2, 3, 4], [1, 2, 0, 1]


def test_a_curve_and_its_variance_by_hand():
    # S is 3/4 and then 1/2. The last subject takes all that is left, so F goes to 1/4 + 1/2.
    curve = sb.cuminc(TIME, CAUSE).curves["1 1"]
    assert list(curve["time"]) == [0, 1, 1, 4, 4, 4]
    assert_allclose(curve["est"], [0, 0, 1 / 4, 1 / 4, 3 / 4, 3 / 4])
    last = (1 / 4) ** 2 * (1 - (1 / 2) / (3 / 4)) ** 2 + (1 / 4) ** 2 * 1**2 + (1 / 2) ** 2
    assert_allclose(curve["var"], [0, 0, 1 / 16, 1 / 16, last, last])


def test_tied_events_have_the_variance_of_a_proportion():
    points = sb.timepoints(sb.cuminc([1, 1, 2, 2, 2], [1, 1, 0, 0, 0]), 1)
    assert_allclose([points.est.iloc[0, 0], points.var.iloc[0, 0]], [0.4, 0.4 * 0.6 / 4])


def test_grays_test_by_hand():
    # At the only failure, 2 of 5 are in group a: the score is 1 - 2/5, with variance 2/5 * 3/5.
    tests = sb.cuminc([1, 2, 2, 2, 2], [1, 0, 0, 0, 0], list("aabbb")).Tests
    assert_allclose(tests.loc["1", ["stat", "df"]], [0.6**2 / 0.24, 1])


def test_the_curves_are_those_of_survfit():
    data = trial()
    ours = sb.timepoints(sb.cuminc(data.time, data.cause, cencode="none"), [100, 300]).est
    other = sb.survfit("Surv(time, cause) ~ 1", data).summary([100, 300]).pstate
    assert_allclose(ours.T, np.asarray(other)[:, 1:])


def test_times_are_sorted_and_end_with_the_follow_up():
    points = sb.timepoints(sb.cuminc(TIME, CAUSE), [9, 1, 0.5, 1, -1])
    assert list(points.est) == ["-1", "0.5", "1", "9"]
    assert_allclose(points.est.iloc[0], [np.nan, 0, 0.25, np.nan])


def test_durations_are_days():
    fit = sb.cuminc(pd.to_timedelta(TIME, unit="D"), CAUSE)
    assert sb.timepoints(fit, pd.Timedelta(hours=36)).est.loc["1 1", "1.5"] == 0.25


def test_results_follow_the_conventions():
    fit = sb.cuminc(TIME, CAUSE, list("abba"))
    curve = fit.curves["a 1"]
    curve.iloc[:] = 7
    assert fit.curves["a 1"]["est"].max() == 1
    for result in (fit, fit[0], sb.timepoints(fit, 2)):
        assert_follows_conventions(result)


def test_a_cause_that_never_occurs_has_no_curve_as_in_r():
    fit = sb.cuminc(TIME, pd.Categorical(CAUSE, [0, 1, 2, 3]))
    assert list(fit.curves) == ["1 1", "1 2"]
    with pytest.raises(sb.InputError, match="no curve '1 3'"):
        fit["1 3"]


def test_a_test_without_information_has_no_value(r):
    with pytest.warns(sb.SurvbridgeWarning, match="no value for the cause '1', '2'"):
        fit = sb.cuminc([1, 2, 3, 4, 5, 6], [0, 0, 1, 1, 2, 1], [1, 1, 2, 2, 2, 2])
    assert fit.Tests[["stat", "pv"]].isna().all(axis=None)
    assert sb.validate(fit, source="live").ok


def test_a_tiny_p_value_keeps_its_digits(r):
    fit = sb.cuminc(np.arange(120), [1, 1, 1, 2] * 30, np.arange(120) // 40)
    assert 0 < fit.Tests.loc["1", "pv"] < 1e-16
    assert sb.validate(fit, source="live").ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ftime": "time"}, "no formula, column name"),
        ({"ftime": [1, -2, 3, 4]}, "not be negative, but row 2 has -2"),
        ({"ftime": [1, 2, np.inf, 4]}, "finite, but row 3"),
        ({"fstatus": [0, 0, 0, 0]}, "Every row is censored"),
        ({"group": [1, 2]}, "'group' has 2 values"),
        ({"group": [1, None, 2, 2], "na_action": "fail"}, "group is missing in row 2"),
        ({"subset": [0, 1, 2, 3]}, "true or false"),
        ({"subset": [False] * 4}, "No rows are left"),
        ({"cencode": [0, 2]}, "one number or text"),
        ({"ftime": range(900), "fstatus": 1, "group": range(900)}, "900 groups"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.cuminc(**{"ftime": TIME, "fstatus": CAUSE} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fstatus": ["ill", "dead", "alive", "ill"]}, "No row has cencode=0"),
        ({"ftime": [1, None, 3, 4]}, "1 row is left out for missing values in ftime"),
        ({"strata": [1, 1, 2, 2]}, "no effect without group"),
    ],
)
def test_doubtful_input_gets_a_warning(options, message):
    with pytest.warns(sb.SurvbridgeWarning, match=message):
        sb.cuminc(**{"ftime": TIME, "fstatus": CAUSE} | options)


def test_the_legend_of_many_curves_stands_beside_them():
    rows = np.arange(48)
    ax = sb.cuminc(rows + 1, rows % 3 + 1, rows % 4).plot()
    ax.figure.draw_without_rendering()
    legend = ax.get_legend()
    assert len(legend.get_texts()) == 12
    assert ax.bbox.x1 <= legend.get_window_extent().x0
    assert legend.get_window_extent().x1 <= ax.figure.bbox.x1
