"""Profile-likelihood limits."""

from __future__ import annotations

import functools
import math

import numpy as np

from survbridge.arrays import Floats
from survbridge.fitdistrplus.criteria import Criterion
from survbridge.fitdistrplus.estimation import coordinates_at, solve
from survbridge.fitdistrplus.model import Model

_FURTHEST = 200.0  # in the search's coordinates, which are logarithms for positive parameters


def profile_limit(
    model: Model, likelihood: Criterion, estimate: Floats, place: int, sd: float, deviate: float
) -> float:
    """Return where the signed root of the likelihood ratio for one parameter reaches ``deviate``.

    The other parameters are fitted again at each trial value. If the likelihood never falls so
    far, the limit is the end of the parameter's range.
    """
    from scipy.optimize import brentq

    frame = coordinates_at(model, likelihood, estimate)
    peak = likelihood(model.values(estimate))
    slope = frame.slopes(model.values(estimate))[0][place]
    direction = np.eye(len(estimate))[place] * np.sign(deviate * slope)
    parameter, restarted = model.free[place], model.starting_at(estimate)

    def value_at(distance: float) -> float:
        return float(frame.values(direction * distance)[model.places[place]])

    @functools.cache
    def excess(distance: float) -> float:
        best = solve(restarted.holding(parameter.name, value_at(distance)), likelihood)
        return min(math.sqrt(2 * max(peak - best.value, 0)), 1e3) - abs(deviate)

    bounded = math.isfinite(parameter.low) or math.isfinite(parameter.high)
    near, far = 0.0, min(abs(deviate * sd / slope), 1.0)
    while excess(far) < 0:
        near, far = far, 2 * far
        if far > (_FURTHEST if bounded else 1e12) or not (
            parameter.low < value_at(far) < parameter.high
        ):
            return parameter.high if deviate > 0 else parameter.low
    return value_at(brentq(excess, near, far, xtol=1e-11 * far))
