"""The risk sets of Fine and Gray, as a matrix of failure times by rows that is never built.

A row is in the risk set until its own time. If it then fails of another cause it is carried on,
with the weight G(t-) / G(own time-). Either part is a factor for the row times a factor for the
time, so running sums multiply by it in linear time (Kawaguchi et al., 2021). With ``cov2`` that
holds only among rows that share its values, and the other rows get pieces of the matrix itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats, Integers

_WORTH_SHARING = 16  # rows; with fewer, running sums over all times cost more than the matrix
_CELLS = 1 << 19  # the most cells in one piece of the matrix


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows, in order of time. ``passed`` counts the failure times up to each row's own.

    ``curve`` is G(t-) at the failure times for rows that are carried, and ``scale`` is 1 / G at
    their own. Rows that are at risk have no curve. ``shared`` rows have the same ``cov2``.
    """

    rows: Integers
    passed: Integers
    shared: bool
    curve: Floats | None = None
    scale: Floats | float = 1.0

    def weighted(self, fixed: Floats, varying: Floats, effects: Floats) -> Running | Dense:
        """Weigh by exp(``fixed`` + ``varying`` ``effects``'), whose rows are the failure times."""
        if self.shared:
            return Running(self, fixed[self.rows], effects @ varying[self.rows[0]])
        return Dense(self, fixed[self.rows], varying[self.rows], effects)


def blocks_of(
    rows: Integers, passed: Integers, kind: Integers, times: int
) -> Iterator[tuple[Integers, Integers, bool]]:
    """Split sorted rows by their ``kind`` of ``cov2``, and give the first fields of each block."""
    counts = np.bincount(kind[rows])
    common = (counts >= _WORTH_SHARING) | (counts == max(len(rows), 1))
    for k in np.flatnonzero(common):
        chosen = rows[kind[rows] == k]
        yield chosen, passed[chosen], True
    rest, size = rows[~common[kind[rows]]], max(_CELLS // times, 8)
    for start in range(0, len(rest), size):
        chosen = rest[start : start + size]
        yield chosen, passed[chosen], False


class Running:
    """A block whose weights are a product, and whose sums are running sums."""

    def __init__(self, block: Block, of_row: Floats, of_time: Floats) -> None:
        self.passed, self.carried = block.passed, block.curve is not None
        self.of_row = (np.exp(of_row) * block.scale)[:, None]
        self.of_time = (np.exp(of_time) * (1 if block.curve is None else block.curve))[:, None]

    def by_time(self, values: Floats) -> Floats:
        """Sum the values of the block's rows over each risk set."""
        size = len(self.of_time)
        ended = np.cumsum(np.bincount(self.passed, minlength=size))[:size]
        return _sums(values * self.of_row, ended, before=self.carried) * self.of_time

    def by_row(self, values: Floats) -> Floats:
        """Sum the values of the failure times over the risk sets that hold each row."""
        return _sums(values * self.of_time, self.passed, before=not self.carried) * self.of_row


class Dense:
    """The same, from the weights of a few rows at the times at which any of them counts."""

    def __init__(self, block: Block, fixed: Floats, varying: Floats, effects: Floats) -> None:
        first, last, self.size = block.passed[0], block.passed[-1], len(effects)
        self.span = slice(0, last) if block.curve is None else slice(first, None)
        weights = effects[self.span] @ varying.T
        weights += fixed + np.log(block.scale)
        ended = np.arange(first, last)[:, None] >= block.passed
        if block.curve is None:
            weights[first:][ended] = -np.inf
        else:
            weights[: last - first][~ended] = -np.inf
        self.weights = np.exp(weights, out=weights)
        if block.curve is not None:
            self.weights *= block.curve[self.span, None]

    def by_time(self, values: Floats) -> Floats:
        sums = np.zeros((self.size, values.shape[1]))
        sums[self.span] = self.weights @ values
        return sums

    def by_row(self, values: Floats) -> Floats:
        return self.weights.T @ values[self.span]


def _sums(values: Floats, places: Integers, *, before: bool) -> Floats:
    """Sum the rows before each place, or those from it on. Neither is a difference of sums."""
    running = np.zeros((len(values) + 1, values.shape[1]))
    if before:
        np.cumsum(values, axis=0, out=running[1:])
    else:
        np.cumsum(values[::-1], axis=0, out=running[-2::-1])
    return running[places]


def sums_before(values: Floats, places: Integers) -> Floats:
    return _sums(values, places, before=True)
