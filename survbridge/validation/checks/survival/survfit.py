"""What to compare for ``survfit``."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from survbridge.survival.cox.curves import CoxCurves
from survbridge.survival.curves.competing_risks import SurvFitMS
from survbridge.survival.curves.curves import Curves
from survbridge.validation.check import Check, Quantity, Values
from survbridge.validation.checks.survival import cox_survfit
from survbridge.validation.checks.survival.survfit_baseline import (
    has_baseline,
    kaplan_meier_baseline,
)
from survbridge.validation.checks.survival.survfit_curves import (
    curve_options,
    curve_overlays,
    curve_quantities,
)
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import CLOSED_FORM, EXACT, ITERATIVE

_MOST_CELLS = 500_000
_TOO_LARGE = (
    "R's Turnbull iteration would take many minutes on these data. "
    "Validate a sample of the rows, or use icfit()."
)


def check(fit: Curves, release: Release) -> Check:
    """Compare the components, two summaries, the tables and the quantiles."""
    if isinstance(fit, CoxCurves):
        return cox_survfit.check(fit, release)
    turnbull = fit.type == "interval"
    quantities = curve_quantities(fit, ITERATIVE if turnbull else CLOSED_FORM, release)
    if isinstance(fit, SurvFitMS):
        quantities.append(Quantity("states", np.array(fit.states), EXACT))
        if fit.transitions is not None:
            quantities.append(Quantity("transitions", fit.transitions, EXACT))
    return Check(
        "survfit_formula",
        [replace(q, explain=functools.partial(_once_mended, q)) for q in quantities],
        includes=["survfit", "survfit_turnbull"],
        options=curve_options(fit),
        baseline=functools.partial(kaplan_meier_baseline, fit) if has_baseline(fit) else None,
        refusal=_TOO_LARGE if turnbull and _table_size(fit) > _MOST_CELLS else None,
        overlays=functools.partial(curve_overlays, fit),
    )


def _table_size(fit: Curves) -> int:
    return sum(
        int(n) * (rows.stop - rows.start) for n, rows in zip(fit.n, fit._spans(), strict=True)
    )


def _once_mended(quantity: Quantity, values: Values, _: Values | None) -> str | None:
    """Explain a difference by a known fault of R's, if R agrees once that is mended."""
    name = f"mended: {quantity.name}"
    if name in values and compare(quantity, values[name]).verdict == AGREES:
        return f"{' '.join(values[f'fault: {quantity.name}'])} With that mended in R, it agrees."
    return None
