"""Plots of a likelihood over one parameter or two: ``llplot``, ``llsurface`` and ``llcurve``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import flag, positive, strict, times, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, listing
from survbridge.fitdistrplus.criteria import Likelihood
from survbridge.fitdistrplus.families import family_of
from survbridge.fitdistrplus.families.base import Values
from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.fitdistrplus.inputs import (
    interval_ends,
    read_either,
    read_weights,
    require_support,
)
from survbridge.fitdistrplus.model import (
    Model,
    member_of,
    parameter_values,
    require_apart,
    require_size,
)
from survbridge.fitdistrplus.sample import Sample
from survbridge.plotting import canvas, fitted
from survbridge.plotting.curves import markers
from survbridge.plotting.surfaces import Relief

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PLACES = 2_000  # along one axis


@strict
def llplot(
    mlefit: Any,
    loglik: bool = True,
    expansion: float = 1,
    lseq: int = 50,
    back_col: bool = True,
    nlev: int = 10,
    pal_col: Any = None,
    fit_show: bool = False,
    fit_pch: Any = 4,
    *,
    main: str | None = None,
    col: Any = None,
    ax: Any = None,
) -> Any:
    """Draw the log-likelihood around a maximum-likelihood estimate.

    Each parameter runs over its estimate plus and minus 2 * ``expansion`` standard errors. One
    parameter gives a curve, and two a surface. With more, each pair has a surface on which the
    others stay at their estimates: it is a slice, and no profile.

    Parameters
    ----------
    mlefit : FitDist or FitDistCens
        A maximum-likelihood fit that has standard errors.
    loglik : bool
        False draws the likelihood itself.
    expansion : float
        Multiplies the width of each range.
    lseq : int
        The number of places along each range.
    back_col : bool
        Colour the surface.
    nlev : int
        About how many contours to draw.
    pal_col : list or str
        The surface's colours, or the name of one of Matplotlib's colour maps.
    fit_show, fit_pch
        Whether to mark the estimate, and with which of R's symbols.
    main : str
        The title.
    col
        The colour of the curve or of the contours.
    ax : array of Axes
        One Matplotlib axes for each panel; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes; an array of them for more than two parameters.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.llplot(sb.fitdistcens(sb.datasets.bcos(), "weibull"), fit_show=True).get_xlabel()
    'shape'
    """
    if not isinstance(mlefit, FittedDistribution):
        given = type(mlefit).__name__
        raise InputError(f"llplot() takes a result of fitdist() or fitdistcens(), not {given}.")
    if mlefit.method != "mle":
        raise InputError(f"llplot() needs a fit with method='mle', not {mlefit.method!r}.")
    if not mlefit._has_errors:
        raise InputError(
            "llplot() takes its range from the standard errors, which this fit lacks. Give a range "
            "to llsurface() or llcurve()."
        )
    model, estimate = mlefit._model, mlefit.estimate.to_numpy()
    reach = 2 * positive("expansion", expansion) * np.array(mlefit.sd)
    grids = _grids(estimate - reach, estimate + reach, lseq)
    likelihood = Likelihood(model.family, mlefit._sample)
    heights = _Heights(likelihood, model.values(estimate), flag("loglik", loglik))
    relief, marked = Relief.of(back_col, nlev, pal_col, col), flag("fit_show", fit_show)
    chosen = list(itertools.combinations(range(len(estimate)), min(len(estimate), 2)))
    found = [heights.over([model.names[k] for k in ks], [grids[k] for k in ks]) for ks in chosen]
    columns = next(count for count in (3, 2, 1) if len(chosen) % count == 0)
    axes = canvas.panels(len(chosen) // columns, columns, ax)
    for panel, ks, piece in zip(axes, chosen, found, strict=True):
        point = list(estimate[list(ks)])
        if len(ks) == 1:
            piece.draw_curve(panel, col)
            point.append(mlefit.loglik if loglik else math.exp(mlefit.loglik))
        else:
            piece.draw_surface(panel, relief)
        if marked:
            panel.plot(*point, linestyle="none", color="black", **markers(1, fit_pch, 1.2)[0])
        canvas.decorate(panel, main=main)
    return axes[0] if len(axes) == 1 else np.array(axes)


@strict
def llsurface(
    data: Any,
    distr: Any,
    plot_arg: Sequence[str],
    min_arg: Any,
    max_arg: Any,
    lseq: int = 50,
    fix_arg: Any = None,
    loglik: bool = True,
    back_col: bool = True,
    nlev: int = 10,
    pal_col: Any = None,
    weights: Any = None,
    *,
    main: str | None = None,
    xlim: Any = None,
    ylim: Any = None,
    col: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the log-likelihood, sum(w log f(x)), over two parameters.

    A censored row adds log(F(right) - F(left)). Where the parameters are impossible, or the
    log-likelihood is infinite, nothing is drawn.

    Parameters
    ----------
    data : array-like, DataFrame or Surv
        One column of numbers, as for ``fitdist``, or censored rows, as for ``fitdistcens``.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    plot_arg : pair of str
        The names of the two parameters.
    min_arg, max_arg : pair of float
        The lower and the upper ends of their ranges.
    lseq : int
        The number of places along each range.
    fix_arg : dict
        The other parameters, by name. One that is left out keeps its density's default.
    loglik : bool
        False draws the likelihood itself.
    back_col : bool
        Colour the surface.
    nlev : int
        About how many contours to draw.
    pal_col : list or str
        The surface's colours, or the name of one of Matplotlib's colour maps.
    weights : array-like
        A positive number for each row.
    main : str
        The title.
    xlim, ylim : pair of float
        The ranges of the axes.
    col
        The colour of the contours.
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
    >>> sb.llsurface([1, 2, 4], "norm", ["mean", "sd"], [0, 1], [4, 3]).get_ylabel()
    'sd'
    """
    relief = Relief.of(back_col, nlev, pal_col, col)
    piece = _slice(2, data, distr, plot_arg, (min_arg, max_arg), lseq, fix_arg, loglik, weights)
    piece.draw_surface(ax := canvas.axes(ax), relief)
    canvas.decorate(ax, main=main, xlim=xlim, ylim=ylim)
    return ax


@strict
def llcurve(
    data: Any,
    distr: Any,
    plot_arg: str,
    min_arg: Any,
    max_arg: Any,
    lseq: int = 50,
    fix_arg: Any = None,
    loglik: bool = True,
    weights: Any = None,
    *,
    main: str | None = None,
    xlim: Any = None,
    ylim: Any = None,
    col: Any = None,
    lty: Any = None,
    lwd: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the log-likelihood, sum(w log f(x)), over one parameter, with the others fixed.

    Parameters
    ----------
    data : array-like, DataFrame or Surv
        One column of numbers, as for ``fitdist``, or censored rows, as for ``fitdistcens``.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    plot_arg : str
        The name of the parameter.
    min_arg, max_arg : float
        The ends of its range.
    lseq : int
        The number of places along each range.
    fix_arg : dict
        The other parameters, by name. One that is left out keeps its density's default.
    loglik : bool
        False draws the likelihood itself.
    weights : array-like
        A positive number for each row.
    main : str
        The title.
    xlim, ylim : pair of float
        The ranges of the axes.
    col, lty, lwd
        R's colour, line type and line width.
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
    >>> sb.llcurve([1, 2, 3], "exp", "rate", 1, 2, lseq=2).lines[0].get_ydata().round(4).tolist()
    [-6.0, -9.9206]
    """
    piece = _slice(1, data, distr, plot_arg, (min_arg, max_arg), lseq, fix_arg, loglik, weights)
    piece.draw_curve(ax := canvas.axes(ax), col, lty, lwd)
    canvas.decorate(ax, main=main, xlim=xlim, ylim=ylim)
    return ax


@dataclass(frozen=True, eq=False)
class _Slice:
    """The heights over a grid, with an axis for each name. NaN is not drawn."""

    names: Sequence[str]
    grids: Sequence[Floats]
    heights: Floats
    title: str

    def draw_curve(self, ax: Axes, col: Any, lty: Any = None, lwd: Any = None) -> None:
        style = canvas.line_styles(1, fitted.colour(col, canvas.COLOURS[0]), lty, lwd)[0]
        ax.plot(self.grids[0], self.heights, **style)
        ax.ticklabel_format(useOffset=False)
        canvas.decorate(ax, xlab=self.names[0], ylab=self.title)

    def draw_surface(self, ax: Axes, relief: Relief) -> None:
        relief.draw(ax, self.grids[0], self.grids[1], self.heights, self.title)
        canvas.decorate(ax, xlab=self.names[0], ylab=self.names[1])


@dataclass(frozen=True, eq=False)
class _Heights:
    """A likelihood, with the ``values`` of the parameters that do not vary."""

    likelihood: Likelihood
    values: Values
    logged: bool

    def over(self, names: Sequence[str], grids: Sequence[Floats]) -> _Slice:
        places = [self.likelihood.family.names.index(name) for name in names]
        mesh = np.stack(np.meshgrid(*grids, indexing="ij"), -1).reshape(-1, len(grids))
        points = np.tile(self.values, (len(mesh), 1))
        points[:, places] = mesh
        with np.errstate(all="ignore"):
            logs = np.reshape([self._at(point) for point in points], list(map(len, grids)))
            heights = logs if self.logged else np.exp(logs)
        if not np.isfinite(logs).any():
            raise InputError(
                f"The log-likelihood is nowhere finite in this range of {listing(names)}."
            )
        highest = logs[np.isfinite(logs)].max()
        if not self.logged and abs(highest) > 640:  # Matplotlib needs some room beyond that
            raise InputError(
                f"The likelihood reaches exp({highest:.0f}), too extreme to draw. Use loglik=True."
            )
        title = "loglikelihood" if self.logged else "likelihood"
        return _Slice(names, grids, np.where(np.isfinite(heights), heights, np.nan), title)

    def _at(self, values: Values) -> float:
        family = self.likelihood.family
        if not family.has_member(values):
            return math.nan
        found = self.likelihood(values)
        # A member at the end of a parameter's range has lost all its mass to a point or infinity.
        return -math.inf if family.built_in and math.isnan(found) else found


def _grids(lows: Floats, highs: Floats, lseq: int) -> list[Floats]:
    places = np.linspace(lows, highs, whole("lseq", lseq, 2, _MOST_PLACES))
    # A scale that is 0 but for rounding would give a height so low that it flattens all the rest.
    places[np.abs(places) < 1e-12 * (highs - lows)] = 0
    return list(places.T)


def _slice(
    count: int,
    data: Any,
    distr: Any,
    plot_arg: Any,
    ends: tuple[Any, Any],
    lseq: int,
    fix_arg: Any,
    loglik: bool,
    weights: Any,
) -> _Slice:
    """Check the arguments of ``llcurve`` or ``llsurface``, which vary ``count`` parameters."""
    table, counts = read_weights(read_either(data), weights, whole=False)
    names = list(map(str, np.ravel(plot_arg)))
    lows, highs = times("min_arg", ends[0], table.in_days), times("max_arg", ends[1], table.in_days)
    if {len(names), len(set(names)), len(lows), len(highs)} != {count}:
        wanted = "one parameter" if count == 1 else "two different parameters"
        raise InputError(f"plot_arg, min_arg and max_arg must each be for {wanted}.")
    if not (lows < highs).all():
        raise InputError(f"min_arg must lie below max_arg for {names[np.argmin(lows < highs)]!r}.")
    if callable(fix_arg):
        raise InputError("Here fix_arg must be a dict such as {'shape': 1}, not a function.")
    fixed = parameter_values("fix_arg", fix_arg, table.in_days) or {}
    require_apart("plot_arg", names, fixed)
    family = family_of(distr, [*names, *fixed], False)
    require_size(family, fixed)
    values = member_of(family, "fix_arg", fixed, varying=names).values
    left, right = interval_ends(table)
    require_support(Model(family, (), fixed), left, right, allow_edges=False)
    likelihood = Likelihood(family, Sample.censored(left, right, counts, family.edges))
    heights = _Heights(likelihood, values, flag("loglik", loglik))
    return heights.over(names, _grids(lows, highs, lseq))
