"""The plots of incidence curves, and of the score residuals of ``crr``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from survbridge.arguments import vector
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.plotting import canvas, smooth
from survbridge.plotting.canvas import decorate as decorate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curves(
    ax: Axes | None,
    lines: Sequence[Floats],
    labels: Sequence[Any] | None,
    style: tuple[Any, Any, Any],
    corner: Any = None,
) -> Axes:
    """Join the two columns of each of ``lines``. ``style`` has R's colours, types and widths."""
    from survbridge.plotting import legend

    if corner is not None and len(corner := vector("wh", corner)) > 2:
        raise InputError("wh must be the two coordinates of the legend's corner.")
    own_figure, ax = ax is None, canvas.axes(ax)
    drawn = []
    for k, look in enumerate(canvas.line_styles(len(lines), *style)):
        label = None if labels is None else canvas.literal(labels[k])
        drawn += ax.plot(lines[k][:, 0], lines[k][:, 1], label=label, **look)
    if labels is not None and corner is not None and len(corner) == 2:
        place: dict[str, Any] = {"bbox_to_anchor": tuple(corner), "bbox_transform": ax.transData}
        ax.legend(handles=drawn, frameon=False, loc="upper left", **place)
    elif labels is not None:
        # The search for the best place is slow among many points.
        inside = "best" if sum(map(len, lines)) < 20_000 else "upper left"
        legend.add(ax, None, inside, None, own_figure, tabled=False)
    ax.set_xlim(left=0)
    return ax


def residuals(ax: Any, time: Floats, columns: Floats, names: Sequence[str]) -> list[Axes]:
    """Draw each column against time, in a panel of its own."""
    panels = smooth.grid_of(len(names), ax)
    marker = {"marker": "o", "markerfacecolor": "none", "markersize": 4}
    for panel, column, name in zip(panels, columns.T, names, strict=True):
        smooth.draw(panel, time, [], (time, column), 0, [], marker, exponentiate=False)
        decorate(panel, xlab="Failure time", ylab=f"Score residual of {name}")
    return panels
