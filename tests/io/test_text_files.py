import bz2
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survbridge as sb
from survbridge.io import formats, options
from survbridge.io.output import csv_text, write_whole

CLEAN = "time,status,arm\n1.5,1,a\n1234.25,0,b\n30,1,a\n7,1,b\n"
EXPECTED = {"time": [1.5, 1234.25, 30, 7], "status": [1, 0, 1, 1], "arm": list("abab")}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **settings):
    content = content.encode() if isinstance(content, str) else content
    return sb.read_table(io.BytesIO(content), **settings)


FORMS = {
    "clean": CLEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a BOM": CLEAN.encode("utf-16-be"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("1234.25", '"1234,25"'),
    "Excel's separator line": "sep=;\n" + SEMICOLONS,
    "thousands by comma": CLEAN.replace("1234.25", '"1,234.25"'),
    "thousands by point": SEMICOLONS.replace("1234", "1.234"),
    "thousands by space": SEMICOLONS.replace("1234", "1\u202f234"),
    "Persian digits": CLEAN.replace("1234", "1٬234").translate(
        str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")
    ),
    "Arabic digits": CLEAN.translate(str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩٫")),
    "title": "Trial 12\n" + CLEAN,
    "title with a comma": "Trial 12, final\n\n" + CLEAN,
    "padded title": "Trial 12,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n30", "\n\n,,\n30") + ",,\n\n",
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "separator after the data only": CLEAN.replace("a\n", "a,\n").replace("b\n", "b,\n"),
    "spaces around cells": CLEAN.replace(",", " , ")
    .replace("b", ' "b" ')
    .replace("a\n", "a\xa0\n"),
    "write.csv": "".join(f'"{k or ""}",{line}\n' for k, line in enumerate(CLEAN.splitlines())),
    "write.table": "".join(
        f'"{k}" ' * bool(k) + line.replace(",", " ") + "\n"
        for k, line in enumerate(CLEAN.splitlines())
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(form):
    assert read(FORMS[form]).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Contrôle", "Thérapie à haute dose"]),
        ("cp1251", ["контрольная группа", "лечение препаратом"]),
        ("cp1256", ["المجموعة الضابطة", "مجموعة العلاج"]),
    ],
)
def test_a_code_page_is_read_with_a_warning_that_names_it(encoding, words):
    content = f"t,arm\n1,{words[0]}\n2,{words[1]}\n".encode(encoding)
    with pytest.warns(sb.SurvbridgeWarning, match=f"--encoding {encoding}"):
        assert read(content).arm.tolist() == words
    assert read(content, encoding=encoding).arm.tolist() == words


def test_missing_values_and_open_ends():
    table = read("x,g\nNA,a\n.,\nN/A,NA\n,b\nInf,b\n-inf,a\n-99,a\n", na="-99")
    np.testing.assert_array_equal(table.x, [np.nan] * 4 + [np.inf, -np.inf, np.nan])
    assert table.g.isna().tolist() == [False, True, True] + [False] * 4


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("true", "False"), ("yes", "no"), ("Y", "N")])
def test_a_status_can_be_written_in_words(r, words):
    content = CLEAN.replace(",1,", f",{words[0]},").replace(",0,", f",{words[1]},") + "9,,a\n"
    fit = sb.survdiff("Surv(time, status) ~ arm", read(content))
    assert (fit.n.tolist(), fit.obs.tolist()) == ([2, 2], [2, 1])
    r.check(fit)


def test_headers_match_whatever_their_case_and_spaces(r):
    table = read(CLEAN.replace("time,status,arm", "Follow Up, STATUS ,Arm"))
    for formula in ("Surv(followup, status) ~ arm", "Surv(follow.up, status) ~ ."):
        fit = sb.survdiff(formula, table)
        assert fit.obs.tolist() == [2, 1]
        r.check(fit)
    with pytest.raises(sb.InputError, match="could mean the columns 'Time', 'TIME'"):
        sb.survdiff("Surv(time) ~ g", read("Time,TIME,g\n1,2,a\n"))


@pytest.mark.parametrize(
    ("start", "end", "settings"),
    [
        ("2024-02-01", "2024-03-02", {}),
        ("01/02/2024", "02/03/2024", {"date_order": "dmy"}),
        ("01.02.2024", "2 Mar 2024", {"date_order": "dmy"}),
        ("02/01/2024", "March 2, 2024", {"date_order": "mdy"}),
        ("01/02/2024", "31/01/2024 12:00 am", {}),
    ],
)
def test_follow_up_from_two_dates(start, end, settings):
    table = read(f"start;end\n{start};{end}\n", **settings)
    assert (table.end - table.start).dt.days.tolist() == [-1 if "am" in end else 30]


def test_one_column_with_decimal_commas_is_not_split():
    assert read("time\n1,5\n2,25\n").to_dict("list") == {"time": [1.5, 2.25]}


@pytest.mark.parametrize(
    ("content", "message", "settings", "expected"),
    [
        (
            'x,y\n"1,234",1\n5,1\n',
            "'1,234' in row 2.*1234 or 1.234.*--decimal",
            {"decimal": "."},
            [1234, 5],
        ),
        ("x;y\n1.234;1\n5;1\n", "--decimal", {"decimal": ","}, [1234, 5]),
        ("x\n1,234\n5\n", "--decimal", {"decimal": ","}, [1.234, 5]),
        (
            "x,y\n1,1\n\nlost,1\n3,1\n",
            "'x' holds 'lost' in row 4",
            {"text": "x"},
            ["1", "lost", "3"],
        ),
        ("x,y\nA,1\na,1\nA,1\n", "only by case.*--case merge", {"case": "merge"}, ["A"] * 3),
        ("x,y\nA,1\na,1\n", "--case keep", {"case": "keep"}, ["A", "a"]),
        (
            "x,y\n01/02/2024,1\n",
            "--date-order dmy",
            {"date_order": "mdy"},
            [pd.Timestamp(2024, 1, 2)],
        ),
        ("x;y|z\n1;2|3\n", "--sep", {"sep": ";"}, [1]),
        ("x,y\n1,\u0436\u0437\u0438\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, [1]),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(content, message, settings, expected):
    with pytest.raises(sb.InputError, match=message):
        read(content)
    assert read(content, **settings).x.tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("arm,time\na,1\nb,2\nTotal,3\n", "Row 4 begins with 'Total'"),
        ("x,y\nیک,1\nيك,2\n", "differ only by case or form"),
        ("x,y\nZürich,1\nGenève,2\nKöln,3\n".encode() + b"\xe9,4", "UTF-8, but line 5"),
        ("1,2\n3,4\n", "first row holds numbers"),
        ("x,x\n1,2\n", "more than one column called 'x'"),
        (CLEAN + "5,1\n", "Row 6 has 2 cells, but the header has 3"),
        (CLEAN + "5,5,1,a\n", "Row 6 has 4 cells"),
        (CLEAN + '5,1,"a\n', "quote left open"),
        ("x;y\n1,5;1\n2,5;1\n3.5;1\n", "decimal sign is ',', but .* '3.5' in row 4"),
        ("x,y\n" + "".join(f"{k} days,1\n" for k in range(20)), "cannot carry units"),
        ("x,y\n1399/05/12,1\n", "Gregorian"),
        ("x,y\n13/01/2024,1\n01/13/2024,1\n", "order dmy, but .* row 3"),
        (b"PK\x03\x04 broken", "workbook file is damaged"),
        (b"\x1f\x8b broken", "Cannot read"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(content, message):
    with pytest.raises(sb.InputError, match=message):
        read(content)


def test_a_fault_in_a_column_that_is_not_wanted_does_not_matter():
    assert list(read("x,note\n1,5\n2,see notes\n", columns=["X"])) == ["x"]


def test_a_file_over_the_limit_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(options.MAX_FILE_BYTES + 1)
    monkeypatch.delattr(formats, "_read_limited")
    with pytest.raises(sb.InputError, match="larger than the limit"):
        sb.read_table(tmp_path / "huge.csv")


PIECES = [
    *',;\t\n\n\r". -x1٫۲',
    "1,234",
    "1.5",
    "NA",
    "TRUE",
    "01/02/24",
    "1e999",
    "é",
    "\0",
    "x,y\n",
]


@pytest.mark.filterwarnings("ignore::survbridge.SurvbridgeWarning")
@settings(max_examples=1500, derandomize=True, deadline=None, database=None)
@given(
    st.binary(max_size=40)
    | st.builds(
        str.encode,
        st.lists(st.sampled_from(PIECES), max_size=25).map("".join),
        st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"]),
        st.just("replace"),
    )
)
def test_any_bytes_give_a_table_or_our_error(content):
    try:
        table = read(content)
    except sb.SurvbridgeError:
        return
    assert len(table.columns)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.floats(allow_nan=False), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ",")]),
)
def test_numbers_come_back_exactly(values, signs):
    table = pd.DataFrame({"x": values, "half": 0.5, "arm": "a b, c"})
    assert read(table.to_csv(index=False, sep=signs[0], decimal=signs[1])).x.tolist() == values


def test_csv_cells_are_not_formulas():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "a=b"], "value": [-1.5, np.nan, 2]})
    assert csv_text(table) == "'=name,value\n'=1+1,-1.5\n'@x,\na=b,2.0\n"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    target = tmp_path / "report.html"
    target.write_text("old")

    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(target), "write_bytes", fill_the_disk)
    with pytest.raises(sb.InputError, match="No space left"):
        write_whole(target, b"new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("report.html", "old")
    ]


def test_a_list_in_another_column_does_not_prove_a_decimal_comma():
    with pytest.raises(sb.InputError, match="decimal sign is unclear"):
        read('time,sites\n1.234,"1,2"\n12.500,"2,3"\n', columns="time")


def test_a_missing_code_is_matched_by_its_value():
    assert read("x;y\n50,5;1\n-99,0;1\n-99;1\n", na="-99").x.isna().tolist() == [False, True, True]


def test_long_ids_are_never_merged():
    content = "id,t\n12345678901234567,1\n12345678901234568,2\n"
    with pytest.raises(sb.InputError, match="--text id"):
        read(content)
    assert read(content, text="id").id.nunique() == 2


def test_row_names_that_may_be_half_a_number_give_a_warning():
    with pytest.warns(sb.SurvbridgeWarning, match="decimal comma"):
        assert read("time,status\n1,5,1\n2,25,0\n").time.tolist() == [5, 25]


def test_a_row_with_numbers_is_not_silently_taken_for_the_header():
    with pytest.warns(sb.SurvbridgeWarning, match="Row 2 is taken for the header.*--skip 0"):
        read(",g,,h\n1,a,1.5,b\n2,a,2.5,c\n")


def test_a_second_line_of_notes_is_not_silently_taken_for_the_header():
    with pytest.warns(sb.SurvbridgeWarning, match="Row 2 is taken for the header.*--skip 2"):
        read("note,\n,more\nsite,arm\nx,a\ny,b\n")
    with pytest.raises(sb.InputError, match=r"holds 'time' in row 2.*is the header.*--skip 1"):
        read("first note,second note\ntime,status\n1,1\n2,0\n3,1\n")
