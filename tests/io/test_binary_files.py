import datetime

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import survbridge as sb

TABLE = pd.DataFrame({"time": [1.234, 20, 30, None], "status": [1.0, 0, 1, 1], "arm": list("abab")})
WRITERS = {
    "xlsx": lambda table, path: table.to_excel(path, index=False, startrow=2, startcol=1),
    "parquet": lambda table, path: table.to_parquet(path),
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
}


@pytest.mark.parametrize("ending", WRITERS)
def test_every_format_gives_the_same_table(tmp_path, ending):
    path = str(tmp_path / f"trial.{ending}")
    WRITERS[ending](TABLE, path)
    pd.testing.assert_frame_equal(sb.read_table(path), TABLE, check_dtype=False)


@pytest.mark.parametrize("ending", WRITERS)
def test_a_word_among_numbers_is_refused_in_every_format(tmp_path, ending):
    path = str(tmp_path / f"trial.{ending}")
    WRITERS[ending](pd.DataFrame({"age": ["50", "61", "unknown"]}), path)
    with pytest.raises(sb.InputError, match="'age' holds 'unknown' in row"):
        sb.read_table(path)


@pytest.mark.parametrize("ending", WRITERS)
def test_a_truncated_file_is_refused(tmp_path, ending):
    path = tmp_path / f"trial.{ending}"
    WRITERS[ending](TABLE, str(path))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(sb.InputError, match="damaged"):
        sb.read_table(path)


def test_a_workbook_with_two_sheets_asks_which(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["read me"])
    sheet = book.create_sheet("data")
    for row in (["Trial"], ["when", "dose", "dead"], [datetime.date(2024, 2, 1), "1,5", True]):
        sheet.append(row)
    sheet.append([datetime.datetime(2024, 2, 3, 12), 1.234, False])
    book.create_sheet("empty")
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(sb.InputError, match=r"it holds 'Sheet', 'data'\. Choose one.*--sheet"):
        sb.read_table(tmp_path / "book.xlsx")
    for name in ("data", 2):
        assert sb.read_table(tmp_path / "book.xlsx", sheet=name).to_dict("list") == {
            "when": [pd.Timestamp(2024, 2, 1), pd.Timestamp(2024, 2, 3, 12)],
            "dose": [1.5, 1.234],
            "dead": [True, False],
        }


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", " "
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(sb.InputError, match="stray cell"):
        sb.read_table(tmp_path / "book.xlsx")


@pytest.mark.parametrize("ending", ["sav", "dta"])
def test_value_labels_become_levels_and_a_labelled_status_stays_a_status(tmp_path, ending):
    labels = {"status": {0: "alive", 1: "dead"}, "arm": {1: "placebo", 2: "drug"}}
    path = str(tmp_path / f"trial.{ending}")
    WRITERS[ending](TABLE.assign(arm=[1, 2, 1, 2]), path, variable_value_labels=labels)
    table = sb.read_table(path)
    fit = sb.survdiff("Surv(time, status) ~ arm", table)
    assert (list(fit.n.index), fit.obs.tolist()) == (["arm=placebo", "arm=drug"], [2, 0])
    assert sb.read_table(path, labels=False).arm.tolist() == [1, 2, 1, 2]
    with pytest.raises(sb.InputError, match="'alive', 'dead', but is compared with a number"):
        sb.survdiff("Surv(time, status == 1) ~ arm", table)


@pytest.mark.parametrize(
    "save",
    [
        "saveRDS(d, path)",
        "saveRDS(d, path, compress = 'xz', version = 2)",
        "other <- 1; save(d, other, file = path)",
    ],
)
def test_r_files_keep_levels_dates_and_missing_values(r, tmp_path, save):
    path = str(tmp_path / "trial")
    r(
        """d <- data.frame(n = c(1L, NA), x = c(NA, 2.5), s = c("گروه", NA), l = c(NA, TRUE),
            f = factor(c("b", NA), c("z", "b")), o = ordered(1:2),
            day = as.Date(c("2024-02-01", NA)))
        class(d) <- c("tbl_df", "tbl", "data.frame")
        """ + save,
        path=path,
    )  # fmt: skip
    table = sb.read_table(path)
    assert list(table.f.cat.categories) == ["z", "b"]
    assert table.o.cat.ordered
    assert table.isna().sum().tolist() == [1, 1, 1, 1, 1, 0, 1]
    assert (table.n[0], table.x[1], table.s[0]) == (1, 2.5, "گروه")
    assert table.day[0] == pd.Timestamp(2024, 2, 1)


@pytest.mark.parametrize("missing", [9, "unknown"])
def test_a_labelled_code_can_be_missing(tmp_path, missing):
    path, labels = str(tmp_path / "trial.sav"), {"status": {0: "alive", 1: "dead", 9: "unknown"}}
    pyreadstat.write_sav(TABLE.assign(status=[1, 0, 9, 1]), path, variable_value_labels=labels)
    fit = sb.survfit("Surv(time, status) ~ 1", sb.read_table(path, na=missing))
    assert fit.surv.tolist() == [0.5, 0.5]
    with pytest.raises(sb.InputError, match="sep does not apply to a SPSS file"):
        sb.read_table(path, sep=";")
