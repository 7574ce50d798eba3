"""The log-likelihood of a censored location-scale model, with its analytic derivatives.

A row's standardised residual is z = (y - eta) / sigma, with eta its linear predictor, and its
log-likelihood is g. Derivatives are taken in eta and in s = log(sigma).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.frame.surv import EXACT, INTERVAL_CENSORED, LEFT_CENSORED, RIGHT_CENSORED
from survbridge.numerics.newton import Objective
from survbridge.survival.aft.families import Curve, Family

_BLOCK_ROWS = 8192  # a block of the model matrix and its temporaries fit the processor's cache
_FEW_ROWS = 2048
_KINDS = 4
# Where log f(z) changes less than this over an interval, F(end) - F(start) loses digits.
_NARROW = 0.05
# Below this log S(entry), its difference from log S(exit) is rounding error, and could pass for a
# good fit. Such parameters count as impossible.
LEAST_LOG_ENTRY = -1e8
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True, eq=False)
class Observations:
    """The response on the scale of the linear predictor, less any offset.

    ``kind`` has the status codes of an interval ``Surv``. An interval runs from ``y`` to
    ``y + width``; ``width`` is None if there is no interval. ``log_slope`` is what the
    transformation of time adds to the log-likelihood.

    A left-truncated row entered at ``y - watched``, so a shift of ``y`` moves its entry too.
    ``watched`` is infinite for any other row, and None if no row is truncated.
    """

    y: Floats
    kind: Integers
    width: Floats | None
    weights: Floats | None
    stratum: Integers | None
    strata: int
    log_slope: float
    watched: Floats | None = None


class Derivatives(NamedTuple):
    """g and its derivatives for each row, with eta measured in units of sigma."""

    g: Floats
    eta: Floats
    eta_eta: Floats
    s: Floats
    s_s: Floats
    eta_s: Floats


def row_derivatives(
    family: Family, kind: int, z: Floats, width: Floats | None, log_scale: float | Floats
) -> Derivatives:
    """Differentiate rows of one kind of censoring. ``width`` is in units of sigma."""
    if kind == INTERVAL_CENSORED and width is not None:
        return _intervals(family, z, width)
    g, slope, curvature = _curve(family, kind)(z)
    mixed = slope + z * curvature
    eta = -slope
    if kind == EXACT:
        return Derivatives(g - log_scale, eta, curvature, z * eta - 1, z * mixed, mixed)
    return Derivatives(g, eta, curvature, z * eta, z * mixed, mixed)


def _curve(family: Family, kind: int) -> Callable[[Floats], Curve]:
    return {EXACT: family.density, RIGHT_CENSORED: family.upper, LEFT_CENSORED: family.lower}[kind]


def at_entry(family: Family, z: Floats) -> Floats:
    """Stack the ``Derivatives`` of log S at entry, which a truncated row's log-likelihood loses."""
    late = z != -np.inf
    found = np.where(
        late, row_derivatives(family, RIGHT_CENSORED, np.where(late, z, 0), None, 0), 0
    )
    found[0, found[0] < LEAST_LOG_ENTRY] = np.inf
    return found


def _intervals(family: Family, start: Floats, width: Floats) -> Derivatives:
    _, slope, curvature = family.density(start)
    narrow = width * (np.abs(slope) + np.sqrt(np.abs(curvature))) < _NARROW
    high = ~narrow & (start > 0)
    low = ~narrow & ~high
    end = start + width
    found = np.empty((len(Derivatives._fields), len(start)))
    if narrow.any():
        found[:, narrow] = _by_quadrature(family, start[narrow], width[narrow])
    found[:, high] = _by_difference(family, RIGHT_CENSORED, start[high], end[high])
    found[:, low] = _by_difference(family, LEFT_CENSORED, end[low], start[low])
    return Derivatives(*found)


def _by_difference(family: Family, kind: int, near: Floats, far: Floats) -> Derivatives:
    """Differentiate log(exp(a) - exp(b)), where a and b are the log tails beyond the two ends."""
    a, b = (row_derivatives(family, kind, z, None, 0) for z in (near, far))
    gap = a.g - b.g
    odds = 1 / np.expm1(gap)
    # Where the far tail vanishes, its derivatives may have overflowed.
    step = Derivatives(*np.where(odds == 0, 0, np.subtract(a, b)))
    spread = odds * (1 + odds)
    return Derivatives(
        a.g - np.log1p(odds),
        a.eta + odds * step.eta,
        a.eta_eta + odds * step.eta_eta - spread * step.eta**2,
        a.s + odds * step.s,
        a.s_s + odds * step.s_s - spread * step.s**2,
        a.eta_s + odds * step.eta_s - spread * step.eta * step.s,
    )


def _by_quadrature(family: Family, start: Floats, width: Floats) -> Derivatives:
    """Treat an interval as a mixture of exact times at Gauss–Legendre nodes."""
    exact = row_derivatives(family, EXACT, start + width * (1 + _NODES[:, None]) / 2, None, 0)
    shares = _NODE_WEIGHTS[:, None] * np.exp(exact.g - exact.g[0])
    total = shares.sum(axis=0)

    def mean(values: Floats) -> Floats:
        return (shares * values).sum(axis=0) / total

    eta, s = mean(exact.eta), mean(exact.s)
    return Derivatives(
        exact.g[0] + np.log(total * width / 2),
        eta,
        mean(exact.eta_eta + (exact.eta - eta) ** 2),
        s,
        mean(exact.s_s + (exact.s - s) ** 2),
        mean(exact.eta_s + (exact.eta - eta) * (exact.s - s)),
    )


class _Block(NamedTuple):
    rows: slice
    kind: int
    stratum: int


class Likelihood:
    """The objective for Newton's method. A point is the coefficients, then each log(sigma).

    The rows are sorted by stratum and kind, so that a block needs one formula and one scale.
    ``x`` is sorted in place. The weights are divided by ``unit``, their mean, so that no tolerance
    depends on their size.
    """

    def __init__(
        self, family: Family, data: Observations, x: Floats, fixed_scale: float | None
    ) -> None:
        key = data.kind if data.stratum is None else data.stratum * _KINDS + data.kind
        self.order = order = np.argsort(key, kind="stable")
        for column in x.T:
            column[:] = column[order]
        self.family, self.x, self.y, self.fixed_scale = family, x, data.y[order], fixed_scale
        self.width = None if data.width is None else data.width[order]
        self.watched = None if data.watched is None else data.watched[order]
        self.unit = 1.0 if data.weights is None else float(data.weights.mean())
        self.weights = None if data.weights is None else data.weights[order] / self.unit
        self.penalty: Floats | None = None
        self.scales = 0 if fixed_scale else data.strata
        edges = itertools.pairwise([0, *np.bincount(key).cumsum().tolist()])
        self.blocks = [
            _Block(slice(start, min(start + _BLOCK_ROWS, last)), code % _KINDS, code // _KINDS)
            for code, (first, last) in enumerate(edges)
            for start in range(first, last, _BLOCK_ROWS)
        ]

    def __call__(self, point: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and the information."""
        p = self.x.shape[1]
        value, gradient, hessian = 0.0, np.zeros(len(point)), np.zeros((len(point), len(point)))
        for block, x, sigma, rows in self._differentiate(point):
            sums = np.add.reduce(rows, axis=1).tolist()
            products = rows @ x / sigma
            value += sums[0]
            gradient[:p] += products[1]
            hessian[:p, :p] += (x.T * rows[2]) @ x / (sigma * sigma)
            if self.scales:
                k = p + block.stratum
                gradient[k] += sums[3]
                hessian[k, k] += sums[4]
                hessian[k, :p] += products[5]
        hessian[:p, p:] = hessian[p:, :p].T
        if self.penalty is not None:
            return value - self.cost(point), gradient - self.penalty @ point, self.penalty - hessian
        return value, gradient, -hessian

    def objective(self) -> Objective:
        """Return this function for a search, during which the data must not change.

        A small sample's time goes into calling NumPy. So where its rows share a scale and each has
        one z, a single product serves them all, with the residuals as the column of log(sigma).
        """
        special = self.width, self.watched, self.penalty
        if len(self.y) > _FEW_ROWS or self.scales > 1 or any(part is not None for part in special):
            return self
        x, y, p, size = self.x, self.y, self.x.shape[1], self.x.shape[1] + self.scales
        weights = np.ones(len(y)) if self.weights is None else self.weights
        curves = [(_curve(self.family, block.kind), block.rows) for block in self.blocks]
        exact = sum(weights[block.rows].sum() for block in self.blocks if block.kind == EXACT)
        columns = np.empty((p + 1, len(y)))
        columns[:p] = x.T
        residuals, used = columns[p], columns[:size]

        def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
            log_scale = math.log(self.fixed_scale) if self.fixed_scale else point[p]
            sigma = np.exp(log_scale)
            z = np.subtract(y, x.dot(point[:p]), residuals) / sigma
            found = np.concatenate([curve(z[rows]) for curve, rows in curves], axis=1)
            if self.weights is not None:
                found *= weights
            gradient = used.dot(found[1]) / -sigma
            information = (used * found[2]).dot(used.T) / -(sigma * sigma)
            if self.scales:
                information[p] = information[:, p] = information[p] + gradient
                gradient[p] -= exact
            return np.add.reduce(found[0]) - exact * log_scale, gradient, information

        return evaluate

    def cost(self, point: Floats) -> float:
        """Return what the ``penalty`` takes off the log-likelihood."""
        return 0.0 if self.penalty is None else float(point @ self.penalty @ point) / 2

    def score_products(self, point: Floats, cluster: Integers | None) -> Floats:
        """Return the sum of u u' over the score u of each cluster, or else of each row."""
        p, size = self.x.shape[1], len(point)
        products = np.zeros((size, size))
        totals = np.zeros((size, 0 if cluster is None else cluster.max() + 1))
        for block, x, sigma, rows in self._differentiate(point):
            scores = x.T * (rows[1] / sigma)
            places = list(range(p))
            if self.scales:
                scores, places = np.vstack([scores, rows[3]]), [*places, p + block.stratum]
            if cluster is None:
                products[np.ix_(places, places)] += scores @ scores.T
            else:
                codes = cluster[self.order[block.rows]]
                for place, score in zip(places, scores, strict=True):
                    np.add.at(totals[place], codes, score)
        return products + totals @ totals.T

    def _differentiate(self, point: Floats) -> Iterator[tuple[_Block, Floats, float, Floats]]:
        """Yield each block with its matrix, its sigma, and its weighted ``Derivatives`` stacked."""
        p = self.x.shape[1]
        coefficients = point[:p]
        log_scales = [math.log(self.fixed_scale)] if self.fixed_scale else point[p:]
        sigmas = np.exp(log_scales)
        for block in self.blocks:
            x, sigma = self.x[block.rows], sigmas[block.stratum]
            z = (self.y[block.rows] - x @ coefficients) / sigma
            width = None if self.width is None else self.width[block.rows] / sigma
            rows = np.array(
                row_derivatives(self.family, block.kind, z, width, log_scales[block.stratum])
            )
            if self.watched is not None:
                rows -= at_entry(self.family, z - self.watched[block.rows] / sigma)
            if self.weights is not None:
                rows *= self.weights[block.rows]
            yield block, x, sigma, rows
