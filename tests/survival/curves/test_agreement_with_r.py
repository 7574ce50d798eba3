from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.survival.curves import exact_curves, readings
from tests.cases import curves

BCOS = 'Surv(left, right, type = "interval2") ~ treatment'
MGUS = "factor(ifelse(pstat, 1, 2 * death))"


def verdicts(fit):
    rows = sb.validate(fit, source="live", baselines=False).sections[0].comparisons
    return {row.quantity: row for row in rows}


def check_but_for(r, fit, *faults, **options):
    """Assert agreement, except for missing limits in old releases and the faults named."""
    faults += ("gives no limits",) * r.has("no_limits_at_zero_error")
    faults += ("from one row to the next",) * r.has("curves_keep_some_middle_times")
    for row in r.check(fit, explained=True, **options).sections[0].comparisons:
        assert row.verdict == "agrees" or any(fault in row.note for fault in faults), row


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("lung", "Surv(time, status) ~ 1", {}),
        ("lung", "Surv(time, status) ~ sex + ph.ecog", {"conf_type": "log-log"}),
        ("lung", "Surv(time, status) ~ sex", {"weights": "age / 60", "conf_type": "logit"}),
        ("lung", "Surv(time, status) ~ sex + cluster(inst)", {"start_time": 180}),
        ("lung", "Surv(time / 365.25, status) ~ strata(sex)", {"subset": "meal.cal > 500"}),
        ("lung", "Surv(time - 300, status) ~ sex", {"na_action": "fail", "conf_int": False}),
        ("ovarian", "Surv(futime, fustat) ~ rx", {"conf_type": "plain", "conf_lower": "peto"}),
        ("ovarian", "Surv(futime, fustat) ~ I(age > 55)", {"conf_lower": "modified"}),
        ("aml", "Surv(time, status) ~ x", {"conf_type": "arcsin", "conf_int": 0.9}),
        ("aml", "Surv(time, status) ~ x", {"type": "fleming"}),
        ("aml", "Surv(time, status) ~ x", {"stype": 2, "ctype": 2, "robust": True}),
        ("aml", "Surv(time, status) ~ x", {"se_fit": False, "timefix": False}),
        ("colon", "Surv(time, status) ~ rx", {"id": "id"}),
        ("colon", "Surv(time, status) ~ rx", {"weights": "nodes", "ctype": 2}),
        ("heart", "Surv(start, stop, event) ~ transplant", {}),
        ("heart", "Surv(start, stop, event) ~ 1", {"id": "id", "robust": True}),
        ("rats", "Surv(time, status) ~ rx", {"cluster": "litter"}),
        ("kidney", "Surv(time, status) ~ disease", {"id": "id", "conf_type": "log-log"}),
        ("mgus2", "Surv(age, age + futime / 12, death) ~ sex", {"start_time": 60}),
        ("heart", "Surv(start, stop, event) ~ 1", {"id": "id", "entry": True, "model": True}),
        ("heart", "Surv(start - 5, stop - 5, event) ~ 1", {"weights": "id", "layout": "3.6"}),
    ],
)
def test_kaplan_meier_agrees(r, name, formula, options):
    faults = ["a curve for each cluster"] * r.has("survfit_groups_by_cluster")
    check_but_for(r, sb.survfit(formula, r.dataset(name), **options), *faults, baselines=True)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (f"Surv(ptime, {MGUS}) ~ sex", {}),
        (f"Surv(ptime, {MGUS}) ~ 1", {"weights": "hgb", "conf_type": "log-log"}),
        (f"Surv(age, age + ptime / 12, {MGUS}) ~ sex", {"id": "id", "start_time": 60.01}),
        (f"Surv(ptime - 20, {MGUS}) ~ 1", {"time0": True, "conf_type": "arcsin"}),
    ],
)
def test_competing_risks_agree(r, formula, options):
    faults = ["Before the first time", "interpolates the error of a restricted mean"]
    # With these weights, R's last probability of no event is -8e-14 rather than 0.
    faults += ["rounding"] * ("weights" in options) + ["start.time"] * ("start_time" in options)
    faults += ["before time 0", "shape of its estimate"] * ("time0" in options)
    check_but_for(r, sb.survfit(formula, r.dataset("mgus2"), **options), *faults)


def test_clustered_competing_risks_too_large_to_mend_are_not_checked(r):
    rng = np.random.default_rng(0)
    response = sb.Surv(rng.random(4200), pd.Categorical(rng.integers(0, 3, 4200)))
    rows = verdicts(sb.survfit(response, cluster=rng.integers(0, 50, 4200)))
    assert rows["pstate"].verdict == "agrees"
    ignored = r.has("faults_of_curves_by_row")
    assert rows["std.err"].verdict == ("not checked" if ignored else "agrees")
    assert all(row.verdict != "disagrees" for row in rows.values())


def test_picked_curves_are_validated(r):
    fit = sb.survfit("Surv(time, status) ~ ph.ecog", r.dataset("lung"), start_time=20)
    for picked in (fit[[2, 0]], fit[[2, 0]][1]):
        check_but_for(r, picked, "loses the time at which the curves start", baselines=True)
    states = sb.survfit(f"Surv(ptime, {MGUS}) ~ sex", r.dataset("mgus2"))
    for picked in (states[:, 1:], states[1, 2]):
        faults = ["keeps the n.id", "loses n.transition"] * (picked.strata is None)
        check_but_for(r, picked, "interpolates the error of a restricted mean", *faults)


def test_the_report_has_lifelines_and_r_s_curves(r, remission):
    fit = sb.survfit("Surv(time, censor) ~ group", remission)
    section = r.check(fit, baselines=True).sections[0]
    from_lifelines = [row.quantity for row in section.comparisons if row.reference == "lifelines"]
    assert from_lifelines == ["surv", "lower, log-log", "upper, log-log"]
    assert [curve["label"] for curve in section.plots[0].curves] == list(fit.strata.index)


def test_odd_names_and_levels_reach_r_as_data(r, remission):
    levels = {"Control": 'a "b"', "Treatment": "درمان"}
    data = remission.assign(**{'x); stop("boom': remission.group.astype(str).map(levels)})
    r.check(sb.survfit('Surv(time, censor) ~ `x); stop("boom`', data), baselines=True)


def test_turnbull_agrees_once_r_has_converged(r, bcos):
    fit = sb.survfit(BCOS, bcos)
    r.check(fit, explained=True)
    rows = verdicts(fit)
    assert rows["time"].verdict == "agrees"
    assert "stops short of the maximum" in rows["surv"].note


def test_r_s_own_turnbull_errors_need_no_other_variance(r, bcos):
    rows = verdicts(sb.survfit(BCOS, bcos, variance="imputed"))
    assert rows["std.err"].verdict == "explained"
    assert not any("information" in row.note or row.verdict == "disagrees" for row in rows.values())


def test_r_repeats_the_bootstrap_on_the_same_resamples(r, bcos):
    fit = sb.survfit(BCOS, bcos, variance="bootstrap", replicates=5, seed=1)
    rows = verdicts(fit)
    assert {row.verdict for row in rows.values()} == {"agrees", "explained"}
    assert "the same resamples" in rows["lower"].note
    other = sb.survfit(BCOS, bcos, variance="bootstrap", replicates=5, seed=2)
    assert verdicts(replace(fit, std_err=other.std_err))["std.err"].verdict == "disagrees"


def test_weighted_doubly_censored_data_agree(r):
    data = {
        "time": np.repeat([1, 2, 3, 4], 3),
        "status": [1, 0, 2] * 4,
        "n": [12, 3, 2, 6, 2, 4, 2, 0, 2, 3, 3, 5],
    }
    fit = sb.survfit("Surv(time, time, status, type = 'interval') ~ 1", data, weights="n")
    r.check(fit, explained=True)


def test_turnbull_on_data_too_large_for_r_is_not_checked():
    left = np.random.default_rng(0).random(3000)
    report = sb.validate(sb.survfit(sb.Surv(left, left + 0.1, type="interval2")))
    assert not report.ok
    assert "many minutes" in report.sections[0].notes[0]


@pytest.mark.parametrize(
    ("name", "formula", "options", "quantity", "fault"),
    [
        ("rats", "Surv(time, status) ~ rx", {"cluster": "litter", "stype": 2}, "lower", "log(S)"),
        ("rats", "Surv(time, status) ~ rx", {"cluster": "litter", "ctype": 2}, "upper", "log(S)"),
        ("aml", "Surv(time, status) ~ x", {"robust": True, "conf_lower": "peto"}, "lower", "Peto"),
        ("heart", "Surv(start, stop, event) ~ surgery", {"id": "id"}, "n.censor", "miscounts"),
        ("rats", "Surv(time, factor(status)) ~ rx", {"cluster": "litter"}, "std.err", "clusters"),
        ("bcos", BCOS, {}, "surv", "Kuhn-Tucker"),
        ("bcos", BCOS, {}, "std.err", "inverse information matrix"),
        ("bcos", BCOS, {"robust": True, "weights": "left + 1"}, "lower", "inverse information"),
    ],
)
def test_a_fault_of_r_s_explains_only_the_right_value(r, name, formula, options, quantity, fault):
    fit = sb.survfit(formula, sb.datasets.bcos() if name == "bcos" else r.dataset(name), **options)
    row = verdicts(fit)[quantity]
    mended_in_r = fault in ("miscounts", "clusters") and not r.has("faults_of_curves_by_row")
    assert row.verdict == ("agrees" if mended_in_r else "explained")
    assert mended_in_r or fault in row.note
    field = quantity.replace(".", "_")
    moved = getattr(fit, field).copy()
    moved[6] += 1e-4
    assert verdicts(replace(fit, **{field: moved}))[quantity].verdict == "disagrees"


def test_a_moved_estimate_disagrees(r, remission):
    fit = sb.survfit("Surv(time, censor) ~ group", remission)
    moved = replace(fit, surv=fit.surv + 1e-4 * (np.arange(len(fit.surv)) == 3))
    table = pd.DataFrame(map(vars, sb.validate(moved, source="live").sections[0].comparisons))
    assert table.verdict[table.quantity == "surv"].tolist() == ["disagrees", "disagrees"]


def read_medians(data):
    with sb.record() as log:
        fit = sb.survfit("Surv(time, status) ~ sex", data)
        summary = fit.summary([100, 365])
        repr(fit), repr(summary), fit.to_frame(), summary.to_frame(), fit.quantile().to_frame()
    return sb.validate(log, source="live", baselines=False).to_frame()


def disagreeing(rows):
    return {call.rpartition(" = ")[2] for call in rows.call[rows.verdict == "disagrees"]}


def test_a_plain_analysis_needs_no_explanation(r):
    assert set(read_medians(r.dataset("lung")).verdict) == {"agrees"}


def test_the_medians_lead_the_report(r, remission):
    (table,) = r.check(sb.survfit("Surv(time, censor) ~ group", remission)).sections[0].tables
    assert table.rows == ("group=Control", "group=Treatment")
    assert [row[-3:] for row in table.reference] == [(8, 4, 12), (23, 16, None)]


def test_a_wrong_median_is_caught_wherever_it_shows(r, monkeypatch):
    median = readings.median_time
    monkeypatch.setattr(readings, "median_time", lambda *curve: median(*curve) + 1)
    found = disagreeing(read_medians(r.dataset("lung")))
    assert found == {"fit1.summary(times=[100, 365])", "print(fit1)"}


def test_swapped_arms_are_caught_wherever_they_show(r, monkeypatch):
    pasted = exact_curves.pasted
    monkeypatch.setattr(exact_curves, "pasted", lambda each, labels: pasted(each, labels[::-1]))
    rows = read_medians(r.dataset("lung"))
    assert disagreeing(rows) == disagreeing(rows.assign(verdict="disagrees"))


@pytest.mark.parametrize("time0", [False, True])
def test_competing_risks_whose_times_are_all_negative(r, time0):
    data = {"time": [-2, -2, -2, -1], "event": pd.Categorical([0, 1, 2, 1]), "arm": [1, 1, 2, 3]}
    rows = verdicts(sb.survfit("Surv(time, event) ~ arm", data, time0=time0, layout="3.6"))
    left_out = r.has("faults_of_curves_by_subject")
    assert rows["pstate"].verdict == ("explained" if left_out else "agrees")
    assert all(row.verdict != "disagrees" for row in rows.values())


def test_a_scaled_mean_from_a_later_start(r, remission):
    fit = sb.survfit("Surv(time, censor) ~ 1", remission, start_time=5)
    row = verdicts(fit.summary(scale=4, from_t0=True))["table"]
    assert ("has not scaled" in row.note) == r.has("restricted_mean_from_t0")
    assert row.verdict in ("agrees", "explained")


def test_the_quantile_of_0_where_a_curve_has_no_limits(r):
    fit = sb.survfit("Surv(time) ~ 1", {"time": [2]})
    assert fit.quantile([0, 0.5]).lower.tolist()[0] == 0
    r.check(fit.quantile([0, 0.5]))


@pytest.mark.parametrize("seed", range(40))
def test_random_kaplan_meier_curves_agree(r, seed):
    r.check(curves.kaplan_meier(np.random.default_rng(seed)), explained=True)


@pytest.mark.parametrize("make", [curves.competing_risks, curves.turnbull])
def test_random_curves_never_disagree(r, make):
    # R itself stops on a few, such as a group that start.time leaves empty, or no event at all.
    found = [verdicts(make(np.random.default_rng(seed))) for seed in range(25)]
    assert not [row for rows in found for row in rows.values() if row.verdict == "disagrees"]
    assert sum(all(row.verdict != "not checked" for row in rows.values()) for rows in found) >= 16


@pytest.mark.parametrize("asked", [True, False])
def test_a_wrong_or_unasked_copy_of_the_rows_disagrees(r, remission, asked):
    formula = "Surv(time, censor) ~ group"
    rows = sb.survfit(formula, remission, model=True).model
    with sb.record() as log:
        fit = sb.survfit(formula, remission, model=asked)
    assert sb.validate(log).ok
    vars(fit)["model"] = rows[::-1] if asked else rows
    assert sb.validate(log).counts["disagrees"]


def test_a_weight_that_start_time_removes_still_makes_the_variance_robust(r):
    data = {"time": [1, 2, 3], "status": [1, 1, 0], "w": [0.5, 1, 1]}
    fit = sb.survfit("Surv(time, status) ~ 1", data, weights="w", start_time=1.5)
    assert fit.std_chaz[0] == pytest.approx(np.sqrt(2) / 4)  # a / (a + b) has the slopes 1/4, -1/4
    check_but_for(r, fit, "only the rows that start.time keeps")
