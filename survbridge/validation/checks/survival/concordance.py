"""What to compare for ``concordance``."""

from __future__ import annotations

import numpy as np

from survbridge.survival.concordance import Concordance
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks.survival.coxph import excused, unless_unfinished
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT

_FAULTS = dict.fromkeys(
    ["concordance", "count", "count: tied.y", "var", "cvar"],
    "R's time weights and cvar go wrong where a weight is zero. Without those rows, R agrees.",
) | {"influence": "R miscounts the ties of a row of weight 0. As it tends to 0, R agrees."}
_DETOURS = {
    "sum_strata": "R stops if it is not to keep so few strata, so it kept them and added them up.",
    "by_predictor": "R stops on these predictors together, so it took them one at a time.",
    "ranks_by_stratum": "R stops on ranks with strata, so it was asked for them separately.",
}
_FEW_STRATA = 10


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
    if (
        fit._counting
        and "ymax" in fit.call.arguments
        and release.has("concordance_ties_beyond_ymax")
    ):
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
    if (
        fit._counting
        and "timewt" in fit.call.arguments
        and release.has("concordance_timewt_crashes")
    ):
        refusal = "This release of survival crashes on time weights for (start, stop] data."
    detours = _detours(fit, release)
    return Check(
        "concordance",
        unless_unfinished(excused(quantities, _FAULTS), fit._finished),
        notes=[*notes, *(_DETOURS[name] for name in detours)],
        options={**fit._inputs, **dict.fromkeys(detours, True)},
        includes=["coxph"],
        refusal=refusal,
    )


def _detours(fit: Concordance, release: Release) -> list[str]:
    """Name the ways round calls on which this release of R stops."""
    keep = fit.call.arguments.get("keepstrata", _FEW_STRATA)
    stops = fit._strata > 1 and release.has("concordance_strata_stop")
    kept = keep is True or fit._strata <= keep
    few = stops and fit._strata <= _FEW_STRATA
    ranks = stops and fit.ranks is not None
    several = np.size(fit.concordance) > 1 and "formula" in fit.call.arguments
    needed = {
        "sum_strata": few and not kept,
        "by_predictor": several
        and (few or ranks or (stops and kept) or not release.has("concordance_several")),
        "ranks_by_stratum": ranks,
    }
    return [name for name, applies in needed.items() if applies]
