"""What to compare for ``pmrl``."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import SurvbridgeWarning
from survbridge.frame.table import Table
from survbridge.reliability.residual_life import TYPES, ProportionalMRL
from survbridge.validation.check import Check, Curve, Overlay, Quantity, Unchecked, Values
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, FINITE_DIFFERENCES, ITERATIVE

_SHARES = np.array([0.01, 0.1, 0.5, 1])  # of a unit's time, as in pmrl.R


def check(fit: ProportionalMRL, release: Release) -> Check:
    """Compare every component, and predictions for the longest- and the shortest-lived unit."""
    quantities = [
        Quantity("n", fit.n, EXACT),
        Quantity("nevent", fit.nevent, EXACT),
        Quantity("converged", fit.converged, EXACT),
    ]
    if np.isfinite(fit.loglik):
        quantities.append(Quantity("loglik", fit.loglik, ITERATIVE, scale=1))
    if not fit.converged:
        note = "There is no estimate to compare; R checks that it finds no interior maximum either."
        explain = functools.partial(_higher_limit, fit)
        quantities[2:] = [replace(quantity, explain=explain) for quantity in quantities[2:]]
        return Check("pmrl", quantities, notes=[note])
    errors = np.sqrt(fit.var.diagonal())
    own, baseline = np.split(errors, [len(fit.coefficients)])
    quantities += [
        Quantity("coefficients", fit.coefficients, ITERATIVE, scale=own),
        Quantity("baseline", fit.baseline, ITERATIVE, scale=baseline),
        Quantity("var", fit.var, FINITE_DIFFERENCES, scale=np.outer(errors, errors)),
    ]
    time = fit._frame.response("pmrl", ["right"]).time
    rows = int(np.argmax(time)), int(np.argmin(time))
    for kind in TYPES:
        table = pd.concat([_predict(fit, row, time[row] * _SHARES, kind) for row in rows])
        with np.errstate(divide="ignore"):  # the limits are made on a logarithmic scale
            limits = np.log(table[["conf_low", "conf_high"]].to_numpy())
        quantities += [
            Quantity(kind, table.estimate.to_numpy(), ITERATIVE),
            Quantity(f"{kind} log limits", limits, FINITE_DIFFERENCES, scale=1),
        ]

    def overlays(values: Values) -> Sequence[Overlay]:
        if ".curve" not in values:
            return []
        grid = np.linspace(0, time.max(), len(values[".curve"]))
        ours = _predict(fit, rows[0], grid, "reliability").estimate.to_numpy()
        curve = Curve("Fitted", (grid, ours), (grid, values[".curve"]))
        return [Overlay("At the stress of the longest life", "Time", "Reliability", [curve])]

    return Check("pmrl", quantities, options={"estimate": True}, overlays=overlays)


def _higher_limit(fit: ProportionalMRL, values: Values, _: Values | None) -> Unchecked | None:
    theirs = values["loglik"]
    if isinstance(theirs, Unchecked) or not fit.loglik > theirs[0]:
        return None
    return Unchecked("R's searches stop at a lower likelihood than the limit that ours reaches.")


def _predict(fit: ProportionalMRL, row: int, times: Floats, kind: str) -> pd.DataFrame:
    frame = fit._frame
    place = np.array([row if frame.kept is None else frame.kept[row]])
    columns = {name: column[place] for name, column in frame.table.columns.items()}
    with warnings.catch_warnings(action="ignore", category=SurvbridgeWarning):
        return fit.predict(Table(columns, pd.RangeIndex(1)), times, kind)
