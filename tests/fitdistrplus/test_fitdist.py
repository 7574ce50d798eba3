import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbridge as sb
from tests.cases.fitdist import COUNTS, DISTANCES, SAMPLERS, methods_of, options_for
from tests.support import assert_follows_conventions

X = np.array([1.2, 3.4, 2.2, 5.1, 0.7, 2.2, 4.4, 8, 1.9, 2.2, 3.4])
WEIGHTS = np.array([1, 2, 3, 1, 2, 1, 1, 4, 2, 1, 1])
SCALABLE = [name for name in SAMPLERS if name not in (*COUNTS, "beta")]


def sample(distr, n=40):
    return SAMPLERS[distr](np.random.default_rng(11), n).astype(float)


def test_the_normal_fit_is_the_one_worked_by_hand():
    fit = sb.fitdist([4, 1, 7, 4], "norm")
    assert fit.estimate.to_dict() == pytest.approx({"mean": 4, "sd": math.sqrt(4.5)}, rel=1e-13)
    assert fit.vcov().to_numpy() == pytest.approx(np.diag([4.5 / 4, 4.5 / 8]), abs=1e-13)
    assert fit.logLik() == pytest.approx(-2 * math.log(9 * math.pi) - 2)
    assert fit.AIC() == pytest.approx(4 - 2 * fit.loglik)
    assert fit.BIC() == pytest.approx(2 * math.log(4) - 2 * fit.loglik)


def test_profile_limits_of_a_normal_mean_have_their_closed_form():
    # Twice the fall of the profile is n log(1 + (mean - m)^2 / variance).
    half = math.sqrt(X.var() * math.expm1(stats.chi2.ppf(0.9, 1) / len(X)))
    limits = sb.fitdist(X, "norm").confint("mean", level=0.9, method="profile")
    assert list(limits.columns) == ["5 %", "95 %"]
    assert limits.loc["mean"].to_numpy() == pytest.approx(X.mean() + np.array([-half, half]))


def test_a_profile_limit_that_the_likelihood_never_reaches_is_the_end_of_the_range():
    fit = sb.fitdist([0, 1, 1, 2, 2, 3, 4, 6], "nbinom")
    assert fit.confint(0, method="profile").loc["size", "97.5 %"] == math.inf
    bounded = sb.fitdist(X, "weibull", upper={"shape": 2})
    assert bounded.confint(method="profile").loc["shape", "97.5 %"] == 2


def test_printout_and_summary_are_laid_out_as_in_r():
    assert repr(sb.fitdist(X, "gamma", "mme", calcvcov=False).summary()).splitlines() == [
        "Fitting of the distribution ' gamma ' by matching moments ",
        "Parameters : ",
        "       estimate",
        "shape 2.5404886",
        "rate  0.8053422",
        "Loglikelihood:  -21.31428   AIC:  46.62855   BIC:  47.42434",
    ]
    assert repr(sb.fitdist(X, "weibull", fix_arg={"shape": 2})).splitlines()[-3:] == [
        "Fixed parameters:",
        "      value",
        "shape     2",
    ]


@pytest.mark.parametrize("distr", SCALABLE)
def test_the_unit_of_the_data_changes_nothing(distr):
    x = sample(distr)
    for method in methods_of(distr):
        fits = [
            sb.fitdist(x * k, distr, method, **options_for(distr, method)) for k in (1, 1e-8, 1e8)
        ]
        plain, small, large = (fit.quantile([0.1, 0.9]).quantiles.to_numpy() for fit in fits)
        assert small * 1e8 == pytest.approx(plain, rel=1e-6)
        assert large / 1e8 == pytest.approx(plain, rel=1e-6)
        if method == "mle" and distr != "unif":
            assert abs(fits[1].cor.to_numpy()) == pytest.approx(
                abs(fits[0].cor.to_numpy()), abs=1e-6
            )
            assert fits[2].loglik == pytest.approx(fits[0].loglik - len(x) * math.log(1e8))


@pytest.mark.parametrize("gof", DISTANCES)
def test_no_distance_depends_on_the_unit_or_the_order_of_the_rows(gof):
    plain = sb.fitdist(X, "weibull", "mge", gof=gof).estimate
    moved = sb.fitdist(X[::-1] * 1e8, "weibull", "mge", gof=gof).estimate
    assert moved.to_numpy() == pytest.approx(plain.to_numpy() * [1, 1e8], rel=1e-7)


def test_large_parameters_keep_their_standard_errors():
    rng = np.random.default_rng(3)
    poisson = sb.fitdist(rng.poisson(1e9, 50), "pois")
    assert poisson.sd["lambda"] == pytest.approx(math.sqrt(poisson.estimate["lambda"] / 50))
    # So narrow a gamma or beta is normal, and its shape varies as 1 / variance does.
    for fit in (
        sb.fitdist(rng.normal(1e5, 1, 50), "gamma"),
        sb.fitdist(rng.beta(2e6, 3e7, 50), "beta"),
    ):
        assert fit.sd.iloc[0] / fit.estimate.iloc[0] == pytest.approx(math.sqrt(2 / 50), rel=1e-4)


def test_a_hopeless_start_does_no_harm():
    fit = sb.fitdist(X, "weibull", start={"scale": 1e-5, "shape": 500})
    assert list(fit.estimate.index) == ["scale", "shape"]
    assert fit.estimate.to_dict() == pytest.approx(sb.fitdist(X, "weibull").estimate.to_dict())


@pytest.mark.parametrize("method", ["mle", "mme", "qme"])
def test_weights_count_repeats(method):
    options = options_for("weibull", method)
    weighted = sb.fitdist(X, "weibull", method, weights=WEIGHTS, **options)
    repeated = sb.fitdist(np.repeat(X, WEIGHTS), "weibull", method, **options)
    assert weighted.estimate.to_numpy() == pytest.approx(repeated.estimate.to_numpy())
    assert weighted.loglik == pytest.approx(repeated.loglik)


def test_weighted_spacings_do_not_depend_on_the_order_of_the_rows():
    fits = [sb.fitdist(X[::k], "gamma", "mse", weights=WEIGHTS[::k]) for k in (1, -1)]
    assert fits[0].estimate.to_numpy() == pytest.approx(fits[1].estimate.to_numpy())


def test_maximum_spacing_widens_the_uniform_range_by_one_mean_gap():
    fit = sb.fitdist([2, 3, 7, 11], "unif", "mse")
    assert fit.estimate.to_numpy() == pytest.approx([-1, 14], rel=1e-6)


def test_matched_moments_and_quantiles_are_those_of_the_sample():
    shape, scale = sb.fitdist(X, "weibull", "mme").estimate
    assert stats.weibull_min(shape, scale=scale).stats() == pytest.approx((X.mean(), X.var()))
    median = sb.fitdist(X, "weibull", "mme", memp=lambda x, order: np.median(x**order) * order)
    shape, scale = median.estimate
    assert stats.weibull_min(shape, scale=scale).moment(2) == pytest.approx(2 * 2.2**2)
    fit = sb.fitdist(X, "gamma", "qme", probs=[0.2, 0.8])
    assert fit.quantile([0.2, 0.8]).to_frame().estimate.tolist() == pytest.approx([1.9, 4.4])


def test_a_bound_that_binds_gives_the_fit_with_that_parameter_fixed():
    bounded = sb.fitdist(X, "gamma", lower={"shape": 5})
    assert bounded.estimate.to_dict() == pytest.approx({"shape": 5, "rate": 5 / X.mean()})
    assert bounded.converged
    assert bounded.sd.isna().all()
    assert "lies on the bound of shape" in repr(bounded)
    loose = sb.fitdist(X, "gamma", lower=[1, 0.1], upper=9)
    assert loose.sd.to_numpy() == pytest.approx(sb.fitdist(X, "gamma").sd.to_numpy())


def test_the_names_in_start_and_fix_arg_choose_the_parameters():
    by_rate, by_scale = (
        sb.fitdist(X, "gamma"),
        sb.fitdist(X, "gamma", start={"shape": 1, "scale": 1}),
    )
    assert by_scale.estimate["scale"] == pytest.approx(1 / by_rate.estimate["rate"])
    fixed = sb.fitdist(X, "norm", fix_arg=lambda x: {"mean": x.min()})
    assert fixed.fix_arg == {"mean": 0.7}
    assert fixed.estimate["sd"] == pytest.approx(np.sqrt(np.mean((X - 0.7) ** 2)))
    with pytest.warns(sb.SurvbridgeWarning, match="'rate'.*stays at its default"):
        assert list(sb.fitdist(X, "gamma", start={"shape": 2}).estimate.index) == ["shape"]


def test_a_fit_without_a_maximum_says_so():
    with pytest.warns(sb.ConvergenceWarning, match="fit 'pois'"):
        fit = sb.fitdist([2, 3, 3, 4], "nbinom")
    assert (fit.converged, fit.convergence) == (False, 1)
    assert "did not converge" in repr(fit)
    assert "did not converge" in repr(fit.summary())
    with pytest.raises(sb.InputError, match="bootdist"):
        fit.confint()


def gumbel_density(x, a, b):
    return np.exp((a - x) / b - np.exp((a - x) / b)) / b


def gumbel_cdf(q, a, b):
    return np.exp(-np.exp((a - q) / b))


@pytest.mark.parametrize("method", ["mle", "mme", "qme", "mge", "mse"])
def test_a_scipy_distribution_fits_as_the_built_in_one_does(method):
    options = options_for("weibull", method)
    own = sb.fitdist(X * 1e8, stats.weibull_min, method, **options)
    built_in = sb.fitdist(X * 1e8, "weibull", method, **options)
    assert list(own.estimate.index) == ["c", "scale"]
    assert own.estimate.to_numpy() == pytest.approx(built_in.estimate.to_numpy(), rel=1e-6)


@pytest.mark.parametrize("method", ["mle", "qme", "mge", "mse"])
def test_plain_functions_fit_as_the_scipy_distribution_does(method):
    options, x = options_for("weibull", method), X - 3
    own = sb.fitdist(x, {"d": gumbel_density, "p": gumbel_cdf}, method, {"a": 0, "b": 9}, **options)
    scipys = sb.fitdist(x, stats.gumbel_r, method, **options)
    assert own.estimate.to_numpy() == pytest.approx(scipys.estimate.to_numpy(), rel=1e-6)
    expected = stats.gumbel_r.ppf([0.01, 0.99], *own.estimate)
    assert own.quantile([0.01, 0.99]).to_frame().estimate.tolist() == pytest.approx(expected)


def test_a_users_counts_and_a_peak_at_the_edge_of_the_support():
    counts = sb.fitdist([0, 2, 2, 5], stats.poisson, start={"mu": 1})
    assert counts.discrete
    assert (counts.estimate["mu"], counts.sd["mu"]) == pytest.approx((2.25, 0.75))
    pareto = sb.fitdist(X, stats.pareto)
    assert pareto.estimate.tolist() == pytest.approx([1 / np.log(X / 0.7).mean(), 0.7], rel=1e-6)
    assert "no standard errors" in repr(pareto)


@pytest.mark.parametrize(
    ("data", "distr", "options", "message"),
    [
        ([1, -2, 3], "gamma", {}, "only values above 0, but row 2 is -2"),
        ([1, 0, 3], "weibull", {}, "row 2 is 0.*fitdistcens"),
        ([0.2, 1.0], "beta", {}, "strictly between 0 and 1"),
        ([1, 2.5], "pois", {}, "whole numbers from 0, but row 2 is 2.5"),
        ([1, 7], "binom", {"fix_arg": {"size": 5}}, "from 0 to 5, but row 2 is 7"),
        ([1, 3], "binom", {}, "fix_arg={'size'"),
        ([3, 3, 3], "norm", {}, "Every value is 3"),
        ([1, np.nan, 3], "norm", {}, "row 2 is nan"),
        ([1, np.inf], "norm", {}, "must be finite"),
        ([1e200, 2e200], "norm", {}, "Change their unit"),
        ([], "norm", {}, "at least 2 values"),
        (["1", "a"], "norm", {}, "row 2 holds 'a'"),
        (pd.DataFrame({"left": [1], "right": [2]}), "norm", {}, "fitdistcens"),
        (X, "weibul", {}, "Did you mean 'weibull'"),
        (X, stats.norm(0, 1), {}, "without its parameters"),
        (X, gumbel_density, {}, "needs starting values"),
        (X, gumbel_density, {"method": "mge", "start": {"a": 1, "b": 1}}, "under 'p'"),
        (X, "gamma", {"start": {"shap": 1}}, "Did you mean 'shape'"),
        (X, "gamma", {"start": {"rate": 1}}, "'shape' needs a value"),
        (X, "gamma", {"start": [1, 1]}, "must be a dict"),
        (X, "gamma", {"fix_arg": {"shape": -1}}, "must be positive"),
        (X, "gamma", {"fix_arg": {"shape": 1, "rate": 1}}, "nothing to estimate"),
        (X, "exp", {"start": {"rate": 1}, "fix_arg": {"rate": 1}}, "in both"),
        (X, "exp", {"start": {"rate": 1}, "upper": 0.5}, "outside"),
        (X, "gamma", {"lower": [1, 2, 3]}, "one for each of 'shape', 'rate'"),
        (X, "gamma", {"lower": 2, "upper": 1}, "no room"),
        (X, "unif", {"fix_arg": {"min": 3}}, "lies in the support"),
        (X, "gamma", {"weights": WEIGHTS / 2}, "positive whole numbers.*row 1 is 0.5"),
        (X, "gamma", {"weights": [1, 2]}, "2 values"),
        (X, "gamma", {"gof": "KS"}, "only to method='mge'"),
        (X, "gamma", {"method": "mge", "weights": WEIGHTS}, "no weights"),
        ([1, 2], "pois", {"method": "mge"}, "continuous"),
        (X, "gamma", {"method": "qme"}, "needs probs"),
        (X, "gamma", {"method": "qme", "probs": [0.5]}, "one distinct value for each"),
        (X, "gamma", {"method": "qme", "probs": [0.3, 0.5]}, "Choose other probs"),
        (X, "weibull", {"method": "mme", "order": [-5, 400]}, "is finite"),
        (X, "weibull", {"method": "mme", "memp": lambda x: 1}, r"function of \(x, order\)"),
        (X, "cauchy", {"method": "mme"}, "no moments"),
        (X, "gamma", {"method": "mme", "fix_arg": {"shape": 1}}, "by a formula"),
        ([2, 3, 3, 4], "nbinom", {"method": "mme"}, "Fit 'pois'"),
        (X, "gamma", {"method": "mse", "phidiv": "R"}, "needs power_phidiv"),
        (X, "gamma", {"method": "mse", "phidiv": "V", "power_phidiv": 1}, "equally good"),
        (X, "gamma", {"optim_method": "BFGS"}, "does not support the argument 'optim_method'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, distr, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.fitdist(data, distr, **options)


@pytest.mark.parametrize("method", ["mle", "mse"])
def test_results_follow_the_conventions(method):
    data = X.copy()
    fit = sb.fitdist(data, "gamma", method, weights=WEIGHTS, upper=50)
    data[0] = 99
    assert fit.data[0] == 1.2
    assert data.flags.writeable
    assert "vcov" in fit.to_dict()
    for result in (fit, fit.summary(), fit.quantile()):
        assert_follows_conventions(result)
