"""A Cox analysis is proved as the user made it, and a fault planted in it is caught."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.plotting import forest, forest_row, smooth
from survbridge.survival.cox import anova, predict

LUNG = "Surv(time, status) ~ age + factor(sex) + ph.ecog"
PATIENTS = pd.DataFrame({"age": [55, 72], "sex": [2, 1], "ph.ecog": [0, 2]})


@pytest.fixture
def fit(r):
    return sb.coxph(LUNG, r.dataset("lung"))


def disagreements(call):
    with sb.record() as log:
        call()
    report = sb.validate(log, source="live")
    rows = report.to_frame()
    found = rows.quantity[rows.verdict == "disagrees"].tolist()
    assert report.ok == (not found)
    return found


def test_a_recorded_analysis_of_lung_agrees_in_every_row(r):
    lung = r.dataset("lung")
    with sb.record() as log:
        fit = sb.coxph(LUNG, lung)
        test, curves = sb.cox_zph(fit), sb.survfit(fit, PATIENTS)
        results = [fit, fit.summary(), test, curves, curves.summary(), curves.summary([180, 365])]
        for result in results:
            repr(result)
        fit.predict(PATIENTS, type="risk"), curves.quantile()
        fit.plot(), test.plot(), curves.plot(), curves.plot(conf_int=True, fun="event")
    assert len(r.check(log).sections) == len(log)


def test_the_check_of_a_plain_fit_leads_with_hazard_ratios_and_tests(r, fit):
    (section,) = r.check(fit).sections
    assert [table.title for table in section.tables][:3] == [
        "Hazard ratios",
        "Coefficients",
        "Tests",
    ]
    assert section.tables[0].columns == ("exp(coef)", "exp(-coef)", "lower .95", "upper .95")
    leading = {row.quantity for row in section.comparisons if row.leading}
    assert {"coefficients", "summary: conf.int", "summary: logtest"} <= leading
    assert not [name for name in leading if name.startswith(("residuals", "predict"))]


def test_derived_results_are_checked_without_a_recording(r, fit):
    small = sb.coxph("Surv(time, status) ~ ph.ecog", r.dataset("lung"))
    for result in (fit.summary(0.9, scale=10), small.anova(fit), sb.survfit(fit, PATIENTS)):
        (section,) = r.check(result).sections
        assert any(row.leading for row in section.comparisons)


def test_a_tripled_p_value_of_anova_is_caught(r, fit, monkeypatch):
    small, true = (
        sb.coxph("Surv(time, status) ~ ph.ecog", r.dataset("lung")),
        anova.likelihood_ratios,
    )
    monkeypatch.setattr(anova, "likelihood_ratios", lambda *a: (*true(*a)[:2], 3 * true(*a)[2]))
    assert disagreements(fit.anova) == disagreements(lambda: small.anova(fit)) == ["table"]
    assert not sb.validate(small.anova(fit)).ok
    assert not sb.validate(fit).ok


@pytest.mark.parametrize("kind", ["lp", "risk", "terms", "expected", "survival"])
def test_wrong_predictions_for_new_patients_are_caught(fit, monkeypatch, kind):
    new = PATIENTS.assign(time=365, status=0)
    assert not disagreements(lambda: fit.predict(new, kind))
    true = predict.covariates
    monkeypatch.setattr(predict, "covariates", lambda frame: true(frame)[::-1].copy())
    assert disagreements(lambda: fit.predict(new, kind)) == ["predict"]


def inverted(row):
    return replace(row, ratio=1 / row.ratio, lower=1 / row.upper, upper=1 / row.lower)


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: [inverted(row) for row in rows],
        lambda rows: [replace(row, upper=row.upper * 1.001) for row in rows],
        lambda rows: [replace(row, p=3 * row.p) for row in rows],
        lambda rows: [replace(row, counts=row.counts[::-1]) for row in rows],
        lambda rows: [replace(a, label=b.label) for a, b in zip(rows, rows[::-1], strict=True)],
    ],
)
def test_a_wrong_forest_plot_is_caught(fit, monkeypatch, change):
    true = forest.draw
    monkeypatch.setattr(forest, "draw", lambda ax, rows, *more: true(ax, change(rows), *more))
    assert disagreements(fit.plot)


def test_wrong_numbers_beside_a_right_forest_plot_are_caught(fit, monkeypatch):
    true = forest_row.Row.text
    monkeypatch.setattr(forest_row.Row, "text", lambda row: true(inverted(row)))
    (found,) = disagreements(fit.plot)
    assert "row of the table" in found


def test_a_wrong_time_axis_of_the_zph_plot_is_caught(fit, monkeypatch):
    true = smooth.label_original_scale
    monkeypatch.setattr(smooth, "label_original_scale", lambda ax, x, t: true(ax, np.sqrt(x), t))
    assert disagreements(sb.cox_zph(fit).plot)


def test_no_id_reaches_a_report(r):
    data = r.dataset("lung")[:25].assign(patient=lambda d: 987_000 + d.index // 2)
    with sb.record() as log:
        fit = sb.coxph("Surv(time, status) ~ age", data, cluster="patient")
        fit.residuals("dfbeta", collapse=data.patient), fit.residuals(collapse=True)
        repr(fit.predict(se_fit=True, collapse="patient"))
        sb.concordance(fit, cluster=data.patient, influence=1)
    stored = str(r.check(log).to_dict())
    assert not [
        patient for patient in data.patient if f"'{patient}" in stored or f" {patient}" in stored
    ]
