"""The families of counts: Poisson, negative binomial, geometric and binomial."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.families.base import Family, Parameter, Values
from survbridge.fitdistrplus.sample import Sample, mean_and_variance
from survbridge.numerics import incomplete


class Counts(Family):
    """A family on 0, 1, 2, ... A subclass gives its mass and tails at whole numbers in range."""

    support = (0.0, math.inf)
    discrete = edge_density = True

    def _log_mass(self, k: Floats, values: Values) -> Floats:
        raise NotImplementedError

    def _log_tail(self, k: Floats, values: Values, upper: bool) -> Floats:
        raise NotImplementedError

    def _largest(self, values: Values) -> float:
        return math.inf

    def log_density(self, x: Floats, values: Values) -> Floats:
        possible = (x >= 0) & (x <= self._largest(values)) & (x == np.floor(x))
        return np.where(possible, self._log_mass(x, values), -np.inf)

    def log_cdf(self, x: Floats, values: Values) -> Floats:
        found = self._log_tail(np.floor(x), values, upper=False)
        return np.where(x < 0, -np.inf, np.where(x >= self._largest(values), 0, found))

    def log_sf(self, x: Floats, values: Values) -> Floats:
        found = self._log_tail(np.floor(x), values, upper=True)
        return np.where(x < 0, 0, np.where(x >= self._largest(values), -np.inf, found))

    def quantile(self, p: Floats, values: Values) -> Floats:
        found = first_count_reaching(lambda k: self.cdf(k, values), p)
        return np.where(p == 1, self._largest(values), found)


def first_count_reaching(cdf: Callable[[Floats], Floats], p: Floats) -> Floats:
    """Return the least whole number from 0 up at which ``cdf`` is at least ``p``."""
    p = np.where(p < 1, p, 0) * (1 - 1e-14)  # rounding in the cdf must not add one
    low, high = np.full(len(p), -1.0), np.ones(len(p))
    while (short := (cdf(high) < p) & (high < 2.0**52)).any():
        high[short] *= 8
    while (unsettled := high - low > 1).any():
        middle = np.floor((low + high) / 2)
        reached = cdf(np.maximum(middle, 0)) >= p
        high = np.where(unsettled & reached, middle, high)
        low = np.where(unsettled & ~reached, middle, low)
    return high


def _mean(sample: Sample) -> float:
    """A mean from which to start, which must not lie on the edge of its range."""
    return mean_and_variance(*sample.points)[0] or 0.5


class Poisson(Counts):
    name = "pois"
    parameters = (Parameter("lambda", 0),)

    def _log_mass(self, k: Floats, values: Values) -> Floats:
        return np.where(k > 0, incomplete.log_gamma_kernel(k, values[0]) - np.log(k), -values[0])

    def _log_tail(self, k: Floats, values: Values, upper: bool) -> Floats:
        tail = incomplete.log_lower_gamma if upper else incomplete.log_upper_gamma
        return tail(k + 1, values[0])

    def random(self, generator: np.random.Generator, size: int, values: Values) -> Floats:
        return generator.poisson(values[0], size).astype(float)

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...]:
        return (mean,)

    def cumulants(self, values: Values) -> tuple[float, ...]:
        return (values[0],) * 4

    def best(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        return self.from_moments(*mean_and_variance(*sample.points))

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        return (_mean(sample),)


class NegativeBinomial(Counts):
    name = "nbinom"
    parameters: tuple[Parameter, ...] = (Parameter("size", 0), Parameter("mu", 0))

    def _size_and_odds(self, values: Values) -> tuple[float, float]:
        """Return the size and the odds of a failure, which is the mean divided by the size."""
        return values[0], values[1] / values[0]

    def _log_mass(self, k: Floats, values: Values) -> Floats:
        size, odds = self._size_and_odds(values)
        kernel = incomplete.log_beta_kernel(size, k, 1 / (1 + odds), odds / (1 + odds))
        return np.where(k > 0, kernel - np.log(k), -size * np.log1p(odds))

    def _log_tail(self, k: Floats, values: Values, upper: bool) -> Floats:
        size, odds = self._size_and_odds(values)
        if odds > 1:
            tail = incomplete.log_upper_beta if upper else incomplete.log_lower_beta
            return tail(size, k + 1, 1 / (1 + odds))
        tail = incomplete.log_lower_beta if upper else incomplete.log_upper_beta
        return tail(k + 1, size, odds / (1 + odds))

    def random(self, generator: np.random.Generator, size: int, values: Values) -> Floats:
        return generator.poisson(generator.gamma(*self._size_and_odds(values), size)).astype(float)

    def _values(self, size: float, mean: float) -> tuple[float, ...]:
        return size, mean

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...]:
        if variance <= mean:
            raise InputError(
                f"No negative binomial distribution has a variance ({variance:g}) that is not "
                f"above its mean ({mean:g}). Fit 'pois' instead."
            )
        return self._values(mean**2 / (variance - mean), mean)

    def cumulants(self, values: Values) -> tuple[float, ...]:
        size, odds = self._size_and_odds(values)
        variance = size * odds * (1 + odds)
        third, fourth = variance * (1 + 2 * odds), variance * (1 + 6 * odds * (1 + odds))
        return size * odds, variance, third, fourth

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        mean, variance = _mean(sample), mean_and_variance(*sample.points)[1]
        size = mean**2 / max(variance - mean, mean / 20)
        if "prob" in fixed:
            size = mean * fixed["prob"] / (1 - fixed["prob"])
        return self._values(fixed.get("size", size), mean)


class NegativeBinomialByProbability(NegativeBinomial):
    parameters = (Parameter("size", 0), Parameter("prob", 0, 1))

    def _size_and_odds(self, values: Values) -> tuple[float, float]:
        return values[0], (1 - values[1]) / values[1]

    def _values(self, size: float, mean: float) -> tuple[float, ...]:
        return size, size / (size + mean)


class Geometric(NegativeBinomial):
    name = "geom"
    parameters = (Parameter("prob", 0, 1),)

    def _size_and_odds(self, values: Values) -> tuple[float, float]:
        return 1.0, (1 - values[0]) / values[0]

    def _log_mass(self, k: Floats, values: Values) -> Floats:
        return np.log(values[0]) + special.xlog1py(k, -values[0])

    def _log_tail(self, k: Floats, values: Values, upper: bool) -> Floats:
        beyond = (k + 1) * np.log1p(-values[0])
        return beyond if upper else np.log(-np.expm1(beyond))

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...]:
        return (1 / (1 + mean),)

    def best(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        return self.from_moments(*mean_and_variance(*sample.points))

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        return (1 / (1 + _mean(sample)),)


class Binomial(Counts):
    name = "binom"
    parameters = (Parameter("size", 0), Parameter("prob", 0, 1))

    def _largest(self, values: Values) -> float:
        return values[0]

    def _log_mass(self, k: Floats, values: Values) -> Floats:
        size, prob = values
        kernel = incomplete.log_beta_kernel(k, size - k, prob, 1 - prob)
        at_ends = special.xlogy(k, prob) + special.xlog1py(size - k, -prob)
        return np.where((k > 0) & (k < size), kernel + np.log(size / k / (size - k)), at_ends)

    def _log_tail(self, k: Floats, values: Values, upper: bool) -> Floats:
        tail = incomplete.log_lower_beta if upper else incomplete.log_upper_beta
        return tail(k + 1, values[0] - k, values[1])

    def random(self, generator: np.random.Generator, size: int, values: Values) -> Floats:
        return generator.binomial(int(values[0]), values[1], size).astype(float)

    def moment(self, order: float, values: Values) -> float:
        if order != 1:
            raise InputError("The binomial probability is matched on the mean. Use order=1.")
        return values[0] * values[1]

    def cumulants(self, values: Values) -> tuple[float, ...]:
        size, prob = values
        one = prob * (1 - prob)
        return size * prob, size * one, size * one * (1 - 2 * prob), size * one * (1 - 6 * one)

    def best(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        return fixed["size"], mean_and_variance(*sample.points)[0] / fixed["size"]

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        return fixed["size"], min(_mean(sample), fixed["size"] - 0.25) / fixed["size"]
