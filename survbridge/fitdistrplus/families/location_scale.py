"""The families that shift and stretch a standard distribution, on the values or their logs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from survbridge.arrays import Floats
from survbridge.fitdistrplus.families.base import Derivatives, Family, Parameter, Values
from survbridge.fitdistrplus.sample import Sample, counted_quantiles, mean_and_variance
from survbridge.frame.surv import EXACT, INTERVAL_CENSORED, LEFT_CENSORED, RIGHT_CENSORED
from survbridge.survival.aft import families as standard
from survbridge.survival.aft.fitting import Control, Estimate, fit_location_scale
from survbridge.survival.aft.likelihood import Likelihood, Observations
from survbridge.survival.aft.model import time_watched

LOCATION, LOG_SCALE = 0, 1


@dataclass(frozen=True)
class Role:
    """How one of R's parameters gives a ``part``, the location or the log scale.

    The part is ``sign * log(parameter)``, or the parameter itself if ``sign`` is 0.
    """

    name: str
    part: int
    sign: int
    default: float | None = None


class LocationScale(Family):
    """X, or log X if ``logged``, is location + scale Z."""

    shape: standard.Family
    roles: tuple[Role, ...]
    logged = False

    def __init__(self) -> None:
        self.support = (0.0 if self.logged else -math.inf, math.inf)
        self.parameters = tuple(
            Parameter(role.name, 0 if role.sign else -math.inf, default=role.default)
            for role in self.roles
        )

    def location_and_scale(self, values: Values) -> tuple[float, float]:
        location, scale = 0.0, 1.0
        for role, value in zip(self.roles, values, strict=True):
            if role.part == LOG_SCALE:
                scale = value**role.sign
            else:
                location = role.sign * np.log(value) if role.sign else value
        return location, scale

    def _values(self, location: float, scale: float) -> tuple[float, ...]:
        parts = (location, np.log(scale))
        return tuple(np.exp(r.sign * parts[r.part]) if r.sign else location for r in self.roles)

    def _z(self, x: Floats, values: Values) -> Floats:
        location, scale = self.location_and_scale(values)
        return ((np.log(np.maximum(x, 0)) if self.logged else x) - location) / scale

    def log_density(self, x: Floats, values: Values) -> Floats:
        location, scale = self.location_and_scale(values)
        found = self.shape.density(self._z(x, values))[0] - np.log(scale)
        if not self.logged:
            return found
        # Near zero the Weibull and log-logistic densities go as x^(1/scale - 1).
        at_zero = special.xlogy(1 / scale - 1, 0) - location
        at_zero = -np.inf if isinstance(self.shape, standard.Gaussian) else at_zero
        return np.where(x > 0, found - np.log(x), np.where(x == 0, at_zero, -np.inf))

    def log_cdf(self, x: Floats, values: Values) -> Floats:
        return self.shape.log_cdf(self._z(x, values))

    def log_sf(self, x: Floats, values: Values) -> Floats:
        return self.shape.upper(self._z(x, values))[0]

    def quantile(self, p: Floats, values: Values) -> Floats:
        location, scale = self.location_and_scale(values)
        found = location + scale * self.shape.quantile(p)
        return np.exp(found) if self.logged else found

    def unit(self, values: Values) -> float:
        return self.location_and_scale(values)[1]

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        if sample.is_truncated and (found := self._truncated_start(sample, fixed)):
            return found
        x, weights = sample.points
        if self.logged:
            x, weights = np.log(x[x > 0]), weights[x > 0]
        held = self.location_and_scale(np.array([fixed.get(name, np.nan) for name in self.names]))
        location, scale = self._rough(x, weights)
        if not np.isnan(held[LOCATION]):
            scale = np.hypot(scale, location - held[LOCATION])
        scale = (scale or abs(location) or 1.0) if np.isnan(held[LOG_SCALE]) else held[LOG_SCALE]
        if isinstance(self.shape, standard.Extreme):
            # The best location for this scale keeps exp(z) below the number of rows.
            events = (weights.sum() - sample.above.weights.sum()) or 1.0
            location = x.max() + scale * np.log(weights @ np.exp((x - x.max()) / scale) / events)
        return self._values(location, scale)

    def maximum(self, sample: Sample, scale: float | None = None) -> Estimate:
        """Fit the location, and the log scale unless ``scale`` is given, as ``survreg`` would."""
        rows = self._observations(sample)
        ones = np.ones((len(rows.y), 1))
        return fit_location_scale(
            self.shape, rows, ones, intercept=True, fixed_scale=scale, control=Control()
        )

    def _truncated_start(
        self, sample: Sample, fixed: Mapping[str, float]
    ) -> tuple[float, ...] | None:
        """Start at the fit of ``survreg``, whose search can follow the ridge of truncated data."""
        held = self.location_and_scale(np.array([fixed.get(name, np.nan) for name in self.names]))
        if not np.isnan(held[LOCATION]) or (self.logged and not sample.exact.x.all()):
            return None
        scale = None if np.isnan(held[LOG_SCALE]) else held[LOG_SCALE]
        found = self.maximum(sample, scale)
        values = self._values(found.parameters[0], scale or np.exp(found.parameters[1]))
        usable = np.isfinite(values).all() and all(values) and not found.unsettled.any()
        return values if usable else None

    def _rough(self, x: Floats, weights: Floats) -> tuple[float, float]:
        mean, variance = mean_and_variance(x, weights)
        return mean, np.sqrt(variance) / self.shape.sd

    def derivatives(self, sample: Sample) -> Derivatives | None:
        if self.logged and not sample.exact.x.all():
            return None
        # This is the likelihood of survreg with only an intercept.
        rows = self._observations(sample)
        likelihood = Likelihood(self.shape, rows, np.ones((len(rows.y), 1)), None)
        parts = np.array([role.part for role in self.roles])
        signs = np.array([role.sign for role in self.roles])
        pairs = np.ix_(parts, parts)

        def evaluate(values: Values) -> tuple[float, Floats, Floats]:
            location, scale = self.location_and_scale(values)
            value, score, information = likelihood(np.array([location, np.log(scale)]))
            slope, weight = np.where(signs, signs / values, 1), likelihood.unit
            gradient = weight * score[parts] * slope
            hessian = np.diag(np.where(signs, -gradient / values, 0))
            hessian -= weight * information[pairs] * slope * slope[:, None]
            return float(weight * value + rows.log_slope), gradient, hessian

        return evaluate

    def _observations(self, sample: Sample) -> Observations:
        exact, between = sample.exact, sample.between
        kinds = {
            EXACT: exact,
            RIGHT_CENSORED: sample.above,
            LEFT_CENSORED: sample.below,
            INTERVAL_CENSORED: between,
        }
        y = np.concatenate([rows.x for rows in kinds.values()])
        width = np.concatenate([np.zeros(len(y) - len(between)), between.right - between.x])
        watched = time_watched(sample.entries, y, self.logged) if sample.is_truncated else None
        if self.logged:
            y, width = np.log(y), np.log1p(width / y)
        weights = np.concatenate([rows.weights for rows in kinds.values()])
        return Observations(
            y=y,
            kind=np.repeat(list(kinds), [len(rows) for rows in kinds.values()]),
            width=width if len(between) else None,
            weights=None if (weights == 1).all() else weights,
            stratum=None,
            strata=1,
            log_slope=-(exact.weights @ y[: len(exact)]) if self.logged else 0.0,
            watched=watched,
        )


class Normal(LocationScale):
    name = "norm"
    shape = standard.Gaussian()
    roles = (Role("mean", LOCATION, 0, 0), Role("sd", LOG_SCALE, 1, 1))

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...]:
        return mean, np.sqrt(variance)

    def cumulants(self, values: Values) -> tuple[float, ...]:
        return values[0], values[1] ** 2, 0, 0


class Logistic(LocationScale):
    name = "logis"
    shape = standard.Logistic()
    roles = (Role("location", LOCATION, 0, 0), Role("scale", LOG_SCALE, 1, 1))

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...]:
        return mean, np.sqrt(variance) / self.shape.sd

    def cumulants(self, values: Values) -> tuple[float, ...]:
        variance = (self.shape.sd * values[1]) ** 2
        return values[0], variance, 0, 1.2 * variance**2


class Cauchy(LocationScale):
    name = "cauchy"
    shape = standard.Student(df=1)
    roles = Logistic.roles
    unimodal = False  # with a fixed scale, or with censoring

    def _rough(self, x: Floats, weights: Floats) -> tuple[float, float]:
        low, median, high = counted_quantiles(x, weights, np.array([0.25, 0.5, 0.75]))
        return median, (high - low) / 2 or np.abs(x - median).mean()


class LogNormal(LocationScale):
    name = "lnorm"
    shape = standard.Gaussian()
    roles = (Role("meanlog", LOCATION, 0, 0), Role("sdlog", LOG_SCALE, 1, 1))
    logged = True

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...]:
        spread = np.log1p(variance / mean**2)
        return np.log(mean) - spread / 2, np.sqrt(spread)

    def cumulants(self, values: Values) -> tuple[float, ...]:
        mean, v = np.exp(values[0] + values[1] ** 2 / 2), np.expm1(values[1] ** 2)
        relative = (1, v, v**2 * (v + 3), v**3 * (16 + 15 * v + 6 * v**2 + v**3))
        return tuple(mean ** (k + 1) * part for k, part in enumerate(relative))


class Exponential(LocationScale):
    name = "exp"
    shape = standard.Extreme()
    roles = (Role("rate", LOCATION, -1, 1),)
    logged = edge_density = True

    def from_moments(self, mean: float, variance: float) -> tuple[float, ...]:
        return (1 / mean,)

    def cumulants(self, values: Values) -> tuple[float, ...]:
        return tuple(math.factorial(k) / values[0] ** (k + 1) for k in range(4))

    def best(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...]:
        return self.from_moments(*mean_and_variance(*sample.points))


class Weibull(LocationScale):
    name = "weibull"
    shape = standard.Extreme()
    roles = (Role("shape", LOG_SCALE, -1), Role("scale", LOCATION, 1, 1))
    logged = True

    def moment(self, order: float, values: Values) -> float:
        shape, scale = values
        return scale**order * special.gamma(1 + order / shape) if order > -shape else math.inf


class LogLogistic(LocationScale):
    name = "llogis"
    shape = standard.Logistic()
    roles = Weibull.roles
    logged = True

    def moment(self, order: float, values: Values) -> float:
        location, scale = self.location_and_scale(values)
        finite = abs(order * scale) < 1
        return np.exp(order * location) / np.sinc(order * scale) if finite else math.inf


class LogLogisticByRate(LogLogistic):
    roles = (Role("shape", LOG_SCALE, -1), Role("rate", LOCATION, -1, 1))
