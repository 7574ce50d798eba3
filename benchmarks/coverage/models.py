"""Regression. The hazard is that of ``curves.LIFE`` times exp(0.7 arm + 0.5 x)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.random import Generator

import survbridge as sb
from benchmarks.coverage import curves
from benchmarks.coverage.study import Study, around, confint, tidy

_FORMULA = "Surv(time, status) ~ arm + x"


def _trial(rng: Generator, n: int, cluster: int = 1) -> dict[str, Any]:
    """Whole clusters are given an arm."""
    group, x = np.arange(n) // cluster, rng.normal(size=n)
    life = curves.lives(rng, n, np.exp(0.7 * (group % 2) + 0.5 * x), cluster)
    return curves.censored(rng, life) | {"arm": group % 2, "x": x, "group": group, "life": life}


def _inspected(rng: Generator, n: int) -> Any:
    data = _trial(rng, n)
    left, right = curves.between(data["life"], rng.uniform(0, 8, (n, 3)))
    data |= {"left": np.where(left > 0, left, np.nan), "right": right}
    return sb.survreg('Surv(left, right, type="interval2") ~ arm + x', data)


def _zph_band(fit: Any) -> Any:
    """Return the band of the plot of b(t), in the middle of its axis."""
    _, curve, error = sb.cox_zph(fit)._smooth(0, 4, 3)
    return curve[1] - 2 * error[1], curve[1] + 2 * error[1]


_HAZARD = confint(arm=0.7, x=0.5)
_TIME = confint(arm=-0.7 / 1.5, x=-0.5 / 1.5)
STUDIES = [
    Study(
        "coxph",
        lambda rng, n: sb.coxph(_FORMULA, _trial(rng, n)),
        _HAZARD | {"cox_zph's band": around(0.7, _zph_band)},
    ),
    Study(
        "coxph, clusters of 5",
        lambda rng, n: sb.coxph(_FORMULA, _trial(rng, n, 5), cluster="group"),
        _HAZARD,
        (50, 500),
    ),
    Study(
        "Cox curve",
        lambda rng, n: sb.survfit(
            sb.coxph(_FORMULA, _trial(rng, n)), newdata={"arm": [0], "x": [0]}
        ),
        {"S = 0.5": curves.at(curves.MEDIAN), "median": curves.quantile(0.5)}
        | {"cumulative hazard": curves.hazard_band(curves.MEDIAN, math.log(2))},
    ),
    Study(
        "survreg",
        lambda rng, n: sb.survreg(_FORMULA, _trial(rng, n)),
        _TIME | {"log(scale)": tidy(-math.log(1.5), -1)},
    ),
    Study("survreg, intervals", _inspected, _TIME, replicates=500),
    Study(
        "survreg, clusters of 5",
        lambda rng, n: sb.survreg(_FORMULA, _trial(rng, n, 5), cluster="group"),
        _TIME,
        (50, 500),
        500,
    ),
]
