"""Sorting by time, and sums over the runs of a sorted array."""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats, Integers, Mask
from survbridge.frame.timefix import starts_new_time


def run_starts(values: np.ndarray) -> Mask:
    """Mark each element that differs from the one before it."""
    starts = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def sort_times(
    time: Floats, strata: Integers | None, timefix: bool
) -> tuple[Integers, Floats, Mask]:
    """Order rows by stratum, then by finite time, with one sort of the times.

    Returns the order, the sorted times, and a mark on the first row of each time in each stratum.
    """
    order, ordered = _sorted(time)
    starts = run_starts(ordered)
    if timefix:
        separate = starts_new_time(ordered[starts])
        if not separate.all():
            starts[np.flatnonzero(starts)[~separate]] = False
            ordered = ordered[starts][np.cumsum(starts) - 1]
    if strata is None:
        return order, ordered, starts
    # NumPy sorts 16-bit keys in linear time.
    codes = strata.astype(np.min_scalar_type(int(strata.max())))[order]
    regroup = np.argsort(codes, kind="stable")
    ordered = ordered[regroup]
    return order[regroup], ordered, run_starts(ordered) | run_starts(codes[regroup])


def _sorted(values: Floats) -> tuple[Integers, Floats]:
    """Return the order and the sorted values.

    Sorting keys that carry their own row number streams through memory, where ``argsort`` jumps
    about and is several times slower on large arrays.
    """
    row_bits = (1 << len(values).bit_length()) - 1
    keys = np.ascontiguousarray(values, dtype=float).view(np.int64)
    # As integers, the bits of negative numbers run backwards.
    keys = np.where(keys < 0, keys ^ np.iinfo(np.int64).max, keys)
    keys &= ~row_bits
    keys |= np.arange(len(values))
    keys.sort()
    keys &= row_bits
    ordered = values[keys]
    if (ordered[1:] < ordered[:-1]).any():  # values that differ only in the bits given up
        mend = np.argsort(ordered, kind="stable")
        return keys[mend], ordered[mend]
    return keys, ordered


def accumulate_runs(operation: np.ufunc, values: Floats, starts: Mask) -> Floats:
    """Accumulate along the first axis, beginning again wherever ``starts`` is true.

    No run sees another's total, so a small run after a large one loses no digits.
    """
    first = np.flatnonzero(starts)
    lengths = np.diff(first, append=len(values))
    result = np.empty_like(values)
    for length in np.unique(lengths):
        chosen = first[lengths == length]
        if len(chosen) == 1:
            run = slice(chosen[0], chosen[0] + length)
            operation.accumulate(values[run], axis=0, out=result[run])
        else:
            rows = chosen[:, None] + np.arange(length)
            result[rows] = operation.accumulate(values[rows], axis=1)
    return result


def survival_before(hazard: Floats, opens: np.ndarray) -> Floats:
    """Return the Kaplan–Meier curve just before each slot; ``opens`` marks each stratum's first."""
    return np.where(opens, 1.0, np.roll(accumulate_runs(np.multiply, 1 - hazard, opens), 1))
