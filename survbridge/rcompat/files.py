"""Reads and writes text by R's rules, which are not pandas' and not ``survbridge.read_table``'s."""

from __future__ import annotations

import csv
import io
import itertools
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Factor, Logical, Vector, as_factor, as_labels
from survbridge.frame.values import text as words
from survbridge.rcompat.expecting import checked
from survbridge.rcompat.indexing import with_row_names
from survbridge.rcompat.paths import File, text_of
from survbridge.rcompat.tables import data_frame, distinct, syntactic
from survbridge.rcompat.values import axis_names, column, read, strings, write
from survbridge.rcompat.vectors import as_date

_NUMBER = re.compile(
    r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan|0x[\da-f]+)", re.A | re.I
)
_INTEGER = re.compile(r"\s*[-+]?\d*\s*")
_TRUTHS = {"T": 1.0, "TRUE": 1.0, "F": 0.0, "FALSE": 0.0}


def _rows(content: str, sep: str, quote: str, comment: str, strip: bool) -> list[list[str]]:
    """Split text as R's ``scan`` does. With a separator, a quote may open anywhere in a field."""
    marks, stop = re.escape(quote), re.escape(sep + comment)
    if sep:
        inside = "|".join(f"{q}(?:[^{q}]|{q}{q})*{q}" for q in quote) or "(?!)"
        field = rf"((?:[^\n{stop}{marks}]+|{inside})*+)"
    else:
        inside = "|".join(rf"{q}(?:[^{q}\\]|\\.)*{q}" for q in quote) or "(?!)"
        field = rf"[ \t]*({inside}|[^ \t\n{stop}{marks}][^ \t\n{stop}]*|)[ \t]*"
    remark = f"(?:{re.escape(comment)}.*)?" if comment else ""
    pattern, quoted = re.compile(rf"{field}({remark}\n|{re.escape(sep)})"), re.compile(inside)

    def unquoted(found: re.Match[str]) -> str:
        mark = found[0][0]
        return found[0][1:-1].replace((mark if sep else "\\") + mark, mark)

    rows: list[list[str]] = []
    row: list[str] = []
    position, content = 0, content + "\n"
    while position < len(content):
        found = pattern.match(content, position)
        if found is None or found.end() == position:
            line = content.count("\n", 0, position) + 1
            raise InputError(f'A quote on line {line} is never closed. Try quote="".')
        cell, ends, position = found[1], found[2].endswith("\n"), found.end()
        cell = cell.strip(" \t") if strip else cell
        if cell or row or not ends:
            opens = sep or cell[:1] in quote
            row += [quoted.sub(unquoted, cell) if opens else cell] * bool(sep or cell)
        if ends and row:
            rows.append(row)
            row = []
    return rows


def _number(cell: str) -> float:
    return float.fromhex(cell) if "x" in cell.lower() else float(cell)


def _typed(cells: Sequence[str], missing: Sequence[str], dec: str, kind: str = "NA") -> Vector:
    """R's ``type.convert``. A blank is missing among numbers, but is text among text."""
    if kind not in ("NA", "character", "factor"):  # otherwise " NA" and " T" are text
        cells = [cell.strip() for cell in cells]
    bare = ["" if cell in missing else cell.strip() for cell in cells]
    present = set(bare) - {""}
    padded = {cell.strip() for cell in cells if cell != cell.strip()}
    if kind in ("NA", "logical") and present <= _TRUTHS.keys() - padded:
        return Logical(np.array([_TRUTHS.get(cell, np.nan) for cell in bare]))
    if kind in ("NA", "numeric", "double", "integer") and all(
        _NUMBER.fullmatch(c.replace(dec, ".")) and (dec == "." or "." not in c) for c in present
    ):
        return np.array([_number(cell.replace(dec, ".") or "nan") for cell in bare])
    if kind == "Date":
        return read(as_date([cell.replace("/", "-") for cell in bare])).data
    if kind not in ("NA", "character", "factor"):
        raise InputError(f"A column that holds {min(present, default='')!r} cannot be {kind}.")
    found = words([None if cell in missing else cell for cell in cells])
    return as_factor(found) if kind == "factor" else found


def _labels(values: Sequence[str]) -> list[Any]:
    """Row names that are whole numbers count from 0, as a table's index does."""
    if len(set(values)) < len(values):
        raise InputError("The rows of a data frame need different names.")
    counted = all(re.fullmatch("[1-9][0-9]*", value) for value in values)
    return [int(value) - 1 for value in values] if counted else list(values)


@checked
def read_table(
    file: File | None = None,
    header: bool | None = None,
    sep: str = "",
    dec: str = ".",
    na_strings: Any = "NA",
    skip: int = 0,
    check_names: bool = True,
    strings_as_factors: bool = False,
    text: str | None = None,
    comments: bool | str = True,
    quote: str = "\"'",
    row_names: Any = None,
    col_names: Any = None,
    col_classes: Any = None,
    nrows: int = -1,
    fill: bool = False,
    strip_white: bool = False,
    encoding: str | None = None,
) -> pd.DataFrame:
    """R's ``read.table``: its column names, types and missing values. ``sep=""`` is white space.

    ``comments`` is R's ``comment.char``, and ``row_names`` the name or number of a column.
    """
    content = "\n".join(text_of(file, text, encoding).split("\n")[int(skip) :])
    comment = comments if isinstance(comments, str) else "#" * comments
    if not (rows := _rows(content, sep, quote, comment, strip_white)):
        raise InputError("The table has no lines.")
    width = max(map(len, rows[:5]))
    labelled = width == len(rows[0]) + 1 and header is not False and col_names is None
    titles = [f"V{k + 1}" for k in range(width)]
    if header or labelled:
        titles = [title.strip() for title in rows.pop(0)]
    titles = titles if col_names is None else strings(col_names)
    titles = distinct(list(map(syntactic, titles))) if check_names else titles
    titles = ["row.names"] * labelled + titles
    rows = rows[: int(nrows)] if nrows > 0 else rows
    for number, row in enumerate(rows, 1):
        if len(row) > len(titles) or (len(row) < len(titles) and not fill):
            raise InputError(
                f"Row {number} has {len(row)} fields, but there are {len(titles)} columns."
            )
        row += [""] * (len(titles) - len(row))
    if len(set(titles)) < len(titles):
        raise UnsupportedError("The columns of a data frame need different names.")
    classes = strings("NA" if col_classes is None else col_classes)
    named = None if col_classes is None else read(col_classes).names
    kinds = dict(zip(named or titles, itertools.cycle(classes), strict=False))
    missing, typed = strings(na_strings), {}
    for k, title in enumerate(titles):
        if (kind := kinds.get(title, "NA")) != "NULL":
            kind = "character" if labelled and not k else kind
            values = _typed([row[k] for row in rows], missing, dec, kind)
            as_levels = strings_as_factors and kind == "NA" and isinstance(values, Factor)
            typed[title] = as_factor(values) if as_levels else values
    key = 1 if labelled and row_names is None else row_names
    key = key if key is None or isinstance(key, str) else list(typed)[int(key) - 1]
    index = None if key is None else _labels(strings(column(typed.pop(key))))
    if row_names is None and index and isinstance(index[0], str):
        raise UnsupportedError(
            "The header is one field short, so R reads row names. Give row_names=1."
        )
    frame = pd.DataFrame({title: column(values) for title, values in typed.items()}, index or None)
    # R reads 2.0 and 1e+05 as doubles, which RSession must not take for its integers.
    if doubles := [
        title
        for k, title in enumerate(titles)
        if isinstance(held := typed.get(title), np.ndarray)
        and not (held != np.round(held))[np.isfinite(held)].any()
        and not all(row[k] in missing or _INTEGER.fullmatch(row[k]) for row in rows)
    ]:
        frame.attrs["doubles"] = doubles
    return frame


def read_csv(file: File | None = None, **options: Any) -> pd.DataFrame:
    """R's ``read.csv``: ``read_table`` with a header and commas."""
    usual = {"header": True, "sep": ",", "comments": False, "quote": '"', "fill": True}
    return read_table(file, **{**usual, **options})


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


def write_csv(
    x: Any,
    file: File,
    row_names: bool = True,
    sep: str = ",",
    dec: str = ".",
    na: str = "NA",
    quote: bool = True,
    col_names: bool | None = None,
) -> None:
    """R's ``write.csv``: quoted text, ``TRUE`` and ``FALSE``, 15 digits, rows counted from 1.

    With ``col_names`` it is ``write.table``, which has no title above the names of the rows.
    """
    table = _as_table(x)

    def quoted(label: str) -> str:
        inner = label.replace('"', '""' if col_names is None else '\\"')
        return f'"{inner}"' if quote else label

    def cells(values: Any) -> list[str]:
        data = read(values).data
        spelled = quoted if isinstance(data, Factor) else lambda label: label.replace(".", dec)
        return [na if label is None else spelled(label) for label in as_labels(data)]

    titles = axis_names(table.columns) or [f"V{k + 1}" for k in range(table.shape[1])]
    columns = [cells(values) for _, values in table.items()]
    if row_names:
        columns.insert(0, list(map(quoted, with_row_names(table).index)))
    head = list(map(quoted, [""] * (row_names and col_names is None) + titles))
    rows = [*[head] * (col_names is not False), *zip(*columns, strict=True)]
    _write_text("".join(sep.join(row) + "\n" for row in rows), file)


def write_delim(x: pd.DataFrame, file: File, delim: str = ",", na: str = "NA") -> None:
    """readr's ``write_csv``: every digit of a number, and quotes only where they are needed."""

    def cells(values: Any) -> Any:
        data = read(values).data
        if not isinstance(data, np.ndarray):
            return as_labels(data)
        spelled = (repr(v).removesuffix(".0").replace("inf", "Inf") for v in data.tolist())
        return [None if label == "nan" else label for label in spelled]

    written = io.StringIO()
    rows = zip(*([name, *cells(values)] for name, values in x.items()), strict=True)
    writer = csv.writer(written, delimiter=delim, lineterminator="\n")
    writer.writerows([na if cell is None else cell for cell in row] for row in rows)
    _write_text(written.getvalue(), file)


def _write_text(content: str, file: File) -> None:
    if file == "":
        sys.stdout.write(content)
        return
    try:
        Path(file).expanduser().write_text(content, "utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(file)!r}: {error}.") from None


def scan(file: File | None = None, sep: str = "", text: str | None = None) -> Any:
    """R's ``scan`` of numbers."""
    lines = [line for line in text_of(file, text).splitlines() if line.strip()]
    cells = [cell.strip() for line in lines for cell in line.removesuffix(sep).split(sep or None)]
    for cell in cells:
        if cell not in ("", "NA") and not _NUMBER.fullmatch(cell):
            raise InputError(f"scan() expected a number, but found {cell!r}.")
    return write(np.array([np.nan if cell in ("", "NA") else _number(cell) for cell in cells]))
