"""The likelihood plots, CIcdfplot and the density of a bootstrap, against plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbridge as sb
from survbridge.fitdistrplus import likelihood_plots
from survbridge.migrate.check import compare_runs
from survbridge.migrate.translation import translate
from survbridge.numerics.density import KERNELS, kernel_density
from survbridge.plotting import canvas
from tests.support import assert_follows_conventions

X = np.array([1.0, 2, 3, 10])


@pytest.fixture(autouse=True)
def off_screen():
    with canvas.offscreen():
        yield


@pytest.fixture(scope="module")
def boot():
    return sb.bootdist(sb.fitdist(X, "exp"), niter=41, seed=1)


def test_a_curve_spans_two_standard_errors():
    rate, height = sb.llplot(sb.fitdist(X, "exp"), expansion=0.5, lseq=3).lines[0].get_data()
    assert_allclose(rate, [0.125, 0.25, 0.375])
    assert_allclose(height, 4 * np.log(rate) - 16 * rate)


def test_a_surface_has_a_gap_where_the_parameters_are_impossible():
    ax = sb.llsurface(X, "norm", ["sd", "mean"], [-1, 0], [3, 4], 3, nlev=0)
    cells = ax.collections[0].get_array().filled(np.nan)
    expected = [[stats.norm.logpdf(X, mean, sd).sum() for sd in (-1, 1, 3)] for mean in (0, 2, 4)]
    assert_allclose(cells, expected)


def test_three_parameters_give_a_surface_for_each_pair():
    x = stats.t(4).ppf(np.arange(1, 40) / 40) ** 3
    fit = sb.fitdist(x, stats.t, start={"df": 1, "loc": 0, "scale": 1})
    titles = [(ax.get_xlabel(), ax.get_ylabel()) for ax in sb.llplot(fit, lseq=3, nlev=0)]
    assert titles == [("df", "loc"), ("df", "scale"), ("loc", "scale")]


def test_limits_are_those_of_the_ranked_rates(boot):
    rates = np.sort(boot.estim["rate"])  # of 41, the 2nd and the 40th are the 95% limits
    lines = sb.CIcdfplot(boot, "probability", CI_only=True).lines
    for line, rate in zip(lines, rates[[1, 39]], strict=True):
        assert_allclose(line.get_ydata(), -np.expm1(-rate * line.get_xdata()))
    (line,) = sb.CIcdfplot(boot, "quantile", "less", 0.9, CI_only=True).lines
    assert_allclose(line.get_xdata(), -np.log1p(-line.get_ydata()) / rates[36])


def test_a_density_is_the_mean_of_its_kernels(boot):
    found, rates = boot.density(bw=0.1, adjust=2), boot.estim["rate"].to_numpy()
    assert_allclose(found.x[0, 0, [0, -1]], [rates.min() - 0.6, rates.max() + 0.6])
    assert_allclose(found.y[0, 0], stats.norm.pdf(found.x[0, 0, :, None], rates, 0.2).mean(axis=1))
    assert_follows_conventions(found)


@pytest.mark.parametrize("kernel", KERNELS[1:])
def test_the_bandwidth_is_a_kernels_standard_deviation(kernel):
    x, y = kernel_density(np.zeros(1), 2, kernel, 2001)
    assert_allclose(np.array([y.sum(), x**2 @ y]) * (x[1] - x[0]), [1, 4], rtol=3e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda b: sb.llplot(b), "not BootDist"),
        (lambda b: sb.llplot(sb.fitdist(X, "exp", "mme")), "method='mle'"),
        (lambda b: sb.llplot(sb.fitdist(X, "unif")), "standard errors"),
        (lambda b: sb.llplot(sb.fitdist(np.tile(X, 99), "exp"), loglik=False), "too extreme"),
        (lambda b: sb.llplot(b.fitpart, pal_col="mauve"), "pal_col"),
        (lambda b: sb.llcurve(X, "exp", "rate", 2, 1), "below max_arg for 'rate'"),
        (lambda b: sb.llcurve(X, "exp", "rate", -2, -1), "nowhere finite"),
        (lambda b: sb.llcurve(X, "weibull", "scale", 1, 2), "needs a value for 'shape'"),
        (lambda b: sb.llcurve(X, "exp", "rate", 1, 2, weights=[1, 0, 1, 1]), "row 2 is 0"),
        (lambda b: sb.llsurface(X, "norm", ["sd", "sd"], [1, 1], [2, 2]), "two different"),
        (lambda b: sb.CIcdfplot(b.fitpart, "quantile"), "not FitDist"),
        (lambda b: sb.CIcdfplot(b, "quantile", CI_level=95), "CI_level"),
        (lambda b: sb.CIcdfplot(b, "quantile", plotstyle="ggplot"), "plotstyle"),
        (lambda b: b.density(0.1), "by name"),
        (lambda b: b.density(bw="SJ"), "not offered"),
        (lambda b: b.density(sb.bootdist(sb.fitdist(X, "norm"), niter=10)), "same parameters"),
    ],
)
def test_bad_input_is_named(boot, call, words):
    with pytest.raises((sb.InputError, sb.UnsupportedError), match=words):
        call(boot)


@pytest.mark.parametrize("look", [{"nlev": 0}, {"back_col": False}])
def test_a_wrong_height_is_caught_although_a_corner_is_vast(r, monkeypatch, look):
    right = likelihood_plots._Heights._at
    shift = 1e-3 if "nlev" in look else 1e9
    monkeypatch.setattr(likelihood_plots._Heights, "_at", lambda *given: right(*given) + shift)
    with sb.record() as log:
        sb.llsurface(X, "weibull", ["shape", "scale"], [1, 1], [12, 9], 6, **look)
    assert sb.validate(log, source="live").counts["disagrees"] == 1


def test_a_script_agrees_with_its_translation(r, tmp_path):
    made = translate("""
        library(fitdistrplus)
        x <- c(1, 2, 3, 10)
        moments <- mmedist(x, "gamma")$estimate
        bounds <- detectbound("exp", c(rate = 3), x)
        llcurve(x, "exp", "rate", 0.1, 1, lseq = 3)
    """)
    found = compare_runs(made, tmp_path / "a.py", tmp_path, 120)
    assert {row.verdict for rows in found for row in rows} == {"agrees"}


def test_a_scale_of_0_leaves_a_gap_whatever_the_rounding(r):
    # With 4 values, the rate's standard error is half of it, so the curve starts at 0.
    with sb.record() as log:
        heights = [
            sb.llplot(sb.fitdist(X * k, "exp"), lseq=3).lines[-1].get_ydata() for k in (3, 7)
        ]
        line = sb.llcurve(X, "exp", "rate", -0.3, 0.1, lseq=5).lines[-1]
    assert np.isnan([*np.array(heights)[:, 0], line.get_ydata()[3]]).all()
    r.check(log, explained=True)
