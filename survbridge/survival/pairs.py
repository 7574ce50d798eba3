"""Counts concordant, discordant and tied pairs in n log n time, on arrays."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.survival.plain_pairs import count_partners
from survbridge.survival.regression.rows import sum_by_group
from survbridge.survival.risk_sets import accumulate_runs, run_starts, sort_times, survival_before
from survbridge.survival.timeline import Timeline

KINDS = ("concordant", "discordant", "tied.x", "tied.y", "tied.xy")


class Pairs:
    """The pairs of an event with a row at risk then: concordant if that row's x is larger.

    ``influence`` has, for each row and each of ``KINDS``, the weight of the row's partners.
    ``events`` counts those of each stratum, before any limit on the times; as in R, with only one
    there are no time weights.
    """

    def __init__(
        self, line: Timeline, x: Floats, weights: Floats, timewt: str, events: Integers
    ) -> None:
        self.line, self.x, self.weights = line, x, weights
        self.at_risk, self.deaths = line.sums(weights)
        self.by_slot = np.where(events[line.stratum] < 2, 1.0, self._time_weights(timewt))
        self._shares: Floats | None = None
        if (weights == 1).all() and (self.by_slot == 1).all():
            self.influence = count_partners(line, x, self.at_risk)
        else:
            self._shares, self.influence = self._weigh_partners()

    @cached_property
    def rank(self) -> Integers:
        """The number of distinct values of x below each row's."""
        order, _, starts = sort_times(self.x, None, timefix=False)
        rank = np.empty_like(order)
        rank[order] = np.cumsum(starts) - 1
        return rank

    @cached_property
    def rows(self) -> Integers:
        """The rows with an event, by stratum and time."""
        return self.line.events_in_order()

    @cached_property
    def slots(self) -> Integers:
        """The slot of each of ``rows``."""
        return self.line.end[self.rows] - 1

    def totals(self, strata: Integers | None = None, count: int = 0) -> Floats:
        """Sum the weights of the pairs of each kind, in all or in each of ``count`` strata."""
        parts, times = (self.influence, 2) if self._shares is None else (self._shares, 1)
        if strata is None:
            return self.weights @ parts / times
        return sum_by_group(parts * self.weights[:, None], strata, count) / times

    def _weigh_partners(self) -> tuple[Floats, Floats]:
        """Return a part of ``influence`` in which every pair counts once, and the whole of it.

        Unlike the whole, that part is exactly 0 where there are no pairs.
        """
        line, weights, rows, slots = self.line, self.weights, self.rows, self.slots
        by_event = self.by_slot[slots]
        before = np.searchsorted(slots, np.arange(len(line) + 1))
        spans = before[line.first], before[line.end - line.event]
        shares = np.zeros((len(weights), len(KINDS)), order="F")
        shares[:, :3] = _compare(self.rank[rows], weights[rows] * by_event, *spans, self.rank)
        influence = shares.copy()
        influence[rows, :3] += self._others(tied=False)[:, [1, 0, 2]] * by_event[:, None]
        alike = np.unique(slots * len(weights) + self.rank[rows], return_inverse=True)[1]
        same = np.bincount(alike, weights[rows])[alike]
        ties = np.column_stack([self.deaths[slots] - same, same - weights[rows]])
        influence[rows, 3:] = ties * by_event[:, None]
        shares[:, 3:] = influence[:, 3:] / 2
        return shares, influence

    def _time_weights(self, timewt: str) -> Floats:
        """Return the weight of the pairs of each slot: the time weight over the number at risk."""
        line = self.line
        if timewt == "n":
            return np.ones(len(line))
        inverse = np.divide(1, self.at_risk, out=np.zeros(len(line)), where=self.at_risk > 0)
        if timewt == "I":
            return inverse
        size = self.weights.sum()
        if line.strata is not None:
            size = np.bincount(line.strata, self.weights)[line.stratum]
        # n(t) = n(0) S(t-) G(t-), so this is 1 / G(t-).
        weights = size * survival_before(self.deaths * inverse, line.opens) * inverse
        return weights if timewt == "S" else weights**2

    def _others(self, *, tied: bool) -> Floats:
        """For each event, weigh those at risk with a smaller, larger and equal x.

        ``tied`` takes in those who have their own event at the same time.
        """
        line, wanted = self.line, self.rank[self.rows]
        closing = np.searchsorted(line.stratum, line.stratum, side="right")[self.slots]
        active = np.flatnonzero(line.end > line.first)

        def between(rows: Integers, keys: Integers, low: Integers, high: Integers) -> Floats:
            order = np.argsort(keys[rows])
            rows = rows[order]
            spans = np.searchsorted(keys[rows], low), np.searchsorted(keys[rows], high)
            return _compare(self.rank[rows], self.weights[rows], *spans, wanted)

        leaving = 2 * line.end - line.event
        found = between(active, leaving, 2 * self.slots + 2 - tied, 2 * closing + 1)
        late = active[~line.opens[line.first[active]]]
        if len(late):
            found -= between(late, line.first, self.slots + 1, closing)
        return found.clip(0)

    def ranks(self) -> Floats:
        """Return, for each event, the share at risk with a larger x less that with a smaller."""
        smaller, larger, _ = self._others(tied=True).T
        at_risk = self.at_risk[self.slots]
        return np.divide(larger - smaller, at_risk, out=np.zeros(len(at_risk)), where=at_risk > 0)

    def score_variance(self) -> float:
        """Return the variance of concordant less discordant pairs, were x unrelated to the time.

        In a risk set of weight n with groups of weight t tied on x, the ranks scaled to run from
        -n to n have the variance (n^3 - sum t^3) / 3n.
        """
        size = np.where(self.at_risk > 0, self.at_risk, 1)
        spread = (self.at_risk**3 - self._tied_cubes()).clip(0) / (3 * size)
        return float(self.deaths * self.by_slot @ spread)

    def _tied_cubes(self) -> Floats:
        """For each risk set, sum the cubes of the weights of its groups with one value of x."""
        line = self.line
        if run_starts(np.sort(self.x)).all():
            return line.sums(self.weights**3)[0]
        active = np.flatnonzero(line.end > line.first)
        late = active[~line.opens[line.first[active]]]
        # Going back in time, a row joins in its last slot and leaves before its first.
        slots = np.concatenate([line.end[active], line.first[late]]) - 1
        rank = np.concatenate([self.rank[active], self.rank[late]])
        order = np.argsort(rank * len(line) - slots)
        changes = np.concatenate([self.weights[active], -self.weights[late]])[order]
        slots = slots[order]
        starts = run_starts(rank[order]) | run_starts(line.stratum[slots])
        cubes = accumulate_runs(np.add, changes, starts) ** 3
        cubes -= np.where(starts, 0, np.roll(cubes, 1))
        return line.accumulate(np.bincount(slots, cubes, len(line)), backwards=True)


def _compare(
    ranks: Integers, weights: Floats, first: Integers, end: Integers, wanted: Integers
) -> Floats:
    """Sum the weights in ``[first:end]`` whose rank is below, above and equal to ``wanted``.

    This is a wavelet matrix. The points are split by one bit of their rank at a time, keeping
    their order, and each span follows the points that still agree with its own rank.
    """
    sums = np.zeros((len(wanted), 3), order="F")
    clear = np.zeros(len(ranks) + 1, dtype=np.intp)
    running = np.zeros(len(ranks) + 1)
    np.cumsum(weights, out=running[1:])
    for bit in reversed(range(int(max(ranks.max(initial=0), wanted.max(initial=0))).bit_length())):
        low, high = ranks & (1 << bit) == 0, wanted & (1 << bit) != 0
        np.cumsum(low, out=clear[1:])
        order = np.concatenate([np.flatnonzero(low), np.flatnonzero(~low)])
        ranks, weights = ranks[order], weights[order]
        np.cumsum(weights, out=running[1:])
        low_first, low_end = clear[first], clear[end]
        high_first, high_end = first - low_first + clear[-1], end - low_end + clear[-1]
        first, end = np.where(high, high_first, low_first), np.where(high, high_end, low_end)
        parted = running[low_end + high_end - end] - running[low_first + high_first - first]
        sums[:, 0] += parted * high
        sums[:, 1] += parted * ~high
    sums[:, 2] = running[end] - running[first]
    return sums
