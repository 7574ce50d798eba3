"""A fitted distribution as a model of lives. A point is in the coordinates of the search."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import UnsupportedError
from survbridge.fitdistrplus.criteria import Likelihood
from survbridge.fitdistrplus.estimation import Solution, chain_rule, coordinates_at, covariance
from survbridge.fitdistrplus.families.base import Family, Values
from survbridge.fitdistrplus.families.location_scale import LOG_SCALE, LocationScale
from survbridge.fitdistrplus.methods import TITLES
from survbridge.fitdistrplus.state import DistributionState
from survbridge.life.lifetimes import Lifetime, LocationScaleLife
from survbridge.life.model import LifeModel, Units
from survbridge.survival.aft import likelihood as regression

# The name of each location-scale family among life distributions, and that of its error.
_NAMES = {
    "weibull": ("weibull", "extreme"), "exp": ("exponential", "extreme"),
    "lnorm": ("lognormal", "gaussian"), "norm": ("normal", "gaussian"),
    "llogis": ("loglogistic", "logistic"), "logis": ("logistic", "logistic"),
    "cauchy": ("cauchy", "cauchy"),
}  # fmt: skip


def life_of(fit: DistributionState) -> DistributionLife:
    """Return the model of a fit. An exponential's has no scale, and may have failures at 0."""
    family = fit._model.family
    has_scale = isinstance(family, LocationScale) and len(family.roles) == 2
    return (_LocationScaleLife if has_scale else DistributionLife)(fit)


class DistributionLife(LifeModel):
    """The life model of a fit. Like Wald's, its limits ignore the user's bounds."""

    def __init__(self, fit: DistributionState) -> None:
        self.fit, self.family = fit, fit._model.family
        family, model, values = self.family, fit._model.unbounded, fit._distribution.values
        if family.discrete:
            raise UnsupportedError(
                f"Life data analysis needs a continuous distribution, but {family.name!r} is one "
                "of counts. Use quantile()."
            )
        self.name = _NAMES[family.name][0] if isinstance(family, LocationScale) else family.name
        self.in_days, self.support = fit.call.table.in_days, family.support
        with np.errstate(all="ignore"):
            if not family.built_in and self._is_positive(values):
                self.support = (0.0, math.inf)
            self.likelihood = Likelihood(family, fit._sample)
            self.coordinates = coordinates_at(model, self.likelihood, values[model.places])
            self.estimate = self.coordinates.origin
            self.derivatives = chain_rule(model, self.likelihood, self.coordinates)
            slopes = self.coordinates.slopes(values)[0]
            self.variance = self._covariance(values) / slopes / slopes[:, None]
        self.failure = "" if fit.converged else fit._note
        self.no_limits = self._why_no_limits()
        if fit.method != "mle":
            self.no_likelihood = f"The fit is by {TITLES[fit.method]}, not by maximum likelihood."

    def _is_positive(self, values: Values) -> bool:
        """Tell whether a user's family starts at 0, and has no parameter that moves its start."""
        slides = "loc" in self.fit._model.names
        return not slides and not self.family.log_cdf(np.zeros(1), values)[0] > -np.inf

    def _covariance(self, values: Values) -> Floats:
        fit = self.fit
        if fit._vcov is not None:
            return fit._vcov.to_numpy()
        regular = fit._regular and fit.method == "mle"
        return covariance(
            fit._model, self.likelihood, Solution(values, fit.loglik, regular=regular)
        )

    def _why_no_limits(self) -> str:
        fit = self.fit
        if not np.isfinite(self.variance).all():
            cause = fit._note or "The likelihood has no smooth peak."
            if fit.method != "mle":
                cause = f"This fit by {TITLES[fit.method]} has no standard errors."
            bootstrap = "bootdistcens" if fit._censored else "bootdist"
            return f"{cause} So there are no limits but those of {bootstrap}(fit).quantile()."
        if self.units.failures <= 1 < len(self.estimate):
            return (
                "There is no more than one failure, which is too few for limits when the shape is "
                "estimated too. Fix it, as with fix_arg={'shape': 2} for a Weibull, or use "
                "reliability.weibayes()."
            )
        return ""

    @cached_property
    def units(self) -> Units:
        sample = self.fit._sample
        exact, above, below, between = sample.exact, sample.above, sample.below, sample.between
        return Units(
            np.concatenate([exact.x, above.x, np.full(len(below), -np.inf), between.x]),
            np.concatenate([exact.x, np.full(len(above), np.inf), below.x, between.right]),
            np.concatenate([exact.weights, above.weights, below.weights, between.weights]),
            np.maximum(sample.entries, self.support[0]) if sample.is_truncated else None,
        )

    def log_likelihood(self, point: Floats) -> float:
        return self.likelihood(self.coordinates.values(point))

    def life(self, point: Floats) -> Lifetime:
        family, values = self.family, self.coordinates.values(point)
        if isinstance(family, LocationScale):
            location, scale = family.location_and_scale(values)
            error = _NAMES[family.name][1]
            return LocationScaleLife(family.shape, error, self.support, location, scale)
        return _Member(family, values, self.support)

    def weibull_in_r(self, life: LocationScaleLife) -> dict[str, float]:
        if self.name == "exponential":
            return {"": math.nan, "rate": float(np.exp(-life.location))}
        return super().weibull_in_r(life)


class _LocationScaleLife(DistributionLife):
    """A point is the location and the log(scale), as in ``survreg``, but for one that is fixed.

    R's parameters would overflow on the way to a limit that the data hardly set.
    """

    family: LocationScale

    def __init__(self, fit: DistributionState) -> None:
        super().__init__(fit)
        family, values = self.family, fit._distribution.values
        roles = [family.roles[place] for place in fit._model.places]
        self.parts = [role.part for role in roles]
        self.spread = self.parts.index(LOG_SCALE) if LOG_SCALE in self.parts else None
        location, scale = family.location_and_scale(values)
        self.fitted = np.array([location, np.log(scale)])
        # A coordinate of the search is a parameter's logarithm, or else counts in scales.
        slopes = np.array([role.sign or scale for role in roles])
        self.estimate = self.fitted[self.parts]
        self.variance = self.variance * np.outer(slopes, slopes)
        self.derivatives = self._derivatives

    @cached_property
    def _regression(self) -> regression.Likelihood:
        rows = self.family._observations(self.fit._sample)
        return regression.Likelihood(self.family.shape, rows, np.ones((len(rows.y), 1)), None)

    def _both(self, point: Floats) -> Floats:
        both = self.fitted.copy()
        both[self.parts] = point
        return both

    def _derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, information = self._regression(self._both(point))
        unit, parts = self._regression.unit, self.parts
        return unit * value, unit * gradient[parts], unit * information[parts][:, parts]

    def log_likelihood(self, point: Floats) -> float:
        return self._derivatives(point)[0]

    def life(self, point: Floats) -> Lifetime:
        location, log_scale = self._both(point)
        error = _NAMES[self.family.name][1]
        return LocationScaleLife(
            self.family.shape, error, self.support, location, np.exp(log_scale)
        )


@dataclass(frozen=True, eq=False)
class _Member(Lifetime):
    family: Family
    values: Values
    support: tuple[float, float]

    def stretched_quantile(self, p: float) -> float:
        return float(self.stretch(self.family.quantile(np.array([p]), self.values)[0]))

    def stretched_mean(self) -> float:
        cumulants = self.family.cumulants(self.values)
        mean = self.family.moment(1, self.values) if cumulants is None else cumulants[0]
        # Where a mean is infinite, a formula for it may give NaN or a negative number.
        return math.inf if self.support[0] == 0 and not mean > 0 else float(self.stretch(mean))

    def log_hazard(self, time: float) -> float:
        at = np.array([time])
        return float(
            (self.family.log_density(at, self.values) - self.family.log_sf(at, self.values))[0]
        )

    def deviate(self, time: float) -> float:
        at = np.array([time])
        log_failed = self.family.log_cdf(at, self.values)[0]
        # So small a share is its own cumulative hazard, and may be too small for a double.
        return float(
            log_failed if log_failed < -40 else np.log(-self.family.log_sf(at, self.values)[0])
        )
