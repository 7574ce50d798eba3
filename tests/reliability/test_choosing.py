"""The ranking of distributions, the three-parameter Weibull and the bound for a known shape."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survbridge as sb
from survbridge.reliability import rank_distributions, weibayes, weibull3
from tests.analyses.choosing import AGES
from tests.analyses.truncation import fleet

FANS, FORMULA = sb.datasets.genfan(), "Surv(hours, status) ~ 1"
SHARES = (np.arange(30) + 0.5) / 30
EARLY = 50 + stats.weibull_min(0.6, scale=100).ppf(SHARES)
NONE_FAILED = sb.Surv([1000, 1500], [0, 0])


def test_the_fans_are_ranked_by_the_likelihoods_of_survreg():
    table = rank_distributions(FORMULA, FANS).to_frame().set_index("distribution")
    assert list(table.index[:2]) == ["exponential", "lognormal"]
    assert_allclose(table.loglik["exponential"], -12 * np.log(FANS.hours.sum() / 12) - 12)
    assert_allclose(table.aic["weibull"], 4 + 2 * 135.15272, rtol=1e-7)  # R's survreg
    assert table.aic.dropna().is_monotonic_increasing
    assert table.index[-1] == "weibull3"
    assert "no maximum" in table.note["weibull3"]


def test_every_form_of_the_same_lives_gives_the_same_ranking():
    data, names = fleet(), ["weibull", "lnorm", "Gamma"]
    rows = data.loc[data.index.repeat(data["count"])]
    table = data.assign(left=data.exit, right=data.exit.where(data.failed == 1))
    forms = [
        {"lives": sb.Surv(rows.entry, rows.exit, rows.failed)},
        {"lives": "Surv(entry, exit, failed) ~ 1", "data": data, "weights": "count"},
        {"lives": "Surv(exit, failed) ~ 1", "data": rows, "entry": "entry"},
        {"lives": table, "weights": "count", "entry": "entry"},
    ]
    first, *others = (rank_distributions(**form, distributions=names) for form in forms)
    assert first.fits["gamma"].loglik == sb.fitdistcens(forms[0]["lives"], "gamma").loglik
    for other in others:
        pd.testing.assert_frame_equal(other.to_frame(), first.to_frame())


def test_with_covariates_the_fits_are_regressions():
    formula, motors = "Surv(time, status) ~ arrhenius(temp)", sb.datasets.imotor()
    ranking = rank_distributions(formula, motors, distributions=["gamma", "lognormal", "weibull"])
    assert ranking.best.AIC() == sb.survreg(formula, motors).AIC()
    assert list(ranking.not_fitted) == ["gamma"]


def test_a_candidate_that_cannot_be_fitted_is_listed_with_the_reason():
    ranking = rank_distributions([-1, 2, 3, 5])
    assert list(ranking.fits) == ["normal"]
    assert "row 1 is -1" in ranking.not_fitted["weibull"]
    assert "weibull is not ranked" in repr(ranking)
    assert list(rank_distributions(sb.Surv([5, 8, 9], [1, 0, 0])).fits) == ["exponential"]


def test_the_plots_stand_in_the_order_of_the_ranking():
    ranking = rank_distributions(
        FORMULA, FANS, distributions=["weibull", "exp", "lnorm", "norm", "llogis"]
    )
    axes = ranking.plot()
    assert [ax.get_title().partition(":")[0] for ax in axes] == list(ranking.fits)
    assert axes[0].figure.axes == list(axes)


def test_durations_stay_days():
    ages = pd.to_timedelta([3, 5, 9, 14], "D")
    fit = rank_distributions(sb.Surv(ages, [1, 1, 1, 0]), distributions="exp").best
    assert_allclose(fit.reliability(pd.Timedelta(hours=24)).estimate, np.exp(-3 / 31))


def test_three_parameters_agree_with_scipy():
    shape, threshold, scale = stats.weibull_min.fit(AGES, 2, loc=500, scale=400)
    fit = weibull3(AGES)
    law = stats.weibull_min(shape, threshold, scale)
    assert_allclose(fit.estimate, [shape, scale, threshold], rtol=1e-5)
    assert_allclose(fit.loglik, law.logpdf(AGES).sum())
    assert_allclose(fit.b_life(10, method="none").estimate, law.ppf(0.1), rtol=1e-5)
    assert_allclose(fit.mean_life(method="wald").estimate, law.mean(), rtol=1e-5)
    assert_allclose(weibull3(AGES * 1e-9).estimate, fit.estimate * [1, 1e-9, 1e-9], rtol=1e-6)


def test_the_likelihood_has_fallen_by_the_chi_squared_quantile_at_each_limit():
    fit = weibull3(AGES)

    def profile(age, share):
        def cost(free):
            scale = (age - free[1]) / (-np.log1p(-share)) ** (1 / free[0])
            return -stats.weibull_min.logpdf(AGES, free[0], free[1], scale).sum()

        return -optimize.minimize(cost, [3, 450], method="Nelder-Mead", tol=1e-7).fun

    b10, early = fit.b_life(10), fit.reliability(520, side="lower", level=0.975)
    assert early.estimate == 1  # before the estimated threshold, but not surely before the true one
    heights = (
        profile(b10.lower[0], 0.1),
        profile(b10.upper[0], 0.1),
        profile(520, 1 - early.lower[0]),
    )
    assert_allclose(fit.loglik - np.array(heights), stats.chi2.ppf(0.95, 1) / 2, atol=1e-5)


def test_an_unbounded_likelihood_gives_no_estimate_and_no_rank():
    with pytest.raises(sb.InputError, match=r"no maximum.*without bound"):
        weibull3(EARLY)
    assert "weibull3" in rank_distributions(EARLY).not_fitted


def test_a_threshold_at_zero_says_so():
    ages = 100 - stats.expon(scale=8).ppf(SHARES)
    with pytest.warns(sb.SurvbridgeWarning, match="no maximum at a threshold above 0"):
        fit = weibull3(ages)
    assert_allclose(fit.estimate, [*sb.fitdist(ages, "weibull").estimate, 0], rtol=1e-6)
    assert fit.b_life(10).lower < fit.b_life(10).estimate
    with pytest.raises(sb.InputError, match="no standard errors"):
        fit.b_life(10, method="wald")


def test_with_no_failure_the_bound_makes_that_outcome_as_rare_as_the_level_allows():
    bound = weibayes(NONE_FAILED, shape=2, weights=[8, 4], level=0.9)
    assert_allclose(bound.lower, np.sqrt(17e6 / np.log(10)))
    assert np.isnan(bound.estimate)
    survived = bound.reliability([1000, 1500]).lower
    assert_allclose(survived[0] ** 8 * survived[1] ** 4, 0.1)
    assert_allclose(bound.b_life(10).lower, bound.lower * np.sqrt(-np.log(0.9)))
    assert_allclose(bound.mean_life().lower, bound.lower * np.sqrt(np.pi) / 2)


def test_the_success_run_of_22_units_shows_90_percent_with_90_percent_confidence():
    bound = weibayes(sb.Surv([500], [0]), shape=3, weights=[22], level=0.9)
    assert_allclose(bound.reliability(500).lower, 0.1 ** (1 / 22))


def test_a_failure_and_late_entry():
    bound = weibayes(sb.Surv([0, 3], [4, 5], [1, 0]), shape=2)  # 16 + 25 - 9 = 32
    assert_allclose([bound.estimate, bound.lower], np.sqrt([32, 64 / 9.487729]))
    assert_allclose(weibayes(sb.Surv([1e9], [0]), shape=50, level=1 - np.exp(-1)).lower, 1e9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rank_distributions(NONE_FAILED), "no failures.*weibayes"),
        (lambda: weibull3(NONE_FAILED), "no failures.*weibayes"),
        (lambda: rank_distributions(AGES, distributions=["weibul"]), "Did you mean 'weibull'"),
        (lambda: rank_distributions(AGES, distributions=[]), "must be among"),
        (lambda: rank_distributions(AGES, ["weibull"]), "by name"),
        (lambda: rank_distributions(EARLY, distributions="weibull3"), "None of the distributions"),
        (lambda: rank_distributions(FORMULA, FANS, weights="hours / 7"), "whole numbers.*row 1"),
        (lambda: weibull3([3, 3, 8]), "three ages"),
        (lambda: weibull3([0, 3, 8, 9]), "failure at 0.*row 1"),
        (lambda: weibull3("Surv(hours, status) ~ status", FANS), "one sample"),
        (lambda: sb.fitdistcens(sb.Surv(AGES), "weibull3"), "reliability.weibull3"),
        (lambda: weibayes([1000, 1500], shape=2), "which units failed"),
        (lambda: weibayes(NONE_FAILED, shape=0), "shape"),
        (lambda: weibayes(NONE_FAILED, shape=2, level=95), "level"),
        (lambda: weibayes(sb.Surv([0, 0], [0, 0]), shape=2), "any time"),
        (lambda: weibayes(sb.Surv([-1, 5], [0, 0]), shape=2), "negative.*row 1"),
        (lambda: weibayes({"left": [1, 2], "right": [np.nan, 3]}, shape=2), "exact age.*row 2"),
        (lambda: weibayes(NONE_FAILED, shape=2).b_life(side="two-sided"), "only lower"),
        (lambda: weibayes(NONE_FAILED, shape=2).reliability(-1), "from 0"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
