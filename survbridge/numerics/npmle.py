"""The nonparametric maximum likelihood estimate (NPMLE) from interval-censored data.

Turnbull (1976) shows that all mass lies in the innermost intervals. A row covers a run of
consecutive innermost intervals, so two indices describe it and memory is linear in the rows. The
masses come from EM steps alternated with iterative convex minorant (ICM) steps (Wellner and Zhan,
1997), and stop on the Kuhn-Tucker conditions (Gentleman and Geyer, 1994).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats, Integers, Mask

TOLERANCE = 1e-11
MAX_ITERATIONS = 10_000
_ROUNDING = 4 * np.finfo(float).eps
_HALVINGS = 20


@dataclass(frozen=True, eq=False)
class Innermost:
    """The innermost intervals in order. Row ``i`` of the data covers ``first[i]:stop[i]``."""

    left: Floats
    right: Floats
    left_in: Mask
    right_in: Mask
    first: Integers
    stop: Integers


@dataclass(frozen=True, eq=False)
class Masses:
    """The mass of each innermost interval, exactly zero outside the support.

    ``error`` is the largest violation of the Kuhn-Tucker conditions, relative to the total weight.
    """

    mass: Floats
    log_likelihood: float
    error: float
    iterations: int
    converged: bool


def npmle(
    left: Floats,
    right: Floats,
    weights: Floats | None = None,
    *,
    left_in: Mask | None = None,
    right_in: Mask | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> tuple[Innermost, Masses]:
    """Estimate a distribution from rows (left, right], where left == right is an exact time.

    Open ends are infinite, not NaN. The caller has checked that no interval is empty, and that the
    weights are not negative and not all zero.
    """
    cells = innermost_intervals(left, right, left_in, right_in)
    masses = maximize_masses(
        cells.first,
        cells.stop,
        len(cells.left),
        weights,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )
    return cells, masses


def innermost_intervals(
    left: Floats, right: Floats, left_in: Mask | None = None, right_in: Mask | None = None
) -> Innermost:
    """Find the intervals from a left end to the next right end with no other end between."""
    n = len(left)
    left_in = left == right if left_in is None else left_in
    right_in = right < np.inf if right_in is None else right_in
    values, rank = np.unique(np.concatenate([left, right]), return_inverse=True)
    # At one value t the ends are ordered  t)  [t  t]  (t , so left ends have odd keys.
    opening = 4 * rank[:n] + 3 - 2 * left_in
    closing = 4 * rank[n:] + 2 * right_in
    present = np.zeros(4 * len(values), dtype=bool)
    present[opening] = present[closing] = True
    ends = np.flatnonzero(present)
    places = np.flatnonzero(ends[:-1] & 1 > ends[1:] & 1)
    low, high = ends[places], ends[places + 1]
    # The count of innermost intervals that close at or before each key.
    closed = np.repeat(np.arange(len(high) + 1), np.diff(high, prepend=0, append=len(present)))
    return Innermost(
        left=values[low >> 2],
        right=values[high >> 2],
        left_in=low & 3 == 1,
        right_in=high & 3 == 2,
        first=closed[opening],
        stop=closed[closing],
    )


def maximize_masses(
    first: Integers,
    stop: Integers,
    size: int,
    weights: Floats | None = None,
    *,
    start: Floats | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Masses:
    """Maximise sum_i weights[i] log(sum(mass[first[i]:stop[i]])) over ``size`` masses.

    Few intervals keep any mass. So the steps run on those that have some or ask for some, where
    many rows coincide, and only the Kuhn-Tucker conditions are checked on them all.
    """
    weights = np.ones(len(first)) if weights is None else weights
    total, used = weights.sum(), weights > 0
    rows = _merged(first[used], stop[used], weights[used] / total, size)
    # Zero weights can leave intervals that no longer are innermost, and so are never needed.
    needed = np.ones(size, dtype=bool) if used.all() else rows.innermost()
    rows = rows.within(needed)
    mass = rows.starting_masses(None if start is None else start[needed])
    mass, iterations = _solve(rows, mass, tolerance, max_iterations)
    chance = rows.chances(mass)
    error = _violation(mass, rows.gradient(chance))
    every = np.zeros(size)
    every[needed] = mass
    return Masses(
        mass=every,
        log_likelihood=float(total * (rows.weights @ np.log(chance))),
        error=error,
        iterations=iterations,
        converged=error <= rows.attainable(tolerance),
    )


class _Rows:
    """Distinct runs of intervals, with weights that sum to one."""

    def __init__(self, first: Integers, stop: Integers, weights: Floats, size: int) -> None:
        self.first, self.stop, self.weights, self.size = first, stop, weights, size
        self.single = np.flatnonzero(stop - first == 1)

    def within(self, keep: Mask) -> _Rows:
        """Return the same rows for the problem in which only some intervals may have mass."""
        if keep.all():
            return self
        before = _cumulative(keep).astype(np.intp)
        return _merged(before[self.first], before[self.stop], self.weights, int(before[-1]))

    def innermost(self) -> Mask:
        """Mark one interval in each stretch that is innermost for these rows."""
        keep = np.zeros(self.size, dtype=bool)
        keep[innermost_intervals(self.first, self.stop).left] = True
        return keep

    def starting_masses(self, guess: Floats | None) -> Floats:
        if guess is not None and guess.sum() > 0:
            guess = guess / guess.sum()
            # At the maximum no row has less probability than its share of the weight.
            if (self.chances(guess) > self.weights / 2).all():
                return guess
        # Kaplan–Meier, with each closed row spread evenly over its intervals. With only right
        # censoring that is already the maximum.
        censored = self.stop == self.size
        begun, ended = self.at_ends(np.where(censored, 0, self.weights / (self.stop - self.first)))
        # Each interval closes some row, whose share rounding in the sum must not wipe out.
        events = np.maximum(np.cumsum(begun - ended)[:-1], ended[1:])
        leaving = events + np.bincount(self.first, self.weights * censored, self.size)
        later = np.cumsum(leaving[:0:-1])[::-1]
        at_risk = events[:-1] + later
        survival = np.append(1, np.cumprod(later / at_risk))
        return survival * np.append(events[:-1] / at_risk, 1)

    def attainable(self, tolerance: float) -> float:
        """Raise ``tolerance`` to the noise that cumulative sums put in a gradient."""
        return max(tolerance, min(_ROUNDING / float(self.weights.min()), 1e-7))

    def chances(self, mass: Floats) -> Floats:
        """Return each row's probability."""
        cumulative = _cumulative(mass)
        chance = cumulative[self.stop] - cumulative[self.first]
        # The difference would lose the digits of a small mass.
        chance[self.single] = mass[self.first[self.single]]
        return chance

    def at_ends(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum ``values`` over the rows that begin, and over those that end, at each boundary."""
        count = self.size + 1
        return np.bincount(self.first, values, count), np.bincount(self.stop, values, count)

    def gradient(self, chance: Floats) -> Floats:
        """Return the derivative by each mass: 1 on the support of the maximum, elsewhere <= 1."""
        begun, ended = self.at_ends(self.weights / chance)
        return np.cumsum(begun - ended)[:-1]


def _merged(first: Integers, stop: Integers, weights: Floats, size: int) -> _Rows:
    """Add up the weights of equal runs, in a table of all runs if that is small."""
    if size * size <= 4 * len(first) + 10_000:
        sums = np.bincount(first * (size + 1) + stop, weights)
        distinct = np.flatnonzero(sums > 0)
        return _Rows(*np.divmod(distinct, size + 1), sums[distinct], size)
    from scipy.sparse import csr_array

    table = csr_array((weights, (first, stop)), shape=(size, size + 1))
    first = np.repeat(np.arange(size), np.diff(table.indptr))
    return _Rows(first, table.indices.astype(np.intp), table.data, size)


def _cumulative(mass: Floats) -> Floats:
    cumulative = np.zeros(len(mass) + 1)
    np.cumsum(mass, out=cumulative[1:])
    return cumulative


def _violation(mass: Floats, gradient: Floats) -> float:
    return float(max(gradient.max() - 1, 1 - gradient[mass > 0].min(), 0))


def _solve(rows: _Rows, mass: Floats, tolerance: float, limit: int) -> tuple[Floats, int]:
    goal = rows.attainable(tolerance)
    iterations, pruned = 0, False
    while iterations < limit:
        gradient = rows.gradient(rows.chances(mass))
        error = _violation(mass, gradient)
        if error <= goal:
            # Where both a mass and its multiplier vanish, the steps only ever approach zero.
            dust = (mass > 0) & (mass < min(1e-9, 1e-4 * rows.weights.min()))
            if pruned or not dust.any():
                break
            mass, pruned = np.where(dust, 0, mass) / mass[~dust].sum(), True
            keep = mass > 0
        else:
            padded = np.pad(gradient, 1)
            peak = (gradient >= padded[:-2]) & (gradient >= padded[2:])
            keep = (mass > 0) | (peak & (gradient > 1 + goal))
        mass[keep], steps = _climb(rows.within(keep), mass[keep], goal / 2, limit - iterations)
        iterations += steps
    return mass, iterations


def _climb(rows: _Rows, mass: Floats, goal: float, limit: int) -> tuple[Floats, int]:
    """Alternate ICM and EM steps until it pays to choose the intervals afresh."""
    chance = rows.chances(mass)
    for step in range(1, min(limit, 10) + 1):
        mass, chance = _icm_step(rows, mass, chance)
        gradient = rows.gradient(chance)
        done = _violation(mass, gradient) <= goal
        mass = mass * np.maximum(gradient, 0)
        mass /= mass.sum()
        if done or (rows.size > 100 and 2 * np.count_nonzero(mass) < rows.size):
            return mass, step
        chance = rows.chances(mass)
    return mass, step


def _icm_step(rows: _Rows, mass: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """Take a diagonal Newton step in the distribution function, projected to keep it monotone."""
    from scipy.optimize import isotonic_regression

    if rows.size == 1:
        return mass, chance
    ratio = rows.weights / chance
    begun, ended = rows.at_ends(ratio)
    slope = (ended - begun)[1:-1]
    curvature = np.add(*rows.at_ends(ratio / chance))[1:-1]
    target = np.cumsum(mass)[:-1] + slope / curvature
    fitted = np.ones(rows.size + 1)
    fitted[0] = 0
    fitted[1:-1] = isotonic_regression(target, weights=curvature).x.clip(0, 1)
    direction = fitted[1:] - fitted[:-1] - mass
    change = rows.chances(direction) / chance
    promised = rows.weights @ change
    for halving in range(_HALVINGS):
        share = 0.5**halving
        # log1p keeps the gain accurate after the log-likelihood itself has stopped changing.
        if share * change.min() > -0.99:
            gain = rows.weights @ np.log1p(share * change) - share * direction.sum()
            if gain >= 0.1 * share * (promised - direction.sum()):
                mass = mass + share * direction
                return mass, rows.chances(mass)
    return mass, chance
