"""Cox's partial likelihood with Efron's or Breslow's ties, and what follows from it, on arrays.

With d events tied, Efron's method takes d steps. At step k the share f = k/d of each tied subject
has left the risk set, so the total risk is D = S - f E, where S sums the risk set and E the tied
subjects. Breslow's method is the case f = 0. See Therneau and Grambsch (2000), chapters 3 and 4.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.numerics.spans import spread_spans
from survbridge.survival.timeline import Timeline

_BLOCK_CELLS = 2**15  # of a matrix, so that a block and its weighted copy stay in the cache


@dataclass(frozen=True, eq=False)
class CoxData:
    """The arrays of a model. ``x`` is in column order, and centred so that exp() stays in range."""

    timeline: Timeline
    x: Floats
    weights: Floats
    offset: Floats | None
    efron: bool

    @cached_property
    def event_weights(self) -> Floats:
        """Each row's weight if it has an event, else zero."""
        return self.weights * self.timeline.event

    @cached_property
    def deaths(self) -> Floats:
        """The weighted number of events in each slot."""
        return self.timeline.sums(self.weights)[1]

    @cached_property
    def steps(self) -> _Steps:
        """Efron's steps, for the slots that have ties."""
        counts = self.timeline.deaths
        tied: Integers | slice = np.flatnonzero((counts > 1) & self.efron)
        if 3 * len(counts[tied]) > len(counts):
            tied = slice(None)  # one event is one step, which costs less than leaving it out
        sizes = counts[tied]
        owners, places = spread_spans(np.zeros_like(sizes), sizes)
        return _Steps(tied, sizes, owners, places / sizes.repeat(sizes))

    def linear_predictor(self, coefficients: Floats) -> Floats:
        """Return x b + offset."""
        eta = self.x @ coefficients
        return eta if self.offset is None else np.add(eta, self.offset, out=eta)

    def at(self, coefficients: Floats) -> Hazard:
        """Return the state of the risk sets at these coefficients."""
        return Hazard(self, self.linear_predictor(coefficients))


@dataclass(frozen=True, eq=False)
class _Steps:
    tied: Integers | slice
    sizes: Integers
    owners: Integers
    share: Floats

    def mean(self, values: Floats) -> Floats:
        return np.bincount(self.owners, values) / self.sizes


class Hazard:
    """The risk sets at one linear predictor.

    ``increment`` is the baseline hazard of each slot, for a linear predictor of ``level``, and
    ``own`` is the part of it that a subject with an event there is exposed to.
    """

    def __init__(self, data: CoxData, eta: Floats, deaths: Floats | None = None) -> None:
        self.data, steps = data, data.steps
        self._numerator = data.event_weights @ eta
        self.deaths = data.deaths if deaths is None else deaths
        self.level = float(eta.max() + eta.min()) / 2
        self.risk = np.exp(eta - self.level)
        self.risk *= data.weights
        self.total, dying = data.timeline.sums(self.risk)
        self._dying_share = (dying / self.total)[steps.tied]
        # S / D at each of Efron's steps, and f S / D, which weighs the gap in ``_covariates``.
        self._growth = 1 / (1 - steps.share * self._dying_share.repeat(steps.sizes))
        self._lean = steps.share * self._growth
        self._mean_lean = steps.mean(self._lean)
        self.increment = self.deaths / self.total
        self.own = self.increment.copy()
        self.increment[steps.tied] *= (growth := steps.mean(self._growth))
        self.own[steps.tied] *= growth - self._mean_lean

    def objective(self, expected: Floats) -> tuple[float, Floats, Floats]:
        """Return the log partial likelihood, its gradient and the information."""
        gradient = (self.data.event_weights - expected) @ self.data.x
        return self.log_likelihood(), gradient, self.information(expected=expected)

    def log_likelihood(self) -> float:
        """Return the log partial likelihood."""
        steps = self.data.steps
        logs = np.log(self.total) + self.level
        logs[steps.tied] -= steps.mean(np.log(self._growth))
        return float(self._numerator - self.deaths @ logs)

    def expected(self, by_slot: Floats | float = 1.0) -> Floats:
        """Return each row's weighted expected events, with the slots weighted by ``by_slot``."""
        exposure = self.data.timeline.exposure(self.increment * by_slot, self.own * by_slot)
        return np.multiply(exposure, self.risk, out=exposure)

    @cached_property
    def _covariates(self) -> tuple[Floats, Floats]:
        """The mean covariates of each risk set, and the gap of each tied slot.

        At Efron's step the mean is ``mean + f S / D * gap``.
        """
        data, tied = self.data, self.data.steps.tied
        mean = np.empty((len(self.total), data.x.shape[1]), order="F")
        gap = np.empty((len(self._dying_share), data.x.shape[1]), order="F")
        product, tied_total = np.empty(len(self.risk)), self.total[tied]
        for k, column in enumerate(data.x.T):
            at_risk, dying = data.timeline.sums(np.multiply(column, self.risk, out=product))
            np.divide(at_risk, self.total, out=mean[:, k])
            np.multiply(mean[tied, k], self._dying_share, out=gap[:, k])
            gap[:, k] -= dying[tied] / tied_total
        return mean, gap

    def information(self, by_slot: Floats | None = None, expected: Floats | None = None) -> Floats:
        """Sum the variance of the covariates over the events, weighting slots by ``by_slot``."""
        steps, (mean, gap) = self.data.steps, self._covariates
        if expected is None:
            expected = self.expected(1.0 if by_slot is None else by_slot)
        deaths = self.deaths if by_slot is None else self.deaths * by_slot
        between = cross_products(mean, deaths)
        if gap.size:
            leaning = deaths[steps.tied] * self._mean_lean
            mixed = cross_products(mean[steps.tied], leaning, gap)
            squares = cross_products(gap, deaths[steps.tied] * steps.mean(self._lean**2))
            between += mixed + mixed.T + squares
        information = cross_products(self.data.x, expected) - between
        return (information + information.T) / 2

    def _weighted_mean(self, by_step: Floats | float) -> Floats:
        """Average ``by_step`` times the mean covariates over Efron's steps; 1 without ties."""
        steps, (mean, gap) = self.data.steps, self._covariates
        by_step = np.broadcast_to(by_step, steps.share.shape)
        result = mean.copy(order="F")
        result[steps.tied] *= steps.mean(by_step)[:, None]
        result[steps.tied] += steps.mean(by_step * self._lean)[:, None] * gap
        return result

    def schoenfeld(self, rows: Integers) -> Floats:
        """Return the covariates of rows with an event, less the mean of their risk set."""
        return self.data.x[rows] - self._weighted_mean(1.0)[self.data.timeline.end[rows] - 1]

    def drift(self) -> Floats:
        """Return minus the derivative of each slot's ``increment`` in the coefficients."""
        return self._weighted_mean(self._growth) * (self.deaths / self.total)[:, None]

    def increment_deviation(self) -> Floats:
        """Return the standard deviation of each slot's ``increment`` at fixed coefficients."""
        deviation = np.sqrt(self.deaths) / self.total
        deviation[self.data.steps.tied] *= np.sqrt(self.data.steps.mean(self._growth**2))
        return deviation

    def scores(self) -> Floats:
        """Return each row's weighted contribution to the gradient."""
        data, line = self.data, self.data.timeline
        rows = np.flatnonzero(line.event)
        slots, expected = line.end[rows] - 1, self.expected()
        mean, drift = self._weighted_mean(1.0), self.drift()
        own = self._weighted_mean(self._growth - self._lean) * (self.deaths / self.total)[:, None]
        scores = np.empty(data.x.shape, order="F")
        for k, column in enumerate(data.x.T):
            scores[:, k] = self.risk * line.exposure(drift[:, k], own[:, k]) - expected * column
            scores[rows, k] += data.weights[rows] * (column[rows] - mean[slots, k])
        return scores


def cross_products(x: Floats, weights: Floats, y: Floats | None = None) -> Floats:
    """Return x' diag(weights) y without a weighted copy of x. By default y is x."""
    y = x if y is None else y
    total = np.zeros((x.shape[1], y.shape[1]))
    length = max(256, _BLOCK_CELLS // max(1, x.shape[1]))
    for start in range(0, len(x), length):
        block = slice(start, start + length)
        total += (x[block].T * weights[block]) @ y[block]
    return total
