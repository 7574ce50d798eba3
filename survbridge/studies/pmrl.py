"""Bohlooli Zefreh (2011): accelerated life tests by proportional mean residual life."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from survbridge import datasets
from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, SurvbridgeWarning
from survbridge.numerics.roots import false_position
from survbridge.reliability import pmrl
from survbridge.reliability.pmrl import likelihood as model
from survbridge.reliability.pmrl.fit import BASELINES, TYPES, ProportionalMRL
from survbridge.studies.sections import Run, Section, by_place
from survbridge.survival.aft.survreg import survreg

_FORMULA = "Surv(time, status) ~ volts"
_PAPER_GAMMA, _PAPER_BETA = np.array([6347.72, 1.291, -0.00037]), -0.0009
# The simulated test: three stresses above the use stress of 0, stopped at a fixed time.
BETA, GAMMA, _STRESSES, _END, AGE = -0.5, np.array([2, 0.8, -0.08]), (1, 2, 3), 4, 1.0
_QUANTITIES = ("beta", "gamma0", "gamma1", "gamma2", *TYPES)


def _fit(data: pd.DataFrame, baseline: str) -> ProportionalMRL:
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return pmrl(_FORMULA, data, baseline)


def tables(run: Run) -> Iterator[Section]:
    """Test the published estimates, and fit the LED data with each baseline and a Weibull."""
    led = datasets.led()
    last = led.loc[led.time.idxmax()]
    level, slope = model.shape(_PAPER_GAMMA[1:] / _PAPER_GAMMA[0], last.time)
    hazard = (slope + np.exp(-_PAPER_BETA * last.volts) / _PAPER_GAMMA[0]) / level
    names = ["gamma0", "gamma1", "gamma2", "beta", f"hazard at {last.time} and {last.volts} V"]
    values = [f"{value:g}" for value in (*_PAPER_GAMMA, _PAPER_BETA, hazard)]
    note = "A unit failed at that time, where this hazard is negative, so these are not a model."
    table = pd.DataFrame({"quantity": names, "paper": values})
    yield Section("published", "The published estimates", table, [note])

    fits = {name: _fit(led, name) for name in BASELINES}
    rows = [(f"pmrl, {name}", fit.converged, fit.loglik) for name, fit in fits.items()]
    rows.append(("survreg, Weibull", True, survreg(_FORMULA, led).logLik()))
    notes = [f"{name}: {fit._cause}." for name, fit in fits.items() if not fit.converged]
    table = pd.DataFrame(rows, columns=["model", "has_maximum", "loglik"])
    yield Section("fits", "Fits to the LED data", table, notes)


def _cumulative_hazard(gamma: Floats, stress: Floats, time: Floats) -> Floats:
    a = gamma[1:] / gamma[0]
    area = model.integrals(a, time)[0]
    return np.log(model.shape(a, time)[0]) + np.exp(-BETA * stress) * area / gamma[0]


def life_test(baseline: str, n: int, generator: np.random.Generator) -> pd.DataFrame:
    """Draw a test of ``n`` units from the model with ``BETA`` and ``GAMMA``."""
    gamma, stress = GAMMA[: BASELINES.index(baseline) + 1], np.resize(_STRESSES, n)
    hazard, end = generator.standard_exponential(n), np.full(n, float(_END))
    failed = hazard < _cumulative_hazard(gamma, stress, end)
    time = false_position(lambda t: _cumulative_hazard(gamma, stress, t) - hazard, 0, end, unit=1)
    return pd.DataFrame({"time": np.where(failed, time, end), "status": failed, "volts": stress})


def truths(baseline: str) -> dict[str, float]:
    """Return the parameters of ``life_test``, and each prediction at ``AGE`` and no stress."""
    gamma = GAMMA[: BASELINES.index(baseline) + 1]
    life, slope = np.polyval(gamma[::-1], AGE), np.polyval(np.polyder(gamma[::-1]), AGE)
    reliability = np.exp(-_cumulative_hazard(gamma, np.zeros(1), np.array([AGE])))[0]
    names = [*_QUANTITIES[: 1 + len(gamma)], *TYPES]
    return dict(zip(names, np.r_[BETA, gamma, reliability, (slope + 1) / life, life], strict=True))


def relative_results(baseline: str, n: int, size: int, seed: np.random.Generator) -> Floats:
    """Fit random tests. Return each quantity's estimate and limits, over its true value."""
    known = truths(baseline)
    found = np.full((size, len(_QUANTITIES), 3), np.nan)
    columns = ["estimate", "conf_low", "conf_high"]
    for rows in found:
        fit = _fit(life_test(baseline, n, seed), baseline)
        rows[: len(known) - len(TYPES)] = fit.to_frame()[columns]
        try:
            with warnings.catch_warnings(action="ignore", category=SurvbridgeWarning):
                tables = [fit.predict({"volts": [0]}, AGE, kind) for kind in TYPES]
            rows[-3:] = [table[columns].iloc[0] for table in tables]
        except InputError:  # no estimate, or none that is valid at the use stress
            continue
    found /= np.array([[known.get(name, np.nan)] for name in _QUANTITIES])
    found[..., 1:].sort()
    return found


def coverage(run: Run) -> Iterator[Section]:
    """Measure the recovery of every parameter and prediction, and the coverage of its limits."""
    grid = {"baseline": BASELINES, "n": [150, 1500]}
    table = run.study(300, relative_results, by_place(_QUANTITIES), grid, 1)
    replicates = table.replicates.iloc[0]
    columns = ["baseline", "n", "estimator", "failed", "mean", "sd", "coverage", "coverage_se"]
    table = table.loc[table.failed < replicates, columns].rename(columns={"estimator": "quantity"})
    notes = [
        f"{replicates:,} replicates. mean and sd are of the estimate over its true value.",
        f"beta = {BETA} and gamma = {GAMMA.tolist()}, cut to the baseline. The stresses are "
        f"{_STRESSES}, the test ends at {_END}, and predictions are at stress 0, time {AGE:g}.",
    ]
    yield Section("coverage", "Recovery and 95% limits", table, notes)
