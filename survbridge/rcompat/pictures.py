"""Plots that are values, as ggplot2's are: kept, added to, and drawn or saved later."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.errors import InputError
from survbridge.rcompat.graphics import adopt
from survbridge.rcompat.turning import upright

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4}
_LAST: list[Any] = []


class Plot:
    """A call of ``draw`` that is made each time that the plot is shown or saved.

    >>> import survbridge as sb
    >>> km = sb.survfit("Surv(time, status) ~ sex", sb.datasets.lung())
    >>> Plot(km.plot, pval=True).add(xlab="Days").then("axhline", 0.5).draw().axes[0].get_xlabel()
    'Days'
    """

    def __init__(self, draw: Callable[..., Any], /, *arguments: Any, **options: Any) -> None:
        self._draw, self._arguments, self._options = draw, arguments, options
        self._steps: tuple[tuple[str, tuple[Any, ...], dict[str, Any]], ...] = ()
        _LAST[:] = [self]

    def add(self, **options: Any) -> Plot:
        """Return the plot with more arguments, or other values for some."""
        plot = Plot(self._draw, *self._arguments, **self._options | options)
        plot._steps = self._steps
        return plot

    def then(self, method: str, /, *arguments: Any, **options: Any) -> Plot:
        """Return the plot with a call of a method of its axes added."""
        plot = self.add()
        plot._steps += ((method, arguments, options),)
        return plot

    def draw(self) -> Figure:
        """Draw the plot in a new figure."""
        axes = np.ravel(self._draw(*self._arguments, **self._options))
        for method, arguments, options in self._steps:
            for ax in axes:
                getattr(ax, method)(*arguments, **options)
        return axes[0].figure


def _is_plot(value: Any) -> bool:
    return isinstance(value, Plot) or type(value).__module__.startswith("plotnine")


def latest(plot: Any) -> Any:
    """Return a ggplot, and make it the one that ``ggsave`` saves by default."""
    _LAST[:] = [plot]
    return plot


def show(plot: Any, otherwise: Callable[[Any], None] = print) -> None:
    """Draw a ``Plot`` or a ggplot among pyplot's figures. Any other value is printed."""
    if not _is_plot(plot):
        otherwise(plot)
        return
    adopt(_drawn(plot))
    latest(plot)


def _drawn(plot: Any, size: tuple[float, float] | None = None) -> Figure:
    if not _is_plot(plot):
        raise InputError(f"A plot is needed, not {type(plot).__name__}.")
    if not isinstance(plot, Plot):
        from plotnine import theme

        # The sum is a copy, and a ggplot that has been drawn keeps its figure.
        return (upright(plot) + (theme(figure_size=size) if size else theme())).draw()
    figure = plot.draw()
    if size:
        figure.set_size_inches(size)
    return figure


def ggsave(
    filename: str,
    plot: Any = None,
    width: float | None = None,
    height: float | None = None,
    units: str = "in",
    dpi: float = 300,
    path: str | None = None,
) -> None:
    """Save a ``Plot`` or a ggplot: by default the last that was made or shown."""
    from matplotlib import pyplot

    if plot is None and not _LAST:
        raise InputError("ggsave() has no plot to save.")
    per_inch = dpi if units == "px" else _PER_INCH[units]
    across, up = (7 if side is None else side / per_inch for side in (width, height))
    figure = _drawn(_LAST[0] if plot is None else plot, (across, up))
    figure.savefig(Path(path or "", filename), dpi=dpi)
    pyplot.close(figure)


def arrange_plots(plots: Any, nrow: float | None = None, ncol: float | None = None) -> Any:
    """Draw plots side by side, row by row, each as an image. Returns the axes that hold them."""
    from matplotlib import pyplot

    plots = list(plots.values() if isinstance(plots, dict) else plots)
    if ncol is None:
        ncol = math.ceil(len(plots) / (nrow or math.ceil(math.sqrt(len(plots)))))
    columns = int(ncol)
    rows = max(int(nrow or 0), math.ceil(len(plots) / columns))
    page = pyplot.figure(figsize=(5.5 * columns, 4.5 * rows))
    cells = page.add_gridspec(rows, columns, left=0, bottom=0, right=1, top=1, wspace=0, hspace=0)
    for place, plot in enumerate(plots):
        figure, image = _drawn(plot, (5.5, 4.5)), io.BytesIO()
        figure.savefig(image, format="png", dpi=200)
        pyplot.close(figure)
        image.seek(0)
        ax = page.add_subplot(cells[place])
        ax.imshow(pyplot.imread(image))
        ax.set_axis_off()
    return page.axes
