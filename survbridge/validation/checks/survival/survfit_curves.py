"""The quantities of any set of curves, from data or from a Cox model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from survbridge.survival.curves.curves import Curves
from survbridge.survival.curves.layout import as_matrix
from survbridge.survival.curves.result import SurvFit
from survbridge.validation.check import MOST_CURVES, Curve, Overlay, Quantity, Unchecked, Values
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, Tolerance

PROBS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
_COUNTS = ("time", "n_risk", "n_event", "n_censor", "n_enter")
_ESTIMATES = ("surv", "pstate", "std_err", "lower", "upper", "cumhaz", "std_chaz")


def summary_times(fit: Curves) -> list[float]:
    """Choose times to summarise at: the origin, some on steps, one between, one after the end."""
    distinct = np.unique(fit.time if len(fit.time) else [fit._origin])
    on_steps = distinct[np.linspace(0, len(distinct) - 1, 5).astype(int)[:-1]]
    between = (distinct[len(distinct) // 2] + distinct[-1]) / 2
    return np.unique([fit._origin, *on_steps, between, distinct[-1] + 1]).tolist()


def curve_options(fit: Curves) -> dict[str, Any]:
    """Return the arguments of ``reference_survfit`` that repeat our summary and our indexing."""
    picked = zip(("strata", "columns"), fit._picked, strict=True)
    options = {name: [k + 1 for k in places] for name, places in picked if places is not None}
    return {"times": summary_times(fit), **options}


def curve_quantities(fit: Curves, tolerance: Tolerance, release: Release) -> list[Quantity]:
    """List the components, summaries and quantiles, in the form that ``release`` has."""
    times, from_t0 = summary_times(fit), release.has("restricted_mean_from_t0")
    summary, at_times = fit.summary(from_t0=from_t0), fit.summary(times, extend=True)
    restricted = fit.summary(rmean=times[-2], from_t0=from_t0)
    quantities = [
        Quantity("n", fit.n, EXACT),
        *quantities_of(fit, (*_COUNTS, *_ESTIMATES), "", tolerance),
        Quantity("strata", fit.strata, EXACT),
        Quantity("rows dropped", len(fit.na_action), EXACT),
        *quantities_of(summary, ("time", "n_event", "std_err"), "summary: ", tolerance),
        *quantities_of(at_times, (*_COUNTS[:-1], *_ESTIMATES), "at times: ", tolerance),
        Quantity("table", summary.table, tolerance),
        Quantity("table, restricted", restricted.table, tolerance),
    ]
    if release.has("summary_in_given_order") and isinstance(fit, SurvFit):
        backwards = fit.summary(times[::-1], extend=True, sort=False)
        names = ("time", "n_risk", "n_event", "surv")
        quantities += quantities_of(backwards, names, "in reverse: ", tolerance)
    if fit.std_err is not None:
        quantities.append(Quantity("logse", fit.logse, EXACT))
    if isinstance(fit, SurvFit):
        sources = {"quantile": "surv", "lower": "lower", "upper": "upper"}
        quantities += [
            Quantity(f"quantile: {name}", fit._quantiles(source, PROBS))
            for name, source in sources.items()
            if getattr(fit, source) is not None
        ]
    return quantities


def quantities_of(
    curves: Any, names: Sequence[str], prefix: str, tolerance: Tolerance
) -> list[Quantity]:
    """List those of the named components that a fit or a summary has."""
    return [
        # An error of 0 is a sum that cancels, on the scale of a probability.
        Quantity(prefix + name.replace("_", "."), value, tolerance, 1e-6 * name.startswith("std_"))
        for name in names
        if (value := getattr(curves, name, None)) is not None
    ]


def curve_overlays(fit: Curves, values: Values) -> list[Overlay]:
    """Lay R's first few curves over ours."""
    name = fit._estimate_name
    if isinstance(values.get(name), Unchecked | None):
        return []
    time, strata = np.asarray(values["time"]), values["strata"]
    ends = np.cumsum([0, len(time)] if strata is None else [0, *np.asarray(strata, dtype=int)])
    ours, theirs = as_matrix(fit._estimate), as_matrix(np.asarray(values[name]))
    if len(ends) != len(fit.n) + 1 or ours.shape[1] != theirs.shape[1]:
        return []
    curves = []
    places = list(zip(fit._curve_labels(), fit._each_curve(), strict=True))
    for label, (stratum, rows, column) in places[:MOST_CURVES]:
        start, span = fit._initial()[stratum, column], slice(ends[stratum], ends[stratum + 1])
        own, other = (
            (np.append(fit._origin, x), np.append(start, y))
            for x, y in ((fit.time[rows], ours[rows, column]), (time[span], theirs[span, column]))
        )
        curves.append(Curve(label or "all", own, other))
    label = "Survival" if name == "surv" else "Probability in state"
    return [Overlay(label, "Time", label, curves, steps=True)]
