"""A table as text in cells, which every format shows alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from survbridge.results.printing import printable

NONE = "—"
_MOST_DECIMALS, _LARGEST = 6, 1e6


@dataclass(frozen=True)
class Sheet:
    """``indented`` tells for each row whether it is a level under its variable."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    indented: tuple[bool, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        title: str | None,
        header: Sequence[str],
        groups: Iterable[tuple[str, Sequence[tuple[str | None, Sequence[str]]]]],
        notes: Iterable[str],
    ) -> Sheet:
        """Lay out each variable's label, and its levels with their cells. None is no level."""
        rows: list[tuple[bool, Sequence[str]]] = []
        for label, levels in groups:
            if levels[0][0] is not None:
                rows.append((False, [label, *[""] * (len(header) - 1)]))
            rows += [(k is not None, [label if k is None else k, *cells]) for k, cells in levels]
        return cls(
            one_line(title or ""),
            tuple(map(one_line, header)),
            tuple(tuple(map(one_line, cells)) for _, cells in rows),
            tuple(indented for indented, _ in rows),
            tuple(filter(None, map(one_line, notes))),
        )

    @property
    def widths(self) -> list[int]:
        """The number of characters in the widest cell of each column."""
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        return [widths[0] + 2 * any(self.indented), *widths[1:]]


def one_line(text: str) -> str:
    """Make text that any format can hold."""
    return printable(" ".join(text.split()))


def fixed(value: float, decimals: int) -> str:
    """Write a number with so many decimals, unless it is huge."""
    if math.isnan(value):
        return NONE
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return f"{value:.{decimals}f}" if abs(value) < _LARGEST else f"{value:.2e}"


def with_enough_digits(values: Sequence[float], digits: int | None) -> list[str]:
    """Write an estimate and its limits with two decimals, or as many as tell them apart.

    The ratio for one day or one cell would otherwise read 1.00 (1.00, 1.00), and a small one 0.00.
    """
    if digits is not None:
        return [fixed(value, digits) for value in values]
    for decimals in range(2, _MOST_DECIMALS + 1):
        rounded = [round(value, decimals) for value in values]
        vanishes = any(value and not short for value, short in zip(values, rounded, strict=True))
        if len(set(rounded)) == len(set(values)) and not vanishes:
            return [fixed(value, decimals) for value in values]
    apart = len(set(rounded)) == len(set(values)) or vanishes
    return [f"{value:.2e}" if apart else f"{value:.12g}" for value in values]


def p_text(p: float) -> str:
    """Write a p-value with three decimals."""
    if math.isnan(p):
        return ""
    if p < 0.001:
        return "<0.001"
    return ">0.999" if p > 0.999 else f"{p:.3f}"
