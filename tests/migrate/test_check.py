"""Differences that the check must not pass over, and those that it must."""

from dataclasses import replace

import numpy as np

from survbridge.declarations.r_files import reference_file
from survbridge.migrate.check import compare_runs
from survbridge.migrate.reruns import _reason
from survbridge.migrate.rows import Item, unchecked
from survbridge.migrate.snapshots import Leaf
from survbridge.migrate.translation import translate

# Each line of R, the Python put in place of its translation, and the verdict that is due.
CASES = [
    ("for (i in 1:2) print(i)", "for i in [2.0]:\n    print(i)", "disagrees"),
    ("lost <- 3", "pass", "disagrees"),
    ("v <- c(u = 1, w = 2)", "v = rc.seq(1, 2)", "disagrees"),
    ("p <- 1e-13", "p = 1e-40", "disagrees"),
    ("rest <- -1e-15", "rest = 1e-16", "not checked"),
    ("rests <- c(-1e-15, 1e-14)", "rests = np.array([1e-16, 0])", "not checked"),
    ("fewer <- c(-1e-15, 1e-14)", "fewer = 1e-16", "disagrees"),
    ("print(1.5, digits = 3)", None, "not checked"),
    ("d <- data.frame(t = c(1, 2, 3, 5, 8), x = c(1, 0, 1, 1, 0))", None, "agrees"),
    ("e <- residuals(survival::coxph(survival::Surv(t) ~ x, d))", None, "agrees"),
    ("s <- survival::survreg(survival::Surv(t) ~ x, d)$var", None, "agrees"),
    ("m <- model.matrix(survival::coxph(survival::Surv(t) ~ x, d))", None, "agrees"),
    ("if (FALSE) m <- 1", None, "agrees"),
]


def test_verdicts(r, tmp_path):
    made = translate("\n".join(source for source, _, _ in CASES))
    lines = made.python.split("\n")
    for step, (_, python, _) in zip(made.statements, CASES, strict=True):
        if python:
            lines[step.lines.start - 1 : step.lines.stop - 1] = python.split("\n")
    found = compare_runs(replace(made, python="\n".join(lines)), tmp_path / "a.py", tmp_path, 60)
    for rows, (source, _, verdict) in zip(found, CASES, strict=True):
        assert ({row.verdict for row in rows} - {"agrees"} or {"agrees"}) == {verdict}, source
        assert rows
        assert all(row.quantity != "the translation runs" for row in rows), source


def test_a_mend_of_last_digits_is_no_evidence_of_its_fault(r):
    code = """{
        source(helpers, local = TRUE)
        x <- c(a = 0.5, b = 1e-30)
        others <- list(x * (1 + 1e-15), replace(x, 2, 0), replace(x, 2, NaN), unname(x), x[1])
        as.numeric(vapply(others, in_last_digits, NA, x))
    }"""
    assert list(r(code, helpers=str(reference_file("migrate")))) == [1, 0, 0, 0, 0]


def test_a_note_names_only_what_the_rerun_shows():
    def note(theirs, causes, patched):
        values = (Leaf(np.array(side)) for side in ([1.0, 2.0], theirs))
        return _reason(Item(unchecked("x", "").row, *values, frozenset([(0, 0)])), causes, patched)

    assert note([1.0, 3.0], ["", "R loses a tail."], set()).startswith("R loses a tail. With")
    assert "another order" in note([2.0, 1.0], [""], {(0, 0)})
    assert "another order" not in note([1.0, 3.0], [""], {(0, 0)})
    assert "only through a fit" in note([1.0, 3.0], [], {(0, 0)})
    assert "only through a fit" not in note([1.0, 3.0], [], {(5, 0)})
