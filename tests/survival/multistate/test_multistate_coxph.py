import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import survbridge as sb
from survbridge.survival.multistate.curves import _exp
from tests.analyses.multistate import EVENTS, PATIENTS, courses

DATA = courses()
GIVEN = {"id": "id", "istate": "state"}


def test_two_transitions_by_hand():
    # Each cause has events with x = 1 and x = 0, and the likelihood r / (r + 2) / (r + 1) for
    # "a", whose maximum is at r = sqrt(2), and for "b" the same with 1 - x.
    rows = {"start": [0, 0, 0, 1, 5, 5, 5, 6], "stop": [1, 2, 1.5, 3, 6, 7, 6.5, 8]}
    rows |= {"event": pd.Categorical([*"aa--bb--"]), "x": [1, 0, 0, 1, 0, 1, 1, 0], "id": range(8)}
    fit = sb.coxph(f"{EVENTS} ~ x", rows, id="id")
    assert fit.coefficients.to_dict() == pytest.approx(
        {"x_1:2": np.log(2) / 2, "x_1:3": -np.log(2) / 2}
    )
    r = np.sqrt(2)
    first, second = 1 / (r + 2), 1 / (r + 1)
    curves = sb.survfit(fit, {"x": [0]}).summary([1, 2])
    assert_allclose(curves.cumhaz[:, 0, 0], [first, first + second])
    assert_allclose(curves.pstate[1, 0], [stay := np.exp(-first - second), 1 - stay, 0])
    direct = sb.survfit(fit, {"x": [0]}, stype=1).summary([2])
    assert_allclose(direct.pstate[0, 0, 0], (1 - first) * (1 - second))


def test_each_transition_is_a_cox_model_of_the_rows_in_its_first_state():
    fit = sb.coxph(f"{EVENTS} ~ age + arm", DATA, **GIVEN)
    assert list(fit.cmap) == ["2:1", "1:2", "1:3", "2:3"]
    assert fit.cmap.to_numpy().tolist() == [[1, 3, 5, 7], [2, 4, 6, 8]]
    formula = 'Surv(start, stop, event == "dead") ~ age + arm'
    one = sb.coxph(formula, DATA[DATA.state == "ill"], ties="breslow", cluster="id")
    assert_allclose(fit.coefficients[["age_2:3", "armb_2:3"]], one.coefficients, rtol=1e-6)
    assert_allclose(fit.var[6:, 6:], one.var, rtol=1e-5)
    assert " States:  1= well, 2= ill, 3= dead" in repr(fit)


def test_a_list_of_formulas_joins_coefficients_and_baselines():
    rules = ['"well":"ill" ~ marker - age', "0:3 ~ arm / common + shared"]
    fit = sb.coxph([f"{EVENTS} ~ age", *rules], DATA, **GIVEN)
    assert fit.cmap.to_numpy().tolist() == [[1, 0, 3, 5], [0, 2, 0, 0], [0, 0, 4, 4], [0, 0, 0, 6]]
    names = ["age_2:1", "marker", "age_1:3", "armb", "age_2:3", "ph(2:3/1:3)"]
    assert (list(fit.coefficients.index), fit.smap.iloc[0].tolist()) == (names, [1, 2, 3, 3])
    formula = 'Surv(start, stop, event == "dead") ~ age:state + arm + I(state == "ill")'
    deaths = sb.coxph(formula, DATA, ties="breslow").coefficients.to_numpy()
    assert_allclose(fit.coefficients[["armb", "ph(2:3/1:3)"]], deaths[:2], rtol=1e-5)


def test_a_missing_value_costs_only_the_transitions_that_need_it():
    data = DATA.assign(marker=DATA.marker.mask((DATA.state == "ill") | (DATA.id < 5)))
    fit = sb.coxph([f"{EVENTS} ~ age", "1:2 ~ marker"], data, **GIVEN)
    whole = sb.coxph(f"{EVENTS} ~ age", DATA, **GIVEN)
    assert fit.n == len(DATA)
    assert fit.nevent < whole.nevent
    assert fit.coefficients["age_1:3"] == pytest.approx(whole.coefficients["age_1:3"])


def test_curves_have_an_axis_for_strata_rows_and_states():
    curves = sb.survfit(sb.coxph(f"{EVENTS} ~ age + strata(arm)", DATA, **GIVEN), PATIENTS)
    assert_allclose(curves.pstate.sum(axis=2), 1)
    one = curves["b", "Bo", "dead"]
    assert_allclose(one.pstate[:, 0, 0], curves.pstate[curves.strata["a"] :, 1, 2])
    table = curves.to_frame().query("strata == 'b' and curve == 'Bo' and state == 'dead'")
    assert_allclose(table.pstate, one.pstate.ravel())
    with pytest.raises(sb.InputError, match=r"fit\[strata, rows, states\]"):
        curves[0]


def test_the_exponential_of_small_and_large_hazards():
    rates = np.array([[-3, 1, 2], [4, -4.5, 0.5], [0, 0, 0]]) * np.c_[[1e-9, 0.02, 5]][..., None]
    assert_allclose(_exp(rates), [linalg.expm(each) for each in rates], rtol=1e-10, atol=1e-25)


@pytest.mark.parametrize(
    ("right", "rules", "options", "message"),
    [
        ("age", [], {"id": None}, "needs id="),
        ("1", [], {}, "needs a covariate"),
        ("age", [], {"ties": "exact"}, "ties='exact'"),
        ("age + offset(marker)", [], {}, r"offset\(\)"),
        ("age", [], {"istate": "arm"}, "change state with no event: subject"),
        ("age", [], {"init": [0]}, "init has 1 values"),
        ("age", ["1:4 ~ arm"], {}, "4 is no state"),
        ("age", ['1:"daed" ~ arm'], {}, "dead"),
        ("age", ["1 ~ arm"], {}, "must be transitions"),
        ("age", ["1:2 ~ arm / init(1)"], {}, "only common and shared"),
        ("age", ["1:3 ~ strata(arm)", "0:3 ~ 1 / common"], {}, "but not their strata"),
    ],
)
def test_bad_input_names_its_cause(right, rules, options, message):
    formula = f"{EVENTS} ~ {right}"
    with pytest.raises(sb.InputError, match=message):
        sb.coxph([formula, *rules] if rules else formula, DATA, **GIVEN | options)


def test_what_the_model_lacks_is_refused_by_name():
    fit = sb.coxph([f"{EVENTS} ~ age", "1:2 ~ strata(arm)"], DATA, **GIVEN)
    refused = {
        "need newdata": lambda: sb.survfit(fit),
        "'conf_int'": lambda: sb.survfit(fit, PATIENTS, conf_int=0.9),
        "only some transitions": lambda: sb.survfit(fit, PATIENTS),
        "predict": fit.predict,
        "anova": fit.anova,
        "dfbeta": lambda: fit.residuals("dfbeta"),
        "CoxPHMS|multi-state": lambda: sb.cox_zph(fit),
    }
    for message, attempt in refused.items():
        with pytest.raises(sb.InputError, match=message):
            attempt()


def test_a_dropped_event_amid_a_subjects_rows_leaves_r_a_way_to_check(r):
    data = DATA.sort_values(["id", "start"]).reset_index(drop=True)
    inner = data.id.duplicated() & data.id.duplicated(keep="last")
    row = data.index[inner & (data.state == "well") & (data.event == "ill")][0]
    data["z"] = data.age.mask(data.index == row)
    with sb.record() as log:
        fit = sb.coxph([f"{EVENTS} ~ age", '"well":0 ~ z - age'], data, **GIVEN)
        sb.survfit(fit, {"age": [60], "z": [60]})
    assert fit.n == len(data) - 1
    r.check(log, explained=True)


def test_dropped_rows_leave_the_others_their_strata(r):
    data = DATA.assign(z=DATA.age.mask(DATA.index % 17 == 3), half=DATA.index % 2)
    fit = sb.coxph([f"{EVENTS} ~ age + strata(half)", '"well":0 ~ z - age'], data, **GIVEN)
    assert len(fit.na_action)
    r.check(fit, explained=True)
