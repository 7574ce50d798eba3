"""What to compare for ``fitdist`` and ``fitdistcens``."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.validation.check import Check, Curve, Overlay, Quantity, Values
from survbridge.validation.checks.fitdistrplus.baseline import weibull_baseline
from survbridge.validation.checks.fitdistrplus.evidence import (
    better_estimate,
    follows_from_estimate,
    is_searched,
    objective,
)
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import CLOSED_FORM, EXACT, FINITE_DIFFERENCES, ITERATIVE

PROBS = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
INCLUDES = ("fitdist_search", "fitdist_faults")
_MOST_ROWS_TO_PROFILE = 2_000


def check(fit: FittedDistribution, release: Release) -> Check:
    """Compare every component, some quantiles, and the Wald and profile-likelihood limits."""
    regular = fit.method == "mle" and fit._has_errors
    profile = regular and not fit._model.walls and fit.n <= _MOST_ROWS_TO_PROFILE
    quantities = [Quantity("n", fit.n, EXACT)]
    for quantity in _quantities(fit):
        quantities.append(replace(quantity, explain=functools.partial(_explain, fit, quantity)))
    if "calcvcov" in fit.call.arguments and release.has("calcvcov"):
        quantities.append(Quantity("sd", fit.sd))
    if profile:
        limits = fit.confint(method="profile")
        quantities.append(Quantity("profile limits", limits, ITERATIVE, _sizes(fit)[:, None]))
    plain_weibull = fit.distname == "weibull" and regular and len(fit.estimate) == 2
    return Check(
        "fitdist",
        quantities,
        packages(fit),
        options={"probs": PROBS} | ({"profile": True} if profile else {}),
        objective=objective(fit) if is_searched(fit) else None,
        baseline=functools.partial(weibull_baseline, fit) if plain_weibull else None,
        overlays=functools.partial(_overlays, fit),
        notes=_notes(fit, release),
        refusal=refusal(fit),
        includes=INCLUDES,
    )


def packages(*fits: FittedDistribution) -> tuple[str, ...]:
    """Name the R packages that the fits need."""
    log_logistic = any(fit.distname == "llogis" for fit in fits)
    return ("fitdistrplus", "actuar") if log_logistic else ("fitdistrplus",)


def refusal(*fits: FittedDistribution) -> str | None:
    """Say why R cannot repeat one of the fits."""
    for fit in fits:
        if not fit._model.family.built_in:
            return "The distribution is a Python object, which R cannot run."
        if fit._method.memp is not None:
            return "memp is a Python function, which R cannot run. Leave it out for raw moments."
    return None


def _sizes(fit: FittedDistribution) -> np.ndarray:
    """A location near zero is judged against the precision with which it is known."""
    model = fit._model
    unit = model.family.unit(fit._distribution.values) or 0
    shifts = [model.family.parameters[place].low == -math.inf for place in model.places]
    return np.where(shifts, unit / math.sqrt(fit.n), 0)


def _quantities(fit: FittedDistribution) -> list[Quantity]:
    tolerance = ITERATIVE if is_searched(fit) else CLOSED_FORM
    quantiles = fit._distribution.quantile(PROBS)
    spread = np.ptp(quantiles[3:6]) if fit._model.family.support[0] < 0 else 0
    quantities = [
        Quantity("estimate", fit.estimate, tolerance, _sizes(fit)),
        *(Quantity(name, getattr(fit, name), tolerance, 1) for name in ("loglik", "aic", "bic")),
        Quantity("quantile", quantiles, tolerance, np.full(len(PROBS), spread)),
    ]
    if fit._has_errors:
        sd = np.array(fit.sd)
        quantities += [
            Quantity("sd", fit.sd, FINITE_DIFFERENCES, 0 * sd),
            Quantity("cor", fit.cor, FINITE_DIFFERENCES, 1),
            Quantity("vcov", fit.vcov(), FINITE_DIFFERENCES, np.outer(sd, sd)),
            Quantity("confint", fit._limits(fit._places(None)), FINITE_DIFFERENCES, sd[:, None]),
        ]
    return quantities


def _explain(
    fit: FittedDistribution, quantity: Quantity, values: Values, tight: Values | None
) -> str | None:
    reference, fault = tight or values, None
    # R's file makes a correction only in the releases that have the fault.
    for correction in reference.get(".corrections") or ():
        if quantity.name in correction["values"]:
            reference, fault = {**reference, **correction["values"]}, str(correction["reason"][0])
    if fault and compare(quantity, reference[quantity.name]).verdict == AGREES:
        return fault
    inside = fit._model.unbounded.allows(np.asarray(values["estimate"]))
    if tight and not inside and compare(quantity, tight[quantity.name]).verdict == AGREES:
        return (
            "R's search ends at parameters that no such distribution has. Rerun within their "
            "ranges, R agrees."
        )
    if tight is None or not (reason := better_estimate(fit, values, tight)):
        return None

    def recomputed(other: FittedDistribution) -> Quantity | None:
        return next((q for q in _quantities(other) if q.name == quantity.name), None)

    return reason if follows_from_estimate(fit, quantity, reference, recomputed) else None


def _notes(fit: FittedDistribution, release: Release) -> list[str]:
    notes = [fit._note] if fit._note else []
    if fit.sd is not None and not fit._has_errors:
        notes.append("The fit has no standard errors to compare.")
    if fit.method == "mle" and fit._has_errors and fit.n > _MOST_ROWS_TO_PROFILE:
        notes.append(f"Profile limits are compared only up to {_MOST_ROWS_TO_PROFILE:,} rows.")
    if fit.method == "mme" and is_searched(fit):
        notes.append("R needs order and memp for this distribution, and was given raw moments.")
    if (
        fit.distname == "unif"
        and fit.method == "mle"
        and is_searched(fit)
        and release.has("unif_by_range")
    ):
        notes.append(
            "fitdistrplus fits a uniform distribution by the range of the values, whatever the "
            "censoring or the bounds. R's tight rerun maximises the likelihood instead."
        )
    if fit.method == "mse" and fit.weights is not None and release.has("mse_weights_unsorted"):
        notes.append("R sorts the values but not their weights, so it was given sorted rows.")
    return notes


def _overlays(fit: FittedDistribution, values: Values) -> list[Overlay]:
    probs = np.arange(1, 100) / 100
    curve = Curve(
        fit.distname, (fit._distribution.quantile(probs), probs), (values[".curve"], probs)
    )
    return [Overlay("Fitted distribution", "Value", "Probability", [curve])]
