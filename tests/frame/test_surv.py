import pickle

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.frame.model_frame import model_frame
from survbridge.frame.timefix import merge_near_ties

DATA = pd.DataFrame(
    {
        "a": [1, np.nan, 3, -np.inf, 0, 2, np.nan],
        "b": [2, 2, np.inf, 4, 3, 2, np.nan],
        "code": [3, 2, 0, 1, 3, 1, np.nan],
        "two": [1, 2, 2, 1, np.nan, 2, 1],
        "cause": pd.Categorical(list("cabcaab")),
        "near": [1, 1 + 1e-8, 1 + 2e-8, 1 + 1e-6, 1000, 1000 + 1e-6, 1000 + 1e-4],
    }
)
CALLS = [
    "Surv(b)", "Surv(b, two)", "Surv(b, two == 2)", "Surv(b, event = two - 1, type = 'left')",
    "Surv(a, b, type = 'interval2')", "Surv(a, b, code, type = 'interval')", "Surv(b, cause)",
    "Surv(a - 1, b, two)", "Surv(a - 1, b, cause)", "Surv(b, two, origin = 1)",
    "Surv(b, code, type = 'mstate')",
]  # fmt: skip


def response(text):
    frame = model_frame(f"{text} ~ 1", DATA)
    return frame.variables[frame.terms.response]


@pytest.mark.parametrize("text", CALLS)
def test_columns_and_type_equal_those_of_r(r, text):
    theirs = r(
        f"y <- na.omit(data.frame(y = with(d, {text})))$y; list(unclass(y), attr(y, 'type'))",
        d=DATA,
    )
    pd.testing.assert_frame_equal(response(text).to_frame(), theirs[0].reset_index(drop=True))
    assert response(text).type == theirs[1][0]


@pytest.mark.parametrize("text", CALLS)
def test_a_surv_stands_in_for_a_formula(text):
    frame = model_frame(pickle.loads(pickle.dumps(response(text))))
    pd.testing.assert_frame_equal(
        frame.variables[frame.terms.response].to_frame(), response(text).to_frame()
    )


def test_near_ties_merge_as_in_r(r):
    merged = merge_near_ties(sb.Surv(DATA.near)).time
    assert merged.tolist() == r("aeqSurv(Surv(x))[, 1]", x=DATA.near).tolist()


def test_prints_as_r_does():
    assert repr(sb.Surv(DATA.a, DATA.b, type="interval2")).split() == (
        "[ 1, 2] 2- 3+ 4- [ 0, 3] 2 NA".split()
    )
    assert repr(sb.Surv([1, 2], [2, 3], [0, 1])) == "(1,2+] (2,3]"


def test_left_beyond_right_is_refused():
    with pytest.raises(sb.InputError, match="in row 2: 5 > 4"):
        sb.Surv([1, 5], [2, 4], type="interval2")


def test_an_empty_counting_interval_is_missing_as_in_r():
    with pytest.warns(sb.SurvbridgeWarning, match=r"row 2: \(3, 3\]"):
        assert np.isnan(sb.Surv([0, 3], [1, 3], [1, 1]).start[1])


def test_cannot_be_changed_and_leaves_its_input_alone():
    time = np.array([1.0, 2.0])
    surv = sb.Surv(time)
    time[0] = 9
    assert surv.time[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        surv.time[0] = 9


@pytest.mark.parametrize(
    ("function", "terms"),
    [
        (sb.coxph, "age + survival::strata(sex) + survival::cluster(inst)"),
        (sb.survreg, "age + survival::strata(sex)"),
        (sb.survdiff, "ph.ecog + survival::strata(sex)"),
        (sb.survfit, "survival::strata(sex)"),
        (sb.concordance, "age + survival::strata(sex)"),
    ],
)
def test_the_package_may_be_named_in_a_formula(r, function, terms):
    lung, formula = r.dataset("lung"), f"survival::Surv(time, status) ~ {terms}"
    fit = function(formula, lung)
    plain = function(formula.replace("survival::", ""), lung)
    pd.testing.assert_frame_equal(fit.to_frame(), plain.to_frame())
    r.check(fit, explained=True)


def test_type_mstate_reads_codes_as_a_factor(r):
    data = {"t": [1, 2, 3, 4, 5, 6], "cause": [0, 1, 2, 1, 0, 2]}
    fit = sb.survfit("Surv(t, cause, type = 'mstate') ~ 1", data)
    np.testing.assert_array_equal(fit.pstate, sb.survfit("Surv(t, factor(cause)) ~ 1", data).pstate)
    r.check(fit, explained=True)
