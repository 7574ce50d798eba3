from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import survbridge as sb
from survbridge.survival.aft import predict, residuals
from tests.cases.aft import CASES

REMISSION = "Surv(time, censor) ~ group"
COSMESIS = "Surv(left, right, type = 'interval2') ~ treatment"
# The quantities on which each of R's faults bears. All others must agree outright.
CENTRED = ["response", "deviance"]
BY_SCALE = ["dfbeta", "dfbetas", "ldcase", "ldresp", "ldshape", "matrix"]
SANDWICH = ["var", "standard errors", "z", "p", "confint"] + [
    f"predict {kind} se" for kind in ("response", "lp", "quantile", "uquantile", "newdata")
]
SANDWICH += [
    f"to_frame: {k}" for k in ("std_error", "statistic", "p_value", "conf_low", "conf_high")
]


def verdicts(fit):
    (section,) = sb.validate(fit, source="live", baselines=False).sections
    return {row.quantity: row.verdict for row in section.comparisons}


def by_products(fit):
    """Return the verdicts on what the broad check leaves out where R gets it wrong."""
    calls = {kind: partial(fit.residuals, kind) for kind in CENTRED + BY_SCALE}
    calls["terms"] = partial(fit.predict, type="terms", se_fit=True)
    calls["anova"] = fit.anova
    with sb.record() as log:
        for call in calls.values():
            call()
    sections = sb.validate(log, source="live", baselines=False).sections
    found = ({row.verdict for row in section.comparisons} - {"agrees"} for section in sections)
    return {name: "".join(rest) for name, rest in zip(calls, found, strict=True) if rest}


@pytest.mark.parametrize("dist", sb.survreg_distributions)
def test_every_distribution_agrees(r, dist):
    fit = sb.survreg("Surv(time, status) ~ age + factor(sex)", r.dataset("lung"), dist=dist)
    r.check(fit)
    assert by_products(fit) == dict.fromkeys(["terms"] + ["deviance"] * (dist == "t"), "explained")


def test_a_plain_fit_leads_with_its_estimates_errors_limits_and_tests(r):
    fit = sb.survreg("Surv(time, status) ~ age + ph.ecog", r.dataset("lung"))
    (section,) = r.check(fit).sections
    leading = {row.quantity for row in section.comparisons if row.leading}
    assert leading >= {"coefficients", "scale", "standard errors", "confint", "z", "p", "chi"}
    assert not any(name.startswith(("residuals", "predict")) for name in leading)
    assert by_products(fit) == {"terms": "explained", "anova": "explained"}


@pytest.mark.parametrize("kind", ["response", "lp", "quantile", "uquantile"])
def test_wrong_predictions_for_new_patients_are_caught(r, remission, monkeypatch, kind):
    fit, new = sb.survreg(REMISSION, remission), {"group": ["Treatment", "Control"]}
    right = predict.rows_to_predict
    swapped = {"group": new["group"][::-1]}
    with sb.record() as sound:
        fit.predict(new, type=kind)
    monkeypatch.setattr(
        predict, "rows_to_predict", lambda f, _, *a, **k: right(f, swapped, *a, **k)
    )
    with sb.record() as faulty:
        fit.predict(new, type=kind)
    assert sb.validate(sound, source="live").ok
    assert sb.validate(faulty, source="live").counts["disagrees"]


@pytest.mark.parametrize("inside", [False, True])
def test_a_surv_does_not_block_what_takes_it(r, remission, inside):
    make = partial(sb.Surv, remission.time, remission.censor)
    outside = make()
    with sb.record() as log:
        surv = make() if inside else outside
        sb.survreg(surv), surv[:3].to_frame()
    report = sb.validate(log, source="live", baselines=False)
    assert report.ok
    assert set(report.to_frame().verdict) == {"agrees"}


@pytest.mark.parametrize(
    ("name", "formula", "options", "explained"),
    [
        ("lung", "Surv(time, status) ~ 1", {}, []),
        ("lung", "Surv(time, status) ~ ph.ecog + strata(sex)", {"na_action": "exclude"}, []),
        ("lung", "Surv(time, status) ~ I(age * 1e-6) + I(sex * 1e9)", {}, []),
        ("lung", "Surv(time, status) ~ age", {"init": [6, 0, 0], "iter_max": 0}, []),
        ("lung", "Surv(time, status) ~ age + strata(inst)", {"subset": "inst %in% c(3, 12)"}, []),
        ("ovarian", "Surv(futime, fustat) ~ ecog.ps * rx", {"scale": 0.8}, []),
        ("ovarian", "Surv(futime, fustat) ~ age", {"dist": "t", "parms": {"df": 7}}, []),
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
    r.check(sb.survreg(formula, r.dataset(name), **options), explained=explained)


def test_r_gets_an_interval_from_zero_as_it_is_where_it_can(r, bcos):
    notes = sb.validate(sb.survreg(COSMESIS, bcos), baselines=False).sections[0].notes
    assert any("(0, t]" in note for note in notes) == r.has("survreg_refuses_zero")
    r.check(sb.survreg(COSMESIS, bcos, dist="loglogistic"), explained=[])


def test_new_rows_are_compared_where_a_term_depends_on_all_the_rows(r):
    fit = sb.survreg("Surv(time, status) ~ cut(age, 3)", r.dataset("lung"), subset="age < 78")
    (section,) = r.check(fit).sections
    assert "predict newdata" in [row.quantity for row in section.comparisons]


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "logistic", "t"])
def test_interval_censored_data_agree_except_where_r_is_wrong(r, bcos, dist, robust):
    fit = sb.survreg(COSMESIS, bcos, dist=dist, robust=robust)
    r.check(fit, explained=SANDWICH * robust)
    explained = ["terms", *BY_SCALE, *CENTRED * (dist in ("weibull", "t"))]
    assert by_products(fit) == dict.fromkeys(explained, "explained")


@pytest.mark.parametrize("seed", range(20))
def test_random_small_data_agree(r, seed):
    fit = CASES["survreg"](np.random.default_rng(seed))
    if fit.converged:
        r.check(fit, explained=True)
    else:
        assert "disagrees" not in verdicts(fit).values()


@pytest.mark.parametrize("seed", range(4))
def test_random_calls_of_methods_agree(r, seed):
    report = sb.validate(CASES["methods of survreg"](np.random.default_rng(seed)), baselines=False)
    assert report.counts["agrees"]
    assert not report.counts["disagrees"]


def test_a_missing_cluster_is_explained(r):
    fit = sb.survreg("Surv(time, status) ~ age", r.dataset("lung"), cluster="inst")
    report = r.check(fit, explained=True)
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
    moved = replace(fit, coefficients=fit.coefficients + np.array([0, 1e-4]))
    found = verdicts(moved) | by_products(moved)
    for name in ["coefficients", "predict lp", "confint", *CENTRED, *BY_SCALE]:
        assert found[name] == "disagrees", name


def test_a_fault_of_r_does_not_excuse_a_wrong_variance(r, bcos):
    fit = sb.survreg(COSMESIS, bcos, robust=True)
    moved = replace(fit, var=fit.var * (1 + 1e-4))
    found = verdicts(moved) | by_products(moved)
    assert {found[name] for name in [*SANDWICH, "terms"]} == {"disagrees"}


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


def test_a_plot_of_other_residuals_is_caught(r, remission, monkeypatch):
    fit, right = sb.survreg(REMISSION, remission), residuals.by_row
    monkeypatch.setattr(residuals, "by_row", lambda fit, _, rsigma: right(fit, "working", rsigma))
    with sb.record() as log:
        fit.plot()
    assert sb.validate(log, source="live").counts["disagrees"]


@pytest.mark.parametrize(
    ("right", "columns"),
    [
        ("strata(sex) * age", ["age", "age:strata(sex)sex=2"]),
        ("strata(sex) * old", ["oldTRUE", "oldFALSE:strata(sex)sex=2", "oldTRUE:strata(sex)sex=2"]),
    ],
)
def test_a_strata_term_is_no_margin_of_its_interactions(r, right, columns):
    data = sb.datasets.lung().assign(old=lambda rows: rows.age > 62)
    with sb.record() as log:
        fit = sb.survreg(f"Surv(time, status) ~ {right}", data)
    assert list(fit.coefficients.index[1:]) == columns
    r.check(log)
