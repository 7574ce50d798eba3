"""A column as a typed file stores it, and the conversions that all such files share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.names import Unread
from survbridge.io.options import setting

DAY = 86_400
_MOST_SECONDS = 9e12  # about what a count of microseconds can hold


@dataclass(frozen=True, eq=False)
class Column:
    """``labels`` has the label of each code, and ``unit`` is that of a duration, in R's words.

    ``values`` is None for a column that was not asked for.
    """

    name: str
    values: Any
    labels: Mapping[Any, str] = field(default_factory=dict)
    unit: str | None = None
    is_date_time: bool = False  # as opposed to a date, which R counts in another unit

    @classmethod
    def unread(cls, name: str, length: int, error: InputError) -> Column:
        """Stand in for a column that cannot be read, so that only a use of it is an error."""
        return cls(name, np.full(length, Unread(f"Column {name!r} {error}")))


def moments(seconds: Floats) -> np.ndarray:
    """Turn seconds since 1970 into microseconds, since pandas' nanoseconds end in 2262."""
    gaps = np.isnan(seconds)
    seconds = np.where(gaps, 0, seconds)
    if (wild := np.abs(seconds) > _MOST_SECONDS).any():
        row = int(np.argmax(wild))
        what = "an infinite date" if np.isinf(seconds[row]) else "a date beyond any calendar"
        raise UnsupportedError(f"holds {what} in row {row + 1}. Make it missing in the file.")
    whole = np.floor(seconds)
    counts = whole.astype(np.int64) * 10**6 + np.rint((seconds - whole) * 1e6).astype(np.int64)
    return np.where(gaps, np.datetime64("NaT", "us"), counts.astype("M8[us]"))


def decoded(cells: Sequence[Any], encoding: str) -> np.ndarray:
    """Decode the cells that are still bytes."""
    try:
        words = [cell.decode(encoding) if isinstance(cell, bytes) else cell for cell in cells]
    except UnicodeError as error:
        raise UnsupportedError(
            f"holds text that is not {encoding}: {getattr(error, 'object', b'')[:60]!r}. "
            f"Give the file's encoding, as in {setting('encoding', 'cp1252')}."
        ) from None
    return np.array(words, dtype=object)


def side_by_side(columns: Sequence[Column], length: int) -> pd.DataFrame:
    """Make a data frame, in which two columns may have one name."""
    values = {place: column.values for place, column in enumerate(columns)}
    frame = pd.DataFrame(values, index=pd.RangeIndex(length))
    return frame.set_axis([column.name for column in columns], axis=1)
