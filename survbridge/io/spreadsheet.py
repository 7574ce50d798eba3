"""Reads one sheet of an Excel or OpenDocument workbook into a grid of cells."""

from __future__ import annotations

import functools
import io
import re
import zipfile
from typing import Any

from survbridge.io.options import Options, check_cells, check_size, pick


def read_grid(content: bytes, options: Options) -> list[list[Any]]:
    """Return the cells from A1: numbers as floats, and everything else as text."""
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(io.BytesIO(content)):
        _check_unpacked(zipfile.ZipFile(io.BytesIO(content)))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = workbook.sheet_names
    if options.sheet is None:
        names = [name for name in names if workbook.get_sheet_by_name(name).height]
    sheet = workbook.get_sheet_by_name(pick(names, options.sheet, "sheet"))
    rows = sheet.to_python(skip_empty_area=False)
    return [[] if k < (options.skip or 0) else list(map(_cell, row)) for k, row in enumerate(rows)]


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
