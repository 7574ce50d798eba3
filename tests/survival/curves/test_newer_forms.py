"""What survival changed after 3.5-3. The expected values were recorded from 3.8-11."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import survbridge as sb
from tests.support import assert_follows_conventions

SIX = pd.DataFrame(
    {
        "t": [1, 2, 3, 4, 5, 6],
        "s": [0, 1, 1, 0, 1, 1],
        "x": [1, 0, 1, 0, 0, 1],
        "w": [1, 2, 0.5, 3, 2, 1],
        "e": pd.Categorical.from_codes([0, 1, 3, 0, 1, 3], ["none", "a", "b", "z"]),
    }
)
PATHS = pd.DataFrame(
    {
        "id": [1, 1, 1, 2, 3, 3, 4, 5],
        "a": [1, 3, 5, 2, 1, 4, 4, 2.5],
        "b": [3, 5, 9, 6, 4, 8, 10, 4],
        "s": [0, 0, 1, 1, 0, 0, 1, 1],
        "e": pd.Categorical.from_codes([0, 0, 1, 2, 0, 0, 2, 1], ["none", "x", "y"]),
    }
)


@pytest.fixture
def fit():
    return sb.survfit("Surv(t, s) ~ 1", SIX)


@pytest.mark.parametrize("conf_type", ["log", "log-log", "plain", "logit"])
def test_where_the_error_is_zero_the_limits_are_the_estimate(conf_type):
    robust = sb.survfit("Surv(t, s) ~ 1", SIX, conf_type=conf_type, robust=True)
    assert robust.lower[[0, -1]].tolist() == robust.upper[[0, -1]].tolist() == [1, 0]
    assert_array_equal(
        sb.survfit("Surv(t, s) ~ 1", SIX, conf_type=conf_type).lower[::5], [1, np.nan]
    )
    assert sb.survfit("Surv(t, e) ~ 1", SIX, conf_type=conf_type).upper[0].tolist() == [1, 0, 0, 0]


def test_the_restricted_mean_includes_the_start_unless_asked(capsys):
    later = sb.survfit("Surv(t, s) ~ 1", SIX, start_time=2)
    assert later.summary().table["rmean"] == pytest.approx(4.3)
    assert later.summary(from_t0=True).table["rmean"] == pytest.approx(2.3)
    later.print(rmean="common", from_t0=True)
    assert " 2.3 " in capsys.readouterr().out
    negative = sb.survfit("Surv(a - 5, b - 5, s) ~ 1", PATHS)
    assert negative.t0 == -4
    assert negative.summary(from_t0=True).table["rmean"] == pytest.approx(6.46875)


def test_times_are_sorted_unless_asked(fit):
    times = [9, 2, 3.5, 2, 0, 5]
    assert fit.summary(times, extend=True).time.tolist() == sorted(times)
    for options in ({"sort": False}, {"dosum": False}):
        given = fit.summary(times, extend=True, **options)
        assert given.time.tolist() == times
        assert given.n_risk.tolist() == [0, 5, 3, 5, 6, 2]
        assert given.n_event.tolist() == [1, 1, 1, 1, 0, 1]
        assert_allclose(given.surv, [0, 0.8, 0.6, 0.8, 1, 0.3])


def test_counts_are_summed_between_increasing_times_unless_asked(fit):
    assert fit.summary([2, 5], sort=False).n_event.tolist() == [1, 2]
    assert fit.summary([2, 5], dosum=False).n_event.tolist() == [1, 1]


def test_the_data_frame_has_r_s_columns():
    table = sb.survfit("Surv(t, s) ~ x", SIX).summary(data_frame=True)
    names = "time n_risk n_event n_censor surv cumhaz std_err std_chaz lower upper strata"
    assert list(table) == names.split()
    assert table.n_censor.tolist() == [0, 1, 1, 0]
    assert_allclose(table.std_err, [0.2721655, np.nan, 0.3535534, np.nan], rtol=1e-6)


@pytest.mark.parametrize("layout", ["3.5", "3.6"])
def test_the_data_frame_of_competing_risks_counts_each_censoring_once(layout):
    risks = sb.survfit("Surv(t, e) ~ x", SIX, layout=layout)
    table = risks.summary(3, data_frame=True)
    assert list(table)[4:] == ["pstate", "std_err", "lower", "upper", "strata", "state"]
    assert table.state.tolist() == np.repeat(risks.states, 2).tolist()
    assert table.n_censor.tolist() == [0, 1, 0, 0, 0, 0, 0, 0]
    assert risks[:, ["z", "(s0)"]].summary(3, data_frame=True).n_censor.tolist() == [0, 0, 0, 1]


def test_the_times_between_a_subject_s_rows_are_listed_unless_asked():
    older = sb.survfit("Surv(a, b, s) ~ 1", PATHS, id="id")
    newer = sb.survfit("Surv(a, b, s) ~ 1", PATHS, id="id", layout="3.6")
    assert older.time.tolist() == [3, 4, 5, 6, 8, 9, 10]
    assert newer.time.tolist() == [4, 6, 8, 9, 10]
    assert older.n_id.tolist() == newer.n_id.tolist() == [5]
    assert (older.summary().table["n.max"], newer.summary().table["n.id"]) == (4, 5)


def test_entry_lists_the_times_of_entry():
    fit = sb.survfit("Surv(a, b, s) ~ 1", PATHS, id="id", entry=True)
    assert fit.time.tolist() == [1, 2, 2.5, 4, 6, 8, 9, 10]
    assert fit.n_risk.tolist() == [0, 2, 3, 4, 4, 3, 2, 1]
    assert fit.n_enter.tolist() == [2, 1, 1, 1, 0, 0, 0, 0]
    assert fit.n_censor.tolist() == [0, 0, 0, 0, 0, 1, 0, 0]
    assert_allclose(fit.surv[:4], [1, 1, 1, 0.75])
    assert_follows_conventions(fit)


def test_competing_risks_count_rows_unless_asked():
    older = sb.survfit("Surv(t, e) ~ 1", SIX, weights="w")
    newer = sb.survfit("Surv(t, e) ~ 1", SIX, weights="w", layout="3.6")
    assert older.n_censor.tolist() == newer.counts["ncensor:1"].tolist() == [1, 0, 0, 1, 0, 0]
    assert newer.n_censor.T.tolist() == [[1, 0, 0, 3, 0, 0], *[[0] * 6] * 3]
    assert newer.n_risk[:, 0].tolist() == [9.5, 8.5, 6.5, 6, 3, 1]
    assert list(older.summary().table) == ["n", "nevent", "rmean"]
    assert "std_chaz" not in older.to_frame()
    for fit in (older, newer):
        assert fit.transition_names == ("1:2", "1:4")
        assert fit.n_transition.T.tolist() == [[0, 2, 0, 0, 2, 0], [0, 0, 0.5, 0, 0, 1]]
        assert_allclose(fit.std_chaz[-1], [0.36, 0.0837], rtol=2e-3)
        for result in (fit, fit["a"], fit.summary([3]), fit["a"].summary()):
            assert_follows_conventions(result)


def test_time0_starts_each_curve_at_the_first_entry():
    fit = sb.survfit("Surv(a, b, e) ~ 1", PATHS, id="id", time0=True)
    assert fit.time.tolist() == [1, 4, 6, 8, 9, 10]
    assert fit.pstate[0].tolist() == fit.lower[0].tolist() == [1, 0, 0]
    assert_allclose(fit.summary().table["rmean"], [6.46875, 1.78125, 0.75])
    assert_allclose(fit.summary().table["se(rmean)"], [1.0904526, 1.2028713, 0.7015608], rtol=1e-7)
    older = sb.survfit("Surv(a, b, e) ~ 1", PATHS, id="id")
    assert older.summary().table["rmean"].iloc[0] == pytest.approx(7.46875)
    assert older.summary(from_t0=True).table["rmean"].iloc[0] == pytest.approx(6.46875)


@pytest.mark.parametrize("name", ["entry", "time0"])
def test_an_argument_that_r_ignores_here_warns(fit, name):
    with pytest.warns(sb.SurvbridgeWarning, match=f"{name}=True has no effect"):
        assert_array_equal(sb.survfit("Surv(t, s) ~ 1", SIX, **{name: True}).time, fit.time)


def test_the_older_layout_has_no_extra_rows():
    with pytest.raises(sb.InputError, match=r'only layout="3\.6"'):
        sb.survfit("Surv(t, e) ~ 1", SIX, time0=True, layout="3.5")


def test_the_model_frame_holds_the_rows_that_were_used(fit):
    kept = sb.survfit("Surv(t, s) ~ e + I(x > 0)", SIX, weights="w", subset="t > 2", model=True)
    assert fit.model is None
    assert list(kept.model)[2:] == ["e", "I(x > 0)", "(weights)"]
    assert kept.model.loc[2].tolist() == [3, 1, "z", True, 0.5]
    assert_follows_conventions(kept)
