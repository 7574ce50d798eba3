from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from tests.cases.cox import CASES
from tests.support import assert_follows_conventions

ROBUST_SCORE = ("rscore", "robust score p", "summary: robscore")  # R leaves out the offset
REMISSION = "Surv(time, censor) ~ group"
HEART = "Surv(start, stop, event) ~ "


def check_what_r_gets_wrong(r, fit):
    """Ask for the results that ``validate(fit)`` passes over, since R has faults in them."""
    if not len(fit.coefficients):
        return
    with sb.record() as log:
        fit.predict(type="risk", se_fit=True)
    r.check(log, explained=["se.fit"])
    with sb.record() as log:
        fit.predict(type="expected", se_fit=True)
    r.check(log, explained=["se.fit"] * (fit.y.type == "counting"))
    if fit.naive_var is None:
        dropped = fit.offset is not None and r.has("cox_anova_drops_offset")
        faulty = dropped or fit.weights is not None or "init" in fit.call.arguments
        faulty = faulty or fit.coefficients.isna().any()
        r.check(fit.anova(), explained=bool(faulty) or ())


@pytest.mark.parametrize("ties", ["efron", "breslow", "exact"])
@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("lung", "Surv(time, status) ~ age + factor(ph.ecog) + strata(sex)"),
        ("ovarian", "Surv(futime, fustat) ~ age + rx * resid.ds"),
        ("aml", "Surv(time, status) ~ x"),
        ("aml", "Surv(time, status) ~ strata(x)"),
        ("heart", HEART + "age + transplant"),
        ("rats", "Surv(time, status) ~ rx + strata(litter)"),
        ("kidney", "Surv(time, status) ~ disease + sex + offset(age / 100)"),
    ],
)
def test_agrees_with_r(r, name, formula, ties):
    fit = sb.coxph(formula, r.dataset(name), ties=ties)
    r.check(fit)
    check_what_r_gets_wrong(r, fit)


@pytest.mark.parametrize(
    ("name", "formula", "options", "faults"),
    [
        ("colon", "Surv(time, status) ~ rx + nodes + strata(etype)", {"cluster": "id"}, ()),
        ("rats", "Surv(time, status) ~ rx + sex + cluster(litter)", {}, ()),
        ("kidney", "Surv(time, status) ~ age + sex", {"id": "id"}, ()),
        ("kidney", "Surv(time, status) ~ sex + offset(age / 50)", {"robust": True}, ROBUST_SCORE),
        ("mgus2", "Surv(futime, death) ~ ns(age, 3) + sex + hgb", {"na_action": "exclude"}, ()),
        ("heart", HEART + "(age + surgery) * transplant", {"cluster": "id"}, ()),
        ("heart", HEART + "age + year", {"weights": "surgery + 0.5"}, ()),
        ("lung", "Surv(time, status) ~ age + ph.karno", {"weights": "sex"}, ()),
        ("lung", "Surv(time, status) ~ age * strata(sex)", {"subset": "wt.loss > 0"}, ()),
        ("lung", "Surv(time, status) ~ age", {"init": 0.1, "iter_max": 0}, ()),
        ("lung", "Surv(time, status) ~ sex", {"nocenter": [1, 2], "control": {"eps": 1e-12}}, ()),
        ("lung", "Surv(time + age / 1e12, status) ~ sex", {"timefix": False}, ()),
    ],
)
def test_options_agree_with_r(r, name, formula, options, faults):
    fit = sb.coxph(formula, r.dataset(name), **options)
    r.check(fit, explained=faults)
    check_what_r_gets_wrong(r, fit)


@pytest.mark.parametrize("seed", range(30))
def test_random_small_data_agree_with_r(r, seed):
    fit = CASES["coxph"](np.random.default_rng(seed))
    r.check(fit, explained=ROBUST_SCORE)
    check_what_r_gets_wrong(r, fit)


@pytest.mark.parametrize("seed", range(10))
def test_random_calls_of_methods_agree_with_r(r, seed):
    r.check(CASES["methods of coxph"](np.random.default_rng(seed)), explained=True)


def verdicts(fit):
    return {row.quantity: row.verdict for row in sb.validate(fit).sections[0].comparisons}


def test_a_moved_estimate_disagrees_even_where_r_has_a_known_fault(r):
    fit = sb.coxph(HEART + "age + offset(year / 9)", r.dataset("heart"), cluster="id")
    moved = replace(fit, coefficients=fit.coefficients + 1e-4, rscore=fit.rscore + 1e-4)
    for model, verdict in [(fit, "explained"), (moved, "disagrees")]:
        errors = [model.predict(type=kind, se_fit=True) for kind in ("risk", "expected")]
        assert {verdicts(model)["rscore"], *(verdicts(e)["se.fit"] for e in errors)} == {verdict}
    assert verdicts(moved)["coefficients"] == "disagrees"


def test_the_report_lays_rs_baseline_hazard_over_ours(r, remission):
    (plot,) = sb.validate(sb.coxph(REMISSION, remission)).sections[0].plots

    def steps(side):
        time, hazard = np.array(plot.curves[0][side])
        rises = np.flatnonzero(np.diff(hazard) > 1e-9) + 1
        return np.array([time[rises], hazard[rises]])

    assert steps("ours").shape == (2, remission.time[remission.censor == 1].nunique())
    assert steps("ours") == pytest.approx(steps("reference"))


def test_prints_as_r_does(r):
    fit = sb.coxph("Surv(time, status) ~ rx + sex", r.dataset("rats"), cluster="litter")
    code = """f <- coxph(Surv(time, status) ~ rx + sex, rats, cluster = litter)
        gsub("[\u2018\u2019]", "'", capture.output(print(if (long) summary(f) else f)))"""
    for long, ours in [(False, fit), (True, fit.summary())]:
        theirs = [line.rstrip() for line in r(code, long=long)]
        assert repr(ours).split("\n\n", 1)[1] == "\n".join(theirs).split("\n\n", 1)[1].rstrip()


def test_results_follow_the_conventions(remission):
    fit, null = sb.coxph(REMISSION, remission), sb.coxph("Surv(time, censor) ~ 1", remission)
    for result in (fit, fit.summary(), null, null.summary(), fit.anova(), fit.predict(se_fit=True)):
        assert_follows_conventions(result)
    assert "Null model" in repr(null)


def test_concordance_is_computed_on_first_use(remission):
    fit = sb.coxph(REMISSION, remission)
    assert "concordance" not in vars(fit)
    assert fit.concordance["concordance"] == sb.concordance(fit).concordance


def test_summary_scales_the_coefficients(r):
    summary = sb.coxph("Surv(time, status) ~ age", r.dataset("lung")).summary(0.9, scale=10)
    theirs = r("summary(coxph(Surv(time, status) ~ age, lung), conf.int = 0.9, scale = 10)[-1]")
    pd.testing.assert_frame_equal(summary.conf_int, theirs["conf.int"], check_index_type=False)
    assert summary.rsq.tolist() == pytest.approx(theirs["rsq"].tolist())


def test_the_reference_level_is_the_first_and_relevel_changes_it(remission):
    fit = sb.coxph(REMISSION, remission)
    turned = remission.assign(group=pd.Categorical(remission.group, ["Treatment", "Control"]))
    assert fit.means.to_dict() == {"groupTreatment": 0}
    assert sb.coxph(REMISSION, turned).coefficients["groupControl"] == pytest.approx(1.572125)
    relevelled = sb.coxph("Surv(time, censor) ~ relevel(factor(group), 'Treatment')", remission)
    assert relevelled.coefficients.iloc[0] == pytest.approx(-fit.coefficients.iloc[0])
    control = sb.survfit(fit, {"group": ["Control"]})
    assert sb.basehaz(fit)["hazard"].to_numpy() == pytest.approx(control.cumhaz)


def test_anova_of_nested_fits_agrees_with_r(r):
    formulas = [f"Surv(time, status) ~ {terms}" for terms in ("1", "age", "age + disease")]
    first, *others = (sb.coxph(formula, r.dataset("kidney")) for formula in formulas)
    theirs = r("anova(" + ", ".join(f"coxph({formula}, kidney)" for formula in formulas) + ")")
    assert list(first.anova(*others).table) == list(theirs)
    np.testing.assert_allclose(first.anova(*others).table, theirs, rtol=1e-7)


def test_anova_refuses_what_cannot_be_compared(remission):
    fit = sb.coxph(REMISSION, remission)
    others = {
        "robust variance": sb.coxph(REMISSION, remission, robust=True),
        "different strata": sb.coxph("Surv(time, censor) ~ strata(group)", remission),
        "method for ties": sb.coxph(REMISSION, remission, ties="breslow"),
        "same rows": sb.coxph(REMISSION, remission[1:]),
    }
    for message, other in others.items():
        with pytest.raises(sb.InputError, match=message):
            fit.anova(other)


def test_a_group_without_events_has_an_infinite_coefficient(r):
    lung = r.dataset("lung").assign(spared=lambda d: (d.status == 1) & (d.age < 60))
    with pytest.warns(sb.ConvergenceWarning, match="estimate of 'sparedTRUE' may be infinite"):
        fit = sb.coxph("Surv(time, status) ~ age + spared", lung)
    assert not fit.converged
    assert "'sparedTRUE' may be infinite" in repr(fit)
    assert "'sparedTRUE' may be infinite" in repr(fit.summary())
    r.check_unfinished(fit)


def test_an_infinite_coefficient_reached_in_one_step_is_not_significant():
    data = {"time": np.arange(1, 201), "status": np.ones(200), "first": np.arange(200) == 0}
    with pytest.warns(sb.ConvergenceWarning, match="'firstTRUE' may be infinite"):
        fit = sb.coxph("Surv(time, status) ~ first", data)
    assert fit.to_frame()["p_value"][0] > 0.99


@pytest.mark.parametrize(
    ("terms", "name"),
    [("age + I(2 * age) + sex", r"I\(2 \* age\)"), ("age + sex + strata(sex)", "sex")],
)
def test_a_singular_design_names_the_term(r, terms, name):
    formula, lung = f"Surv(time, status) ~ {terms}", r.dataset("lung")
    with pytest.warns(sb.SurvbridgeWarning, match=f"singular: '{name}'"):
        fit = sb.coxph(formula, lung)
    r.check(fit)
    check_what_r_gets_wrong(r, fit)
    with pytest.raises(sb.InputError, match=f"singular in '{name}'"):
        sb.coxph(formula, lung, singular_ok=False)


def test_a_covariate_that_only_follows_the_clock_is_singular():
    data = {"start": [0, 0, 1, 1], "stop": [1, 1, 2, 2], "status": [1, 0, 1, 0]}
    with pytest.warns(sb.SurvbridgeWarning, match="singular: 'I"):
        fit = sb.coxph("Surv(start, stop, status) ~ I(start / 3 + 0.1)", data)
    assert fit.coefficients.isna().all()


def test_a_fit_that_stops_short_says_so(remission):
    with pytest.warns(sb.ConvergenceWarning, match="1 iterations, with 'groupTreatment'"):
        fit = sb.coxph(REMISSION, remission, iter_max=1)
    assert not fit.converged
    assert "did not converge" in repr(fit)


def test_searches_that_stop_apart_are_not_checked(r):
    # Here the first step overshoots, and the two programs shorten it differently.
    lung = r.dataset("lung")
    with pytest.warns(sb.ConvergenceWarning):
        fit = sb.coxph("Surv(time, status) ~ age + sex", lung, init=[0.5, 3], iter_max=2)
    found = verdicts(fit)
    assert (found["coefficients"], found["n"]) == ("not checked", "agrees")
    assert verdicts(replace(fit, score=fit.score + 1))["score"] == "disagrees"
    for result in (fit, sb.cox_zph(fit), sb.survfit(fit), sb.concordance(fit)):
        report = sb.validate(result)
        assert not report.counts["disagrees"]
        assert any("did not converge" in note for note in report.sections[0].notes)


def test_the_offset_can_be_had_as_given():
    data = {"t": range(1, 7), "s": [0, 1, 1, 0, 1, 1], "x": [1, 0, 1, 0, 0, 1]}
    data["o"] = [1, 2, 1, 3, 2, 1]
    fit = sb.coxph("Surv(t, s) ~ x + offset(o)", data)
    # The first are survival 3.5-3's values, and the second 3.8-11's.
    centred = [fit.linear_predictors, fit.fitted(), fit.predict()]
    raw = [fit.linear_predictors_raw_offset, fit.fitted(raw_offset=True)]
    raw.append(fit.predict(data, raw_offset=True))
    assert [values[0] for values in centred] == pytest.approx([0.112468] * 3, abs=1e-6)
    assert [values[0] for values in raw] == pytest.approx([1.779134] * 3, abs=1e-6)
    assert fit.offset[0] == pytest.approx(-2 / 3)


def test_a_fit_with_an_id_counts_its_subjects(r):
    heart = r.dataset("heart")
    fit = sb.coxph(HEART + "age", heart, id="id")
    assert (fit.n_id, sb.coxph(HEART + "age", heart).n_id) == (103, None)
    assert verdicts(fit).get("n.id") == ("agrees" if r.has("cox_n_id") else None)


def test_polynomial_contrasts_do_not_pass_for_ratios_between_groups(remission):
    sizes = pd.Categorical.from_codes(remission.index % 3, ["S", "M", "L"], ordered=True)
    data = remission.assign(g=sizes)
    fit, other = (f("Surv(time, censor) ~ g + group", data) for f in (sb.coxph, sb.survreg))
    for result in (fit, fit.summary(), other, other.summary()):
        assert "g is ordered, so it gets polynomial contrasts: g.L is a linear trend" in repr(
            result
        )
    assert ["trend" in text.get_text() for text in fit.plot().get_yticklabels()] == [1, 1, 0, 0]
    advised = sb.coxph("Surv(time, censor) ~ factor(g, ordered = FALSE)", data)
    assert advised.coefficients.index[0].endswith("M")
    assert "trend" not in repr(advised)


@pytest.mark.parametrize("fitter", [sb.coxph, sb.survreg])
def test_likely_mistakes_get_a_warning_or_a_hint(remission, fitter):
    data = remission.assign(x=remission.index % 5, g=pd.cut(remission.index % 5, 3))
    with pytest.warns(sb.SurvbridgeWarning, match="both the left and right"):
        fitter("Surv(time, censor) ~ x + x:time", data)
    with pytest.warns(sb.SurvbridgeWarning, match="polynomial contrasts"):
        fitter("Surv(time, censor) ~ g", data)
    data["censor"] = pd.Categorical.from_codes(data.censor, ["alive", "dead"])
    with pytest.raises(sb.UnsupportedError, match='status == "dead"'):
        fitter(REMISSION, data)


@pytest.mark.parametrize("fitter", [sb.coxph, sb.survreg, sb.concordance])
def test_strata_with_the_packages_prefix_are_strata_for_every_release(r, fitter):
    formula, kidney = "Surv(time, status) ~ age + {}strata(sex)", r.dataset("kidney")
    prefixed, plain = (fitter(formula.format(prefix), kidney) for prefix in ("survival::", ""))
    np.testing.assert_array_equal(prefixed.coef(), plain.coef())
    r.check(prefixed, explained=["predict terms se"])


def test_scales_of_a_millionth_and_a_billion_in_one_model(r):
    lung = r.dataset("lung")
    plain = sb.coxph("Surv(time, status) ~ age + sex", lung)
    fit = sb.coxph("Surv(time, status) ~ I(age * 1e9) + I(sex * 1e-6 + 1e-3)", lung)
    assert (fit.coefficients * [1e9, 1e-6]).tolist() == pytest.approx(list(plain.coefficients))
    assert fit.wald_test == pytest.approx(plain.wald_test)
    np.testing.assert_allclose(sb.cox_zph(fit).table, sb.cox_zph(plain).table, rtol=1e-8)
    np.testing.assert_allclose(sb.survfit(fit).std_err, sb.survfit(plain).std_err, rtol=1e-8)
    r.check(fit, explained=["wald.test", "summary: waldtest", "summary: p-values"])


def test_everything_censored_gives_rs_answer_and_a_warning(r, remission):
    with pytest.warns(sb.SurvbridgeWarning, match="No row has an event"):
        fit = sb.coxph("Surv(time, 0 * censor) ~ x", remission.assign(x=remission.time**2))
    assert fit.coefficients.isna().all()
    r.check(fit)


def test_rows_dropped_from_a_fit_without_events_are_counted(r):
    with pytest.warns(sb.SurvbridgeWarning, match="No row has an event"):
        fit = sb.coxph("Surv(time, 0 * status) ~ ph.ecog", r.dataset("lung"))
    assert verdicts(fit)["rows dropped"] == "agrees"


def test_a_fit_without_events_agrees_whatever_its_terms(r):
    with pytest.warns(sb.SurvbridgeWarning, match="No row has an event"):
        fit = sb.coxph(
            "Surv(time, 0 * status) ~ ph.ecog + factor(sex)", r.dataset("lung"), weights="age"
        )
    r.check(fit)


def test_too_few_clusters_give_a_warning(remission):
    with pytest.warns(sb.SurvbridgeWarning, match="2 clusters are too few for 2"):
        sb.coxph(
            REMISSION + " + x", remission.assign(x=remission.time % 2), cluster="time %% 3 == 0"
        )


def test_barely_enough_clusters_give_a_warning_of_the_wald_test(remission):
    data = remission.assign(x=remission.time % 2, z=remission.time % 3)
    with pytest.warns(sb.SurvbridgeWarning, match="5 clusters are too few for 3.*Wald test"):
        sb.coxph(REMISSION + " + x + z", data, cluster=data.index % 5)
    sb.coxph(REMISSION + " + x + z", data, cluster=data.index % 6)


def test_a_stratum_that_subset_empties_has_no_curve(r, remission):
    data = remission.assign(site=np.resize(list("abcbc"), len(remission)), shift=0.1)
    fit = sb.coxph(REMISSION + " + strata(site) + offset(shift)", data, subset='site != "a"')
    curves = sb.survfit(fit)
    assert len(curves.strata) == 2
    r.check(curves, explained=True)


def test_expected_events_of_a_new_row_without_a_status(r, remission):
    data = remission.assign(shift=remission.index % 3 / 5)
    fit = sb.coxph(REMISSION + " + offset(shift)", data)
    with sb.record() as log:
        for na_action in ("pass", "omit"):
            new = data[5:8].assign(censor=[1, np.nan, 0])
            fit.predict(new, type="expected", se_fit=True, na_action=na_action)
    r.check(log, explained=True)


@pytest.mark.parametrize("fitter", [sb.coxph, sb.survreg])
def test_a_robust_variance_from_few_clusters_is_printed_with_a_caution(remission, fitter):
    few, many = (fitter(REMISSION, remission, cluster=remission.index % k) for k in (10, 30))
    assert "only 10 clusters" in few.caution
    assert "only 10 clusters" in repr(few)
    assert "only 10 clusters" in repr(few.summary())
    assert many.caution is fitter(REMISSION, remission, robust=True).caution is None


def test_a_cluster_is_ignored_aloud(remission):
    with pytest.warns(sb.SurvbridgeWarning, match="cluster is ignored"):
        assert sb.coxph(REMISSION, remission, cluster="time", robust=False).naive_var is None


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (REMISSION + " + frailty.t(time)", {}, "frailty.t"),
        (REMISSION + " + log(tt(time))", {}, "tt"),
        ("Surv(time, factor(censor)) ~ group", {}, "multi-state"),
        ("Surv(time, censor, type = 'left') ~ group", {}, "type 'left'"),
        ("Surv(time / 0, censor) ~ group", {}, "row 1 has inf"),
        ("Surv(time - 1, time, censor) ~ group", {"robust": True}, "needs cluster or id"),
        ("Surv(time - 1e-12, time, censor) ~ group", {}, "length 0"),
        (REMISSION, {"cluster": "0 * time"}, "several clusters"),
        (REMISSION, {"istate": "group"}, "argument 'istate'"),
        (REMISSION, {"control": {"survcheckallow": "gap"}}, "survcheckallow"),
        (REMISSION, {"weights": "censor"}, "weights must be finite and positive"),
        (REMISSION, {"weights": "time", "ties": "exact"}, "does not support weights"),
        (REMISSION, {"robust": True, "ties": "exact"}, "does not support a robust"),
        (REMISSION, {"ties": "exact", "method": "breslow"}, "another name for ties"),
        (REMISSION, {"init": [0, 0]}, "init has 2 values"),
        (REMISSION, {"init": 1e5}, "init is too large"),
        (REMISSION + " + offset(time * 1000)", {}, "the offset is too large"),
        (REMISSION, {"iter_max": -1}, "iter_max must be at least 0"),
    ],
)
def test_bad_input_names_its_cause(remission, formula, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.coxph(formula, remission, **options)


def test_the_forest_plot_shows_the_limits_and_the_reference(remission):
    fit = sb.coxph(REMISSION, remission)
    ax = fit.plot(conf_int=0.9)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Control", "Treatment"]
    limits = np.exp(fit.confint(level=0.9).to_numpy()[0])
    assert any(np.allclose(line.get_xdata(), limits) for line in ax.lines)
    assert ax.get_xscale() == "log"
