"""Accelerated life tests by proportional mean residual life."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, probability, strict
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, listing, warn
from survbridge.frame.covariates import check_covariates
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.numerics.linear import generalised_inverse, independent_columns
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_curves
from survbridge.reliability import inputs, limits
from survbridge.reliability.pmrl import likelihood as model
from survbridge.results.printing import format_number, format_table, wrap_notes
from survbridge.survival.regression.base import LikelihoodFit, wald_table
from survbridge.survival.regression.prediction import standard_errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BASELINES = ("constant", "linear", "quadratic")
TYPES = {"reliability": "Reliability", "hazard": "Hazard", "mrl": "Mean residual life"}
_LARGEST_LOG = 300  # of a life, whose square a variance must hold
# With fewer failures, simulated limits for γ cover only 85% to 92% (docs/coverage.md).
_ENOUGH_FAILURES = {"constant": 0, "linear": 1000, "quadratic": 3000}
_CAUSES = {
    model.INFINITE_MEAN: "the likelihood keeps rising as the mean life at some stress grows "
    "without bound",
    model.ZERO_LIFE: "the likelihood is unbounded as the baseline falls to 0 at the last time",
    model.NEGATIVE_HAZARD: "the likelihood rises into parameters that make the hazard negative",
    model.UNFINISHED: "the search did not settle from any start",
}


@strict
def pmrl(
    formula: str,
    data: Any = None,
    baseline: str = "quadratic",
    subset: Any = None,
    na_action: str = "omit",
) -> ProportionalMRL:
    """Fit a proportional mean residual life model to right-censored lifetimes.

    The mean residual life at the stresses z is ``m(t | z) = exp(β'z) m0(t)``, and β has no
    intercept. The reliability is ``m0(0) / m0(t) exp(-∫ du / m(u | z))``.

    If the likelihood has no maximum at which m0 is positive and the hazard is not negative over the
    data, a ``ConvergenceWarning`` names the cause, and every estimate is NaN.

    Parameters
    ----------
    formula : str
        R's formula, such as ``"Surv(time, status) ~ volts"``.
    data : DataFrame or dict
        The table that holds the formula's columns.
    baseline : str
        "quadratic" for m0 = γ0 + γ1 t + γ2 t², or its "linear" or "constant" part.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit" or "exclude") or is an error ("fail").

    Returns
    -------
    ProportionalMRL
        β as ``coefficients``, γ as ``baseline``, ``converged``, ``predict()`` and ``plot()``.

    References
    ----------
    Bohlooli Zefreh (2011). Accelerated life tests based on the mean residual life. Second Workshop
    on Reliability and its Applications. In Persian; the titles are translated.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = pmrl("Surv(time, status) ~ volts", sb.datasets.led(), baseline="constant")
    >>> round(fit.loglik, 6)
    -376.124342
    >>> fit.predict({"volts": [7, 8]}, times=0, type="mrl").estimate.round(4).tolist()
    [921.8519, 268.4]
    """
    baseline = choice("baseline", baseline, BASELINES)
    frame = model_frame(formula, data, subset=subset, na_action=na_action)
    time, event = _read_response(frame)
    stresses = model_matrix(frame, baseline=True)
    scaling = _Scaling(stresses.values.mean(axis=0), float(time.max()))
    design = scaling.design(stresses.values)
    _refuse_redundant(stresses.values, design, stresses.names)
    found = model.search(design, time / scaling.unit, event, BASELINES.index(baseline))
    converged, cause = found.kind == model.INTERIOR, _cause(found)
    point, variance = found.end.point * np.nan, found.end.information * np.nan
    if converged:
        point, variance = found.end.point, generalised_inverse(found.end.information, 1e-14)
    else:
        advice = "Try a simpler baseline, or survreg()." if baseline != "constant" else ""
        warn(f"pmrl() has no estimate: {cause}. {advice}".strip(), ConvergenceWarning)
    beta, gamma, jacobian = scaling.published(point)
    check_covariates(frame)
    bounded = found.kind in (model.INTERIOR, model.INFINITE_MEAN)
    return ProportionalMRL(
        call=frame.invocation(pmrl, baseline=baseline),
        coefficients=pd.Series(beta, stresses.names),
        baseline=pd.Series(gamma, [f"gamma{power}" for power in range(len(gamma))]),
        var=jacobian @ variance @ jacobian.T,
        loglik=found.end.value - int(event.sum()) * math.log(scaling.unit) if bounded else math.nan,
        converged=converged,
        n=len(frame),
        nevent=int(event.sum()),
        na_action=frame.omitted,
        _cause=cause,
        _frame=frame,
        _scaling=scaling,
        _point=point,
        _variance=variance,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProportionalMRL(LikelihoodFit):
    """The result of ``pmrl``.

    Attributes
    ----------
    coefficients, baseline : Series
        β and γ. Without convergence they are NaN.
    var : ndarray
        The covariance of both, in that order.
    loglik : float
        The log-likelihood. Without convergence it is the limit as a mean life grows, or else NaN.
    converged : bool
        Whether the likelihood has a maximum that is a valid model.
    n, nevent : int
        The numbers of units and of failures.
    na_action : ndarray
        The positions of the incomplete rows.
    """

    baseline: pd.Series
    loglik: float
    converged: bool
    n: int
    nevent: int
    na_action: Integers
    _cause: str
    _frame: ModelFrame
    _scaling: _Scaling
    _point: Floats
    _variance: Floats

    @strict
    def predict(
        self, newdata: Any = None, times: Any = None, type: str = "reliability", level: float = 0.95
    ) -> pd.DataFrame:
        """Return "reliability", "hazard" or "mrl" at each of ``times``, for each row of stresses.

        The limits are symmetric in the logarithm of the cumulative hazard, the hazard or the mean
        residual life.

        Parameters
        ----------
        newdata : DataFrame or dict
            The stresses, which a model without any does not need.
        times : array-like
            The ages. One that the fitted model cannot reach at a stress is an error.
        type : str
            "reliability", "hazard", or "mrl" for the mean residual life.
        level : float
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            ``time``, ``estimate``, ``std_error``, ``conf_low`` and ``conf_high``, under the row
            labels of ``newdata``.
        """
        kind, level = choice("type", type, list(TYPES)), probability("level", level)
        design, labels = self._stresses(newdata)
        times = inputs.filled_times("times", times, self._frame.in_days)
        inputs.require(times >= 0, times, "times cannot be negative")
        rows = np.repeat(np.arange(len(design)), len(times))
        times = np.tile(times, len(design))
        if not (valid := self._valid(design[rows], times)).all():
            first = int(np.argmin(valid))
            raise InputError(self._why_invalid(labels[rows[first]], times[first]))
        self._warn_of_limits(kind)
        return self._curve(design[rows], times, kind, level).set_axis(labels[rows])

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        newdata: Any = None,
        times: Any = None,
        type: str = "reliability",
        level: float = 0.95,
        conf_int: bool = True,
        col: Any = None,
        lty: Any = None,
        lwd: Any = None,
        xlab: str = "Time",
        ylab: str | None = None,
        main: str | None = None,
        log: str | None = None,
    ) -> Axes:
        """Draw ``predict`` for each row of ``newdata``, such as the use stress.

        A curve stops, with a warning, where the fitted model stops being valid.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        newdata, times, type, level
            As in ``predict``. ``times`` defaults to the span of the data.
        conf_int : bool
            Shade the confidence limits.
        col, lty, lwd
            R's colours, line types and line widths.
        xlab, ylab, main : str
            The labels of the axes, and the title.
        log : str
            The logarithmic axes: "x", "y" or "xy".
        """
        kind, level = choice("type", type, list(TYPES)), probability("level", level)
        design, labels = self._stresses(newdata)
        grid = np.linspace(0, self._scaling.unit, 200) if times is None else times
        grid = np.sort(inputs.filled_times("times", grid, self._frame.in_days))
        inputs.require(grid >= 0, grid, "times cannot be negative")
        if flag("conf_int", conf_int):
            self._warn_of_limits(kind)
        curves = []
        for row, label in zip(design, labels, strict=True):
            repeated = np.tile(row, (len(grid), 1))
            if not (valid := self._valid(repeated, grid)).all():
                warn(self._why_invalid(label, grid[np.argmin(valid)]) + " The curve stops there.")
            table = self._curve(repeated[valid], grid[valid], kind, level)
            band = (table.conf_low, table.conf_high) if conf_int else None
            curves.append((self._legend(row), table.time, table.estimate, band))
        ax = draw_curves(ax, curves, col=col, lty=lty, lwd=lwd)
        decorate(ax, xlab=xlab, ylab=TYPES[kind] if ylab is None else ylab, main=main, log=log)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return the Wald test and 95% limits of each β and γ."""
        values = np.r_[self.coefficients, self.baseline]
        return wald_table(pd.Series(values, self._parameter_names()), self.var)

    @property
    def caution(self) -> str | None:
        """Which limits are known to cover too rarely with this few failures, if any."""
        baseline = BASELINES[len(self.baseline) - 1]
        if not self.converged or self.nevent >= _ENOUGH_FAILURES[baseline]:
            return None
        affected = "gamma" + ", the hazard and the mean residual life" * (baseline == "quadratic")
        return (
            f"With fewer than {_ENOUGH_FAILURES[baseline]:,} failures, a {baseline} baseline is "
            f"poorly determined, and 95% limits for {affected} cover only about 90%."
        )

    def _warn_of_limits(self, kind: str) -> None:
        if self.caution and len(self.baseline) == len(BASELINES) and kind != "reliability":
            warn(self.caution)

    def _parameter_names(self) -> list[str]:
        return [*self.coefficients.index, *self.baseline.index]

    def _likelihood(self) -> tuple[float, int, int]:
        return self.loglik if self.converged else math.nan, len(self._point), self.n

    def _stresses(self, newdata: Any) -> tuple[Floats, pd.Index]:
        if not self.converged:
            raise InputError(f"This fit has no estimate to predict from: {self._cause}.")
        if not len(self.coefficients):
            return np.ones((1, 1)), pd.RangeIndex(1)
        if newdata is None:
            raise InputError("newdata is needed: the stresses at which to predict.")
        frame = self._frame.on_new_data(newdata)
        if len(frame.omitted):
            raise InputError(f"Row {frame.omitted[0] + 1} of newdata has a missing value.")
        design = self._scaling.design(model_matrix(frame, baseline=True).values)
        log_life = design @ self._point[: design.shape[1]]
        rule = "newdata lies too far from the data: its log mean life must not overflow"
        frame.require(np.abs(log_life) < _LARGEST_LOG, log_life, rule)
        return design, frame.index

    def _legend(self, row: Floats) -> str:
        values = zip(self.coefficients.index, row[1:] + self._scaling.centre, strict=True)
        return ", ".join(f"{name} = {round(value, 10) + 0:g}" for name, value in values) or "Fitted"

    def _valid(self, design: Floats, times: Floats) -> Mask:
        """Mark where the baseline has stayed positive, and the hazard has not been negative."""
        b, a = np.split(self._point, [design.shape[1]])
        scaled = times / self._scaling.unit
        with np.errstate(all="ignore"):
            ratio = model.lowest_hazard_ratio(a, np.exp(-design @ b), scaled)
            return (model.lowest_shape(a, scaled) > 0) & (ratio >= 0)

    def _why_invalid(self, label: object, time: float) -> str:
        a = self._point[len(self.coefficients) + 1 :]
        positive = model.lowest_shape(a, np.array(time / self._scaling.unit)) > 0
        fault = "the hazard is negative" if positive else "the baseline has fallen to 0"
        return (
            f"The fitted model is not valid for row {label} of newdata: by time {time:g} {fault}."
        )

    def _curve(self, design: Floats, times: Floats, kind: str, level: float) -> pd.DataFrame:
        unit = self._scaling.unit
        with np.errstate(all="ignore"):
            value, gradient = _positive_quantity(self._point, design, times / unit, kind)
            error = standard_errors(gradient, self._variance)
            factor = np.exp(limits.critical_value(level) * np.where(error == 0, 0, error / value))
            found = np.array([value, error, value / factor, value * factor])
        if kind == "reliability":
            estimate, _, upper, lower = np.exp(-found)
            found = np.array([estimate, estimate * error, lower, upper])
        found *= {"reliability": 1, "hazard": 1 / unit, "mrl": unit}[kind]
        names = ("estimate", "std_error", "conf_low", "conf_high")
        return pd.DataFrame({"time": times, **dict(zip(names, found, strict=True))})

    def _describe(self) -> str:
        dropped = f" ({note})" if (note := self._frame.deletion_note()) else ""
        counts = f"n= {self.n}, number of events= {self.nevent}{dropped}"
        if not self.converged:
            limit = f"\nThe log-likelihood tends to {format_number(self.loglik)}."
            body = f"NOT CONVERGED, so there is no estimate: {self._cause}."
            body += limit if math.isfinite(self.loglik) else ""
        else:
            table = self.to_frame().set_index("term").iloc[:, :4]
            body = format_table(table.set_axis(["Value", "Std. Error", "z", "p"], axis=1), 4)
            body += f"\n\nLog-likelihood= {format_number(self.loglik)}"
        parts = [f"Call:\n{self._call_text()}", f"{body}\n{counts}", *wrap_notes(self.caution)]
        return "\n\n".join(parts)


@dataclass(frozen=True, eq=False)
class _Scaling:
    """The search centres the stresses and measures time in units of the longest."""

    centre: Floats
    unit: float

    def design(self, stresses: Floats) -> Floats:
        return np.c_[np.ones(len(stresses)), stresses - self.centre]

    def published(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Return β, γ, and their derivatives in the point of the search."""
        p = len(self.centre)
        beta, shape = point[1 : 1 + p], np.r_[1, point[1 + p :]]
        log_size = point[0] - self.centre @ beta
        if abs(log_size) > _LARGEST_LOG:
            raise InputError(
                "The baseline is the life at a stress of 0, which is too far from these data to be "
                "written. Subtract a typical value from each stress."
            )
        sizes = np.exp(log_size) * self.unit ** (1.0 - np.arange(len(shape)))
        jacobian = np.zeros((len(point), len(point)))
        jacobian[:p, 1 : 1 + p] = np.eye(p)
        jacobian[p:, : 1 + p] = np.outer(sizes * shape, np.r_[1, -self.centre])
        jacobian[p + 1 :, p + 1 :] = np.diag(sizes[1:])
        return beta, sizes * shape, jacobian


def _read_response(frame: ModelFrame) -> tuple[Floats, Mask]:
    response = frame.response("pmrl", ["right"])
    for special in ("strata", "cluster", "offset"):
        if frame.terms.calling(special):
            raise UnsupportedError(f"pmrl() does not support {special}().")
    time = response.time.astype(float)
    frame.require(np.isfinite(time) & (time > 0), time, "Times must be positive and finite")
    if not response.status.any():
        raise InputError("Every time is censored, so there is nothing to fit.")
    return time, response.status == 1


def _refuse_redundant(stresses: Floats, design: Floats, names: list[str]) -> None:
    estimable = independent_columns(design.T @ design)[1:] & (np.ptp(stresses, axis=0) > 0)
    if not estimable.all():
        redundant = [name for name, keep in zip(names, estimable, strict=True) if not keep]
        raise InputError(
            f"{listing(redundant)} is constant, or a combination of the terms before it, so its "
            "effect cannot be estimated."
        )


def _cause(found: model.Search) -> str:
    if found.kind == model.INTERIOR:
        return ""
    also = found.kind != model.ZERO_LIFE and model.ZERO_LIFE in found.kinds
    return _CAUSES[found.kind] + (f", and {_CAUSES[model.ZERO_LIFE]}" if also else "")


def _positive_quantity(
    point: Floats, design: Floats, t: Floats, kind: str
) -> tuple[Floats, Floats]:
    """Return the cumulative hazard, the hazard or the mean residual life, and its gradient."""
    b, a = np.split(point, [design.shape[1]])
    rate, (level, slope) = np.exp(-design @ b)[:, None], model.shape(a, t[:, None])
    d_level, d_slope = model.powers(len(a), t)
    if kind == "mrl":
        value = level / rate
        gradient = np.c_[value * design, d_level / rate]
    elif kind == "hazard":
        value = (slope + rate) / level
        gradient = np.c_[-rate * design, d_slope - value * d_level] / level
    else:
        area, d_area, _ = model.integrals(a, t)
        value = np.log1p(d_level @ a)[:, None] + rate * area[:, None]
        gradient = np.c_[-rate * area[:, None] * design, d_level / level + rate * d_area]
    return value[:, 0], gradient
