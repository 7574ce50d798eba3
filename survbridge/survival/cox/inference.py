"""What follows a Cox model's search: its warnings, the robust variance and the tests."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError, listing, warn
from survbridge.frame.values import Factor
from survbridge.numerics.linear import generalised_inverse
from survbridge.survival.cox.likelihood import CoxData
from survbridge.survival.cox.search import Control, Estimate
from survbridge.survival.regression.fitting import warn_infinite, warn_not_converged, warn_singular
from survbridge.survival.regression.rows import sum_by_group


def report(
    found: Estimate, names: list[str], event_times: int, control: Control, singular_ok: bool
) -> None:
    """Warn of what went wrong in a search, or refuse a singular design."""
    if not event_times:
        warn("No row has an event, so the model has nothing to estimate.")
        return
    if not singular_ok and not found.estimable.all():
        redundant = listing(compress(names, ~found.estimable))
        raise InputError(f"The design is singular in {redundant}, and singular_ok is False.")
    warn_singular(names, found.estimable)
    warn_infinite(list(compress(names, found.infinite)))
    if control.iter_max and not found.converged and not found.infinite.any():
        warn_not_converged("coxph", found.iterations, list(compress(names, found.moving)))


def sandwich_variance(
    data: CoxData, found: Estimate, start: Floats, groups: Factor | None
) -> dict[str, Any]:
    """Return the robust variance, and the robust score test of ``start``."""
    if groups is not None and len(groups.levels) == 1:
        raise InputError("A robust variance needs several clusters, but there is only one.")

    def scores(coefficients: Floats) -> Floats:
        by_row = data.at(coefficients).scores()
        if groups is None:
            return by_row
        return sum_by_group(by_row, groups.codes, len(groups.levels))

    # The dfbeta residuals are as large as the data, so they are formed a part at a time.
    dfbetas = (part @ found.variance for part in np.array_split(scores(found.coefficients), 16))
    variance = sum(part.T @ part for part in dfbetas)
    at_start = scores(start)
    at_start *= found.estimable
    rscore = chi_squared(at_start.sum(axis=0), at_start.T @ at_start)
    return {"var": variance, "naive_var": found.variance, "rscore": rscore}


def warn_few_clusters(groups: Factor | None, found: Estimate) -> None:
    """Warn if the clusters cannot support a robust variance of so many coefficients."""
    if groups is None:
        return
    clusters, coefficients = len(groups.levels), found.estimable.sum()
    too_few = f"{clusters} clusters are too few for {coefficients} coefficients"
    if clusters <= coefficients:
        warn(f"{too_few}: the robust variance is singular, and its tests mean little.")
    elif clusters < 2 * coefficients:
        # The statistic then behaves as Hotelling's T^2, which exceeds the 5% point of chi-squared
        # about half of the time or more.
        warn(
            f"{too_few}: the robust variance is nearly singular, so the Wald test of them all "
            "rejects far too often. Use the robust score test, or fewer coefficients."
        )


def chi_squared(values: Floats, variance: Floats) -> float:
    """Return the quadratic form of ``values`` in the inverse of their variance."""
    return float(values @ generalised_inverse(variance) @ values)
