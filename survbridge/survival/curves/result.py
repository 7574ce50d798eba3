"""Survival curves of one event, from data or from a Cox model, and their quantiles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from survbridge.arguments import flag, number, strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, warn
from survbridge.results.base import Result
from survbridge.results.printing import (
    format_named,
    format_number,
    format_numbers,
    format_table,
    wrap_notes,
)
from survbridge.survival.curves import readings
from survbridge.survival.curves.curves import Curves
from survbridge.survival.curves.layout import as_matrix
from survbridge.survival.curves.turnbull_errors import Information, Replicates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvFit(Curves):
    """The result of ``survfit``: survival curves, pasted end to end.

    Attributes
    ----------
    n : numpy.ndarray
        The number of rows in each stratum.
    n_id : numpy.ndarray
        With ``id``, the subjects in each stratum.
    time : numpy.ndarray
        Every time at which an event or censoring occurs.
    n_risk, n_event, n_censor : numpy.ndarray
        The weighted counts at each time.
    n_enter : numpy.ndarray
        With ``id`` and (start, stop] data, the weight that entered since the time before, or with
        ``entry=True`` at that time.
    counts : pandas.DataFrame
        With weights and ``layout="3.6"``, the unweighted counts.
    surv, cumhaz : numpy.ndarray
        The estimates; from a Cox model, with a column for each row of ``newdata``.
    std_err : numpy.ndarray
        The standard error of log(surv) if ``logse``, and else of ``surv``.
    std_chaz : numpy.ndarray
        The standard error of ``cumhaz``.
    lower, upper : numpy.ndarray
        The pointwise limits of ``surv``.
    strata : pandas.Series
        The number of times in each stratum, by label; None if there is one stratum.
    na_action : numpy.ndarray
        The positions of the incomplete rows.
    t0 : float
        The time at which R takes the curves to start.
    caution : str
        Why the limits are rough, or None. Printouts show it.
    converged : bool
        False if Turnbull's iteration stopped short of the maximum.
    conf_int, conf_type, conf_lower
        The level and the scale of the limits, and the rule for the lower one.
    """

    surv: Floats
    conf_lower: str = "usual"
    converged: bool = True
    _spreads: tuple[Information | Replicates, ...] = ()

    _by_stratum: ClassVar[tuple[str, ...]] = (*Curves._by_stratum, "_spreads")
    _estimate_name: ClassVar[str] = "surv"

    @strict
    def quantile(
        self,
        probs: Any = (0.25, 0.5, 0.75),
        conf_int: bool = True,
        scale: Any = 1,
        tolerance: float = readings.TOLERANCE,
    ) -> CurveQuantiles | pd.Series | pd.DataFrame:
        """Return the times by which given shares have had the event.

        Parameters
        ----------
        probs : float or array-like
            The shares: the levels that 1 - surv is to reach.
        conf_int : bool
            Add limits, which are where the confidence bands reach the level.
        scale : float
            Divides the times, such as 365.25 for years from days.
        tolerance : float
            A stretch that is flat at the level, to within this, gives its midpoint.

        Returns
        -------
        CurveQuantiles, pandas.Series or pandas.DataFrame
            ``quantile``, ``lower`` and ``upper``. As in R, without limits the result is the bare
            Series, or a DataFrame with a row for each curve.
        """
        probs, scale = vector("probs", probs), self._scale(scale)
        tolerance = number("tolerance", tolerance, 0, 1)
        if not len(probs) or ((probs < 0) | (probs > 1)).any():
            raise InputError(f"probs must be numbers from 0 to 1, not {probs.tolist()}.")
        if not flag("conf_int", conf_int) or self.lower is None:
            return self._quantiles("surv", probs, tolerance) / scale
        parts = [self._quantiles(name, probs, tolerance) for name in ("surv", "lower", "upper")]
        self._warn_of_late_limits({"lower": parts[1], "upper": parts[2]}, probs, tolerance)
        estimate, lower, upper = (part / scale for part in parts)
        return CurveQuantiles(
            quantile=estimate, lower=lower, upper=upper, _probs=probs, _caution=self.caution
        )

    @strict
    def median(self, scale: Any = 1) -> pd.Series | pd.DataFrame:
        """Return ``quantile(0.5, conf_int=False)``."""
        return self._quantiles("surv", np.array([0.5])) / self._scale(scale)

    def _quantiles(self, name: str, probs: Floats, tolerance: float = readings.TOLERANCE) -> Any:
        values, origin = as_matrix(getattr(self, name)), self._origin
        found = [
            readings.quantile_times(self.time[rows], values[rows, column], probs, origin, tolerance)
            for _, rows, column in self._each_curve()
        ]
        names = [text.strip() for text in format_numbers(100 * probs)]
        if len(found) == 1:
            return pd.Series(found[0], index=names)
        return pd.DataFrame(found, index=self._curve_labels(), columns=names)

    def _warn_of_late_limits(self, limits: dict[str, Any], probs: Floats, tolerance: float) -> None:
        labels = self._curve_labels()
        for name, table in limits.items():
            band, given = as_matrix(getattr(self, name)), np.atleast_2d(table.to_numpy())
            for k, (_, rows, column) in enumerate(self._each_curve()):
                time = self.time[rows]
                first = readings.first_crossings(time, band[rows, column], probs, tolerance)
                for late in np.flatnonzero(given[k] > first)[:1]:
                    warn(
                        f"The {name} confidence band{' of ' * bool(labels[k])}{labels[k]} is not "
                        f"monotone. As in R, the {name} limit of the {probs[late]:g} quantile is "
                        f"time {given[k, late]:g}, but the band first passes that level at "
                        f"{first[late]:g}."
                    )
                    return

    def _table(self, ends: Floats | None, scale: float, from_t0: bool) -> pd.DataFrame:
        medians = {"median": self.surv}
        if self.lower is not None and self.upper is not None:
            level = format_number(self.conf_int or 0)
            medians |= {f"{level}LCL": self.lower, f"{level}UCL": self.upper}
        table, origin = [], self.t0 if from_t0 else self._origin
        for stratum, rows, column in self._each_curve():
            time, at_risk, events = self.time[rows], self.n_risk[rows], self.n_event[rows]
            row = {"records": self.n[stratum]}
            if self._form.newer and self.n_id is not None:
                row["n.id"] = self.n_id[stratum]
            else:
                row["n.max"] = at_risk.max(initial=0)
            row |= {"n.start": at_risk[:1].sum(), "events": events.sum()}
            if ends is not None:
                surv = as_matrix(self.surv)[rows, column]
                area, error = readings.restricted_mean(
                    time, surv, at_risk, events, origin, ends[stratum]
                )
                if self._spreads:
                    widths = np.diff(np.minimum(time, ends[stratum]), append=ends[stratum])
                    error = self._spreads[stratum].area_error(widths)
                mean = area if from_t0 else origin + area
                row |= {"rmean": mean / scale, "se(rmean)": error / scale}
            for name, values in medians.items():
                row[name] = readings.median_time(time, as_matrix(values)[rows, column]) / scale
            table.append(row)
        return pd.DataFrame(table, index=self._curve_labels(), dtype=float)

    def _printout(self, scale: float, digits: int | None, rmean: Any, from_t0: bool) -> str:
        digits = digits or 3
        ends = self._mean_ends("none" if rmean is None else rmean, from_t0)
        table = self._table(ends, scale, from_t0)
        table = table.rename(index={"": "[1,]"}, columns={"rmean": "rmean*"})
        if "n.id" in table:
            table = table.drop(columns="n.start").rename(columns={"n.id": "n"})
        elif table["n.max"].equals(table["n.start"]):
            table = table.drop(columns="n.max").rename(columns={"n.start": "n"})
            if table["records"].equals(table["n"]):
                table = table.drop(columns="records")
        text = self._heading("   ") + format_table(table, digits)
        if ends is None:
            return text
        if np.ptp(ends):
            return f"{text}\n   * restricted mean with variable upper limit"
        end = format_number(ends[0] / scale, digits)
        return f"{text}\n    * restricted mean with upper limit =  {end}"

    def _heading(self, indent: str = "", caution: str | None = None) -> str:
        failure = "" if self.converged else f"{indent}Turnbull's iteration did not converge.\n"
        return super()._heading(indent, caution) + failure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveQuantiles(Result):
    """Quantiles of survival curves, with their limits.

    Attributes
    ----------
    quantile, lower, upper : pandas.Series or pandas.DataFrame
        A Series each for one curve, or else a row for each curve. A level that is never reached
        gives NaN.
    """

    quantile: pd.Series | pd.DataFrame
    lower: pd.Series | pd.DataFrame
    upper: pd.Series | pd.DataFrame
    _probs: Floats
    _caution: str | None = None

    def _parts(self) -> dict[str, Any]:
        return {"quantile": self.quantile, "lower": self.lower, "upper": self.upper}

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each curve and probability."""
        if self._caution:
            warn(self._caution)
        table = {name: part.to_numpy().ravel() for name, part in self._parts().items()}
        table = {"prob": np.resize(self._probs, self.quantile.size), **table}
        if self.quantile.ndim == 2:
            table = {"curve": np.repeat(self.quantile.index, len(self._probs)), **table}
        return pd.DataFrame(table, copy=True)

    def _describe(self) -> str:
        blocks = [
            f"${name}\n{format_named(part) if part.ndim == 1 else format_table(part)}"
            for name, part in self._parts().items()
        ]
        return "\n\n".join(blocks + wrap_notes(self._caution))
