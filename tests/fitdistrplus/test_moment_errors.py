"""The standard errors of matched moments."""

import math

import numpy as np
import pytest
from scipy import stats

import survbridge as sb
from tests.cases.fitdist import BY_FORMULA, SAMPLERS

X = np.array([1.2, 3.4, 2.2, 5.1, 0.7, 2.2, 4.4, 8, 1.9, 2.2, 3.4])


def test_the_covariances_are_those_worked_by_hand():
    # The variance of a standard deviation is sd^2 (kurtosis - 1) / 4n.
    n, variance = len(X), X.var()
    expected = {
        "norm": variance * np.diag([1, 1 / 2]),
        "logis": variance * np.diag([1, 0.8 * 3 / math.pi**2]),
        "unif": variance * np.array([[1.6, 0.4], [0.4, 1.6]]),
    }
    for distr, matrix in expected.items():
        far_from_zero = sb.fitdist(X + 1e7, distr, "mme")
        assert far_from_zero.vcov().to_numpy() == pytest.approx(matrix / n, abs=1e-8)
    fit = sb.fitdist(X, "gamma", "mme")
    a, b = fit.estimate
    matrix = np.array([[2 * a * (a + 1), 2 * b * (a + 1)], [2 * b * (a + 1), b**2 * (2 + 3 / a)]])
    assert fit.vcov().to_numpy() == pytest.approx(matrix / n)
    assert fit.confint(level=0.5).iloc[0, 1] == pytest.approx(a + 0.6744898 * fit.sd["shape"])
    assert "Std. Error" in repr(fit)


@pytest.mark.parametrize("distr", ["beta", "nbinom", "unif", "logis"])
def test_the_errors_that_r_has_wrong_match_the_spread_of_simulated_estimates(distr):
    rng = np.random.default_rng(5)
    fit = sb.fitdist(SAMPLERS[distr](rng, 2000), distr, "mme")
    spread = sb.bootdist(fit, niter=600, seed=1).estim.std()
    assert fit.sd.to_numpy() == pytest.approx(spread.to_numpy(), rel=0.12)


@pytest.mark.parametrize("distr", BY_FORMULA)
def test_the_unit_changes_no_correlation_and_weights_count_repeats(distr):
    x = SAMPLERS[distr](np.random.default_rng(11), 400).astype(float)
    once, weighted = (sb.fitdist(x, distr, "mme", weights=w) for w in (None, np.full(400, 100)))
    assert weighted.sd.to_numpy() == pytest.approx(once.sd.to_numpy() / 10, rel=1e-3)
    if distr in ("exp", "gamma", "norm", "logis", "unif", "lnorm"):
        tiny = sb.fitdist(x * 1e-30, distr, "mme")
        assert tiny.cor.to_numpy() == pytest.approx(once.cor.to_numpy(), abs=1e-9)


def test_a_search_gives_the_errors_of_the_formula():
    searched = sb.fitdist(X, stats.gamma, "mme", order=[2, 1])
    assert searched.sd["a"] == pytest.approx(sb.fitdist(X, "gamma", "mme").sd["shape"], rel=1e-6)
    raw = sb.fitdist(X, "weibull", "mme", memp=lambda x, order: np.mean(x**order))
    assert raw.sd.to_numpy() == pytest.approx(sb.fitdist(X, "weibull", "mme").sd.to_numpy())


def test_there_are_no_errors_where_the_formula_fails():
    only_the_mean = {"d": lambda x, mu: np.exp(-x / mu) / mu, "m": lambda k, mu: {1: mu}[int(k)]}
    for fit in (
        sb.fitdist(X**2, "llogis", "mme"),  # the fourth moment is infinite
        sb.fitdist(X, "weibull", "mme", memp=lambda x, order: np.median(x**order) * order),
        sb.fitdist(X, "weibull", "mme", lower={"shape": 3}),
        sb.fitdist(X + 1e4, "weibull", "mme"),
        sb.fitdist(X, only_the_mean, "mme", start={"mu": 1}),
    ):
        assert fit.sd.isna().all()
        with pytest.raises(sb.InputError, match="bootdist"):
            fit.confint()
    with pytest.raises(sb.InputError, match="maximum-likelihood"):
        sb.fitdist(X, "norm", "mme").confint(method="profile")


def test_calcvcov_leaves_the_errors_out(bcos):
    for fit in (
        sb.fitdist(X, "gamma", calcvcov=False),
        sb.fitdist(X, "gamma", "mme", calcvcov=False),
        sb.fitdistcens(bcos, "weibull", calcvcov=False),
    ):
        assert (fit.sd, fit.cor, fit.vcov(), fit.dots) == (None,) * 4
        assert "Std. Error" not in repr(fit.summary())
        assert fit.AIC(k=3) == pytest.approx(fit.aic + 2)
        with pytest.raises(sb.InputError, match="calcvcov"):
            fit.confint()
