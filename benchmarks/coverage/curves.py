"""Nonparametric curves. Lifetimes are Weibull, with shape 1.5 and scale 4."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special, stats

import survbridge as sb
from benchmarks.coverage.study import Reading, Study, around
from survbridge.arrays import Floats
from survbridge.errors import warn
from survbridge.survival.curves import drawing

LIFE = stats.weibull_min(1.5, scale=4)
MEDIAN = LIFE.median()


def lives(rng: Generator, n: int, risk: Any = 1, cluster: int = 1) -> Floats:
    """Draw lives with hazards ``risk`` times LIFE's. In a cluster, normal scores correlate 0.5."""
    own, shared = rng.normal(size=n), np.repeat(rng.normal(size=n // cluster), cluster)
    return 4 * (-special.log_ndtr((own + shared) / math.sqrt(2)) / risk) ** (1 / 1.5)


def censored(rng: Generator, life: Floats, longest: float = 12) -> dict[str, Any]:
    """Censor at uniform times, which by default hide 30% of LIFE."""
    end = rng.uniform(0, longest, len(life))
    return {"time": np.minimum(life, end), "status": life <= end}


def between(life: Floats, visits: Floats) -> tuple[Floats, Floats]:
    """Return each row's last visit before its life ends, and its first after. NaN is no visit."""
    left = np.where(visits < life[:, None], visits, 0).max(axis=1)
    return left, np.where(visits >= life[:, None], visits, np.inf).min(axis=1)


def fixed_visits(rng: Generator, n: int) -> tuple[Floats, Floats]:
    """Visits at 1 to 6, of which each but the last is missed with chance 0.2."""
    missed = rng.random((n, 6)) < [0.2] * 5 + [0]
    return between(lives(rng, n), np.where(missed, np.nan, np.arange(1.0, 7)))


def random_visits(rng: Generator, n: int) -> tuple[Floats, Floats]:
    """Two visits for each row, uniform on (0, 8)."""
    return between(lives(rng, n), rng.uniform(0, 8, (n, 2)))


def at(time: float, truth: float | None = None, column: int = 0) -> Reading:
    """Read the limits that ``summary`` gives at a time, by default for LIFE's survival."""

    def limits(fit: Any) -> Any:
        table = fit.summary(times=[time], rmean="none")
        if table.caution:
            warn(table.caution)
        found = np.ravel(table.lower), np.ravel(table.upper)
        return [part[column] if len(part) else math.nan for part in found]

    return around(LIFE.sf(time) if truth is None else truth, limits)


def hazard_band(time: float, truth: float) -> Reading:
    """Read the band that ``plot(cumhaz=True)`` draws for the first curve."""

    def limits(fit: Any) -> Any:
        scales = drawing.Scales.of(fit, None, True, False, False)
        line = drawing.lines_of(fit, scales, True, None, None, time, None)[0]
        return [side[-1] for side in line.band or ()]

    return around(truth, limits)


def quantile(share: float) -> Reading:
    """Read a quantile's limits. The upper one is NA where it is beyond the data: an open end."""

    def limits(fit: Any) -> Any:
        found = fit.quantile([share])
        return found.lower.iloc[0], np.nan_to_num(found.upper.iloc[0], nan=np.inf)

    return around(LIFE.ppf(share), limits)


def _printed_median(fit: Any) -> Any:
    lower, upper = fit.summary(rmean="none").table.iloc[-2:]
    return lower, np.nan_to_num(upper, nan=np.inf)


def _kaplan_meier(rng: Generator, n: int) -> Any:
    return sb.survfit("Surv(time, status) ~ 1", censored(rng, lives(rng, n)))


def _delayed(rng: Generator, n: int) -> Any:
    entry, life = rng.uniform(-2, 3, 3 * n).clip(0), lives(rng, 3 * n)
    entry, life = (part[life > entry][:n] for part in (entry, life))
    end = entry + rng.uniform(0, 12, n)
    return sb.survfit(sb.Surv(entry, np.minimum(life, end), life <= end))


def _clustered(rng: Generator, n: int) -> Any:
    data = censored(rng, lives(rng, n, cluster=5))
    return sb.survfit("Surv(time, status) ~ 1", data, cluster=np.arange(n) // 5)


def _weighted(rng: Generator, n: int) -> Any:
    data = censored(rng, lives(rng, n))
    return sb.survfit("Surv(time, status) ~ 1", data, weights=rng.lognormal(0, 0.5, n))


def _competing(rng: Generator, n: int) -> Any:
    data = censored(rng, lives(rng, n))
    cause = data["status"] * rng.choice([1, 2], n, p=[0.7, 0.3])
    return sb.survfit("Surv(time, event) ~ 1", data | {"event": pd.Categorical(cause, [0, 1, 2])})


def _turnbull(ends: tuple[Floats, Floats], **options: Any) -> Any:
    return sb.survfit(sb.Surv(*ends, type="interval2"), **options)


def _icfit(rng: Generator, ends: tuple[Floats, Floats]) -> Any:
    control = {"B": 79, "seed": int(rng.integers(2**31))}  # the default of 200 takes too long
    return sb.icfit(*ends, control=control, conf_int=True, n_jobs=1, progress=False)


def _icfit_at_3(fit: Any) -> Any:
    return [np.interp(3.00001, fit.CI.time, side) for side in (fit.CI.lower, fit.CI.upper)]


def _p_values(rng: Generator, n: int) -> Any:
    rows = *fixed_visits(rng, n), np.arange(n) % 2
    seed = int(rng.integers(2**31))
    sampled = sb.ictest(*rows, alternative="less", method="exact.mc", seed=seed, n_jobs=1)
    exact = sb.ictest(*rows, alternative="less", method="exact.network")
    assert sampled.p_conf_int is not None
    return sampled.p_conf_int[0], exact.p_value, sampled.p_conf_int[1]


_HALF = {"S = 0.5": at(MEDIAN)}
_AT_3 = {"S(3)": around(LIFE.sf(3), _icfit_at_3)}
STUDIES = [
    Study(
        "Kaplan–Meier",
        _kaplan_meier,
        {f"S = {share}": at(LIFE.isf(share)) for share in (0.9, 0.5, 0.2)}
        | {"cumulative hazard": hazard_band(MEDIAN, math.log(2))}
        | {"printed median": around(MEDIAN, _printed_median), "25% quantile": quantile(0.25)},
    ),
    Study("Kaplan–Meier, delayed entry", _delayed, _HALF),
    Study("Kaplan–Meier, weights", _weighted, _HALF),
    Study("Kaplan–Meier, clusters of 5", _clustered, _HALF, (50, 500)),
    Study(
        "Competing risks",
        _competing,
        {f"incidence {p}": at(MEDIAN, p, k) for k, p in ((1, 0.35), (2, 0.15))},
    ),
    Study(
        "Turnbull, fixed visits",
        lambda rng, n: _turnbull(fixed_visits(rng, n)),
        {f"S({time})": at(time) for time in (1, 3, 5)},
        (200, 5000),
    ),
    Study(
        "Turnbull, random visits",
        lambda rng, n: _turnbull(random_visits(rng, n)),
        {"S(3)": at(3)},
        replicates=400,
    ),
    Study("icfit, fixed visits", lambda r, n: _icfit(r, fixed_visits(r, n)), _AT_3, replicates=100),
    Study(
        "icfit, random visits", lambda r, n: _icfit(r, random_visits(r, n)), _AT_3, replicates=100
    ),
    Study("ictest, exact.mc", _p_values, {"p-value (99%)": tuple}, (10, 20), 300, 0.99),
]
