"""What to compare for ``survfit``."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.frame.model_frame import model_frame
from survbridge.frame.timefix import merge_near_ties
from survbridge.rsyntax.deparse import deparse
from survbridge.survival.curves.competing_risks import SurvFitMS
from survbridge.survival.curves.curves import Curves
from survbridge.survival.curves.limits import confidence_limits
from survbridge.survival.curves.survfit import curve_groups
from survbridge.validation.check import Check, Quantity, Values
from survbridge.validation.checks.survival.survfit_curves import (
    curve_options,
    curve_overlays,
    curve_quantities,
)
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.tolerances import CLOSED_FORM, EXACT, ITERATIVE

_MOST_CELLS = 500_000
_TOO_LARGE = (
    "R's Turnbull iteration would take many minutes on these data. "
    "Validate a sample of the rows, or use icfit()."
)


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
        "survfit_formula",
        [replace(q, explain=functools.partial(_once_mended, q)) for q in quantities],
        includes=["survfit", "survfit_turnbull"],
        options=curve_options(fit),
        baseline=functools.partial(_lifelines, fit) if _is_kaplan_meier(fit) else None,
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


def _is_kaplan_meier(fit: Curves) -> bool:
    arguments = fit.call.arguments
    product = arguments.get("stype", 1) == 1 and "kaplan-meier".startswith(
        arguments.get("type", "")
    )
    return product and fit.type in ("right", "counting")


def _lifelines(fit: Curves) -> list[tuple[Quantity, Any]]:
    """Compare the curve, and Greenwood's variance through the log-log limits that lifelines has."""
    from lifelines import KaplanMeierFitter

    level, tables, whole_weights = fit.conf_int or 0.95, [], True
    for rows, arguments in zip(fit._spans(), _lifelines_arguments(fit), strict=True):
        if not len(arguments["durations"]):
            tables.append(np.ones((rows.stop - rows.start, 3)))
            continue
        if "weights" in arguments and (arguments["weights"] % 1).any():
            # lifelines has no variance for such weights, and its curve goes wrong if rounding
            # leaves fewer at risk than have the event. On this grid their sums are exact.
            unit = np.spacing(2 * arguments["weights"].sum())
            arguments["weights"], whole_weights = (
                np.round(arguments["weights"] / unit) * unit,
                False,
            )
        fitter = KaplanMeierFitter(alpha=1 - level).fit(**arguments)
        curves = fitter.survival_function_.join(fitter.confidence_interval_)
        tables.append(curves.reindex(fit.time[rows], method="ffill", fill_value=1).to_numpy())
    surv, *theirs = np.concatenate(tables).T
    pairs = [(Quantity("surv", fit._estimate), surv)]
    if fit.std_err is not None and fit.logse and whole_weights:
        ours = confidence_limits(fit._estimate, fit.std_err, "log-log", level)
        defined = (fit._estimate > 0) & (fit._estimate < 1)
        for name, own, other in zip(("lower", "upper"), ours, theirs, strict=True):
            pairs.append((Quantity(f"{name}, log-log", np.asarray(own)[defined]), other[defined]))
    return pairs


def _lifelines_arguments(fit: Curves) -> Iterator[dict[str, Any]]:
    """Yield the rows of each curve. lifelines merges no times, and cannot take weights of 0."""
    arguments = fit.call.arguments
    names = [
        name for name in ("formula", "weights", "subset", "id", "cluster") if name in arguments
    ]
    frame = model_frame(
        data=fit.call.table, **{name: deparse(arguments[name], exact=True) for name in names}
    )
    response, groups, weights = (
        frame.response("survfit", [str(fit.type)]),
        curve_groups(frame),
        frame.weights(),
    )
    if arguments.get("timefix", True):
        response = merge_near_ties(response)
    kept = response.time >= (-np.inf if fit.start_time is None else fit.start_time)
    codes = np.zeros(len(frame), dtype=int) if groups is None else groups.codes
    present = np.unique(codes[kept])
    for code in present if fit._picked[0] is None else present[list(fit._picked[0])]:
        rows = kept & (codes == code) & (True if weights is None else weights > 0)
        parts = {"durations": response.time, "event_observed": response.status}
        optional = {"entry": response.start, "weights": weights}
        yield {name: part[rows] for name, part in (parts | optional).items() if part is not None}
