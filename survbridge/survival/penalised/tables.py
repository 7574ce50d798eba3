"""The Wald tests of a penalised fit, and the lines that its printouts share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arrays import Floats
from survbridge.numerics.linear import generalised_inverse
from survbridge.results.printing import format_number, format_numbers, format_p_value, format_table
from survbridge.survival.penalised.terms import Term

_COLUMNS = ["coef", "se(coef)", "se2", "Chisq", "DF", "p"]
_LEAST_DF = 0.5  # for a p-value, so that a term shrunk to nothing does not look significant
_LONGEST_LABEL = 25

Row = tuple[str, Sequence[float]]


def wald_tests(fit: Any) -> pd.DataFrame:
    """Test each coefficient, but a frailty as a whole and a spline's linear and other parts."""
    rows = list(_rows(fit))
    return pd.DataFrame([row for _, row in rows], [label for label, _ in rows], _COLUMNS)


def _rows(fit: Any) -> Iterator[Row]:
    penalised = {term.label: term for term in fit._search.terms}
    beta, names = fit.coefficients.to_numpy(), fit.coefficients.index
    for (label, own), df in zip(fit._columns.items(), fit.df, strict=False):
        term, block = penalised.get(label), np.ix_(own, own)
        if term is None or term.penalty.kind == "ridge":
            yield from ((names[k], _single(beta[k], fit.var[k, k], fit.var2[k, k])) for k in own)
        elif term.sparse:
            yield label, _whole((fit.frail**2 / fit.fvar).sum(), df)
        elif term.penalty.is_frailty:
            yield label, _whole(beta[own] @ generalised_inverse(fit.var[block]) @ beta[own], df)
        else:
            yield from _spline(term, beta[own], fit.var[block], fit.var2[block], df)


def _single(estimate: float, variance: float, variance2: float) -> Sequence[float]:
    chisq = estimate**2 / variance if variance > 0 else np.nan
    return (
        estimate,
        *np.sqrt(np.clip([variance, variance2], 0, None)),
        chisq,
        1,
        special.chdtrc(1, chisq),
    )


def _whole(chisq: float, df: float) -> Sequence[float]:
    return np.nan, np.nan, np.nan, chisq, df, special.chdtrc(max(df, _LEAST_DF), chisq)


def _spline(term: Term, beta: Floats, var: Floats, var2: Floats, df: float) -> Iterator[Row]:
    """Fit a line to the coefficients, against their knots, by generalised least squares."""
    weights = generalised_inverse(var, 0)
    line = np.column_stack([np.ones(len(beta)), term.penalty.spacing * np.arange(len(beta))])
    slope = (generalised_inverse(line.T @ weights @ line, 0) @ line.T @ weights)[1]
    linear = _single(slope @ beta, slope @ var @ slope, slope @ var2 @ slope)
    yield f"{term.label}, linear", linear
    yield f"{term.label}, nonlin", _whole(max(beta @ weights @ beta - linear[3], 0), df - 1)


def format_tests(table: pd.DataFrame, digits: int, smallest: float = 0) -> str:
    """Lay the tests out, with blanks for what a row lacks, and a bound for p below ``smallest``."""
    shown = {}
    for name, column in table.items():
        values = column.round(2) if name in ("Chisq", "DF") else column
        texts = format_numbers(values, digits)
        if name == "p":
            texts = [format_p_value(p, 2, smallest) for p in values]
        shown[name] = np.where(column.isna(), "", texts)
    return format_table(pd.DataFrame(shown, [label[:_LONGEST_LABEL] for label in table.index]))


def theta_lines(fit: Any, digits: int) -> list[str]:
    """Give each term's theta. As in R, a spline shows the one that its search would try next."""
    lines = []
    for tuner in fit._search.tuners:
        if tuner.rule.kind == "pspline":
            lines.append(f"Theta= {format_number(tuner.theta, digits)}")
        elif tuner.rule.kind == "gaussian":
            lines.append(f"Variance of random effect= {format_number(tuner.used, digits)}")
        elif tuner.rule.kind == "gamma":
            lines.append(
                f"Variance of random effect= {format_number(tuner.used, digits)}   "
                f"I-likelihood = {format_number(round(tuner.integrated, 1))}"
            )
    return lines


def iterations(fit: Any) -> str:
    """Say how long the search was."""
    return "Iterations: {} outer, {} Newton-Raphson".format(*fit.iter)


def search_lines(fit: Any, digits: int) -> str:
    """Say where the search ended."""
    thetas = [f"     {line}" for line in theta_lines(fit, digits)]
    df = " ".join(format_numbers(fit.df.round(1)))
    return "\n".join([iterations(fit), *thetas, f"Degrees of freedom for terms= {df}"])


def likelihood_ratio(loglik: Floats, df: float) -> pd.Series:
    """Test the fit against the null model, on its effective degrees of freedom."""
    statistic = 2 * (loglik[1] - loglik[0])
    p = special.chdtrc(df, max(statistic, 0)) if df >= _LEAST_DF else np.nan
    return pd.Series({"test": statistic, "df": df, "pvalue": p})


def format_ratio(test: pd.Series, *, cox: bool = True) -> str:
    """Write that test as a line."""
    df = round(test.df, 2 if cox else 1)
    text = f"Likelihood ratio test= {format_number(round(test.test, 2))}  on {format_number(df)} df"
    # As in R, a Cox model's printed p-value is that of the printed df.
    p = special.chdtrc(df, max(test.test, 0)) if cox else test.pvalue
    return text if np.isnan(test.pvalue) else f"{text}, p={format_p_value(p, 1)}"
