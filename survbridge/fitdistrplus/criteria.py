"""What each method of estimation maximises: a likelihood, a distance, or the spacings."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from survbridge.arrays import Floats
from survbridge.fitdistrplus.families.base import Derivatives, Family, Values
from survbridge.fitdistrplus.sample import Sample

DISTANCES = ("CvM", "KS", "AD", "ADR", "ADL", "AD2R", "AD2L", "AD2")
DIVERGENCES = ("KL", "J", "R", "H", "V")


class Criterion:
    """A function of the parameters to maximise, scaled to curve much as a log-likelihood does."""

    derivatives: Derivatives | None = None

    def __init__(self, family: Family, sample: Sample) -> None:
        self.family, self.sample = family, sample

    def __call__(self, values: Values) -> float:
        raise NotImplementedError

    @property
    def factor(self) -> float:
        """How many times as sharply this curves as the quantity that R minimises."""
        return 1.0

    def as_in_r(self, values: Values) -> float:
        """Return the quantity that R minimises."""
        return -self(values)


class Likelihood(Criterion):
    """The log-likelihood."""

    def __init__(self, family: Family, sample: Sample) -> None:
        super().__init__(family, _merge_ties(sample) if family.discrete else sample)
        self.derivatives = family.derivatives(sample)

    def __call__(self, values: Values) -> float:
        return self.family.log_likelihood(self.sample, values)


def _merge_ties(sample: Sample) -> Sample:
    if sample.is_censored:
        return sample
    x, place = np.unique(sample.exact.x, return_inverse=True)
    return Sample.complete(x, np.bincount(place, sample.exact.weights))


class Distance(Criterion):
    """Minus a distance from the empirical distribution function (Stephens, 1986; Luceño, 2006)."""

    def __init__(self, family: Family, sample: Sample, kind: str) -> None:
        super().__init__(family, sample)
        self.kind, self.x = kind, np.sort(sample.exact.x)
        self.middles = (np.arange(len(self.x)) + 0.5) / len(self.x)

    def __call__(self, values: Values) -> float:
        n = len(self.x)
        if self.kind == "KS":
            return -float(self.gaps(values).max())
        if self.kind == "CvM":
            return -float(
                1 / (12 * n) + ((self.family.cdf(self.x, values) - self.middles) ** 2).sum()
            )
        total = 0.0
        if not self.kind.endswith("R"):
            total += self._one_tail(self.family.log_cdf(self.x, values))
        if not self.kind.endswith("L"):
            total += self._one_tail(self.family.log_sf(self.x, values)[::-1])
        return -total

    def _one_tail(self, log_tail: Floats) -> float:
        """Return the statistic of one tail. A two-sided statistic is the sum of both tails'."""
        if "2" in self.kind:
            return float(2 * (log_tail + self.middles * np.exp(-log_tail)).sum())
        return float((2 * (np.exp(log_tail) - self.middles * log_tail) - 1.5).sum())

    def gaps(self, values: Values) -> Floats:
        """Return how far the fitted function lies above and below each empirical step."""
        excess = self.family.cdf(self.x, values) - self.middles
        return np.concatenate([excess, -excess]) + 0.5 / len(self.x)


class Spacings(Criterion):
    """The mean of phi(F(x_i) - F(x_(i-1))) over the sorted values (Ranneby and Ekström, 1997).

    As in R, tied values count once. A spacing takes the weight of the value below it (the largest
    of a tie), and the first spacing that of the least value.
    """

    def __init__(self, family: Family, sample: Sample, kind: str, power: float | None) -> None:
        super().__init__(family, sample)
        self.kind, self.power = kind, power or 1.0
        x, weights = sample.points
        order = np.lexsort((weights, x))
        ends = np.concatenate([family.edges[:1], x[order], family.edges[1:]])
        apart = ends[:-1] < ends[1:]
        self.left, self.right = ends[:-1][apart], ends[1:][apart]
        self.weights = weights[np.concatenate([order[:1], order])][apart]
        if kind == "KL":  # the likelihood of one value in each spacing
            spacings = Sample.censored(self.left, self.right, self.weights, family.edges)
            self.derivatives = family.derivatives(spacings)

    @cached_property
    def _phi(self) -> tuple[Callable[[Floats], Floats], float, float]:
        """Return phi of the log spacing, less a constant; that constant; and a factor.

        With many values phi barely varies. The factor restores a curvature that rounding cannot
        hide.
        """
        power, count = self.power, np.float64(len(self.weights))
        if self.kind == "KL":
            return lambda log: log, 0, 1
        if self.kind == "J":
            return lambda log: -np.expm1(log) * log, 0, 1
        if self.kind == "R":
            return lambda log: math.copysign(1, 1 - power) * np.exp(power * log), 0, count**power
        if self.kind == "H":
            factor = count ** (1 / power)
            return lambda log: -np.expm1(power * np.log1p(-np.exp(log / power))), -1, factor
        return lambda log: -np.expm1(power * np.log1p(-np.exp(log))), -1, count**2

    def __call__(self, values: Values) -> float:
        phi, _, factor = self._phi
        logs = np.minimum(self.family.log_probability(self.left, self.right, values), 0)
        return float(factor * (self.weights @ phi(logs)))

    @property
    def factor(self) -> float:
        return self._phi[2] * len(self.weights)

    def as_in_r(self, values: Values) -> float:
        _, constant, factor = self._phi
        return -(self(values) / factor + constant * self.weights.sum()) / len(self.weights)


class Mismatch(Criterion):
    """Minus the sum of squared differences between fitted and observed moments or quantiles."""

    def __init__(
        self, family: Family, sample: Sample, fitted: Callable[[Values], Floats], observed: Floats
    ) -> None:
        super().__init__(family, sample)
        self.fitted, self.observed = fitted, observed
        self._spread = float(np.ptp(observed) or np.ptp(sample.points[0]) or 1)

    def __call__(self, values: Values) -> float:
        gaps = (self.fitted(values) - self.observed) / self._spread
        return -len(self.sample.points[0]) * float(gaps @ gaps)

    @property
    def factor(self) -> float:
        return len(self.sample.points[0]) / self._spread**2

    def as_in_r(self, values: Values) -> float:
        return float(((self.fitted(values) - self.observed) ** 2).sum())

    def errors(self, values: Values) -> Floats:
        """Return differences that vanish with the sum, and are nearer to linear."""
        if self.family.support[0] == 0 and self.observed.all():
            return np.log(self.fitted(values) / self.observed)
        return (self.fitted(values) - self.observed) / self._spread


class QuantileMismatch(Mismatch):
    """The mismatch of the quantiles at ``probs``."""

    def __init__(self, family: Family, sample: Sample, probs: Floats, observed: Floats) -> None:
        super().__init__(family, sample, lambda values: family.quantile(probs, values), observed)
        self.probs = probs

    def is_nearest(self, values: Values) -> bool:
        """For counts: whether each quantile is the whole number nearest its target."""
        return bool(np.abs(self.family.quantile(self.probs, values) - self.observed).max() <= 0.5)

    def centring(self, values: Values) -> float:
        """Measure how well each step of a count's quantile function is centred on its target."""
        counts = np.round(self.observed)
        low, high = (self.family.cdf(k, values) for k in (counts - 1, counts))
        middle = np.where(counts > 0, (low + high) / 2, np.where(self.probs < 0.5, 0.5, 1) * high)
        wanted = np.where((counts > 0) | (self.probs < 0.5), self.probs, (1 + self.probs) / 2)
        return -100 * float(((middle - wanted) ** 2).sum())
