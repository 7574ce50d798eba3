"""Times given as durations are days, and never their raw storage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbridge as sb
from survbridge import reliability, simulation

SYSTEM = reliability.System.from_signature([0.5, 0.5])
FORMS = {
    "nanoseconds": lambda days: (np.array(days) * 24).astype("m8[h]").astype("m8[ns]"),
    "list": lambda days: [pd.Timedelta(days=day) for day in days],
    "series": lambda days: pd.Series(pd.to_timedelta(days, unit="D")),
}


def pairs(t):
    return sb.Surv(t([1, 2, 3, 4]), [1, 1, 0, 1]), sb.Surv(t([2, 1, 4, 3]), [1, 1, 1, 0])


def constant_pmrl(t):
    return reliability.pmrl("Surv(time) ~ 1", {"time": t([1, 2, 4, 7])}, "constant")


CALLS = {
    "exponential": lambda t: reliability.grouped_exponential(t([16, 42]), [11, 10], 30).estimate,
    "uniform": lambda t: reliability.grouped_uniform(t([7, 11]), [30, 21], 98).estimate,
    "next": lambda t: reliability.next_inspection(t([50]), [40], 100),
    "progressive": lambda t: (
        reliability.progressive_exponential(
            [t([2, 3]), t([4, 9])], [[0, 2], [1, 0]], location=t([1])[0]
        ).estimate
    ),
    "quantile": lambda t: (
        reliability.quantile_interval(t([1, 2, 5]), [0] * 3, SYSTEM, 0.5, 0.5).limits
    ),
    "dabrowska": lambda t: reliability.dabrowska(*pairs(t)).predict(t([1, 2]), t([1, 2])),
    "pmrl": lambda t: constant_pmrl(t).predict(times=t([1, 3])),
    "pmrl plot": lambda t: constant_pmrl(t).plot(times=t([1, 3])).lines[0].get_xydata(),
    "censor": lambda t: simulation.censor_progressively([t([5, 1, 4]), t([2, 3, 9])], [0, 1]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("call", CALLS)
def test_durations_give_what_days_give(call, form):
    assert_allclose(CALLS[call](FORMS[form]), CALLS[call](list))


def test_a_duration_beside_plain_numbers_gets_a_warning():
    days = FORMS["list"]
    for call in (
        lambda: constant_pmrl(list).predict(times=days([1])),
        lambda: reliability.dabrowska(*pairs(list)).predict(days([1]), 1),
        lambda: reliability.progressive_exponential([2, 3], [0, 2], location=days([1])[0]),
        lambda: simulation.inspection_counts(stats.expon(), days([1]), 10),
    ):
        with pytest.warns(sb.SurvbridgeWarning, match="read as days"):
            call()
    with pytest.raises(sb.InputError, match="in every sample"):
        reliability.progressive_exponential([days([2]), [3]], [[0], [2]])
