"""Differences that the check must not pass over, and those that it must."""

from dataclasses import replace

from survbridge.migrate.check import compare_runs
from survbridge.migrate.translation import translate

# Each line of R, the Python put in place of its translation, and the verdict that is due.
CASES = [
    ("for (i in 1:2) print(i)", "for i in [2.0]:\n    print(i)", "disagrees"),
    ("lost <- 3", "pass", "disagrees"),
    ("v <- c(u = 1, w = 2)", "v = rc.seq(1, 2)", "disagrees"),
    ("p <- 1e-13", "p = 1e-40", "disagrees"),
    ("rest <- -1e-15", "rest = 1e-16", "not checked"),
    ("print(1.5, digits = 3)", None, "not checked"),
    ("d <- data.frame(t = c(1, 2, 3, 5, 8), x = c(1, 0, 1, 1, 0))", None, "agrees"),
    ("e <- residuals(survival::coxph(survival::Surv(t) ~ x, d))", None, "agrees"),
    ("s <- survival::survreg(survival::Surv(t) ~ x, d)$var", None, "agrees"),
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
