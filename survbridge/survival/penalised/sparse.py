"""The information of a Cox model on the effects of many groups, without a column for each."""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.survival.cox.likelihood import Hazard
from survbridge.survival.regression.rows import sum_by_group
from survbridge.survival.risk_sets import accumulate_runs, run_starts
from survbridge.survival.timeline import Timeline


class Groups:
    """Each group's stretches of slots, over which the same rows of it are at risk.

    A stretch ends at a slot where a row of the group enters or leaves, so there are at most two
    for each row, and everything here takes time in proportion to the rows.
    """

    def __init__(self, line: Timeline, codes: Integers, count: int) -> None:
        self.codes, self.count = codes, count
        self.rows = rows = np.flatnonzero(line.end > line.first)
        width = len(line) + 1
        # Slots are counted from 1, and a stretch is known by its last.
        keys = codes[rows].astype(np.int64) * width + [line.first[rows], line.end[rows]]
        late = ~line.opens[line.first[rows]]
        distinct, places = np.unique(np.append(keys[1], keys[0, late]), return_inverse=True)
        self.leaving, self.entering, self.late = (
            places[: len(rows)],
            places[len(rows) :],
            rows[late],
        )
        self.group, self.slot = distinct // width, distinct % width - 1
        runs = self.group * (line.stratum[-1] + 1) + line.stratum[self.slot]
        self.opens, self.closes = run_starts(runs), run_starts(runs[::-1])

    def information(self, hazard: Hazard, expected: Floats) -> tuple[Floats, Floats]:
        """Return the diagonal of the groups' information, and its block with the covariates."""
        data, line = hazard.data, hazard.data.timeline
        events = np.flatnonzero(line.event)
        by_row = -hazard.scores()
        by_row[events] += data.weights[events, None] * hazard.schoenfeld(events)
        diagonal = np.bincount(self.codes, expected, self.count) - self._squared_shares(hazard)
        return diagonal, sum_by_group(by_row, self.codes, self.count)

    def _squared_shares(self, hazard: Hazard) -> Floats:
        """Sum over the events the square of each group's share of the risk, (S_j - f E_j) / D."""
        line, steps, size = hazard.data.timeline, hazard.data.steps, len(self.slot)
        risk = hazard.risk[self.rows]
        change = np.bincount(self.leaving, risk, size)
        change -= np.bincount(self.entering, hazard.risk[self.late], size)
        at_risk = accumulate_runs(np.add, change[::-1], self.closes)[::-1]
        reached = line.accumulate(hazard.increment_deviation() ** 2)[self.slot]
        squares = at_risk**2 * (reached - np.where(self.opens, 0, np.roll(reached, 1)))
        if len(steps.sizes):
            total, dying = (part[steps.tied].repeat(steps.sizes) for part in line.sums(hazard.risk))
            inverse = (total - steps.share * dying) ** -2
            once, twice = np.zeros((2, len(line)))
            once[steps.tied] = steps.mean(steps.share * inverse)
            twice[steps.tied] = steps.mean(steps.share**2 * inverse)
            own = np.bincount(self.leaving, risk * line.event[self.rows], size)
            slots = self.slot
            squares += hazard.deaths[slots] * own * (own * twice[slots] - 2 * at_risk * once[slots])
        return np.bincount(self.group, squares, self.count)
