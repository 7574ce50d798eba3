"""Calls of the ported functions, and R's generics and components on their results."""

import inspect
from itertools import filterfalse

import pytest

import survbridge as sb
from survbridge import declarations
from survbridge.declarations.tolerances import ITERATIVE
from survbridge.migrate.datasets import SETS
from survbridge.migrate.library import ported, results, signatures
from survbridge.migrate.library.styles import is_cosmetic
from survbridge.migrate.registry import RULES
from tests.migrate.scripts import mismatches

PRELUDE = """
library(survival)
d <- ovarian
d$rx <- factor(d$rx)
km <- survfit(Surv(futime, fustat) ~ rx, d)
cox <- coxph(Surv(futime, fustat) ~ age + rx, d)
aft <- survreg(Surv(futime, fustat) ~ age + rx, d)
small <- coxph(Surv(futime, fustat) ~ age, d)
new <- data.frame(age = c(50, 60), rx = "2")
cutoff <- 55
w <- rep(1:2, 13)
y <- Surv(d$futime, d$fustat)
model <- Surv(futime, fustat) ~ I(age > cutoff)
ratios <- function(fit) exp(coef(fit))
"""
CASES = """
coef(coxph(Surv(futime, fustat) ~ age, d, w, age > 45, tie = "b"))
coef(coxph(model, dat = d))
coef(coxph(y ~ d$age + w))
coef(coxph(y ~ age, d, subset = 3:24, control = coxph.control(iter.max = 50)))
coef(with(d, survreg(Surv(futime, fustat) ~ age, dist = "logn")))
coef(d |> subset(age > 45) |> coxph(formula = Surv(futime, fustat) ~ rx))
ratios(cox) + ratios(aft)[-1]
sqrt(diag(vcov(cox)))
confint(aft, 2:3, 0.9)
confint(cox)["age", 2]
cox$coef
cox$loglik[2] - small$loglik[2]
cox$residuals
aft$scale
aft$var[2, 2]
summary(cox)$coefficients[, "Pr(>|z|)"]
summary(cox)$conf.int[1, ]
summary(cox)$waldtest
coef(summary(cox))
summary(aft)$table
c(AIC(cox), BIC(aft), logLik(aft), extractAIC(cox))
AIC(small, cox)
anova(small, cox)$Chisq
predict(cox, new, "risk")
predict(aft, new, se = TRUE)$se.fit
predict(aft, new[1, ], type = "quantile", p = c(0.1, 0.5))
predict(aft, new, type = "quantile", p = c(0.1, 0.5))[2, ]
residuals(aft, "deviance") * d$age
resid(cox, type = "dfbeta")[, 2]
cox.zph(cox)$table
basehaz(cox, centered = FALSE)$hazard
concordance(cox)$concordance
survfit(cox, new)$surv[, 2]
km[2]$surv
data.frame(km$time, h = cumsum(km$n.event / km$n.risk))
sapply(list(small, cox), AIC)
km$n.risk / km$n[1]
quantile(km, 0.25)$quantile
summary(km)$table[, "rmean"]
summary(km, c(300, 600))$strata
survdiff(y ~ rx, d, rho = 1)$chisq
y[2:3]
y[, "status"]
psurvreg(1:4, c(0, 1), dist = "loglogistic")
"""


def test_calls_generics_and_components(r, tmp_path):
    cases = CASES.strip().splitlines()
    count, found = mismatches(r, PRELUDE, cases, tmp_path, ITERATIVE, names=False)
    assert not found, "\n".join(found)
    assert count == len(cases)


# These have the order of the newest release, which is that of the releases with this trait.
REORDERED = {"survSplit": "split_in_place", "pseudo": "curve_residuals_rewritten"}


def positions(name):
    return declarations.functions()[name.replace(".", "_")].positions


def _signatures():
    """Yield each Python function, R's name for it, and the parameters taken by position."""
    for name in (*ported.MODELS, *ported.PLOTS, *ported.OTHERS, "dsurvreg", "rsurvreg"):
        function = getattr(sb, name.replace(".", "_"))
        package = declarations.functions()[function.__name__].package
        if package in ("survival", "fitdistrplus"):
            method = f"{name}.formula" if name in ("survfit", "concordance") else name
            yield function, package, method, positions(name).get("formula")
    yield sb.survfit, "survival", "survfit.coxph", positions("survfit")["fit"]
    methods = {
        ("SurvFit", "survfit"): "summary quantile print plot lines",
        ("SurvReg", "survreg"): "summary predict residuals",
        ("CoxPH", "coxph"): "summary predict residuals",
        ("CoxZPH", "cox.zph"): "plot",
    }
    for (cls, suffix), names in methods.items():
        for name in names.split():
            method = getattr(results.result(cls).classes[0], name)
            yield method, "survival", f"{name}.{suffix}", None


def test_every_port_has_a_rule():
    ports = {f.r_name for f in declarations.functions().values() if f.is_port}
    assert {"denscomp", "plotdistcens", "cox.zph"} <= ports
    assert ports - {"survreg.distributions"} <= set(RULES)


def test_arguments_are_matched_as_r_matches_them(r):
    r.require("fitdistrplus")
    for function, package, name, leading in _signatures():
        if name in REORDERED and not r.has(REORDERED[name]):
            continue
        if name == "descdist" and r.has("descdist_print"):
            leading = positions("descdist")[""]
        theirs = list(
            r("names(formals(get(name, asNamespace(package))))", name=name, package=package)
        )
        theirs = theirs[1:] if "self" in inspect.signature(function).parameters else theirs
        positional, named = signatures.formals(function)
        ours = list(map(signatures.r_name, leading or positional))
        by_position = theirs[: theirs.index("...")] if "..." in theirs else theirs
        assert ours[: len(by_position)] == by_position[: len(ours)], name
        # An argument that only R has must not pass for the start of one of ours.
        every = list(map(signatures.r_name, positional + named))
        for formal in filterfalse(is_cosmetic, set(theirs) - {*every, *signatures.R_ONLY}):
            assert not [own for own in every if own.startswith(formal)], (name, formal)


@pytest.mark.parametrize("package", ["survival", "fitdistrplus", "datasets"])
def test_the_listed_data_sets_exist(r, package):
    r.require(package)
    listed = r('sub(" .*", "", data(package = package)$results[, "Item"])', package=package)
    assert SETS[package] <= set(listed)
