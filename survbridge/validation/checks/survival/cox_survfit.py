"""What to compare for ``survfit`` on a Cox model."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from survbridge.frame.table import Table
from survbridge.survival.cox.curves import CoxCurves
from survbridge.validation.check import Check, Quantity, Values
from survbridge.validation.checks.survival.coxph import (
    agrees_once_mended,
    unfinished_notes,
    unless_unfinished,
)
from survbridge.validation.checks.survival.survfit_curves import (
    curve_options,
    curve_overlays,
    curve_quantities,
)
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import ITERATIVE

# By the names under which cox_survfit.R reports those that it met.
_FAULTS = {
    "path": "Along a path, R's errors treat the covariates of each row as if they had held from "
    "the first time.",
    "underflow": "R raises the curve at the fit's means to a power, and that curve has underflowed "
    "or lost its digits.",
    "all fail": "Where everyone at risk has an event, R's product-limit curve stops short of 0.",
    "no limits": "R gives no limits where the standard error is 0.",
    "first row": "With strata, R's summary at given times keeps only the first row of newdata.",
}


def check(fit: CoxCurves, release: Release) -> Check:
    """Compare what is compared for any curves."""
    shown, fit = fit, _with_times_of(release, fit)
    quantities, options = curve_quantities(fit, ITERATIVE, release), curve_options(fit)
    subjects = fit._subjects
    if subjects.table is not None:
        options |= {"newdata": subjects.table, "labels": Table.of({"name": subjects.row_names})}
    if subjects.paths.start is not None and len(fit.time):
        gaps = np.subtract.outer(options["times"], fit.time)
        options["gaps"] = gaps[np.arange(len(gaps)), np.abs(gaps).argmin(axis=1)].tolist()
    quantities = [replace(q, explain=functools.partial(_explain, q)) for q in quantities]
    finished = fit._model._finished
    moved = "This release of survival starts a path at another time, so ours were moved to match."
    return Check(
        "cox_survfit",
        unless_unfinished(quantities, finished),
        call=fit.call.changed(use_index=None, path_origin=None).in_r(),
        options=options,
        objective=fit._model.logLik(),
        overlays=functools.partial(curve_overlays, fit),
        includes=["coxph", "survfit"],
        notes=[moved] * (not np.array_equal(fit.time, shown.time)) + unfinished_notes(finished),
    )


def _with_times_of(release: Release, fit: CoxCurves) -> CoxCurves:
    """Measure the times of each path from where this release of R does."""
    starts, picked = fit._subjects.paths.origins(), fit._picked[0]
    direction = release.has("cox_path_from_start") - ("path_origin" in fit.call.arguments)
    if starts is None or not direction:
        return fit
    sizes = [rows.stop - rows.start for rows in fit._spans()]
    starts = starts if picked is None else starts[list(picked)]
    return replace(fit, time=fit.time + direction * np.repeat(starts, sizes))


def _explain(quantity: Quantity, *replies: Values | None) -> str | None:
    for values in replies:
        if values is not None and len(values[".faults"]) and agrees_once_mended(quantity, values):
            found = " ".join(_FAULTS[name] for name in values[".faults"])
            return f"{found} With that mended in R, it agrees."
    return None
