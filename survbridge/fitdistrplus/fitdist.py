"""Fits one distribution to uncensored data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError, warn
from survbridge.fitdistrplus.compared import Comparison
from survbridge.fitdistrplus.components import fit_components
from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.fitdistrplus.inputs import read_values, read_weights, require_support
from survbridge.fitdistrplus.methods import TITLES, Method, build_method, has_formula
from survbridge.fitdistrplus.model import (
    Model,
    bounds_in_days,
    build_model,
    by_name,
    parameter_values,
)
from survbridge.fitdistrplus.plots import panels
from survbridge.fitdistrplus.sample import Sample
from survbridge.results.call import Data, Invocation


@strict
def fitdist(
    data: Any,
    distr: Any,
    method: str = "mle",
    start: Any = None,
    fix_arg: Any = None,
    discrete: bool | None = None,
    *,
    weights: Any = None,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    order: Any = None,
    memp: Any = None,
    probs: Any = None,
    qtype: int | None = None,
    gof: str | None = None,
    phidiv: str | None = None,
    power_phidiv: float | None = None,
    calcvcov: bool = True,
) -> FitDist:
    """Fit a distribution to uncensored values.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    distr : str, SciPy distribution or dict
        "exp", "weibull", "gamma", "lnorm", "norm", "logis", "llogis", "cauchy", "beta", "unif",
        "pois", "nbinom", "geom" or "binom"; a SciPy distribution; or functions of
        ``(x, parameter, ...)`` as ``{"d": density, "p": cdf}``, to which "q" (quantiles), "m" (raw
        moments by order) and "name" may be added.
    method : str
        "mle" maximises the likelihood. "mme" matches moments, and "qme" quantiles. "mge" minimises
        a distance from the empirical distribution function. "mse" maximises the mean of phi(F(x_i)
        - F(x_(i-1))) over the sorted values.
    start, fix_arg : dict or function
        Starting and fixed values by name, or a function of the data that gives them. No built-in
        distribution needs a start.
    discrete : bool
        Whether plots and ``gofstat`` treat the values as counts; by default, if the distribution is
        one of counts.
    weights : array-like
        How often each value occurs, as positive whole numbers.
    lower, upper : float, list or dict
        Bounds on the estimates: one number, one for each estimated parameter, or a dict by name.
    order : list of float
        For matching moments, their orders: 1, 2, ... by default.
    memp : function
        For matching moments, ``memp(x, order)`` or ``memp(x, order, weights)``, which gives the
        sample's. By default they are the means of its powers.
    probs : list of float
        For matching quantiles, one probability for each estimated parameter.
    qtype : int
        R's type of sample quantile, from 1 to 9; 7 by default.
    gof : str
        The distance to minimise: "CvM" (the default), "KS", "AD", "ADR", "ADL", "AD2R", "AD2L" or
        "AD2".
    phidiv : str
        For maximum spacing, the divergence phi: "KL" (the default), "J", "R", "H" or "V".
    power_phidiv : float
        The power that "R", "H" and "V" need.
    calcvcov : bool
        Compute ``sd``, ``cor`` and ``vcov``, which "mle" and "mme" have.

    Returns
    -------
    FitDist
        The ``estimate`` with its ``sd``, ``loglik`` and ``aic``; and ``summary()``, ``confint()``,
        ``quantile()``, ``b_life()`` and ``plot()``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.fitdist(sb.datasets.remission().time, "exp")
    Fitting of the distribution ' exp ' by maximum likelihood
    Parameters:
           estimate Std. Error
    rate 0.07763401 0.01197919
    """
    name = choice("method", method, tuple(TITLES))
    discrete = None if discrete is None else flag("discrete", discrete)
    table, counts = read_weights(read_values(data), weights)
    x = np.asarray(table.columns["x"])
    first = parameter_values("start", start, table.in_days, x.copy())
    fixed = parameter_values("fix_arg", fix_arg, table.in_days, x.copy())
    if name == "mme" and has_formula(distr) and first is not None:
        warn("As in R, start is not used: these moments are matched by a formula.")
        first = None
    lower = bounds_in_days("lower", lower, table.in_days)
    upper = bounds_in_days("upper", upper, table.in_days)
    model = build_model(distr, first, fixed, lower, upper, bool(discrete))
    options = {"order": order, "memp": memp, "probs": probs, "qtype": qtype, "gof": gof}
    options |= {"phidiv": phidiv, "power_phidiv": power_phidiv}
    chosen = build_method(name, model, counts is not None, options)
    sample = Sample.complete(x, counts)
    require_support(model, x, x, chosen.allows_edges)
    require_spread(model, chosen, sample)
    options |= {key: chosen.kind for key in ("gof", "phidiv") if options[key] is not None}
    given = {"data": Data("x"), "distr": distr, "method": name, "start": first, "fix_arg": fixed}
    given |= {"discrete": discrete, "weights": None if counts is None else Data("weights")}
    given["calcvcov"] = flag("calcvcov", calcvcov)
    options |= bounds_in_order(model, lower, upper)
    call = Invocation.of(fitdist, given | options, table, positional=2)
    return FitDist(
        call=call,
        **fit_components(model, chosen, sample, len(x), calcvcov),
        data=x,
        fix_arg=fixed,
        dots={key: value for key, value in call.arguments.items() if key in options} or None,
        discrete=model.family.discrete if discrete is None else discrete,
        weights=counts,
        _fix_arg_fun=fix_arg if callable(fix_arg) else None,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitDist(FittedDistribution):
    """The result of ``fitdist``.

    Its other components, and most of its methods, are those of ``FittedDistribution``.

    Attributes
    ----------
    data : ndarray
        The values that were fitted.
    """

    _censored = False

    data: Floats

    @strict
    def plot(
        self, ax: Any = None, breaks: Any = "default", histo: bool = True, demp: bool = False
    ) -> Any:
        """Draw the density, Q-Q, distribution-function and P-P panels; two panels for counts.

        Parameters
        ----------
        ax : array of Axes
            One Matplotlib axes for each panel; by default those of a new figure.
        breaks
            The histogram's cells: about how many, or their ends. "default" is Sturges's rule.
        histo, demp : bool
            Draw the histogram, and a kernel estimate of the density. At least one must be true.
        """
        shown = Comparison.of_panels(self.call.table, self._distribution, self.discrete)
        return panels(shown, ax, breaks, histo, demp)


def bounds_in_order(model: Model, lower: Any, upper: Any) -> dict[str, Any]:
    """Write bounds that were given by name as R takes them, in the order of the estimate."""
    written = {}
    for name, given, absent in (("lower", lower, -math.inf), ("upper", upper, math.inf)):
        named = by_name(given)
        bounds = given if named is None else [named.get(key, absent) for key in model.names]
        written[name] = absent if bounds is None else bounds
    return written


def require_spread(model: Model, method: Method, sample: Sample) -> None:
    """Refuse values that are too much alike to determine a distribution."""
    least, greatest = sample.reach
    if least == greatest:
        raise InputError(
            f"Every value is {least:g}, so there is no spread to fit. If the values were rounded, "
            "give their intervals to fitdistcens()."
        )
    if method.name == "qme" and model.family.built_in and not model.family.discrete:
        observed = method.observed(sample)
        if len(set(observed)) < len(observed) or np.isin(observed, model.family.support).any():
            raise InputError(
                f"No {model.family.name} distribution has the quantiles {observed.tolist()} at "
                f"{list(method.levels)}. Choose other probs."
            )
