"""The rows of a sample, sorted by their kind of censoring."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survbridge.arrays import Floats

_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of one kind. Only intervals have a ``right`` end besides ``x``."""

    x: Floats
    weights: Floats
    right: Floats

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
        cls, left: Floats, right: Floats, weights: Floats | None, edges: tuple[float, float]
    ) -> Sample:
        """Hold rows (left, right]. An end at or beyond the ``edges`` of the support is open."""
        counts = np.ones(len(left)) if weights is None else weights
        exact = left == right
        has_left, has_right = ~exact & (left > edges[0]), ~exact & (right < edges[1])
        above, below, between = has_left & ~has_right, has_right & ~has_left, has_left & has_right
        return cls(
            Rows(left[exact], counts[exact], _NONE),
            Rows(left[above], counts[above], _NONE),
            Rows(right[below], counts[below], _NONE),
            Rows(left[between], counts[between], right[between]),
        )

    @property
    def is_censored(self) -> bool:
        return bool(len(self.above) or len(self.below) or len(self.between))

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
        """Some value is at most the first of these, and some value at least the second."""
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
