"""Packages, calls that change no value, and the forms in which R code is written down."""

import pytest

import survbridge as sb
from survbridge.migrate import packages
from survbridge.migrate.check import compare_runs
from survbridge.migrate.sources import r_code
from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches, run

LISTING = """Times to failure, as a handout prints them
> hours = matrix(scan(), ncol = 2,
   byrow = TRUE)
1: 12 1   30 0
5: 7 1    19 1

41 1
Read 10 items
> time = hours[, 1]
; failed = hours[, 2]
> ?Surv
> for (p in c("stats", "utils")) library(p, character.only = TRUE)
> lapply("stats", require, character.only = TRUE)
> survreg(Surv(time, failed)
~ 1)$scale
[1] 0.7
> data(bcos)
> print(sessionInfo())
"""


def problems(source):
    return [problem.message for problem in translate(source, use_r=False).problems]


@pytest.mark.parametrize(
    "loading",
    [
        "library(dplyr); library(plyr)",
        "pacman::p_load(tidyverse, plyr)",
        'library(dplyr); if (!require("plyr")) {install.packages("plyr"); library(plyr)}',
        'p <- c("dplyr", "plyr"); invisible(lapply(p, library, character.only = TRUE))',
        'for (p in c("dplyr", "plyr")) suppressMessages(library(p, character.only = TRUE))',
        'use <- function(p) sapply(p, require, character.only = TRUE); use(c("dplyr", "plyr"))',
        "suppressPackageStartupMessages({library(plyr); library(dplyr); library(memisc)})",
    ],
)
def test_a_hidden_function_is_refused_however_its_package_is_loaded(loading):
    source = f"{loading}; d <- data.frame(a = 1); dplyr::rename(d, b = a); rename(d, b = a)"
    (problem,) = problems(source)
    assert "hides any other rename()" in problem


def test_a_later_package_takes_its_function_back():
    for loading in ("library(plyr); library(dplyr)", "p_load(dplyr, plyr); detach(package:plyr)"):
        assert not problems(f"{loading}; rename(data.frame(a = 1), b = a)")


def test_r_is_asked_about_a_package_that_is_not_listed(r, tmp_path):
    assert "Rmpfr" not in packages.HIDES
    (problem,) = translate("library(Rmpfr); pmax(1, 2); sqrt(2)").problems
    assert "Rmpfr::pmax()" in problem.message
    (note,) = translate("library(noSuchPackage)").notes
    assert "not known" in note.message
    reads = ["MASS::cats$Hwt", 'read.csv(system.file("extdata", "mtcars.csv", package = "readr"))']
    assert mismatches(r, "library(MASS)", reads, tmp_path) == (2, [])


def test_a_later_package_has_the_last_word_on_a_data_set():
    (message,) = translate("library(survival); library(ISwR); lung", use_r=False).missing.values()
    assert "ISwR" in message


def test_calls_that_change_no_value_are_left_out():
    found = translate("m <- unknown(); View(m); str(m); ?coxph; gc(); str(y <- 1)", use_r=False)
    assert (found.counts["python"], found.counts["blocked"], len(found.notes)) == (4, 0, 4)
    assert "effect of its own" in found.problems[-1].message


def test_a_report_on_the_session_is_left_out_unless_it_is_used():
    assert not problems("info <- sessionInfo(); info; print(info)")
    assert problems("info <- sessionInfo(); info$R.version")


def test_a_printed_listing_is_translated_and_checked(r, tmp_path):
    translation = translate(r_code(LISTING), use_r=False)
    assert [s.line for s in translation.statements] == [2, 9, 10, 11, 12, 13, 14, 17, 18]
    assert list(run(r_code(LISTING))[0]["time"]) == [12, 30, 7, 19, 41]
    rows = compare_runs(translation, tmp_path / "listing.py", tmp_path, 60)
    assert {row.verdict for row in rows[6]} == {"agrees"}
    assert "disagrees" not in {row.verdict for listed in rows for row in listed}


@pytest.mark.parametrize("between", ["Page 3 of 9", "\n3\n"])
def test_what_stands_among_scanned_numbers_is_an_error(between):
    with pytest.raises(sb.InputError, match="among the numbers"):
        r_code(f"> x <- scan()\n1 2\n{between}\n3 4\n> x")


def test_in_a_script_a_blank_line_ends_the_numbers():
    assert list(run(r_code("x <- scan()\n1 2\nNA 4\n\n5\n"))[0]["x"][[0, -1]]) == [1, 4]


def test_a_syntax_error_loses_only_its_statement():
    found = translate(r_code("a <- 1\nb <- c(1,\n 2 3)\nb + 1\na + 1"), use_r=False)
    assert [(p.line, "Unexpected '3'" in p.message) for p in found.problems] == [(2, True)]
    assert (found.counts["python"], found.counts["blocked"]) == (2, 1)
    for text in ("import numpy as np\nfor x in y: pass", "a <- 1\nb <- 2\nc(1,\n"):
        with pytest.raises(sb.InputError, match="Unexpected"):
            r_code(text)


def test_chunks_run_as_knitr_runs_them():
    chunks = [
        ("r", "x <- 1; go <- FALSE"),
        ("r, eval=go", "x <- 2"),
        ("r", "#| eval: false\nx <- 3"),
        ("r, engine='bash'", "x=4"),
        ("python", "x = 5"),
        ("r", "knitr::opts_chunk$set(eval = FALSE)"),
        ("r", "x <- 6"),
        ("r last, eval = TRUE", "y <- x"),
    ]
    text = "".join(f"```{{{header}}}\n{body}\n```\n" for header, body in chunks)
    assert run(r_code(text, notebook=True))[0]["y"] == 1
    assert problems(r_code("```{r eval = TRUE && FALSE}\nx <- 1\n```", notebook=True))
    off = "---\nexecute:\n  echo: true\n  eval: false\n---\n```{r}\nx <- 1\n```"
    assert not translate(r_code(off, notebook=True), use_r=False).statements
