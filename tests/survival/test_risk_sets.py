import numpy as np

from survbridge.survival.risk_sets import sort_times


def test_sorts_negative_times_and_times_that_differ_only_in_their_last_bits():
    rng = np.random.default_rng(0)
    time = rng.choice([-3.0, -0.0, 0.0, 1e-300, 2.0], 5000) * (
        1 + rng.integers(0, 9, 5000) * 2**-52
    )
    order, ordered, starts = sort_times(time, None, timefix=False)
    assert ordered.tolist() == time[order].tolist() == sorted(time)
    assert sorted(order) == list(range(5000))
    assert starts.sum() == len(set(time))
