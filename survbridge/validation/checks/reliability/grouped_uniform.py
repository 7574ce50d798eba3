"""What to compare for ``grouped_uniform``."""

from __future__ import annotations

import warnings

import numpy as np

from survbridge.errors import SurvbridgeWarning
from survbridge.reliability.uniform_counts import INTERVALS, GroupedUniform, end_limits
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks.reliability.overlays import fitted_curve
from survbridge.validation.releases import Release


def check(fit: GroupedUniform, release: Release) -> Check:
    """Compare the estimate, its error, both intervals, and the lives that are left."""
    values = {"estimate": fit.estimate, "se": fit.se}
    limits = {
        name: np.array(end_limits(fit.times, fit.failures, fit.n, 0.95, name)) for name in INTERVALS
    }
    quantities = [Quantity(name, value) for name, value in values.items()]
    quantities += [Quantity(f"{name} limits", value) for name, value in limits.items()]
    failed = int(fit.failures.sum())
    if working := fit.n - failed:
        with warnings.catch_warnings(action="ignore", category=SurvbridgeWarning):
            interval = fit.mean_residual_life_confint()
        quantities += [
            Quantity("residual life, parallel", fit.mean_residual_life()),
            Quantity("residual life limits, parallel", interval.to_numpy()),
            Quantity("residual life, half needed", fit.mean_residual_life((working + 1) // 2)),
            Quantity("next failure time", fit.expected_failure_time(failed + 1)),
        ]
    overlays = fitted_curve(fit.estimate, 1.1 * fit.estimate, lambda t, end: (t / end).clip(0, 1))
    return Check("grouped_uniform", quantities, packages=(), overlays=overlays)
