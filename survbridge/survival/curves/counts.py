"""The distinct times of each curve, and the weight at risk at each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers, Mask
from survbridge.survival.risk_sets import sort_times


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows that are at risk on (start, time]. ``status`` is 0 if censored, else the cause.

    ``cluster`` and ``subject`` are codes. A part that the data lacks is None. ``state`` and
    ``entered`` are as in ``Histories``, and are None if every row is spent in the first state.
    """

    time: Floats
    status: Floats
    start: Floats | None = None
    weights: Floats | None = None
    cluster: Integers | None = None
    subject: Integers | None = None
    state: Integers | None = None
    entered: Integers | None = None

    def __getitem__(self, rows: Integers | Mask | slice) -> Sample:
        return Sample(**{name: part[rows] for name, part in vars(self).items() if part is not None})

    def row_weights(self) -> Floats:
        """Return the weights, which are 1 if none were given."""
        return np.ones(len(self.time)) if self.weights is None else self.weights

    def moves(self) -> tuple[Integers, Integers]:
        """Return the state in which each row is spent, and the one that it enters, or -1."""
        if self.state is not None and self.entered is not None:
            return self.state, self.entered
        entered = np.where(self.status > 0, self.status, -1).astype(np.intp)
        return np.zeros_like(entered), entered


def risk_sets_by_stratum(sample: Sample, strata: Integers | None, timefix: bool) -> list[RiskSets]:
    """Return the risk sets of each stratum, all of which must have rows."""
    # Hashing first leaves only the distinct times to sort, and recorded times are mostly tied.
    codes, distinct = pd.factorize(sample.time)
    order, ordered, starts = sort_times(distinct, None, timefix)
    rank = np.empty(len(order), dtype=np.intp)
    rank[order] = np.cumsum(starts) - 1
    time, place = ordered[starts], rank[codes]
    if strata is None:
        return [RiskSets(sample, time, place)]
    found = []
    for rows in rows_by_stratum(strata):
        used, own_place = _renumbered(place[rows], len(time))
        found.append(RiskSets(sample[rows], time[used], own_place))
    return found


def rows_by_stratum(strata: Integers, count: int = 0) -> list[Integers]:
    """Return the positions of each stratum's rows, for at least ``count`` strata."""
    # NumPy sorts 16-bit keys in linear time.
    order = np.argsort(strata.astype(np.min_scalar_type(int(strata.max()))), kind="stable")
    return np.split(order, np.cumsum(np.bincount(strata, minlength=count))[:-1])


def _renumbered(place: Integers, size: int) -> tuple[Integers, Integers]:
    """Return the distinct values of ``place``, which are below ``size``, and each one's rank."""
    if size > 16 * len(place):
        return np.unique(place, return_inverse=True)
    used = np.bincount(place, minlength=size) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[place]


class RiskSets:
    """One curve's rows, its distinct times, and the position of the time at which each row ends."""

    def __init__(self, rows: Sample, time: Floats, exit: Integers) -> None:
        self.rows, self.time, self.exit = rows, time, exit
        self.died = rows.status > 0

    def total(self, chosen: Mask, weighted: bool = True) -> Floats:
        """Add up the chosen rows that end at each time."""
        weights = self.rows.weights if weighted else None
        return np.bincount(
            self.exit, chosen if weights is None else chosen * weights, len(self.time)
        )

    def within(self, chosen: Mask) -> RiskSets:
        """Return the risk sets of some of the rows, at the same times."""
        part = RiskSets(self.rows[chosen], self.time, self.exit[chosen])
        part.entry = self.entry[chosen]
        return part

    def including(self, times: Floats) -> RiskSets:
        """Return the risk sets of the same rows at these times too."""
        time = np.union1d(self.time, times)
        return RiskSets(self.rows, time, np.searchsorted(time, self.time)[self.exit])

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

    def entries(self, weighted: bool) -> tuple[Floats, Floats]:
        """Return the distinct start times, unsorted, and the weight that enters at each."""
        assert self.rows.start is not None
        place, times = pd.factorize(self.rows.start)
        return times, np.bincount(place, self.rows.weights if weighted else None).astype(float)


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
    repeated = np.flatnonzero(np.bincount(subject)[subject] > 1)
    order = repeated[np.lexsort((start[repeated], subject[repeated]))]
    same = subject[order[1:]] == subject[order[:-1]]
    return order[:-1][same], order[1:][same]


def fractional(weights: Floats | None) -> bool:
    """Tell whether any weight is not a whole number, and so cannot be a count of subjects."""
    return weights is not None and bool((weights != np.floor(weights)).any())


def ratio(numerator: Floats | float, denominator: Floats, otherwise: float = 0) -> Floats:
    """Divide, giving ``otherwise`` where the denominator is 0."""
    result = np.full(np.broadcast(numerator, denominator).shape, float(otherwise))
    return np.divide(numerator, denominator, out=result, where=denominator != 0)
