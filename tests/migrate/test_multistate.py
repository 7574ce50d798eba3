"""A script with curves and a Cox model for several states."""

from survbridge.migrate.check import compare_runs
from survbridge.migrate.translation import translate

SCRIPT = """
library(survival)
first <- data.frame(id = 1:40, t1 = 0, t2 = (1:40 * 7) %% 19 + 1, code = 1:40 %% 3, from = "well")
ill <- first[first$code == 1, ]
later <- data.frame(id = ill$id, t1 = ill$t2, t2 = ill$t2 + ill$id %% 7 + 5, code = 2, from = "ill")
d <- rbind(first, later)
d <- d[order(d$id, d$t1), ]
d$event <- factor(d$code, 0:2, c("none", "ill", "dead"))
d$age <- 50 + (d$id * 5) %% 13
curves <- survfit(Surv(t1, t2, event) ~ 1, data = d, id = id, istate = from)
summary(curves, times = c(5, 10))$pstate
fit <- coxph(list(Surv(t1, t2, event) ~ age, 1:3 + 2:3 ~ age / common), data = d, id = id,
             ties = "breslow")
coef(fit)
fit$cmap
curves$n.censor
summary(curves)$table
predicted <- survfit(fit, newdata = data.frame(age = c(52, 60)))
predicted$time
"""


def test_the_translation_gives_rs_values(r, tmp_path):
    made = translate(SCRIPT)
    assert not made.problems
    found = compare_runs(made, tmp_path / "script.py", tmp_path, 120)
    rows = [row for rows in found for row in rows]
    differing = {row.quantity for row in rows if row.verdict not in ("agrees", "explained")}
    assert not differing
    assert {"survfit()$pstate", "coxph()$coefficients"} <= {row.quantity for row in rows}
