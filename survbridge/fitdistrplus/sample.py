"""The rows of a sample, sorted by their kind of censoring."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survbridge.arrays import Floats, Mask

_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of one kind. Only intervals have a ``right`` end besides ``x``.

    A left-truncated row is in the sample only because its value exceeds its ``entry``. That is
    minus infinity for any other row, and None if the sample has no truncated row.
    """

    x: Floats
    weights: Floats
    right: Floats
    entry: Floats | None = None

    def __len__(self) -> int:
        return len(self.x)


_NO_ROWS = Rows(_NONE, _NONE, _NONE)


@dataclass(frozen=True, eq=False)
class Sample:
    """Values known exactly, known to be above or at most ``x``, or known to be in (x, right]."""

    exact: Rows
    above: Rows = _NO_ROWS
    below: Rows = _NO_ROWS
    between: Rows = _NO_ROWS

    @classmethod
    def complete(cls, x: Floats, weights: Floats | None = None) -> Sample:
        """Hold uncensored values."""
        return cls(Rows(x, np.ones(len(x)) if weights is None else weights, _NONE))

    @classmethod
    def censored(
        cls,
        left: Floats,
        right: Floats,
        weights: Floats | None,
        edges: tuple[float, float],
        entry: Floats | None = None,
    ) -> Sample:
        """Hold rows (left, right]. An end at or beyond the ``edges`` of the support is open."""
        counts = np.ones(len(left)) if weights is None else weights
        exact = left == right
        if entry is not None and (late := entry > edges[0]).any():
            entry = np.where(late, entry, -np.inf)
            left = np.maximum(left, entry)  # a unit that failed before its first inspection
        else:
            entry = None
        has_left, has_right = ~exact & (left > edges[0]), ~exact & (right < edges[1])
        above, below, between = has_left & ~has_right, has_right & ~has_left, has_left & has_right

        def rows(x: Floats, chosen: Mask, ends: Floats = _NONE) -> Rows:
            return Rows(x[chosen], counts[chosen], ends, None if entry is None else entry[chosen])

        return cls(
            rows(left, exact),
            rows(left, above),
            rows(right, below),
            rows(left, between, right[between]),
        )

    @property
    def is_truncated(self) -> bool:
        return self.exact.entry is not None

    @property
    def is_censored(self) -> bool:
        """Whether this is anything but a plain sample of exact values."""
        return bool(len(self.above) or len(self.below) or len(self.between) or self.is_truncated)

    @cached_property
    def entries(self) -> Floats:
        """The entry of each row of a truncated sample, in the order of ``points``."""
        kinds = (self.exact, self.above, self.below, self.between)
        return np.concatenate([rows.entry for rows in kinds if rows.entry is not None])

    @cached_property
    def entered(self) -> Rows:
        """The distinct entries of a truncated sample, each with the weight of its rows."""
        late = self.entries > -np.inf
        x, place = np.unique(self.entries[late], return_inverse=True)
        return Rows(x, np.bincount(place, self.points[1][late]), _NONE)

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """One value for each row and its weight, from which to guess starting values."""
        if not self.is_censored:
            return self.exact.x, self.exact.weights
        kinds = (self.exact, self.above, self.below, self.between)
        middles = (self.between.x + self.between.right) / 2
        values = np.concatenate([self.exact.x, self.above.x, self.below.x, middles])
        return values, np.concatenate([rows.weights for rows in kinds])

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The least right end and the greatest left end; for exact values, their range."""
        rights = (self.exact.x, self.below.x, self.between.right)
        lefts = (self.exact.x, self.above.x, self.between.x)
        return (
            min(float(ends.min(initial=np.inf)) for ends in rights),
            max(float(ends.max(initial=-np.inf)) for ends in lefts),
        )


def mean_and_variance(x: Floats, weights: Floats) -> tuple[float, float]:
    """Return the weighted mean, and the variance with the total weight as its divisor."""
    total = weights.sum()
    mean = weights @ x / total
    return mean, weights @ (x - mean) ** 2 / total


def counted_quantiles(x: Floats, counts: Floats, probs: Floats) -> Floats:
    """Return R's default quantiles of the sample in which each value occurs ``counts`` times."""
    order = np.argsort(x)
    reached = np.cumsum(counts[order])
    place = (reached[-1] - 1) * probs
    ranks = np.searchsorted(reached, [np.floor(place), np.ceil(place)], side="right")
    low, high = x[order[np.minimum(ranks, len(x) - 1)]]
    return low + (place - np.floor(place)) * (high - low)
