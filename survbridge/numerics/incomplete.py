"""Logarithms of the incomplete gamma and beta ratios, which stay finite far in the tails.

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


def log_lower_gamma(a: Any, x: Any) -> Floats:
    """Return log P(a, x), the lower tail of a gamma variable with shape ``a`` and scale 1."""

    def far(a: Floats, x: Floats) -> Floats:
        return a * np.log(x) - x - special.gammaln(a + 1) + np.log(special.hyp1f1(1, a + 1, x))

    return _logarithm(special.gammainc(a, x), far, a, x)


def log_upper_gamma(a: Any, x: Any) -> Floats:
    """Return log Q(a, x), the upper tail of a gamma variable with shape ``a`` and scale 1."""

    def far(a: Floats, x: Floats) -> Floats:
        rest = np.zeros(len(x))
        for k in range(_TERMS, 0, -1):
            rest = k * (a - k) / (x - a + 2 * k + 1 + rest)
        found = a * np.log(x) - x - special.gammaln(a) - np.log(x - a + 1 + rest)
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
    return a * np.log(x) + b * np.log1p(-x) - np.log(a) - special.betaln(a, b) - np.log1p(rest)


def _logarithm(ratio: Any, far: Callable[..., Floats], *arguments: Any) -> Floats:
    ratio = np.atleast_1d(ratio)
    with np.errstate(all="ignore"):
        result = np.log(ratio)
        if (lost := ratio < _TINY).any():
            result[lost] = far(*(np.broadcast_to(part, ratio.shape)[lost] for part in arguments))
    return result
