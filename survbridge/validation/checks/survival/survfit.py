"""What to compare for ``survfit``."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.survival.curves.competing_risks import SurvFitMS
from survbridge.survival.curves.curves import Curves
from survbridge.validation.check import Check, Quantity, Values
from survbridge.validation.checks.survival.survfit_curves import (
    curve_options,
    curve_overlays,
    curve_quantities,
)
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.tolerances import CLOSED_FORM, EXACT, ITERATIVE


def check(fit: Curves) -> Check:
    """Compare the components, two summaries, the tables and the quantiles."""
    if type(fit).__module__.startswith("survbridge.survival.cox"):
        return importlib.import_module(f"{__package__}.cox_survfit").check(fit)
    turnbull = fit.type == "interval"
    quantities = curve_quantities(fit, ITERATIVE if turnbull else CLOSED_FORM)
    if isinstance(fit, SurvFitMS):
        quantities.append(Quantity("states", np.array(fit.states), EXACT))
        if fit.transitions is not None:
            quantities.append(Quantity("transitions", fit.transitions, EXACT))
    return Check(
        "survfit",
        [replace(q, explain=functools.partial(_once_mended, q)) for q in quantities],
        options=curve_options(fit),
        overlays=functools.partial(curve_overlays, fit),
    )


def _once_mended(quantity: Quantity, values: Values, _: Values | None) -> str | None:
    """Explain a difference by a known fault of R's, if R agrees once that is mended."""
    name = f"mended: {quantity.name}"
    if name in values and compare(quantity, values[name]).verdict == AGREES:
        return f"{' '.join(values['faults'])} With that mended in R, it agrees."
    return None
