"""Random fits with their B-lives, reliabilities and probability plots, as logs."""

import contextlib

import numpy as np

import survbridge as sb
from survbridge.plotting.canvas import offscreen
from survbridge.plotting.paper import PAPERS
from tests.cases import aft
from tests.cases.fitdist import COUNTS, SAMPLERS, _until_fitted, censor, pick

_CONTINUOUS = [name for name in SAMPLERS if name not in (*COUNTS, "unif")]


def _ask(rng, fit, newdata=None):
    """Call two of the methods. One that the fit refuses is passed over."""
    ages = fit.b_life([5, 60], newdata, method="none").estimate[:2]
    ages = [float(f"{age:.4g}") for age in np.nan_to_num(ages, nan=1)]
    calls = [("b_life", pick(rng, [10, [0.1, 50], 90])), ("reliability", ages), ("hazard", ages)]
    calls += [("mean_life",), ("weibull_parameters",)]
    for place in rng.permutation(len(calls))[:2]:
        name, *asked = calls[place]
        options = {
            "level": pick(rng, [0.95, 0.9, 0.6]),
            "side": pick(rng, ["two-sided", "two-sided", "lower", "upper"]),
            "method": pick(rng, [None, None, "wald"]),
        }
        with contextlib.suppress(sb.InputError):
            found = getattr(fit, name)(*asked, newdata, **options)
            repr(found), found.to_frame()


def _distribution(rng):
    distr = pick(rng, _CONTINUOUS)
    x = SAMPLERS[distr](rng, pick(rng, [8, 25, 70]))
    options = {"weights": rng.integers(1, 4, len(x))} if rng.random() < 0.2 else {}
    if distr != "exp" and rng.random() < 0.25:
        estimate = sb.fitdist(x, distr).estimate
        name = pick(rng, list(estimate.index))
        options["fix_arg"] = {name: float(f"{estimate[name]:.3g}")}
    if rng.random() < 0.6:
        return sb.fitdistcens(censor(rng, x, distr), distr, **options)
    return sb.fitdist(x, distr, "mme" if not options and rng.random() < 0.3 else "mle", **options)


@_until_fitted
def of_distribution(rng):
    fit = _distribution(rng)
    with sb.record() as log:
        _ask(rng, fit)
    return log


@_until_fitted
def of_regression(rng):
    fit, newdata = aft.survreg(rng), aft.sample(rng, 2)
    with sb.record() as log:
        _ask(rng, fit, newdata)
    return log


@_until_fitted
def plot(rng):
    newdata, method = None, pick(rng, ["wald", "wald", "wald", None, "none"])
    if rng.random() < 0.4:
        fit = _distribution(rng)
    else:
        data = aft.sample(rng, 45).assign(count=rng.integers(1, 4, 45), heat=np.resize([1, 3], 45))
        terms = pick(rng, ["1", "log(heat)", "arm + strata(site)", "I(x > 0) + offset(heat / 4)"])
        fit = sb.survreg(
            f"{pick(rng, aft.RESPONSES)} ~ {terms}",
            data,
            weights=pick(rng, [None, None, "count", "weight"]),
            dist=pick(rng, ["weibull", "lognormal", "loglogistic", "gaussian"]),
        )
        newdata = {"heat": [0.5, 3]} if terms == "log(heat)" else None
        method = "wald" if terms != "1" and method is None else method
    with sb.record() as log, offscreen():
        fit.probability_plot(pick(rng, [None, pick(rng, list(PAPERS))]), newdata, method=method)
    return log


CASES = {
    "life of a distribution": of_distribution,
    "life of a regression": of_regression,
    "probability plot": plot,
}
