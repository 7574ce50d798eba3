"""Takes a model frame to the arrays that ``survreg`` fits."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.frame.evaluate import evaluate
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.surv import (
    EXACT,
    INTERVAL_CENSORED,
    LEFT_CENSORED,
    RIGHT_CENSORED,
    Surv,
    refuse_late_entry,
)
from survbridge.survival.aft.distributions import Distribution, family_of, survreg_distributions
from survbridge.survival.aft.families import Family
from survbridge.survival.aft.fitting import Control, Estimate, fit_location_scale
from survbridge.survival.aft.likelihood import Observations
from survbridge.survival.regression.fitting import refuse_states

_MAX_STRATA = 1_000
KNOWN_SHAPE = (
    " If nothing has failed yet, reliability.weibayes() gives lower bounds for a known shape."
)


@dataclass(frozen=True, eq=False)
class Model:
    """Everything about a model but its formula."""

    dist: str
    parms: dict[str, float] | None
    fixed_scale: float | None
    control: Control

    @property
    def distribution(self) -> Distribution:
        return survreg_distributions[self.dist]

    @property
    def family(self) -> Family:
        return family_of(self.dist, self.parms)

    def fit(self, data: Observations, x: Floats, intercept: bool, **options: Any) -> Estimate:
        """Fit the columns ``x``, which are overwritten."""
        options |= {"fixed_scale": self.fixed_scale, "control": self.control}
        return fit_location_scale(self.family, data, x, intercept=intercept, **options)

    def observations(self, frame: ModelFrame) -> Observations:
        """Check and transform the response, and gather the weights and strata."""
        logged = self.distribution.dist is not None
        response = response_of(frame)
        time, kind, length = _censoring(response, logged)
        frame.require(np.isfinite(time), time, "Times must be finite")
        if logged:
            rule = f"The {self.dist} distribution needs times above 0"
            frame.require(time > 0, time, rule)
        if (kind == kind[0]).all() and kind[0] in (RIGHT_CENSORED, LEFT_CENSORED):
            side = "right" if kind[0] == RIGHT_CENSORED else "left"
            raise InputError(
                f"There are no events: every time is {side}-censored, so the likelihood has no "
                "maximum. Check the coding of the status." + KNOWN_SHAPE * (side == "right")
            )
        y, weights = self.distribution.trans(time), frame.weights(allow_zero=False)
        counted = kind == EXACT if weights is None else weights * (kind == EXACT)
        log_slope = -float(y @ counted) if logged else 0.0
        if (offset := frame.offset()) is not None:
            y = y - offset
        if length is not None and logged:
            length = np.log1p(length / time)
        watched = None
        if (entry := response.start) is not None:
            if logged:
                frame.require(entry >= 0, entry, f"The {self.dist} distribution needs entry from 0")
            watched = time_watched(entry, time, logged)
        strata = frame.strata()
        if strata is None or len(strata.levels) == 1:
            return Observations(y, kind, length, weights, None, 1, log_slope, watched)
        self._check_strata(count := len(strata.levels))
        return Observations(y, kind, length, weights, strata.codes, count, log_slope, watched)

    def _check_strata(self, count: int) -> None:
        if self.fixed_scale:
            cause = f"the {self.dist} distribution" if self.distribution.scale else "scale"
            raise InputError(
                f"strata() gives each stratum its own scale, but {cause} fixes the scale."
            )
        if count > _MAX_STRATA:
            raise InputError(
                f"strata() gives {count:,} strata, each with a scale to estimate. Is it an ID?"
            )


def response_of(frame: ModelFrame) -> Surv:
    """Return the response. As in R, competing risks are refused."""
    refuse_states(frame, "survreg")
    return frame.response("survreg", ("right", "left", "interval", "counting"))


def refuse_entry_after_exit(frame: ModelFrame) -> None:
    """Look among the dropped rows, where ``Surv`` has put any that starts after it stops."""
    if len(frame.omitted):
        node, table = frame.terms.variables[frame.terms.response or ""], frame.table
        with warnings.catch_warnings(action="ignore"):  # the model frame has already warned
            whole: Any = evaluate(node, table.columns, None, table.dated)
        refuse_late_entry(whole, frame.omitted)


def time_watched(entry: Floats, time: Floats, logged: bool) -> Floats | None:
    """Return ``Observations.watched``. Under a logarithm, entry at 0 is no truncation."""
    with np.errstate(all="ignore"):
        watched = np.where(entry > 0, np.log1p((time - entry) / entry), np.inf)
    watched = watched if logged else time - entry
    return watched if np.isfinite(watched).any() else None


def _censoring(response: Surv, logged: bool) -> tuple[Floats, Floats, Floats | None]:
    """Return each row's finite end (the lower, of two), its kind, and the length of intervals."""
    time, kind = response.time, response.status.astype(np.int8)
    if response.type == "left":
        kind[kind != EXACT] = LEFT_CENSORED
    if response.time2 is None:
        return time, kind, None
    inside, end = kind == INTERVAL_CENSORED, response.time2
    from_origin = inside & (time == (0 if logged else -np.inf)) & (end < np.inf)
    kind[inside & (end == time)] = EXACT
    kind[inside & (end == np.inf)] = RIGHT_CENSORED
    kind[from_origin] = LEFT_CENSORED
    time, inside = np.where(from_origin, end, time), kind == INTERVAL_CENSORED
    if not inside.any():
        return time, kind, None
    return time, kind, np.subtract(end, time, where=inside, out=np.zeros(len(time)))
