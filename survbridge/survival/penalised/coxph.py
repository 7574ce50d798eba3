"""``coxph`` with penalised terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from survbridge.arguments import flag, probability, strict, vector
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError, listing
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import model_matrix
from survbridge.numerics.linear import generalised_inverse
from survbridge.results.base import Result
from survbridge.results.printing import format_number, format_table
from survbridge.survival.cox import summary as cox_summary
from survbridge.survival.cox.design import Design, GroupEffects
from survbridge.survival.cox.likelihood import Hazard
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.cox.search import Control
from survbridge.survival.penalised import tables
from survbridge.survival.penalised.base import PenalisedFit
from survbridge.survival.penalised.cox_fitting import Point, Problem
from survbridge.survival.penalised.terms import Term, coefficient_names, penalised_terms
from survbridge.survival.penalised.tuning import tune
from survbridge.survival.regression.fitting import warn_infinite, warn_not_converged, warn_singular
from survbridge.survival.risk_sets import tie_close
from survbridge.survival.timeline import Timeline

_ROUNDING = 1e-13  # linear predictors this close differ only by rounding error


def check_options(frame: ModelFrame, ties: str, robust: bool | None) -> None:
    """Refuse what R would ignore."""
    if ties == "exact":
        raise UnsupportedError("ties='exact' does not support penalised terms. Use 'efron'.")
    sandwich = frame.cluster() is not None if robust is None else flag("robust", robust)
    if sandwich:
        raise UnsupportedError(
            "coxph() does not support cluster or robust with a penalised term. For dependent rows "
            "use either frailty(), or a cluster with ns() for the spline."
        )


def _check_weights(frame: ModelFrame, terms: list[Term]) -> None:
    weights = frame.weights()
    if weights is None or (weights == 1).all():
        return
    for term in terms:
        if term.sparse or term.penalty.kind == "gamma":
            raise UnsupportedError(
                f"weights are not supported with {term.label}, where R leaves them out of part of "
                "the fit. Use frailty.gaussian() with sparse = FALSE."
            )


def penalised_estimates(
    frame: ModelFrame, timeline: Timeline, efron: bool, control: Control, singular_ok: bool = True
) -> dict[str, Any]:
    """Fit the model, and return the components that come from the search."""
    matrix = model_matrix(frame, baseline=True)
    terms = penalised_terms(frame, matrix)
    _check_weights(frame, terms)
    names = coefficient_names(frame, matrix, terms)
    if not len(timeline):
        raise InputError(f"No row has an event, so {terms[0].label} cannot be fitted.")
    problem = Problem(Design.of(frame, timeline, matrix.values, efron).data, terms, control)
    if not singular_ok and not problem.estimable.all():
        redundant = listing(compress(names, ~problem.estimable))
        raise InputError(f"The design is singular in {redundant}, and singular_ok is False.")
    search, fits = tune(terms, problem.fit, control.outer_max, control.eps)
    found: Point = fits[-1]
    infinite = tuple(compress(names, found.infinite))
    warn_singular(names, problem.estimable)
    warn_infinite(infinite)
    search.warn_if_unfinished()
    if not found.converged:
        warn_not_converged("coxph", control.iter_max, [])
    every = matrix.assign | {term.label: term.columns for term in terms}
    columns = {label: every[label] for label in frame.terms.labels if label in every}
    data, effects = problem.data, _sparse_components(found, list(columns))
    eta = data.linear_predictor(found.beta) + (effects["_effects"].values if effects else 0)
    return {
        "coefficients": pd.Series(np.where(problem.estimable, found.beta, np.nan), names),
        "var": found.variance,
        "var2": found.variance2,
        **effects,
        "loglik": np.array([problem.null.loglik, found.slopes.loglik]),
        "penalty": np.array([fits[0].penalty, found.penalty]),
        "df": np.array([found.df(own) for own in columns.values()]),
        "wald_test": float(found.beta @ generalised_inverse(found.variance, 0) @ found.beta),
        "iter": np.array(search.iterations),
        "converged": found.converged and not infinite and not search.unfinished,
        "assign": matrix.assign,
        **dict.fromkeys(["naive_var", "score", "rscore"]),
        "_martingale": timeline.event - Hazard(data, eta).expected() / data.weights,
        "_infinite": infinite,
        "_levelled": found.converged,
        "_curvature": found.curvature,
        "_search": search,
        "_columns": columns,
    }


def without_rounding_gaps(eta: Floats) -> Floats:
    """Tie again the groups with one history, whose frailties only rounding has parted."""
    return tie_close(eta, absolute=_ROUNDING)


def _sparse_components(found: Point, labels: list[str]) -> dict[str, Any]:
    term = found.problem.frailty
    if term is None or term.groups is None or not term.sparse:
        return {}
    codes, levels = term.groups.codes, list(term.groups.levels)
    by_row = found.effects[codes], found.group_variances[codes]
    return {
        "frail": pd.Series(found.effects, levels),
        "fvar": pd.Series(found.group_variances, levels),
        "_effects": GroupEffects(term.label, labels.index(term.label), *by_row),
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxPenal(PenalisedFit, CoxPH):
    """The result of ``coxph`` with a ``pspline``, ``ridge`` or ``frailty`` term.

    It has the other components of a Cox model, but no score test.

    Attributes
    ----------
    var, var2 : numpy.ndarray
        With the information I and the penalty P, the inverse V of I + P, and V I V.
    df : numpy.ndarray
        The effective degrees of freedom of each term (Gray, 1992), in the order of ``pterms``.
    frail, fvar : pandas.Series
        The effect of each group of a sparse frailty, and its variance; else None.
    loglik : numpy.ndarray
        The partial likelihood at 0 and at the estimate, without the penalty.
    penalty : numpy.ndarray
        The penalty after the first and the last step of the outer search.
    theta, history
        Each term's theta, and the steps of its search.
    iter
        The number of those steps, and of Newton's steps within them.
    """

    df: Floats
    iter: Any
    frail: pd.Series | None = None
    fvar: pd.Series | None = None
    _levelled: bool
    _curvature: Floats

    _computed: ClassVar[tuple[str, ...]] = (*CoxPH._computed, "theta", "pterms", "history")

    @property
    def _finished(self) -> bool:
        return not self._infinite

    def _search_note(self) -> str:
        notes = self._search.notes()
        if self._infinite:
            notes.append(f"The fit did not converge: {listing(self._infinite)} may be infinite.")
        elif not self._levelled:
            notes.append(f"The fit did not converge in {self._control.iter_max} iterations.")
        return "".join(f"\n\n{note}" for note in notes)

    def _search_notes(self) -> list[str]:
        return [self._search_note(), tables.iterations(self)]

    def _likelihood(self) -> tuple[float, Any, int]:
        return self.loglik[-1], float(self.df.sum()), self.nevent

    def _term_by_term(self) -> dict[str, tuple[float, Any]]:
        """Fit each smaller model in full, with a search of its own for each theta."""
        whole, labels = self._frame.terms, list(self._columns)
        steps: dict[str, tuple[float, Any]] = {"NULL": (self.loglik[0], 0)}
        for count, label in enumerate(labels[:-1], 1):
            kept = tuple(term for term in whole.terms if ":".join(term) not in labels[count:])
            frame = replace(self._frame, terms=replace(whole, terms=kept))
            found = penalised_estimates(
                frame, self._timeline, self.method == "efron", self._control
            )
            steps[label] = found["loglik"][1], found["df"].sum()
        return steps | {labels[-1]: self._likelihood()[:2]}

    def _check_zph(self, whole_terms: bool) -> None:
        if frailties := [term.label for term in self._search.terms if term.penalty.is_frailty]:
            raise UnsupportedError(
                f"cox_zph() does not support {frailties[0]}. To test the other terms, put its "
                "column of predict(type='terms') in the data, and fit with that as an offset()."
            )
        if not whole_terms:
            raise UnsupportedError(
                "cox_zph() of a penalised fit does not support terms=False or singledf=True: only "
                "a whole term has degrees of freedom."
            )

    def _describe(self) -> str:
        test = tables.likelihood_ratio(self.loglik, self.df.sum())
        table = tables.format_tests(tables.wald_tests(self), 3, float(np.finfo(float).eps))
        return (
            f"Call:\n{self._call_text()}\n\n{table}\n\n"
            f"{tables.search_lines(self, 3)}\n{tables.format_ratio(test)}\n"
            f"{cox_summary.counts_text(self)}{self._footnotes()}{self._search_note()}"
        )

    @strict
    def summary(self, conf_int: float | bool = 0.95, scale: Any = 1) -> CoxPenalSummary:  # type: ignore[override]
        """Return the Wald tests, the hazard ratios with their limits, and the overall test.

        ``conf_int=False`` leaves out the ratios, which are for a change of ``scale`` units.
        """
        scale = vector("scale", scale)
        if len(scale) not in (1, len(self.coefficients)) or (scale <= 0).any():
            raise InputError("scale must be one positive number, or one for each coefficient.")
        level = None if conf_int is False else probability("conf_int", conf_int)
        ratios = None
        if level is not None and len(self.coefficients):
            ratios = cox_summary.ratio_table(cox_summary.coefficient_table(self, scale), level)
        return CoxPenalSummary(
            n=self.n,
            nevent=self.nevent,
            loglik=self.loglik,
            iter=self.iter,
            df=self.df,
            coefficients=tables.wald_tests(self),
            conf_int=ratios,
            print2=tuple(tables.theta_lines(self, 7)),
            logtest=tables.likelihood_ratio(self.loglik, self.df.sum()),
            concordance=self.concordance.iloc[-2:].set_axis(["C", "se(C)"]),
            na_action=self.na_action,
            _fit=self,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxPenalSummary(Result):
    """The summary of a penalised Cox model.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        A test of each coefficient, but of a frailty as a whole, and of a spline in its linear and
        nonlinear parts. ``se2`` comes from ``var2``.
    conf_int : pandas.DataFrame
        The hazard ratios with their limits, or None.
    logtest : pandas.Series
        The likelihood-ratio test, on the effective degrees of freedom.
    concordance : pandas.Series
        Harrell's ``C`` and ``se(C)``.
    print2 : tuple
        The printout's lines on theta.
    n, nevent, loglik, iter, df, na_action
        As in the fit.
    """

    n: int
    nevent: int
    loglik: Floats
    iter: Integers
    df: Floats
    coefficients: pd.DataFrame
    conf_int: pd.DataFrame | None
    print2: tuple[str, ...]
    logtest: pd.Series
    concordance: pd.Series
    na_action: Integers
    _fit: CoxPenal

    def to_frame(self) -> pd.DataFrame:
        """Return ``coefficients``, with its row labels as the column ``term``."""
        return self.coefficients.rename_axis("term").reset_index()

    def _search_notes(self) -> list[str]:
        return [*self._fit._search_notes(), self._fit._footnotes()]

    def _describe(self) -> str:
        fit = self._fit
        estimate, error = (format_number(round(value, 3)) for value in self.concordance)
        parts = [
            f"Call:\n{fit._call_text()}\n\n  {cox_summary.counts_text(fit)}",
            tables.format_tests(self.coefficients, 4),
            *([] if self.conf_int is None else [format_table(self.conf_int, 4)]),
            f"{tables.search_lines(fit, 7)}\nConcordance= {estimate}  (se = {error} )\n"
            + tables.format_ratio(self.logtest),
        ]
        return "\n\n".join(parts) + fit._footnotes() + fit._search_note()
