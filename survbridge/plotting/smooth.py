"""Residuals with a smooth curve through them, against a transformed time axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.plotting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = 6
_CROWDED = 5_000


def grid_of(count: int, given: Any = None) -> list[Axes]:
    """Return ``count`` axes: those ``given``, or a new figure's in a nearly square grid."""
    if given is not None:
        return canvas.panels(1, count, given)
    columns = math.ceil(math.sqrt(count))
    panels = canvas.panels(math.ceil(count / columns), columns)
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def draw(
    ax: Axes,
    grid: Floats,
    lines: Sequence[Floats],
    points: tuple[Floats, Floats] | None,
    level: float,
    styles: Sequence[dict[str, Any]],
    marker: dict[str, Any],
    *,
    exponentiate: bool,
) -> None:
    """Draw the first line in the first style and the others in the second, and mark ``level``."""

    def shown(values: Any) -> Any:
        return np.exp(np.clip(values, -200, 200)) if exponentiate else values

    if exponentiate:
        ax.set_yscale("log")
    if points is not None:
        look = {"color": "0.55", "linestyle": "none", "markeredgewidth": 0.7, **marker}
        ax.plot(points[0], shown(points[1]), rasterized=len(points[0]) > _CROWDED, **look)
    ax.axhline(shown(level), color="0.2", linestyle=":", linewidth=1)
    for place, line in enumerate(lines):
        ax.plot(grid, shown(line), **styles[min(place, 1)])


def label_original_scale(ax: Axes, x: Floats, time: Floats) -> None:
    """Label an axis of transformed times ``x`` with round values of ``time``."""
    by_x, by_time = np.argsort(x), np.argsort(time)
    evenly = np.linspace(x.min(), x.max(), 2 * _TICKS + 1)[1::2]
    values = np.unique([float(f"{t:.2g}") for t in np.interp(evenly, x[by_x], time[by_x])])
    values = values[(values >= time.min()) & (values <= time.max())]
    ax.set_xticks(np.interp(values, time[by_time], x[by_time]), [f"{t:g}" for t in values])
