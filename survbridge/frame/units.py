"""Finds whether a formula's times are known to be days."""

from __future__ import annotations

from survbridge.frame.table import Table
from survbridge.frame.values import Dates
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Name, Node, is_call

_KEEP_THE_UNIT = (
    "(", "+", "-", "I", "abs", "as.double", "as.integer", "as.numeric", "ceiling", "floor", "max",
    "min", "pmax", "pmin", "round", "trunc",
)  # fmt: skip


def in_days(node: Node, table: Table) -> bool:
    """Tell whether ``node`` gives days. ``end - start`` does, and ``(end - start)/7`` does not."""
    if isinstance(node, Name):
        return node.id in table.durations or isinstance(table.columns.get(node.id), Dates)
    if is_call(node, "Surv"):
        matched, _ = match_arguments(node, ["time", "time2", "event", "type", "origin"])
        return any(in_days(matched[key], table) for key in ("time", "time2") if key in matched)
    if is_call(node, "ifelse"):
        matched, _ = match_arguments(node, ["test", "yes", "no"])
        return in_days(matched["yes"], table) or in_days(matched["no"], table)
    return is_call(node, *_KEEP_THE_UNIT) and any(in_days(part, table) for part in node.values)
