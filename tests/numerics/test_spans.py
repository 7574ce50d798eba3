import numpy as np
import pytest

from survbridge.numerics.spans import Spans


@pytest.mark.parametrize("size", [0, 1, 2, 7, 64, 1000])
@pytest.mark.parametrize("longest", [1, 5, 1000])
def test_sums_keep_their_digits_beside_huge_values(size, longest):
    rng = np.random.default_rng(size + longest)
    first = rng.integers(0, size + 1, 300)
    end = np.minimum(first + rng.integers(0, longest + 1, 300), size)
    holds = (first[:, None] <= np.arange(size)) & (np.arange(size) < end[:, None])
    by_span, by_position = (10.0 ** rng.uniform(-100, 100, count) for count in (300, size))
    spans = Spans(first, end, size)
    np.testing.assert_allclose(spans.covering(by_span), by_span @ holds, rtol=1e-13)
    np.testing.assert_allclose(spans.within(by_position), holds @ by_position, rtol=1e-13)
