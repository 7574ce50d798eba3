"""Finds the parameters that maximise a criterion, within any bounds and in any units."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError, listing
from survbridge.fitdistrplus.criteria import (
    Criterion,
    Distance,
    Likelihood,
    Mismatch,
    QuantileMismatch,
    Spacings,
)
from survbridge.fitdistrplus.families.base import Parameter, Values
from survbridge.fitdistrplus.model import Coordinates, Model
from survbridge.fitdistrplus.sample import counted_quantiles
from survbridge.fitdistrplus.spikes import Spike, Watched
from survbridge.numerics import search
from survbridge.numerics.linear import unit_diagonal
from survbridge.numerics.newton import Objective

_NEAR_WALL = 1e-6
_FAR = 10.0  # in coordinates, where 1 is a large change


@dataclass(frozen=True, eq=False)
class Solution:
    """Every parameter's value, and the criterion there.

    ``regular`` marks a smooth peak inside the bounds, whose curvature gives standard errors.
    ``criterion`` is the one that was maximised, kept because it is costly to set up.
    ``spike`` is the value at which the likelihood was found to be unbounded.
    """

    values: Values
    value: float
    converged: bool = True
    regular: bool = False
    criterion: Criterion | None = None
    spike: float | None = None


def solve(model: Model, criterion: Criterion) -> Solution:
    """Return the best point inside the bounds or on them. The caller silences NumPy's warnings."""
    if not model.free:
        values = model.values([])
        return Solution(values, _finite(criterion(values)))
    best = _inside(model, criterion)
    for name, bound in model.walls:
        # A search that creeps up to a bound can pass for one that has found a peak.
        moved = np.where(np.array(model.family.names) == name, bound, best.values)
        if best.spike is not None and not criterion(moved) > best.value:
            continue  # this bound does not stand between the search and the tip of the spike
        if not (best.converged and best.regular) or criterion(moved) > best.value - _NEAR_WALL:
            on_wall = solve(model.holding(name, bound), criterion)
            if on_wall.value >= best.value - _rounding(best.value):
                best = replace(on_wall, regular=False)
    return replace(best, criterion=criterion)


def _finite(value: float) -> float:
    return value if math.isfinite(value) else -math.inf


def _rounding(value: float) -> float:
    return 1e-11 * (1 + abs(value)) if math.isfinite(value) else 0


def _inside(model: Model, criterion: Criterion) -> Solution:
    family, likelihood = model.family, isinstance(criterion, Likelihood)
    if likelihood and not criterion.sample.is_censored:
        formula = family.best(criterion.sample, model.fixed)
        if formula is not None and model.allows(estimate := np.array(formula)[model.places]):
            values = model.values(estimate)
            return Solution(values, _finite(criterion(values)), regular=family.smooth)
    # One start is enough for a single peak, for a user's own family, and for an exact match.
    one_peak = (likelihood and family.unimodal) or not family.built_in
    one_peak |= isinstance(criterion, Mismatch)
    # Spacings raised to a power above 1 can have a peak for each cluster of values.
    confirms = family.unimodal and not (
        isinstance(criterion, Spacings) and criterion.kind == "R" and criterion.power > 1
    )
    best: Solution | None = None
    search_from = _watching if likelihood and not family.built_in else _from
    for start in _starts(model, criterion):
        found = search_from(model, criterion, start)
        if best is not None and (best.spike is None) != (found.spike is None):
            # A spike is infinitely high, so prefer the other end only if it is a smooth peak.
            spiked, other = (best, found) if found.spike is None else (found, best)
            best = found = other if other.regular else spiked
        confirmed = best is not None and abs(found.value - best.value) <= _rounding(found.value)
        # Between equal values, one that converged wins.
        margin = _rounding(found.value) * (-1 if found.converged else 1)
        if best is None or found.value > best.value + (abs(margin) if best.converged else margin):
            best = found
        if best.converged and best.regular and (one_peak or (confirmed and confirms)):
            break
    if best is None:
        raise InputError(
            f"The {family.name} distribution needs starting values: give start, a dict with "
            f"{listing(model.names)}."
        )
    return best


def _starts(model: Model, criterion: Criterion) -> Iterator[Floats]:
    """Yield the user's start, the family's guess, and then others that may reach a higher peak."""
    family, sample = model.family, criterion.sample

    def allowed(estimate: Floats) -> Floats:
        return np.array([_just_inside(*pair) for pair in zip(model.free, estimate, strict=True)])

    if model.start is not None:
        yield allowed(np.array([model.start[name] for name in model.names]))
    if (guess := family.start(sample, model.fixed)) is None:
        return
    first = allowed(np.array(guess)[model.places])
    if isinstance(criterion, Mismatch) and not np.isfinite(criterion(model.values(first))):
        first = _with_finite_moments(model, criterion, first, allowed)
    yield first
    if family.discrete or not family.built_in:
        return
    if isinstance(criterion, Likelihood) and not family.unimodal and model.names == ["location"]:
        # With a small fixed scale, a Cauchy likelihood has a peak near each cluster of values.
        places = np.unique(np.quantile(sample.points[0], np.linspace(0, 1, 41), method="nearest"))
        heights = [criterion(model.values([place])) for place in places]
        yield from places[np.argsort(heights)[-3:], None]
    if not isinstance(criterion, Likelihood) or not family.unimodal:
        # Matching central quantiles gives starts that outliers cannot drag away.
        pairs = [[0.25, 0.75], [0.1, 0.5], [0.5, 0.9]]
        for probs in pairs if len(sample.points[0]) < 1000 else pairs[:1]:
            levels = np.array(probs if len(first) == 2 else [np.mean(probs)])
            observed = counted_quantiles(*sample.points, levels)
            matched = _match(model, QuantileMismatch(family, sample, levels, observed), first)
            if matched is not None:
                yield allowed(matched[model.places])


def _just_inside(parameter: Parameter, value: float) -> float:
    low, high = parameter.low, parameter.high
    if low < value < high:
        return value
    edge, inward = (high, -1) if value >= high else (low, 1)
    return edge + inward * min((high - low) / 10, max(abs(edge), abs(value - edge)) / 10 or 0.1)


def _with_finite_moments(
    model: Model, criterion: Criterion, start: Floats, allowed: Callable[[Floats], Floats]
) -> Floats:
    """Double the shape until the moments exist: a log-logistic one needs shape > order."""
    for _ in range(20):
        start = allowed(start * [2 if name == "shape" else 1 for name in model.names])
        if np.isfinite(criterion(model.values(start))):
            break
    return start


def coordinates_at(model: Model, criterion: Criterion, start: Floats) -> Coordinates:
    """Return coordinates centred on ``start``."""
    if (unit := model.family.unit(model.values(start))) is not None:
        return Coordinates(model, start, np.full(len(start), unit))
    units = np.where(start == 0, 1e-12, np.abs(start))
    for k, parameter in enumerate(model.free):
        if math.isinf(parameter.low) and math.isinf(parameter.high):
            # A start near zero says nothing of the size of a change that matters.
            here, move = criterion(model.values(start)), np.eye(len(start))[k]
            for _ in range(30):
                if not abs(criterion(model.values(start + units * move)) - here) < 0.1:
                    break
                units[k] *= 10
    return Coordinates(model, start, units)


def _match(model: Model, criterion: Mismatch, start: Floats) -> Values | None:
    if len(criterion.observed) != len(start):  # a bound has taken one unknown away
        return None
    frame = coordinates_at(model, criterion, start)
    point = search.root(lambda u: criterion.errors(frame.values(u)), frame.origin)
    return None if point is None else frame.values(point)


def _watching(model: Model, likelihood: Criterion, start: Floats) -> Solution:
    """Search a user's family, whose likelihood may be unbounded."""
    watched = Watched(model, likelihood.sample)
    try:
        found = _from(model, watched, start)
        watched.look()
    except Spike as spike:
        return Solution(spike.values, likelihood(spike.values), converged=False, spike=spike.at)
    return found


def _from(model: Model, criterion: Criterion, start: Floats) -> Solution:
    """Search from one start, by the method that suits the criterion."""
    family = model.family
    if isinstance(criterion, QuantileMismatch) and family.discrete:
        return _match_counts(model, criterion, start)
    if isinstance(criterion, Mismatch) and (matched := _match(model, criterion, start)) is not None:
        return Solution(matched, criterion(matched), regular=True)
    frame = coordinates_at(model, criterion, start)

    def height(point: Floats) -> float:
        return criterion(frame.values(point))

    if isinstance(criterion, Distance) and criterion.kind == "KS":
        smooth = Distance(family, criterion.sample, "CvM")
        near = search.climb(lambda u: smooth(frame.values(u)), frame.origin)
        point = near.point if near.converged else frame.origin
        found = search.minimax(lambda u: criterion.gaps(frame.values(u)), point)
        if not found.converged or not family.smooth:
            found = search.simplex(height, found.point)
        # A distance can fall for ever towards a limit, which a search takes for its end.
        moves = _FAR * np.vstack([np.eye(len(start)), -np.eye(len(start))])
        level = any(height(found.point + move) >= found.value for move in moves)
        return Solution(frame.values(found.point), found.value, found.converged and not level)
    if not family.smooth:
        found = search.simplex(height, frame.origin)
        end = Solution(frame.values(found.point), found.value, found.converged)
        return _onto_values(model, criterion, end) if isinstance(criterion, Likelihood) else end
    exact = chain_rule(model, criterion, frame)
    found = search.climb(height, frame.origin, exact)
    # A truncated location-scale family starts at its maximum, if it has one.
    if not found.converged and not found.level and not (exact and criterion.sample.is_truncated):
        rough = search.simplex(height, found.point)
        found = search.climb(height, rough.point, exact)
        if not found.converged and not found.level and not family.built_in:
            # A user's family may peak at a kink, or at the edge of its support.
            return Solution(frame.values(rough.point), rough.value, rough.converged)
    return Solution(frame.values(found.point), found.value, found.converged, found.converged)


def _onto_values(model: Model, likelihood: Likelihood, end: Solution) -> Solution:
    """Hold each edge of a uniform distribution on its nearest value, and fit the other edge.

    The likelihood often peaks there, but a search only approaches such a point, and can stall.
    """
    sample = likelihood.sample
    kinds = (sample.exact, sample.above, sample.below, sample.between)
    kinks = np.concatenate([ends for rows in kinds for ends in (rows.x, rows.right)])
    for parameter, place in zip(model.free, model.places, strict=True):
        values = end.values.copy()
        values[place] = kinks[np.argmin(np.abs(kinks - values[place]))]
        if model.allows(values[model.places]) and math.isfinite(likelihood(values)):
            held = model.holding(parameter.name, values[place])
            if held.free:
                found = _from(held, likelihood, values[held.places])
            else:
                found = Solution(values, likelihood(values), end.converged)
            end = max(end, found, key=lambda solution: solution.value)
    return end


def _match_counts(model: Model, criterion: QuantileMismatch, start: Floats) -> Solution:
    frame = coordinates_at(model, criterion, start)
    centred = search.simplex(lambda u: criterion.centring(frame.values(u)), frame.origin)
    # The centring can run off towards a limit of the family, where the steps no longer change.
    points = [np.clip(centred.point, -8, 8), frame.origin]

    def height(point: Floats) -> float:
        return _finite(criterion(frame.values(point)))

    best = max((search.simplex(height, p, 0.5) for p in points), key=lambda end: end.value)
    if not criterion.is_nearest(frame.values(best.point)):
        # A simplex cannot leave a level step, so the best of a grid is tried too.
        axes = [np.linspace(-4, 4, round(400 ** (1 / len(start))))] * len(start)
        highest = max(map(np.array, itertools.product(*axes)), key=height)
        best = max(best, search.simplex(height, highest, 0.5), key=lambda end: end.value)
    return Solution(frame.values(best.point), best.value, best.converged)


def chain_rule(model: Model, criterion: Criterion, frame: Coordinates) -> Objective | None:
    """Return the criterion with its exact derivatives in coordinates, if they are known."""
    if (derivatives := criterion.derivatives) is None:
        return None
    block = np.ix_(model.places, model.places)

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        values = frame.values(point)
        value, gradient, hessian = derivatives(values)
        first, second = frame.slopes(values)
        gradient = gradient[model.places]
        bending = hessian[block] * first * first[:, None] + np.diag(gradient * second)
        return value, gradient * first, -bending

    return objective


def curvature(model: Model, criterion: Criterion, values: Values) -> tuple[Floats, Floats]:
    """Return minus the Hessian at a peak in coordinates, and the parameters' slopes along them."""
    model = model.unbounded
    frame = coordinates_at(model, criterion, values[model.places])
    objective = chain_rule(model, criterion, frame) or search.Differences(
        lambda point: criterion(frame.values(point)), len(model.free)
    )
    return objective(frame.origin)[2], frame.slopes(values)[0]


def covariance(model: Model, likelihood: Criterion, solution: Solution) -> Floats:
    """Invert the observed information of the free parameters; NaN if the peak is not regular."""
    unknown = np.full((len(model.free), len(model.free)), np.nan)
    if not solution.regular:
        return unknown
    information, slopes = curvature(model, likelihood, solution.values)
    scaled, scale = unit_diagonal(information)
    if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] <= 0:
        return unknown
    stretch = slopes / scale
    inverse = np.linalg.inv(scaled) * stretch * stretch[:, None]
    return (inverse + inverse.T) / 2
