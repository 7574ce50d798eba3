from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbridge as sb
from tests.support import assert_follows_conventions

# Unsorted, tied, with a censoring at an event time and a missing value.
SMALL = {"time": [9, 1, 6, np.nan, 1, 6, 8], "status": [1, 1, 1, 1, 0, 1, 0]}


def exactly(values, *fractions):
    assert_allclose(values, [float(value) for value in fractions], rtol=1e-14)


def test_hand_worked_curve():
    fit = sb.survfit("Surv(time, status) ~ 1", SMALL)
    assert fit.time.tolist() == [1, 6, 8, 9]
    assert fit.n_risk.tolist() == [6, 4, 2, 1]
    assert fit.n_event.tolist() == [1, 2, 0, 1]
    assert fit.n_censor.tolist() == [1, 0, 1, 0]
    exactly(fit.surv, F(5, 6), F(5, 12), F(5, 12), 0)
    exactly(fit.std_err**2, F(1, 30), F(17, 60), F(17, 60), np.inf)
    exactly(fit.cumhaz, F(1, 6), F(2, 3), F(2, 3), F(5, 3))
    exactly(fit.std_chaz**2, F(1, 36), F(11, 72), F(11, 72), F(83, 72))
    assert fit.na_action.tolist() == [3]


def test_hand_worked_fleming_harrington_ties():
    fit = sb.survfit("Surv(time, status) ~ 1", SMALL, stype=2, ctype=2)
    exactly(fit.cumhaz[:2], F(1, 6), F(1, 6) + F(1, 4) + F(1, 3))
    exactly(fit.std_err[:2] ** 2, F(1, 36), F(1, 36) + F(1, 16) + F(1, 9))
    exactly(fit.surv[:2], np.exp(-1 / 6), np.exp(-3 / 4))
    assert sb.survfit("Surv(time, status) ~ 1", SMALL, type="fh2").surv.tolist() == list(fit.surv)


def test_hand_worked_restricted_mean():
    table = sb.survfit("Surv(time, status) ~ 1", SMALL).summary(rmean=7).table
    after_1, after_6 = 5 * F(5, 6) + F(5, 12), F(5, 12)
    exactly([table["rmean"]], 1 + after_1)
    exactly([table["se(rmean)"] ** 2], after_1**2 / 30 + after_6**2 / 4)


def test_a_subject_who_enters_at_an_event_time_is_not_at_risk_then():
    fit = sb.survfit(sb.Surv([0, 0, 2, 0], [2, 5, 4, 6], [1, 0, 1, 1]))
    assert fit.n_risk.tolist() == [3, 3, 2, 1]
    exactly(fit.surv, F(2, 3), F(4, 9), F(4, 9), 0)


def test_start_time_conditions_on_no_earlier_event():
    fit = sb.survfit("Surv(time, status) ~ 1", SMALL, start_time=6)
    exactly(fit.surv, F(1, 2), F(1, 2), 0)
    assert fit.n.tolist() == [4]


def test_times_equal_up_to_rounding_are_tied_unless_timefix_is_off():
    response = sb.Surv([0.1 + 0.2, 0.3, 1], [1, 0, 1])
    exactly(sb.survfit(response).surv, F(2, 3), 0)
    exactly(sb.survfit(response, timefix=False).surv, 1, F(1, 2), 0)


def test_the_rows_of_one_subject_give_one_entry_and_one_exit():
    data = {"a": [2, 0, 0, 1], "b": [5, 2, 3, 4], "d": [0, 0, 1, 1], "who": list("xxyz")}
    fit = sb.survfit("Surv(a, b, d) ~ 1", data, id="who", robust=True)
    assert fit.n_enter.tolist() == [3, 0, 0, 0]
    assert fit.n_censor.tolist() == [0, 0, 0, 1]
    assert fit.summary([1, 4, 9], extend=True).n_enter.tolist() == [0, 3, 0]


@pytest.mark.parametrize(("stype", "ctype"), [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_robust_errors_are_the_derivatives_by_the_weights(stype, ctype):
    rng = np.random.default_rng(3)
    start = rng.integers(0, 3, 40)
    response = sb.Surv(start, start + rng.integers(1, 6, 40), rng.random(40) < 0.6)
    weights, cluster = rng.uniform(0.5, 2, 40), rng.integers(0, 6, 40)

    def fit(weights):
        return sb.survfit(response, weights=weights, cluster=cluster, stype=stype, ctype=ctype)

    moved = [[fit(weights * (1 + h * (cluster == k))) for h in (1e-5, -1e-5)] for k in range(6)]
    for name, error in (("surv", "std_err"), ("cumhaz", "std_chaz")):
        slopes = [(getattr(up, name) - getattr(down, name)) / 2e-5 for up, down in moved]
        found = getattr(fit(weights).summary(censored=True), error)
        assert_allclose(found, np.linalg.norm(slopes, axis=0), rtol=1e-6)


def test_tiny_weights_keep_their_digits_beside_huge_ones():
    response = sb.Surv([0, 0, 0, 2], [1, 1.5, 3, 4], [1, 0, 1, 0])
    fit = sb.survfit(response, weights=[1e9 + 0.1, 1e9 + 0.7, 1e-6, 3e-6], robust=False)
    assert fit.surv[2] / fit.surv[1] == pytest.approx(3 / 4, rel=1e-14)


def test_remission_medians_and_printout(remission):
    fit = sb.survfit("Surv(time, censor) ~ group", remission)
    assert repr(fit).splitlines()[2:] == [
        "                 n events median 0.95LCL 0.95UCL",
        "group=Control   21     21      8       4      12",
        "group=Treatment 21      9     23      16      NA",
    ]
    for result in (
        fit,
        fit[0],
        fit.summary(),
        fit[1].summary([5]),
        fit.quantile(),
        fit[0].quantile(),
    ):
        assert_follows_conventions(result)


def test_no_events_gives_a_flat_curve():
    fit = sb.survfit(sb.Surv([3, 1, 2], [0, 0, 0]))
    assert fit.surv.tolist() == [1, 1, 1]
    assert fit.quantile().to_frame()["quantile"].isna().all()
    assert not len(fit.summary().time)
    assert_follows_conventions(fit.summary())


def test_the_input_is_neither_changed_nor_shared():
    time = np.array([3.0, 1.0, 2.0])
    fit = sb.survfit("Surv(time) ~ 1", {"time": time})
    assert time.tolist() == [3, 1, 2]
    time[:] = 0
    assert fit.time.tolist() == [1, 2, 3]


def test_clusters_without_a_robust_variance_warn(remission):
    with pytest.warns(sb.SurvbridgeWarning, match="clusters are ignored"):
        sb.survfit("Surv(time, censor) ~ cluster(group)", remission, robust=False)


def test_a_cox_model_is_handed_over(remission):
    model = sb.coxph("Surv(time, censor) ~ group", remission)
    newdata = pd.DataFrame({"group": ["Control", "Treatment"]})
    assert sb.survfit(model, newdata).surv.shape == (24, 2)
    assert sb.survfit(model, newdata=newdata, conf_type="none").lower is None
    with pytest.raises(sb.UnsupportedError, match="'weights' for a Cox model"):
        sb.survfit(model, weights="time")
    with pytest.raises(sb.InputError, match="not a survdiff"):
        sb.survfit(sb.survdiff("Surv(time, censor) ~ group", remission))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("Surv(time / 0, censor) ~ 1", {}, "finite, but row 1 has inf"),
        ("Surv(tme, censor) ~ 1", {}, "Did you mean 'time'"),
        ("Surv(time, censor * 3) ~ 1", {}, "must be coded"),
        ("time ~ group", {}, "must be Surv"),
        ("Surv(time, censor) ~ group * censor", {}, "no interaction"),
        ("Surv(time, censor) ~ offset(time)", {}, "offset"),
        ("Surv(time, censor) ~ 1", {"subset": "time > 99"}, "No rows"),
        ("Surv(time, censor) ~ 1", {"weights": "-time"}, "not negative, but row 1"),
        ("Surv(time, censor) ~ 1", {"start_time": 99}, "after the last time, 35"),
        ("Surv(time, censor) ~ 1", {"conf_int": 95}, "between 0 and 1"),
        ("Surv(time, censor) ~ 1", {"conf_type": "loglog"}, "Did you mean 'log-log'"),
        ("Surv(time, censor) ~ 1", {"stype": 3}, "at most 2"),
        ("Surv(time, censor) ~ 1", {"stype": 2, "type": "fh2"}, "not both"),
        ("Surv(time, censor) ~ 1", {"robust": "TRUE"}, "True or False"),
        ("Surv(time, censor) ~ 1", {"id": "poly(time, 2)"}, "one column"),
        ("Surv(time - 1, time, censor) ~ 1", {"robust": True}, "needs id= or cluster="),
        ("Surv(time, censor) ~ 1", {"influence": True}, "argument 'influence'"),
        ("Surv(time, censor) ~ 1", {"istate": "group"}, "argument 'istate'"),
        ("Surv(time, censor) ~ 1", {"newdata": {"x": [1]}}, "Cox model"),
    ],
)
def test_bad_input_names_its_cause(remission, formula, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.survfit(formula, remission, **options)
