"""A labelled column is a factor, and a number wherever a number is needed."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner

import survbridge as sb
from survbridge.cli import main
from tests.io.trial import TRIAL, size_and_median

CODES = TRIAL.assign(CNSR=1 - TRIAL.status, arm=[1.0, 2] * 6, dose=[0.0, 54, 81] * 4)
LABELS = {
    "CNSR": {0: "Event", 1: "Censored"},
    "arm": {1: "Placebo", 2: "Drug"},
    "dose": {0: "none", 54: "low", 81: "high"},
}


@pytest.fixture
def path(tmp_path):
    pyreadstat.write_sav(CODES, str(tmp_path / "trial.sav"), variable_value_labels=LABELS)
    return str(tmp_path / "trial.sav")


@pytest.mark.parametrize(
    "formula",
    [
        "Surv(time, 1 - CNSR) ~ arm",
        "Surv(time, CNSR == 0) ~ I(dose / 10) + strata(arm)",
        "Surv(time, !CNSR) ~ log(dose + 1) + offset(arm)",
        "Surv(time + CNSR, status) ~ I(dose > 60) + I(arm %in% c(2, 3))",
        "Surv(time, status) ~ as.numeric(dose)",
        "Surv(time, status) ~ factor(dose, levels = c(81, 54, 0), labels = c('h', 'l', 'n'))",
        "Surv(time, ifelse(CNSR == 1, 0, 1)) ~ arm + I(arm * dose)",
    ],
)
def test_a_labelled_number_gives_what_r_gives_with_haven(r, path, formula):
    r.require("haven")
    fit = sb.coxph(formula, sb.read_table(path))
    code = "logLik(coxph(as.formula(formula), haven::zap_labels(haven::read_sav(path))))[1]"
    assert fit.loglik[1] == pytest.approx(r(code, formula=formula, path=path)[0], rel=1e-9)
    r.check(fit, explained=True)


def test_labels_and_codes_serve_in_one_call(r, path):
    table = sb.read_table(path)
    rows = {"subset": "dose != 54", "weights": "arm"}
    fit = sb.survfit("Surv(time, 1 - cnsr) ~ dose", table, **rows)
    assert list(fit.strata.keys()) == ["dose=none", "dose=high"]
    np.testing.assert_equal(fit.surv, sb.survfit("Surv(time, status) ~ dose", CODES, **rows).surv)
    r.check(fit)
    assert size_and_median(table, 'Surv(time, CNSR == "Event")') == (12, 18)


def test_new_data_may_hold_the_labels_or_the_codes(path):
    table = sb.read_table(path)
    fit = sb.coxph("Surv(time, status) ~ I(dose / 10) + arm", table)
    np.testing.assert_allclose(fit.predict(table), fit.predict())
    by_hand = pd.DataFrame({"dose": [0, 54], "arm": ["Placebo", "Drug"]})
    np.testing.assert_allclose(fit.predict(by_hand), fit.predict()[:2])
    both = sb.coxph("Surv(time, status) ~ arm + I(arm * dose)", table)
    np.testing.assert_allclose(both.predict(table), both.predict())


def test_an_event_that_is_labelled_as_censoring_gets_a_warning(tmp_path):
    path, labels = str(tmp_path / "trial.sav"), {"gone": LABELS["CNSR"]}
    pyreadstat.write_sav(CODES.assign(gone=CODES.CNSR), path, variable_value_labels=labels)
    table = sb.read_table(path)
    with pytest.warns(sb.SurvbridgeWarning, match='write gone == "Event"'):
        assert sb.survfit("Surv(time, gone) ~ 1", table).n_event.sum() == 5


def test_a_labelled_status_with_only_events_is_a_status(tmp_path):
    path, labels = str(tmp_path / "all.dta"), {"status": {0: "alive", 1: "dead"}}
    pyreadstat.write_dta(TRIAL.assign(status=1), path, variable_value_labels=labels)
    assert size_and_median(sb.read_table(path)) == (12, 10)


def test_a_number_that_could_be_a_label_or_a_code_gets_a_warning(tmp_path):
    path, labels = str(tmp_path / "trial.sav"), {"arm": {1: "0", 2: "1"}}
    pyreadstat.write_sav(CODES, path, variable_value_labels=labels)
    with pytest.warns(sb.SurvbridgeWarning, match="arm == 1 uses the labels"):
        fit = sb.survfit("Surv(time, status) ~ 1", sb.read_table(path), subset="arm == 1")
    assert fit.time.tolist() == [3, 7, 10, 15, 20, 30]


def test_a_command_takes_a_labelled_sample_as_numbers(path):
    words = ["fitdist", "dose", path, "--distr", "norm", "--subset", "dose != 'none'", "--json"]
    fitted = json.loads(CliRunner().invoke(main, words).stdout)
    assert fitted["estimate"] == pytest.approx({"mean": 67.5, "sd": 13.5})


def test_labelled_text_is_matched_by_its_code_or_its_label(tmp_path):
    path, labels = str(tmp_path / "trial.sav"), {"DTHFL": {"Y": "Died", "N": "Living"}}
    stored = TRIAL.assign(DTHFL=TRIAL.status.map({1: "Y", 0: "N"}))
    pyreadstat.write_sav(stored, path, variable_value_labels=labels)
    for status in ('DTHFL == "Y"', 'DTHFL == "Died"', 'DTHFL %in% c("Y", "U")'):
        assert size_and_median(sb.read_table(path), f"Surv(time, {status})") == (12, 18)


DOSE = "Surv(time, as.numeric(CNSR) == 0) ~ as.numeric(dose)"
SITES = pd.DataFrame({"status": [0, 1], "site": [1, 2]})


def same_as_codes(table, formula=DOSE):
    expected = sb.coxph("Surv(time, status) ~ dose", CODES).coefficients
    np.testing.assert_allclose(sb.coxph(formula, table).coefficients, expected)


@pytest.mark.parametrize(
    "step",
    [
        lambda d: d.merge(SITES),
        lambda d: SITES.merge(d, how="right"),
        lambda d: d.join(SITES.site),
        lambda d: pd.concat([d[:5].merge(SITES), d[5:]]),
        lambda d: d.rename(columns={"dose": "arm", "arm": "x"}).assign(dose=lambda e: e.arm),
        lambda d: d.assign(dose=d.dose.cat.reorder_categories(["high", "low", "none"])),
        lambda d: dict(d.items()),
    ],
)
def test_the_codes_survive_ordinary_steps(path, step):
    table = sb.read_table(path)
    assert table.dose.dtype == pd.CategoricalDtype(["none", "low", "high"])
    same_as_codes(step(table))


def test_the_codes_survive_a_rename_and_parquet(path, tmp_path):
    table = sb.read_table(path)
    same_as_codes(table.rename(columns={"dose": "mg"}), DOSE.replace("dose", "mg"))
    table.to_parquet(tmp_path / "trial.parquet")
    same_as_codes(sb.read_table(tmp_path / "trial.parquet").merge(SITES))


@pytest.mark.parametrize("term", ["as.numeric(dose)", "as.integer((dose))", "ifelse(age, dose, 0)"])
@pytest.mark.parametrize("merged", [False, True])
def test_lost_codes_get_a_warning(path, term, merged):
    table = sb.read_table(path).assign(age=1)
    table["dose"] = table.dose.cat.rename_categories(str.upper)
    table = table.merge(SITES) if merged else table
    with pytest.warns(sb.SurvbridgeWarning, match="uses the places 1, 2"):
        sb.coxph(f"Surv(time, status) ~ {term}", table)
    with pytest.warns(sb.SurvbridgeWarning, match="never equals a number"):
        sb.survfit("Surv(time, dose %in% 54) ~ 1", table)
    sb.coxph("Surv(time, status) ~ as.numeric(as.factor(dose))", table)


def test_new_data_without_the_codes_gets_a_warning(path):
    fit = sb.coxph(DOSE, sb.read_table(path))
    with pytest.warns(sb.SurvbridgeWarning, match="uses the places"):
        fit.predict({"dose": pd.Categorical(["low", "high"])})
