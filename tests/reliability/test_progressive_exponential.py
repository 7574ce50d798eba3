import numpy as np
import pytest
from scipy import stats

import survbridge as sb
from survbridge.reliability import progressive_exponential
from survbridge.studies import progressive_exponential as studies
from survbridge.studies.sections import Run

TIMES, REMOVALS = [0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35], [0, 3, 0, 3, 0, 0, 5]


def test_nelsons_fluid_with_the_first_failure_unobserved():
    fit = progressive_exponential(TIMES, REMOVALS, unobserved=1)
    assert [fit.estimate, *fit.bounds] == pytest.approx([9.110554, 9.110527, 9.110564], abs=5e-7)
    assert (fit.n, fit.observed, fit.unobserved) == (19, 7, 1)
    assert fit.confint().equals(fit.confint(method="likelihood"))
    later = 72.5 - 18 * 0.78
    assert fit.confint(0.9, "exact").tolist() == pytest.approx(
        2 * later / stats.chi2.ppf([0.95, 0.05], 12)
    )
    assert "not a confidence interval" in repr(fit)


def test_nelsons_fluid_fully_observed():
    fluid = sb.datasets.insulating_fluid()
    fit = progressive_exponential(fluid.time, fluid.removed)
    assert [fit.estimate, *fit.bounds] == pytest.approx([9.08625] * 3, 1e-14)
    assert fit.se == pytest.approx(9.08625 / 8**0.5)
    assert fit.confint().tolist() == pytest.approx(2 * 72.69 / stats.chi2.ppf([0.975, 0.025], 16))


def test_a_sample_pooled_with_itself_has_the_same_root_and_half_the_variance():
    once = progressive_exponential(TIMES, REMOVALS, 1)
    twice = progressive_exponential(np.array([TIMES, TIMES]), [REMOVALS, REMOVALS], 1)
    assert [twice.estimate, 2 * twice.se**2] == pytest.approx([once.estimate, once.se**2], 1e-13)


@pytest.mark.parametrize("unit", [1e-150, 1, 1e150])
def test_the_location_and_the_unit_of_time_drop_out(unit):
    fit = progressive_exponential(unit * (np.array(TIMES) + 5), REMOVALS, 1, location=5 * unit)
    assert fit.estimate / unit == pytest.approx(9.110554, abs=5e-7)


def test_agrees_with_r(r):
    r.check(progressive_exponential(TIMES, REMOVALS, 1))
    r.check(progressive_exponential([3], [0], 500))
    r.check(progressive_exponential([1e-9, 4, 4], [0, 0, 900], 2))
    r.check(progressive_exponential([TIMES, [2, 9], [4]], [REMOVALS, [1, 1], [6]], [1, 0, 3], 0.5))


def test_the_bounds_hold_in_random_designs():
    *_, section = studies.tables(Run(2000))
    assert section.table["share bracketed"].item() == 1


def test_real_coverage():
    (section,) = studies.coverage(Run(10_000))
    coverage = section.table.groupby("interval").coverage
    assert coverage.get_group("exact").tolist() == pytest.approx([0.95] * 5, abs=0.009)
    assert coverage.get_group("likelihood").tolist() == pytest.approx([0.95] * 5, abs=0.015)
    assert coverage.get_group("bounds").max() < 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 3, 2], [0, 0, 0]), "times must increase, but value 3 is 2 after 3"),
        (([1, 2, 3], [0, 0]), "each of the 3 observed failure times, but has 2"),
        (([1, 2], [0, -1]), "removals cannot be negative, but value 2 is -1"),
        (([1, 2], [0.5, 1]), "removals must be whole numbers, but value 1 is 0.5"),
        (([1, 2], [0, 1], 1.5), "unobserved must be whole"),
        (([1, 2], [0, 1], 1, 1), "must come after the location, 1, but value 1 is 1"),
        (([0, 0], [0, 1]), "the mean would be 0"),
        (([[1, 2], [3]], [0, 1]), "2 samples, but removals has 1"),
        (([[1, 2], [3]], [[0, 1], [1, 1]]), "removals of sample 2 needs one count"),
        (([[1], [3]], [[0], [1]], [1, 2, 3]), "unobserved has 3"),
        (([], []), "times is empty"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(sb.InputError, match=message):
        progressive_exponential(*arguments)


def test_the_exact_interval_needs_a_spacing():
    with pytest.raises(sb.InputError, match="two different observed times"):
        progressive_exponential([3], [4], 2).confint(method="exact")
