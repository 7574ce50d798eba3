"""``predict(type="survival", times=...)`` of Cox and parametric models."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbridge as sb
from tests.analyses import trial
from tests.support import assert_follows_conventions

MODEL = "Surv(time, status) ~ arm + age + strata(sex)"
SMALL = {"t": [1, 2, 3, 4, 1, 2], "s": [1, 1, 0, 1, 0, 1], "g": list("aaaabb")}
Z = stats.norm.ppf(0.975)


@pytest.fixture(params=[sb.coxph, sb.survreg], ids=["coxph", "survreg"], scope="module")
def fit(request):
    return request.param(MODEL, trial())


@pytest.fixture
def new():
    return trial(20, seed=21)[:5]  # its fourth row has no age


def test_a_cox_model_without_covariates_by_hand():
    fit = sb.coxph("Surv(t, s) ~ strata(g)", SMALL)
    found = fit.predict({"g": ["b", "a"]}, "survival", times=[2, 0.5, 1], conf_int=0.95)
    hazard = np.array([[1, 0, 0], [1 / 4 + 1 / 3, 0, 1 / 4]])
    error = np.sqrt([[1, 0, 0], [1 / 16 + 1 / 9, 0, 1 / 16]])
    assert list(found.fit.columns) == [2, 0.5, 1]
    assert_allclose(found.fit, np.exp(-hazard))
    assert_allclose(found.se_fit, np.exp(-hazard) * error)
    assert_allclose(found.lower, np.exp(-hazard - Z * error))
    assert_allclose(found.upper, np.exp(-hazard + Z * error).clip(max=1))
    assert_follows_conventions(found)


def test_an_event_at_the_given_time_has_been_survived():
    fit, row = sb.coxph("Surv(t, s) ~ strata(g)", SMALL), {"g": ["a"]}
    found = fit.predict(row, "survival", se_fit=True, times=[0, 1, 2], given=1)
    assert_allclose(found.fit, [[1, 1, np.exp(-1 / 3)]])
    assert_allclose(found.se_fit, [[0, 0, np.exp(-1 / 3) / 3]])
    later = fit.predict(row, "survival", times=[1, 3], given=1, origin="given")
    assert later.columns.name == "time after given"
    assert_allclose(later, np.exp([[-1 / 3, -4 / 3]]))


def test_a_cox_model_says_nothing_after_the_follow_up_of_a_stratum():
    fit, rows = sb.coxph("Surv(t, s) ~ strata(g)", SMALL), {"g": ["a", "b"]}
    with pytest.warns(sb.SurvbridgeWarning, match="ends in 'b at 2'.*extend=True"):
        found = fit.predict(rows, "survival", times=[2, 3], conf_int=0.9)
    for table in (found.fit, found.se_fit, found.lower, found.upper):
        assert table.isna().to_numpy().tolist() == [[False, False], [False, True]]
    assert_allclose(fit.predict(rows, "survival", times=3, extend=True).iloc[1], np.exp(-1))


def test_an_exponential_model_by_hand():
    """The rate is 4 events in 13 units of time, and its log has the variance 1 / 4."""
    fit = sb.survreg("Surv(t, s) ~ 1", SMALL, dist="exponential")
    for given, times in (None, [0, 2, 50]), (7, [3, 9, 57]):  # it has no memory
        found = fit.predict({"g": [1]}, "survival", times=times, given=given, conf_int=True)
        hazard = np.array([[0, 2, 50]]) * 4 / 13
        assert_allclose(found.fit, np.exp(-hazard), rtol=1e-6)
        assert_allclose(found.se_fit, np.exp(-hazard) * hazard / 2, rtol=1e-6)
        assert_allclose(found.lower, np.exp(-hazard * np.exp(Z / 2)), rtol=1e-6)
        assert_allclose(found.upper, np.exp(-hazard / np.exp(Z / 2)), rtol=1e-6)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "t"])
def test_parametric_limits_stay_in_range_and_ignore_an_empty_condition(dist, new):
    fit, rows = sb.survreg(MODEL, trial(), dist=dist), new.dropna()
    asked = {"type": "survival", "times": [-1, 0, 1e-9, 200, 1e5, 1e30], "conf_int": 0.9}
    for given in None, 100, 1e4:
        found = fit.predict(rows, given=given, **asked).to_frame()
        assert found.eval("0 <= lower <= fit + 1e-15 <= upper + 2e-15 <= 1 + 3e-15").all()
        assert (found.se_fit >= 0).all()
    early = fit.predict(rows, given=-1e30 if dist == "t" else 1e-300, **asked)
    assert_allclose(early.to_frame(), fit.predict(rows, **asked).to_frame(), atol=1e-12)


def test_rows_keep_their_labels_and_their_gaps(fit, new):
    plain = fit.predict(new, "survival", times=[300, 100])
    assert plain.isna().all(axis=1).tolist() == [False, False, False, True, False]
    for index in [7, 7, 2, 7, 0], pd.MultiIndex.from_arrays([list("aabbb"), [1, 1, 2, 3, 1]]):
        rows = new.drop(columns=["time", "status"]).set_axis(index)
        found = fit.predict(rows, "survival", times=[300, 100], se_fit=True)
        pd.testing.assert_frame_equal(found.fit, plain.set_axis(index))
        assert found.to_frame().index.equals(rows.index.repeat(2))
    assert fit.predict(new[:0], "survival", times=[1, 2], se_fit=True).lower.shape == (0, 2)
    assert fit.predict(new[3:4], "survival", times=9, given="time").isna().all(axis=None)
    assert fit.predict(type="survival", times=9).index.equals(trial().dropna().index)


def test_polars_rows(fit, new):
    polars = pytest.importorskip("polars")
    rows = polars.from_pandas(new)
    found = fit.predict(rows, "survival", times=20, given=rows["weight"], origin="given")
    assert_allclose(found, fit.predict(new, "survival", times=20, given="weight", origin="given"))


def test_each_row_can_have_its_own_condition(fit, new):
    given = pd.Series([10, None, 150, 20, 0], new.index)
    found = fit.predict(new, "survival", times=[100, 200], given=given)
    for label in new.index[[0, 2, 4]]:
        curve = fit.predict(new.loc[[label]], "survival", times=[given[label], 100, 200]).iloc[0]
        assert_allclose(found.loc[label], (curve.iloc[1:] / curve.iloc[0]).clip(upper=1))
    kept = fit.predict(new, "survival", times=[100, 200], given=given, na_action="omit")
    pd.testing.assert_frame_equal(kept, found.iloc[[0, 2, 4]])
    with pytest.raises(sb.InputError, match=r"Row 2 .* in given"):
        fit.predict(new[:3], "survival", times=200, given=given[:3], na_action="fail")
    with pytest.raises(sb.InputError, match="another order"):
        fit.predict(new, "survival", times=200, given=given[::-1])
    with pytest.warns(sb.SurvbridgeWarning, match="origin='given'"):
        fit.predict(new, "survival", times=[30, 60], given=100)


def test_durations(new):
    def in_days(rows):
        return rows.assign(time=pd.to_timedelta(rows.time, "D"))

    asked = {"type": "survival", "given": "time", "origin": "given", "extend": True}
    found = sb.coxph(MODEL, in_days(trial())).predict(
        in_days(new), times=pd.Timedelta("36h"), **asked
    )
    fit = sb.coxph(MODEL, trial())
    pd.testing.assert_frame_equal(found, fit.predict(new, times=1.5, **asked))
    with pytest.warns(sb.SurvbridgeWarning, match="given is given as a duration"):
        fit.predict(in_days(new), times=1.5, **asked)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"type": "lp"}, "times is only for type='survival'"),
        ({"times": []}, "times is empty"),
        ({"times": [1, np.nan]}, "times must be finite"),
        ({"times": None, "given": 3}, "given is only for"),
        ({"conf_int": 95}, "between 0 and 1"),
        ({"origin": "given"}, "which is missing"),
        ({"given": [1, 2]}, "given has 2 values"),
        ({"given": "arm"}, "numbers or durations"),
        ({"given": "so_far"}, "no column 'so_far'"),
        ({"given": [1, 2, np.inf, 4, 5]}, "row 3"),
        ({"terms": "age"}, "terms"),
        ({"newdata": {"arm": "low", "age": 50, "sex": "other"}}, "has not seen"),
        ({"newdata": {"arm": "none", "age": 50, "sex": "male"}}, "has not seen"),
        ({"newdata": {"arm": "low", "age": 50}}, "no column 'sex'"),
    ],
)
def test_bad_arguments(fit, new, arguments, message):
    with pytest.raises(sb.InputError, match=message):
        fit.predict(**{"newdata": new, "type": "survival", "times": 100} | arguments)


def test_models_without_such_curves_are_refused(new):
    data = trial()
    fits = {
        "frailty": sb.coxph("Surv(time, status) ~ age + frailty(site, theta = 1)", data),
        "tt": sb.coxph("Surv(time, status) ~ tt(age)", data),
        "clogit": sb.clogit("status ~ age + strata(sex)", data),
        "multi-state": sb.coxph("Surv(time, cause) ~ age", data, id=np.arange(len(data))),
    }
    for name, fit in fits.items():
        with pytest.raises(sb.UnsupportedError, match=name):
            fit.predict(new, type="survival", times=100)


@pytest.mark.parametrize("model", [sb.coxph, sb.survreg])
def test_a_fit_that_did_not_converge_says_so_again(model, new):
    with pytest.warns(sb.ConvergenceWarning):
        fit = model(MODEL, trial(), iter_max=1)
    with pytest.warns(sb.ConvergenceWarning, match="predicted survival"):
        fit.predict(new, "survival", times=100)


def test_no_curve_is_built():
    rng, n = np.random.default_rng(1), 10_000
    data = pd.DataFrame({"t": rng.exponential(size=n), "x": rng.normal(size=n), "s": 1})
    fit = sb.coxph("Surv(t, s) ~ x", data)
    tracemalloc.start()
    fit.predict(data, "survival", times=[1, 2, 3], conf_int=0.9, given=data.t / 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * n / 50


@pytest.mark.parametrize("response", ["time, status", "time %/% 3, time, status"])
def test_cox_limits_are_those_of_r_summary(r, response, new):
    formula = f"Surv({response}) ~ pspline(age, df = 2) + strata(sex) + offset(weight / 5)"
    data, new = trial().dropna(), new.dropna()
    fit = sb.coxph(formula, data)
    for given in 0, 100:
        found = fit.predict(new, "survival", times=[150, 300], conf_int=0.9, given=given)
        expected = r(
            f"""{{library(survival); fit <- coxph({formula}, data, model = TRUE)
            curves <- survfit(fit, new, conf.int = 0.9, start.time = given + 0.5)
            with(summary(curves, times = c(150, 300)), cbind(surv, std.err, lower, upper))}}""",
            data=data, new=new, given=given,
        )  # fmt: skip
        assert_allclose(found.to_frame().drop(columns="time"), expected, rtol=1e-6)


def test_r_checks_a_truncated_fit(r, new):
    fit = sb.survreg("Surv(time / 3, time, status) ~ arm + age + strata(sex)", trial())
    with sb.record() as log:
        fit.predict(new, "survival", times=[50, 300], conf_int=0.9, given="weight")
        fit.predict(type="survival", times=100)
    report = sb.validate(log, source="live")
    assert report.ok, report


def test_r_checks_many_rows_and_a_report_hides_their_times(r, new):
    rng, n = np.random.default_rng(2), 5000
    data = pd.DataFrame({"t": rng.exponential(size=n), "x": rng.normal(size=n), "s": 1})
    fit = sb.coxph("Surv(t, s) ~ x + strata(x > 1)", data)
    with sb.record() as log:
        fit.predict(data, "survival", times=[0.5, 1], given=data.t / 9, origin="given")
        fit.predict(data[:2], "survival", times=2, given=[0.987654, 0.1])
    report = sb.validate(log, source="live")
    assert report.ok
    assert "987654" not in str(report.to_dict())
