"""R's conventions for sample quantiles."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.arrays import Floats

# NumPy's names for the nine types of R's quantile(), which are Hyndman and Fan's (1996).
QUANTILE_TYPES: tuple[Any, ...] = (
    "inverted_cdf", "averaged_inverted_cdf", "closest_observation", "interpolated_inverted_cdf",
    "hazen", "weibull", "linear", "median_unbiased", "normal_unbiased",
)  # fmt: skip


def ppoints(n: int, a: float | None = None) -> Floats:
    """Return R's plotting positions, (i - a) / (n + 1 - 2a)."""
    if a is None:
        a = 3 / 8 if n <= 10 else 1 / 2
    return (np.arange(1, n + 1) - a) / (n + 1 - 2 * a)
