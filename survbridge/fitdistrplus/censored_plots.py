"""Plots of censored data against fitted distributions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import choice, flag, strict, times
from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, warn
from survbridge.fitdistrplus.compared import (
    CDF_TITLE,
    PP_TEXTS,
    QQ_TEXTS,
    Comparison,
    named_distribution,
    repeated,
)
from survbridge.fitdistrplus.families.base import Distribution
from survbridge.fitdistrplus.inputs import interval_ends, read_intervals
from survbridge.frame.surv import Surv
from survbridge.frame.table import Table
from survbridge.numerics.npmle import npmle
from survbridge.plotting import canvas, fitted
from survbridge.plotting.fitted import DATA_COLOUR, FILL_COLOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = ("Wang", "Turnbull.intervals", "Turnbull.middlepoints")


@dataclass(frozen=True)
class Style:
    """How to show the data: as "boxes", as steps at their "middles", or as ranked "rows"."""

    kind: str
    limits: bool = False
    open_ends: tuple[float, float] = (-math.inf, math.inf)

    @classmethod
    def of(
        cls,
        use_npmle: bool,
        method: str,
        limits: bool,
        low: float = -math.inf,
        high: float = math.inf,
        in_days: bool = False,
    ) -> Style:
        """Read R's NPMLE, NPMLE.method, Turnbull.confint, leftNA and rightNA."""
        # "Turnbull" is R's former name for the steps at the middles.
        middles = method == "Turnbull" or choice("NPMLE_method", method, _METHODS) == _METHODS[2]
        kind = "middles" if flag("Turnbull_confint", limits) or middles else "boxes"
        if limits and not use_npmle:
            raise InputError("Turnbull_confint draws limits of the NPMLE, but NPMLE is False.")
        low, high = times("leftNA and rightNA", [low, high], in_days, finite=False)
        return cls(kind if flag("NPMLE", use_npmle) else "rows", limits, (low, high))


class _Data:
    """The rows of a table, and what is drawn from them."""

    def __init__(self, table: Table) -> None:
        if "entry" in table.columns:
            raise UnsupportedError(
                "This plot does not support a left-truncated fit: its estimate of the distribution "
                "takes no account of entry. Use the fit's probability_plot()."
            )
        self.left, self.right = (repeated(table, ends) for ends in interval_ends(table))
        ends = np.concatenate([self.left, self.right])
        self.finite = ends[np.isfinite(ends)]

    def visible(self, logged: bool) -> Floats:
        """Return the ends that an axis can show. An interval from 0 runs off a logarithmic one."""
        return self.finite[self.finite != 0] if logged else self.finite

    def boxes(self) -> tuple[Floats, Floats]:
        """Return the ends of each interval with mass, and the probability below and above it."""
        cells, masses = npmle(self.left, self.right)
        if not masses.converged:
            warn("The NPMLE in this plot did not converge.", ConvergenceWarning)
        used = masses.mass > 0
        reached = np.minimum(np.cumsum(masses.mass[used]), 1)
        reached[-1] = 1
        below = np.append(0, reached[:-1])
        return np.array([cells.left[used], cells.right[used]]), np.array([below, reached])


@strict
def plotdistcens(
    censdata: Any,
    distr: Any = None,
    para: Any = None,
    leftNA: float = -math.inf,
    rightNA: float = math.inf,
    NPMLE: bool = True,
    Turnbull_confint: bool = False,
    NPMLE_method: str = "Wang",
    *,
    main: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw the distribution function of censored data.

    With ``distr`` and ``para`` that distribution is drawn too. If the data are drawn as boxes,
    there are then also Q-Q and P-P panels.

    Parameters
    ----------
    censdata : DataFrame or Surv
        The rows, as in ``fitdistcens``.
    distr
        A distribution to draw too, as in ``fitdist``.
    para : dict
        Its parameters by name, such as ``{"rate": 0.1}``.
    leftNA, rightNA : float
        Where open ends are drawn with ``NPMLE=False``.
    NPMLE : bool
        Show the data by their NPMLE. False ranks the rows themselves, in one panel.
    Turnbull_confint : bool
        Draw the NPMLE as steps with confidence limits.
    NPMLE_method : str
        "Wang" and "Turnbull.intervals" both give the converged NPMLE, with a box wherever it is not
        unique. "Turnbull.middlepoints" steps at the middle of each box.
    main : str
        The title of the first panel.
    ax : array of Axes
        One Matplotlib axes for each panel; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes of the one panel, or an array of the three.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.plotdistcens(sb.datasets.bcos()).get_title()
    'Cumulative distribution'
    """
    table = read_intervals(censdata)
    style = Style.of(NPMLE, NPMLE_method, Turnbull_confint, leftNA, rightNA, table.in_days)
    return censored_panels(table, named_distribution(distr, para, table.in_days), style, ax, main)


def censored_panels(
    table: Table, fit: Distribution | None, style: Style, given: Any, main: str | None
) -> Any:
    """Draw the panels of ``plotdistcens``."""
    data, shown = _Data(table), Comparison.of_panels(table, fit, discrete=False)
    axes = canvas.panels(1, 3 if fit and style.kind == "boxes" else 1, given)
    first = shown.titled(main or shown.layout.main, "Censored data", "CDF")
    _cumulative(axes[0], first, data, style)
    if len(axes) == 1:
        return axes[0]
    _against(axes[1], shown.titled(*QQ_TEXTS), data, quantiles=True)
    _against(axes[2], shown.titled(*PP_TEXTS), data, quantiles=False)
    return np.array(axes)


@strict
def cdfcompcens(
    ft: Any,
    xlim: Any = None,
    ylim: Any = None,
    xlogscale: bool = False,
    ylogscale: bool = False,
    main: str = CDF_TITLE,
    xlab: str = "Censored data",
    ylab: str = "CDF",
    datacol: Any = None,
    fillrect: Any = FILL_COLOUR,
    fitlty: Any = None,
    fitcol: Any = None,
    fitlwd: Any = None,
    addlegend: bool = True,
    legendtext: Any = None,
    xlegend: Any = "bottomright",
    ylegend: float | None = None,
    lines01: bool = False,
    Turnbull_confint: bool = False,
    NPMLE_method: str = "Wang",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the NPMLE of censored data with the distribution functions of one fit or several.

    Parameters
    ----------
    ft : FitDistCens or list
        One result of ``fitdistcens``, or several fits to the same data.
    xlim, ylim : pair of float
        The ranges of the axes.
    xlogscale, ylogscale : bool
        Make that axis logarithmic.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    datacol
        The colour of the NPMLE's line.
    fillrect
        The colour of the boxes in which the NPMLE is not unique. None leaves them empty.
    fitlty, fitcol, fitlwd
        R's line type, colour and line width, for all the fits or for each.
    addlegend : bool
        Draw a legend.
    legendtext : list of str
        A name for each fit; by default that of its distribution.
    xlegend, ylegend
        Where the legend stands: one of R's words, such as "topleft", or its two coordinates.
    lines01 : bool
        Mark the probabilities 0 and 1.
    Turnbull_confint : bool
        Draw the NPMLE as steps with confidence limits.
    NPMLE_method : str
        "Wang" and "Turnbull.intervals" both give the converged NPMLE, with a box wherever it is not
        unique. "Turnbull.middlepoints" steps at the middle of each box.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> fits = [sb.fitdistcens(sb.datasets.bcos(), name) for name in ("weibull", "lnorm")]
    >>> sb.cdfcompcens(fits).get_legend_handles_labels()[1]
    ['weibull', 'lnorm']
    """
    shown = Comparison.of(locals(), censored=True)
    style, ax = Style.of(True, NPMLE_method, Turnbull_confint), canvas.axes(ax)
    if flag("lines01", lines01):
        fitted.draw_unit_lines(ax)
    return _cumulative(ax, shown, _Data(shown.table), style, datacol, fillrect)


@strict
def qqcompcens(
    ft: Any,
    xlim: Any = None,
    ylim: Any = None,
    xlogscale: bool = False,
    ylogscale: bool = False,
    main: str = QQ_TEXTS[0],
    xlab: str = QQ_TEXTS[1],
    ylab: str = QQ_TEXTS[2],
    fillrect: Any = FILL_COLOUR,
    fitcol: Any = None,
    fitlwd: Any = None,
    addlegend: bool = True,
    legendtext: Any = None,
    xlegend: Any = "bottomright",
    ylegend: float | None = None,
    line01: bool = True,
    line01col: Any = "black",
    line01lty: Any = 1,
    ynoise: bool = True,
    NPMLE_method: str = "Wang",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the quantiles of the NPMLE against those of one fit or a list of fits.

    Parameters
    ----------
    ft : FitDistCens or list
        One result of ``fitdistcens``, or several fits to the same data.
    xlim, ylim : pair of float
        The ranges of the axes.
    xlogscale, ylogscale : bool
        Make that axis logarithmic.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    fillrect
        The colour of the boxes in which the NPMLE is not unique. None leaves them empty.
    fitcol, fitlwd
        R's colour and line width, for all the fits or for each.
    addlegend : bool
        Draw a legend.
    legendtext : list of str
        A name for each fit; by default that of its distribution.
    xlegend, ylegend
        Where the legend stands: one of R's words, such as "topleft", or its two coordinates.
    line01, line01col, line01lty
        Whether to draw the diagonal, and its colour and line type.
    ynoise : bool
        Shift each fit after the first a little, so that equal points stay visible.
    NPMLE_method : str
        "Wang" or "Turnbull.intervals", which both give the converged NPMLE.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).
    """
    return _compared(locals(), quantiles=True)


@strict
def ppcompcens(
    ft: Any,
    xlim: Any = None,
    ylim: Any = None,
    xlogscale: bool = False,
    ylogscale: bool = False,
    main: str = PP_TEXTS[0],
    xlab: str = PP_TEXTS[1],
    ylab: str = PP_TEXTS[2],
    fillrect: Any = FILL_COLOUR,
    fitcol: Any = None,
    fitlwd: Any = None,
    addlegend: bool = True,
    legendtext: Any = None,
    xlegend: Any = "bottomright",
    ylegend: float | None = None,
    line01: bool = True,
    line01col: Any = "black",
    line01lty: Any = 1,
    ynoise: bool = True,
    NPMLE_method: str = "Wang",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the probabilities of the NPMLE against those of one fit or a list of fits.

    Parameters
    ----------
    ft : FitDistCens or list
        One result of ``fitdistcens``, or several fits to the same data.
    xlim, ylim : pair of float
        The ranges of the axes.
    xlogscale, ylogscale : bool
        Make that axis logarithmic.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    fillrect
        The colour of the boxes in which the NPMLE is not unique. None leaves them empty.
    fitcol, fitlwd
        R's colour and line width, for all the fits or for each.
    addlegend : bool
        Draw a legend.
    legendtext : list of str
        A name for each fit; by default that of its distribution.
    xlegend, ylegend
        Where the legend stands: one of R's words, such as "topleft", or its two coordinates.
    line01, line01col, line01lty
        Whether to draw the diagonal, and its colour and line type.
    ynoise : bool
        Shift each fit after the first a little, so that equal points stay visible.
    NPMLE_method : str
        "Wang" or "Turnbull.intervals", which both give the converged NPMLE.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).
    """
    return _compared(locals(), quantiles=False)


def _compared(arguments: Mapping[str, Any], quantiles: bool) -> Axes:
    """Draw ``qqcompcens`` or ``ppcompcens``, given its arguments."""
    choice("NPMLE_method", arguments["NPMLE_method"], _METHODS[:2])
    shown = Comparison.of(arguments, censored=True, times_on="xy" if quantiles else "")
    data = _Data(shown.table)
    return _against(canvas.axes(arguments["ax"]), shown, data, quantiles, arguments["fillrect"])


def _edges(values: Floats, logged: bool) -> tuple[float, float]:
    """Return two places a little outside the values, where open ends are drawn."""
    values = values[np.isfinite(values) & (values > 0 if logged else True)]
    low, high = float(values.min()), float(values.max())
    if logged:
        return low / (high / low) ** 0.08, high * (high / low) ** 0.08
    margin = 0.08 * (high - low) or 1
    return max(low - margin, 0) if low >= 0 else low - margin, high + margin


def _fill(fillrect: Any) -> str | None:
    missing = fillrect is None or (isinstance(fillrect, float) and math.isnan(fillrect))
    return None if missing else fitted.colour(fillrect, FILL_COLOUR)


def _cumulative(
    ax: Axes,
    shown: Comparison,
    data: _Data,
    style: Style,
    datacol: Any = None,
    fillrect: Any = FILL_COLOUR,
) -> Axes:
    layout, open_ends = shown.layout, style.open_ends if style.kind == "rows" else ()
    ends = np.append(data.visible(layout.xlogscale), open_ends)
    edges = _edges(np.append(ends, layout.span(ends)), layout.xlogscale)
    colour = fitted.colour(datacol, DATA_COLOUR)
    if style.kind == "boxes":
        x, y = data.boxes()
        fitted.draw_boxes(ax, np.clip(x, *edges), y, _fill(fillrect), color=colour, linewidth=0.8)
    elif style.kind == "middles":
        _draw_middles(ax, data, style.limits, edges, colour)
    else:
        _draw_rows(ax, data, style.open_ends, edges, colour)
    curves = [fit.cdf for fit in shown.fits]
    fitted.draw_curves(ax, layout.grid(np.array(edges)), curves, shown.styles)
    return layout.finish(ax)


def _draw_middles(
    ax: Axes, data: _Data, limits: bool, edges: tuple[float, float], colour: str
) -> None:
    from survbridge.survival.curves.survfit import survfit

    curve = survfit(Surv(data.left, data.right, type="interval2"), se_fit=limits)
    if limits:
        curve._warn_of_limits()
    x = np.concatenate([edges[:1], np.clip(curve.time, *edges), edges[1:]])
    lines = [(curve.surv, "-"), *([(curve.lower, "--"), (curve.upper, "--")] if limits else [])]
    for survival, dashes in lines:
        y = 1 - np.concatenate([[1], survival, survival[-1:]])
        ax.plot(x, y, drawstyle="steps-post", color=colour, linestyle=dashes, linewidth=0.9)


def _draw_rows(
    ax: Axes, data: _Data, open_ends: tuple[float, float], edges: tuple[float, float], colour: str
) -> None:
    left = np.where(np.isinf(data.left), open_ends[0], data.left)
    right = np.where(np.isinf(data.right), open_ends[1], data.right)
    if not (left <= right).all():
        raise InputError("leftNA must lie below each right end, and rightNA above each left end.")
    # Left-censored rows come first by their right ends, and right-censored rows last.
    order = np.lexsort((np.where(np.isinf(left), right, left), left + right))
    left, right = np.clip(left[order], *edges), np.clip(right[order], *edges)
    ranks = np.arange(1, len(left) + 1) / len(left)
    ax.hlines(ranks, left, right, color=colour, linewidth=0.8)
    fitted.draw_points(ax, left[left == right], ranks[left == right], 4, color=colour)


def _against(
    ax: Axes, shown: Comparison, data: _Data, quantiles: bool, fillrect: Any = FILL_COLOUR
) -> Axes:
    (ends, reached), layout, look = data.boxes(), shown.layout, shown.look
    empirical = ends if quantiles else reached
    theoretical = shown.theoretical(quantiles, ends.ravel(), reached.ravel())
    logged = layout.xlogscale or layout.ylogscale
    edges = _edges(np.concatenate([empirical.ravel(), *theoretical]), logged)
    for k, (x, style) in enumerate(zip(theoretical, look.styles(shown.labels), strict=True)):
        y = look.apart(np.clip(empirical, *edges), k, layout.ylogscale)
        thin = style | {"linewidth": 0.7 * style["linewidth"]}
        fitted.draw_boxes(ax, np.clip(x, *edges).reshape(2, -1), y, _fill(fillrect), **thin)
    for boxes in ax.collections[-len(theoretical) :]:
        boxes.set_alpha(0.6 if len(theoretical) > 1 and _fill(fillrect) else None)
    return look.finish(ax, layout)
