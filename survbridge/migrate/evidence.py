"""What ``validate`` says of the calls that a statement of the translation made."""

from __future__ import annotations

import pickle
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.bridge.unchecked import Unchecked
from survbridge.declarations.tolerances import Tolerance
from survbridge.errors import RError
from survbridge.migrate.snapshots import Leaf, Outcome, judged
from survbridge.reporting.section import AGREES, DISAGREES, NO_VALUE
from survbridge.validation.comparison import Quantity, compare
from survbridge.validation.judging import Verdict
from survbridge.validation.recording import Log
from survbridge.validation.validate import replay

_SAME = Tolerance("the same computation", 1e-12, "One program gives one value twice.")


def verdicts(outcome: Outcome, timeout: float) -> list[tuple[str, Verdict]]:
    """Make a statement's calls again in R, and give each quantity with the name of its call."""
    log = Log()
    log._steps = pickle.loads(outcome.calls) if outcome.calls else []
    try:
        run = replay(log, "live", timeout)
    except RError:  # the script's own run shows what R lacks
        return []
    found = [(p.step.name, run.judge.verdict(p, q)) for p, _ in run.reported for q in p.quantities]
    return [(name, verdict) for name, verdict in found if verdict.row.note != NO_VALUE]


def covers(verdict: Verdict, ours: Any, theirs: Any) -> bool:
    """Whether a verdict clears, or gives up on, just the two values that the two scripts gave."""
    cleared = verdict.row.verdict != DISAGREES
    any_order = verdict.quantity.r.startswith("sorted_within_ties(")
    sides = ((verdict.quantity.value, ours), (verdict.theirs, theirs))
    return cleared and all(_is_same(value, leaf, any_order) for value, leaf in sides)


def holds(verdict: Verdict, ours: Any, theirs: Any) -> bool:
    """Whether each pair of the scripts' numbers is one of a quantity that agrees."""
    if verdict.row.verdict != AGREES or verdict.row.difference is None or verdict.quantity.comparer:
        return False
    if not all(isinstance(leaf, Leaf) and not leaf.is_text for leaf in (ours, theirs)):
        return False
    # With R's numbers in place of ours, any other difference, as of labels or length, would stay.
    alike = len(ours.values) == len(theirs.values) and (
        judged("", replace(ours, values=theirs.values), theirs, _SAME).verdict == AGREES
    )
    whole = verdict.quantity.value, verdict.theirs
    return alike and _pairs(ours.values, theirs.values) <= _pairs(*whole)


def _pairs(ours: Any, theirs: Any) -> set[tuple[str, ...]]:
    columns = (np.asarray(side, dtype=float).ravel(order="F") for side in (ours, theirs))
    return {(f"{a:.12g}", f"{b:.12g}") for a, b in zip(*columns, strict=True)}


def _is_same(value: Any, leaf: Any, any_order: bool) -> bool:
    if not isinstance(leaf, Leaf) or value is None or isinstance(value, Unchecked | dict | list):
        return False
    flat, other = np.asarray(value).ravel(order="F"), leaf.values
    if any_order and not leaf.is_text:
        flat, other = np.sort(flat), np.sort(other)
    return compare(Quantity("", flat, _SAME), other).verdict == AGREES
