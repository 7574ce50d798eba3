"""Maximises the partial likelihood, and finds the coefficients that are redundant or infinite."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from survbridge.arguments import flag, positive, whole
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError
from survbridge.numerics.linear import generalised_inverse, independent_columns
from survbridge.numerics.newton import Maximum, maximize
from survbridge.survival.cox.exact import exact_objective
from survbridge.survival.cox.likelihood import CoxData
from survbridge.survival.risk_sets import tie_close

_PROBE_STEPS = 3
_LEVEL_GROUND = 0.1  # in squared standard errors from the top
_NOTICEABLE = 1e-3  # a change in the linear predictor
_VANISHED = 1e-13  # a share of the information at the start
_SAME = 1e-12  # a share of a coefficient


@dataclass(frozen=True)
class Control:
    """The settings of R's ``coxph.control``."""

    eps: float = 1e-9
    toler_chol: float = float(np.finfo(float).eps) ** 0.75
    iter_max: int = 20
    toler_inf: float | None = None
    outer_max: int = 10
    timefix: bool = True

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Control:
        """Check the settings that the user gave."""
        checks: dict[str, Any] = {
            "iter_max": whole,
            "outer_max": partial(whole, low=1),
            "timefix": flag,
        }
        return cls(**{k: checks.get(k, positive)(k, value) for k, value in settings.items()})


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where the search ended. The coefficients that are not ``estimable`` are zero.

    ``expected`` has each row's expected events there, times its weight.
    """

    coefficients: Floats
    expected: Floats
    variance: Floats
    loglik: Floats
    score: float
    iterations: int
    converged: bool
    estimable: Mask
    infinite: Mask
    moving: Mask


def estimate(data: CoxData, exact: bool, init: Floats, control: Control) -> Estimate:
    """Fit the model by Newton's method from ``init``."""
    objective = _Objective(data, exact)
    with np.errstate(all="ignore"):
        at_zero = objective.full(np.zeros(len(init)))
        start = objective.full(init)
    if not all(np.isfinite(part).all() for part in (*at_zero, *start)):
        cause = "a covariate or the offset" if not np.isfinite(at_zero[2]).all() else "init"
        raise InputError(f"The likelihood overflows at the start: {cause} is too large.")
    keep = objective.keep = _estimable(objective, at_zero[2], control.toler_chol)
    block = np.ix_(keep, keep)
    found = maximize(
        objective, init[keep], max_iterations=control.iter_max, relative_gain=control.eps
    )
    infinite, moving = np.zeros((2, len(keep)), dtype=bool)
    coefficients, variance = init.copy(), np.zeros((len(keep), len(keep)))
    reference = at_zero[2][block]
    if control.iter_max:
        found, infinite[keep] = _settle(objective, found, reference, control)
        moving[keep] = np.abs(found.step) * np.sqrt(reference.diagonal()) > 100 * control.eps
        coefficients[keep], coefficients[~keep] = _without_rounding(found.point, reference), 0
    else:
        found = replace(found, value=start[0], information=start[2][block])
    variance[block] = _invert(found.information, reference)
    gradient = start[1][keep]
    return Estimate(
        coefficients=coefficients,
        expected=objective.expected(coefficients),
        variance=variance,
        loglik=np.array([start[0], found.value]),
        score=float(gradient @ _invert(start[2][block], reference) @ gradient),
        iterations=found.iterations if keep.any() else 0,
        converged=found.converged and not infinite.any(),
        estimable=keep | (not control.iter_max),
        infinite=infinite,
        moving=moving,
    )


def _without_rounding(point: Floats, information: Floats) -> Floats:
    """Make coefficients 0, or equal, where only rounding says that they are not.

    Groups with the same history have the same risk. A concordance would rank them by that rounding.
    """
    point = np.where(np.abs(point) * np.sqrt(information.diagonal()) < _VANISHED, 0, point)
    return tie_close(point, relative=_SAME)


class _Objective:
    """The likelihood as a function of the estimable coefficients. It remembers its last point."""

    def __init__(self, data: CoxData, exact: bool) -> None:
        self.data, self.exact = data, exact
        self.keep = np.ones(data.x.shape[1], dtype=bool)
        self._point: Floats | None = None

    def full(self, point: Floats) -> tuple[float, Floats, Floats]:
        if not self._is_at(point):
            self._point = point
            if self.exact:
                self._found = exact_objective(self.data, point)
            else:
                hazard = self.data.at(point)
                self._expected = hazard.expected()
                self._found = hazard.objective(self._expected)
        return self._found

    @np.errstate(all="ignore")
    def expected(self, point: Floats) -> Floats:
        if self._is_at(point) and not self.exact:
            return self._expected
        return self.data.at(point).expected()

    def _is_at(self, point: Floats) -> bool:
        return self._point is not None and np.array_equal(point, self._point)

    def __call__(self, point: Floats) -> tuple[float, Floats, Floats]:
        padded = np.zeros(len(self.keep))
        padded[self.keep] = point
        value, gradient, information = self.full(padded)
        return value, gradient[self.keep], information[np.ix_(self.keep, self.keep)]


def _estimable(objective: _Objective, information: Floats, tolerance: float) -> Mask:
    """Mark the columns that vary within some risk set, beyond what the earlier ones explain."""
    # The information is a difference of sums of about this size, which sets its rounding error.
    expected, x = objective.expected(np.zeros(len(information))), objective.data.x
    size = np.array([np.einsum("i,i,i", column, column, expected) for column in x.T])
    varies = information.diagonal() > tolerance * size
    loss = (size[varies] / information.diagonal()[varies]).max(initial=1)
    return independent_columns(
        information * varies * varies[:, None], max(tolerance, min(1e-14 * loss, 1e-6))
    )


def _settle(
    objective: _Objective, found: Maximum, reference: Floats, control: Control
) -> tuple[Maximum, Mask]:
    """Tell an infinite coefficient from one that has not quite arrived, and let that one arrive.

    The rule that stops on a small relative gain cannot tell them apart. But near a maximum
    Newton's steps shrink at once, while on the way to infinity they keep their length.
    """
    infinite = _flat_directions(found.information, reference)
    distance, close = float(found.gradient @ found.step), (100 * control.eps) ** 2
    if distance > _LEVEL_GROUND and not found.converged:
        return found, infinite
    reach = np.array([np.ptp(column) for column in objective.data.x.T])[objective.keep]
    share = control.toler_inf or control.eps**0.5
    suspect = np.abs(found.step) > np.maximum(_NOTICEABLE / reach, share * np.abs(found.point))
    if distance <= close and not suspect.any():
        return found, infinite
    further = maximize(objective, found.point, max_iterations=_PROBE_STEPS, tolerance=close**1.5)
    infinite |= suspect & (np.abs(further.step) > np.abs(found.step) / 2)
    if infinite.any() or not found.converged:
        return found, infinite
    return replace(
        further, iterations=found.iterations + further.iterations, converged=True
    ), infinite


def _relative_curvatures(information: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """Return the information along the axes in which ``reference`` is the identity, and those."""
    scale = np.sqrt(reference.diagonal())
    sizes, turn = np.linalg.eigh(reference / scale / scale[:, None])
    whiten = turn / np.sqrt(sizes.clip(_VANISHED)) / scale[:, None]
    curvatures, axes = np.linalg.eigh(whiten.T @ information @ whiten)
    return curvatures, whiten @ axes


def _flat_directions(information: Floats, reference: Floats) -> Mask:
    """Mark the coefficients that have gone so far out that their information is rounding error."""
    curvatures, axes = _relative_curvatures(information, reference)
    loadings = np.abs(axes * np.sqrt(reference.diagonal())[:, None])[:, curvatures < _VANISHED]
    return (loadings > 0.01 * loadings.max(axis=0, initial=0)).any(axis=1)


def _invert(information: Floats, reference: Floats) -> Floats:
    """Invert the information. Where it has vanished the variance is huge, and never zero."""
    curvatures, axes = _relative_curvatures(information, reference)
    if (curvatures > _VANISHED).all():
        return generalised_inverse(information, 0)
    return axes / curvatures.clip(_VANISHED) @ axes.T
