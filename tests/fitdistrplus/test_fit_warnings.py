"""Fits and limits that look sound but are not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbridge as sb

STEEP = 10 + 3 * np.random.default_rng(0).weibull(0.6, 40)
START = {"c": 1, "loc": 9, "scale": 2}


def weibull(x, c, loc, scale):
    z = np.abs(x - loc) / scale
    return np.where(x > loc, c / scale * z ** (c - 1) * np.exp(-(z**c)), 0)


@pytest.mark.parametrize(
    ("x", "distr", "options"),
    [
        (STEEP, stats.weibull_min, {"start": START}),
        (STEEP * 1e6, stats.weibull_min, {"start": {"c": 2, "loc": 0, "scale": 1e7}}),
        (STEEP, stats.gamma, {"start": {"a": 1, "loc": 9, "scale": 2}}),
        (STEEP, stats.fisk, {"start": START}),
        (10 + np.exp([-6, -3, -1, 0, 2, 4]), stats.lognorm, {"start": {"s": 1, "loc": 9}}),
        (-STEEP, stats.weibull_max, {"start": START}),
        (5 * np.random.default_rng(0).beta(2, 0.4, 40), stats.beta, {}),
        (STEEP, weibull, {"start": START}),
        (STEEP - STEEP.min(), weibull, {"start": START | {"loc": -1}}),
        (STEEP, weibull, {"start": START, "upper": {"loc": STEEP.min()}}),
        (STEEP, weibull, {"start": START, "lower": 0}),
    ],
)
def test_an_unbounded_likelihood_is_not_converged(x, distr, options):
    with pytest.warns(sb.ConvergenceWarning, match="likelihood is unbounded"):
        fit = sb.fitdist(x, distr, **options)
    assert (fit.converged, fit.convergence) == (False, 1)
    assert "unbounded" in repr(fit)
    assert fit.sd.isna().all()


def test_censoring_does_not_bound_it():
    rows = {"left": np.minimum(STEEP, 14), "right": np.where(STEEP > 14, np.nan, STEEP)}
    with pytest.warns(sb.ConvergenceWarning, match=f"unbounded.*{STEEP.min():g}"):
        assert not sb.fitdistcens(rows, stats.weibull_min, START).converged


def test_a_threshold_with_a_true_peak_is_converged():
    shifted = sb.fitdist(STEEP, stats.expon, start={"loc": 9, "scale": 2})
    assert shifted.estimate.tolist() == pytest.approx([STEEP.min(), STEEP.mean() - STEEP.min()])
    x = 10 + 3 * np.random.default_rng(0).weibull(2.5, 60)
    # This start lies on the spike, but there is a smooth peak too.
    smooth = sb.fitdist(x, stats.weibull_min, start=START | {"c": 0.3, "loc": x.min() - 1e-9})
    assert smooth.estimate.tolist() == pytest.approx(stats.weibull_min.fit(x), rel=1e-3)
    fixed = sb.fitdist([1e-15, *(STEEP - 10)], stats.weibull_min)
    walled = sb.fitdist(STEEP, weibull, start=START, upper={"loc": STEEP.min() - 1e-9})
    assert all(fit.converged for fit in (shifted, smooth, fixed, walled))


def test_wald_limits_outside_the_range_point_to_the_profile(r):
    fans = r("{data(reliability, package = 'survival'); genfan}")
    failed = (fans.status == 1) & (fans.hours <= 3000)
    fit = sb.fitdistcens(sb.Surv(np.minimum(fans.hours, 3000), failed), "weibull")
    with pytest.warns(sb.SurvbridgeWarning, match="scale = -3816.*method='profile'"):
        assert fit.confint().loc["scale", "2.5 %"] == pytest.approx(-3816, abs=0.5)
    with warnings.catch_warnings(action="error"):
        assert (fit.confint(method="profile") > 0).all(axis=None)
        r.check(fit, explained=True)


def test_wald_limits_from_few_failures_point_to_the_profile():
    time = np.arange(101.0, 131)
    few = sb.Surv(np.minimum(time, 104), time <= 104)
    with pytest.warns(sb.SurvbridgeWarning, match="Only 4 .* not right-censored.*profile"):
        sb.fitdistcens(few, "lnorm").confint()
    with warnings.catch_warnings(action="error"):
        sb.fitdistcens(few, "lnorm", weights=np.full(30, 3)).confint()


@pytest.mark.parametrize(
    ("x", "distr", "options", "message"),
    [
        ([0, 0, 0, 1], "geom", {}, r"prob = 1\.1"),
        ([1, 2, 9], stats.gamma, {}, "a = -"),
        ([1, 2, 9], "gamma", {"method": "mme"}, "shape = -.*bootdist"),
        (STEEP, "norm", {"upper": {"mean": STEEP.mean() + 0.1}}, "mean = "),
    ],
)
def test_every_kind_of_range_is_watched(x, distr, options, message):
    with pytest.warns(sb.SurvbridgeWarning, match=message):
        sb.fitdist(x, distr, **options).confint()


def test_durations_are_days_in_the_data_and_in_the_arguments():
    def hours(values):
        return pd.to_timedelta(values, unit="h")

    x = np.array([12, 30, 48, 60, 96, 120, 240, 300.0])
    with warnings.catch_warnings(action="error"):
        fit = sb.fitdist(hours(x), "weibull", fix_arg={"scale": hours(96)})
        assert fit.to_dict() == sb.fitdist(x / 24, "weibull", fix_arg={"scale": 4}).to_dict()
        rows = pd.DataFrame({"left": hours(x), "right": hours([*x[:-1], np.nan])})
        for data in (rows, sb.Surv(hours(x), x < 300)):
            censored = sb.fitdistcens(data, "weibull", upper={"scale": hours(48)})
            assert censored.estimate["scale"] == 2
        assert sb.fitdist(hours(x), "norm", upper=[hours(24), np.inf]).estimate["mean"] == 1
        assert sb.gofstat(fit, chisqbreaks=hours([48, 120])).chisqbreaks.tolist() == [2, 5]
        for plot in (sb.cdfcomp, sb.denscomp, sb.qqcomp):
            assert plot(fit, xlim=(0, hours(480))).get_xlim() == (0, 20)
        assert sb.cdfcompcens(censored, xlim=(0, hours(480))).get_xlim() == (0, 20)
        assert sb.qqcompcens(censored, ylim=(0, hours(480))).get_ylim() == (0, 20)
        cells = sb.denscomp(fit, breaks=hours([0, 48, 480])).drawn.hist
        assert cells["counts"].tolist() == [3, 5]
        sb.plotdistcens(rows, "exp", {"rate": 1}, rightNA=hours(480), NPMLE=False)
        assert sb.descdist(hours(x), graph=False, print=False).max == 12.5
    with pytest.warns(sb.SurvbridgeWarning, match="read as days"):
        sb.fitdist(x, "weibull", fix_arg={"scale": hours(96)})
    with pytest.raises(sb.InputError, match="rate"):
        sb.fitdist(hours(x), "gamma", fix_arg={"rate": hours(96)})
