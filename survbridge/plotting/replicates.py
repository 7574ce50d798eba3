"""Draws the bootstrapped values of parameters."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.plotting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_replicates(
    given: Any, values: Floats, names: Sequence[str], main: str, truth: Floats | None, heat: Any
) -> Any:
    """Draw a strip for one column of ``values``, a scatter for two, and else a matrix of scatters.

    ``heat`` is None, or the colours and the size of grid for heat maps in a matrix's lower half.
    """
    size = len(names)
    if size == 1:
        ax = canvas.axes(given)
        # Steps of the golden ratio spread the points evenly without random numbers.
        _scatter(ax, values[:, 0], np.arange(len(values)) * 0.6180339887 % 1)
        if truth is not None:
            ax.axvline(truth[0], color=canvas.COLOURS[1])
        ax.set_yticks([])
        canvas.decorate(ax, xlab=names[0], main=main, ylim=(-1, 2))
        return ax
    if size == 2 and heat is None:
        ax = _pair(canvas.axes(given), values, names, truth, 0, 1, None)
        canvas.decorate(ax, main=main)
        return ax
    grid = np.array(canvas.panels(size, size, given)).reshape(size, size)
    for row, column in itertools.product(range(size), repeat=2):
        ax = grid[row, column]
        if row == column:
            ax.hist(values[:, row], bins=30, color="0.8")
            canvas.decorate(ax, xlab=names[row])
        else:
            _pair(ax, values, names, truth, column, row, heat if row > column else None)
    grid[0, 0].figure.suptitle(canvas.literal(main))
    return grid


def _scatter(ax: Axes, x: Floats, y: Floats) -> None:
    ax.plot(x, y, "o", color=canvas.COLOURS[0], markersize=3, alpha=0.5, markeredgewidth=0)


def _pair(
    ax: Axes, values: Floats, names: Sequence[str], truth: Floats | None, i: int, j: int, heat: Any
) -> Axes:
    if heat is None:
        _scatter(ax, values[:, i], values[:, j])
    else:
        _heat_map(ax, values[:, i], values[:, j], *heat)
    if truth is not None:
        ax.plot(truth[i], truth[j], "+", color="black", markersize=14, markeredgewidth=2)
    canvas.decorate(ax, xlab=names[i], ylab=names[j])
    return ax


def _heat_map(ax: Axes, x: Floats, y: Floats, colours: Any, shades: int, points: int) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    grids = [np.linspace(v.min(), v.max(), points) for v in (x, y)]
    across, up = (
        np.exp(-(((grid[:, None] - v) / (1.06 * v.std() * len(v) ** -0.2 or 1)) ** 2) / 2)
        for grid, v in zip(grids, (x, y), strict=True)
    )
    ramp = LinearSegmentedColormap.from_list("ramp", list(colours), shades)
    ax.pcolormesh(*grids, up @ across.T, cmap=ramp)
