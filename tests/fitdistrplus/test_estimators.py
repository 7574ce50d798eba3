"""mledist and its siblings, prefit and detectbound, on samples that can be worked by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbridge as sb
from tests.cases.fitdist_tools import CASES
from tests.migrate.scripts import run
from tests.support import assert_follows_conventions

X = [1.0, 2, 3, 10]


def test_the_normal_likelihood_has_the_textbook_curvature():
    found, variance = sb.mledist(X, "norm", calcvcov=True), 12.5
    assert_allclose(found.estimate, [4, variance**0.5])
    assert_allclose(found.value, (math.log(2 * math.pi * variance) + 1) / 2)
    assert_allclose(found.hessian, np.diag([1, 2]) / variance, atol=1e-12)
    assert_allclose(found.vcov, np.diag([1, 0.5]) * variance / 4, atol=1e-12)
    assert sb.mledist(X, "norm").vcov is None
    assert_follows_conventions(found)


def test_censored_rows_give_failures_over_exposure():
    found = sb.mledist(sb.Surv(X, [1, 0, 1, 0]), "exp")
    assert_allclose(found.estimate, 2 / 16)
    assert_allclose(found.loglik, 2 * math.log(2 / 16) - 2)
    assert_allclose(found.hessian, 2 * 8**2 / 4)


def test_a_mismatch_has_twice_the_mean_square_of_its_slopes():
    found = sb.qmedist([1, 2, 3, 4, 5], "norm", [0.25, 0.75])
    z = stats.norm.ppf(0.75)
    assert_allclose([*found.estimate, found.value], [3, 1 / z, 0], atol=1e-9)
    assert_allclose(found.hessian, np.diag([2, 2 * z**2]), atol=1e-6)


def test_distances_and_spacings_reach_their_least_possible_values():
    assert_allclose(sb.mgedist([2, 4, 6, 8], "unif").value, 1 / (12 * 4) / 4)
    assert_allclose(sb.msedist([3, 5, 7, 9], "unif").value, math.log(5))
    kink = sb.mgedist([2, 4, 6, 8], "unif", "KS")
    assert_allclose(kink.value, 1 / 8, rtol=1e-6)
    assert kink.hessian.isna().all(axis=None)


def test_a_formula_has_no_criterion():
    found = sb.mmedist(X, "gamma")
    assert_allclose(found.estimate, [16 / 12.5, 4 / 12.5])
    assert (found.method, found.value, found.hessian) == ("closed formula", None, None)


def test_prefit_keeps_each_value_with_its_name():
    start = sb.prefit(X, "norm", "mle", {"sd": 1, "mean": 0}, lower=[0, -math.inf])
    assert list(start) == ["sd", "mean"]
    assert_allclose(list(start.values()), [12.5**0.5, 4])


def test_bounds_are_found_for_a_density_of_ones_own():
    def tilted(x, a, b):
        return np.where(abs(a) <= 1, 1 + a * (2 * x - 1), np.nan) * math.sqrt(b - 1)

    found = sb.detectbound({"d": tilted}, {"a": 0.5, "b": 2}, [0.2, 0.7])
    assert found.to_dict("list") == {"a": [-1, 1], "b": [1, math.inf]}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sb.mledist(X, "exp", optim_method="BFGS"), "optim_method"),
        (lambda: sb.mledist([1, -2], "exp"), "row 2 is -2"),
        (lambda: sb.mmedist(pd.DataFrame({"left": X, "right": X}), "exp"), "one column"),
        (lambda: sb.qmedist(X, "norm", [0.5]), "one distinct value for each"),
        (lambda: sb.mgedist(X, "exp", "Kuiper"), "gof must be"),
        (lambda: sb.msedist(X, "exp", "R"), "needs power_phidiv"),
        (lambda: sb.prefit(X, "exp"), "needs feasible_par"),
        (lambda: sb.prefit(X, "exp", "mse", {"rate": 1}), "method must be"),
        (lambda: sb.prefit(X, "exp", "mme", {"rate": 1}), "Use mmedist"),
        (lambda: sb.detectbound("exp", {"speed": 1}, X), "'speed' is not one"),
        (lambda: sb.detectbound("exp", {"rate": -1}, X), "must be positive"),
        (lambda: sb.detectbound("unif", {"min": 3, "max": 2}, X), "not defined"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((sb.InputError, sb.UnsupportedError), match=words):
        call()


def test_a_script_is_translated():
    scope, printed = run("""
        library(fitdistrplus)
        x <- c(1, 2, 3, 10)
        value <- mledist(x, "exp", optim.method = "BFGS")$value
        start <- prefit(x, "exp", "mle", list(rate = 3), lower = 0, upper = Inf)
        most <- detectbound("geom", c(prob = 0.5), 1:10)["uppb", "prob"]
        density(bootdist(fitdist(x, "exp", start = start), niter = 10))
    """)
    assert_allclose([scope["value"], scope["start"]["rate"]], [1 + math.log(4), 0.25])
    assert scope["most"] == 1
    assert "with 10 bootstrap values" in printed


def test_a_report_shows_none_of_the_values(r):
    x = [1.375, 2.625]
    with sb.record() as log:
        sb.detectbound("exp", {"rate": 1}, x)
        sb.prefit(x, "exp", "mle", {"rate": 0.5}, lower=0)
    report = sb.validate(log, source="live")
    assert report.ok
    assert "1.375" not in str(report.to_dict())


def test_a_peak_of_rs_that_neglects_values_is_explained(r):
    fit = CASES["msedist"](np.random.default_rng(72000026))
    assert math.isfinite(fit.loglik)
    assert r.check(fit, explained=True).counts["explained"]
