"""``read_table``: a user's file, in any common format, as a data frame."""

from __future__ import annotations

import gzip
import io
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict, whole
from survbridge.errors import InputError, SurvbridgeError, listing, suggest
from survbridge.frame.names import FROM_FILE, loose
from survbridge.io import dates, delimited, spreadsheet, typed
from survbridge.io.columns import clean_text, convert
from survbridge.io.decoding import decode
from survbridge.io.layout import Cells, find_columns
from survbridge.io.options import MAX_FILE_BYTES, Options, check_size

_SIGNATURES = {
    b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "workbook", b"PAR1": "parquet",
    b"$FL2": "sav", b"$FL3": "sav", b"<stata_dta>": "dta", b"HEADER RECORD*******LIB": "xport",
    b"\0" * 12 + b"\xc2\xea\x81\x60": "sas7bdat",
    b"RDX2\n": "R", b"RDX3\n": "R", b"X\n\0\0": "R", b"BZh9": "R", b"\xfd7zXZ\0": "R",
}  # fmt: skip
_ENDINGS = {".dta": "dta", ".por": "por", ".rds": "R", ".rda": "R", ".rdata": "R"}
_ONLY_FOR = {
    "sep": ("text",),
    "sheet": ("workbook", "R"),
    **dict.fromkeys(["skip", "decimal", "date_order"], ("text", "workbook")),
}
_TITLES = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "xport": "SAS", "sas7bdat": "SAS"}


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
) -> pd.DataFrame:
    """Read CSV, TSV, Excel, Parquet, ``.rds``, ``.RData``, SAS, SPSS or Stata into a data frame.

    What the file shows is detected. What could be read in two ways is an ``InputError`` that names
    the row, the value and the argument that settles it.

    Parameters
    ----------
    path : a file's name, or a binary file object
    encoding : the text encoding, such as "cp1256"
    sep : the character between cells; "tab" and "space" name those two
    decimal : "." or ","; the other one then groups thousands
    sheet : the sheet of a workbook or the data frame of an ``.RData`` file, by name or from 1
    skip : the number of lines above the header
    date_order : "dmy", "mdy" or "ymd", for dates such as 01/02/2024
    na : further words or codes that mean missing
    text : columns that hold categories, whatever their values look like
    case : "merge" or "keep" levels that differ only by case
    labels : use the value labels of SPSS and Stata files, and not their codes
    columns : read and check only those of these columns that the file has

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
    )
    content, ending = _content(path)
    signed = (kind for start, kind in _SIGNATURES.items() if content.startswith(start))
    kind = next(signed, _ENDINGS.get(ending, "text"))
    for name, kinds in _ONLY_FOR.items():
        if getattr(options, name) is not None and kind not in kinds:
            raise InputError(f"{name} does not apply to a {_TITLES.get(kind, kind)} file.")
    if kind == "text":
        grid, sep = delimited.split(decode(content, encoding), sep, options.skip or 0)
        return _from_grid(grid, options, sep)
    stored = _read_binary(content, kind, options)
    return _from_grid(stored, options, None) if kind == "workbook" else _from_frame(stored, options)


def _words(given: Any) -> tuple[str, ...]:
    return tuple(map(str, [given] if np.isscalar(given) else given))


def _content(path: Any) -> tuple[bytes, str]:
    if not isinstance(path, str | os.PathLike) and not hasattr(path, "read"):
        raise InputError(f"path must be a file's name or a file, not {type(path).__name__}.")
    ending = ""
    try:
        if hasattr(path, "read"):
            content = _read_limited(path)
        else:
            check_size(os.stat(path).st_size)
            with open(path, "rb") as file:
                content, ending = _read_limited(file), Path(path).suffix.lower()
        if content.startswith(b"\x1f\x8b"):
            content = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except SurvbridgeError:
        raise
    except Exception as error:  # the system's errors, and those of a damaged gzip stream
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {str(path)!r}: {cause}.") from None
    return content, ending


def _read_limited(file: Any) -> bytes:
    parts, size = [], 0
    while size <= MAX_FILE_BYTES and (part := file.read(2**24)):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(part)
    check_size(size)
    return b"".join(parts)


def _read_binary(content: bytes, kind: str, options: Options) -> Any:
    readers = {"workbook": spreadsheet.read_grid, "parquet": typed.read_parquet, "R": typed.read_r}
    try:
        if kind in readers:
            return readers[kind](content, options)
        return typed.read_statistical(content, kind, options)
    except (SurvbridgeError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # each library has its own errors, and Rust's panic is no Exception
        raise InputError(
            f"The {_TITLES.get(kind, kind)} file is damaged, or of a kind that cannot be read "
            f"({type(error).__name__}: {str(error)[:200]})."
        ) from None


def _check_names(names: Sequence[str], options: Options) -> None:
    if twice := [n for n, count in Counter(names).items() if count > 1 and options.wants(n)]:
        raise InputError(f"The file has more than one column called {listing(twice)}.")
    known = set(map(loose, names))
    for name in options.text:
        if loose(name) not in known:
            raise InputError(f"text names {name!r}, which is no column.{suggest(name, names)}")


def _from_grid(grid: list[list[Any]], options: Options, sep: str | None) -> pd.DataFrame:
    found = find_columns(grid, sep, header_is_first=options.skip is not None)
    _check_names([cells.name for cells in found], options)
    frame = pd.DataFrame(convert(found, options, sep), index=range(len(found[0].rows)))
    return _marked(frame, [cells.name for cells in found], {})


def _from_frame(stored: pd.DataFrame, options: Options) -> pd.DataFrame:
    names = list(stored.columns)
    _check_names(names, options)
    frame = stored[[name for name in names if options.wants(name)]].copy()
    for name, column in list(frame.items()):
        is_text = pd.api.types.infer_dtype(column, skipna=True) == "string"
        if is_text or options.is_text(name):
            cells = column.astype(object).where(column.notna(), "")
            if not is_text and column.dtype.kind not in "fiu":
                continue
            frame[name] = clean_text(Cells.of(name, cells, np.arange(len(frame)) + 1), options)
        elif isinstance(column.dtype, pd.CategoricalDtype):
            gaps = [level for level in column.cat.categories if str(level) in options.na]
            frame[name] = column.cat.remove_categories(gaps)
        elif options.na:
            codes = pd.to_numeric(pd.Series(options.na), errors="coerce").dropna()
            frame[name] = column.mask(column.isin([*options.na, *codes]))
    return _marked(frame, names, stored.attrs.get(FROM_FILE, {}))


def _marked(frame: pd.DataFrame, names: Sequence[str], codes: dict[str, Any]) -> pd.DataFrame:
    frame.attrs = {FROM_FILE: {"headers": list(names), "codes": codes}}
    return frame
