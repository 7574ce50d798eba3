"""The methods that survival curves and competing-risks curves share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, number, positive, strict, vector, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.results.printing import printable
from survbridge.survival.curves.plots import PlottedCurves
from survbridge.survival.curves.summary import CurveSummary, life_table, tidy_curves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curves(PlottedCurves):
    """Curves that can be summarised, printed and plotted."""

    def _table(self, ends: Floats | None, scale: float) -> pd.DataFrame:
        """Return one row for each curve, with its restricted mean up to each stratum's end."""
        raise NotImplementedError

    def _printout(self, scale: float = 1, digits: int | None = None, rmean: Any = None) -> str:
        raise NotImplementedError

    def _describe(self) -> str:
        return self._printout()

    def _heading(self, indent: str = "") -> str:
        note = f"{indent}{self._note}\n" if self._note else ""
        return f"Call: {self._call_text()}\n\n{note}"

    def _mean_ends(self, rmean: Any) -> Floats | None:
        """Return the time up to which each stratum's mean is taken, or None for no mean."""
        if not isinstance(rmean, str):
            end = number("rmean", rmean)
            if end < self._origin:
                raise InputError(f"rmean is {end:g}, but the curves start at {self._origin:g}.")
            return np.full(len(self.n), end)
        rule = choice("rmean", rmean, ("none", "common", "individual"))
        last = np.array([self.time[rows].max(initial=self._origin) for rows in self._spans()])
        return {"none": None, "common": np.full(len(last), last.max()), "individual": last}[rule]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each time of each curve, with the components as columns."""
        strata = self.strata
        labels = None if strata is None else np.repeat(strata.index.to_numpy(), strata.to_numpy())
        return tidy_curves(self, labels, self._columns)

    @strict
    def summary(
        self,
        times: Any = None,
        censored: bool = False,
        scale: float = 1,
        extend: bool = False,
        rmean: str | float = "common",
    ) -> CurveSummary:
        """Tabulate the curves at their event times, or at ``times``.

        Parameters
        ----------
        times : times to report, in the data's units. Those after a curve's end need ``extend``.
        censored : without ``times``, also list the times at which there is only censoring
        scale : divides the reported times, such as 365.25 for years from days
        rmean : where the restricted mean in ``table`` ends: a time, "common" (the last time of
            any curve), "individual" (each curve's own) or "none"
        """
        times = None if times is None else vector("times", times)
        scale, ends = positive("scale", scale), self._mean_ends(rmean)
        parts = life_table(self, times, flag("censored", censored), flag("extend", extend))
        parts["time"] = parts["time"] / scale
        table = self._table(ends, scale)
        return CurveSummary(
            **parts,
            n=self.n,
            states=getattr(self, "states", None),
            conf_int=self.conf_int,
            conf_type=self.conf_type,
            table=table if len(table) > 1 or self._columns else table.iloc[0].rename(None),
            rmean_endtime=None if ends is None else ends / scale,
            _columns=self._columns,
            _strata_labels=tuple(self._strata_labels()),
            _heading=self._heading(),
        )

    @strict
    def print(
        self,
        scale: float = 1,
        digits: int | None = None,
        print_rmean: bool = False,
        rmean: Any = None,
    ) -> None:
        """Print one line for each curve, with times divided by ``scale``.

        ``rmean`` adds the restricted mean, as in ``summary``; ``print_rmean`` means "common".
        """
        if flag("print_rmean", print_rmean) and rmean is None:
            rmean = "common"
        digits = None if digits is None else whole("digits", digits, 1, 17)
        print(printable(self._printout(positive("scale", scale), digits, rmean)))
