"""``cuminc`` and ``timepoints``: the cumulative incidence of each cause, and Gray's test."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge import arguments
from survbridge.arguments import number, strict, whole
from survbridge.arrays import Floats
from survbridge.cmprsk import incidence, plots
from survbridge.cmprsk.inputs import sample_of
from survbridge.errors import InputError, listing, suggest, warn
from survbridge.frame.limits import check_expansion, check_groups
from survbridge.frame.values import Factor
from survbridge.results.base import Fit, Result
from survbridge.results.call import Invocation
from survbridge.results.printing import format_table, printable
from survbridge.rsyntax.deparse import number_text
from survbridge.survival.curves.counts import rows_by_stratum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ["time", "est", "var"]
_WORKING_ARRAYS = 16  # Gray's test holds this many arrays of groups by times


@strict
def cuminc(
    ftime: Any,
    fstatus: Any,
    group: Any = None,
    strata: Any = None,
    rho: float = 0,
    cencode: Any = 0,
    subset: Any = None,
    na_action: str = "omit",
) -> CumInc:
    """Estimate the cumulative incidence of each cause, and compare groups by Gray's test.

    Parameters
    ----------
    ftime : array-like
        The time of failure or censoring.
    fstatus : array-like
        The cause of failure, or ``cencode`` for a censored row.
    group : array-like
        Each group gets its own curves, and the tests compare them.
    strata : array-like
        Stratifies the tests, and leaves the curves as they are.
    rho : float
        The tests weigh a time by (1 - F(t-))^rho, with F the pooled incidence.
    cencode : int or str
        The value of ``fstatus`` that means censored.
    subset : array-like
        True for the rows to use.
    na_action : str
        "omit" drops an incomplete row, with a warning; "fail" refuses it.

    Returns
    -------
    CumInc
        The ``curves`` and Gray's ``Tests``, with ``plot`` and ``to_frame``. ``timepoints`` reads it
        at chosen times.

    Notes
    -----
    F(t) is the sum over s <= t of S(s-) d(s) / n(s), where d of the n at risk fail of the cause and
    S is the Kaplan–Meier curve of all causes. Its variance is Aalen's. The test compares the
    hazards of the subdistributions, dF / (1 - F).

    References
    ----------
    Gray (1988). A class of K-sample tests for comparing the cumulative incidence of a competing
    risk. Annals of Statistics 16, 1141–1154.

    Aalen (1978). Annals of Statistics 6, 534–545.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.cuminc([1, 2, 3, 4, 5, 6], [1, 2, 1, 0, 1, 2], group=list("aabbab"))
    >>> sb.timepoints(fit, [5]).est.round(3)
             5
    a 1  0.667
    b 1  0.333
    a 2  0.333
    b 2  0.000
    """
    rho = number("rho", rho)
    given = {"ftime": ftime, "fstatus": fstatus, "group": group, "strata": strata, "subset": subset}
    sample = sample_of("cuminc", given, na_action)
    time = sample.time()
    order = np.argsort(time)
    status, groups, layers = (sample.factor(name)[order] for name in ("fstatus", "group", "strata"))
    censoring = sample.censoring(status, cencode)
    causes = status.with_levels([name for k, name in enumerate(status.levels) if k != censoring])
    if not causes.levels:
        raise InputError(f"Every row is censored (cencode={cencode!r}), so no cause occurs.")
    size, time = len(groups.levels), time[order]
    check_groups(size, "group", size**3)
    check_groups(size * len(causes.levels), "fstatus" + " by group" * (size > 1))
    by_group = [
        incidence.curves(time[rows], causes.codes[rows], len(causes.levels))
        for rows in rows_by_stratum(groups.codes, len(groups.levels))
    ]
    curves = {
        f"{name} {cause}": own[k]
        for k, cause in enumerate(causes.levels)
        for name, own in zip(groups.levels, by_group, strict=True)
    }
    if len(curves) < size * len(causes.levels):
        raise InputError("Two curves would have one name. Rename the levels of group or fstatus.")
    if strata is not None and group is None:
        warn("strata has no effect without group, since it only stratifies the tests.")
    options = sample.arguments(*given) | {"rho": rho, "cencode": cencode}
    options["na_action"] = sample.na_action
    return CumInc(
        call=Invocation.of(cuminc, options, sample.table, positional=2, rows_used=len(time)),
        Tests=_tests(time, causes, groups, layers, rho) if size > 1 else None,
        _curves=curves,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CumInc(Fit):
    """The result of ``cuminc``.

    Attributes
    ----------
    curves : dict of DataFrame
        A table for each group and cause, under R's name for it, such as "placebo 1".
    Tests : pandas.DataFrame
        Gray's statistic ``stat``, p-value ``pv`` and ``df`` for each cause; None for one group.
    """

    Tests: pd.DataFrame | None
    _curves: dict[str, Floats]
    _computed = ("curves",)

    @property
    def curves(self) -> dict[str, pd.DataFrame]:
        """The ``time``, ``est`` and ``var`` at both corners of each step."""
        return {k: pd.DataFrame(v, columns=_COLUMNS, copy=True) for k, v in self._curves.items()}

    def __getitem__(self, key: Any) -> CumInc:
        """Choose curves by name or position. As in R, "Tests" follows them, and may be chosen."""
        chosen = self._chosen(key)
        curves = {name: self._curves[name] for name in chosen if name != "Tests"}
        if not curves:
            raise InputError("Choose at least one curve. The tests alone are in .Tests.")
        return replace(self, Tests=self.Tests if "Tests" in chosen else None, _curves=curves)

    __iter__ = None  # or Python would iterate by position

    def _chosen(self, key: Any) -> list[str]:
        names = [*self._curves, *["Tests"] * (self.Tests is not None)]
        if isinstance(key, slice):
            return names[key]
        chosen = []
        for item in key if np.ndim(key) else [key]:
            if isinstance(item, str) and item not in names:
                hint = suggest(item, names) or f" There are {listing(names)}."
                raise InputError(f"There is no curve {item!r}.{hint}")
            known = isinstance(item, str)
            chosen.append(item if known else names[whole("A position", item, *_span(names))])
        return sorted(dict.fromkeys(chosen), key=lambda name: name == "Tests")

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each curve at its start, at each step and at its end."""
        tables = [
            table.drop_duplicates("time", keep="last").assign(curve=name)
            for name, table in self.curves.items()
        ]
        return pd.concat(tables, ignore_index=True)[["curve", *_COLUMNS]]

    @strict
    def print(self, ntp: int = 4, maxtime: Any = None) -> None:
        """Print the tests, and the curves at about ``ntp`` round times before ``maxtime``."""
        if maxtime is not None:
            maxtime = arguments.time("maxtime", maxtime, self.call.table.in_days, 0)
        print(printable(self._describe(whole("ntp", ntp, 1, 1000), maxtime)))

    def _describe(self, ntp: int = 4, maxtime: float | None = None) -> str:
        end = max(curve[-1, 0] for curve in self._curves.values()) if maxtime is None else maxtime
        tests = "" if self.Tests is None else f"Tests:\n{format_table(self.Tests)}\n"
        return (
            f"{tests}Estimates and Variances:\n{self._at(_round_times(end, ntp + 1))._describe()}"
        )

    def _at(self, times: Floats) -> TimePoints:
        found = np.full((len(self._curves), len(times), 2), np.nan)
        for values, curve in zip(found, self._curves.values(), strict=True):
            within = (times >= 0) & (times <= curve[-1, 0])
            values[within] = curve[np.searchsorted(curve[:, 0], times[within], "right") - 1, 1:]
        labels = list(self._curves), [number_text(time) for time in times.tolist()]
        est, var = (pd.DataFrame(found[..., k], *labels) for k in range(2))
        return TimePoints(est=est, var=var, _times=times)

    @strict
    def plot(
        self,
        main: str | None = None,
        curvlab: Any = None,
        ylim: Any = (0, 1),
        xlim: Any = None,
        wh: Any = None,
        xlab: str = "Years",
        ylab: str = "Probability",
        lty: Any = None,
        color: Any = None,
        lwd: Any = None,
        *,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the curves.

        Parameters
        ----------
        main, xlab, ylab : str
            The title, and the labels of the axes.
        curvlab : list of str
            A label for each curve, in the legend.
        xlim, ylim : pair of float
            The ranges of the axes.
        wh : pair of float
            The coordinates of the legend's top left corner.
        lty, color, lwd
            The type, colour and width of the lines: one value, or one for each curve.
        ax : Axes
            The axes to draw on; by default those of a new figure.
        """
        labels = list(self._curves) if curvlab is None else np.atleast_1d(curvlab).tolist()
        if len(labels) != len(self._curves):
            raise InputError(f"curvlab has {len(labels)} labels for {len(self._curves)} curves.")
        lines = [curve[:, :2] for curve in self._curves.values()]
        ax = plots.curves(ax, lines, labels, (color, lty, lwd), wh)
        plots.decorate(ax, xlab=xlab, ylab=ylab, main=main, xlim=xlim, ylim=ylim)
        return ax


@strict
def timepoints(w: CumInc, times: Any) -> TimePoints:
    """Read cumulative incidence curves and their variances at chosen times.

    Parameters
    ----------
    w : CumInc
        A result of ``cuminc``.
    times : float or array-like
        The times. As in R they are sorted, and each is taken once.

    Returns
    -------
    TimePoints
        ``est`` and ``var``, with a row for each curve and a column for each time. A value includes
        the events at its time, and is NaN beyond the follow-up of its group.

    References
    ----------
    R's ``cmprsk::timepoints``.

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.timepoints(sb.cuminc([1, 2, 3, 4], [1, 2, 0, 1]), [2, 4, 9]).est
            2     4   9
    1 1  0.25  0.75 NaN
    1 2  0.25  0.25 NaN
    """
    if not isinstance(w, CumInc):
        raise InputError(f"timepoints() takes a result of cuminc(), not {type(w).__name__}.")
    distinct = np.unique(arguments.times("times", times, w.call.table.in_days))
    if not len(distinct):
        raise InputError("times is empty.")
    return w._at(distinct)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimePoints(Result):
    """The result of ``timepoints``.

    Attributes
    ----------
    est, var : pandas.DataFrame
        The cumulative incidence and its variance, with a row for each curve and a column for each
        time. As in R, the columns are the times as text.
    """

    est: pd.DataFrame
    var: pd.DataFrame
    _times: Floats

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each curve and time."""
        est = self.est
        where = {"curve": est.index.repeat(est.shape[1]), "time": np.tile(self._times, len(est))}
        return pd.DataFrame(where | {"est": np.ravel(est), "var": np.ravel(self.var)})

    def _describe(self) -> str:
        return f"$est\n{format_table(self.est)}\n\n$var\n{format_table(self.var)}"


def _span(names: list[str]) -> tuple[int, int]:
    return -len(names), len(names) - 1


def _tests(
    time: Floats, causes: Factor, groups: Factor, strata: Factor, rho: float
) -> pd.DataFrame:
    shape = len(causes.levels), len(groups.levels)
    cells = shape[1] * len(np.unique(time[causes.codes >= 0]))
    check_expansion(
        cells, _WORKING_ARRAYS, f"Gray's test of {shape[1]} groups", " Round the times."
    )
    scores, covariance = np.zeros(shape), np.zeros((*shape, shape[1]))
    for rows in rows_by_stratum(strata.codes, len(strata.levels)):
        own = incidence.gray_scores(time[rows], causes.codes[rows], groups.codes[rows], shape, rho)
        scores, covariance = scores + own[0], covariance + own[1]
    stat = np.array(list(map(incidence.chi_square, scores, covariance)))
    if untested := [name for name, x in zip(causes.levels, stat, strict=True) if np.isnan(x)]:
        warn(
            f"Gray's test has no value for the cause {listing(untested)}: its variance is "
            "singular, as when it never occurs while some group is at risk beside the others."
        )
    df = shape[1] - 1
    return pd.DataFrame({"stat": stat, "pv": special.chdtrc(df, stat), "df": df}, [*causes.levels])


def _round_times(end: float, intervals: int) -> Floats:
    """Return the round numbers strictly between 0 and ``end``, in steps as R's ``pretty`` has."""
    if end == 0:
        return np.empty(0)
    cell = end / intervals
    base = unit = 10.0 ** math.floor(math.log10(cell))
    for multiple, bias in ((2, 1.5), (5, 2.75), (10, 1.5)):
        if multiple * base - cell < bias * (cell - unit):
            unit = multiple * base
    return np.array([float(f"{k * unit:.12g}") for k in range(1, math.ceil(end / unit - 1e-10))])
