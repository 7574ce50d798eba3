"""The likelihood of the proportional mean residual life model, on arrays.

Here m(t | z) = μ s(t), with μ = exp(x'b) and s(t) = 1 + a_1 t + a_2 t². A point is b and then a.
``design`` holds x, whose first column is 1.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from survbridge.arrays import Floats, Mask
from survbridge.numerics.newton import Maximum, maximize

_NODES, _WEIGHTS = special.roots_legendre(12)
_SHORT_NODES, _SHORT_WEIGHTS = special.roots_legendre(3)
_ROUNDS, _ROUND = 8, 15
_SMALL = 1000  # rows
# The first shapes s(t) to try, for times scaled to end at 1: flat, falling, rising, and curved.
_STARTS: dict[int, list[tuple[float, ...]]] = {
    1: [(0,), (-0.5,), (3,), (50,)],
    2: [(0, 0), (-0.5, 0), (3, 0), (50, 0), (-1.5, 1), (4, 20), (5, -4), (50, -30), (1.5, -0.6)],
}

# Where a climb can end. Of the last three, the earliest that occurs is reported.
INTERIOR, INFINITE_MEAN, NEGATIVE_HAZARD, ZERO_LIFE, UNFINISHED = range(5)


def shape(a: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Return s(t) and its slope."""
    linear, square = (*a, 0.0, 0.0)[:2]
    return 1 + t * (linear + square * t), linear + 2 * square * t


def lowest_shape(a: Floats, t: Floats) -> Floats:
    """Return the least value of s from 0 to each t."""
    turn = -a[0] / (2 * a[1]) if len(a) == 2 and a[1] > 0 else 0
    return np.minimum(shape(a, t)[0], shape(a, np.clip(turn, 0, t))[0])


def lowest_hazard_ratio(a: Floats, rate: Floats, t: Floats) -> Floats:
    """Return the least value of 1 + m'(u | z), which has the hazard's sign, for u from 0 to t."""
    return 1 + np.minimum(shape(a, 0 * t)[1], shape(a, t)[1]) / rate


def integrals(a: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Return ∫ du / s(u) from 0 to each t, with its gradient and Hessian in a.

    The closed forms lose their digits near a double root of s. Gauss's rule does not, on panels
    that are no longer than their distance from the nearest root.
    """
    if not len(a) or not t.any():
        return t, np.zeros((len(t), len(a))), np.zeros((len(t), len(a), len(a)))
    end = t.max()
    inverse_roots = np.roots([1, *a])
    roots = 1 / inverse_roots[np.abs(inverse_roots) * end > 1e-6]
    nearest = roots.real.clip(0, end)
    offsets = np.abs(roots - nearest)[:, None] * 2.0 ** np.arange(-1, 60)
    graded = np.r_[nearest, (nearest[:, None] + np.hstack([offsets, -offsets])).ravel()]
    edges = np.unique(np.r_[0, t, graded[(graded > 0) & (graded < end)]])
    half, middle = np.diff(edges) / 2, (edges[1:] + edges[:-1]) / 2
    short = half < 1e-3 * np.abs(middle[:, None] - roots).min(axis=1, initial=np.inf)
    short &= half < 1e-3 * middle
    panels = np.zeros((3 * len(a), len(edges)))
    for rows, *rule in ((short, _SHORT_NODES, _SHORT_WEIGHTS), (~short, _NODES, _WEIGHTS)):
        panels[:, 1:][:, rows] = _gauss(a, middle[rows], half[rows], *rule)
    sums = panels.cumsum(axis=1).T[np.searchsorted(edges, t)]
    pairs = np.add.outer(np.arange(len(a)), np.arange(len(a)))
    return sums[:, 0], -sums[:, 1 : 1 + len(a)], 2 * sums[:, 1 + len(a) + pairs]


def _gauss(a: Floats, middle: Floats, half: Floats, nodes: Floats, weights: Floats) -> Floats:
    """Integrate 1/s, then u^j / s² for j from 1, then u^j / s³ for j from 2, over each panel."""
    u = middle + half * nodes[:, None]
    inverse = 1 / shape(a, u)[0]
    first = u * inverse * inverse
    second = first * u * inverse
    terms = [inverse, first, second]
    if len(a) == 2:
        terms = [inverse, first, first * u, second, second * u, second * u * u]
    return np.array([weights @ term for term in terms]) * half


def powers(degree: int, t: Floats) -> tuple[Floats, Floats]:
    """Return the gradients in a of s(t) and of its slope."""
    return np.array([t, t * t]).T[:, :degree], np.array([np.ones(len(t)), 2 * t]).T[:, :degree]


def log_likelihood(
    design: Floats, time: Floats, event: Mask, point: Floats
) -> tuple[float, Floats, Floats]:
    """Return Σ δ ln(s' + 1/μ) - (1 + δ) ln s - (1/μ) ∫ du/s, its gradient and the information."""
    p = design.shape[1]
    a, rate = point[p:], np.exp(-design @ point[:p])
    level, slope = shape(a, time)
    flow = np.where(event, slope + rate, 1)  # the hazard times s
    if not (np.isfinite(a).all() and (flow > 0).all() and lowest_shape(a, time.max()) > 0):
        return -np.inf, np.zeros(len(point)), np.zeros((len(point), len(point)))
    area, d_area, dd_area = integrals(a, time)
    d_level, d_slope = powers(len(a), time)
    d_level, d_slope = d_level / level[:, None], d_slope * (event / flow)[:, None]
    share, logs = event * rate / flow, 1.0 + event
    value = np.log(flow).sum() - logs @ np.log(level) - rate @ area
    gradient = np.r_[
        (rate * area - share) @ design, d_slope.sum(axis=0) - logs @ d_level - rate @ d_area
    ]
    own = design.T * (rate * area - share * (1 - share)) @ design
    cross = -design.T @ (rate[:, None] * d_area + share[:, None] * d_slope)
    shaping = d_slope.T @ d_slope - d_level.T * logs @ d_level + np.tensordot(rate, dd_area, 1)
    return float(value), gradient, np.block([[own, cross], [cross.T, shaping]])


@dataclass(frozen=True, eq=False)
class Search:
    """The best end of the searches, what kind of place it is, and the kinds that others reached."""

    end: Maximum
    kind: int
    kinds: frozenset[int]


def search(design: Floats, time: Floats, event: Mask, degree: int) -> Search:
    """Climb from several shapes, for times that end at 1.

    As for the generalised Pareto law, the likelihood can be infinite where s falls to 0 at the last
    failure, so an estimate is a local maximum. It must be no lower than the constant fit, or than
    any limit that the searches find as a mean life grows without bound.
    """
    flat = np.r_[np.log(time.sum() / event.sum()), np.zeros(design.shape[1] - 1)]
    constant, kind = _climb(design, time, event, flat)
    ends = [(constant, kind)]
    if degree:
        b = constant.point if kind == INTERIOR else flat
        # A shallow maximum can lie at much steeper effects of the stresses than the constant fit's.
        # That is a fault of small samples, and they can afford the second set of climbs.
        slopes = [b, np.r_[b[0], 4 * b[1:]]] if len(b) > 1 and len(time) <= _SMALL else [b]
        starts = (
            _start(design, time, event, s, np.array(a)) for s in slopes for a in _STARTS[degree]
        )
        ends = [_climb(design, time, event, start) for start in starts]
        least = constant.value - 1e-9 * (1 + abs(constant.value))
        ends = [(end, kind if end.value >= least else UNFINISHED) for end, kind in ends]

    def merit(end: tuple[Maximum, int]) -> tuple[int, float]:
        return 0 if end[1] in (INTERIOR, INFINITE_MEAN) else -end[1], end[0].value

    return Search(*max(ends, key=merit), frozenset(kind for _, kind in ends))


def _start(design: Floats, time: Floats, event: Mask, b: Floats, a: Floats) -> Floats:
    """Scale the lives of a constant fit ``b`` so that the shape ``a`` expects the events seen."""
    rate = np.exp(-design @ b)
    unexplained = max(event.sum() - np.log(shape(a, time)[0]).sum(), event.sum() / 10)
    matched = unexplained / (rate @ integrals(a, time)[0])
    keeps_hazard_positive = -2 * (np.minimum(a[0], shape(a, time)[1]) / rate).min()
    return np.r_[b[0] - np.log(max(matched, keeps_hazard_positive)), b[1:], a]


def _climb(design: Floats, time: Floats, event: Mask, point: Floats) -> tuple[Maximum, int]:
    objective = functools.partial(log_likelihood, design, time, event)
    for _ in range(_ROUNDS):  # in rounds, to leave a climb into the singularity early
        end = maximize(objective, point, max_iterations=_ROUND)
        point, kind = end.point, _kind(design, time, end)
        # A round that is cut off beside a nearly level maximum can still be a step short of it.
        if end.iterations < _ROUND or kind == ZERO_LIFE or (end.converged and kind != INTERIOR):
            break
    return end, kind


def _kind(design: Floats, time: Floats, end: Maximum) -> int:
    if not np.isfinite(end.value):
        return UNFINISHED
    p, last = design.shape[1], np.ones(1)
    with np.errstate(all="ignore"):
        a, rate = end.point[p:], np.exp(-design @ end.point[:p])
        # At a maximum the next step is negligible; on a slope that levels off it stays large.
        drift = np.abs(np.r_[design @ end.step[:p], end.step[p:] / (1 + np.abs(a))]).max()
        settled = end.converged and drift < 1e-4
        if not settled and shape(a, last)[0] < 1e-4:
            return ZERO_LIFE
        if (lowest_hazard_ratio(a, rate, time) < 0).any():
            return NEGATIVE_HAZARD
        if settled:
            return INTERIOR
        return INFINITE_MEAN if rate.min() * integrals(a, last)[0] < 1e-6 else UNFINISHED
