"""A case of each disagreement that the differential campaign has found."""

import numpy as np
import pytest

import survbridge as sb
from tests.cases import choosing, cox, curves, fitdist, interval, reliability, truncation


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
    [100040, 100163, 100218, 100205, 3000081, 3000083, 5000060],
    ids=["level", "near the edge", "highest near the edge", "shallow", "steep", "curved", "slow"],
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
    r.check_unfinished(reliability.CASES["kendall_tau"](np.random.default_rng(100032)))


def test_matched_quantiles_of_counts_reach_a_step_that_a_simplex_misses():
    x = [6, 32, 8, 10, 14, 7, 11, 14, 30, 9, 9, 4, 0, 17, 9, 12, 8, 15, 5, 16, 24, 12, 17, 7, 15]
    options = {"probs": [0.25, 0.8], "qtype": 9, "upper": [np.inf, 11.103754320459949]}
    fit = sb.fitdist(x, "nbinom", "qme", {"size": 6.59, "mu": 9.99}, **options)
    # In R these are the sample's quantiles, and those of size = 5.4 and mu = 11.04.
    targets, reachable = np.array([7.6875, 16.575]), [7, 16]
    found = fit.quantile([0.25, 0.8]).quantiles.to_numpy().ravel()
    assert np.sum((found - targets) ** 2) <= np.sum((reachable - targets) ** 2)


@pytest.mark.filterwarnings("ignore::survbridge.SurvbridgeWarning")
@pytest.mark.parametrize(
    ("make", "seed"),
    [
        pytest.param(curves.CASES["survfit"], 2000060, id="only weights of 1 after start_time"),
        pytest.param(curves.CASES["survfit"], 2000077, id="no event after start_time"),
        pytest.param(fitdist.CASES["fitdistcens"], 2000075, id="R starts in the wrong unit"),
        pytest.param(interval.CASES["ictest"], 1000072, id="coin loses its ties"),
        pytest.param(interval.CASES["ictest"], 2000031, id="interval loses its ties"),
        pytest.param(reliability.CASES["pmrl"], 5000076, id="a higher limit at steep effects"),
        pytest.param(reliability.CASES["pmrl"], 8000001, id="R stops at a local maximum"),
        pytest.param(reliability.CASES["pmrl"], 15000019, id="the edge looks like a maximum"),
    ],
)
def test_a_corner_of_r_raises_no_false_alarm(r, make, seed):
    fit = make(np.random.default_rng(seed))
    r.check(fit, explained=True, unchecked=True, converged=getattr(fit, "converged", True))


@pytest.mark.filterwarnings("ignore::survbridge.SurvbridgeWarning")
def test_searches_of_r_that_never_leave_the_edge_are_no_disagreement(r):
    """Where they end depends on R's rounding, and in R 4.6 its integral then stops."""
    fit = reliability.CASES["pmrl"](np.random.default_rng(1000030))
    assert not fit.converged
    assert not sb.validate(fit, source="live").counts["disagrees"]


@pytest.mark.filterwarnings("ignore::survbridge.SurvbridgeWarning")
@pytest.mark.parametrize(
    ("make", "seed"),
    [
        pytest.param(fitdist.fitdist_log, 90000007, id="the AIC of an impossible sample"),
        pytest.param(truncation.survreg, 86200008, id="a lower peak of a truncated t"),
        pytest.param(truncation.fitdistcens, 100000007, id="a long, curved ridge"),
    ],
)
def test_a_fitted_distribution_at_the_limit_of_its_digits(r, make, seed):
    report = sb.validate(make(np.random.default_rng(seed)), source="live", baselines=False)
    assert report.ok, report


def test_bootstrap_quantiles_of_a_scale_that_r_takes_for_a_rate(r):
    x = [3, 8, 11, 14, 19, 22, 30, 47]
    fit = sb.fitdist(x, "gamma", start={"scale": 9}, fix_arg={"shape": 2})
    r.check(sb.bootdist(fit, "nonparam", 11, seed=1).quantile([0.5, 0.9]), explained=True)


def test_a_weibull3_peak_just_before_an_inspection():
    fit = sb.reliability.weibull3(**choosing.lives(np.random.default_rng(25)))
    # The root of the score and its errors, worked to 40 digits. One inspection is at 30.
    assert fit.estimate.tolist() == pytest.approx([1.7525828, 78.71401099, 29.97292267], rel=1e-8)
    assert fit.sd.tolist() == pytest.approx([0.26540556, 8.70768003, 4.0176029], rel=1e-6)
    assert "Wald limits are unreliable" in repr(fit)


def test_a_distance_that_falls_for_ever_has_not_converged():
    # With the mean below every value, the distance is F(1), which only nears 1/2 as sd grows.
    with pytest.warns(sb.ConvergenceWarning):
        fit = sb.fitdist([1, 2, 3, 4, 6], "norm", "mge", gof="KS", fix_arg={"mean": 0})
    assert not fit.converged


def test_a_truncated_t_fit_tells_of_a_higher_peak():
    data = truncation.sample(np.random.default_rng(7), 40)
    formula = "Surv(entry, exit, status) ~ dose + arm"
    with pytest.warns(sb.SurvbridgeWarning, match="not the highest peak") as said:
        fit = sb.survreg(formula, data, dist="t")
    init = str(said[0].message).partition("[")[2].partition("]")[0].split(",")
    better = sb.survreg(formula, data, dist="t", init=list(map(float, init)))
    assert better.converged
    assert better.logLik() > fit.logLik() + 1


def test_squared_spacings_reach_the_peak_of_a_cluster():
    x = [0.958394, 0.958394, 0.958394, 1.175064, 1.77984, 2.072234, 8.921313, 8.921313]
    fit = sb.fitdist(x, "llogis", "mse", phidiv="R", power_phidiv=2)
    # R's estimate. There is a lower peak at a shape of 1.06.
    assert fit.estimate["shape"] == pytest.approx(2.887756, rel=1e-5)
