"""Searches over a few parameters, for functions whose derivatives may be unknown.

The coordinates should be scaled so that a change of 1 is large, as it is for a logarithm. Outside
its domain a function returns a value that is not finite. Callers silence NumPy's warnings.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats
from survbridge.numerics.newton import Objective, maximize

Function = Callable[[Floats], float]
Equations = Callable[[Floats], Floats]

_LONGEST_MOVE = 4.0
_WIDEST_DIFFERENCE = 0.01
_MULTIPLES = (-2.0, -1.0, 1.0, 2.0)
_FIRST = np.array([1, -8, 8, -1]) / 12
_SECOND = np.array([-1, 16, 16, -1]) / 12
_MOST_CONSTRAINTS = 100
_MOST_OVERSHOOTS = 30


@dataclass(frozen=True, eq=False)
class Found:
    """Where a search ended. ``level`` marks a function that flattens out instead of peaking."""

    point: Floats
    value: float
    converged: bool
    level: bool = False


class Differences:
    """Gives a function's value, gradient and information by fourth-order central differences.

    The steps follow the principal axes of the last information, each a small share of a standard
    error, so neither the units nor the correlation of the parameters costs accuracy.
    """

    def __init__(self, function: Function, size: int) -> None:
        self._function = function
        self._steps = np.eye(size) * 1e-3
        self.overshoots = 0  # how often the steps have left the function's domain

    def __call__(self, point: Floats, value: float | None = None) -> tuple[float, Floats, Floats]:
        value = self._function(point) if value is None else value
        # Rounding error grows with the value, so the steps must too.
        wanted = 0.002 * math.sqrt(max(abs(value), 25)) if math.isfinite(value) else 0
        size = np.maximum(np.abs(point), 1) ** 0.5
        for _ in range(12 if wanted else 0):
            steps = self._steps
            slope, curvature = self._along(point, value, steps)
            if not np.isfinite(curvature.sum()):
                self._steps, self.overshoots = steps / 8, self.overshoots + 1
                continue
            lengths, axes = np.linalg.eigh(curvature)
            turned = steps @ axes
            widest = _WIDEST_DIFFERENCE / np.abs(turned / size[:, None]).max(axis=0)
            change = np.clip(np.minimum(wanted / np.sqrt(np.abs(lengths)), widest), 1e-3, 1e3)
            self._steps = turned * change
            if change.min() > 0.25 and change.max() < 12:
                back = np.linalg.inv(steps)
                return value, slope @ back, -back.T @ curvature @ back
        self._steps = np.eye(len(point)) * 1e-3
        return value, point * np.nan, self._steps * np.nan

    def _along(self, point: Floats, value: float, steps: Floats) -> tuple[Floats, Floats]:
        def rises(step: Floats) -> Floats:
            return np.array([self._function(point + k * step) - value for k in _MULTIPLES])

        found = np.array([rises(step) for step in steps.T])
        curvature = np.diag(found @ _SECOND)
        for i, j in itertools.combinations(range(len(point)), 2):
            both = rises(steps[:, i] + steps[:, j]) @ _SECOND
            curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
        return found @ _FIRST, curvature


def climb(function: Function, start: Floats, derivatives: Objective | None = None) -> Found:
    """Maximise a smooth function by Newton's method, with no move so long that it could strand."""
    differences = Differences(function, len(start))
    refused = (-math.inf, np.zeros(len(start)), np.eye(len(start)))
    here, best = start, -math.inf

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        nonlocal here, best
        if (np.abs(point - here) > np.maximum(_LONGEST_MOVE, np.abs(here))).any():
            return refused
        if differences.overshoots > _MOST_OVERSHOOTS:  # jammed against an edge of the domain
            return refused
        if derivatives is not None:
            found = derivatives(point)
        elif (value := function(point)) >= best - 1e-12 * (1 + abs(best)):
            found = differences(point, value)
        else:
            return refused
        if found[0] > best and math.isfinite(found[0] + found[2].sum()):
            here, best = point, found[0]
        return found

    end = maximize(objective, start, max_iterations=100)
    if not np.isfinite(end.step).all():
        return Found(end.point, end.value if math.isfinite(end.value) else -math.inf, False)
    size = np.maximum(np.abs(end.point), 1)
    least = np.linalg.eigvalsh(end.information * size * size[:, None])[0]
    distance = end.gradient @ end.step
    # Differences cannot tell a slight curvature from the rounding error of a large value.
    curved = least > 1e-9 * (1 if derivatives else 1 + abs(end.value))
    converged = curved and distance < 1e-11 and np.abs(end.step / size).max() < 1e-4
    level = not converged and distance < 1e-6 and abs(least) < 1e-5 * (1 + abs(end.value))
    # The last step is too short to change the value, but it doubles the correct digits.
    point = end.point + end.step if converged else end.point
    return Found(point, end.value, bool(converged), bool(level))


def simplex(function: Function, start: Floats, width: float = 0.1) -> Found:
    """Maximise a function that has kinks or steps, restarting Nelder and Mead's search."""
    from scipy.optimize import minimize

    def cost(point: Floats) -> float:
        value = function(point)
        return -value if math.isfinite(value) else math.inf

    point, least = start, cost(start)
    for restart in range(12):
        edges = np.eye(len(start)) * (-1) ** restart * width / 3 ** (restart % 3)
        corners = point + np.vstack([0 * point, edges])
        options = {"initial_simplex": corners, "xatol": 1e-11, "fatol": np.inf}
        end = minimize(
            cost, point, method="Nelder-Mead", options=options | {"maxfev": 400 * len(start)}
        )
        gain = least - end.fun
        if gain > 0:
            point, least = end.x, float(end.fun)
        if not math.isfinite(least):
            break
        if restart and gain <= 1e-13 * (1 + abs(least)):
            return Found(point, -least, True)
    return Found(point, -least, False)


def jacobian(equations: Equations, point: Floats, step: float = 1e-6) -> Floats:
    """Return the derivatives of each equation (rows) by each coordinate (columns)."""
    moves = np.eye(len(point)) * step
    return np.array([equations(point + d) - equations(point - d) for d in moves]).T / (2 * step)


def root(equations: Equations, start: Floats) -> Floats | None:
    """Solve as many equations as unknowns by Newton's method, or return None.

    A step is halved until the next one would be shorter (Deuflhard, 2004), a test that does not
    depend on the scale of the equations.
    """
    point, errors = start, equations(start)
    for _ in range(100):
        try:
            inverse = np.linalg.inv(jacobian(equations, point))
        except np.linalg.LinAlgError:
            return None
        step = -inverse @ errors
        length = np.abs(step).max()
        if not math.isfinite(length):
            return None
        if length < 1e-11:
            return point + step
        share = min(1, 2 / length)
        for _ in range(30):
            errors = equations(point + share * step)
            if np.abs(inverse @ errors).max() < length:
                break
            share /= 2
        else:  # rounding in the equations allows no closer approach
            return point if length < 1e-6 else None
        point = point + share * step
    return None


def minimax(gaps: Equations, start: Floats) -> Found:
    """Make the largest of many smooth functions as small as possible. The value is its negative.

    Sequential quadratic programming minimises a bound on the largest few. Others join them until
    none exceeds the bound.
    """
    point, current = start, gaps(start)
    watched = np.empty(0, dtype=int)
    for _ in range(30):
        if not np.isfinite(current).all():
            return Found(point, -math.inf, False)
        watched = np.union1d(watched, np.argsort(current)[-_MOST_CONSTRAINTS:])
        trial, bound = _lower_the_bound(gaps, watched, point, current.max())
        found = gaps(trial)
        gain = current.max() - found.max()
        if gain > 0:
            point, current = trial, found
        if np.isfinite(found).all():
            watched = np.union1d(watched, np.argsort(found)[-_MOST_CONSTRAINTS:])
        if gain < 1e-13 and not found.max() > bound + 1e-10:
            return Found(point, -float(current.max()), True)
    return Found(point, -float(current.max()), False)


def _lower_the_bound(
    gaps: Equations, watched: Floats, start: Floats, unit: float
) -> tuple[Floats, float]:
    from scipy.optimize import minimize

    # In these coordinates a move of 1 changes the gaps by about their own size.
    _, spread, axes = np.linalg.svd(jacobian(gaps, start), full_matrices=False)
    basis = axes.T * np.minimum(unit * math.sqrt(len(gaps(start))) / spread, 1)

    def slack(z: Floats) -> Floats:
        return z[-1] - gaps(start + basis @ z[:-1])[watched] / unit

    last = np.eye(len(start) + 1)[-1]
    end = minimize(
        lambda z: z[-1],
        last,
        jac=lambda z: last,
        method="SLSQP",
        bounds=[(-5, 5)] * len(last),
        constraints={"type": "ineq", "fun": slack, "jac": lambda z: jacobian(slack, z, 1e-5)},
        options={"ftol": 1e-14, "maxiter": 50},
    )
    reached = start + basis @ end.x[:-1]
    return reached, float(gaps(reached)[watched].max())
