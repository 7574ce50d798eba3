"""``survreg``, and the methods of its result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survbridge.bridge.unchecked import Unchecked
from survbridge.declarations.common import (
    ASIDE,
    DROPPED_ROWS,
    OF_THE_SEARCH,
    POSITIONS,
    covariance_scale,
    p_value_scale,
)
from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Command, Function, Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import Difference, RCall, Step
from survbridge.declarations.survival.at_times import with_times
from survbridge.declarations.survival.regression import MODEL, by_rows, errors, with_groups
from survbridge.declarations.survival.survreg_distributions import (
    degrees_of_freedom,
    distribution_key,
)
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE
from survbridge.errors import InputError
from survbridge.frame.surv import INTERVAL_CENSORED
from survbridge.frame.values import Factor
from survbridge.rsyntax.nodes import Name

_SMALLEST = 1e-300  # below this a double, such as a p-value, runs out of digits
_BESIDE_INFINITY = ("highest loglik", "finite estimates", "means", "n", "rows dropped", "x", "y")
_BY_SCALE = ("dfbeta", "dfbetas", "ldcase", "ldresp", "ldshape", "matrix")


def _prepare_fit(call: RCall, step: Step, release: Release) -> None:
    fit, given = step.value, step.arguments
    # R would ignore the settings that are given beside a control.
    for name, value in (given.get("control") or {}).items():
        call.named[name.replace("_", ".")] = value
    if "dist" in given:
        call.named["dist"] = distribution_key(given["dist"])
    if "parms" in call.named:
        call.named["parms"] = degrees_of_freedom(given["parms"])
    zeros = (fit.y.status == INTERVAL_CENSORED) & (fit.y.time == 0)
    refuses = release.has("survreg_refuses_zero") or fit.dist == "loglogistic"
    if fit._model.distribution.dist and zeros.any() and refuses:
        call.asked["open_at_zero"] = True
        call.notes.append(
            "R's survreg refuses an interval (0, t], so it was given each as a time left-censored "
            "at t, which has the same likelihood."
        )
    layers = [fit._frame.variables[label] for label in fit._frame.terms.calling("strata")]
    if any(isinstance(layer, Factor) and not layer.counts().all() for layer in layers):
        call.asked["empty_strata"] = True
        call.notes.append(
            "R's survreg cannot fit a stratum with no rows in use, so those were dropped."
        )
    call.files += ["truncated"] * (has_entry := fit.y.start is not None)
    if has_entry and fit.dist == "t":
        call.evidence["our_peak"] = {"eta": fit.linear_predictors, "scale": fit._scales()}
    if fit._lacks_scale() or (has_entry and fit._estimate.levelled and not fit.converged):
        call.refusal = (
            "The likelihood has no single maximum, so two searches need not stop together."
        )
    elif _is_infinite(fit):
        call.variables["finite"] = ~fit._estimate.unsettled
    elif not (fit.converged if has_entry else fit._finished):
        call.refusal = (
            "The fit did not converge, and two unfinished searches need not stop together."
        )


def _is_infinite(fit: Any, _: Any = None) -> bool:
    return fit._estimate.levelled and not fit.converged and not fit._lacks_scale()


def _explain(fit: Any, difference: Difference) -> Unchecked | None:
    if fit._is_truncated and _rests_on_no_maximum(fit, difference):
        return Unchecked(
            "Under this truncation a smaller model has no maximum, so this depends on where each "
            "search happens to stop."
        )
    if not _is_infinite(fit) or difference.label in _BESIDE_INFINITY:
        return None
    return Unchecked(
        "An estimate is infinite, so this depends on where each search happens to stop."
    )


def _rests_on_no_maximum(fit: Any, difference: Difference) -> bool:
    step = difference.step
    if step.name == "anova":
        return any("did not converge" in warning for warning in step.warnings)
    of_null = difference.label in ("icoef", "loglik", "chi") or step.name == "__repr__"
    return of_null and fit._baseline.receded


def _all_errors(fit: Any) -> Any:
    return np.sqrt(fit._model_variance.diagonal())


def _finite(fit: Any, values: Any) -> pd.Series:
    return pd.Series(values, fit._parameter_names())[~fit._estimate.unsettled]


def _score_unit(fit: Any) -> Any:
    """Return how far each score can move when every estimate moves by its error."""
    unit = np.where(_all_errors(fit) > 0, _all_errors(fit), np.inf)
    correlation = np.nan_to_num(fit._model_variance / np.outer(unit, unit))
    return np.abs(np.linalg.pinv(correlation)).sum(axis=1) / unit


def _prepare_prediction(call: RCall, step: Step, release: Release) -> None:
    # Such a row is NaN here, as with na.pass.
    if call.named.get("na.action") == Name("na.exclude"):
        del call.named["na.action"]


def _predictions(step: Step) -> Part | dict[str, Part]:
    """Judge a prediction and its error in units of the scale, which for a time is a share of it."""
    fit, values = step.receiver, step.value
    with_errors = not isinstance(values, pd.Series | pd.DataFrame)
    values = np.asarray(values.fit if with_errors else values)
    is_time = step.arguments.get("type", "response")[0] in "rq" and fit._model.distribution.dist
    unit = min(fit._scales().min(), 1) * values if is_time else fit._scales().min()
    part = Part(scale=np.broadcast_to(unit, values.shape), by_row="data")
    if not with_errors:
        return part
    return dict.fromkeys(["fit", "se_fit"], replace(part, lead=True, table="Predictions"))


def _residuals(step: Step) -> Part:
    """A residual near 0 is judged against its unit: that of z, or of an estimate's error."""
    fit, shape = step.receiver, step.value.shape
    sigma, share = fit._scales().max(), 1 / fit.nobs()
    units = {
        "deviance": 1,
        "working": sigma,
        "dfbeta": _all_errors(fit)[: shape[-1]] * share**0.5,
        "dfbetas": share**0.5,
        **dict.fromkeys(["ldcase", "ldresp", "ldshape"], share),
        "matrix": 1 / sigma ** np.array([0, 1, 2, 0, 0, 1]),
    }
    asked = step.arguments.get("type", "response")
    unit = next((unit for kind, unit in units.items() if kind.startswith(asked)), None)
    return by_rows(step, 0 if unit is None else np.broadcast_to(unit, shape))


def _prepare_anova(call: RCall, step: Step, release: Release) -> None:
    if not step.arguments.get("others") and not step.receiver._frame.terms.intercept:
        call.refusal = "R's anova() cannot take a survreg fit that has no intercept."


def _anova_column(name: str, tolerance: Any = None, scale: Any = 0.0) -> Part:
    """Declare a column of an ``anova`` as a row of its own, for the broad check of a fit."""
    return Part(
        tolerance,
        r=f'x[["{name}"]]',
        ours=lambda x: x.table[name].to_numpy(),
        scale=scale,
        when=lambda x, _: name in x.table,
    )


_ANOVA = {
    "Df": _anova_column("Df", EXACT),
    "-2*LL": _anova_column("-2*LL", scale=1),
    "Pr(>Chi)": _anova_column("Pr(>Chi)", scale=lambda x: np.full(len(x.table), _SMALLEST)),
}


def _predict_known_rows(fit: Any) -> None:
    """Give as new rows those in use; or all, where a term such as cut(x, 3) depends on them."""
    table, kept = fit._frame.table, fit._frame.kept
    predict = partial(fit.predict, type="uquantile", p=0.5, se_fit=True)
    if kept is not None:
        columns = {name: column[kept] for name, column in table.columns.items()}
        try:
            return predict(replace(table, columns=columns, index=fit._frame.index))
        except InputError:
            pass
    return predict(table)


def _tour(fit: Any) -> Iterator[Visit]:
    """List every method, but for the by-products that R gets wrong in everyday fits."""
    tests = ["estimates", "standard errors", "naive errors", "z", "p", "chi"]
    yield Visit(fit.summary, lead=True, only=tests)
    yield Visit(fit.confint, "confint", lead=True)
    yield Visit(fit.AIC, "AIC")
    yield Visit(fit.BIC, "BIC")
    calls = {
        kind: partial(fit.predict, type=kind, se_fit=True)
        for kind in ("response", "lp", "quantile", "uquantile")
    }
    for kind, call in (calls | {"newdata": partial(_predict_known_rows, fit)}).items():
        yield Visit(call, labels={"fit": f"predict {kind}", "se.fit": f"predict {kind} se"})
    has_terms = list(fit.coefficients.index) != ["(Intercept)"]
    if has_terms:
        yield Visit(partial(fit.predict, type="terms"), "predict terms")
    intervals = (fit.y.status == INTERVAL_CENSORED).any()
    family = fit._model.distribution.dist or fit.dist
    off_centre = family == "t" or (intervals and family == "extreme")
    kinds = [*("response", "deviance") * (not off_centre), "working", *_BY_SCALE * (not intervals)]
    for kind in kinds:  # a truncated fit refuses some
        yield Visit(partial(fit.residuals, kind), f"residuals {kind}")
    if has_terms and fit._frame.terms.intercept and not len(fit.na_action):
        yield Visit(fit.anova, "anova {}", only=list(_ANOVA))


def smallest_p(fit: Any, count: int) -> Any:
    """Return the size below which the p-values of a fit are judged as if they were that size.

    A stiff penalty leaves z with 9 digits in either program, and p loses a factor of z^2 more.
    """
    return np.full(count, 1e-16 if hasattr(fit, "var2") else _SMALLEST)


def _p_scale(summary: Any) -> Any:
    of_z = p_value_scale(summary.table["z"] ** 2)
    return np.fmax(of_z, smallest_p(summary._fit, len(summary.table)))


def _tests_column(label: str, place: int, scale: Any, **options: Any) -> Part:
    """Declare a column of the summary's table, counted from 0 or, if negative, from the end."""
    column = place + 1 if place >= 0 else f"ncol(x$table) - {-1 - place}"
    return Part(
        r=f"setNames(x$table[, {column}], rownames(x$table))",
        ours=lambda x: x.table.iloc[:, place],
        scale=scale,
        label=label,
        lead=True,
        table="Coefficients",
        **options,
    )


_COUNT = Part(EXACT)
_SHARED = {
    "scale": Part(lead=True),
    "loglik": Part(scale=1, lead=True),
    "df": _COUNT,
    "idf": _COUNT,
    "iter": OF_THE_SEARCH,
    **DROPPED_ROWS,
}
SURVREG = Function(
    "survreg",
    "survival",
    "Parametric (accelerated failure time) regression",
    # A fit always offers the components that R keeps on request.
    arguments=dict.fromkeys(["control", "model", "x", "y", "score"], ASIDE),
    prepare=_prepare_fit,
    files=["regression", "survreg", "survreg_likelihood", "survreg_faults"],
    command=Command(),
)
FIT = Kind(
    "SurvReg",
    tolerance=ITERATIVE,
    parts={
        "coefficients": Part(scale=errors, lead=True),
        **_SHARED,
        "highest loglik": Part(
            r="x$loglik[2]", ours=lambda fit: fit.logLik(), scale=1, lead=True, when=_is_infinite
        ),
        "finite estimates": Part(
            r="unname(c(coef(x), log(x$scale))[which(finite)])",
            ours=lambda fit: _finite(fit, fit._parameters()),
            scale=lambda fit: _finite(fit, _all_errors(fit)).to_numpy(),
            lead=True,
            when=_is_infinite,
        ),
        "naive_var": Part(label="naive_var", scale=lambda fit: covariance_scale(fit.naive_var)),
        "icoef": Part(scale=lambda fit: [fit._scales().min(), *[1] * (len(fit.icoef) - 1)]),
        "means": Part(CLOSED_FORM, scale=lambda fit: fit.x.abs().mean().to_numpy()),
        "linear_predictors": Part(label="linear_predictors", by_row="other"),
        "df_residual": Part(EXACT, label="df_residual"),
        "n": Part(EXACT, r="length(x$linear.predictors)", ours=lambda fit: fit.nobs()),
        "score": Part(
            r="replace(x$score, which(is.na(coef(x))), 0)",
            ours=lambda fit: np.where(np.isnan(fit._parameters()), 0, fit.score),
            scale=_score_unit,
        ),
        "parms": Part(EXACT, ours=lambda fit: fit.parms and pd.Series(fit.parms)),
        "weights": Part(CLOSED_FORM, r="unname(x$weights)", by_row="other"),
        "x": Part(CLOSED_FORM, r="model.matrix(with_own_frame(x))", by_row="data"),
        "y": Part(
            CLOSED_FORM,
            r="unname(unclass(as_given(x)$model[[1]])[, , drop = FALSE])",
            ours=lambda fit: fit.y.to_frame().to_numpy(),
            by_row="other",
        ),
        "model": replace(MODEL, r="model_columns(as_given(x))"),
        "converged": OF_THE_SEARCH,
    },
    r_only=["xlevels", "contrasts"],
    methods={
        "summary": Method(),
        "predict": with_times(
            Method(
                arguments={"terms": POSITIONS}, prepare=_prepare_prediction, returns=_predictions
            )
        ),
        "fitted": Method(returns=_predictions),
        "residuals": Method(prepare=with_groups, returns=_residuals),
        "anova": Method(prepare=_prepare_anova, returns=_ANOVA),
        "plot": plot_method(),
    },
    tour=_tour,
    remarks=["_search_notes"],
    objective=Part(r="x$loglik[2]", ours=lambda fit: fit.logLik()),
    explain=_explain,
)
SUMMARY = Kind(
    "SurvRegSummary",
    parts={
        "estimates": _tests_column("estimates", 0, lambda x: _all_errors(x._fit)),
        "errors": _tests_column("standard errors", 1, lambda x: np.zeros(len(x.table))),
        "naive": _tests_column("naive errors", 2, 0, when=lambda x, _: x.robust),
        "z": _tests_column("z", -2, 1),
        "p": _tests_column("p", -1, _p_scale),
        "table": Part(EXACT, r="colnames(x$table)", ours=lambda x: list(x.table), label="columns"),
        "chi": Part(scale=1, lead=True, table="Likelihood-ratio test"),
        "coefficients": Part(scale=lambda x: errors(x._fit)),
        "var": Part(scale=lambda x: covariance_scale(x.var)),
        "correlation": Part(scale=1),
        **_SHARED,
        "df": Part(scale=1),  # a penalised term's is no whole number
        "n": _COUNT,
        "parms": Part(r='sub("parmameters|parameters", "df", x$parms)'),
    },
)
