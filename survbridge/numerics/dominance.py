"""For each element of a permutation, counts those that come earlier and are smaller."""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Integers

_DIGIT_BITS = 7  # so that a count within one block fits in a byte
_CHUNK = 2**17  # elements whose blocks are compared at once, in the cache


def earlier_and_smaller(
    rank: Integers, first: np.ndarray, second: np.ndarray
) -> tuple[Integers, Integers]:
    """Sum two sets of marks, each -1, 0 or 1, over the j < i that have rank[j] < rank[i].

    ``rank`` is a permutation of 0 to n - 1. The positions are taken a digit at a time. Elements
    whose positions share all higher digits are a group, and within it, in the order of rank, each
    counts those before it with a smaller digit. Every pair is met once, at the digit that parts it.
    Being a permutation, the groups are of one size, so one call along an axis serves them all.
    """
    count = len(rank)
    bits = max(1, (count - 1).bit_length())
    levels = -(-bits // _DIGIT_BITS)
    width = -(-bits // levels)
    shifts = [max(0, bits - width * level) for level in range(1, levels + 1)]
    # A key holds an element's rank, position and marks. The padding comes last in both orders.
    size = count + -count % (1 << max(width, shifts[0]))
    keys = np.arange(size)
    keys[:count] = rank
    keys <<= bits
    keys |= np.arange(size)
    keys <<= 4
    keys[:count] |= (first & 3) | (second & 3) << 2
    totals = np.zeros(size, dtype=np.int64)
    for group, shift in zip([size, *(1 << shift for shift in shifts)], shifts, strict=False):
        step = max(group, _CHUNK)
        for start in range(0, size, step):
            ordered = np.sort(keys[start : start + step].reshape(-1, group))
            positions = ordered >> 4 & (1 << bits) - 1
            radix = min(1 << width, group)
            digits = (positions >> shift).astype(np.uint8) & np.uint8(radix - 1)
            low = ordered.astype(np.int8)
            marks = np.array([low << 6 >> 6, low << 4 >> 6])
            np.add.at(totals, positions.ravel(), _smaller_digits(digits, marks, radix))
    lower = totals[:count].astype(np.int32)
    return lower, (totals[:count] - lower >> 32).astype(np.int32)


def _smaller_digits(digits: np.ndarray, marks: np.ndarray, radix: int) -> Integers:
    """Along each row, sum the marks of the earlier elements with a smaller digit.

    A row is cut into blocks of ``radix``. Pairs within a block are compared one by one, and those
    across blocks are read from a table of running totals by block and digit.
    """
    blocks = digits.reshape(-1, radix)
    sums = _packed(_within_blocks(blocks, marks.reshape(2, -1, radix))).ravel()
    if digits.shape[1] > radix:
        table = np.zeros((len(digits), digits.shape[1] // radix + 1, radix + 1), dtype=np.int64)
        corners = np.arange(0, table.size, radix + 1).reshape(len(digits), -1)[:, :-1]
        cells = (corners.reshape(-1, 1) + blocks).ravel()
        np.add.at(table.ravel()[radix + 2 :], cells, _packed(marks).ravel())
        np.cumsum(table, axis=2, out=table)
        np.cumsum(table, axis=1, out=table)
        sums += table.take(cells)
    return sums


def _within_blocks(digits: np.ndarray, marks: np.ndarray) -> np.ndarray:
    sums = np.empty_like(marks)
    step = _CHUNK // digits.shape[1]
    for start in range(0, len(digits), step):
        chunk = slice(start, start + step)
        places, values = digits[chunk].T.copy(), marks[:, chunk].swapaxes(1, 2).copy()
        found = np.zeros_like(values)
        for k, digit in enumerate(places[:-1], 1):
            found[:, k:] += (places[k:] > digit).view(np.int8) * values[:, k - 1, None]
        sums[:, chunk] = found.swapaxes(1, 2)
    return sums


def _packed(pair: np.ndarray) -> Integers:
    """Put two counts in the halves of one integer, so that one addition serves both."""
    return (pair[1].astype(np.int64) << 32) + pair[0]
