"""Counts each row's concordant, discordant and tied partners, where nothing is weighted.

Counts are exact, so most can be had by subtraction from one: that of the points which come earlier
and have a smaller x. A row is a point where it leaves the risk sets. One that enters late is also
a point there, which counts as minus one row.
"""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats, Integers, Mask
from survbridge.numerics.dominance import earlier_and_smaller
from survbridge.survival.risk_sets import run_starts, sort_integers, sort_times
from survbridge.survival.timeline import Timeline


def count_partners(line: Timeline, x: Floats) -> Floats:
    """Return for each row its concordant, discordant, tied.x, tied.y and tied.xy partners."""
    count, late = len(x), line.late
    strata = None if line.strata is None else np.append(line.strata, line.strata[late])
    by_x, _, new_x = sort_times(np.append(x, x[late]), strata, timefix=False)
    # Odd moments are the events of a slot, and even ones lie between the slots. From here on the
    # points are in the order of moment, stratum and x.
    rank, moment = sort_integers(np.append(2 * line.end - line.event, 2 * line.first[late])[by_x])
    points = by_x.take(rank)
    event = moment.astype(np.int8) & 1
    sign = 1 - 2 * (points >= count).view(np.int8)
    events = np.flatnonzero(event)
    slots = moment.take(events) >> 1

    tied_before = tied_after = np.zeros(len(points), dtype=np.int32)
    same_before = same_after = np.zeros(len(events), dtype=np.int32)
    if not new_x.all():
        value = np.cumsum(new_x, dtype=np.int32).take(rank)
        by_rank = sort_integers(value)[0]
        rank[by_rank] = np.arange(len(rank))  # equal values now rank in the order of time
        tied_before = _around(event.take(by_rank), new_x)[0].take(rank)
        tied_after = _around(sign.take(by_rank), new_x)[1].take(rank)
        alike = run_starts(slots) | run_starts(value.take(events))
        same_before, same_after = _around(np.ones(len(events), dtype=np.int8), alike)
    rows_below, concordant = earlier_and_smaller(rank, sign, event)

    # Each point, with the events at earlier times of its stratum.
    deaths, passed = line.deaths, np.append(0, np.cumsum(line.deaths))
    earlier = np.cumsum(event, dtype=np.int32) - event
    opening = 0 if strata is None else passed.take(line.opening(np.sort(strata), len(points)))
    discordant = earlier - concordant
    concordant -= tied_before + opening
    at_same_time = np.arange(len(events)) - passed.take(slots)

    # Each event, with the rows that outlast it. Its fellow events were counted above.
    smaller = _below(rank, sign).take(events) - rows_below.take(events)
    tied = tied_after.take(events) - same_after
    outlasting = line.sums(np.ones(count))[0].astype(np.intp) - deaths
    concordant[events] += outlasting.take(slots) - smaller - tied - (at_same_time - same_before)
    discordant[events] += smaller

    partners = np.zeros((5, len(points)))
    partners[0, points], partners[1, points] = concordant, discordant
    np.multiply(np.append(0, deaths - 1).take(line.end), line.event, out=partners[3, :count])
    if not new_x.all():
        tied_before[events] += tied - same_before
        partners[2, points] = tied_before
        partners[4, points.take(events)] = same_before + same_after
        partners[3] -= partners[4]
    partners[:3, late] -= partners[:3, count:]
    return partners[:, :count].T


def _around(marks: np.ndarray, starts: Mask) -> tuple[Integers, Integers]:
    """Sum the marks before and after each element, within its run."""
    before = np.cumsum(marks, dtype=np.int32) - marks
    first = np.flatnonzero(starts)
    lengths = np.diff(first, append=len(marks))
    bounds = np.append(before[first], before[-1:] + marks[-1:])
    return before - bounds[:-1].repeat(lengths), bounds[1:].repeat(lengths) - before - marks


def _below(rank: Integers, sign: np.ndarray) -> Integers:
    """Sum the signs of all the points with a lower rank."""
    if sign.min() > 0:
        return rank
    by_rank = np.empty_like(sign)
    by_rank[rank] = sign
    return np.cumsum(by_rank, dtype=np.int32).take(rank) - sign
