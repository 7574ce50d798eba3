"""Workloads for the estimators of fitdistrplus and its plots of a likelihood."""

from __future__ import annotations

from typing import Any

import pandas as pd

from benchmarks.ports import beside_r
from benchmarks.workloads import Workload, right_censored


def _times(rows: int) -> pd.DataFrame:
    return right_censored(rows, [])[["time"]]


def _estimator(name: str, *ours: Any, theirs: str = "") -> Workload:
    return beside_r(
        _times,
        f"Weibull `{name}`",
        lambda sb, data: getattr(sb, name)(data.time, "weibull", *ours),
        lambda fit: fit.estimate,
        (f'fitdistrplus::{name}(data$time, "weibull"{theirs})', "fit$estimate"),
    )


def _curve(sb: Any, data: pd.DataFrame) -> Any:
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    return sb.llcurve(data.time, "weibull", "shape", 1, 2, fix_arg={"scale": 7}, ax=ax)


WORKLOADS = {
    "mledist": _estimator("mledist"),
    "mmedist": beside_r(
        _times,
        "Gamma `mmedist`",
        lambda sb, data: sb.mmedist(data.time, "gamma"),
        lambda fit: fit.estimate,
        ('fitdistrplus::mmedist(data$time, "gamma")', "fit$estimate"),
    ),
    "qmedist": _estimator("qmedist", [0.25, 0.75], theirs=", c(0.25, 0.75)"),
    "mgedist": _estimator("mgedist"),
    "msedist": _estimator("msedist"),
    "llcurve": beside_r(
        _times,
        "Weibull `llcurve`",
        _curve,
        lambda ax: ax.lines[0].get_ydata()[:1],
        (
            '{pdf(NULL); fitdistrplus::llcurve(data$time, "weibull", "shape", 1, 2, '
            "fix.arg = list(scale = 7)); dev.off()}",
            "sum(dweibull(data$time, 1, 7, log = TRUE))",
        ),
    ),
}
