"""The test of proportional hazards, and the smooth of the scaled Schoenfeld residuals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, flag, positive, strict, vector, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, warn
from survbridge.frame.bases import ns
from survbridge.frame.terms import parse_source
from survbridge.frame.values import as_numbers
from survbridge.numerics.linear import generalised_inverse, independent_columns, unit_diagonal
from survbridge.plotting import canvas, smooth
from survbridge.plotting.curves import markers
from survbridge.results.base import Fit
from survbridge.results.call import Invocation
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Node
from survbridge.survival.cox.likelihood import Hazard
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.penalised.coxph import CoxPenal
from survbridge.survival.regression.base import positions
from survbridge.survival.regression.rows import sum_by_group
from survbridge.survival.regression.tables import format_coefficients
from survbridge.survival.risk_sets import survival_before
from survbridge.survival.timedep import r_function
from survbridge.survival.timeline import Timeline

_TRANSFORMS = ("km", "rank", "identity", "log")


@strict
def cox_zph(
    fit: CoxPH,
    transform: str | Callable[[Floats], Any] = "km",
    terms: bool = True,
    singledf: bool = False,
    global_: bool = True,
) -> CoxZPH:
    """Test whether the coefficients of a Cox model are constant over time.

    This is the score test of c = 0 in b(t) = b + c g(t) (Grambsch and Therneau, 1994). As in R, it
    uses the model's variance even where the fit has a robust one. In a penalised fit, c has the
    penalty of b, and each test the effective degrees of freedom of its term.

    Parameters
    ----------
    fit : CoxPH
        The result of ``coxph``.
    transform : str or callable
        The function g of time: "km" (one less the Kaplan–Meier curve), "rank", "identity" or "log";
        R's text of a function, such as ``"function(t) log(t + 20)"``; or a Python function of an
        array of times.
    terms : bool
        Test each term as a whole, and not each coefficient.
    singledf : bool
        Test a term with several coefficients by its linear predictor, which the plot shows.
    global_ : bool
        Add the test of all coefficients together; ``global`` is a keyword of Python.

    Returns
    -------
    CoxZPH
        Its ``table`` has a test for each term, and its ``plot`` shows how each coefficient changes
        with time.

    References
    ----------
    Grambsch and Therneau (1994). Proportional hazards tests and diagnostics based on weighted
    residuals. Biometrika 81, 515–526.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> sb.cox_zph(fit)
            chisq df    p
    group  0.0229  1 0.88
    GLOBAL 0.0229  1 0.88
    """
    if not isinstance(fit, CoxPH):
        raise InputError(f"cox_zph() takes a coxph() fit, not {type(fit).__name__}.")
    function, name = _read_transform(transform)
    switches = {"terms": terms, "singledf": singledf, "global_": global_}
    switches = {key: flag(key, value) for key, value in switches.items()}
    if isinstance(fit, CoxPenal):
        fit._check_zph(terms and not singledf)
    estimable = fit.coefficients.notna().to_numpy() & (fit._model_variance.diagonal() > 0)
    fit._frame.refuse_tt("cox_zph()")
    if not estimable.any():
        raise InputError("cox_zph() needs a model with at least one estimated coefficient.")
    line, rows = fit._timeline, fit._timeline.events_in_order()
    slots, beta = line.end[rows] - 1, fit._beta[estimable]
    g = _transformed(line, function)
    if not np.ptp(g):
        raise InputError("cox_zph() needs events at two or more times that the transform parts.")
    data = fit._design().data
    if not estimable.all():
        data = replace(data, x=np.asfortranarray(data.x[:, estimable]))
    hazard = data.at(beta)
    residuals, information = hazard.schoenfeld(rows), hazard.information()
    groups = _groups(fit, estimable, terms)
    penalty = fit._curvature[np.ix_(estimable, estimable)] if isinstance(fit, CoxPenal) else 0.0
    information += penalty
    table = _tests(
        hazard, residuals, rows, g, information, penalty, groups, beta if singledf else None
    )
    if isinstance(fit, CoxPenal):
        table["df"] = [*pd.Series(fit.df, fit.pterms.index)[list(groups)], fit.df.sum()]
        table["p"] = special.chdtrc(table["df"], table["chisq"])
    # A term with several columns is shown as its linear predictor, whose coefficient is 1.
    merge, level = np.zeros((len(beta), len(groups))), np.ones(len(groups))
    for k, own in enumerate(groups.values()):
        merge[own, k], level[k] = (1, beta[own[0]]) if len(own) == 1 else (beta[own], 1)
    informative = _informative(data.x, line, groups)
    scaled, variance = _scale(
        residuals @ merge, merge.T @ information @ merge, informative, line.stratum[slots]
    )
    strata, time = fit._frame.strata(), line.time[slots]
    arguments = {"fit": fit.call, "transform": function, **switches}
    return CoxZPH(
        call=Invocation.of(cox_zph, arguments, fit.call.table, positional=1, rows_used=fit.n),
        table=table if global_ else table.iloc[:-1],
        x=g[slots],
        time=time,
        y=pd.DataFrame(scaled + level, pd.Index(time, name="time"), list(groups)),
        var=variance,
        strata=None if strata is None else strata[rows].labels(),
        transform=name,
        _level=level,
        _model=fit,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxZPH(Fit):
    """The result of ``cox_zph``. ``test[i]`` or ``test["age"]`` keeps some of its terms.

    Attributes
    ----------
    table : pandas.DataFrame
        ``chisq``, ``df`` and ``p`` for each term, and for all of them as ``GLOBAL``.
    time, x, strata : numpy.ndarray
        The time of each event, its transform, and its stratum.
    y : pandas.DataFrame
        The scaled Schoenfeld residuals plus the coefficient, which estimate b(t). They are NaN in a
        stratum where the term is constant, unless it is the only term.
    var : numpy.ndarray
        The variance of a row of ``y``.
    transform : str
        The name, or R's text, of the transform of time.
    """

    table: pd.DataFrame
    x: Floats
    time: Floats
    y: pd.DataFrame
    var: Floats
    strata: np.ndarray | None
    transform: str
    _level: Floats
    _model: CoxPH

    __iter__: ClassVar[None] = None  # Python would otherwise iterate by indexing

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each test."""
        return self.table.rename_axis("term").reset_index()

    def _describe(self) -> str:
        return format_coefficients(self.table, 3, estimates=["chisq"])

    def __getitem__(self, key: Any) -> Self:
        """Keep some of the terms, by label, by position from 0, or by a list or slice."""
        names = list(self.y.columns)
        chosen = positions(
            "The term", range(len(names))[key] if isinstance(key, slice) else key, names
        )
        y = self.y.iloc[:, chosen]
        rows = y.notna().any(axis=1).to_numpy()
        return replace(
            self,
            table=self.table.iloc[chosen],
            x=self.x[rows],
            time=self.time[rows],
            y=y[rows],
            var=self.var[np.ix_(chosen, chosen)],
            strata=None if self.strata is None else self.strata[rows],
            _level=self._level[chosen],
        )

    def _smooth(self, column: int, df: int = 4, points: int = 40) -> tuple[Floats, Floats, Floats]:
        """Fit a natural spline to one column: a grid, the curve on it, and its standard error."""
        grid, y = np.linspace(self.x.min(), self.x.max(), points), self.y.iloc[:, column].to_numpy()
        # R places the knots at quantiles of the grid and the events together.
        basis = ns(np.concatenate([grid, self.x]), df, intercept=True).matrix
        at_grid, at_events = basis[:points], basis[points:][~np.isnan(y)]
        gram = at_events.T @ at_events
        if not independent_columns(gram).all():
            raise InputError(f"{self.y.columns[column]} has too few event times for df={df}.")
        inverse = generalised_inverse(gram)
        variance = self.var[column, column] * ((at_grid @ inverse) * at_grid).sum(axis=1)
        curve = at_grid @ inverse @ (y[~np.isnan(y)] @ at_events)
        return grid, curve, np.sqrt(np.where(variance >= 0, variance, np.nan))

    @strict
    def plot(
        self,
        ax: Any = None,
        *,
        resid: bool = True,
        se: bool = True,
        df: int = 4,
        nsmo: int = 40,
        var: Any = None,
        xlab: str = "Time",
        ylab: Any = None,
        lty: Any = (1, 2),
        col: Any = None,
        lwd: Any = 1,
        hr: bool = False,
        main: str | None = None,
        ylim: Any = None,
        pch: Any = 1,
        cex: float = 1,
        plot: bool = True,
    ) -> Any:
        """Plot each term's coefficient b(t) against time.

        The curve is a natural spline through the scaled Schoenfeld residuals. A dotted line marks
        the constant estimate.

        Parameters
        ----------
        ax : Axes or list of Axes
            The axes to draw on, one for each term.
        resid : bool
            Draw the residuals.
        se : bool
            Draw lines two standard errors to each side of the curve.
        df, nsmo : int
            The spline's degrees of freedom, and the number of points at which it is computed.
        var : str, int or list
            The terms to draw, by label or by position from 0; by default all.
        xlab, ylab, main : str
            The labels of the axes and the title. ``ylab`` can have a text for each term.
        lty, col, lwd
            The type, colour and width of the lines. A second value is for the limits.
        hr : bool
            Show hazard ratios, on a log axis.
        ylim : pair of float
            The range of the vertical axis.
        pch, cex
            The symbol and size of the residuals.
        plot : bool
            If false, draw nothing and return the curves.

        Returns
        -------
        Axes, numpy.ndarray, dict or list
            The axes, or an array of them. With ``plot=False`` each term has a dict in place of its
            axes: ``x``, and ``y`` with the columns b(t) and, if ``se``, its upper and lower limits.
        """
        names = list(self.y.columns)
        chosen = positions("var", var, names)
        resid, se, hr = flag("resid", resid), flag("se", se), flag("hr", hr)
        curves = [self._smooth(k, whole("df", df, 2), whole("nsmo", nsmo, 2)) for k in chosen]
        if not flag("plot", plot):
            # As in R, x is the time itself where the axis is its logarithm.
            back = np.exp if self.transform == "log" else np.asarray
            found = [{"x": back(x), "y": _with_limits(y, error, se).T} for x, y, error in curves]
            return found[0] if len(found) == 1 else found
        marker = markers(1, pch, positive("cex", cex) / 2)[0]
        styles = canvas.line_styles(2, canvas.COLOURS[0] if col is None else col, lty, lwd)
        panels = smooth.grid_of(len(chosen), ax)
        for place, (panel, k) in enumerate(zip(panels, chosen, strict=True)):
            grid, curve, error = curves[place]
            lines = list(_with_limits(curve, -error, se))
            points = (self.x, self.y.iloc[:, k].to_numpy()) if resid else None
            smooth.draw(panel, grid, lines, points, self._level[k], styles, marker, exponentiate=hr)
            if self.transform != "identity":
                smooth.label_original_scale(panel, self.x, self.time)
            label = f"{'HR(t)' if hr else 'Beta(t)'} for {names[k]}"
            if ylab is not None:
                label = np.ravel(ylab)[place % np.size(ylab)]
            canvas.decorate(panel, xlab=xlab, ylab=label, main=main, ylim=ylim)
        return panels[0] if len(panels) == 1 else np.array(panels)


def _with_limits(curve: Floats, error: Floats, se: bool) -> Floats:
    return np.array([curve, curve + 2 * error, curve - 2 * error] if se else [curve])


def _read_transform(transform: Any) -> tuple[Any, str]:
    """Return one of ``_TRANSFORMS``, a Python function or a parsed R function, and its name."""
    if callable(transform):
        return transform, getattr(transform, "__name__", "g")
    if isinstance(transform, str) and "(" in transform:
        function = parse_source(transform)
        return function, deparse(function)
    name = choice("transform", transform, _TRANSFORMS)
    return name, name


def _transformed(line: Timeline, transform: Any) -> Floats:
    """Return g(t) for each slot. As in R, it ignores weights and strata."""
    if transform == "km":
        pooled = line if line.strata is None else Timeline(line.y)
        at_risk, deaths = pooled.sums(np.ones(len(line.y)))
        before = survival_before(deaths / at_risk, pooled.opens)
        return 1 - before[np.searchsorted(pooled.time, line.time)]
    if transform == "rank":
        times = np.sort(line.y.time)
        return (
            np.searchsorted(times, line.time) + np.searchsorted(times, line.time, "right") + 1
        ) / 2
    if transform == "identity":
        return line.time
    # A function such as a rank depends on all the times, so it gets every row's.
    times = line.y.time.copy()
    if isinstance(transform, Node):
        values = as_numbers(r_function.at_times("transform", transform, times), "transform")
    else:
        with np.errstate(all="ignore"):
            values = (np.log if transform == "log" else transform)(times)
    values = vector("The transformed times", values, finite=False)
    if len(values) != len(line.y):
        raise InputError(f"transform gave {len(values)} values for {len(line.y)} times.")
    g = np.empty(len(line))
    g[line.end[line.event] - 1] = values[line.event]
    if not np.isfinite(g).all():
        slot = np.argmin(np.isfinite(g))
        raise InputError(f"The transform of the event time {line.time[slot]:g} is {g[slot]}.")
    return g


def _groups(fit: CoxPH, estimable: np.ndarray, terms: bool) -> dict[str, Integers]:
    """Map each row of the table to its positions among the estimable coefficients."""
    place = np.cumsum(estimable) - 1
    single = {name: np.array([k]) for k, name in enumerate(fit.coefficients.index)}
    groups = {k: place[own[estimable[own]]] for k, own in (fit.assign if terms else single).items()}
    return {name: own for name, own in groups.items() if len(own)}


def _tests(
    hazard: Hazard,
    residuals: Floats,
    rows: Integers,
    g: Floats,
    information: Floats,
    penalty: Floats | float,
    groups: dict[str, Integers],
    direction: Floats | None,
) -> pd.DataFrame:
    """Test each group's slopes, or their combination ``direction``, allowing for the estimate."""
    slots = hazard.data.timeline.end[rows] - 1
    g = g - g[slots].mean()
    score = (hazard.data.weights[rows] * g[slots]) @ residuals
    mixed, squares = hazard.information(g), hazard.information(g**2) + penalty
    variance = squares - mixed @ generalised_inverse(information, 0) @ mixed
    # A slope that the data cannot tell from the coefficient itself has no test.
    told = variance.diagonal() > 1e-10 * np.maximum(
        squares.diagonal(), (g**2).mean() * information.diagonal()
    )
    variance *= np.outer(told, told)
    tests = []
    for place, own in enumerate([*groups.values(), np.arange(len(score))]):
        u, v = score[own], variance[np.ix_(own, own)]
        if direction is not None and len(own) > 1 and place < len(groups):
            u, v = (
                np.atleast_1d(direction[own] @ u),
                np.atleast_2d(direction[own] @ v @ direction[own]),
            )
        df = independent_columns(v).sum()
        chisq = u @ generalised_inverse(v) @ u if df else np.nan
        tests.append([chisq, df, special.chdtrc(df, chisq)])
    if not independent_columns(variance).all():
        warn("Some slopes cannot be estimated, so their tests have fewer degrees of freedom.")
    return pd.DataFrame(tests, [*groups, "GLOBAL"], ["chisq", "df", "p"])


def _informative(x: Floats, line: Timeline, groups: dict[str, Integers]) -> np.ndarray:
    """Mark, for each stratum and term, whether the term varies there."""
    if line.strata is None:
        return np.ones((1, len(groups)), dtype=bool)
    count = line.strata.max() + 1
    member = np.empty(count, dtype=np.intp)
    member[line.strata] = np.arange(len(x))
    varies = sum_by_group(x != x[member[line.strata]], line.strata, count) > 0
    return np.column_stack([varies[:, own].any(axis=1) for own in groups.values()])


def _scale(
    residuals: Floats, information: Floats, informative: np.ndarray, strata: Integers
) -> tuple[Floats, Floats]:
    """Multiply the residuals by the inverse of the information of one event, and return that too.

    As in R, each entry of the information is shared among the events of the strata in which both
    of its terms vary.
    """
    events = (informative.T * np.bincount(strata, minlength=len(informative))) @ informative
    each = information / np.maximum(events, 1)
    if np.linalg.eigvalsh(unit_diagonal(each)[0])[0] < 0:
        warn(
            "A term is constant in some strata, and its scaled residuals are not to be trusted. "
            "The tests are sound. For the plot, write x:strata(g) in place of x * strata(g)."
        )
    if len(each) == 1:  # R marks no residual as missing when there is only one term
        return residuals / each, 1 / each
    scaled = np.full(residuals.shape, np.nan)
    patterns, pattern = np.unique(informative, axis=0, return_inverse=True)
    pattern = pattern.ravel()[strata]
    order = np.argsort(pattern, kind="stable")
    ends = np.cumsum(np.bincount(pattern, minlength=len(patterns)))
    for used, rows in zip(patterns, np.split(order, ends[:-1]), strict=True):
        block = np.ix_(rows, used)
        scaled[block] = residuals[block] @ _inverse(each[np.ix_(used, used)])
    return scaled, _inverse(each)


def _inverse(matrix: Floats) -> Floats:
    scaled, scale = unit_diagonal(matrix)
    return np.linalg.pinv(scaled, hermitian=True) / scale / scale[:, None]
