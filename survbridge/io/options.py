"""What the user can say about a file, and the limits on its size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from survbridge.errors import InputError
from survbridge.frame.limits import lacking_memory
from survbridge.frame.names import loose

MAX_FILE_BYTES = 1_000_000_000
MAX_FILE_CELLS = 200_000_000


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_table``, checked."""

    encoding: str | None
    sep: str | None
    decimal: str | None
    sheet: str | int | None
    skip: int | None
    date_order: str | None
    na: Sequence[str]
    text: Sequence[str]
    case: str | None
    labels: bool
    columns: Sequence[str] | None
    na_strings: Sequence[str] | None

    @property
    def stated_gaps(self) -> tuple[str, ...]:
        """The words that the user said mean missing."""
        return (*self.na, *(self.na_strings or ()))

    def wants(self, name: str) -> bool:
        return self.columns is None or loose(name) in map(loose, self.columns)

    def is_text(self, name: str) -> bool:
        return loose(name) in map(loose, self.text)


@dataclass
class Form:
    """What the reader found out about a file's format, which is all that R is told of it.

    ``skip`` counts the rows above the header. ``table`` is a sheet or a saved object, by name or
    from 1. ``decimals`` has the decimal sign of each column of numbers.
    """

    kind: str
    encoding: str | None = None
    sep: str | None = None
    skip: int = 0
    table: str | int | None = None
    decimals: dict[str, str] = field(default_factory=dict)
    is_workspace: bool = False
    only_data: bool = False  # R can load the file without running or loading any code


def setting(name: str, value: str | int) -> str:
    """Show a setting both as the command line's flag and as the library's argument."""
    word = str(value) if str(value).replace("-", "").isalnum() else repr(value)
    return f"--{name.replace('_', '-')} {word} ({name}={value!r} in Python)"


def check_size(size: int, what: str = "The file") -> None:
    """Refuse more bytes than the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{what} is larger than the limit of {MAX_FILE_BYTES:,} bytes. "
            "Read it with pandas or Polars, and pass the data frame."
        )


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table with more cells than the limit, before it is read."""
    if rows * columns > MAX_FILE_CELLS:
        raise InputError(
            f"The table spans {rows:,} rows and {columns:,} columns, over the limit of "
            f"{MAX_FILE_CELLS:,} cells. Is there a stray cell far from the data?"
        )


def check_memory(needed: int, what: str) -> None:
    """Refuse to read what needs more bytes than are free, where the system tells."""
    if free := lacking_memory(needed):
        raise InputError(
            f"Reading {what} needs about {needed / 1e9:,.1f} GB, but only {free / 1e9:.1f} GB of "
            "memory are free. Use fewer rows or columns, or a larger machine."
        )


def check_table(rows: int, columns: int, bytes_per_cell: int = 32) -> None:
    """Refuse a table that the memory could not hold while it is converted."""
    check_memory(rows * columns * bytes_per_cell, f"{rows:,} rows of {columns:,} columns")


def pick(names: Sequence[str], sheet: str | int | None, kind: str) -> str:
    """Choose one of a file's sheets or data frames, by name or by its place counted from 1."""
    if not names:
        raise InputError(f"The file holds no {kind} with data.")
    if sheet is None and len(names) == 1:
        return names[0]
    if sheet in names:
        return str(sheet)
    if str(sheet).isdecimal() and 1 <= int(str(sheet)) <= len(names):
        return names[int(str(sheet)) - 1]
    problem = f"has more than one {kind}" if sheet is None else f"has no {kind} {sheet!r}"
    raise InputError(
        f"The file {problem}: it holds {', '.join(map(repr, names))}. "
        f"Choose one, as in {setting('sheet', names[0])}."
    )
