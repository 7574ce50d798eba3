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


def count_partners(line: Timeline, x: Floats, at_risk: Floats) -> Floats:
    """Return for each row its concordant, discordant, tied.x, tied.y and tied.xy partners."""
    rows, _, new_x = sort_times(x, line.strata, timefix=False)
    any_tied = not new_x.all()
    # Odd moments are the events of a slot, and even ones lie between the slots.
    moment, sign = (2 * line.end - line.event).take(rows), np.ones(len(rows), dtype=np.int8)
    if len(line.late):
        copies = 1 + np.bincount(line.late, minlength=len(x)).take(rows)
        entries = np.cumsum(copies)[copies > 1] - 1
        rows, new_x, moment, sign = (part.repeat(copies) for part in (rows, new_x, moment, sign))
        moment[entries], sign[entries] = 2 * line.first.take(rows[entries]), -1
        new_x[entries] = False
    # From here on the points are in the order of moment, stratum and x.
    rank, moment = sort_integers(moment)
    rows, sign, event = rows.take(rank), sign.take(rank), moment.astype(np.int8) & 1
    events = np.flatnonzero(event)
    slots = moment.take(events) >> 1

    tied_before = tied_after = np.zeros(len(rows), dtype=np.int32)
    same_before = same_after = np.zeros(len(events), dtype=np.int32)
    if any_tied:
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
    opening = 0 if line.strata is None else passed.take(line.opening(line.strata[rows], len(rows)))
    discordant = earlier - concordant
    concordant -= tied_before + opening
    at_same_time = np.arange(len(events)) - passed.take(slots)

    # Each event, with the rows that outlast it. Its fellow events were counted above.
    smaller = _below(rank, sign).take(events) - rows_below.take(events)
    tied = tied_after.take(events) - same_after
    outlasting = at_risk.astype(np.intp) - deaths
    concordant[events] += outlasting.take(slots) - smaller - tied - (at_same_time - same_before)
    discordant[events] += smaller

    partners = np.zeros((5, len(x)))
    partners[0] = np.bincount(rows, concordant * sign)
    partners[1] = np.bincount(rows, discordant * sign)
    np.multiply(np.append(0, deaths - 1).take(line.end), line.event, out=partners[3])
    if any_tied:
        tied_before[events] += tied - same_before
        partners[2] = np.bincount(rows, tied_before * sign)
        partners[4, rows.take(events)] = same_before + same_after
        partners[3] -= partners[4]
    return partners.T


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
