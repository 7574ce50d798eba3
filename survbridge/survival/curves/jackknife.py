"""The infinitesimal jackknife variance of a curve, in n log n time and linear memory.

The influence of a cluster on each estimate here is a sum of terms

    factor(t) * sum over its rows of w * (jump * N(t) - sum over s <= t of Y(s) * drift(s)),

where Y marks the row as at risk and N as ended. With D the running total of the drift, the outer
sum is a - b * D(t), and a and b change only when one of the cluster's rows starts or ends. So the
sum of squares over clusters needs only running sums of their products, and the table of clusters by
times is never formed.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from survbridge.arrays import Floats
from survbridge.survival.curves.counts import Ranges, RiskSets
from survbridge.survival.risk_sets import accumulate_runs, run_starts

_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Term:
    """One term of an influence: ``jump`` has a value for each row, the others for each time."""

    jump: Floats
    drift: Floats
    factor: Floats | float = 1.0


class Jackknife:
    """The variances of one curve's estimates. Without clusters, each row is its own."""

    def __init__(self, sets: RiskSets) -> None:
        self._sets, size = sets, len(sets.time)
        self._weights = sets.rows.row_weights()
        when = np.column_stack([sets.entry, sets.exit]).ravel()
        self._order: slice | np.ndarray = slice(None)
        if sets.rows.cluster is None:
            self._opens = np.resize([True, False], len(when))
        else:
            cluster = np.repeat(sets.rows.cluster.astype(np.int64), 2)
            self._order = np.argsort(cluster * size + when)
            when, self._opens = when[self._order], run_starts(cluster[self._order])
        until = np.where(np.roll(self._opens, -1), size, np.roll(when, -1))
        self._lasting = when < until
        self._ranges = Ranges(when[self._lasting], until[self._lasting], size)
        self._at_risk = self._running(self._weights, -self._weights)

    def _running(self, on_entry: Floats, on_exit: Floats) -> Floats:
        """Return the cluster's total of these changes on each of its ranges of times."""
        changes = np.column_stack([on_entry, on_exit])
        if self._sets.rows.cluster is None:
            changes[:, 1] += on_entry
            return changes.ravel()[self._lasting]
        return accumulate_runs(np.add, changes.ravel()[self._order], self._opens)[self._lasting]

    def std_err(self, *terms: Term, steps: bool = True) -> Floats:
        """Return the root of the sum over clusters of the squared influence, at each time.

        ``steps`` says that the estimate changes only at events.
        """
        parts, slope = [], np.zeros(self._ranges.size)
        for term in terms:
            total = np.cumsum(term.drift)
            on_entry = self._weights * np.append(0, total)[self._sets.entry]
            on_exit = self._weights * (term.jump - total[self._sets.exit])
            parts.append((self._running(on_entry, on_exit), term.factor))
            slope -= term.factor * total
        parts.append((self._at_risk, slope))
        variance, cancelled = np.zeros((2, self._ranges.size))
        for (x, a), (y, b) in combinations_with_replacement(parts, 2):
            sums, traffic = self._ranges.sums(x * y)
            variance += (1 if x is y else 2) * a * b * sums
            cancelled += np.abs(a * b) * traffic
        # The root of a rounding error would pass for a standard error of about 1e-8.
        variance = np.where(variance > _ROUNDING * cancelled, variance, 0)
        if not steps:
            return np.sqrt(variance)
        # Between events it is exactly flat, which the rule for quantiles relies on.
        stepped = self._sets.events > 0
        return np.sqrt(np.append(0, variance[stepped]))[np.cumsum(stepped)]
