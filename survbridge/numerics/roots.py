"""Roots of many equations at once, each inside its own bracket."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from survbridge.arrays import Floats

Equation = Callable[[Floats], Floats]

_RESOLUTION = 4 * float(np.finfo(float).eps)
_MAX_STEPS = 4_000  # one step in four halves the bracket, and doubles allow about 1,000 halvings
_MAX_DOUBLINGS = 60


def false_position(equation: Equation, low: Any, high: Any, *, unit: float = 0) -> Floats:
    """Find the root of each element of ``equation`` between ``low`` and ``high``.

    This is the Illinois form of false position, which keeps the root bracketed and moves both ends.
    The root is good to a few roundings of its own size, or of ``unit`` if that is larger. Where the
    ends have one sign, as when rounding hides a root at an end, the nearer end is returned.
    """
    with np.errstate(all="ignore"):
        old, new = np.broadcast_arrays(np.asarray(low, float), np.asarray(high, float))
        at_old, at_new = equation(old), equation(new)
        searching = np.sign(at_old) * np.sign(at_new) < 0
        new = np.where(~searching & (np.abs(at_old) < np.abs(at_new)), old, new)
        earlier_width = np.abs(old - new)
        for count in range(1, _MAX_STEPS):
            width = np.abs(old - new)
            least = _RESOLUTION * np.maximum(np.abs(new), unit)
            searching &= (width > 2 * least) & (at_new != 0)
            if not searching.any():
                break
            share = at_new / (at_new - at_old)
            bisect = ~(np.isfinite(at_old) & np.isfinite(at_new))
            if count % 4 == 0:
                bisect, earlier_width = bisect | (width > earlier_width / 2), width
            step = np.clip(np.where(bisect, 0.5, share) * width, least, width - least)
            trial = np.where(searching, new + np.sign(old - new) * step, new)
            at_trial = equation(trial)
            crossed = np.sign(at_trial) != np.sign(at_new)
            old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
            new, at_new = trial, at_trial
    return new


def likelihood_limits(
    log_likelihood: Equation, estimate: Floats, drop: float
) -> tuple[Floats, Floats]:
    """Find where a log-likelihood lies ``drop`` below its one maximum, at ``estimate`` > 0."""
    with np.errstate(all="ignore"):
        target = log_likelihood(estimate) - drop

        def excess(log_ratio: Floats) -> Floats:
            return log_likelihood(estimate * np.exp(log_ratio)) - target

        limits = []
        for direction in (-1, 1):
            far = np.full(np.shape(estimate), direction / 4)
            for _ in range(_MAX_DOUBLINGS):
                if not (inside := excess(far) > 0).any():
                    break
                far = np.where(inside, 2 * far, far)
            limits.append(estimate * np.exp(false_position(excess, 0, far, unit=100)))
    return limits[0], limits[1]
