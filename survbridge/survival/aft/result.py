"""The result of ``survreg``: R's components and generics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from survbridge.arguments import choice, flag, strict
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import EXACT
from survbridge.life.methods import LifeMethods
from survbridge.plotting.qq import draw_residuals
from survbridge.survival.accelerated.methods import AcceleratedMethods
from survbridge.survival.aft import anova, predict, residuals, summary
from survbridge.survival.aft.life import RegressionLife
from survbridge.survival.aft.predict import DEFAULT_P
from survbridge.survival.aft.state import SurvRegState
from survbridge.survival.regression.anova import Anova
from survbridge.survival.regression.base import Regression, wald_table
from survbridge.survival.regression.rows import model_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvReg(AcceleratedMethods, LifeMethods, SurvRegState, Regression):
    """The result of ``survreg``: a parametric regression, with the methods of life data analysis.

    Attributes
    ----------
    coefficients : pandas.Series
        The effects on trans(T); NaN for a column that is a combination of earlier ones.
    scale : float or pandas.Series
        The scale of the error, by stratum if there are strata. A Weibull's shape is 1 / ``scale``.
    var : numpy.ndarray
        The variance of the coefficients and then of each estimated log(scale).
    naive_var : numpy.ndarray
        The inverse information if ``var`` is robust, else None.
    loglik : numpy.ndarray
        The log-likelihoods of the intercept-only model and of this one.
    score : numpy.ndarray
        The gradient of the log-likelihood at the estimates.
    iter : int
        The number of Newton steps.
    converged : bool
        False if the search stopped short, or if an estimate may be infinite.
    dist, parms
        The name of the distribution, and for "t" its degrees of freedom.
    na_action : numpy.ndarray
        The positions of the incomplete rows.
    """

    @property
    def x(self) -> pd.DataFrame:
        """The model matrix."""
        matrix = model_matrix(self._frame)
        return pd.DataFrame(matrix.values, index=self._frame.index, columns=matrix.names)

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
        newdata : DataFrame or dict
            The covariates of new rows.
        type : str
            "lp" (or "link", "linear") is the linear predictor, and "response" that value as a time.
            "quantile" gives the times by which shares ``p`` have failed, and "uquantile" those on
            the scale of the linear predictor. "terms" splits it by term, about the means.
            "survival" is the chance to outlive each of ``times``.
        se_fit : bool
            Return ``fit`` and ``se_fit``, the standard errors by the delta method.
        terms : str, int or list
            The labels, or positions from 0, of the terms wanted.
        p : float or array-like
            For quantiles, the shares that have failed.
        na_action : str
            An incomplete row of ``newdata`` gives NaN ("pass", "exclude"), is left out ("omit"), or
            is an error ("fail").
        times : float or array-like
            For "survival", the times at which to read each row's curve.
        conf_int : float or bool
            With ``times``, the level of Wald limits, made for the standardised residual.
        given : float, array-like or str
            With ``times``, condition on survival beyond this time: one number, one for each row, or
            the name of a column.
        origin : str
            ``times`` count from "zero", or from each row's ``given``.

        Returns
        -------
        pandas.Series, pandas.DataFrame, Prediction or SurvivalPrediction
            A Series by row, or a DataFrame with a column for each term or time, or for several
            ``p``. ``se_fit`` gives a ``Prediction``. With ``times``, ``se_fit`` or ``conf_int``
            gives a ``SurvivalPrediction``, which also has ``lower`` and ``upper``.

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
        type : str
            "response", "deviance", "working"; "dfbeta" and "dfbetas", each row's effect on the
            estimates; "ldcase", "ldresp" and "ldshape", the likelihood displacements; or "matrix",
            each row's log-likelihood and its derivatives in the linear predictor and log(scale). A
            left-truncated fit has no "response", "deviance" or "ldresp".
        rsigma : bool
            Include the scales in the measures of influence.
        collapse : array-like
            A group for each row, within which the residuals are summed.
        weighted : bool
            Multiply each row by its case weight.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A value, or a row of values, for each row or group.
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
        """Draw the normal Q–Q plot of the residuals. Censored rows are hollow.

        Parameters
        ----------
        ax : Axes
            The axes to draw on; by default those of a new figure.
        type : str
            The residuals to draw: "deviance", "response" or "working".
        main, xlab, ylab : str
            The title, and the labels of the axes.
        xlim, ylim : pair of float
            The ranges of the axes.
        col
            The colour of the points.
        """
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
