"""A fitted Cox model and R's generics for it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import Surv
from survbridge.survival.cox import anova, forest, predict, residuals, summary
from survbridge.survival.cox.state import CoxState
from survbridge.survival.regression.anova import Anova
from survbridge.survival.regression.at_times import read_question, refuse_unused
from survbridge.survival.regression.base import Regression, wald_table
from survbridge.survival.regression.rows import model_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxPH(CoxState, Regression):
    """The result of ``coxph``: a fitted Cox model.

    Attributes
    ----------
    coefficients, var
        The log hazard ratios and their variance, which is robust if ``naive_var`` holds the model's
        own.
    naive_var : numpy.ndarray
        The inverse information if ``var`` is robust, else None.
    loglik : numpy.ndarray
        The log partial likelihood at ``init`` and at the estimate; one value for a model without
        covariates.
    score, wald_test, rscore : float
        The score, Wald and robust score statistics against ``init``.
    iter : int
        The number of Newton steps.
    converged : bool
        False if the search stopped short, or if a coefficient may be infinite.
    means : pandas.Series
        The reference value of each column: its mean, or 0 for an indicator.
    linear_predictors : numpy.ndarray
        (x - means) b + offset for each row in use, with the offset centred.
    linear_predictors_raw_offset : numpy.ndarray
        The same with the offset as given, as survival has it from 3.5-6.
    method, timefix
        The likelihood for tied times, and whether near ties were merged.
    n, nevent : int
        The numbers of rows in use and of events.
    n_id : int
        The number of subjects, if the call had an ``id``.
    concordance : pandas.Series
        The counts of pairs, Harrell's C and its standard error, computed on first use.
    assign : dict
        The positions of each term's coefficients.
    weights, offset : numpy.ndarray
        The case weights and the centred offset of the rows in use, or None.
    na_action : numpy.ndarray
        The positions of the incomplete rows.
    """

    @property
    def linear_predictors_raw_offset(self) -> Floats:
        """(x - means) b + offset for each row in use, with the offset as given."""
        offset = self._frame.offset()
        return self.linear_predictors + (0 if offset is None else offset.mean())

    @property
    def x(self) -> pd.DataFrame:
        """The model matrix."""
        matrix = model_matrix(self._frame, baseline=True)
        return pd.DataFrame(matrix.values, self._frame.index, matrix.names)

    @property
    def y(self) -> Surv:
        """The response, after ``timefix``."""
        return self._timeline.y

    @property
    def model(self) -> pd.DataFrame:
        """The model frame: the formula's variables on the rows in use."""
        return model_table(self._frame)

    def _term_by_term(self) -> dict[str, tuple[float, Any]]:
        """Return the log-likelihood and the df of the model up to each term, from "NULL" on."""
        return anova.term_by_term(self)

    @strict
    def to_frame(self, exponentiate: bool = False, conf_level: float = 0.95) -> pd.DataFrame:
        """Return one row for each coefficient, with its Wald test and limits.

        ``exponentiate`` makes ratios of the estimates and limits, and not of ``std_error``.
        """
        return wald_table(self.coefficients, self.var, exponentiate, conf_level)

    def _describe(self) -> str:
        return summary.describe(self)

    @strict
    def summary(self, conf_int: float | bool = 0.95, scale: Any = 1) -> summary.CoxSummary:
        """Return hazard ratios with their limits, the concordance and the overall tests.

        Parameters
        ----------
        conf_int : float or bool
            The level of the limits. False leaves them out.
        scale : float or array-like
            The ratios are for a change of this many units: one number, or one for each coefficient.

        Returns
        -------
        CoxSummary
            The tables ``coefficients`` and ``conf_int``, with ``concordance``, ``logtest``,
            ``waldtest`` and ``sctest``.
        """
        return summary.summarise(self, conf_int, scale)

    @strict
    def residuals(
        self,
        type: str = "martingale",
        collapse: Any = None,
        weighted: bool | None = None,
        na_action: str | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Return residuals (Therneau, Grambsch and Fleming, 1990).

        Parameters
        ----------
        type : str
            "martingale" or "deviance" (a value for each row); "score", "dfbeta", "dfbetas" (a
            column for each coefficient); "partial" (for each term); "schoenfeld" or "scaledsch" (a
            row for each event, by stratum and time, labelled with the time).
        collapse : array-like
            The group of each row, such as its subject, by which to sum; True for the fit's
            ``cluster``, or else its ``id``.
        weighted : bool
            Multiply by the case weights; by default only for "dfbeta" and "dfbetas".
        na_action : str
            "omit" or "exclude", in place of the fit's own.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A value, or a row of values, for each row, group or event.
        """
        self._frame.refuse_tt("residuals()")
        kind = choice("type", type, residuals.TYPES)
        weighted = kind.startswith("dfbeta") if weighted is None else flag("weighted", weighted)
        return residuals.residuals(self, kind, collapse, weighted, na_action)

    @strict
    def predict(
        self,
        newdata: Any = None,
        type: str = "lp",
        se_fit: bool = False,
        na_action: str = "pass",
        terms: Any = None,
        collapse: Any = None,
        reference: str | None = None,
        *,
        raw_offset: bool = False,
        times: Any = None,
        conf_int: float | bool | None = None,
        conf_type: str = "log",
        given: Any = None,
        origin: str = "zero",
        extend: bool = False,
    ) -> Any:
        """Predict for the rows of the fit or of ``newdata``.

        Parameters
        ----------
        newdata : DataFrame or dict
            The covariates of new rows.
        type : str
            "lp" (the linear predictor), "risk" (its exponential), "terms" (its parts, or those in
            ``terms``), "expected" (events in the row's follow-up) or "survival", which is
            exp(-expected). The last two need the response's columns in ``newdata``, unless
            "survival" has ``times``.
        se_fit : bool
            Return a ``Prediction`` with ``fit`` and ``se_fit``.
        na_action : str
            Incomplete rows of ``newdata`` give NaN ("pass"), are left out ("omit"), or raise an
            error ("fail").
        terms : str, int or list
            For "terms", the labels, or positions from 0, of those wanted.
        collapse : array-like
            The group of each row, by which to sum.
        reference : str
            Measure covariates from the mean of the row's stratum ("strata"), from ``means``
            ("sample") or from "zero". The default is "strata", and "sample" for terms.
        raw_offset : bool
            For "lp" and "risk", take the offset as given, not from its mean in the fit.
        times : float or array-like
            For "survival", the times at which to read each row's curve, in its own stratum.
        conf_int, conf_type
            With ``times``, the level and the scale of limits, as in ``survfit``.
        given : float, array-like or str
            With ``times``, condition on survival beyond this time: one number, one for each row, or
            the name of a column.
        origin : str
            ``times`` count from "zero", or from each row's ``given``.
        extend : bool
            After the last follow-up of a stratum, give the last value, and not NaN.

        Returns
        -------
        pandas.Series, pandas.DataFrame, Prediction or SurvivalPrediction
            A Series by row, or a DataFrame by row and term or time. ``se_fit`` gives a
            ``Prediction``. With ``times``, ``se_fit`` or ``conf_int`` gives a
            ``SurvivalPrediction``, which also has ``lower`` and ``upper``.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.coxph("Surv(time, censor) ~ group", sb.datasets.remission())
        >>> fit.predict({"group": ["Control", "Treatment"]}, "survival", times=[10, 20]).round(3)
        time   10.0   20.0
        0     0.347  0.110
        1     0.803  0.633
        """
        self._frame.refuse_tt("predict()")
        kind = choice("type", type, predict.TYPES)
        refuse_unused(
            kind, times, conf_int=conf_int is not None, conf_type=conf_type != "log",
            given=given is not None, origin=origin != "zero", extend=extend is not False,
        )  # fmt: skip
        if times is not None:
            for name, value in {"terms": terms, "collapse": collapse}.items():
                if value is not None:
                    raise InputError(f"{name} cannot be combined with times.")
            asked = flag("se_fit", se_fit), times, conf_int, given, origin
            question = read_question(self._frame, newdata, na_action, *asked)
            return predict.survival(self, question, conf_type, extend)
        if reference is None:
            reference = "sample" if kind == "terms" else "strata"
        reference = choice("reference", reference, ("strata", "sample", "zero"))
        se_fit, raw_offset = flag("se_fit", se_fit), flag("raw_offset", raw_offset)
        return predict.predict(
            self, newdata, kind, se_fit, na_action, terms, collapse, reference, raw_offset
        )

    @strict
    def fitted(self, *, raw_offset: bool = False) -> pd.Series:
        """Return ``linear_predictors``, or those with the offset as given, labelled by row."""
        if flag("raw_offset", raw_offset):
            return self._frame.per_row(self.linear_predictors_raw_offset)
        return self._frame.per_row(self.linear_predictors)

    @strict
    def anova(self, *others: CoxPH, test: str | None = "Chisq") -> Anova:
        """Test the terms in turn by likelihood ratio, or compare this fit with ``others``.

        Parameters
        ----------
        *others : CoxPH
            Fits to the same rows, with the same strata and ties. Each is compared with the one
            before.
        test : str
            "Chisq", or None to leave out the p-values.

        Returns
        -------
        Anova
            The tests, as ``table``. A fit with a robust variance is refused.
        """
        tested = test is not None and bool(choice("test", test, ("Chisq",)))
        if others:
            return anova.between([self, *others], tested)
        anova.check_testable([self])
        return anova.by_term(self, self._term_by_term(), tested)

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        *,
        conf_int: float = 0.95,
        terms: Any = None,
        xlab: str | None = None,
        main: str | None = None,
        xlim: Any = None,
        col: Any = None,
        labels: Any = None,
    ) -> Axes:
        """Draw a forest plot of the hazard ratios, with the subjects and events behind each.

        Parameters
        ----------
        ax : Axes
            The axes to draw on; by default those of a new figure.
        conf_int : float
            The level of the limits.
        terms : str, int or list
            Those to draw, by variable, by label or by position; by default all.
        xlab, main : str
            The label of the axis, and the title.
        xlim : pair of float
            The range of ratios. An arrow marks a limit beyond it.
        col
            The colour of the estimates and limits.
        labels : dict or False
            A dict of what to call variables and levels, as in ``{"sex": "Sex", "sex=2": "Women"}``.
            False names each row as its coefficient is named, with no headings.

        Returns
        -------
        Axes
            The axes, on which the rows stand at 0, 1, 2, ... from the top, with headings between
            them.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.coxph("Surv(time, status) ~ age + factor(sex)", sb.datasets.lung())
        >>> ax = fit.plot(labels={"age": "Age", "sex=1": "Men", "sex=2": "Women"})
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['Age', 'Men', 'Women']
        """
        look = {"xlab": xlab, "main": main, "xlim": xlim, "col": col}
        return forest.plot_fit(self, ax, conf_int, terms, labels, **look)
