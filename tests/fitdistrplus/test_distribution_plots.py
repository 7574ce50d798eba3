import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbridge as sb

X = np.array([4.0, 1, 2, 9, 2, 6, 3, 13, 5, 7, 3, 10])
COUNTS = [0, 1, 1, 2, 5, 3, 0, 7, 2, 12, 1]
ROWS = pd.DataFrame({"left": [np.nan, 2, 5, 7], "right": [1, 3, 5, np.nan]})


@pytest.fixture(scope="module")
def fits():
    return [sb.fitdist(X, "exp"), sb.fitdist(X, "lnorm")]


def line(ax, label):
    return next(drawn for drawn in ax.lines if drawn.get_label() == label).get_xydata().T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def boxes(ax):
    return np.array([path.get_extents().extents for path in ax.collections[0].get_paths()])


def test_a_fit_has_four_panels_and_a_fit_of_counts_two(fits):
    axes = fits[0].plot(demp=True)
    assert [ax.get_title() for ax in axes] == [
        "Empirical and theoretical dens.",
        "Q-Q plot",
        "Empirical and theoretical CDFs",
        "P-P plot",
    ]
    assert sum(bar.get_width() * bar.get_height() for bar in axes[0].patches) == pytest.approx(1)
    axes[0].figure.canvas.draw()
    assert len(sb.fitdist(COUNTS, "nbinom").plot()) == len(sb.plotdist(X)) == 2


def test_the_comparisons_draw_the_fitted_distribution(fits):
    law, positions = stats.expon(scale=X.mean()), (np.arange(12) + 0.5) / 12
    x, y = line(sb.cdfcomp(fits, xlogscale=True, name_points=list("abcdefghijkl")), "exp")
    assert y == pytest.approx(law.cdf(x))
    x, y = line(sb.denscomp(fits, probability=False, breaks=[0, 5, 10, 15], demp=True), "exp")
    assert y == pytest.approx(12 * 5 * law.pdf(x))
    assert line(sb.qqcomp(fits), "exp") == pytest.approx(np.array([law.ppf(positions), np.sort(X)]))
    ax = sb.ppcomp(fits, legendtext=["$a", "b"], use_ppoints=False, fitpch=[1, 4])
    expected = np.array([law.cdf(np.sort(X)), np.arange(1, 13) / 12])
    assert line(ax, r"\$a") == pytest.approx(expected)
    ax.figure.canvas.draw()


def test_histogram_cells_are_closed_on_the_right_and_count_weights():
    fit = sb.fitdist([1, 2, 4], "exp", weights=[1, 3, 2])
    ax = sb.denscomp(fit, probability=False, breaks=[0, 2, 4])
    assert [bar.get_height() for bar in ax.patches] == [4, 2]


def test_fits_of_one_distribution_are_told_apart_in_the_legend():
    fits = [sb.fitdist(COUNTS, "pois", method) for method in ("mle", "mme")]
    assert legend(sb.denscomp(fits, fittype="o")) == ["empirical", "pois-mle", "pois-mme"]
    assert legend(sb.cdfcomp(fits, xlegend=1, ylegend=0.5)) == ["pois-mle", "pois-mme"]


def test_censored_plots_box_in_the_npmle():
    # The rows do not overlap, so each has a quarter of the mass.
    fit = sb.fitdistcens(ROWS, "exp")
    law = stats.expon(scale=1 / fit.estimate["rate"])
    cumulative, quantiles, probabilities = fit.plot()
    assert boxes(cumulative)[1:3] == pytest.approx(np.array([[2, 0.25, 3, 0.5], [5, 0.5, 5, 0.75]]))
    assert boxes(quantiles)[1] == pytest.approx([law.ppf(0.25), 2, law.ppf(0.5), 3])
    assert boxes(probabilities)[3] == pytest.approx([law.cdf(7), 0.75, 1, 1])
    cumulative.figure.canvas.draw()


def test_censored_rows_can_be_drawn_by_rank():
    ax = sb.plotdistcens(ROWS[::-1], leftNA=0, rightNA=20, NPMLE=False)
    ends = [segment[:, 0].tolist() for segment in ax.collections[0].get_segments()]
    assert ends == [[0, 1], [2, 3], [5, 5], [7, 20]]


def test_censored_comparisons_show_every_fit(bcos):
    fits = [sb.fitdistcens(bcos, name) for name in ("weibull", "lnorm")]
    with pytest.warns(sb.SurvbridgeWarning, match="limits are rough"):
        with_limits = sb.cdfcompcens(fits, Turnbull_confint=True)
    for ax in (
        sb.cdfcompcens(fits, xlogscale=True, fillrect=None, lines01=True),
        with_limits,
        sb.cdfcompcens(fits, NPMLE_method="Turnbull"),
        sb.qqcompcens(fits, xlogscale=True, ylogscale=True),
        sb.ppcompcens(fits, NPMLE_method="Turnbull.intervals"),
    ):
        assert legend(ax) == ["weibull", "lnorm"]
        ax.figure.canvas.draw()


@pytest.mark.parametrize(("discrete", "family"), [(False, "beta"), (True, "negative binomial")])
def test_the_cullen_and_frey_graph_marks_the_sample(discrete, family):
    result = sb.descdist(X, discrete, boot=20, seed=1, graph=False)
    ax = result.plot()
    expected = [stats.skew(X, bias=False) ** 2, stats.kurtosis(X, fisher=False, bias=False)]
    assert line(ax, "Observation").ravel() == pytest.approx(expected)
    assert family in legend(ax)
    assert ax.yaxis_inverted()


def test_a_bootstrap_is_drawn_by_its_number_of_parameters(fits):
    one, two = (sb.bootdist(fit, niter=20, seed=1) for fit in fits)
    assert one.plot(trueval=0.2).lines[0].get_xdata() == pytest.approx(one.estim.rate.to_numpy())
    assert two.plot().lines[0].get_xydata() == pytest.approx(two.estim.to_numpy())
    assert two.plot(enhance=True, trueval=[1, 1]).shape == (2, 2)


def test_bad_input_is_refused(fits):
    for call, message in [
        (lambda: sb.cdfcomp([fits[0], sb.fitdist(X + 1, "exp")]), "other data"),
        (lambda: sb.cdfcompcens(fits), "fitdistcens"),
        (lambda: sb.cdfcomp(sb.fitdist(X - 5, "norm"), xlogscale=True), "values above 0"),
        (lambda: sb.qqcomp(fits, plotstyle="ggplot"), "'plotstyle'"),
        (lambda: sb.plotdist(X, "gamma"), "both distr and para"),
        (lambda: sb.plotdist(X, "gamma", {"rate": 1}), "value for 'shape'"),
        (lambda: sb.plotdist(X, breaks=[2, 20]), "span the data"),
    ]:
        with pytest.raises(sb.InputError, match=message):
            call()
