import itertools
import math
import warnings

import numpy as np
import pytest
from scipy import stats

import survbridge as sb
from survbridge.reliability import (
    System,
    mixture_matrix,
    quantile_coverage,
    quantile_interval,
    tolerance_coverage,
    tolerance_interval,
)
from survbridge.reliability.schemes import at_risk
from survbridge.studies.coherent_systems import REMOVALS, STRUCTURES, alternating_sum

FIRST, THIRD_OF_FOUR, _, LAST = map(System.from_expression, STRUCTURES)
ONE = System.from_signature([1])
TIMES = sb.datasets.system_failures().time
both_methods = pytest.mark.parametrize("method", ["cdf", "mixture"])


@both_methods
def test_known_quantile_coverages(method):
    known = [0.012372, 0.073507, 0.216609, 0.473114, 0.714611, 0.899878, 0.973608, 0.994784]
    found = [quantile_coverage(LAST, REMOVALS, 0.2, None, s, method) for s in range(1, 9)]
    assert found == pytest.approx(known, abs=5e-7)
    assert quantile_coverage(LAST, REMOVALS, 0.2, 2, None, method) == pytest.approx(1 - found[1])
    assert quantile_coverage(LAST, REMOVALS, 0.2, 2, 7, method) == pytest.approx(
        found[6] - found[1]
    )


@pytest.mark.parametrize(
    ("s", "known"), [(6, [0.981036, 0.771182, 0.385836]), (8, [0.999683, 0.979845, 0.844542])]
)
def test_known_tolerance_coverages(s, known):
    found = [tolerance_coverage(LAST, REMOVALS, content, 1, s) for content in (0.1, 0.2, 0.3)]
    assert found == pytest.approx(known, abs=5e-7)


def test_the_shortcut_overstates_the_coverage_and_warns():
    with pytest.warns(sb.SurvbridgeWarning, match="not the coverage for components"):
        claimed = [
            tolerance_coverage(system, REMOVALS, content, 1, 6, "mixture")
            for system, content in ((THIRD_OF_FOUR, 0.3), (LAST, 0.2))
        ]
    assert claimed == pytest.approx([0.992, 0.790], abs=5e-4)
    assert tolerance_coverage(THIRD_OF_FOUR, REMOVALS, 0.3, 1, 6) == pytest.approx(0.471, abs=5e-4)


def test_the_shortcut_is_right_for_one_component():
    found = [tolerance_coverage(ONE, REMOVALS, 0.3, 2, 7, method) for method in ("cdf", "mixture")]
    assert found[0] == pytest.approx(found[1], 1e-13)


def test_the_papers_ranks():
    upper = [quantile_interval(TIMES, REMOVALS, FIRST, k / 10, 0.9, "upper") for k in range(1, 5)]
    lower = [quantile_interval(TIMES, REMOVALS, FIRST, k / 10, 0.9, "lower") for k in range(3, 10)]
    assert [found.ranks for found in upper] == [(None, s) for s in (2, 4, 6, 8)]
    assert [found.ranks for found in lower] == [(r, None) for r in (2, 3, 5, 6, 7, 8, 8)]
    assert upper[0].limits.tolist() == [0, 0.0666]
    assert tolerance_interval(TIMES, REMOVALS, LAST, 0.2).ranks == (1, 8)


@pytest.mark.parametrize(
    ("interval", "coverage"),
    [(quantile_interval, quantile_coverage), (tolerance_interval, tolerance_coverage)],
)
@pytest.mark.parametrize("system", [FIRST, THIRD_OF_FOUR, LAST], ids=["first", "third", "last"])
def test_ranks_are_the_closest_and_then_the_best(interval, coverage, system):
    removals = [2, 0, 0, 1, 0, 3, 0, 0, 0, 1, 0, 0, 0, 0]
    pairs = itertools.combinations(range(1, 15), 2)
    covered = {pair: coverage(system, removals, 0.3, *pair) for pair in pairs}
    best = min((s - r, -value, (r, s)) for (r, s), value in covered.items() if value >= 0.7)
    found = interval(np.arange(14) ** 2, removals, system, 0.3, 0.7)
    assert (found.ranks, found.confidence) == (best[2], pytest.approx(-best[1]))


def test_a_level_out_of_reach_gives_the_best_there_is():
    with pytest.raises(sb.InputError, match=r"best level is 0\.844541, from ranks 1 and 8"):
        tolerance_interval(TIMES, REMOVALS, LAST, 0.3)
    assert tolerance_interval(TIMES, REMOVALS, LAST, 0.3, 0.844541).ranks == (1, 8)
    with pytest.raises(sb.InputError, match=r"level 0\.999 .* is 0\.994784, from rank 8"):
        quantile_interval(TIMES, REMOVALS, LAST, 0.2, 0.999, "upper")
    with pytest.raises(sb.InputError, match=r"is 0\.987628, from rank 1"):
        quantile_interval(TIMES, REMOVALS, LAST, 0.2, 0.999, "lower")


def test_the_mixture_matrix_is_guilbauds_product_of_hypergeometric_matrices():
    later, rows = np.eye(19), []
    for removed in REMOVALS:
        rows.append(later[0])
        before, after = len(later) - 1, len(later) - 1 - removed
        sampling = [
            [math.comb(s, r) * math.comb(before - s - 1, after - r - 1) for s in range(before)]
            for r in range(after)
        ]
        later = np.reshape(sampling, (after, before)) / math.comb(before, after) @ later[1:]
    assert mixture_matrix(REMOVALS) == pytest.approx(np.array(rows), abs=1e-15)


@both_methods
def test_accurate_where_the_alternating_sum_is_not(method):
    assert quantile_coverage(ONE, [1] * 100, 0.4, None, 50, method) == pytest.approx(
        0.00151286, abs=5e-9
    )
    assert alternating_sum(at_risk(np.ones(100)), 50, 0.4, 16) != pytest.approx(0.00151286, 0.01)


@both_methods
@pytest.mark.parametrize(("q", "s"), [(0.3, 500), (0.4, 500), (0.9, 990), (0.5, 100), (1e-4, 2)])
def test_accurate_at_a_thousand_failures(method, q, s):
    # With one removal at each failure the units act as 1,000 series pairs, all observed.
    expected = stats.binom.cdf(s - 1, 1000, 1 - (1 - q) ** 2)
    assert quantile_coverage(ONE, [1] * 1000, q, None, s, method) == pytest.approx(
        expected, 1e-10, abs=0
    )


@pytest.mark.parametrize(("r", "s", "content"), [(5, 995, 0.985), (400, 620, 0.2), (1, 2, 0.001)])
def test_tolerance_at_a_thousand_failures_is_wilks_beta_law(r, s, content):
    expected = stats.beta.sf(content, s - r, 1001 - s + r)
    assert tolerance_coverage(ONE, [0] * 1000, content, r, s) == pytest.approx(expected, 1e-10)


def test_a_thousand_failures_agree_with_rmpfr(r):
    r.require("Rmpfr")
    removals = np.random.default_rng(1).integers(3, size=1000)
    report = r.check(quantile_interval(np.arange(1000), removals, THIRD_OF_FOUR, 0.4))
    (section,) = report.sections
    assert any("Rmpfr" in note for note in section.notes)
    assert {row.reference for row in section.comparisons} == {"own R code"}


def test_r_finds_the_ranks_of_a_large_tolerance_interval(r):
    found = tolerance_interval(np.arange(150), [1, 0, 2] * 50, THIRD_OF_FOUR, 0.5)
    r.check(found)


@pytest.mark.parametrize("q", [1e-300, 1 - 1e-16])
def test_extreme_quantiles_give_probabilities(q):
    series = System.from_signature([1] + [0] * 19)
    with warnings.catch_warnings(action="error"):
        assert quantile_coverage(series, REMOVALS, q, 3) == pytest.approx(round(q))
        assert tolerance_coverage(series, REMOVALS, q, 1, 8) == pytest.approx(1 - round(q))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: quantile_coverage(LAST, REMOVALS, 0.2, 0, 3), "rank r must be at least 1"),
        (lambda: quantile_coverage(LAST, REMOVALS, 0.2, 1, 9), "rank s must be at most 8"),
        (lambda: quantile_coverage(LAST, REMOVALS, 0.2, 3, 3), "r must be below s"),
        (lambda: quantile_coverage(LAST, REMOVALS, 0.2), "Give the rank"),
        (lambda: quantile_coverage([0, 1], REMOVALS, 0.2, 1), "must be a System"),
        (lambda: tolerance_coverage(LAST, REMOVALS, 1, 1), "content must lie strictly"),
        (lambda: tolerance_coverage(LAST, [10**7], 0.5, 1), "the limit is 100,000"),
        (lambda: mixture_matrix([0] * 9000), "need a table of more than"),
        (lambda: quantile_interval(TIMES[:7], REMOVALS, LAST, 0.2), "7 observed .* but has 8"),
        (lambda: quantile_interval(TIMES[::-1], REMOVALS, LAST, 0.2), "times must increase"),
        (lambda: quantile_interval([1], [5], LAST, 0.2), "at least two failure times"),
        (lambda: tolerance_interval([-1, 2], [0, 0], LAST, 0.2), "times cannot be negative"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
