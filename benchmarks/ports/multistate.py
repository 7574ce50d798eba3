"""Curves and a Cox model for illness, recovery and death."""

from __future__ import annotations

import numpy as np
import pandas as pd

from benchmarks.ports import beside_r

_EVENT = 'factor(code, c(0, 2, 1, 3), c("none", "ill", "well", "dead"))'
_CURVES, _MODEL = (f"Surv(start, stop, {_EVENT}) ~ {right}" for right in ("1", "x1 + x2 + x3"))


def _courses(rows: int) -> pd.DataFrame:
    """Each subject has two rows, in whole days: ill, and then well again, dead or censored."""
    rng, n = np.random.default_rng(1), rows // 2
    x = {f"x{k}": rng.normal(size=n) for k in (1, 2, 3)}
    first, second = np.ceil(rng.exponential(300, (2, n)) * np.exp(0.3 * x["x1"]))
    ill = rng.random(n) < 0.7
    last = np.where(ill, rng.choice([0, 1, 3], n), rng.choice([0, 3], n))
    spells = [(0.0, first, 2 * ill), (first, first + second, last)]
    parts = [{"id": np.arange(n), "start": a, "stop": b, "code": c, **x} for a, b, c in spells]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


WORKLOADS = {
    "multi-state survfit": beside_r(
        _courses,
        "Aalen-Johansen curves with errors, 4 states",
        lambda sb, data: sb.survfit(_CURVES, data, id="id"),
        lambda fit: [*fit.pstate[500], *fit.std_err[500]],
        (f"survfit({_CURVES}, data, id = id)", "c(fit$pstate[501, ], fit$std.err[501, ])"),
    ),
    "multi-state coxph": beside_r(
        _courses,
        "Multi-state Cox model, 4 transitions",
        lambda sb, data: sb.coxph(_MODEL, data, id="id"),
        lambda fit: np.asarray(fit.coefficients),
        (f"coxph({_MODEL}, data, id = id, ties = 'breslow')", "coef(fit)"),
    ),
}
