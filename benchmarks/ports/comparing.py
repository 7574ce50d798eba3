"""Comparisons of curves, and what derives from curves. R needs survminer and survRM2."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.ports import beside_r
from benchmarks.workloads import AT, CURVE, TWO_ARMS, right_censored

_KM, _CAUSES = f"survfit({CURVE}, data)", "Surv(time, factor(status * (1 + arm))) ~ 1"


def _rows(rows: int) -> pd.DataFrame:
    data = right_censored(rows, ["arm", "x1"])
    return data.assign(dose=np.arange(rows) % 4)


def _first_rows(values: Any) -> Any:
    return np.asarray(values)[:5].ravel("F")


def _adjusted(sb: Any, data: pd.DataFrame) -> Any:
    return sb.survfit(sb.coxph(f"{TWO_ARMS} + x1", data), data[:50], se_fit=False).aggregate()


_workload = partial(beside_r, _rows)
WORKLOADS = {
    "pairwise_survdiff": _workload(
        "`pairwise_survdiff`, 4 groups",
        lambda sb, data: sb.pairwise_survdiff("Surv(time, status) ~ dose", data),
        lambda fit: fit.p_value.iloc[:, 0],
        ("survminer::pairwise_survdiff(Surv(time, status) ~ dose, data)", "fit$p.value[, 1]"),
    ),
    "surv_pvalue": _workload(
        "Fleming-Harrington (1, 0) test, against `survdiff`",
        lambda sb, data: sb.surv_pvalue(TWO_ARMS, data, "FH", rho=1, gamma=0),
        lambda test: test.statistic,
        (f"survdiff({TWO_ARMS}, data, rho = 1)", "fit$chisq"),
    ),
    "rmst2": _workload(
        "`rmst2`",
        lambda sb, data: sb.rmst2(TWO_ARMS, data, tau=10),
        lambda fit: fit.unadjusted_result.iloc[:, 1],
        ("with(data, survRM2::rmst2(time, status, arm, 10))", "fit$unadjusted.result[, 2]"),
    ),
    "pseudo": _workload(
        "`survfit` and `pseudo`, restricted means",
        lambda sb, data: sb.pseudo(sb.survfit(CURVE, data), AT, "rmst"),
        _first_rows,
        (f'pseudo(survfit({CURVE}, data, model = TRUE), c(2, 5, 10), "rmst")', "c(fit[1:5, ])"),
    ),
    "residuals of states": _workload(
        "`survfit` and its residuals, competing risks",
        lambda sb, data: sb.survfit(_CAUSES, data, se_fit=False).residuals(5),
        _first_rows,
        (f"resid(survfit({_CAUSES}, data, se.fit = FALSE, model = TRUE), 5)", "c(fit[1:5, ])"),
    ),
    "survfit0": _workload(
        "`survfit` and `survfit0`",
        lambda sb, data: sb.survfit0(sb.survfit(CURVE, data)),
        lambda fit: fit.surv[:5],
        (f"survfit0({_KM})", "fit$surv[1:5]"),
    ),
    "aggregate": _workload(
        "`coxph`, 50 curves and `aggregate`",
        _adjusted,
        lambda fit: fit.surv[::10_000],
        (
            f"aggregate(survfit(coxph({TWO_ARMS} + x1, data), data[1:50, ], se.fit = FALSE))",
            "fit$surv[seq(1, length(fit$surv), 10000)]",
        ),
    ),
}
