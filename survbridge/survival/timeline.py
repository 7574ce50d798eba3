"""Who is at risk at each event time, and sums over those risk sets."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from survbridge.arrays import Floats, Integers, Mask
from survbridge.frame.surv import Surv, changed
from survbridge.frame.timefix import merge_near_ties
from survbridge.numerics.spans import Spans
from survbridge.survival.risk_sets import Runs, run_starts, sort_integers, sort_times


class Timeline:
    """The distinct event times of each stratum, called slots, in the order of stratum and time.

    Row i is at risk in the slots ``first[i] <= slot < end[i]``, and its event, if it has one, is
    in the last of them. The rows keep their order. Every sum takes linear time, and none is a
    difference of running totals: a subject with a huge risk score costs no digits to the risk sets
    that the subject is not in.
    """

    def __init__(self, y: Surv, strata: Integers | None = None, timefix: bool = False) -> None:
        count = len(y)
        times, codes = y.time, strata
        if y.start is not None:
            times = np.concatenate([y.time, y.start])
            codes = None if strata is None else np.tile(strata, 2)
        order, ordered, starts = sort_times(times, codes, timefix)
        self.event: Mask = y.status == 1
        self.strata = strata
        distinct, place = ordered[starts], np.cumsum(starts) - 1
        dies = np.append(self.event, np.zeros(len(times) - count, dtype=bool)).take(order)
        has_event = np.zeros(len(distinct), dtype=bool)
        has_event[place.compress(dies)] = True
        self.time: Floats = distinct[has_event]
        self.stratum: Integers = (
            np.zeros(len(self), dtype=np.intp) if codes is None else codes[order[starts][has_event]]
        )
        rank = np.empty_like(place)
        rank[order] = place
        fixed, passed = distinct.take(rank), np.cumsum(has_event).take(rank)
        self.y = changed(y, time=fixed[:count], start=None if y.start is None else fixed[count:])
        self.end: Integers = passed[:count]
        self.first: Integers = self.opening(strata, count)
        # The rows that enter after the first slot of their stratum.
        self.late: Integers = np.empty(0, dtype=np.intp)
        if y.start is not None:
            if (rank[:count] == rank[count:]).any():
                merge_near_ties(y)  # raises the error that names the interval
            self.late, self.first = np.flatnonzero(passed[count:] != self.first), passed[count:]
        self.opens: Mask = run_starts(self.stratum)
        # Two bins for each slot hold those who leave there, without and with an event.
        self._bin = np.where(self.end > self.first, 2 * self.end + self.event, 0)

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def deaths(self) -> Integers:
        """The number of events in each slot."""
        return np.bincount(self._bin, minlength=2 * len(self) + 2)[3::2].copy()

    @cached_property
    def _spans(self) -> Spans:
        return Spans(self.first, self.end, len(self))

    @cached_property
    def _runs(self) -> Runs:
        return Runs(self.opens)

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
        return rows[sort_integers(self.end[rows])[0]]

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum the values of the rows at risk in each slot, and of those with an event there."""
        bins = np.bincount(self._bin, values, 2 * len(self) + 2)
        events = bins[3::2]
        if len(self.late):
            return self._spans.covering(values), events
        return self.accumulate(bins[2::2] + events, backwards=True), events

    def exposure(self, values: Floats, own: Floats | None = None) -> Floats:
        """Sum the values of the slots in which each row is at risk.

        In the slot of its event, a row gets the value in ``own``, if that is given.
        """
        bins = np.zeros((len(self) + 1, 2))
        if own is not None:
            bins[1:, 1] = own - values
        if len(self.late):
            return bins.take(self._bin) + self._spans.within(values)
        running = self.accumulate(values)
        bins[1:, 0] = running
        bins[1:, 1] += running
        return bins.take(self._bin)

    def accumulate(self, values: Floats, *, backwards: bool = False) -> Floats:
        """Return running totals over the slots of each stratum."""
        if self.opens[1:].any():
            return self._runs.accumulate(np.add, values, backwards=backwards)
        return values[::-1].cumsum(axis=0)[::-1] if backwards else values.cumsum(axis=0)
