"""What to compare for ``concordance``."""

from __future__ import annotations

import numpy as np

from survbridge.results.call import Invocation
from survbridge.survival.concordance import Concordance
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks.survival.coxph import excused, unfinished_notes, unless_unfinished
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT

_FAULTS = dict.fromkeys(
    ["concordance", "count", "count: tied.y", "var", "cvar"],
    "R's time weights and cvar go wrong where a weight is zero. Without those rows, R agrees.",
) | {"influence": "R miscounts the ties of a row of weight 0. As it tends to 0, R agrees."}
_DETOURS = {
    "sum_strata": "R stops here unless it keeps the strata, so it kept them and added them up.",
    "by_predictor": "R stops on these predictors or fits together, so it took them one at a time.",
    "ranks_by_stratum": "R stops on ranks with strata, so it was asked for them separately.",
}
_MERGED = (
    "With over 10 strata that it is not to keep, R moves their times apart, which spoils ymin, "
    "ymax and timewt. With keepstrata = TRUE, and without any row of weight 0, it agrees."
)
_FEW_STRATA = 10


def check(fit: Concordance, release: Release) -> Check:
    """Compare every component."""
    counts, notes = np.atleast_2d(fit.count), unfinished_notes(fit._finished)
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
    detours, faults = _detours(fit, release), _FAULTS
    if "merged" in detours:
        faults = dict.fromkeys([*_FAULTS, "dfbeta"], _MERGED)
    return Check(
        "concordance",
        unless_unfinished(excused(quantities, faults), fit._finished),
        notes=[*notes, *(_DETOURS[name] for name in detours if name in _DETOURS)],
        options={**fit._inputs, **dict.fromkeys(detours, True)},
        includes=["coxph"],
        refusal=refusal,
    )


def _detours(fit: Concordance, release: Release) -> list[str]:
    """Name the ways round calls on which this release of R stops or goes wrong."""
    arguments = fit.call.arguments
    keep, timewt = arguments.get("keepstrata", _FEW_STRATA), arguments.get("timewt", "n")
    stops = fit._strata > 1 and release.has("concordance_strata_stop")
    dropped = keep is not True and fit._strata > max(keep, 1)
    # R takes many strata that it is not to keep as one, with (start, stop] times that part them.
    as_one = dropped and fit._strata > _FEW_STRATA and timewt in ("n", "I")
    merged = as_one and bool(arguments.keys() & {"timewt", "ymin", "ymax"})
    crashes = as_one and timewt == "I" and release.has("concordance_timewt_crashes")
    several = "formula" in arguments and np.size(fit.concordance) > 1
    kinds = {value.function for value in arguments.values() if isinstance(value, Invocation)}
    ranks = fit.ranks is not None
    needed = {
        "sum_strata": crashes or (stops and dropped and not as_one),
        "merged": merged and not crashes,
        "by_predictor": len(kinds) > 1
        or (several and (stops or ranks or not release.has("concordance_several"))),
        "ranks_by_stratum": ranks and stops,
    }
    return [name for name, applies in needed.items() if applies]
