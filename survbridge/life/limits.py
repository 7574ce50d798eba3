"""Wald and likelihood-ratio limits for any smooth function of a model's parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats
from survbridge.life.model import LifeModel
from survbridge.numerics.linear import unit_diagonal
from survbridge.numerics.newton import Maximum, maximize

Function = Callable[[Floats], float]

_STEP = 1e-3  # of a difference, in standard errors
_FURTHEST = math.asinh(1e4)  # a limit beyond 10,000 standard errors counts as infinite
_STIFFNESSES = (4.0, 100.0)
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Quantity:
    """``back(function(point))``, where ``function`` has no bounds and ``back`` is monotone.

    Wald limits are symmetric on the scale of ``function``. It depends on the point only through
    ``along @ point``, if that is given, which saves differences. It is ``certain`` if it is the
    same at every point, as the reliability at time 0 is.
    """

    function: Function
    back: Callable[[Floats], Floats] = np.asarray
    along: Floats | None = None
    certain: bool = False


class Surface:
    """A model in coordinates that are 0 at the estimate, and independent with unit variance.

    Callers silence NumPy's warnings.
    """

    def __init__(self, model: LifeModel) -> None:
        self.model = model
        correlation, errors = unit_diagonal(model.variance)
        sizes, axes = np.linalg.eigh(correlation)
        self.root = errors[:, None] * axes * np.sqrt(sizes.clip(0))
        self.origin = np.zeros(len(sizes))

    def point(self, place: Floats) -> Floats:
        return self.model.estimate + self.root @ place

    def height(self, place: Floats) -> float:
        return self.model.log_likelihood(self.point(place))

    def slopes(self, place: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and the information."""
        if self.model.derivatives is None:
            value, gradient, hessian = _differences(self.height, place, np.eye(len(place)))
            return value, gradient, -hessian
        value, gradient, information = self.model.derivatives(self.point(place))
        return value, gradient @ self.root, self.root.T @ information @ self.root

    def directions(self, quantity: Quantity) -> Floats:
        """Return orthonormal columns that span every move which changes the quantity."""
        if quantity.along is None:
            return np.eye(len(self.origin))
        return np.linalg.qr((quantity.along @ self.root).T)[0]

    def limit(self, quantity: Quantity, deviate: float, likelihood: bool) -> float:
        """Return the value of the quantity's function at which a test statistic is ``deviate``.

        The statistic is Wald's, or the signed root of the ``likelihood`` ratio. The value is
        infinite if the likelihood never falls so far, and NaN if the search fails.
        """
        directions = self.directions(quantity)
        estimate, gradient, _ = _differences(
            lambda place: quantity.function(self.point(place)), self.origin, directions
        )
        error = float(np.linalg.norm(gradient))
        if not likelihood or not deviate or not error > 1e-11 * abs(estimate):
            return estimate + deviate * error
        unit = math.copysign(error, deviate)

        def distance(place: Floats) -> float:
            return math.asinh((quantity.function(self.point(place)) - estimate) / unit)

        profile = _Profile(self, distance, directions, abs(deviate))
        return estimate + unit * math.sinh(profile.furthest(gradient / unit))


class _Unbounded(Exception):
    """The quantity is infinite at a point that the likelihood allows."""


class _Profile:
    """Follows the profile likelihood of a function outwards, until it has fallen far enough.

    A spring ties the function to an anchor: what is maximised is the log-likelihood less
    stiffness (anchor - distance)^2 / 2. No other point with that distance is more likely than
    such a maximum, so it lies on the profile, and no constraint has to be solved. ``distance`` is
    the asinh of the change in standard errors, so that a few steps reach far.
    """

    def __init__(
        self, surface: Surface, distance: Function, directions: Floats, deviate: float
    ) -> None:
        self.surface, self.function, self.directions = surface, distance, directions
        self.deviate, self.peak = deviate, surface.height(surface.origin)
        self.floor = self.peak - deviate**2 / 2

    def distance(self, place: Floats) -> float:
        value = self.function(place)
        if value == math.inf and self.surface.height(place) >= self.floor:
            raise _Unbounded
        return value

    def furthest(self, heading: Floats) -> float:
        """Return the greatest distance that the likelihood allows."""
        try:
            # A soft spring is quick, but jumps over a stretch where the profile bends sharply.
            for stiffness in _STIFFNESSES:
                if not math.isnan(found := self._follow(heading, stiffness)):
                    return found
        except _Unbounded:
            return math.inf
        return math.nan

    def _follow(self, heading: Floats, stiffness: float) -> float:
        """Move the anchor by Newton's method, within a bracket."""
        inside, outside, safe = 0.0, math.inf, self.surface.origin
        first = min(self.deviate, 2.0)
        anchor = math.asinh(first) + first * math.hypot(1, first) / stiffness
        starts = [safe, heading * first]
        for _ in range(_MOST_STEPS):
            end = self._settle(starts, anchor, stiffness)
            place = end.point
            distance, gradient, _ = _differences(self.distance, place, self.directions)
            pull = stiffness * (anchor - distance)  # minus the slope of the profile
            excess = end.value + pull * (anchor - distance) / 2 - self.floor
            if self.floor + excess > self.peak + 1e-6 * (1 + 1e-6 * abs(self.peak)):
                return math.nan  # the estimate is only a local peak
            if excess > 0 and (distance > _FURTHEST or anchor > 2 * _FURTHEST + 1e3 / stiffness):
                return math.inf if distance > _FURTHEST else distance
            if not end.converged:
                anchor, starts = (inside + anchor) / 2, [safe]
                continue
            if abs(excess) < 1e-6 * min(pull, 1):
                return distance + excess / pull
            if excess > 0:
                inside, safe = anchor, place
            else:
                outside = anchor
            drift = np.linalg.lstsq(end.information, stiffness * gradient)[0]
            root = np.sqrt(max(self.deviate**2 - 2 * excess, 0))
            move = (self.deviate - root) * root / (pull * (gradient @ drift))
            if not inside < anchor + move < outside or not abs(move) < 1 + anchor / 4:
                move = min((inside + outside) / 2 - anchor, 1 + anchor / 4)
            anchor, starts = anchor + move, [safe, place + move * drift]
        return math.nan

    def _settle(self, starts: list[Floats], anchor: float, stiffness: float) -> Maximum:
        def tied(place: Floats) -> float:
            value = (
                self.surface.height(place) - stiffness * (anchor - self.distance(place)) ** 2 / 2
            )
            return value if math.isfinite(value) else -math.inf

        def objective(place: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, information = self.surface.slopes(place)
            distance, slope, bend = _differences(self.distance, place, self.directions)
            pull = stiffness * (anchor - distance)
            return (
                value - pull * (anchor - distance) / 2,
                gradient + pull * slope,
                information + stiffness * np.outer(slope, slope) - pull * bend,
            )

        return maximize(objective, max(starts, key=tied), max_iterations=200, tolerance=1e-11)


def _differences(
    function: Function, place: Floats, directions: Floats
) -> tuple[float, Floats, Floats]:
    """Return the value, the gradient and the Hessian, from moves along orthonormal columns."""
    value, size = function(place), directions.shape[1]
    slope, bend = np.full(size, np.nan), np.full((size, size), np.nan)
    for step in (_STEP, _STEP / 100) if math.isfinite(value) else ():
        moves = step * directions.T
        for i, move in enumerate(moves):
            far_back, back, on, far_on = (function(place + k * move) for k in (-2, -1, 1, 2))
            slope[i] = (8 * (on - back) - (far_on - far_back)) / (12 * step)
            bend[i, i] = (on + back - 2 * value) / step**2
        for i, j in itertools.combinations(range(size), 2):
            both = function(place + moves[i] + moves[j]) + function(place - moves[i] - moves[j])
            bend[i, j] = bend[j, i] = ((both - 2 * value) / step**2 - bend[i, i] - bend[j, j]) / 2
        if math.isfinite(slope.sum() + bend.sum()):
            break
    return value, directions @ slope, directions @ bend @ directions.T
