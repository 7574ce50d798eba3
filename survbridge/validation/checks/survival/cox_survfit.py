"""What to compare for ``survfit`` on a Cox model."""

from __future__ import annotations

import functools

from survbridge.frame.table import Table
from survbridge.survival.cox.curves import CoxCurves, row_names
from survbridge.validation.check import Check
from survbridge.validation.checks.survival.coxph import excused
from survbridge.validation.checks.survival.survfit_curves import (
    curve_options,
    curve_overlays,
    curve_quantities,
)
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import ITERATIVE


def check(fit: CoxCurves, release: Release) -> Check:
    """Compare what is compared for any curves."""
    quantities, options = curve_quantities(fit, ITERATIVE), curve_options(fit)
    if fit._newdata is not None:
        options |= {"newdata": fit._newdata, "labels": Table.of({"name": row_names(fit._newdata)})}
    return Check(
        "cox_survfit",
        excused(quantities, {quantity.name: _faults(fit) for quantity in quantities}),
        options=options,
        objective=fit._model.logLik(),
        overlays=functools.partial(curve_overlays, fit),
        includes=["coxph", "survfit"],
    )


def _faults(fit: CoxCurves) -> str:
    """Name the known faults of R's that bear on these curves, which cox_survfit.R mends."""
    arguments = fit.call.arguments
    faults = {
        "Along a path, R's errors treat the covariates of each row as if they had held from the "
        "first time.": "id" in arguments,
        "Where everyone at risk has an event, R's product-limit curve stops short of 0.": (
            arguments.get("stype") == 1 or arguments.get("type", "").startswith("k")
        ),
        "With strata, R's summary at given times keeps only the first row of newdata.": (
            fit.strata is not None and bool(fit._columns)
        ),
    }
    found = " ".join(text for text, applies in faults.items() if applies)
    return f"{found} With that mended in R, it agrees."
