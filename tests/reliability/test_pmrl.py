import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import survbridge as sb
from survbridge.reliability import pmrl
from survbridge.reliability.pmrl import likelihood as model
from survbridge.studies import pmrl as studies
from survbridge.studies.sections import Run
from tests.support import assert_follows_conventions

FORMULA = "Surv(time, status) ~ volts"
LED = sb.datasets.led()


@pytest.fixture(scope="module")
def quadratic():
    return pmrl(FORMULA, studies.life_test("quadratic", 20_000, np.random.default_rng(1)))


def test_the_constant_baseline_has_a_closed_form():
    fit = pmrl(FORMULA, LED, "constant")
    means = fit.predict({"volts": [7, 8]}, 100, "mrl")
    assert means.estimate.tolist() == pytest.approx([921.8519, 268.4], abs=5e-5)
    assert (means.std_error / means.estimate).tolist() == pytest.approx([27**-0.5, 25**-0.5])
    assert fit.loglik == pytest.approx(-376.124342, abs=5e-7)
    assert fit.AIC() == pytest.approx(2 * 376.124342 + 4)
    assert fit.vcov().loc["volts", "volts"] == pytest.approx(1 / 27 + 1 / 25)


@pytest.mark.parametrize(
    ("baseline", "limit", "digit", "cause"),
    [
        ("linear", -352.25, 0.01, "grows without bound"),
        ("quadratic", -351.7, 0.1, "grows without bound, and .* unbounded as the baseline falls"),
    ],
)
def test_the_led_data_have_no_interior_maximum(r, baseline, limit, digit, cause):
    with pytest.warns(sb.ConvergenceWarning, match=cause):
        fit = pmrl(FORMULA, LED, baseline)
    assert not fit.converged
    assert fit.loglik == pytest.approx(limit, abs=digit / 2)
    assert np.isnan([*fit.coefficients, *fit.baseline, *fit.var.ravel(), fit.AIC()]).all()
    assert "NOT CONVERGED" in repr(fit)
    with pytest.raises(sb.InputError, match="no estimate to predict from"):
        fit.predict({"volts": [4]}, 100)
    assert_follows_conventions(fit)
    r.check_unfinished(fit)
    with sb.record() as log:
        repr(fit), fit.to_frame(), fit.to_dict()
    rows = sb.validate(log).to_frame()
    assert set(rows[rows.verdict != "agrees"].quantity) == {"convergence"}


def test_the_published_estimates_have_a_negative_hazard():
    assert 1.291 - 2 * 0.00037 * 3510 + np.exp(0.0009 * 7) < 0
    assert float(next(studies.tables(Run())).table.paper.iloc[-1]) < 0


def test_a_weibull_regression_fits_the_led_data_better():
    fit = sb.survreg(FORMULA, LED)
    found = [*fit.coefficients, float(np.ravel(fit.scale)[0]), fit.logLik()]
    assert found == pytest.approx([13.419762, -1.023194, 2.153977, -344.061058], abs=5e-7)


def test_a_linear_baseline_is_the_generalised_pareto_law():
    time = stats.genpareto.rvs(0.3, scale=50, size=300, random_state=1)
    fit = pmrl("Surv(time) ~ 1", {"time": time}, "linear")
    shape, _, scale = stats.genpareto.fit(time, floc=0)
    assert fit.baseline.tolist() == pytest.approx(np.array([scale, shape]) / (1 - shape), 1e-3)
    expected = stats.genpareto.sf([0, 40, 900], shape, scale=scale)
    assert fit.predict(times=[0, 40, 900]).estimate.tolist() == pytest.approx(expected, 1e-3)


def test_recovers_the_truth(quadratic):
    table = quadratic.to_frame()
    assert (abs(table.estimate - [studies.BETA, *studies.GAMMA]) < 3.5 * table.std_error).all()
    assert table.std_error[0] < 0.02


def test_limits_cover_the_truth():
    found = studies.relative_results("linear", 600, 60, np.random.default_rng(2))
    found = np.delete(found, 3, axis=1)  # there is no gamma2
    assert ((found[..., 1] <= 1) & (found[..., 2] >= 1)).mean(axis=0).min() > 0.85
    assert np.median(found[..., 0], axis=0) == pytest.approx(np.ones(6), abs=0.12)


def test_the_three_predictions_describe_one_distribution(quadratic):
    times = np.linspace(0, 3, 401)
    reliability, hazard, life = (
        quadratic.predict({"volts": [0.5]}, times, kind).estimate.to_numpy()
        for kind in ("reliability", "hazard", "mrl")
    )
    assert reliability[-1] == pytest.approx(np.exp(-integrate.simpson(hazard, x=times)), 1e-8)
    area = integrate.simpson(reliability, x=times)
    assert life[0] == pytest.approx(area + reliability[-1] * life[-1], 1e-8)


@pytest.mark.parametrize(
    "a", [[1e6], [-0.999999], [2, 1], [2, 1 + 1e-12], [-3.9, 3.81], [900, -899.99], [1e-9, 0]]
)
def test_the_integral_is_accurate_near_roots_of_the_baseline(a):
    a, cuts = np.array(a), np.r_[0, np.geomspace(1e-9, 0.5, 30), 1 - np.geomspace(0.4, 1e-9, 30), 1]
    pieces = [
        integrate.fixed_quad(lambda u: 1 / model.shape(a, u)[0], *ends, n=60)[0]
        for ends in itertools.pairwise(cuts)
    ]
    assert model.integrals(a, np.ones(1))[0] == pytest.approx(sum(pieces), 1e-10)


def test_a_prediction_outside_the_valid_model_is_refused():
    time = stats.genpareto.rvs(-0.2, size=500, random_state=3) * np.resize([1, 0.5], 500)
    fit = pmrl("Surv(time) ~ volts", {"time": time, "volts": np.resize([7, 8], 500)}, "linear")
    with pytest.raises(sb.InputError, match="row use of newdata: by time 1 the hazard is negative"):
        fit.predict(pd.DataFrame({"volts": [7, 0]}, ["test", "use"]), 1)
    with pytest.raises(sb.InputError, match="by time 100 the baseline has fallen to 0"):
        fit.predict({"volts": [7]}, [1, 100])
    with pytest.warns(sb.SurvbridgeWarning, match="The curve stops there"):
        ax = fit.plot(newdata={"volts": [7]}, times=[0, 1, 100])
    assert list(ax.lines[0].get_xdata()) == [0, 1]


def test_a_maximum_with_a_negative_hazard_is_no_estimate():
    time = stats.expon.rvs(loc=1, size=200, random_state=1)
    with pytest.warns(sb.ConvergenceWarning, match="make the hazard negative"):
        assert not pmrl("Surv(time) ~ 1", {"time": time}).converged


def test_a_stress_without_failures_has_no_finite_mean():
    data = LED.assign(status=LED.status * (LED.volts == 8))
    with pytest.warns(sb.ConvergenceWarning, match="grows without bound"):
        assert not pmrl("Surv(time, status) ~ volts", data, "constant").converged


@pytest.mark.parametrize("baseline", ["constant", "linear", "quadratic"])
def test_agrees_with_r(r, baseline):
    data = studies.life_test("quadratic", 240, np.random.default_rng(1))
    data["maker"] = np.resize(["b", "a", "a", "b", None, "a", "b"], len(data))
    fit = pmrl(f"{FORMULA} + maker", data, baseline, subset="time > 0.002", na_action="exclude")
    assert fit.converged
    r.check(fit)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(time - 2, status) ~ volts", "positive and finite, but row 1 has 0"),
        ("Surv(time, 0 * status) ~ volts", "Every time is censored"),
        (
            "Surv(time, status) ~ volts + I(2 * volts)",
            "'I\\(2 \\* volts\\)' is constant, or a comb",
        ),
        ("Surv(time, status) ~ I(0 * volts + 0.1)", "is constant"),
        ("Surv(time, status) ~ I(volts + 1000)", "Subtract a typical value"),
        ("Surv(time, status) ~ strata(volts)", "does not support strata"),
        ("Surv(time / 2, time, status) ~ volts", "type 'counting'"),
    ],
)
def test_bad_input_names_its_cause(formula, message):
    with pytest.raises(sb.InputError, match=message):
        pmrl(formula, LED, "constant")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((None, 1), "newdata is needed"),
        (({"volts": [1]},), "times must be numbers"),
        (({"volts": [1]}, -1), "times cannot be negative"),
        (({"volts": [1, np.nan]}, 1), "Row 2 of newdata has a missing value"),
        (({"volts": [1e4]}, 1), "too far from the data"),
        (({"amps": [1]}, 1), "no column 'volts'"),
    ],
)
def test_a_bad_prediction_names_its_cause(quadratic, arguments, message):
    with pytest.raises(sb.InputError, match=message):
        quadratic.predict(*arguments)


def test_a_poorly_determined_baseline_says_which_limits_are_poor():
    test = studies.life_test("quadratic", 600, np.random.default_rng(1))
    fit = pmrl(FORMULA, test)
    assert "poorly determined" in repr(fit)
    with pytest.warns(sb.SurvbridgeWarning, match="the hazard and the mean residual life"):
        fit.predict({"volts": [1]}, 1, "mrl")
    assert len(fit.predict({"volts": [1]}, 1)) == 1
    assert "limits for gamma cover" in pmrl(FORMULA, test, "linear").caution
    assert pmrl(FORMULA, test, "constant").caution is None
