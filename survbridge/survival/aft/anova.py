"""Likelihood-ratio tests for ``survreg`` fits."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survbridge.errors import ConvergenceWarning, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.terms import Term
from survbridge.results.printing import format_number
from survbridge.rsyntax.deparse import deparse
from survbridge.survival.aft.fitting import Control
from survbridge.survival.aft.state import SurvRegState
from survbridge.survival.regression.anova import Anova, check_comparable, likelihood_ratios


def by_term(fit: SurvRegState, tested: bool) -> Anova:
    """Add the terms first to last. Every model is fitted to the rows of the whole one."""
    terms = _terms(fit._frame)
    labels = ["NULL", *map(":".join, terms)]
    smaller = [_refit(fit, terms[:count], labels[count]) for count in range(len(terms))]
    values, dfs = zip(*smaller, fit._likelihood()[:2], strict=True)
    table = _table(values, dfs, fit.nobs(), tested).set_axis(labels)
    fixed = fit._model.fixed_scale
    heading = (
        f"Analysis of Deviance Table\n\n{fit._model.distribution.name} distribution\n\n"
        f"Response: {fit._frame.terms.response}\n\n"
        f"{f'Scale fixed at {format_number(fixed)}' if fixed else 'Scale estimated'}\n\n"
        "Terms added sequentially (first to last)"
    )
    return Anova(table=table, heading=heading)


def between(fits: Sequence[SurvRegState], tested: bool) -> Anova:
    """Compare each fit with the one before."""
    check_comparable(fits)
    values, dfs, _ = zip(*(fit._likelihood() for fit in fits), strict=True)
    table = _table(values, dfs, fits[0].nobs(), tested)
    labels = [[":".join(term) for term in _terms(fit._frame)] for fit in fits]
    table["Terms"] = [deparse(fit._frame.formula.values[-1]) for fit in fits]
    table["Test"] = ["", *itertools.starmap(_change, itertools.pairwise(labels))]
    order = ["Terms", "Resid. Df", "-2*LL", "Test", "Df", "Deviance", *["Pr(>Chi)"] * tested]
    numbers = [str(place) for place in range(1, len(fits) + 1)]
    return Anova(table=table[order].set_axis(numbers), heading="Analysis of Deviance Table")


def _change(before: Sequence[str], after: Sequence[str]) -> str:
    added = [f"+{label}" for label in after if label not in before]
    return "".join(added + [f"-{label}" for label in before if label not in after]) or "="


def _table(values: Sequence[float], dfs: Sequence[int], rows: int, tested: bool) -> pd.DataFrame:
    gain, added, p = likelihood_ratios(values, dfs)
    columns = {"Df": added, "Deviance": gain, "Resid. Df": rows - np.array(dfs)}
    table = pd.DataFrame({**columns, "-2*LL": -2 * np.array(values)})
    return table.assign(**{"Pr(>Chi)": p}) if tested else table


def _terms(frame: ModelFrame) -> list[Term]:
    clusters = frame.terms.calling("cluster")
    return [term for term in frame.terms.terms if term[0] not in clusters]


def _refit(fit: SurvRegState, terms: Sequence[Term], label: str) -> tuple[float, int]:
    """Return the log-likelihood and the df of the model with only some of the terms."""
    whole = fit._frame.terms
    absent = set(whole.calling("strata")).difference(*terms)
    variables = {name: node for name, node in whole.variables.items() if name not in absent}
    frame = replace(fit._frame, terms=replace(whole, terms=tuple(terms), variables=variables))
    control = fit._model.control
    model = replace(
        fit._model, control=replace(control, iter_max=max(control.iter_max, Control.iter_max))
    )
    found, df = fit._refit(model, frame)
    if not found.levelled or found.receded:
        warn(f"In anova(), the model up to {label!r} did not converge.", ConvergenceWarning)
    return found.log_likelihood, df
