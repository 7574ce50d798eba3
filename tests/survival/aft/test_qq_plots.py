import numpy as np
import pytest

import survbridge as sb

SAMPLE = [3, 1, np.nan, 3, -2, 8, 0.5, 3, 4, 4, 9, -1, 6]


@pytest.mark.parametrize("datax", [False, True])
@pytest.mark.parametrize("count", [1, 11, 12])
def test_plotting_positions_are_those_of_r(r, count, datax):
    y = SAMPLE[:count]
    theirs = r("qqnorm(y, plot.it = FALSE, datax = datax)", y=y, datax=datax)
    ours = sb.qqnorm(y, plot_it=False, datax=datax)
    drawn = sb.qqnorm(y, datax=datax).lines[0].get_data()
    for name, line in zip("xy", drawn, strict=True):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-14)
        np.testing.assert_array_equal(line, ours[name])


@pytest.mark.parametrize("qtype", range(1, 10))
def test_the_line_passes_through_the_quantiles_of_r(r, qtype):
    ax = sb.qqnorm(SAMPLE)
    assert sb.qqline(SAMPLE, probs=[0.2, 0.9], qtype=qtype) is ax
    code = "cbind(qnorm(c(.2, .9)), quantile(y, c(.2, .9), TRUE, FALSE, type))"
    line = ax.lines[-1]
    np.testing.assert_allclose([line.get_xy1(), line.get_xy2()], r(code, y=SAMPLE, type=qtype))


def test_a_fit_plots_its_residuals_and_marks_the_censored(remission):
    fit = sb.survreg("Surv(time, censor) ~ group", remission)
    ax = fit.plot(type="response", main="Remission")
    events, censored, _ = ax.lines
    residuals = fit.residuals()
    np.testing.assert_allclose(events.get_ydata(), residuals[remission.censor == 1])
    np.testing.assert_allclose(censored.get_ydata(), residuals[remission.censor == 0])
    assert (ax.get_title(), ax.get_ylabel()) == ("Remission", "Response residuals")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.qqnorm([np.nan]), "only missing values"),
        (lambda: sb.qqnorm([[1, 2], [3, 4]]), "one-dimensional"),
        (lambda: sb.qqline([1, 2], probs=[0.5]), "two different probabilities"),
        (lambda: sb.qqline([1, 2], qtype=10), "at most 9"),
        (lambda: sb.qqline([1, 2], distribution="qnorm"), "quantile function"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
