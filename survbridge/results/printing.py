"""Numbers and tables laid out as R prints them."""

from __future__ import annotations

import contextlib
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_WIDTH = 80
MAX_ROWS = 2_000
MORE_ROWS = "[{:,} more rows: see to_frame()]"
# Control characters and direction overrides, with which a level's name could rewrite a terminal.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Grid:
    """A table of a printout: its cells and its lines, the header first, and the rows left out."""

    cells: Sequence[Sequence[str]]
    lines: Sequence[str]
    row_names: bool = False
    more: int = 0


_GRIDS: ContextVar[list[Grid] | None] = ContextVar("grids", default=None)


@contextlib.contextmanager
def tables_printed() -> Iterator[list[Grid]]:
    """Collect the tables that are laid out, so that a notebook can show them as tables."""
    grids: list[Grid] = []
    token = _GRIDS.set(grids)
    try:
        yield grids
    finally:
        _GRIDS.reset(token)


def format_cells(cells: Sequence[Sequence[str]], row_names: bool = False, more: int = 0) -> str:
    """Print rows of cells that are padded already, the header first."""
    lines = [" ".join(row).rstrip() for row in cells]
    if (grids := _GRIDS.get()) is not None:
        grids.append(Grid(cells, lines, row_names, more))
    return "\n".join(lines + [MORE_ROWS.format(more)] * bool(more))


def printable(text: str) -> str:
    """Show control characters as escapes."""
    return _UNPRINTABLE.sub(lambda match: match.group().encode("unicode_escape").decode(), text)


def format_numbers(values: Iterable[float], digits: int = 7, scipen: float = 0) -> list[str]:
    """R's ``format``: one width and notation that shows ``digits`` digits of each value."""
    numbers = [float(value) + 0.0 for value in values]
    decimals = significant = 0
    for value in filter(math.isfinite, numbers):
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        needed = len(mantissa.partition(".")[2].rstrip("0"))
        decimals, significant = max(decimals, needed - int(exponent)), max(significant, needed)
    notations = [
        [f"{v:{spec}}" if math.isfinite(v) else _special(v) for v in numbers]
        for spec in (f".{decimals}f", f".{significant}e")
    ]
    texts = notations[_widest(notations[0]) > _widest(notations[1]) + scipen]
    width = _widest(texts)
    return [text.rjust(width) for text in texts]


def _widest(texts: Iterable[str]) -> int:
    return max(map(len, texts), default=0)


def _special(value: float) -> str:
    if math.isnan(value):
        return "NA"
    return "Inf" if value > 0 else "-Inf"


def format_number(value: float, digits: int = 7) -> str:
    """Write one number to at most ``digits`` significant digits."""
    return format_numbers([value], digits)[0]


def format_p_value(p: float, digits: int = 4, smallest: float = np.finfo(float).eps) -> str:
    """R's ``format.pval``: a p-value below ``smallest`` is shown as a bound."""
    if p < smallest:
        return "<" + format_number(smallest, max(1, digits - 2))
    return format_number(p, digits)


def format_table(
    table: pd.DataFrame,
    digits: int | Mapping[Any, int] = 7,
    *,
    row_names: bool = True,
    corner: str = "",
) -> str:
    """Print a matrix. Numeric columns get ``digits`` (by column, if a dict); text is left alone."""
    shown = table.iloc[:MAX_ROWS]
    columns = []
    for name, column in shown.items():
        places = digits if isinstance(digits, int) else digits.get(name, 7)
        is_float = column.dtype.kind == "f"
        columns.append([name, *(format_numbers(column, places) if is_float else column)])
    names = [corner, *shown.index] if row_names else None
    return format_columns(columns, names, len(table) - len(shown))


def format_columns(
    columns: Iterable[Sequence[Any]], row_names: Sequence[Any] | None, more: int = 0
) -> str:
    """Print columns of text, each under its heading. ``more`` counts the rows left out."""

    def padded(column: Sequence[Any], justify: Callable[[str, int], str]) -> list[str]:
        cells = [str(cell).replace("\n", "\\n") for cell in column]
        width = _widest(cells)
        return [justify(cell, width) for cell in cells]

    cells = [] if row_names is None else [padded(row_names, str.ljust)]
    cells += [padded(column, str.rjust) for column in columns]
    return format_cells(list(zip(*cells, strict=True)), row_names is not None, more)


def format_named(values: pd.Series, digits: int = 7) -> str:
    """Print a named vector: the names above the values, wrapped to the line."""
    names, texts = [str(name) for name in values.index], format_numbers(values, digits)
    width = _widest(names + texts)
    rows = [[cell.rjust(width) for cell in row] for row in (names, texts)]
    count = max(1, _WIDTH // (width + 1))
    starts = range(0, len(names) or 1, count)
    return "\n".join(format_cells([row[k : k + count] for row in rows]) for k in starts)


def wrap_notes(*notes: str | None, break_on_hyphens: bool = True) -> list[str]:
    """Wrap a printout's cautions to its width. Each line of each note becomes one paragraph."""
    lines = (line for note in notes if note for line in note.splitlines() if line)
    return [textwrap.fill(line, _WIDTH, break_on_hyphens=break_on_hyphens) for line in lines]


def wrap_cells(cells: Sequence[str]) -> str:
    """Lay cells out in columns of one width, as many as fit on a line."""
    width = _widest(cells)
    count = max(1, _WIDTH // (width + 1))
    rows = (cells[start : start + count] for start in range(0, len(cells), count))
    return "\n".join(" ".join(cell.ljust(width) for cell in row).rstrip() for row in rows)
