"""The results of ``coxph`` and ``survreg`` with penalised terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from survbridge.bridge.unchecked import Unchecked
from survbridge.declarations.common import DROPPED_ROWS, OF_THE_SEARCH, covariance_scale
from survbridge.declarations.model import Kind, Method, Part, Visit
from survbridge.declarations.steps import Difference, Step
from survbridge.declarations.survival import coxph, regression, survreg
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT

# A theta on its way to 0 and the df of a term that is shrunk to nothing keep few digits.
_SMALL_THETA = 1e-3
_DF = Part(scale=1, lead=True)


def _steps(fit: Any) -> list[Any]:
    """Return the table of each search. A fixed theta has none."""
    return [found["history"].to_numpy() for found in fit.history.values() if "history" in found]


def _tests_scale(table: Any) -> Any:
    """Judge a coefficient in its errors, and a statistic or a df near 0 on the scale of 1."""
    error = np.nan_to_num(table["se(coef)"].to_numpy())
    # Near 0, the p-value of less than 1 df changes far faster than its statistic.
    steep = np.where(table["Chisq"] < 1e-2, 1e3, 0)
    return np.column_stack([error, 0 * error, error, 1 + 0 * error, 1 + 0 * error, steep])


def _tests_frame(step: Step) -> Part:
    table = step.value
    return Part(scale=dict(zip(table.columns[1:], _tests_scale(table).T, strict=True)))


def _tidy(step: Step) -> Part:
    floor = survreg.smallest_p(step.receiver, len(step.value))
    return Part(scale=regression._tidy(step).scale | {"p_value": floor})


def _has_columns(fit: Any, _: Any = None) -> bool:
    return len(fit.coefficients) > 0


def _frailties(fit: Any) -> list[str]:
    return [term.label for term in fit._search.terms if term.penalty.is_frailty]


def _without_frailty(fit: Any) -> Any:
    """R holds the groups of a frailty as labels or as numbers. They are compared as ``frail``."""
    names = [label.replace("`", "") for label in _frailties(fit)]
    return regression.MODEL.ours(fit).drop(columns=names)  # type: ignore[misc]


def _cox_tour(fit: Any) -> Iterator[Visit]:
    from survbridge.survival.cox.curves import basehaz

    yield Visit(fit.summary, "summary: {}", lead=True)
    yield Visit(fit.AIC, "AIC")
    yield Visit(fit.BIC, "BIC")
    kinds = ["martingale", "deviance"]
    if fit.frail is None:  # with se.fit, R's predictions lose a sparse frailty
        for kind in ("lp", "terms"):
            labels = {"fit": f"predict: {kind}", "se.fit": f"predict: {kind}, se"}
            yield Visit(partial(fit.predict, type=kind, se_fit=True), labels=labels)
    if _has_columns(fit):
        yield Visit(fit.confint, "confint")
        kinds += ["score", "dfbeta", "schoenfeld"] * (fit.n * fit.nevent <= coxph._MOST_PAIRS)
    yield Visit(partial(fit.predict, type="expected"), "predict: expected")
    if not _frailties(fit):
        yield Visit(partial(basehaz, fit), "basehaz: {}")
    yield from (Visit(partial(fit.residuals, kind), f"residuals: {kind}") for kind in kinds)


def _explain(fit: Any, difference: Difference) -> Unchecked | None:
    """Leave unchecked a fit whose likelihood R has wrong, since no call of R's can mend that."""
    weighted_ties = fit.weights is not None and len(fit._timeline) < fit.nevent
    if weighted_ties and fit.method == "efron" and fit.y.start is not None:
        return Unchecked(
            "With weights, (start, stop] rows and Efron's ties, R's penalised likelihood is not "
            "that of its own coxph(), even as the penalty vanishes. With Breslow's ties it is."
        )
    return coxph._unfinished(fit, difference)


def _with_fractional_df(method: Method, column: str) -> Method:
    parts: Any = method.returns
    return replace(
        method, returns={**parts, column: replace(parts[column], tolerance=None, scale=1)}
    )


_SHARED = {
    "df": _DF,
    "theta": Part(r="thetas_used(x)", scale=_SMALL_THETA, lead=True),
    "var2": Part(scale=lambda fit: covariance_scale(fit.var), when=_has_columns),
    "penalty": Part(scale=1),
    "pterms": Part(EXACT),
    "history": Part(ours=_steps, r="steps_of_searches(x)", scale=1),
    "next theta": Part(
        ours=lambda fit: [found["theta"] for found in fit.history.values()],
        r="unname(sapply(x$history, `[[`, 'theta'))",
        scale=_SMALL_THETA,
    ),
    "done": Part(
        EXACT,
        ours=lambda fit: [found["done"] for found in fit.history.values()],
        r="unname(sapply(x$history, `[[`, 'done'))",
    ),
}
_R_ONLY = ["df2", "assign2", "coxlist1", "coxlist2", "printfun"]
# R's names for the columns of a ridge() need not be distinct. The coefficients have the same order.
_MATRIX = Part(CLOSED_FORM, ours=lambda fit: fit.x.to_numpy(), by_row="other")
_OF_GROUPS = Part(by_row="other", lead=True)
COX = Kind(
    "CoxPenal",
    parts={
        "coefficients": Part(scale=regression.errors, lead=True, when=_has_columns),
        "var": replace(regression.REGRESSION.parts["var"], when=_has_columns),
        **_SHARED,
        "loglik": Part(lead=True),
        "I-likelihood": Part(
            ours=lambda fit: (
                [h["c.loglik"] for h in fit.history.values() if "c.loglik" in h] or None
            ),
            r="unname(unlist(lapply(x$history, `[[`, 'c.loglik')))",
            lead=True,
        ),
        "frail": replace(_OF_GROUPS, scale=1e3),
        "fvar": _OF_GROUPS,
        "means": replace(coxph.FIT.parts["means"], when=_has_columns),
        "assign": replace(coxph.FIT.parts["assign"], r="columns_by_term(x)", when=_has_columns),
        "x": replace(_MATRIX, r="penalised_matrix(x)", when=_has_columns),
        "model": replace(regression.MODEL, ours=_without_frailty, r="columns_without_frailty(x)"),
    },
    r_only=_R_ONLY,
    methods={"anova": _with_fractional_df(coxph.FIT.methods["anova"], "Df")},
    files=["penalised"],
    tour=_cox_tour,
    explain=_explain,
    remarks=["_search_notes"],
)
COX_SUMMARY = Kind(
    "CoxPenalSummary",
    parts={
        "coefficients": Part(
            scale=lambda x: _tests_scale(x.coefficients), lead=True, table="Coefficients"
        ),
        "conf_int": Part(scale=np.zeros(4), lead=True, table="Hazard ratios"),
        "logtest": Part(scale=np.array([1, 1, 0]), lead=True, table="Tests"),
        "concordance": Part(CLOSED_FORM, lead=True, table="Concordance"),
        "df": _DF,
        "print2": Part(unlike="text, whose numbers are compared in the printout"),
        "iter": OF_THE_SEARCH,
        "n": Part(EXACT),
        "nevent": Part(EXACT),
        **DROPPED_ROWS,
    },
    methods={"to_frame": Method(returns=_tests_frame)},
    remarks=["_search_notes"],
)
SURVREG = Kind(
    "SurvRegPenal",
    parts={
        **_SHARED,
        "x": replace(_MATRIX, r="penalised_matrix(with_own_frame(x))"),
        "means": replace(
            survreg.FIT.parts["means"], ours=lambda fit: fit.means.to_numpy(), r="unname(x$means)"
        ),
        "df_residual": Part(label="df_residual"),
        "score": Part(unlike="0 at the maximum, where R reports its last step"),
    },
    r_only=_R_ONLY,
    recoded=["history"],  # R's has a corrected AIC too
    methods={
        "anova": _with_fractional_df(survreg.FIT.methods["anova"], "Df"),
        "to_frame": Method(returns=_tidy),
    },
    files=["penalised"],
)
