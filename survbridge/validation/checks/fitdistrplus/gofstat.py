"""What to compare for ``gofstat``."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.fitdistrplus.gofstat import GofStat, statistics
from survbridge.validation.check import Check, Quantity, Values
from survbridge.validation.checks.fitdistrplus import evidence
from survbridge.validation.checks.fitdistrplus.fitdist import INCLUDES, packages, refusal
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import CLOSED_FORM, EXACT, ITERATIVE

_NUMBERS = ("chisq", "chisqpvalue", "chisqtable", "ks", "cvm", "ad", "aic", "bic")
_EXACT = ("chisqbreaks", "chisqdf", "kstest", "cvmtest", "adtest")
_NO_CENSORED = "This release of gofstat() takes no censored fit, so the criteria are from R's fits."


def check(fit: GofStat, release: Release) -> Check:
    """Compare every component. R makes its own fits first."""
    searched = [part for part in fit._fits if evidence.is_searched(part)]
    tolerance = ITERATIVE if searched else CLOSED_FORM
    quantities = [Quantity(name, getattr(fit, name), tolerance) for name in _NUMBERS]
    quantities += [Quantity(name, getattr(fit, name), EXACT) for name in _EXACT]
    lacking = not release.has("gofstat_of_censored_fits")
    return Check(
        "gofstat",
        [
            replace(quantity, explain=functools.partial(_explain, fit, quantity))
            for quantity in quantities
            if quantity.value is not None or quantity.name == "chisq"
        ],
        packages(*fit._fits),
        objective=sum(map(evidence.objective, searched)) if searched else None,
        notes=[_NO_CENSORED] if fit._fits[0]._censored and lacking else [],
        refusal=refusal(*fit._fits),
        includes=(*INCLUDES, "fitdist"),
    )


def _explain(fit: GofStat, quantity: Quantity, values: Values, tight: Values | None) -> str | None:
    def matches(ours: Any, theirs: Any) -> bool:
        return compare(replace(quantity, value=ours), theirs).verdict == AGREES

    name, reference = quantity.name, tight or values
    theirs = reference.get(".log_scale", {}).get(name, reference[name])
    if matches(quantity.value, theirs) and not matches(quantity.value, reference[name]):
        return (
            "R takes 1 - F, which loses its digits far in the upper tail. From R's upper tail on "
            "the log scale, the same formula gives our value."
        )
    if tight is None:
        return None
    moved, reasons = [], []
    for part, first, again in zip(fit._fits, values[".fits"], tight[".fits"], strict=True):
        moved.append(evidence.moved_to(part, np.asarray(again["estimate"])))
        if not np.allclose(part.estimate, again["estimate"], rtol=ITERATIVE.size / 100, atol=0):
            if not (reason := evidence.better_estimate(part, first, again)):
                return None
            reasons.append(f"For the {part.distname} fit: {reason}")
    breaks = np.empty(0) if fit.chisqbreaks is None else fit.chisqbreaks
    at_ours, at_theirs = (
        statistics(fits, list(fit.aic.index), breaks, fit.discrete)[name]
        for fits in (fit._fits, moved)
    )
    proven = reasons and matches(at_ours, quantity.value) and matches(at_theirs, theirs)
    return " ".join(reasons) if proven else None
