import functools
import tracemalloc

import numpy as np
import pytest
from scipy import integrate, stats

import survbridge as sb
from survbridge.reliability import dabrowska, kendall_tau
from survbridge.reliability.kendall_tau import copulas
from survbridge.reliability.kendall_tau import dabrowska as bivariate
from survbridge.reliability.kendall_tau import fit as kendall
from survbridge.simulation import censored_pairs, study
from survbridge.studies import kendall_tau as studies

families = pytest.mark.parametrize("family", copulas.FAMILIES)


def test_hand_worked_dabrowska():
    # The margins at 1 are 3/4 and 2/3. Three pairs are at risk at (1, 1): two outlive each time,
    # and two outlive both, so the cross-ratio is 3 * 2 / (2 * 2).
    fit = dabrowska(sb.Surv([1, 2, 3, 4], [1, 0, 1, 0]), sb.Surv([1, 3, 2, 0.5], [1, 0, 1, 0]))
    assert fit.predict([0, 1, 0, 1], [0, 0, 1, 1]) == pytest.approx([1, 3 / 4, 2 / 3, 3 / 4])


@pytest.mark.parametrize("cells", [1, 50, 2**15])
def test_without_censoring_it_is_the_share_beyond_each_point(monkeypatch, cells):
    monkeypatch.setattr(bivariate, "_CELLS_AT_ONCE", cells)
    x, y = np.random.default_rng(1).integers(15, size=(2, 60))
    expected = ((x > x[:, None]) & (y > y[:, None])).mean(axis=1)
    assert dabrowska(sb.Surv(x), sb.Surv(y)).estimate == pytest.approx(expected, abs=1e-14)


def test_the_margins_are_kaplan_meier():
    x, y = censored_pairs("frank", 0.4, 80, seed=1)
    expected = stats.ecdf(stats.CensoredData.right_censored(x.time, x.status == 0)).sf
    assert dabrowska(x, y).predict(x.time, -1) == pytest.approx(expected.evaluate(x.time))


def test_memory_grows_with_the_pairs_and_not_their_square():
    x, y = censored_pairs("clayton", 0.5, 10_000, seed=1)
    tracemalloc.start()
    estimate = kendall_tau(x, y).estimate
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    assert estimate == pytest.approx(0.5, abs=0.02)


@families
def test_complete_data_give_the_sample_tau(r, family):
    x, y = censored_pairs("normal", 0.4, 50, censored=0, seed=2)
    fit = kendall_tau(x, y, family)
    expected = stats.kendalltau(x.time, y.time).statistic
    assert (fit.estimate + 1) * 50 / 49 - 1 == pytest.approx(expected, 1e-12)
    assert "sample tau" in r.check(fit).to_frame().quantity.tolist()


def test_clayton_is_the_papers_closed_form():
    x, y = censored_pairs("clayton", 0.5, 70, seed=3)
    survival, a, b = dabrowska(x, y).estimate, x.status, y.status
    tau = (survival @ (1 + a + b + a * b) - 70) / (survival @ (-1 - a - b + 3 * a * b) + 70)
    fit = kendall_tau(x, y)
    assert [fit.estimate, fit.parameter] == pytest.approx([tau, 2 * tau / (1 - tau)], 1e-13)


@pytest.mark.parametrize(
    ("family", "alpha"),
    [("gumbel", 1), ("gumbel", 1.3), ("gumbel", 8), ("frank", -6), ("frank", 0.015), ("frank", 9)],
)
@pytest.mark.parametrize("s", [0.01, 0.5, 0.98])
def test_conditional_means_follow_from_the_generator(family, alpha, s):
    def phi(v):
        if family == "gumbel":
            return (-np.log(v)) ** alpha
        return -np.log(np.expm1(-alpha * v) / np.expm1(-alpha))

    def slope(v):
        return phi(v + 1e-30j).imag / 1e-30

    laws = (lambda v: slope(s) / slope(v), lambda v: (v - (phi(v) - phi(s)) / slope(v)) / s)
    expected = [s - integrate.quad(law, 0, s, epsabs=1e-13)[0] for law in laws]
    found = getattr(copulas, f"{family}_means")(alpha, np.array([s]), np.array([s]))
    assert np.ravel(found) == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize(
    ("tau", "bias", "sd"), [(0.1, -0.013, 0.075), (0.5, -0.020, 0.060), (0.9, -0.023, 0.017)]
)
def test_bias_and_spread_match_an_independent_simulation(tau, bias, sd):
    estimators, fixed = (
        {"": functools.partial(studies.estimate, "clayton")},
        {"family": "clayton", "tau": tau},
    )
    small, large = (
        study(censored_pairs, estimators, {"n": [n]}, "tau", count, fixed, seed=1).table.iloc[0]
        for n, count in ((100, 1000), (500, 100))
    )
    assert small.bias == pytest.approx(bias, abs=4 * 2**0.5 * small.bias_se + 5e-4)
    assert small.sd == pytest.approx(sd, abs=4 * 2**0.5 * small.sd_se + 5e-4)
    assert abs(large.bias) < 0.006 + 3 * large.bias_se


@families
def test_real_pairs_agree_with_r(r, family):
    eyes = r.dataset("diabetic").sort_values("id")
    kidney = r.dataset("kidney")
    for first, second in ((eyes[eyes.trt == 1], eyes[eyes.trt == 0]), (kidney[::2], kidney[1::2])):
        x, y = (sb.Surv(part.time, part.status) for part in (first, second))
        r.check(kendall_tau(x, y, family))
        r.check(dabrowska(x, y))


def test_the_bootstrap_agrees_with_one_run_in_r(r):
    x, y = censored_pairs("clayton", 0.5, 40, censored=0, seed=4)
    code = """{
        set.seed(1)
        replicate(4000, { i <- sample(40, replace = TRUE)
            4 * mean(outer(x[i], x[i], ">") & outer(y[i], y[i], ">")) - 1 })
    }"""
    draws, fit = r(code, x=x.time, y=y.time), kendall_tau(x, y)
    low, high = np.quantile(draws, [0.05, 0.95])
    expected = {
        "percentile": [low, high],
        "basic": [2 * fit.estimate - high, 2 * fit.estimate - low],
        "normal": stats.norm.interval(0.9, 2 * fit.estimate - draws.mean(), draws.std()),
    }
    for method, limits in expected.items():
        found = fit.confint(0.9, method, seed=1).tolist()
        assert found == pytest.approx(limits, abs=0.3 * draws.std())


def test_the_bootstrap_repeats_with_its_seed_and_counts_failures():
    fit = kendall_tau(
        sb.Surv([1, 2, 3, 4, 5], [1, 0, 0, 1, 0]), sb.Surv([2, 1, 4, 3, 5], [1, 1, 0, 0, 0])
    )
    with pytest.warns(sb.SurvbridgeWarning, match=r"\d+ of 50 resamples had no fully observed"):
        first, second = (fit.confint(replicates=50, seed=3) for _ in range(2))
    assert first.equals(second)


def test_gumbel_cannot_be_negative():
    with pytest.warns(sb.ConvergenceWarning, match="no negative dependence"):
        fit = kendall_tau(*censored_pairs("frank", -0.5, 50, seed=1), "gumbel")
    assert (fit.estimate, fit.parameter, fit.converged) == (0, 1, False)
    assert "NOT CONVERGED" in repr(fit)


def test_heavy_ties_are_flagged():
    x, y = (
        sb.Surv(own.time.round(), own.status) for own in censored_pairs("frank", 0.5, 80, seed=1)
    )
    with pytest.warns(sb.SurvbridgeWarning, match="understates tau"):
        kendall_tau(x, y)


def test_incomplete_pairs_keep_their_places():
    fit = dabrowska(sb.Surv([1, np.nan, 3, 2]), sb.Surv([1, 2, 3, 4], [1, 1, 1, None]))
    assert fit.estimate == pytest.approx([0.5, np.nan, 0, np.nan], nan_ok=True)
    assert fit.to_frame().index.tolist() == [0, 2]
    assert "2 deleted due to missingness" in repr(fit)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([1, 2], sb.Surv([1, 2]), "x must be a Surv"),
        (sb.Surv([1, 2]), sb.Surv([1, 2, 3]), "x has 2 times and y has 3"),
        (sb.Surv([1, 2]), sb.Surv([1, 2], [1, 0], type="left"), "y must be right-censored"),
        (sb.Surv([1, np.inf]), sb.Surv([1, 2]), "finite, but value 2 is inf"),
        (sb.Surv([1]), sb.Surv([1]), "at least two"),
        (sb.Surv([1, 2], [1, 0]), sb.Surv([1, 2], [0, 1]), "No pair has both times observed"),
    ],
)
def test_bad_input_names_its_cause(x, y, message):
    with pytest.raises(sb.InputError, match=message):
        kendall_tau(x, y)


def test_r_repeats_an_unseeded_bootstrap_on_the_same_resamples(r, monkeypatch):
    fit = kendall_tau(*censored_pairs("clayton", 0.5, 30, seed=4))

    def recorded():
        with sb.record() as log:
            limits = fit.confint(0.8, replicates=30)
        return limits, sb.validate(log, source="live")

    limits, report = recorded()
    assert report.ok
    assert set(report.to_frame().reference) == {"own R code"}
    assert fit.confint(0.8, replicates=30, seed=limits.attrs["seed"]).equals(limits)
    honest = kendall.resample
    monkeypatch.setattr(kendall, "resample", lambda *given: honest(*given) + 1e-4)
    assert recorded()[1].counts["disagrees"]
