"""``read_table``: a user's file, in any common format, as a data frame."""

from __future__ import annotations

import hashlib
import io
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict, whole
from survbridge.errors import InputError, listing, suggest
from survbridge.frame.names import FROM_FILE, FileNotes, loose
from survbridge.frame.provenance import Reading, checksums, remember
from survbridge.io import dates, delimited, formats, spreadsheet, typed
from survbridge.io.columns import convert
from survbridge.io.decoding import decode, in_utf8
from survbridge.io.layout import Found, find_columns
from survbridge.io.options import Form, Options
from survbridge.io.parquet import read_parquet
from survbridge.io.r_classes import read_r
from survbridge.io.statistical import read_statistical

LARGE_BYTES = 2**20  # from which a text file is read in blocks
_MOST_APART = 50  # columns; pandas warns of a table that grows to 100 separate arrays
_ONLY_FOR = {
    "sep": ("text",),
    "sheet": ("workbook", "R", "xport"),
    **dict.fromkeys(["skip", "decimal", "date_order"], ("text", "workbook")),
}


@strict
def read_table(
    path: str | os.PathLike[str] | IO[bytes],
    *,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    date_order: str | None = None,
    na: str | Sequence[str] = (),
    text: str | Sequence[str] = (),
    case: str | None = None,
    labels: bool = True,
    columns: str | Sequence[str] | None = None,
    na_strings: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV, Excel, Parquet, ``.rds``, ``.RData``, SAS, SPSS or Stata into a data frame.

    What the file shows is detected. What could be read in two ways is an ``InputError`` that names
    the row, the value and the argument that settles it. In a format that stores types, only its own
    missing values are missing, and a column that cannot be read is an error only where it is used.
    The table remembers its file, which ``validate`` has R read too.

    Parameters
    ----------
    path : str, path or file
        A file's name, or a binary file object.
    encoding : str
        The text encoding, such as "cp1256".
    sep : str
        The character between cells; "tab" and "space" name those two.
    decimal : str
        "." or ","; the other one then groups thousands.
    sheet : str or int
        A sheet of a workbook, or a table of an ``.RData`` or ``.xpt`` file, by name or from 1.
    skip : int
        The number of lines above the header.
    date_order : str
        "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
    na : str or list
        Further words or codes that mean missing.
    text : str or list
        Columns that hold categories, whatever their values look like.
    case : str
        "merge" or "keep" levels that differ only by case.
    labels : bool
        Use the value labels of SPSS and Stata files, and not their codes.
    columns : str or list
        Read and check only those of these columns that the file has.
    na_strings : str or list
        The words that mean missing, in place of the usual ones.

    Returns
    -------
    pandas.DataFrame
        The table, which any fit takes as its ``data``.

    References
    ----------
    docs/files.md

    Examples
    --------
    >>> import io
    >>> read_table(io.BytesIO(b"time;status\\n1,5;1\\n12;0\\n"))
       time  status
    0   1.5       1
    1  12.0       0
    """
    sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(sep or "", sep)
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        raise InputError(f"sep must be one character, 'tab' or 'space', not {sep!r}.")
    try:
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not the name of a text encoding.") from None
    options = Options(
        encoding=encoding,
        sep=sep,
        decimal=None if decimal is None else choice("decimal", decimal, (".", ",")),
        sheet=sheet,
        skip=None if skip is None else whole("skip", skip),
        date_order=None if date_order is None else choice("date_order", date_order, dates.ORDERS),
        na=_words(na),
        text=_words(text),
        case=None if case is None else choice("case", case, ("merge", "keep")),
        labels=flag("labels", labels),
        columns=None if columns is None else _words(columns),
        na_strings=None if na_strings is None else _words(na_strings),
    )
    stored = formats.stored_bytes(path)
    name, place = _whereabouts(path, len(stored))
    frame, _ = parsed(*formats.unpacked(stored, name), options)
    digest = hashlib.sha256(stored).hexdigest()
    remember(frame, Reading(name, digest, len(stored), place, options, checksums(frame)))
    return frame


def _whereabouts(path: Any, size: int) -> tuple[str, Path | None]:
    """Return a file's name, and its path unless it can be read only once."""
    if hasattr(path, "read"):
        is_plain = isinstance(path, io.BufferedReader | io.FileIO | io.TextIOWrapper)
        path = getattr(path, "name", None) if is_plain else None
    if not isinstance(path, str | os.PathLike) or path == "<stdin>":
        return "(stream)", None
    place = Path(path).expanduser()
    is_whole = place.is_file() and place.stat().st_size == size
    return place.name, place.resolve() if is_whole else None


def parsed(content: bytes, kind: str, options: Options) -> tuple[pd.DataFrame, Form]:
    """Read the unpacked bytes of a file."""
    for name, kinds in _ONLY_FOR.items():
        if getattr(options, name) is not None and kind not in kinds:
            raise InputError(f"{name} does not apply to a {formats.TITLES.get(kind, kind)} file.")
    notes = FileNotes(headers=[], codes={}, gaps={}, doubts={}, units={}, contrasts=[], reversed={})
    read = _from_cells if kind in ("text", "workbook") else _from_types
    form = Form(kind, options.encoding)
    frame = read(content, form, options, notes)
    if unread := [name for name in notes["headers"] if not options.wants(name)]:
        notes["unread"] = unread
    frame.attrs = {FROM_FILE: notes}
    return frame, form


def _words(given: Any) -> tuple[str, ...]:
    return tuple(map(str, [given] if np.isscalar(given) else given))


def _from_cells(content: bytes, form: Form, options: Options, notes: FileNotes) -> pd.DataFrame:
    found, length = _found_columns(content, form, options)
    names = notes["headers"] = [column.name for column in found]
    _check_text(names, options)
    if twice := [n for n, count in Counter(names).items() if count > 1 and options.wants(n)]:
        raise InputError(f"The file has more than one column called {listing(twice)}.")
    values, notes["gaps"] = convert(found, options, form)
    # A copy puts the columns in one array, which doubles their memory but suits a wide table.
    return pd.DataFrame(values, index=range(length), copy=len(values) > _MOST_APART)


def _found_columns(content: bytes, form: Form, options: Options) -> tuple[list[Found], int]:
    grid: list[list[Any]]
    if form.kind != "text":
        with formats.parsing(form.kind):
            grid = spreadsheet.read_grid(content, options, form)
    elif len(content) < LARGE_BYTES:
        text, form.encoding = decode(content, options.encoding)
        grid, form.sep = delimited.split(text, options.sep, options.skip or 0)
    else:
        from survbridge.io import large  # only now is Arrow's reader worth its import

        content, form.encoding = in_utf8(content, options.encoding)
        if found_at_once := large.find_columns(content, options, form):
            return found_at_once
        grid, form.sep = delimited.split(content.decode(), options.sep, options.skip or 0)
    found, length, form.skip = find_columns(grid, form.sep, options.skip is not None)
    return found, length


def _from_types(content: bytes, form: Form, options: Options, notes: FileNotes) -> pd.DataFrame:
    kind = form.kind
    with formats.parsing(kind):
        if kind == "R":
            columns, length = read_r(content, options, form)
        elif kind == "parquet":
            columns, length = read_parquet(content, options)
        else:
            columns, length = read_statistical(content, kind, options)
    notes["headers"] = [column.name for column in columns]
    _check_text(notes["headers"], options)
    # In R's own files a labelled number is a number, as it is in R.
    return typed.make_table(columns, length, options, notes, factors=kind != "R")


def _check_text(names: Sequence[str], options: Options) -> None:
    known = set(map(loose, names))
    for name in options.text:
        if loose(name) not in known:
            raise InputError(f"text names {name!r}, which is no column.{suggest(name, names)}")
