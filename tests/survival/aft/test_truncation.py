"""Left truncation, in ``survreg`` and in ``fitdistcens``."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survbridge as sb
from tests.analyses.truncation import fleet, inspected

FLEET = fleet()
RESPONSE = "Surv(entry, exit, failed)"
LIVES = sb.Surv(FLEET.entry, FLEET.exit, FLEET.failed)
# The hazard of these falls faster than 1 / age, which no Weibull, lognormal or log-logistic can do.
PARETO = sb.Surv([100] * 8, [101, 102, 104, 110, 130, 400, 9000, 20000], [1] * 7 + [0])
ERRORS = {
    "weibull": (stats.gumbel_l, np.log), "lognormal": (stats.norm, np.log),
    "loglogistic": (stats.logistic, np.log), "extreme": (stats.gumbel_l, np.asarray),
    "gaussian": (stats.norm, np.asarray), "logistic": (stats.logistic, np.asarray),
    "t": (stats.t(4), np.asarray),
}  # fmt: skip


def row_logliks(dist, location, scale, data=FLEET):
    """From SciPy's distributions."""
    error, trans = ERRORS[dist]
    with np.errstate(divide="ignore"):
        z, start = ((trans(data[k].to_numpy(float)) - location) / scale for k in ("exit", "entry"))
    density = error.logpdf(z) - np.log(scale * (data.exit if trans is np.log else 1))
    return np.where(data.failed, density, error.logsf(z)) - error.logsf(start)


def test_the_exponential_mean_is_the_time_watched_for_each_failure():
    lives = sb.Surv([0, 2, 5], [4, 8, 7], [1, 0, 1])  # 4 + 6 + 2 = 12, with 2 failures
    fit = sb.survreg(lives, dist="exponential")
    assert_allclose([fit.coefficients.iloc[0], fit.var[0, 0]], [np.log(6), 1 / 2])
    assert_allclose(fit.loglik, -2 * np.log(6) - 2)
    assert_allclose(sb.fitdistcens(lives, "exp").estimate, 1 / 6)


def test_the_heart_data_agree_with_flexsurv():
    """The values are from flexsurvreg(dist = "weibull") of flexsurv 2.3.2."""
    fit = sb.survreg("Surv(start, stop, event) ~ age", sb.datasets.heart())
    assert_allclose(fit.to_frame().estimate, [5.735339, -0.06356605, 0.6204817], rtol=2e-6)
    assert_allclose(fit.var.diagonal(), [0.04735280, 0.0007392346, 0.008865941], rtol=1e-5)
    assert_allclose(fit.loglik, [-497.621903, -494.565113], atol=1e-6)  # the first is eha's


@pytest.mark.parametrize("dist", ERRORS)
def test_each_distribution_is_at_the_peak_of_the_conditional_likelihood(dist):
    formula = f"{RESPONSE} ~ load + offset(load / 10) + strata(design)"
    fit = sb.survreg(formula, FLEET, dist=dist, weights="count", cluster="site")
    point, errors = fit.to_frame().estimate.to_numpy(), np.sqrt(fit.naive_var.diagonal())

    def rows(at):
        scale = np.exp(np.where(FLEET.design == "new", at[2], at[3]))
        return FLEET["count"] * row_logliks(dist, at[0] + (at[1] + 0.1) * FLEET.load, scale)

    steps = np.diag(1e-4 * errors)
    scores = np.column_stack([(rows(point + h) - rows(point - h)) / 2 / h.sum() for h in steps])
    assert_allclose(fit.logLik(), rows(point).sum())
    assert_allclose(scores.sum(axis=0) * errors, 0, atol=1e-6)
    assert_allclose(
        fit.residuals("dfbeta", weighted=True), scores @ fit.naive_var, atol=1e-6 * errors.max()
    )
    by_site = pd.DataFrame(scores @ fit.naive_var).groupby(FLEET.site).sum()
    assert_allclose(fit.var.diagonal(), (by_site**2).sum(), rtol=1e-5)


def test_splitting_each_life_in_two_changes_nothing():
    cut = FLEET.exit / 2
    first, second = FLEET.assign(entry=0, exit=cut, failed=0), FLEET.assign(entry=cut)
    split = sb.survreg(f"{RESPONSE} ~ design + load", pd.concat([first, second]))
    whole = sb.survreg("Surv(exit, failed) ~ design + load", FLEET)
    assert_allclose(split.var, whole.var, rtol=1e-7)
    assert_allclose(split.loglik, whole.loglik)
    assert_allclose(split.anova().table["-2*LL"], whole.anova().table["-2*LL"])
    assert_allclose(split.drop1().table["AIC"], whole.drop1().table["AIC"])
    new = FLEET[:2]
    assert_allclose(split.b_life(10, new).lower, whole.b_life(10, new).lower, rtol=1e-7)


def test_entry_at_zero_is_no_truncation_of_a_positive_life():
    data = FLEET.assign(entry=0)
    fit, plain = (sb.survreg(f"{y} ~ load", data) for y in (RESPONSE, "Surv(exit, failed)"))
    assert_allclose(fit.residuals("deviance"), plain.residuals("deviance"))
    lives = sb.Surv(data.exit, data.failed)
    assert sb.fitdistcens(lives, "gamma", entry=0).loglik == sb.fitdistcens(lives, "gamma").loglik


def test_inspections_count_from_entry():
    table = inspected(FLEET).assign(since=FLEET.entry)
    fit = sb.fitdistcens(table, "gamma", entry="since")

    def cost(logs):
        law = stats.gamma(np.exp(logs[0]), scale=np.exp(-logs[1]))
        within = law.sf(table.left.fillna(table.since)) - law.sf(table.right.fillna(np.inf))
        return -np.log(within / law.sf(table.since)).sum()

    best = optimize.minimize(cost, [1, -6])
    assert_allclose(fit.estimate, np.exp(best.x), rtol=1e-4)
    assert_allclose(fit.loglik, -best.fun)


def test_counts_that_are_never_zero():
    """The mean of a zero-truncated Poisson count is lambda / (1 - exp(-lambda))."""
    rate = sb.fitdistcens(sb.Surv([1, 1, 2, 3, 3]), "pois", entry=0).estimate.iloc[0]
    assert_allclose(rate / -np.expm1(-rate), 2)


def test_the_limits_of_b10_are_those_of_the_truncated_likelihood():
    def profile(b10):
        def cost(scale):
            return -row_logliks("weibull", np.log(b10) - scale * np.log(-np.log(0.9)), scale).sum()

        return -optimize.minimize_scalar(cost, bounds=(0.1, 2)).fun

    for fit in sb.survreg(LIVES), sb.fitdistcens(LIVES, "weibull"):
        b10 = fit.b_life(10)
        falls = [fit.logLik() - profile(limit[0]) for limit in (b10.lower, b10.upper)]
        assert_allclose(falls, stats.chi2.ppf(0.95, 1) / 2, atol=1e-6)


def test_rounding_at_a_vast_scale_does_not_pass_for_a_good_fit():
    late = FLEET[FLEET.entry > 0]
    lives = sb.Surv(late.entry, late.exit, late.failed)
    assert sb.survreg(lives)._life().log_likelihood(np.array([-5e21, 46.0])) == -np.inf


def test_the_points_of_a_probability_plot_follow_the_risk_sets():
    lives = sb.Surv([1, 1, 1, 3], [2, 4, 6, 5], [1, 1, 0, 0])  # one of three fails, twice
    middles = np.array([1 + 2 / 3, 2 / 3 + 4 / 9]) / 2
    for fit in sb.survreg(lives, dist="exponential"), sb.fitdistcens(lives, "exp"):
        points = fit.probability_plot(band=False).lines[-1].get_xydata()
        # The mean life is 11 / 2, and the fit supplies the share that failed before the age 1.
        assert_allclose(points.T, [[2, 4], 100 * (1 - np.exp(-2 / 11) * middles)])


def test_the_bootstrap_keeps_each_row_with_its_entry():
    lives = sb.Surv([0, 10, 20, 30, 40], [2, 12, 22, 32, 42], [1] * 5)
    assert_allclose(sb.bootdistcens(sb.fitdistcens(lives, "exp"), 10, seed=1).estim, 1 / 2)


@pytest.mark.parametrize(
    ("dist", "distr"), [("weibull", "weibull"), ("lognormal", "lnorm"), ("loglogistic", "llogis")]
)
def test_a_likelihood_with_no_maximum_says_so(dist, distr):
    for make in lambda: sb.survreg(PARETO, dist=dist), lambda: sb.fitdistcens(PARETO, distr):
        with pytest.warns(sb.ConvergenceWarning, match="entry times the likelihood has no maximum"):
            fit = make()
        assert not fit.converged
        assert "no maximum" in repr(fit)
        with pytest.raises(sb.InputError, match="no maximum"):
            fit.b_life(10)


def test_a_maximum_far_along_the_ridge_is_found():
    """With every unit failed, the best scale for a Weibull shape has a formula."""
    logs = stats.expon.ppf((np.arange(200) + 0.5) / 200)

    def cost(shape):
        return -(200 * np.log(shape / np.expm1(shape * logs).sum()) + shape * logs.sum())

    shape = optimize.minimize_scalar(cost, bounds=(1e-3, 1), options={"xatol": 1e-9}).x
    lives = sb.Surv(np.ones(200), np.exp(logs), np.ones(200))
    assert shape < 0.02
    assert_allclose(1 / sb.survreg(lives).scale, shape, rtol=1e-4)


def test_a_limit_that_the_likelihood_never_sets_is_the_end_of_the_range():
    lives = sb.Surv([100] * 8, [110, 125, 150, 190, 260, 400, 700, 1500], [1] * 8)
    assert sb.fitdistcens(lives, "weibull").confint("shape", method="profile").iloc[0, 0] == 0


LATE = FLEET.assign(entry=FLEET.entry.mask(FLEET.index == 6, 9000))
LATE.loc[2, "load"] = np.nan


@pytest.mark.parametrize(
    "call",
    [
        lambda: sb.survreg(f"{RESPONSE} ~ load", LATE),
        lambda: sb.survreg(sb.Surv(LATE.entry, LATE.exit, LATE.failed)),
        lambda: sb.fitdistcens(sb.Surv(LATE.entry, LATE.exit, LATE.failed), "weibull"),
        lambda: sb.fitdistcens(sb.Surv(LATE.exit, LATE.failed), "weibull", entry=LATE.entry),
        lambda: sb.reliability.rank_distributions(f"{RESPONSE} ~ 1", LATE),
        lambda: sb.reliability.weibull3(
            "Surv(exit, failed) ~ 1", LATE, entry="entry", subset="site > 1"
        ),
    ],
)
def test_entry_after_exit_names_the_row(call):
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(sb.InputError, match=r"row 7 .*9000"),
    ):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.survreg("Surv(entry - 1, exit, failed) ~ 1", FLEET), "entry from 0.*row"),
        (lambda: sb.survreg(f"{RESPONSE} ~ pspline(load)", FLEET), "pspline.*left truncation"),
        (lambda: sb.survreg(LIVES).residuals(), "left-truncated.*'response'"),
        (lambda: sb.survreg(LIVES).plot(), "left-truncated.*probability_plot"),
        (lambda: sb.survreg(LIVES).anova(sb.survreg("Surv(exit, failed) ~ 1", FLEET)), "same data"),
        (lambda: sb.survreg("Surv(entry, exit, 0 * failed) ~ 1", FLEET), "no events.*weibayes"),
        (lambda: sb.fitdistcens(sb.Surv([1, 2], [0, 0]), "weibull"), "no maximum.*weibayes"),
        (lambda: sb.fitdistcens(LIVES, "weibull", entry=0), "no entry beside"),
        (lambda: sb.fitdistcens(LIVES, "unif"), "unif.*left truncation"),
        (lambda: sb.fitdistcens(sb.Surv([2, 3]), "exp", entry=[0, np.nan]), "an entry.*row 2"),
        (lambda: sb.fitdistcens(sb.Surv([2, 3]), "exp", entry=[0, 1, 1]), "3 values"),
        (lambda: sb.fitdistcens(sb.Surv([2, 3]), "exp", entry=-1), "entry from 0"),
        (lambda: sb.fitdistcens(LIVES, "exp").plot(), "left-truncated.*probability_plot"),
        (lambda: sb.qqcompcens(sb.fitdistcens(LIVES, "exp")), "left-truncated"),
        (lambda: sb.plotdistcens(LIVES), "left-truncated"),
        (lambda: sb.mledist(LIVES, "exp"), "left-truncated"),
        (lambda: sb.llcurve(LIVES, "exp", "rate", 0.1, 1), "left-truncated"),
        (
            lambda: sb.gofstat([sb.fitdistcens(sb.Surv([2, 3]), "exp", entry=e) for e in (0, 1)]),
            "other data",
        ),
    ],
)
def test_what_would_ignore_entry_is_refused(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
