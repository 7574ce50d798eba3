"""Evidence for a fit that differs from R's even after R's tight rerun.

That happens where the criterion has several peaks, a level top, or no peak at all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from survbridge.arrays import Floats
from survbridge.fitdistrplus.components import components_at
from survbridge.fitdistrplus.estimation import Solution
from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.validation.check import Quantity, Values
from survbridge.validation.comparison import AGREES, compare

F = TypeVar("F", bound=FittedDistribution)


def is_searched(fit: FittedDistribution) -> bool:
    """Whether R gets this fit from a search, and not from a formula."""
    plain = not fit._censored and not fit._model.walls
    by_range = fit.distname == "unif" and fit.method == "mle" and plain
    return not fit._method.by_formula and not by_range


def objective(fit: FittedDistribution, estimate: Floats | None = None) -> float:
    """Return minus the sum that R minimises, at our estimate or at another."""
    model = fit._model
    values = model.values(fit.estimate.to_numpy() if estimate is None else estimate)
    with np.errstate(all="ignore"):
        value = -fit._method.criterion(model.family, fit._sample).as_in_r(values)
    return -math.inf if math.isnan(value) else value


def moved_to(fit: F, estimate: Floats) -> F:
    """Return the fit with another estimate, and with the components that follow from that."""
    model = fit._model
    solution = Solution(model.values(estimate), math.nan, fit.converged, fit._has_errors)
    parts = components_at(model, fit._method, fit._sample, fit.n, solution, fit.sd is not None)
    return replace(fit, **parts)


def is_reproducible(fit: FittedDistribution) -> bool:
    """Whether the estimate is the one that our search finds."""
    with np.errstate(all="ignore"):
        again = fit._method.estimate(fit._model, fit._sample).values[fit._model.places]
    return bool(np.allclose(fit.estimate, again, rtol=1e-12, atol=0))


def better_estimate(fit: FittedDistribution, values: Values, tight: Values) -> str | None:
    """Give the reason if R's criterion is the same as ours, and is no better at R's estimates."""
    ours, reached = objective(fit), -math.inf
    for run in (values, tight):
        theirs, in_r = objective(fit, np.asarray(run["estimate"])), float(run[".objective"][0])
        if run is tight and not math.isclose(theirs, in_r, rel_tol=1e-7, abs_tol=1e-12):
            return None
        reached = max(reached, theirs)
    # A search that has no peak to find stops when it has all but levelled off.
    # The likelihood of censored rows can level off at 1, where its logarithm is no measure of size.
    size = max(abs(ours), 1e-5 if fit._censored else 0)
    rounding = (1e-10 if fit.converged else 1e-7) * size
    if ours < reached - rounding or not is_reproducible(fit):
        return None
    if not fit.converged:
        cause = "The criterion has no peak, so each search stops at an arbitrary place."
    elif ours > reached + rounding:
        cause = "R's search ends at a worse point, even when rerun at a tight tolerance."
    else:
        cause = "The criterion is level at its top, so more than one estimate is best."
    return (
        f"{cause} Our objective is {ours:.12g} and R's best {reached:.12g}. At R's estimate, our "
        "formulas give R's objective and R's value of this quantity."
    )


def follows_from_estimate(
    fit: F, quantity: Quantity, reference: Values, recomputed: Callable[[F], Quantity | None]
) -> bool:
    """Whether one formula gives our value at our estimate, and R's value at R's estimate."""
    pairs = ((fit.estimate, quantity.value), (reference["estimate"], reference[quantity.name]))
    for estimate, value in pairs:
        found = recomputed(moved_to(fit, np.asarray(estimate)))
        if found is None or compare(found, value).verdict != AGREES:
            return False
    return True
