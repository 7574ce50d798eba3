import numpy as np
import pytest

from survbridge.numerics.linear import generalised_inverse, independent_columns
from survbridge.numerics.newton import maximize
from survbridge.numerics.replicates import run_replicates


def exponential(events, exposure):
    def objective(point):
        (rate,) = point
        gradient = np.array([events / rate - exposure])
        return events * np.log(rate) - rate * exposure, gradient, np.array([[events / rate**2]])

    return objective


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_finds_the_maximum_in_any_units_from_a_step_that_leaves_the_domain(unit):
    found = maximize(exponential(30, 541 * unit), np.array([1 / unit]))
    assert found.converged
    assert found.point[0] == pytest.approx(30 / 541 / unit, rel=1e-8)


def test_climbs_out_of_a_region_that_curves_upward():
    found = maximize(lambda x: (np.cos(x[0]), -np.sin(x), np.cos(x)[None]), np.array([2.5]))
    assert np.cos(found.point[0]) == pytest.approx(1)


def test_says_when_it_ran_out_of_iterations():
    assert not maximize(exponential(30, 541), np.array([1e-6]), max_iterations=3).converged


def test_the_later_collinear_column_is_dropped_whatever_the_scales():
    x = np.array([[1, 1e9, 1e-6 + 1e-6, 0, 1], [1, 2e9, 3e-6, 0, 0], [1, 4e9, 5e-6, 0, 0]])
    assert independent_columns(x.T @ x).tolist() == [True, True, False, False, True]
    assert generalised_inverse(np.array([[4.0, 2], [2, 1]])).tolist() == [[0.25, 0], [0, 0]]


def test_replicates_do_not_depend_on_the_workers():
    tasks = [lambda rng, count: rng.random(count).tolist()] * 2
    alone = run_replicates(tasks, 5, seed=1, block=2, n_jobs=1)
    assert alone == run_replicates(tasks, 5, seed=1, block=2, n_jobs=2)
    assert len({value for task in alone for block in task for value in block}) == 10
