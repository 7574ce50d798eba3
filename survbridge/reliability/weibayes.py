"""Lower bounds on life from few failures or none, when the Weibull shape is known."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge import arguments
from survbridge.arguments import positive, probability, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.fitdistrplus.inputs import is_censored
from survbridge.life.estimates import LifeEstimates, spelled_out
from survbridge.life.methods import read_percents
from survbridge.reliability.lives import Lives, read_lives
from survbridge.results.base import Fit
from survbridge.results.printing import format_number, format_table

_NO_ESTIMATE = "Nothing has failed, so there is a bound but no estimate."


@strict
def weibayes(
    lives: Any,
    data: Any = None,
    *,
    shape: float,
    weights: Any = None,
    entry: Any = None,
    subset: Any = None,
    level: float = 0.95,
) -> Weibayes:
    """Bound a Weibull life from below, given its shape. It needs no failure.

    The ages to the power ``shape`` are exponential. With r failures, and T the sum of
    exit^shape - entry^shape, the characteristic life is at least (2 T / q)^(1 / shape), where q is
    the chi-squared quantile at ``level`` on 2 r + 2 degrees of freedom.

    Parameters
    ----------
    lives : str, Surv or DataFrame
        A formula such as ``"Surv(hours, failed) ~ 1"``, a ``Surv``, or the table of
        ``fitdistcens``.
    data, subset
        For a formula: its table, and the rows to use, as in ``survreg``.
    shape : float
        The known shape (beta); 1 for a constant failure rate.
    weights : array-like or str
        The number of units in each row, or the column that holds it.
    entry : array-like or str
        The age from which each unit was watched, if one that had failed by then would not be in the
        data; or the column that holds it.
    level : float
        The one-sided confidence level. 1 - exp(-1) = 0.632 gives the classic Weibayes line.

    Returns
    -------
    Weibayes
        The bound ``lower`` on the characteristic life, with ``b_life()``, ``reliability()`` and
        ``mean_life()``.

    References
    ----------
    Nelson (1985), Weibull analysis of reliability data with few or no failures, Journal of Quality
    Technology 17, 140–146.

    Examples
    --------
    >>> import survbridge as sb
    >>> test = sb.Surv([1000, 1500], [0, 0])
    >>> bound = sb.reliability.weibayes(test, shape=2, weights=[8, 4], level=0.9)
    >>> round(bound.lower), bound.b_life(10).lower.round().tolist()
    (2717, [882.0])
    """
    shape, level = positive("shape", shape), probability("level", level)
    if not (isinstance(lives, str) or is_censored(lives)):
        raise InputError(
            "weibayes() must know which units failed. Give Surv(ages, failed), with failed all 0 "
            "if none did."
        )
    read = read_lives("weibayes", lives, data, weights, entry, subset)
    read.require_one_sample("weibayes")
    units = read.units
    read.require(
        (units.left == units.right) | (units.right == np.inf),
        "weibayes() needs the exact age of each failure",
        *(units.left, units.right),
        advice="For inspections, use fitdistcens(..., 'weibull', fix_arg={'shape': ...}).",
    )
    # In units of the greatest age, so that no power overflows.
    oldest = units.left.max()
    starts = 0 if units.entry is None else units.entry.clip(0)
    with np.errstate(invalid="ignore"):
        exposure = units.weights @ ((units.left / oldest) ** shape - (starts / oldest) ** shape)
    if not exposure > 0:
        raise InputError("No unit has run for any time, so there is nothing to bound.")
    log_total, failures = math.log(exposure) + shape * math.log(oldest), int(units.failures)
    return Weibayes(
        call=read.invocation(weibayes, {"shape": shape, "level": level}),
        shape=shape,
        estimate=float(np.exp(_log_scale(log_total, failures, shape))),
        lower=float(np.exp(_log_scale(log_total, failures, shape, level))),
        level=level,
        failures=failures,
        n=int(units.weights.sum()),
        _log_total=log_total,
        _lives=read,
    )


def _log_scale(log_total: float, failures: int, shape: float, level: float | None = None) -> float:
    """Return the log of the characteristic life: its bound at a ``level``, or else its estimate."""
    expected = failures if level is None else special.gammaincinv(failures + 1, level)
    return (log_total - math.log(expected)) / shape if expected else math.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Weibayes(Fit):
    """The result of ``weibayes``.

    Attributes
    ----------
    estimate, lower : float
        The characteristic life, which is NaN with no failure, and its lower bound.
    shape, level : float
        As given.
    failures, n : int
        The numbers of failures and of units.
    """

    shape: float
    estimate: float
    lower: float
    level: float
    failures: int
    n: int
    _log_total: float
    _lives: Lives

    @property
    def caution(self) -> str:
        """What the bounds rest on."""
        assumed = "The bounds hold only if the shape is right, so try others that are plausible."
        return assumed if self.failures else f"{_NO_ESTIMATE}\n{assumed}"

    @strict
    def b_life(
        self, percent: Any = 10, *, level: float | None = None, side: str = "lower"
    ) -> LifeEstimates:
        """Return the lower bound on the age by which ``percent`` of the units fail.

        Parameters
        ----------
        percent : float or array-like
            The percentage failed, such as 10 for the B10 life.
        level : float
            The one-sided confidence level; by default that of the fit.
        side : str
            Can only be "lower".
        """
        percents, (level, log_scales) = read_percents(percent), self._log_scales(level, side)
        ages = np.exp(log_scales + np.log(-np.log1p(-percents / 100)) / self.shape)
        return self._table("B-life", {"percent": percents}, ages, math.inf, level)

    @strict
    def reliability(
        self, times: Any, *, level: float | None = None, side: str = "lower"
    ) -> LifeEstimates:
        """Return the lower bound on the chance to outlive each of ``times``.

        Parameters
        ----------
        times : float or array-like
            The ages.
        level : float
            The one-sided confidence level; by default that of the fit.
        side : str
            Can only be "lower".
        """
        ages = arguments.times("times", times, self._lives.table.in_days)
        if not len(ages) or (ages < 0).any():
            raise InputError(f"times must be one or more ages from 0 up, not {ages.tolist()}.")
        level, log_scales = self._log_scales(level, side)
        with np.errstate(all="ignore"):
            shares = np.exp(-np.exp(self.shape * (np.log(ages) - log_scales)))
        return self._table("Reliability", {"time": ages}, shares, 1, level)

    @strict
    def mean_life(self, *, level: float | None = None, side: str = "lower") -> LifeEstimates:
        """Return the lower bound on the mean time to failure.

        Parameters
        ----------
        level : float
            The one-sided confidence level; by default that of the fit.
        side : str
            Can only be "lower".
        """
        level, log_scales = self._log_scales(level, side)
        means = np.exp(log_scales + special.gammaln(1 + 1 / self.shape))
        return self._table("Mean life", {}, means, math.inf, level)

    def to_frame(self) -> pd.DataFrame:
        """Return one row, for the characteristic life."""
        values = {"estimate": self.estimate, "lower": self.lower, "upper": math.inf}
        return pd.DataFrame([{"parameter": "characteristic life", **values}])

    def _log_scales(self, level: float | None, side: str) -> tuple[float, Floats]:
        """Return the level, and a column of the estimate and the bound."""
        if spelled_out("side", side) != "lower":
            raise UnsupportedError(
                f"weibayes() gives only lower bounds, not side={side!r}. With a failure or more, "
                "survreg(..., scale=1 / shape) gives both limits."
            )
        level = self.level if level is None else probability("level", level)
        found = [_log_scale(self._log_total, self.failures, self.shape, at) for at in (None, level)]
        return level, np.array(found)[:, None]

    def _table(
        self, title: str, keys: dict[str, Floats], values: Floats, upper: float, level: float
    ) -> LifeEstimates:
        count = values.shape[1]
        return LifeEstimates(
            estimate=values[0],
            lower=values[1],
            upper=np.full(count, float(upper)),
            level=level,
            side="lower",
            method="chi-squared",
            caution=self.caution,
            _title=title,
            rows=pd.DataFrame(keys, range(count)),
        )

    def _describe(self) -> str:
        return (
            f"Weibull life with a known shape of {format_number(self.shape)}, and its "
            f"{format_number(100 * self.level)}% lower bound\n{self._lives.summary()}\n"
            f"{format_table(self.to_frame(), 5, row_names=False)}\n{self.caution}"
        )
