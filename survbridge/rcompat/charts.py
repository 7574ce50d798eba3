"""R's bar charts, box plots and densities, and its segments, on pyplot's current axes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge.rcompat.graphics import styles
from survbridge.rcompat.values import floats, is_frame, read, strings


def _numbers(x: Any) -> np.ndarray:
    return floats(read(x).data)


def _fills(count: int, col: Any) -> list[Any]:
    return [style["color"] for style in styles(count, col)]


def barplot(
    height: Any,
    names_arg: Any = None,
    beside: bool = False,
    horiz: bool = False,
    legend_text: Any = None,
    col: Any = None,
) -> None:
    """R's ``barplot`` of a vector or a matrix. The bars are where R has them."""
    from matplotlib import pyplot

    value, ax = read(height), pyplot.gca()
    rows, count = value.shape or (1, len(value.data))
    heights = floats(value.data).reshape((rows, count), order="F")
    starts = 1 + np.arange(count) * (rows + 1.0) if beside and value.shape else None
    places = 0.7 + 1.2 * np.arange(count) if starts is None else starts + rows / 2
    greys = [str(level) for level in np.linspace(0.3, 0.9, rows)] if value.shape else ["0.75"]
    fills = _fills(max(rows, count), greys if col is None else col)
    base, bars = np.zeros(count), []
    for k, row in enumerate(heights):
        at = places if starts is None else starts + k + 0.5
        look: dict[str, Any] = {"color": fills[k] if value.shape else fills, "edgecolor": "black"}
        bars.append((ax.barh if horiz else ax.bar)(at, row, 1, base, **look))
        base = base + row if starts is None else base
    names = (value.names or value.dimnames[1]) if names_arg is None else strings(names_arg)
    (ax.yaxis if horiz else ax.xaxis).set_ticks(places if names else [], names or [])
    if legend_text is not None and legend_text is not False:
        labels = (value.dimnames[0] or value.names) if legend_text is True else strings(legend_text)
        ax.legend(bars if value.shape else list(bars[0]), labels or [])


def boxplot(
    groups: Any,
    names: Any = None,
    horizontal: bool = False,
    outline: bool = True,
    col: Any = "0.83",
) -> None:
    """R's ``boxplot`` of a vector, or of each in a list or table, with Tukey's hinges."""
    from matplotlib import pyplot

    if not (is_frame(groups) or isinstance(groups, Mapping)):
        value = None if isinstance(groups, list) else read(groups)
        if value is not None:
            groups = floats(value.data).reshape(value.shape or (-1, 1), order="F").T
        groups = dict(enumerate(groups, 1))
    ax, count = pyplot.gca(), len(list(groups))
    for place, (key, fill) in enumerate(zip(groups, _fills(count, col), strict=True), 1):
        x = np.sort(pd.Series(_numbers(groups[key])).dropna())
        if not len(x):
            continue
        half = (len(x) + 1) // 2
        low, high = np.median(x[:half]), np.median(x[-half:])
        near = (x >= low - 1.5 * (high - low)) & (x <= high + 1.5 * (high - low))
        box = {"med": np.median(x), "q1": low, "q3": high, "fliers": x[~near]}
        box |= {"whislo": x[near].min(), "whishi": x[near].max()}
        turned: dict[str, Any] = {"vert": False} if horizontal else {}
        if horizontal and "orientation" in str(ax.bxp.__doc__):  # the older word is deprecated
            turned = {"orientation": "horizontal"}
        ax.bxp(
            [box], [place], widths=0.7, patch_artist=True, showfliers=outline, **turned,
            boxprops={"facecolor": fill}, medianprops={"color": "black", "linewidth": 2},
        )  # fmt: skip
    labels = list(map(str, groups)) if names is None else strings(names)
    (ax.yaxis if horizontal else ax.xaxis).set_ticks(range(1, count + 1), labels)


def density_curve(x: Any, bw: float | None = None, adjust: float = 1) -> tuple[Any, Any]:
    """Return the x and y of R's default ``density``, summed exactly where R approximates."""
    x = pd.Series(_numbers(x)).dropna()
    if bw is None:
        spread = min(x.std(), (x.quantile(0.75) - x.quantile(0.25)) / 1.34) or x.std()
        bw = 0.9 * (spread or abs(x.iloc[0]) or 1) * len(x) ** -0.2
    width = bw * adjust
    grid = np.linspace(x.min() - 3 * width, x.max() + 3 * width, 512)
    sums = [np.exp(-0.5 * ((x.to_numpy() - at) / width) ** 2).mean() for at in grid]
    return grid, np.array(sums) / (width * np.sqrt(2 * np.pi))


def segments(x0: Any, y0: Any, x1: Any, y1: Any, **style: Any) -> None:
    """R's ``segments``, with the ends and ``col``, ``lty`` and ``lwd`` recycled."""
    from matplotlib import pyplot

    ends = list(map(_numbers, (x0, x1, y0, y1)))
    count = max(map(len, ends))
    points = np.column_stack([np.resize(end, count) for end in ends])
    for point, look in zip(points, styles(count, **style), strict=True):
        pyplot.plot(point[:2], point[2:], **look)
