"""The lifelines baseline for a Weibull distribution fitted by maximum likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from survbridge.declarations.tolerances import LIFELINES_OPTIMISER
from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.fitdistrplus.inputs import entry_of, interval_ends
from survbridge.validation.comparison import Quantity

# At its default tolerance lifelines stops well short of the maximum.
_OPTIONS = {"ftol": 1e-14, "gtol": 1e-10}


def has_baseline(fit: FittedDistribution) -> bool:
    """Whether this is a plain Weibull fit by maximum likelihood."""
    regular = fit.method == "mle" and fit._has_errors
    return fit.distname == "weibull" and regular and len(fit.estimate) == 2


def baseline(fit: FittedDistribution) -> list[tuple[Quantity, Any]]:
    """Fit the same rows in lifelines, whose rho is R's shape and whose lambda is R's scale."""
    from lifelines import WeibullFitter

    table = fit.call.table
    left, right = interval_ends(table) if fit._censored else [table.columns["x"]] * 2
    weights = np.ones(fit.n) if fit.weights is None else np.array(fit.weights)
    entry = entry_of(table)
    left = left if entry is None else np.maximum(left, entry)
    informative = (left > 0) | np.isfinite(right)
    left, right, weights = (
        np.maximum(left[informative], 0),
        right[informative],
        weights[informative],
    )
    # Its difference of probabilities fails on a narrow interval: that is a density times a width.
    narrow = (left < right) & (right - left < 1e-6 * left)
    widths = weights[narrow] @ np.log((right - left)[narrow])
    left, right = (np.where(narrow, (left + right) / 2, ends) for ends in (left, right))
    # lifelines needs times of ordinary size.
    unit, exact = np.median(np.where(np.isfinite(right), right, left)), left == right
    model, options = WeibullFitter(), {"weights": weights, "fit_options": _OPTIONS}
    if entry is not None:
        options["entry"] = entry[informative] / unit
    if (exact | np.isinf(right)).all():
        model.fit(left / unit, exact, **options)
    else:
        model.fit_interval_censoring(left / unit, right / unit, **options)
    estimate = pd.Series({"shape": model.rho_, "scale": model.lambda_ * unit})
    loglik = model.log_likelihood_ - weights[exact].sum() * np.log(unit) + widths
    ours = fit.estimate
    return [
        (Quantity("estimate", ours, LIFELINES_OPTIMISER, np.zeros(2)), estimate[ours.index]),
        (Quantity("loglik", fit.loglik, LIFELINES_OPTIMISER, 1), loglik),
    ]
