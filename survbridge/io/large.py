"""Finds the columns of a large text file, and keeps only those that are wanted.

The result is that of ``delimited.split`` and ``layout.find_columns``, which hold every cell.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from survbridge.arrays import Floats, Integers
from survbridge.io import delimited, layout
from survbridge.io.blocks import Place, Text, line_end
from survbridge.io.columns import gap_words
from survbridge.io.layout import Cells, Found, Plain
from survbridge.io.numbers import decimal_signs
from survbridge.io.options import Form, Options, check_cells, check_memory

_MOST_ABOVE = 100_000  # rows, empty ones included, among which the header is sought
_PROOFS = 100  # cells of each block in which to seek one that can have only one decimal sign
_BYTES_PER_WORD = 300  # for each different cell, while a column's kind is decided


def find_columns(content: bytes, options: Options, form: Form) -> tuple[list[Found], int] | None:
    """Return the columns and length of a file in UTF-8; None if its rows have names, or are few."""
    start = Place(0, 0)
    while start.row < (options.skip or 0) and start.offset < len(content):
        start = Place(line_end(content, start.offset), start.row + 1)
    opening = content[: start.offset + 4 * delimited.SAMPLE_CHARACTERS + 8]
    _, sep = delimited.prepared(opening.decode(errors="ignore"), options.sep, start.row)
    if not start.row and delimited.HINT.match(opening[:20].decode(errors="ignore")):
        start = Place(line_end(content, 0), 1)
    text = Text(content, sep)
    grid: list[list[str]] = [[]] * start.row
    used, ends = [], {}
    for cells, end in itertools.islice(text.records(start), _MOST_ABOVE):
        grid.append(cells)
        if layout.is_used(cells):
            used.append(end.row - 1)
            ends[end.row - 1] = end
            if len(used) > layout.HEAD_ROWS:
                break
    else:
        return None
    first = 0 if options.skip is not None else layout.header_place(grid, used)
    if all(len(grid[k]) == len(grid[used[first]]) + 1 for k in used[first + 1 :]):
        return None
    header = layout.checked_header(grid, used, first, options.skip is not None)
    form.sep, form.skip = sep, used[first]
    body = _Body(text, ends[form.skip], header)
    return body.columns(options), body.length


@dataclass(eq=False)
class _Body:
    """The rows below the header. A column that is needed later is read again."""

    text: Text
    start: Place
    header: list[str]
    length: int = 0
    words: dict[int, list[Any]] = field(default_factory=dict)  # each block's, as a dictionary

    def columns(self, options: Options) -> list[Found]:
        # Whether a column without a name is one at all depends on its cells.
        places = [k for k, name in enumerate(self.header) if not name or options.wants(name)]
        most = delimited.most_rows(self.text.content)
        check_memory(8 * most * (len(places) + 2), f"{most - 1:,} lines of {len(places)} columns")
        numbers = {
            k: _Numbers(np.empty(most), options)
            for k in places
            if not options.is_text(self.header[k])
        }
        for block in self.text.blocks(self.start, self.header, places):
            for place, cells in zip(places, block.columns, strict=True):
                if place in numbers and not numbers[place].add(cells, self.length):
                    del numbers[place]
                if place not in numbers and (not self.length or place in self.words):
                    self.words.setdefault(place, []).append(cells.dictionary_encode())
            self.length += len(block.rows)
            last = block
        if self.length > 1:
            layout.check_no_total(last.last_row, last.rows[-1], self._count)
        check_cells(self.length, len(self.header))
        plain = {place: own.finished(self.length) for place, own in numbers.items()}
        found = (
            Found(name, partial(self._cells, place), plain.get(place))
            for place, name in enumerate(self.header)
        )
        return layout.named_columns(found, self.length)

    def _count(self, place: int, word: str) -> int:
        blocks = self.text.blocks(self.start, self.header, [place])
        trimmed = (compute.utf8_trim(block.columns[0], layout.BLANKS) for block in blocks)
        return sum(compute.equal(cells, word).true_count for cells in trimmed)

    def _cells(self, place: int, name: str) -> Cells:
        parts = self.words.pop(place, None) or [
            block.columns[0].dictionary_encode()
            for block in self.text.blocks(self.start, self.header, [place])
        ]
        parts = pa.chunked_array(parts).unify_dictionaries().chunks
        words = parts[0].dictionary
        needed = _BYTES_PER_WORD * len(words) + 32 * self.length
        check_memory(needed, f"the {len(words):,} different cells of column {name!r}")
        codes = np.concatenate([part.indices.to_numpy() for part in parts])
        return Cells(name, codes, compute.utf8_trim(words, layout.BLANKS).to_pylist(), self._rows)

    def _rows(self) -> Integers:
        return np.concatenate([b.rows for b in self.text.blocks(self.start, self.header, [])])


@dataclass(eq=False)
class _Numbers:
    """Gathers a column for as long as it holds only gaps, and numbers as programs write them."""

    values: Floats
    options: Options
    sign: str = ""
    proved: bool = False

    def add(self, cells: Any, start: int) -> bool:
        """Take the cells of a block, and tell whether they are such."""
        read = None if self.options.stated_gaps else self._read(cells)
        if read is None:
            cells = compute.utf8_trim(cells, layout.BLANKS)
            gaps = compute.is_in(cells, pa.array(gap_words(self.options), pa.string()))
            read = self._read(compute.if_else(gaps, pa.scalar(None, pa.string()), cells))
        if read is not None:
            self.values[start : start + len(read)] = read
        return read is not None

    def _read(self, cells: Any) -> Floats | None:
        marks = _characters(cells).translate(None, b"0123456789eE+-")
        sign = marks[:1].decode("latin-1")
        if sign and (sign not in (self.sign or ".,") or marks.strip(marks[:1])):
            return None
        with contextlib.suppress(pa.ArrowInvalid):
            pointed = compute.replace_substring(cells, ",", ".") if sign == "," else cells
            values = pointed.cast(pa.float64()).to_numpy(zero_copy_only=False)
            if sign and not self.proved:
                sample = cells.filter(compute.match_substring(cells, sign))[:_PROOFS].to_pylist()
                self.sign, self.proved = sign, sign in map(decimal_signs, sample)
            return values
        return None

    def finished(self, length: int) -> Plain | None:
        """Return the numbers, unless their decimal sign depends on the other columns."""
        stated = self.options.decimal
        if self.sign and not (self.sign == stated if stated else self.proved):
            return None
        return Plain(self.values[:length], stated or self.sign or ".")


def _characters(cells: Any) -> bytes:
    """Return the text of Arrow's cells, joined."""
    _, offsets, data = cells.buffers()
    ends: Sequence[int] = memoryview(offsets).cast("B").cast("i")
    return bytes(memoryview(data or b"")[ends[cells.offset] : ends[cells.offset + len(cells)]])
