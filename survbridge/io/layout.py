"""Finds the table in a grid of cells: below any title, and without empty rows and columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, warn
from survbridge.io.numbers import looks_like_number
from survbridge.io.options import check_cells, setting

# Spaces of every kind, and the invisible marks that come along with right-to-left text.
BLANKS = " \t\r\n\xa0\u2007\u202f\u3000\u200b\u200e\u200f\u202a\u202b\u202c\ufeff"
HEAD_ROWS = 100
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average|جمع|مجموع)( کل)?:?", re.I)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column as codes into its different values, each trimmed text or a stored number."""

    name: str
    codes: Integers
    values: list[Any]
    rows: Callable[[], Integers]  # where each cell stands in the file, from 1

    @classmethod
    def of(cls, name: str, cells: Sequence[Any], rows: Integers) -> Cells:
        codes, values = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
        return cls(name, codes, [_trim(value) for value in values], lambda: rows)

    @classmethod
    def exact(cls, name: str, cells: np.ndarray) -> Cells:
        """Take the cells of a typed file, with their spaces, and count its rows from 1."""
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        return cls(name, codes, list(values), lambda: np.arange(len(cells)) + 1)

    def row(self, value: Any) -> int:
        """Return the row of the file in which a value first stands."""
        return int(self.rows()[np.argmax(self.codes == self.values.index(value))])

    def place(self, value: Any) -> str:
        """Say where a value first stands, for a message."""
        return f"column {self.name!r} holds {value!r} in row {self.row(value)}"


class Plain(NamedTuple):
    """A column of nothing but numbers and gaps, with its decimal sign."""

    values: Floats
    decimal: str


@dataclass(frozen=True, eq=False)
class Found:
    """A column, whose cells are gathered only if they are needed."""

    name: str
    gather: Callable[[str], Cells]
    plain: Plain | None = None

    def cells(self) -> Cells:
        return self.gather(self.name)


def _trim(cell: Any) -> Any:
    return cell.strip(BLANKS) if isinstance(cell, str) else cell


def _filled(row: Sequence[Any]) -> list[int]:
    return [place for place, cell in enumerate(row) if _trim(cell) != ""]


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or looks_like_number(cell)


def is_used(row: Sequence[Any]) -> bool:
    """Tell whether a row holds anything."""
    return bool(row and (_trim(row[0]) != "" or _filled(row)))


def find_columns(
    grid: list[list[Any]], sep: str | None, header_is_first: bool
) -> tuple[list[Found], int, int]:
    """Return the columns of the table in ``grid``, its length, and the number of rows above it."""
    used = [k for k, row in enumerate(grid) if is_used(row)]
    if not used:
        raise InputError("The file holds no data.")
    start = 0 if header_is_first else header_place(grid, used)
    header = checked_header(grid, used, start, header_is_first)
    body, rows = [grid[k] for k in used[start + 1 :]], np.array(used[start + 1 :], dtype=int) + 1
    if body and all(len(row) == len(header) + 1 for row in body) and _has_row_names(body, sep):
        header = ["", *header]  # R's write.table gives its row names no cell in the header
    check_widths(header, body, rows)

    def column(place: int) -> list[Any]:
        return [row[place] if place < len(row) else "" for row in body]

    def cells(place: int, name: str) -> Cells:
        return Cells.of(name, column(place), rows)

    if len(body) > 1:
        check_no_total(body[-1], rows[-1], lambda k, word: [*map(_trim, column(k))].count(word))
    check_cells(len(body), len(header))
    names = (f"{name:g}" if isinstance(name, float) else str(name) for name in header)
    found = (Found(name, partial(cells, place)) for place, name in enumerate(names))
    return named_columns(found, len(body)), len(body), used[start]


def named_columns(found: Iterable[Found], length: int) -> list[Found]:
    """Name the columns that lack a name, but leave out the empty ones and R's row names."""
    columns, first = [], True
    for place, column in enumerate(found):
        if column.name:
            columns.append(column)
        elif not (first and column.plain and (np.diff(column.plain.values) > 0).all()):
            values = column.cells().values
            if all(value == "" for value in values):
                continue
            if not (first and len(values) == length):
                columns.append(replace(column, name=f"V{place + 1}"))
        first = False
    return columns


def checked_header(
    grid: list[list[Any]], used: list[int], start: int, header_is_first: bool
) -> list[Any]:
    """Return the cells of the row ``used[start]``, with a warning if it may be the wrong one."""
    first_row, top = used[0], used[start]
    header, used = [_trim(cell) for cell in grid[top]], used[start + 1 : start + 2]
    if not header_is_first and all(_is_number(header[k]) for k in _filled(header)):
        raise InputError(
            "The first row holds numbers, where the columns' names should be. Add a header row, "
            f"or if these are the names, pass {setting('skip', top)}."
        )
    if start and any(_is_number(header[k]) for k in _filled(header)):
        warn(
            f"Row {top + 1} is taken for the header, although it holds numbers. If the names are "
            f"in row {first_row + 1}, pass {setting('skip', first_row)}."
        )
    elif start and used and _could_be_header(grid[used[0]], header):
        warn(
            f"Row {top + 1} is taken for the header, although it lacks a name. If the names are "
            f"in row {used[0] + 1}, pass {setting('skip', used[0])}."
        )
    return header


def header_place(grid: list[list[Any]], used: list[int]) -> int:
    """The header is the first row to fill most columns, unless it is a title set off by a gap."""
    used = used[:HEAD_ROWS]
    filled = [_filled(grid[k]) for k in used]
    counts = Counter(place for places in filled for place in places)
    width = sum(count > 1 for count in counts.values()) or len(counts)
    for start, places in enumerate(filled):
        after_row_names = len(places) == width - 1 and (
            places[0] > min(counts) or len(grid[used[start]]) == len(grid[used[-1]]) - 1 > 1
        )
        if 2 * len(places) <= width and not after_row_names:
            continue
        below = [[grid[k][place] for place in p] for k, p in zip(used, filled, strict=True)]
        is_title = (
            start + 2 < len(used)
            and (used[start + 1] > used[start] + 1 or len(places) < len(filled[start + 1]) - 1)
            and not any(map(_is_number, below[start + 1]))
            and all(any(map(_is_number, row)) for row in below[start + 2 : start + 5])
            and (len(places) < len(filled[start + 1]) or width == 1)
        )
        if not is_title:
            return start
    return 0


def _could_be_header(row: list[Any], chosen: list[Any]) -> bool:
    places = _filled(row)
    return len(places) > len(_filled(chosen)) and not any(_is_number(row[k]) for k in places)


def _has_row_names(body: list[list[Any]], sep: str | None) -> bool:
    names = [_trim(row[0]) for row in body]
    if len(set(names)) < len(body) or not any(_trim(row[-1]) for row in body):
        return False
    if sep == "," and all(_trim(cell).isdecimal() for row in body for cell in row[:2]):
        warn(
            "Each row has one cell more than the header, so as in R the first is taken for its "
            "name. If that is half of a number with a decimal comma, put the numbers in quotes."
        )
    return True


def check_widths(header: list[Any], body: list[list[Any]], rows: Integers) -> None:
    """A row with too few or too many cells may have its values under the wrong names."""
    named = _filled(header)[-1] + 1
    for row, number in zip(body, rows, strict=True):
        if len(row) != len(header) and (len(row) < named or _filled(row)[-1] >= named):
            raise InputError(
                f"Row {number} has {len(row)} cell{'s' * (len(row) != 1)}, but the header has "
                f"{named}. Mend or remove that row. If the separator was misjudged, give it, "
                f"as in {setting('sep', ';')}."
            )


def check_no_total(last: list[Any], number: int, count: Callable[[int, str], int]) -> None:
    """A spreadsheet's closing row of sums would be read as one more subject.

    ``count`` tells how often a column holds a word.
    """
    place = _filled(last)[0]
    word = _trim(last[place])
    if _TOTAL.fullmatch(str(word)) and count(place, word) == 1:
        raise InputError(f"Row {number} begins with {word!r}, so it is not a subject. Remove it.")
