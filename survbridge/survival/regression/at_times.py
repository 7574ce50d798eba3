"""Predicted survival by row and time: what the Cox and the parametric models share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge import arguments
from survbridge.arguments import choice, probability, temporal
from survbridge.arrays import Floats, Mask
from survbridge.errors import ConvergenceWarning, InputError, warn
from survbridge.frame.from_file import as_in_fit
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.table import Source, to_vector
from survbridge.frame.values import Dates, Factor, Logical, missing
from survbridge.results.base import Result
from survbridge.results.printing import format_table
from survbridge.survival.regression.prediction import (
    incomplete_rows,
    read_na_action,
    rows_to_predict,
)

PARTS = ("fit", "se_fit", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvivalPrediction(Result):
    """Predicted survival with its pointwise limits.

    Attributes
    ----------
    fit, se_fit, lower, upper : pandas.DataFrame
        DataFrames with a row for each subject and a column for each time.
    conf_int : float
        The level of the limits.
    """

    fit: pd.DataFrame
    se_fit: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    conf_int: float

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each subject and ``time``, under the subject's label."""
        rows, times = self.fit.axes
        values = {name: getattr(self, name).to_numpy().ravel() for name in PARTS}
        return pd.DataFrame({"time": np.tile(times, len(rows)), **values}, rows.repeat(len(times)))

    def _describe(self) -> str:
        # A chance such as 1e-147 has few digits that mean anything, and would widen its column.
        return format_table(self.to_frame().round(dict.fromkeys(PARTS, 10)))


@dataclass(frozen=True, eq=False)
class Question:
    """Asks of each row in use for P(T > end | T > start).

    ``starts`` has one value, which is -inf if there is no condition, or one for each row. ``ends``
    has a row for each of those, and a column for each of ``times``; none is before its start.
    ``level`` is None if no limits are wanted. ``unknown`` marks the rows that lack their start.
    """

    frame: ModelFrame
    times: pd.Index
    starts: Floats
    ends: Floats
    level: float | None
    unknown: Mask
    omit_unknown: bool

    def answer(self, *parts: Floats) -> Any:
        """Label the estimates, and the errors and limits if there are any."""
        tables = []
        for values in parts:
            table = self.frame.per_row(np.where(self.unknown[:, None], np.nan, values), self.times)
            tables.append(table.loc[~self.unknown] if self.omit_unknown else table)
        if self.level is None:
            return tables[0]
        return SurvivalPrediction(**dict(zip(PARTS, tables, strict=True)), conf_int=self.level)


def read_question(
    fitted: ModelFrame,
    newdata: Any,
    na_action: str,
    se_fit: bool,
    times: Any,
    conf_int: Any,
    given: Any,
    origin: str,
) -> Question:
    """Check the arguments that both models' ``predict`` has."""
    at = arguments.times("times", times, fitted.in_days)
    if not len(at):
        raise InputError("times is empty. Give the times at which survival is wanted.")
    if conf_int is None or isinstance(conf_int, bool | np.bool_):
        level = 0.95 if se_fit or conf_int else None
    else:
        level = probability("conf_int", conf_int)
    from_given = choice("origin", origin, ("zero", "given")) == "given"
    if from_given and given is None:
        raise InputError("origin='given' counts the times from given, which is missing.")
    frame = rows_to_predict(fitted, newdata, na_action, strata=True)
    starts = np.array([-np.inf]) if given is None else _starts(fitted, frame, newdata, given)
    unknown = np.broadcast_to(np.isnan(starts), len(frame))
    action = read_na_action(na_action, ("pass", "omit", "exclude", "fail"))
    if action == "fail" and unknown.any():
        rows = np.flatnonzero(unknown) if frame.kept is None else frame.kept[unknown]
        raise InputError(f"{incomplete_rows(frame, rows)} in given, and na_action is 'fail'.")
    starts = np.where(np.isnan(starts), -np.inf, starts)
    ends = np.maximum(starts[:, None] + at if from_given else at, starts[:, None])
    known = np.isfinite(starts)
    if not from_given and known.any() and at.max() <= starts[known].min():
        warn(
            "No time is later than given, so every prediction is 1. The times count from 0; to "
            "count them from given, pass origin='given'."
        )
    labels = pd.Index(at, name="time after given" if from_given else "time")
    omit = action == "omit" and newdata is not None
    return Question(frame, labels, starts, ends, level, unknown, omit)


def _starts(fitted: ModelFrame, frame: ModelFrame, newdata: Any, given: Any) -> Floats:
    """Read ``given``: one time, a column's name, or a time for each row."""
    if isinstance(given, str):
        if newdata is None and given not in fitted.table.columns:
            raise InputError(f"The fit kept no column {given!r}. Give newdata, or the values.")
        source = as_in_fit(Source(fitted.table if newdata is None else newdata), fitted.table)
        table = source.table(dict.fromkeys([*frame.table.columns, given]))
        values, durations = table.columns[given], given in table.durations
    elif not np.ndim(given):
        return np.array([arguments.time("given", given, fitted.in_days)])
    else:
        values, durations = to_vector(given, "given"), temporal(given) is not None
        if len(values) == len(frame.table):
            frame.table.with_column("given", given)  # checks the row labels
    if isinstance(values, Factor | Dates | Logical):
        if not missing(values).all():
            raise InputError("given must hold the time survived so far, as numbers or durations.")
        values = np.full(len(values), np.nan)
    if durations and not fitted.in_days:
        arguments.as_time("given", pd.Timedelta(0), in_days=False)  # warns of the unknown unit
    if len(values) == len(frame.table):
        values = values if frame.kept is None else values[frame.kept]
    elif newdata is not None or len(values) != len(frame):
        raise InputError(
            f"given has {len(values)} values, but the data has {len(frame.table)} rows. Give one "
            "number, or a time for each row."
        )
    starts = np.asarray(values, dtype=float)
    frame.require(~np.isinf(starts), starts, "given must be finite")
    return starts


def refuse_unused(kind: str, times: Any, **changed: bool) -> None:
    """Refuse the arguments for survival at given times, where something else is asked for."""
    if times is not None and kind != "survival":
        raise InputError(f"times is only for type='survival', but type is {kind!r}.")
    if times is None and (names := [name for name, is_set in changed.items() if is_set]):
        raise InputError(f"{names[0]} is only for type='survival' with times.")


def warn_unless(converged: bool) -> None:
    """Pass on that a fit did not converge, since a table has no place to say so."""
    if not converged:
        warn(
            "The fit did not converge, so its predicted survival is unreliable.", ConvergenceWarning
        )
