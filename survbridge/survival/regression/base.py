"""R's generics for a fit with coefficients and a variance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, number, probability, strict
from survbridge.arrays import Floats
from survbridge.errors import (
    InputError,
    listing,
    suggest,
)
from survbridge.frame.covariates import contrast_note
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.table import Source
from survbridge.frame.values import Factor
from survbridge.results.base import Fit
from survbridge.results.printing import wrap_notes
from survbridge.rsyntax.nodes import variable_names
from survbridge.survival.regression import refitting, selection
from survbridge.survival.regression.anova import Anova
from survbridge.survival.regression.refitting import SAME, keeps_no_data

_ENOUGH_CLUSTERS = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodFit(Fit):
    """A fitted regression. A subclass defines ``_likelihood`` and ``_clusters``.

    A coefficient whose column is a combination of earlier ones is NaN, and its variance is 0.
    ``var`` starts with the rows of ``coefficients``; ``_parameter_names`` labels all its rows.
    """

    coefficients: pd.Series
    var: Floats
    _frame: ModelFrame

    @property
    def caution(self) -> str | None:
        """Why the standard errors may mislead, or None."""
        groups = self._clusters()
        if groups is None or len(groups.levels) >= _ENOUGH_CLUSTERS:
            return None
        return (
            f"With only {len(groups.levels)} clusters, robust standard errors tend to be too "
            "small, and limits too narrow."
        )

    def _clusters(self) -> Factor | None:
        """Return the groups of rows on which a robust variance rests."""
        raise NotImplementedError

    def _footnotes(self) -> str:
        """Return paragraphs for the end of a printout, on what is easily misread."""
        notes = wrap_notes(contrast_note(self._frame), self.caution)
        return "".join(f"\n\n{note}" for note in notes)

    def _likelihood(self) -> tuple[float, int, int]:
        """Return the log-likelihood, its degrees of freedom, and the sample size for BIC."""
        raise NotImplementedError

    def _parameter_names(self) -> list[str]:
        return list(self.coefficients.index)

    @strict
    def coef(self, complete: bool = True) -> pd.Series:
        """Return the coefficients; without those that are NaN if ``complete`` is false."""
        return self.coefficients if flag("complete", complete) else self.coefficients.dropna()

    @strict
    def vcov(self, complete: bool = True) -> pd.DataFrame:
        """Return ``var`` with its labels; without NaN coefficients if ``complete`` is false."""
        names = self._parameter_names()
        keep = np.ones(len(names), dtype=bool)
        if not flag("complete", complete):
            keep[: len(self.coefficients)] = self.coefficients.notna()
        return pd.DataFrame(self.var, index=names, columns=names, copy=True).loc[keep, keep]

    @strict
    def confint(self, parm: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Return Wald limits of the coefficients in ``parm`` (names, or positions from 0)."""
        tail = (1 - probability("level", level)) / 2
        estimate = self.coefficients
        margin = -special.ndtri(tail) * np.sqrt(self.var.diagonal()[: len(estimate)])
        labels = [f"{text} %" for text in _percentages([tail, 1 - tail])]
        limits = pd.concat([estimate - margin, estimate + margin], axis=1).set_axis(labels, axis=1)
        return limits.iloc[positions("parm", parm, list(estimate.index))]

    @strict
    def logLik(self) -> float:
        """Return the maximised log-likelihood."""
        return float(self._likelihood()[0])

    @strict
    def nobs(self) -> int:
        """Return the sample size that ``BIC`` uses."""
        return int(self._likelihood()[2])

    @strict
    def AIC(self, k: float = 2) -> float:
        """Return -2 log L + k df."""
        value, df, _ = self._likelihood()
        return float(-2 * value + number("k", k) * df)

    @strict
    def BIC(self) -> float:
        """Return -2 log L + df log(nobs)."""
        return self.AIC(math.log(self.nobs())) if self.nobs() else math.nan

    @strict
    def extractAIC(self, k: float = 2) -> Floats:
        """Return the degrees of freedom and the AIC."""
        return np.array([self._likelihood()[1], self.AIC(k)])

    @property
    def _model_variance(self) -> Floats:
        """The inverse information, which a robust fit keeps as ``naive_var``."""
        naive = getattr(self, "naive_var", None)
        return self.var if naive is None else naive


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(LikelihoodFit):
    """A fit of ``coxph``, ``clogit`` or ``survreg``, which can be made again with other terms."""

    @strict
    def model_matrix(self, data: Any = None) -> pd.DataFrame:
        """Return the model matrix, of the fit's rows or of the complete rows of ``data``.

        New rows get the fit's levels and bases, and need no response. A Cox model has no intercept.
        """
        refitting.require_plain(self, "model_matrix")
        frame = self._frame
        if data is not None:
            source, terms = Source(data), frame.terms
            absent = [
                label
                for label in terms.plain_strata
                if not all(name in source for name in variable_names(terms.variables[label]))
            ]
            frame = frame.on_new_data(data, skip=absent)
        matrix = model_matrix(frame, baseline=self.call.function != "survreg")
        return pd.DataFrame(matrix.values, frame.index, matrix.names)

    @keeps_no_data
    def update(
        self,
        formula: str | None = None,
        data: Any = None,
        *,
        weights: Any = SAME,
        subset: Any = SAME,
        cluster: Any = SAME,
        id: Any = SAME,
        **changes: Any,
    ) -> Self:
        """Fit the model again, with a changed formula, other data or other arguments.

        Parameters
        ----------
        formula : str
            The new formula, in which ``.`` stands for that side of the old one.
        data : DataFrame or dict
            The table. A fit keeps only the columns that it used, so any other needs this.
        weights, subset, cluster, id : str or array-like
            As for the function that made the fit. None takes one out of the call.
        **changes
            Any other arguments of that function.

        Returns
        -------
        CoxPH or SurvReg
            The new fit. Its rows are those that are complete for its own variables.

        Examples
        --------
        >>> import survbridge as sb
        >>> data = sb.datasets.remission()
        >>> null = sb.coxph("Surv(time, censor) ~ 1", data)
        >>> null.update(". ~ . + group", data=data, ties="breslow").coefficients.round(4).to_dict()
        {'groupTreatment': -1.5092}
        """
        by_row = {"weights": weights, "subset": subset, "cluster": cluster, "id": id}
        return refitting.update(self, formula, data, by_row | changes)

    @strict
    def drop1(
        self, scope: Any = None, scale: float = 0, test: str = "none", k: float = 2, trace: int = 0
    ) -> Anova:
        """Fit the model without each term in turn, and tabulate AIC = -2 log L + k df.

        Parameters
        ----------
        scope : str or list of str
            The terms to try, as a formula or as labels; by default those that are in no
            interaction.
        scale : float
            Must be 0. R uses it only for linear models.
        test : str
            "Chisq" adds the likelihood-ratio tests.
        k : float
            The penalty for each degree of freedom.
        trace : int
            Above 1, print each term as it is tried.

        Returns
        -------
        Anova
            A row for each term. It is an error if a smaller model would have more complete rows.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.coxph("Surv(time, censor) ~ group", sb.datasets.remission())
        >>> fit.drop1(test="Chisq").table["LRT"].round(2).to_dict()
        {'<none>': nan, 'group': 16.35}
        """
        return selection.drop1(self, scope, scale, test, k, trace)

    @strict
    def add1(
        self,
        scope: Any,
        scale: float = 0,
        test: str = "none",
        k: float = 2,
        trace: int = 0,
        *,
        data: Any = None,
    ) -> Anova:
        """Fit the model with each further term in turn, and tabulate AIC.

        Parameters
        ----------
        scope : str or list of str
            The terms to try: a formula such as ``"~ . + age + sex"``, or their labels.
        scale, test, k, trace
            As for ``drop1``.
        data : DataFrame or dict
            The table of the fit, which is needed for a column that the fit did not use.

        Returns
        -------
        Anova
            A row for each term.
        """
        return selection.add1(self, scope, scale, test, k, trace, data)

    @keeps_no_data
    @strict
    def step(
        self,
        scope: Any = None,
        scale: float = 0,
        direction: str | None = None,
        trace: int = 1,
        keep: None = None,
        steps: int = 1000,
        k: float = 2,
        *,
        data: Any = None,
    ) -> Self:
        """Choose the terms by AIC, one step at a time. See ``survbridge.step``."""
        return selection.step(self, scope, scale, direction, trace, keep, steps, k, data)

    @property
    def anova_path(self) -> pd.DataFrame | None:
        """The steps by which ``step`` reached this fit, which R has as ``$anova``; else None."""
        path = vars(self).get("_path")
        return None if path is None else path.steps


def _percentages(shares: Sequence[float]) -> list[str]:
    texts = [np.format_float_positional(float(f"{100 * share:.3g}")) for share in shares]
    decimals = max(len(text.partition(".")[2]) for text in texts)
    return [f"{100 * share:.{decimals}f}" for share in shares]


def positions(argument: str, wanted: Any, names: Sequence[str]) -> list[int]:
    """Find names, or positions from 0, among ``names``. None stands for all of them."""
    if wanted is None:
        return list(range(len(names)))
    found = []
    several = np.ndim(wanted) or isinstance(wanted, range)
    for item in wanted if several else [wanted]:
        counted = isinstance(item, int | np.integer) and not isinstance(item, bool)
        if counted and 0 <= item < len(names):
            found.append(int(item))
        elif isinstance(item, str) and item in names:
            found.append(names.index(item))
        else:
            raise InputError(
                f"{argument} must be among {listing(names)}, or a position from 0, not {item!r}."
                + suggest(str(item), names)
            )
    return found


def wald_table(
    estimate: pd.Series,
    variance: Floats,
    exponentiate: bool = False,
    conf_level: float = 0.95,
    ratios: int | None = None,
) -> pd.DataFrame:
    """Return a tidy table: term, estimate, std_error, statistic, p_value, conf_low, conf_high.

    ``exponentiate`` applies to the estimates and limits of all rows, or of the first ``ratios``.
    """
    value, error = estimate.to_numpy(), np.sqrt(variance.diagonal())
    with np.errstate(all="ignore"):
        statistic = value / error
    margin = special.ndtri((1 + probability("conf_level", conf_level)) / 2) * error
    values = np.array([value, value - margin, value + margin])
    if flag("exponentiate", exponentiate):
        with np.errstate(over="ignore"):
            values[:, :ratios] = np.exp(values[:, :ratios])
    return pd.DataFrame(
        {
            "term": estimate.index,
            "estimate": values[0],
            "std_error": error,
            "statistic": statistic,
            "p_value": 2 * special.ndtr(-np.abs(statistic)),
            "conf_low": values[1],
            "conf_high": values[2],
        }
    )
