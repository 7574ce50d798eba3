"""Likelihood-ratio tests between Cox models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError
from survbridge.rsyntax.deparse import deparse
from survbridge.survival.cox.search import estimate
from survbridge.survival.cox.state import CoxState
from survbridge.survival.regression.anova import Anova, check_comparable, likelihood_ratios
from survbridge.survival.regression.fitting import warn_not_converged


def by_term(fit: CoxState, steps: Mapping[str, tuple[float, Any]], tested: bool) -> Anova:
    """Test the terms in turn, from the log-likelihood and the df of the model up to each."""
    response = fit._frame.terms.response
    heading = f"response is {response}\nTerms added sequentially (first to last)\n"
    return _tests(steps, heading, tested)


def between(fits: Sequence[CoxState], tested: bool) -> Anova:
    """Compare each fit with the one before."""
    check_testable(fits)
    _check_same_risk_sets(fits)
    steps, lines = {}, [f"response is  {fits[0]._frame.terms.response}"]
    for place, fit in enumerate(fits, 1):
        steps[str(place)] = fit._likelihood()[:2]
        lines.append(f" Model {place}: ~ {deparse(fit._frame.formula.values[-1])}")
    return _tests(steps, "\n".join(lines), tested)


def _tests(steps: Mapping[str, tuple[float, Any]], heading: str, tested: bool) -> Anova:
    values, dfs = map(list, zip(*steps.values(), strict=True))
    gain, added, p = likelihood_ratios(values, dfs)
    columns = {"loglik": values, "Chisq": np.abs(gain), "Df": np.abs(added)}
    table = pd.DataFrame(columns | ({"Pr(>|Chi|)": p} if tested else {}), index=list(steps))
    return Anova(table=table, heading=f"Analysis of Deviance Table\n Cox model: {heading}")


def check_testable(fits: Sequence[CoxState]) -> None:
    """Refuse fits whose likelihood ratios would mean nothing."""
    check_comparable(fits)
    if any(fit.naive_var is not None for fit in fits):
        raise InputError(
            "anova() needs independent rows, but a fit has a robust variance. Use its Wald test, "
            "or refit with robust=False."
        )


def _check_same_risk_sets(fits: Sequence[CoxState]) -> None:
    def risk_sets(fit: CoxState) -> np.ndarray:
        line = fit._timeline
        table = np.array([line.time, *line.sums(np.ones(len(line.y)))])
        return table[:, np.lexsort(table)]

    for place, fit in enumerate(fits[1:], 2):
        if fit.method != fits[0].method:
            raise InputError(f"anova() needs one method for ties, but models 1 and {place} differ.")
        if not np.array_equal(risk_sets(fit), risk_sets(fits[0])):
            raise InputError(
                f"Models 1 and {place} have different strata, so their partial likelihoods "
                "cannot be compared."
            )


def term_by_term(fit: CoxState) -> dict[str, tuple[float, int]]:
    """Return the log-likelihood and degrees of freedom of the first 0, 1, ... terms."""
    data, names = fit._design().data, fit.coefficients.index
    control = replace(fit._control, iter_max=max(fit._control.iter_max, 20))
    steps = []
    for width in [0, *(own[-1] + 1 for own in fit.assign.values())][:-1]:
        smaller = replace(data, x=data.x[:, :width])
        found = estimate(smaller, fit.method == "exact", np.zeros(width), control)
        if not found.converged and not found.infinite.any():
            warn_not_converged("anova", found.iterations, list(names[:width][found.moving]))
        steps.append((found.loglik[1], int(found.estimable.sum())))
    return dict(zip(["NULL", *fit.assign], [*steps, fit._likelihood()[:2]], strict=True))
