import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbridge as sb
from tests.support import assert_follows_conventions

TIMES = "Surv(time, status) ~ "
# Exponential means of 1200 / 2 and 120 / 3.
TWO_LEVELS = pd.DataFrame(
    {
        "time": [200, 400, 600, 20, 40, 60],
        "status": [1, 1, 0, 1, 1, 1],
        "temp": [50, 50, 50, 100, 100, 100],
    }
)
GAP = 11604.518 / 323.15 - 11604.518 / 373.15


@pytest.fixture(scope="module")
def motors():
    return sb.survreg(TIMES + "arrhenius(temp)", sb.datasets.imotor())


def test_two_exponential_levels_worked_by_hand():
    fit = sb.survreg(TIMES + "arrhenius(temp)", TWO_LEVELS, dist="exponential")
    log_limits = np.log(15) + stats.norm.ppf([0.5, 0.025, 0.975]) * np.sqrt(1 / 2 + 1 / 3)
    energy = fit.activation_energy(method="wald").to_frame()
    assert energy.iloc[0, 1:].tolist() == pytest.approx(log_limits / GAP)
    factor = fit.acceleration_factor(50, 100, method="wald").to_frame()
    assert factor.iloc[0].tolist() == pytest.approx([50, 100, *np.exp(log_limits)])
    # The profile likelihood of a ratio of rates is binomial: 3 of the 5 failures were hot.
    found = fit.acceleration_factor({"temp": 50}, {"temp": 100})
    ratios = np.array([15, *found.lower, *found.upper])
    profile = stats.binom.logpmf(3, 5, 120 * ratios / (120 * ratios + 1200))
    assert 2 * (profile[0] - profile[1:]) == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2)


def test_an_eyring_factor_has_the_ratio_of_the_temperatures():
    fit = sb.survreg(TIMES + "eyring(temp)", TWO_LEVELS, dist="exponential")
    factors = fit.acceleration_factor(50).to_frame()
    assert factors.estimate.tolist() == pytest.approx([1, 15])
    assert factors.loc[0, ["lower", "upper"]].tolist() == [1, 1]
    energy = np.log(15 * 323.15 / 373.15) / GAP
    assert fit.activation_energy().estimate == pytest.approx([energy])


@pytest.mark.parametrize(
    ("name", "ours", "in_r"),
    [
        ("imotor", "arrhenius(temp)", "I(11604.518 / (temp + 273.15))"),
        (
            "capacitor",
            "arrhenius(temperature) + inverse_power(voltage)",
            "I(11604.518 / (temperature + 273.15)) + I(-log(voltage))",
        ),
    ],
)
def test_the_fits_are_those_of_plain_r(r, name, ours, in_r):
    fit = sb.survreg(TIMES + ours, getattr(sb.datasets, name)())
    code = f"with(survival::survreg(survival::{TIMES}{in_r}, survival::{name}), "
    expected = r(code + "unname(c(coefficients, scale)))")
    assert [*fit.coefficients, fit.scale] == pytest.approx(list(expected), rel=1e-6)


def test_equal_shapes_of_complete_lognormal_samples_worked_by_hand():
    # The variances of the logarithms are 2/3 and 8/3, and pooled 5/3. The last two levels have no
    # failure and one.
    data = {
        "time": np.exp([4, 5, 6, 0, 2, 4, 9, 9, 7, 8]),
        "status": [1, 1, 1, 1, 1, 1, 0, 0, 1, 0],
        "volts": [3, 3, 3, 4, 4, 4, 1, 1, 2, 2],
    }
    test = sb.survreg(TIMES + "log(volts)", data, dist="lognormal").equal_shapes_test()
    chisq = 6 * np.log(5 / 3) - 3 * np.log(2 / 3) - 3 * np.log(8 / 3)
    expected = [np.sqrt(5 / 3), chisq, 1, stats.chi2.sf(chisq, 1)]
    assert test.to_frame().iloc[0].tolist() == pytest.approx(expected)
    shapes = np.sqrt([np.nan, np.nan, 2 / 3, 8 / 3])
    assert test.levels["shape"].tolist() == pytest.approx(shapes, nan_ok=True)
    assert "volts=1; volts=2" in test.caution
    assert_follows_conventions(test)


def test_counts_stand_for_repeated_rows(motors):
    counted = sb.datasets.imotor().value_counts().reset_index()
    test = motors.update(data=counted, weights="count").equal_shapes_test()
    pd.testing.assert_frame_equal(test.levels, motors.equal_shapes_test().levels)
    assert test.chisq == pytest.approx(motors.equal_shapes_test().chisq)


def test_the_lines_are_straight_and_run_to_the_use_stress(motors):
    ax = motors.life_stress_plot(130, percent=10, band=False)
    points = ax.lines[0].get_xydata()
    assert points[[0, -1], 0].tolist() == [130, 220]
    assert points[0, 1] == pytest.approx(motors.predict({"temp": 130}, "quantile", p=0.1).item())
    x, y = ax.transData.transform(points).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(-1, abs=1e-12)
    assert [len(marks.get_offsets()) for marks in ax.collections] == [17, 23]


def test_a_far_use_condition_is_named_once(motors):
    with pytest.warns(sb.SurvbridgeWarning, match=r"temp = 25 \(row 1 of use\) is far"):
        assert "far outside" in motors.acceleration_factor(25, method="wald").caution
    with pytest.warns(sb.SurvbridgeWarning, match="temp = 25 ") as caught:
        motors.life_stress_plot(25, band=False)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("terms", "options", "method", "arguments", "message"),
    [
        ("log(voltage)", {}, "activation_energy", (), "needs a term such as"),
        ("arrhenius(temperature) * voltage", {}, "activation_energy", (), "no single"),
        ("arrhenius(temperature)", {"dist": "gaussian"}, "activation_energy", (), "log time"),
        ("1", {}, "acceleration_factor", (170,), "has no stress"),
        ("temperature + voltage", {}, "acceleration_factor", (170,), "must be a table"),
        ("voltage", {}, "acceleration_factor", ([200, 210],), "use has 2 rows and test has 4"),
        ("voltage + strata(voltage)", {}, "acceleration_factor", (200,), "different shapes"),
        ("voltage", {"dist": "exponential"}, "equal_shapes_test", (), "shape is fixed"),
        ("voltage", {"robust": True}, "equal_shapes_test", (), "robust"),
        ("1", {}, "equal_shapes_test", (), "There is one"),
        ("factor(voltage)", {}, "life_stress_plot", (), "needs a numeric stress"),
        ("voltage", {}, "life_stress_plot", (None, "volts"), "stress must be"),
    ],
)
def test_what_has_no_answer_is_refused(terms, options, method, arguments, message):
    fit = sb.survreg(TIMES + terms, sb.datasets.capacitor(), **options)
    with pytest.raises(sb.InputError, match=message):
        getattr(fit, method)(*arguments)


def test_lines_are_straight_against_a_temperature_in_kelvin():
    motors = sb.datasets.imotor().assign(kelvin=lambda rows: rows.temp + 273.15)
    fit = sb.survreg("Surv(time, status) ~ arrhenius(kelvin - 273.15)", motors)
    ax = fit.life_stress_plot(band=False)
    x, y = ax.transScale.transform(ax.lines[0].get_xydata()).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(-1, abs=1e-12)
    assert ax.get_xlabel() == "kelvin (K, on the Arrhenius scale)"
