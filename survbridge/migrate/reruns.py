"""What ``--check`` gives R for a second run, and what that run shows of a difference."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.declarations.tolerances import CLOSED_FORM, ITERATIVE
from survbridge.migrate import running
from survbridge.migrate.lineage import Origin
from survbridge.migrate.rows import MENDED, Item
from survbridge.migrate.snapshots import Leaf, Outcome, judged
from survbridge.migrate.usage import ASSIGNMENTS
from survbridge.reporting.section import AGREES, EXPLAINED, NOT_CHECKED, OWN_CODE
from survbridge.rsyntax.nodes import Name, Node, is_call, walk

_FOLLOWS = (
    "This differs only through a fit that agrees or is explained. Given survbridge's numbers for "
    "that fit, R computes this value too."
)
_WHEN_MENDED = "With that mended, and the same fit, R computes this value too."
_TOGETHER = "They were mended together, so not each of them need be a cause."
# What is known when the rerun clears a value, and no fault or fit can be named as the cause.
_LAST_DIGITS = (
    "R computes this value too when it runs again with survbridge's numbers for the fits, and with "
    "changes only in the last digits of what it computes from them."
)
IN_ANOTHER_ORDER = (
    "R has the same values in another order. See whether a sort has keys that are all but tied."
)
ROUNDING = "Both values are below 1e-12, where a difference cannot be told from rounding."
ROUNDING_GIVEN_FIT = f"R computed this again from survbridge's numbers for the fit. {ROUNDING}"


def _is_tiny(value: Any) -> bool:
    numbers = isinstance(value, Leaf) and not value.is_text and len(value.values) > 0
    return numbers and bool((abs(value.values) < 1e-12).all())


def is_noise(item: Item, node: Node) -> bool:
    """Whether two values are what is left of a sum that cancels, and cannot be p-values."""
    if not (_is_tiny(item.ours) and _is_tiny(item.theirs)):
        return False
    own, other = (replace(leaf, values=0 * leaf.values) for leaf in (item.ours, item.theirs))
    if judged("", own, other, CLOSED_FORM).verdict != AGREES:  # their lengths or labels differ
        return False
    while is_call(node, *ASSIGNMENTS, "print", "(") and node.values:
        node = node.values[-1]
    of_residuals = is_call(node, "sum", "mean") and any(
        isinstance(part, Name) and part.id in ("resid", "residuals") for part in walk(node)
    )
    return of_residuals or min(*item.ours.values, *item.theirs.values) < 0


def changes_of(items: list[Item]) -> running.Changes:
    """Collect our numbers for each fit whose every component agrees or is explained."""
    unsettled = {item.fit for item in items if item.row.verdict not in (AGREES, EXPLAINED)}
    changes: dict[int, dict[str, dict[str, Any]]] = {}
    for item in items:
        if item.fit is None or item.fit in unsettled or item.row.quantity.count("$") != 1:
            continue
        a, b = item.ours, item.theirs
        if isinstance(a, Leaf) and not a.is_text and not np.array_equal(a.values, b.values, True):
            fit = changes.setdefault(item.fit[0], {}).setdefault(str(item.fit[1] + 1), {})
            fit[item.row.quantity.partition("$")[2]] = a.values
    return changes


def is_reordered(item: Item) -> bool:
    if not all(isinstance(leaf, Leaf) and not leaf.shape for leaf in (item.ours, item.theirs)):
        return False
    sides = [
        v.values.astype(str).astype(object) if v.is_text else v.values
        for v in (item.ours, item.theirs)
    ]
    as_given, in_order = (
        judged("", Leaf(own), Leaf(other), ITERATIVE).verdict
        for own, other in (sides, map(np.sort, sides))
    )
    return as_given != AGREES and in_order == AGREES


def _reason(item: Item, causes: list[str], patched: Collection[Origin]) -> str:
    """Word what the rerun shows. A mend that moved only last digits is no evidence of its fault."""
    if faults := [cause for cause in causes if cause]:
        return " ".join([*faults, _WHEN_MENDED, *[_TOGETHER] * (len(faults) > 1)])
    if is_reordered(item):
        return f"{IN_ANOTHER_ORDER} {_LAST_DIGITS}"
    return _LAST_DIGITS if causes or item.origins.isdisjoint(patched) else _FOLLOWS


def explain(
    node: Node, items: list[Item], again: list[Item], rerun: list[Outcome], patched: set[Origin]
) -> None:
    """Explain the values of one statement that R's rerun gives as we do."""
    for item in (item for item in items if item.differs):
        same = [other for other in again if other.row.quantity == item.row.quantity]
        places = sorted({place for other in same for place, k in other.origins if k == MENDED})
        causes = list(dict.fromkeys(cause for place in places for cause in rerun[place].mended))
        cleared = {other.row.verdict for other in same}
        if cleared == {EXPLAINED} and (causes or patched):
            item.row = replace(item.row, verdict=EXPLAINED, note=same[0].row.note, basis=OWN_CODE)
        elif cleared == {AGREES} and (causes or patched):
            item.row = replace(
                item.row,
                verdict=EXPLAINED,
                note=_reason(item, causes, patched),
                basis=OWN_CODE if causes else item.row.basis,
                evidence_value=item.row.value,
                rerun_difference=same[0].row.difference,
            )
        elif same and item.origins & patched and all(is_noise(other, node) for other in same):
            item.row = replace(item.row, verdict=NOT_CHECKED, note=ROUNDING_GIVEN_FIT)
