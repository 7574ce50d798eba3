"""``CIcdfplot``: a fitted distribution function with the percentile limits of its bootstrap."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import choice, flag, probability, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.bootstrap import SIDES, BootDist, percentiles, tails_of
from survbridge.fitdistrplus.censored_plots import cdfcompcens
from survbridge.fitdistrplus.inputs import interval_ends
from survbridge.fitdistrplus.plots import cdfcomp
from survbridge.plotting import canvas, fitted
from survbridge.plotting.fitted import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OUTPUTS = ("probability", "quantile")
_PLACES, _FEWEST_IN_VIEW, _TAIL = 501, 100, 1e-4


@strict
def CIcdfplot(
    b: BootDist,
    CI_output: str,
    CI_type: str = "two.sided",
    CI_level: float = 0.95,
    CI_col: Any = "red",
    CI_lty: Any = 2,
    CI_fill: Any = None,
    CI_only: bool = False,
    xlim: Any = None,
    ylim: Any = None,
    xlogscale: bool = False,
    ylogscale: bool = False,
    main: str | None = None,
    xlab: str | None = None,
    ylab: str = "CDF",
    datapch: Any = 16,
    datacol: Any = None,
    fitlty: Any = None,
    fitcol: Any = None,
    fitlwd: Any = None,
    horizontals: bool = True,
    verticals: bool = False,
    do_points: bool = True,
    use_ppoints: bool = True,
    a_ppoints: float = 0.5,
    name_points: Any = None,
    lines01: bool = False,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fitted distribution function and its data, with pointwise bootstrap limits.

    The limits are percentiles, over the bootstrap's estimates t, of F(x; t) at each x, or of the
    quantile Q(p; t) at each p. They hold for one place at a time, not for the whole curve.

    Parameters
    ----------
    b : BootDist
        A result of ``bootdist`` or ``bootdistcens``.
    CI_output : str
        "probability" for limits of F, or "quantile" for those of Q.
    CI_type : str
        "two.sided"; "less" for the one limit that the curve lies below; or "greater". As in R,
        "less" is thus the lower limit of a quantile, where ``b.quantile`` gives the upper.
    CI_level : float
        The confidence level.
    CI_col, CI_lty, CI_fill
        The colour and line type of the limits, and a colour to fill them with.
    CI_only : bool
        Leave out the data and the fitted curve.
    xlim, ylim : pair of float
        The ranges of the axes.
    xlogscale, ylogscale : bool
        Make that axis logarithmic.
    main, xlab, ylab : str
        The title, and the labels of the axes.
    datapch, datacol
        R's symbol and colour for the data. Censored data have no symbol.
    fitlty, fitcol, fitlwd
        R's line type, colour and line width for the fitted curve.
    horizontals, verticals, do_points, use_ppoints, a_ppoints, name_points
        How uncensored data are drawn, as in ``cdfcomp``.
    lines01 : bool
        Mark the probabilities 0 and 1.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with the attribute ``drawn`` wherever ``cdfcomp`` drew on them.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> boot = sb.bootdist(sb.fitdist(sb.datasets.remission().time, "exp"), niter=200, seed=1)
    >>> sb.CIcdfplot(boot, "quantile", CI_fill="pink").get_ylabel()
    'CDF'
    """
    if not isinstance(b, BootDist):
        found = type(b).__name__
        raise InputError(
            f"CIcdfplot() takes a result of bootdist() or bootdistcens(), not {found}."
        )
    output, side = choice("CI_output", CI_output, OUTPUTS), choice("CI_type", CI_type, SIDES)
    level, fit = probability("CI_level", CI_level), b.fitpart
    if fit._censored and name_points is not None:
        raise InputError("Censored data are not drawn as points, so name_points cannot be used.")
    if main is None:
        main = f"{'Theoretical' if CI_only else 'Empirical and theoretical'} CDF with CI"
    if xlab is None:
        xlab = "Censored data" if fit._censored else "data"
    frame: dict[str, Any] = {"main": main, "xlab": xlab, "ylab": ylab, "xlim": xlim, "ylim": ylim}
    frame |= {"xlogscale": xlogscale, "ylogscale": ylogscale, "addlegend": False}
    layout = Layout(**frame).with_times(fit.call.table.in_days)
    values = np.concatenate(interval_ends(fit.call.table))
    values = values[np.isfinite(values)]
    shown = values[values != 0] if fit._censored and xlogscale else values
    places = _places(values, shown, layout)
    limits = _limits(b, output, side, level, places)
    if flag("CI_only", CI_only):
        ax = canvas.axes(ax)
        ax.update_datalim(np.column_stack([layout.span(shown), [0.5 / fit.n * ylogscale, 1]]))
        ax.autoscale_view()
        layout.finish(ax)
    else:
        frame |= {"datacol": datacol, "fitlty": fitlty, "fitcol": fitcol, "fitlwd": fitlwd}
        if not fit._censored:
            frame |= {"datapch": datapch, "horizontals": horizontals, "verticals": verticals}
            frame |= {"do_points": do_points, "use_ppoints": use_ppoints, "a_ppoints": a_ppoints}
            frame |= {"name_points": name_points}
        compare: Any = cdfcompcens if fit._censored else cdfcomp
        ax = compare(fit, lines01=lines01, ax=ax, **frame)
    assert ax is not None
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # the limits run far beyond the data
    if CI_fill is not None:
        outline = _outline(limits, side, places)
        ax.fill(*outline.T, color=fitted.colour(CI_fill, ""), linewidth=0, zorder=0.5)
    style = canvas.line_styles(1, fitted.colour(CI_col, "red"), CI_lty, 0.8)[0]
    for limit in limits:
        ax.plot(*limit.T, zorder=1.5, **style)
    return ax


def _places(values: Floats, shown: Floats, layout: Layout) -> Floats:
    """Return R's places, with more where those are too few or do not reach across the plot."""
    low, high = values.min(), values.max()
    places = np.linspace(low - abs(low) / 2, high + abs(high) / 2, _PLACES)
    first, last = layout.span(shown)
    in_view = ((places >= first) & (places <= last)).sum()
    if layout.xlogscale or in_view < _FEWEST_IN_VIEW or first < places[0] or last > places[-1]:
        return np.union1d(places, layout.grid(shown))
    return places


def _limits(b: BootDist, output: str, side: str, level: float, places: Floats) -> list[Floats]:
    """Return the points of each limit, with a column for x and one for the probability."""
    tails = np.array(tails_of(side, level))
    if output == "probability":
        inside = places.clip(*b.fitpart._model.family.edges)
        found = percentiles(np.array([one.cdf(inside) for one in b._distributions]), tails)
        return [np.column_stack([places, heights]) for heights in found]
    probs = np.linspace(_TAIL, 1 - _TAIL, _PLACES)
    # A curve that lies higher has lower quantiles.
    found = percentiles(np.array([one.quantile(probs) for one in b._distributions]), 1 - tails)
    return [np.column_stack([quantiles, probs]) for quantiles in found]


def _outline(limits: list[Floats], side: str, places: Floats) -> Floats:
    """Return the corners of the region between two limits, or on the open side of one."""
    if side == "two.sided":
        return np.concatenate([limits[0], limits[1][::-1]])
    x = np.concatenate([places, limits[0][:, 0]])
    edge = x.max() if side == "less" else x.min()
    return np.concatenate([limits[0], [[edge, 1], [edge, 0]]])
