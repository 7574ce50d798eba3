"""What a translation looks like, and what it refuses. None of this needs R."""

import ast
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import survbridge as sb
from survbridge.migrate import statements
from survbridge.migrate.sources import r_code, read_source
from survbridge.migrate.translation import translate
from tests.migrate.scripts import run

PROJECT = Path(__file__).parents[2] / "pyproject.toml"
SAMPLE = Path(__file__).with_name("trial.R")


def body(source):
    """The translation without its imports."""
    lines = translate(textwrap.dedent(source), use_r=False).python.splitlines()
    return "\n".join(line for line in lines if not re.match("import |from ", line)).strip()


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("x <- c(1.5, 2); y <- x / 2 + x", "y = x / 2 + x"),
        ('setwd("~/trial")', 'os.chdir(Path("~/trial").expanduser())'),
        ("knitr::opts_chunk$set(echo = TRUE)", "# knitr's chunk options are left out."),
        ("x <- c(1.5, 2); x[2]", "print(x[1])"),
        ("x <- c(1.5, 2); k <- 3; x[k]", "print(rc.pick(x, k))"),
        ("x <- c(1.5, NA); x > 1", 'print(rc.op(x, ">", 1))'),
        ("n <- 3; for (i in 1:n) print(i)", "for i in range(1, int(n) + 1):\n    print(i)"),
        ('d <- read.csv("d.csv"); d$y <- d$t / 7', 'd["y"] = d["t"] / 7'),
        ('d <- read.csv("d.csv"); e <- subset(d, age > 60)', 'e = d[d["age"] > 60]'),
        (
            'd <- read.csv("d.csv"); f <- survreg(Surv(t, s) ~ x, d, di = "logn")',
            'f = sb.survreg("Surv(t, s) ~ x", data=d, dist="logn")',
        ),
        ("f <- function(x, a) exp(-a * x); y <- f(c(1, 2), 3)", "    return np.exp(-a * x)"),
    ],
)
def test_plain_python_is_written_where_it_means_the_same(source, expected):
    assert expected in body(source)


def test_comments_and_blank_lines_are_carried_over():
    source = """
        ## Heading
        x <- 1  # one

        y <- c(2,  # inside
               3.5)
        if (x > 0) {
          # why
          x <- 2
        }
        # end
    """
    expected = """\
        # Heading
        x = 1  # one

        # inside
        y = np.array([2, 3.5])
        if x > 0:
            # why
            x = 2
        # end"""
    assert body(source) == textwrap.dedent(expected)


def test_only_visible_values_are_printed():
    source = """
        x <- 1; x; (y <- 2); invisible(3); for (i in 1:2) i
        f <- function() z <- 4
        g <- function() { 5; 6 }
        f(); g(); if (x > 0) 7; print(8); cat("nine", 10, "\\n"); library(survival)
    """
    assert run(source)[1] == "1\n2\n6\n7\n8\nnine 10 \n"


@pytest.mark.parametrize("config", [["--isolated"], ["--config", PROJECT, "--ignore", "ANN,I"]])
@pytest.mark.extra
def test_a_translation_is_clean_under_ruff(config, tmp_path):
    (tmp_path / "trial.py").write_text(translate(SAMPLE.read_text(), use_r=False).python)
    (tmp_path / "gaps.py").write_text(translate("l <- glm(y ~ x)\nprint(l)", use_r=False).python)
    command = [sys.executable, "-m", "ruff", "check", "--no-cache", *config, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "text",
    [
        '"); import os; ("',
        "'''\"\"\"",
        "a\\",
        "{x}",
        "line\nprint(1)",
        "\u2028\r\x0c#",
        "a b " * 40,
    ],
)
def test_strings_stay_strings(text):
    literal = '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\r", "\\r") + '"'
    scope, printed = run(f"x <- {literal}; y <- list({literal} = 1)")
    assert (scope["x"], scope["y"], printed) == (text, {text: 1}, "")


def test_comments_and_refused_statements_cannot_become_code():
    python = translate('# a\u2028print(1)\x0cprint(2)\nunknown("\nprint(3)\n")', use_r=False).python
    assert [type(node) for node in ast.parse(python).body] == [ast.Import, ast.Expr]


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("glm(y ~ x)", "glm() has no translation"),
        ('system("ls")', "system() has no translation"),
        ('eval(parse(text = "1"))', "eval() has no translation"),
        ("undefined + 1", "undefined is not defined"),
        ("mean(x, trim = 0.1)", "'trim' of mean()"),
        ("mean(x, 0.1)", "'trim' of mean()"),
        ("library(dplyr); library(plyr); rename(d, a = b)", "plyr::rename"),
        ('options(OutDec = ",")', "OutDec"),
        ("filter(d, t > 1)", "has not loaded"),
        ("coxph(Surv(t, s) ~ frailty.t(t), d)", "frailty.t() is not supported in a formula"),
        ("coxph(Surv(t, s) ~ age, d)", "age is neither a column"),
        ("coxph(Surv(t, s) ~ t, d)$iter", "not the same as R's"),
        ("plot(x, x, subset = x > 1)", "'subset' of plot()"),
        ("median(Surv(x))", "for a Surv"),
        ("as.character(y ~ x)", "for a formula"),
        ("data.frame(x, table(x))", "table of counts"),
        ("rbind(d, 1)", "other data frames"),
        ("sprintf('%x', 10)", "'%x'"),
        ("coxph(Surv(t, s) ~ stats::offset(t), d)", "ordinary covariate"),
        ("drop1(coxph(Surv(t, s) ~ pspline(t), d))", "model with pspline()"),
        ("tbl_regression(coxph(Surv(t, s) ~ t, d), tidy_fun = f)", "'tidy_fun'"),
        ("tbl_survfit(d)", "tbl_survfit() is supported for SurvFit"),
        ("hazard(survreg(Surv(t, s) ~ 1, d), 5)", "hazard() has no translation"),
        ("predict(coxph(Surv(t, s) ~ t, d), d, 'survival', times = 1)", "'times'"),
        ("survreg(Surv(t) ~ arrhenius(s), d)", "arrhenius() is not supported"),
        ("survreg(as.formula(paste('Surv(t) ~', 'eyring(s)', 1)), d)", "own eyring()"),
        ('fitdist(x, "pareto")', "'pareto' is not built in"),
        ("f <- function(...) f(...)", "..."),
        ("f <- function() x <<- 1", "<<-"),
        ("f <- function() { x <- x + 1; x }", "reads x from outside"),
        ("`+` <- function(a, b) 0", "only as syntax"),
        ("`[`()", "only as syntax"),
        ("sum(y <- 2)", "assignment inside an expression"),
        ('d$S <- Surv(d$t, d$s, type = "left")', "cannot be a column"),
        ("1" + " + 1" * 200, "operations deep"),
    ],
)
def test_what_cannot_be_translated_is_reported_and_raises(statement, reason):
    source = f"x <- c(1, 2)\nd <- data.frame(t = x, s = 1)\n{statement}\nafter <- 1"
    translation = translate(source, use_r=False)
    problem = translation.problems[0]
    assert (problem.line, reason in problem.message) == (3, True), problem
    assert "# Not translated:" in translation.python
    scope = {}
    with pytest.raises(NotImplementedError, match="Line 3"):
        exec(translation.python + "f()", scope)
    assert "d" in scope


def test_nested_loops_are_not_tried_over_and_over(monkeypatch):
    rounds, original = [], statements._round
    monkeypatch.setattr(statements, "_round", lambda *given: rounds.append(original(*given)))
    loops = "".join(f"for (i{k} in 1) {{ v{k} <- 0; " for k in range(12))
    ends = "".join(f"; v{k} <- c(v{k}, total) }}" for k in range(12))
    scope, _ = run(f"total <- 0; {loops} total <- total + 1 {ends}")
    assert (scope["total"], list(scope["v0"])) == (1, [0, 1])
    assert len(rounds) < 3 * 12**2


def test_a_gap_inside_a_branch_raises_only_when_it_is_reached():
    translation = translate("x <- 1\nif (x > 1) {\n  glm(1)\n}\ny <- 2", use_r=False)
    scope = {}
    exec(translation.python, scope)
    assert ([problem.line for problem in translation.problems], scope["y"]) == ([3], 2)


@pytest.mark.parametrize(
    "source",
    [
        "x <- NA_real_; if (x > 1) 1",
        "x <- c(1, 2); if (x > 1) 1",
        "x <- c(1, 2); x[c(-1, 1)]",
        "mean(factor(c(1, 2)))",
    ],
)
def test_where_r_has_no_value_the_translation_stops(source):
    with pytest.raises(sb.InputError):
        run(source)


def test_a_column_of_a_file_hides_a_variable_only_if_it_is_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.csv").write_text("T,age,grade\n1,50,1\n9,70,unknown\n")
    source = """d <- read.csv("d.csv"); age <- 0; limit <- 60
        n <- c(nrow(subset(d, age > limit)), nrow(subset(d, T > 5)), nrow(subset(d, grade == 1)),
               with(d, sum(age, na.rm = T)))"""
    assert run(source)[0]["n"].tolist() == [1, 1, 1, 120]


def test_a_data_set_without_r_gets_a_message():
    translation = translate("library(survival)\nnrow(rats)", use_r=False)
    assert not translation.problems
    assert 'saveRDS(rats, "rats.rds")' in translation.missing["rats.rds"]
    assert 'with_name("rats.rds")' in translation.python


def test_a_data_set_comes_from_the_package_loaded_last():
    translation = translate("library(survival); library(KMsurv); data(kidney)", use_r=False)
    assert 'package = "KMsurv"' in translation.missing["kidney.rds"]


def test_notebooks_give_their_r_chunks_on_the_same_lines():
    notebook = """\
        Some `r 1` prose.
        ```{r first, echo=FALSE}
        x <- 1
        ```
        ```{python}
        x = 2
        ```
        ```{r, eval = FALSE}
        x <- 3
        ```
        ```{r}
        #| eval: false
        x <- 4
        ```
        ```r
        x <- 5
        ```
        ```{r}
        y <- x
        ```
    """
    translation = translate(r_code(textwrap.dedent(notebook), notebook=True), use_r=False)
    assert [(s.line, s.source) for s in translation.statements] == [(3, "x <- 1"), (19, "y <- x")]
    assert "# Some `r 1` prose." in translation.python
    with pytest.raises(sb.InputError, match="line 1 is never closed"):
        r_code("```{r}\nx", notebook=True)


def test_transcripts_give_what_was_typed():
    transcript = "R version 4\n> x <- c(1,\n+   2)\n> x\n[1] 1 2\n+ 3\n>\n> x + 1\n"
    found = translate(r_code(transcript), use_r=False).statements
    assert [(s.line, s.source) for s in found] == [(2, "x <- c(1,\n  2)"), (4, "x"), (8, "x + 1")]
    assert r_code("(1\n> 2)") == "(1\n> 2)"


def test_files_are_read_as_editors_save_them(tmp_path):
    path = tmp_path / "a.R"
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_bytes('x <- "é"\r\ny <- 1\r\n'.encode(encoding))
        assert read_source(path) == 'x <- "é"\ny <- 1\n'
    path.write_bytes('x <- "é"'.encode("latin-1"))
    assert read_source(path) == 'x <- "é"'
    assert read_source(path, "cp1253") == 'x <- "ι"'


@pytest.mark.parametrize("remark", ["coding: unicode_escape", "-*- coding=latin-1 -*-"])
def test_a_comment_does_not_declare_an_encoding(remark):
    scope = {}
    exec(translate(f'# {remark}\nx <- "é"', use_r=False).python.encode(), scope)
    assert scope["x"] == "é"


@pytest.mark.parametrize(
    "call", ["qbeta(0.5, 0, 0)", "pbeta(1, 2, 0)", "punif(1, 2, 2)", "qlogis(0.5, 1, 0)"]
)
def test_other_distributions_without_spread_are_refused(call):
    with pytest.raises(sb.UnsupportedError, match="above 0"):
        run(call)
