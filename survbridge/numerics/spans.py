"""Sums over spans of positions, with no subtraction, so that no span loses digits to another."""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats, Integers, Mask


def spread_spans(first: Integers, end: Integers) -> tuple[Integers, Integers]:
    """List the positions in each span ``first:end`` in turn, each with its span's number."""
    sizes = end - first
    owners = np.repeat(np.arange(len(first)), sizes)
    return owners, np.arange(len(owners)) + (end - np.cumsum(sizes))[owners]


class Spans:
    """The spans ``first[i] <= position < end[i]`` among ``size`` positions.

    The positions are cut into blocks. A span inside one block is listed position by position. Any
    other is the end of one block, some whole blocks, and the start of another. Its whole blocks
    are in turn the end and the start of two larger ones side by side (a disjoint sparse table).
    """

    def __init__(self, first: Integers, end: Integers, size: int) -> None:
        self.count, self.size = len(first), size
        last, lengths = end - 1, (end - first).clip(0)
        # A span lies inside one block of 2^k positions if k is at least its height.
        heights = _heights(first, last) * (lengths > 0)
        choices = np.arange(size.bit_length() + 1)
        listed = np.bincount(heights, lengths, len(choices)).cumsum()
        self._bits = bits = int(np.argmin(2 * listed + (size >> choices) * choices[::-1]))
        short = np.flatnonzero((heights <= bits) & (lengths > 0))
        owners, self._positions = spread_spans(first[short], end[short])
        self._owners = short[owners]
        crossing = heights > bits
        self._ends = _Pieces(first, last, crossing, crossing, np.intp(0), [bits], size)
        first, last = (first >> bits) + 1, (last >> bits) - 1
        whole = crossing & (first <= last)
        levels = (_heights(first, last) - 1).clip(0) * whole
        tiers = list(range(levels.max(initial=0) + 1))
        blocks = self._ends.size >> bits
        self._middles = _Pieces(first, last, whole, whole & (first < last), levels, tiers, blocks)

    def covering(self, values: Floats) -> Floats:
        """For each position, sum the values of the spans that hold it."""
        blocks = self._ends.covering(values).reshape(-1, 1 << self._bits)
        blocks += self._middles.covering(values)[: len(blocks), None]
        sums = blocks.ravel()[: self.size]
        np.add.at(sums, self._positions, values[self._owners])
        return sums

    def within(self, values: Floats) -> Floats:
        """For each span, sum the values of its positions."""
        blocks = _padded(values, self._ends.size).reshape(-1, 1 << self._bits).sum(axis=1)
        sums = self._ends.within(values) + self._middles.within(blocks)
        np.add.at(sums, self._owners, values[self._positions])
        return sums


class _Pieces:
    """For each span a head, from ``first`` to the end of its block, and a tail up to ``last``.

    A span's blocks have 2^k positions, where k is ``tiers[level]``. Each level has a row in a table
    of running totals. A span without a head or a tail points to a spare cell after the table.
    """

    def __init__(
        self,
        first: Integers,
        last: Integers,
        has_head: Mask,
        has_tail: Mask,
        levels: Integers | np.intp,
        tiers: list[int],
        size: int,
    ) -> None:
        self.size = size + -size % (1 << tiers[-1])
        self._tiers, self._spare = tiers, len(tiers) * self.size
        self._heads = np.where(has_head, levels * self.size + first, self._spare)
        self._tails = np.where(has_tail, levels * self.size + last, self._spare)

    def covering(self, values: Floats) -> Floats:
        sums = np.zeros(self.size)
        for cells, way in ((self._heads, 1), (self._tails, -1)):
            table = np.bincount(cells, values, self._spare + 1)
            for row in self._accumulated(table, way):
                sums += row
        return sums

    def within(self, values: Floats) -> Floats:
        sums = np.zeros(len(self._heads))
        for cells, way in ((self._heads, -1), (self._tails, 1)):
            table = np.append(np.tile(_padded(values, self.size), len(self._tiers)), 0.0)
            self._accumulated(table, way)
            sums += table.take(cells)
        return sums

    def _accumulated(self, table: Floats, way: int) -> Floats:
        """Replace the cells by their running totals within each block, and return the rows."""
        rows = table[:-1].reshape(len(self._tiers), self.size)
        for row, bits in zip(rows, self._tiers, strict=True):
            blocks = row.reshape(-1, 1 << bits)[:, ::way]
            np.cumsum(blocks, axis=1, out=blocks)
        return rows


def _heights(first: Integers, last: Integers) -> Integers:
    return np.frexp(first ^ last)[1].astype(np.intp)


def _padded(values: Floats, size: int) -> Floats:
    return np.append(values, np.zeros(size - len(values)))
