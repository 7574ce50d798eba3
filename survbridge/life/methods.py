"""The methods of life data analysis, for any fit that supplies a ``LifeModel``."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge import arguments
from survbridge.arguments import strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.life import quantities
from survbridge.life.estimates import LifeEstimates, Limits
from survbridge.life.limits import Quantity
from survbridge.life.model import Conditions, LifeModel
from survbridge.life.probability_plot import draw_probability_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LifeMethods:
    """B-lives, reliability, mean life, hazard and the probability plot."""

    def _life(self) -> LifeModel:
        raise NotImplementedError

    @strict
    def b_life(
        self,
        percent: Any = 10,
        newdata: Any = None,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        method: str | None = None,
    ) -> LifeEstimates:
        """Return the age by which ``percent`` of the units fail: ``b_life(10)`` is the B10 life.

        Parameters
        ----------
        percent : float or array-like
            One number or several, above 0 and below 100.
        newdata : DataFrame or dict
            A table of the covariates; by default, each setting of them that was tested.
        level : float
            The confidence level.
        side : str
            "two-sided", or "lower" or "upper" for a one-sided bound.
        method : str
            "likelihood" for likelihood-ratio limits, "wald" for normal limits on a scale that keeps
            them in range, or "none". The default is "likelihood", but "wald" for a fit with a
            robust variance or a penalty, or by moments, where a likelihood ratio is not valid.

        Returns
        -------
        LifeEstimates
            A result whose ``to_frame()`` has the covariates, ``percent``, ``estimate``, ``lower``
            and ``upper``.

        References
        ----------
        Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapters 8 and 17.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
        >>> fit.b_life(10)
        B-life, with 95% likelihood-ratio limits
        percent estimate  lower  upper
             10   3137.2 1420.2 5662.5
        """
        percents = read_percents(percent)
        limits = Limits.of(self._life(), level, side, method)
        return self._life_table("B-life", quantities.b_life, {"percent": percents}, newdata, limits)

    @strict
    def reliability(
        self,
        times: Any,
        newdata: Any = None,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        method: str | None = None,
    ) -> LifeEstimates:
        """Return the probability that a new unit outlives each of ``times``.

        Parameters
        ----------
        times : float or array-like
            One age or several.
        newdata, level, side, method
            As for ``b_life``.

        Returns
        -------
        LifeEstimates
            A result whose ``to_frame()`` has the covariates, ``time``, ``estimate``, ``lower`` and
            ``upper``.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
        >>> fit.reliability(8000, side="lower", level=0.9).lower.round(3)
        array([0.665])
        """
        limits = Limits.of(self._life(), level, side, method)
        asked = {"time": _ages(limits.model, times)}
        return self._life_table("Reliability", quantities.reliability, asked, newdata, limits)

    @strict
    def hazard(
        self,
        times: Any,
        newdata: Any = None,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        method: str | None = None,
    ) -> LifeEstimates:
        """Return the failure rate, per unit of time, of the units that reach each of ``times``.

        The arguments and the result are those of ``reliability``.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
        >>> (1e6 * fit.hazard(5000).estimate).round(1)
        array([36.5])
        """
        limits = Limits.of(self._life(), level, side, method)
        asked = {"time": _ages(limits.model, times)}
        return self._life_table("Hazard", quantities.hazard, asked, newdata, limits)

    @strict
    def mean_life(
        self,
        newdata: Any = None,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        method: str | None = None,
    ) -> LifeEstimates:
        """Return the mean time to failure (MTTF).

        The arguments and the result are those of ``b_life``, without ``percent``.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
        >>> fit.mean_life().estimate.round()
        array([25716.])
        """
        limits = Limits.of(self._life(), level, side, method)
        return self._life_table("Mean life", quantities.mean_life, {}, newdata, limits)

    @strict
    def weibull_parameters(
        self,
        newdata: Any = None,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        method: str | None = None,
    ) -> LifeEstimates:
        """Return a Weibull fit's shape (beta) and characteristic life (eta, the B63.2 life).

        The arguments are those of ``b_life``, without ``percent``.

        Returns
        -------
        LifeEstimates
            A result whose ``to_frame()`` has the covariates and ``parameter``; ``r_parameter`` and
            ``r_estimate``, R's form of the same; and ``estimate``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
        >>> fit.weibull_parameters().estimate.round(2).tolist()
        [1.06, 26296.85]
        """
        model = self._life()
        if model.name not in ("weibull", "exponential", "rayleigh"):
            raise InputError(
                f"weibull_parameters() needs a Weibull fit, but this one is {model.name}."
            )
        limits = Limits.of(model, level, side, method)
        conditions, remarks = model.remarked(newdata)
        found, in_r = [], []
        for condition in conditions.each:
            if condition is None:
                found += [None, None]
                in_r += [("", math.nan)] * 2
            else:
                found += quantities.weibull_parameters(model, condition)
                in_r += model.weibull_in_r(condition.life(model.estimate)).items()
        keys = _keys(conditions, {"parameter": np.array(["shape", "characteristic life"])})
        keys["r_parameter"], keys["r_estimate"] = zip(*in_r, strict=True)
        return limits.table("Weibull parameters", keys, found, remarks)

    @strict
    def probability_plot(
        self,
        paper: str | None = None,
        newdata: Any = None,
        *,
        ax: Axes | None = None,
        band: bool | None = None,
        level: float = 0.95,
        method: str | None = None,
        main: str | None = None,
        xlab: str | None = None,
        ylab: str | None = None,
        xlim: Any = None,
        ylim: Any = None,
        col: Any = None,
    ) -> Axes:
        """Draw the failures and the fitted distribution on probability paper.

        Points are at median ranks adjusted for suspensions (Johnson's ranks in Benard's formula),
        at Turnbull's estimate if any failure was found by inspection, or at the middle of each step
        of the product-limit estimate if units entered late. Each tested setting of the covariates
        has its own points and line.

        Parameters
        ----------
        paper : str
            "weibull", "lognormal", "exponential", "loglogistic", "normal", "logistic" or "extreme".
            By default it is the one on which the fit is straight, if there is one.
        newdata : DataFrame or dict
            Settings of the covariates that get a further, dashed line.
        ax : Axes
            The axes to draw on; by default those of a new figure.
        band : bool
            Whether to shade the limits of the B-lives; by default, if the fit has them.
        level, method
            As for ``b_life``.
        main, xlab, ylab : str
            The title, and the labels of the axes.
        xlim, ylim : pair of float
            The ranges of the ages and of the percentages, such as ``ylim=(0.1, 99)``.
        col
            The colour of each setting.

        Returns
        -------
        Axes
            The axes. Their coordinates are age and percent failed, so ``ax.axhline(10)`` marks B10.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
        >>> fit.probability_plot().get_title()
        'Weibull probability plot'
        """
        model = self._life()
        further, remarks = (None, []) if newdata is None else model.remarked(newdata)
        labels = {"main": main, "xlab": xlab, "ylab": ylab, "xlim": xlim, "ylim": ylim}
        return draw_probability_plot(
            model, paper, further, remarks, ax, band, level, method, col, **labels
        )

    def _life_table(
        self,
        title: str,
        make: Callable[..., Quantity],
        asked: Mapping[str, Floats],
        newdata: Any,
        limits: Limits,
    ) -> LifeEstimates:
        """Tabulate ``make(model, condition, value)`` for each condition and each value asked."""
        for name, values in asked.items():
            if not len(values):
                raise InputError(f"Give at least one {name}.")
        conditions, remarks = limits.model.remarked(newdata)
        with np.errstate(all="ignore"):
            found = [
                None if condition is None else make(limits.model, condition, *values)
                for condition in conditions.each
                for values in list(zip(*asked.values(), strict=True)) or [()]
            ]
        return limits.table(title, _keys(conditions, asked), found, remarks)


def read_percents(percent: Any) -> Floats:
    """Check the percentages of some B-lives."""
    percents = vector("percent", percent)
    if (outside := (percents <= 0) | (percents >= 100)).any():
        raise InputError(
            f"percent must lie strictly between 0 and 100, not {percents[outside][0]:g}. "
            "The B10 life is b_life(10)."
        )
    return percents


def _ages(model: LifeModel, times: Any) -> Floats:
    ages = arguments.times("times", times, model.in_days)
    if model.support[0] == 0 and (ages < 0).any():
        raise InputError(f"times must not be negative, but one is {ages.min():g}.")
    return ages


def _keys(conditions: Conditions, asked: Mapping[str, Any]) -> pd.DataFrame:
    """Repeat each condition for the values asked. A covariate gives way to a column of ours."""
    taken = {*asked, "estimate", "lower", "upper"}
    table = conditions.table.rename(columns=lambda name: f"{name}.1" if name in taken else name)
    count = max(map(len, asked.values()), default=1)
    keys = table.iloc[np.arange(len(table)).repeat(count)].reset_index(drop=True)
    return keys.assign(**{name: np.tile(values, len(table)) for name, values in asked.items()})
