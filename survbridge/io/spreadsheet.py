"""Reads one sheet of an Excel or OpenDocument workbook into a grid of cells."""

from __future__ import annotations

import functools
import io
import re
import zipfile
from typing import Any

from survbridge.errors import UnsupportedError, listing
from survbridge.io.options import Form, Options, check_cells, check_size, check_table, pick

_BYTES_PER_CELL = 80  # as Python's objects
_WORKBOOK_PART = re.compile(r"(.*[/\\])?workbook[^/]*\.(xml|bin)|content\.xml", re.IGNORECASE)


def read_grid(content: bytes, options: Options, form: Form) -> list[list[Any]]:
    """Return the cells from A1: numbers as floats, and everything else as text."""
    workbook = opened(content)
    names = workbook.sheet_names
    if options.sheet is None:
        names = [name for name in names if workbook.get_sheet_by_name(name).height]
    form.table = pick(names, options.sheet, "sheet")
    sheet = workbook.get_sheet_by_name(form.table)
    check_table(sheet.height, sheet.width, _BYTES_PER_CELL)
    rows = sheet.to_python(skip_empty_area=False)
    return [[] if k < (options.skip or 0) else list(map(_cell, row)) for k, row in enumerate(rows)]


def opened(content: bytes) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    if not content.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise UnsupportedError("The workbook has a password. Save it without one.")
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    archive = zipfile.ZipFile(io.BytesIO(content))
    if not any(map(_WORKBOOK_PART.fullmatch, archive.namelist())):
        raise UnsupportedError(
            f"The file is a ZIP archive of {listing(archive.namelist(), 3)}, and not a workbook. "
            "Unpack it, and give the file that holds the data."
        )
    _check_unpacked(archive)
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        # Some exporters write the archive's two lists of its parts unequally, which Excel accepts.
        repacked = io.BytesIO()
        with zipfile.ZipFile(repacked, "w") as copy:
            for name in dict.fromkeys(archive.namelist()):
                copy.writestr(name, archive.read(name))
        return CalamineWorkbook.from_filelike(io.BytesIO(repacked.getvalue()))


def _cell(value: Any) -> float | str:
    if isinstance(value, bool):
        return str(value).upper()
    return float(value) if isinstance(value, int | float) else str(value)


def _check_unpacked(archive: zipfile.ZipFile) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away can exhaust the memory."""
    check_size(sum(entry.file_size for entry in archive.infolist()), "The unpacked workbook")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as sheet:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)([0-9]+)"', sheet.read(4000))
            if corner:
                columns = functools.reduce(
                    lambda total, letter: 26 * total + letter - 64, corner[1], 0
                )
                check_cells(int(corner[2]), columns)
