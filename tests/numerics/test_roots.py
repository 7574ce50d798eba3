import numpy as np
import pytest
from scipy import special

from survbridge.numerics.roots import false_position, likelihood_limits


def test_each_element_has_its_own_root():
    squares = np.array([1e-200, 0.3, 2, 1e100])
    roots = false_position(lambda x: x * x - squares, 0, np.maximum(squares, 1))
    assert roots == pytest.approx(np.sqrt(squares), rel=1e-14, abs=0)


def test_a_steep_curve_does_not_pin_one_end():
    calls = []
    root = false_position(lambda x: calls.append(x) or np.exp(x) - 2, -5, 700)
    assert root == pytest.approx(np.log(2), rel=1e-14)
    assert len(calls) < 80


def test_an_infinite_value_at_an_end_is_bisected():
    assert false_position(np.log, 0, 5) == pytest.approx(1, rel=1e-14)


def test_ends_of_one_sign_give_the_nearer_end():
    assert false_position(lambda x: x + 1e-20, [0, -2], [1, -1]).tolist() == [0, -1]


def test_likelihood_limits_of_one_exponential_time():
    # ln x - x falls by d from its top where x = -W(-exp(-1 - d)), on each branch of Lambert's W.
    limits = likelihood_limits(lambda x: np.log(x) - x, np.array(1.0), 9)
    assert limits == pytest.approx(
        [-special.lambertw(-np.exp(-10), k).real for k in (0, -1)], 1e-12
    )
