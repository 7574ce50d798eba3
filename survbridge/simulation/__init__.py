"""Samplers for life tests, and Monte Carlo studies of estimators."""

from survbridge.simulation.estimators import (
    grouped_exponential_estimator,
    grouped_uniform_estimator,
    progressive_exponential_estimator,
)
from survbridge.simulation.runner import study, vectorized
from survbridge.simulation.samplers import (
    censor_progressively,
    censored_pairs,
    inspection_counts,
    progressive_sample,
    system_lifetimes,
)

__all__ = [
    "censor_progressively",
    "censored_pairs",
    "grouped_exponential_estimator",
    "grouped_uniform_estimator",
    "inspection_counts",
    "progressive_exponential_estimator",
    "progressive_sample",
    "study",
    "system_lifetimes",
    "vectorized",
]
