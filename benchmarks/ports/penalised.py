"""Penalised terms, spline bases and ``termplot``."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.ports import beside_r
from benchmarks.workloads import Workload, right_censored

LEFT = "Surv(time, status) ~ x1 + "


def _data(rows: int) -> pd.DataFrame:
    """Groups of 10 rows, whose times share a factor."""
    data, group = right_censored(rows, ["x1", "x2", "x3"]), np.arange(rows) // 10
    factor = np.random.default_rng(2).lognormal(0, 0.4, group[-1] + 1)[group]
    return data.assign(time=(data["time"] * factor).round(1) + 0.1, cluster=group)


_workload = partial(beside_r, _data)


def _fit(title: str, function: str, terms: str) -> Workload:
    return _workload(
        title,
        lambda sb, data: getattr(sb, function)(LEFT + terms, data),
        lambda fit: np.asarray(fit.coefficients),
        (f"{function}({LEFT}{terms}, data)", "coef(fit)"),
    )


WORKLOADS = {
    "pspline": _fit("`coxph` with `pspline`", "coxph", "pspline(x2)"),
    "pspline-survreg": _fit("`survreg` with `pspline`", "survreg", "pspline(x2)"),
    "ridge": _fit("`coxph` with `ridge`", "coxph", "ridge(x2, x3)"),
    "frailty": _fit("`coxph` with a `frailty` of 10,000 groups", "coxph", "frailty(cluster)"),
    "nsk": _fit("`coxph` with `nsk` and `bs`", "coxph", "nsk(x2, 3) + splines::bs(x3, 4)"),
    "termplot": _workload(
        "`coxph` and the numbers of `termplot`",
        lambda sb, data: sb.termplot(sb.coxph(LEFT + "x2", data), se=True, plot=False),
        lambda tables: tables["x2"]["y"].to_numpy()[:5],
        (f"termplot(coxph({LEFT}x2, data), se = TRUE, plot = FALSE)", "fit$x2$y[1:5]"),
    ),
}
