"""Finds whether a formula's times are known to be days."""

from __future__ import annotations

from collections.abc import Collection

from survbridge.frame.surv import ARGUMENTS
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Name, Node, is_call

_KEEP_THE_UNIT = (
    "(", "+", "-", "I", "abs", "as.double", "as.integer", "as.numeric", "ceiling", "floor", "max",
    "min", "pmax", "pmin", "round", "trunc",
)  # fmt: skip


def in_days(node: Node, dated: Collection[str]) -> bool:
    """Tell whether ``node`` gives days. ``end - start`` does, and ``(end - start)/7`` does not.

    ``dated`` names the columns of dates and durations. ``node`` has been evaluated, so is valid.
    """
    if not dated:
        return False
    if isinstance(node, Name):
        return node.id in dated
    if is_call(node, "Surv"):
        matched, _ = match_arguments(node, ARGUMENTS)
        return any(in_days(matched[key], dated) for key in ("time", "time2") if key in matched)
    if is_call(node, "ifelse"):
        matched, _ = match_arguments(node, ["test", "yes", "no"])
        return in_days(matched["yes"], dated) or in_days(matched["no"], dated)
    return is_call(node, *_KEEP_THE_UNIT) and any(in_days(part, dated) for part in node.values)
