"""What to compare for ``kendall_tau``."""

from __future__ import annotations

import numpy as np

from survbridge.reliability.kendall import KendallTau
from survbridge.validation.check import Check, Quantity
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, ITERATIVE


def check(fit: KendallTau, release: Release) -> Check:
    """Compare τ and α; and for complete data without ties, the sample Kendall's tau."""
    # Both are 0 under independence, so they are judged against about a standard error.
    error = fit.n**-0.5
    quantities = [
        Quantity("n", fit.n, EXACT),
        Quantity("estimate", fit.estimate, ITERATIVE, scale=error),
        Quantity("parameter", fit.parameter, ITERATIVE, scale=error),
        Quantity("converged", fit.converged, EXACT),
    ]
    x, x_seen, y, y_seen = fit._pairs
    if fit.converged and len(np.unique(x[x_seen])) == len(np.unique(y[y_seen])) == fit.n:
        sample = (fit.estimate + 1) * fit.n / (fit.n - 1) - 1
        quantities.append(Quantity("sample tau", sample, scale=error))
    return Check("censored_pairs", quantities)
