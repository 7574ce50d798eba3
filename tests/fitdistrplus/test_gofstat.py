import math
from dataclasses import replace

import numpy as np
import pytest

import survbridge as sb
from survbridge.fitdistrplus.sample import Sample
from tests.support import assert_follows_conventions


def test_the_statistics_of_a_uniform_fit_are_those_worked_by_hand():
    # On [0, 8] the fitted probabilities are 1/8, 2/8, 5/8 and 1.
    fit = sb.fitdist([5, 1, 8, 2], "unif", fix_arg={"min": 0})
    result = sb.gofstat(fit, chisqbreaks=[1, 4])
    assert result.ks.iloc[0] == pytest.approx(1 / 4)
    assert result.cvm.iloc[0] == pytest.approx(1 / 48 + 2 / 64)
    assert result.ad.iloc[0] == math.inf
    assert result.chisqtable.to_numpy() == pytest.approx(np.array([[1, 0.5], [1, 1.5], [2, 2]]))
    assert (result.chisq.iloc[0], result.chisqdf.iloc[0]) == pytest.approx((2 / 3, 1))
    assert_follows_conventions(result)


@pytest.mark.parametrize(
    ("meancount", "breaks"),
    [(None, [3, 6, 9, 12, 15]), (2.5, range(2, 17, 2)), (7, [7, 14]), (10, [10])],
)
def test_the_cells_are_those_of_r(meancount, breaks):
    result = sb.gofstat(sb.fitdist(range(1, 21), "exp"), meancount=meancount)
    assert result.chisqbreaks.tolist() == list(breaks)


def test_too_few_values_leave_out_the_chi_squared_test():
    result = sb.gofstat(sb.fitdist([0, 1, 4, 2], "pois"), meancount=4)
    assert result.chisq is None
    assert result.ks is None
    assert "too small" in repr(result)
    assert_follows_conventions(result)


@pytest.mark.parametrize("distr", ["exp", "weibull", "gamma", "logis"])
def test_the_decisions_change_where_those_of_r_do(r, distr):
    """Bend the data of a fixed fit until each test rejects."""
    r.require("fitdistrplus")
    p, powers = (np.arange(35) + 0.5) / 35, np.linspace(1.05, 2, 40)
    fit = sb.fitdist(-np.log(p) + 0.3, distr)
    samples = [fit.quantile(p**power).quantiles.to_numpy()[0] for power in powers]
    code = """
        fit <- suppressWarnings(fitdistrplus::fitdist(x, distr))
        fit$estimate[] <- estimate
        sapply(samples, function(x) {
          fit$data <- x
          unname(unlist(fitdistrplus::gofstat(fit)[c("kstest", "cvmtest", "adtest")]))
        })
    """
    theirs = r(code, x=fit.data, distr=distr, estimate=fit.estimate.to_numpy(), samples=samples)
    ours = [sb.gofstat(_with_data(fit, x)).to_frame().iloc[0] for x in samples]
    assert [[row.kstest, row.cvmtest, row.adtest] for row in ours] == theirs.T.tolist()
    assert all(set(test) == {"rejected", "not rejected"} for test in theirs)


def _with_data(fit, x):
    return replace(fit, data=x, _sample=Sample.complete(x))


def test_counts_print_the_chi_squared_table():
    counts = np.repeat([0, 1, 2, 3, 4, 5, 7, 9, 10, 11], [13, 13, 19, 4, 3, 3, 2, 1, 1, 1])
    assert repr(sb.gofstat(sb.fitdist(counts, "pois"))).splitlines()[:7] == [
        "Chi-squared statistic:  17.20289",
        "Degree of freedom of the Chi-squared distribution:  3",
        "Chi-squared p-value:  0.000641982",
        "   the p-value may be wrong with some theoretical counts < 5",
        "Chi-squared table:",
        "     obscounts theocounts",
        "<= 0        13   6.430236",
    ]


def test_censored_fits_get_the_information_criteria():
    # Two deaths in 10 units of time: the rate is 1/5, and the log-likelihood -2 log 5 - 2.
    fit = sb.fitdistcens({"left": [1, 3, 6], "right": [1, 3, np.nan]}, "exp")
    result = sb.gofstat([fit, fit], fitnames=["a", "b"])
    assert result.aic["a"] == pytest.approx(4 * math.log(5) + 6)
    assert result.bic["b"] == pytest.approx(4 * math.log(5) + 4 + math.log(3))
    assert list(result.to_frame().columns) == ["fit", "aic", "bic"]
    assert repr(result).split("\n")[1] == "Goodness-of-fit criteria"
    assert_follows_conventions(result)
    with pytest.warns(sb.SurvbridgeWarning, match="no chi-squared test"):
        assert sb.gofstat(fit, meancount=2).chisq is None


def test_bad_input_is_refused(bcos):
    fit = sb.fitdist([1, 2, 4, 9], "exp")
    for given, options, message in [
        ([fit, sb.fitdist([1, 2, 4, 8], "exp")], {}, "Fit 2 is to other data"),
        ([fit, sb.fitdistcens(bcos, "exp")], {}, "not FitDist, FitDistCens"),
        (sb.fitdist([1, 2], "exp", weights=[1, 2]), {}, "no weighted fit"),
        (fit, {"chisqbreaks": [3, 2]}, "increasing"),
        (fit, {"fitnames": ["a", "b"]}, "2 names for 1 fits"),
    ]:
        with pytest.raises(sb.InputError, match=message):
            sb.gofstat(given, **options)
    with pytest.warns(sb.SurvbridgeWarning, match="inside the support"):
        sb.gofstat(fit, chisqbreaks=[-1, 3])


def test_the_description_of_a_sample_is_the_one_worked_by_hand():
    # The central moments are 3, 6 and 21.
    plain = sb.descdist([0, 4, 0, 0], method="sample", graph=False)
    assert (plain.sd**2, plain.skewness**2, plain.kurtosis) == pytest.approx((3, 4 / 3, 7 / 3))
    unbiased = sb.descdist([0, 4e-90, 0, 0], graph=False, boot=20, seed=1)
    assert (unbiased.sd * 1e90, unbiased.skewness, unbiased.kurtosis) == pytest.approx((2, 2, 7))
    assert unbiased.boot.shape == (20, 2)
    assert repr(unbiased).endswith("estimated skewness:  2\nestimated kurtosis:  7")
    assert_follows_conventions(unbiased)
    for data, message in [([1, 2, 3], "at least 4"), ([2] * 5, "Every value is 2")]:
        with pytest.raises(sb.InputError, match=message):
            sb.descdist(data)
