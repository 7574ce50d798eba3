"""The rows of each curve in time order, and the weight at risk at each of its times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from survbridge.arrays import Floats, Integers, Mask
from survbridge.survival.risk_sets import sort_times


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows that are at risk on (start, time]. ``status`` is 0 if censored, else the cause.

    ``cluster`` and ``subject`` are codes. A part that the data lacks is None.
    """

    time: Floats
    status: Floats
    start: Floats | None = None
    weights: Floats | None = None
    cluster: Integers | None = None
    subject: Integers | None = None

    def __getitem__(self, rows: Integers | Mask | slice) -> Sample:
        return Sample(*(None if part is None else part[rows] for part in vars(self).values()))

    def row_weights(self) -> Floats:
        """Return the weights, which are 1 if none were given."""
        return np.ones(len(self.time)) if self.weights is None else self.weights


def risk_sets_by_stratum(
    sample: Sample, strata: Integers | None, timefix: bool
) -> Iterator[RiskSets]:
    """Yield the risk sets of each stratum, all of which must have rows."""
    order, time, starts = sort_times(sample.time, strata, timefix)
    others = [None if part is None else part[order] for part in list(vars(sample).values())[2:]]
    # Gathering one byte a row is several times faster than gathering eight.
    status = sample.status.astype(np.min_scalar_type(int(sample.status.max())))[order]
    ordered = Sample(time, status, *others)
    ends = [len(time)] if strata is None else np.cumsum(np.bincount(strata)).tolist()
    for first, stop in pairwise([0, *ends]):
        yield RiskSets(ordered[first:stop], np.flatnonzero(starts[first:stop]))


class RiskSets:
    """One curve's distinct times, from rows sorted by time and the first row of each time."""

    def __init__(self, rows: Sample, first: Integers) -> None:
        self.rows, self._first = rows, first
        self.time = rows.time[first]
        self.died = rows.status > 0

    def total(self, chosen: Mask, weighted: bool = True) -> Floats:
        """Add up the chosen rows that end at each time."""
        weights = self.rows.weights if weighted else None
        values = chosen if weights is None else chosen * weights
        return np.add.reduceat(values, self._first, dtype=float)

    @cached_property
    def exit(self) -> Integers:
        """The position in ``time`` at which each row ends."""
        sizes = np.diff(self._first, append=len(self.died))
        return np.repeat(np.arange(len(self.time)), sizes)

    @cached_property
    def entry(self) -> Integers:
        """The first position at which each row is at risk: that after its start, not at it."""
        if self.rows.start is None:
            return np.zeros(len(self.died), dtype=np.intp)
        return np.searchsorted(self.time, self.rows.start, side="right")

    @cached_property
    def events(self) -> Floats:
        """The weight of the events at each time."""
        return self.total(self.died)

    @cached_property
    def censored(self) -> Floats:
        """The weight of the rows that end without an event at each time."""
        if self.rows.weights is None:
            return np.diff(self._first, append=len(self.died)) - self.events
        return self.total(~self.died)

    @cached_property
    def survivors(self) -> Floats:
        """The weight at risk less the events. It is summed apart, so that none is exactly 0."""
        if self.rows.start is None:
            later = np.cumsum((self.events + self.censored)[:0:-1])[::-1]
            return np.append(later, 0) + self.censored
        ranges = Ranges(self.entry, self.exit + ~self.died, len(self.time))
        weights = self.rows.row_weights()
        return np.where(ranges.sums(weights > 0)[0] > 0, ranges.sums(weights)[0], 0)

    @cached_property
    def at_risk(self) -> Floats:
        """The weight at risk at each time."""
        return self.survivors + self.events

    def entries(self) -> tuple[Floats, Floats]:
        """Return the distinct start times, and the weight that enters at each."""
        assert self.rows.start is not None
        times, place = np.unique(self.rows.start, return_inverse=True)
        return times, np.bincount(place, self.rows.row_weights())


@dataclass(frozen=True, eq=False)
class Ranges:
    """Ranges ``first[i]:stop[i]`` of the positions from 0 to ``size``."""

    first: Integers
    stop: Integers
    size: int

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum ``values`` over the ranges that hold each position.

        The running sum comes from whichever end has had less to cancel. That amount, which bounds
        the rounding error, is returned too.
        """
        opened, closed = (np.bincount(at, values, self.size + 1) for at in (self.first, self.stop))
        change, traffic = opened - closed, np.abs(opened) + np.abs(closed)
        before, after = np.cumsum(traffic[:-1]), np.cumsum(traffic[:0:-1])[::-1]
        sums = np.where(before <= after, np.cumsum(change[:-1]), -np.cumsum(change[:0:-1])[::-1])
        return sums, np.minimum(before, after)


def successive_rows(subject: Integers, start: Floats) -> tuple[Integers, Integers]:
    """Return each row that the same subject follows with another, and that next row."""
    order = np.lexsort((start, subject))
    same = subject[order[1:]] == subject[order[:-1]]
    return order[:-1][same], order[1:][same]


def ratio(numerator: Floats | float, denominator: Floats, otherwise: float = 0) -> Floats:
    """Divide, giving ``otherwise`` where the denominator is 0."""
    result = np.full(np.broadcast(numerator, denominator).shape, float(otherwise))
    return np.divide(numerator, denominator, out=result, where=denominator != 0)
