"""What to compare for ``coxph``."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.survival.cox.curves import basehaz
from survbridge.survival.cox.design import has_stratum_effects
from survbridge.survival.cox.result import CoxPH
from survbridge.validation.check import (
    MOST_CURVES,
    Check,
    Curve,
    Overlay,
    Quantity,
    Unchecked,
    Values,
)
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, ITERATIVE

_ROUNDING = 1e-8  # times the tolerance, about 50 roundings
_NO_OFFSET = (
    "R's robust score test leaves out the offset, and any column on a much smaller scale than the "
    "others. Computed from R's own score residuals at init, it agrees."
)
_UNITS = (
    "R's Wald test drops a coefficient whose variance is tiny beside the others'. On R's own "
    "z values and correlations, which have no units, it agrees."
)
_NOT_CONVERGED = (
    "The fit did not converge, so there is no estimate to agree on: each program reports the place "
    "at which it stopped."
)
_NOT_SEARCHED = (
    "n", "nevent", "n.id", "rows dropped", "means", "score", "basehaz: time", "time", "x", "strata",
    "n.risk", "n.event", "n.censor",
)  # fmt: skip
_FAULTS = {
    "predict: risk, se": "R multiplies the error of lp by the square root of the risk. The delta "
    "method multiplies it by the risk, and with R's own risk and error that agrees.",
    "predict: expected, se": "R subtracts the variances at stop and at start, which is not the "
    "variance of a difference. The delta method on R's own predictions agrees.",
    **dict.fromkeys(
        ["linear.predictors", "residuals: martingale", "residuals: deviance"],
        "With exact ties and no covariate, R gives the offsets to the wrong rows. With Breslow's "
        "ties, which make no difference here, it agrees.",
    ),
    "concordance": "R's linear predictors are at fault: rounding in poly() splits equal ones, or "
    "exact ties with no covariate misplace the offsets. With them mended in R, it agrees.",
    "wald.test": _UNITS,
    "summary: p-values": _UNITS,
    "rscore": _NO_OFFSET,
    "robust score p": _NO_OFFSET,
}


def check(fit: CoxPH, release: Release) -> Check:
    """Compare the components, the summary, residuals, predictions and the baseline hazard."""
    # With no event, every release returns early with the offset centred.
    raw = release.has("cox_raw_offset") and fit.nevent > 0
    predictors = fit.linear_predictors_raw_offset if raw else fit.linear_predictors
    with warnings.catch_warnings(action="ignore"):  # the fit has given them already
        baseline = None if has_stratum_effects(fit._frame) else basehaz(fit)
        quantities = [
            Quantity("n", fit.n, EXACT),
            Quantity("nevent", fit.nevent, EXACT),
            Quantity("rows dropped", len(fit.na_action), EXACT),
            Quantity("loglik", fit.loglik, ITERATIVE),
            by_column("linear.predictors", predictors),
            by_column("residuals: martingale", fit.residuals()),
            by_column("residuals: deviance", fit.residuals("deviance")),
            Quantity("concordance", fit.concordance),
            Quantity("AIC", fit.AIC(), ITERATIVE),
            Quantity("BIC", fit.BIC(), ITERATIVE),
        ]
        if fit.n_id is not None and fit.nevent and release.has("cox_n_id"):
            quantities.append(Quantity("n.id", fit.n_id, EXACT))
        if baseline is not None:
            quantities.append(Quantity("basehaz: time", baseline["time"].to_numpy()))
            quantities.append(Quantity("basehaz: hazard", baseline["hazard"].to_numpy(), ITERATIVE))
        if len(fit.coefficients):
            quantities += [*_estimates(fit), *_residuals(fit), *_predictions(fit)]
    return Check(
        "coxph",
        unless_unfinished(excused(quantities, _FAULTS | _anova_fault(fit, release)), fit._finished),
        objective=fit.logLik(),
        overlays=None if baseline is None else functools.partial(_overlays, baseline),
        notes=unfinished_notes(fit._finished),
    )


def _anova_fault(fit: CoxPH, release: Release) -> dict[str, str]:
    faults = {
        "fits the smaller models without the weights": fit.weights is not None,
        "fits the smaller models without the offset": (
            fit.offset is not None and release.has("cox_anova_drops_offset")
        ),
        "takes the null model at init": "init" in fit.call.arguments,
    }
    found = ", and ".join(text for text, applies in faults.items() if applies)
    reason = f"R's anova() {found}. Fitted one by one in R, the models agree."
    return {"anova: loglik": reason} if found else {}


def unfinished_notes(finished: bool) -> list[str]:
    """Return the note for a report on a fit that did not converge, or on what derives from one."""
    return [] if finished else [_NOT_CONVERGED]


def unless_unfinished(quantities: Sequence[Quantity], finished: bool) -> list[Quantity]:
    """Leave a difference unchecked if it may only show that two searches stopped apart."""

    def explain(quantity: Quantity, values: Values, tight: Values | None) -> str | Unchecked:
        reason = quantity.explain and quantity.explain(values, tight)
        return reason or Unchecked(_NOT_CONVERGED)

    return [
        q
        if finished or q.name in _NOT_SEARCHED
        else replace(q, explain=functools.partial(explain, q))
        for q in quantities
    ]


def excused(quantities: Sequence[Quantity], faults: Mapping[str, str]) -> list[Quantity]:
    """Let a known fault of R's explain a difference, if R agrees by a route without that fault."""

    def explain(quantity: Quantity, *replies: Values | None) -> str | None:
        agrees = any(agrees_once_mended(quantity, values) for values in replies if values)
        return faults[quantity.name] if agrees else None

    return [
        replace(q, explain=functools.partial(explain, q)) if q.name in faults else q
        for q in quantities
    ]


def agrees_once_mended(quantity: Quantity, values: Values) -> bool:
    """Tell whether R gave this quantity by a second route, and with our value."""
    name = f"mended: {quantity.name}"
    return name in values and compare(quantity, values[name]).verdict == AGREES


def by_column(name: str, values: Any, unit: Any = 1.0) -> Quantity:
    """Judge values by row on the scale of their column, since they scatter around zero.

    A column that is all zero holds only the rounding errors of numbers of the size ``unit``.
    """
    values = np.asarray(values, dtype=float)
    sizes = np.where(np.isfinite(values), np.abs(values), 0).mean(axis=0)
    return Quantity(name, values, ITERATIVE, scale=np.maximum(sizes, _ROUNDING * unit))


def variance_scale(variance: Floats) -> Floats:
    """Return the scale on which a covariance is a correlation."""
    errors = np.sqrt(np.abs(variance.diagonal()))
    return np.outer(errors, errors)


def _estimates(fit: CoxPH) -> list[Quantity]:
    summary, errors = fit.summary(), np.sqrt(fit._model_variance.diagonal())
    tests = [summary.logtest, summary.waldtest, summary.sctest]
    scales = np.zeros(summary.coefficients.shape)
    scales[:, 0], scales[:, -2] = errors, 1
    quantities = [
        Quantity("coefficients", fit.coefficients, ITERATIVE, scale=errors),
        Quantity("var", fit.var, ITERATIVE, scale=variance_scale(fit.var)),
        Quantity("means", fit.means, scale=fit.x.abs().mean().to_numpy()),
        Quantity("score", fit.score, scale=1e-6),
        Quantity("wald.test", fit.wald_test, ITERATIVE, scale=1e-6),
        Quantity("summary: coefficients", summary.coefficients, ITERATIVE, scale=scales),
        Quantity("summary: conf.int", summary.conf_int, ITERATIVE, scale=np.zeros(4)),
        Quantity("summary: p-values", [t.pvalue for t in tests], ITERATIVE),
        Quantity("confint", fit.confint(), ITERATIVE, scale=errors[:, None]),
    ]
    if fit.naive_var is not None and summary.robscore is not None:
        return [
            *quantities,
            Quantity("naive.var", fit.naive_var, ITERATIVE, scale=variance_scale(fit.naive_var)),
            Quantity("rscore", fit.rscore, scale=1e-6),
            Quantity("robust score p", summary.robscore.pvalue, ITERATIVE),
        ]
    table = fit.anova().table
    return [
        *quantities,
        Quantity("anova: loglik", table["loglik"].to_numpy(), ITERATIVE),
        Quantity("anova: Df", table["Df"].to_numpy()[1:], EXACT),
    ]


def _residuals(fit: CoxPH) -> list[Quantity]:
    units: dict[str, Any] = {"partial": 1.0}
    if fit.method != "exact":
        size, errors = fit.x.abs().max().to_numpy(), np.sqrt(fit._model_variance.diagonal())
        units |= {"score": size, "schoenfeld": size, "dfbetas": 1.0}
        units |= {"dfbeta": errors, "scaledsch": errors}
    return [by_column(f"residuals: {k}", fit.residuals(k), unit) for k, unit in units.items()]


def _predictions(fit: CoxPH) -> list[Quantity]:
    quantities = []
    for kind in ("lp", "risk", "terms", "expected"):
        found = fit.predict(type=kind, se_fit=True)
        quantities.append(by_column(f"predict: {kind}", found.fit))
        quantities.append(by_column(f"predict: {kind}, se", found.se_fit))
    return quantities


def _overlays(baseline: Any, values: Values) -> list[Overlay]:
    time, hazard = values["basehaz: time"], values["basehaz: hazard"]
    if isinstance(hazard, Unchecked) or len(hazard) != len(baseline):
        return []
    groups = {"all": np.arange(len(baseline))}
    if "strata" in baseline:
        groups = baseline.groupby("strata", observed=True).indices
    ours = baseline[["time", "hazard"]].to_numpy().T
    curves = [
        Curve(label, tuple(ours[:, rows]), (time[rows], hazard[rows]))
        for label, rows in list(groups.items())[:MOST_CURVES]
    ]
    return [Overlay("Baseline hazard", "Time", "Cumulative hazard", curves, steps=True)]
