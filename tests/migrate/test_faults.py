"""Values that once were translated wrongly, and differences over which the check must be quiet."""

from pathlib import Path

import pytest
from matplotlib import colors, pyplot

import survbridge.rcompat as rc
from survbridge.declarations.tolerances import ITERATIVE
from survbridge.migrate import running
from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches, run
from tests.migrate.test_each_fit import checked, verdicts

PRELUDE = """
library(survival)
d <- data.frame(time = c(9, 3, 1, 1, 6, 6, 8), status = c(1, NA, 1, 0, 1, 1, 0),
                x = c(0, 2, 1, 1, 1, 0, 0))
f <- coxph(Surv(time, status) ~ x, d, na.action = na.exclude)
g <- survreg(Surv(time, status) ~ x, d, na.action = na.exclude)
gap <- d; gap$x[3] <- NA
s <- Surv(c(2, 2, 1, 2, NA, 2), c(0, 1, 1, NA, 1, 1))
"""
VALUES = """
survfit(f, data = d)$surv
f$residuals
list(f, g)[[1]]$residuals
fitted(f)
fitted(g)
predict(f, type = "expected", newdata = d)
predict(f, gap, collapse = c(1, 2, 3, 3, 4, 4, 5))
resid(f, collapse = c(1, 2, 3, 3, 4, 4, 5))
resid(f, "dfbeta", collapse = c(1, 1, 3, 3, 4, 4, 5))
resid(g, collapse = c(5, 2, 3, 3, 4, 4, 1))
order(s)
order(s, decreasing = TRUE)
order(Surv(c(2, 2, 1, 2), c(1, 0, 1, 1), type = "left"))
order(Surv(c(1, 0, 0, 1, 0), c(2, 2, 2, 2, 1), c(1, 0, 1, 0, 0)))
sort(s)
rep(s, 2)
dim(s)
rownames(subset(d, x > 0))
coef(coxph(Surv(time, status) ~ x, d, subset = (-5)))
unique(cbind(d$x, d$status))
resid(survfit(Surv(time, status) ~ 1, aml), c(20, 30))
length(survfit(Surv(time, status) ~ 1, d)$strata)
cbind(d$x, d$time)[cbind(c(2, NA, 7), c(2, 1, 1))]
cbind(d, lapply(1:2, function(k) cbind(d$x, k * d$time))[[2]])
"""
ALARMS = """
library(survival)
library(fitdistrplus)
status <- runif(3)
form <- Surv(time, status) ~ rx + sex + age
deaths <- anova(coxph(form, subset(colon, etype == 2)))
deaths$Chisq
cox.zph(coxph(Surv(start, stop, event) ~ age, heart))
x <- c(1.2, 3.4, 2.2, 5.1, 0.7, 2.9, 4.4, 1.9, 2.5)
rough <- prefit(x, "gamma", "mle", list(shape = 2, rate = 1), lower = 0, upper = Inf)
fit <- fitdist(x, "gamma", start = rough)
2 * coef(fit)
fitdist(x, "weibull", optim.method = "BFGS")
as.matrix(lung[1:3, ])
concordance(Surv(time, status) ~ karno, veteran, ranks = TRUE)
summary(survreg(Surv(time, status) ~ x, aml, dist = "t", parms = 5))
padded <- coxph(Surv(time, status) ~ wt.loss, lung, na.action = na.exclude)
resid(padded, "deviance", collapse = rep(1:57, each = 4))
survfit(padded, data.frame(wt.loss = 0:1, row.names = c("a", "b")))$upper
predict(coxph(Surv(time, status) ~ age + frailty(id), kidney), se.fit = TRUE)$fit[1:3]
m <- transform(mgus2[1:40, ], event = factor(pstat + 2 * death * (1 - pstat), 0:2), w = 1 + id %% 3)
sum(finegray(Surv(ptime, event) ~ strata(sex), m, weights = w, etype = "2")$fgwt)
"""


def test_rows_left_out_and_survival_times_have_rs_values(r):
    expressions = VALUES.strip().splitlines()
    found = mismatches(r, PRELUDE, expressions, tolerance=ITERATIVE, names=False)
    assert found == (len(expressions), [])


def test_the_check_raises_no_false_alarm(r, tmp_path):
    r.require("fitdistrplus")
    others = checked(ALARMS, tmp_path)[1]
    assert verdicts({0: others.pop("status <- runif(3)")}) == {"not checked"}
    assert verdicts(others) == {"explained"}, others


def test_what_fails_or_is_missing_in_r_too_is_no_disagreement(r, tmp_path):
    source = """library(survival)
suppressWarnings(data("lung", package = "survival"))
pdf("absent/curve.pdf")
plot(1:3)
dev.off()
"""
    assert verdicts(checked(source, tmp_path)[1]) == {"not checked"}


def test_the_rerun_with_the_mends_of_curves_is_in_the_scripts_folder(r, tmp_path):
    made = translate('cat(getwd()); if (FALSE) survival::survfit("the name loads its mends")')
    assert Path(running.in_r(made, tmp_path, 60, {})[0].text) == tmp_path.resolve()


def test_with_falls_back_on_an_attached_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("first.csv").write_text("a,b\n1,10\n2,20\n")
    Path("second.csv").write_text("a\n3\n4\n")
    scope, _ = run("""first <- read.csv("first.csv"); second <- read.csv("second.csv")
        attach(first)
        total <- with(second, a + b)
        fit <- with(second, survival::survfit(survival::Surv(b, a > 3) ~ 1))""")
    assert list(scope["total"]) == [13, 24]
    assert (list(scope["fit"].time), list(scope["fit"].n_event)) == ([10, 20], [0, 1])


def test_every_colour_is_rs(r):
    names = list(r("colors()"))
    expected = r("rgb(t(col2rgb(colors())), maxColorValue = 255)")
    assert [colors.to_hex(c).upper() for c in rc.colours(names)] == list(expected)
    assert len(names) == 657


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
def test_a_graphical_parameter_never_costs_the_plot():
    source = """library(survival)
        shades <- c("Dark Green", "grey50")
        op <- par(mfrow = c(1, 1), family = "serif")
        plot(survfit(Surv(time, status) ~ x, aml), col = c("red3", "green"), mark = 3, lty = "44",
             xlab = expression(t[0]), main = bquote(a), xaxp = c(0, 150, 3))
        abline(h = c(0.2, 0.5), col = shades)
        legend("top", c("a", "b"), fill = rainbow(2), horiz = TRUE)
        par(op)"""
    run(source)
    ax = pyplot.gca()
    drawn = {colors.to_hex(line.get_color()) for line in ax.lines}
    assert (drawn, ax.get_xlabel()) == ({"#cd0000", "#00ff00", "#006400", "#7f7f7f"}, "t[0]")
    notes = " ".join(note.message for note in translate(source, use_r=False).notes)
    assert all(name in notes for name in ("family", "mark", "lty", "main", "xaxp", "fill", "horiz"))
