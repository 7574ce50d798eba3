"""Splits a large text file a block at a time, so that its cells are never all in the memory.

Arrow splits the blocks on which it is known to agree with Python's ``csv``, which takes the others.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from survbridge.arrays import Integers
from survbridge.io import delimited
from survbridge.io.layout import BLANKS, check_widths, is_used

BLOCK_BYTES = 2**20
_LINE_END = re.compile(rb"\r\n?|\n|\Z")
_LONGEST_QUOTED = 2**15  # a longer cell may be a quote left open, which Python reports


@dataclass(frozen=True)
class Place:
    """A point between two rows: its byte, and the number of rows before it."""

    offset: int
    row: int


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of a block that hold something: their numbers from 1, and some of their columns."""

    end: Place
    rows: Integers
    columns: list[Any]
    last_row: list[str]


@dataclass(frozen=True, eq=False)
class Text:
    """The bytes of a file in UTF-8, and its separator."""

    content: bytes
    sep: str

    def records(self, start: Place) -> Iterator[tuple[list[str], Place]]:
        """Yield each row's cells, with the place after it."""
        offset = start.offset

        def lines() -> Iterator[str]:
            nonlocal offset
            while offset < len(self.content):
                chunk = self.content[offset : line_end(self.content, offset + 2**12)]
                for line in chunk.splitlines(keepends=True):
                    offset += len(line)
                    yield delimited.tidied(line.rstrip(b"\r\n").decode(), self.sep) + "\n"

        for row, cells in enumerate(delimited.rows_of(lines(), self.sep, start.row), start.row + 1):
            yield cells, Place(offset, row)

    def _used_rows(self, start: Place, stop: int) -> tuple[dict[int, list[str]], Place]:
        """Return the rows that hold something, by number, up to the first that reaches ``stop``."""
        rows, end = {}, start
        for cells, end in self.records(start):
            if is_used(cells):
                rows[end.row] = cells
            if end.offset >= stop:
                break
        return rows, end

    def blocks(self, start: Place, header: list[str], places: Sequence[int]) -> Iterator[Block]:
        """Yield the columns at ``places``, and refuse any row that does not fit the header."""
        size = BLOCK_BYTES * (1 + len(places) // 200)  # each column of a block costs a few calls
        while start.offset < len(self.content):
            stop = line_end(self.content, start.offset + size)
            block = self._by_arrow(start, stop, len(header), places)
            if block is None:
                rows, end = self._used_rows(start, stop)
                numbers, body = np.fromiter(rows, int), list(rows.values())
                check_widths(header, body, numbers)
                cells = ([row[k] if k < len(row) else "" for row in body] for k in places)
                columns = [pa.array(own, pa.string()) for own in cells]
                block = Block(end, numbers, columns, body[-1] if body else [])
            if len(block.rows):
                yield block
            start = block.end

    def _by_arrow(self, start: Place, stop: int, width: int, places: Sequence[int]) -> Block | None:
        chunk = self.content[start.offset : stop]
        # Arrow would drop a byte-order mark.
        if self.sep == " " or not self.sep.isascii() or chunk.startswith("\ufeff".encode()):
            return None
        if b'"' in chunk and not _is_quoted_plainly(chunk, self.sep):
            return None
        names = [str(place) for place in range(width)]
        types = {names[place]: pa.string() for place in [0, *places]}
        try:
            table = csv.read_csv(
                pa.BufferReader(chunk),
                csv.ReadOptions(use_threads=False, block_size=len(chunk) + 1, column_names=names),
                # Arrow takes no zero byte, which is the separator of a single column.
                csv.ParseOptions(delimiter=max(self.sep, "\1"), ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, include_columns=list(types)),
            )
        except pa.ArrowInvalid:  # a row of another length
            return None
        if _may_have_empty_row(table):
            return None
        columns = [table[names[place]].combine_chunks() for place in places]
        if b" " in chunk:
            columns = [compute.utf8_ltrim(column, " ") for column in columns]
        end = Place(stop, start.row + len(table))
        filled = len(chunk.rstrip(b"\r\n"))
        last = start.offset + max(chunk.rfind(mark, 0, filled) for mark in (b"\r", b"\n")) + 1
        last_row, _ = next(self.records(Place(last, end.row - 1)))
        return Block(end, np.arange(start.row, end.row) + 1, columns, last_row)


def line_end(content: bytes, offset: int) -> int:
    """Return where the line that holds ``offset`` ends."""
    return _LINE_END.search(content, offset).end()  # type: ignore[union-attr]


def _is_quoted_plainly(chunk: bytes, sep: str) -> bool:
    """Tell whether quotes only enclose whole cells of one line, or are doubled within them."""
    characters = np.frombuffer(b"\n" + chunk + b"\n", np.uint8)
    quotes = np.flatnonzero(characters == ord('"'))
    if len(quotes) % 2 or (characters[quotes + 1] == ord(" ")).any():
        return False
    opening, closing = quotes[::2], quotes[1::2]
    breaks = np.flatnonzero((characters == ord("\n")) | (characters == ord("\r")))
    outside = np.append(characters[opening - 1], characters[closing + 1])
    return bool(
        np.isin(outside, list(f'{sep}"\r\n'.encode())).all()
        and not (np.searchsorted(quotes, breaks) % 2).any()
        and (closing - opening).max() < _LONGEST_QUOTED
    )


def _may_have_empty_row(table: Any) -> bool:
    for place in range(table.num_columns):
        blank = compute.equal(compute.utf8_trim(table[place], BLANKS), "")
        if not compute.any(blank).as_py():
            return False
        table = table.filter(blank)
    return True
