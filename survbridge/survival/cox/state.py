"""The fitted state of a Cox model, from which its summary, predictions and curves are computed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import listing
from survbridge.frame.limits import check_working_memory
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.values import Factor
from survbridge.survival.concordance_sample import of_risk_score
from survbridge.survival.cox.design import Design, GroupEffects, covariates
from survbridge.survival.cox.search import Control
from survbridge.survival.regression.base import LikelihoodFit
from survbridge.survival.regression.prediction import linear_combination
from survbridge.survival.timeline import Timeline


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxEstimates(LikelihoodFit):
    """What every Cox model has, a multi-state one too. ``CoxPH`` describes the components."""

    naive_var: Floats | None
    loglik: Floats
    score: float
    wald_test: float
    rscore: float | None
    iter: int
    converged: bool
    linear_predictors: Floats
    means: pd.Series
    method: str
    n: int
    nevent: int
    n_id: int | None
    _martingale: Floats
    _groups: Factor | None
    _control: Control
    _infinite: tuple[str, ...]

    _computed: ClassVar[tuple[str, ...]] = ("concordance", "caution")

    @cached_property
    def concordance(self) -> pd.Series:
        """The counts of pairs within each baseline, Harrell's C and its standard error."""
        check_working_memory("concordance", len(self._frame), 90)
        line, weights, groups = self._risk_sets()
        return of_risk_score(line, self.linear_predictors, weights, groups)

    def _risk_sets(self) -> tuple[Timeline, Floats | None, Factor | None]:
        """Return the timeline of the linear predictors, with their weights and clusters."""
        raise NotImplementedError

    @property
    def _finished(self) -> bool:
        """Whether the coefficients are a maximum or were given, so that R must have the same."""
        return self.converged or not self._control.iter_max

    def _search_note(self) -> str:
        """Return a paragraph for the end of a printout, unless the search reached a maximum."""
        if self._infinite:
            return f"\n\nThe fit did not converge: {listing(self._infinite)} may be infinite."
        if not self._control.iter_max:
            return "\n\nThe coefficients are the initial values, because iter_max is 0."
        return "" if self.converged else f"\n\nThe fit did not converge in {self.iter} iterations."

    def _clusters(self) -> Factor | None:
        return self._groups

    def _likelihood(self) -> tuple[float, int, int]:
        return self.loglik[-1], int(self.coefficients.count()), self.nevent


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxState(CoxEstimates):
    """The estimates of a model with one kind of event, and the rows that they were fitted to."""

    assign: dict[str, Integers]
    weights: Floats | None
    offset: Floats | None
    na_action: Integers
    timefix: bool
    _timeline: Timeline
    _effects: GroupEffects | None = None

    def _risk_sets(self) -> tuple[Timeline, Floats | None, Factor | None]:
        return self._timeline, self.weights, self._groups

    @property
    def _beta(self) -> Floats:
        return np.nan_to_num(self.coefficients.to_numpy())

    def _design(self, efron: bool | None = None) -> Design:
        """Rebuild the arrays, which take too much memory to keep."""
        efron = self.method == "efron" if efron is None else efron
        return Design.of(self._frame, self._timeline, covariates(self._frame), efron, self._effects)

    def _linear_predictor(self, frame: ModelFrame) -> Floats:
        eta, offset = linear_combination(covariates(frame), self._beta), frame.offset()
        return eta if offset is None else eta + offset
