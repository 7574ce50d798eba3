"""What to compare for ``progressive_exponential``."""

from __future__ import annotations

import contextlib

import numpy as np

from survbridge.errors import InputError
from survbridge.reliability.progressive import ProgressiveExponential
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks.reliability.overlays import fitted_curve
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, ITERATIVE


def check(fit: ProgressiveExponential, release: Release) -> Check:
    """Compare the estimate, its error, the bounds and both intervals."""
    quantities = [
        Quantity("estimate", fit.estimate, ITERATIVE),
        Quantity("se", fit.se, ITERATIVE),
        Quantity("loglik", fit.loglik, scale=1),
        Quantity("n", fit.n, EXACT),
        Quantity("bounds", fit.bounds),
        Quantity("likelihood limits", fit.confint(method="likelihood").to_numpy(), ITERATIVE),
    ]
    with contextlib.suppress(InputError):  # too few observed times for this interval
        quantities.append(Quantity("exact limits", fit.confint(method="exact").to_numpy()))
    overlays = fitted_curve(fit.estimate, 3 * fit.estimate, lambda t, mean: -np.expm1(-t / mean))
    return Check("progressive_exponential", quantities, overlays=overlays)
