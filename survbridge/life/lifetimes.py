"""The distribution of one unit's life, on scales where normal limits stay in range."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import special

from survbridge.arrays import Floats


class Lifetime:
    """One distribution. Its methods take one number, and may warn as NumPy does.

    Quantiles and the mean are *stretched*: taken from the ``support`` to the whole line, by a
    logarithm if lives are positive and by a logit if they lie between 0 and 1.
    """

    support: tuple[float, float]

    def stretched_quantile(self, p: float) -> float:
        raise NotImplementedError

    def stretched_mean(self) -> float:
        """It is infinite or NaN if there is no mean."""
        raise NotImplementedError

    def log_hazard(self, time: float) -> float:
        raise NotImplementedError

    def deviate(self, time: float) -> float:
        """Return the share failed by ``time``, on the scale that ``reliability_at`` undoes."""
        raise NotImplementedError

    def reliability_at(self, deviate: Any) -> Any:
        """By default the deviate is the logarithm of the cumulative hazard."""
        return np.exp(-np.exp(deviate))

    def stretch(self, time: Any) -> Any:
        if self.support[0] < 0:
            return time
        return special.logit(time) if self.support[1] == 1 else np.log(np.maximum(time, 0))

    def unstretch(self, value: Any) -> Any:
        if self.support[0] < 0:
            return value
        return special.expit(value) if self.support[1] == 1 else np.exp(value)


class Standard(Protocol):
    """A standard distribution. A curve is a logarithm at z, with its two derivatives."""

    def density(self, z: Floats) -> tuple[Floats, Floats, Floats]: ...
    def upper(self, z: Floats) -> tuple[Floats, Floats, Floats]: ...
    def quantile(self, p: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class LocationScaleLife(Lifetime):
    """The stretched life is ``location`` + ``scale`` Z. The deviate is Z.

    ``error`` names the distribution of Z: "extreme", "gaussian", "logistic", "t" or "cauchy".
    """

    standard: Standard
    error: str
    support: tuple[float, float]
    location: float
    scale: float

    def stretched_quantile(self, p: float) -> float:
        return float(self.location + self.scale * self.standard.quantile(np.asarray(p)))

    def stretched_mean(self) -> float:
        location, scale = self.location, self.scale
        if self.support[0] < 0:
            centre = {"extreme": -np.euler_gamma, "cauchy": math.nan}.get(self.error, 0)
            return location + scale * centre
        if self.error == "extreme":
            return float(location + special.gammaln(1 + scale))
        if self.error == "gaussian":
            return location + scale * scale / 2
        return float(location - np.log(np.sinc(scale))) if scale < 1 else math.inf

    def log_hazard(self, time: float) -> float:
        logged = self.support[0] == 0
        if logged and time <= 0:
            # Near zero the Weibull and log-logistic hazards go as t^(1 / scale - 1).
            power = 1 if time < 0 or self.error == "gaussian" else 1 / self.scale - 1
            return float(special.xlogy(power, 0) - self.location)
        z = np.array([self.deviate(time)])
        log_tail, slope, _ = self.standard.upper(z)
        # Each form loses its digits in the other's tail.
        standard = np.log(-slope) if z[0] > 0 else self.standard.density(z)[0] - log_tail
        return float(standard[0] - np.log(self.scale) - (math.log(time) if logged else 0))

    def deviate(self, time: float) -> float:
        return float((self.stretch(time) - self.location) / self.scale)

    def reliability_at(self, deviate: Any) -> Any:
        return np.exp(self.standard.upper(np.ravel(deviate))[0]).reshape(np.shape(deviate))
