from dataclasses import replace

import numpy as np
import pytest

import survbridge as sb
from tests.cases.aft import CASES

REMISSION = "Surv(time, censor) ~ group"
COSMESIS = "Surv(left, right, type = 'interval2') ~ treatment"
# The quantities on which each of R's faults bears. All others must agree outright.
TERMS = ["predict terms se"]
ANOVA = ["anova Df", "anova -2*LL", "anova Pr(>Chi)"]
CENTRED = ["residuals response", "residuals deviance"]
BY_SCALE = [
    f"residuals {k}" for k in ("dfbeta", "dfbetas", "ldcase", "ldresp", "ldshape", "matrix")
]
SANDWICH = ["var", "standard errors", "z", "p", "confint"] + [
    f"predict {kind} se" for kind in ("response", "lp", "quantile", "uquantile", "newdata")
]


def verdicts(fit):
    (section,) = sb.validate(fit, source="live", baselines=False).sections
    return {row.quantity: row.verdict for row in section.comparisons}


@pytest.mark.parametrize("dist", sb.survreg_distributions)
def test_every_distribution_agrees(r, dist):
    fit = sb.survreg("Surv(time, status) ~ age + factor(sex)", r.dataset("lung"), dist=dist)
    r.check(fit, explained=TERMS + ["residuals deviance"] * (dist == "t"))


@pytest.mark.parametrize(
    ("name", "formula", "options", "explained"),
    [
        ("lung", "Surv(time, status) ~ 1", {}, []),
        ("lung", "Surv(time, status) ~ ph.ecog + strata(sex)", {"na_action": "exclude"}, ANOVA),
        ("lung", "Surv(time, status) ~ I(age * 1e-6) + I(sex * 1e9)", {}, []),
        ("lung", "Surv(time, status) ~ age", {"init": [6, 0, 0], "iter_max": 0}, []),
        ("lung", "Surv(time, status) ~ age + strata(inst)", {"subset": "inst %in% c(3, 12)"}, []),
        ("ovarian", "Surv(futime, fustat) ~ ecog.ps * rx", {"scale": 0.8}, []),
        ("ovarian", "Surv(futime, fustat) ~ age", {"dist": "t", "parms": {"df": 7}}, CENTRED[1:]),
        ("aml", "Surv(time, status) ~ x", {"dist": "loglogistic", "robust": True}, []),
        ("aml", "Surv(time, status) ~ x", {"weights": "1 + time %% 3", "init": [3, 0]}, []),
        ("colon", "Surv(time, status) ~ rx + cluster(id) + strata(etype)", {}, []),
        ("heart", "Surv(stop - start, event) ~ poly(age, 2) + transplant", {"cluster": "id"}, []),
        ("rats", "Surv(time, status) ~ rx + cluster(litter)", {"subset": "sex == 'f'"}, []),
        ("mgus2", "Surv(futime, death) ~ ns(age, 3) + sex", {"dist": "lognormal"}, []),
        ("kidney", "Surv(time, status) ~ disease + offset(log(sex))", {}, ["predict newdata"]),
        ("kidney", "Surv(time, status) ~ sex", {"weights": "frail", "cluster": "id"}, SANDWICH),
        ("tobin", "Surv(durable, durable > 0, type = 'left') ~ age", {"dist": "gaussian"}, []),
    ],
)
def test_the_data_sets_of_r_agree(r, name, formula, options, explained):
    if explained is SANDWICH and not r.has("survreg_robust_unweighted"):
        explained = []
    r.check(sb.survreg(formula, r.dataset(name), **options), explained=TERMS + explained)


def test_r_gets_an_interval_from_zero_as_it_is_where_it_can(r, bcos):
    notes = sb.validate(sb.survreg(COSMESIS, bcos), baselines=False).sections[0].notes
    assert any("(0, t]" in note for note in notes) == r.has("survreg_refuses_zero")
    r.check(sb.survreg(COSMESIS, bcos, dist="loglogistic"), explained=TERMS + BY_SCALE)


def test_predictions_that_cannot_be_compared_get_a_note(r):
    fit = sb.survreg("Surv(time, status) ~ cut(age, 3)", r.dataset("lung"), subset="age < 78")
    (section,) = r.check(fit, explained=TERMS).sections
    assert any("new data were not compared" in note for note in section.notes)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "logistic", "t"])
def test_interval_censored_data_agree_except_where_r_is_wrong(r, bcos, dist, robust):
    explained = TERMS + BY_SCALE + CENTRED * (dist in ("weibull", "t")) + SANDWICH * robust
    r.check(sb.survreg(COSMESIS, bcos, dist=dist, robust=robust), explained=explained)


@pytest.mark.parametrize("seed", range(20))
def test_random_small_data_agree(r, seed):
    fit = CASES["survreg"](np.random.default_rng(seed))
    # R's anova needs an intercept.
    r.check(fit, explained=True, unchecked=ANOVA if fit.converged else True)


def test_a_missing_cluster_is_explained(r):
    fit = sb.survreg("Surv(time, status) ~ age", r.dataset("lung"), cluster="inst")
    report = r.check(fit, explained=True, unchecked=True)
    notes = {row.quantity: row.note for row in report.sections[0].comparisons}
    assert "a row has no cluster" in notes["residuals dfbeta"]


def test_a_singular_design_is_explained(r, remission):
    with pytest.warns(sb.SurvbridgeWarning, match="singular"):
        fit = sb.survreg(REMISSION + " + I(group == 'Control')", remission)
    found = verdicts(fit)
    assert found["coefficients"] == found["var"] == "agrees"
    assert found["AIC"] == found["predict newdata"] == "explained"


def test_beside_an_infinite_estimate_the_finite_ones_are_compared(r, remission):
    with pytest.warns(sb.ConvergenceWarning):
        fit = sb.survreg(REMISSION + " + late", remission.assign(late=remission.time > 30))
    found = verdicts(fit)
    assert found["finite estimates"] == found["highest loglik"] == "agrees"
    assert found["coefficients"] == "not checked"


def test_an_unfinished_search_is_not_passed(r, remission):
    with pytest.warns(sb.ConvergenceWarning):
        fit = sb.survreg(REMISSION, remission, iter_max=1)
    assert set(verdicts(fit).values()) == {"not checked"}


@pytest.mark.parametrize("interval", [False, True])
def test_a_coefficient_moved_by_1e_4_disagrees(r, remission, bcos, interval):
    fit = sb.survreg(COSMESIS, bcos, robust=True) if interval else sb.survreg(REMISSION, remission)
    found = verdicts(replace(fit, coefficients=fit.coefficients + np.array([0, 1e-4])))
    for name in ["coefficients", "predict lp", "confint", *CENTRED, *BY_SCALE]:
        assert found[name] == "disagrees", name


def test_a_fault_of_r_does_not_excuse_a_wrong_variance(r, bcos):
    fit = sb.survreg(COSMESIS, bcos, robust=True)
    found = verdicts(replace(fit, var=fit.var * (1 + 1e-4)))
    assert {found[name] for name in SANDWICH + TERMS} == {"disagrees"}


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (REMISSION, {}),
        ("Surv(time, censor) ~ 1", {"weights": "1 + time %% 2"}),
        ("Surv(time, censor, type = 'left') ~ group", {}),
        (COSMESIS, {}),
    ],
)
def test_lifelines_agrees_on_weibull_fits(r, remission, bcos, formula, options):
    pytest.importorskip("lifelines")
    fit = sb.survreg(formula, bcos if formula == COSMESIS else remission, **options)
    (section,) = r.check(fit, explained=True, baselines=True).sections
    assert [row.verdict for row in section.comparisons if row.reference == "lifelines"] == [
        "agrees"
    ] * 3


def test_the_overlay_has_a_curve_of_r_for_each_stratum(r, remission):
    fit = sb.survreg(REMISSION + " + strata(group)", remission)
    (plot,) = r.check(fit, explained=TERMS).sections[0].plots
    assert [curve["label"] for curve in plot.curves] == ["Control", "Treatment"]
    for curve in plot.curves:
        np.testing.assert_allclose(curve["ours"], curve["reference"], rtol=1e-6)
