"""Recognises a likelihood that has no upper bound.

If a parameter moves a place where the density is infinite, as the threshold of a Weibull
distribution of shape below 1 does, the likelihood rises for ever as that place nears an exact value
(Smith, 1985). A search would stop only when the digits ran out, and pass for converged.
"""

from __future__ import annotations

import math

import numpy as np

from survbridge.fitdistrplus.criteria import Likelihood
from survbridge.fitdistrplus.families.base import Values
from survbridge.fitdistrplus.model import Model
from survbridge.fitdistrplus.sample import Sample

_SLIGHT = 1e-6
_STEEP = 0.01  # a fall in the log density that no slight move gives, unless it is off a spike
_LOOK_EVERY = 100


class Spike(Exception):
    """Ends a search that has climbed onto a spike, where it would creep on to the last digit."""

    def __init__(self, values: Values, at: float) -> None:
        self.values, self.at = values, at


class Watched(Likelihood):
    """A likelihood that looks now and then whether its best point so far is on a spike."""

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model.family, sample)
        self._model, self._calls, self._highest = model, 0, -math.inf
        self._best: Values | None = None

    def __call__(self, values: Values) -> float:
        value = super().__call__(values)
        self._calls += 1
        if self._highest < value < math.inf:
            self._best, self._highest = values, value
        if self._calls % _LOOK_EVERY == 0:
            self.look()
        return value

    def look(self) -> None:
        """Raise ``Spike`` if the best point is on one."""
        best, self._best = self._best, None
        if best is not None and (at := _spike_at(self._model, self.sample, best)) is not None:
            raise Spike(best, at)


def _spike_at(model: Model, sample: Sample, values: Values) -> float | None:
    """Return the exact value onto which the free parameters have moved a spike, if there is one."""
    x, log_density = np.unique(sample.exact.x), model.family.log_density
    if model.family.discrete or not len(x):
        return None
    gaps = np.diff(np.unique(sample.points[0]))
    step = np.maximum(_SLIGHT * np.median(gaps) if len(gaps) else 0, 100 * np.spacing(np.abs(x)))
    heights = log_density(x, values)
    beside = np.fmax(log_density(x - step, values), log_density(x + step, values))
    # A spike that stays where it is, such as one at a fixed threshold, does no harm.
    movable = np.zeros(len(x), dtype=bool)
    for place in model.places:
        movable |= np.abs(values[place] - x) < step
        for change in (-_SLIGHT, _SLIGHT):
            moved = values * (1 + change * (np.arange(len(values)) == place))
            movable |= ~(log_density(x, moved) > heights - _STEEP)
    found = x[movable & np.isfinite(heights) & ~(beside > heights - _STEEP)]
    return float(found[0]) if len(found) else None
