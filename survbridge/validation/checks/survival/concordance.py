"""What to compare for ``concordance``."""

from __future__ import annotations

import numpy as np

from survbridge.survival.concordance import Concordance
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks.survival.coxph import excused
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT

_FAULTS = dict.fromkeys(
    ["concordance", "count", "count: tied.y", "var", "cvar"],
    "R's time weights and cvar go wrong where a weight is zero. Without those rows, R agrees.",
) | {"influence": "R miscounts the ties of a row of weight 0. As it tends to 0, R agrees."}


def check(fit: Concordance, release: Release) -> Check:
    """Compare every component."""
    counts, notes = np.atleast_2d(fit.count), []
    quantities = [
        Quantity("n", fit.n, EXACT),
        Quantity("concordance", np.asarray(fit.concordance)),
        Quantity("count", np.delete(counts, 3, axis=1)),
        Quantity("var", fit.var, scale=1e-12),
        Quantity("cvar", fit.cvar, scale=1e-6),
    ]
    if fit._counting and "ymax" in fit.call.arguments:
        notes.append("tied.y is left out: for (start, stop] data R counts it beyond ymax too.")
    else:
        quantities.append(Quantity("count: tied.y", counts[:, 3]))
    if fit.dfbeta is not None:
        quantities.append(Quantity("dfbeta", np.asarray(fit.dfbeta), scale=1e-6))
    if fit.influence is not None:
        quantities.append(Quantity("influence", np.asarray(fit.influence)))
    if fit.ranks is not None:
        columns = fit.ranks[["time", "rank", "timewt", "casewt"]].to_numpy().T
        ranks = np.column_stack([column[np.lexsort([column, columns[0]])] for column in columns])
        quantities.append(Quantity("ranks", ranks, scale=[0, 1, 0, 0]))
    refusal = None
    if None in (fit.call.table, *fit._inputs.values()):
        refusal = "The fits have different columns of one name. Validate them one at a time."
    return Check(
        "concordance",
        excused(quantities, _FAULTS),
        notes=notes,
        options=fit._inputs,
        includes=["coxph"],
        refusal=refusal,
    )
