"""``mledist`` and its four siblings: the estimates of ``fitdist``, with their criterion."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import strict
from survbridge.arrays import Floats
from survbridge.fitdistrplus.estimation import curvature
from survbridge.fitdistrplus.fitdist import fitdist
from survbridge.fitdistrplus.fitdistcens import fitdistcens
from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.fitdistrplus.inputs import is_censored, read_intervals
from survbridge.results.base import Fit
from survbridge.results.call import Invocation
from survbridge.results.printing import format_named, format_number


@strict
def mledist(
    data: Any,
    distr: Any,
    start: Any = None,
    fix_arg: Any = None,
    *,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    weights: Any = None,
    calcvcov: bool = False,
) -> LikelihoodEstimate:
    """Estimate a distribution's parameters by maximum likelihood, from censored data too.

    Parameters
    ----------
    data : array-like, DataFrame or Surv
        One column of numbers, as for ``fitdist``, or censored rows, as for ``fitdistcens``.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    start, fix_arg : dict or function
        Starting and fixed values by name, or a function of the data that gives them. No built-in
        distribution needs a start.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.
    weights : array-like
        How often each value occurs, as positive whole numbers.
    calcvcov : bool
        Compute ``vcov``.

    Returns
    -------
    LikelihoodEstimate
        The ``estimate`` and its ``loglik``. ``value`` is -loglik / n for n rows, so ``vcov``
        inverts n times ``hessian``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> found = sb.mledist([1, 2, 3, 10], "exp")
    >>> found.estimate.to_dict(), found.hessian.round(6).to_numpy().tolist()
    ({'rate': 0.25}, [[16.0]])
    """
    if is_censored(data):
        read_intervals(data)  # refuses left truncation, which R's mledist could not check
    fitter: Any = fitdistcens if is_censored(data) else fitdist
    options = {"lower": lower, "upper": upper, "weights": weights, "calcvcov": calcvcov}
    fit = fitter(data, distr, start=start, fix_arg=fix_arg, **options)
    return LikelihoodEstimate(**_components(mledist, fit, calcvcov=calcvcov), vcov=fit._vcov)


@strict
def mmedist(
    data: Any,
    distr: Any,
    order: Any = None,
    memp: Any = None,
    start: Any = None,
    fix_arg: Any = None,
    *,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    weights: Any = None,
    calcvcov: bool = False,
) -> MomentEstimate:
    """Estimate a distribution's parameters by matching moments.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    order : list of float
        For matching moments, their orders: 1, 2, ... by default.
    memp : function
        For matching moments, ``memp(x, order)`` or ``memp(x, order, weights)``, which gives the
        sample's. By default they are the means of its powers.
    start, fix_arg : dict or function
        Starting and fixed values by name, or a function of the data that gives them. No built-in
        distribution needs a start.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.
    weights : array-like
        How often each value occurs, as positive whole numbers.
    calcvcov : bool
        Compute ``vcov``, by the delta method.

    Returns
    -------
    MomentEstimate
        The ``estimate``. ``value`` is the mean of (fitted moment - sample moment)^2 over the
        orders. It and ``hessian`` are None where ``method`` is "closed formula".

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.mmedist([1, 3, 5, 7], "gamma").estimate.round(6).to_dict()
    {'shape': 3.2, 'rate': 0.8}
    """
    options = {"lower": lower, "upper": upper, "weights": weights, "calcvcov": calcvcov}
    fit = fitdist(data, distr, "mme", start, fix_arg, order=order, memp=memp, **options)
    return MomentEstimate(
        **_components(mmedist, fit, calcvcov=calcvcov),
        method="closed formula" if fit._method.by_formula else "default",
        order=np.array(fit._method.levels or np.arange(1.0, len(fit.estimate) + 1)),
        vcov=fit._vcov,
    )


@strict
def qmedist(
    data: Any,
    distr: Any,
    probs: Any,
    start: Any = None,
    fix_arg: Any = None,
    qtype: int = 7,
    *,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    weights: Any = None,
) -> QuantileEstimate:
    """Estimate a distribution's parameters by matching quantiles.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    probs : list of float
        For matching quantiles, one probability for each estimated parameter.
    start, fix_arg : dict or function
        Starting and fixed values by name, or a function of the data that gives them. No built-in
        distribution needs a start.
    qtype : int
        R's type of sample quantile, from 1 to 9; 7 by default.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.
    weights : array-like
        How often each value occurs, as positive whole numbers.

    Returns
    -------
    QuantileEstimate
        The ``estimate``. ``value`` is the mean of (fitted quantile - sample quantile)^2 over
        ``probs``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.qmedist([1, 2, 3, 4, 5], "unif", [0.25, 0.75]).estimate.round(6).to_dict()
    {'min': 1.0, 'max': 5.0}
    """
    options = {"lower": lower, "upper": upper, "weights": weights}
    fit = fitdist(data, distr, "qme", start, fix_arg, probs=probs, qtype=qtype, **options)
    return QuantileEstimate(**_components(qmedist, fit), probs=np.array(fit._method.levels))


@strict
def mgedist(
    data: Any,
    distr: Any,
    gof: str = "CvM",
    start: Any = None,
    fix_arg: Any = None,
    *,
    lower: Any = -math.inf,
    upper: Any = math.inf,
) -> DistanceEstimate:
    """Estimate a distribution's parameters by the least distance from the empirical one.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    gof : str
        The distance to minimise: "CvM" (the default), "KS", "AD", "ADR", "ADL", "AD2R", "AD2L" or
        "AD2".
    start, fix_arg : dict or function
        Starting and fixed values by name, or a function of the data that gives them. No built-in
        distribution needs a start.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.

    Returns
    -------
    DistanceEstimate
        The ``estimate``. ``value`` is the statistic that ``gof`` names, divided by n unless it is
        "KS". For "CvM" the statistic is 1 / (12 n) + sum((F(x_i) - (i - 1/2) / n)^2) over the
        sorted values.

    References
    ----------
    Luceño (2006), Computational Statistics and Data Analysis 51, 904-917.

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.mgedist([2, 4, 6, 8], "unif").estimate.round(4).to_dict()
    {'min': 1.0, 'max': 9.0}
    """
    fit = fitdist(data, distr, "mge", start, fix_arg, gof=gof, lower=lower, upper=upper)
    return DistanceEstimate(**_components(mgedist, fit), gof=fit._method.kind)


@strict
def msedist(
    data: Any,
    distr: Any,
    phidiv: str = "KL",
    power_phidiv: float | None = None,
    start: Any = None,
    fix_arg: Any = None,
    *,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    weights: Any = None,
) -> SpacingEstimate:
    """Estimate a distribution's parameters by maximum spacing.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    distr
        A name such as "weibull", a SciPy distribution, or your own functions, as in ``fitdist``.
    phidiv : str
        For maximum spacing, the divergence phi: "KL" (the default), "J", "R", "H" or "V".
    power_phidiv : float
        The power that "R", "H" and "V" need.
    start, fix_arg : dict or function
        Starting and fixed values by name, or a function of the data that gives them. No built-in
        distribution needs a start.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.
    weights : array-like
        How often each value occurs, as positive whole numbers.

    Returns
    -------
    SpacingEstimate
        The ``estimate``. ``value`` is minus the mean of phi(F(x_i) - F(x_(i-1))) over the spacings.

    References
    ----------
    Ranneby (1984), Scandinavian Journal of Statistics 11, 93-112.

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.msedist([3, 5, 7, 9], "unif").estimate.round(4).to_dict()
    {'min': 1.0, 'max': 11.0}
    """
    options = {"lower": lower, "upper": upper, "weights": weights, "power_phidiv": power_phidiv}
    fit = fitdist(data, distr, "mse", start, fix_arg, phidiv=phidiv, **options)
    return SpacingEstimate(
        **_components(msedist, fit), phidiv=fit._method.kind, power_phidiv=fit._method.power
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Fit):
    """What the five estimators give, under R's names.

    Attributes
    ----------
    estimate : Series
        The estimated parameters, by name.
    value, hessian : float and DataFrame, or None
        The least value of the criterion, and its second derivatives there. Both are None for an
        estimate that R takes from a formula. ``hessian`` is NaN unless the minimum is a smooth one
        inside the bounds.
    loglik : float
        The log-likelihood at the estimates.
    converged, convergence : bool and int
        Whether the search converged, and R's code: 0 if it did, and else 1.
    fix_arg, weights
        As given, or None.
    """

    estimate: pd.Series
    convergence: int
    converged: bool
    value: float | None
    hessian: pd.DataFrame | None
    fix_arg: dict[str, float] | None
    weights: Floats | None
    loglik: float
    _fit: FittedDistribution

    @property
    def _note(self) -> str:
        return self._fit._note

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each estimated parameter."""
        return self._fit.to_frame().drop(columns="sd")

    def _describe(self) -> str:
        parts = {"estimate": format_named(self.estimate)}
        for name, value in (self.fix_arg or {}).items():
            parts[f"fix.arg${name}"] = format_number(value)
        parts["loglik"] = format_number(self.loglik)
        listed = [f"${name}\n{text}" for name, text in parts.items()]
        return "\n\n".join([*listed, self._note]).rstrip()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodEstimate(Estimate):
    """The result of ``mledist``. See ``Estimate`` for its other components.

    Attributes
    ----------
    vcov : DataFrame or None
        The covariance of the estimates, with ``calcvcov=True``.
    """

    vcov: pd.DataFrame | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MomentEstimate(Estimate):
    """The result of ``mmedist``. See ``Estimate`` for its other components.

    Attributes
    ----------
    method : str
        "closed formula", or "default" for a search.
    order : ndarray
        The orders of the moments that were matched.
    vcov : DataFrame or None
        The covariance of the estimates, with ``calcvcov=True``.
    """

    method: str
    order: Floats
    vcov: pd.DataFrame | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuantileEstimate(Estimate):
    """The result of ``qmedist``. See ``Estimate`` for its other components.

    Attributes
    ----------
    probs : ndarray
        The probabilities of the quantiles that were matched.
    """

    probs: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistanceEstimate(Estimate):
    """The result of ``mgedist``. See ``Estimate`` for its other components.

    Attributes
    ----------
    gof : str
        The distance that was minimised.
    """

    gof: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpacingEstimate(Estimate):
    """The result of ``msedist``. See ``Estimate`` for its other components.

    Attributes
    ----------
    phidiv, power_phidiv
        The divergence, and its power or None.
    """

    phidiv: str
    power_phidiv: float | None


def _components(function: Callable[..., Any], fit: Any, **more: Any) -> dict[str, Any]:
    given = dict(fit.call.arguments)
    data = given.pop("censdata" if fit._censored else "data")
    given = {"data": data} | {k: v for k, v in given.items() if k not in ("method", "calcvcov")}
    value, hessian = _minimum(fit) if fit._is_searched else (None, None)
    shared = ("estimate", "convergence", "converged", "fix_arg", "weights", "loglik")
    return {name: getattr(fit, name) for name in shared} | {
        "call": Invocation.of(function, given | more, fit.call.table, positional=2),
        "value": value,
        "hessian": hessian,
        "_fit": fit,
    }


def _minimum(fit: FittedDistribution) -> tuple[float, pd.DataFrame]:
    """Return the criterion and its Hessian, which as in R from 1.2-2 on are those of a mean."""
    model, method, values = fit._model, fit._method, fit._distribution.values
    terms = len(method.levels) or (1 if method.name == "mse" or method.kind == "KS" else fit.n)
    hessian = np.full((len(model.free), len(model.free)), np.nan)
    with np.errstate(all="ignore"):
        criterion = method.criterion(model.family, fit._sample)
        if fit._regular:
            information, slopes = curvature(model, criterion, values)
            hessian = information / slopes / slopes[:, None] / (criterion.factor * terms)
        value = float(criterion.as_in_r(values) / terms)
    return value, pd.DataFrame((hessian + hessian.T) / 2, model.names, model.names)
