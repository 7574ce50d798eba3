"""Values by row of the data, and their sums by group."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import (
    InputError,
)
from survbridge.frame.bases import Basis
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.surv import Surv
from survbridge.frame.table import to_vector
from survbridge.frame.values import Coded, Dates, Factor, Logical, as_factor, missing


def sum_by_group(values: Floats, codes: Integers, groups: int) -> Floats:
    """Add up the values, or the rows, of each group."""
    if values.ndim == 1:
        return np.bincount(codes, values, groups)
    sums = np.empty((groups, values.shape[1]))
    for k, column in enumerate(values.T):
        sums[:, k] = np.bincount(codes, column, groups)
    return sums


def by_row_or_group(
    frame: ModelFrame, values: Floats, collapse: Any = None, columns: Sequence[Any] | None = None
) -> Any:
    """Label residuals by row, or sum them by the groups in ``collapse``.

    ``collapse`` has a value for each row of the data or each row in use, or names a column that
    the call uses.
    """
    if collapse is None or collapse is False:
        return frame.per_row(values, columns)
    groups = as_factor(row_values(frame, collapse)).used()
    sums, index = sum_by_group(values, groups.codes, len(groups.levels)), list(groups.levels)
    return pd.Series(sums, index) if sums.ndim == 1 else pd.DataFrame(sums, index, columns)


def row_values(frame: ModelFrame, values: Any, argument: str = "collapse") -> Any:
    """Return a group for each row in use, from an ``argument`` given as ``collapse`` is."""
    if isinstance(values, Factor):
        return values
    if isinstance(values, str):
        if values not in frame.table.columns:
            raise InputError(
                f"The fit kept no column {values!r}. Give {argument} the column's values."
            )
        vector = frame.table.columns[values]
    elif np.ndim(values) and len(values) == len(frame.table):
        vector = frame.table.with_column(argument, values).columns[argument]
    else:
        vector = to_vector(values, argument)
    if frame.kept is not None and len(vector) == len(frame.table):
        vector = vector[frame.kept]
    if len(vector) != len(frame):
        raise InputError(f"{argument} has {len(vector)} values, but the fit has {len(frame)} rows.")
    gaps = missing(vector)
    frame.require(~gaps, np.where(gaps, np.nan, 0), f"{argument} must give every row a group")
    return vector


def model_table(frame: ModelFrame, *, dates: bool = False) -> pd.DataFrame:
    """Return R's ``model`` component. A variable with several columns gets one for each.

    Without ``dates``, a date is the number of days that a regression takes it for.
    """
    extras = {f"({name})": value for name, value in frame.extras.items()}
    columns: dict[str, Any] = {}
    for label, value in {**frame.variables, **extras}.items():
        if isinstance(value, Surv | Basis):
            parts = value.to_frame() if isinstance(value, Surv) else pd.DataFrame(value.matrix)
            for k, (name, part) in enumerate(parts.items(), 1):
                columns[f"{label}.{name if isinstance(name, str) else k}"] = part.to_numpy()
        elif isinstance(value, Factor):
            columns[label] = pd.Categorical.from_codes(value.codes, value.levels, value.ordered)
        elif isinstance(value, Logical):
            columns[label] = value.values == 1
        elif dates and isinstance(value, Dates):
            columns[label] = pd.to_datetime(value.values, unit="D")
        else:
            columns[label] = value.values if isinstance(value, Coded) else value
    return pd.DataFrame(columns, index=frame.index, copy=True)
