"""R's date-times, ``POSIXct`` and ``POSIXlt``, as timestamps in their zones."""

from __future__ import annotations

import datetime
import os
import time
import zoneinfo
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import UnsupportedError
from survbridge.io.stored import DAY, Column, moments

FIELDS = ("year", "mon", "mday", "hour", "min", "sec", "isdst")
_UTC = ("UTC", "GMT", "Etc/UTC", "Etc/GMT")
_OUT_OF_RANGE = "has a time zone and a year outside 1 to 9999. In R, convert it to UTC."


def from_seconds(seconds: Floats, tzone: str) -> Any:
    """Convert a ``POSIXct``. Times in UTC get no zone, and R takes an unknown zone for UTC too."""
    instants, name = moments(seconds), _zone_name(tzone)
    zone = _zone(name)
    if name in _UTC or (name and zone is None):
        return pd.array(instants)
    known = seconds[~np.isnan(seconds)]
    try:
        for end in (known.min(initial=0), known.max(initial=0)):
            (datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + _span(end)).astimezone(zone)
    except (OverflowError, ValueError):
        raise UnsupportedError(_OUT_OF_RANGE) from None
    return pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone or "tzlocal()").array


def from_fields(fields: Sequence[Floats], tzone: str) -> Any:
    """Convert the ``FIELDS`` of a ``POSIXlt``, which may be out of their ranges."""
    length, name = max(map(len, fields)), _zone_name(tzone)
    year, month, day, hour, minute, second, summer = (np.resize(f, length) for f in fields)
    months = (year - 70) * 12 + month
    first = np.nan_to_num(months).astype(np.int64).astype("M8[M]").astype("M8[D]").astype(float)
    seconds = (first + day - 1) * DAY + hour * 3600 + minute * 60 + second
    seconds[np.isnan(months)] = np.nan
    if name not in _UTC:
        zone = _zone(name)
        if name and zone is None:
            raise UnsupportedError(f"is of R's class 'POSIXlt', in the unknown time zone {name!r}.")
        try:
            for row in np.flatnonzero(np.isfinite(seconds)):
                seconds[row] = _instant(seconds[row], summer[row], zone)
        except (OverflowError, ValueError, OSError):
            raise UnsupportedError(_OUT_OF_RANGE) from None
    return from_seconds(seconds, tzone)


def mark_utc(columns: list[Column]) -> list[Column]:
    """Beside times that have a zone, mark those in UTC too, or pandas could not subtract them."""
    if not any(getattr(column.values, "tz", None) for column in columns):
        return columns
    return [
        replace(column, values=column.values.tz_localize("UTC"))
        if isinstance(column.values, pd.arrays.DatetimeArray) and column.values.tz is None
        else column
        for column in columns
    ]


def _zone_name(tzone: str) -> str:
    """A time that names no zone is in that of the session. If that has no name, return none."""
    name = tzone or os.environ.get("TZ", "").lstrip(":")
    return name or ("UTC" if set(time.tzname) <= set(_UTC) else "")


def _zone(name: str) -> datetime.tzinfo | None:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _span(seconds: float) -> datetime.timedelta:
    return datetime.timedelta(seconds=seconds // 1)


def _instant(clock: float, summer: float, zone: datetime.tzinfo | None) -> float:
    """``summer`` is R's ``isdst``. It tells apart the two passes of the hour that repeats.

    R obeys it out of season too, as happens when days are added to a field.
    """
    shown = (datetime.datetime(1970, 1, 1) + _span(clock)).replace(
        tzinfo=zone, fold=int(summer == 0)
    )
    seasons = (shown, shown.replace(month=1, day=1), shown.replace(month=7, day=1))
    shifts = [max((moment.dst() or _span(0)).total_seconds(), 0) for moment in seasons]
    stated = (shifts[0] or max(shifts)) * (summer > 0) if summer >= 0 else shifts[0]
    return shown.timestamp() + clock % 1 + shifts[0] - stated
