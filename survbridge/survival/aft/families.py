"""The four standard distributions of the error, on the log scale so that far tails stay exact."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from survbridge.arrays import Floats

# A logarithm at z, with its first and second derivatives in z.
Curve: TypeAlias = tuple[Floats, Floats, Floats]


class Family:
    """A standard distribution with its mode at 0. The defaults here are for a symmetric one."""

    sd = 1.0  # only used for starting values

    def density(self, z: Floats) -> Curve:
        """log f(z)."""
        raise NotImplementedError

    def upper(self, z: Floats) -> Curve:
        """log(1 - F(z))."""
        raise NotImplementedError

    def lower(self, z: Floats) -> Curve:
        """log F(z)."""
        value, slope, curvature = self.upper(-z)
        return value, -slope, curvature

    def log_cdf(self, z: Floats) -> Floats:
        """log F(z) without its derivatives."""
        return self.lower(z)[0]

    def quantile(self, p: Floats) -> Floats:
        raise NotImplementedError

    def likeliest_start(self, width: Floats) -> Floats:
        """Return where the most probable interval of each ``width`` starts."""
        return -width / 2


class Extreme(Family):
    """The smallest extreme value distribution, F(z) = 1 - exp(-exp(z))."""

    sd = math.pi / math.sqrt(6)

    def density(self, z: Floats) -> Curve:
        falling = -np.exp(z)
        return z + falling, 1 + falling, falling

    def upper(self, z: Floats) -> Curve:
        falling = -np.exp(z)
        return falling, falling, falling

    def log_cdf(self, z: Floats) -> Floats:
        hazard = np.exp(np.clip(z, -36, 700))
        value = np.where(z < 0, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-hazard)))
        return np.where(z < -36, z, value)  # there the two differ by less than the rounding of z

    def lower(self, z: Floats) -> Curve:
        hazard = np.exp(np.minimum(z, 700))
        slope = 1 / special.exprel(hazard)
        bend = np.where(hazard < 1e-4, -hazard * (0.5 + hazard / 12), 1 - hazard - slope)
        return self.log_cdf(z), slope, slope * bend

    def quantile(self, p: Floats) -> Floats:
        return np.log(-np.log1p(-p))

    def likeliest_start(self, width: Floats) -> Floats:
        # The density is equal at both ends: exp(z) = width / (exp(width) - 1).
        return -width - np.log(special.exprel(-width))


class Logistic(Family):
    sd = math.pi / math.sqrt(3)

    def density(self, z: Floats) -> Curve:
        size = np.abs(z)
        value = -size - 2 * np.log1p(np.exp(-size))
        return value, -np.tanh(z / 2), -2 * np.exp(value)

    def upper(self, z: Floats) -> Curve:
        value, slope = special.log_expit(-z), -special.expit(z)
        return value, slope, slope * np.exp(value)

    def quantile(self, p: Floats) -> Floats:
        return special.logit(p)


class Gaussian(Family):
    def density(self, z: Floats) -> Curve:
        return -(z * z + math.log(2 * math.pi)) / 2, -z, np.full_like(z, -1)

    def upper(self, z: Floats) -> Curve:
        hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
        excess = hazard - z
        if (far := z > 100).any():  # the difference cancels there, so use its asymptotic series
            excess = np.where(far, np.polyval([-74, 10, -2, 1], 1 / (z * z)) / z, excess)
        return special.log_ndtr(-z), -hazard, -hazard * excess

    def quantile(self, p: Floats) -> Floats:
        return special.ndtri(p)


@dataclass(frozen=True)
class Student(Family):
    df: float

    def density(self, z: Floats) -> Curve:
        df, square = self.df, z * z
        constant = -special.betaln(df / 2, 0.5) - math.log(df) / 2
        rate = (df + 1) / (df + square)
        value = constant - (df + 1) / 2 * np.log1p(square / df)
        return value, -z * rate, rate * (square - df) / (square + df)

    def upper(self, z: Floats) -> Curve:
        df = self.df
        log_density, density_slope, _ = self.density(z)
        tail = special.stdtr(df, -np.abs(z))
        value = np.where(z > 0, np.log(tail), np.log1p(-tail))
        if (far := (tail < 1e-290) & (z > 0) & np.isfinite(z)).any():
            # The incomplete beta function as a hypergeometric series.
            series = special.hyp2f1((df + 1) / 2, 1, df / 2 + 1, df / (df + z[far] ** 2))
            value[far] = log_density[far] + np.log(z[far] / df * series)
        hazard = np.exp(log_density - value)
        return value, -hazard, -hazard * (density_slope + hazard)

    def quantile(self, p: Floats) -> Floats:
        # Through the beta function, which stays exact in both the middle and the tails.
        tails = 2 * np.minimum(p, 1 - p)
        inner = special.betainccinv(0.5, self.df / 2, tails)
        outer = special.betaincinv(self.df / 2, 0.5, tails)
        return np.sign(p - 0.5) * np.sqrt(self.df * inner / outer)
