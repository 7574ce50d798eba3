"""Normal quantile–quantile plots, with R's plotting positions."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, strict, times, vector, whole
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError
from survbridge.numerics.quantiles import QUANTILE_TYPES, ppoints
from survbridge.plotting.canvas import axes, current_axes, decorate, line_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@strict
def qqnorm(
    y: Any,
    ylim: Any = None,
    main: str | None = "Normal Q-Q Plot",
    xlab: str | None = "Theoretical Quantiles",
    ylab: str | None = "Sample Quantiles",
    plot_it: bool = True,
    datax: bool = False,
    *,
    xlim: Any = None,
    col: Any = None,
    ax: Axes | None = None,
) -> Any:
    """Draw the normal Q–Q plot of a sample.

    The i-th of n values stands at the normal quantile of (i - a) / (n + 1 - 2a). As in R, a is 3/8
    for up to 10 values and 1/2 for more.

    Parameters
    ----------
    y : array-like
        The sample, such as a fit's residuals. Missing values are left out.
    ylim, xlim : pair of float
        The ranges of the sample and of the normal quantiles.
    main, xlab, ylab : str
        The title, and the labels of the normal quantiles and of the sample.
    plot_it : bool
        If false, draw nothing and return the points.
    datax : bool
        Put the sample on the horizontal axis. ``ylab`` and ``ylim`` stay with it.
    col
        The colour of the points.
    ax : Axes
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes or pandas.DataFrame
        The axes, or with ``plot_it=False`` the columns ``x`` and ``y``, in the sample's order.

    References
    ----------
    Wilk and Gnanadesikan (1968). Probability plotting methods for the analysis of data. Biometrika
    55, 1–17.

    Examples
    --------
    >>> qqnorm([5, 1, 3], plot_it=False).x.round(4).tolist()
    [0.8694, -0.8694, 0.0]
    """
    sample = _sample(y)
    points = [_normal_scores(sample), sample][:: -1 if flag("datax", datax) else 1]
    if not flag("plot_it", plot_it):
        return pd.DataFrame({"x": points[0], "y": points[1]})
    if datax:
        xlab, ylab, xlim, ylim = ylab, xlab, ylim, xlim
    ax = axes(ax)
    _points(ax, points[0], points[1], col, hollow=True)
    decorate(ax, main=main, xlab=xlab, ylab=ylab, xlim=xlim, ylim=ylim)
    return ax


@strict
def qqline(
    y: Any,
    datax: bool = False,
    distribution: Callable[[Floats], Any] = special.ndtri,
    probs: Any = (0.25, 0.75),
    qtype: int = 7,
    *,
    col: Any = "black",
    lty: Any = None,
    lwd: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Add the line through the quartiles to a Q–Q plot.

    Parameters
    ----------
    y : array-like
        The sample.
    datax : bool
        Whether the sample is on the horizontal axis.
    distribution : callable
        The theoretical quantile function; by default the normal's.
    probs : pair of float
        The two probabilities that the line passes through.
    qtype : int
        The type of sample quantile, from 1 to 9, as in R's ``quantile``.
    col, lty, lwd
        The colour, type and width of the line.
    ax : Axes
        The axes to draw on; by default the current ones.

    Returns
    -------
    Axes
        The axes.

    References
    ----------
    Hyndman and Fan (1996). Sample quantiles in statistical packages. The American Statistician 50,
    361–365.

    Examples
    --------
    >>> sample = [5, 1, 3, 4]
    >>> ax = qqline(sample, ax=qqnorm(sample))
    """
    sample, shares = _sample(y), vector("probs", probs)
    if len(shares) != 2 or shares[0] == shares[1] or not ((shares > 0) & (shares < 1)).all():
        raise InputError(f"probs must be two different probabilities, not {probs!r}.")
    if not callable(distribution):
        raise InputError(f"distribution must be a quantile function, not {distribution!r}.")
    method = QUANTILE_TYPES[whole("qtype", qtype, 1, len(QUANTILE_TYPES)) - 1]
    with np.errstate(all="ignore"):
        observed = vector("The sample's quantiles", np.nanquantile(sample, shares, method=method))
    ends = [vector("The quantiles of distribution", distribution(shares)), observed]
    ax = current_axes(ax)
    first, second = np.transpose(ends[:: -1 if flag("datax", datax) else 1]).tolist()
    ax.axline(first, second, **line_styles(1, col, lty, lwd)[0])
    return ax


def draw_residuals(
    ax: Axes | None, values: Floats, censored: Mask, col: Any, **decoration: Any
) -> Axes:
    """Draw the normal Q–Q plot of residuals with its line, telling censored rows from events."""
    ax, scores = axes(ax), _normal_scores(_sample(values))
    for label, rows in {"event": ~censored, "censored": censored}.items():
        if rows.any():
            _points(ax, scores[rows], values[rows], col, label == "censored", label)
    qqline(values, lwd=0.7, ax=ax)
    if censored.any():
        ax.legend(frameon=False, loc="upper left")
    decorate(ax, **decoration)
    return ax


def _sample(y: Any) -> Floats:
    sample = times("y", y, True, finite=False)
    if np.isnan(sample).all():
        raise InputError("y is empty or has only missing values.")
    return sample


def _normal_scores(sample: Floats) -> Floats:
    """Give each value the normal quantile of its rank; ties are ranked in the order given."""
    count = int(np.count_nonzero(~np.isnan(sample)))
    scores = np.full(len(sample), np.nan)
    ranked = np.argsort(sample, kind="stable")[:count]
    scores[ranked] = special.ndtri(ppoints(count))
    return scores


def _points(ax: Axes, x: Floats, y: Floats, col: Any, hollow: bool, label: str = "") -> None:
    colour = line_styles(1, col)[0]["color"]
    face = "none" if hollow else colour
    ax.plot(x, y, "o", color=colour, markerfacecolor=face, markersize=5, label=label)
