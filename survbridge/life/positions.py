"""Where the failures go on a probability plot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, warn
from survbridge.life.model import Units
from survbridge.numerics.npmle import npmle

_MOST_POINTS = 2_000  # beyond this many failures, those at one age share a point
_ALL = 1 - 1e-12  # a share of the units at risk that is 1 but for rounding


def plotting_positions(
    units: Units, reliability: Callable[[float], float]
) -> tuple[Floats, Floats]:
    """Return ages, and estimates of the share failed by each that assume no distribution.

    Units that all entered late say nothing of the time before the first entry, so the fitted
    ``reliability`` supplies the share that failed by then (Meeker and Escobar, 1998, ch. 11).
    """
    inspected = bool(((units.left < units.right) & (units.right < np.inf)).any())
    if not units.failures:
        return np.empty(0), np.empty(0)
    if units.entry is not None:
        return _truncated(units, units.entry, inspected, reliability)
    if inspected:
        return _turnbull(units)
    if (units.weights != units.weights.round()).any():  # a part of a unit has no rank
        ages, before, after = _product_limit(units)
        return ages, 1 - (before + after) / 2
    return _median_ranks(units)


def _truncated(
    units: Units, entry: Floats, inspected: bool, reliability: Callable[[float], float]
) -> tuple[Floats, Floats]:
    """Return the product-limit estimate, over the longest run of ages that it can span.

    It is also Turnbull's estimate, with each failure at the end of its interval, if no interval
    has an entry or the end of another inside it.
    """
    failed = units.right < np.inf
    marks = np.unique(np.append(entry, units.right))
    passed = np.searchsorted(marks, np.maximum(units.left, entry), "right")
    if (passed < np.searchsorted(marks, units.right))[failed].any():
        warn(
            "No points are drawn, only the fit: the units entered late, and were not inspected at "
            "the same ages."
        )
        return np.empty(0), np.empty(0)
    units = replace(units, left=np.where(failed, units.right, units.left))
    ages, failures, at_risk = _risk_sets(units)
    breaks = np.flatnonzero(failures[:-1] / at_risk[:-1] > _ALL)
    if len(breaks):
        runs = np.split(ages, breaks + 1)
        longest = int(np.argmax([len(run) for run in runs]))
        warn(
            f"Every unit at risk at the age {ages[breaks[0]]:g} failed, before the others entered, "
            f"so only the failures from {runs[longest][0]:g} to {runs[longest][-1]:g} have points."
        )
        if longest:
            later = entry >= runs[longest - 1][-1]
            units, entry = units[later], entry[later]
    ages, before, after = _product_limit(units)
    surviving = after if inspected else (before + after) / 2
    shown = surviving > 0
    return ages[shown], 1 - surviving[shown] * reliability(float(entry.min()))


def _risk_sets(units: Units) -> tuple[Floats, Floats, Floats]:
    """Return each age of failure, the number that failed, and the number at risk.

    A unit that is suspended at that age is still at risk, and one that enters then is not yet.
    """
    failed = units.right < np.inf
    ages, place = np.unique(units.left[failed], return_inverse=True)

    def from_on(times: Floats) -> Floats:
        order = np.argsort(times)
        later = np.append(units.weights[order][::-1].cumsum()[::-1], 0)
        return later[np.searchsorted(times[order], ages)]

    at_risk = from_on(units.left) - (0 if units.entry is None else from_on(units.entry))
    return ages, np.bincount(place, units.weights[failed]), at_risk


def _median_ranks(units: Units) -> tuple[Floats, Floats]:
    """Johnson's adjusted rank i of each failure, in Benard's (i - 0.3) / (n + 0.4).

    A failure with r units at risk takes the share 1 / (r + 1) of what is left of n + 1.
    """
    ages, failures, at_risk = _risk_sets(units)
    if failures.sum() <= _MOST_POINTS:
        tie = np.arange(len(ages)).repeat(failures.astype(int))
        earlier = np.arange(len(tie)) - (failures.cumsum() - failures)[tie]
        ages, failures, at_risk = ages[tie], np.ones(len(tie)), at_risk[tie] - earlier
    n = units.weights.sum()
    ranks = -(n + 1) * np.expm1(np.log1p(-failures / (at_risk + 1)).cumsum())
    return ages, (ranks - 0.3) / (n + 0.4)


def _product_limit(units: Units) -> tuple[Floats, Floats, Floats]:
    """Return each age of failure, and the shares surviving before and after it."""
    ages, failures, at_risk = _risk_sets(units)
    share = failures / at_risk
    after = np.cumprod(np.where(share > _ALL, 0, 1 - share))
    return ages, np.append(1, after[:-1]), after


def _turnbull(units: Units) -> tuple[Floats, Floats]:
    """Return the estimate at the end of each of its steps. The last, at 1, is off the paper."""
    intervals, masses = npmle(units.left, units.right, units.weights)
    if not masses.converged:
        warn("Turnbull's estimate did not converge, so the points are rough.", ConvergenceWarning)
    steps = np.flatnonzero(masses.mass > 1e-10)[:-1]
    return intervals.right[steps], masses.mass.cumsum()[steps]
