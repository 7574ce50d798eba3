"""The likelihood of the three-parameter Weibull distribution, and the search for its peak.

A point is log(shape), log(scale), and the logit of the threshold's share of the first failure.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.families.location_scale import Weibull
from survbridge.fitdistrplus.sample import Sample
from survbridge.life.lifetimes import Lifetime
from survbridge.life.model import LifeModel, Units
from survbridge.numerics.search import climb, jacobian

_STEP = 0.25  # of the scan, in the log of the gap between the threshold and the first failure
_NEAREST = 1e-8  # the least gap, beside the spread of the failures
_LEVEL = 1e-7  # a rise of the log-likelihood that could be the error of a search
_INSTEAD = "Fit the two-parameter Weibull, with fitdistcens() or survreg()."
_UNBOUNDED = (
    "The three-parameter Weibull likelihood has no maximum for these data: it rises without bound "
    f"as the threshold nears the first failure, with a shape below 1. {_INSTEAD}"
)
_NO_PEAK = (
    "The three-parameter Weibull likelihood has no maximum for these data that is single and "
    f"smooth, so they do not determine a threshold. {_INSTEAD}"
)
_AT_ZERO = (
    "The likelihood has no maximum at a threshold above 0: the data show no failure-free life, "
    "and the estimate is the two-parameter Weibull."
)
_IRREGULAR = "With a shape of 2 or less, standard errors and Wald limits are unreliable."
_SHALLOW = (
    "The peak of the likelihood is shallow: the threshold may be as late as the first failure."
)


@dataclass(frozen=True, eq=False)
class _ThresholdLife(Lifetime):
    shape: float
    scale: float
    threshold: float
    support = (0.0, math.inf)

    def stretched_quantile(self, p: float) -> float:
        return float(np.log(self.threshold + self.scale * (-np.log1p(-p)) ** (1 / self.shape)))

    def stretched_mean(self) -> float:
        return float(np.log(self.threshold + self.scale * special.gamma(1 + 1 / self.shape)))

    def log_hazard(self, time: float) -> float:
        if time <= self.threshold:
            return -math.inf
        return float(self.deviate(time) + np.log(self.shape / (time - self.threshold)))

    def deviate(self, time: float) -> float:
        return float(self.shape * np.log(max(time - self.threshold, 0) / self.scale))


class ThresholdModel(LifeModel):
    """The fit to some units. It is an error if their likelihood has no peak."""

    name, support = "weibull3", (0.0, math.inf)

    def __init__(self, units: Units, in_days: bool) -> None:
        self._units, self.in_days = units, in_days
        failed = units.right < np.inf
        if len(np.unique(units.right[failed])) < 3:
            raise InputError(f"Three parameters need failures at three ages or more. {_INSTEAD}")
        self.first = float(units.right.min())
        # Ages count from the first failure, so that a threshold just below it loses no digits.
        self._left, self._right = units.left - self.first, units.right - self.first
        self._entry = None if units.entry is None else units.entry - self.first
        self._exact = units.left == units.right
        self._inspected = failed & ~self._exact
        self._has_spike = bool((self._right[self._exact] == 0).any())
        with np.errstate(all="ignore"):
            self._fit()

    @property
    def units(self) -> Units:
        units = self._units
        return (
            units if units.entry is None or (units.entry > 0).any() else replace(units, entry=None)
        )

    def threshold(self, logit: Any) -> Any:
        return self.first * special.expit(logit)

    def parameters(self, point: Floats) -> Floats:
        """Return the shape, the scale and the threshold."""
        return np.append(np.exp(point[:2]), self.threshold(point[2]))

    def slopes(self) -> Floats:
        """Return the derivative of each parameter in its coordinate, at the estimate."""
        return self.parameters(self.estimate) * [1, 1, special.expit(-self.estimate[2])]

    def life(self, point: Floats) -> Lifetime:
        return _ThresholdLife(*self.parameters(point))

    def log_likelihood(self, point: Floats) -> float:
        return float(self._log_likelihood(point, self.threshold(-point[2])))

    def _log_likelihood(self, point: Floats, gap: Any) -> Any:
        """Take the threshold as its ``gap`` before the first failure. Both may be complex."""
        shape, scale = np.exp(point[:2])
        weights, exact, inspected = self._units.weights, self._exact, self._inspected

        def cumulative_hazard(ages: Floats) -> Floats:
            return (np.maximum(ages + gap, 0) / scale) ** shape

        reached = cumulative_hazard(self._left)
        exposed = reached if self._entry is None else reached - cumulative_hazard(self._entry)
        log_ages = np.log((self._left[exact] + gap) / scale)
        total = weights[exact] @ (point[0] - point[1] + (shape - 1) * log_ages) - weights @ exposed
        if inspected.any():
            within = cumulative_hazard(self._right[inspected]) - reached[inspected]
            total += weights[inspected] @ np.log(-np.expm1(-within))
        return total

    def best_at(self, place: float) -> tuple[float, Floats, Floats]:
        """Fit two parameters, with the threshold at (1 - exp(``place``)) times the first failure.

        Returns the log-likelihood, the point, and the variance of log(scale) and -log(shape).
        """
        gap, family = math.exp(place) * self.first, Weibull()
        entry = None if self._entry is None else self._entry + gap
        ends = self._left + gap, self._right + gap
        found = family.maximum(Sample.censored(*ends, self._units.weights, family.edges, entry))
        location, log_sigma = found.parameters
        point = np.array([-log_sigma, location, np.log(np.expm1(abs(place)))])
        return found.log_likelihood, point, found.variance

    def profile(self, place: float) -> float:
        return self.best_at(place)[0]

    def _fit(self) -> None:
        """Scan the profile likelihood from a threshold of 0 to the first failure, then refine."""
        spread = min(1, self._right[self._right < np.inf].max() / self.first)
        self.places = np.arange(0, math.log(_NEAREST * spread), -_STEP)
        heights, points, _ = map(np.array, zip(*map(self.best_at, self.places), strict=True))
        # Beside an exact first failure, a shape below 1 is on the way up the spike.
        allowed = points[:, 0] > 0 if self._has_spike else np.ones(len(points), dtype=bool)
        peaks = allowed & (heights >= np.append(-np.inf, heights[:-1]))
        peaks &= heights > np.append(heights[1:], np.inf)
        if not peaks.any():
            raise InputError(_UNBOUNDED if self._has_spike and not allowed[-1] else _NO_PEAK)
        top = int(np.argmax(np.where(peaks, heights, -np.inf)))
        low = top + int(heights[top:].argmin())
        if heights[top] - heights[low if self._has_spike else -1] < _LEVEL:
            raise InputError(_NO_PEAK)
        self.peak, self.valley = self._turn(top, 1), self._turn(low, -1)
        if top == 0 and self.profile(self.peak) < heights[0] + _LEVEL:
            self.peak = 0.0
        self._refine(self.best_at(self.peak)[1], free=3 if self.peak else 2)
        dip = self.profile(self.peak) - self.profile(self.valley)
        doubts = {
            _AT_ZERO: not self.peak,
            _IRREGULAR: self.estimate[0] <= math.log(2)
            and (self._exact.any() or self._is_beside_kink()),
            _SHALLOW: self._has_spike and dip < special.chdtri(1, 0.05) / 2,
        }
        self.cautions = [text for text, applies in doubts.items() if applies]
        if not self.peak:
            self.no_wald = "The threshold is at its bound of 0, so there are no standard errors."

    def _turn(self, index: int, sign: int) -> float:
        """Find the profile's peak, or with ``sign`` -1 its valley, beside a place of the scan."""
        from scipy.optimize import minimize_scalar

        around = self.places[min(index + 1, len(self.places) - 1)], self.places[max(index - 1, 0)]
        return minimize_scalar(
            lambda place: -sign * self.profile(place), bounds=around, options={"xatol": 1e-7}
        ).x

    def _refine(self, point: Floats, free: int) -> None:
        """Confirm a smooth peak in the first ``free`` parameters, and find the variance."""
        # In these units a narrow distribution is no harder to search than a wide one. The threshold
        # moves by its place, since its logit has no curvature left near 0.
        start, units = np.append(point[:2], self.peak), np.diag([1, np.exp(-point[0]), 1])[:, :free]

        def height(move: Any) -> Any:
            moved = start + units @ move
            return self._log_likelihood(moved, self.first * np.exp(moved[2]))

        # Differences of the height would lose digits along the ridge of the likelihood, and be too
        # long for a peak beside the kink of an inspection or an entry. An imaginary step gives the
        # slope without a subtraction (Squire and Trapp, 1998).
        def slope(move: Floats) -> Floats:
            return 1e20 * np.imag([height(move + step) for step in 1e-20j * np.eye(free)])

        def derivatives(move: Floats) -> tuple[float, Floats, Floats]:
            hessian = jacobian(slope, move)
            return height(move), slope(move), -(hessian + hessian.T) / 2

        found = climb(height, np.zeros(free), derivatives)
        *others, place = start + units @ found.point
        if not found.converged or place > 0:
            raise InputError(_NO_PEAK)
        self.estimate = np.array([*others, np.log(np.expm1(abs(place)))])
        self.variance = np.full((3, 3), np.nan)
        if free == 3:
            back = units * [1, 1, 1 / np.expm1(place)]
            self.variance = back @ np.linalg.inv(derivatives(found.point)[2]) @ back

    def _is_beside_kink(self) -> bool:
        """Whether the curvature is that of an inspection or an entry next to the threshold."""
        ages = np.append(self._left, [] if self._entry is None else self._entry)
        error = self.slopes()[2] * np.sqrt(self.variance[2, 2])
        return bool(np.abs(ages + self.threshold(-self.estimate[2])).min() < error / 4)
