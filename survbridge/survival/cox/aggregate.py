"""Averages of a Cox model's curves over groups of the new rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice
from survbridge.arrays import Floats
from survbridge.errors import InputError, listing, suggest
from survbridge.frame.table import Table, to_vector
from survbridge.frame.values import as_factor
from survbridge.survival.curves.counts import rows_by_stratum

_SUMMARIES: dict[str, Any] = {"mean": np.mean, "median": np.median, "min": np.min, "max": np.max}


def averaged(curves: Any, by: Any, function: Any) -> tuple[Floats, pd.DataFrame, tuple[str, ...]]:
    """Return the summary of each group's curves, the groups, and their labels.

    As in R, the first variable varies fastest, and a single group is no group.
    """
    if not curves._columns:
        raise InputError(
            "aggregate() needs curves for several rows of newdata. If those rows have the strata's "
            "variables or an id, leave these out, so that each row has a curve in every stratum."
        )
    columns = grouping(curves, by).columns
    factors = {name: as_factor(values).used() for name, values in columns.items()}
    for name, factor in factors.items():
        if (factor.codes < 0).any():
            raise InputError(f"by is missing for row {np.argmin(factor.codes) + 1}, in {name}.")
    codes = [np.zeros(len(curves._columns), dtype=int), *(f.codes for f in factors.values())]
    _, first, group = np.unique(codes[::-1], axis=1, return_index=True, return_inverse=True)
    if len(first) == 1:
        return _summary(curves.surv, function), pd.DataFrame(), ()
    surv = [_summary(curves.surv[:, rows], function) for rows in rows_by_stratum(group.ravel())]
    levels = {name: factor.labels()[first] for name, factor in factors.items()}
    named = [
        [f"{name}=" * (name != "aggregate") + level for level in own]
        for name, own in levels.items()
    ]
    numbers = {name: own[first] for name, own in columns.items() if isinstance(own, np.ndarray)}
    numbers.pop("aggregate", None)  # R holds this column as text
    labels = tuple(map(", ".join, zip(*named, strict=True)))
    return np.column_stack(surv), pd.DataFrame(levels | numbers), labels


def grouping(curves: Any, by: Any) -> Table:
    """Return the variables that ``by`` holds or names, each with a value for each curve."""
    count, rows = len(curves._columns), curves.newdata
    if by is None or isinstance(by, str):
        given: Any = {} if by is None else {by: by}
    elif isinstance(by, Mapping | pd.DataFrame):
        given = dict(by.items())
    elif (
        isinstance(by, list | tuple)
        and len(by) != count
        and all(isinstance(v, str) for v in by)
        and set(by) <= set(rows)
    ):
        given = {name: name for name in by}
    elif isinstance(by, list | tuple) and len(by) and all(map(np.ndim, by)):
        given = {f"Group.{k}" if len(by) > 1 else "aggregate": v for k, v in enumerate(by, 1)}
    else:
        given = {"aggregate": by}
    columns = {}
    for name, values in given.items():
        if isinstance(values, str) and values not in rows:
            known = list(map(str, rows))
            hint = suggest(values, known) or f" It has {listing(known)}."
            raise InputError(f"by names {values!r}, which is no column of newdata.{hint}")
        vector = columns[str(name)] = to_vector(
            rows[values] if isinstance(values, str) else values, "by"
        )
        if len(vector) != count:
            raise InputError(
                f"by has {len(vector)} values, but there are {count} curves, one for each complete "
                "row of newdata. It can also name a column of newdata."
            )
    return Table(columns, pd.RangeIndex(count))


def _summary(surv: Floats, function: Any) -> Floats:
    name = summary_name(function)
    if name is not None:
        return _SUMMARIES[name](surv, axis=1)
    found = np.array([function(row) for row in surv], dtype=float)
    if found.ndim != 1:
        raise InputError("FUN must return one number.")
    return found


def summary_name(function: Any) -> str | None:
    """Return R's name for ``FUN``, or None for a function of the user's own."""
    if not callable(function):
        return choice("FUN", function, list(_SUMMARIES))
    return next((name for name, known in _SUMMARIES.items() if known is function), None)
