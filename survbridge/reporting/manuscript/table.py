"""What the tables for a manuscript share: their numbers, their printout and their files."""

from __future__ import annotations

import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from survbridge.arguments import strict, whole
from survbridge.errors import InputError
from survbridge.io.output import write_whole
from survbridge.reporting.manuscript.formats import writer_for
from survbridge.reporting.manuscript.sheet import Sheet
from survbridge.results.base import Result
from survbridge.results.printing import format_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ManuscriptTable(Result):
    """A table for a manuscript. ``table_body`` holds its numbers, which are not rounded."""

    table_body: pd.DataFrame
    _sheet: Sheet

    def to_frame(self) -> pd.DataFrame:
        """Return ``table_body``."""
        return self.table_body

    @strict
    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the table in the format that the file's ending names, and return the path.

        ".html" is a page, ".tex" a table to ``\\input`` in LaTeX, and ".docx" a Word document. They
        need the extra ``tables``. If the table cannot be written, an existing file stays as it is.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must be the name of a file, not {type(path).__name__}.")
        target = Path(os.path.expanduser(path))
        write_whole(target, writer_for(target)(self._sheet))
        return target

    def _describe(self) -> str:
        sheet = self._sheet
        names = ["  " * own + row[0] for own, row in zip(sheet.indented, sheet.rows, strict=True)]
        header, *cells = ([f" {cell}" for cell in row[1:]] for row in (sheet.header, *sheet.rows))
        table = format_table(pd.DataFrame(cells, names, header), corner=sheet.header[0])
        notes = [
            textwrap.fill(note, 80, break_long_words=False, break_on_hyphens=False)
            for note in sheet.notes
        ]
        return "\n\n".join(filter(None, [sheet.title, table, "\n".join(notes)]))


def checked_text(name: str, value: Any) -> str | None:
    """Return an argument that must be text, if it is given."""
    if not isinstance(value, str | None):
        raise InputError(f"{name} must be text, not {value!r}.")
    return value


def checked_digits(digits: Any) -> int | None:
    """Return the number of decimals, if it is given."""
    return None if digits is None else whole("digits", digits, 0, 10)
