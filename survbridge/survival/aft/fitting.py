"""Finds the maximum likelihood estimates of a censored location-scale model, on arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import InputError
from survbridge.frame.surv import LEFT_CENSORED, RIGHT_CENSORED
from survbridge.numerics.linear import independent_columns, unit_diagonal
from survbridge.numerics.newton import Maximum, maximize
from survbridge.survival.aft import truncation
from survbridge.survival.aft.families import Extreme, Family
from survbridge.survival.aft.likelihood import Likelihood, Observations

# A next step that moves some z, or a log(sigma), by this much shows an estimate still on its way.
_MOVING = 1e-3
_REFINEMENTS = 2
_REFINED = 1e-20  # the squared distance to the maximum, in standard errors
_SINGULAR = 1e-14
# A log(sigma) with this variance lies on a ridge, as when every row is inspected at one time.
_UNDETERMINED = 1e6
# A sigma this small beside the response is its rounding error: the model fits the times exactly.
_COLLAPSED = 1e-12


@dataclass(frozen=True)
class Control:
    """R's ``survreg.control``."""

    iter_max: int = 30
    rel_tolerance: float = 1e-9
    toler_chol: float = 1e-10
    outer_max: int = 10


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each vector has the coefficients, then any log(sigma). A redundant column's is NaN.

    ``levelled`` says that the likelihood stopped rising. ``unsettled`` marks the parameters that
    were still moving, or along which it is flat: at a true maximum there are none.
    ``receded`` says that left truncation is the cause, and has left the likelihood no maximum.
    """

    parameters: Floats
    variance: Floats
    robust_variance: Floats | None
    score: Floats
    log_likelihood: float
    iterations: int
    levelled: bool
    unsettled: Mask
    receded: bool = False


def fit_location_scale(
    family: Family,
    data: Observations,
    x: Floats,
    *,
    intercept: bool,
    fixed_scale: float | None,
    control: Control,
    init: Floats | None = None,
    robust: bool = False,
    cluster: Integers | None = None,
    penalty: Floats | None = None,
) -> Estimate:
    """Maximise the likelihood by Newton's method. ``x`` is overwritten.

    With ``intercept``, the first column is ones. ``init`` may leave out the log(sigma).
    A ``penalty`` P, which must spare the intercept, takes b' P b / 2 off what is maximised.
    """
    with np.errstate(all="ignore"):
        likelihood = Likelihood(family, data, x, fixed_scale)
        size = x.shape[1] + likelihood.scales
        shift, origin, reach = _centre(likelihood, intercept)
        gram = _cross_products(likelihood)
        if penalty is not None:
            gram += penalty[: len(gram), : len(gram)] / likelihood.unit
        # The parameters of the user's columns are restore @ point + origin.
        restore = np.eye(size)
        restore[0, : len(shift)] -= shift
        kept = np.ones(size, dtype=bool)
        kept[: x.shape[1]] = estimable = independent_columns(gram, control.toler_chol)
        if not all(estimable):
            likelihood.x, gram = _close_up(x, estimable), gram[np.ix_(estimable, estimable)]
            restore = restore[:, kept]
        if penalty is not None:
            likelihood.penalty = penalty[np.ix_(kept, kept)] / likelihood.unit
        start = _start(likelihood, gram, intercept)
        if init is not None:
            _place(init, start, likelihood, shift, origin, kept)
        found = (_search if data.watched is None else _search_truncated)(likelihood, start, control)
        inverse, flat = _invert(found.information)
        parameters = restore @ found.point
        parameters[0] += origin
        unsettled = _moving(likelihood, found, restore, reach, kept)
        unsettled[kept] |= flat
        unsettled[len(shift) :] |= inverse.diagonal()[likelihood.x.shape[1] :] > _UNDETERMINED
        receded = False
        if data.watched is not None and found.converged:
            unsettled[len(shift) :] |= (wide := truncation.too_wide(likelihood, found.point))
            far = wide.any() or truncation.has_receded(likelihood, found.point)
            receded = bool(far and unsettled.any())
        sandwich = None
        if robust:
            middle = likelihood.score_products(found.point, cluster)
            sandwich = _restored(inverse @ middle @ inverse, restore, flat)
        score = np.zeros(size)
        score[kept] = found.gradient * likelihood.unit
        score[: len(shift)] += shift * score[0]
    return Estimate(
        parameters=np.where(kept, parameters, np.nan),
        variance=_restored(inverse / likelihood.unit, restore, flat),
        robust_variance=sandwich,
        score=np.where(kept, score, 0),
        log_likelihood=(found.value + likelihood.cost(found.point)) * likelihood.unit
        + data.log_slope,
        iterations=found.iterations,
        levelled=found.converged,
        unsettled=unsettled,
        receded=receded,
    )


def _centre(likelihood: Likelihood, intercept: bool) -> tuple[Floats, float, Floats]:
    """Centre the data in place. Return the shifts of the columns and of y, and each column's size.

    A column whose range holds 0 is left alone. It gains nothing, and an indicator's infinite
    coefficient would otherwise drag the intercept with it.
    """
    x = likelihood.x
    low, high = x.min(axis=0), x.max(axis=0)
    shift, origin = np.zeros(x.shape[1]), 0.0
    if intercept:
        for k in range(1, len(shift)):
            if low[k] > 0 or high[k] < 0:
                shift[k] = low[k] / 2 + high[k] / 2
                x[:, k] -= shift[k]
        origin = float(likelihood.y[len(x) // 2])
        likelihood.y -= origin
    return shift, origin, np.maximum(high - shift, shift - low)


def _cross_products(likelihood: Likelihood) -> Floats:
    x, weights = likelihood.x, likelihood.weights
    if weights is None:
        gram = x.T @ x
    else:
        blocks = [block.rows for block in likelihood.blocks]
        gram = np.asarray(sum((x[rows].T * weights[rows]) @ x[rows] for rows in blocks))
    if not np.isfinite(gram).all():
        raise InputError("A covariate is so large that its square overflows. Change its units.")
    return gram


def _close_up(x: Floats, keep: Mask) -> Floats:
    """Drop columns without copying the matrix."""
    for place, source in enumerate(np.flatnonzero(keep)):
        x[:, place] = x[:, source]
    return x[:, : keep.sum()]


def _start(likelihood: Likelihood, gram: Floats, intercept: bool) -> Floats:
    """Start from least squares, as if nothing were censored."""
    x, weights, family = likelihood.x, likelihood.weights, likelihood.family
    y = likelihood.y if likelihood.width is None else likelihood.y + likelihood.width / 2
    scaled, size = unit_diagonal(gram)
    coefficients = _solve(scaled, (y if weights is None else y * weights) @ x / size) / size
    residuals = y - x @ coefficients
    variance = residuals @ (residuals if weights is None else residuals * weights) / len(y)
    if not math.isfinite(variance):
        raise InputError("The times are so large that their squares overflow. Change their units.")
    if likelihood.width is not None:
        variance += likelihood.width @ likelihood.width / (12 * len(y))
    # Censoring hides part of the spread, and a start that is too narrow costs more than a wide one.
    sigma = likelihood.fixed_scale or 1.25 * math.sqrt(variance) / family.sd or 1.0
    if isinstance(family, Extreme) and intercept:
        coefficients[0] += sigma * _balancing_shift(likelihood, residuals / sigma, sigma)
    elif isinstance(family, Extreme) and likelihood.scales:
        sigma = max(sigma, residuals.max() / 5)
    return np.concatenate([coefficients, [math.log(sigma)] * likelihood.scales])


def _balancing_shift(likelihood: Likelihood, z: Floats, sigma: float) -> float:
    """Return the shift of z at which the expected events, the sum of exp(z), match those seen.

    Newton's method would otherwise bring an outlier's exp(z) down by only a factor of e a step.
    """
    weights = np.ones(len(z)) if likelihood.weights is None else likelihood.weights
    seen = [block for block in likelihood.blocks if block.kind != RIGHT_CENSORED]
    events = sum(weights[block.rows].sum() for block in seen)
    for block in seen:
        if block.kind == LEFT_CENSORED:  # such a row costs nothing however large its z
            z[block.rows] = np.minimum(z[block.rows], 1)
    if likelihood.watched is not None:  # no event is expected before entry
        widths = 0 if likelihood.width is None else likelihood.width / 2
        weights = weights * -np.expm1(-(likelihood.watched + widths) / sigma)
    largest = z.max()
    return float(largest + np.log(np.exp(z - largest) @ weights / events))


def _place(
    init: Floats, start: Floats, likelihood: Likelihood, shift: Floats, origin: float, kept: Mask
) -> None:
    """Write the user's starting values into ``start``, for the centred columns that were kept."""
    given = np.where(kept[: len(init)], init, 0)
    given[0] += shift @ given[: len(shift)] - origin
    given = given[kept[: len(init)]]
    start[: len(given)] = given
    if not np.isfinite(sum(np.sum(part) for part in likelihood(start))):
        raise InputError("The likelihood is zero at init. Give values nearer the data, or none.")


def _search(likelihood: Likelihood, start: Floats, control: Control) -> Maximum:
    """Climb until the likelihood levels off, then refine.

    Near a true maximum each refinement doubles the correct digits. Where an estimate is infinite,
    stopping after a few keeps the information invertible, and leaves a step that gives it away.
    """
    tolerance = min(control.rel_tolerance, Control.rel_tolerance) * len(likelihood.y)
    objective = likelihood.objective()
    rough = maximize(objective, start, max_iterations=control.iter_max, tolerance=tolerance)
    if not rough.converged or not control.iter_max:
        return rough
    fine = maximize(
        objective, rough.point + rough.step, max_iterations=_REFINEMENTS, tolerance=_REFINED
    )
    if not fine.value >= rough.value - tolerance or any(np.isnan(fine.step)):
        return rough
    return replace(fine, iterations=rough.iterations + 1 + fine.iterations, converged=True)


def _search_truncated(likelihood: Likelihood, start: Floats, control: Control) -> Maximum:
    """Go on along the ridge where the plain search ends short, unless the user cut it short."""
    plain = _search(likelihood, start, control)
    if plain.converged or control.iter_max < Control.iter_max:
        return plain
    found = truncation.along_ridge(likelihood, start, Control.rel_tolerance * len(likelihood.y))
    steps = plain.iterations + found.iterations
    if not truncation.too_wide(likelihood, found.point).any():
        found = _search(likelihood, found.point, control)
    return replace(found, iterations=steps + found.iterations)


def _invert(information: Floats) -> tuple[Floats, Mask]:
    """Invert the information, and mark the parameters on which it has none."""
    if not np.isfinite(information).all():
        return np.zeros(information.shape), np.ones(len(information), dtype=bool)
    informed = independent_columns(information, _SINGULAR)
    block = slice(None) if all(informed) else np.ix_(informed, informed)
    scaled, size = unit_diagonal(information[block])
    inverse = np.zeros(information.shape)
    inverse[block] = _solve(scaled, np.eye(len(size))) / size / size[:, None]
    return inverse, ~informed


def _solve(matrix: Floats, right: Floats) -> Floats:
    """Do what ``np.linalg.solve`` does, without the checks that take longer than a small system."""
    *_, solution, failed = lapack.dgesv(matrix, right) if len(matrix) else (right, False)
    return np.linalg.solve(matrix, right) if failed else solution


def _restored(variance: Floats, restore: Floats, flat: Mask) -> Floats:
    """Return the variance for the user's columns: 0 where redundant, NaN without information."""
    variance = restore @ variance @ restore.T
    variance = (variance + variance.T) / 2
    if any(flat):
        variance[:] = np.nan
    return variance


def _moving(
    likelihood: Likelihood, found: Maximum, restore: Floats, reach: Floats, kept: Mask
) -> Mask:
    """Mark the parameters that the next step would still change, and each collapsed sigma."""
    sigmas = np.exp(found.point[likelihood.x.shape[1] :])
    sigma = likelihood.fixed_scale or sigmas.min()
    effect = np.concatenate([reach / sigma, np.ones(len(sigmas))])
    # A negligible step is dropped first, or a column far from 0 would magnify it in the intercept.
    step = np.where(np.abs(found.step) * effect[kept] < _MOVING, 0, found.step)
    moving = ~(np.abs(restore @ step) * effect < _MOVING)
    moving[len(reach) :] |= sigmas < _COLLAPSED * np.abs(likelihood.y).max()
    return moving
