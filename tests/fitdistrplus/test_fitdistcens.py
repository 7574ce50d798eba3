import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import survbridge as sb
from survbridge.numerics import incomplete
from tests.cases.fitdist import SAMPLERS, censor
from tests.support import assert_follows_conventions

NA = math.nan
POSITIVE = ["exp", "weibull", "gamma", "lnorm", "norm", "logis", "llogis", "cauchy"]
X = np.random.default_rng(5).gamma(3, 2, 30)


def rows(left, right):
    return pd.DataFrame({"left": left, "right": right}, dtype=float)


def test_the_remission_fits_reach_the_maximum(remission):
    data = sb.Surv2fitdistcens(remission.time, event=remission.censor)
    assert sb.fitdistcens(data, "exp").estimate["rate"] == pytest.approx(30 / 541, rel=1e-12)
    fit = sb.fitdistcens(sb.Surv(remission.time, remission.censor), "weibull")
    assert fit.estimate.tolist() == pytest.approx([1.140822, 17.90399], rel=5e-7)
    assert fit.loglik == pytest.approx(-116.405407, abs=1e-6)


def test_the_breast_cosmesis_fits_are_those_of_r(bcos):
    assert sb.fitdistcens(bcos, "exp").loglik == pytest.approx(-153.5974, abs=5e-5)
    fit = sb.fitdistcens(bcos[["left", "right"]], "weibull")
    assert fit.estimate.tolist() == pytest.approx([1.5, 37.385], rel=1e-5)
    assert fit.loglik == pytest.approx(-148.7924, abs=5e-5)
    assert fit.censdata.right.isna().sum() == 38
    for result in (fit, fit.summary(), fit.quantile(0.5)):
        assert_follows_conventions(result)


def test_one_row_on_each_side_gives_the_median():
    fit = sb.fitdistcens(rows([NA, 2], [2, np.inf]), "exp")
    assert fit.estimate["rate"] == pytest.approx(math.log(2) / 2)


def test_an_interval_of_counts_leaves_out_its_left_end():
    interval, exact = rows([1, 4, 0], [2, 5, 1]), [2, 5, 1]
    assert sb.fitdistcens(interval, "pois").loglik == pytest.approx(
        sb.fitdist(exact, "pois").loglik
    )


@pytest.mark.parametrize("distr", [*POSITIVE, "unif"])
def test_the_unit_and_the_order_of_the_rows_change_nothing(distr):
    rng = np.random.default_rng(2)
    data = censor(rng, SAMPLERS[distr](rng, 50), distr)
    plain = sb.fitdistcens(data, distr).quantile([0.2, 0.9]).quantiles.to_numpy()
    for unit in (1e-8, 1e8):
        scaled = sb.fitdistcens(data.iloc[::-1] * unit, distr).quantile([0.2, 0.9])
        assert scaled.quantiles.to_numpy() / unit == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize("distr", [*POSITIVE, "beta"])
@pytest.mark.parametrize("width", [1e-7, 1e-15])
def test_very_narrow_intervals_fit_as_exact_values_do(distr, width):
    left = X / 30
    right = left * (1 + width)
    narrow, exact = sb.fitdistcens(rows(left, right), distr), sb.fitdist((left + right) / 2, distr)
    assert narrow.estimate.to_numpy() == pytest.approx(exact.estimate.to_numpy(), rel=1e-7)
    assert narrow.sd.to_numpy() == pytest.approx(exact.sd.to_numpy(), rel=1e-6)
    assert narrow.loglik == pytest.approx(exact.loglik + np.log(right - left).sum(), rel=1e-11)


def test_an_interval_far_in_the_upper_tail_does_not_underflow():
    # A gamma of shape 1 is exponential, and 5000 events pin the mean near 1.
    x = np.full(5000, 0.5)
    data = rows([*x, 2500], [*x, 2501])
    for fit in (
        sb.fitdistcens(data, "exp"),
        sb.fitdistcens(data, "gamma", fix_arg={"shape": 1}),
    ):
        rate = fit.estimate["rate"]
        assert 5000 / rate - 5000 + 1 / math.expm1(rate) == pytest.approx(0, abs=1e-5)
        expected = 5000 * (math.log(rate) - rate) + math.log(-math.expm1(-rate))
        assert fit.loglik == pytest.approx(expected, rel=1e-12)


def test_an_interval_far_in_the_lower_tail_does_not_underflow():
    fit = sb.fitdistcens(rows([*X, -900], [*X, -800]), "norm", fix_arg={"sd": 1})
    mean = fit.estimate["mean"]
    expected = stats.norm.logpdf(X, mean).sum() + special.log_ndtr(-800 - mean)
    assert fit.loglik == pytest.approx(expected, rel=1e-12)
    assert mean == pytest.approx((X.sum() - 800) / 31, rel=1e-5)


def test_far_tails_of_the_gamma_and_beta_are_those_of_r(r):
    a, x = np.array([0.3, 4, 700, 1e6]), np.array([900, 3e3, 4e3, 1.05e6])
    upper = r("pgamma(x, a, lower.tail = FALSE, log.p = TRUE)", x=x, a=a)
    assert incomplete.log_upper_gamma(a, x) == pytest.approx(upper, rel=1e-11)
    x = np.array([1e-300, 1e-90, 50, 0.95e6])
    lower = r("pgamma(x, a, log.p = TRUE)", x=x, a=a)
    assert incomplete.log_lower_gamma(a, x) == pytest.approx(lower, rel=1e-11)
    a, b, x = np.array([5, 900, 3e4]), np.array([2, 70, 4e4]), np.array([1e-80, 0.2, 0.33])
    lower = r("pbeta(x, a, b, log.p = TRUE)", x=x, a=a, b=b)
    assert incomplete.log_lower_beta(a, b, x) == pytest.approx(lower, rel=1e-11)
    assert incomplete.log_upper_beta(b, a, 1 - x)[1:] == pytest.approx(lower[1:], rel=1e-11)


def test_a_users_distribution_fits_censored_rows(bcos):
    own, built_in = sb.fitdistcens(bcos, stats.weibull_min), sb.fitdistcens(bcos, "weibull")
    assert own.estimate.to_numpy() == pytest.approx(built_in.estimate.to_numpy())
    assert own.vcov().to_numpy() == pytest.approx(built_in.vcov().to_numpy(), rel=1e-5)


def test_failures_that_thin_out_with_time_have_no_maximum():
    with pytest.warns(sb.ConvergenceWarning):
        assert not sb.fitdistcens(rows([NA, NA, 3, 4, 1.5], [1, 2, NA, NA, NA]), "lnorm").converged


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rows([1, 2], [NA, np.inf]), "Every row is right-censored"),
        (rows([NA, 0], [1, 2]), "Every row is left-censored"),
        (rows([2, 2], [2, 2]), "Every value is 2"),
        (rows([1, 2, 3], [4, 5, NA]), "holds or touches the value 4"),
        (rows([1, 5], [2, 3]), r"left must not exceed right, but row 2 is \(5, 3\)"),
        (rows([1, NA], [2, NA]), "needs a finite left or right, but row 2"),
        (rows([1, np.inf], [2, np.inf]), "must be finite"),
        (rows([1, -1, 4], [2, 3, 5]), r"above 0, but row 2 is \(-1, 3\)"),
        (rows([1, 0, 4], [2, 0, 5]), "above 0, but row 2"),
        (rows([], []), "at least 2 rows"),
        ({"left": [1, 2], "rigth": [2, 3]}, "Did you mean 'rigth'"),
    ],
)
def test_bad_rows_are_refused_with_their_cause(data, message):
    with pytest.raises(sb.InputError, match=message):
        sb.fitdistcens(data, "weibull")


@pytest.mark.parametrize(
    ("arguments", "left", "right"),
    [
        ({"event": [1, 0, 1, 1]}, [1, 2, 3, 4], [1, NA, 3, 4]),
        ({"event": [2, 1, 2, 2], "type": "left"}, [1, NA, 3, 4], [1, 2, 3, 4]),
        ({"event": pd.Categorical(list("abab"))}, [1, 2, 3, 4], [NA, 2, NA, 4]),
        (
            {"time2": [5, 6, 7, 8], "event": range(4), "type": "interval"},
            [1, 2, NA, 4],
            [NA, 2, 3, 8],
        ),
        ({"time2": [2, NA, np.inf, 4], "type": "interval2"}, [1, 2, 3, 4], [2, NA, NA, 4]),
    ],
)
def test_the_codings_of_surv_become_left_and_right(arguments, left, right):
    pd.testing.assert_frame_equal(sb.Surv2fitdistcens([1, 2, 3, 4], **arguments), rows(left, right))


def test_a_narrow_cauchy_finds_the_highest_of_its_peaks():
    exact, above = np.array([2.8221, 1.9692, 3.6534, 0.0131]), [3.2148, 1.9692, -7.0835, 0.0131]
    rows = {"left": [*exact, *above], "right": [*exact, *[np.nan] * 4]}
    fit = sb.fitdistcens(rows, "cauchy", fix_arg={"scale": 0.213})
    grid = stats.cauchy(np.linspace(0, 4, 4001)[:, None], 0.213)
    heights = grid.logpdf(exact).sum(axis=1) + grid.logsf(above).sum(axis=1)
    assert fit.estimate["location"] == pytest.approx(heights.argmax() / 1000, abs=1e-3)
