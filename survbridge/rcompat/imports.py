"""Reads the files of Excel, SAS, SPSS and Stata as R's packages do."""

from __future__ import annotations

import datetime
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.frame.names import Unread
from survbridge.frame.values import Factor, Logical, text
from survbridge.io import formats, spreadsheet
from survbridge.io.options import Options
from survbridge.io.statistical import read_statistical
from survbridge.io.stored import DAY, Column, moments
from survbridge.rcompat.expecting import checked
from survbridge.rcompat.paths import File, content_of
from survbridge.rcompat.readr import repaired
from survbridge.rcompat.saved import with_doubts
from survbridge.rcompat.tables import syntactic
from survbridge.rcompat.values import column, strings

_DAY_ZERO = datetime.datetime(1899, 12, 30)
_TO_1970 = 25_569  # days
_LEAP_DAY = 60  # Excel's number for 29 February 1900, which never was
_KINDS = ("logical", "date", "numeric", "text")  # each holds those before it


def _grid(file: File, sheet: Any) -> list[list[Any]]:
    content, kind = content_of(file)
    if kind != "workbook":
        raise InputError(f"Cannot read {str(file)!r}: it is not a workbook.")
    with formats.parsing(kind):
        workbook = spreadsheet.opened(content)
        names = dict(enumerate(workbook.sheet_names, 1))
        if (name := names.get(sheet, sheet)) not in names.values():
            raise InputError(f"{str(file)!r} has no sheet {sheet!r}, but {list(names.values())}.")
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
    return [[None if cell == "" else cell for cell in row] for row in rows]


def _kind(cell: Any) -> str:
    if isinstance(cell, str | bool):
        return "text" if isinstance(cell, str) else "logical"
    return "numeric" if isinstance(cell, int | float) else "date"


def _serial(cell: Any) -> float:
    """Return the number that a cell stores, which for a date is a count of days."""
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_DAY_ZERO, cell) - _DAY_ZERO
    if isinstance(cell, datetime.date):
        cell = pd.Timestamp(cell).to_pydatetime() - _DAY_ZERO
        cell -= datetime.timedelta(days=cell.days <= _LEAP_DAY)
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / DAY
    return float(pd.to_numeric(cell, errors="coerce")) if cell is not None else np.nan


def _spelled(cell: Any) -> str | None:
    if cell is None or isinstance(cell, str | bool):
        return str(cell).upper() if isinstance(cell, bool) else cell
    return repr(_serial(cell)).removesuffix(".0")


def _cells(name: str, cells: list[Any], kind: str, most: float) -> Any:
    if kind == "guess":
        seen = {_kind(cell) for cell in cells[: int(min(most, len(cells)))] if cell is not None}
        kind = max(seen, key=_KINDS.index, default="logical")
    if kind == "text":
        return column(text(list(map(_spelled, cells))))
    values = np.array(
        [np.nan if kind != "numeric" and isinstance(c, str) else _serial(c) for c in cells]
    )
    if lost := [c for c, gap in zip(cells, np.isnan(values), strict=True) if gap and c]:
        warn(f"{len(lost)} values of {name!r}, such as {lost[0]!r}, are read as NA, as in R.")
    if kind == "date":
        seconds = np.round((values + (values < _LEAP_DAY) - _TO_1970) * DAY, 3)
        return pd.DatetimeIndex(moments(seconds), tz="UTC")
    return column(Logical(np.abs(np.sign(values)))) if kind == "logical" else values


def _area(rows: list[list[Any]], corners: str) -> list[list[Any]]:
    found = re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", corners.replace("$", "").upper())
    if found is None:
        raise UnsupportedError(f"range must be two corners, such as 'B2:F40', not {corners!r}.")
    left, right = (sum(26**k * (ord(c) - 64) for k, c in enumerate(found[n][::-1])) for n in (1, 3))
    rows = (rows + [[]] * int(found[4]))[int(found[2]) - 1 : int(found[4])]
    return [(row + [None] * right)[left - 1 : right] for row in rows]


def _used(lines: Sequence[Sequence[Any]]) -> list[int]:
    return [k for k, line in enumerate(lines) if any(cell is not None for cell in line)]


@checked
def read_excel(
    path: File,
    sheet: Any = 1,
    range: str | None = None,
    col_names: Any = True,
    col_types: Any = "guess",
    na: Any = "",
    trim_ws: bool = True,
    skip: int = 0,
    n_max: float = np.inf,
    guess_max: float = 1000,
) -> pd.DataFrame:
    """readxl's ``read_excel``. Sheets count from 1, and dates are date-times in UTC."""
    if range is not None:
        named, _, corners = range.rpartition("!")
        rows = _area(_grid(path, named.strip("'") or sheet), corners)
    else:
        rows = _grid(path, sheet)[int(skip) :]
        rows = rows[min(_used(rows), default=0) :]
        rows = rows[: int(min(n_max + (col_names is True), len(rows)))]
        rows = rows[: max(_used(rows), default=-1) + 1]
    lines = [list(line) for line in zip(*rows, strict=True)]
    if range is None and (used := _used(lines)):
        lines = lines[used[0] : used[-1] + 1]
    missing = {"", *strings(na)}
    for line in lines:
        line[:] = [c.strip(" \t") if trim_ws and isinstance(c, str) else c for c in line]
        line[:] = [None if _spelled(cell) in missing else cell for cell in line]
    if isinstance(col_names, bool):
        names = [(_spelled(line.pop(0)) or "") if col_names else "" for line in lines]
    else:
        names = strings(col_names)
    kinds = strings(col_types) * (len(lines) if len(strings(col_types)) == 1 else 1)
    if {len(names), len(kinds)} != {len(lines)} or set(kinds) - {*_KINDS, "guess", "skip"}:
        raise InputError(
            f"The sheet needs a name and a known type for each of {len(lines)} columns."
        )
    kept = [k for k, kind in enumerate(kinds) if kind != "skip"]
    titles = zip(repaired([names[k] for k in kept]), kept, strict=True)
    columns = {name: _cells(name, lines[k], kinds[k], guess_max) for name, k in titles}
    return with_doubts(pd.DataFrame(columns))


@checked
def read_xlsx(
    path: File, sheet: Any = 1, start_row: int = 1, na_strings: Any = "NA"
) -> pd.DataFrame:
    """openxlsx's ``read.xlsx``: no empty rows or columns, dots in names, and dates as numbers."""
    rows, missing = _grid(path, sheet)[int(start_row) - 1 :], strings(na_strings)
    lines = list(zip(*(rows[k] for k in _used(rows)), strict=True))
    columns = {}
    for place, (title, *cells) in enumerate((lines[k] for k in _used(lines)), 1):
        name = re.sub(r"\s+", ".", (_spelled(title) or f"X{place}").strip())
        if name in columns:
            raise UnsupportedError("The columns of a data frame need different names.")
        cells = [None if isinstance(cell, str) and cell in missing else cell for cell in cells]
        kinds = {_kind(cell) for cell in cells if cell is not None}
        kind = "logical" if kinds == {"logical"} else "text"
        kind = "numeric" if kinds <= {"numeric", "date"} else kind
        columns[name] = _cells(name, cells, kind, 0)
    return pd.DataFrame(columns)


def _unread(stored: Column, cause: str) -> Any:
    return np.full(len(stored.values), Unread(f"Column {stored.name!r} {cause}."))


def _values(stored: Column, form: str, as_stored: bool) -> Any:
    """With ``as_stored``, text has its padding, and a date is SPSS's count of seconds."""
    values = stored.values
    if values.dtype.kind == "O":
        width = int(re.sub(r"\D", "", form) or 0) * as_stored
        padded = ((v and v + " " * (width - len(v.encode()))) or " " * width for v in values)
        return values if len(values) and isinstance(values[0], Unread) else np.array([*padded], "O")
    if values.dtype.kind != "M":
        is_time = stored.unit and not as_stored
        return _unread(stored, "holds times of day") if is_time else values.astype(float)
    if as_stored:
        return (values - np.datetime64("1582-10-14")) / np.timedelta64(1, "s")
    clock = re.match(r"%-?t[cC]|.*(TIME|AMPM|HMS|8601D[TNZX]|NLDATM|DTDATE)", form)
    return pd.DatetimeIndex(values, tz="UTC") if clock else values


def _factor(stored: Column, values: Any, labels: dict[Any, str], foreign: bool) -> Any:
    is_text = values.dtype.kind == "O"
    if any(isinstance(code, str) != is_text for code in labels):
        return _unread(stored, "has labels for kinds of missing value")
    if foreign and (is_text or len(set(labels.values())) < len(labels)):
        return _unread(stored, "has labels that are repeated, or are for text")
    names = {value: _spelled(value) or "" for value in values[pd.notna(values)]} | labels
    levels = list(dict.fromkeys(names[code] for code in sorted(names)))
    places = {code: levels.index(name) for code, name in names.items()}
    return column(Factor(np.array([places.get(v, -1) for v in values], int), tuple(levels)))


@checked
def read_labelled(
    path: File, factors: bool = False, foreign: bool = False, encoding: str | None = None
) -> pd.DataFrame:
    """Read a file of SAS, SPSS or Stata as haven does, or else as the package ``foreign`` does.

    A column with value labels keeps its codes, unless ``factors`` asks for R's ``as_factor``.
    """
    import pyreadstat

    content, kind = content_of(path)
    if kind not in ("sav", "por", "dta", "xport", "sas7bdat"):
        raise InputError(f"Cannot read {str(path)!r}: it is not a file of SAS, SPSS or Stata.")
    options = Options(encoding, None, None, None, None, None, (), (), None, True, None, None)
    with formats.parsing(kind), tempfile.TemporaryDirectory() as folder:
        columns, _ = read_statistical(content, kind, options)
        (copy := Path(folder, "data")).write_bytes(content)
        asked: dict[str, Any] = {"user_missing": True} if kind == "sav" else {}
        asked |= {} if kind == "por" else {"encoding": "ISO-8859-1"}  # no text is needed
        _, outline = getattr(pyreadstat, f"read_{kind}")(str(copy), metadataonly=True, **asked)
    found, spss = {}, foreign and kind != "dta"
    for stored, key in zip(columns, outline.column_names, strict=True):
        values = _values(stored, outline.original_variable_types.get(key) or "", spss)
        gaps = outline.missing_ranges.get(key, ()) if spss else ()
        labels = {
            code: label
            for code, label in stored.labels.items()
            if not any(gap["lo"] <= code <= gap["hi"] for gap in gaps)
        }
        if factors and labels and foreign and not spss:  # read.dta() wants a label for every code
            labels = labels if set(values[pd.notna(values)]) <= labels.keys() else {}
        name = syntactic(stored.name) if spss else stored.name
        found[name] = _factor(stored, values, labels, foreign) if factors and labels else values
    return with_doubts(pd.DataFrame(found))
