"""What every family of distributions provides."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.sample import Sample
from survbridge.survival.aft.likelihood import LEAST_LOG_ENTRY

# The value of each parameter of a family, in the family's order.
Values: TypeAlias = Floats
# Gives the log-likelihood, its gradient and its Hessian.
Derivatives: TypeAlias = Callable[[Values], tuple[float, Floats, Floats]]

_NARROW = 1e-3
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Parameter:
    """A parameter with its open range, and the default that R's density function gives it."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    default: float | None = None


class Family:
    """A family of distributions. Methods take one-dimensional arrays, and may warn as NumPy does.

    ``support`` holds the least and greatest values that any member can take, and ``edge_density``
    says whether every member has a finite, positive density there. A family is ``smooth`` if its
    support does not move with its parameters, and ``unimodal`` if its likelihood has one peak.
    """

    name: str
    parameters: tuple[Parameter, ...]
    support = (-math.inf, math.inf)
    edge_density = False
    discrete = False
    smooth = True
    unimodal = True
    built_in = True

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def edges(self) -> tuple[float, float]:
        """The ends of the shortest interval (left, right] that holds the whole support."""
        return self.support[0] - self.discrete, self.support[1]

    def has_member(self, values: Values) -> bool:
        """Whether each parameter lies in its range or at an end of it."""
        return all(p.low <= v <= p.high for p, v in zip(self.parameters, values, strict=True))

    def log_density(self, x: Floats, values: Values) -> Floats:
        raise NotImplementedError

    def log_cdf(self, x: Floats, values: Values) -> Floats:
        raise NotImplementedError

    def log_sf(self, x: Floats, values: Values) -> Floats:
        raise NotImplementedError

    def quantile(self, p: Floats, values: Values) -> Floats:
        raise NotImplementedError

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...] | None:
        """Guess every parameter, or return None if the user must."""
        raise NotImplementedError

    def cdf(self, x: Floats, values: Values) -> Floats:
        return np.exp(self.log_cdf(x, values))

    def random(self, generator: np.random.Generator, size: int, values: Values) -> Floats:
        return self.quantile(generator.random(size), values)

    def moment(self, order: float, values: Values) -> float:
        """Return E(X^order)."""
        raise InputError(f"The {self.name} distribution has no moments to match. Use method='mle'.")

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...] | None:
        """Return the member with this mean and variance, if R has a formula for it."""
        return None

    def cumulants(self, values: Values) -> tuple[float, ...] | None:
        """Return the first four, if the mean and variance are matched. Values may be complex."""
        return None

    def best(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...] | None:
        """Return the maximum-likelihood estimate from uncensored values, if it has a formula."""
        return None

    def derivatives(self, sample: Sample) -> Derivatives | None:
        """Return the log-likelihood with its exact derivatives, if they are known."""
        return None

    def unit(self, values: Values) -> float | None:
        """Return what counts as a large change in a parameter that has no bounds."""
        return None

    def log_probability(self, left: Floats, right: Floats, values: Values) -> Floats:
        """Return log P(left < X <= right), accurate in far tails and on narrow intervals."""
        larger, smaller = self.log_cdf(right, values), self.log_cdf(left, values)
        if (upper := smaller > -math.log(2)).any():
            larger[upper] = self.log_sf(left[upper], values)
            smaller[upper] = self.log_sf(right[upper], values)
        gap = larger - smaller
        result = np.where(larger == -np.inf, -np.inf, larger + np.log(-np.expm1(-gap)))
        if not self.discrete and len(narrow := np.flatnonzero(gap < _NARROW)):
            # The difference has lost digits, so integrate the density where it is nearly level.
            half = (right[narrow] - left[narrow]) / 2
            nodes = left[narrow] + half * (1 + _NODES[:, None])
            heights = self.log_density(nodes.ravel(), values).reshape(nodes.shape)
            area = heights[1] + np.log(_NODE_WEIGHTS @ np.exp(heights - heights[1])) + np.log(half)
            level = np.ptp(heights, axis=0) < 10 * _NARROW
            if not self.smooth or not self.built_in:  # the support may end inside the interval
                level &= np.isfinite(self.log_density(left[narrow], values))
                level &= np.isfinite(self.log_density(right[narrow], values))
            result[narrow[level]] = area[level]
        return result

    def log_likelihood(self, sample: Sample, values: Values) -> float:
        """Return the weighted sum of each row's log density or log probability, given entry."""
        total = 0.0
        kinds = (
            (sample.exact, self.log_density),
            (sample.above, self.log_sf),
            (sample.below, self.log_cdf),
        )
        for rows, term in kinds:
            if len(rows):
                total += rows.weights @ term(rows.x, values)
        if len(rows := sample.between):
            total += rows.weights @ self.log_probability(rows.x, rows.right, values)
        if sample.is_truncated:
            survived = self.log_sf(sample.entered.x, values)
            if not survived.min() >= LEAST_LOG_ENTRY:
                return -math.inf
            total -= sample.entered.weights @ survived
        return float(total)


@dataclass(frozen=True, eq=False)
class Distribution:
    """One member of a family, as plots and tests use it."""

    family: Family
    values: Values

    def _at(self, function: Callable[[Floats, Values], Floats], x: Any) -> Floats:
        with np.errstate(all="ignore"):
            return function(np.array(x, dtype=float, ndmin=1), self.values)

    def density(self, x: Any) -> Floats:
        with np.errstate(all="ignore"):
            return np.exp(self._at(self.family.log_density, x))

    def cdf(self, x: Any) -> Floats:
        return self._at(self.family.cdf, x)

    def quantile(self, p: Any) -> Floats:
        return self._at(self.family.quantile, p)
