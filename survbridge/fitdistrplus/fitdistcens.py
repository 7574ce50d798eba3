"""Fits one distribution to censored data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.censored_plots import Style, censored_panels
from survbridge.fitdistrplus.components import fit_components
from survbridge.fitdistrplus.fitdist import bounds_in_order
from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.fitdistrplus.inputs import (
    entry_of,
    interval_ends,
    named_weights,
    read_truncated,
    read_weights,
    require_entry,
    require_support,
    require_truncation,
)
from survbridge.fitdistrplus.methods import Method
from survbridge.fitdistrplus.model import Model, bounds_in_days, build_model, parameter_values
from survbridge.fitdistrplus.sample import Sample
from survbridge.frame.surv import Surv, bounds, incomplete
from survbridge.frame.table import Table, to_vector
from survbridge.frame.values import Factor
from survbridge.results.call import DATA, Data, Invocation
from survbridge.survival.aft.model import KNOWN_SHAPE


@strict
def fitdistcens(
    censdata: Any,
    distr: Any,
    start: Any = None,
    fix_arg: Any = None,
    *,
    weights: Any = None,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    calcvcov: bool = True,
    entry: Any = None,
) -> FitDistCens:
    """Fit a distribution to exact, left-, right- and interval-censored rows by maximum likelihood.

    A row adds log f(left) if its ends are equal, and else log(F(right) - F(left)). A row that
    is left-truncated also loses log(1 - F(entry)), which R's fitdistcens does not offer.

    Parameters
    ----------
    censdata : DataFrame or Surv
        A table with the columns "left" and "right", where NaN or infinity marks an open end, and
        other columns are ignored; or a ``Surv``, which may be ``Surv(entry, exit, event)``.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    start, fix_arg : dict or function
        Starting and fixed values by name, or a function of the data that gives them. No built-in
        distribution needs a start.
    weights : array-like or str
        How often each row occurs, or the name of a column of ``censdata`` that says so.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.
    calcvcov : bool
        Compute ``sd``, ``cor`` and ``vcov``.
    entry : array-like, float or str
        The age from which each unit was watched, if one that had failed by then would not be in the
        data: a value for each row, one for all, or the name of a column of ``censdata``.

    Returns
    -------
    FitDistCens
        The ``estimate`` with its ``sd``, ``loglik`` and ``aic``; and ``summary()``, ``confint()``,
        ``quantile()``, ``b_life()``, ``probability_plot()`` and ``plot()``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.fitdistcens(sb.datasets.bcos(), "weibull")
    >>> fit.estimate.round(3).to_dict(), round(fit.loglik, 4)
    ({'shape': 1.5, 'scale': 37.385}, -148.7924)
    """
    table, counts = read_weights(read_truncated(censdata, entry), named_weights(censdata, weights))
    shown = _as_frame(table) if callable(start) or callable(fix_arg) else None
    first = parameter_values("start", start, table.in_days, shown)
    fixed = parameter_values("fix_arg", fix_arg, table.in_days, shown)
    lower = bounds_in_days("lower", lower, table.in_days)
    upper = bounds_in_days("upper", upper, table.in_days)
    model = build_model(distr, first, fixed, lower, upper)
    left, right = interval_ends(table)
    require_support(model, left, right, allow_edges=False)
    if (entry := entry_of(table)) is not None:
        require_entry(entry, left, right)
        require_truncation(model.family, entry)
    sample = Sample.censored(left, right, counts, model.family.edges, entry)
    require_maximum(model, sample)
    options = bounds_in_order(model, lower, upper)
    given = {"censdata": DATA, "distr": distr, "start": first, "fix_arg": fixed}
    given["weights"] = None if counts is None else Data("weights")
    given["entry"] = None if entry is None else Data("entry")
    given["calcvcov"] = flag("calcvcov", calcvcov)
    call = Invocation.of(fitdistcens, given | options, table, positional=2)
    return FitDistCens(
        call=call,
        **fit_components(model, Method(), sample, len(table), calcvcov),
        censdata=_as_frame(table),
        entry=entry,
        fix_arg=fixed,
        dots={key: value for key, value in call.arguments.items() if key in options} or None,
        discrete=False,
        weights=counts,
        _fix_arg_fun=fix_arg if callable(fix_arg) else None,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitDistCens(FittedDistribution):
    """The result of ``fitdistcens``.

    Its other components, and most of its methods, are those of ``FittedDistribution``.

    Attributes
    ----------
    censdata : DataFrame
        The columns "left" and "right" that were fitted, with NaN for an open end.
    entry : ndarray or None
        The entry of each row, if the rows are left-truncated.
    """

    _censored = True

    censdata: pd.DataFrame
    entry: Floats | None = None

    @strict
    def plot(
        self,
        ax: Any = None,
        leftNA: float = -math.inf,
        rightNA: float = math.inf,
        NPMLE: bool = True,
        Turnbull_confint: bool = False,
        NPMLE_method: str = "Wang",
        main: str | None = None,
    ) -> Any:
        """Draw the distribution-function, Q-Q and P-P panels, as ``plotdistcens`` does.

        Parameters
        ----------
        ax : array of Axes
            One Matplotlib axes for each panel; by default those of a new figure.
        leftNA, rightNA : float
            Where open ends are drawn with ``NPMLE=False``.
        NPMLE : bool
            Show the data by their NPMLE. False ranks the rows themselves, in one panel.
        Turnbull_confint : bool
            Draw the NPMLE as steps with confidence limits.
        NPMLE_method : str
            "Wang" and "Turnbull.intervals" both give the converged NPMLE, with a box wherever it is
            not unique. "Turnbull.middlepoints" steps at the middle of each box.
        main : str
            The title of the first panel.
        """
        table = self.call.table
        style = Style.of(NPMLE, NPMLE_method, Turnbull_confint, leftNA, rightNA, table.in_days)
        return censored_panels(table, self._distribution, style, ax, main)


def _as_frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame({name: table.columns[name] for name in ("left", "right")}, table.index)


def require_maximum(model: Model, sample: Sample) -> None:
    """Refuse rows whose likelihood keeps rising as the distribution slides away or narrows."""
    least, greatest = sample.reach
    if math.isinf(least) or math.isinf(greatest):
        side, advice = ("right", KNOWN_SHAPE) if math.isinf(least) else ("left", "")
        raise InputError(
            f"Every row is {side}-censored, so the likelihood has no maximum. It needs an exact "
            f"value, a finite interval, or rows censored on the other side.{advice}"
        )
    if least == greatest and not sample.is_censored:
        raise InputError(
            f"Every value is {least:g}, so there is no spread to fit. If the values were rounded, "
            "give their intervals."
        )
    free_to_narrow = len(model.free) > 1 and not model.walls and not model.family.discrete
    if greatest <= least and free_to_narrow and model.family.built_in:
        raise InputError(
            f"Every row holds or touches the value {least:g}, so ever narrower distributions fit "
            "ever better. Fix the spread with fix_arg, or fit 'exp', which has one parameter."
        )


@strict
def Surv2fitdistcens(
    time: Any, time2: Any = None, event: Any = None, type: str = "right"
) -> pd.DataFrame:
    """Turn the arguments of ``Surv``, or a ``Surv`` itself, into the table of ``fitdistcens``.

    Parameters
    ----------
    time, time2, event : array-like
        As in ``Surv``, or a ``Surv`` as ``time``. A categorical ``event`` must have two levels, of
        which the second is the event.
    type : str
        The kind of censoring: "right", "left", "interval" or "interval2".

    Returns
    -------
    pandas.DataFrame
        The columns "left" and "right", with NaN for an open end.

    References
    ----------
    R's ``Surv2fitdistcens``, in the package fitdistrplus.

    Examples
    --------
    >>> Surv2fitdistcens([6, 7], event=[1, 0])
       left  right
    0   6.0    6.0
    1   7.0    NaN
    """
    kind = choice("type", type, ("right", "left", "interval", "interval2"))
    if event is not None and isinstance(coded := to_vector(event, "event"), Factor):
        if len(coded.levels) != 2 or kind not in ("right", "left"):
            raise InputError("A categorical event needs two levels, and type 'right' or 'left'.")
        event = np.where(coded.codes < 0, np.nan, coded.codes)
    if isinstance(time, Surv) and (time2 is not None or event is not None):
        raise InputError("A Surv holds its own censoring, so give neither time2 nor event with it.")
    surv = time if isinstance(time, Surv) else Surv(time, time2, event, kind)
    if surv.type not in ("right", "left", "interval"):
        raise InputError(f"A Surv of type {surv.type!r} cannot be written as left and right.")
    ends = np.column_stack(bounds(surv))
    ends[np.isinf(ends) | incomplete(surv)[:, None]] = np.nan
    index = time.index if isinstance(time, pd.Series) else None
    return pd.DataFrame(ends, index, ["left", "right"])
