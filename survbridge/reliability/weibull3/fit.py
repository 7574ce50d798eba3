"""The three-parameter Weibull distribution, under which nothing fails before a threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import number, strict
from survbridge.arrays import Floats
from survbridge.errors import warn
from survbridge.life.estimates import LifeEstimates, Limits
from survbridge.life.limits import Quantity
from survbridge.life.methods import LifeMethods
from survbridge.reliability.lives import Lives, read_lives
from survbridge.reliability.weibull3.likelihood import ThresholdModel
from survbridge.reliability.weibull3.region import SHAPE, THRESHOLD, Region
from survbridge.results.base import Fit, to_json
from survbridge.results.printing import format_number, format_table, wrap_notes

_NAMES = ["shape", "scale", "threshold"]


@strict
def weibull3(
    lives: Any, data: Any = None, *, weights: Any = None, entry: Any = None, subset: Any = None
) -> Weibull3:
    """Fit F(t) = 1 - exp(-((t - threshold) / scale)^shape) by maximum likelihood.

    The threshold lies from 0 up to the first failure. As it nears an exact failure, a shape below 1
    makes the likelihood as high as one likes. So the estimate is the highest peak short of that,
    and it is an error if there is none.

    Parameters
    ----------
    lives : str, Surv, DataFrame or array-like
        A formula such as ``"Surv(hours, failed) ~ 1"``, a ``Surv``, the table of ``fitdistcens``,
        or the ages of units that all failed.
    data, subset
        For a formula: its table, and the rows to use, as in ``survreg``.
    weights : array-like or str
        The number of units in each row, or the column that holds it.
    entry : array-like or str
        The age from which each unit was watched, if one that had failed by then would not be in the
        data; or the column that holds it.

    Returns
    -------
    Weibull3
        The ``estimate`` and its ``sd``, with ``b_life()``, ``reliability()``,
        ``probability_plot()`` and the other methods of life data.

    References
    ----------
    Smith (1985). Maximum likelihood estimation in a class of nonregular cases. Biometrika 72,
    67–90.

    Examples
    --------
    >>> import survbridge as sb
    >>> ages = 500 + sb.qsurvreg([k / 41 for k in range(1, 41)], mean=6, scale=0.4)
    >>> sb.reliability.weibull3(ages).estimate.round(1).to_dict()
    {'shape': 2.3, 'scale': 352.9, 'threshold': 543.7}
    """
    read = read_lives("weibull3", lives, data, weights, entry, subset)
    read.require_one_sample("weibull3")
    read.require_failures()
    model = ThresholdModel(read.units, read.table.in_days)
    model.region = Region(model)
    if not model.peak:
        warn(model.cautions[0])
    values, slopes = model.parameters(model.estimate), model.slopes()
    variance = model.variance * slopes * slopes[:, None]
    loglik = model.log_likelihood(model.estimate)
    return Weibull3(
        call=read.invocation(weibull3, {}),
        estimate=pd.Series(values, _NAMES),
        sd=pd.Series(np.sqrt(variance.diagonal()), _NAMES),
        loglik=loglik,
        aic=6 - 2 * loglik,
        n=int(read.units.weights.sum()),
        failures=int(read.units.failures),
        _variance=variance,
        _model=model,
        _lives=read,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Weibull3(LifeMethods, Fit):
    """The result of ``weibull3``.

    Attributes
    ----------
    estimate, sd : Series
        The shape, the scale and the threshold, and their standard errors, which are NaN if the
        threshold is 0.
    loglik, aic : float
        The log-likelihood and the AIC at the estimate.
    n, failures : int
        The numbers of units and of failures.
    """

    estimate: pd.Series
    sd: pd.Series
    loglik: float
    aic: float
    n: int
    failures: int
    _variance: Floats
    _model: ThresholdModel
    _lives: Lives

    _computed = ("caution",)

    @property
    def caution(self) -> str | None:
        """Why the standard errors and limits are missing or may mislead, or None."""
        return "\n".join(self._model.cautions) or None

    @strict
    def coef(self) -> pd.Series:
        """Return the estimates."""
        return self.estimate

    @strict
    def vcov(self) -> pd.DataFrame:
        """Return the inverse of the observed information."""
        return pd.DataFrame(self._variance, _NAMES, _NAMES, copy=True)

    @strict
    def logLik(self) -> float:
        """Return the log-likelihood at the estimates."""
        return self.loglik

    @strict
    def AIC(self, k: float = 2) -> float:
        """Return Akaike's information criterion, with the penalty ``k`` for each parameter."""
        return 3 * number("k", k) - 2 * self.loglik

    @strict
    def weibull_parameters(
        self,
        newdata: Any = None,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        method: str | None = None,
    ) -> LifeEstimates:
        """Return the three parameters, and the characteristic life, which is threshold + scale.

        Parameters
        ----------
        newdata : None
            Refused, as this fit has no covariates.
        level, side, method
            The confidence limits, as in ``b_life``.
        """
        model = self._model
        model.conditions(newdata)  # refuses any
        found = {
            "shape": Quantity(lambda point: point[0], np.exp, SHAPE),
            "scale": Quantity(lambda point: point[1], np.exp),
            "threshold": Quantity(lambda point: point[2], model.threshold, THRESHOLD),
            "characteristic life": Quantity(
                lambda point: model.life(point).stretched_quantile(-math.expm1(-1)), np.exp
            ),
        }
        keys = pd.DataFrame({"parameter": list(found)})
        limits = Limits.of(model, level, side, method)
        return limits.table("Weibull parameters", keys, found.values())

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each parameter."""
        columns = {"estimate": self.estimate.to_numpy(), "sd": self.sd.to_numpy()}
        return pd.DataFrame({"parameter": _NAMES, **columns})

    def to_dict(self) -> dict[str, Any]:
        """Return the components as valid JSON."""
        return super().to_dict() | {"vcov": to_json(self.vcov())}

    def _life(self) -> ThresholdModel:
        return self._model

    def _describe(self) -> str:
        table = format_table(pd.DataFrame({"estimate": self.estimate, "Std. Error": self.sd}), 5)
        criteria = f"Loglikelihood: {format_number(self.loglik)}   AIC: {format_number(self.aic)}"
        notes = wrap_notes(self.caution, break_on_hyphens=False)
        title = "Three-parameter Weibull distribution, by maximum likelihood"
        return "\n".join([title, self._lives.summary(), table, criteria, *notes])
