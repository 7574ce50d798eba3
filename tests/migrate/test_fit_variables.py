"""Variables that a fit finds outside its data, and options of a fit that cannot be translated."""

import pytest

from survbridge.declarations.tolerances import ITERATIVE
from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches

PRELUDE = """
library(survival)
t <- c(9, 3, 1, 2, 6, 7, 8, 5); s <- c(1, 1, 1, 0, 1, 1, 0, 1); z <- c(0, 2, 1, 1, 3, 0, 0, 2)
d <- data.frame(time = t, status = s, x = z, g = c("b", "a", "b", NA, "a", "b", "c", "a"))
d$h <- factor(c(2, 1, 1, 2, 1, 2, 1, 1), 1:3)
m <- 1.5; k <- 2; ends <- c(0, 1, 3); few <- c(1, 2, 3); more <- c(2, 2, 1, 1, 4)
centred <- coxph(Surv(time, status) ~ I(x - m), d)
fixed <- coxph(Surv(time, status) ~ I(x^2) + offset(x * centred$coefficients[1]), d)
aft <- survreg(Surv(time, status) ~ I(x - m), d)
twice <- matrix(1:6, 2, dimnames = list(c("u", "v"), c("a", "a", "b")))
"""
VALUES = """
unname(predict(centred, data.frame(x = c(0, 4))))
unname(predict(aft, list(x = c(0, 4))))
unname(centred$resid)
survfit(fixed, data.frame(x = 1))$surv
survfit(coxph(Surv(time, status) ~ x, d), c(x = 2))$surv
coef(coxph(Surv(t, s) ~ I(z * m)))
coef(coxph(Surv(a, b) ~ I(e * m), list(a = t, b = s, e = z)))
coef(coxph(Surv(t, s) ~ cut(z, c(-1, 0.5, max(z)))))
survfit(Surv(t, s) ~ 1, weights = c(few, more))$surv
tapply(d$time, list(d$g, d$h), sum)
tapply(d$time, d[c("h", "g")], mean)
tapply(d$time, list(d$g), max)
apply(twice, 2, cumsum)
apply(twice, 1, function(row) row[["b"]])
apply(twice, 2, sum)
rowSums(twice)
""".strip().split("\n")
STATES = "f <- coxph(Surv(time, factor(x)) ~ status, d, id = time); "


def test_values_are_rs(r):
    assert mismatches(r, PRELUDE, VALUES, tolerance=ITERATIVE) == (len(VALUES), [])


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("coxph(Surv(time, status) ~ pspline(x, df = k), d)", "pspline() uses k"),
        ("coxph(Surv(time, status) ~ cut(x, ends), d)", "cut() uses ends"),
        ("coxph(Surv(time, status) ~ x + frailty(g, dist = 't'), d)", "t frailty"),
        ("coxph(Surv(time, status) ~ x + frailty(g, theta = 0), d)", "theta must be positive"),
        ("coxph(Surv(time, status) ~ centred$x, d)", "must be a vector"),
        ("x2 <- model.matrix(fixed)[, -1]; coxph(Surv(t, s) ~ x2)", "must be a vector"),
        ("resid(centred, 'scho', collapse = d$g)", "no collapse"),
        (STATES + "resid(f, type = 'dfbeta')", "only martingale"),
        (STATES + "cox.zph(f)", "multi-state"),
        ("survfit(Surv(x, time, type = 'interval2') ~ 1, d, type = 'fleming')", "Turnbull"),
        ("Surv(c(1, 5), c(NA, 3), type = 'interval2')", "greater than"),
        ("tapply(t, list(s, z, s), sum)", "one or two groupings"),
    ],
)
def test_what_would_stop_is_refused(code, reason):
    (problem,) = translate(PRELUDE + code, use_r=False).problems
    assert reason in problem.message
