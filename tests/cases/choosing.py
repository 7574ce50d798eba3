"""Random rankings, three-parameter Weibull fits and bounds for a known shape."""

import warnings

import numpy as np
import pandas as pd

import survbridge as sb


def lives(rng, inspected=True):
    """Return the arguments that give some lives, in one of their forms."""
    n, threshold = int(rng.integers(20, 70)), rng.choice([0, 60, 400])
    late = rng.random() < 0.3
    entry = (threshold + rng.uniform(0, 60, n)).round() * (rng.random(n) < 0.5) * late
    shape = rng.choice([0.9, 2, 3])
    reached = ((entry - threshold).clip(0) / 100) ** shape
    life = threshold + 100 * (reached + rng.exponential(size=n)) ** (1 / shape)
    end = threshold + rng.uniform(70, 300, n)
    exit, failed = np.ceil(np.minimum(life, end) * 10) / 10, life <= end
    data = pd.DataFrame({"entry": entry, "exit": exit, "failed": failed, "x": rng.normal(size=n)})
    data["count"] = rng.integers(1, 4, n)
    weights = {"weights": "count"} if rng.random() < 0.3 else {}
    form = rng.integers(2 + inspected)
    if form == 0:
        formula = f"Surv({'entry, ' * late}exit, failed) ~ 1"
        return {"lives": formula, "data": data, "subset": "x > -2", **weights}
    data["left"], data["right"] = exit, np.where(failed, exit, np.nan)
    if form == 2:
        data["left"] = np.where(failed, np.maximum(np.ceil(exit / 15 - 1) * 15, entry), exit)
        data["right"] = np.where(failed, np.ceil(exit / 15) * 15, np.nan)
    return {"lives": data, "entry": "entry" if late else None, **weights}


def ranking(rng):
    given = lives(rng)
    if "data" in given and rng.random() < 0.4:
        given["lives"] = given["lives"].replace("~ 1", "~ x")
    with warnings.catch_warnings(action="ignore"), sb.record() as log:
        found = sb.reliability.rank_distributions(**given)
        repr(found), found.to_frame()
        if rng.random() < 0.3:
            found.plot(newdata={"x": [0.0]} if found._lives.has_covariates else None)
    return log


def weibull3(rng):
    while True:
        with warnings.catch_warnings(action="ignore"), sb.record() as log:
            try:
                fit = sb.reliability.weibull3(**lives(rng))
            except sb.InputError:  # it has no maximum, which the rankings check
                continue
            repr(fit), repr(fit.b_life(rng.choice([1, 10, 50])))
            age = fit.estimate["threshold"] + rng.uniform(-10, 100)
            method = rng.choice(["reliability", "hazard", "mean_life", "weibull_parameters"])
            getattr(fit, method)(*[abs(age)] * (method in ("reliability", "hazard")), side="lower")
        return log


def weibayes(rng):
    with sb.record() as log:
        given = lives(rng, inspected=False) | {"level": rng.choice([0.632, 0.9])}
        if "data" in given and rng.random() < 0.5:
            given["subset"] = "!failed"
        fit = sb.reliability.weibayes(**given, shape=rng.choice([0.7, 1, 3.5]))
        for result in (
            fit,
            fit.b_life([1, 10]),
            fit.reliability([0, 80], level=0.8),
            fit.mean_life(),
        ):
            repr(result), result.to_frame()
    return log


CASES = {"ranking": ranking, "weibull3": weibull3, "weibayes": weibayes}
