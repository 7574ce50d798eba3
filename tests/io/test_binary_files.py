import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import polars
import pyreadstat
import pytest

import survbridge as sb
from tests.io.trial import TRIAL, size_and_median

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


def test_a_word_among_numbers_is_refused_in_a_workbook(tmp_path):
    WRITERS["xlsx"](pd.DataFrame({"age": ["50", "61", "unknown"]}), tmp_path / "trial.xlsx")
    with pytest.raises(sb.InputError, match="'age' holds 'unknown' in row"):
        sb.read_table(tmp_path / "trial.xlsx")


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
    assert sb.survdiff("Surv(time, status == 1) ~ arm", table).obs.tolist() == [2, 0]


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


def test_the_last_day_of_9999_is_a_date(tmp_path):
    path = str(tmp_path / "trial.xpt")
    days = [2936549.0, *[21917] * 11]  # SAS counts from 1960
    pyreadstat.write_xport(TRIAL.assign(ENDDT=days), path, variable_format={"ENDDT": "DATE9."})
    table = sb.read_table(path)
    assert [str(day.date()) for day in table.ENDDT[:2]] == ["9999-12-31", "2020-01-03"]
    assert sb.survfit("Surv(time, status) ~ 1", table, subset="ENDDT < '9999-12-31'").n == 11
    assert size_and_median(table) == (12, 18)


def test_text_in_another_encoding_spoils_only_its_column(tmp_path):
    path = tmp_path / "trial.xpt"
    pyreadstat.write_xport(TRIAL.assign(note="patient#s", site="Zürich"), str(path))
    path.write_bytes(path.read_bytes().replace(b"t#s", b"t\x92s"))
    table = sb.read_table(path)
    assert (size_and_median(table), table.site[0]) == ((12, 18), "Zürich")
    with pytest.raises(sb.InputError, match=r"'note' holds text that is not utf-8.*--encoding"):
        sb.survfit("Surv(time, status) ~ note", table)
    assert sb.read_table(path, encoding="cp1252").note[0] == "patient’s"


def test_a_transport_file_with_two_data_sets_asks_which(tmp_path):
    parts = []
    for name, table in {"DM": TABLE, "TTE": TRIAL}.items():
        pyreadstat.write_xport(table, str(tmp_path / name), table_name=name, file_format_version=5)
        parts.append((tmp_path / name).read_bytes())
    content = parts[0] + parts[1][240:]  # the library's header has three records
    with pytest.raises(sb.InputError, match="it holds 'DM', 'TTE'"):
        sb.read_table(io.BytesIO(content))
    assert len(sb.read_table(io.BytesIO(content), sheet=1)) == 4
    assert size_and_median(sb.read_table(io.BytesIO(content), sheet="TTE")) == (12, 18)
    with pytest.raises(sb.InputError, match="cut off"):
        sb.read_table(io.BytesIO(parts[1][:-100]))


def test_parquet_keeps_its_index_its_types_and_long_ids(tmp_path):
    stored = pd.DataFrame(
        {
            "g": pd.Categorical(["b", "a"], ["b", "a"], ordered=True),
            "at": pd.to_datetime(["2020-06-01", None]).tz_localize("Europe/Berlin"),
            "n": pd.array([1, None]),
            "visits": [[1, 2], []],
        }
    )
    for index in (pd.Index(["p", "q"], name="id"), pd.RangeIndex(3, 5, name="id")):
        stored.set_axis(index).to_parquet(tmp_path / "t")
        expected = pd.read_parquet(tmp_path / "t").reset_index()
        pd.testing.assert_frame_equal(sb.read_table(tmp_path / "t"), expected)
    polars.DataFrame({"id": [2**53 + 1, None]}).write_parquet(tmp_path / "t")
    assert sb.read_table(tmp_path / "t").id[0] == 2**53 + 1


def test_a_workbook_whose_archive_disagrees_with_itself_is_read(tmp_path):
    TRIAL.to_excel(tmp_path / "book.xlsx", index=False)
    content = bytearray((tmp_path / "book.xlsx").read_bytes())
    for entry in zipfile.ZipFile(tmp_path / "book.xlsx").infolist():
        content[entry.header_offset + 10] ^= 1  # the time of the last change
    assert size_and_median(sb.read_table(io.BytesIO(content))) == (12, 18)


def zipped():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("trial.csv"), "x\n1\n")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped(), "ZIP archive of 'trial.csv'"),
        (b"**COMPRESSED** " * 5, "PROC CPORT"),
        (b"\0" * 12 + b"\xc2\xea\x81\x63", "SAS catalog"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
    ],
    ids=["zip", "cport", "catalog", "password"],
)
def test_a_file_of_another_kind_is_named_and_not_called_damaged(content, cause):
    with pytest.raises(sb.UnsupportedError, match=cause):
        sb.read_table(io.BytesIO(content))
