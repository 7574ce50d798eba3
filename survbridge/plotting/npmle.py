"""Draws an NPMLE: a line through each curve, and the rectangles in which it is not determined."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import number
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.plotting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Y_LABELS = {
    "survival": "Survival",
    "cdf": "Cumulative Distribution",
    "link": "Transformed Distribution",
}


@dataclass(frozen=True, eq=False)
class Curve:
    """Intervals, the survival before each and after the last, and times with their two limits."""

    label: str
    left: Floats
    right: Floats
    steps: Floats
    band: tuple[Floats, Floats, Floats] | None = None


@dataclass(frozen=True)
class Style:
    """The colour of one curve's rectangles, and the keywords for its line and its limits."""

    fill: str
    line: dict[str, Any]
    limits: dict[str, Any]


def styles(count: int, colours: Any, lty: Any, estpar: Any, cipar: Any) -> list[Style]:
    """Combine R's ``COL``, ``LTY``, ``estpar`` and ``cipar``."""
    shared = {"col": colours, "lty": range(1, 7) if lty is None else lty}
    found = [canvas.line_styles(count, colours)]
    for name, given, width in (("estpar", estpar, 1), ("cipar", cipar, 0.5)):
        if not isinstance(given, Mapping | None) or set(given or ()) - {"col", "lty", "lwd"}:
            raise InputError(f"{name} must be a dict with any of 'col', 'lty' and 'lwd'.")
        chosen = {key: value for key, value in (given or {}).items() if value is not None}
        found.append(canvas.line_styles(count, **{**shared, "lwd": width, **chosen}))
    return [Style(fill["color"], line, limits) for fill, line, limits in zip(*found, strict=True)]


def transformation(dtype: str, link: Any) -> Callable[[Floats], Floats]:
    """Return the function from survival to height, which is NaN where that is infinite."""
    if link is not None and not callable(link):
        raise InputError(f"dlink must be a function of the distribution function, not {link!r}.")

    def height(survival: Floats) -> Floats:
        if dtype != "link":
            return survival if dtype == "survival" else 1 - survival
        with np.errstate(all="ignore"):
            values = np.log(-np.log(survival)) if link is None else link(1 - survival)
        return np.where(np.isfinite(values), values, np.nan)

    return height


def outline(left: Floats, right: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Return the corners of the survival curve that crosses each interval in a straight line."""
    x, y = np.ravel([left, right], order="F"), np.repeat(steps, 2)[:-1]
    return np.concatenate([[min(x[0], 0)], x]), y


def draw_npmle(
    ax: Axes | None,
    curves: Sequence[Curve],
    height: Callable[[Floats], Floats],
    looks: Sequence[Style],
    *,
    shade: bool,
    legend: bool,
    legend_at: tuple[float | None, float | None],
    scales: tuple[float, float],
    **decoration: Any,
) -> Axes:
    """Draw the curves. ``decoration`` holds R's common graphical arguments."""
    from matplotlib.ticker import FuncFormatter

    ax = canvas.axes(ax)
    for curve, look in zip(curves, looks, strict=True):
        x, y = outline(curve.left, curve.right, curve.steps)
        ax.plot(_finite(x), height(y), label=canvas.literal(curve.label), **look.line)
        if curve.band is not None:
            # The first two times, at zero and just after, would stretch a logarithmic axis.
            time, *limits = np.array(curve.band)[:, 2 * ("x" in str(decoration.get("log"))) :]
            for limit in limits:
                ax.plot(_finite(time), height(limit), **look.limits)
    if shade:
        ax.update_datalim([(ax.dataLim.x1, 0), (ax.dataLim.x1, 1)], updatex=False)
    canvas.decorate(ax, **decoration)
    if shade:
        ax.autoscale_view()
        for curve, look in zip(curves, looks, strict=True):
            _shade(ax, curve, height(curve.steps), look.fill)
    for axis, scale in zip((ax.xaxis, ax.yaxis), scales, strict=True):
        if scale != 1:
            axis.set_major_formatter(FuncFormatter(lambda at, _, by=scale: f"{at * by:.4g}"))
    if legend:
        _legend(ax, *legend_at)
    return ax


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _shade(ax: Axes, curve: Curve, heights: Floats, colour: str) -> None:
    """Add a rectangle for each interval. One without an end runs to the edge of the plot."""
    from matplotlib.collections import PolyCollection

    low, high = sorted(ax.get_xlim())
    left = np.where(np.isinf(curve.left), np.minimum(low, curve.right), curve.left)
    right = np.where(np.isinf(curve.right), np.maximum(high, curve.left), curve.right)
    before, after = heights[:-1], heights[1:]
    corners = np.array([[left, before], [right, before], [right, after], [left, after]])
    boxes = corners.transpose(2, 0, 1)[left < right]
    patches = PolyCollection(list(boxes), facecolors=colour, alpha=0.25, linewidths=0)
    ax.add_collection(patches, autolim=False)


def _legend(ax: Axes, x: float | None, y: float | None) -> None:
    if x is None and y is None:
        ax.legend(frameon=False)
        return
    corner = (
        ax.get_xlim()[0] if x is None else number("XLEG", x),
        ax.get_ylim()[1] if y is None else number("YLEG", y),
    )
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=corner, bbox_transform=ax.transData)
