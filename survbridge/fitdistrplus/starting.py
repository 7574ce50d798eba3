"""Helps to start a search: ``prefit`` finds starting values, and ``detectbound`` bounds."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, strict
from survbridge.errors import InputError, UnsupportedError
from survbridge.fitdistrplus.families import family_of
from survbridge.fitdistrplus.families.base import Distribution
from survbridge.fitdistrplus.fitdist import FitDist, fitdist
from survbridge.fitdistrplus.inputs import read_values
from survbridge.fitdistrplus.methods import has_formula
from survbridge.fitdistrplus.model import member_of, parameter_values, require_apart

METHODS = ("mle", "mme", "qme", "mge")
_CANDIDATES, _BESIDE = (-1, 0, 1), math.sqrt(np.finfo(float).eps)


@strict
def prefit(
    data: Any,
    distr: Any,
    method: str = "mle",
    feasible_par: Any = None,
    memp: Any = None,
    order: Any = None,
    probs: Any = None,
    qtype: int = 7,
    gof: str | None = None,
    fix_arg: Any = None,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    weights: Any = None,
) -> dict[str, float]:
    """Find starting values for ``fitdist``, by a search that cannot leave the bounds.

    A parameter t is searched as log(t - lower) if it has one bound, and as the logit of
    (t - lower) / (upper - lower) if it has two. ``fitdist`` searches in this way itself, so these
    values are already its estimates.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    method : str
        "mle", "mme", "qme" or "mge", as in ``fitdist``.
    feasible_par : dict or function
        A possible value of each parameter, by name, or a function of the data that gives them.
    memp : function
        For matching moments, ``memp(x, order)`` or ``memp(x, order, weights)``, which gives the
        sample's. By default they are the means of its powers.
    order : list of float
        For matching moments, their orders: 1, 2, ... by default.
    probs : list of float
        For matching quantiles, one probability for each estimated parameter.
    qtype : int
        R's type of sample quantile, from 1 to 9; 7 by default.
    gof : str
        The distance to minimise: "CvM" (the default), "KS", "AD", "ADR", "ADL", "AD2R", "AD2L" or
        "AD2".
    fix_arg : dict or function
        The values of the fixed parameters, in the same form.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.
    weights : array-like
        How often each value occurs, as positive whole numbers.

    Returns
    -------
    dict
        The values by name, in the order of ``feasible_par``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.prefit([1, 2, 3, 10], "exp", "mle", {"rate": 3}, lower=0)
    {'rate': 0.25}
    """
    options = {"memp": memp, "order": order, "probs": probs, "qtype": qtype, "gof": gof}
    options |= {"fix_arg": fix_arg, "lower": lower, "upper": upper, "weights": weights}
    fit = fit_behind(data, distr, method, feasible_par, **options)
    return {str(name): float(value) for name, value in fit.estimate.items()}


def fit_behind(
    data: Any, distr: Any, method: str = "mle", feasible_par: Any = None, **options: Any
) -> FitDist:
    """Return the fit whose estimates ``prefit`` gives."""
    method = choice("method", method, METHODS)
    if feasible_par is None:
        raise InputError("prefit() needs feasible_par, a dict such as {'shape': 1, 'rate': 1}.")
    if method == "mme" and has_formula(distr):
        raise UnsupportedError(
            f"The moments of the {distr} distribution are matched by a formula, which needs no "
            "starting values. Use mmedist()."
        )
    table = read_values(data)
    x = np.array(table.columns["x"])
    start = parameter_values("feasible_par", feasible_par, table.in_days, x)
    if options.get("qtype") == 7:
        del options["qtype"]  # any method may be given the default
    return fitdist(data, distr, method, start, calcvcov=False, **options)


@strict
def detectbound(distname: Any, vstart: Any, obs: Any, fix_arg: Any = None) -> pd.DataFrame:
    """Find which of -1, 0 and 1 bound the parameters of a distribution.

    Each parameter in turn is put just below and just above each of these, with the others as
    given. It has a bound where the density is defined on one side only. No other bound is found.

    Parameters
    ----------
    distname
        A distribution, as ``distr`` of ``fitdist``. A density of your own is not defined where it
        is NaN or negative, or raises ``ValueError``.
    vstart : dict
        A possible value of each parameter to examine, by name.
    obs : array-like
        The values at which to try the density.
    fix_arg : dict
        The values of other parameters, by name.

    Returns
    -------
    pandas.DataFrame
        The rows "lowb" and "uppb", and a column for each parameter in ``vstart``, in the order of
        the density. The rows can be given to ``fitdist`` as ``lower`` and ``upper``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.detectbound("nbinom", {"size": 3, "prob": 0.5}, range(1, 11))
          size  prob
    lowb   0.0   0.0
    uppb   inf   1.0
    """
    table = read_values(obs, least=1)
    x = np.array(table.columns["x"])
    start = parameter_values("vstart", vstart, table.in_days, x.copy())
    fixed = parameter_values("fix_arg", fix_arg, table.in_days, x.copy()) or {}
    if start is None:
        raise InputError("vstart must name at least one parameter, as in {'rate': 1}.")
    require_apart("vstart", start, fixed)
    family = family_of(distname, start | fixed, False)
    values = member_of(family, "vstart", start | fixed).values

    def is_defined(place: int, value: float) -> bool:
        moved = np.where(np.arange(len(values)) == place, value, values)
        if family.built_in:
            return family.has_member(moved)
        return not np.isnan(Distribution(family, moved).density(x)).any()

    if not is_defined(0, values[0]):
        raise InputError(f"The density is not defined at {start}. Give other values in vstart.")
    bounds = {}
    for place, name in enumerate(family.names):
        if name in start:
            sides = {
                at: (is_defined(place, at - _BESIDE), is_defined(place, at + _BESIDE))
                for at in _CANDIDATES
            }
            lows = [at for at, found in sides.items() if found == (False, True)]
            highs = [at for at, found in sides.items() if found == (True, False)]
            bounds[name] = (
                max((at for at in lows if at <= start[name]), default=-math.inf),
                min((at for at in highs if at >= start[name]), default=math.inf),
            )
    return pd.DataFrame(bounds, ["lowb", "uppb"], dtype=float)
