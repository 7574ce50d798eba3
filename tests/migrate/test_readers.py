"""Files are read with R's names, types and missing values, and written as R writes them."""

import datetime
import functools
import http.server
import threading

import openpyxl
import pytest

import survbridge as sb
import survbridge.rcompat as rc
from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches, run

CELLS = [
    "T|f", "true|False", "TRUE|1", "007|1", "0.5|-01", "0e3|1", "+1|1.", ".5|1e3", "1d3|1L",
    "-inf|1", '"1,234.5"|-3', '"01,2"|1', "$1|2", ".|1", "2020-01-02|2020/01/03", "2020-1-2|",
    "2020-02-30|2020-02-03", "2020-01-02T10:30:00Z|2020-01-02", "2020-01-02 10:30|", '" a "| b ',
    '"NA"|x', " NA |1", "NA|", '"a""b"|c', "|x", "1 2|3", "0x1A|1", " T|F",
]  # fmt: skip
TEXTS = {
    "odd.csv": "\n".join(
        ",".join(row)
        for row in zip(*([f"c{k}", *c.split("|")] for k, c in enumerate(CELLS)), strict=True)
    ),
    "names.csv": "a,a,,b c,...2, d \n1,2,3,4,5,6\n\n7,8\n",
    "plain.csv": "id,x,g,day\nu,1.5,b,2020-01-02\nv,., a ,2020-03-04\nw,3,,2021-01-01\n",
    "long.csv": "x,y,z\n1,1,1\n1,a,1\n" + "1,1,a\n" + "1,1,1\n" * 2400 + "a,1,1\n",
    "euro.csv": "a;b;c\n1,5;1.234;x\n2;3,5;é\n",
    "notes.txt": "title\n# remark\nx 'y z'  w\n1 \"p q\" it's # more\n\n2 'r' NA\n",
    "quotes.csv": 'a,b\n"x\ny",5"6"7\n\'p\',"#"\n',
    "rows.txt": '"x" "y"\n"2" 1 "a"\n"5" 3 "b"\n',
    "tabs.txt": "a\tb c\n1\t x\n\t\n",
}
READS = """
    read_csv("odd.csv"); read_csv("names.csv"); read_csv("long.csv"); read_csv2("euro.csv");
    read_csv("plain.csv", na = c(".", "")); read_csv("plain.csv", col_types = "_dfD");
    read_csv("plain.csv", col_types = cols(x = col_number(), .default = "c"));
    read_csv("plain.csv", col_types = cols_only(day = col_date("%Y-%d-%m"), x = "i"));
    read_csv("plain.csv", skip = 1, col_names = FALSE, n_max = 2); read_tsv("tabs.txt");
    read_csv("plain.csv", col_names = c("p", "q", "r", "s"), comment = "v");
    read_delim("plain.csv", ","); read_csv("latin.csv", locale = locale(encoding = "latin1"));
    read.csv("names.csv"); read.csv("odd.csv");
    read.csv("plain.csv", as.is = FALSE, row.names = 1, na = ".");
    read.csv("plain.csv", colClasses = c("NULL", "character", "factor", "Date"), nrows = 2);
    read.csv("plain.csv", colClasses = c(x = "factor"), strip.white = TRUE, row.names = "id");
    read.csv("plain.csv", FALSE, col.names = c("p 1", "q", "r", "s"), skip = 1);
    read.csv2("euro.csv"); read.csv("quotes.csv"); read.delim("tabs.txt", as.is = TRUE);
    read.table("notes.txt", skip = 1, header = TRUE); read.table("rows.txt");
    read.table("plain.csv", header = T, sep = ",", quote = "");
    read.table("quotes.csv", sep = ",", header = TRUE); read.csv(textConnection("a,b\\n1,x"));
    read.csv("latin.csv", fileEncoding = "latin1"); read.csv("bom.csv", fileEncoding = "UTF-8-BOM");
    read_excel("a.xlsx"); read_xlsx("a.xlsx", "second", na = ".");
    read_excel("a.xlsx", 2, skip = 2);
    read_excel("a.xlsx", range = "A3:D9", col_names = FALSE); read_excel("a.xlsx", n_max = 1);
    read_excel("a.xlsx", col_types = "text"); as.Date(read_excel("a.xlsx")$day);
    read_excel("a.xlsx", guess_max = 1);
    read_sav("a.sav"); read_dta("a.dta"); read_xpt("a.xpt"); haven::as_factor(read_sav("a.sav"));
    haven::as_factor(haven::read_dta("a.dta")); foreign::read.dta("a.dta");
    foreign::read.spss("a.sav", to.data.frame = TRUE);
    foreign::read.spss("a.sav", FALSE, TRUE); read_csv(file.path(getwd(), "plain.csv"))[, "x"];
    file.exists("a.sav"); dir.exists("a.sav")
"""
LABELLED = """
    d <- data.frame(txt = c("a", "bcd", ""), day = as.Date("2020-01-02") + c(0, 1, NA),
                    at = as.POSIXct("2020-01-02 03:00", tz = "UTC"))
    d$part <- haven::labelled(c(1, 2, 5), c(b = 2, a = 1, z = 9))
    d$full <- haven::labelled(c(2, 1, NA), c(b = 2, a = 1, z = 9))
    haven::write_dta(d, file.path(folder, "a.dta"), version = 12)
    haven::write_xpt(d, file.path(folder, "a.xpt"))
    d$gap <- haven::labelled_spss(c(-9, 1, 2), c(lost = -9, a = 1, b = 2), na_values = -9)
    haven::write_sav(d, file.path(folder, "a.sav"))
    NULL
"""


def workbook(path):
    book, day = openpyxl.Workbook(), datetime.datetime(2020, 1, 2)
    book.active.append([])
    for row in [
        [None, "my x", "day", None, "mixed", "ok", "ok", "when", "none"],
        [None, 1.5, day, 1, 1, True, True, day, None],
        [],
        [None, 2, day.replace(hour=6), 2, " a ", False, 3, 5, None],
        [None, None, None, 3, "NA", None, None, None, None],
    ]:
        book.active.append(row)
    second = book.create_sheet("second")
    for row in [["a", "b"], [1, "."], [".", "x"], [0.1, 7]]:
        second.append(row)
    book.save(path)


def test_readers_give_rs_tables(r, tmp_path, monkeypatch):
    for name, text in TEXTS.items():
        (tmp_path / name).write_text(text, "utf-8")
    (tmp_path / "latin.csv").write_text(TEXTS["euro.csv"].replace(",", ""), "latin-1")
    (tmp_path / "bom.csv").write_text(TEXTS["plain.csv"], "utf-8-sig")
    workbook(tmp_path / "a.xlsx")
    r(f"{{{LABELLED}}}", folder=str(tmp_path))
    monkeypatch.chdir(tmp_path)
    reads = [read.strip() for read in READS.split(";")]
    prelude = f'library(readr); library(readxl); library(haven); setwd("{tmp_path.as_posix()}")'
    (before,) = r("getwd()")
    try:
        count, faults = mismatches(r, prelude, reads)
        assert not faults, "\n".join(faults)
        assert count == len(reads)
    finally:
        r("setwd(folder)", folder=before)


def test_a_small_number_in_a_cell_formatted_as_a_date_keeps_its_value(tmp_path):
    book = openpyxl.Workbook()
    for row in ["n"], [1], [40.5], [59], [61]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "yyyy-mm-dd hh:mm"
    book.save(tmp_path / "a.xlsx")
    assert list(rc.read_excel(tmp_path / "a.xlsx", col_types="numeric")["n"]) == [1, 40.5, 59, 61]
    days = rc.read_excel(tmp_path / "a.xlsx")["n"].dt.strftime("%m-%d")
    assert list(days) == ["01-01", "02-09", "02-28", "03-01"]


def test_what_date_times_cannot_do_is_refused_if_the_file_is_at_hand(tmp_path):
    workbook(tmp_path / "a.xlsx")
    source = """library(dplyr); d <- readxl::read_excel("a.xlsx")
        d %>% filter(!is.na(day)) %>% mutate(month = substr(day, 6, 7))
        d$day - d$day
        d$day <- as.Date(d$day); d$day - d$day
    """
    problems = translate(source, use_r=False, folder=tmp_path).problems
    assert [(p.line, "date-times" in p.message) for p in problems] == [(2, True), (3, True)]


def test_fread_and_read_xlsx(tmp_path):
    """The values are those of data.table 1.14.8 and openxlsx 4.2.5."""
    (tmp_path / "a.txt").write_text("my x;;t;day\n007; a ;T;2020-1-2\nNA;;F;\n")
    table = rc.fread(tmp_path / "a.txt").astype(object).fillna("NA").to_dict("list")
    days = [datetime.datetime(2020, 1, 2), "NA"]
    assert table == {"my x": [7, "NA"], "V2": ["a", ""], "t": ["T", "F"], "day": days}
    book = openpyxl.Workbook()
    for row in [["a  b", None, "day"], [1, None, datetime.date(2020, 1, 2)], [], ["q", None, "NA"]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    table = rc.read_xlsx(tmp_path / "a.xlsx").fillna(-1).to_dict("list")
    assert table == {"a.b": ["1", "q"], "day": [43832, -1]}


@pytest.mark.parametrize(
    "call",
    [
        "write.table(d, FILE)",
        'write.table(d, FILE, sep = "\\t", quote = FALSE, na = "", col.names = F, row.names = F)',
        "write.csv2(d, FILE)",
        "readr::write_csv(d, FILE)",
        '{sink(FILE); cat("a", 1); sink()}',
    ],
)
def test_writers_write_rs_files(r, tmp_path, call):
    table = """d <- data.frame(ok = c(TRUE, NA, FALSE), x = c(1, 1 / 3, NA),
        s = c('a"b', NA, "c,d."), day = as.Date("2020-01-02"))"""
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    run(f"{table}; " + call.replace("FILE", repr(ours.as_posix())))
    r(f"{{{table}; {call.replace('FILE', repr(theirs.as_posix()))}; NULL}}")
    assert ours.read_text() == theirs.read_text()


def test_a_web_address_is_read_when_the_script_runs(tmp_path):
    (tmp_path / "a.csv").write_text("x\n1\n2\n")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        address = f"http://127.0.0.1:{server.server_port}"
        try:
            assert list(run(f'd <- read.csv(url("{address}/a.csv"))')[0]["d"]["x"]) == [1, 2]
            with pytest.raises(sb.InputError, match="404"):
                rc.read_csv(f"{address}/b.csv")
        finally:
            server.shutdown()


def test_load_and_source_use_the_files_at_hand(r, tmp_path, monkeypatch):
    (work := tmp_path / "code").mkdir()
    (tmp_path / "study.Rproj").touch()
    saving = "{d <- data.frame(x = 1:3); k <- 2; unused <- sum; save(d, k, unused, file = path)}"
    r(saving, path=str(tmp_path / "a.RData"))
    (work / "outer.R").write_text('source("inner.R")\ntwice <- function(x) k * x\n"not shown"')
    (work / "inner.R").write_text('load_from <- "a.RData"  # remark\nk <- 0')
    source = (
        'source("outer.R")\nfile <- here::here("a.RData")\nload(file)\ntotal <- sum(twice(d$x))'
    )
    translation, scope = translate(source, use_r=False, folder=work), {}
    assert [s.line for s in translation.statements] == [1, 2, 3, 4]
    assert "print" not in translation.python
    monkeypatch.chdir(work)
    exec(translation.python, scope)
    assert (scope["total"], scope["load_from"]) == (12, "a.RData")
    assert [p.line for p in translate(source, use_r=False, folder=None).problems][:2] == [1, 3]


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        ('read.csv("a", blank.lines.skip = FALSE)', "blank.lines.skip"),
        ('read.csv("a", row.names = c("a", "b"))', "row.names"),
        ('read_csv("a", col_types = cols(x = col_factor(c("b", "a"))))', "column type"),
        ('read_csv("a", locale = locale(tz = "CET"))', "locale"),
        ('read_sav("a", user_na = TRUE)', "user_na"),
        ('d <- data.table::fread("a"); 1[1]', "subscripts of its own"),
        ('foreign::read.spss("a")', "to.data.frame"),
        ('haven::as_factor(read_sav("a")$x)', "only around"),
        ('library(xlsx); read.xlsx("a", 1)', "xlsx::read.xlsx"),
    ],
)
def test_what_the_readers_lack_is_refused(call, reason):
    (problem,) = translate(call, use_r=False).problems
    assert reason in problem.message
