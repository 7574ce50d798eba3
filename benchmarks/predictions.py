"""Times predicted survival for 100,000 rows, or compares the Cox estimator with scikit-survival's.

python -m benchmarks.predictions [--scikit-survival]
"""

from __future__ import annotations

import argparse
import itertools
import time
import tracemalloc
from typing import Any

import numpy as np
import pandas as pd

import survbridge as sb


def sample(rows: int, columns: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(1)
    x = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x")
    life, end = rng.exponential(np.exp(x.x0 / 2 - x.x1 / 3)), rng.exponential(2, rows)
    return x, pd.DataFrame({"status": life < end, "time": np.minimum(life, end)})


def speed() -> None:
    x, y = sample(100_000, 10)
    data = x.join(y).assign(site=x.index % 5)
    formula = f"Surv(time, status) ~ {' + '.join(x)} + strata(site)"
    asked: list[dict[str, Any]] = [{}, {"conf_int": 0.95}, {"conf_int": 0.95, "given": y.time / 10}]
    for fit, options in itertools.product(
        [sb.coxph(formula, data), sb.survreg(formula, data)], asked
    ):
        arguments = {"type": "survival", "times": [0.5, 1, 2, 3, 4], **options}
        start = time.process_time()
        fit.predict(data, **arguments)
        seconds = time.process_time() - start
        tracemalloc.start()
        fit.predict(data, **arguments)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{fit.call.function} {list(options)}: {seconds:.2f} s, {peak / 1e6:.0f} MB")


def beside_scikit_survival() -> None:
    from sksurv.linear_model import CoxPHSurvivalAnalysis
    from sksurv.metrics import integrated_brier_score

    from survbridge.sklearn import CoxEstimator, brier_scorer

    (x, outcomes), times = sample(600, 4), np.array([0.3, 0.6, 1.0])
    for tied, alpha, ties in itertools.product([False, True], [0, 5], ["breslow", "efron"]):
        rounded = outcomes.assign(time=np.ceil(outcomes.time * 10) / 10)
        y = (rounded if tied else outcomes).to_records(index=False)
        theirs = CoxPHSurvivalAnalysis(alpha, ties=ties).fit(x[:400], y[:400])
        ours, new, truth = CoxEstimator(alpha, ties=ties).fit(x[:400], y[:400]), x[400:], y[400:]
        curves = np.array([curve(times) for curve in theirs.predict_survival_function(new)])
        brier = integrated_brier_score(truth, truth, curves, times)
        gaps = {
            "coefficients": theirs.coef_ - ours.coef_,
            "concordance": theirs.score(new, truth) - ours.score(new, truth),
            "survival": curves - ours.predict_survival(new, times).to_numpy(),
            "Brier": brier + brier_scorer(times)(ours, new, truth),
        }
        largest = ", ".join(f"{name} {np.abs(gap).max():.0e}" for name, gap in gaps.items())
        print(f"{tied=}, {alpha=}, {ties}: {largest}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scikit-survival", action="store_true")
    beside_scikit_survival() if parser.parse_args().scikit_survival else speed()
