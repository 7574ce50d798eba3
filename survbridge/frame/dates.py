"""Exact arithmetic on dates and durations, which are rounded only when they become days.

A float of days since 1970 is a third of a microsecond coarse, so the difference of two misses
the duration that a user writes for it. Here both are held as whole days and nanoseconds.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import InputError, warn
from survbridge.frame.values import Dates

_MICROSECONDS, _NANOSECONDS = 86_400e6, 86_400e9  # in a day


def from_timestamps(series: pd.Series) -> Dates:
    """Read a column of type ``datetime64``, with or without a time zone."""
    local = series.dt.tz_localize(None).to_numpy()
    if series.dt.tz is None:
        return _dates(*_parts(local), np.full(len(local), np.nan))
    universal = series.dt.tz_convert(None).to_numpy()
    return _dates(*_parts(universal), (local - universal) / np.timedelta64(1, "s"))


def from_objects(series: pd.Series, what: str) -> Dates:
    """Read dates and timestamps one by one: they may differ in zone, or lie in the year 9999."""
    present = series.notna().to_numpy()
    parts = np.full((len(series), 3), np.nan)
    parts[present] = [_clock_of(item) for item in series.to_numpy(object)[present]]
    zoned = ~np.isnan(parts[:, 2])
    if zoned.any() and (bare := present & ~zoned).any():
        raise InputError(
            f"{what} has a time zone in row {np.argmax(zoned) + 1} but none in row "
            f"{np.argmax(bare) + 1}. Give every row a zone, or none."
        )
    return _dates(*parts.T)


def _clock_of(item: Any) -> tuple[float, float, float]:
    if type(item) is datetime.date:
        return (item - datetime.date(1970, 1, 1)).days, 0, np.nan
    moment = pd.Timestamp(item)
    offset = moment.utcoffset()
    day, nanoseconds = _parts(moment.to_datetime64())
    return float(day), float(nanoseconds), np.nan if offset is None else offset.total_seconds()


def _parts(moments: Any) -> tuple[Floats, Floats]:
    midnight = moments.astype("M8[D]")
    day = (midnight - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    return day, (moments - midnight) / np.timedelta64(1, "ns")


def _dates(day: Floats, nanoseconds: Floats, offset: Floats) -> Dates:
    if not (nanoseconds > 0).any() and np.isnan(offset).all():
        return Dates(day)
    return Dates(_join(day, nanoseconds), np.column_stack([day, nanoseconds, offset]))


def _join(day: Floats, nanoseconds: Floats) -> Floats:
    """Give the float that ``arguments.days`` gives for the same duration."""
    whole, rest = np.divmod(nanoseconds, 1000)
    return (day * _MICROSECONDS + whole + rest / 1000) / _MICROSECONDS


def _split(days: Floats) -> tuple[Floats, Floats]:
    """Undo ``_join``, with the roundest duration that gives each float."""
    day = np.floor(days)
    fraction = np.subtract(days, day, out=np.zeros(days.shape), where=~np.isinf(days))
    nanoseconds = fraction * _NANOSECONDS
    for step in (1, 1e3, 1e9):
        rounded = np.rint(fraction * (_NANOSECONDS / step)) * step
        nanoseconds = np.where(_join(day, rounded) == days, rounded, nanoseconds)
    return day, nanoseconds


def clock(dates: Dates) -> Floats:
    """Return the columns of ``Dates.clock``, also for plain days, which keep none."""
    if dates.clock is not None:
        return dates.clock.T
    return np.array([*_split(dates.values), np.full(len(dates), np.nan)])


def timed(columns: Iterable[object]) -> bool:
    """Tell whether any column holds timestamps, and not just days."""
    return any(isinstance(column, Dates) and column.clock is not None for column in columns)


def has_zone(dates: Dates) -> bool:
    return dates.clock is not None and not np.isnan(dates.clock[:, 2]).all()


def local(dates: Dates) -> Dates:
    """Drop the time zone, and keep what the clock showed there."""
    if not has_zone(dates):
        return dates
    day, nanoseconds, offset = clock(dates)
    carried, nanoseconds = np.divmod(nanoseconds + offset * 1e9, _NANOSECONDS)
    return _dates(day + carried, nanoseconds, np.full(len(dates), np.nan))


def between(end: Dates, start: Dates, labels: tuple[str, str]) -> Floats:
    """Return the days that pass from ``start`` to ``end``."""
    if end.clock is None and start.clock is None:
        return end.values - start.values
    if has_zone(end) != has_zone(start):
        zoned, bare = labels if has_zone(end) else labels[::-1]
        if not np.isnan(end.values - start.values).all():
            warn(
                f"{zoned} has a time zone and {bare} has none, so both are read as times on one "
                "clock. Give both a zone, or neither, with .dt.tz_localize()."
            )
        end, start = local(end), local(start)
    return _join(*(clock(end) - clock(start))[:2])


def shifted(dates: Dates, days: Floats) -> Dates:
    """Return the instants that are ``days`` later."""
    (day, nanoseconds, offset), (more_days, more) = clock(dates), _split(days)
    carried, nanoseconds = np.divmod(nanoseconds + more, _NANOSECONDS)
    return _dates(day + more_days + carried, nanoseconds, np.broadcast_to(offset, carried.shape))


def add_days(first: Floats, second: Floats) -> Floats:
    """Add two durations in days, so that 35 hours less 11 is exactly one day."""
    (day, nanoseconds), (more_days, more) = _split(first), _split(second)
    return _join(day + more_days, nanoseconds + more)


def beyond_local_days(columns: Iterable[object]) -> Iterator[Floats]:
    """Yield what bears on the differences of a table's dates but is not in their local days."""
    clocks = [c.clock.T for c in columns if isinstance(c, Dates) and c.clock is not None]
    offsets = np.concatenate([[], *(offset for *_, offset in clocks)])
    zones_differ = len(np.unique(offsets[~np.isnan(offsets)])) > 1
    for _, nanoseconds, offset in clocks:
        if zones_differ:
            yield offset
        if (nanoseconds % 1000 > 0).any():
            yield nanoseconds
