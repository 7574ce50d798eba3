"""The score test, with the variance from the observed information (Fay, 1996).

The nuisance parameters gamma describe the survival at the boundaries between the intervals that
have mass, so none lies on the edge of its range. A covariate z adds z beta to every gamma. Hence
all second derivatives follow from each row's Hessian H in gamma: those in beta are z z' 1'H1, and
the mixed ones z H1.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError
from survbridge.interval.design import Design, Outcome, asymptotic
from survbridge.interval.estimate import Estimate, survival_steps

_MAX_INTERVALS = 4_000


def score_test(
    found: Estimate, row_scores: Floats, design: Design, scores: str, tolerance: float
) -> Outcome:
    """Test beta = 0 in the model whose efficient scores are ``scores``."""
    if len(found.mass) > _MAX_INTERVALS:
        raise InputError(
            f"The NPMLE has {len(found.mass):,} intervals with mass, each a parameter of the score "
            "test, which is valid only when they are few. Use method='pclt', or round the times."
        )
    model = _HazardOdds(found) if scores == "logrank1" else _Shift(found, scores)
    nuisance = model.hessian()

    def blocks(columns: Floats) -> tuple[Floats, Floats, Floats]:
        own = (columns.T * model.totals()) @ columns
        mixed = np.array([model.margins(column) for column in columns.T])
        return mixed @ np.linalg.solve(nuisance, mixed.T) - own, own, mixed

    # The centred, scaled contrasts give the same test without the covariate's units.
    outcome = asymptotic(row_scores @ design.contrasts, blocks(design.contrasts)[0], tolerance)
    parts = zip(("V", "d2L_dB2", "d2L_dBdgam"), blocks(design.columns), strict=True)
    return replace(outcome, components={**dict(parts), "d2L_dgam2": nuisance})


class _Shift:
    """gamma is log(-log S) for Finkelstein's scores, and logit(1 - S) for Wilcoxon's."""

    def __init__(self, found: Estimate, scores: str) -> None:
        survival = survival_steps(found.mass)
        inner = survival[1:-1]
        slope = inner * (np.log(inner) if scores == "logrank2" else inner - 1)
        bend = slope * (1 + np.log(inner) if scores == "logrank2" else 2 * inner - 1)
        slope, bend = np.pad(slope, 1), np.pad(bend, 1)
        self.a, self.b, self.size = found.first, found.stop, len(survival)
        chance = survival[self.a] - survival[self.b]
        at_a, at_b = slope[self.a] / chance, slope[self.b] / chance
        self.aa, self.bb = bend[self.a] / chance - at_a**2, -bend[self.b] / chance - at_b**2
        self.ab = at_a * at_b

    def _at_boundaries(self, at_a: Floats, at_b: Floats) -> Floats:
        return (np.bincount(self.a, at_a, self.size) + np.bincount(self.b, at_b, self.size))[1:-1]

    def totals(self) -> Floats:
        """Return 1'H1 for each row."""
        return self.aa + 2 * self.ab + self.bb

    def margins(self, z: Floats) -> Floats:
        """Return the sum of z H1."""
        return self._at_boundaries(z * (self.aa + self.ab), z * (self.bb + self.ab))

    def hessian(self) -> Floats:
        """Return the sum of H."""
        pairs = _by_pair(self.a, self.b, self.ab, self.size)[1:-1, 1:-1]
        return pairs + pairs.T + np.diag(self._at_boundaries(self.aa, self.bb))


class _HazardOdds:
    """gamma is the logit of each interval's discrete hazard h, for Sun's scores.

    For a row that covers a:b with chance P, let e mark a:b and s mark :a. Then
    H = -S[a] S[b] / P^2 (h e)(h e)' - diag(h (1 - h) (s - S[b] / P e)).
    """

    def __init__(self, found: Estimate) -> None:
        survival = survival_steps(found.mass)
        self.a, self.b, self.size = found.first, found.stop, len(survival)
        self.hazard = found.mass / survival[:-1]
        self.spread = self.hazard * survival[1:] / survival[:-1]
        chance = survival[self.a] - survival[self.b]
        self.odds = survival[self.b] / chance
        self.curvature = self.odds * survival[self.a] / chance

    def _within(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum the intervals' values over :a and over a:b, for each row."""
        running = np.concatenate([[0], np.cumsum(values)])
        return running[self.a], running[self.b] - running[self.a]

    def _covering(self, weights: Floats) -> Floats:
        """Sum the weights of the rows that cover each interval."""
        change = np.bincount(self.a, weights, self.size) - np.bincount(self.b, weights, self.size)
        return np.cumsum(change)[:-1]

    def _diagonal(self, z: Floats) -> Floats:
        survivors = z.sum() - np.cumsum(np.bincount(self.a, z, self.size))[:-1]
        return self.spread * (self._covering(z * self.odds) - survivors)

    def totals(self) -> Floats:
        before, inside = self._within(self.spread)
        return self.odds * inside - before - self.curvature * self._within(self.hazard)[1] ** 2

    def margins(self, z: Floats) -> Floats:
        shared = self._covering(z * self.curvature * self._within(self.hazard)[1])
        return (self._diagonal(z) - self.hazard * shared)[:-1]

    def hessian(self) -> Floats:
        pairs = _by_pair(self.a, self.b, self.curvature, self.size)
        # Entry (j, k), for j <= k, sums the rows with a <= j and b > k.
        both = np.triu(pairs.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:-1, -2::-1])
        both += np.triu(both, 1).T
        diagonal = np.diag(self._diagonal(np.ones(len(self.a))))
        return (diagonal - both * np.outer(self.hazard, self.hazard))[:-1, :-1]


def _by_pair(a: Integers, b: Integers, values: Floats, size: int) -> Floats:
    return np.bincount(a * size + b, values, size * size).reshape(size, size)
