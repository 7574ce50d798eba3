"""What to compare for ``dabrowska``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from survbridge.reliability.bivariate import Dabrowska
from survbridge.validation.check import Check, Curve, Overlay, Quantity, Values
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT


def check(fit: Dabrowska, release: Release) -> Check:
    """Compare the estimate at every pair, and on a grid of the quartiles of the times."""
    pairs = fit.to_frame()
    x, y = (np.quantile(pairs[name], np.arange(5) / 4, method="inverted_cdf") for name in "xy")
    grid = fit.predict(np.repeat(x, 5), np.tile(y, 5))
    quantities = [
        Quantity("n", fit.n, EXACT),
        Quantity("estimate", np.delete(fit.estimate, fit.na_action)),
        Quantity("at the quartiles", grid),
    ]

    def overlays(values: Values) -> Sequence[Overlay]:
        ours, theirs = (np.reshape(v, (5, 5)) for v in (grid, values["at the quartiles"]))
        curves = [
            Curve(f"x beyond its quartile {k}", (y[1:4], ours[k, 1:4]), (y[1:4], theirs[k, 1:4]))
            for k in (1, 2, 3)
        ]
        return [Overlay("Joint survival at the quartiles", "y", "Joint survival", curves)]

    return Check("censored_pairs", quantities, overlays=overlays)
