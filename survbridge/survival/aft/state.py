"""The fitted state of ``survreg``, from which its summary, predictions and lives are computed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import ConvergenceWarning, listing, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import Surv
from survbridge.frame.values import Factor
from survbridge.survival.aft.fitting import Control, Estimate
from survbridge.survival.aft.model import Model, response_of
from survbridge.survival.aft.truncation import NO_MAXIMUM
from survbridge.survival.regression.base import LikelihoodFit
from survbridge.survival.regression.prediction import linear_combination

_BASELINE_ITERATIONS = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvRegState(LikelihoodFit):
    """The estimates, and the rows that they were fitted to. ``SurvReg`` describes them."""

    scale: Any
    naive_var: Floats | None
    score: Floats
    iter: int
    converged: bool
    dist: str
    parms: dict[str, float] | None
    na_action: Integers
    _model: Model
    _estimate: Estimate

    _computed = (
        "icoef",
        "loglik",
        "df",
        "idf",
        "df_residual",
        "means",
        "linear_predictors",
        "caution",
    )

    @property
    def loglik(self) -> Floats:
        """The log-likelihoods of the intercept-only model and of this one."""
        return np.array([self._baseline.log_likelihood, self._estimate.log_likelihood])

    @property
    def icoef(self) -> pd.Series:
        """The intercept and each log(scale) of the intercept-only model."""
        values = self._baseline.parameters
        first = "(Intercept)" if self._baseline is self._estimate else "Intercept"
        if self._model.fixed_scale and self._baseline is not self._estimate:
            values = np.append(values, np.log(self._model.fixed_scale))
        return pd.Series(values, index=[first, *["Log(scale)"] * (len(values) - 1)], copy=True)

    @property
    def df(self) -> int:
        """The number of parameters estimated. A NaN coefficient does not count."""
        return int(np.count_nonzero(~np.isnan(self._estimate.parameters)))

    @property
    def idf(self) -> int:
        """The number of parameters of the intercept-only model."""
        return 1 + len(self.var) - len(self._coefficients)

    @property
    def df_residual(self) -> int:
        """The number of rows less ``df``."""
        return len(self._frame) - self._likelihood()[1]

    @cached_property
    def means(self) -> pd.Series:
        """The unweighted mean of each column of the model matrix."""
        matrix = model_matrix(self._frame)
        return pd.Series(matrix.values.mean(axis=0), matrix.names)

    @cached_property
    def linear_predictors(self) -> Floats:
        """x'b + offset for each row in use."""
        return self._linear_predictor(self._frame)

    @property
    def weights(self) -> Floats | None:
        """The case weights of the rows in use, if there are any."""
        return self._frame.weights()

    @property
    def y(self) -> Surv:
        """The response of the rows in use."""
        return response_of(self._frame)

    @property
    def _coefficients(self) -> pd.Series:
        """``coefficients`` for reading only, without the copy that a user gets."""
        return vars(self)["coefficients"]

    @property
    def _is_logarithmic(self) -> bool:
        return self._model.distribution.dist is not None

    def _clusters(self) -> Factor | None:
        return None if self.naive_var is None else self._frame.cluster()

    def _likelihood(self) -> tuple[float, int, int]:
        return self._estimate.log_likelihood, np.asarray(self.df).sum().item(), len(self._frame)

    @property
    def _finished(self) -> bool:
        """Whether the estimates are a maximum or were given, so that R must have the same."""
        given = len(self.call.arguments.get("init", ())) == len(self.var)
        return self.converged or (given and not self._model.control.iter_max)

    def _failure(self) -> str:
        """Say why the fit did not converge."""
        if self._estimate.receded:
            return f"The fit did not converge: {NO_MAXIMUM}."
        if self._estimate.levelled:
            verdict = "cannot be determined" if self._lacks_scale() else "may be infinite"
            return f"The fit did not converge: {listing(self._unsettled())} {verdict}."
        return f"The fit did not converge in {self._estimate.iterations} iterations."

    @cached_property
    def _is_truncated(self) -> bool:
        """Whether some row enters late. Entry at 0 is no truncation of a time that is logged."""
        entry, lowest = self.y.start, 0 if self._model.distribution.dist else -np.inf
        return entry is not None and bool((entry > lowest).any())

    def _scales(self) -> Floats:
        return np.array(self.scale, dtype=float, ndmin=1)

    def _parameters(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.append(self._coefficients.values, np.log(self._scales()))[: len(self.var)]

    def _parameter_names(self) -> list[str]:
        scales = [] if self._model.fixed_scale else ["Log(scale)"]
        if isinstance(self.scale, pd.Series):
            scales = [f"Log(scale[{label}])" for label in self.scale.index]
        return [*self._coefficients.index.tolist(), *scales]

    def _unsettled(self) -> list[str]:
        """Name the parameters that had not come to rest when the search ended."""
        names = self._parameter_names()
        return [names[k] for k in np.flatnonzero(self._estimate.unsettled)]

    def _lacks_scale(self) -> bool:
        """Tell whether the likelihood levelled off without fixing every scale."""
        found = self._estimate
        return found.levelled and bool(found.unsettled[len(self.coefficients) :].any())

    def _linear_predictor(self, frame: ModelFrame, x: Floats | None = None) -> Floats:
        x = model_matrix(frame).values if x is None else x
        values, offset = linear_combination(x, self.coefficients.to_numpy()), frame.offset()
        return values if offset is None else values + offset

    def _refit(self, model: Model, frame: ModelFrame) -> tuple[Estimate, Any]:
        """Fit some of the terms, and return the degrees of freedom too."""
        x = model_matrix(frame).values
        # With no term and no intercept, a column of zeros stands for the linear predictor 0.
        x = x if x.size else np.zeros((len(frame), 1))
        found = model.fit(model.observations(frame), x, frame.terms.intercept)
        return found, int(np.count_nonzero(~np.isnan(found.parameters)))

    @cached_property
    def _baseline(self) -> Estimate:
        """Fit the intercept-only model, with the same offset, weights and strata."""
        if self._coefficients.index.tolist() == ["(Intercept)"]:
            return self._estimate
        model = replace(self._model, control=Control(iter_max=_BASELINE_ITERATIONS))
        found = model.fit(model.observations(self._frame), np.ones((len(self._frame), 1)), True)
        if (found.receded or not found.levelled) and self.converged:
            warn(
                "The intercept-only model did not converge, so loglik[0], icoef and the "
                "likelihood-ratio test are unreliable.",
                ConvergenceWarning,
            )
        return found
