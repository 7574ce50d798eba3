"""A ``survreg`` fit as a model of lives. A point is its coefficients, then each log(scale)."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, listing
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import bounds
from survbridge.life.lifetimes import LocationScaleLife
from survbridge.life.model import Condition, Conditions, LifeModel, Units
from survbridge.life.settings import settings_of, tested_settings
from survbridge.survival.aft.likelihood import Likelihood
from survbridge.survival.aft.predict import blank_inestimable
from survbridge.survival.aft.state import SurvRegState
from survbridge.survival.regression.prediction import rows_to_predict, strata_codes

_NAMES = {"gaussian": "normal", "loggaussian": "lognormal"}


class RegressionLife(LifeModel):
    """``kept`` marks the parameters that are in a point: all but the NaN coefficients."""

    def __init__(self, fit: SurvRegState) -> None:
        self.fit, self.frame, self.spec = fit, fit._frame, fit._model
        self.name, self.in_days = _NAMES.get(fit.dist, fit.dist), fit._frame.in_days
        self.support = (0 if self.spec.distribution.dist else -math.inf, math.inf)
        parameters = fit._parameters()
        self.kept = ~np.isnan(parameters)
        self.columns = self.kept[: len(fit.coefficients)]
        self.estimate, self.variance = parameters[self.kept], fit.var[np.ix_(self.kept, self.kept)]
        if len(parameters) == len(fit.coefficients) + 1:
            self.spread = len(self.estimate) - 1
        if fit._estimate.receded:
            self.failure = fit._failure()
        elif not fit.converged:
            names = fit._unsettled()
            self.failure = "The fit did not converge" + (
                f": the data do not determine {listing(names)}, as when a group has no failures."
                if names and fit._estimate.levelled
                else ", so its estimates are not reliable."
            )
        self.no_limits = self._too_few_failures()
        if hasattr(fit, "var2"):
            self.no_likelihood = "The fit has a penalty, so a likelihood ratio is not valid."
        elif fit.naive_var is not None:
            self.no_likelihood = "The fit has a robust variance, which a likelihood ratio ignores."
        self.cautions = [*filter(None, [fit.caution])]
        if fit.naive_var is None and (self.units.weights % 1).any():
            self.cautions.append(
                "The weights are read as counts of units. For sampling weights, use robust=True."
            )

    def _too_few_failures(self) -> str:
        strata = self.frame.strata()
        failed = self.units.weights * (self.units.right < np.inf)
        counts = np.bincount(self._strata(self.frame), failed)
        if self.spec.fixed_scale or counts.min() > 1:
            return ""
        where = f" in {strata.levels[counts.argmin()]}" if strata and len(counts) > 1 else ""
        return (
            f"There is no more than one failure{where}, which is too few for limits when the shape "
            "is estimated too. Fix it, as with scale=1 / shape for a Weibull, or use "
            "reliability.weibayes()."
        )

    @cached_property
    def units(self) -> Units:
        left, right = bounds(self.fit.y)
        weights = self.frame.weights()
        entry = self.fit.y.start if self.fit._is_truncated else None
        return Units(left, right, np.ones(len(left)) if weights is None else weights, entry)

    @cached_property
    def _likelihood(self) -> Likelihood:
        x = np.asfortranarray(model_matrix(self.frame).values[:, self.columns])
        data = self.spec.observations(self.frame)
        return Likelihood(self.spec.family, data, x, self.spec.fixed_scale)

    def derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:  # type: ignore[override]
        value, gradient, information = self._likelihood(point)
        unit = self._likelihood.unit
        return value * unit, gradient * unit, information * unit

    def log_likelihood(self, point: Floats) -> float:
        return self.derivatives(point)[0]

    def conditions(self, newdata: Any = None) -> Conditions:
        if newdata is None:
            table, groups = tested_settings(self.frame)
            firsts = np.array([rows[0] for rows in groups])
            x = model_matrix(self.frame).values
            return Conditions(table, self._at(self.frame, x, firsts, groups))
        frame = rows_to_predict(self.frame, newdata, "pass", strata=True)
        if not len(frame.table):
            raise InputError("newdata has no rows.")
        x = model_matrix(frame).values
        if not self.columns.all():
            blank_inestimable(self.fit, x)
        complete = np.arange(len(frame))
        places = complete if frame.kept is None else frame.kept
        found = dict(zip(places.tolist(), self._at(frame, x, complete), strict=True))
        return Conditions(settings_of(frame.table), [found.get(k) for k in range(len(frame.table))])

    def _strata(self, frame: ModelFrame) -> Integers:
        codes = strata_codes(self.frame, frame)
        return np.zeros(len(frame), dtype=np.intp) if codes is None else codes

    def _at(
        self, frame: ModelFrame, x: Floats, places: Integers, groups: Any = None
    ) -> list[Condition | None]:
        offset, strata = frame.offset(), self._strata(frame)
        return [
            self._condition(
                x[place, self.columns],
                0.0 if offset is None else offset[place],
                strata[place],
                None if groups is None else groups[k],
            )
            for k, place in enumerate(places)
        ]

    def _condition(self, x: Floats, offset: float, stratum: int, rows: Any) -> Condition | None:
        """The first row of ``along`` gives the linear predictor, and any second the log(scale)."""
        if not np.isfinite(x).all():
            return None
        spec, size = self.spec, len(x)
        family, error, fixed = spec.family, spec.distribution.dist or spec.dist, spec.fixed_scale
        along = np.zeros((1 if fixed else 2, len(self.estimate)))
        along[0, :size] = x
        if not fixed:
            along[1, size + stratum] = 1

        def life(point: Floats) -> LocationScaleLife:
            scale = fixed or np.exp(point[size + stratum])
            return LocationScaleLife(family, error, self.support, x @ point[:size] + offset, scale)

        return Condition(life, along, rows)

    def weibull_in_r(self, life: Any) -> dict[str, float]:
        return {"scale": life.scale, "linear predictor": life.location}
