"""A forest plot of ratios, between the columns of a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.plotting.forest_row import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
