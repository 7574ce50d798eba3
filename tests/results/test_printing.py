import numpy as np
import pytest

import survbridge as sb
from survbridge.results.printing import format_numbers


@pytest.mark.parametrize("seed", range(30))
def test_numbers_are_formatted_as_in_r(r, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=3).round(rng.integers(1, 9)) * 10.0 ** rng.integers(-7, 8)
    values, digits = np.append(values, [np.nan] * (seed % 2)), int(rng.integers(3, 8))
    assert format_numbers(values, digits) == list(r("format(x, digits = n)", x=values, n=digits))


def test_a_level_cannot_send_commands_to_the_terminal():
    test = sb.survdiff("Surv(t) ~ g", {"t": [1, 2, 3], "g": ["a", "\x1b[2Jb", "a"]})
    assert "\x1b" not in repr(test)
    assert r"g=\x1b[2Jb" in repr(test)


def test_components_cannot_be_changed(remission):
    test = sb.survdiff("Surv(time, censor) ~ group", remission)
    counts = test.n
    counts.iloc[0] = 0
    assert test.n.tolist() == [21, 21]
    with pytest.raises(ValueError, match="read-only"):
        test.obs[0] = 0
