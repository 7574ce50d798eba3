"""Says which rows a result rests on: how many, their events, and the subgroup that they make up."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survbridge.errors import SurvbridgeError
from survbridge.reporting.verdict import counted
from survbridge.results.base import Fit
from survbridge.validation.program import Planned

# More columns with one value may be the records of a single subject.
_MOST_COLUMNS, _LONGEST = 4, 40


def name_subgroups(steps: Sequence[Planned]) -> None:
    """Name each fit's data by those of its constant columns that are otherwise in another fit's."""
    seen: dict[str, set[str | None]] = {}
    for planned in steps:
        for name, value in planned.step.constants.items():
            seen.setdefault(name, set()).add(value)
    for planned in steps:
        own: Mapping[str, str | None] = planned.step.constants
        parts = [f"{k} = {v[:_LONGEST]}" for k, v in own.items() if v and len(seen[k]) > 1]
        planned.subgroup = ", ".join(parts) * (len(parts) <= _MOST_COLUMNS)


def sample_of(planned: Planned) -> str:
    """Describe the rows of the fits that a step comes from."""
    fits = [p for p in planned.lineage if isinstance(p.step.value, Fit) and p.table is not None]
    first = [fit for fit in fits if not any(other in fits for other in fit.lineage[1:])]
    return " / ".join(dict.fromkeys(map(_described, first)))


def _described(planned: Planned) -> str:
    fit, given = planned.step.value, len(planned.table or ())
    used = given if fit.call.rows_used is None else fit.call.rows_used
    parts = [f"n = {used}", _events(fit), f"{given - used} dropped"]
    if (units := _counted_units(fit)) is not None:
        parts[0] += f" ({counted(int(units.weights.sum()), 'unit')})"
        parts[1] = counted(int(units.failures), "event")
    return f"{planned.subgroup}: " * bool(planned.subgroup) + ", ".join(filter(None, parts))


def _counted_units(fit: Any) -> Any:
    """Return the rows of a fit of lives, if its weights are counts and not sampling weights."""
    if not fit.call.arguments.get("weights") or getattr(fit, "naive_var", None) is not None:
        return None
    units = getattr(getattr(fit, "_lives", None), "units", None)
    if hasattr(fit, "_life"):
        with contextlib.suppress(SurvbridgeError):  # a distribution of counts has no lives
            units = fit._life().units
    return None if units is None or (units.weights % 1).any() else units


def _events(fit: Any) -> str:
    if (count := getattr(fit, "nevent", None)) is not None:
        return counted(int(count), "event")
    y = getattr(fit, "y", None)
    if getattr(y, "type", None) == "right":
        return counted(int(y.status.sum()), "event")  # type: ignore[union-attr]
    counts = getattr(fit, "n_event", getattr(fit, "obs", None))
    # These make the counts sums of weights, estimates, or those of a part of the time.
    inexact = any(fit.call.arguments.get(name) for name in ("weights", "rho", "start_time"))
    if counts is None or inexact or getattr(fit, "type", "") in ("interval", "left"):
        return ""
    return counted(round(float(np.asarray(counts).sum())), "event")
