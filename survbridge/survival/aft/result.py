"""The result of ``survreg``: R's components and generics."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats, Integers
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import EXACT, Surv
from survbridge.frame.values import Factor
from survbridge.life.methods import LifeMethods
from survbridge.plotting.qq import draw_residuals
from survbridge.survival.accelerated.methods import AcceleratedMethods
from survbridge.survival.aft import anova, predict, residuals, summary
from survbridge.survival.aft.fitting import Control, Estimate
from survbridge.survival.aft.life import RegressionLife
from survbridge.survival.aft.model import Model, response_of
from survbridge.survival.aft.predict import DEFAULT_P
from survbridge.survival.regression.anova import Anova
from survbridge.survival.regression.base import Regression, wald_table
from survbridge.survival.regression.prediction import linear_combination
from survbridge.survival.regression.rows import model_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BASELINE_ITERATIONS = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvReg(AcceleratedMethods, LifeMethods, Regression):
    """The result of ``survreg``.

    Attributes
    ----------
    coefficients : NaN for a column that is a combination of earlier ones
    scale : a number, or a Series by stratum
    var : the variance of the coefficients and then of each estimated log(scale)
    naive_var : the inverse information if ``var`` is robust, else None
    score : the gradient of the log-likelihood at the estimates
    converged : false if the search stopped short, or if an estimate may be infinite
    na_action : the positions of the incomplete rows

    The other components are computed on first use.
    """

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
        return 1 + len(self.var) - len(self.coefficients)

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
    def x(self) -> pd.DataFrame:
        """The model matrix."""
        matrix = model_matrix(self._frame)
        return pd.DataFrame(matrix.values, index=self._frame.index, columns=matrix.names)

    @property
    def y(self) -> Surv:
        """The response of the rows in use."""
        return response_of(self._frame)

    @property
    def model(self) -> pd.DataFrame:
        """The model frame: the formula's variables on the rows in use."""
        return model_table(self._frame)

    @strict
    def summary(self, correlation: bool = False) -> summary.SurvRegSummary:
        """Return the Wald tests, and the ``correlation`` of the estimates if asked for."""
        return summary.summarise(self, flag("correlation", correlation))

    @strict
    def predict(
        self,
        newdata: Any = None,
        type: str = "response",
        se_fit: bool = False,
        terms: Any = None,
        p: Any = DEFAULT_P,
        na_action: str = "pass",
        *,
        times: Any = None,
        conf_int: float | bool | None = None,
        given: Any = None,
        origin: str = "zero",
    ) -> Any:
        """Predict for the rows of the fit, or for ``newdata``.

        Parameters
        ----------
        type : "lp" (or "link", "linear") is the linear predictor, and "response" that value as a
            time. "quantile" gives the times by which shares ``p`` have failed, and "uquantile"
            those on the scale of the linear predictor. "terms" splits it by term, about the means.
            "survival" is the chance to outlive each of ``times``.
        se_fit : return ``fit`` and ``se_fit``, the standard errors by the delta method
        terms : the labels, or positions from 0, of the terms wanted
        na_action : an incomplete row of ``newdata`` gives NaN ("pass", "exclude"), is left out
            ("omit"), or is an error ("fail")
        times : for "survival", the times at which to read each row's curve
        conf_int : with ``times``, the level of Wald limits, made for the standardised residual
        given : with ``times``, condition on survival beyond this time: one number, one for each
            row, or the name of a column
        origin : ``times`` count from "zero", or from each row's ``given``

        Returns
        -------
        A Series by row, or a DataFrame with a column for each term or time, or for several ``p``.
        With ``times``, ``se_fit`` or ``conf_int`` gives a ``SurvivalPrediction``: ``fit``,
        ``se_fit``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(time, censor) ~ group", sb.datasets.remission())
        >>> fit.predict({"group": ["Control", "Treatment"]}, "survival", times=[10, 20]).round(3)
        time   10.0   20.0
        0     0.341  0.062
        1     0.826  0.612
        """
        asked = times, conf_int, given, origin
        se_fit = flag("se_fit", se_fit)
        return predict.predict(self, newdata, type, se_fit, terms, p, na_action, *asked)

    @strict
    def fitted(self) -> pd.Series:
        """Return the linear predictor of each row as a time."""
        return self.predict()

    @strict
    def residuals(
        self,
        type: str = "response",
        rsigma: bool = True,
        collapse: Any = False,
        weighted: bool = False,
    ) -> Any:
        """Return residuals or measures of influence (Escobar and Meeker, 1992).

        Parameters
        ----------
        type : "response", "deviance", "working"; "dfbeta" and "dfbetas", each row's effect on the
            estimates; "ldcase", "ldresp" and "ldshape", the likelihood displacements; or "matrix",
            each row's log-likelihood and its derivatives in the linear predictor and log(scale).
            A left-truncated fit has no "response", "deviance" or "ldresp".
        rsigma : include the scales in the measures of influence
        collapse : a group for each row, within which the residuals are summed
        weighted : multiply each row by its case weight
        """
        kind = choice("type", type, residuals.TYPES)
        return residuals.residuals(
            self, kind, flag("rsigma", rsigma), collapse, flag("weighted", weighted)
        )

    @strict
    def anova(self, *others: SurvReg, test: str = "Chisq") -> Anova:
        """Test each term as it is added in turn, or compare this fit with ``others`` in order.

        ``test="none"`` leaves out the p-values.
        """
        tested = choice("test", test, ("Chisq", "none")) == "Chisq"
        return anova.between([self, *others], tested) if others else anova.by_term(self, tested)

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        type: str = "deviance",
        *,
        main: str | None = "Normal Q-Q Plot",
        xlab: str | None = "Theoretical Quantiles",
        ylab: str | None = None,
        xlim: Any = None,
        ylim: Any = None,
        col: Any = None,
    ) -> Axes:
        """Draw the normal Q–Q plot of one ``type`` of residual. Censored rows are hollow."""
        kind = choice("type", type, ("response", "deviance", "working"))
        if self._is_truncated:
            raise UnsupportedError(
                "plot() does not support a left-truncated fit, whose residuals are no sample of "
                "one distribution. Use probability_plot()."
            )
        labels = {"main": main, "xlab": xlab, "ylab": ylab or f"{kind.capitalize()} residuals"}
        values = residuals.by_row(self, kind, rsigma=True)
        return draw_residuals(
            ax, values, self.y.status != EXACT, col, xlim=xlim, ylim=ylim, **labels
        )

    @strict
    def to_frame(self, exponentiate: bool = False, conf_level: float = 0.95) -> pd.DataFrame:
        """Return a row for each coefficient and estimated log(scale), with Wald tests and limits.

        ``exponentiate`` makes time ratios of the coefficients and their limits. It leaves
        ``std_error``, and the rows of log(scale), as they are.
        """
        if flag("exponentiate", exponentiate):
            self._require_logarithms()
        estimates = pd.Series(self._parameters(), self._parameter_names())
        return wald_table(estimates, self.var, exponentiate, conf_level, len(self.coefficients))

    @property
    def _is_logarithmic(self) -> bool:
        return self._model.distribution.dist is not None

    def _require_logarithms(self) -> None:
        if not self._is_logarithmic:
            raise InputError(
                f"exponentiate must be False for the {self.dist} distribution, whose coefficients "
                "are differences in time, and no logarithms of ratios."
            )

    def _describe(self) -> str:
        return summary.describe(self)

    def _life(self) -> RegressionLife:
        return RegressionLife(self)

    def _search_notes(self) -> list[str]:
        return [summary.iterations(self), "" if self.converged else self._failure()]

    def _failure(self) -> str:
        return summary.failure(self)

    def _refit(self, model: Model, frame: ModelFrame) -> tuple[Estimate, Any]:
        """Fit some of the terms, and return the degrees of freedom too."""
        x = model_matrix(frame).values
        # With no term and no intercept, a column of zeros stands for the linear predictor 0.
        x = x if x.size else np.zeros((len(frame), 1))
        found = model.fit(model.observations(frame), x, frame.terms.intercept)
        return found, int(np.count_nonzero(~np.isnan(found.parameters)))

    def _clusters(self) -> Factor | None:
        return None if self.naive_var is None else self._frame.cluster()

    def _likelihood(self) -> tuple[float, int, int]:
        return self._estimate.log_likelihood, np.sum(self.df).item(), len(self._frame)

    @property
    def _finished(self) -> bool:
        """Whether the estimates are a maximum or were given, so that R must have the same."""
        given = len(self.call.arguments.get("init", ())) == len(self.var)
        return self.converged or (given and not self._model.control.iter_max)

    @cached_property
    def _is_truncated(self) -> bool:
        """Whether some row enters late. Entry at 0 is no truncation of a time that is logged."""
        entry, lowest = self.y.start, 0 if self._model.distribution.dist else -np.inf
        return entry is not None and bool((entry > lowest).any())

    def _scales(self) -> Floats:
        return np.array(self.scale, dtype=float, ndmin=1)

    def _parameters(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.concatenate([self.coefficients, np.log(self._scales())])[: len(self.var)]

    def _parameter_names(self) -> list[str]:
        scales = [] if self._model.fixed_scale else ["Log(scale)"]
        if isinstance(self.scale, pd.Series):
            scales = [f"Log(scale[{label}])" for label in self.scale.index]
        return [*self.coefficients.index, *scales]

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

    @cached_property
    def _baseline(self) -> Estimate:
        """Fit the intercept-only model, with the same offset, weights and strata."""
        if list(self.coefficients.index) == ["(Intercept)"]:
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
