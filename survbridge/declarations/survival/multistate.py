"""A multi-state Cox model, and its curves. Curves from data are in ``survfit_curves``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from survbridge.declarations.model import Kind, Method, Part, Visit
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.survival import cox_survfit, coxph, survfit_curves
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE

if TYPE_CHECKING:
    from survbridge.declarations.releases import Release

_OF_ANY_FIT = (
    "loglik", "score", "wald_test", "rscore", "concordance", "n", "nevent", "n_id", "residuals",
    "method", "timefix", "y", "iter", "converged", "rows dropped", "na_action",
)  # fmt: skip
_IN_R = ("stype", "ctype", "start.time", "na.action", "time0")
_REFUSES = Method(unchecked="It refuses, and so gives no number.")


def _prepare_fit(call: RCall, step: Step, release: Release) -> None:
    if not release.has("states_default_breslow") and not call.named.keys() & {"ties", "method"}:
        call.named["ties"] = "breslow"


def _tour(fit: Any) -> Iterator[Visit]:
    yield Visit(fit.summary, "summary: {}", lead=True, labels={"robust p": "robust score p"})
    yield Visit(fit.AIC, "AIC")
    yield Visit(fit.BIC, "BIC")
    yield Visit(fit.confint, "confint")
    yield Visit(partial(fit.coef, matrix=True), "coefficients by transition")


def _prepare_curves(call: RCall, step: Step, release: Release) -> None:
    curves = step.value
    call.positional = [curves._fit]
    call.variables.pop("data", None)
    call.named = {k: v for k, v in call.named.items() if k in _IN_R}
    if "p0" in curves.call.arguments:
        call.named["p0"] = curves.call.arguments["p0"]
    cox_survfit.send_rows(call, curves._table_given, step.arguments.get("use_index", False))
    call.variables["covariates"] = cox_survfit.shown_covariates(curves)


def _subscripts(call: RCall, step: Step, release: Release) -> None:
    curves, key = step.receiver, step.arguments["key"]
    axes = [curves._strata_labels(), curves._row_labels(), curves.states][-len(key) :]
    call.named.clear()
    call.positional[1:] = map(survfit_curves.places_in_r, key, axes)


_MAPS = {"cmap": Part(EXACT, lead=True), "states": Part(EXACT, lead=True)}
FIT = Kind(
    "CoxPHMS",
    tolerance=ITERATIVE,
    parts={
        **{name: coxph.FIT.parts[name] for name in _OF_ANY_FIT},
        **_MAPS,
        "smap": Part(EXACT),
        "rmap": Part(
            EXACT, r="rows_and_baselines(x)", ours=lambda x: x.rmap.to_numpy(), by_row="other"
        ),
        "transitions": Part(EXACT, r="curve_transitions(x)"),
        "linear_predictors": Part(r="cox_predictors(x, raw = TRUE)", by_row="other"),
        "weights": Part(
            CLOSED_FORM, r="x$weights[match(seq_len(x$n), x$rmap[, 1])]", by_row="other"
        ),
        "means": Part(CLOSED_FORM, scale=1, when="states_means_by_column"),
        "assign": Part(
            EXACT,
            ours=lambda fit: {label: rows + 1 for label, rows in fit.assign.items()},
            when="states_means_by_column",
        ),
    },
    recoded=["rmap"],  # R numbers only the baselines that have a coefficient
    r_only=[*coxph.FIT.r_only, "share", "offset", "x", "model"],
    methods={
        "summary": Method(),
        "residuals": Method(returns=Part(by_row="data", scale=1)),
        "predict": _REFUSES,
        "anova": _REFUSES,
    },
    files=["survfit", "coxph_states"],
    prepare=_prepare_fit,
    tour=_tour,
    remarks=["_search_note"],
    objective=Part(r="states_objective(x)", ours=lambda fit: fit.logLik()),
    explain=coxph.FIT.explain,
)
SUMMARY = Kind("CoxSummaryMS", parts=_MAPS)
CURVES = Kind(
    "CoxCurvesMS",
    tolerance=ITERATIVE,
    parts={
        "newdata": cox_survfit.CURVES.parts["newdata"],
        "transition_names": Part(EXACT, r="dimnames(x$cumhaz)[[3]]"),
        "start_time": Part(),
    },
    methods={
        "summary": cox_survfit.CURVES.methods["summary"],
        "__getitem__": Method(r="[", prepare=_subscripts),
    },
    files=[
        *cox_survfit.CURVES.files,
        *("survfit_formula", "survfit_layout", "survfit_competing", "survfit_states"),
        *("survfit_plots", "coxph_states", "cox_survfit_states"),
    ],
    prepare=_prepare_curves,
)
