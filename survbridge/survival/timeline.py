"""Who is at risk at each event time, and sums over those risk sets."""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats, Integers, Mask
from survbridge.frame.surv import Surv, changed
from survbridge.frame.timefix import merge_near_ties
from survbridge.survival.risk_sets import accumulate_runs, run_starts, sort_times


class Timeline:
    """The distinct event times of each stratum, called slots, in the order of stratum and time.

    Row i is at risk in the slots ``first[i] <= slot < end[i]``, and its event, if it has one, is
    in the last of them. The rows keep their order. Every sum takes linear time, or n log n with
    delayed entry, and none is a difference of running totals: a subject with a huge risk score
    costs no digits to the risk sets that the subject is not in.
    """

    def __init__(self, y: Surv, strata: Integers | None = None, timefix: bool = False) -> None:
        count = len(y)
        times, codes = y.time, strata
        if y.start is not None:
            times = np.concatenate([y.time, y.start])
            codes = None if strata is None else np.tile(strata, 2)
        order, ordered, starts = sort_times(times, codes, timefix)
        rank = np.empty(len(times), dtype=np.intp)
        rank[order] = np.cumsum(starts) - 1
        distinct = ordered[starts]
        fixed = distinct[rank]
        self.y = changed(y, time=fixed[:count], start=None if y.start is None else fixed[count:])
        self.event: Mask = y.status == 1
        self.strata = strata
        has_event = np.zeros(len(distinct), dtype=bool)
        has_event[rank[:count][self.event]] = True
        self.time: Floats = distinct[has_event]
        self.stratum: Integers = (
            np.zeros(len(self), dtype=np.intp) if codes is None else codes[order[starts][has_event]]
        )
        passed = np.cumsum(has_event)
        self.end: Integers = passed[rank[:count]]
        self.first: Integers = self.opening(strata, count)
        self._levels: list[tuple[int, Integers, Integers]] | None = None
        if y.start is not None:
            if (rank[:count] == rank[count:]).any():
                merge_near_ties(y)  # raises the error that names the interval
            entry = passed[rank[count:]]
            if (entry != self.first).any():
                self.first, self._levels = entry, _split_spans(entry, self.end)
        self.opens: Mask = run_starts(self.stratum)
        # Two bins for each slot hold those who leave there, without and with an event.
        self._bin = np.where(self.end > self.first, 2 * self.end + self.event, 0)

    def __len__(self) -> int:
        return len(self.time)

    def opening(self, strata: Integers | None, count: int) -> Integers:
        """Return the first slot of the stratum of each of ``count`` rows."""
        if strata is None or not count:
            return np.broadcast_to(np.intp(0), count)
        return np.searchsorted(self.stratum, np.arange(strata.max() + 1))[strata]

    def passed(self, time: Floats, strata: Integers | None) -> Integers:
        """Return the first slot that is later than each time, or that is in a later stratum."""
        if strata is None:
            return np.searchsorted(self.time, time, side="right")
        # Complex numbers sort by their real part and then by their imaginary part.
        keys = strata.astype(complex)
        keys.imag = time
        return np.searchsorted(self.stratum + 1j * self.time, keys, side="right")

    def events_in_order(self) -> Integers:
        """List the rows with an event by stratum and time, and tied ones in their own order."""
        rows = np.flatnonzero(self.event)
        return rows[np.argsort(self.end[rows], kind="stable")]

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum the values of the rows at risk in each slot, and of those with an event there."""
        bins = np.bincount(self._bin, values, 2 * len(self) + 2)
        events = bins[3::2]
        if self._levels is None:
            return self.accumulate(bins[2::2] + events, backwards=True), events
        at_risk = np.zeros(len(self))
        for half, rows, ends in self._levels:
            if not half:
                at_risk += np.bincount(ends[0], values[rows], len(self))
                continue
            size = len(self) + -len(self) % (2 * half)
            blocks = np.bincount(ends.ravel(), np.tile(values[rows], 2), size).reshape(-1, 2, half)
            for side in (blocks[:, 0], blocks[:, 1, ::-1]):
                np.cumsum(side, axis=1, out=side)
            at_risk += blocks.ravel()[: len(self)]
        return at_risk, events

    def exposure(self, values: Floats, own: Floats | None = None) -> Floats:
        """Sum the values of the slots in which each row is at risk.

        In the slot of its event, a row gets the value in ``own``, if that is given.
        """
        bins = np.zeros((len(self) + 1, 2))
        if own is not None:
            bins[1:, 1] = own - values
        if self._levels is None:
            bins[1:] += self.accumulate(values)[:, None]
            return bins.ravel()[self._bin]
        return bins.ravel()[self._bin] + _span_sums(values, self._levels, len(self.end))

    def accumulate(self, values: Floats, *, backwards: bool = False) -> Floats:
        """Return running totals over the slots of each stratum."""
        if not self.opens[1:].any():
            return values[::-1].cumsum(axis=0)[::-1] if backwards else values.cumsum(axis=0)
        if backwards:
            return accumulate_runs(np.add, values[::-1], run_starts(self.stratum[::-1]))[::-1]
        return accumulate_runs(np.add, values, self.opens)


def spread_spans(first: Integers, end: Integers) -> tuple[Integers, Integers]:
    """List the positions in each span ``first:end`` in turn, each with its span's number."""
    sizes = end - first
    owners = np.repeat(np.arange(len(first)), sizes)
    return owners, np.arange(len(owners)) + (end - np.cumsum(sizes))[owners]


def sums_between(values: Floats, first: Integers, end: Integers) -> Floats:
    """Sum ``values[first:end]`` for many spans, column by column, without any subtraction."""
    levels = _split_spans(first, end)
    return np.column_stack([_span_sums(column, levels, len(first)) for column in values.T])


def _split_spans(first: Integers, end: Integers) -> list[tuple[int, Integers, Integers]]:
    """Group spans by the smallest aligned block of 2^k slots that holds them.

    A span crosses the middle of that block, so it is a run that ends at the middle and a run that
    starts there (a disjoint sparse table). Each group is half its block's size, its rows, and
    their first and last slots.
    """
    last = end - 1
    bits = np.where(end > first, np.frexp(first ^ last)[1], -1)
    groups = []
    for k in np.unique(bits[bits >= 0]):
        rows = np.flatnonzero(bits == k)
        groups.append((2 ** int(k) // 2, rows, np.array([first[rows], last[rows]])))
    return groups


def _span_sums(values: Floats, levels: list[tuple[int, Integers, Integers]], count: int) -> Floats:
    sums = np.zeros(count)
    for half, rows, ends in levels:
        if not half:
            sums[rows] = values[ends[0]]
            continue
        blocks = np.append(values, np.zeros(-len(values) % (2 * half))).reshape(-1, 2, half)
        for side in (blocks[:, 0, ::-1], blocks[:, 1]):
            np.cumsum(side, axis=1, out=side)
        sums[rows] = blocks.ravel()[ends].sum(axis=0)
    return sums
