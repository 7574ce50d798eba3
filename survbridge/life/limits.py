"""Wald and likelihood-ratio limits for any smooth function of a model's parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from survbridge.arrays import Floats
from survbridge.life.model import LifeModel
from survbridge.numerics.linear import unit_diagonal
from survbridge.numerics.newton import Maximum, maximize
from survbridge.numerics.roots import false_position

Function = Callable[[Floats], float]

_STEP = 1e-3  # the step of a finite difference, in standard errors
# A limit counts as infinite beyond this many standard errors, or a factor of exp(_LARGEST_LOG).
_FURTHEST, _LARGEST_LOG = 1e4, 100.0
_STIFFNESS = 2.0
_SETTLED = 1e-9  # the squared distance to a maximum, in standard errors
_LONGEST_MOVE = 4.0
_MOST_STEPS, _MOST_FAILURES = 40, 3


@dataclass(frozen=True, eq=False)
class Quantity:
    """``back(function(point))``, where ``function`` has no bounds and ``back`` is monotone.

    Wald limits are symmetric on the scale of ``function``. It depends on the point only through
    ``along @ point``, if that is given, which saves differences. It is ``certain`` if it is the
    same at every point, as the reliability at time 0 is. If it ``bends``, it may have several
    extremes among the likely points, and so is searched for from several sides.
    """

    function: Function
    back: Callable[[Floats], Floats] = np.asarray
    along: Floats | None = None
    certain: bool = False
    bends: bool = False


class Surface:
    """A model in coordinates that are 0 at the estimate, and there independent with unit variance.

    With few failures the likely locations fan out as the scale grows. So where the model has one
    ``spread``, a location moves in units of the scale, which makes the likely region straight.
    Callers silence NumPy's warnings.
    """

    def __init__(self, model: LifeModel) -> None:
        self.model = model
        correlation, errors = unit_diagonal(model.variance)
        sizes, axes = np.linalg.eigh(correlation)
        self.root = errors[:, None] * axes * np.sqrt(sizes.clip(0))
        self.origin = np.zeros(len(sizes))
        # The logarithm of the scale changes by growth @ place. The point is then
        # estimate + plain @ place + exp(growth @ place) (lever + scaled @ place) - lever.
        self.growth, self.lever, self.scaled = self.origin, self.origin, 0 * self.root
        self.plain = self.root
        if model.spread is not None and errors[k := model.spread] > 0:
            is_location = np.arange(len(sizes)) != k
            self.growth = self.root[k]
            self.lever = is_location * (self.root @ self.growth) / (self.growth @ self.growth)
            self.scaled = is_location[:, None] * self.root - np.outer(self.lever, self.growth)
            self.plain = ~is_location[:, None] * self.root

    def point(self, place: Floats) -> Floats:
        gain, scaled = np.expm1(self.growth @ place), self.scaled @ place
        return self.model.estimate + (self.plain @ place + scaled + gain * (self.lever + scaled))

    def height(self, place: Floats) -> float:
        return self.model.log_likelihood(self.point(place))

    def slopes(self, place: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and the information."""
        if self.model.derivatives is None:
            value, gradient, hessian = _differences(self.height, place, np.eye(len(place)))
            return value, gradient, -hessian
        value, gradient, information = self.model.derivatives(self.point(place))
        ratio, arm = np.exp(self.growth @ place), self.lever + self.scaled @ place
        jacobian = self.plain + ratio * (self.scaled + arm[:, None] * self.growth)
        turn = ratio * (gradient @ self.scaled + gradient @ arm / 2 * self.growth)
        bend = turn[:, None] * self.growth
        return value, gradient @ jacobian, jacobian.T @ information @ jacobian - bend - bend.T

    @cached_property
    def horizon(self) -> tuple[Floats, Floats]:
        """The likeliest place at a scale that is as good as infinite, and its variance there.

        Inspections alone may not rule it out, although a nearer valley hides it from a search.
        """
        far = 1.5 * _LARGEST_LOG * self.growth / (self.growth @ self.growth)
        across = null_space(self.growth[None])

        def objective(move: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, information = self.slopes(far + across @ move)
            return value, gradient @ across, across.T @ information @ across

        end = maximize(objective, np.zeros(across.shape[1]), max_iterations=10, tolerance=1e-6)
        inverse = np.linalg.pinv(np.nan_to_num(end.information, posinf=0, neginf=0))
        return far + across @ end.point, across @ inverse @ across.T

    def directions(self, quantity: Quantity) -> Floats:
        """Return orthonormal columns that span every move which changes the quantity."""
        if quantity.along is None:
            return np.eye(len(self.origin))
        moves = np.vstack([quantity.along @ self.root, self.growth])
        lengths = np.linalg.norm(moves, axis=1, keepdims=True)
        _, sizes, axes = np.linalg.svd(moves / np.where(lengths, lengths, 1), full_matrices=False)
        return axes[sizes > 1e-12].T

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

        reach = _FURTHEST
        if quantity.back(np.array(1e3 * np.sign(unit))) == quantity.back(np.array(unit * np.inf)):
            reach = min(reach, max(_LARGEST_LOG / error, 2 * abs(deviate)))
        profile = _Profile(self, distance, directions, abs(deviate), math.asinh(reach))
        headings = [gradient / unit]
        if quantity.bends:
            across = null_space(gradient[None] @ directions).T @ directions.T
            headings += [
                (headings[0] + side * 3 * way) / 10**0.5 for way in across for side in (-1, 1)
            ]
        return estimate + unit * math.sinh(profile.furthest(headings))


class _Unbounded(Exception):
    """The quantity is infinite, or as good as, at a point that the likelihood allows."""


class _Profile:
    """Follows the profile likelihood of a function outwards, until it has fallen far enough.

    A spring ties the function to an anchor: what is maximised is the log-likelihood less
    stiffness (anchor - distance)^2 / 2. No other point with that distance is more likely than
    such a maximum, so it lies on the profile, and no constraint has to be solved. ``distance`` is
    the asinh of the change in standard errors, so that a few steps go far. Beyond ``reach`` it
    counts as infinite.
    """

    def __init__(
        self, surface: Surface, distance: Function, directions: Floats, deviate: float, reach: float
    ) -> None:
        self.surface, self.function, self.directions = surface, distance, directions
        self.deviate, self.reach, self.peak = deviate, reach, surface.height(surface.origin)
        self.floor = self.peak - deviate**2 / 2

    def distance(self, place: Floats) -> float:
        value = self.function(place)
        if value > self.reach and self.floor <= self.surface.height(place) <= self.peak:
            raise _Unbounded
        return value

    def furthest(self, headings: list[Floats]) -> float:
        """Return the greatest distance that the likelihood allows, setting out on each heading."""
        try:
            edge = self._at_horizon() if self.surface.growth.any() else -math.inf
            found = np.fmax.reduce([self._follow(heading) for heading in headings])
        except _Unbounded:
            return math.inf
        return float(np.maximum(found, edge))

    def _at_horizon(self) -> float:
        """Return a great distance among the likely places with an infinite scale, if any."""
        place, variance = self.surface.horizon
        if not (spare := self.surface.height(place) - self.floor) > 0:
            return -math.inf
        ways = variance @ self.directions
        sizes = np.einsum("ij,ij->j", ways, self.directions)
        ways = (ways * np.sqrt(2 * spare / sizes))[:, sizes > 1e-10 * sizes.max()]

        def last_likely(way: Floats) -> Floats:
            def excess(length: Floats) -> Floats:
                return np.asarray(self.surface.height(place + length * way) - self.floor - 1e-12)

            return place + false_position(excess, 0, 8) * way

        places = [place, *(last_likely(side * way) for way in ways.T for side in (-1, 1))]
        return max(map(self.distance, places))

    def _follow(self, heading: Floats) -> float:
        """Seek the limit by Newton's method on the root of the likelihood ratio, in a bracket."""
        first = min(self.deviate, 2.0)
        goal, pull, bend = math.asinh(first), first * math.hypot(1, first), 0.0
        inside, outside, safe, failures = 0.0, math.inf, self.surface.origin, 0
        starts = [heading * first]
        for _ in range(_MOST_STEPS):
            # A spring that is too soft slips past the goal. One too stiff slows Newton's method.
            stiffness = max(_STIFFNESS * (pull + abs(bend)), 1e-5)
            anchor = goal + pull / stiffness
            end = self._settle(starts, anchor, stiffness)
            if not end.gradient @ end.step < 100 * _SETTLED:
                if (failures := failures + 1) > _MOST_FAILURES:
                    break
                goal, starts = (inside + goal) / 2, [safe]
                continue
            distance, gradient, _ = _differences(self.distance, end.point, self.directions)
            pull = stiffness * (anchor - distance)  # minus the slope of the profile
            excess = end.value + pull * (anchor - distance) / 2 - self.floor
            if self.floor + excess > self.peak + 1e-6 * (1 + 1e-6 * abs(self.peak)):
                break  # the estimate is only a local peak
            # A function of one parameter may have a greatest value of its own.
            is_greatest = len(gradient) == 1 and 0 < excess < 1e-8 * pull
            if abs(excess) < 1e-4 * min(pull, 1) or is_greatest:
                return distance + excess / pull
            if excess > 0:
                inside, safe = distance, end.point
            else:
                outside = distance
            drift = np.linalg.lstsq(end.information, gradient, rcond=1e-9)[0]
            yielding = gradient @ drift  # how far the distance gives way to a further pull
            bend = float(np.nan_to_num(np.clip(1 / yielding, 0, 11 * stiffness) - stiffness))
            root = np.sqrt(max(self.deviate**2 - 2 * excess, 0))
            goal = distance + (self.deviate - root) * root / pull
            if not inside < goal < min(outside, distance + 1):
                goal = min((inside + outside) / 2, distance + 1)
            ahead = end.point + (goal - distance) * drift / yielding
            pull = max(pull + bend * (goal - distance), abs(pull) / 3)
            starts = [safe, end.point, ahead]
        return math.nan

    def _settle(self, starts: list[Floats], anchor: float, stiffness: float) -> Maximum:
        """Find the maximum for one anchor, from the best of the ``starts``."""

        def tied(place: Floats) -> float:
            stretch = anchor - self.distance(place)
            value = self.surface.height(place) - stiffness * stretch * stretch / 2
            return value if math.isfinite(value) else -math.inf

        start = here = max(starts, key=tied) if len(starts) > 1 else starts[0]
        best, growth = -math.inf, self.surface.growth

        def objective(place: Floats) -> tuple[float, Floats, Floats]:
            nonlocal here, best
            # A leap could end where the likelihood is level, and never find the way back.
            moved = np.append((place - here) / _LONGEST_MOVE, growth @ (place - here))
            if np.abs(moved).max() > max(1, np.abs(here).max() / _LONGEST_MOVE, growth @ here / 2):
                return -math.inf, place, place
            value, gradient, information = self.surface.slopes(place)
            distance, slope, bend = _differences(self.distance, place, self.directions)
            pull = stiffness * (anchor - distance)
            value -= pull * (anchor - distance) / 2
            if value > best:
                here, best = place, value
            information = information + stiffness * slope[:, None] * slope - pull * bend
            return value, gradient + pull * slope, information

        return maximize(objective, start, max_iterations=50, tolerance=_SETTLED)


def _differences(
    function: Function, place: Floats, directions: Floats
) -> tuple[float, Floats, Floats]:
    """Return the value, the gradient and the Hessian, from moves along orthonormal columns."""
    value, size = function(place), directions.shape[1]
    slope, bend = np.full(size, np.nan), np.full((size, size), np.nan)
    steps = (_STEP, _STEP / 100) if math.isfinite(value) else ()
    for step in steps:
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
