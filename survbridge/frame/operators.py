"""R's operators on vectors, with its rules for ``NA``."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import FormulaError, listing, warn
from survbridge.frame import dates
from survbridge.frame.collation import text_order
from survbridge.frame.values import (
    Dates,
    Factor,
    Logical,
    Vector,
    as_labels,
    as_numbers,
    level_numbers,
    missing,
    recycle,
)

_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "%%": np.mod, "%/%": np.floor_divide,
}  # fmt: skip
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": np.equal, "!=": np.not_equal, "<": np.less, ">": np.greater,
    "<=": np.less_equal, ">=": np.greater_equal,
}  # fmt: skip
BINARY = frozenset([*_ARITHMETIC, *COMPARISONS, "&", "|", "%in%"])
UNARY = frozenset("+-!")


def truth(vector: Vector, what: str) -> Floats:
    """Return 1, 0 or NaN for each element."""
    return np.abs(np.sign(as_numbers(vector, what)))


def unary(symbol: str, operand: Vector, label: str) -> Vector:
    """Apply ``+``, ``-`` or ``!``."""
    if symbol == "!":
        return Logical(1 - truth(operand, label))
    values = as_numbers(operand, label)
    return -values if symbol == "-" else values


def binary(
    symbol: str, left: Vector, right: Vector, labels: tuple[str, str], in_days: bool = False
) -> Vector:
    """Apply an infix operator. ``labels`` names the two operands in messages.

    ``in_days`` marks a sum or difference of durations.
    """
    if symbol == "%in%":
        return _is_in(left, right)
    length = len(right) if len(left) == 1 else len(left)
    if len(right) != 1:
        recycle(right, length, labels[1])
    if symbol in COMPARISONS:
        first, second = _comparable(symbol, left, right, labels)
        unknown = np.isnan(first) | np.isnan(second)
        return Logical(np.where(unknown, np.nan, COMPARISONS[symbol](first, second)))
    if symbol in ("&", "|"):
        first, second = truth(left, labels[0]), truth(right, labels[1])
        decisive = float(symbol == "|")
        decided = (first == decisive) | (second == decisive)
        return Logical(np.where(decided, decisive, np.minimum(first, second)))
    if isinstance(left, Dates) and isinstance(right, Dates) and symbol == "-":
        return dates.between(left, right, labels)
    if symbol == "-" and isinstance(left, np.ndarray) and isinstance(right, Dates):
        raise FormulaError(
            f"{labels[0]} gives numbers, so the dates {labels[1]} cannot be subtracted from it. "
            "As in R, ifelse() makes numbers of dates: subtract inside it, as in "
            "ifelse(end < cut, end - start, cut - start)."
        )
    if symbol in ("+", "-") and (in_days or isinstance(left, Dates)):
        change = as_numbers(right, labels[1]) * (1 if symbol == "+" else -1)
        if isinstance(left, Dates):
            return dates.shifted(left, change)
        return dates.add_days(as_numbers(left, labels[0]), change)
    return _ARITHMETIC[symbol](as_numbers(left, labels[0]), as_numbers(right, labels[1]))


def _is_in(values: Vector, candidates: Vector) -> Logical:
    if isinstance(values, Factor | Dates) or isinstance(candidates, Factor | Dates):
        found = pd.Index(as_labels(values), dtype=object).isin(set(as_labels(candidates)) - {None})
    else:
        found = np.isin(as_numbers(values, "%in%"), as_numbers(candidates, "%in%"))
    if missing(candidates).any():
        found |= missing(values)
    return Logical(found.astype(float))


def _comparable(
    symbol: str, left: Vector, right: Vector, labels: tuple[str, str]
) -> tuple[Floats, Floats]:
    """Turn two operands into numbers that compare as R compares the operands."""
    if isinstance(left, Dates) and isinstance(right, Dates):
        return dates.between(left, right, labels), np.zeros(1)
    if isinstance(left, Dates) or isinstance(right, Dates):
        if isinstance(left, Factor) or isinstance(right, Factor):  # a written date is a local one
            left, right = (dates.local(v) if isinstance(v, Dates) else v for v in (left, right))
        return _days(left, labels[0]), _days(right, labels[1])
    if not isinstance(left, Factor) and not isinstance(right, Factor):
        return as_numbers(left, labels[0]), as_numbers(right, labels[1])
    for words, other, label in ((left, right, labels[0]), (right, left, labels[1])):
        if not isinstance(words, Factor) or not isinstance(other, np.ndarray):
            continue
        if words.levels and np.isnan(level_numbers(words)).all():  # R would find no row equal
            raise FormulaError(
                f"{label} holds {listing(words.levels)}, but is compared with a number."
            )
    sides = [as_labels(left), as_labels(right)]
    present = [set(side) - {None} for side in sides]
    order = sorted(present[0] | present[1], key=text_order)
    if symbol not in ("==", "!="):
        for operand, label in zip((left, right), labels, strict=True):
            if isinstance(operand, Factor) and operand.ordered:
                if unknown := [level for level in order if level not in operand.levels]:
                    raise FormulaError(f"{label} has no level {listing(unknown)}.")
                order = list(operand.levels)
                break
            if isinstance(operand, Factor) and not operand.text:
                raise FormulaError(f"{symbol!r} has no meaning for {label}, an unordered factor.")
        else:
            if not (isinstance(left, Factor) and isinstance(right, Factor)):
                warn(f"{labels[0]} {symbol} {labels[1]} compares a number with text, as text.")
    ranks = [pd.Index(order, dtype=object).get_indexer(pd.Index(s, dtype=object)) for s in sides]
    return np.where(ranks[0] < 0, np.nan, ranks[0]), np.where(ranks[1] < 0, np.nan, ranks[1])


def _days(vector: Vector, what: str) -> Floats:
    if isinstance(vector, Dates):
        return vector.values
    if not isinstance(vector, Factor):
        return as_numbers(vector, what)
    try:  # not with pandas, whose dates end in 2262
        found = [datetime.datetime.strptime(level, "%Y-%m-%d") for level in vector.levels]
    except ValueError:
        raise FormulaError(f"{what} is compared with a date, so must read YYYY-MM-DD.") from None
    days = np.array([*found, None], dtype="M8[D]")[vector.codes]
    return (days - np.datetime64(0, "D")) / np.timedelta64(1, "D")
