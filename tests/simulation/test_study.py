import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbridge as sb
from survbridge import reliability, simulation
from survbridge.simulation import study, vectorized
from tests.support import assert_follows_conventions


def normal(size, seed, n=16):
    return seed.normal(3, 2, (size, n))


@vectorized
def mean_with_limits(samples):
    mean, half = samples.mean(axis=1), 1.959964 * 2 / samples.shape[1] ** 0.5
    return mean, mean - half, mean + half


def test_figures_and_their_errors_match_theory():
    estimators = {
        "all": mean_with_limits,
        "half": vectorized(lambda x: x[:, :8].mean(axis=1) + 0.5),
    }
    found = study(normal, estimators, {"n": [16]}, 3, 40_000, seed=1)
    whole, half = (row for _, row in found.to_frame().iterrows())
    expected = {"mean": 3.5, "bias": 0.5, "sd": 0.5**0.5, "mse": 0.75, "efficiency": 1 / 3}
    for name, value in expected.items():
        assert half[name] == pytest.approx(value, abs=4 * half[f"{name}_se"])
    assert whole.coverage == pytest.approx(0.95, abs=4 * whole.coverage_se)
    errors = whole[["mean_se", "sd_se", "mse_se", "coverage_se"]].to_numpy(float) * 200
    assert errors == pytest.approx([0.5, 0.5 / 2**0.5, 0.25 * 2**0.5, 0.0475**0.5], 0.05)
    # The squared errors have the variances 1/8 and 1, and the covariance 1/8.
    assert half.efficiency_se * 200 == pytest.approx((1 / 8 - 1 / 12 + 1 / 9) ** 0.5 / 0.75, 0.05)
    assert (whole.efficiency, whole.efficiency_se) == (1, 0)
    assert np.isnan(half.coverage)
    assert_follows_conventions(found)


def test_a_grid_is_crossed_and_each_function_gets_the_settings_that_it_names():
    found = study(
        lambda size, seed, a: np.full(size, a),
        {"sum": lambda x, b, c: x + b + c, "every": lambda x, **settings: len(settings)},
        {"a": [1, 2], "b": [10, 20]},
        lambda b: b,
        replicates=3,
        fixed={"c": 100},
        reference="every",
    ).table
    assert found[found.estimator == "sum"]["mean"].tolist() == [111, 121, 112, 122]
    assert found[found.estimator == "every"].bias.tolist() == [-7, -17, -7, -17]
    assert found.efficiency[0] == pytest.approx(7**2 / 101**2)


def test_a_setting_may_share_its_name_with_the_sample():
    found = study(lambda size, seed, a: np.full((size, 3), a), {"mean": np.mean}, {"a": [4]}, 0, 2)
    assert found.table.bias.tolist() == [4]


def test_failed_replicates_are_counted_with_their_reasons():
    def fussy(sample):
        if sample[0] < 3:
            raise sb.InputError("Too low.")
        return (sample[0], 0, 9) if sample[1] < 3 else np.nan

    share = vectorized(lambda x: (x[:, 0] >= 3) & (x[:, 1] < 3))
    found = study(normal, {"fussy": fussy, "share": share}, {}, 3, 1000, seed=1)
    assert found.table.failed[0] == round(1000 * (1 - found.table["mean"][1]))
    assert found.failures["count"].sum() == found.table.failed[0]
    assert found.table.coverage[0] == 1
    assert "fussy: InputError: Too low." in repr(found)
    assert "not finite" in repr(found)


def test_an_estimator_that_always_fails_gives_no_figures():
    found = study(normal, {"never": lambda x: 1 / 0}, {}, 3, 10).table
    assert found.failed[0] == 10
    assert found[["mean", "mse", "coverage"]].isna().all(axis=None)


def test_a_bug_in_an_estimator_stops_the_study():
    with pytest.raises(AttributeError):
        study(normal, {"bug": lambda x: x.maen()}, {}, 3, 10)


def seeded_study(seed=7, **options):
    estimators = {
        "block": mean_with_limits,
        "single": lambda x: np.median(x) if x[0] > 1 else 1 / 0,
        "random": lambda x, seed: np.random.default_rng(seed).choice(x),
    }
    return study(normal, estimators, {"n": [5, 9]}, 3, 203, seed=seed, **options).to_dict()


def test_one_seed_gives_one_result_on_one_worker_and_on_several():
    alone = seeded_study(n_jobs=1)
    assert seeded_study(n_jobs=2) == alone
    assert seeded_study(seed=8) != alone
    unseeded = seeded_study(seed=None)
    assert seeded_study(seed=unseeded["seed"]) == unseeded


@pytest.mark.extra
def test_one_seed_gives_the_same_result_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            remote = seeded_study()
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert remote == seeded_study(n_jobs=1)
    assert sum(executed.values()) > 0


def test_progress_goes_to_standard_error(capsys):
    seeded_study(progress=True)
    shown = capsys.readouterr()
    assert "100%" in shown.err
    assert not shown.out


@pytest.mark.parametrize(
    ("sampler", "fixed", "block", "fit"),
    [
        (
            simulation.inspection_counts,
            {"distribution": stats.expon(scale=20), "times": [5, 30], "n": 6},
            simulation.grouped_exponential_estimator("weighted2", interval="likelihood"),
            lambda x, times, n: (
                reliability.grouped_exponential(times, x, n, "weighted2"),
                "likelihood",
            ),
        ),
        (
            simulation.inspection_counts,
            {"distribution": stats.uniform(0, 33), "times": [5, 30], "n": 6},
            simulation.grouped_uniform_estimator("wald"),
            lambda x, times, n: (reliability.grouped_uniform(times, x, n), "wald"),
        ),
        (
            simulation.progressive_sample,
            {"distribution": stats.expon(scale=20), "removals": [2, 0, 1], "unobserved": 2},
            simulation.progressive_exponential_estimator("auto"),
            lambda x, removals, unobserved: (
                reliability.progressive_exponential(x, removals, unobserved),
                "auto",
            ),
        ),
    ],
)
def test_block_estimators_equal_the_fits(sampler, fixed, block, fit):
    def single(sample, **settings):
        del settings["distribution"]
        found, method = fit(sample, **settings)
        return found.estimate, *found.confint(method=method)

    truth = 0.05 if "times" in fixed and fixed["distribution"].mean() == 20 else 25
    with warnings.catch_warnings(action="ignore", category=sb.SurvbridgeWarning):
        table = study(sampler, {"a": block, "b": single}, {}, truth, 60, fixed, seed=1).table
    rows = table[["failed", "mean", "mse", "coverage"]]
    pd.testing.assert_series_equal(rows.iloc[0], rows.iloc[1], check_names=False, rtol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimators": np.mean}, "must be a dict of functions"),
        ({"estimators": {"a": 3}}, "'a' must be a function"),
        ({"estimators": {"a": lambda x, k: 0}}, "needs 'k', which is in neither"),
        ({"estimators": {"a": lambda x: x}}, r"must return an estimate.* shape \(16,\)"),
        ({"estimators": {"a": lambda x: "one"}}, "must return an estimate"),
        ({"estimators": {"a": lambda x: None}}, "not this NoneType"),
        ({"estimators": {"a": vectorized(np.mean)}}, "a value for every sample"),
        ({"sampler": lambda n: n}, "must take the arguments size and seed"),
        ({"sampler": lambda size, seed, n: np.zeros(99)}, "must return size = 2 samples"),
        ({"grid": {"n": 16}}, "needs a list of values for 'n'"),
        ({"grid": {"n": []}}, "no cells"),
        ({"grid": {"m": [16]}}, "takes the setting 'm'"),
        ({"grid": [{"n": 1}, {"m": 1}]}, "Cell 2"),
        ({"grid": {"bias": [1]}}, "name of a column"),
        ({"fixed": {"n": 3}}, "in both grid and fixed"),
        ({"truth": "mu"}, "truth names no setting"),
        ({"reference": "b"}, "reference must be one of 'a'"),
        ({"replicates": 1}, "at least 2"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    arguments = {"sampler": normal, "estimators": {"a": np.mean}, "grid": {"n": [16]}, "truth": 3}
    with pytest.raises(sb.InputError, match=message):
        study(**arguments | {"replicates": 40} | changes)
