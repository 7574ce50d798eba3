"""``--keep-r``: what goes to R, what passes between the languages, and the check of both."""

import json
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib import pyplot

import survbridge as sb
import survbridge.rcompat as rc
from survbridge.cli import main
from survbridge.errors import RError, RUnavailableError, SurvbridgeWarning, UnsupportedError
from survbridge.migrate.translation import translate
from survbridge.rcompat import session as sessions

FIT = "coxph(Surv(time, status) ~ age, d)"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)


@pytest.fixture(scope="module")
def session(r):
    made = rc.RSession()
    yield made
    made.close()


def migrate(source, *options):
    Path("a.R").write_text(source, "utf-8")
    return CliRunner().invoke(main, ["migrate", "a.R", "--keep-r", *options])


def kept(source):
    return translate(f"library(survival)\nd <- lung\n{source}", use_r=False, keep_r=True)


# The names that start with "odd" stand for what has no translation.
@pytest.mark.parametrize(
    ("source", "languages"),
    [
        ("m <- odd(d); m$a + 1; print(m); mean(d$age)", "RRRP"),
        ("x <- as.numeric(odd(d)); x + 1", "RP"),
        (f"d <- odd(d); d$age <- d$age / 10; f <- {FIT}; coef(f); d[, 1]", "RPPPR"),
        (f"d$age <- odd(d$age); {FIT}; d[, 1]", "RPP"),
        (f"age <- odd(d); {FIT.replace('age', 'sex + z')}; z <- odd(); z * 2", "RRRR"),
        ("z <- odd(); coxph(Surv(time, status) ~ z, d); coxph(z ~ age, d)", "RPR"),
        ("d <- odd(d); coxph(y ~ age, d)", "RR"),
        ("d$b <- matrix(odd(), 228); coxph(Surv(time, status) ~ b, d); " + FIT, "RRP"),
        (f"d <- within(d, age <- odd(age)); {FIT}", "RP"),
        ("for (i in 1:2) { x <- i; odd(x) }; 1", "RP"),
        ("f <- function(x) x + m; m <- odd(); f(1)", "RRR"),
        ("f <- function(x) x + 1; odd(f)", "RR"),
        ("f <- function(x) x + 1; odd(f); f(1)", "PRP"),
        ("n <- 0; f <- function() n <<- odd(); f(); n + 1", "PRRR"),
        ("plot(1:3); sunflowerplot(1, add = TRUE); plot(1:4)", "RRP"),
        ("oddplot(d); abline(h = 1); plot(1:4); abline(h = 1)", "RRPP"),
        ("plot(1:3); odd(d); plot(1:4)", "PRP"),
        ('pdf("a.pdf"); plot(1:3); x <- 1; oddplot(); dev.off(); plot(1:3)', "RRPRRP"),
        ('pdf("a.pdf"); plot(1:3); m <- odd(); dev.off()', "PPRP"),
        ("par(mfrow = c(1, 2)); plot(1:3); oddplot(); plot(1:3)", "PRRP"),
        ('sink("a", split = TRUE); x <- 1; print(x); sink(); print(x)', "RPRRP"),
        ("set.seed(1); x <- rnorm(3); y <- odd(runif(1)); mean(x)", "RRRP"),
        (f"options(contrasts = odd()); {FIT}; mean(d$age)", "RRP"),
        (f"attach(odd()); {FIT}; detach(); {FIT}", "RRRP"),
    ],
)
def test_each_statement_runs_where_it_can(source, languages):
    made = kept(source)
    assert "".join("R" if s.kept else "P" for s in made.statements[2:]) == languages
    assert made.counts["kept_in_r"] == languages.count("R")
    assert made.counts["python"] == languages.count("P") + 2


def test_neighbours_are_one_verbatim_block_that_names_what_passes():
    block = "m <- odd(d,\n    '\\\\d')  # why\n\n# and then\nx <- as.numeric(m)  # last"
    python = kept(f"{block}\nx + 1").python
    assert f'x = r.run(\n    r"""\n{block}\n""",\n    line=3,\n' in python
    assert python.count("# last") == 1
    assert '    given={"d": r.typed(d, like="lung")},\n    back={"x": "number"},\n' in python


def test_a_script_with_no_block_runs_without_r(without_r):
    assert migrate("x <- c(1, 2)\ny <- sum(x)").exit_code == 0
    assert runpy.run_path("a.py")["y"] == 3


def test_a_statement_that_the_check_saw_stop_goes_to_r():
    made = translate("x <- 1\ny <- x + 1\nx", False, keep_r=True, stopped={2: "It stops."})
    assert [statement.kept for statement in made.statements] == ["", "It stops.", ""]


def test_r_does_not_repeat_an_installation():
    python = kept('if (!require("splines")) install.packages("splines")\nodd()').python
    assert "library(splines)" in python
    assert "install.packages" not in python


@pytest.mark.parametrize(
    "code",
    [
        "c(a = 1.5, b = NA, c = -Inf)",
        "c('a', NA, 'NA', '\"); stop() #', '\\u06af')",
        "NA_character_",
        "c(TRUE, NA)",
        "character()",
        "factor(c(x = 'b', y = NA), c('b', 'unused', 'a'), ordered = TRUE)",
        "as.Date(c('1800-02-03', NA))",
        "matrix(c(1, 2, NA, 4), 2, dimnames = list(NULL, c('a', 'b')))",
        "list(a = 1, b = list('x', NULL), c = c(1, 2))",
        "data.frame(`a b` = c(1, 2), f = factor(c('v', 'u')), row.names = c('x', 'y'), "
        "check.names = FALSE)",
        "data.frame(s = c('a', NA, 'c'), l = c(NA, TRUE, FALSE), d = .Date(1:3 + 0))[c(3, 1), ]",
        "data.frame(x = numeric())",
    ],
)
def test_values_go_both_ways_exactly(session, code):
    value = session.run(f"x <- {code}", back={"x": None})
    assert session.run("same <- identical(x, y)", given={"y": value}, back={"same": "logical"})


def test_a_table_gets_back_what_python_cannot_hold(session):
    d = session.run(
        """
        d <- data.frame(g = c(1L, 1L, 2L), n = 1:3, t = as.POSIXct("2020-01-01", "UTC") + 1:3)
        d$l <- list(1, "a", NULL); attr(d$g, "label") <- "Group"
        d <- old <- dplyr::group_by(d, g)
        """,
        back={"d": ["g", "n"]},
    )
    assert d["n"].tolist() == [1, 2, 3]
    d = d[d["n"] > 1].assign(n=lambda d: d["n"] - 1)
    found = session.run(
        """
        x <- c(identical(d$t, old$t[2:3]), identical(d$l, list("a", NULL)), is.integer(d$g),
               attr(d$g, "label") == "Group", is.double(d$n), dplyr::n_groups(d) == 2)
        """,
        given={"d": session.typed(d, like="d", but=["n"])},
        back={"x": "logical"},
    )
    assert found.all()


def test_a_files_integers_are_rs_and_a_change_in_place_is_sent(session):
    d = rc.read_csv(text="a,b,c\n1,1.0,1\nNA,2,2")
    given = {"d": session.typed(d, integers=True, but=["c"])}
    types = session.run("x <- unname(sapply(d, typeof))", given=given, back={"x": "text"})
    assert list(types) == ["integer", "double", "double"]
    d = session.run("", back={"d": "table"})
    d.loc[0, "a"] = 7
    assert session.run("x <- d$a[1]", given={"d": d}, back={"x": "number"}) == 7


def test_date_times_reach_r_with_their_zone(session):
    d = pd.DataFrame({"t": pd.to_datetime(["2020-06-01 10:30", None]).tz_localize("Asia/Tokyo")})
    found = session.run('x <- format(d$t, "%d %H:%M")', given={"d": d}, back={"x": "text"})
    assert list(found) == ["01 10:30", None]


def test_output_warnings_and_errors_name_their_line(session, capsys):
    code = '\nc <- function(...) 1\n1 + 1\nmessage("note")\nwarning("mind")\nrm(c); stop("no")\n2'
    with (
        pytest.warns(SurvbridgeWarning, match="Line 13 of the R script: mind"),
        pytest.raises(RError, match="Line 14 of the R script: R stopped: no"),
    ):
        session.run(code, line=10)
    assert capsys.readouterr() == ("[1] 2\n", "note\n")
    with pytest.raises(RUnavailableError, match="R lacks the package nowhere"):
        session.run("library(nowhere)")
    with pytest.raises(RError, match="m is of class function, which Python cannot hold"):
        session.run("m <- sum", back={"m": "number"})
    with pytest.raises(sb.InputError, match="f cannot be passed to R"):
        session.run("f", given={"f": len})


def test_the_languages_share_a_folder(session):
    Path("inner").mkdir()
    session.run('setwd("inner"); cat("x", file = "made")')
    assert Path.cwd().name == "inner"
    assert Path("made").read_text() == "x"


def test_without_r_a_block_says_how_to_get_it(without_r):
    outcome = migrate("x <- odd(1)", "--json")
    assert (outcome.exit_code, json.loads(outcome.stdout)["kept_in_r"]) == (0, 1)
    with pytest.raises(RUnavailableError, match="Install it with"):
        runpy.run_path("a.py")


def test_rs_pages_are_shown_in_order_with_pythons(r, monkeypatch):
    monkeypatch.setattr(sessions, "_has_screen", lambda: True)
    monkeypatch.setattr(pyplot, "show", lambda: None)
    made = rc.RSession()
    rc.new_plot()
    with pytest.warns(SurvbridgeWarning, match="on a page of its own"):
        made.run("abline(h = 0.5); plot(1)")
    rc.new_plot()
    made.close()
    figures = map(pyplot.figure, pyplot.get_fignums())
    assert [len(figure.axes[0].images) for figure in figures] == [0, 1, 1, 0]


def test_r_finishes_a_script_whose_value_python_cannot_hold(r, capsys):
    source = 'cat("first\\n")\nx <- unlist(lapply(list(1i), Conj))\nprint(x)\nplot(1)\n'
    assert migrate(source).exit_code == 0
    with (
        pytest.warns(SurvbridgeWarning, match="After line 2 .* x is of class complex"),
        pytest.raises(SystemExit, match="0"),
    ):
        runpy.run_path("a.py")
    assert capsys.readouterr().out == "first\n[1] 0-1i\n"
    assert Path("Rplots.pdf").read_bytes().endswith(b"%%EOF\n")
    Path("a.py").write_text(Path("a.py").read_text() + "print('an edit')\n")
    with pytest.raises(RError, match="x is of class complex"):
        runpy.run_path("a.py")


def test_r_finishes_a_script_that_python_does_not_support(r, capsys):
    Path("a.R").write_text("1 + 1")
    rc.RSession("a.R")
    with pytest.warns(SurvbridgeWarning, match="No such thing"), pytest.raises(SystemExit):
        sys.excepthook(UnsupportedError, UnsupportedError("No such thing."), None)
    assert capsys.readouterr().out == "[1] 2\n"


def test_the_check_covers_both_languages_and_credits_python_with_its_own(r):
    source = """library(survival)
        d <- lung
        set.seed(2)
        d$z <- jitter(d$age)
        fit <- coxph(Surv(time, status) ~ z + sex, d)
        d <- d[d$age > 55, ]
        b <- as.numeric(besselI(abs(coef(update(fit, . ~ . - sex))), 0))
        exp(b)
        """
    outcome = migrate(source, "--check", "--report", "a.html")
    assert outcome.exit_code == 0, outcome.output
    assert "  base: jitter (line 4)" in outcome.stdout
    rows = sb.Report.load("a.json").to_frame()
    verdicts = rows.groupby(rows["quantity"].str.extract(r"line (\d)")[0])["verdict"].agg(set)
    assert verdicts[["4", "7"]].tolist() == [{"not checked"}] * 2
    assert verdicts[["5", "8"]].tolist() == [{"agrees"}] * 2
