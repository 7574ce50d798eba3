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
_LEAST_SHAPE = 0.02  # of a truncated Weibull, whose scale underflows soon after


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
    furthest, last = _FURTHEST if bounded else 1e12, math.inf
    if likelihood.sample.is_truncated:
        # The profile may level off, and must not be followed until its digits run out.
        furthest = {"sdlog": 10, "sd": 10}.get(parameter.name, _FURTHEST)
        if (model.family.name, parameter.name) == ("weibull", "shape") and deviate < 0:
            last = max(math.log(estimate[place] / _LEAST_SHAPE), 0.1)
    near, far = 0.0, min(abs(deviate * sd / slope), 1.0, last)
    while excess(far) < 0:
        near, far = far, min(2 * far, last)
        if far > furthest or near == last or not parameter.low < value_at(far) < parameter.high:
            return parameter.high if deviate > 0 else parameter.low
    return value_at(brentq(excess, near, far, xtol=1e-11 * far))
