"""The settings of a model's covariates, in the user's own columns and units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Integers
from survbridge.errors import listing
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.table import Table
from survbridge.frame.values import Coded, Dates, Factor, Logical
from survbridge.life.model import TooManyConditions
from survbridge.rsyntax.nodes import variable_names

MOST_SETTINGS = 24


def tested_settings(frame: ModelFrame) -> tuple[pd.DataFrame, list[Integers]]:
    """Return the distinct settings in order, and the positions of the rows at each.

    A setting is in the columns of the data, so ``log(volts)`` goes by ``volts``. A term that pools
    their values, such as ``age > 60``, stands for itself.
    """
    columns: dict[str, Any] = {}
    ignored = {frame.terms.response, *frame.terms.calling("cluster")}
    rows = slice(None) if frame.kept is None else frame.kept
    for label, node in frame.terms.variables.items():
        if label not in ignored:
            names = [name for name in variable_names(node) if name in frame.table.columns]
            raw = {name: frame.table.columns[name][rows] for name in names}
            own = {label: frame.variables[label]}
            is_category = isinstance(frame.variables[label], Factor | Logical)
            pools = is_category and _codes(own, len(frame)).max() < _codes(raw, len(frame)).max()
            columns |= own if pools else raw
    codes = _codes(columns, len(frame))
    weights = frame.weights()
    units = len(frame) if weights is None else max(weights.sum(), len(frame))
    if (count := codes.max() + 1) > min(MOST_SETTINGS, max(units / 2, 1)):
        raise TooManyConditions(
            f"The rows have {count:,} different settings of {listing(columns)}. Give newdata, a "
            "table with the settings that you want."
        )
    groups = [np.flatnonzero(codes == code) for code in range(count)]
    firsts = np.array([group[0] for group in groups])
    return _shown({name: column[firsts] for name, column in columns.items()}, count), groups


def settings_of(table: Table) -> pd.DataFrame:
    """Return the columns that a model took from a ``newdata``."""
    return _shown(table.columns, len(table))


def _codes(columns: Mapping[str, Any], size: int) -> Integers:
    """Number the distinct rows, in the order of the first column and then of the next."""
    codes = np.zeros(size, dtype=np.intp)
    for column in columns.values():
        values = column.codes if isinstance(column, Factor) else getattr(column, "values", column)
        distinct, own = np.unique(values, return_inverse=True)
        codes = np.unique(codes * len(distinct) + own, return_inverse=True)[1]
    return codes


def _shown(columns: Mapping[str, Any], size: int) -> pd.DataFrame:
    def plain(column: Any) -> Any:
        if isinstance(column, Factor | Dates):
            return column.labels()
        if isinstance(column, Coded):
            return [None if np.isnan(value) else bool(value) for value in column.values]
        return column

    return pd.DataFrame({name: plain(column) for name, column in columns.items()}, range(size))
