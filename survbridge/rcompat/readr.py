"""Reads text files as readr and data.table do, whose names and types are not ``read.csv``'s."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.frame.names import Unread
from survbridge.frame.values import Factor, Logical, text
from survbridge.rcompat.expecting import checked
from survbridge.rcompat.paths import File, text_of
from survbridge.rcompat.saved import with_doubts
from survbridge.rcompat.values import column, strings

_TRUTHS = dict.fromkeys(["T", "t", "TRUE", "True", "true"], 1.0)
_TRUTHS |= dict.fromkeys(["F", "f", "FALSE", "False", "false"], 0.0)
_DOUBLE = r"[-+]?((\d+\.?\d*|\.\d+)([eEdDfFlLsS][-+]?\d*)?|(?i:inf)|NaN)"
_GROUPED = r"-?(\d[\d,]*\.?[\d,]*|\.\d[\d,]*)([eE][-+]?\d+)?"
_DATE = r"\d{4}[-/]\d\d[-/]\d\d"
_NO_ZERO = r"(?!0[^.])"  # a code such as 007 is text
# In the order in which they are tried. The letters are those of col_types.
_GUESSES = {
    "l": "|".join(_TRUTHS),
    "d": _NO_ZERO + _DOUBLE,
    "n": _NO_ZERO + _GROUPED,
    "t": r"\d\d?:\d\d(:\d\d(\.\d*)?)? ?(?i:[ap]m)?",
    "D": _DATE,
    "T": r"\d{4}-?\d\d-?\d\d([T ]\d\d(:?\d\d(:?\d\d(\.\d*)?)?)?(Z|[-+]\d\d(:?\d\d)?)?)?",
}
_FREAD = {
    "l": "TRUE|True|true|FALSE|False|false",
    "d": r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|[Ii]nf|NaN)|#(DIV/0|N/A|VALUE|NUM|REF)!?",
    "D": r"\d{4}-\d\d?-\d\d?",
    "T": r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d*)?(Z|[-+]\d\d(:?\d\d)?)?)?",
}
_SWAPPED = str.maketrans(",.", ".,")


def repaired(names: Sequence[str]) -> list[str]:
    """Give a blank or repeated name its column's number, as a tibble does: ``age...3``."""
    stems = [re.sub(r"(\.\.\.\d+)+$|^\.\.(\.|\d+)$", "", name) for name in names]
    counts = Counter(stems)
    return [s if s and counts[s] == 1 else f"{s}...{k}" for k, s in enumerate(stems, 1)]


def _guess(cells: list[str | None], most: float) -> str:
    if len(cells) > most:  # readr looks at evenly spaced rows, and the last
        cells = [*cells[:: len(cells) // int(most)][: int(most) - 1], cells[-1]]
    seen = set(filter(None, cells))
    fitting = (k for k, form in _GUESSES.items() if all(re.fullmatch(form, c) for c in seen))
    return next(fitting, "c") if cells else "c"


def _number(cell: str, kind: str) -> float:
    if kind == "l":
        return (_TRUTHS | {"1": 1.0, "0": 0.0}).get(cell, np.nan)
    if kind == "n":
        found = re.search(_GROUPED, cell)
        return float(found[0].replace(",", "")) if found else np.nan
    if not re.fullmatch(r"[-+]?\d+" if kind == "i" else _DOUBLE, cell):
        return np.nan
    value = float(re.sub(r"(?<=[\d.])[a-zA-Z]([-+]?)(\d*)", r"e\g<1>0\2", cell))
    return np.nan if kind == "i" and abs(value) >= 2**31 else value


def _parsed(name: str, cells: list[str | None], kind: str, comma: bool, most: float) -> Any:
    plain = [cell.translate(_SWAPPED) if cell and comma else cell for cell in cells]
    kind = _guess(plain, most) if kind == "?" else kind
    if kind == "c":
        return column(text(cells))
    if kind == "f":
        codes, levels = pd.factorize(np.array(cells, dtype=object))
        return column(Factor(codes, tuple(levels)))
    if kind == "t":
        cause = f"Column {name!r} holds times of day, which cannot be read. Read it as text."
        return np.full(len(cells), Unread(cause))
    values: Any
    if kind == "T":
        values = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce").as_unit("us")
    elif kind[0] == "D":
        days = [c and c.replace("/", "-") for c in cells] if kind == "D" else cells
        values = pd.to_datetime(days, format=kind[1:] or "%Y-%m-%d", errors="coerce")
        values = values.as_unit("us").to_numpy()
    else:
        known = {cell: _number(cell or "", kind) for cell in set(plain)}
        values = np.array([known[cell] for cell in plain], dtype=float)
    if lost := [c for c, gap in zip(cells, pd.isna(values), strict=True) if gap and c]:
        warn(f"{len(lost)} values of {name!r}, such as {lost[0]!r}, are read as NA, as in R.")
    return column(Logical(values)) if kind == "l" else values


@checked
def read_delim(
    file: File,
    delim: str = ",",
    col_names: Any = True,
    col_types: str | Mapping[str, str] | None = None,
    na: Any = ("", "NA"),
    trim_ws: bool = True,
    skip: int = 0,
    n_max: float = np.inf,
    comment: str = "",
    guess_max: float = 1000,
    decimal_mark: str = ".",
    encoding: str | None = None,
) -> pd.DataFrame:
    """readr's ``read_csv`` and its kin.

    ``col_types`` has one of readr's letters for each column, or a dict of them by name, in which
    ``".default"`` stands for the others. A format may follow the ``D`` of a date.
    """
    lines = text_of(file, encoding=encoding).split("\n")[int(skip) :]
    if comment:
        before = re.compile(rf'(?:"[^"]*"|(?!{re.escape(comment)}).)*')
        lines = [found[0] for line in lines if (found := before.match(line))]
    try:
        ended = (f"{line}\n" for line in lines)
        reader = csv.reader(ended, delimiter=delim, skipinitialspace=trim_ws, strict=not trim_ws)
        rows = [row for row in reader if delim.join(row).strip(" \t")]
    except csv.Error as error:
        raise InputError(f"Cannot read {str(file)!r}: {error}.") from None
    if not rows:
        raise InputError("The table has no lines.")
    rows = [[cell.strip(" \t") for cell in row] for row in rows] if trim_ws else rows
    names = [f"X{k + 1}" for k in range(len(rows[0]))]
    if col_names is not False:
        names = repaired(rows.pop(0) if col_names is True else strings(col_names))
    rows = rows[: int(min(n_max, len(rows)))]
    if long := [k for k, row in enumerate(rows, 1) if len(row) > len(names)]:
        raise InputError(f"Row {long[0]} has more fields than the {len(names)} columns.")
    if isinstance(col_types, str):
        if len(col_types) != len(names):
            raise UnsupportedError(f"col_types needs a letter for each of {len(names)} columns.")
        col_types = dict(zip(names, col_types, strict=True))
    kinds, missing = col_types or {}, set(strings(list(na) if isinstance(na, tuple) else na))
    columns = {}
    for k, name in enumerate(names):
        if (kind := kinds.get(name, kinds.get(".default", "?"))) not in "_-":
            cells = [row[k] if k < len(row) else "" for row in rows]
            given = [None if cell in missing else cell for cell in cells]
            columns[name] = _parsed(name, given, kind, decimal_mark == ",", guess_max)
    return with_doubts(pd.DataFrame(columns))


@checked
def fread(
    file: File, sep: str = "auto", na_strings: Any = "NA", encoding: str | None = None
) -> pd.DataFrame:
    """data.table's ``fread``, for a table with a header and decimal points."""
    content = text_of(file, encoding=encoding).strip("\n")
    head = re.sub('"[^"]*"', "", content.partition("\n")[0])
    marks = [mark for mark in ",\t|;" if mark in head] if sep == "auto" else [sep]
    if len(marks) != 1 or re.search(r'\n\s*\n|[^,;|\t\n]""|""[^,;|\t\n]|"NA"|" +\w|\w +"', content):
        raise UnsupportedError("fread() guesses at this file's separator, quotes or blank lines.")
    names, *rows = csv.reader(io.StringIO(content), delimiter=marks[0], skipinitialspace=True)
    names = [name.strip(" ") or f"V{k}" for k, name in enumerate(names, 1)]
    ragged = any(len(row) != len(names) for row in rows) or len(set(names)) < len(names)
    if ragged or any(re.fullmatch(_DOUBLE, name) for name in names):
        raise UnsupportedError("fread() guesses at which line of this file is the header.")
    missing, columns = strings(na_strings), {}
    for k, name in enumerate(names):
        cells = [None if (cell := row[k].strip(" ")) in missing else cell for row in rows]
        seen = set(filter(None, cells))
        kinds = (kind for kind, form in _FREAD.items() if all(re.fullmatch(form, c) for c in seen))
        columns[name] = _parsed(name, cells, next(kinds, "c"), False, 0)
    return with_doubts(pd.DataFrame(columns))
