"""B-lives, reliability, hazard and mean life. Expected values are R's, or worked by hand."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import survbridge as sb

FANS = "Surv(hours, status) ~ 1"
CHI = stats.chi2.ppf(0.95, 1)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def fans():
    return sb.datasets.genfan()


@pytest.fixture(scope="module")
def fit(fans):
    return sb.survreg(FANS, fans)


def values(found):
    return found.to_frame()[["estimate", "lower", "upper"]].to_numpy().ravel()


def censored(fans, distr, **options):
    return sb.fitdistcens(sb.Surv(fans.hours, fans.status), distr, **options)


def test_b10_of_the_fans_is_that_of_r(fit, fans):
    for one in (fit, censored(fans, "weibull")):
        assert values(one.b_life(10, method="wald")).round().tolist() == [3137, 1686, 5837]


@pytest.mark.parametrize(
    ("data", "terms", "use", "in_r"),
    [
        (
            "imotor",
            "I(1000 / (temp + 273.15))",
            {"temp": [130]},
            [22796.9505, 14063.698, 36953.3639],
        ),
        (
            "capacitor",
            "temperature + log(voltage)",
            {"temperature": [170], "voltage": [200]},
            [699.094547, 514.213384, 950.4482],
        ),
    ],
)
def test_b10_at_a_stress_is_that_of_r(data, terms, use, in_r):
    fit = sb.survreg(f"Surv(time, status) ~ {terms}", getattr(sb.datasets, data)())
    found = fit.b_life(10, use, method="wald")
    assert values(found) == pytest.approx(in_r, rel=1e-7)
    assert list(found.to_frame()) == [*use, "percent", "estimate", "lower", "upper"]


@pytest.mark.parametrize("failures", [1, 12])
def test_exponential_limits_solve_the_likelihood_equation(failures):
    data = {"time": np.arange(1.0, 21), "status": np.arange(20) < failures}
    fit, rate = sb.survreg("Surv(time, status) ~ 1", data, dist="exponential"), failures / 210

    def excess(ratio):
        return 2 * failures * (ratio - 1 - math.log(ratio)) - CHI

    rates = rate * np.array([1, optimize.brentq(excess, 1e-9, 1), optimize.brentq(excess, 1, 99)])
    assert values(fit.hazard([0, 7])) == pytest.approx(np.tile(rates, 2), rel=1e-7)
    assert values(fit.mean_life()) == pytest.approx(1 / rates[[0, 2, 1]], rel=1e-7)
    assert values(fit.reliability(7)) == pytest.approx(np.exp(-7 * rates[[0, 2, 1]]), rel=1e-7)
    assert bool(fit.mean_life().caution) == (failures < 10)


def test_the_median_of_a_lognormal_regression_has_the_limits_of_least_squares():
    x, y = np.arange(8.0), np.array([1.1, 0.7, 2.0, 1.4, 2.9, 2.2, 3.6, 3.1])
    data = {"time": np.exp(y + x / 2), "x": x}
    fit = sb.survreg("Surv(time) ~ x + offset(x / 2)", data, dist="lognormal")
    line, (squares,), *_ = np.polyfit(x, y, 1, full=True)
    leverage = 1 / 8 + (12 - 3.5) ** 2 / 42
    margin = math.sqrt(squares * leverage * math.expm1(CHI / 8))
    expected = np.exp(np.polyval(line, 12) + 6 + margin * np.array([0, -1, 1]))
    assert values(fit.b_life(50, {"x": [12]})) == pytest.approx(expected, rel=1e-7)


def test_each_stratum_is_its_own_weibull(remission):
    both = sb.survreg("Surv(time, censor) ~ group + strata(group)", remission).b_life(10)
    alone = [
        sb.survreg("Surv(time, censor) ~ 1", d)
        for _, d in remission.groupby("group", observed=True)
    ]
    assert values(both) == pytest.approx(np.ravel([values(f.b_life(10)) for f in alone]), rel=1e-6)


@pytest.mark.parametrize("distr", ["weibull", "gamma", "norm"])
def test_the_limits_of_a_life_and_of_its_reliability_are_one_curve(fans, distr):
    fit = censored(fans, distr)
    life = fit.b_life(10)
    found = fit.reliability([life.lower[0], life.upper[0]])
    assert [found.lower[0], found.upper[1]] == pytest.approx([0.9, 0.9], rel=1e-7)


def test_a_bound_is_one_end_of_a_wider_interval(fit):
    both = fit.reliability(5000, level=0.9)
    assert values(fit.reliability(5000, side="lower"))[1:] == pytest.approx([both.lower[0], 1])
    assert values(fit.reliability(5000, side="upper"))[1:] == pytest.approx([0, both.upper[0]])
    assert fit.b_life(10, side="lower").upper[0] == math.inf
    assert values(fit.reliability(0)).tolist() == [1, 1, 1]


def test_wald_reliability_is_that_of_predict(remission):
    fit = sb.survreg("Surv(time, censor) ~ group", remission, dist="lognormal")
    theirs = fit.predict(remission[:1], type="survival", times=[3, 30], conf_int=0.95)
    expected = np.vstack([theirs.fit, theirs.lower, theirs.upper]).T.ravel()
    found = fit.reliability([3, 30], remission[:1], method="wald")
    assert values(found) == pytest.approx(expected, rel=1e-9)


def test_counts_are_repeated_rows_and_scipy_gives_the_same_family(fit, fans):
    counted = fans.groupby(["hours", "status"]).size().reset_index(name="count")
    others = [sb.survreg(FANS, counted, weights="count"), censored(fans, stats.weibull_min)]
    for other in others:
        assert values(other.b_life(10)) == pytest.approx(values(fit.b_life(10)), rel=1e-6)


def test_weibull_parameters_have_the_limits_of_the_profile(fit, fans):
    table = pickle.loads(pickle.dumps(fit.weibull_parameters())).to_frame()
    assert table.parameter.tolist() == ["shape", "characteristic life"]
    assert table.r_estimate.tolist() == pytest.approx([fit.scale, fit.coefficients.iloc[0]])
    profile = censored(fans, "weibull").confint(method="profile").to_numpy()
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(profile, rel=1e-6)
    with pytest.raises(sb.InputError, match="needs a Weibull fit, but this one is lognormal"):
        censored(fans, "lnorm").weibull_parameters()


def test_a_limit_that_the_likelihood_never_reaches_is_the_end_of_the_range():
    # Of five units inspected at 10 one had failed, and of five others inspected at 20, three had.
    rows = {"left": [None, 10, None, 20], "right": [10, None, 20, None]}
    counts = [1, 4, 3, 2]
    table = pd.DataFrame(rows, dtype=float)
    by_survreg = sb.survreg("Surv(left, right, type='interval2') ~ 1", table, weights=counts)
    for fit in (by_survreg, sb.fitdistcens(table, "weibull", weights=counts)):
        with pytest.warns(sb.SurvbridgeWarning, match="never falls far enough"):
            lives, rate = fit.b_life([10, 90]), fit.hazard(15)
        assert (lives.lower[0], lives.upper[1], rate.lower[0]) == (0, math.inf, 0)
        assert "never falls" in repr(lives)

    # Far beyond the data the best case is that nothing more fails, so both share one chance.
    def excess(failed):
        apart, alike = (stats.binom.logpmf([1, 3], 5, p).sum() for p in ([0.2, 0.6], failed))
        return 2 * (apart - alike) - CHI

    best = 1 - optimize.brentq(excess, 0.01, 0.4)
    assert fit.reliability(1000, side="upper", level=0.975).upper[0] == pytest.approx(
        best, rel=1e-6
    )


def test_a_log_logistic_mean_may_be_infinite(fans):
    with pytest.warns(sb.SurvbridgeWarning, match="never falls far enough"):
        assert censored(fans, "llogis").mean_life().upper[0] == math.inf
    with pytest.raises(sb.InputError, match=r"no finite mean.*b_life\(50\)"):
        censored(fans, "llogis", fix_arg={"shape": 0.9}).mean_life()


def test_an_incomplete_row_of_newdata_keeps_its_place(remission):
    fit = sb.survreg("Surv(time, censor) ~ group", remission)
    found = fit.b_life([1, 10], {"group": [None, "Treatment"]}, method="wald").to_frame()
    assert found.estimate.isna().tolist() == [True, True, False, False]
    assert found.percent.tolist() == [1, 10, 1, 10]


def test_where_the_likelihood_ratio_is_not_valid_the_default_is_wald(fans):
    lung = sb.datasets.lung()
    fits = {
        "robust variance": (sb.survreg(FANS, fans, robust=True), None),
        "penalty": (sb.survreg("Surv(time, status) ~ ridge(age, theta=1)", lung), {"age": [60]}),
        "matching moments": (sb.fitdist(fans.hours, "gamma", "mme"), None),
    }
    for reason, (fit, newdata) in fits.items():
        found = fit.b_life(10, newdata)
        assert found.method == "wald"
        assert reason in found.caution
        with pytest.raises(sb.InputError, match=reason):
            fit.b_life(10, newdata, method="likelihood")
    robust = fits["robust variance"][0]
    predicted = robust.predict(fans[:1], type="uquantile", p=0.1, se_fit=True).to_frame().iloc[0]
    expected = np.exp(predicted.fit + math.sqrt(CHI) * predicted.se_fit)
    assert robust.b_life(10).upper[0] == pytest.approx(expected, rel=1e-9)


ONE_FAILURE = {"time": [5.0, 9, 9, 9], "status": [1, 0, 0, 0]}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda _: sb.survreg("Surv(time, status) ~ 1", ONE_FAILURE), "one failure"),
        (lambda _: sb.fitdistcens(sb.Surv(*ONE_FAILURE.values()), "weibull"), "one failure"),
        (lambda d: sb.fitdist(d.hours, "weibull", "mge"), "no standard errors"),
        (lambda d: sb.fitdist(d.hours, "unif"), "no smooth peak"),
        (lambda d: sb.fitdist(d.hours, "weibull", upper={"shape": 1.1}), "bound of shape"),
    ],
)
def test_a_fit_without_valid_limits_gives_only_estimates(fans, make, message):
    fit = make(fans)
    with pytest.raises(sb.InputError, match=message):
        fit.b_life(10)
    found = values(fit.b_life(10, method="none"))
    assert np.isnan(found).tolist() == [False, True, True]


def test_a_group_with_no_failures_is_refused():
    with pytest.warns(sb.ConvergenceWarning):
        fit = sb.survreg("Surv(time, status) ~ factor(temp)", sb.datasets.imotor())
    with pytest.raises(sb.InputError, match=r"did not converge.*no failures"):
        fit.b_life(10)
    with pytest.warns(sb.ConvergenceWarning, match="did not converge"):
        assert "did not converge" in fit.b_life(10, method="none").caution


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.b_life(100), "strictly between 0 and 100"),
        (lambda fit: fit.b_life([]), "at least one percent"),
        (lambda fit: fit.reliability(-1), "must not be negative"),
        (lambda fit: fit.hazard([1, np.nan]), "must be finite"),
        (lambda fit: fit.b_life(level=95), "level must lie"),
        (lambda fit: fit.b_life(side="left"), "side must be one of"),
        (lambda fit: fit.mean_life(method="bootstrap"), "method must be one of"),
        (lambda _: sb.fitdist([1, 2, 4], "pois").b_life(), "continuous distribution"),
        (lambda _: sb.fitdist([1, 2, 4], "exp").b_life(10, {"x": [1]}), "no covariates"),
        (lambda _: sb.survreg("Surv(time) ~ age", sb.datasets.lung()).b_life(), "Give newdata"),
    ],
)
def test_bad_input_is_refused(fit, call, message):
    with pytest.raises(sb.InputError, match=message):
        call(fit)
