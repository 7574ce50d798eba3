"""The exact partial likelihood of tied events (Cox, 1972, section 6).

The denominator for d tied events sums the product of the risks over all subsets of d subjects.
Let each subject be chosen on its own with odds proportional to its risk. The denominator is then a
known multiple of the chance that exactly d are chosen, which is one Fourier coefficient of the
count's characteristic function. With the odds scaled so that d are expected, that chance is large,
so nothing overflows however many are tied, and about 10 sqrt(d) frequencies give it to rounding.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from survbridge.arrays import Floats, Integers
from survbridge.numerics.spans import spread_spans
from survbridge.survival.cox.likelihood import CoxData, Hazard, cross_products

_BATCH = 2**15
_SEARCH_STEPS = 100


def exact_objective(data: CoxData, coefficients: Floats) -> tuple[float, Floats, Floats]:
    """Return the log-likelihood, its gradient and the information. The weights must be 1."""
    eta = data.linear_predictor(coefficients)
    single = Hazard(data, eta, deaths=(data.deaths == 1).astype(float))
    value, gradient, information = single.objective(single.expected())
    if np.isfinite(value):
        for rows, sizes, deaths in _tied_risk_sets(data):
            log_total, mean, variance = _subset_moments(eta[rows], data.x[rows], sizes, deaths)
            value, gradient, information = (
                value - log_total,
                gradient - mean,
                information + variance,
            )
    return value, gradient, information


def _tied_risk_sets(data: CoxData) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Yield batches of risk sets with tied events: their rows in turn, sizes, and events."""
    line, tied = data.timeline, np.flatnonzero(data.deaths > 1)
    sizes = line.sums(data.weights)[0][tied].astype(np.intp)
    first, end = np.searchsorted(tied, line.first), np.searchsorted(tied, line.end)
    batch = np.cumsum(sizes) // max(_BATCH, len(first))
    for number in np.unique(batch):
        low, high = np.searchsorted(batch, [number, number + 1])
        rows, slots = spread_spans(first.clip(low, high), end.clip(low, high))
        rows = rows[np.argsort(slots, kind="stable")]
        yield rows, sizes[low:high], data.deaths[tied[low:high]]


def _subset_moments(
    eta: Floats, x: Floats, sizes: Integers, deaths: Floats
) -> tuple[float, Floats, Floats]:
    """Sum over risk sets the log denominator, and the mean and variance of a subset's total x."""
    starts = np.cumsum(sizes) - sizes
    shift = _balance(eta, sizes, np.minimum(deaths, sizes - 0.5))
    logit = eta + shift.repeat(sizes)
    chosen, spared = special.expit(logit), special.expit(-logit)
    spread = chosen * spared
    # Bernstein's inequality bounds the chance of a count this far from d by 1e-17.
    reach = 14 + math.sqrt(14**2 + 80 * np.add.reduceat(spread, starts).max())
    count = int(min(sizes.max() + 1, reach + 1)) | 1  # odd, so that no factor below is zero
    chance, diagonal = np.zeros(len(sizes)), np.zeros(len(eta))
    pull = np.zeros((len(sizes), x.shape[1]))
    products = []
    for k in range(count // 2 + 1):
        turn = np.exp(2j * np.pi * k / count)
        factor = spared + chosen * turn
        weight = np.multiply.reduceat(factor, starts) * np.exp(
            -2j * np.pi * (k * deaths % count) / count
        )
        weight *= (2 if k else 1) / count
        ratio = spread / factor
        moved = np.add.reduceat(ratio[:, None] * x, starts) * (turn - 1)
        chance += weight.real
        pull += (weight[:, None] * moved).real
        diagonal += (ratio / factor * (weight * turn).repeat(sizes)).real
        products.append((weight, moved))
    pull /= chance[:, None]
    variance = cross_products(x, diagonal / chance.repeat(sizes)) - pull.T @ pull
    for weight, moved in products:
        variance += ((moved.T * (weight / chance)) @ moved).real
    log_total = np.log(chance).sum() + np.logaddexp(0, logit).sum() - deaths @ shift
    return float(log_total), chosen @ x + pull.sum(axis=0), (variance + variance.T) / 2


def _balance(eta: Floats, sizes: Integers, target: Floats) -> Floats:
    """Find the shift of each risk set's log odds at which about ``target`` subjects are chosen."""
    starts, even = np.cumsum(sizes) - sizes, special.logit(target / sizes)
    low, high = even - np.maximum.reduceat(eta, starts), even - np.minimum.reduceat(eta, starts)
    for _ in range(_SEARCH_STEPS):
        shift = (low + high) / 2
        excess = np.add.reduceat(special.expit(eta + shift.repeat(sizes)), starts) - target
        if (np.abs(excess) < 0.25).all():
            break
        low, high = np.where(excess < 0.25, shift, low), np.where(excess > -0.25, shift, high)
    return shift
