"""Fitted curves with their limits, censored pairs, and joint survival surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arrays import Floats, Mask
from survbridge.plotting.canvas import COLOURS, axes, line_styles, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Band = tuple[Floats, Floats]


def draw_curves(
    ax: Axes | None,
    curves: Sequence[tuple[str, Floats, Floats, Band | None]],
    observed: tuple[Floats, Floats] | None = None,
    **style: Any,
) -> Axes:
    """Draw each (label, x, y, limits), and the ``observed`` points. ``style`` is col, lty, lwd."""
    ax = axes(ax)
    for (label, x, y, band), line in zip(curves, line_styles(len(curves), **style), strict=True):
        ax.plot(x, y, label=literal(label), **line)
        if band is not None:
            ax.fill_between(x, *band, color=line["color"], alpha=0.18, linewidth=0)
    if observed is not None:
        ax.plot(*observed, "o", color="black", markersize=4, label="Observed")
    ax.legend(frameon=False)
    return ax


def draw_rank_interval(
    ax: Axes | None, times: Floats, failed: Floats, limits: tuple[float, float], label: str
) -> Axes:
    """Draw a step estimate of a distribution function, and shade the times between ``limits``."""
    ax = axes(ax)
    end = 1.05 * times[-1]
    steps = np.r_[0, times, end], np.r_[0, failed, failed[-1]]
    ax.step(*steps, where="post", color="black", label="Estimate for one component")
    span = limits[0], min(limits[1], end)
    ax.axvspan(*span, color=COLOURS[0], alpha=0.18, linewidth=0, label=literal(label))
    ax.margins(x=0)
    ax.legend(frameon=False, loc="upper left")
    return ax


def draw_pairs(ax: Axes | None, x: Floats, y: Floats, x_seen: Mask, y_seen: Mask) -> Axes:
    """Draw pairs of times. The mark of a censored pair points to where its true times lie."""
    ax = axes(ax)
    kinds = {
        "Both observed": (x_seen & y_seen, "o"),
        "x censored": (~x_seen & y_seen, ">"),
        "y censored": (x_seen & ~y_seen, "^"),
        "Both censored": (~x_seen & ~y_seen, "+"),
    }
    for (label, (rows, marker)), colour in zip(kinds.items(), COLOURS, strict=False):
        if rows.any():
            ax.plot(x[rows], y[rows], marker, color=colour, markersize=4, label=label)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def draw_surface(ax: Axes | None, x: Floats, y: Floats, surface: Floats, label: str) -> Axes:
    """Colour the probability ``surface[i, j]`` at each ``(x[i], y[j])``."""
    ax = axes(ax)
    bands = ax.contourf(x, y, surface.T.clip(0, 1), levels=np.linspace(0, 1, 11), cmap="viridis")
    ax.figure.colorbar(bands, ax=ax, label=literal(label))
    return ax
