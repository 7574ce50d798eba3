"""Many curves are made a few at a time, and their cumulative hazards only on request."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.survival.cox import baseline, curves


def cohort(rows):
    rng = np.random.default_rng(3)
    start = rng.uniform(0, 1, rows)
    columns = {"start": start, "stop": start + rng.exponential(2, rows), "x": rng.normal(size=rows)}
    return pd.DataFrame(columns | {k: rng.integers(0, 2, rows) for k in ("status", "site")})


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (["x"], {}),
        (["x"], {"stype": 1, "start_time": 1, "censor": False, "conf_type": "log-log"}),
        (["x", "site"], {"ctype": 1}),
        (["x", "site", "start", "stop", "status"], {"id": [1, 1, 2, 3, 3, 3]}),
    ],
)
def test_the_size_of_a_batch_changes_nothing(monkeypatch, columns, options):
    data = cohort(60).round(1).query("stop > start")
    fit = sb.coxph("Surv(start, stop, status) ~ x + strata(site)", data)
    whole = sb.survfit(fit, data[columns].head(6), **options)
    for module in (baseline, curves):
        monkeypatch.setattr(module, "BATCH_POINTS", 7)
    monkeypatch.setattr(curves, "_MOST_AT_ONCE", 0)
    batched = sb.survfit(fit, data[columns].head(6), **options)
    assert pickle.loads(pickle.dumps(batched)).to_dict() == whole.to_dict()
    assert batched[1].to_dict() == whole[1].to_dict()
    assert not batched.cumhaz.flags.writeable


def test_many_curves_need_little_more_than_their_own_memory():
    data = cohort(5_000)
    fit = sb.coxph("Surv(stop, status) ~ x", data)
    tracemalloc.start()
    try:
        found = sb.survfit(fit, data.head(400), se_fit=False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * found.surv.nbytes
    np.testing.assert_allclose(found.surv, np.exp(-found.cumhaz), rtol=1e-15)
