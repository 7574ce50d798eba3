"""``survreg`` with penalised terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.errors import UnsupportedError
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import ModelMatrix, model_matrix
from survbridge.survival.aft import summary
from survbridge.survival.aft.fitting import Estimate
from survbridge.survival.aft.model import Model
from survbridge.survival.aft.result import SurvReg
from survbridge.survival.penalised import tables
from survbridge.survival.penalised.base import PenalisedFit
from survbridge.survival.penalised.terms import (
    Term,
    check_estimable,
    coefficient_names,
    degrees_of_freedom,
    has_penalty,
    penalised_terms,
)
from survbridge.survival.penalised.tuning import Reading, tune


@dataclass(frozen=True, eq=False)
class _Solution:
    """A fit at one set of thetas. ``penalty`` is the matrix P of all its parameters."""

    estimate: Estimate
    penalty: Floats
    log_slope: float
    iterations: int

    def df(self, groups: Sequence[Integers]) -> Floats:
        return degrees_of_freedom(self.estimate.variance, self.penalty, groups)

    def reading(self, term: Term) -> Reading:
        # R judges the change in AIC by the likelihood of the transformed times.
        return Reading(self.df([term.columns])[0], self.estimate.log_likelihood - self.log_slope)


def penalised_estimate(
    model: Model, frame: ModelFrame, matrix: ModelMatrix, **options: Any
) -> tuple[Estimate, list[str], dict[str, Any]]:
    """Return the estimate, the names of its coefficients, and the components of the penalty."""
    terms, data = penalised_terms(frame, matrix), model.observations(frame)
    _check_terms(terms)
    width = len(matrix.names)
    size = width + (0 if model.fixed_scale else data.strata)

    def fit(thetas: Floats, nearest: _Solution | None) -> _Solution:
        penalty = np.zeros((size, size))
        for term, theta in zip(terms, thetas, strict=True):
            penalty[np.ix_(term.columns, term.columns)] = term.matrix(theta)
        start = None if nearest is None else np.nan_to_num(nearest.estimate.parameters)
        x = matrix.values.copy(order="F")
        found = model.fit(data, x, frame.terms.intercept, penalty=penalty, init=start, **options)
        check_estimable(~np.isnan(found.parameters), terms)
        return _Solution(found, penalty, data.log_slope, found.iterations)

    search, fits = tune(terms, fit, model.control.outer_max, model.control.rel_tolerance)
    search.warn_if_unfinished()
    found, penalty = fits[-1].estimate, fits[-1].penalty
    scales = [np.arange(width, size)] * (size > width)
    point = np.nan_to_num(found.parameters)
    components = {
        "var2": found.variance - found.variance @ penalty @ found.variance,
        "penalty": np.array([0, point @ penalty @ point / 2]),
        "iter": np.array(search.iterations),
        "converged": found.levelled and not found.unsettled.any() and not search.unfinished,
        "_df": fits[-1].df([*matrix.assign.values(), *scales]),
        "_search": search,
        "_columns": matrix.assign,
    }
    return found, coefficient_names(frame, matrix, terms), components


def _check_terms(terms: Sequence[Term]) -> None:
    for term in terms:
        if term.penalty.is_frailty:
            raise UnsupportedError(
                f"As in R, survreg() does not support {term.label}: the variance of a frailty is "
                "estimated for the Cox model only. Use coxph(), or cluster() for robust errors."
            )
        if term.penalty.method == "caic":
            raise UnsupportedError(f"survreg() does not support caic, in {term.label}. Use AIC.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvRegPenal(PenalisedFit, SurvReg):
    """The result of ``survreg`` with a ``pspline`` or ``ridge`` term.

    Attributes
    ----------
    var, var2 : numpy.ndarray
        With the information I and the penalty P, the inverse V of I + P, and V I V.
    df
        The effective degrees of freedom (Gray, 1992) of each term, and then of the scales.
    loglik : numpy.ndarray
        The log-likelihoods of the intercept-only model and of this one, without the penalty.
    penalty : numpy.ndarray
        The penalties of the same two models.
    score : numpy.ndarray
        The gradient of the penalised log-likelihood.
    theta, history
        Each term's theta, and the steps of its search.
    iter
        The number of those steps, and of Newton's steps within them.
    """

    iter: Any
    _df: Floats

    _computed = (*SurvReg._computed, "theta", "pterms", "history")  # type: ignore[assignment]

    @property
    def df(self) -> Any:
        """The effective degrees of freedom of each term, and then of the scales."""
        return self._df

    @property
    def _finished(self) -> bool:
        return self._estimate.levelled and not self._estimate.unsettled.any()

    def _failure(self) -> str:
        notes = self._search.notes()
        if not self._finished:
            notes.append(super()._failure())
        return "\n".join(notes)

    def _search_notes(self) -> list[str]:
        return [*super()._search_notes(), tables.iterations(self)]

    def _refit(self, model: Model, frame: ModelFrame) -> tuple[Estimate, Any]:
        if not has_penalty(frame):
            return super()._refit(model, frame)
        found, _, components = penalised_estimate(model, frame, model_matrix(frame))
        return found, components["_df"].sum()

    def _describe(self) -> str:
        test = tables.likelihood_ratio(self.loglik, self.df.sum() - self.idf)
        return (
            f"Call:\n{self._call_text()}\n\n{tables.format_tests(tables.wald_tests(self), 3)}\n\n"
            f"{summary.scale_text(self, 3)}\n\n{tables.search_lines(self, 3)}\n"
            f"{tables.format_ratio(test, cox=False)}\n{summary.footer(self)}{self._footnotes()}"
        )
