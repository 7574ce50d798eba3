"""The printouts of ``survreg`` and of its summary."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arrays import Floats, Integers
from survbridge.results.base import Result, named_table
from survbridge.results.call import Invocation
from survbridge.results.printing import (
    format_named,
    format_number,
    format_numbers,
    format_table,
)
from survbridge.survival.aft.state import SurvRegState
from survbridge.survival.regression.tables import format_coefficients


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvRegSummary(Result):
    """The Wald tests of a ``survreg`` fit.

    Attributes
    ----------
    table : pandas.DataFrame
        The value, standard error, z and p-value of each coefficient and each estimated log(scale).
    chi, df, idf
        The likelihood-ratio statistic against the intercept-only model, which has ``df - idf``
        degrees of freedom.
    correlation : pandas.DataFrame
        The correlation of the estimates, if it was asked for.
    parms : str
        A description of the distribution.
    robust : bool
        Whether ``var`` is the sandwich variance.
    n : int
        The number of rows in use.
    coefficients, var, scale, loglik, iter, na_action
        As in the fit.
    """

    call: Invocation
    table: pd.DataFrame
    coefficients: pd.Series
    var: Floats
    correlation: pd.DataFrame | None
    scale: Any
    loglik: Floats
    chi: float
    df: int
    idf: int
    iter: int
    n: int
    parms: str
    robust: bool
    na_action: Integers
    _fit: SurvRegState

    def to_frame(self) -> pd.DataFrame:
        """Return ``table``, with its row labels as the column ``term``."""
        return self.table.rename_axis("term").reset_index()

    def _describe(self) -> str:
        fit, table = self._fit, vars(self)["table"]
        lines = [
            f"Call:\n{fit._call_text()}",
            format_coefficients(table, 3, estimates=table.columns.tolist()[:2], statistics=["z"]),
            f"\n{scale_text(fit, 3)}\n\n{self.parms}",
            _likelihood_ratio(fit, 2),
            *["(Loglikelihood assumes independent observations)"] * self.robust,
            iterations(fit),
            footer(fit),
        ]
        if self.correlation is not None and len(self.correlation) > 1:
            lines.append(f"\nCorrelation of Coefficients:\n{_lower_triangle(self.correlation)}")
        return "\n".join(lines) + fit._footnotes()


def summarise(fit: SurvRegState, correlation: bool) -> SurvRegSummary:
    """Gather the components of R's ``summary.survreg``."""
    value, error, names = fit._parameters(), np.sqrt(fit.var.diagonal()), fit._parameter_names()
    if isinstance(fit.scale, pd.Series):
        names[len(fit.coefficients) :] = fit.scale.index
    errors = {"Std. Error": error}
    if fit.naive_var is not None:
        errors = {"Std. Err": error, "(Naive SE)": np.sqrt(fit.naive_var.diagonal())}
    with np.errstate(all="ignore"):
        z = value / error
    table = named_table({"Value": value, **errors, "z": z, "p": 2 * special.ndtr(-abs(z))}, names)
    loglik = fit.loglik
    further = f": df= {format_number(fit.parms['df'])}" if fit.parms else ""
    return SurvRegSummary(
        call=fit.call,
        table=table,
        coefficients=fit._coefficients,
        var=fit.var,
        correlation=_correlation(fit.var, table) if correlation else None,
        scale=fit.scale,
        loglik=loglik,
        chi=float(2 * (loglik[1] - loglik[0])),
        df=fit.df,
        idf=fit.idf,
        iter=fit.iter,
        n=fit.nobs(),
        parms=f"{fit._model.distribution.name} distribution{further}",
        robust=fit.naive_var is not None,
        na_action=fit.na_action,
        _fit=fit,
    )


def _correlation(variance: Floats, table: pd.DataFrame) -> pd.DataFrame:
    keep = table.Value.notna().to_numpy()
    block, names = variance[np.ix_(keep, keep)], table.index[keep]
    with np.errstate(all="ignore"):
        errors = np.sqrt(block.diagonal())
        return pd.DataFrame(block / errors / errors[:, None], index=names, columns=names)


def _lower_triangle(matrix: pd.DataFrame) -> str:
    below = np.tri(len(matrix), k=-1, dtype=bool)
    cells = np.full(matrix.shape, "", dtype=object)
    cells[below] = format_numbers(matrix.to_numpy()[below].round(3), 3)
    return format_table(pd.DataFrame(cells, *matrix.axes).iloc[1:, :-1])


def describe(fit: SurvRegState) -> str:
    """Lay the fit out as R's ``print.survreg`` does."""
    redundant = int(fit.coefficients.isna().sum())
    note = f" ({redundant} not defined because of singularities)" if redundant else ""
    return (
        f"Call:\n{fit._call_text()}\n\nCoefficients:{note}\n{format_named(fit.coefficients)}\n\n"
        f"{scale_text(fit, 7)}\n\n{_likelihood_ratio(fit, 3)}\n{footer(fit)}{fit._footnotes()}"
    )


def scale_text(fit: SurvRegState, digits: int) -> str:
    if isinstance(fit.scale, pd.Series):
        return f"Scale:\n{format_named(fit.scale, digits)}"
    label = "Scale fixed at" if fit._model.fixed_scale else "Scale="
    return f"{label} {format_number(fit.scale, digits)}"


def _likelihood_ratio(fit: SurvRegState, digits: int) -> str:
    baseline, full = fit.loglik.tolist()
    text = (
        f"Loglik(model)= {format_number(round(full, 1))}   "
        f"Loglik(intercept only)= {format_number(round(baseline, 1))}"
    )
    if (df := fit._likelihood()[1] - fit.idf) <= 0:
        return text
    chi = 2 * (full - baseline)
    return (
        f"{text}\n        Chisq= {format_number(round(chi, 2))} on {round(df, 1):g} degrees of "
        f"freedom, p= {format_number(special.chdtrc(df, max(chi, 0)), digits)}"
    )


def footer(fit: SurvRegState) -> str:
    dropped = fit._frame.deletion_note()
    text = f"n={fit.nobs()} ({dropped})" if dropped else f"n= {fit.nobs()}"
    return text if fit.converged else f"{text}\n{fit._failure()}"


def iterations(fit: SurvRegState) -> str:
    """Say how long the search was."""
    return f"Number of Newton-Raphson Iterations: {' '.join(map(str, np.ravel(fit.iter)))}"
