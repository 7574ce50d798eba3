"""The seeded data, and each implementation's call on it.

An implementation imports its library and returns two functions: the call that is timed, and one
that takes from the call's result the numbers on which all implementations must agree.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

Implementation = Callable[[], tuple[Callable[[pd.DataFrame], Any], Callable[[Any], Any]]]

COVARIATES = [f"x{k}" for k in range(1, 11)]
REGRESSION = "Surv(time, status) ~ " + " + ".join(COVARIATES)
CURVE, TWO_ARMS = "Surv(time, status) ~ 1", "Surv(time, status) ~ arm"
AT = np.array([2.0, 5.0, 10.0])


def right_censored(rows: int, columns: list[str]) -> pd.DataFrame:
    """Weibull times rounded to 4 decimals, with exponential censoring."""
    rng = np.random.default_rng(1)
    data = {c: rng.integers(0, 2, rows) if c == "arm" else rng.normal(size=rows) for c in columns}
    effect = sum(0.02 * k * values for k, values in enumerate(data.values(), 1))
    failure, censoring = 10 * np.exp(effect) * rng.weibull(1.5, rows), rng.exponential(20, rows)
    time = np.maximum(np.minimum(failure, censoring).round(4), 1e-4)
    return pd.DataFrame({"time": time, "status": (failure <= censoring).astype(int), **data})


def interval_censored(rows: int) -> pd.DataFrame:
    """Weibull times seen only at 8 visits at random times."""
    rng = np.random.default_rng(1)
    failure = 10 * rng.weibull(1.5, rows)[:, None]
    visits = rng.uniform(0, 25, (rows, 8))
    left = np.where(visits < failure, visits, 0).max(axis=1)
    return pd.DataFrame({"left": left, "right": np.where(visits >= failure, visits, np.inf).min(1)})


def _step_values(time: Any, survival: Any) -> np.ndarray:
    return np.ravel(survival)[np.searchsorted(np.ravel(time), AT, side="right") - 1]


def _like_r(
    library: str, function: str, formula: str, answer: Callable[[Any], Any]
) -> Implementation:
    """survbridge and the Rust package both have R's calls."""

    def load() -> Any:
        method = getattr(__import__(library), function)
        return lambda data: method(formula, data=data), answer

    return load


def _both(function: str, formula: str, answer: Callable[[Any], Any]) -> dict[str, Implementation]:
    libraries = {"survbridge": "survbridge", "Rust": "survival"}
    return {name: _like_r(module, function, formula, answer) for name, module in libraries.items()}


def _coefficients(fit: Any) -> np.ndarray:
    return np.asarray(fit.coefficients)


def _lifelines_curve() -> Any:
    from lifelines import KaplanMeierFitter

    return (
        lambda data: KaplanMeierFitter().fit(data.time, data.status),
        lambda fit: _step_values(fit.timeline, fit.survival_function_),
    )


def _lifelines_log_rank() -> Any:
    from lifelines.statistics import multivariate_logrank_test

    return (
        lambda data: multivariate_logrank_test(data.time, data.arm, data.status),
        lambda test: test.test_statistic,
    )


def _lifelines_weibull() -> Any:
    from lifelines import WeibullAFTFitter

    return (
        lambda data: WeibullAFTFitter().fit(data, "time", "status"),
        lambda fit: fit.params_["lambda_"][["Intercept", *COVARIATES]],
    )


def _lifelines_cox() -> Any:
    from lifelines import CoxPHFitter

    return lambda data: CoxPHFitter().fit(data, "time", "status"), lambda fit: fit.params_


def _lifelines_intervals() -> Any:
    from lifelines import WeibullFitter

    def fit(data: pd.DataFrame) -> Any:  # it refuses a left end of 0
        return WeibullFitter().fit_interval_censoring(data.left.clip(lower=1e-300), data.right)

    return fit, lambda found: [found.rho_, found.lambda_]


def _our_npmle() -> Any:
    from survbridge import icfit

    return (
        lambda data: icfit('Surv(left, right, type = "interval2") ~ 1', data=data),
        lambda fit: _step_values(fit.intmap[1], 1 - np.cumsum(fit.pf)),
    )


def _our_intervals() -> Any:
    from survbridge import fitdistcens

    return lambda data: fitdistcens(data, "weibull"), lambda fit: fit.estimate


def _surpyval_npmle() -> Any:
    from surpyval import Turnbull

    return (
        lambda data: Turnbull.fit(xl=data.left, xr=data.right, turnbull_estimator="Kaplan-Meier"),
        lambda fit: fit.sf(AT),
    )


def _surpyval_intervals() -> Any:
    from surpyval import Weibull

    return lambda data: Weibull.fit(xl=data.left, xr=data.right), lambda fit: fit.params[::-1]


def _remission(rows: int) -> pd.DataFrame:
    from survbridge.datasets import remission

    data = remission()
    return data.assign(group=data.group.cat.codes)


@dataclass(frozen=True)
class Workload:
    """``in_r`` is R's call and its answer. ``targets`` is the least speed-up over each peer."""

    title: str
    rows: int
    data: Callable[[int], pd.DataFrame]
    implementations: dict[str, Implementation]
    in_r: tuple[str, str] | None
    targets: dict[str, float] = field(default_factory=dict)
    calls: int = 1  # in one timing
    most_memory: float | None = None  # as a multiple of the input columns


WORKLOADS = {
    "survfit": Workload(
        "`survfit`",
        1_000_000,
        lambda rows: right_censored(rows, []),
        _both("survfit", CURVE, lambda fit: _step_values(fit.time, fit.surv))
        | {"lifelines": _lifelines_curve},
        (f"survfit({CURVE}, data)", "summary(fit, times = c(2, 5, 10))$surv"),
        {"R": 10, "lifelines": 1},
    ),
    "survdiff": Workload(
        "`survdiff`",
        1_000_000,
        lambda rows: right_censored(rows, ["arm"]),
        _both("survdiff", TWO_ARMS, lambda test: test.chisq) | {"lifelines": _lifelines_log_rank},
        (f"survdiff({TWO_ARMS}, data)", "fit$chisq"),
        {"R": 10, "Rust": 2},
    ),
    "survreg": Workload(
        "Weibull `survreg`, 10 covariates",
        1_000_000,
        lambda rows: right_censored(rows, COVARIATES),
        _both("survreg", REGRESSION, lambda fit: _coefficients(fit)[:11])
        | {"lifelines": _lifelines_weibull},
        (f"survreg({REGRESSION}, data)", "coef(fit)"),
        {"R": 7, "Rust": 5, "lifelines": 5},
        most_memory=4,
    ),
    "coxph": Workload(
        "`coxph`, 10 covariates",
        1_000_000,
        lambda rows: right_censored(rows, COVARIATES),
        _both("coxph", REGRESSION, _coefficients) | {"lifelines": _lifelines_cox},
        (f"coxph({REGRESSION}, data)", "coef(fit)"),
        {"R": 4, "Rust": 2},
        most_memory=4,
    ),
    "icfit": Workload(
        "`icfit`",
        100_000,
        interval_censored,
        {"survbridge": _our_npmle, "surpyval": _surpyval_npmle},
        None,  # R's interval needs a matrix of rows by intervals
        {"surpyval": 1.5},
    ),
    "fitdistcens": Workload(
        "Weibull `fitdistcens`",
        100_000,
        interval_censored,
        {
            "survbridge": _our_intervals,
            "lifelines": _lifelines_intervals,
            "surpyval": _surpyval_intervals,
        },
        ('fitdistrplus::fitdistcens(data, "weibull")', "fit$estimate"),
        {"R": 3, "lifelines": 3, "surpyval": 3},
    ),
    "small": Workload(
        "`survreg`, remission data",
        42,
        _remission,
        _both("survreg", "Surv(time, censor) ~ group", lambda fit: _coefficients(fit)[:2]),
        ("survreg(Surv(time, censor) ~ group, data)", "coef(fit)"),
        {"R": 1},
        calls=50,
    ),
}
