"""A forest plot of ratios, between the columns of a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DIGITS = 7


@dataclass(frozen=True)
class Row:
    """A ratio with its limits and p-value, and a ``note`` below them or in their place.

    ``rank`` is "variable" if it stands alone, "heading" if it only names the rows below it, and
    "level" for those.
    """

    label: str
    ratio: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p: float = math.nan
    note: str = ""
    counts: tuple[str, ...] = ()
    rank: str = "variable"

    def text(self) -> str:
        """Write the ratio and its limits, with enough digits to tell them and 1 apart."""
        if math.isnan(self.lower):
            return self.note
        for digits in range(3, _MOST_DIGITS + 1):
            texts = [f"{v:#.{digits}g}".rstrip(".") for v in (self.ratio, self.lower, self.upper)]
            if len(set(texts)) == len(texts) and 1 not in map(float, texts[1:]):
                break
        return "{} ({}–{})".format(*texts) + f"\n{self.note}" * bool(self.note)

    def p_text(self) -> str:
        """Write the p-value, if there is one."""
        return "" if math.isnan(self.p) else "<0.001" if self.p < 0.001 else f"{self.p:.3f}"


def draw(
    ax: Axes,
    rows: Sequence[Row],
    colour: Any,
    xlim: Any,
    headings: Sequence[str],
    own_figure: bool = False,
) -> None:
    """Draw the rows from the top down on a log axis.

    Those that are no heading stand at 0, 1, 2, ..., each with a tick. ``headings`` are for the
    labels, each of the counts, the ratios and the p-values.
    """
    from matplotlib.ticker import NullLocator

    from survbridge.plotting import forest_table, ticks

    titled = np.array([row.rank == "heading" for row in rows])
    places = np.cumsum(~titled) - 1 + 0.5 * titled
    ax.set_xscale("log")
    ax.axvline(1, color="0.5", linestyle=":", linewidth=1)
    for place, row in zip(places, rows, strict=True):
        if 0 < row.lower <= row.upper < math.inf:
            ax.plot([row.lower, row.upper], [place, place], color=colour, linewidth=1.5)
        if 0 < row.ratio < math.inf:
            ax.plot(row.ratio, place, "s", color=colour, mfc="white" if row.note else colour)
    ax.set(xlim=xlim)
    ax.xaxis.set_major_locator(ticks.RatioLocator())
    ax.xaxis.set_major_formatter(ticks.ScaledFormatter(1))
    ax.xaxis.set_minor_locator(NullLocator())
    forest_table.add(ax, rows, places, headings, colour, own_figure)
