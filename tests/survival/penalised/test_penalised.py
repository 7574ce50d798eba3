"""Penalised fits against hand calculations, and what they refuse."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import survbridge as sb
from survbridge.survival.penalised import tables
from tests.analyses import trial
from tests.cases.penalised import frailty, pspline
from tests.support import assert_follows_conventions

TRIAL = trial().dropna()
LEFT = "Surv(time, status) ~ "
# The first of two subjects dies: the partial likelihood is 1 / (1 + exp(-b)), for a gap b in eta.
PAIR = pd.DataFrame({"time": [1, 2], "status": [1, 0], "x": [1, 0], "g": ["a", "b"]})


def root(function):
    return optimize.brentq(function, 0, 5, xtol=1e-14)


def test_a_ridge_by_hand():
    fit = sb.coxph(LEFT + "ridge(x, theta = 2, scale = FALSE)", PAIR)
    b = root(lambda b: special.expit(-b) - 2 * b)
    information = special.expit(b) * special.expit(-b)
    assert fit.coefficients.to_dict() == pytest.approx({"ridge(x)": b})
    assert fit.var[0, 0] == pytest.approx(1 / (information + 2))
    assert fit.var2[0, 0] == pytest.approx(information / (information + 2) ** 2)
    assert fit.df[0] == pytest.approx(information / (information + 2))
    assert fit.loglik == pytest.approx(np.log([0.5, special.expit(b)]))
    assert fit.penalty[1] == pytest.approx(b**2)
    # The variance of x is 1/2, so in standard units the same penalty has twice the theta.
    assert sb.coxph(LEFT + "ridge(x, theta = 4)", PAIR).coefficients.iloc[0] == pytest.approx(b)


def test_a_gaussian_frailty_by_hand():
    """The effects are u and -u, at a cost of u^2 / theta."""
    u = root(lambda u: special.expit(-2 * u) - u / 0.5)
    dense = sb.coxph(LEFT + "frailty.gaussian(g, theta = 0.5)", PAIR)
    assert dense.coefficients.to_dict() == pytest.approx({"gauss:a": u, "gauss:b": -u})
    assert dense.loglik[0] == pytest.approx(np.log(0.5))
    sparse = sb.coxph(LEFT + "frailty.gaussian(g, theta = 0.5, sparse = TRUE)", PAIR, eps=1e-14)
    information = special.expit(2 * u) * special.expit(-2 * u)
    assert sparse.frail.to_dict() == pytest.approx({"a": u, "b": -u})
    assert list(sparse.fvar) == pytest.approx([1 / (information + 2)] * 2)


def test_a_gamma_frailty_by_hand():
    """With theta = 1 the frailties 1 + s and 1 - s maximise log((1 + s) / 2) + log(1 - s^2)."""
    fit = sb.coxph(LEFT + "frailty(g, theta = 1)", PAIR)
    assert list(np.exp(fit.coefficients)) == pytest.approx([4 / 3, 2 / 3])
    # A jump h in the hazard has the marginal likelihood h / (1 + h)^3, at most 4/27. The partial
    # likelihood leaves out a factor of 1 / e for each event.
    assert fit.history["frailty(g, theta = 1)"]["c.loglik"] == pytest.approx(np.log(4 / 27) + 1)


@pytest.mark.parametrize("model", [sb.coxph, sb.survreg])
def test_a_stiff_spline_is_a_line(model):
    line, stiff = (model(LEFT + term, TRIAL) for term in ("age", "pspline(age, theta = 0.9999999)"))
    assert stiff.linear_predictors == pytest.approx(line.linear_predictors, abs=1e-4)
    assert stiff.AIC() == pytest.approx(line.AIC(), abs=0.01)


def test_a_spline_reaches_its_df_and_is_linear_beyond_its_boundary():
    fit = sb.coxph(LEFT + "pspline(age, df = 3, eps = 1e-6)", TRIAL, outer_max=20)
    assert fit.df[0] == pytest.approx(3, abs=1e-6)
    beyond = fit.predict({"age": [100, 110, 120]})
    assert np.diff(beyond, 2) == pytest.approx(0, abs=1e-10)
    again = sb.coxph(LEFT + f"pspline(age, theta = {fit.theta.iloc[0]}, nterm = 8)", TRIAL)
    assert list(again.coefficients) == pytest.approx(list(fit.coefficients))


def test_whole_weights_are_repeated_rows():
    """R's penalised likelihood has weights wrong for (start, stop] rows, so it is no judge here."""
    data = TRIAL.assign(start=TRIAL.time // 3)
    formula = "Surv(start, time, status) ~ sex + "
    plain = sb.coxph(formula + "age", data, weights="weight")
    free = sb.coxph(formula + "ridge(age, theta = 0)", data, weights="weight")
    assert list(free.coefficients) == pytest.approx(list(plain.coefficients))
    formula += "pspline(age, theta = 0.8)"
    weighted = sb.coxph(formula, data, weights="weight", ties="breslow")
    repeated = sb.coxph(formula, data.loc[data.index.repeat(data.weight)], ties="breslow")
    assert weighted.var == pytest.approx(repeated.var)


def test_ten_thousand_groups_need_no_matrix_of_them():
    rng = np.random.default_rng(1)
    group, x = np.arange(20_000) // 2, rng.normal(size=20_000)
    time = rng.exponential(size=20_000) / rng.gamma(2, 0.5, 10_000)[group] / np.exp(0.5 * x)
    data = pd.DataFrame({"time": time, "status": 1, "x": x, "group": group})
    tracemalloc.start()
    fit = sb.coxph(LEFT + "x + frailty(group, theta = 0.5)", data, iter_max=50)
    repr(fit.summary()), fit.predict(type="terms", se_fit=True), fit.residuals("dfbeta")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # a matrix of groups by groups would take 800 MB
    assert fit.coefficients["x"] == pytest.approx(0.5, abs=0.04)


def test_a_search_that_runs_out_of_steps_says_so():
    with pytest.warns(
        sb.ConvergenceWarning, match=r"theta of pspline\(age\) did not converge in 1"
    ):
        fit = sb.coxph(LEFT + "pspline(age)", TRIAL, control={"outer.max": 1})
    assert not fit.converged
    assert "did not converge" in repr(fit)
    assert "did not converge" in repr(fit.summary())


def test_an_infinite_or_redundant_coefficient_is_named():
    data = TRIAL.assign(spared=(TRIAL.status == 0) & (TRIAL.age > 60), twice=2 * TRIAL.site)
    with pytest.warns(sb.ConvergenceWarning, match="sparedTRUE.* may be infinite"):
        assert not sb.coxph(LEFT + "spared + pspline(age)", data).converged
    with pytest.warns(sb.SurvbridgeWarning, match="singular: 'twice'"):
        fit = sb.coxph(LEFT + "site + twice + pspline(age)", data)
    assert fit.df[1] == 0
    assert fit.AIC() == pytest.approx(sb.coxph(LEFT + "site + pspline(age)", data).AIC())


@pytest.mark.parametrize(
    ("terms", "options", "message"),
    [
        ("frailty(sex)", {"subset": "sex == 'male'"}, r"frailty\(sex\) has only one group"),
        ("frailty(site * 0)", {}, r"frailty\(site \* 0\) has only one group"),
        ("frailty(arm, df = 3)", {}, "has 3 groups"),
        ("frailty(arm) + frailty(site)", {}, "one frailty"),
        ("frailty(site, theta = 1, df = 2)", {}, "theta or df"),
        ("frailty(site, method = 'reml')", {}, "method"),
        ("frailty(site, dist = 't')", {}, "t frailty"),
        ("frailty.t(site)", {}, "frailty.gaussian"),
        ("frailty(site)", {"weights": "weight"}, "weights are not supported with frailty"),
        ("frailty(site) + cluster(site)", {}, "cluster"),
        ("strata(frailty(site))", {}, "inside another expression"),
        ("pspline(age)", {"robust": True}, "robust"),
        ("pspline(age)", {"ties": "exact"}, "exact"),
        ("pspline(age)", {"init": [0] * 12}, "init"),
        ("pspline(age)", {"subset": "status == 0"}, "No row has an event"),
        ("pspline(age) * sex", {}, "interaction"),
        ("age + pspline(age)", {}, "its own linear part"),
        ("pspline(sex)", {}, "must be numeric"),
        ("pspline(age, df = 1)", {}, "df must be above 1"),
        ("pspline(age, theta = 1)", {}, "between 0 and 1"),
        ("pspline(age, df = 5, nterm = 4)", {}, "nterm is too small"),
        ("pspline(age, combine = 1:3)", {}, "combine needs 12 values"),
        ("pspline(age, intercept = TRUE)", {}, "intercept"),
        ("ridge(age, site, df = 2)", {}, "between 0 and 2"),
        ("ridge(age, site * 0)", {}, "must vary"),
        ("ridge()", {}, "columns of one length"),
    ],
)
def test_a_bad_model_is_refused_by_name(terms, options, message):
    with pytest.raises(sb.SurvbridgeError, match=message):
        sb.coxph(LEFT + terms, TRIAL, **options)


def test_what_a_frailty_cannot_give_is_refused_by_name():
    fit = sb.coxph(LEFT + "age + frailty(site, theta = 0.3)", TRIAL)
    for call in (
        lambda: sb.survfit(fit),
        lambda: sb.basehaz(fit, centered=False),
        lambda: sb.cox_zph(fit),
        lambda: fit.predict(TRIAL, type="expected"),
        lambda: sb.termplot(fit, terms=1),
        lambda: sb.survreg(LEFT + "frailty(site)", TRIAL),
        lambda: sb.survfit(LEFT + "frailty(site)", TRIAL),
    ):
        with pytest.raises(sb.SurvbridgeError, match=r"frailty\(site"):
            call()
    assert list(fit.predict({"age": [fit.means["age"]]})) == [0]  # a new subject has no effect


def test_the_results_follow_the_conventions():
    for model, term in ((sb.coxph, "frailty(site, df = 3)"), (sb.survreg, "pspline(age)")):
        fit = model(LEFT + "sex + " + term, TRIAL)
        assert_follows_conventions(fit)
        assert_follows_conventions(fit.summary())


def test_a_search_for_df_survives_the_moves_of_another_term():
    """R stops with an error on these data."""
    with warnings.catch_warnings(action="ignore"):
        case = pspline(np.random.default_rng(14_200_015))
    fit = case if hasattr(case, "df") else case._steps[0].value
    assert fit.df[-1] == pytest.approx(2, abs=0.1)


def test_the_printed_p_of_a_parametric_fit_is_that_of_the_unrounded_df():
    # On 1.8049 df it is 2.51e-06, and on 1.80 it is 2.49e-06.
    test = tables.likelihood_ratio(np.array([0, special.chdtri(1.8049, 2.51e-6) / 2]), 1.8049)
    assert tables.format_ratio(test, cox=False).endswith("on 1.8 df, p=3e-06")
    assert tables.format_ratio(test).endswith("on 1.8 df, p=2e-06")


def test_r_is_led_past_its_miss_at_a_theta_of_0(r):
    with warnings.catch_warnings(action="ignore"):
        case = frailty(np.random.default_rng(70_000_043))
    report = r.check(case, explained=True)
    notes = [row.note for section in report.sections for row in section.comparisons]
    assert any("At theta = 0" in note for note in notes)
