"""What to compare for ``quantile_interval``."""

from __future__ import annotations

import math

import numpy as np

from survbridge.reliability.component_intervals import ComponentInterval
from survbridge.validation.check import Check, Quantity
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, MONTE_CARLO

_SIMULATED_TESTS = 10_000  # as in coherent_systems.R


def check(fit: ComponentInterval, release: Release) -> Check:
    """Compare the ranks and the limits, and the confidence both exactly and by simulation."""
    # The added test keeps the normal approximation honest where almost no interval misses.
    variance = abs(fit.confidence * (1 - fit.confidence)) + 1 / _SIMULATED_TESTS
    error = math.sqrt(variance / _SIMULATED_TESTS)
    quantities = [
        Quantity("signature", fit.system.signature),
        Quantity("ranks", np.array(fit.ranks, dtype=float), EXACT),
        Quantity("limits", fit.limits, EXACT),
        Quantity("confidence", fit.confidence),
        Quantity("simulated confidence", fit.confidence, MONTE_CARLO, scale=error),
    ]
    call = fit.call.changed(system=fit.system.call.in_r()).in_r()
    return Check("coherent_systems", quantities, packages=(), call=call)
