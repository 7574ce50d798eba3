"""The reliability methods."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

import survbridge as sb
from benchmarks.coverage.curves import LIFE
from benchmarks.coverage.study import Reading, Study, around, tidy
from survbridge.reliability.pmrl.fit import BASELINES
from survbridge.studies import pmrl

_SYSTEM = sb.reliability.System.from_expression("min(X1, max(X2, X3, X4))")


def _counts(method: Any, life: Any, times: list[float], rng: Generator, n: int) -> Any:
    return method(times, sb.simulation.inspection_counts(life, times, n, seed=rng), n)


def _limits(truth: float) -> Reading:
    return around(truth, lambda fit: fit.confint())


def _residual_life(fit: Any) -> Any:
    """The truth is the mean life left to the last of the survivors."""
    lower, upper = fit.mean_residual_life_confint()
    survivors = fit.n - fit.failures.sum()
    return lower, (100 - fit.times[-1]) * survivors / (survivors + 1), upper


def _progressive(unobserved: int, rng: Generator, n: int) -> Any:
    removals = [1] * (n // 2)
    times = sb.simulation.progressive_sample(stats.expon(scale=9), removals, unobserved, seed=rng)
    return sb.reliability.progressive_exponential(times, removals, unobserved)


def _systems(rng: Generator, n: int) -> Any:
    removals = [1] * (n // 2)
    lifetimes = sb.simulation.system_lifetimes(_SYSTEM, LIFE, n, seed=rng)
    times = sb.simulation.censor_progressively(lifetimes, removals, seed=rng)
    return {"times": times, "removals": removals, "system": _SYSTEM}


def _content(test: Any) -> Any:
    return 0.2, np.ptp(LIFE.cdf(sb.reliability.tolerance_interval(**test, content=0.2).limits)), 1


def _tau(rng: Generator, n: int) -> Any:
    fit = sb.reliability.kendall_tau(*sb.simulation.censored_pairs("clayton", 0.5, n, seed=rng))
    return fit.confint(replicates=99, seed=int(rng.integers(2**31)), n_jobs=1, progress=False)


def _pmrl(baseline: str) -> Study:
    def fit(rng: Generator, n: int) -> Any:
        test = pmrl.life_test(baseline, n, rng)
        return sb.reliability.pmrl("Surv(time, status) ~ volts", test, baseline)

    def predicted(kind: str, fit: Any) -> Any:
        return fit.predict({"volts": [0]}, pmrl.AGE, kind)[["conf_low", "conf_high"]]

    truths = pmrl.truths(baseline)
    parameters = [name for name in truths if name.startswith(("beta", "gamma"))]
    intervals = {
        name: tidy(truth, row) if name in parameters else around(truth, partial(predicted, name))
        for row, (name, truth) in enumerate(truths.items())
    }
    return Study(f"pmrl, {baseline}", fit, intervals, (150, 1500), 200)


_EXPONENTIAL = partial(_counts, sb.reliability.grouped_exponential, stats.expon(scale=1 / 0.03))
_UNIFORM = partial(_counts, sb.reliability.grouped_uniform, stats.uniform(0, 100))
_END = {"theta": _limits(100), "residual life": _residual_life}
STUDIES = [
    *(
        Study(
            f"grouped_exponential, at {times[0]} and {times[1]}",
            partial(_EXPONENTIAL, times),
            {"rate": _limits(0.03)},
            (20, 200),
            2000,
        )
        for times in ([2, 5], [16, 42], [50, 120])
    ),
    *(
        Study(f"grouped_uniform, at 50 and {last}", partial(_UNIFORM, [50, last]), _END, (20, 100))
        for last in (80, 97)
    ),
    *(
        Study(
            f"progressive_exponential, {missed} unobserved",
            partial(_progressive, missed),
            {"mean": _limits(9)},
            (10, 100),
        )
        for missed in (0, 2)
    ),
    Study(
        "Coherent system",
        _systems,
        {
            "20% quantile": around(
                LIFE.ppf(0.2), lambda test: sb.reliability.quantile_interval(**test, q=0.2).limits
            ),
            "tolerance, for 20%": _content,
        },
        (20, 60),
        300,
    ),
    Study("kendall_tau", _tau, {"tau": around(0.5, np.asarray)}, (30, 100), 200),
    *map(_pmrl, BASELINES),
]
