"""The regression of Fine and Gray."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbridge as sb
from survbridge.cmprsk import risk_sets
from tests.analyses import trial
from tests.support import assert_follows_conventions

# The first subject fails of the other cause, and has the weight 3/4 after the censoring at time 2.
TIME, CAUSE, X = [1, 2, 3, 4, 5], [2, 0, 1, 1, 0], [1, 0, 1, 0, 0]
DATA = trial().dropna().assign(code=lambda d: d.cause.cat.codes)


def test_the_estimate_by_hand():
    # With r = exp(coef), the pseudo-likelihood is r / (1.75 r + 2) / (0.75 r + 2).
    r = np.sqrt(4 / (1.75 * 0.75))
    jumps = np.array([1 / (1.75 * r + 2), 1 / (0.75 * r + 2)])
    means = np.array([1.75, 0.75]) * r * jumps
    fit = sb.crr(TIME, CAUSE, X, gtol=1e-12)
    assert_allclose(fit.coef, np.log(r))
    assert_allclose([fit.loglik, fit.loglik_null], np.log([r * jumps.prod(), 1 / 3.75 / 2.75]))
    assert_allclose(fit.bfitj, jumps)
    assert_allclose(fit.inf, means @ (1 - means))
    assert_allclose(fit.res[:, 0], [1, 0] - means)
    assert_allclose(fit.predict([0, 1]).est, 1 - np.exp(-np.outer(jumps.cumsum(), [1, r])))


def test_the_variance_by_hand():
    # At coef = 0 the risk sets weigh 15/4 and 11/4, and their means are 7/15 and 3/11.
    first, second = (np.array([1, 0]) - 7 / 15) * 4 / 15, (np.array([1, 0]) - 3 / 11) * 4 / 11
    q = 0.75 * (first[0] + second[0])
    eta = [-q, 0, 8 / 15 - first[0], -3 / 11 - first[1] - second[1], -first[1] - second[1]]
    psi = q / 4 * np.array([0, 3 / 4, -1 / 4, -1 / 4, -1 / 4])
    information = 7 / 15 * 8 / 15 + 3 / 11 * 8 / 11
    assert_allclose(
        sb.crr(TIME, CAUSE, X, maxiter=0).var, ((eta + psi) ** 2).sum() / information**2
    )


def test_without_ties_the_coefficients_are_those_of_finegray_and_coxph():
    data = DATA.assign(time=DATA.time + np.arange(len(DATA)) / 100)
    rows = sb.finegray("Surv(time, cause) ~ age + weight", data)
    cox = sb.coxph("Surv(fgstart, fgstop, fgstatus) ~ age + weight", rows, weights="fgwt")
    assert_allclose(
        sb.crr(data.time, data.code, data[["age", "weight"]], gtol=1e-10).coef, cox.coef()
    )


def test_running_sums_and_pieces_of_the_matrix_agree(monkeypatch):
    fits = []
    monkeypatch.setattr(risk_sets, "_CELLS", 1)
    for rows in (1, 1000):
        monkeypatch.setattr(risk_sets, "_WORTH_SHARING", rows)
        fits.append(sb.crr(DATA.time, DATA.code, DATA.age, DATA.weight, "log", DATA.sex))
    assert list(fits[0].coef.index) == ["age", "weight*tf1"]
    assert_allclose(fits[0].var, fits[1].var, rtol=1e-10)


def test_without_cov2_no_matrix_of_rows_by_times_is_built(monkeypatch):
    monkeypatch.delattr(risk_sets, "Dense")
    rng = np.random.default_rng(1)
    fit = sb.crr(rng.random(20_000), rng.integers(3, size=20_000), rng.normal(size=20_000))
    assert abs(fit.to_frame()["z"][0]) < 3


def test_a_covariate_far_from_zero_does_not_overflow():
    near, far = (sb.crr(TIME, CAUSE, np.add(X, shift)) for shift in (0, 1e6))
    assert_allclose(far.predict(1e6).est, near.predict(0).est)


def test_the_origin_of_time_does_not_matter_although_it_does_in_r(r):
    fit = sb.crr([0, 0, 2, 3, 4], CAUSE, X)
    assert_allclose(fit.coef, sb.crr([1, 1, 3, 4, 5], CAUSE, X).coef)
    report = sb.validate(fit, source="live")
    assert report.ok
    assert report.counts["explained"]


def test_new_rows_are_matched_by_name():
    fit = sb.crr(DATA.time, DATA.code, DATA[["age", "weight"]])
    expected = fit.predict([60, 2]).est
    for rows in ({"weight": 2, "site": 9, "age": 60}, pd.Series({"weight": 2, "age": 60})):
        assert_allclose(fit.predict(rows).est, expected)
    for rows, message in (
        ({"weight": 2, "x": 60}, "out of place"),
        ([1, 2, 3], "rows of 2 values"),
    ):
        with pytest.raises(sb.InputError, match=message):
            fit.predict(rows)
    with pytest.raises(sb.InputError, match="cov2 was not in the fit"):
        fit.predict([60, 2], 1)


def test_results_follow_the_conventions():
    fit = sb.crr(TIME, CAUSE, X, X, "function(t) t", maxiter=0)
    for result in (fit, fit.summary(), fit.predict(1, 1), sb.crr(TIME, CAUSE, X, variance=False)):
        assert_follows_conventions(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"failcode": 3}, "failcode=3 never occurs. fstatus has '0', '1', '2'"),
        ({"failcode": 0}, "both 0"),
        ({"cov1": None}, "needs covariates"),
        ({"cov1": {"arm": list("ababa")}}, "'arm' is text or a factor"),
        ({"cov1": {"x": X, "one": [0.1] * 5}}, "'one' cannot be estimated"),
        ({"cov1": {"x": X, "twice": np.multiply(X, 2)}}, "'twice' cannot be estimated"),
        ({"cov1": {"gone": [0, 1, 0, 0, 0]}}, "'gone' cannot be estimated"),
        ({"cov1": {"x": [1, 0, np.inf, 0, 0]}}, "cov1.x must be finite, but row 3"),
        ({"cov2": X}, "cov2 and tf go together"),
        ({"cov2": X, "tf": "function(t) cbind(t, t^2)"}, "gives 2 by 2"),
        ({"cov2": X, "tf": "function(t) log(t - 3)"}, "not finite at the failure time 3"),
        ({"cov2": X, "tf": "function(t) t - start"}, "tf uses 'start'"),
        ({"init": [0, 0]}, "2 values for 1 coefficients"),
        ({"init": 1e4}, "overflows at init"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.crr(TIME, CAUSE, **{"cov1": X} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov1": {"ill": [0, 0, 1, 1, 0]}, "maxiter": 50}, "'ill' may be infinite"),
        ({"cov1": X, "maxiter": 1, "init": 3}, "did not converge"),
        ({"cov1": np.multiply(X, 1e-7)}, "standard errors short of the maximum"),
    ],
)
def test_a_search_that_ends_badly_says_so(options, message):
    with pytest.warns(sb.ConvergenceWarning, match=message):
        fit = sb.crr(TIME, CAUSE, **options)
    assert message in repr(fit)
    assert message in repr(fit.summary())


def test_a_time_varying_effect_is_predicted_with_one_failure_time(r):
    # One of four fails with neither covariate, one of three with x, and one of two with z.
    cause, x, z = (
        np.array([1, 0, 2, 0, 1, 2, 0, 1, 0]),
        np.repeat([0, 1, 0], [4, 3, 2]),
        [0] * 7 + [1] * 2,
    )
    with sb.record() as log:
        fit = sb.crr(np.where(cause == 1, 1, 2), cause, x, z, "function(t) 2 * t", gtol=1e-9)
        found = fit.predict([[0]], [[1]])
    assert_allclose(found.est, 1 - np.exp(-1 / 2), rtol=1e-6)
    r.check(log, explained=True)
