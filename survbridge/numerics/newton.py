"""Newton's method for maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from survbridge.arrays import Floats
from survbridge.numerics.linear import unit_diagonal

# Gives the value, the gradient and the information (minus the Hessian) at a point.
Objective = Callable[[Floats], tuple[float, Floats, Floats]]

_HALVINGS = 60
_ROUNDING = 1e-13
_FLAT = 1e-13
_WELL_CURVED = 1e-4


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search ended.

    ``step`` is the Newton step that would come next. It is negligible at a true maximum, and stays
    large for a parameter that drifts to infinity while the value levels off.
    """

    point: Floats
    value: float
    gradient: Floats
    information: Floats
    step: Floats
    iterations: int
    converged: bool


def maximize(
    objective: Objective,
    start: Floats,
    *,
    max_iterations: int = 50,
    tolerance: float = 1e-16,
    relative_gain: float | None = None,
) -> Maximum:
    """Climb from ``start``, halving any step that does not gain or that leaves the domain.

    The search has converged when gradient' information^-1 gradient is below ``tolerance``: the
    squared distance to the maximum in standard errors, which does not depend on any units.
    With ``relative_gain`` the rule is instead that of R's ``eps``: a whole step has changed the
    value by no more than that share of it.
    Outside its domain the objective returns a value that is not finite.
    """
    point = np.array(start, dtype=float)
    with np.errstate(all="ignore"):
        value, gradient, information = objective(point)
        if not _finite(value, gradient, information):
            return Maximum(point, value, gradient, information, point * np.nan, 0, False)
        iterations, previous, levelled = 0, np.inf, False
        while True:
            step, concave = _ascent(gradient, information)
            distance = float(gradient @ step)
            noise = _ROUNDING * (1 + abs(value))
            # Rounding puts a floor under the distance; reaching that floor is convergence too.
            converged = concave and (distance <= tolerance or previous <= distance <= noise)
            if relative_gain is not None:
                converged = levelled
            if converged or iterations == max_iterations:
                converged |= concave and distance <= noise
                break
            for halving in range(_HALVINGS):
                trial = point + step * 0.5**halving
                found = objective(trial)
                if _finite(*found) and found[0] >= value - noise:
                    break
            else:
                converged = concave and distance <= noise
                break
            levelled = not halving and abs(found[0] - value) <= (relative_gain or 0) * abs(found[0])
            point, (value, gradient, information) = trial, found
            iterations, previous = iterations + 1, distance
    return Maximum(point, float(value), gradient, information, step, iterations, converged)


def _finite(value: float, gradient: Floats, information: Floats) -> bool:
    return math.isfinite(value + gradient.sum() + information.sum())


def _ascent(gradient: Floats, information: Floats) -> tuple[Floats, bool]:
    """Return the Newton step, turned uphill where the surface curves the wrong way."""
    if not len(gradient):
        return gradient, True
    root, step, failed = lapack.dposv(information, gradient)
    if not failed and min((root.diagonal() ** 2 / information.diagonal()).tolist()) > _WELL_CURVED:
        return step, True
    scaled, scale = unit_diagonal(information)
    curvatures, axes = np.linalg.eigh(scaled)
    step = axes @ (axes.T @ (gradient / scale) / np.maximum(np.abs(curvatures), _FLAT))
    return step / scale, bool(curvatures[0] > -1e-8)
