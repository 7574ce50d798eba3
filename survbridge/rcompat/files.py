"""Reads and writes data by R's rules, which are not pandas' and not ``survbridge.read_table``'s."""

from __future__ import annotations

import csv
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Dates, Factor, Logical, Vector, as_factor, as_labels
from survbridge.frame.values import text as words
from survbridge.rcompat.tables import data_frame, distinct, syntactic
from survbridge.rcompat.values import Value, axis_names, column, read, strings, write

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf|infinity|nan))", re.ASCII)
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
        labels = axis_names(table.index) or [str(place + 1) for place in table.index]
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
    """R's ``readRDS``, for data frames, vectors, matrices and lists of them."""
    import rdata

    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = rdata.parser.parse_data(Path(file).expanduser().read_bytes(), extension=".rds")
    except Exception as error:  # a damaged file fails in many ways inside the parser
        raise InputError(f"Cannot read {os.fspath(file)!r}: {error}.") from None
    return _converted(parsed.object)


def _attributes(stored: Any) -> dict[str, Any]:
    found, cell = {}, stored.attributes
    while cell is not None and cell.info.type.name == "LIST":
        tag = cell.tag.referenced_object or cell.tag
        found[tag.value.value.decode()], cell = cell.value
    return found


def _vector(stored: Any) -> Vector:
    kind, attributes = stored.info.type.name, _attributes(stored)
    if kind == "STR":
        encodings = ["latin-1" if item.info.gp & 4 else "utf-8" for item in stored.value]
        pairs = zip(stored.value, encodings, strict=True)
        return words([None if item.value is None else item.value.decode(e) for item, e in pairs])
    classes = set(_words(attributes.get("class")) or []) - {
        "AsIs",
        "labelled",
        "integer",
        "numeric",
    }
    if kind not in ("LGL", "INT", "REAL") or classes - {"factor", "ordered", "Date", "difftime"}:
        raise UnsupportedError(f"read_rds() cannot read an R object of the kind {classes or kind}.")
    values = np.ma.filled(np.ma.asarray(stored.value).astype(float), np.nan) + 0.0
    if "factor" in classes:
        levels = tuple(_words(attributes["levels"]) or [])
        return Factor(np.nan_to_num(values).astype(int) - 1, levels, "ordered" in classes)
    return Logical(values) if kind == "LGL" else Dates(values) if "Date" in classes else values


def _words(stored: Any) -> list[str] | None:
    absent = stored is None or stored.info.type.name == "NILVALUE"
    return None if absent else strings(column(_vector(stored)))


def _converted(stored: Any) -> Any:
    if stored.info.type.name == "NILVALUE":
        return None
    attributes = _attributes(stored)
    names, classes = _words(attributes.get("names")), _words(attributes.get("class")) or []
    if stored.info.type.name != "VEC":
        with np.errstate(invalid="ignore"):
            data = _vector(stored)
        if "dim" not in attributes:
            return write(Value(data, names))
        height, width = map(int, attributes["dim"].value)
        axes = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
        return write(Value(data, None, (height, width), (_words(axes[0]), _words(axes[1]))))
    if "data.frame" not in classes:
        if classes:
            raise UnsupportedError(f"read_rds() cannot read an R object of class {classes[0]!r}.")
        items = list(map(_converted, stored.value))
        return items if names is None else dict(zip(names, items, strict=True))
    with np.errstate(invalid="ignore"):
        columns = [column(_vector(item)) for item in stored.value]
    frame = pd.DataFrame(dict(zip(names or [], columns, strict=True)))
    labels = _words(attributes["row.names"]) or ["NA"]
    if labels[0] == "NA":  # R's short form of 1, 2, ...
        return frame
    counted = all(label.isdecimal() for label in labels)
    return frame.set_axis([int(label) - 1 for label in labels] if counted else labels)
