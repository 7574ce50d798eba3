"""Covariates and effects that change with time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from benchmarks.ports import beside_r
from benchmarks.workloads import right_censored

SPLIT = "Surv(time, status) ~ ."
CHANGING, LOG = "Surv(time, status) ~ x1 + tt(x1)", "function(x, t, ...) x * log(t)"
CHECKED = "Surv(start, stop, status) ~ 1"


def _subjects(rows: int) -> pd.DataFrame:
    data = right_censored(rows, ["x1", "x2"])
    return data.assign(id=np.arange(rows), visit=np.random.default_rng(2).uniform(0, 10, rows))


def _by_year(rows: int) -> pd.DataFrame:
    """Ten event times, since ``tt`` makes a row for each subject in each risk set."""
    data = right_censored(rows, ["x1"])
    return data.assign(time=np.ceil(data["time"] / 2).clip(upper=10))


def _visits(rows: int) -> pd.DataFrame:
    number = np.arange(rows)
    data = right_censored(rows, [])
    return data.assign(id=number // 5, start=number % 5, stop=number % 5 + 1)


WORKLOADS = {
    "survSplit": beside_r(
        _subjects,
        "`survSplit`, 4 cuts",
        lambda sb, data: sb.survSplit(SPLIT, data, cut=[2, 5, 8, 12]),
        lambda pieces: [len(pieces), pieces["tstart"].sum()],
        (f"survSplit({SPLIT}, data, cut = c(2, 5, 8, 12))", "c(nrow(fit), sum(fit$tstart))"),
    ),
    "tmerge": beside_r(
        _subjects,
        "`tmerge`, an event and a covariate",
        lambda sb, data: sb.tmerge(
            data, data, "id", dead="event(time, status)", z="tdc(visit, x1)"
        ),
        lambda table: [len(table), table["z"].sum()],
        (
            "tmerge(data, data, id, dead = event(time, status), z = tdc(visit, x1))",
            "c(nrow(fit), sum(fit$z, na.rm = TRUE))",
        ),
    ),
    "neardate": beside_r(
        _visits,
        "`neardate`",
        lambda sb, data: sb.neardate(data["id"], data["id"], data["stop"], data["time"]),
        lambda rows: (rows + 1).sum(),
        ("neardate(data$id, data$id, data$stop, data$time)", "sum(as.numeric(fit), na.rm = TRUE)"),
    ),
    "survcheck": beside_r(
        _visits,
        "`survcheck`",
        lambda sb, data: sb.survcheck(CHECKED, data, id="id"),
        lambda check: check.transitions.to_numpy().ravel("F"),
        (f"survcheck({CHECKED}, data, id = id)", "c(fit$transitions)"),
    ),
    "tt": beside_r(
        _by_year,
        "`coxph` with `tt()`, 10 event times",
        lambda sb, data: sb.coxph(CHANGING, data, tt=LOG),
        lambda fit: fit.coefficients.to_numpy(),
        (f"coxph({CHANGING}, data, tt = {LOG})", "coef(fit)"),
    ),
}
