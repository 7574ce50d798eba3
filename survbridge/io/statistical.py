"""Reads SAS, SPSS and Stata files as R's haven does."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, warn
from survbridge.io.options import Options, check_cells, check_table, pick
from survbridge.io.stored import DAY, Column, decoded, moments

_FROM_1960, _FROM_1582 = 3653 * DAY, 141_428 * DAY  # seconds before 1970
# Formats without their widths, each with the seconds in its unit and its origin. A time has none.
_SAS = {
    r"DATETIME|DATEAMPM|MDYAMPM|DTDATE|(IS|E|B)8601D[TNZX]|NLDATM": (1, _FROM_1960),
    r"DATE|WEEKDAT[EX]|WORDDAT[EX]|(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?|(IS|E|B)8601DA|NLDATE": (
        DAY, _FROM_1960,
    ),
    r"TIME|TIMEAMPM|HHMM|(IS|E|B)8601TM": (1, None),
}  # fmt: skip
_SPSS = {r"DATETIME|YMDHMS|[AEJS]?DATE": (1, _FROM_1582), r"[DM]?TIME": (1, None)}
_STATA = {r"%-?t[cC].*": (0.001, _FROM_1960), r"%-?t?d.*": (DAY, _FROM_1960)}
_FORMATS: dict[str, dict[str, Any]] = {
    "xport": _SAS, "sas7bdat": _SAS, "sav": _SPSS, "por": _SPSS, "dta": _STATA
}  # fmt: skip
_RECORD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(  |V8)   HEADER RECORD!{7}")


def read_statistical(content: bytes, kind: str, options: Options) -> tuple[list[Column], int]:
    """Return the columns and the number of rows."""
    content = member(content, options) if kind == "xport" else content
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"data.{kind}"
        path.write_bytes(content)
        frame, outline, encoding = _read(str(path), kind, options)
    if kind == "xport":
        _check_last_row(content, sum(outline.variable_storage_width.values()))

    def words(cells: Any) -> np.ndarray:
        if encoding is None:
            return np.array(cells, dtype=object)
        return decoded([c.encode("latin-1") if isinstance(c, str) else c for c in cells], encoding)

    columns = []
    for stored in outline.column_names:
        name = stored.encode("latin-1").decode(encoding, "replace") if encoding else stored
        if not options.wants(name):
            columns.append(Column(name, None))
            continue
        cells = frame[stored]
        try:
            labels = outline.variable_value_labels.get(stored, {}) if options.labels else {}
            labels = dict(zip(words(list(labels)), words(list(labels.values())), strict=True))
            if outline.readstat_variable_types[stored] == "string":
                column = Column(name, words(cells.to_numpy(object, na_value=None)), labels)
            else:
                form = outline.original_variable_types.get(stored) or ""
                column = _numbers(Column(name, pd.to_numeric(cells).to_numpy(), labels), form, kind)
        except InputError as error:
            column = Column.unread(name, len(frame), error)
        columns.append(column)
    return columns, len(frame)


def _read(path: str, kind: str, options: Options) -> tuple[pd.DataFrame, Any, str | None]:
    """Return the data and its outline, with the encoding of its text if that is still undecoded."""
    import pyreadstat

    def read(**settings: Any) -> Any:
        reader = getattr(pyreadstat, f"read_{kind}")
        _, outline = reader(path, metadataonly=True, **settings)
        check_cells(outline.number_rows or 0, outline.number_columns)
        names = outline.column_names
        # A name beyond ASCII may not be decoded yet, and a repeated one has been changed.
        wanted = [name for name in names if options.wants(name) or not name.isascii()]
        wanted = names if any("_duplicated" in name for name in names) else wanted or names[:1]
        check_table(outline.number_rows or 0, len(wanted))
        chosen = {"usecols": wanted} if wanted != names else {}
        frame, read_outline = reader(path, disable_datetime_conversion=True, **chosen, **settings)
        read_outline.column_names = names
        read_outline.variable_storage_width = outline.variable_storage_width
        return frame, read_outline

    encoding = options.encoding
    if encoding is None or kind == "por":  # a portable file carries its own table of characters
        try:
            frame, outline = read()
            return frame, outline, None
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if kind == "por" or not re.search("codec|encoding|character set", str(error)):
                raise
    # Latin-1 passes every byte through, so that one odd byte spoils only its own column.
    frame, outline = read(encoding="ISO-8859-1")
    return frame, outline, encoding or _declared(path, kind)


def _declared(path: str, kind: str) -> str:
    import pyreadstat

    try:
        _, outline = getattr(pyreadstat, f"read_{kind}")(path, metadataonly=True)
        "".encode(outline.file_encoding)
    except (UnicodeError, LookupError, TypeError, pyreadstat.ReadstatError):
        return "utf-8"
    return str(outline.file_encoding)


def _numbers(column: Column, form: str, kind: str) -> Column:
    for pattern, (seconds, origin) in _FORMATS[kind].items():
        if re.fullmatch(rf"({pattern})[0-9.]*", form if kind == "dta" else form.upper()):
            values = column.values.astype(float) * seconds
            if origin is None:
                return Column(column.name, values, unit="secs")
            return Column(column.name, moments(values - origin))
    return column


def member(content: bytes, options: Options) -> bytes:
    """Cut one data set out of a transport file, whose next header would be read as more rows."""
    starts = [found.start() for found in _MEMBER.finditer(content) if found.start() % _RECORD == 0]
    if not starts:
        raise ValueError("it ends before its first data set")
    members = {}
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        width = 32 if content.startswith(b"V8", start + 24) else 8
        name = content[start + 2 * _RECORD + 8 :][:width].decode("latin-1").strip()
        members[name] = slice(start, end)
    return content[: starts[0]] + content[members[pick(list(members), options.sheet, "data set")]]


def _check_last_row(content: bytes, width: int) -> None:
    """A transport file does not count its rows, so only its end shows that it was cut off."""
    header = _ROWS.search(content)
    rest = (len(content) - header.start() - _RECORD) % width if header and width else 0
    if content[len(content) - rest :].strip(b" \0\r\n\x1a"):
        raise ValueError("it is cut off in the middle of a row")
    if len(content) % _RECORD:
        warn("The file does not end with a whole record of 80 bytes, so rows may be cut off.")
