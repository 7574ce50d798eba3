"""What to compare for ``cox_zph``."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.survival.cox.cox_zph import CoxZPH
from survbridge.survival.risk_sets import run_starts
from survbridge.validation.check import (
    MOST_CURVES,
    Check,
    Curve,
    Overlay,
    Quantity,
    Unchecked,
    Values,
)
from survbridge.validation.checks.survival.coxph import (
    by_column,
    excused,
    unfinished_notes,
    unless_unfinished,
    variance_scale,
)
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, ITERATIVE

_FAULTS = {
    **dict.fromkeys(
        ["time", "x", "y", "var", "smooth"],
        "A stratum of one row makes R scale the residuals wrongly. Without such rows, R agrees.",
    ),
    **dict.fromkeys(
        ["chisq", "p"],
        "R's singledf test changes with a factor's reference level. The score test computed from "
        "R's coxph.detail() agrees.",
    ),
}


def check(fit: CoxZPH, release: Release) -> Check:
    """Compare the tests, the scaled residuals and the curves of the plot."""
    errors = np.sqrt(np.abs(fit.var.diagonal()))
    quantities = [
        Quantity("chisq", fit.table["chisq"], ITERATIVE, scale=1),
        Quantity("df", fit.table["df"], EXACT),
        Quantity("p", fit.table["p"], ITERATIVE),
        Quantity("time", fit.time),
        Quantity("x", fit.x),
        by_column("y", _sorted_within_ties(fit), errors),
        Quantity("var", fit.var, ITERATIVE, scale=variance_scale(fit.var)),
    ]
    overlays = None
    try:
        curves = np.column_stack([fit._smooth(k)[1] for k in range(len(fit.var))])
    except InputError:
        pass  # too few event times for a curve
    else:
        quantities.append(replace(by_column("y", fit.y, errors), name="smooth", value=curves))
        overlays = functools.partial(_overlays, fit, curves)
    call = fit.call.changed(**{"global": fit.call.arguments.get("global_"), "global_": None})
    custom = callable(fit.call.arguments.get("transform"))
    return Check(
        "cox_zph",
        unless_unfinished(excused(quantities, _FAULTS), fit._model._finished),
        call=replace(call, function="cox.zph").in_r(),
        options={} if fit._picked is None else {"terms": [k + 1 for k in fit._picked]},
        objective=fit._model.logLik(),
        overlays=overlays,
        includes=["coxph"],
        notes=unfinished_notes(fit._model._finished),
        refusal="The transform is a Python function, which R cannot call." if custom else None,
    )


def _sorted_within_ties(fit: CoxZPH) -> Floats:
    starts = run_starts(fit.time) | (False if fit.strata is None else run_starts(fit.strata))
    return np.column_stack([y[np.lexsort([y, starts.cumsum()])] for y in fit.y.to_numpy().T])


def _overlays(fit: CoxZPH, curves: Floats, values: Values) -> list[Overlay]:
    theirs = values["smooth"]
    if isinstance(theirs, Unchecked) or np.shape(theirs) != curves.shape:
        return []
    grid, other = (np.linspace(x.min(), x.max(), len(curves)) for x in (fit.x, values["x"]))
    return [
        Overlay(
            f"Beta(t) for {name}",
            f"Time ({fit.transform} scale)",
            "Coefficient",
            [Curve(name, (grid, curves[:, k]), (other, theirs[:, k]))],
        )
        for k, name in enumerate(fit.y.columns[:MOST_CURVES])
    ]
