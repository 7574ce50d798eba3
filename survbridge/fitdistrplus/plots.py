"""Plots of uncensored data against fitted distributions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, number, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.compared import (
    CDF_TITLE,
    PP_TEXTS,
    QQ_TEXTS,
    Comparison,
    named_distribution,
    repeated,
)
from survbridge.fitdistrplus.drawn import with_drawn
from survbridge.fitdistrplus.inputs import read_values
from survbridge.frame.table import Table
from survbridge.numerics.density import kernel_density
from survbridge.numerics.quantiles import ppoints
from survbridge.plotting import canvas, fitted
from survbridge.plotting.fitted import DATA_COLOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@strict
def plotdist(
    data: Any,
    distr: Any = None,
    para: Any = None,
    histo: bool = True,
    breaks: Any = "default",
    demp: bool = False,
    discrete: bool | None = None,
    *,
    ax: Any = None,
) -> Any:
    """Draw the density and the distribution function of a sample.

    With ``distr`` and ``para`` that distribution is drawn too, with Q-Q and P-P panels if it is
    continuous.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    distr
        A distribution to draw too, as in ``fitdist``.
    para : dict
        Its parameters by name, such as ``{"rate": 0.1}``.
    histo, demp : bool
        Draw the histogram, and a kernel estimate of the density. At least one must be true.
    breaks
        The histogram's cells: about how many, or their ends. "default" is Sturges's rule.
    discrete : bool
        Draw the values as counts; by default, if ``distr`` is a distribution of counts.
    ax : array of Axes
        One Matplotlib axes for each panel; by default those of a new figure.

    Returns
    -------
    numpy.ndarray
        The two or four axes.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> len(sb.plotdist(sb.datasets.remission().time, "exp", {"rate": 0.08}))
    4
    """
    table = read_values(data)
    counts = discrete is not None and flag("discrete", discrete)
    distribution = named_distribution(distr, para, table.in_days, counts)
    if discrete is None and distribution is not None:
        counts = distribution.family.discrete
    return panels(Comparison.of_panels(table, distribution, counts), ax, breaks, histo, demp)


def panels(shown: Comparison, given: Any, breaks: Any, histo: bool, demp: bool) -> Any:
    """Draw the panels of ``plotdist``."""
    x, fits, discrete = _sorted(shown), shown.fits, shown.discrete
    hist = fitted.histogram(x, breaks, shown.table.in_days)
    if not flag("histo", histo) and not flag("demp", demp):
        raise InputError("At least one of histo and demp must be True.")
    axes = canvas.panels(2 if fits and not discrete else 1, 2, given)
    sides = "Empirical and theoretical" if fits else "Empirical"
    cumulative, positions = axes[len(axes) // 2], plotting_positions(len(x), not discrete)
    if discrete:
        legend = {"addlegend": bool(fits), "xlegend": "topright"}
        first = shown.titled(f"{sides} distr.", "Data", "Density", **legend)
        _masses(axes[0], first, x, None, "l")
        fitted.draw_steps(cumulative, *fitted.last_of_ties(x, positions), True, DATA_COLOUR)
    else:
        first = shown.titled(f"{sides} dens.", "Data", "Density")
        ends = fitted.draw_histogram(axes[0], hist) if histo else x
        if demp:
            axes[0].plot(*kernel_density(x), color=DATA_COLOUR, linestyle="--", linewidth=1)
        densities = [fit.density for fit in fits]
        fitted.draw_curves(axes[0], first.layout.grid(ends), densities, shown.styles)
        fitted.draw_points(cumulative, x, positions, color=DATA_COLOUR)
    first.layout.finish(axes[0])
    places = fitted.whole_numbers(x, shown.layout) if discrete else shown.layout.grid(x)
    fitted.draw_curves(cumulative, places, [fit.cdf for fit in fits], shown.styles, steps=discrete)
    shown.layout.finish(cumulative)
    if len(axes) == 4:
        _against(axes[1], shown.titled(*QQ_TEXTS), x, positions, quantiles=True)
        _against(axes[3], shown.titled(*PP_TEXTS), x, positions, quantiles=False)
    return np.array(axes)


@strict
def cdfcomp(
    ft: Any,
    xlim: Any = None,
    ylim: Any = None,
    xlogscale: bool = False,
    ylogscale: bool = False,
    main: str = CDF_TITLE,
    xlab: str = "data",
    ylab: str = "CDF",
    datapch: Any = 16,
    datacol: Any = None,
    fitlty: Any = None,
    fitcol: Any = None,
    fitlwd: Any = None,
    addlegend: bool = True,
    legendtext: Any = None,
    xlegend: Any = "bottomright",
    ylegend: float | None = None,
    horizontals: bool = True,
    verticals: bool = False,
    do_points: bool = True,
    use_ppoints: bool = True,
    a_ppoints: float = 0.5,
    name_points: Any = None,
    lines01: bool = False,
    discrete: bool | None = None,
    *,
    fitnbpts: int = 101,
    ax: Axes | None = None,
) -> Axes:
    """Draw the empirical distribution function with those of one fit or a list of fits.

    Parameters
    ----------
    ft : FitDist or list
        One result of ``fitdist``, or several fits to the same data.
    xlim, ylim : pair of float
        The ranges of the axes.
    xlogscale, ylogscale : bool
        Make that axis logarithmic.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    datapch, datacol
        R's symbol and colour for the data.
    fitlty, fitcol, fitlwd
        R's line type, colour and line width, for all the fits or for each.
    addlegend : bool
        Draw a legend.
    legendtext : list of str
        A name for each fit; by default that of its distribution.
    xlegend, ylegend
        Where the legend stands: one of R's words, such as "topleft", or its two coordinates.
    horizontals, verticals, do_points : bool
        Draw the level parts of the empirical steps, the rises between them, and the points.
    use_ppoints, a_ppoints
        Give the i-th of n values the probability (i - a) / (n + 1 - 2a), where a is ``a_ppoints``.
        Without ``use_ppoints`` it is i / n.
    name_points : list of str
        A label for each point, in the order of the data.
    lines01 : bool
        Mark the probabilities 0 and 1.
    discrete : bool
        Draw the fits as steps; by default, if any is to counts.
    fitnbpts : int
        The number of points along each curve.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Their attribute ``drawn`` holds the points as ``obs``, and the curves as
        ``probabilities``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> fits = [sb.fitdist(sb.datasets.remission().time, name) for name in ("exp", "weibull")]
    >>> sb.cdfcomp(fits).drawn.probabilities.shape
    (101, 2)
    """
    shown = Comparison.of(locals(), censored=False)
    x, fits, layout, counts = _sorted(shown), shown.fits, shown.layout, shown.discrete
    grid, styles = layout.grid(x, fitnbpts), shown.styles
    places = fitted.whole_numbers(x, layout) if counts else grid
    centred = flag("use_ppoints", use_ppoints) and not counts
    positions = plotting_positions(len(x), centred, a_ppoints)
    ax, colour = canvas.axes(ax), fitted.colour(datacol, DATA_COLOUR)
    steps = fitted.last_of_ties(x, positions)
    if flag("horizontals", horizontals):
        fitted.draw_steps(ax, *steps, flag("verticals", verticals), colour)
    if flag("do_points", do_points):
        fitted.draw_points(ax, *(steps if counts else (x, positions)), pch=datapch, color=colour)
    if name_points is not None:
        _name_points(ax, shown.table, name_points, x, positions)
    fitted.draw_curves(ax, places, [fit.cdf for fit in fits], styles, steps=counts)
    if flag("lines01", lines01):
        fitted.draw_unit_lines(ax)
    obs = pd.DataFrame({"sdata": x, "obsp": positions})
    heights = np.column_stack([fit.cdf(grid) for fit in fits])
    return with_drawn(layout.finish(ax), shown.labels, at=grid, obs=obs, probabilities=heights)


@strict
def denscomp(
    ft: Any,
    xlim: Any = None,
    ylim: Any = None,
    probability: bool = True,
    main: str = "Histogram and theoretical densities",
    xlab: str = "data",
    ylab: str | None = None,
    datacol: Any = None,
    fitlty: Any = None,
    fitcol: Any = None,
    fitlwd: Any = None,
    addlegend: bool = True,
    legendtext: Any = None,
    xlegend: Any = "topright",
    ylegend: float | None = None,
    demp: bool = False,
    dempcol: Any = "black",
    *,
    discrete: bool | None = None,
    fitnbpts: int = 101,
    fittype: str = "l",
    breaks: Any = "default",
    ax: Axes | None = None,
) -> Axes:
    """Draw a histogram with the densities of one fit or a list of fits.

    Parameters
    ----------
    ft : FitDist or list
        One result of ``fitdist``, or several fits to the same data.
    xlim, ylim : pair of float
        The ranges of the axes.
    probability : bool
        False shows frequencies in place of densities.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    datacol
        The colour of the histogram.
    fitlty, fitcol, fitlwd
        R's line type, colour and line width, for all the fits or for each.
    addlegend : bool
        Draw a legend.
    legendtext : list of str
        A name for each fit; by default that of its distribution.
    xlegend, ylegend
        Where the legend stands: one of R's words, such as "topleft", or its two coordinates.
    demp : bool
        Add a kernel estimate of the density.
    dempcol
        The colour of that estimate, or of the data's spikes if they are counts.
    discrete : bool
        Draw spikes in place of the histogram and curves; by default, if any fit is to counts.
    fitnbpts : int
        The number of points along each curve.
    fittype : str
        Draw spikes as lines ("l"), as points ("p"), or as both ("o").
    breaks
        The histogram's cells: about how many, or their ends. "default" is Sturges's rule.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Their attribute ``drawn`` holds the histogram as ``hist``, and the curves as
        ``densities``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).
    """
    ylab = ylab or ("Density" if flag("probability", probability) else "Frequency")
    shown = Comparison.of(locals(), censored=False)
    x, fits, layout, styles = _sorted(shown), shown.fits, shown.layout, shown.styles
    kind, total = choice("fittype", fittype, ("l", "p", "o")), 1 if probability else len(x)
    ax, hist = canvas.axes(ax), fitted.histogram(x, breaks, shown.table.in_days)
    if shown.discrete:
        _masses(ax, shown, x, dempcol, kind, total)
        grid, area = fitted.whole_numbers(x, layout), total
    else:
        ends = fitted.draw_histogram(ax, hist, probability, datacol)
        if not probability and not np.allclose(np.diff(ends), ends[1] - ends[0], atol=0):
            raise InputError("probability=False needs breaks that are equally spaced.")
        grid, area = layout.grid(x, fitnbpts), 1 if probability else total * (ends[1] - ends[0])
        curves: list[Any] = [lambda at, fit=fit: area * fit.density(at) for fit in fits]
        fitted.draw_curves(ax, layout.grid(ends, fitnbpts), curves, styles)
        if flag("demp", demp):
            at, kernel = kernel_density(x)
            ax.plot(at, area * kernel, color=fitted.colour(dempcol, "black"), lw=1, label="emp.")
    heights = area * np.column_stack([fit.density(grid) for fit in fits])
    return with_drawn(layout.finish(ax), shown.labels, at=grid, hist=hist, densities=heights)


@strict
def qqcomp(
    ft: Any,
    xlim: Any = None,
    ylim: Any = None,
    xlogscale: bool = False,
    ylogscale: bool = False,
    main: str = QQ_TEXTS[0],
    xlab: str = QQ_TEXTS[1],
    ylab: str = QQ_TEXTS[2],
    fitpch: Any = 1,
    fitcol: Any = None,
    fitlwd: Any = None,
    addlegend: bool = True,
    legendtext: Any = None,
    xlegend: Any = "bottomright",
    ylegend: float | None = None,
    use_ppoints: bool = True,
    a_ppoints: float = 0.5,
    line01: bool = True,
    line01col: Any = "black",
    line01lty: Any = 1,
    ynoise: bool = True,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the sorted data against the quantiles of one fit or a list of fits.

    Parameters
    ----------
    ft : FitDist or list
        One result of ``fitdist``, or several fits to the same data.
    xlim, ylim : pair of float
        The ranges of the axes.
    xlogscale, ylogscale : bool
        Make that axis logarithmic.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    fitpch
        R's symbol, for all the fits or for each.
    fitcol, fitlwd
        R's colour and line width, for all the fits or for each.
    addlegend : bool
        Draw a legend.
    legendtext : list of str
        A name for each fit; by default that of its distribution.
    xlegend, ylegend
        Where the legend stands: one of R's words, such as "topleft", or its two coordinates.
    use_ppoints, a_ppoints
        Give the i-th of n values the probability (i - a) / (n + 1 - 2a), where a is ``a_ppoints``.
        Without ``use_ppoints`` it is i / n.
    line01, line01col, line01lty
        Whether to draw the diagonal, and its colour and line type.
    ynoise : bool
        Shift each fit after the first a little, so that equal points stay visible.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Their attribute ``drawn`` holds the data as ``obs``, and the fitted ``quantiles``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).
    """
    return _compared(locals(), quantiles=True)


@strict
def ppcomp(
    ft: Any,
    xlim: Any = None,
    ylim: Any = None,
    xlogscale: bool = False,
    ylogscale: bool = False,
    main: str = PP_TEXTS[0],
    xlab: str = PP_TEXTS[1],
    ylab: str = PP_TEXTS[2],
    fitpch: Any = 1,
    fitcol: Any = None,
    fitlwd: Any = None,
    addlegend: bool = True,
    legendtext: Any = None,
    xlegend: Any = "bottomright",
    ylegend: float | None = None,
    use_ppoints: bool = True,
    a_ppoints: float = 0.5,
    line01: bool = True,
    line01col: Any = "black",
    line01lty: Any = 1,
    ynoise: bool = True,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the empirical probabilities of the data against those of one fit or a list of fits.

    Parameters
    ----------
    ft : FitDist or list
        One result of ``fitdist``, or several fits to the same data.
    xlim, ylim : pair of float
        The ranges of the axes.
    xlogscale, ylogscale : bool
        Make that axis logarithmic.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    fitpch
        R's symbol, for all the fits or for each.
    fitcol, fitlwd
        R's colour and line width, for all the fits or for each.
    addlegend : bool
        Draw a legend.
    legendtext : list of str
        A name for each fit; by default that of its distribution.
    xlegend, ylegend
        Where the legend stands: one of R's words, such as "topleft", or its two coordinates.
    use_ppoints, a_ppoints
        Give the i-th of n values the probability (i - a) / (n + 1 - 2a), where a is ``a_ppoints``.
        Without ``use_ppoints`` it is i / n.
    line01, line01col, line01lty
        Whether to draw the diagonal, and its colour and line type.
    ynoise : bool
        Shift each fit after the first a little, so that equal points stay visible.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Their attribute ``drawn`` holds the empirical probabilities as ``obs``, and the
        fitted ``probabilities``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).
    """
    return _compared(locals(), quantiles=False)


def _compared(arguments: Mapping[str, Any], quantiles: bool) -> Axes:
    """Draw ``qqcomp`` or ``ppcomp``, given its arguments."""
    shown = Comparison.of(arguments, censored=False, times_on="xy" if quantiles else "")
    x, centred = _sorted(shown), flag("use_ppoints", arguments["use_ppoints"])
    positions = plotting_positions(len(x), centred, arguments["a_ppoints"])
    ax = canvas.axes(arguments["ax"])
    drawn = _against(ax, shown, x, positions, quantiles, arguments["fitpch"])
    return with_drawn(ax, shown.labels, **drawn)


def _against(
    ax: Axes, shown: Comparison, x: Floats, positions: Floats, quantiles: bool, pch: Any = 1
) -> dict[str, Floats]:
    """Draw a Q-Q or a P-P plot, and return what was drawn under R's names."""
    obs, at = (x, positions) if quantiles else (positions, x)
    theory = shown.theoretical(quantiles, x, positions)
    fitted.draw_against(ax, theory, obs, shown.labels, shown.layout, shown.look, pch)
    name = "quantiles" if quantiles else "probabilities"
    return {"at": at, "obs": obs, name: np.column_stack(theory)}


def plotting_positions(n: int, centred: bool, a: float | None = None) -> Floats:
    """Return R's ``ppoints``, (i - a) / (n + 1 - 2a), or i / n if they are not ``centred``."""
    a = None if a is None else number("a_ppoints", a, 0, 1)
    return ppoints(n, a) if centred else np.arange(1, n + 1) / n


def _sorted(shown: Comparison) -> Floats:
    return np.sort(repeated(shown.table, np.asarray(shown.table.columns["x"])))


def _masses(
    ax: Axes, shown: Comparison, x: Floats, colour: Any, kind: str, total: float = 1
) -> None:
    places = np.union1d(fitted.whole_numbers(x, shown.layout), x)
    shares = (np.searchsorted(x, places, "right") - np.searchsorted(x, places)) / len(x)
    heights = [total * part for part in (shares, *(fit.density(places) for fit in shown.fits))]
    own = fitted.labelled_styles(["empirical"], fitted.colour(colour, DATA_COLOUR))
    fitted.draw_spikes(ax, places, heights, [*own, *shown.styles], kind)


def _name_points(ax: Axes, table: Table, names: Any, x: Floats, positions: Floats) -> None:
    texts = np.array(list(map(canvas.literal, names)))
    if len(texts) != len(table):
        raise InputError(f"name_points has {len(texts)} labels for {len(table)} values.")
    values = repeated(table, np.asarray(table.columns["x"]))
    ordered = repeated(table, texts)[np.argsort(values, kind="stable")]
    for text, *point in zip(ordered, x, positions, strict=True):
        ax.annotate(text, (point[0], point[1]), (5, -3), textcoords="offset points", fontsize=7)
