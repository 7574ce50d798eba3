import numpy as np
import pytest

import survbridge as sb

TIMES = "Surv(time, status) ~ "


@pytest.fixture
def motors():
    return sb.datasets.imotor()


def test_the_terms_have_their_defining_values(motors):
    fit = sb.survreg(TIMES + "arrhenius(temp) + inverse_power(temp)", motors)
    assert fit.x.iloc[0].tolist() == pytest.approx([1, 11604.518 / 423.15, -np.log(150)], rel=1e-14)


def test_eyring_is_arrhenius_for_the_life_times_the_temperature(motors):
    fit = sb.survreg(TIMES + "eyring(temp)", motors)
    same = sb.survreg(
        "Surv(time * (temp + 273.15), status) ~ I(1 / kt)",
        motors.assign(kt=(motors.temp + 273.15) / 11604.518),
    )
    assert fit.coefficients.tolist() == pytest.approx(same.coefficients.tolist())
    life = np.exp(same.coefficients @ [1, 11604.518 / 403.15]) / 403.15
    assert fit.predict({"temp": 130}).item() == pytest.approx(life)
    assert fit.update().coefficients.tolist() == fit.coefficients.tolist()
    with pytest.warns(sb.SurvbridgeWarning, match="leaves its offset"):
        fit.update(". ~ . - eyring(temp) + arrhenius(temp)")


@pytest.mark.parametrize(
    ("fitter", "term", "options"),
    [
        (sb.coxph, "eyring(temp)", {}),
        (sb.survreg, "I(eyring(temp) - 25)", {}),
        (sb.survreg, "eyring(temp)", {"dist": "gaussian"}),
    ],
)
def test_eyring_is_refused_where_its_factor_would_be_wrong(motors, fitter, term, options):
    with pytest.raises(sb.UnsupportedError, match="whole term of survreg"):
        fitter(TIMES + term, motors, **options)


@pytest.mark.parametrize(
    ("law", "value"),
    [("arrhenius", -273.15), ("eyring", -300), ("arrhenius", np.inf), ("inverse_power", 0)],
)
def test_an_impossible_stress_is_an_error_that_names_its_row(motors, law, value):
    fit = sb.survreg(f"{TIMES}{law}(temp)", motors)
    for method in (fit.predict, fit.mean_life, fit.acceleration_factor, fit.life_stress_plot):
        with pytest.raises(sb.InputError, match=f"row 2 has {value:g}"):
            method({"temp": [140, value]})
    with pytest.raises(sb.InputError, match=f"row 5 has {value:g}"):
        fit.update(data=motors.assign(temp=np.where(motors.index == 4, value, motors.temp)))


@pytest.mark.parametrize(
    ("name", "shift"), [("temp", 273.15), ("temp", 273), ("temp_K", 270), ("kelvin", 270)]
)
def test_kelvin_gets_a_warning(motors, name, shift):
    data = motors.assign(**{name: motors.temp + shift})
    with pytest.warns(sb.SurvbridgeWarning, match="look like kelvin"):
        sb.survreg(f"{TIMES}arrhenius({name})", data)
    assert sb.survreg(f"{TIMES}arrhenius({name} - 273.15)", data).converged


def test_a_hot_test_in_celsius_gets_no_warning_but_kelvin_in_new_rows_does(motors):
    hot = sb.survreg(TIMES + "arrhenius(tank)", motors.assign(tank=motors.temp + 200))
    assert hot.predict({"tank": 348}).item() > 0
    with pytest.warns(sb.SurvbridgeWarning, match="298.15 look like kelvin"):
        sb.survreg(TIMES + "arrhenius(temp)", motors).predict({"temp": 298.15})


def test_far_is_further_outside_than_the_tested_range_is_wide(motors):
    fit = sb.survreg(TIMES + "arrhenius(temp)", motors)
    edge = 1 / (2 / 423.15 - 1 / 493.15) - 273.15
    assert fit.b_life(10, {"temp": edge + 0.01}, method="none").caution is None
    far = {"temp": [np.nan, 130, edge - 0.01]}
    said = r"\(row 3 of the new data\) is far outside the tested stresses, 150 to 220"
    with pytest.warns(sb.SurvbridgeWarning, match=said):
        fit.predict(far)
    with pytest.warns(sb.SurvbridgeWarning, match=said) as caught:
        lives = fit.b_life(10, far, method="wald")
    assert len(caught) == 1
    assert "far outside" in repr(lives)


def test_a_second_stress_is_watched_too_but_a_model_with_no_law_is_not():
    data, use = sb.datasets.capacitor(), {"temperature": 170, "voltage": 50}
    with pytest.warns(sb.SurvbridgeWarning, match="voltage = 50 .* 200 to 350"):
        sb.survreg(TIMES + "arrhenius(temperature) + log(voltage)", data).predict(use)
    assert sb.survreg(TIMES + "temperature + log(voltage)", data).predict(use).item() > 0
