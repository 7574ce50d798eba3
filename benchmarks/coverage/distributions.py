"""Fitted distributions, and their bootstraps."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

import survbridge as sb
from benchmarks.coverage.curves import LIFE, censored, lives
from benchmarks.coverage.study import Study, around, confint

_RESAMPLES = 199  # a fifth of the default, to save time


def _censored_fit(rng: Generator, n: int, longest: float = 12) -> Any:
    data = censored(rng, lives(rng, n), longest)
    right = np.where(data["status"], data["time"], np.nan)
    return sb.fitdistcens({"left": data["time"], "right": right}, "weibull")


def _running(rng: Generator) -> dict[str, Any]:
    return {"niter": _RESAMPLES, "seed": int(rng.integers(2**31)), "n_jobs": 1, "progress": False}


_WEIBULL = confint(shape=1.5, scale=4)
_BOOTSTRAP = {
    "shape": around(1.5, lambda boot: boot.CI.loc["shape"].iloc[1:]),
    "scale": around(4, lambda boot: boot.CI.loc["scale"].iloc[1:]),
    "10% quantile": around(LIFE.ppf(0.1), lambda boot: boot.quantile([0.1]).quantCI),
}
STUDIES = [
    Study("fitdist, Weibull", lambda rng, n: sb.fitdist(lives(rng, n), "weibull"), _WEIBULL),
    Study(
        "fitdist, lognormal",
        lambda rng, n: sb.fitdist(rng.lognormal(1, 0.5, n), "lnorm"),
        confint(meanlog=1, sdlog=0.5),
    ),
    Study(
        "fitdist, negative binomial",
        lambda rng, n: sb.fitdist(rng.negative_binomial(2, 1 / 3, n), "nbinom"),
        confint(size=2, mu=4),
        replicates=500,
    ),
    Study("fitdistcens, 30% censored", _censored_fit, _WEIBULL, replicates=500),
    Study(
        "fitdistcens, 87% censored",
        lambda rng, n: _censored_fit(rng, n, 2),
        _WEIBULL,
        replicates=500,
    ),
    Study(
        "bootdist",
        lambda rng, n: sb.bootdist(sb.fitdist(lives(rng, n), "weibull"), **_running(rng)),
        _BOOTSTRAP,
        replicates=150,
    ),
    Study(
        "bootdistcens",
        lambda rng, n: sb.bootdistcens(_censored_fit(rng, n), **_running(rng)),
        _BOOTSTRAP,
        replicates=100,
    ),
]
