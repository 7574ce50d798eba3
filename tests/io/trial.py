"""Twelve subjects, whose curve has the median 18: 11/12, 10/12, 20/27, 40/63, 100/189, 25/63."""

import pandas as pd

import survbridge as sb

TRIAL = pd.DataFrame(
    {
        "time": [2.0, 3, 5, 7, 8, 10, 12, 15, 18, 20, 25, 30],
        "status": [1.0, 1, 0, 1, 0, 1, 1, 0, 1, 0, 0, 1],
        "arm": list("AB") * 6,
    }
)
FLAGGED = TRIAL.assign(DTHFL=TRIAL.status.map({1: "Y", 0: ""}))


def size_and_median(table, response="Surv(time, status)"):
    fit = sb.survfit(f"{response} ~ 1", table)
    return int(fit.n_risk[0]), fit.time[fit.surv <= 0.5][0]
