"""Tiny data worked by hand at a hazard ratio of 2. They are unsorted, tied and have a gap."""

import itertools
import math
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import survbridge as sb

# In order of time: A (1, event, x = 1), B (1, censored, 1), C (6, event, 1), D (6, event, 0),
# E (8, censored, 0), F (9, event, 0). The risk sets at 1, 6 and 9 total 9, 5 and 1.
TIED = pd.DataFrame(
    {
        "time": [9, 3, 1, 6, 1, 6, 8],
        "status": [1, np.nan, 1, 1, 0, 1, 0],
        "x": [0, 2, 1, 1, 1, 0, 0],
    },
    index=list("F?ACBDE"),
)
# Two rows enter exactly at an event time, at which they are not yet at risk.
# The risk sets at 2, 3 and 5 total 4, 4 and 3.
ENTERING = {
    "start": [3, 0, 2, 0, 1],
    "stop": [5, 2, 3, 3, 5],
    "status": [0, 1, 0, 1, 1],
    "x": [1, 1, 1, 0, 0],
}


def at_two(formula="Surv(time, status) ~ x", data=TIED, **options):
    return sb.coxph(formula, data, init=math.log(2), iter_max=0, **options)


def exactly(*fractions):
    return pytest.approx([float(value) for value in fractions], rel=1e-13, abs=1e-15)


@pytest.mark.parametrize(
    ("ties", "likelihood", "gradient", "information"),
    [
        ("breslow", F(2, 9) * F(2, 25), F(1, 3) + 1 - F(4, 5), F(2, 9) + F(12, 25)),
        # Efron's second step has a total of 7/2 and a mean of 2/7.
        ("efron", F(2, 9) * F(4, 35), F(4, 3) - F(2, 5) - F(2, 7), F(2, 9) + F(6, 25) + F(10, 49)),
        # Of the six pairs at risk at time 6, three have the product 2 and three the product 1.
        ("exact", F(2, 9) * F(2, 9), F(2, 3), F(4, 9)),
    ],
)
def test_likelihood_and_its_derivatives(ties, likelihood, gradient, information):
    fit = at_two(ties=ties)
    found = [math.exp(fit.loglik[1]), fit.var[0, 0], fit.score]
    assert found == exactly(likelihood, 1 / information, gradient**2 / information)


def test_breslow_estimate_solves_its_quadratic():
    fit = sb.coxph("Surv(time, status) ~ x", TIED, ties="breslow")
    assert math.exp(fit.coefficients["x"]) == pytest.approx((3 + math.sqrt(33)) / 2, rel=1e-8)


def test_efron_residuals_with_ties():
    fit = at_two()
    own, whole = F(1, 9) + F(1, 5) + F(1, 7), F(1, 9) + F(1, 5) + F(2, 7)
    martingale = fit.residuals().sort_index().tolist()
    assert martingale == exactly(F(7, 9), F(-2, 9), 1 - 2 * own, 1 - own, -whole, -whole)
    schoenfeld = fit.residuals("schoenfeld")["x"]
    assert schoenfeld.index.tolist() == [1, 6, 6, 9]
    assert schoenfeld.tolist() == exactly(F(1, 3), F(23, 35), F(-12, 35), 0)
    score_of_c = F(23, 35) - 2 * (F(1, 3) * F(1, 9) + F(3, 5) * F(1, 5) + F(5, 7) * F(1, 7))
    assert [fit.residuals("score").loc["C", "x"]] == exactly(score_of_c)


def test_cox_zph_with_ties():
    early, late = F(2, 9), F(6, 25) + F(10, 49)
    score = (1 - F(11, 2)) * F(1, 3) + (6 - F(11, 2)) * F(11, 35)
    variance = (6 - 1) ** 2 * early * late / (early + late)
    test = sb.cox_zph(at_two(), transform="identity")
    assert [test.table.loc["x", "chisq"]] == exactly(score**2 / variance)
    assert sb.cox_zph(at_two()).x.tolist() == exactly(0, F(1, 6), F(1, 6), F(7, 12))


def test_curve_and_its_variance():
    fit = at_two(ties="breslow")
    curve = sb.survfit(fit, {"x": [1]})
    assert curve.cumhaz[:2].tolist() == exactly(F(2, 9), F(2, 9) + F(4, 5))
    slope = 2 * (F(1, 3) * F(1, 9) + F(3, 5) * F(2, 5))
    variance = 4 * (F(1, 81) + F(2, 25)) + slope**2 * F(225, 158)
    assert [curve.std_err[1] ** 2] == exactly(variance)
    # With one event, Kalbfleisch and Prentice's factor for its own risk is 1 - 2/9.
    product = sb.survfit(fit, {"x": [1]}, stype=1).surv
    assert product[[0, -1]].tolist() == exactly(F(7, 9), 0)


def test_a_subject_who_enters_at_an_event_time_is_not_at_risk_then():
    fit = at_two("Surv(start, stop, status) ~ x", ENTERING)
    assert [math.exp(fit.loglik[1])] == exactly(F(2, 4) * F(1, 4) * F(1, 3))
    assert fit.residuals().tolist() == exactly(F(-2, 3), F(1, 2), F(-1, 2), F(1, 2), F(1, 6))


def test_baseline_hazard_of_start_stop_data():
    fit = at_two("Surv(start, stop, status) ~ x", ENTERING)
    baseline = sb.basehaz(fit, centered=False)
    assert baseline["time"].tolist() == [2, 3, 5]
    assert baseline["hazard"].tolist() == exactly(F(1, 4), F(1, 2), F(5, 6))
    assert sb.survfit(fit).n_risk.tolist() == [3, 3, 2]
    later = {"start": [2], "stop": [5], "status": [0], "x": [1]}
    assert fit.predict(later, type="expected").tolist() == exactly(F(7, 6))


def test_concordance_counts_and_jackknife():
    found = sb.concordance(at_two(), influence=1)
    assert found.count.tolist() == [5, 0, 4, 1, 0]
    assert [found.concordance] == exactly(F(7, 9))
    # A is in three concordant pairs and two that are tied on x.
    assert [found.dfbeta["A"]] == exactly((3 + 1 - 5 * F(7, 9)) / 9)


def test_exact_likelihood_sums_over_every_subset():
    rng = np.random.default_rng(0)
    x, beta = rng.normal(size=(11, 2)) * 4, np.array([1.5, -1])
    data = {"time": np.ones(11), "status": np.arange(11) < 5, "a": x[:, 0], "b": x[:, 1]}
    fit = sb.coxph("Surv(time, status) ~ a + b", data, ties="exact", init=beta, iter_max=0)
    totals = np.array([x[list(rows)].sum(0) for rows in itertools.combinations(range(11), 5)])
    risks = np.exp(totals @ beta)
    assert fit.loglik[1] == pytest.approx(math.log(risks[0] / risks.sum()), rel=1e-12)
    assert np.linalg.inv(fit.var) == pytest.approx(np.cov(totals.T, aweights=risks, ddof=0), 1e-9)


def test_exact_likelihood_of_a_thousand_ties_is_hypergeometric():
    data = {"time": np.ones(3000), "status": np.arange(3000) < 1000, "x": np.arange(3000) % 4 == 0}
    fit = sb.coxph("Surv(time, status) ~ x", data, ties="exact", iter_max=0)
    assert fit.loglik[0] == pytest.approx(-math.log(math.comb(3000, 1000)), rel=1e-12)
    assert 1 / fit.var[0, 0] == pytest.approx(1000 * 3 / 16 * 2000 / 2999, rel=1e-10)


@pytest.mark.parametrize(
    "formula", ["Surv(start, stop, status) ~ x", "Surv(stop, status) ~ x + strata(g)"]
)
def test_a_huge_risk_costs_the_other_risk_sets_no_digits(formula):
    plain = pd.DataFrame(ENTERING).assign(g=1)
    # Before and after the others, two rows have a risk of 2^200 and one of them an event.
    extra = {"start": [-2, -2, 6, 6], "stop": [-1, -1, 7, 7], "status": [1, 0] * 2, "x": 200}
    both = pd.concat([plain, pd.DataFrame(extra).assign(g=[0, 0, 2, 2])])
    small, large = at_two(formula, plain), at_two(formula, both)
    assert large.loglik[1] == pytest.approx(small.loglik[1] + 2 * math.log(1 / 2), rel=1e-12)
    assert large.residuals().iloc[:5].tolist() == pytest.approx(small.residuals().tolist(), 1e-12)
    assert large.var == pytest.approx(small.var, rel=1e-9)
