"""Reads the lives of some units, in any of the forms that ``fitdistcens`` and ``survreg`` take."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus import inputs
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.surv import bounds
from survbridge.frame.table import Table
from survbridge.frame.values import as_numbers
from survbridge.life.model import Units
from survbridge.results.call import DATA, Data, Invocation
from survbridge.survival.aft.model import KNOWN_SHAPE, refuse_entry_after_exit
from survbridge.survival.regression.fitting import refuse_states


@dataclass(frozen=True, eq=False)
class Lives:
    """``table`` has the columns "left" and "right" of ``fitdistcens``, and any "entry" and
    "weights". ``frame`` is the model frame, if they came from a formula.
    """

    table: Table
    frame: ModelFrame | None = None

    @cached_property
    def units(self) -> Units:
        """The rows. A unit that failed before its first inspection did so after its entry."""
        (left, right), entry = inputs.interval_ends(self.table), inputs.entry_of(self.table)
        weights = np.asarray(self.table.columns.get("weights", np.ones(len(left))))
        return Units(left if entry is None else np.maximum(left, entry), right, weights, entry)

    @property
    def has_covariates(self) -> bool:
        if self.frame is None:
            return False
        terms = self.frame.terms
        return len(terms.variables) > 1 or not terms.intercept

    @property
    def by_row(self) -> dict[str, Any]:
        """The arguments that go with ``table`` in a call of ``fitdistcens``."""
        return {name: self.table.columns.get(name) for name in ("weights", "entry")}

    def require(self, passed: Any, rule: str, *columns: Floats, advice: str = "") -> None:
        """Raise an error that shows the first of the user's rows which breaks a rule."""
        places = None if self.frame is None else self.frame.kept
        inputs.require(passed, rule, *columns, advice=advice, places=places)

    def require_one_sample(self, function: str) -> None:
        """Refuse covariates, and ages that no unit can have."""
        if self.has_covariates:
            raise InputError(
                f"{function}() fits one sample, so its formula must end in '~ 1'. Choose a group "
                "with subset, or use survreg()."
            )
        left, right = inputs.interval_ends(self.table)
        possible = ((left >= 0) | (left == -np.inf)) & (right > 0)
        self.require(possible, "Ages must not be negative, nor a failure at 0", left, right)
        if (entry := self.units.entry) is not None:
            self.require((entry >= 0) | (entry == -np.inf), "entry must not be negative", entry)

    def require_failures(self) -> None:
        if not self.units.failures:
            raise InputError(f"There are no failures, so nothing can be fitted.{KNOWN_SHAPE}")

    def summary(self) -> str:
        """Count the units and the failures, for a printout."""
        dropped = "" if self.frame is None else self.frame.deletion_note()
        counts = f"n= {self.units.weights.sum():.15g}, failures= {self.units.failures:.15g}"
        return counts + f" ({dropped})" * bool(dropped)

    def invocation(self, function: Callable[..., Any], options: Mapping[str, Any]) -> Invocation:
        """Record the call of a function whose first argument is ``lives``."""
        if self.frame is None:
            columns = {name: Data(name) for name in self.by_row if name in self.table.columns}
            given, table = {"lives": DATA, **columns}, self.table
        else:
            given = {"lives": self.frame.formula, "data": DATA, **self.frame.expressions}  # type: ignore[dict-item]
            table = self.frame.table
        return Invocation.of(function, {**given, **options}, table, positional=1)


def read_lives(
    function: str, lives: Any, data: Any, weights: Any, entry: Any, subset: Any
) -> Lives:
    """Copy and check a formula's response, a ``Surv``, a table of ends, or the ages at failure."""
    if isinstance(lives, str):
        if isinstance(entry, int | float):
            raise InputError("With a formula, entry must be a column, or a value for each row.")
        rows = {"subset": subset, "weights": weights, "entry": entry}
        found = _of_formula(function, model_frame(lives, data, takes_eyring=True, **rows))
    elif data is not None or subset is not None:
        raise InputError(
            "data and subset go with a formula, such as 'Surv(time, status) ~ 1'. Give the other "
            "arguments by name."
        )
    else:
        found = Lives(_of_rows(lives, weights, entry))
    if (starts := inputs.entry_of(found.table)) is not None:
        inputs.require_entry(starts, *inputs.interval_ends(found.table), check=found.require)
    return found


def _of_rows(lives: Any, weights: Any, entry: Any) -> Table:
    weights = inputs.named_weights(lives, weights)
    if not inputs.is_censored(lives):
        ages = inputs.read_values(lives, least=1)
        lives = _ends(ages.columns["x"], ages.columns["x"], ages.index, ages.in_days)
    table = inputs.read_weights(inputs.read_truncated(lives, entry, least=1), weights)[0]
    columns = {name: as_numbers(column, name) for name, column in table.columns.items()}
    durations = frozenset(["left", "right"] * table.in_days)
    return Table(columns, table.index, durations, table.in_days, table.files, table.headers)


def _ends(left: Any, right: Any, index: Any, in_days: bool, **others: Floats | None) -> Table:
    ends = {k: np.where(np.isinf(v), np.nan, v) for k, v in {"left": left, "right": right}.items()}
    columns = {**ends, **{name: values for name, values in others.items() if values is not None}}
    return Table(columns, index, frozenset(ends if in_days else ()), in_days)


def _of_formula(function: str, frame: ModelFrame) -> Lives:
    refuse_states(frame, function)
    response = frame.response(function, ("right", "left", "interval", "counting"))
    frame.require(np.isfinite(response.time), response.time, "Times must be finite")
    entry, counts = response.start, frame.weights(allow_zero=False)
    if entry is not None:
        refuse_entry_after_exit(frame)
    if "entry" in frame.extras:
        if entry is not None:
            raise InputError(inputs.TWO_ENTRIES)
        entry = as_numbers(frame.extras["entry"], "entry")
    if counts is not None:
        frame.require(counts % 1 == 0, counts, "weights count units, so must be whole numbers")
    left, right = bounds(response)
    return Lives(_ends(left, right, frame.index, frame.in_days, entry=entry, weights=counts), frame)
