"""What to compare for ``survfit``."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.frame.values import Factor
from survbridge.survival.cox.curves import CoxCurves
from survbridge.survival.curves.competing_risks import SurvFitMS
from survbridge.survival.curves.curves import Curves
from survbridge.survival.curves.forms import Form
from survbridge.survival.curves.relaying import relaid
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
    quantities_of,
    summary_times,
)
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import CLOSED_FORM, EXACT, ITERATIVE

# Arguments that R lacks, or that change no number.
_NOT_FOR_R = ("layout", "variance", "replicates", "seed", "model")
_OTHER_LAYOUT = (
    "This release of survival lists other times and counts than the fit's layout does. The fit's "
    "estimates were compared in R's layout."
)
_MOST_CELLS = 500_000
_TOO_LARGE = (
    "R's Turnbull iteration would take many minutes on these data. "
    "Validate a sample of the rows, or use icfit()."
)


def check(fit: Curves, release: Release) -> Check:
    """Compare the components, two summaries, the tables and the quantiles."""
    if isinstance(fit, CoxCurves):
        return cox_survfit.check(fit, release)
    turnbull, newer = fit.type == "interval", release.has("curves_by_subject")
    form = replace(fit._form, newer=True) if newer else Form()
    shown = _in_form(fit, form)
    if isinstance(shown, SurvFitMS) and not newer:
        shown = replace(shown, std_chaz=None)
    quantities = curve_quantities(shown, ITERATIVE if turnbull else CLOSED_FORM, release)
    if isinstance(shown, SurvFitMS):
        quantities.append(Quantity("states", np.array(shown.states), EXACT))
        if shown.transitions is not None:
            table = shown.transitions
            if release.has("transitions_name_censoring"):
                table = table.rename(columns={"(censored)": f"({_censoring_in_r(shown)})"})
            quantities.append(Quantity("transitions", table, EXACT))
    if newer:
        quantities += _newer_quantities(shown, release)
    options = curve_options(shown)
    if turnbull:
        options["variance"] = fit.call.arguments.get("variance", "information")
    unused = [*_NOT_FOR_R, *(name for name in ("entry", "time0") if not getattr(form, name))]
    return Check(
        "survfit_formula",
        [replace(q, explain=functools.partial(_once_mended, q)) for q in quantities],
        includes=["survfit", "survfit_turnbull", "survfit_competing"],
        call=fit.call.changed(**dict.fromkeys(unused)).in_r(),
        options=options,
        baseline=functools.partial(kaplan_meier_baseline, fit) if has_baseline(fit) else None,
        refusal=_TOO_LARGE if turnbull and _table_size(fit) > _MOST_CELLS else None,
        overlays=functools.partial(curve_overlays, shown),
        notes=[_OTHER_LAYOUT] * (shown._form != fit._form),
    )


def _censoring_in_r(fit: SurvFitMS) -> str | None:
    """R is given a bare ``Surv`` as a column ``status``, whose first level we have named."""
    status = fit.call.table.columns.get("status")
    bare = isinstance(status, Factor) and status.levels[1:] == fit.states[1:]
    return status.levels[0] if bare else fit.censoring_level


def _in_form(fit: Curves, form: Form) -> Curves:
    """Lay the fit out as R will, with the fit's own counts wherever they mean the same in both."""
    shown = relaid(fit, form)
    if shown is fit:
        return fit
    names: tuple[str, ...] = ("n_risk", "n_event", "n_censor")
    if isinstance(fit, SurvFitMS):
        names = names[:2] if fit._sets[0].rows.weights is None else ()
    counts: dict[str, Any] = {name: getattr(shown, name).copy() for name in names}
    for own, other in zip(fit._spans(), shown._spans(), strict=True):
        _, source, target = np.intersect1d(fit.time[own], shown.time[other], return_indices=True)
        for name, values in counts.items():
            values[other][target] = getattr(fit, name)[own][source]
    return replace(shown, **counts)


def _newer_quantities(fit: Curves, release: Release) -> list[Quantity]:
    found = quantities_of(fit, ("n_id", "n_transition", "std_auc"), "", CLOSED_FORM)
    # R keeps no counts of rows if every weight that is left is 1.
    weighted = any(np.any(sets.rows.weights != 1) for sets in fit._sets)
    if fit.counts is not None and weighted and fit._picked == (None, None):
        found.append(Quantity("counts", fit.counts.to_numpy(), EXACT))
    if isinstance(fit, SurvFitMS):
        found.append(Quantity("t0", fit.t0))
    if not release.has("summary_miscounts_entries"):
        summary = fit.summary(summary_times(fit), extend=True, rmean="none")
        found += quantities_of(summary, ("n_enter", "n_transition"), "at times: ", CLOSED_FORM)
    return found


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
