import tracemalloc

import numpy as np
import pytest

from survbridge.numerics.npmle import innermost_intervals, maximize_masses, npmle


def draw(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 80))
    left = rng.integers(0, 15, n).astype(float) if seed % 2 else rng.uniform(0, 15, n)
    right = left + rng.choice([0, 1, 3, 6, np.inf], n)
    left[(rng.random(n) < 0.1) & (right < np.inf)] = -np.inf
    weights = rng.choice([0, 0.01, 1, 30], n) + np.eye(n)[0]
    return left, right, weights


def test_innermost_intervals_respect_which_ends_are_included():
    # (2,3]  [3,5)  (3,5]  (7,8)
    left, right = np.array([2.0, 3, 3, 7]), np.array([3.0, 5, 5, 8])
    cells = innermost_intervals(left, right, np.arange(4) == 1, np.arange(4) % 2 == 0)
    assert (cells.left.tolist(), cells.right.tolist()) == ([3, 3, 7], [3, 5, 8])
    assert cells.left_in.tolist() == [True, False, False]
    assert cells.right_in.tolist() == [True, False, False]
    assert (cells.first.tolist(), cells.stop.tolist()) == ([0, 0, 1, 2], [1, 2, 2, 3])


def test_a_self_consistent_estimate_is_not_taken_for_the_maximum():
    # Gentleman and Geyer's (1994) example: EM never leaves (1/2, 0, 1/2).
    first, stop = np.array([0, 1, 1, 0, 0, 2]), np.array([1, 3, 3, 2, 2, 3])
    found = maximize_masses(first, stop, 3, start=np.array([0.5, 0, 0.5]))
    assert found.mass == pytest.approx([1 / 3] * 3, abs=1e-10)
    assert found.log_likelihood == pytest.approx(2 * np.log(1 / 3) + 4 * np.log(2 / 3))


def test_a_mass_whose_multiplier_also_vanishes_is_exactly_zero():
    # The gradient of the middle mass at (1/2, 0, 1/2) is exactly the total weight.
    found = maximize_masses(np.array([0, 0, 1, 2]), np.array([1, 2, 3, 3]), 3)
    assert found.mass[1] == 0
    assert found.mass == pytest.approx([0.5, 0, 0.5], abs=1e-10)


@pytest.mark.parametrize("seed", range(60))
def test_masses_satisfy_the_kuhn_tucker_conditions(seed):
    left, right, weights = draw(seed)
    cells, found = npmle(left, right, weights)
    left, right, weights = (part[weights > 0] for part in (left, right, weights))
    # Every end, and a point in every gap, is a place where mass could be put.
    ends = np.unique(np.concatenate([left, right]).clip(-100, 100))
    places = np.concatenate([ends, ends + 1e-9])

    def covers(times):
        return ((left[:, None] < times) | (left == right)[:, None] & (left[:, None] == times)) & (
            times <= right[:, None]
        )

    support = covers(cells.right.clip(max=100))
    ratio = weights / (support @ found.mass) / weights.sum()
    assert found.converged
    assert found.mass.min() >= 0
    assert found.mass.sum() == pytest.approx(1, abs=1e-14)
    assert (ratio @ covers(places)).max() < 1 + 1e-9
    assert (ratio @ support)[found.mass > 0] == pytest.approx(1, abs=1e-9)


def test_weights_count_as_repeated_rows():
    left, right, _ = draw(3)
    counts = np.random.default_rng(0).integers(1, 4, len(left))
    _, weighted = npmle(left, right, counts.astype(float))
    _, repeated = npmle(left.repeat(counts), right.repeat(counts))
    assert weighted.mass == pytest.approx(repeated.mass, abs=1e-9)


def test_stopping_early_is_reported():
    _, found = npmle(*draw(4), max_iterations=1)
    assert not found.converged
    assert found.error > 1e-6


def test_continuous_visits_take_few_rounds_and_linear_memory():
    rng, n = np.random.default_rng(1), 20_000
    visits = np.hstack([np.zeros((n, 1)), rng.uniform(0, 4, (n, 8)).cumsum(1), [[np.inf]] * n])
    after = (visits < 10 * rng.weibull(1.5, (n, 1))).sum(1)
    left, right = visits[np.arange(n), after - 1], visits[np.arange(n), after]
    npmle(left[:50], right[:50])  # so that no import is measured
    tracemalloc.start()
    _, found = npmle(left, right)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.converged
    assert found.iterations < 100
    assert peak < 300 * n
