"""The plot of a distribution with one parameter, at our estimate and at R's."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from survbridge.arrays import Floats
from survbridge.validation.check import Curve, Overlay, Values


def fitted_curve(
    estimate: float, end: float, failed: Callable[[Floats, float], Floats]
) -> Callable[[Values], Sequence[Overlay]]:
    """Return the ``overlays`` of a check whose R function gives ``estimate``."""
    grid = np.linspace(0, end, 100)

    def overlays(values: Values) -> Sequence[Overlay]:
        ours, theirs = ((grid, failed(grid, value)) for value in (estimate, values["estimate"][0]))
        curves = [Curve("Fitted", ours, theirs)]
        return [Overlay("Fitted distribution", "Time", "Fraction failed", curves)]

    return overlays
