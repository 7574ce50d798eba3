from fractions import Fraction as F

import numpy as np
import pytest

import survbridge as sb
from tests.cases.log_rank import CASES
from tests.support import assert_follows_conventions


def test_hand_worked_log_rank():
    # Events at 1 (6 at risk, 3 in a), 2 (5 at risk, 2 in a; two tied) and 5 (1 at risk, in b).
    data = {
        "time": [2, 5, 1, 2, np.nan, 4, 3],
        "status": [1, 1, 1, 1, 1, 0, 0],
        "arm": list("abababa"),
    }
    test = sb.survdiff("Surv(time, status) ~ arm", data)
    expected = F(3, 6) + 2 * F(2, 5)
    variance = F(3, 6) * F(3, 6) + 2 * F(3, 4) * F(2, 5) * F(3, 5)
    assert test.obs.tolist() == [2, 2]
    assert test.exp[0] == pytest.approx(float(expected), rel=1e-14)
    assert test.var[0, 0] == pytest.approx(float(variance), rel=1e-14)
    assert test.chisq == pytest.approx(float((2 - expected) ** 2 / variance), rel=1e-14)
    assert "n=6, 1 observation deleted due to missingness." in repr(test)


def test_hand_worked_peto_weights():
    data = {"time": [1, 2, 3, 4], "status": [1, 1, 1, 1], "arm": list("abab")}
    test = sb.survdiff("Surv(time, status) ~ arm", data, rho=1)
    assert test.obs == pytest.approx([1 + 1 / 2, 3 / 4 + 1 / 4])
    assert test.exp[0] == pytest.approx(1 / 2 + 3 / 4 * 1 / 3 + 1 / 2 * 1 / 2)


def test_prints_as_r_does(remission):
    test = sb.survdiff("Surv(time, censor) ~ group", remission)
    assert "group=Control   21       21     10.7      9.77      16.8" in repr(test)
    assert "Chisq= 16.8  on 1 degrees of freedom, p= 4e-05" in repr(test)
    assert_follows_conventions(test)


@pytest.mark.parametrize("rho", [0, 1, -0.5])
@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("lung", "Surv(time, status) ~ sex", {"subset": "meal.cal > 500"}),
        ("lung", "Surv(time, status) ~ pat.karno + strata(inst)", {}),
        ("aml", "Surv(time, status) ~ x", {}),
        ("ovarian", "Surv(futime, fustat) ~ rx + resid.ds", {}),
        ("ovarian", "Surv(futime, fustat) ~ offset(exp(-futime / 1500))", {}),
        ("colon", "Surv(time, status) ~ sex + rx + strata(etype) + strata(obstruct)", {}),
        ("rats", "Surv(time, status) ~ rx + strata(litter)", {}),
        ("kidney", "Surv(time, status) ~ disease + strata(sex)", {}),
        ("mgus2", "Surv(futime, death) ~ cut(hgb, c(0, 12, 14, 20))", {"na_action": "exclude"}),
    ],
)
def test_agrees_with_r(r, name, formula, options, rho):
    r.check(sb.survdiff(formula, r.dataset(name), rho=rho, **options))


@pytest.mark.parametrize("seed", range(25))
def test_random_small_data_agree_with_r(r, seed):
    r.check(CASES["survdiff"](np.random.default_rng(seed)))


def test_groups_never_at_risk_together_lose_a_degree_of_freedom():
    data = {"t": [1, 2, 1, 2], "d": [1, 1, 1, 1], "g": list("abcd"), "s": [1, 1, 2, 2]}
    with pytest.warns(sb.SurvbridgeWarning, match="2 degrees of freedom"):
        test = sb.survdiff("Surv(t, d) ~ g + strata(s)", data)
    assert test.chisq == pytest.approx(2)  # each stratum gives (1/2)^2 / (1/4)


def test_no_events_gives_no_p_value():
    with pytest.warns(sb.SurvbridgeWarning, match="no p-value"):
        test = sb.survdiff("Surv(t, d) ~ g", {"t": [1, 2], "d": [0, 0], "g": [1, 2]})
    assert np.isnan(test.pvalue)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("Surv(time, censor) ~ 1", {}, "two or more groups"),
        ("Surv(time, censor) ~ group", {"subset": "group == 'Control'"}, "two or more groups"),
        ("Surv(time - 1, time, censor) ~ group", {}, "type 'counting'"),
        ("Surv(time, censor) ~ group + cluster(time)", {}, "cluster"),
        ("Surv(time / 0, censor) ~ group", {}, "row 1 has inf"),
        ("Surv(time, censor) ~ group", {"weights": "time"}, "argument 'weights'"),
        ("time ~ group", {}, "must be Surv"),
    ],
)
def test_bad_input_names_its_cause(remission, formula, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.survdiff(formula, remission, **options)
