"""Runs a fit, and works out the components and the note that follow from its estimate."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import ConvergenceWarning, InputError, warn
from survbridge.fitdistrplus.criteria import Likelihood, Mismatch
from survbridge.fitdistrplus.estimation import Solution, covariance
from survbridge.fitdistrplus.methods import TITLES, WITH_ERRORS, Method
from survbridge.fitdistrplus.model import Model
from survbridge.fitdistrplus.moment_errors import moment_covariance
from survbridge.fitdistrplus.sample import Sample


def fit_components(
    model: Model, method: Method, sample: Sample, rows: int, calcvcov: bool
) -> dict[str, Any]:
    """Fit the model, and return the components that do not merely repeat the arguments."""
    with np.errstate(all="ignore"):
        solution = method.estimate(model, sample)
        _require_finite(model, method, solution)
        note = _note(model, method, sample, solution)
    if not solution.converged:
        warn(note, ConvergenceWarning)
    names, vcov, sd, cor = pd.Index(model.names), None, None, None
    with np.errstate(all="ignore"):
        searched = solution.criterion if isinstance(solution.criterion, Likelihood) else None
        loglik = (
            solution.value if searched else model.family.log_likelihood(sample, solution.values)
        )
        if calcvcov and method.name in WITH_ERRORS:
            if method.name == "mle":
                matrix = covariance(model, searched or Likelihood(model.family, sample), solution)
            else:
                matrix = moment_covariance(model, method, sample, solution)
            errors = np.sqrt(matrix.diagonal())
            vcov, sd = pd.DataFrame(matrix, names, names), pd.Series(errors, names)
            cor = pd.DataFrame(matrix / errors / errors[:, None], names, names)
    return {
        "estimate": pd.Series(solution.values[model.places], names),
        "method": method.name,
        "sd": sd,
        "cor": cor,
        "loglik": loglik,
        "aic": 2 * len(names) - 2 * loglik,
        "bic": math.log(rows) * len(names) - 2 * loglik,
        "n": rows,
        "distname": model.family.name,
        "convergence": int(not solution.converged),
        "converged": bool(solution.converged),
        "_vcov": vcov,
        "_model": model,
        "_method": method,
        "_sample": sample,
        "_note": note,
        "_regular": solution.regular,
    }


def _require_finite(model: Model, method: Method, solution: Solution) -> None:
    if not (math.isfinite(solution.value) and np.isfinite(solution.values).all()):
        raise InputError(
            f"No {model.family.name} distribution was found for which the criterion of "
            f"{TITLES[method.name]} is finite. Check that every value lies in the support that "
            "fix_arg and the bounds allow, or give a better start."
        )


def _note(model: Model, method: Method, sample: Sample, solution: Solution) -> str:
    """Say what the reader of the estimates must know."""
    if solution.spike is not None:
        return (
            "The fit did not converge: the likelihood is unbounded. It rises for ever as a spike "
            f"of the density closes on the value {solution.spike:g}, so these estimates mean "
            "nothing. Fix the threshold with fix_arg, use method='mse' of fitdist(), or give "
            "fitdistcens() the intervals to which the values were rounded."
        )
    if not solution.converged and sample.is_truncated:
        return (
            "The fit did not converge: with these entry times the likelihood has no maximum that "
            "the search could reach, so the estimates mean nothing. Fix a parameter with fix_arg, "
            "try another distribution, or add units that were watched from an earlier age."
        )
    if not solution.converged:
        advice = "Fix or bound a parameter, or try another distribution."
        if model.family.name == "nbinom" and "size" in model.names:
            advice = "If size is very large, the counts are not overdispersed: fit 'pois'."
        return (
            "The fit did not converge: the best value of a parameter may be zero, infinite or "
            "not unique. " + advice
        )
    estimate = dict(zip(model.family.names, solution.values, strict=True))
    if walls := [name for name, bound in model.walls if estimate[name] == bound]:
        return f"The estimate lies on the bound of {' and of '.join(walls)}."
    if method.name == "mle" and not solution.regular and not model.family.built_in:
        return "The likelihood has no smooth peak here, so there are no standard errors."
    if method.levels and not solution.regular and not model.family.discrete:
        criterion = method.criterion(model.family, sample)
        if isinstance(criterion, Mismatch) and criterion(solution.values) < -1e-10:
            return "No member of the family matches exactly; this one comes closest."
    return ""
