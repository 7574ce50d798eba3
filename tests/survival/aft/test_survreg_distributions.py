import math

import numpy as np
import pytest

import survbridge as sb

NAMES = list(sb.survreg_distributions)


def test_the_table_is_that_of_r(r):
    assert list(r("names(survreg.distributions)")) == NAMES
    fields = ["name", "dist", "scale"]
    for key, entry in sb.survreg_distributions.items():
        theirs = r("Filter(length, survreg.distributions[[key]][fields])", key=key, fields=fields)
        ours = {field: getattr(entry, field) for field in fields}
        assert {k: v[0] for k, v in theirs.items()} == {
            k: v for k, v in ours.items() if v is not None
        }
    with pytest.raises(TypeError):
        sb.survreg_distributions["mine"] = None


@pytest.mark.parametrize("name", NAMES)
def test_agree_with_r(r, name):
    parms = 5 if name == "t" else None
    times, shares = np.array([0.3, 1, 2.5, np.nan, 7]), np.array([0, 0.01, 0.5, 0.93, 1])
    mean = np.array([-0.5, 0, 1, 1, 2])
    for function, x in [(sb.dsurvreg, times), (sb.psurvreg, times), (sb.qsurvreg, shares)]:
        code = f"unname({function.__name__}(x, mean, 0.8, name, parms))"
        expected = r(code, x=x, mean=mean, name=name, parms=parms)
        np.testing.assert_allclose(function(x, mean, 0.8, name, parms), expected, rtol=1e-12)


def test_mean_is_the_location_of_log_time():
    # A Weibull with shape 2 and scale 3.
    assert sb.psurvreg(6, math.log(3), 0.5) == pytest.approx(1 - math.exp(-4), rel=1e-14)
    assert sb.dsurvreg(6, math.log(3), 0.5) == pytest.approx(4 / 3 * math.exp(-4), rel=1e-14)
    assert sb.qsurvreg(0.5, math.log(3), 0.5, dist="loglogistic") == pytest.approx(3)


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("weibull", "qweibull(p, 2)"),
        ("lognormal", "qlnorm(p, 0, 0.5)"),
        ("logistic", "qlogis(p, 0, 0.5)"),
        ("t", "qt(p, 4) / 2"),
    ],
)
def test_far_tails_keep_their_digits(r, name, theirs):
    p = np.array([1e-200, 1e-30, 1e-9, 0.4999, 1 - 1e-12])
    quantiles = r(theirs, p=p)
    np.testing.assert_allclose(sb.qsurvreg(p, 0, 0.5, name), quantiles, rtol=1e-11)
    np.testing.assert_allclose(sb.psurvreg(quantiles, 0, 0.5, name), p, rtol=1e-11)


def test_values_at_and_beyond_the_ends_of_the_support():
    x = [-1, 0, np.inf, np.nan]
    np.testing.assert_array_equal(sb.psurvreg(x, 0), [0, 0, 1, np.nan])
    np.testing.assert_allclose(sb.dsurvreg(x, math.log(2)), [0, 0.5, 0, np.nan])
    np.testing.assert_array_equal(sb.dsurvreg(0, 0, [0.5, 2]), [0, np.inf])
    for name in NAMES:
        assert sb.dsurvreg([-np.inf, np.inf], 0, 1, name).tolist() == [0, 0]
        assert sb.psurvreg([-np.inf, np.inf], 0, 1, name).tolist() == [0, 1]


@pytest.mark.parametrize("name", ["weibull", "lognormal", "t"])
def test_draws_follow_the_distribution_and_the_seed(name):
    draws = sb.rsurvreg(4000, 1, 0.5, name, seed=3)
    shares = np.sort(sb.psurvreg(draws, 1, 0.5, name))
    # The 0.1% point of Kolmogorov's statistic.
    assert np.abs(shares - np.arange(1, 4001) / 4000).max() < 1.95 / math.sqrt(4000)
    np.testing.assert_array_equal(draws, sb.rsurvreg(4000, 1, 0.5, name, seed=3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.dsurvreg(1, 0, [1, 0]), "scale must be positive and finite, but value 2 is 0"),
        (lambda: sb.qsurvreg([0.5, 1.5], 0), "value 2 is 1.5"),
        (lambda: sb.psurvreg([1, 2, 3, 4], [0, 1]), "one value or the same number"),
        (lambda: sb.psurvreg("soon", 0), "q must be numbers"),
        (lambda: sb.psurvreg(1, 0, 1, "wiebull"), "Did you mean 'weibull'"),
        (lambda: sb.psurvreg(1, 0, 1, "t", dist="gaussian"), "only one"),
        (lambda: sb.psurvreg(1, 0, parms=3), "no further parameters"),
        (lambda: sb.rsurvreg(3, [1, 2]), "mean must have 1 or n = 3"),
        (lambda: sb.rsurvreg(-1, 0), "n must be at least 0"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()


def test_times_can_be_durations():
    hours = np.array([24, 36], dtype="m8[h]")
    with pytest.warns(sb.SurvbridgeWarning, match="read as days"):
        found = [f(hours, mean=0) for f in (sb.psurvreg, sb.dsurvreg)]
    np.testing.assert_allclose(found, [1 - np.exp([-1, -1.5]), np.exp([-1, -1.5])])
    with pytest.warns(sb.SurvbridgeWarning, match="read as days"):
        assert sb.qsurvreg(0.5, mean=hours[1], dist="gaussian") == pytest.approx(1.5)
    with pytest.raises(sb.InputError, match="mean must be numbers, not durations"):
        sb.psurvreg(1, mean=hours)
