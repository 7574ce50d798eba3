"""Tables of estimates with their limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, probability
from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, warn
from survbridge.life.limits import Quantity, Surface
from survbridge.life.model import LifeModel
from survbridge.results.base import Result
from survbridge.results.printing import format_number, format_table, wrap_notes

_OPTIONS = {"side": ("two-sided", "lower", "upper"), "method": ("likelihood", "wald", "none")}
_OTHER_NAMES = {
    "two.sided": "two-sided", "two_sided": "two-sided", "both": "two-sided",
    "lr": "likelihood", "profile": "likelihood", "likelihood-ratio": "likelihood",
}  # fmt: skip
_TITLES = {"likelihood": "likelihood-ratio", "wald": "Wald", "chi-squared": "chi-squared"}
# Below these numbers of failures, 95% limits of B10 cover less than about 92% of the time.
_ENOUGH_FAILURES = {"likelihood": 10, "wald": 30}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeEstimates(Result):
    """Estimates with confidence limits, such as B-lives or reliabilities.

    Attributes
    ----------
    rows : pandas.DataFrame
        What each estimate is of: the covariates, and the percentage or the time.
    estimate, lower, upper : numpy.ndarray
        A value for each of the rows. The open side of a one-sided interval is the end of the range,
        and so is a limit that the likelihood never reaches.
    level, side, method
        Those of the limits. ``method`` is "likelihood", "wald" or "none".
    caution : str
        What the reader must know, or None.
    """

    rows: pd.DataFrame
    estimate: Floats
    lower: Floats
    upper: Floats
    level: float
    side: str
    method: str
    caution: str | None
    _title: str

    def to_frame(self) -> pd.DataFrame:
        """Return the covariates and what was asked for, then estimate, lower and upper."""
        return self.rows.assign(estimate=self.estimate, lower=self.lower, upper=self.upper)

    def _describe(self) -> str:
        table, heading = self.to_frame(), self._title
        if "parameter" in table:  # a shape and a life need different numbers of decimals
            for name in table.columns.intersection(["r_estimate", "estimate", "lower", "upper"]):
                table[name] = [format_number(value, 5) for value in table[name]]
        if self.method == "none":
            table = table.drop(columns=["lower", "upper"])
        else:
            sides = "limits" if self.side == "two-sided" else f"{self.side} bounds"
            heading += f", with {format_number(100 * self.level)}% {_TITLES[self.method]} {sides}"
        notes = wrap_notes(self.caution, break_on_hyphens=False)
        return "\n".join([heading, format_table(table, 5, row_names=False), *notes])


@dataclass(frozen=True, eq=False)
class Limits:
    """The kind of limits that was asked for, and that the model can give."""

    model: LifeModel
    level: float
    side: str
    method: str

    @classmethod
    def of(cls, model: LifeModel, level: Any, side: Any, method: Any) -> Limits:
        """Check the arguments. With no ``method``, take the likelihood ratio where it is valid."""
        level, side = probability("level", level), spelled_out("side", side)
        if method is None:
            method = "wald" if model.no_likelihood else "likelihood"
        method = spelled_out("method", method)
        if method != "none" and (reason := model.failure or model.no_limits):
            raise InputError(f"{reason} method='none' gives the estimates without limits.")
        if method == "likelihood" and model.no_likelihood:
            raise InputError(f"{model.no_likelihood} Use method='wald'.")
        if method == "wald" and model.no_wald:
            raise InputError(f"{model.no_wald} Use method='likelihood'.")
        return cls(model, level, side, method)

    def around(self, quantities: Iterable[Quantity | None]) -> tuple[Floats, list[str]]:
        """Return rows of estimate, lower and upper; and remarks on any limit that is not finite."""
        rows, remarks = [], {}
        with np.errstate(all="ignore"):
            own = self.model.region if self.method == "likelihood" else None
            surface = None if self.method == "none" else own or Surface(self.model)
            for quantity in quantities:
                row, remark = (
                    ([math.nan] * 3, "") if quantity is None else self._one(surface, quantity)
                )
                rows.append(row)
                remarks[remark] = True
        return np.array(rows, dtype=float).reshape(-1, 3), [text for text in remarks if text]

    def _one(self, surface: Surface | None, quantity: Quantity) -> tuple[Floats, str]:
        estimate = quantity.function(self.model.estimate)
        values = np.array([estimate, math.nan, math.nan])
        if surface is None or math.isnan(estimate):
            return quantity.back(values), ""
        rising = np.subtract(*quantity.back(np.array([math.inf, -math.inf]))) > 0
        tail = (1 - self.level) / (2 if self.side == "two-sided" else 1)
        remark = ""
        for k, (name, sign) in enumerate((("lower", -1), ("upper", 1)), start=1):
            sign = sign if rising else -sign
            if self.side not in (name, "two-sided"):
                values[k] = sign * math.inf
            elif quantity.certain:
                values[k] = estimate
            else:
                deviate = -sign * special.ndtri(tail)
                values[k] = surface.limit(quantity, deviate, self.method == "likelihood")
                remark = _remark(estimate, values[k]) or remark
        return quantity.back(values), remark

    def table(
        self,
        title: str,
        keys: pd.DataFrame,
        quantities: Iterable[Quantity | None],
        remarks: Sequence[str] = (),
    ) -> LifeEstimates:
        """Return a row for each quantity, which ``keys`` describes. ``remarks`` are warned of."""
        values, own = self.around(quantities)
        notes = [*self.warn([*remarks, *own]), *self._cautions()]
        return LifeEstimates(
            estimate=values[:, 0],
            lower=values[:, 1],
            upper=values[:, 2],
            level=self.level,
            side=self.side,
            method=self.method,
            caution="\n".join(notes) or None,
            _title=title,
            rows=keys.reset_index(drop=True),
        )

    def warn(self, remarks: Sequence[str]) -> list[str]:
        """Warn of the remarks and of a fit that did not converge, and return all that was said."""
        if self.model.failure:
            warn(self.model.failure, ConvergenceWarning)
        for remark in remarks:
            warn(remark)
        return [*filter(None, [self.model.failure]), *remarks]

    def _cautions(self) -> list[str]:
        if self.method == "none":
            return []
        model = self.model
        notes = [*filter(None, [model.no_likelihood]), *model.cautions]
        if (failures := model.units.failures) < _ENOUGH_FAILURES[self.method]:
            count = "one failure" if failures == 1 else f"{failures:g} failures"
            notes.append(f"With only {count}, these limits may cover less often than they say.")
        return notes


def spelled_out(name: str, value: Any) -> str:
    """Return the ``side`` or the ``method`` that a word stands for."""
    if isinstance(value, str):
        value = _OTHER_NAMES.get(value.lower(), value.lower())
    return choice(name, value, _OPTIONS[name])


def _remark(estimate: float, limit: float) -> str:
    if not math.isfinite(estimate) and math.isnan(limit):
        return "An estimate lies at the end of its range, so it has no limits."
    if math.isnan(limit):
        return "A limit is missing, because the likelihood could not be followed that far."
    if math.isinf(limit) and limit != estimate:
        return (
            "The likelihood never falls far enough to set some limits, so they are the end of the "
            "range, such as 0 or infinity. The data say too little to bound that side."
        )
    return ""
