import numpy as np
import pytest
from scipy import optimize, stats

import survbridge as sb
from survbridge.reliability import best_inspection_time, grouped_exponential
from survbridge.reliability.grouped_exponential import METHODS
from survbridge.simulation import grouped_exponential_estimator, study
from survbridge.studies.grouped_exponential import sample

RATES = -np.log([1 - 11 / 31, 1 - 21 / 31]) / [16, 42]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("midpoint", 21 / (11 * 8 + 10 * 29 + 9 * 42)),
        ("lower", 21 / (10 * 16 + 9 * 42)),
        ("upper", 21 / (11 * 16 + 19 * 42)),
        ("last", RATES[1]),
        ("mean", RATES.mean()),
        ("weighted2", np.average(RATES, weights=[16**2 * 19 / 11, 42**2 * 9 / 21])),
        ("weighted3", (11 * RATES[0] + 21 * RATES[1]) / 32),
    ],
)
def test_hand_worked_estimates(method, expected):
    assert grouped_exponential([16, 42], [11, 10], 30, method).estimate == pytest.approx(
        expected, 1e-14
    )


def test_weighted1_has_the_weight_of_least_variance():
    first, shared, second = 11 / 19 / 16**2, 11 / 19 / (16 * 42), 21 / 9 / 42**2
    weight = (second - shared) / (first - 2 * shared + second)
    fit = grouped_exponential([16, 42], [11, 10], 30, "weighted1")
    assert fit.estimate == pytest.approx(weight * RATES[0] + (1 - weight) * RATES[1], 1e-13)


def test_mle_has_a_closed_form_for_equal_intervals():
    # Each interval is a trial: 17 failures, and 12 + 6 + 3 intervals survived.
    fit = grouped_exponential([2, 4, 6], [8, 6, 3], 20, "mle")
    assert fit.estimate == pytest.approx(np.log(38 / 21) / 2, 1e-14)


def test_without_the_correction_the_divisor_is_n():
    fit = grouped_exponential([16, 42], [11, 10], 30, "last", correction=False)
    assert fit.estimate == pytest.approx(-np.log(9 / 30) / 42, 1e-14)


def test_two_inspections_give_the_papers_result_4_5():
    inside = (
        11**3 / (16**2 * 20 / 31) + 2 * 11**2 * 21 / (16 * 42 * 20 / 31) + 21**3 / (42**2 * 10 / 31)
    )
    half = stats.norm.ppf(0.95) / (30 * 32) * np.sqrt(inside)
    fit = grouped_exponential([16, 42], [11, 10], 30)
    assert fit.confint(0.9).to_dict() == pytest.approx(
        {"5 %": fit.estimate - half, "95 %": fit.estimate + half}, 1e-13
    )


def test_the_variance_for_any_number_of_inspections():
    times, n = np.array([5, 10, 24, 36]), 10**12
    failed = -np.expm1(-0.03 * times)
    low, high = np.minimum.outer(failed, failed), np.maximum.outer(failed, failed)
    variance = (low**2 * high / np.outer(times, times) / (1 - low)).sum() / failed.sum() ** 2
    fit = grouped_exponential(times, np.diff(np.round(n * failed), prepend=0), n)
    assert n * fit.se**2 == pytest.approx(variance, 1e-9)


def test_the_best_inspection_time():
    least = optimize.minimize_scalar(lambda t: np.expm1(t) / t**2, (1, 2)).x
    assert best_inspection_time(1) == pytest.approx(least, 1e-6)
    assert best_inspection_time(0.03) * 0.03 == pytest.approx(1.593624, abs=5e-7)


@pytest.mark.parametrize(
    ("times", "known"),
    [
        (
            (16, 42),
            {
                "mean": (0.02918, 4.49e-5),
                "last": (0.02900, 4.50e-5),
                "weighted1": (0.02753, 4.69e-5),
                "weighted2": (0.02841, 4.26e-5),
                "weighted3": (0.02947, 4.17e-5),
            },
        ),
        (
            (5, 10, 24, 36),
            {
                "mean": (0.02933, 6.31e-5),
                "last": (0.02911, 4.77e-5),
                "weighted3": (0.03007, 4.78e-5),
            },
        ),
    ],
)
def test_means_and_errors_match_an_independent_simulation(times, known):
    estimators = {name: grouped_exponential_estimator(name) for name in known}
    fixed = {"times": times, "n": 30, "rate": 0.03}
    table = study(sample, estimators, {}, "rate", 400_000, fixed, seed=1).table
    mean, mse = np.transpose(list(known.values()))
    assert (abs(table["mean"] - mean) < 4 * 2**0.5 * table.mean_se + 5e-6).all()
    assert (abs(table.mse - mse) < 4 * 2**0.5 * table.mse_se + 5e-8).all()


def test_real_coverage():
    names = ("wald", "likelihood", "exact")
    estimators = {name: grouped_exponential_estimator(interval=name) for name in names}
    fixed = {"times": (16, 42), "rate": 0.03}
    table = study(sample, estimators, {"n": [30, 2000]}, "rate", 100_000, fixed, seed=2).table
    wald, likelihood, exact = (table[table.estimator == name].coverage.tolist() for name in names)
    assert wald == pytest.approx([0.939, 0.950], abs=0.004)
    assert likelihood == pytest.approx([0.95, 0.95], abs=0.012)
    assert min(exact) >= 0.95


@pytest.mark.parametrize("method", METHODS)
def test_agrees_with_r(r, method):
    r.check(grouped_exponential([5, 10, 24, 36], [4, 3, 9, 4], 30, method))
    r.check(grouped_exponential([5, 10, 24], [4, 3, 0], 7, method))


def test_with_no_failure_there_is_an_upper_limit():
    with pytest.warns(sb.SurvbridgeWarning, match="No unit failed"):
        fit = grouped_exponential([5, 10], [0, 0], 20)
    with pytest.warns(sb.SurvbridgeWarning, match="exact one"):
        assert fit.confint().tolist() == pytest.approx([0, -np.log(0.025) / 200])
    assert fit.estimate == 0
    assert "(exact)" in repr(fit)


@pytest.mark.parametrize(
    ("design", "cause"),
    [(([2, 5], [1, 1], 20), "fewer than 5 failures"), (([100, 200], [19, 1], 20), "is biased")],
)
def test_a_poor_wald_interval_says_so(design, cause):
    fit = grouped_exponential(*design)
    assert cause in repr(fit)
    for show in (fit.confint, fit.plot):
        with pytest.warns(sb.SurvbridgeWarning, match=cause):
            show()
    assert fit.confint(method="likelihood").equals(
        grouped_exponential(*design, "mle").confint(method="likelihood")
    )


def test_a_biased_substitution_says_so():
    fit = grouped_exponential([16, 42], [110, 100], 300, "upper")
    assert "is biased" in repr(fit)
    with pytest.warns(sb.SurvbridgeWarning, match="covers too rarely"):
        fit.confint()


@pytest.mark.parametrize(
    ("failures", "options", "message"),
    [
        ([0, 4], {"method": "weighted2"}, "no new failure was found at time 16"),
        ([4, 0], {"method": "weighted1"}, "no new failure was found at time 42"),
        ([30, 0], {"method": "mle"}, "failed by the first inspection"),
        ([20, 10], {"correction": False}, "every unit failed. Use correction=True"),
        ([20, 5], {"method": "weighted"}, "method must be one of"),
    ],
)
def test_an_undefined_estimate_names_its_cause(failures, options, message):
    with pytest.raises(sb.InputError, match=message):
        grouped_exponential([16, 42], failures, 30, **options)
