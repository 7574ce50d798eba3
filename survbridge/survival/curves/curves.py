"""The methods that survival curves and competing-risks curves share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from survbridge.arguments import as_time, choice, flag, number, positive, strict, vector, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.results.printing import printable, wrap_notes
from survbridge.survival.curves.plots import PlottedCurves
from survbridge.survival.curves.residuals import curve_residuals
from survbridge.survival.curves.summary import CurveSummary, life_table, r_data_frame, tidy_curves

_KAPLAN_MEIER, _TURNBULL = ("right", "counting"), ("interval", "left")
_FEW_EVENTS = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curves(PlottedCurves):
    """Curves that can be summarised, printed and plotted."""

    def _table(self, ends: Floats | None, scale: float, from_t0: bool) -> pd.DataFrame:
        """Return one row for each curve, with its restricted mean up to each stratum's end."""
        raise NotImplementedError

    def _printout(self, scale: float, digits: int | None, rmean: Any, from_t0: bool) -> str:
        raise NotImplementedError

    def _describe(self) -> str:
        return self._printout(1, None, None, False)

    def _heading(self, indent: str = "", caution: str | None = None) -> str:
        """Return the call with our own remarks under it, and then R's note of missing values."""
        remarks = [*self._remarks(), *wrap_notes(caution or self.caution)]
        note = f"{indent}{self._note}\n" if self._note else ""
        return "\n".join([f"Call: {self._call_text()}", *remarks, "", note])

    def _remarks(self) -> list[str]:
        return []

    def _caution_at(self, times: Floats | None) -> str | None:
        """Say why the limits at these times are rough, if they are."""
        from_data = self.type in (*_KAPLAN_MEIER, *_TURNBULL)
        if self.caution or times is None or self.lower is None or not from_data:
            return self.caution
        for rows, size in zip(self._spans(), self.n, strict=True):
            own = self.time[rows]
            followed = times[(times > self._origin) & (times <= own.max(initial=-np.inf))]
            # However small its weight, an event counts as one.
            counts = np.ceil(self.n_event[rows])
            if self.type in _TURNBULL:  # Turnbull's estimate spreads an event over several times
                total = self.n_risk[rows].max(initial=0) or 1
                counts = self.n_event[rows] * max(size / total, 1)
            events = counts[own <= followed.min(initial=np.inf)].sum().round()
            if len(followed) and events < _FEW_EVENTS:
                return f"Limits that rest on fewer than {_FEW_EVENTS} events cover too rarely."
        return None

    def _scale(self, scale: Any) -> float:
        return positive("scale", as_time("scale", scale, self._in_days))

    def _mean_ends(self, rmean: Any, from_t0: bool) -> Floats | None:
        """Return the time up to which each stratum's mean is taken, or None for no mean."""
        origin = self.t0 if from_t0 else self._origin
        if not isinstance(rmean, str):
            end = number("rmean", as_time("rmean", rmean, self._in_days))
            if end < origin:
                raise InputError(f"rmean is {end:g}, but the curves start at {origin:g}.")
            return np.full(len(self.n), end)
        rule = choice("rmean", rmean, ("none", "common", "individual"))
        last = np.array([self.time[rows].max(initial=origin) for rows in self._spans()])
        return {"none": None, "common": np.full(len(last), last.max()), "individual": last}[rule]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each time of each curve, with the components as columns."""
        self._warn_of_limits()
        strata = self.strata
        labels = None if strata is None else np.repeat(strata.index.to_numpy(), strata.to_numpy())
        return tidy_curves(self, labels, self._columns, self._picked[1], self._row_labels())

    @overload
    def summary(
        self, *args: Any, data_frame: Literal[False] = False, **kwargs: Any
    ) -> CurveSummary: ...

    @overload
    def summary(self, *args: Any, data_frame: Literal[True], **kwargs: Any) -> pd.DataFrame: ...

    @strict  # type: ignore[misc]
    def summary(
        self,
        times: Any = None,
        censored: bool = False,
        scale: Any = 1,
        extend: bool = False,
        rmean: Any = "common",
        data_frame: bool = False,
        dosum: bool | None = None,
        *,
        sort: bool | None = None,
        from_t0: bool = False,
    ) -> CurveSummary | pd.DataFrame:
        """Tabulate the curves at their event times, or at ``times``.

        Parameters
        ----------
        times : float or array-like
            Times to report, in the data's units. Those after a curve's end need ``extend``.
        censored : bool
            Without ``times``, also list the times at which there is only censoring.
        scale : float
            Divides the reported times, such as 365.25 for years from days.
        extend : bool
            After a curve's end, carry its last value forward.
        rmean : float or str
            Where the restricted mean in ``table`` ends: a time, "common" (the last time of any
            curve), "individual" (each curve's own) or "none".
        data_frame : bool
            Return only the rows, as R's data frame.
        dosum : bool
            True counts the events since the time before, and False gives those of the curve's last
            row up to each time. By default it is true unless ``sort`` leaves the times out of order
            or repeated.
        sort : bool
            True sorts ``times``, as survival did before 3.7, and drops those before the start.
            False keeps them as given. That is the default only with ``data_frame`` or ``dosum``,
            and never for competing risks, whose times R still sorts.
        from_t0 : bool
            Make the restricted mean the area from ``t0`` on, as survival 3.8-4 does.

        Returns
        -------
        CurveSummary or pandas.DataFrame
            The estimates and limits at each time, and in ``table`` each curve's median and
            restricted mean.
        """
        data_frame = flag("data_frame", data_frame)
        dosum = None if dosum is None else flag("dosum", dosum)
        if times is not None:
            as_given = self._estimate_name == "surv" and (data_frame or dosum is not None)
            sort = not as_given if sort is None else flag("sort", sort)
            times, dosum = self._summary_times(times, sort, dosum)
        from_t0 = flag("from_t0", from_t0)
        scale, ends = self._scale(scale), self._mean_ends(rmean, from_t0)
        summed = times is None or bool(dosum)
        parts = life_table(self, times, flag("censored", censored), flag("extend", extend), summed)
        parts["time"] = parts["time"] / scale
        if data_frame:
            self._warn_of_limits()
            return r_data_frame(self, parts)
        table, caution = self._table(ends, scale, from_t0), self._caution_at(times)
        return CurveSummary(
            **parts,
            n=self.n,
            n_id=self.n_id,
            states=getattr(self, "states", None),
            conf_int=self.conf_int,
            conf_type=self.conf_type,
            table=table if len(table) > 1 or self._columns else table.iloc[0].rename(None),
            rmean_endtime=None if ends is None else ends / scale,
            caution=caution,
            _fit_caution=self.caution,
            _columns=self._columns,
            _picked_columns=self._picked[1],
            _row_labels=self._row_labels(),
            _strata_labels=tuple(self._strata_labels()),
            _heading=self._heading(caution=caution),
        )

    def _summary_times(self, given: Any, sort: bool, dosum: bool | None) -> tuple[Floats, bool]:
        """Return the times to report, and whether the counts between them are summed."""
        times = vector("times", as_time("times", given, self._in_days))
        if sort:
            kept = times if self.start_time is None else times[times >= self.start_time]
            return np.sort(kept), dosum is not False
        increasing = bool((np.diff(times) > 0).all())
        if dosum and not increasing:
            raise InputError("dosum=True needs increasing times. Sort them, or pass sort=True.")
        return times, increasing if dosum is None else dosum

    @strict
    def residuals(
        self,
        times: Any = None,
        type: str = "pstate",
        collapse: bool = False,
        weighted: bool | None = None,
        data_frame: bool = False,
    ) -> pd.DataFrame | Floats:
        """Return the influence of each row on its curve: the infinitesimal jackknife residuals.

        Parameters
        ----------
        times : float or array-like
            Where the curves are read. As in R, they are sorted, and repeats are dropped.
        type : str
            "pstate" (or "surv") for the curve, "cumhaz" (or "chaz") for the cumulative hazard, or
            "sojourn" (or "rmst", "rmts", "auc") for the area under the curve from ``t0`` on.
        collapse : bool
            Add up the rows of each cluster, or else of each ``id``.
        weighted : bool
            Multiply by the case weights. By default it is as ``collapse``.
        data_frame : bool
            Return the long form, with a row for each residual.

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            A table of rows by times. With states it is an array of rows by states (for "cumhaz", by
            transitions) by times, or for one time a table of rows by states.

        Notes
        -----
        A residual is the derivative of the estimate in the row's weight. The squares of the
        weighted and collapsed residuals add up to the robust variance (Efron, 1982, The Jackknife,
        the Bootstrap and Other Resampling Plans, chapter 6).

        Examples
        --------
        >>> import survbridge as sb
        >>> sb.survfit(sb.Surv([1, 2, 3, 4])).residuals(times=2)[2].tolist()
        [-0.125, -0.125, 0.125, 0.125]
        """
        return curve_residuals(self, times, type, collapse, weighted, data_frame)

    def aggregate(self, *args: Any, **kwargs: Any) -> Any:
        """Refuse: only the curves of a Cox model of one event can be averaged."""
        raise UnsupportedError(
            "aggregate() supports only the curves of a Cox model of one event, for several rows of "
            "newdata."
        )

    @strict
    def print(
        self,
        scale: Any = 1,
        digits: int | None = None,
        print_rmean: bool = False,
        rmean: Any = None,
        *,
        from_t0: bool = False,
    ) -> None:
        """Print one line for each curve, with times divided by ``scale``.

        ``rmean`` and ``from_t0`` add the restricted mean, as in ``summary``; ``print_rmean`` means
        "common".
        """
        if flag("print_rmean", print_rmean) and rmean is None:
            rmean = "common"
        digits = None if digits is None else whole("digits", digits, 1, 17)
        text = self._printout(self._scale(scale), digits, rmean, flag("from_t0", from_t0))
        print(printable(text))
