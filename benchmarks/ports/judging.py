"""Workloads for choosing and judging a model, and for matched sets."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.ports import beside_r
from benchmarks.workloads import AT, COVARIATES, Workload, right_censored

_COLUMNS = COVARIATES[:5]
_MODEL = "Surv(time, status) ~ " + " + ".join(_COLUMNS)
_FIT = f"coxph({_MODEL}, data)"
_MATCHED = "status ~ " + " + ".join(_COLUMNS) + " + strata(set)"


def _cohort(rows: int) -> pd.DataFrame:
    return right_censored(rows, _COLUMNS).assign(noise=np.cos(np.arange(rows)))


def _sets(rows: int) -> pd.DataFrame:
    """Sets of five, with any number of cases."""
    return _cohort(rows).assign(set=np.arange(rows) // 5)


def _after_coxph(
    title: str, ours: Callable[[Any, Any, Any], Any], in_r: tuple[str, str]
) -> Workload:
    """Time a Cox fit and one thing that is done with it."""

    def call(sb: Any, data: pd.DataFrame) -> Any:
        return ours(sb, sb.coxph(_MODEL, data), data)

    return beside_r(_cohort, f"`coxph` and {title}", call, np.ravel, in_r)


WORKLOADS = {
    "step": _after_coxph(
        "`step`",
        lambda sb, fit, data: sb.step(fit, "~ . + noise", trace=0, data=data).coefficients,
        (f"step({_FIT}, ~ . + noise, trace = 0)", "coef(fit)"),
    ),
    "drop1": _after_coxph(
        "`drop1`",
        lambda sb, fit, data: fit.drop1().table["AIC"],
        (f"drop1({_FIT})", "fit$AIC"),
    ),
    "update": _after_coxph(
        "`update`, `model_matrix`",
        lambda sb, fit, data: fit.update("~ . + noise", data).model_matrix().abs().mean(),
        (f"model.matrix(update({_FIT}, ~ . + noise))", "colMeans(abs(fit))"),
    ),
    "coxph_detail": _after_coxph(
        "`coxph_detail`",
        lambda sb, fit, data: sb.coxph_detail(fit).hazard.sum(),
        (f"coxph.detail({_FIT})", "sum(fit$hazard)"),
    ),
    "royston": _after_coxph(
        "`royston`", lambda sb, fit, data: sb.royston(fit), (f"royston({_FIT})", "fit")
    ),
    "brier": _after_coxph(
        "`brier` at 3 times",
        lambda sb, fit, data: sb.brier(fit, AT).brier,
        (f"brier(do.call(coxph, list({_MODEL}, data)), c(2, 5, 10))", "fit$brier"),
    ),
    "clogit": beside_r(
        _sets,
        "`clogit`, sets of 5",
        lambda sb, data: sb.clogit(_MATCHED, data),
        lambda fit: fit.coefficients.to_numpy(),
        (f"clogit({_MATCHED}, data)", "coef(fit)"),
    ),
}
