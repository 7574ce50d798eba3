"""B-lives, reliability, hazard and mean life."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

import survbridge as sb
from benchmarks.coverage.curves import LIFE, censored, lives
from benchmarks.coverage.study import Reading, Study
from survbridge.errors import warn

_FAILING = 0.05  # so 10 of 200 units fail, and B10 lies beyond the end of the test


def _weibull(data: Any) -> Any:
    return sb.survreg("Surv(time, status) ~ 1", data)


def _stopped(life: Any, end: float) -> Any:
    return _weibull({"time": np.minimum(life, end), "status": life <= end})


def _at_a_time(rng: Generator, n: int) -> Any:
    return _stopped(lives(rng, n), LIFE.ppf(_FAILING))


def _at_a_failure(rng: Generator, n: int) -> Any:
    life = np.sort(lives(rng, n))
    return _stopped(life, life[round(_FAILING * n) - 1])


def _first(truth: float, name: str, *arguments: Any, **options: Any) -> Reading:
    """Read the first row of a method's result."""

    def read(fit: Any) -> tuple[Any, Any, Any]:
        found = getattr(fit, name)(*arguments, **options)
        if found.caution:
            warn(found.caution)
        return found.lower[0], truth, found.upper[0]

    return read


_B10 = {
    "B10": _first(LIFE.ppf(0.1), "b_life", 10),
    "B10, Wald": _first(LIFE.ppf(0.1), "b_life", 10, method="wald"),
}
_OTHERS = {
    "reliability": _first(LIFE.sf(1), "reliability", 1),
    "hazard": _first(LIFE.pdf(1) / LIFE.sf(1), "hazard", 1),
    "mean life": _first(LIFE.mean(), "mean_life"),
    "shape": _first(1.5, "weibull_parameters"),
}
STUDIES = [
    Study("Life test, stopped at a time", _at_a_time, _B10, (200, 600), 2000),
    Study("Life test, stopped at a failure", _at_a_failure, _B10, (200, 600), 2000),
    Study("Life test, 3 or 5 failures", _at_a_failure, {"B10": _B10["B10"]}, (60, 100)),
    Study(
        "Life data, 30% censored",
        lambda rng, n: _weibull(censored(rng, lives(rng, n))),
        _OTHERS,
        replicates=400,
    ),
]
