"""``coxph``, and the methods of its result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.bridge.unchecked import Unchecked
from survbridge.declarations.common import (
    ASIDE,
    DROPPED_ROWS,
    OF_THE_SEARCH,
    POSITIONS,
    p_value_scale,
)
from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Argument, Command, Function, Kind, Method, Part, Visit
from survbridge.declarations.steps import Difference, RCall, Step
from survbridge.declarations.survival import regression, time_transforms
from survbridge.declarations.survival.at_times import with_times
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE
from survbridge.rsyntax import nodes

if TYPE_CHECKING:
    from survbridge.declarations.releases import Release

_NOT_CONVERGED = (
    "The fit did not converge, so there is no estimate to agree on: each program reports the place "
    "at which it stopped."
)
# These do not depend on where the search stopped.
_NOT_SEARCHED = frozenset(
    ["n", "nevent", "n.id", "rows dropped", "na.action", "means", "score", "sctest", "method", "x",
     "weights", "offset", "time", "strata", "n.risk", "n.event", "n.censor", "df", "names"]
)  # fmt: skip
_SETTINGS = ("eps", "toler.chol", "iter.max", "toler.inf", "outer.max", "timefix")
_MOST_CURVES = 8
_MOST_PAIRS = 2e8  # of rows and events, as in is_slow_in_r() of coxph.R


def _prepare(call: RCall, step: Step, release: Release) -> None:
    call.notes += [_NOT_CONVERGED] * (not step.value._finished)
    control = call.named.get("control")
    # R ignores settings that stand beside control, and ties that stand beside method.
    if isinstance(control, nodes.Call) and call.named.keys() & set(_SETTINGS):
        del call.named["control"]
        call.named |= {str(setting.name): setting.value for setting in control.arguments}
    if "method" in call.named or call.named.get("ties") is None:
        call.named.pop("ties", None)
    time_transforms.prepare(call, step, release)


def _unfinished(fit: Any, difference: Difference) -> Unchecked | None:
    """Leave a difference unchecked if it may only show that two searches stopped apart."""
    method, _, name = difference.label.rpartition(": ")
    settled = name in _NOT_SEARCHED and method != "residuals"
    return None if fit._finished or settled else Unchecked(_NOT_CONVERGED)


def _residuals(step: Step) -> Part:
    fit, kind = step.receiver, step.arguments.get("type", "martingale")
    unit: Any = 1.0
    if kind in ("score", "schoenfeld"):
        unit = fit.x.abs().max().to_numpy()
    elif kind in ("dfbeta", "scaledsch"):
        unit = regression.errors(fit)
    part = regression.by_rows(step, unit)
    return replace(part, by_row="other") if "sch" in kind else part


def _predictions(step: Step) -> Part | Mapping[str, Part]:
    part = regression.by_rows(step)
    if not step.arguments.get("se_fit"):
        return part
    # Sums by group are labelled with the groups, which may be IDs.
    title = None if regression.is_collapsed(step) else "Predictions"
    return dict.fromkeys(["fit", "se_fit"], replace(part, lead=True, table=title))


def _prepare_forest(call: RCall, step: Step, release: Release) -> None:
    from survbridge.survival.cox.forest import chosen_terms

    call.files += ["levels", "cox_plots"]
    if step.arguments.get("terms") is not None:
        call.named["terms"] = chosen_terms(step.receiver, step.arguments["terms"])
    # R warns of an infinite coefficient, but its fit does not say which.
    call.asked["infinite"] = list(step.receiver._infinite)


def _plot_hazard(fit: Any) -> None:
    """Draw the baseline hazard of the first few strata, over which a report lays R's."""
    from survbridge.survival.curves.survfit import survfit

    curves = survfit(fit, se_fit=False)
    (curves[:_MOST_CURVES] if len(curves.n) > _MOST_CURVES else curves).plot(fun="cumhaz")


def _tour(fit: Any) -> Iterator[Visit]:
    """Visit every method, but for the results that R is known to get wrong for such a fit."""
    from survbridge.survival.cox.curves import basehaz

    def predictions(kind: str, se_fit: bool) -> Visit:
        label = f"predict: {kind}"
        labels = {"fit": label, "se.fit": f"{label}, se"}
        return Visit(partial(fit.predict, type=kind, se_fit=se_fit), label, labels=labels)

    if len(fit.coefficients):
        yield Visit(fit.summary, "summary: {}", lead=True, labels={"robust p": "robust score p"})
    yield Visit(fit.AIC, "AIC")
    yield Visit(fit.BIC, "BIC")
    if fit.nevent:
        yield Visit(partial(basehaz, fit), "basehaz: {}")
        yield Visit(partial(_plot_hazard, fit), "baseline hazard: {}")
    kinds, quick = ["martingale", "deviance"], fit.n * fit.nevent <= _MOST_PAIRS
    if len(fit.coefficients) and fit.nevent:
        yield Visit(fit.confint, "confint")
        plain = fit.weights is None and fit.offset is None and "init" not in fit.call.arguments
        if plain and fit.coefficients.notna().all():
            yield Visit(fit.anova, "anova: {}")
        yield from (predictions(kind, kind != "risk") for kind in ("lp", "risk", "terms"))
        yield predictions("expected", quick and fit.y.start is None)
        kinds += ["partial", *["score", "dfbeta", "dfbetas", "schoenfeld", "scaledsch"] * quick]
    yield from (Visit(partial(fit.residuals, kind), f"residuals: {kind}") for kind in kinds)


def _has_covariates(result: Any, release: Release) -> bool:
    return len(result.coefficients) > 0


def _has_events(fit: Any, release: Release) -> bool:
    """With no event, R returns before it records its settings or centres as it is told to."""
    return fit.nevent > 0


def _coefficient_scale(summary: Any) -> Any:
    """Judge a coefficient in its standard errors, z near 0 on the scale of 1, and p by its z."""
    scale = np.zeros(summary.coefficients.shape)
    scale[:, 0], scale[:, -2] = summary.coefficients["se(coef)"], 1
    scale[:, -1] = p_value_scale(summary.coefficients["z"] ** 2)
    return scale


def _test_scale(name: str, summary: Any) -> Any:
    test = getattr(summary, name)
    return 0 if test is None else np.array([1e-3, 0, p_value_scale(test.test, test.df)])


def _summary_frame(step: Step) -> Part:
    table = step.value
    scale = dict.fromkeys(table, np.zeros(len(table))) | {"coef": table["se(coef)"], "z": 1}
    scale["Pr(>|z|)"] = p_value_scale(table["z"] ** 2)
    return Part(scale=scale, ours=lambda table: table if len(table) else None)


COXPH = Function(
    "coxph",
    "survival",
    "Cox regression",
    arguments={"control": Argument("control", through="coxph.control")},
    prepare=_prepare,
    returns=time_transforms.parts,
    files=["regression", "coxph", "cox_predict", "time_transforms"],
    gives=["survival.cox.result.CoxPH", "survival.multistate.result.CoxPHMS"],
    command=Command(),
)
_STATISTIC = Part(CLOSED_FORM, scale=1e-6, lead=True, when=_has_covariates)
FIT = Kind(
    "CoxPH",
    tolerance=ITERATIVE,
    parts={
        "loglik": Part(r="head(x$loglik, 1 + (length(coef(x)) > 0))", lead=True),
        "score": _STATISTIC,
        "wald_test": replace(_STATISTIC, tolerance=ITERATIVE),
        "rscore": _STATISTIC,
        "concordance": Part(CLOSED_FORM, r="x$concordance[1:7]", lead=True),
        "n": Part(EXACT),
        "nevent": Part(EXACT),
        "n_id": Part(EXACT, when=lambda fit, release: fit.nevent and release.has("cox_n_id")),
        "means": Part(
            CLOSED_FORM, scale=lambda fit: fit.x.abs().mean().to_numpy(), when=_has_events
        ),
        "residuals": Part(ours=lambda fit: fit._martingale, by_row="other"),
        "linear_predictors": Part(r="cox_predictors(x, raw = FALSE)", by_row="other"),
        "linear_predictors_raw_offset": Part(r="cox_predictors(x, raw = TRUE)", by_row="other"),
        "offset": Part(CLOSED_FORM, r="cox_offset(x)", by_row="other"),
        "weights": Part(CLOSED_FORM, by_row="other", when=_has_events),
        "method": Part(EXACT, when=_has_events),
        "timefix": Part(EXACT, when=_has_events),
        "assign": Part(EXACT, ours=lambda fit: {k: v + 1 for k, v in fit.assign.items()}),
        "x": Part(CLOSED_FORM, r="model.matrix(x)", by_row="data", when=_has_covariates),
        "y": Part(CLOSED_FORM, ours=lambda fit: fit.y.to_frame().to_numpy(), by_row="other"),
        "model": regression.MODEL,
        "iter": OF_THE_SEARCH,
        "converged": OF_THE_SEARCH,
        **DROPPED_ROWS,
    },
    r_only=["xlevels", "contrasts", "strata", "first", "info"],
    methods={
        "summary": Method(),
        "residuals": Method(returns=_residuals, prepare=regression.with_groups),
        "predict": with_times(
            Method(
                arguments={"terms": POSITIONS, "raw_offset": ASIDE},
                returns=_predictions,
                prepare=regression.with_groups,
            )
        ),
        "fitted": Method(arguments={"raw_offset": ASIDE}, returns=regression.by_rows),
        "plot": plot_method(prepare=_prepare_forest),
        "anova": Method(
            prepare=time_transforms.prepare_anova,
            returns={
                "loglik": Part(ours=lambda x: x.table["loglik"].to_numpy(), r="x$loglik"),
                "Df": Part(EXACT, ours=lambda x: x.table["Df"].to_numpy(), r="x$Df"),
            },
        ),
    },
    tour=_tour,
    remarks=["_search_note"],
    objective=Part(r="tail(x$loglik, 1)", ours=lambda fit: fit.logLik()),
    explain=_unfinished,
)
_TESTS = ("logtest", "waldtest", "sctest")
# Without covariates R's summary is the fit itself, which has no tests.
_OF_COVARIATES = Part(lead=True, when=_has_covariates)
SUMMARY = Kind(
    "CoxSummary",
    parts={
        "conf_int": replace(_OF_COVARIATES, scale=np.zeros(4), table="Hazard ratios"),
        "coefficients": replace(_OF_COVARIATES, scale=_coefficient_scale, table="Coefficients"),
        **{
            name: replace(_OF_COVARIATES, scale=partial(_test_scale, name), table="Tests")
            for name in [*_TESTS, "robscore"]
        },
        "concordance": replace(_OF_COVARIATES, tolerance=CLOSED_FORM, table="Concordance"),
        "p-values": Part(
            ours=lambda x: [getattr(x, name).pvalue for name in _TESTS],
            r="unname(c(x$logtest[3], x$waldtest[3], x$sctest[3]))",
            scale=lambda x: np.array([_test_scale(name, x)[-1] for name in _TESTS]),
            when=_has_covariates,
        ),
        "robust p": Part(
            ours=lambda x: None if x.robscore is None else x.robscore.pvalue, r="x$robscore[3]"
        ),
        "loglik": FIT.parts["loglik"],
        "rsq": Part(scale=1e-6, when=_has_covariates),
        "used_robust": Part(EXACT, when=_has_covariates),
        "n": Part(EXACT),
        "nevent": Part(EXACT),
        **DROPPED_ROWS,
    },
    r_only=[*FIT.r_only, *(name.replace("_", ".") for name in FIT.parts)],
    methods={"to_frame": Method(r="cox_summary_frame", returns=_summary_frame)},
)
