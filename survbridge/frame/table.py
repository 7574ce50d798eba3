"""Copies columns out of the user's data frame, whatever its library, into R's kinds of vector."""

from __future__ import annotations

import copy
import decimal
import functools
import hashlib
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import DATE, DURATION, days, temporal
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, suggest, warn
from survbridge.frame import dates
from survbridge.frame.names import FROM_FILE, Origin, Unread, loose
from survbridge.frame.provenance import files_of
from survbridge.frame.values import (
    Coded,
    Dates,
    Factor,
    Logical,
    Vector,
    as_labels,
    recycle,
    text,
)
from survbridge.rsyntax.deparse import quote_name

_INTEGER_LIMIT = 2**31 - 1  # beyond it R holds whole numbers as doubles


@dataclass(frozen=True, eq=False)
class Table:
    """A private copy of the columns that a call uses. ``index`` holds the user's row labels.

    ``durations`` names the columns that were durations and are now days. ``in_days`` tells that
    the times are known to be days: in a model frame those of the response, elsewhere any column's.
    ``files`` has the keys of the files that the data came from, and ``headers`` the name that a
    column had in the user's own table.
    """

    columns: Mapping[str, Vector]
    index: pd.Index
    durations: frozenset[str] = frozenset()
    in_days: bool = False
    files: tuple[str, ...] = ()
    headers: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> Table:
        """Build a table from sequences of one length."""
        return Source(columns).table(columns)

    def __len__(self) -> int:
        return len(self.index)

    @functools.cached_property
    def dated(self) -> frozenset[str]:
        """The names of the columns of dates and durations."""
        return self.durations.union(k for k, v in self.columns.items() if isinstance(v, Dates))

    def with_column(self, name: str, values: Any) -> Table:
        """Return this table with one more column, given as one value for each row."""
        vector = to_vector(values, name)
        if len(vector) != len(self):
            raise InputError(f"{name} has {len(vector)} values, but the data has {len(self)} rows.")
        _check_alignment(values, self.index, name)
        files = tuple(dict.fromkeys([*self.files, *files_of(values)]))
        headers = {**self.headers, **_headers({name: values})}
        return replace(self, columns={**self.columns, name: vector}, files=files, headers=headers)

    def digest(self) -> str:
        """Return the SHA-256 of the names, kinds and values. Row labels do not count."""
        digest = hashlib.sha256()
        for name, column in self.columns.items():
            kind: tuple[Any, ...] = (name, type(column).__name__)
            if isinstance(column, Factor):
                kind += (column.levels, column.ordered, column.text)
                values = column.codes
            elif isinstance(column, Dates):
                values = dates.local(column).values
            else:
                values = column.values if isinstance(column, Coded) else column
            digest.update(ascii(kind).encode())
            digest.update(_bytes(values))
        for values in dates.beyond_local_days(self.columns.values()):
            digest.update(_bytes(values))
        return digest.hexdigest()


def _headers(given: Mapping[str, Any]) -> dict[str, str]:
    return {k: str(v.name) for k, v in given.items() if isinstance(v, pd.Series)}


def _bytes(values: np.ndarray) -> bytes:
    return np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8").tobytes()


class Source:
    """The user's data, from which only the columns that are asked for are read."""

    def __init__(self, data: Any) -> None:
        self._frame: Any = None
        if isinstance(data, Table):
            self._frame, data = data, data.columns
        elif isinstance(data, pd.DataFrame):
            self._frame = data
        elif not isinstance(data, Mapping):
            self._frame = data = _through_narwhals(data)
        self._data = data
        self._fetched: dict[str, Any] = {}
        keys = list(data if isinstance(data, Mapping) else data.columns)
        self.names = [str(key) for key in keys]
        self._keys = dict(zip(self.names, keys, strict=True))
        self.notes = data.attrs.get(FROM_FILE, {}) if isinstance(data, pd.DataFrame) else {}

    def __contains__(self, name: str) -> bool:
        return name in self._fetched or self.header(name) in self._keys

    def header(self, name: str) -> str:
        """Return the column that ``name`` means. A file's headers match loosely."""
        if name in self._keys or not self.notes:
            return name
        matches = [header for header in self.names if loose(header) == loose(name)]
        if len(matches) > 1:
            raise InputError(
                f"{name!r} could mean the columns {listing(matches)}. Write it exactly."
            )
        return matches[0] if matches else name

    def holds_words(self, name: str) -> bool:
        """Tell, without reading it, whether a column may be text or a factor."""
        dtype = getattr(self._column(name), "dtype", None)
        return getattr(dtype, "kind", "O") in "OUT"

    def origin(self, name: str) -> Origin | None:
        """Return what a file said of a factor, or None if that is not known."""
        column, header = self._column(name), self.header(name)
        if isinstance(column, Factor):  # a fit's own copy
            return Origin()
        codes = self.notes.get("codes", {}).get(header, {})
        contrasts = header in self.notes.get("contrasts", ())
        return Origin.of(column) or (Origin(codes, contrasts) if codes or contrasts else None)

    def codes(self, name: str) -> Mapping[str, str]:
        """Return the code that the file stores for each label of a column, if it has such."""
        origin = self.origin(name) if name in self else None
        return origin.codes if origin else {}

    def with_columns(self, columns: Mapping[str, Any]) -> Source:
        """Return the same data, with these columns added or in the place of their namesakes."""
        other = copy.copy(self)
        other._fetched = self._fetched | {self.header(k): values for k, values in columns.items()}
        return other

    def table(self, names: Iterable[str]) -> Table:
        """Copy the named columns."""
        given = {name: self._column(name) for name in names}
        columns = {name: to_vector(values, f"Column {name!r}") for name, values in given.items()}
        durations = frozenset(
            name
            for name, values in given.items()
            if isinstance(columns[name], np.ndarray) and temporal(values)
        )
        files, headers = files_of(self._data), _headers(given)
        if isinstance(self._frame, Table):
            durations = self._frame.durations.intersection(given)
            files, headers = self._frame.files, dict(self._frame.headers)
        if self._frame is not None:
            labelled = isinstance(self._frame, Table | pd.DataFrame)
            index = self._frame.index if labelled else pd.RangeIndex(len(self._frame))
            return Table(columns, index, durations, bool(durations), files, headers)
        length = max((len(column) for column in columns.values() if len(column) != 1), default=1)
        indexes = [v.index for v in given.values() if isinstance(v, pd.Series) and len(v) == length]
        index = indexes[0] if indexes else pd.RangeIndex(length)
        for name, values in given.items():
            if len(columns[name]) != length and np.ndim(values) > 0:
                raise InputError(
                    f"Column {name!r} has {len(columns[name])} values, but another has {length}."
                )
            columns[name] = recycle(columns[name], length, name)
            _check_alignment(values, index, f"Column {name!r}")
        return Table(columns, index, durations, bool(durations), files, headers)

    def _column(self, name: str) -> Any:
        name = self.header(name)
        if name not in self:
            unread = [header for header in self.notes.get("unread", ()) if header != name]
            known = list(dict.fromkeys([*unread, *self.names]))
            hint = suggest(name, known) or f" The columns are {listing(known)}."
            # The formula's operators split a name such as follow-up or dose (mg).
            if split := [k for k in known if re.match(rf"{re.escape(name)} ?[-+*/:(]", k)]:
                hint += f" In a formula, write {quote_name(split[0])} with its back-quotes."
            raise InputError(f"The data has no column {name!r}.{hint}")
        if len(self._keys) < len(self.names) and self.names.count(name) > 1:
            raise InputError(f"The data has more than one column called {name!r}.")
        if name not in self._fetched:
            self._fetched[name] = self._data[self._keys[name]]
        return self._fetched[name]


def _through_narwhals(data: Any) -> Any:
    import narwhals

    try:
        frame = narwhals.from_native(data)
    except TypeError:
        hint = " For one row, write data.iloc[[0]]." if isinstance(data, pd.Series) else ""
        raise InputError(
            f"data must be a data frame or a dict of arrays, not {type(data).__name__}.{hint}"
        ) from None
    return frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame


def _check_alignment(values: Any, index: pd.Index, what: str) -> None:
    """R pairs values by position and pandas by label; refuse where the two would differ."""
    if not isinstance(values, pd.Series) or values.index.equals(index):
        return
    if values.index.isin(index).all() and index.isin(values.index).all():
        raise InputError(
            f"{what} has the same row labels as the data, but in another order. "
            "Reindex it, or pass .to_numpy() to pair the values by position."
        )


def to_vector(values: Any, what: str) -> Vector:
    """Copy a column, array, list or single value. ``what`` names it in messages."""
    if isinstance(values, pd.Series) and isinstance(values.dtype, np.dtype):
        values = values.values
        if values.dtype.kind in "fiub":
            return _from_numbers(values, what)
    if isinstance(values, Factor | Logical | Dates):
        return values
    if type(values).__module__.partition(".")[0] in ("polars", "pyarrow", "narwhals"):
        return _from_narwhals(values, what)
    if isinstance(values, np.ma.MaskedArray):
        # tolist() would turn nanoseconds into whole numbers.
        values = (
            values.filled(values.dtype.type("NaT"))
            if values.dtype.kind in "mM"
            else values.tolist()
        )
    if not isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray | np.ndarray):
        single = isinstance(values, str | bytes) or not isinstance(values, Iterable)
        values = np.fromiter([values] if single else values, dtype=object)
    if values.ndim > 1:
        raise InputError(f"{what} must be one-dimensional, but has shape {values.shape}.")
    dtype = values.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiub":
        return _from_numbers(np.atleast_1d(np.asarray(values)), what)
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind in "MO":  # dates, dictionaries
        return _from_narwhals(pd.array(values).__arrow_array__(), what)
    if isinstance(dtype, pd.IntervalDtype):
        return to_vector(pd.Categorical(values), what)
    if isinstance(dtype, pd.CategoricalDtype):
        names = dtype.categories.tolist()
        if all(isinstance(name, str | pd.Interval) for name in names):
            names = list(map(str, names))
        else:
            names = as_labels(to_vector(dtype.categories, what)).tolist()
        codes = getattr(values, "array", values).codes
        return Factor(codes.astype(np.intp), tuple(names), bool(dtype.ordered))
    if dtype.kind in "OU" and values.ndim and len(values):
        objects = np.asarray(values, dtype=object)
        if pd.api.types.infer_dtype(objects, skipna=True) == "string":
            return text(objects)
    if isinstance(values, np.ndarray) and dtype.kind == "m":  # pandas would take months as days
        return days(np.atleast_1d(values), what)
    series = pd.Series(np.atleast_1d(values) if isinstance(values, np.ndarray) else values)
    if dtype.kind in "fiub":
        floats = series.to_numpy(float, na_value=np.nan, copy=True)
        if dtype.kind == "b":
            return Logical(floats)
        if not series.hasnans:
            return _from_numbers(np.array(series.tolist()), what)
        return _checked_floats(series, floats, what) if dtype.kind in "iu" else floats
    if dtype.kind == "M":
        return dates.from_timestamps(series)
    if dtype.kind == "m":
        return days(series, what)
    return _from_objects(series, what)


def _from_numbers(array: np.ndarray, what: str) -> Vector:
    if array.dtype.kind == "b":
        return Logical(array.astype(float))
    small = array.dtype.kind in "iu" and (
        not array.size or -_INTEGER_LIMIT <= array.min() <= array.max() <= _INTEGER_LIMIT
    )
    if small or array.dtype.kind == "f":
        return array.astype(np.int64 if small else float)
    return _checked_floats(array, array.astype(float), what)


def _checked_floats(whole: Any, floats: Floats, what: str) -> Floats:
    """Warn if whole numbers, such as IDs of 17 digits, are no longer distinct as ``floats``."""
    if (np.abs(floats) >= 2**53).any() and pd.Series(floats).nunique() < pd.Series(whole).nunique():
        warn(
            f"{what} has whole numbers too long to be told apart as floats, so some count as "
            "equal. If they are IDs, convert them to text."
        )
    return floats


def _from_objects(series: pd.Series, what: str) -> Vector:
    present = series.notna().to_numpy()
    found = series.to_numpy(object)[present]
    kinds = {_kind(cls) for cls in set(map(type, found))}
    if kinds == {"text"}:
        return text(series.to_numpy(object))
    if kinds == {"date"}:
        return dates.from_objects(series, what)
    if kinds == {"interval"}:
        return to_vector(pd.Categorical(series), what)
    if kinds == {"duration"}:
        return days(series, what)
    if kinds <= {"logical", "integer", "number"}:
        floats = np.full(len(series), np.nan)
        floats[present] = found.astype(float)
        if kinds <= {"logical"} and len(series):
            return Logical(floats)
        whole = kinds == {"integer"} and present.all() and np.abs(floats).max() <= _INTEGER_LIMIT
        return floats.astype(np.int64) if whole else _checked_floats(series, floats, what)
    if len(found) and isinstance(found[0], Unread):
        raise UnsupportedError(found[0].cause)
    odd = [_kind(type(value)) not in ("logical", "integer", "number") for value in found]
    row = int(np.flatnonzero(present)[np.argmax(odd)])
    raise InputError(
        f"{what} must hold only numbers, only text or only dates, "
        f"but row {row + 1} holds {series.iloc[row]!r}."
    )


def _kind(cls: type) -> str:
    kinds: dict[str, Any] = {
        "text": str,
        "logical": bool | np.bool_,
        "duration": DURATION,
        "integer": numbers.Integral,
        "number": numbers.Real | decimal.Decimal,
        "date": DATE,
        "interval": pd.Interval,
    }
    return next((kind for kind, classes in kinds.items() if issubclass(cls, classes)), "other")


def _from_narwhals(values: Any, what: str) -> Vector:
    import narwhals

    if hasattr(values, "to_pylist"):  # Arrow's own conversion keeps a dictionary's order
        return to_vector(values.to_pandas(), what)
    try:
        series = narwhals.from_native(values, series_only=True)
    except TypeError:
        raise InputError(f"{what} must be one column, not {type(values).__name__}.") from None
    if series.implementation.is_pyarrow() or series.implementation.is_pandas_like():
        return to_vector(series.to_native(), what)
    if series.dtype == narwhals.Enum:
        # Polars treats every Enum as ordered, but users mean it as R's plain factor.
        return text(series.to_list()).with_levels(list(series.dtype.categories))  # type: ignore[attr-defined]
    if zone := getattr(series.dtype, "time_zone", None):  # NumPy's are in UTC, and say nothing
        return to_vector(pd.to_datetime(series.to_numpy(), utc=True).tz_convert(zone), what)
    return to_vector(series.to_numpy(), what)
