"""Reads and writes data by R's rules, which are not pandas' and not ``survbridge.read_table``'s."""

from __future__ import annotations

import csv
import io
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.names import FROM_FILE, Unread
from survbridge.frame.values import Factor, Logical, Vector, as_factor, as_labels
from survbridge.frame.values import text as words
from survbridge.io import formats
from survbridge.io.r_classes import RFile, expanded, shape
from survbridge.io.r_stream import RObject
from survbridge.io.stored import Column, side_by_side
from survbridge.io.typed import reversed_statuses, with_contrasts
from survbridge.rcompat.indexing import with_row_names
from survbridge.rcompat.tables import data_frame, distinct, syntactic
from survbridge.rcompat.values import Matrix, axis_names, column, read, strings, write

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf|infinity|nan))", re.ASCII)
_IN_DAYS = (
    "A formula counts it in days. R counts it in seconds, and chooses the unit of a difference by "
    "its size, so check the unit against the script."
)
_TRUTHS = {"T": 1.0, "TRUE": 1.0, "F": 0.0, "FALSE": 0.0}
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(#.*)|([^\s#]+)""")


def _content(file: str | os.PathLike[str] | None, text: str | None) -> str:
    if text is not None:
        return text
    try:
        return Path(file or "").expanduser().read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {os.fspath(file or '')!r}: {error}.") from None


def _split(line: str) -> list[str]:
    return [m[m.lastindex or 0] for m in _WORD.finditer(line) if m[3] is None]


def _typed(cells: Sequence[str], missing: Sequence[str], dec: str) -> Vector:
    """R's ``type.convert``. A blank is missing among numbers, but is text among text."""
    bare = ["" if cell in missing or cell.strip() in missing else cell.strip() for cell in cells]
    present = set(bare) - {""}
    if present <= _TRUTHS.keys():
        return Logical(np.array([_TRUTHS.get(cell, np.nan) for cell in bare]))
    if all(
        _NUMBER.fullmatch(c.replace(dec, ".")) and (dec == "." or "." not in c) for c in present
    ):
        return np.array([float(cell.replace(dec, ".") or "nan") for cell in bare])
    return words([None if cell in missing else cell for cell in cells])


def read_table(
    file: str | os.PathLike[str] | None = None,
    header: bool | None = None,
    sep: str = "",
    dec: str = ".",
    na_strings: Any = "NA",
    skip: int = 0,
    check_names: bool = True,
    strings_as_factors: bool = False,
    text: str | None = None,
    comments: bool = True,
) -> pd.DataFrame:
    """R's ``read.table``: its column names, types and missing values. ``sep=""`` is white space."""
    lines = list(io.StringIO(_content(file, text)))[int(skip) :]
    if sep and comments and any("#" in line or "'" in line for line in lines):
        raise UnsupportedError("With sep, a file with # or ' needs comments=False, or read_csv().")
    rows = [row for row in (csv.reader(lines, delimiter=sep) if sep else map(_split, lines)) if row]
    if not rows:
        raise InputError("The table has no lines.")
    labelled = len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 and header is not False
    titles = [f"V{k + 1}" for k in range(len(rows[0]))]
    if header or labelled:
        titles = [title.strip() for title in rows.pop(0)]
    labels = [row.pop(0) for row in rows] if labelled else []
    if not all(label.isdecimal() for label in labels):
        raise UnsupportedError(
            "The header is one field short, so R reads row names. Name that column."
        )
    for number, row in enumerate(rows, 1):
        if len(row) != len(titles):
            raise InputError(
                f"Row {number} has {len(row)} fields, but there are {len(titles)} columns."
            )
    titles = distinct(list(map(syntactic, titles))) if check_names else titles
    if len(set(titles)) < len(titles):
        raise UnsupportedError("The columns of a data frame need different names.")
    missing = strings(na_strings)
    typed = [_typed([row[k] for row in rows], missing, dec) for k in range(len(titles))]
    typed = [as_factor(v) if strings_as_factors and isinstance(v, Factor) else v for v in typed]
    index = [int(label) - 1 for label in labels] or None
    return pd.DataFrame(dict(zip(titles, map(column, typed), strict=True)), index)


def read_csv(file: str | os.PathLike[str] | None = None, **options: Any) -> pd.DataFrame:
    """R's ``read.csv``: ``read_table`` with a header and commas."""
    return read_table(file, **{"header": True, "sep": ",", "comments": False, **options})


def _quoted(label: str) -> str:
    return '"' + label.replace('"', '""') + '"'


def _cells(values: Any) -> list[str]:
    data = read(values).data
    spelled = _quoted if isinstance(data, Factor) else str
    return ["NA" if label is None else spelled(label) for label in as_labels(data)]


def _as_table(x: Any) -> pd.DataFrame:
    if isinstance(x, pd.DataFrame):
        return x
    if isinstance(x, dict):
        return data_frame(x)
    value = read(x)
    if value.shape is not None:
        return pd.DataFrame(x)
    if value.counts:
        raise UnsupportedError("write_csv() does not support a one-way table of counts.")
    return pd.DataFrame({"x": column(value.data)}, value.names)


def write_csv(x: Any, file: str | os.PathLike[str], row_names: bool = True) -> None:
    """R's ``write.csv``: quoted text, ``TRUE`` and ``FALSE``, 15 digits, rows counted from 1."""
    table = _as_table(x)
    titles = axis_names(table.columns) or [f"V{k + 1}" for k in range(table.shape[1])]
    columns = [[_quoted(t), *_cells(v)] for t, (_, v) in zip(titles, table.items(), strict=True)]
    if row_names:
        labels = with_row_names(table).index
        columns.insert(0, list(map(_quoted, ["", *labels])))
    content = "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))
    if file == "":
        sys.stdout.write(content)
        return
    try:
        Path(file).expanduser().write_text(content, "utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(file)!r}: {error}.") from None


def scan(file: str | os.PathLike[str] | None = None, sep: str = "", text: str | None = None) -> Any:
    """R's ``scan`` of numbers."""
    lines = [line for line in _content(file, text).splitlines() if line.strip()]
    cells = [cell.strip() for line in lines for cell in line.removesuffix(sep).split(sep or None)]
    for cell in cells:
        if cell not in ("", "NA") and not _NUMBER.fullmatch(cell):
            raise InputError(f"scan() expected a number, but found {cell!r}.")
    return write(np.array([np.nan if cell in ("", "NA") else float(cell) for cell in cells]))


def read_rds(file: str | os.PathLike[str]) -> Any:
    """R's ``readRDS``, for data frames, vectors, matrices and lists of them.

    A column or an element that cannot be read is an error only where it is used.
    """
    saved = _saved(file)
    if saved.is_workspace:
        raise InputError(f"{os.fspath(file)!r} is a workspace, which read_table() reads.")
    found = _converted(saved, saved.root, "The file's object")
    if isinstance(found, Unread):
        raise UnsupportedError(found.cause)
    return found


def _saved(file: str | os.PathLike[str]) -> RFile:
    content, kind = formats.load(file)
    if kind != "R":
        raise InputError(f"Cannot read {os.fspath(file)!r}: it is not a file that R saved.")
    with formats.parsing(kind):
        return RFile.parse(content)


def _converted(saved: RFile, found: RObject, what: str) -> Any:
    try:
        with formats.parsing("R"):
            return _object(saved, expanded(found), what)
    except UnsupportedError as error:
        return Unread(f"{what} {error}")


def _object(saved: RFile, found: RObject, what: str) -> Any:
    if found.type == "NULL":
        return None
    if saved.is_frame(found):
        return _frame(saved, found)
    names = saved.words(found.attributes.get("names"))
    if found.type == "list" and set(saved.attribute(found, "class")) <= {"AsIs", "list"}:
        keys = names or range(1, len(found.value) + 1)
        pairs = zip(keys, found.value, strict=True)
        items = [_converted(saved, item, f"Element {key!r}") for key, item in pairs]
        return items if names is None else dict(zip(names, items, strict=True))
    values, dim = _plain(saved.vector(found)), shape(found)
    if len(dim) > 2:
        raise UnsupportedError(f"is an array of {len(dim)} dimensions, which cannot be read.")
    stored = found.attributes.get("dimnames")
    axes = [saved.words(axis) for axis in stored.value] if stored else [None, None]
    if len(dim) == 2:
        matrix = np.asarray(values).reshape(dim, order="F")
        return matrix if axes == [None, None] else Matrix(matrix, *axes)
    names = None if found.type == "list" else names or axes[0]  # a POSIXlt's are of its fields
    if names is not None:
        return pd.Series(values, pd.Index(names, dtype=object))
    single = len(values) == 1 and not isinstance(values, pd.Categorical) and values[0] is not None
    return values[0] if single else values


def _frame(saved: RFile, found: RObject) -> pd.DataFrame:
    columns, length = saved.columns(found)
    frame = side_by_side([replace(c, values=_plain(c)) for c in columns], length)
    notes = {
        "doubts": {column.name: _IN_DAYS for column in columns if column.is_date_time},
        "contrasts": with_contrasts(columns),
        "reversed": reversed_statuses(columns),
    }
    if any(notes.values()):
        frame.attrs[FROM_FILE] = notes
    _, labels = saved.row_names(found)
    if not labels:
        return frame
    counted = all(label.isdecimal() for label in labels)
    return frame.set_axis([int(label) - 1 for label in labels] if counted else labels)


def _plain(stored: Column) -> Any:
    """Scripts hold every number as a float, unless that would change a long ID.

    A date-time always has a zone, by which it is told from a date.
    """
    values = stored.values
    if stored.is_date_time:
        return values if values.tz else values.tz_localize("UTC")
    if isinstance(values, pd.arrays.IntegerArray):
        floats = values.to_numpy(float, na_value=np.nan)
        return values if (np.abs(floats) >= 2**53).any() else floats
    if isinstance(values, pd.arrays.BooleanArray) and not values.isna().any():
        return values.to_numpy(bool)
    naive = isinstance(values, pd.arrays.DatetimeArray) and values.tz is None
    return values.to_numpy() if naive else values
