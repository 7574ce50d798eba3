"""Logarithms of the gamma and beta kernels and tails, accurate for large shapes and far out.

The kernels follow Loader (2000): Stirling's formula cancels their large terms before rounding can.

Where SciPy's value underflows, the continued fractions of Abramowitz and Stegun (6.5.31, 26.5.8)
and Kummer's series (6.5.29) take over. So far out they converge in a few terms.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from survbridge.arrays import Floats

_TINY = 1e-250
_TERMS = 40
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


def log_gamma_kernel(a: Any, x: Any) -> Floats:
    """Return log(x^a exp(-x) / gamma(a)), for a > 0."""
    return np.log(a / (2 * np.pi)) / 2 - _stirling_error(a) - _deviance(a, x)


def log_beta_kernel(a: Any, b: Any, x: Any, y: Any) -> Floats:
    """Return log(x^a y^b / beta(a, b)), for a, b > 0 and y = 1 - x."""
    total = a + b
    errors = _stirling_error(total) - _stirling_error(a) - _stirling_error(b)
    deviances = _deviance(a, total * x) + _deviance(b, total * y)
    return np.log(a / total * b / (2 * np.pi)) / 2 + errors - deviances


def _stirling_error(z: Any) -> Floats:
    direct = special.gammaln(z) - (z - 0.5) * np.log(z) + z - _LOG_ROOT_TWO_PI
    square = 1 / (z * z)
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / z
    return np.where(z < 30, direct, series)


def _deviance(a: Any, mean: Any) -> Floats:
    ratio = mean / a
    return a * (ratio - 1 - np.log(ratio))


def log_lower_gamma(a: Any, x: Any) -> Floats:
    """Return log P(a, x), the lower tail of a gamma variable with shape ``a`` and scale 1."""

    def far(a: Floats, x: Floats) -> Floats:
        return log_gamma_kernel(a, x) + np.log(special.hyp1f1(1, a + 1, x) / a)

    return _logarithm(special.gammainc(a, x), far, a, x)


def log_upper_gamma(a: Any, x: Any) -> Floats:
    """Return log Q(a, x), the upper tail of a gamma variable with shape ``a`` and scale 1."""

    def far(a: Floats, x: Floats) -> Floats:
        rest = np.zeros(len(x))
        for k in range(_TERMS, 0, -1):
            rest = k * (a - k) / (x - a + 2 * k + 1 + rest)
        found = log_gamma_kernel(a, x) - np.log(x - a + 1 + rest)
        return np.where(x == np.inf, -np.inf, found)

    return _logarithm(special.gammaincc(a, x), far, a, x)


def log_lower_beta(a: Any, b: Any, x: Any) -> Floats:
    """Return log I_x(a, b), the lower tail of a beta variable."""
    return _logarithm(special.betainc(a, b, x), _far_beta, a, b, x)


def log_upper_beta(a: Any, b: Any, x: Any) -> Floats:
    """Return log(1 - I_x(a, b)), without forming 1 - x where that would lose digits."""
    return _logarithm(special.betaincc(a, b, x), _far_beta, b, a, 1 - x)


def _far_beta(a: Floats, b: Floats, x: Floats) -> Floats:
    rest = np.zeros(len(x))
    for m in range(_TERMS, -1, -1):
        rest = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)) / (1 + rest)
        if m:
            rest = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m)) / (1 + rest)
    return log_beta_kernel(a, b, x, 1 - x) - np.log(a) - np.log1p(rest)


def _logarithm(ratio: Any, far: Callable[..., Floats], *arguments: Any) -> Floats:
    ratio = np.atleast_1d(ratio)
    with np.errstate(all="ignore"):
        result = np.log(ratio)
        if (lost := ratio < _TINY).any():
            result[lost] = far(*(np.broadcast_to(part, ratio.shape)[lost] for part in arguments))
    return result


def clopper_pearson(events: Any, n: float, level: float) -> tuple[Floats, Floats]:
    """Return the exact limits of a probability from ``events`` in ``n`` trials."""
    tail = (1 - level) / 2
    lower = special.betaincinv(np.maximum(events, 1), n - events + 1, tail)
    upper = special.betainccinv(events + 1, np.maximum(n - events, 1), tail)
    return np.where(events == 0, 0.0, lower), np.where(events == n, 1.0, upper)
