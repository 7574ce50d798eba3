"""Turnbull's estimate for left- and interval-censored data, laid out as R's ``survfit`` has it.

R shares each censored interval's weight out among the points at which the curve may step, and
reports the Kaplan–Meier curve of the result. Here the shares come from the converged NPMLE.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats, Mask
from survbridge.numerics.npmle import npmle
from survbridge.survival.curves.counts import Ranges, Sample, ratio


@dataclass(frozen=True, eq=False)
class Imputed:
    """Right-censored rows whose Kaplan–Meier curve is the NPMLE.

    ``shared`` tells whether any interval holds more than one of the points.
    """

    sample: Sample
    shared: bool
    converged: bool


def impute_events(left: Floats, right: Floats, weights: Floats) -> Imputed:
    """Replace the intervals (left, right] by one row for each point, with its expected events."""
    points = step_points(left, right)
    # A row that is left-censored at the first point can only have had its event there.
    if len(points) and right.min() == points[0] < np.where(left == right, left, np.inf).min():
        left = np.where(right == points[0], right, left)
    known = (left == right) | (right == np.inf)
    first, stop = (np.searchsorted(points, end[~known], side="right") for end in (left, right))
    mass, converged = point_masses(left, right, weights, points)
    cumulative = np.append(0, np.cumsum(mass))
    shares = ratio(weights[~known], cumulative[stop] - cumulative[first])
    expected = mass * Ranges(first, stop, len(points)).sums(shares)[0]
    # Where no interval has any weight, what is left of the sum is rounding error.
    covered = Ranges(first, stop, len(points)).sums(shares > 0)[0] > 0
    sample = Sample(
        time=np.append(left[known], points),
        status=np.append(right[known] < np.inf, np.ones(len(points))),
        weights=np.append(weights[known], expected * covered),
    )
    return Imputed(sample, bool((stop - first > 1).any()), converged)


def step_points(left: Floats, right: Floats) -> Floats:
    """Return the times that R lists as possible steps.

    They are the exact times; the point midway between a right end and the left end or exact time
    just before it; and the left-censored times that come before all of those.
    """
    exact: Mask = left == right
    groups = [left[exact], right[~exact & (right < np.inf)], left[~exact & (left > -np.inf)]]
    ends = np.concatenate(groups)
    # At a tie, an exact time lies inside an interval that ends there and before one that starts.
    order = np.argsort(ends, kind="stable")
    closes = np.repeat([False, True, False], [len(group) for group in groups])[order]
    ends, steps = ends[order], np.flatnonzero(closes[1:] & ~closes[:-1])
    points = np.append(groups[0], _midpoints(ends[steps], ends[steps + 1]))
    return np.union1d(points, right[right < points.min(initial=np.inf)])


def _midpoints(left: Floats, right: Floats) -> Floats:
    middle = (left + right) / 2
    return np.where(middle > left, middle, right)  # adjacent floats have no midpoint


def point_masses(
    left: Floats, right: Floats, weights: Floats, points: Floats
) -> tuple[Floats, bool]:
    """Return the NPMLE's probability at each point, and whether it converged."""
    mass = np.zeros(len(points))
    if not weights.any():
        return mass, True
    cells, fit = npmle(left, right, weights)
    finite = cells.right < np.inf
    place = np.searchsorted(points, cells.right[finite], side="right") - 1
    mass[place] = fit.mass[finite]
    # Points that only rows of weight 0 tell apart share their mass equally.
    left, right = left[weights > 0], right[weights > 0]
    first = np.searchsorted(points, left, side="right") - (left == right)
    opens = np.zeros(len(points) + 1, dtype=bool)
    opens[first] = opens[np.searchsorted(points, right, side="right")] = opens[0] = True
    run = np.cumsum(opens[:-1]) - 1
    return (np.bincount(run, mass) / np.bincount(run))[run], bool(fit.converged)
