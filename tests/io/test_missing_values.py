"""Which cells are missing, and that no row leaves a fit unannounced."""

import io

import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner

import survbridge as sb
from survbridge.cli import main
from tests.io.trial import FLAGGED, TRIAL, size_and_median

TYPED = {
    "xpt": pyreadstat.write_xport,
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "parquet": lambda table, path: table.to_parquet(path),
}
CELLS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
}
REGIONS = TRIAL.assign(REGION=["NA", "EU", "AS"] * 4)


@pytest.fixture
def saved(tmp_path):
    def save(table, ending):
        path = str(tmp_path / f"trial.{ending}")
        (TYPED | CELLS)[ending](table, path)
        return path

    return save


def command(*words, code=0):
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize("ending", TYPED | CELLS)
def test_the_blanks_of_a_flag_are_values(saved, ending):
    table = sb.read_table(saved(FLAGGED, ending))
    for status in ('DTHFL == "Y"', 'DTHFL != ""', "DTHFL"):
        assert size_and_median(table, f"Surv(time, {status})") == (12, 18)


@pytest.mark.parametrize("ending", CELLS)
def test_a_flag_of_true_and_blanks_is_logical(saved, ending):
    table = sb.read_table(saved(TRIAL.assign(status=TRIAL.status.map({1: True})), ending))
    assert size_and_median(table) == (12, 18)


@pytest.mark.parametrize("ending", CELLS)
@pytest.mark.filterwarnings("ignore:status is missing in 5 rows")
def test_a_flag_of_ones_and_blanks_gets_a_warning_with_the_remedy(saved, ending):
    table = sb.read_table(saved(TRIAL.assign(status=TRIAL.status.map({1: 1})), ending))
    with pytest.warns(sb.SurvbridgeWarning, match=r"5 rows are left out.*!is\.na\(status\)"):
        assert size_and_median(table) == (7, 10)
    assert size_and_median(table, "Surv(time, !is.na(status))") == (12, 18)


@pytest.mark.parametrize("ending", ["xpt", "csv"])
def test_blanks_are_missing_if_the_user_says_so(saved, ending):
    table = sb.read_table(saved(FLAGGED, ending), na="")
    assert table.DTHFL.isna().tolist() == (TRIAL.status == 0).tolist()


@pytest.mark.parametrize("ending", TYPED | CELLS)
def test_the_text_na_can_be_a_level(saved, ending):
    table = sb.read_table(saved(REGIONS, ending), na_strings=[] if ending in CELLS else None)
    fit = sb.coxph("Surv(time, status) ~ REGION", table)
    assert fit.n == 12
    assert fit.coefficients.to_dict() == pytest.approx(
        {"REGIONEU": -0.503119, "REGIONNA": 0.646559}, abs=1e-6
    )


@pytest.mark.parametrize(
    ("ending", "word"), [("csv", ""), ("csv", "N/A"), ("xlsx", ""), ("xlsx", "NA")]
)
def test_text_that_we_take_for_missing_is_announced_where_it_is_used(saved, ending, word):
    path = saved(REGIONS.replace("NA", word), ending)
    table = sb.read_table(path)
    assert size_and_median(table) == (12, 18)
    with pytest.warns(sb.SurvbridgeWarning, match=f"4 rows are left out.*hold '{word}'"):
        assert sb.survdiff("Surv(time, status) ~ region", table).n.sum() == 8
    for settled, rows in [
        (sb.read_table(path, na=word), 8),
        (sb.read_table(path, na_strings=[]), 12),
        (table.fillna("none"), 12),
    ]:
        assert sb.survdiff("Surv(time, status) ~ region", settled).n.sum() == rows


def test_na_strings_replace_the_usual_words_and_a_blank_number_stays_missing():
    table = sb.read_table(io.BytesIO(b"x,g\n1,NA\n,?\n?,\n2,.\n"), na_strings="?")
    assert table.x.isna().tolist() == [False, True, True, False]
    assert table.g.fillna("gap").tolist() == ["NA", "gap", "", "."]


def test_the_commands_set_the_missing_words(saved):
    words = ["coxph", "Surv(time, status) ~ REGION", saved(REGIONS, "csv")]
    assert "n= 8," in command(*words).stdout
    assert "n= 12," in command(*words, "--no-na-strings").stdout
    output = command(*words, "--na-strings", "AS").stdout
    assert "n= 8," in output
    assert "REGIONNA" in output
    assert "not both" in command(*words, "--na-strings", "x", "--no-na-strings", code=2).output


def test_a_blank_beside_both_answers_is_no_status(r, saved):
    answers = TRIAL.status.map({1: "Y", 0: "N"}).mask(TRIAL.time == 30, "")
    table = sb.read_table(saved(TRIAL.assign(status=answers), "xpt"))
    assert size_and_median(table, 'Surv(time, status == "Y")')[0] == 12
    fit = sb.survdiff("Surv(time, status) ~ arm", table)
    assert (fit.n.sum(), fit.obs.sum()) == (11, 6)
    r.check(fit)


@pytest.mark.parametrize("ending", TYPED)
@pytest.mark.parametrize(
    ("words", "doubt"),
    [([*map(str, range(50, 61)), "lost"], "holds 'lost' in row 12"), (["a", "A"] * 6, "by case")],
)
def test_doubtful_text_is_read_as_it_is_with_a_warning_where_it_is_used(
    saved, ending, words, doubt
):
    table = sb.read_table(saved(TRIAL.assign(x=words), ending))
    assert table.x.tolist() == words
    assert size_and_median(table) == (12, 18)
    with pytest.warns(sb.SurvbridgeWarning, match=doubt):
        sb.survfit("Surv(time, status) ~ x", table)


def test_the_settings_apply_to_a_typed_file(saved):
    days = pd.to_datetime(["2020-01-02", "2200-12-31", "2020-01-03"])
    stored = pd.DataFrame(
        {"g": ["a", " A", "a"], "id": [1.0, 2, 1e5], "x": [1, -99, 3], "on": days}
    )
    table = sb.read_table(saved(stored, "dta"), case="merge", text="id", na=[-99, "2200-12-31"])
    assert (table.g.tolist(), table.id.tolist()) == (["a"] * 3, ["1", "2", "1e+05"])
    assert table.x.isna().tolist() == table.on.isna().tolist() == [False, True, False]
