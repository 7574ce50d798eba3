"""The lifelines baseline for a Weibull ``survreg``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from survbridge.declarations.tolerances import LIFELINES_OPTIMISER
from survbridge.frame.surv import bounds
from survbridge.survival.aft.result import SurvReg
from survbridge.validation.comparison import Quantity

# lifelines stops well short of the maximum at its default tolerance.
_SEARCH = {"ftol": 1e-14, "maxiter": 1000}


def has_baseline(fit: SurvReg) -> bool:
    """Tell whether this is a model that ``WeibullAFTFitter`` can fit."""
    plain = fit.idf == 2 and fit._frame.offset() is None and fit._frame.terms.intercept
    return fit.dist == "weibull" and fit.converged and plain


def baseline(fit: SurvReg) -> list[tuple[Quantity, Any]]:
    """Fit the same columns in lifelines, whose log(lambda) is x'b and whose rho is 1 / scale."""
    from lifelines import WeibullAFTFitter

    estimates = fit.coefficients.dropna()
    x = fit.x.loc[:, fit.coefficients.notna().to_numpy()].to_numpy()[:, 1:]
    # Its search needs columns of one size, and names that its formulas can read.
    centre, spread = x.mean(axis=0), x.std(axis=0)
    names = [f"x{k}" for k in range(x.shape[1])]
    table = pd.DataFrame((x - centre) / spread, columns=names)
    table["weight"] = 1.0 if fit.weights is None else fit.weights
    options = {"weights_col": "weight", "fit_options": _SEARCH}
    model, response = WeibullAFTFitter(), fit.y
    if response.type == "interval":
        left, right = bounds(response)
        # lifelines cannot differentiate at a time of 0, where the survival is 1 anyway.
        table = table.assign(left=left.clip(right.min() * 1e-100), right=right)
        model.fit_interval_censoring(table, "left", "right", **options)
    elif response.start is not None:
        table = table.assign(entry=response.start, time=response.time, seen=response.status)
        model.fit(table, "time", "seen", entry_col="entry", **options)
    else:
        fitter = model.fit if response.type == "right" else model.fit_left_censoring
        fitter(table.assign(time=response.time, seen=response.status), "time", "seen", **options)
    slopes = model.params_["lambda_"][names].to_numpy() / spread
    theirs = [model.params_["lambda_", "Intercept"] - centre @ slopes, *slopes]
    variance = fit._model_variance
    errors = np.sqrt(variance.diagonal()[:-1])[fit.coefficients.notna().to_numpy()]
    return [
        (Quantity("coefficients", estimates, LIFELINES_OPTIMISER, scale=errors), theirs),
        (
            Quantity("scale", fit.scale, LIFELINES_OPTIMISER),
            np.exp(-model.params_["rho_", "Intercept"]),
        ),
        (Quantity("loglik", fit.logLik(), LIFELINES_OPTIMISER, scale=1), model.log_likelihood_),
    ]
