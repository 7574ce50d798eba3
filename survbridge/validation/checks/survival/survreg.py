"""What to compare for ``survreg``."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, SurvbridgeWarning
from survbridge.frame.surv import INTERVAL_CENSORED
from survbridge.frame.table import Table
from survbridge.frame.values import Factor
from survbridge.survival.aft.distributions import qsurvreg
from survbridge.survival.aft.result import SurvReg
from survbridge.validation.check import MOST_CURVES, Check, Curve, Overlay, Quantity, Values
from survbridge.validation.checks.survival.survreg_baseline import has_baseline, weibull_baseline
from survbridge.validation.checks.survival.survreg_faults import explainable
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, ITERATIVE

_CURVE_SHARES = np.linspace(0.02, 0.98, 49)
_SMALLEST = 1e-300  # below this a double, such as a p-value, runs out of digits


def check(fit: SurvReg, release: Release) -> Check:
    """Compare the components, the summary, every prediction and residual, and the anova."""
    options: dict[str, object] = {}
    notes: list[str] = []
    refusal = None
    with warnings.catch_warnings(action="ignore", category=SurvbridgeWarning):
        quantities = [*_components(fit), *_predictions(fit, notes), *_residuals(fit), *_anova(fit)]
    response = fit.y
    zeros = (response.status == INTERVAL_CENSORED) & (response.time == 0)
    refuses = release.has("survreg_refuses_zero") or fit.dist == "loglogistic"
    if fit._model.distribution.dist and zeros.any() and refuses:
        options["open_at_zero"] = True
        notes.append(
            "R's survreg refuses an interval (0, t], so it was given each as a time left-censored "
            "at t, which has the same likelihood."
        )
    layers = [fit._frame.variables[label] for label in fit._frame.terms.calling("strata")]
    if any(isinstance(layer, Factor) and not layer.counts().all() for layer in layers):
        options["empty_strata"] = True
        notes.append("R's survreg cannot fit a stratum with no rows in use, so those were dropped.")
    if fit._lacks_scale():
        refusal = "The likelihood has no single maximum, so two searches need not stop together."
    elif fit._estimate.levelled and not fit.converged:
        options["infinite"] = (np.flatnonzero(fit._estimate.unsettled) + 1).tolist()
        quantities += _finite_part(fit)
    elif not fit._finished:
        refusal = "The fit did not converge, and two unfinished searches need not stop together."
    return Check(
        "survreg",
        [explainable(fit, quantity, release) for quantity in quantities],
        includes=["survreg_likelihood", "survreg_evidence"],
        options=options,
        objective=fit.logLik(),
        baseline=partial(weibull_baseline, fit) if has_baseline(fit) else None,
        overlays=partial(_overlays, fit) if fit.converged else None,
        notes=notes,
        refusal=refusal,
    )


def _errors(fit: SurvReg) -> np.ndarray:
    return np.sqrt(fit._model_variance.diagonal())


def _components(fit: SurvReg) -> Iterator[Quantity]:
    errors, table, sigma = _errors(fit), fit.summary().table, fit._scales().min()
    own, reported = errors[: len(fit.coefficients)], table.iloc[:, 1]
    iterative = partial(Quantity, tolerance=ITERATIVE)
    yield iterative("coefficients", fit.coefficients, scale=own)
    yield iterative("scale", fit.scale)
    yield iterative("var", fit.var, scale=np.outer(reported, reported))
    if fit.naive_var is not None:
        yield iterative("naive_var", fit.naive_var, scale=np.outer(errors, errors))
    yield iterative("loglik", fit.loglik, scale=1)
    yield iterative("icoef", fit.icoef.to_numpy(), scale=[sigma, *[1] * (len(fit.icoef) - 1)])
    yield Quantity("means", fit.means, scale=fit.x.abs().mean().to_numpy())
    yield iterative("linear_predictors", fit.linear_predictors, scale=sigma)
    counts = {"df": fit.df, "idf": fit.idf, "df_residual": fit.df_residual, "n": fit.nobs()}
    for name, count in (counts | {"rows dropped": len(fit.na_action)}).items():
        yield Quantity(name, count, EXACT)
    yield iterative("standard errors", reported, scale=np.zeros(len(table)))
    yield iterative("z", table.z.to_numpy(), scale=1)
    yield iterative("p", table.p.to_numpy(), scale=_SMALLEST)
    yield iterative("confint", fit.confint(), scale=own[:, None])
    yield iterative("AIC", fit.AIC(), scale=1)
    yield iterative("BIC", fit.BIC(), scale=1)


def _finite_part(fit: SurvReg) -> Iterator[Quantity]:
    finite = ~fit._estimate.unsettled
    estimates = pd.Series(fit._parameters(), fit._parameter_names())[finite]
    yield Quantity("highest loglik", fit.logLik(), ITERATIVE, scale=1)
    yield Quantity("finite estimates", estimates, ITERATIVE, scale=_errors(fit)[finite])


def _unpadded(fit: SurvReg) -> SurvReg:
    return replace(fit, _frame=replace(fit._frame, na_action="omit"))


def _rows_in_use(fit: SurvReg) -> Table:
    table, kept = fit._frame.table, fit._frame.kept
    if kept is None:
        return table
    columns = {name: column[kept] for name, column in table.columns.items()}
    return replace(table, columns=columns, index=fit._frame.index)


def _predictions(fit: SurvReg, notes: list[str]) -> Iterator[Quantity]:
    """Yield each type of prediction, and add to ``notes`` why any is left out."""
    fit = _unpadded(fit)
    naive = fit if fit.naive_var is None else replace(fit, var=fit.naive_var)
    requests: dict[str, dict[str, Any]] = {
        kind: {"type": kind} for kind in ("response", "lp", "quantile", "uquantile", "terms")
    }
    if list(fit.coefficients.index) == ["(Intercept)"]:
        del requests["terms"]
    requests["newdata"] = {"newdata": _rows_in_use(fit), "type": "uquantile", "p": 0.5}
    for name, request in requests.items():
        try:
            found = fit.predict(**request, se_fit=True)
        except InputError as error:
            if name != "newdata":
                raise
            notes.append(
                "Predictions for new data were not compared. They are tried on the rows in use, "
                f"where a term such as cut(x, 3) can have other levels: {error}"
            )
            continue
        # A robust error can be 0, so the model's own error gives the unit.
        unit = (found if naive is fit else naive.predict(**request, se_fit=True)).se_fit.to_numpy()
        if name == "terms":  # a term and its error both vanish at the mean
            unit = unit.max(axis=0)
        yield Quantity(f"predict {name}", found.fit.to_numpy(), ITERATIVE, scale=unit)
        yield Quantity(f"predict {name} se", found.se_fit.to_numpy(), ITERATIVE, scale=unit)


def _residuals(fit: SurvReg) -> Iterator[Quantity]:
    """A residual near 0 is judged against its unit: that of z, or of an estimate's error."""
    fit, sigma = _unpadded(fit), fit._scales().max()
    location = fit.linear_predictors
    back = fit._model.distribution.itrans
    row_share = 1 / fit.nobs()
    units = {
        "response": back(location) * sigma if fit._model.distribution.dist else sigma,
        "deviance": 1,
        "working": sigma,
        "dfbeta": _errors(fit) * row_share**0.5,
        "dfbetas": row_share**0.5,
        "ldcase": row_share,
        "ldresp": row_share,
        "ldshape": row_share,
        "matrix": 1 / sigma ** np.array([0, 1, 2, 0, 0, 1]),
    }
    for kind, unit in units.items():
        values = fit.residuals(kind).to_numpy()
        yield Quantity(f"residuals {kind}", values, ITERATIVE, scale=unit)


def _anova(fit: SurvReg) -> Iterator[Quantity]:
    table = fit.anova().table
    if len(table) > 1:
        yield Quantity("anova Df", table["Df"].to_numpy(), EXACT)
        yield Quantity("anova -2*LL", table["-2*LL"].to_numpy(), ITERATIVE, scale=1)
        yield Quantity("anova Pr(>Chi)", table["Pr(>Chi)"].to_numpy(), ITERATIVE, _SMALLEST)


def _overlays(fit: SurvReg, values: Values) -> list[Overlay]:
    scales = fit.scale if isinstance(fit.scale, pd.Series) else pd.Series({"fitted": fit.scale})
    theirs = np.asarray(values[".curves"]).reshape(len(_CURVE_SHARES), -1).T
    location, survival = fit.linear_predictors.mean(), 1 - _CURVE_SHARES
    curves = [
        Curve(
            str(label),
            (qsurvreg(_CURVE_SHARES, location, scale, fit.dist, fit.parms), survival),
            (times, survival),
        )
        for (label, scale), times in zip(scales.items(), theirs[:MOST_CURVES], strict=False)
    ]
    return [Overlay("Fitted survival at the mean linear predictor", "Time", "Survival", curves)]
