import numpy as np
import pytest

import survbridge as sb

DEATHS = np.array([2, 5, 9, 14, 20, 26, 33])


@pytest.mark.parametrize(
    "times",
    [DEATHS * 1e-9, 1.7e9 + DEATHS, [*DEATHS, 1e12], [*DEATHS * 1e-9, *range(1, 30)]],
    ids=["tiny", "far from zero", "beside a huge one", "two scales"],
)
def test_merging_distinct_times_gets_a_warning(times):
    for function in (sb.survfit, sb.coxph):
        with pytest.warns(sb.SurvbridgeWarning, match="timefix merged distinct times"):
            function("Surv(t) ~ 1", {"t": times})
    assert len(sb.survfit(sb.Surv(times), timefix=False).time) == len(times)


@pytest.mark.filterwarnings("error")
def test_rounding_errors_and_chance_near_ties_get_none():
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 900, 500) / 10
    years = (entry + rng.integers(1, 4, 500) / 10) - entry
    assert len(np.unique(years)) > len(sb.survfit(sb.Surv(years)).time) == 3
    assert len(sb.survfit(sb.Surv([0.3, 0.1 + 0.2])).time) == 1
    assert len(sb.survfit(sb.Surv([0, 0.1 + 0.2 - 0.3, 1e-16, 2e-16, 1, 2])).time) == 3
    for times in (rng.exponential(size=100_000), rng.weibull(0.5, 100_000)):
        assert len(sb.survfit(sb.Surv(times)).time) < len(times)
