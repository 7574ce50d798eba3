"""The seeded data, and each implementation's call on it.

An implementation imports its library and returns two functions: the call that is timed, and one
that takes from the call's result the numbers on which all implementations must agree. The call
goes as far as the printed summary, so that no side gains by leaving work for later.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

Implementation = Callable[[], tuple[Callable[[pd.DataFrame], Any], Callable[[Any], Any]]]

COVARIATES = [f"x{k}" for k in range(1, 11)]
RIGHT_SIDE = " + ".join(COVARIATES)
REGRESSION = f"Surv(time, status) ~ {RIGHT_SIDE}"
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


def late_entries(rows: int) -> pd.DataFrame:
    """Each row enters at a uniform share, up to nine tenths, of its time."""
    data = right_censored(rows, COVARIATES)
    share = np.random.default_rng(2).uniform(0, 0.9, rows)
    return data.assign(start=np.floor(1e4 * share * data.time) / 1e4)


def matched_sets(rows: int) -> pd.DataFrame:
    return right_censored(rows, COVARIATES).assign(set=np.arange(rows) // 4)


def interval_censored(rows: int) -> pd.DataFrame:
    """Weibull times seen only at 8 visits at random times."""
    rng = np.random.default_rng(1)
    failure = 10 * rng.weibull(1.5, rows)[:, None]
    visits = rng.uniform(0, 25, (rows, 8))
    left = np.where(visits < failure, visits, 0).max(axis=1)
    return pd.DataFrame({"left": left, "right": np.where(visits >= failure, visits, np.inf).min(1)})


def _step_values(time: Any, survival: Any) -> np.ndarray:
    return np.ravel(survival)[np.searchsorted(np.ravel(time), AT, side="right") - 1]


def _coefficients(fit: Any) -> np.ndarray:
    return np.asarray(fit.coefficients)


def _cox_answer(fit: Any) -> np.ndarray:
    return np.append(fit.coefficients, fit.concordance["concordance"])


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

    def fit(data: pd.DataFrame) -> Any:  # print_summary would add a concordance, which R does not
        found = WeibullAFTFitter().fit(data, "time", "status")
        str(found.summary), found.log_likelihood_ratio_test()
        return found

    return fit, lambda found: found.params_["lambda_"][["Intercept", *COVARIATES]]


def _lifelines_cox() -> Any:
    from lifelines import CoxPHFitter

    def fit(data: pd.DataFrame) -> Any:
        found = CoxPHFitter().fit(data, "time", "status")
        found.print_summary()
        return found

    return fit, lambda found: [*found.params_, found.concordance_index_]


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
    repeat_for: float = 4  # seconds
    stop_r_after: float | None = None  # seconds, where R's time can grow as the square of the rows
    grows: bool = True  # is timed at ten times the rows too


def _like_r(
    title: str,
    rows: int,
    data: Callable[[int], pd.DataFrame],
    call: tuple[str, str],
    answers: tuple[Callable[[Any], Any], str],
    targets: dict[str, float],
    lifelines: Implementation | None = None,
    **limits: Any,
) -> Workload:
    """survbridge and the Rust package both have R's calls: a function and its formula."""
    (function, formula), (answer, answer_in_r) = call, answers
    summarised = function in ("coxph", "survreg")

    def fit_and_print(method: Any, text: Callable[[Any], Any]) -> Any:
        def run(table: pd.DataFrame) -> Any:
            fit = method(formula, data=table)
            str(text(fit))
            return fit

        return run, answer

    def ours() -> Any:
        import survbridge

        method = getattr(survbridge, function)
        return fit_and_print(method, lambda fit: fit.summary() if summarised else fit)

    def rust() -> Any:
        from survival import r

        show = getattr(r, f"print_summary_{function}" if summarised else f"print_{function}")
        method = getattr(r, function)
        return fit_and_print(method, lambda fit: show(r.model_summary(fit) if summarised else fit))

    shown = "summary(fit)" if summarised else "fit"
    in_r = f"{{fit <- {function}({formula}, data); capture.output({shown}); fit}}"
    sides = {"survbridge": ours, "Rust": rust} | ({"lifelines": lifelines} if lifelines else {})
    return Workload(title, rows, data, sides, (in_r, answer_in_r), targets, **limits)


_COX = _cox_answer, 'c(coef(fit), fit$concordance["concordance"])'
WORKLOADS = {
    "survfit": _like_r(
        "`survfit`",
        1_000_000,
        lambda rows: right_censored(rows, []),
        ("survfit", CURVE),
        (lambda fit: _step_values(fit.time, fit.surv), "summary(fit, times = c(2, 5, 10))$surv"),
        {"R": 10, "lifelines": 1},
        _lifelines_curve,
    ),
    "survdiff": _like_r(
        "`survdiff`",
        1_000_000,
        lambda rows: right_censored(rows, ["arm"]),
        ("survdiff", TWO_ARMS),
        (lambda test: test.chisq, "fit$chisq"),
        {"R": 10, "Rust": 2},
        _lifelines_log_rank,
    ),
    "survreg": _like_r(
        "Weibull `survreg`",
        1_000_000,
        lambda rows: right_censored(rows, COVARIATES),
        ("survreg", REGRESSION),
        (lambda fit: _coefficients(fit)[:11], "coef(fit)"),
        {"R": 7, "Rust": 5, "lifelines": 5},
        _lifelines_weibull,
        most_memory=4,
    ),
    "coxph": _like_r(
        "`coxph`",
        1_000_000,
        lambda rows: right_censored(rows, COVARIATES),
        ("coxph", REGRESSION),
        _COX,
        {"R": 5, "Rust": 2.5},
        _lifelines_cox,
        most_memory=4,
    ),
    "counting": _like_r(
        "`coxph` on (start, stop] data",
        300_000,
        late_entries,
        ("coxph", f"Surv(start, time, status) ~ {RIGHT_SIDE}"),
        _COX,
        {"R": 4},
    ),
    "matched": _like_r(
        "`coxph` in matched sets of four",
        400_000,
        matched_sets,
        ("coxph", f"{REGRESSION} + strata(set)"),
        _COX,
        {"R": 3},
    ),
    "concordance": _like_r(
        "`concordance`",
        1_000_000,
        lambda rows: right_censored(rows, ["x1"]),
        ("concordance", "Surv(time, status) ~ x1"),
        (lambda fit: [fit.concordance, fit.var], "c(fit$concordance, fit$var)"),
        {"R": 4, "Rust": 3},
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
    "small": _like_r(
        "Weibull `survreg`, remission data",
        42,
        _remission,
        ("survreg", "Surv(time, censor) ~ group"),
        (lambda fit: _coefficients(fit)[:2], "coef(fit)"),
        {"R": 1, "Rust": 1},
        calls=50,
        grows=False,
    ),
}
