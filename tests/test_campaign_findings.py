"""A case of each disagreement that the differential campaign has found."""

import numpy as np
import pytest

import survbridge as sb
from tests.cases import cox, fitdist, interval, reliability


def test_an_estimate_that_creeps_up_to_a_bound_is_on_it():
    x = [
        0.71047296,
        0.82389043,
        0.61938396,
        0.00953759,
        0.2296286,
        0.80637393,
        0.11515939,
        0.32518722,
    ]
    bound = 0.6989956218601536
    fit = sb.fitdist(
        x,
        "beta",
        start={"shape1": 0.6290960596741383, "shape2": 1.0575226868363383},
        upper=[bound, np.inf],
    )
    assert fit.estimate.shape1 == bound
    assert fit.sd.isna().all()


def test_a_censored_uniform_fit_has_its_edge_exactly_on_the_smallest_value():
    fit = sb.fitdistcens({"left": [0.1, 2, 3, 4], "right": [0.1, 2, 3, np.nan]}, "unif")
    # The likelihood is (b - 4) / (b - 0.1)^4, which peaks at b = (16 - 0.1) / 3.
    assert fit.estimate["min"] == 0.1
    assert fit.estimate["max"] == pytest.approx(15.9 / 3, rel=1e-7)


def test_a_censored_uniform_fit_does_not_stall_along_its_edge(r):
    r.check(fitdist.CASES["fitdistcens"](np.random.default_rng(100153)), explained=True)


def test_ties_of_a_row_without_weight(r):
    data = {
        "a": [0, 0, 0, 0],
        "t": [1, 1, 1, 2],
        "d": [1] * 4,
        "x": [1, 1, 0, 0],
        "w": [2, 0, 1, 1],
    }
    found = sb.concordance("Surv(a, t, d) ~ x", data=data, weights="w", influence=2)
    # The second row ties in time with the third, and in time and x with the first.
    assert np.asarray(found.influence)[1, 3:].tolist() == [1, 2]
    r.check(found, explained=["influence"])


def test_poly_keeps_equal_predictors_tied(r):
    r.check(cox.CASES["coxph"](np.random.default_rng(100054)), explained=True)


@pytest.mark.parametrize(
    "seed",
    [100040, 100163, 100218, 100205],
    ids=["nearly level", "near the edge", "highest near the edge", "shallow"],
)
def test_pmrl_with_an_awkward_maximum(r, seed):
    fit = reliability.CASES["pmrl"](np.random.default_rng(seed))
    assert fit.converged
    r.check(fit)


def test_an_exact_test_whose_statistic_is_zero(r):
    test = interval.CASES["ictest"](np.random.default_rng(100102))
    assert test.p_values["p.twosidedAbs"] == pytest.approx(1)
    r.check(test, explained=True)


def test_a_gumbel_tau_of_zero_is_at_the_end_of_its_range(r):
    r.check(reliability.CASES["kendall_tau"](np.random.default_rng(100032)))
