"""Finishes the search of a left-truncated likelihood, which may have no maximum.

Truncated rows say nothing of the times before their entry. So a distribution can slide towards
earlier times and widen without end, while the far tail that the rows do see tends to a limit: a
Pareto tail for the Weibull and the lognormal. The way there is a narrow, curved ridge, along which
Newton's method only creeps. With the coefficients fitted afresh at each scale, it is straight.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from survbridge.arrays import Floats, Mask
from survbridge.numerics.linear import unit_diagonal
from survbridge.numerics.newton import Maximum, maximize
from survbridge.survival.aft.likelihood import Likelihood

# No sample could tell a sigma this many times the range of its rows from an infinite one.
_WIDEST = 300
_LONGEST_MOVE = 1.5  # in log(sigma)
_HOPELESS = -10  # the log of a chance to survive until entry

NO_MAXIMUM = (
    "with these entry times the likelihood has no maximum. It keeps rising as the distribution "
    "moves to times before the units were watched, so the estimates mean nothing"
)


class _TooWide(Exception):
    """Ends a search that is still rising at the widest scale."""


def too_wide(likelihood: Likelihood, point: Floats) -> Mask:
    """Mark the scales that are as good as infinite."""
    assert likelihood.watched is not None
    y, starts = likelihood.y, likelihood.y - likelihood.watched
    last = (y if likelihood.width is None else y + likelihood.width).max()
    spread = last - np.where(np.isfinite(starts), starts, y).min()
    return point[likelihood.x.shape[1] :] > np.log(_WIDEST * spread)


def has_receded(likelihood: Likelihood, point: Floats) -> bool:
    """Tell whether some row had next to no chance to survive until its entry."""
    assert likelihood.watched is not None
    p = likelihood.x.shape[1]
    starts = likelihood.y - likelihood.watched - likelihood.x @ point[:p]
    sigmas = [likelihood.fixed_scale] if likelihood.fixed_scale else np.exp(point[p:])
    furthest = [starts[block.rows].max() / sigmas[block.stratum] for block in likelihood.blocks]
    return bool(likelihood.family.upper(np.array([max(furthest)]))[0][0] < _HOPELESS)


def along_ridge(likelihood: Likelihood, start: Floats, tolerance: float) -> Maximum:
    """Climb the profile likelihood of the scales, until it peaks or one of them is too wide."""
    p, size = likelihood.x.shape[1], len(start) - likelihood.x.shape[1]
    best, highest = start, -math.inf

    def profile(log_scales: Floats) -> tuple[float, Floats, Floats]:
        nonlocal best, highest
        if np.abs(log_scales - best[p:]).max(initial=0) > _LONGEST_MOVE:
            return -math.inf, np.zeros(size), np.eye(size)

        def held(coefficients: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, information = likelihood(np.append(coefficients, log_scales))
            return value, gradient[:p], information[:p, :p]

        inner = maximize(held, best[:p], max_iterations=100, tolerance=tolerance / 100)
        point = np.append(inner.point, log_scales)
        value, gradient, information = likelihood(point)
        if not np.isfinite(value + information.sum()):
            return -math.inf, np.zeros(size), np.eye(size)
        if value > highest:
            best, highest = point, value
            if too_wide(likelihood, point).any():
                raise _TooWide
        scaled, unit = unit_diagonal(information[:p, :p])
        mixed = information[p:, :p] / unit
        follow = np.linalg.lstsq(scaled, mixed.T)[0].T
        slope = gradient[p:] - follow @ (gradient[:p] / unit)
        return value, slope, information[p:, p:] - follow @ mixed.T

    try:
        steps = maximize(profile, start[p:], max_iterations=100, tolerance=tolerance).iterations
    except _TooWide:
        return replace(maximize(likelihood, best, max_iterations=0), converged=True)
    return replace(maximize(likelihood, best, max_iterations=0), iterations=steps)
