"""Reads scikit-learn's ``y`` and ``sample_weight`` as censored times and their weights."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import vector
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError, UnsupportedError, listing
from survbridge.frame.surv import Surv, changed, incomplete
from survbridge.frame.table import Source, Table
from survbridge.frame.values import Logical, missing

_FORMS = (
    "y must be a Surv, a structured array of events and times, or a table or array with two "
    "columns, the time and the status"
)
_BE_EXPLICIT = "Give y as sb.Surv(time, event), or make the event a column of True and False."


def read_outcomes(
    y: Any, count: int, sample_weight: Any, event_code: int = 1
) -> tuple[Surv, Floats | None, int]:
    """Return the times of ``count`` rows, their weights, and the status that stands for an event.

    ``event_code`` is that of the training rows. It decides what a status of nothing but 1 means.
    """
    if y is None:
        raise InputError("A survival model requires y to be passed, but the target y is None.")
    if not isinstance(y, Surv):
        y, event_code = _from_columns(_two_columns(y), event_code)
    if y.states:
        raise UnsupportedError(
            "The estimators do not support competing risks or states. For the hazard of one cause, "
            "give sb.Surv(time, cause == ...)."
        )
    if len(y) != count:
        raise InputError(f"y has {len(y)} rows, but X has {count}.")
    _refuse_gaps(incomplete(y))
    return y, None if sample_weight is None else _weights(sample_weight, count), event_code


def _refuse_gaps(gaps: Mask) -> None:
    if gaps.any():
        raise InputError(f"y is missing in row {np.argmax(gaps) + 1}. Drop such rows from X and y.")


def _two_columns(y: Any) -> Table:
    if fields := getattr(getattr(y, "dtype", None), "names", None):
        source = Source({name: y[name] for name in fields})
    elif hasattr(y, "columns"):
        source = Source(y)
    else:
        array = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
        if array.ndim != 2 or array.shape[1] != 2:
            raise InputError(f"{_FORMS}, but it has the shape {array.shape}.")
        source = Source({"column 1": array[:, 0], "column 2": array[:, 1]})
    if len(source.names) != 2:
        raise InputError(f"{_FORMS}, but it has the columns {listing(source.names)}.")
    return source.table(source.names)


def _from_columns(table: Table, event_code: int) -> tuple[Surv, int]:
    """Find the status by its values. Neither the order nor the names of columns can be trusted."""
    columns: Any = table.columns
    for name, column in columns.items():
        if not isinstance(column, np.ndarray | Logical):
            raise InputError(f"{_FORMS}, but {name!r} holds text or dates. {_BE_EXPLICIT}")
        _refuse_gaps(missing(column))
    found = [name for name, column in columns.items() if isinstance(column, Logical)] or [
        name
        for name, column in columns.items()
        if name not in table.durations and any(np.isin(column, c).all() for c in ([0, 1], [1, 2]))
    ]
    if len(found) != 1:
        raise InputError(
            f"It is not clear which column of y is the time: {'each' if found else 'neither'} of "
            f"{listing(columns)} is coded as a status, 0/1 or 1/2. {_BE_EXPLICIT}"
        )
    (name,) = found
    (other,) = columns.keys() - found
    status = columns[name]
    if isinstance(status, Logical):
        status, event_code = status.values, 1
    elif (status != 1).any():
        event_code = 2 if status.max() == 2 else 1
    # The column keeps its name, so that Surv() can warn if that name suggests censoring.
    surv = Surv(columns[other], pd.Series((status == event_code).astype(int), name=name))
    return changed(surv, _in_days=other in table.durations), event_code


def _weights(sample_weight: Any, count: int) -> Floats:
    weights = vector("sample_weight", sample_weight)
    if len(weights) != count:
        raise InputError(f"sample_weight has {len(weights)} values, but X has {count} rows.")
    if (weights < 0).any() or not weights.any():
        raise InputError("sample_weight must not be negative, nor zero for all rows.")
    return weights
