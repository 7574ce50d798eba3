from dataclasses import replace

import numpy as np
import pytest

import survbridge as sb
from tests.cases.cox import CASES
from tests.support import assert_follows_conventions

TESTS = ["chisq", "p", "printout", "to_frame: chisq", "to_frame: p"]
KIDNEY = "Surv(time, status) ~ age + disease"


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("lung", "Surv(time, status) ~ age + factor(ph.ecog) + strata(sex)", {}),
        ("lung", "Surv(time, status) ~ wt.loss + age:strata(sex) + strata(sex)", {}),
        ("ovarian", "Surv(futime, fustat) ~ age + ecog.ps", {"transform": "identity"}),
        ("aml", "Surv(time, status) ~ x", {"transform": "log", "global_": False}),
        ("colon", "Surv(time, status) ~ rx + nodes + cluster(id)", {"terms": False}),
        ("heart", "Surv(start, stop, event) ~ age + transplant", {"transform": "rank"}),
        ("rats", "Surv(time, status) ~ rx + sex", {}),
        ("mgus2", "Surv(futime, death) ~ ns(age, 3) + sex", {}),
        ("kidney", KIDNEY, {}),
    ],
)
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_agrees_with_r(r, name, formula, options, ties):
    r.check(sb.cox_zph(sb.coxph(formula, r.dataset(name), ties=ties), **options))


@pytest.mark.parametrize("seed", range(20))
def test_random_small_data_agree_with_r(r, seed):
    test = CASES["cox_zph"](np.random.default_rng(seed))
    curves = ["plot: curve", *(f"plot: Beta(t) for {name}: curve" for name in test.y)]
    faults = ["y", "smooth", *curves] * (test.strata is not None)
    r.check(test, explained=faults + TESTS * ("singledf" in test.call.arguments))


def test_singledf_does_not_depend_on_the_reference_level(r):
    first, second = (
        sb.cox_zph(sb.coxph(formula, r.dataset("kidney")), singledf=True)
        for formula in (KIDNEY, KIDNEY.replace("disease", "relevel(disease, 'PKD')"))
    )
    np.testing.assert_allclose(first.table, second.table, rtol=1e-7)
    r.check(first, explained=TESTS)
    assert not sb.validate(replace(first, table=first.table + np.array([1e-4, 0, 0]))).ok


def test_terms_can_be_picked(r):
    test = sb.cox_zph(sb.coxph(KIDNEY, r.dataset("kidney")))
    assert test["disease"].table.index.tolist() == test[1:].table.index.tolist() == ["disease"]
    r.check(test[1])
    assert_follows_conventions(test)


def test_a_function_transforms_the_times(r, remission):
    fit = sb.coxph("Surv(time, censor) ~ group", remission)
    test = sb.cox_zph(fit, transform=np.log)
    np.testing.assert_allclose(test.table, sb.cox_zph(fit, "log").table)
    assert "Python function" in r.check(test).sections[0].notes[0]


def test_rs_text_of_a_function_transforms_the_times(r, remission):
    fit = sb.coxph("Surv(time, censor) ~ group", remission)
    test = sb.cox_zph(fit, transform="function(t) log(t+20)")
    assert test.transform == "function(t) log(t + 20)"
    np.testing.assert_allclose(test.x, np.log(test.time + 20))
    assert not r.check(test).sections[0].notes


def test_the_plot_draws_rs_curves(r):
    theirs = r(f"""
        pdf(NULL); dev.control("enable")
        plot(cox.zph(coxph({KIDNEY}, kidney))[2], resid = FALSE)
        drawn <- lapply(recordPlot()[[1]], function(step) step[[2]])
        dev.off()
        lines <- Filter(function(s) s[[1]]$name == "C_plotXY" && s[[3]] == "l", drawn)
        sapply(lines, function(s) s[[2]]$y)
    """)
    panels = sb.cox_zph(sb.coxph(KIDNEY, r.dataset("kidney"))).plot()
    ours = np.column_stack([line.get_ydata() for line in panels[1].lines[-3:]])
    np.testing.assert_allclose(np.sort(ours), np.sort(theirs), rtol=1e-6)
    assert panels[1].get_ylabel() == "Beta(t) for disease"


def test_the_plot_takes_a_symbol_or_only_returns_its_curve(r):
    test = sb.cox_zph(sb.coxph("Surv(time, status) ~ age + sex", r.dataset("kidney")))
    plain, changed = (test["age"].plot(**look).lines[0] for look in ({}, {"pch": 3, "cex": 2}))
    assert (plain.get_marker(), changed.get_marker()) == ("o", "+")
    assert changed.get_markersize() == 2 * plain.get_markersize()
    curve = test.plot(var="age", plot=False)  # survival 3.8-11 gives these
    assert curve["y"][0] == pytest.approx([-0.0222992, 0.0344083, -0.0790067], abs=1e-7)
    assert len(test.plot(plot=False)) == 2


def test_the_plot_can_show_hazard_ratios(remission):
    fit = sb.coxph("Surv(time, censor) ~ group", remission)
    ax = sb.cox_zph(fit).plot(hr=True, resid=False, se=False, df=2)
    assert ax.get_yscale() == "log"
    assert ax.lines[0].get_ydata()[0] == pytest.approx(np.exp(fit.coefficients.iloc[0]))


def test_residuals_that_cannot_be_scaled_give_a_warning(r):
    fit = sb.coxph("Surv(time, status) ~ age * strata(sex) + wt.loss", r.dataset("lung"))
    with pytest.warns(sb.SurvbridgeWarning, match="not to be trusted"):
        r.check(sb.cox_zph(fit))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("Surv(time, censor) ~ 1", {}, "at least one estimated coefficient"),
        ("Surv(time - 1, censor) ~ group", {"transform": "log"}, "event time 0 is -inf"),
        ("Surv(time, time == 11) ~ group", {}, "two or more times"),
        ("Surv(time, censor) ~ group", {"transform": "sqrt"}, "transform must be one of"),
        ("Surv(time, censor) ~ group", {"transform": "log(t)"}, "transform must be a function"),
        ("Surv(time, censor) ~ group", {"transform": "function(t) t + k"}, "transform uses 'k'"),
        ("Surv(time, censor) ~ group", {"transform": "function(t) 1"}, "1 values for 42 times"),
    ],
)
def test_bad_input_names_its_cause(remission, formula, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.cox_zph(sb.coxph(formula, remission), **options)
