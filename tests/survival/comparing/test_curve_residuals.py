"""Residuals, pseudo-values, starting rows and averages of curves."""

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from benchmarks.campaign import run_case
from tests.analyses import trial
from tests.cases.comparing import state_curves
from tests.support import assert_follows_conventions

ONE = "Surv(time, status) ~ 1"


def test_the_residuals_are_those_worked_by_hand():
    # S(3) = (b + c + d) / (a + b + c + d) * d / (c + d), in the weights of the four rows.
    fit = sb.survfit(sb.Surv([1, 2, 3, 4], [1, 0, 1, 0]))
    assert fit.residuals(3)[3].tolist() == pytest.approx(np.array([-3, 1, -5, 7]) / 32)
    assert fit.residuals(3, "cumhaz")[3].tolist() == pytest.approx(np.array([3, -1, 3, -5]) / 16)
    assert sb.pseudo(fit, 3).tolist() == pytest.approx([0, 0.5, -0.25, 1.25])


def test_without_censoring_a_pseudo_value_is_the_subject_s_own_outcome():
    data = trial().query("status == 1")
    found = sb.pseudo(sb.survfit("Surv(time, status) ~ arm", data), 200, "RMST")
    pd.testing.assert_series_equal(found, data.time.clip(upper=200), check_names=False)
    states = sb.pseudo(sb.survfit("Surv(time, cause) ~ 1", data), [300, 200])
    assert states[:, 2, 0] == pytest.approx(1.0 * ((data.cause == "death") & (data.time <= 200)))


@pytest.mark.parametrize(
    ("event", "options"), [("cause", {}), ("status", {}), ("status", {"stype": 2, "ctype": 2})]
)
def test_a_residual_is_the_derivative_in_the_row_s_weight(event, options):
    data, step = trial(), 1e-6

    def fitted(change):
        weights = data.weight + change * (np.arange(len(data)) == 5)
        return sb.survfit(f"Surv(time, {event}) ~ 1", data, weights=weights, **options)

    ends = [fitted(change).summary([400]) for change in (-step, step)]
    below, above = (np.ravel(end.surv if end.pstate is None else end.pstate) for end in ends)
    assert fitted(0).residuals(400).iloc[5].tolist() == pytest.approx((above - below) / (2 * step))


def test_the_collapsed_residuals_give_the_robust_variance():
    fit = sb.survfit(ONE, trial(), weights="weight", cluster="site")
    found = fit.residuals([200, 400], collapse=True)
    assert found.index.name == "site"
    assert np.sqrt((found**2).sum()).tolist() == pytest.approx(fit.summary([200, 400]).std_err)


@pytest.mark.parametrize("seed", range(4))
def test_the_residuals_of_any_transitions_give_the_robust_variance(seed):
    fit = state_curves(np.random.default_rng(seed))
    long = fit.residuals(6, collapse=True, data_frame=True)
    keys = [long[name] for name in ("state", "curve") if name in long]
    errors = np.sqrt((long.resid**2).groupby(keys, sort=False).sum())
    assert errors.tolist() == pytest.approx(
        fit.summary([6], extend=True).std_err.ravel("F"), abs=1e-9
    )


def test_incomplete_rows_come_back_if_asked():
    data = trial()
    fit = sb.survfit("Surv(age, status) ~ 1", data, na_action="exclude")
    assert sb.pseudo(fit, 60).isna().equals(data.age.isna().rename(None))
    assert sb.pseudo(fit, 60, data_frame=True).index.equals(data.dropna().index)


def test_bad_input_is_named():
    data = trial()
    fit = sb.survfit("Surv(time, status) ~ arm", data, id="site")
    each = sb.survfit(sb.coxph("Surv(time, status) ~ age", data), {"age": [50, 60]})
    for call, message in [
        (fit.residuals, "needs times"),
        (lambda: fit.residuals(100, "martingale"), "sojourn"),
        (lambda: fit.residuals(100, extra=True), "extra"),
        (lambda: fit[0].residuals(100), r"fit\[i\]"),
        (lambda: sb.pseudo(fit, 100), r"site \d+ is in more than one curve"),
        (lambda: sb.pseudo(each, 100), "Cox model"),
        (lambda: sb.survfit0(data), "result of survfit"),
        (fit.aggregate, "Cox model"),
        (each[0].aggregate, "several rows"),
        (lambda: each.aggregate([1, 2, 3]), "3 values"),
        (lambda: each.aggregate([1, None]), "row 2"),
        (lambda: each.aggregate("sex"), "no column"),
    ]:
        with pytest.raises(sb.SurvbridgeError, match=message):
            call()
    with pytest.warns(sb.SurvbridgeWarning, match="stay level"):
        sb.pseudo(fit, 5000, collapse=False)


def test_a_curve_gets_a_starting_row_only_if_it_has_none():
    data = {"time": [0, 2, 1, 3], "arm": list("aabb")}
    found = sb.survfit0(sb.survfit("Surv(time) ~ arm", data))
    assert found.time.tolist() == [0, 2, 0, 1, 3]
    assert found.surv.tolist() == [0.5, 0, 1, 0.5, 0]
    assert found.n_risk.tolist() == [2, 1, 2, 2, 1]
    assert sb.survfit0(found).to_dict() == found.to_dict()


def test_adjusted_curves_are_means_within_groups():
    data = trial().dropna()
    each = sb.survfit(sb.coxph("Surv(time, status) ~ arm + age", data), data)
    found = each.aggregate("arm")
    assert found.newdata.arm.tolist() == ["placebo", "low", "high"]
    assert found["arm=low"].surv == pytest.approx(each.surv[:, data.arm == "low"].mean(axis=1))
    assert found.lower is found.cumhaz is None
    assert each.aggregate(FUN=max).surv == pytest.approx(each.surv.max(axis=1))
    assert_follows_conventions(found)


@pytest.mark.parametrize("function", ["curve_residuals", "pseudo", "survfit0", "aggregate"])
@pytest.mark.parametrize("seed", range(3))
def test_random_cases_agree_with_r(function, seed, r):
    outcome, reason = run_case(function, seed)
    assert outcome in ("agrees", "explained"), reason


@pytest.mark.parametrize(
    ("options", "labels"),
    [({"id": "id"}, [11, 12, 13, 14]), ({"cluster": "id %/% 2"}, [0, 1, 2, 3])],
)
def test_an_excluded_row_comes_back_unless_rows_are_added_up(r, options, labels):
    data = pd.DataFrame({"time": [1, None, 3, 4], "status": 1, "id": [11, 12, 13, 14]})
    with sb.record() as log:
        fit = sb.survfit(ONE, data, na_action="exclude", **options)
        found = sb.pseudo(fit, 3.5, "rmst")
    assert found.index.tolist() == labels
    assert found.tolist() == pytest.approx([1, np.nan, 3, 3.5], nan_ok=True)
    r.check(log, explained=True)


def test_a_subject_without_an_id_keeps_its_place_and_the_others_their_ids():
    data = pd.DataFrame({"time": [1, 2, 3], "status": 1, "id": [11, None, 13]})
    found = sb.pseudo(sb.survfit(ONE, data, id="id", na_action="exclude"), 2)
    assert list(map(str, found.index)) == ["11", "<NA>", "13"]
