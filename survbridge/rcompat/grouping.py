"""dplyr's work within groups, for expressions that pandas has no method for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Factor
from survbridge.rcompat.choices import combined
from survbridge.rcompat.values import column, cycled, floats, is_frame, is_text, read

OfGroup: TypeAlias = Callable[[pd.DataFrame], Any]


def sort_key(x: Any, locale: str = "en") -> np.ndarray:
    """Return numbers that sort as ``x`` does in R: the ``key`` for pandas' ``sort_values``.

    Text sorts as in English, or with capitals first if ``locale`` is "C".
    """
    data = read(x).data
    if not isinstance(data, Factor):
        return floats(data)
    by_code = is_text(data) and locale == "C"
    return floats(data.with_levels(sorted(data.levels) if by_code else data.levels))


def group_numbers(frame: pd.DataFrame, by: Sequence[str], locale: str | None) -> np.ndarray:
    """Number the groups in sorted order, or in order of appearance if ``locale`` is None."""
    if not by:
        return np.zeros(len(frame), dtype=int)
    keys = pd.DataFrame({name: sort_key(frame[name], locale or "C") for name in by})
    numbers = keys.groupby(list(by), dropna=False).ngroup().to_numpy()
    return numbers if locale else pd.factorize(numbers)[0]


def _groups(frame: pd.DataFrame, by: Sequence[str], locale: str | None) -> list[np.ndarray]:
    """List the rows of each group. An empty table is one group, which shows the result's type."""
    numbers = group_numbers(frame, by, locale)
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


def _vector(result: Any) -> Any:
    if is_frame(result) or isinstance(result, list) or (value := read(result)).shape:
        raise UnsupportedError("What is computed for a group must be a plain vector.")
    return value.data


def _filled(data: Any, count: int) -> Any:
    if len(data) not in (1, count):
        raise InputError(f"A group needs 1 or {count} values, and was given {len(data)}.")
    return cycled(data, count)


def by_group(frame: pd.DataFrame, by: Sequence[str], function: OfGroup, locale: str = "C") -> Any:
    """Call ``function`` with the rows of each group, and return one value for each row."""
    groups = _groups(frame, by, locale)
    parts = [_filled(_vector(function(frame.iloc[rows])), len(rows)) for rows in groups]
    return column(combined(parts)[np.argsort(np.concatenate(groups))])


def summarise(
    frame: pd.DataFrame,
    summaries: Mapping[str, OfGroup],
    by: Sequence[str] = (),
    locale: str | None = "C",
) -> pd.DataFrame:
    """dplyr's ``summarise``: each function is called with the rows of each group.

    Groups sort as by ``sort_key``, or stay in order of appearance if ``locale`` is None.

    >>> table = pd.DataFrame({"arm": ["b", "a", "b"], "age": [60.0, 50, 70]})
    >>> summarise(table, {"span": lambda group: np.ptp(group["age"])}, by=["arm"])
      arm  span
    0   a   0.0
    1   b  10.0
    """
    groups = _groups(frame, by, locale)
    firsts = np.concatenate([rows[:1] for rows in groups])
    result = {name: frame[name].iloc[firsts].reset_index(drop=True) for name in by}
    for name, function in summaries.items():
        parts = [_vector(function(frame.iloc[rows])) for rows in groups]
        if by and not len(frame):
            parts = [parts[0][:0]]
        elif any(len(part) != 1 for part in parts):
            raise UnsupportedError(f"The summary {name!r} must be one value for each group.")
        result[name] = column(combined(parts))
    return pd.DataFrame(result)


def slice_rows(
    frame: pd.DataFrame, positions: OfGroup, by: Sequence[str] = (), locale: str | None = "C"
) -> pd.DataFrame:
    """dplyr's ``slice``: the rows of each group at ``positions(group)``, counted from 1."""
    kept = []
    for rows in _groups(frame, by, locale):
        places = floats(read(positions(frame.iloc[rows])).data)
        places = places[(np.abs(places) <= len(rows)) | (places < 0)].astype(int)
        if (places < 0).any():
            kept.append(rows[~np.isin(np.arange(1, len(rows) + 1), -places)])
        else:
            kept.append(rows[places[places > 0] - 1])
    result = frame.iloc[np.concatenate(kept)]
    return result if result.index.is_unique else result.reset_index(drop=True)
