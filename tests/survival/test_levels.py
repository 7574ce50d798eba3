"""The rows of a regression by variable and level."""

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.survival.regression.levels import level_rows
from tests.analyses import trial

PAIRS = {
    "pair": [1, 1, 2, 2, 3, 3],
    "case": [1, 0] * 3,
    "exposed": [True, False] * 2 + [False, True],
}


def test_matched_pairs_by_hand():
    """The odds ratio is 2/1, and the variance of its logarithm 1/2 + 1/1."""
    rows = level_rows(sb.clogit("case ~ exposed + strata(pair)", PAIRS), conf_level=0.9)
    assert rows[["level", "reference_row", "n", "n_event"]].to_numpy().tolist() == [
        ["FALSE", True, 3, 1],
        ["TRUE", False, 3, 2],
    ]
    limits = 2 * np.exp(np.array([0, -1, 1]) * 1.6448536 * np.sqrt(1.5))
    np.testing.assert_allclose(
        rows.loc[1, ["estimate", "conf_low", "conf_high"]].tolist(), limits, 1e-6
    )
    assert np.isnan(rows.estimate[0])


def test_levels_are_counted_on_the_rows_in_use_and_subjects_by_id():
    heart = sb.datasets.heart()
    rows = level_rows(sb.coxph("Surv(start, stop, event) ~ transplant + age", heart, id="id"))
    subjects = heart.groupby("transplant", observed=True)["id"].nunique().tolist()
    assert rows.n.tolist() == [*subjects, 103]
    assert rows.n_event.tolist() == [30, 45, 75]
    lung = level_rows(sb.coxph("Surv(time, status) ~ factor(ph.ecog)", sb.datasets.lung()))
    assert lung.n.tolist() == [63, 113, 50, 1]
    assert set(lung.variable) == {"ph.ecog"}


def test_where_nobody_has_the_first_level_the_last_is_the_reference():
    data = trial()
    with pytest.warns(sb.SurvbridgeWarning):
        fit = sb.coxph("Surv(time, status) ~ arm", data, subset="arm != 'placebo'")
    rows = level_rows(fit)
    assert rows.note.tolist() == ["no subjects", "", ""]
    assert rows.reference_row.tolist() == [False, False, True]
    direct = sb.coxph("Surv(time, status) ~ I(arm == 'low')", data[data.arm != "placebo"])
    assert rows.estimate[1] == pytest.approx(np.exp(direct.coefficients.iloc[0]))


def test_an_interaction_counts_its_cells_and_takes_the_labels():
    data = trial()
    fit = sb.coxph("Surv(time, status) ~ arm * sex", data)
    rows = level_rows(fit, labels={"arm": "Dose"}, terms=["arm:sex"])
    assert set(rows.label) == {"Dose × sex"}
    assert rows.level.tolist() == ["low × male", "high × male"]
    assert rows.n.tolist() == pd.crosstab(data.arm, data.sex)["male"].tolist()[1:]


def test_contrasts_and_bases_have_no_reference_row():
    rows = level_rows(sb.coxph("Surv(time, status) ~ ordered(arm) + ns(age, 2)", trial()))
    assert rows.level.tolist() == ["linear trend", "quadratic trend", "1", "2"]
    assert rows.note.tolist() == ["polynomial contrast"] * 2 + ["basis coefficient"] * 2
    assert not rows.reference_row.any()
