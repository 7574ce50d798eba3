"""A translation gives the forms of the installed R, whichever release that is."""

import pytest

from survbridge.migrate import check
from survbridge.migrate.translation import translate

SCRIPT = """
library(survival)
d <- data.frame(t = 1:6, s = c(0, 1, 1, 0, 1, 1), x = c(1, 0, 1, 0, 0, 1), o = c(1, 2, 1, 3, 2, 1))
late <- survfit(Surv(t, s) ~ 1, d, start.time = 2)
summary(late)$table
km <- survfit(Surv(t, s) ~ 1, d, conf.type = "log-log")
km$lower
summary(km, times = c(5, 2))$surv
cox <- coxph(Surv(t, s) ~ x + offset(o), d)
cox$linear.predictors
fitted(cox)
predict(cox, type = "risk")
predict(cox, data.frame(x = 1, o = 2))
d$cause <- factor(c(0, 1, 2, 0, 1, 2))
risks <- survfit(Surv(t, cause) ~ 1, d)
risks$n.censor
summary(risks, times = 3:4)$pstate
risks$cumhaz
v <- data.frame(id = c(1, 1, 2, 3, 3, 4), a = c(0, 2, 0, 1, 4, 0), b = c(2, 5, 6, 4, 8, 9),
                s = c(0, 1, 1, 0, 1, 0), x = c(0, 1, 0, 1, 0, 1))
survfit(Surv(a, b, s) ~ 1, v, id = id)$time
spells <- coxph(Surv(a, b, s) ~ x, v)
survfit(spells, data.frame(a = c(3, 5), b = c(5, 9), s = 0, x = 0:1, id = 1), id = id)$time
seen <- data.frame(l = c(0, 1, 2, 1, 3, 4, 2, 0), r = c(2, 3, 3, 2, NA, 6, 5, 1))
turnbull <- survfit(Surv(l, r, type = "interval2") ~ 1, seen)
turnbull$lower
library(fitdistrplus)
moments <- fitdist(c(1.2, 3.4, 2.2, 5.1, 0.7, 2.9, 4.4), "gamma", method = "mme")
moments$estimate
"""


def test_a_script_that_meets_each_change_of_r_passes_the_check(r, tmp_path):
    translation = translate(SCRIPT)
    assert not translation.problems
    report = check.check(translation, tmp_path / "script.R", tmp_path / "script.py", 200)
    assert report.ok, report
    assert not report.counts["not checked"], report


def test_without_r_the_newest_forms_are_written():
    python = translate(SCRIPT, use_r=False).python
    for form in ("from_t0=True", "sort=False", "raw_offset=True", 'layout="3.6"', "path_origin="):
        assert form in python
    assert "cox.linear_predictors_raw_offset" in python


def test_a_plain_script_is_written_plainly():
    source = "f <- survfit(Surv(t, s == 1) ~ x, read.csv('d.csv')); summary(f, seq(0, 90, 30))"
    python = translate(f"library(survival); {source}", use_r=False).python
    assert "f.summary(" in python
    assert "layout" not in python
    assert "sort" not in python


def test_the_summary_as_a_data_frame_has_the_names_of_r():
    source = """
        f <- survfit(Surv(t, s) ~ 1, data.frame(t = 1:3, s = c(1, 1, 0)))
        at_risk <- summary(f, data.frame = TRUE)$n.risk
    """
    scope = {}
    exec(translate(f"library(survival)\n{source}", use_r=False).python, scope)
    assert list(scope["at_risk"]) == [3, 2]


@pytest.mark.parametrize("use", ["fit$linear.predictors", "predict(fit)"])
def test_what_depends_on_an_unknown_class_is_refused(use):
    source = f"coxph(Surv(t, s) ~ offset(o), read.csv('d.csv')); fit <- readRDS('f'); {use}"
    (problem,) = translate(f"library(survival); {source}", use_r=False).problems
    assert "Cox model with an offset" in problem.message
