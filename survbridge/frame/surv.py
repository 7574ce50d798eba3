"""``Surv``: the response of a survival model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from survbridge.arguments import as_time, choice, number, strict, temporal
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError, listing, warn
from survbridge.frame import dates, words
from survbridge.frame.table import Table, to_vector
from survbridge.frame.values import (
    Dates,
    Factor,
    Logical,
    Vector,
    as_factor,
    as_numbers,
    level_numbers,
)
from survbridge.observing import observed
from survbridge.results.printing import format_numbers, printable, wrap_cells

ARGUMENTS = ("time", "time2", "event", "type", "origin")
_TYPES = ("right", "left", "interval", "counting", "interval2", "mstate")
RIGHT_CENSORED, EXACT, LEFT_CENSORED, INTERVAL_CENSORED = 0, 1, 2, 3


class Surv:
    """Survival times with their censoring, as R's ``Surv`` makes them.

    ``Surv(time, event)`` is right-censored, and ``Surv(start, stop, event)`` is counting-process
    data on (start, stop]. Durations become days.

    Parameters
    ----------
    time : array-like
        The time of the event or of censoring; the start of counting data; the left end of interval
        data.
    time2 : array-like
        The stop of counting data, or the right end of interval data. If just two columns are given,
        the second is the event, unless ``type`` is "interval2".
    event : array-like
        0/1, 1/2 or False/True for censored/event. A categorical one gives competing risks, with its
        first level as censoring. With ``type="interval"``, the codes of ``status`` below.
    type : str
        "right", "left", "counting", "interval" or "mstate"; or "interval2" for the two ends of
        (left, right], where NaN or infinity marks an open end. By default two columns are "right"
        and three are "counting".
    origin : float or date
        Subtracted from every time. For dates, the date from which they count in days, or one such
        date for each row.

    Attributes
    ----------
    type : str
        "right", "left", "interval", "counting", "mright" or "mcounting".
    time : ndarray
        The time; the stop time of counting data; R's ``time1`` of interval data.
    status : ndarray
        1 for an event and 0 if censored. Interval data adds 2 for left- and 3 for
        interval-censored. With competing risks, k stands for ``states[k - 1]``.
    start : ndarray or None
        The entry time of counting data.
    time2 : ndarray or None
        The right end of interval data, where ``status`` is 3.
    states : tuple of str
        The names of the competing events.
    censoring : str or None
        With competing risks, the level that stands for censoring.

    References
    ----------
    R's ``Surv``, in the package survival.

    Examples
    --------
    >>> Surv([6, 7, 10], [1, 0, 1])
     6   7+ 10
    """

    type: str
    time: Floats
    status: Floats
    start: Floats | None
    time2: Floats | None
    states: tuple[str, ...]
    censoring: str | None = None
    _in_days = False  # whether the times were given as durations
    _void_start: Floats | None = None  # each start that counts as missing for not being before stop
    _files: tuple[str, ...] = ()  # the keys of the files that they came from

    @strict
    def __init__(
        self,
        time: Any,
        time2: Any = None,
        event: Any = None,
        type: str | None = None,
        origin: Any = 0,
    ) -> None:
        given = {"time": time, "time2": time2, "event": event}
        table = Table.of({name: values for name, values in given.items() if values is not None})
        columns, in_days = dict(table.columns), bool(table.dated)
        if temporal(origin) == "dates":
            columns, origin = _since(table, origin), 0
        origin = as_time("origin", origin, in_days)
        self.__setstate__(
            vars(build_surv(columns, type, origin, in_days=in_days)) | {"_files": table.files}
        )
        status = time2 if event is None else event
        if self.type in ("right", "left", "counting"):
            column = columns.get("time2" if event is None else "event")
            words.check_status_name(str(getattr(status, "name", "")), column)

    def __setstate__(self, parts: dict[str, Any]) -> None:
        for part in parts.values():
            if isinstance(part, np.ndarray):
                part.flags.writeable = False
        vars(self).update(parts)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Surv cannot be changed.")

    def __len__(self) -> int:
        return len(self.time)

    @property
    def shape(self) -> tuple[int]:
        """The number of rows. With this, scikit-learn takes a fold at once, as ``y[rows, ...]``."""
        return self.time.shape  # type: ignore[return-value]

    @observed
    def __getitem__(self, rows: Any) -> Surv:
        """Return some of the rows: by position from 0, by a slice, or by a mask."""
        rows = [rows] if isinstance(rows, int | np.integer) else rows
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return changed(self, **arrays)

    @observed
    def __repr__(self) -> str:
        shown = self[:1000]
        texts = format_numbers(shown.time)
        codes = np.nan_to_num(shown.status).astype(int)
        marks = ["-" if self.type == "left" else "+", " ", "-", " "]
        if self.states:
            marks = ["+", *(f":{state}" for state in self.states)]
        cells = [text + marks[code] for text, code in zip(texts, codes, strict=True)]
        if shown.start is not None:
            starts = format_numbers(shown.start)
            cells = [f"({a},{b.rstrip()}]" for a, b in zip(starts, cells, strict=True)]
        if shown.time2 is not None:
            ends = format_numbers(shown.time2)
            for row in np.flatnonzero(codes == INTERVAL_CENSORED):
                cells[row] = f"[{texts[row]}, {ends[row]}]"
        for row in np.flatnonzero(incomplete(shown)):
            cells[row] = "NA"
        more = f"\n[and {len(self) - len(shown)} more]" if len(self) > len(shown) else ""
        return printable(wrap_cells(cells) + more)

    @observed
    def to_frame(self) -> pd.DataFrame:
        """Return the columns of R's ``Surv`` matrix."""
        if self.start is not None:
            return pd.DataFrame({"start": self.start, "stop": self.time, "status": self.status})
        if self.time2 is not None:
            return pd.DataFrame({"time1": self.time, "time2": self.time2, "status": self.status})
        return pd.DataFrame({"time": self.time, "status": self.status})


def _since(table: Table, origin: Any) -> dict[str, Vector]:
    """Turn the dates of ``table`` into the days since ``origin``."""
    if not isinstance(table.columns.get("time"), Dates) or table.durations:
        raise InputError("origin is a date, so the times of Surv() must be dates too.")
    start: Any = to_vector(origin, "origin")
    if len(start) != 1:
        table.with_column("origin", origin)  # checks the length and the row labels
    return {
        name: dates.between(v, start, (name, "origin")) if isinstance(v, Dates) else v
        for name, v in table.columns.items()
    }


def changed(surv: Surv | None, **parts: Any) -> Surv:
    """Return a copy of ``surv`` with some parts replaced, unchecked."""
    base = {"start": None, "time2": None, "states": ()} if surv is None else vars(surv)
    result = object.__new__(Surv)
    result.__setstate__(base | parts)
    return result


def incomplete(surv: Surv) -> Mask:
    """Mark the rows with a missing part."""
    gaps = np.isnan(surv.time) | np.isnan(surv.status)
    for part in (surv.start, surv.time2):
        if part is not None:
            gaps |= np.isnan(part)
    return gaps


def refuse_late_entry(surv: Surv, rows: Any = slice(None)) -> None:
    """Make an error of a row among ``rows`` that starts after it stops, which ``Surv`` let pass."""
    if surv._void_start is None:
        return
    late = np.arange(len(surv))[rows][(surv._void_start > surv.time)[rows]]
    if len(late):
        row, others = late[0], f" ({len(late)} such rows)" * (len(late) > 1)
        raise InputError(
            f"Entry must come before exit, but row {row + 1} enters at {surv._void_start[row]:g} "
            f"and leaves at {surv.time[row]:g}{others}. Both are ages, from the same origin."
        )


def bounds(surv: Surv) -> tuple[Floats, Floats]:
    """Return (left, right] for each row: equal ends for an exact time, infinite where open."""
    status = surv.status
    if surv.type == "left":
        status = np.where(status == 1, EXACT, LEFT_CENSORED)
    right = np.where(status == RIGHT_CENSORED, np.inf, surv.time)
    if surv.time2 is not None:
        right = np.where(status == INTERVAL_CENSORED, surv.time2, right)
    return np.where(status == LEFT_CENSORED, -np.inf, surv.time), right


def build_surv(
    given: Mapping[str, Vector],
    kind: str | None = None,
    origin: float = 0,
    labels: Mapping[str, str] | None = None,
    in_days: bool = False,
) -> Surv:
    """Build a ``Surv`` from its vectors by argument name; ``labels`` names them in messages."""
    surv = _build(given, kind, origin, labels, in_days)
    return changed(surv, _in_days=True) if in_days else surv


def _build(
    given: Mapping[str, Vector],
    kind: str | None,
    origin: float,
    labels: Mapping[str, str] | None,
    in_days: bool,
) -> Surv:
    if "time" not in given:
        raise InputError("Surv() needs a time.")
    origin = number("origin", origin)
    kind = None if kind is None else choice("The type of Surv()", kind, _TYPES)
    names = {key: f"{(labels or {}).get(key, key)!r} in Surv()" for key in given}
    for key, values in given.items():
        if len(values) != len(given["time"]):
            raise InputError(f"{names[key]} and {names['time']} have different lengths.")
    needed = {"interval": 3, "counting": 3, "interval2": 2, "left": 2, "right": 2}.get(kind or "")
    if needed is not None and needed != len(given):
        raise InputError(f"Surv(type={kind!r}) takes {needed} columns, but got {len(given)}.")

    def times(key: str) -> Floats:
        values = as_numbers(given[key], names[key])
        if origin and in_days:
            return dates.add_days(values, np.array([-origin]))
        return values - origin if origin else values

    if len(given) == 1:
        return changed(None, type="right", time=times("time"), status=np.ones(len(given["time"])))
    last = "event" if "event" in given else "time2"
    if kind == "interval2":
        return _from_ends(times("time"), times(last), names["time"], names[last])
    if kind == "interval":
        return _from_codes(times("time"), times("time2"), given["event"], names)
    label = (labels or {}).get(last, "event")
    status, levels = _read_status(given[last], label, competing=kind == "mstate")
    if levels is not None and kind == "left":
        raise InputError(f"{names[last]} cannot be a factor when the data are left-censored.")
    prefix = "" if levels is None else "m"
    parts: dict[str, Any] = {"status": status}
    if levels:
        parts |= {"censoring": levels[0], "states": levels[1:]}
    if len(given) == 2:
        kind = "left" if kind == "left" else f"{prefix}right"
        return changed(None, type=kind, time=times("time"), **parts)
    start, stop = times("time"), times("time2")
    if (empty := start >= stop).any():
        row = int(np.argmax(empty))
        warn(
            f"{names['time2']} must be after {names['time']}. As in R, {empty.sum()} such rows "
            f"count as missing; the first is row {row + 1}: ({start[row]:g}, {stop[row]:g}]."
        )
        parts["_void_start"], start = np.where(empty, start, np.nan), np.where(empty, np.nan, start)
    return changed(None, type=f"{prefix}counting", start=start, time=stop, **parts)


def _read_status(
    event: Vector, label: str, competing: bool
) -> tuple[Floats, tuple[str, ...] | None]:
    """Return the status and, if it is a factor, its levels."""
    what = f"{label!r} in Surv()"
    if competing or (isinstance(event, Factor) and not event.text):
        factor = as_factor(event)
        words.check_censoring_level(factor.levels, what)
        return np.where(factor.codes < 0, np.nan, factor.codes), factor.levels
    if isinstance(event, Factor) and event.levels and np.isnan(level_numbers(event)).all():
        raise InputError(
            f"{what} must be numeric or logical, but is text: {listing(event.levels)}. "
            + words.status_advice(label, event.levels)
        )
    if isinstance(event, Logical):
        return event.values, None
    status = as_numbers(event, what)
    censored = 1 if np.fmax.reduce(status, initial=0) == 2 else 0
    _check_codes(
        status,
        (censored, censored + 1),
        f"{what} must be coded 0/1, 1/2 or FALSE/TRUE (censored/event)",
        lambda: _recoding_advice(label, status),
    )
    return status - 1 if censored else status, None


def _recoding_advice(label: str, status: Floats) -> str:
    if "cnsr" in label.casefold():
        return " CDISC's CNSR is 0 for an event and 1 or more if censored, so write CNSR == 0."
    found = np.unique(status[~np.isnan(status)])
    if len(found) > 8 or (found != np.rint(found)).any():
        return (
            " If these are times, the forms are Surv(time, status), Surv(start, stop, status) and "
            'Surv(left, right, type = "interval2").'
        )
    return (
        ' Write a comparison that is true for the events, as in "status == 2", or use a factor '
        "for competing risks."
    )


def _check_codes(
    status: Floats, codes: tuple[int, ...], rule: str, advice: Callable[[], str] = str
) -> None:
    valid = np.isnan(status)
    for code in codes:
        valid |= status == code
    if not valid.all():
        row = int(np.argmin(valid))
        found = ", ".join(f"{value + 0:g}" for value in np.unique(status[~np.isnan(status)])[:8])
        raise InputError(f"{rule}, but holds {found} (row {row + 1} is {status[row]:g}).{advice()}")


def _check_order(left: Floats, right: Floats, left_name: str, right_name: str) -> None:
    if (backwards := left > right).any():
        row = int(np.argmax(backwards))
        raise InputError(
            f"{left_name} is greater than {right_name} in row {row + 1}: "
            f"{left[row]:g} > {right[row]:g}."
        )


def _from_ends(left: Floats, right: Floats, left_name: str, right_name: str) -> Surv:
    _check_order(left, right, left_name, right_name)
    has_left, has_right = np.isfinite(left), np.isfinite(right)
    status = np.select(
        [~has_left & ~has_right, ~has_left, ~has_right, left == right],
        [np.nan, LEFT_CENSORED, RIGHT_CENSORED, EXACT],
        INTERVAL_CENSORED,
    )
    time = np.where(has_left, left, np.where(has_right, right, np.nan))
    time2 = np.where(status == INTERVAL_CENSORED, right, 1.0)  # R's filler is 1
    return changed(None, type="interval", time=time, time2=time2, status=status)


def _from_codes(time: Floats, time2: Floats, event: Vector, names: Mapping[str, str]) -> Surv:
    status = as_numbers(event, names["event"])
    _check_codes(status, (0, 1, 2, 3), f"{names['event']} must be coded 0, 1, 2 or 3")
    inside = status == INTERVAL_CENSORED
    _check_order(time, np.where(inside, time2, np.nan), names["time"], names["time2"])
    return changed(
        None, type="interval", time=time, time2=np.where(inside, time2, 1.0), status=status
    )


def as_formula(surv: Surv) -> tuple[str, Table]:
    """Return a formula and a table that mean the same as a bare ``Surv``."""
    columns: dict[str, Any] = dict(surv.to_frame().items())
    if surv.type.startswith("m"):
        censored = "censor" if "censor" not in surv.states else "(censored)"
        codes = np.nan_to_num(surv.status, nan=-1).astype(np.intp)
        columns["status"] = Factor(codes, (censored, *surv.states))
    option = f', type = "{surv.type}"' if surv.type in ("left", "interval") else ""
    vectors = {name: to_vector(values, name) for name, values in columns.items()}
    durations = frozenset(columns.keys() - {"status"} if surv._in_days else ())
    table = Table(vectors, pd.RangeIndex(len(surv)), durations, surv._in_days, surv._files)
    return f"Surv({', '.join(columns)}{option}) ~ 1", table
