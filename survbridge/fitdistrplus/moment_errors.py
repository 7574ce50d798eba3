"""The large-sample covariance of estimates that match moments.

By the delta method it is J^-1 S J^-T / n, where J holds the derivatives of the matched moments by
the parameters, and S is the covariance of one value's powers under the fitted distribution.
"""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats
from survbridge.fitdistrplus.estimation import Solution, coordinates_at
from survbridge.fitdistrplus.families.base import Values
from survbridge.fitdistrplus.methods import Method
from survbridge.fitdistrplus.model import Model
from survbridge.fitdistrplus.sample import Sample
from survbridge.numerics.search import jacobian

_MOST_ROUNDING = 1e-5


def moment_covariance(model: Model, method: Method, sample: Sample, solution: Solution) -> Floats:
    """Return the covariance, or NaN where the formula does not hold. Weights count as repeats."""
    unknown = np.full((len(model.free), len(model.free)), np.nan)
    unmatched = not solution.regular or solution.value < -1e-10
    if unmatched or not _is_raw(method, sample):
        return unknown
    if model.family.cumulants(solution.values) is not None:
        found = _from_cumulants(model, solution.values)
    else:
        try:
            found = _from_raw_moments(model.unbounded, method, sample, solution.values)
        except Exception:  # a user's function need not know the moments of twice the order
            return unknown
    if not np.isfinite(found).all() or (found.diagonal() <= 0).any():
        return unknown
    return (found + found.T) / 2 / sample.exact.weights.sum()


def _is_raw(method: Method, sample: Sample) -> bool:
    """Whether the user's ``memp`` gives means of powers. Other statistics vary in other ways."""
    raw = Method("mme", levels=method.levels)
    return method.memp is None or np.allclose(
        method.observed(sample), raw.observed(sample), 1e-9, 0
    )


def _from_cumulants(model: Model, values: Values) -> Floats:
    """Match the mean and the variance, which lose no digits when the values are far from zero."""
    size, cumulants = len(model.free), model.family.cumulants
    _, variance, third, fourth = np.array(cumulants(values))
    spread = np.array([[variance, third], [third, fourth + 2 * variance**2]])[:size, :size]
    # An imaginary step gives derivatives without a subtraction (Squire and Trapp, 1998).
    steps = 1e-20 * np.where(values == 0, np.sqrt(variance), np.abs(values))
    moved = [np.imag(np.array(cumulants(values + 1j * step))) for step in np.diag(steps)]
    slopes = (np.array(moved).T / steps)[:size, model.places]
    try:
        inverse = np.linalg.inv(slopes)
    except np.linalg.LinAlgError:
        return spread * np.nan
    return inverse @ spread @ inverse.T


def _from_raw_moments(model: Model, method: Method, sample: Sample, values: Values) -> Floats:
    orders, mismatch = method.levels, method.criterion(model.family, sample)

    def moments(at: Values, shift: float = 0) -> Floats:
        return np.array([model.family.moment(order + shift, at) for order in orders])

    means, products = moments(values), np.array([moments(values, order) for order in orders])
    spread = products - np.outer(means, means)
    np.linalg.cholesky(spread)  # raises unless these are the moments of some distribution
    frame = coordinates_at(model, mismatch, values[model.places])
    slopes = jacobian(lambda point: moments(frame.values(point)), frame.origin, 1e-5)
    inverse = np.linalg.inv(slopes) * frame.slopes(values)[0][:, None]
    found = inverse @ spread @ inverse.T
    # The powers of a very narrow distribution are so alike that rounding hides their differences.
    rounding = np.finfo(float).eps * np.abs(inverse) @ np.abs(products) @ np.abs(inverse).T
    precise = (rounding.diagonal() < _MOST_ROUNDING * found.diagonal()).all()
    return found if precise else found * np.nan
