"""Random log-rank tests: heavy ties, near ties, missing values and a group of one."""

import numpy as np
import pandas as pd

import survbridge as sb


def survdiff(rng):
    n = int(rng.integers(25, 60))
    data = pd.DataFrame(
        {
            "time": rng.integers(0, 7, n) * 0.1 + rng.choice([0, 1e-12], n),
            "status": rng.choice([0, 1, np.nan], n, p=[0.3, 0.6, 0.1]),
            "arm": ["alone", *rng.choice(["a", "B", "c"], n - 1)],
            "site": rng.integers(0, 3, n),
        }
    )
    formula = "Surv(time, status) ~ arm" + rng.choice(["", " + strata(site)", " + site"])
    return sb.survdiff(formula, data, rho=rng.choice([0, 0.5, 1]), timefix=rng.random() < 0.8)


CASES = {"survdiff": survdiff}
