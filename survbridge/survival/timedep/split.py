"""``survSplit``: cuts each row's follow-up at given times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict, time, times
from survbridge.arrays import Floats, Integers
from survbridge.errors import FormulaError, InputError, UnsupportedError, listing, warn
from survbridge.frame.bases import Basis
from survbridge.frame.limits import check_expansion
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.selection import table_rows, with_incomplete_rows
from survbridge.frame.surv import ARGUMENTS, Surv, changed, incomplete
from survbridge.frame.table import Source
from survbridge.frame.terms import expand, parse_formula
from survbridge.frame.timefix import merge_near_ties
from survbridge.numerics.spans import spread_spans
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node, Number, call, is_call
from survbridge.survival.timedep.columns import as_frame, repeated, row_width, to_pandas


@strict
def survSplit(
    formula: str,
    data: Any = None,
    subset: Any = None,
    na_action: str = "pass",
    id: str | None = None,
    cut: Any = None,
    zero: Any = 0,
    episode: str | None = None,
    start: str | None = None,
    end: str | None = None,
    event: str | None = None,
    added: str | None = None,
    timefix: bool = True,
) -> pd.DataFrame:
    """Cut each row's interval (start, stop] at the times in ``cut`` that lie within it.

    Only the last piece keeps the row's status, so the risk sets do not change. A covariate or a
    coefficient can then differ from piece to piece (Therneau and Grambsch, 2000).

    Parameters
    ----------
    formula : str
        ``Surv(time, status)`` or ``Surv(start, stop, status)``, and the columns to keep; ``~ .``
        keeps them all.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is kept ("pass"), left out ("omit") or an error ("fail").
    id : str
        A name for a new column that numbers the rows of ``Surv(time, status)`` data, from 1.
    cut : float or array-like
        The times at which to cut.
    zero : float
        The time at which ``Surv(time, status)`` data start.
    episode : str
        A name for a new column that is 1 up to the first cut, 2 up to the second, and so on.
    start, end, event : str
        The names of the response's columns. By default they are those in ``Surv()``, or "tstart",
        "tstop" and "event" where that has no plain name.
    added : str
        A name for a new column that marks each piece but the last.
    timefix : bool
        Treat times and cuts that differ by rounding error as equal.

    Returns
    -------
    pandas.DataFrame
        A row for each piece. The status is 0/1, or a factor whose first level is "censor".

    References
    ----------
    Therneau and Grambsch (2000). Modeling Survival Data: Extending the Cox Model. Springer.

    Examples
    --------
    >>> import survbridge as sb
    >>> data = {"time": [5, 12], "status": [1, 1], "arm": ["a", "b"]}
    >>> sb.survSplit("Surv(time, status) ~ .", data, cut=[4, 10], episode="period")
       time  status arm  tstart  period
    0   4.0       0   a     0.0       1
    1   5.0       1   a     4.0       2
    2   4.0       0   b     0.0       1
    3  10.0       0   b     4.0       2
    4  12.0       1   b    10.0       3
    """
    given = read(formula, data, subset, na_action, id, episode, start, end, event, added)
    y, in_days = given.y, given.frame.in_days
    if cut is None:
        raise InputError("survSplit() needs cut: the times at which to cut the follow-up.")
    cuts = np.unique(times("cut", cut, in_days))
    if flag("timefix", timefix):
        y, cuts = _without_near_ties(y, cuts)
    entry = y.start if y.start is not None else _from_zero(given, y, time("zero", zero, in_days))
    known = ~np.isnan(entry + y.time)
    # A row with no interval is copied whole, and R gives it the episode 2.
    first = np.where(known, np.searchsorted(cuts, entry, side="right"), 1)
    last = np.where(known, np.searchsorted(cuts, y.time, side="left"), 1)
    check_expansion(
        int((last - first + 1).sum()),
        12 + row_width(given.kept),
        f"With {len(cuts):,} cuts, survSplit()",
        " Give fewer cuts, or name only the columns that you need in the formula.",
    )
    rows, period = spread_spans(first, last + 1)
    edges, is_added = np.concatenate([[np.nan], cuts, [np.nan] * 2]), period < last[rows]
    columns = {
        "id": rows + 1,
        "start": np.where(period > first[rows], edges[period], entry[rows]),
        "end": np.where(is_added, edges[period + 1], y.time[rows]),
        "event": _status(np.where(is_added, 0, y.status[rows]), y),
        "episode": period + 1,
        "added": is_added,
    }
    pieces = repeated(given.kept, rows)
    for role, name in given.names.items():
        pieces[name] = columns[role]
    return pieces


@dataclass(frozen=True, eq=False)
class Given:
    """The rows to cut, with the columns that are ``kept`` and the ``names`` of the new ones."""

    frame: ModelFrame
    y: Surv
    rows: Integers
    kept: pd.DataFrame
    names: dict[str, str]


def read(
    formula: str,
    data: Any = None,
    subset: Any = None,
    na_action: str = "pass",
    id: str | None = None,
    episode: str | None = None,
    start: str | None = None,
    end: str | None = None,
    event: str | None = None,
    added: str | None = None,
) -> Given:
    """Evaluate the formula. A plain column is never converted, and so keeps its type."""
    if not isinstance(formula, str):
        raise InputError(
            "survSplit() takes a formula first, such as 'Surv(time, status) ~ .', and then data."
        )
    action = na_action.removeprefix("na.") if isinstance(na_action, str) else na_action
    na_action = choice("na_action", action, ("pass", "omit", "exclude", "fail"))
    written, table = parse_formula(formula), as_frame(data)
    source = Source(table)
    if len(written.values) < 2 or not is_call(response := written.values[0], "Surv"):
        raise FormulaError("The left side of a survSplit() formula must be Surv(...).")
    _, *variables = expand(written, source.names).variables.items()
    computed = [node for _, node in variables if not isinstance(node, Name)]
    right = reduce(lambda a, b: call("+", a, b), computed) if computed else Number(1)
    complete = model_frame(deparse(call("~", response, right), exact=True), table, subset=subset)
    frame = with_incomplete_rows(complete)
    y = frame.response("survSplit", ["right", "counting", "mright", "mcounting"])
    rows = table_rows(frame)
    kept = _columns(table, source, variables, frame)
    wanted = np.ones(len(rows), dtype=bool)
    if subset is not None:
        wanted = frame.extras["subset"].values == 1  # type: ignore[union-attr]
    if na_action != "pass":
        gaps = wanted & (incomplete(y) | kept.isna().any(axis=1).to_numpy())
        if na_action == "fail" and gaps.any():
            raise InputError(f"Row {rows[gaps][0] + 1} is incomplete, and na_action is 'fail'.")
        wanted &= ~gaps
    rows = rows[wanted]
    # R keeps the table as it is only for a plain ~ . that loses no row.
    whole = written.values[1] == Name(".") and len(rows) == len(table)
    names = _names(response, source, y, start=start, end=end, event=event)
    optional = {"id": _new_id(id, source, y), "episode": episode, "added": added}
    names = {k: v for k, v in ({"id": None} | names | optional).items() if v is not None}
    _check_names(names)
    return Given(frame, y[wanted], rows, table if whole else kept[wanted], names)


def _columns(
    table: pd.DataFrame, source: Source, variables: list[tuple[str, Node]], frame: ModelFrame
) -> pd.DataFrame:
    plain = [node.id for _, node in variables if isinstance(node, Name)]
    source.table(name for name in plain if name not in source)  # raises the error that names it
    places = [source.names.index(source.header(name)) for name in plain]
    kept = repeated(table.iloc[:, places], table_rows(frame))
    for place, (label, node) in enumerate(variables):
        if not isinstance(node, Name):
            value = frame.variables[label]
            if isinstance(value, Basis | Surv):
                raise UnsupportedError(
                    f"survSplit() cannot keep {label}, which is a matrix. Keep its variable."
                )
            kept.insert(place, label, to_pandas(value))
    return kept


def _names(response: Call, source: Source, y: Surv, **given: str | None) -> dict[str, Any]:
    matched, _ = match_arguments(response, ARGUMENTS)
    parts = [matched[key] for key in ("time", "time2", "event") if key in matched]
    roles = ("end", "event") if y.start is None else ("start", "end", "event")
    pairs = zip(roles, parts, strict=False)
    plain = {role: source.header(node.id) for role, node in pairs if isinstance(node, Name)}
    defaults = {"start": "tstart", "end": "tstop", "event": "event"}
    return defaults | plain | {role: name for role, name in given.items() if name is not None}


def _new_id(name: Any, source: Source, y: Surv) -> Any:
    if not isinstance(name, str):
        return name
    if name in source:
        return None
    if y.start is not None:
        warn(
            f"The data has no column {name!r}. As in R, none is made for (start, stop] data, "
            "whose rows need not be subjects."
        )
        return None
    return name


def _check_names(names: dict[str, Any]) -> None:
    for role, name in names.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"{role} must be the name of a column, not {name!r}.")
        if len(same := [other for other in names if names[other] == name]) > 1:
            raise InputError(f"{listing(same)} would all be the column {name!r}. Name each.")


def _without_near_ties(y: Surv, cuts: Floats) -> tuple[Surv, Floats]:
    ends = [y.time] if y.start is None else [y.time, y.start]
    pooled = np.concatenate([cuts, *ends])
    pooled = merge_near_ties(changed(None, type="right", time=pooled, status=pooled)).time
    cuts, stop, start = np.split(pooled, [len(cuts), len(cuts) + len(y)])
    if y.start is not None and (empty := start == stop).any():
        raise InputError(
            f"The interval at time {stop[empty][0]:g} has length 0 once times that differ by "
            "rounding error are merged. Correct it, or pass timefix=False."
        )
    return changed(y, time=stop, start=None if y.start is None else start), np.unique(cuts)


def _from_zero(given: Given, y: Surv, zero: float) -> Floats:
    if (early := y.time <= zero).any():
        raise InputError(
            f"Every time must be after zero = {zero:g}, but row {given.rows[early][0] + 1} has "
            f"{y.time[early][0]:g}. Pass a lower zero, such as {np.nanmin(y.time) - 1:g}."
        )
    return np.full(len(y), zero)


def _status(status: Floats, y: Surv) -> Any:
    gaps = np.isnan(status)
    if not y.type.startswith("m"):
        return status if gaps.any() else status.astype(np.int64)
    first = "censor" if "censor" not in y.states else y.censoring
    codes = np.where(gaps, -1, status).astype(np.intp)
    return pd.Categorical.from_codes(codes, pd.Index([first, *y.states]))
