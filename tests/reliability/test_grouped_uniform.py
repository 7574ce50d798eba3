import itertools

import numpy as np
import pytest
from scipy import stats

import survbridge as sb
from survbridge.reliability import grouped_uniform, next_inspection
from survbridge.reliability.grouped_uniform import end_limits, estimate_end


@pytest.fixture
def example():
    return grouped_uniform([7, 11], [30, 21], 98)


def test_the_papers_example(example):
    assert example.estimate == pytest.approx(21.137255, abs=5e-7)
    assert example.confint(0.9).tolist() == pytest.approx([18.229529, 25.148620], abs=5e-7)
    assert example.mean_residual_life() == pytest.approx(9.926062, abs=5e-7)
    limits = example.mean_residual_life_confint(0.9)
    assert limits.tolist() == pytest.approx([7.078914, 13.853857], abs=5e-7)
    assert example.se**2 == pytest.approx(21.137255**2 * 10.137255 / (98 * 11), 1e-6)


def test_the_survivors_divide_the_remaining_span_evenly(example):
    gap = (98 * 11 / 51 - 11) / 48
    assert example.expected_failure_time(52) == pytest.approx(11 + gap)
    assert example.expected_failure_time(98) == pytest.approx(11 + 47 * gap)
    assert example.mean_residual_life(r=40) == pytest.approx(8 * gap)


@pytest.mark.parametrize(
    ("failures", "expected"),
    [
        ([2, 3, 0], 60),
        ([4, 4, 2], 25),
        ([2, 3, 5], 30),
        ([0, 0, 10], 30),
        ([6, 4, 0], 50 / 3),
        ([0, 10, 0], 20),
        ([10, 0, 0], 10),
    ],
)
def test_each_case_of_the_estimator(r, failures, expected):
    fit = grouped_uniform([10, 20, 30], failures, 10)
    assert fit.estimate == pytest.approx(expected, 1e-15)
    r.check(fit)


def test_with_no_failure_the_estimate_is_the_papers_convention():
    with pytest.warns(sb.SurvbridgeWarning, match="no maximum"):
        fit = grouped_uniform([10, 20], [0, 0], 7)
    assert fit.estimate == 140
    with pytest.warns(sb.SurvbridgeWarning, match="exact one"):
        assert fit.confint().tolist() == pytest.approx([20 / (1 - 0.025 ** (1 / 7)), np.inf])


def test_the_wald_interval_is_open_above_with_few_failures():
    with pytest.warns(sb.SurvbridgeWarning, match="fewer than 5 failures"):
        assert grouped_uniform([10], [2], 50).confint().iloc[1] == np.inf


def test_a_wald_interval_from_few_survivors_says_that_it_is_poor():
    fit = grouped_uniform([50, 97], [50, 48], 100)
    assert "fewer than 5 survivors" in repr(fit)
    for show in (fit.confint, fit.mean_residual_life_confint, fit.plot):
        with pytest.warns(sb.SurvbridgeWarning, match="method='exact'"):
            show()
    assert fit.confint(method="exact").iloc[1] == pytest.approx(97 / stats.beta.ppf(0.025, 98, 3))


def every_outcome(second, n=100):
    """List the counts at the times 50 and ``second(y1)`` when θ = 100, with their probabilities."""
    early, late = np.array([c for c in itertools.product(range(n + 1), repeat=2) if sum(c) <= n]).T
    times = np.c_[np.full(len(early), 50), np.broadcast_to(second(early), early.shape)]
    chance = stats.binom.pmf(late, n - early, np.clip(times[:, 1] / 50 - 1, 0, 1))
    return times, np.c_[early, late], stats.binom.pmf(early, n, 0.5) * chance


@pytest.mark.parametrize(
    ("time", "factor", "mean", "mse"),
    [
        (80, None, 100.254, 25.970),
        (95, None, 100.034, 5.764),
        (100, None, 96.453, 37.574),
        (120, None, 100.718, 93.280),
        (None, 0.90, 100.216, 24.755),
        (None, 0.95, 101.715, 39.947),
        (None, 0.97, 102.566, 51.423),
    ],
)
def test_exact_means_and_errors(time, factor, mean, mse):
    def second(early):
        planned = [next_inspection([50], [y], 100, factor) for y in range(89)] if factor else [time]
        return np.take(planned, early, mode="clip")  # more early failures have a chance of 1e-16

    times, failures, chance = every_outcome(second)
    estimates = estimate_end(times, failures, 100)
    assert [chance @ estimates, chance @ (estimates - 100) ** 2] == pytest.approx(
        [mean, mse], abs=5e-4
    )


@pytest.mark.parametrize("second", [60, 90, 97, 99.9, 100, 101, 120, 400])
@pytest.mark.parametrize("n", [3, 40])
def test_each_exact_limit_errs_at_most_its_share(second, n):
    times, failures, chance = every_outcome(lambda early: second, n)
    lower, upper = end_limits(times, failures, n, 0.9, "exact")
    assert chance @ (lower > 100) <= 0.05
    assert chance @ (upper < 100) <= 0.05


def test_the_wald_interval_covers_in_a_large_sample():
    times, failures, chance = every_outcome(lambda early: 80, 400)
    lower, upper = end_limits(times, failures, 400, 0.95, "wald")
    assert chance @ ((lower <= 100) & (upper >= 100)) == pytest.approx(0.95, abs=0.01)


def test_questions_about_the_past_are_refused(example):
    with pytest.raises(sb.InputError, match="Failure 51 has already happened"):
        example.expected_failure_time(51)
    with pytest.raises(sb.InputError, match="needs 48 of the units, and 47 work"):
        example.mean_residual_life(48)
    with pytest.raises(sb.InputError, match="not after the last one"):
        next_inspection([50], [97], 100)
    with pytest.raises(sb.InputError, match="Every unit has failed"):
        next_inspection([50], [100], 100)
