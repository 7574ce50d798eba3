import numpy as np
import pytest

from survbridge.numerics.dominance import earlier_and_smaller


def test_by_hand():
    rank, ones = np.array([2, 0, 3, 1]), np.ones(4, dtype=np.int8)
    plain, signed = earlier_and_smaller(rank, ones, np.array([-1, 1, 0, 1], dtype=np.int8))
    assert plain.tolist() == [0, 0, 2, 1]
    assert signed.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("count", [1, 2, 128, 129, 5000, 2**14 + 1, 2**18 + 3])
def test_every_number_of_digits_against_a_direct_count(count):
    rng = np.random.default_rng(count)
    rank, marks = rng.permutation(count), rng.integers(-1, 2, (2, count), dtype=np.int8)
    found = np.array(earlier_and_smaller(rank, *marks))
    for place in [count - 1, *rng.integers(0, count, 30)]:
        expected = marks[:, :place][:, rank[:place] < rank[place]].sum(axis=1)
        assert found[:, place].tolist() == expected.tolist()


@pytest.mark.parametrize("mark", [-1, 1])
def test_sorted_ranks_overflow_no_count(mark):
    count = 2**14
    marks = np.full(count, mark, dtype=np.int8)
    first, second = earlier_and_smaller(np.arange(count), marks, -marks)
    assert np.array_equal(first, mark * np.arange(count))
    assert np.array_equal(second, -first)
