"""``cuminc``, ``crr`` and ``finegray``."""

from __future__ import annotations

import numpy as np
import pandas as pd

from benchmarks.ports import beside_r
from benchmarks.workloads import COVARIATES, right_censored

_FIVE = COVARIATES[:5]
_FORMULA = "Surv(time, factor(status)) ~ x1 + x2"


def _two_causes(rows: int, columns: list[str]) -> pd.DataFrame:
    data = right_censored(rows, columns)
    return data.assign(status=data.status * np.random.default_rng(2).integers(1, 3, rows))


WORKLOADS = {
    "cuminc": beside_r(
        lambda rows: _two_causes(rows, ["arm"]),
        "`cuminc` with Gray's test",
        lambda sb, data: sb.cuminc(data.time, data.status, data.arm),
        lambda fit: fit.Tests["stat"],
        ("cmprsk::cuminc(data$time, data$status, data$arm)", "fit$Tests[, 1]"),
    ),
    "crr": beside_r(
        lambda rows: _two_causes(rows, _FIVE),
        "`crr`, 5 covariates",
        lambda sb, data: sb.crr(data.time, data.status, data[_FIVE]),
        lambda fit: fit.coef,
        (f"cmprsk::crr(data$time, data$status, data[paste0('x', 1:{len(_FIVE)})])", "fit$coef"),
    ),
    "finegray": beside_r(
        lambda rows: _two_causes(rows, _FIVE[:2]).assign(time=lambda data: np.ceil(data.time)),
        "`finegray`, whole times",
        lambda sb, data: sb.finegray(_FORMULA, data),
        lambda rows: [len(rows), rows.fgwt.sum()],
        (f"finegray({_FORMULA}, data)", "c(nrow(fit), sum(fit$fgwt))"),
    ),
}
