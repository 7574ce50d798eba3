"""Plots of censored data against fitted distributions.

The data are shown by their NPMLE, with a grey box wherever that is not unique. Every function takes
R's arguments and ``ax``, and returns the axes. ``ft`` is one result of ``fitdistcens``, or a list
of fits to the same data.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import choice, flag, strict, times
from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, warn
from survbridge.fitdistrplus.compared import Comparison, named_distribution, repeated
from survbridge.fitdistrplus.fitdistcens import FitDistCens
from survbridge.fitdistrplus.fitted import Distribution
from survbridge.fitdistrplus.inputs import interval_ends, read_intervals
from survbridge.fitdistrplus.plots import CDF_TITLE, PP_TEXTS, QQ_TEXTS
from survbridge.frame.surv import Surv
from survbridge.frame.table import Table
from survbridge.numerics.npmle import npmle
from survbridge.plotting import canvas, fitted
from survbridge.plotting.fitted import DATA_COLOUR, FILL_COLOUR, Against, Layout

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
    """Draw the distribution function of censored data, and return the axes.

    With ``distr`` and its parameters ``para`` that distribution is drawn too, with Q-Q and P-P
    panels. "Wang" and "Turnbull.intervals" both give the converged NPMLE, with grey boxes where it
    is not unique. There is only one panel with "Turnbull.middlepoints", which steps at the middle
    of each box; with ``Turnbull_confint``, which adds limits to those steps; and with
    ``NPMLE=False``, which ranks the rows themselves and puts open ends at ``leftNA`` and
    ``rightNA``.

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
    data, fits = _Data(table), [fit] if fit else []
    axes = canvas.panels(1, 3 if fit and style.kind == "boxes" else 1, given)
    labels = ["theoretical"] * len(fits)
    styles = fitted.labelled_styles(labels)
    title = main or (CDF_TITLE if fit else "Cumulative distribution")
    _cumulative(axes[0], data, fits, styles, Layout(title, "Censored data", "CDF"), style)
    if len(axes) == 1:
        return axes[0]
    _against(axes[1], data, fits, labels, Layout(*QQ_TEXTS), Against(), quantiles=True)
    _against(axes[2], data, fits, labels, Layout(*PP_TEXTS), Against(), quantiles=False)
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

    ``fillrect=None`` leaves the boxes empty.
    """
    layout = Layout(main, xlab, ylab, xlim, ylim, xlogscale, ylogscale, addlegend, xlegend, ylegend)
    shown = Comparison.of(ft, FitDistCens, legendtext, layout)
    styles = fitted.labelled_styles(shown.labels, fitcol, fitlty, fitlwd)
    style, ax = Style.of(True, NPMLE_method, Turnbull_confint), canvas.axes(ax)
    if flag("lines01", lines01):
        fitted.draw_unit_lines(ax)
    data = _Data(shown.table)
    return _cumulative(ax, data, shown.fits, styles, shown.layout, style, datacol, fillrect)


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
    """Draw the quantiles of the NPMLE against those of one fit or a list of fits."""
    layout = Layout(main, xlab, ylab, xlim, ylim, xlogscale, ylogscale, addlegend, xlegend, ylegend)
    look = Against(fitcol, fitlwd, line01, line01col, line01lty, ynoise)
    return _compared(ft, legendtext, layout, look, fillrect, NPMLE_method, ax, quantiles=True)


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
    """Draw the probabilities of the NPMLE against those of one fit or a list of fits."""
    layout = Layout(main, xlab, ylab, xlim, ylim, xlogscale, ylogscale, addlegend, xlegend, ylegend)
    look = Against(fitcol, fitlwd, line01, line01col, line01lty, ynoise)
    return _compared(ft, legendtext, layout, look, fillrect, NPMLE_method, ax, quantiles=False)


def _compared(
    ft: Any,
    legendtext: Any,
    layout: Layout,
    look: Against,
    fillrect: Any,
    method: str,
    ax: Axes | None,
    *,
    quantiles: bool,
) -> Axes:
    """Draw ``qqcompcens`` or ``ppcompcens``."""
    choice("NPMLE_method", method, _METHODS[:2])
    shown = Comparison.of(ft, FitDistCens, legendtext, layout, "xy" if quantiles else "")
    data, ax = _Data(shown.table), canvas.axes(ax)
    return _against(ax, data, shown.fits, shown.labels, shown.layout, look, quantiles, fillrect)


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
    data: _Data,
    fits: Sequence[Distribution],
    styles: Sequence[dict[str, Any]],
    layout: Layout,
    style: Style,
    datacol: Any = None,
    fillrect: Any = FILL_COLOUR,
) -> Axes:
    shown = np.append(
        data.visible(layout.xlogscale), style.open_ends if style.kind == "rows" else []
    )
    edges = _edges(np.append(shown, layout.span(shown)), layout.xlogscale)
    colour = fitted.colour(datacol, DATA_COLOUR)
    if style.kind == "boxes":
        x, y = data.boxes()
        fitted.draw_boxes(ax, np.clip(x, *edges), y, _fill(fillrect), color=colour, linewidth=0.8)
    elif style.kind == "middles":
        _draw_middles(ax, data, style.limits, edges, colour)
    else:
        _draw_rows(ax, data, style.open_ends, edges, colour)
    fitted.draw_curves(ax, layout.grid(np.array(edges)), [fit.cdf for fit in fits], styles)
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
    ax: Axes,
    data: _Data,
    fits: Sequence[Distribution],
    labels: Sequence[str],
    layout: Layout,
    look: Against,
    quantiles: bool,
    fillrect: Any = FILL_COLOUR,
) -> Axes:
    ends, reached = data.boxes()
    empirical = ends if quantiles else reached
    theoretical = [
        fit.quantile(reached.ravel()) if quantiles else fit.cdf(ends.ravel()) for fit in fits
    ]
    logged = layout.xlogscale or layout.ylogscale
    edges = _edges(np.concatenate([empirical.ravel(), *theoretical]), logged)
    for k, (x, style) in enumerate(zip(theoretical, look.styles(labels), strict=True)):
        y = look.apart(np.clip(empirical, *edges), k, layout.ylogscale)
        thin = style | {"linewidth": 0.7 * style["linewidth"]}
        fitted.draw_boxes(ax, np.clip(x, *edges).reshape(2, -1), y, _fill(fillrect), **thin)
    for boxes in ax.collections[-len(fits) :]:
        boxes.set_alpha(0.6 if len(fits) > 1 and _fill(fillrect) else None)
    return look.finish(ax, layout)
