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
    regroup, codes = sort_integers(strata[order])
    ordered = ordered[regroup]
    return order[regroup], ordered, run_starts(ordered) | run_starts(codes)


def sort_integers(values: Integers) -> tuple[Integers, Integers]:
    """Return the stable order of values from 0 to 2^32, and the sorted values."""
    bits = len(values).bit_length()
    keys = np.left_shift(values, bits, dtype=np.int64)
    keys |= np.arange(len(values))
    keys.sort()
    return keys & (1 << bits) - 1, keys >> bits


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


def tie_close(values: Floats, *, absolute: float = 0.0, relative: float = 0.0) -> Floats:
    """Replace each run of values that are this close to their neighbours by its smallest."""
    distinct = np.unique(values)
    apart = distinct[np.diff(distinct, prepend=-np.inf) > absolute + relative * np.abs(distinct)]
    return apart[np.searchsorted(apart, values, side="right") - 1]


class Runs:
    """The runs of a sorted array, which begin wherever ``starts`` is true.

    No run sees another's total, so a small run after a large one loses no digits.
    """

    def __init__(self, starts: Mask) -> None:
        first = np.flatnonzero(starts)
        lengths = np.diff(first, append=len(starts))
        # A long run takes one call. The short ones go together, and take three for each place.
        longest = np.append(np.sort(lengths)[::-1], 0)
        depth = longest[np.argmin(np.arange(len(longest)) + 3 * longest)]
        long = lengths > depth
        self._long = list(map(slice, first[long], (first + lengths)[long]))
        self._places = []
        first, lengths = first[~long], lengths[~long]
        for place in range(1, depth):
            first, lengths = first[lengths > place], lengths[lengths > place]
            self._places.append((first + (place - 1), first + place))

    def accumulate(self, operation: np.ufunc, values: Floats, *, backwards: bool = False) -> Floats:
        """Accumulate along the first axis within each run."""
        result, way = values.copy(order="K"), slice(None, None, -1 if backwards else 1)
        for run in self._long:
            operation.accumulate(values[run][way], axis=0, out=result[run][way])
        for places in self._places[way]:
            done, following = places[way]
            result[following] = operation(result[done], result[following])
        return result


def accumulate_runs(operation: np.ufunc, values: Floats, starts: Mask) -> Floats:
    """Accumulate along the first axis, beginning again wherever ``starts`` is true."""
    return Runs(starts).accumulate(operation, values)


def survival_before(hazard: Floats, opens: np.ndarray) -> Floats:
    """Return the Kaplan–Meier curve just before each slot; ``opens`` marks each stratum's first."""
    return np.where(opens, 1.0, np.roll(accumulate_runs(np.multiply, 1 - hazard, opens), 1))
