"""What to compare for ``grouped_exponential``."""

from __future__ import annotations

import numpy as np

from survbridge.reliability.exponential_counts import (
    INTERVALS,
    GroupedExponential,
    labelled_limits,
)
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks.reliability.overlays import fitted_curve
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import CLOSED_FORM, ITERATIVE


def check(fit: GroupedExponential, release: Release) -> Check:
    """Compare the estimate, its error and the three intervals."""
    own = ITERATIVE if fit.method == "mle" else CLOSED_FORM
    tolerances = {"wald": own, "likelihood": ITERATIVE, "exact": CLOSED_FORM}
    # The error is 0 if all units fail in one interval, and R then has rounding noise.
    quantities = [
        Quantity("estimate", fit.estimate, own),
        Quantity("se", fit.se, own, scale=1e-6 * fit.estimate),
    ]
    for name in INTERVALS:
        limits = labelled_limits(fit, 0.95, name).to_numpy()
        quantities.append(Quantity(f"{name} limits", limits, tolerances[name]))
    overlays = fitted_curve(fit.estimate, fit.times[-1], lambda t, rate: -np.expm1(-rate * t))
    return Check("grouped_exponential", quantities, overlays=overlays)
