import dataclasses
import subprocess
import sys

import numpy as np
import pytest

import survbridge as sb
from survbridge import reliability
from tests.cases.reliability import CASES, FITS
from tests.support import assert_follows_conventions

every_method = pytest.mark.parametrize("name", FITS)
ESTIMATES = {
    "System": "signature",
    "quantile_interval": "confidence",
    "tolerance_interval": "confidence",
    "pmrl": "baseline",
}


@pytest.mark.parametrize("name", reliability.__all__)
def test_public_functions_are_documented_with_an_example(name):
    assert ">>>" in getattr(reliability, name).__doc__


def test_a_module_that_is_imported_first_does_not_hide_its_function():
    code = """
import survbridge.reliability.pmrl.likelihood, survbridge.reliability.kendall_tau.copulas
import survbridge.reliability.grouped_uniform, survbridge as sb
assert all(callable(getattr(sb.reliability, name)) for name in sb.reliability.__all__)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@every_method
@pytest.mark.parametrize("seed", range(4))
def test_random_cases_follow_the_conventions_and_agree_with_r(r, name, seed):
    fit = CASES[name](np.random.default_rng(seed))
    assert_follows_conventions(fit)
    at_its_end = (name, seed) == ("kendall_tau", 2)  # Gumbel's copula, with a negative tau
    (r.check_unfinished if at_its_end else r.check)(fit)


@every_method
def test_a_moved_estimate_disagrees_with_r(r, name):
    fit, field = CASES[name](np.random.default_rng(2)), ESTIMATES.get(name, "estimate")
    value = getattr(fit, field)
    moved = dataclasses.replace(fit, **{field: value + 1e-4 * (abs(value) + (value == 0))})
    table = sb.validate(moved, source="live").to_frame()
    assert table.set_index("quantity").verdict[field] == "disagrees"


@every_method
def test_plots_take_rs_labels(name):
    fit = CASES[name](np.random.default_rng(0))
    options = {"newdata": {"volts": [7], "maker": ["a"]}} if name == "pmrl" else {}
    ax = fit.plot(xlab="Hours", main="Test", **options)
    assert (ax.get_xlabel(), ax.get_title()) == ("Hours", "Test")
    assert ax.has_data()
    assert fit.plot(ax, **options) is ax


@pytest.mark.parametrize(
    "function",
    [reliability.grouped_exponential, reliability.grouped_uniform, reliability.next_inspection],
)
@pytest.mark.parametrize(
    ("times", "failures", "n", "message"),
    [
        ([1, 2], [3, -1], 9, "failures cannot be negative, but value 2 is -1"),
        ([1, 2], [1.5, 1], 9, "failures must be whole numbers, but value 1 is 1.5"),
        ([1, 2], [6, 4], 9, "sum to 10, which is more than the n = 9"),
        ([1, 2], [1, np.nan], 9, "failures must be finite, but value 2 is nan"),
        ([1, 2], [1], 9, "each of the 2 times, but has 1"),
        ([2, 2], [1, 1], 9, "times must increase, but value 2 is 2 after 2"),
        ([0, 2], [1, 1], 9, "must be positive, but value 1 is 0"),
        ([1, 1e200], [1, 1], 9, "from 1e-100 to 1e100"),
        (["a"], [1], 9, "times must be numbers"),
        ([1, 2], [1, 1], 9.5, "n must be a whole number"),
        ([1, 2], [0, 0], 0, "n must be at least 1"),
    ],
)
def test_bad_inspections_name_their_cause(function, times, failures, n, message):
    with pytest.raises(sb.InputError, match=message):
        function(times, failures, n)


def test_the_callers_arrays_stay_its_own():
    times, failures = np.array([1.0, 2]), np.array([3.0, 4])
    fit = reliability.grouped_uniform(times, failures, 9)
    times[1] = 50
    assert fit.times.tolist() == [1, 2]
