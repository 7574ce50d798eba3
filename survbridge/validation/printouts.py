"""Holds a printout to the numbers and labels that it shows.

R prints its own result. Each of our numbers must then be found among R's, in the same order and to
the digits shown; so must each word that is a label in R's result, such as the name of a level.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from survbridge.declarations.tolerances import PRINTED, Tolerance
from survbridge.reporting.section import AGREES, DISAGREES, Comparison
from survbridge.results.printing import MAX_ROWS
from survbridge.validation.comparison import Quantity, differences

T = TypeVar("T")

_NUMBER = re.compile(
    r"(?<![\w.])(?:-?(\d+(?:\.\d+)?|\.\d+)(?:e([-+]?\d+))?(?!\d)|(?:NaN|NA|-?Inf)\b)", re.ASCII
)
_OF_A_LEVEL = re.compile(r"[LU]CL|% CI")  # follows a confidence level, which is not rounded
_WORD = re.compile(r"(?<!\d)[^\W\d_][\w.]*")
_CUT_SHORT = re.compile(r"\[[\d,]+ more rows: see to_frame\(\)\]")
_NOISE = 1e-12  # what is left of a sum that cancels


@dataclass(frozen=True)
class Number:
    """A number as it was printed. ``unit`` is the worth of its last digit."""

    text: str
    value: float
    unit: float = 0.0
    rounded: bool = False  # it has a decimal point and three digits or more

    def is_like(self, other: Number, relative: float, least: float = 0.0) -> bool:
        """Allow a share ``relative`` of ``other``, or ``least`` if more, besides the rounding."""
        if not (math.isfinite(self.value) and math.isfinite(other.value)):
            return str(self.value) == str(other.value)
        if max(abs(self.value), abs(other.value)) < _NOISE and min(self.value, other.value) <= 0:
            return True
        if other.text.lstrip("-").isdigit() and self.unit < 1:
            # R drops trailing zeros, so its 8 is 8.00.
            other = replace(other, unit=min(1, 10.0 ** (len(other.text.lstrip("-")) - 3)))
        coarser = max(self, other, key=lambda number: number.unit)
        rounding = coarser.unit * (1.001 if coarser.rounded else 0.501)
        return abs(self.value - other.value) <= rounding + max(relative * abs(other.value), least)


def numbers_in(text: str) -> list[Number]:
    return [_number(match) for match in _NUMBER.finditer(text)]


def _number(match: re.Match[str]) -> Number:
    text, digits, power = match.group(0, 1, 2)
    if digits is None:
        return Number(text, math.nan if text.startswith("N") else float(text))
    if text[0] == "." or _OF_A_LEVEL.match(match.string, match.end()):
        return Number(text, float(text))
    unit = 10.0 ** min(int(power or 0) - len(digits.partition(".")[2]), 300)
    rounded = "." in digits and len(digits.replace(".", "").lstrip("0")) >= 3
    return Number(text, float(text), unit, rounded)


def _words_in(text: str) -> list[str]:
    return [word.rstrip(".") for word in _WORD.findall(text)]


def quantity_of(
    text: str, remarks: Iterable[str], tolerance: Tolerance, sources: Sequence[Quantity] = ()
) -> Quantity:
    """``remarks`` are our own words, which R lacks. The values agree within ``tolerance``.

    ``sources`` are the components that may be shown. One near 0 is printed with more digits than
    it is known to, so its number may differ by as much as the component itself.
    """
    text = _CUT_SHORT.sub("", text) if text.count("\n") > MAX_ROWS else text
    for remark in sorted(remarks, key=len, reverse=True):
        if words := remark.split():
            text = re.sub(r"\s+".join(map(re.escape, words)), "", text)
    comparer = functools.partial(_compare, sources)
    return Quantity("", text, PRINTED, tolerance.size, lead=True, comparer=comparer)


def _allowed_for(sources: Sequence[Quantity], number: Number) -> float:
    """Return the least difference that is allowed to an element which prints as ``number``."""
    found = []
    for source in sources if number.rounded else ():
        values = np.asarray(source.value)
        if values.dtype.kind == "f" and values.size and not source.tolerance.absolute:
            shown = np.abs(values - number.value) <= 0.501 * number.unit
            found += list(differences(source, values, values)[1][shown]) if shown.any() else []
    return min(found, default=0.0)


def text_of(theirs: Any) -> str:
    """Join the lines of what ``printout`` in ``common.R`` returned."""
    return "\n".join(map(str, theirs["text"]))


def _compare(sources: Sequence[Quantity], quantity: Quantity, theirs: Any) -> Comparison:
    ours, text, relative = quantity.value, text_of(theirs), float(quantity.scale)
    numbers, expected = numbers_in(ours), numbers_in(text)
    row = Comparison(
        quantity=quantity.name, verdict=DISAGREES, tolerance=PRINTED.name, size=len(numbers)
    )
    least = functools.cache(functools.partial(_allowed_for, sources))

    def same(own: Number, other: Number) -> bool:
        return own.is_like(other, relative) or own.is_like(other, relative, least(own))

    if missed := _first_missed(numbers, expected, same):
        place, own, other = missed
        return replace(
            row,
            element=f"number {place}",
            value=own.text,
            reference_value=other.text if other else None,
            note="R prints another number here, or none.",
        )
    held = [] if theirs["labels"] is None else filter(None, theirs["labels"])
    labels = set(_words_in(" ".join(held))) & set(_words_in(text)) - {"NA"}
    words = [[word for word in _words_in(side) if word in labels] for side in (ours, text)]
    if unlike := _first_missed(words[0], words[1], str.__eq__):
        return replace(row, value=unlike[1], reference_value=unlike[2], note="The labels differ.")
    return replace(row, verdict=AGREES)


def _first_missed(
    ours: Sequence[T], theirs: Sequence[T], same: Callable[[T, T], bool]
) -> tuple[int, T, T | None] | None:
    """Unless all of ours occur among theirs in order, return the first that is out of step."""
    rest = iter(theirs)
    if all(any(same(own, other) for other in rest) for own in ours):
        return None
    pairs = enumerate(zip(ours, theirs, strict=False))
    place = next((k for k, pair in pairs if not same(*pair)), len(theirs))
    return place + 1, ours[place], theirs[place] if place < len(theirs) else None
