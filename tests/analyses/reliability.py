import numpy as np
import pandas as pd
from scipy import stats

import survbridge as sb
from survbridge import reliability, simulation
from survbridge.reliability import System
from survbridge.reliability.grouped_exponential import METHODS
from survbridge.studies.pmrl import life_test


def _show(*results):
    for result in results:
        repr(result), result.to_frame(), result.to_dict()


def inspections():
    times, failures = [5, 10, 24, 36], [4, 3, 9, 4]
    for place, method in enumerate(METHODS):
        fit = reliability.grouped_exponential(times, failures, 30, method, correction=place != 4)
    for method in ("wald", "likelihood", "exact"):
        fit.confint(0.9, method)
    fit.plot(level=0.8)
    none = reliability.grouped_exponential([3], [0], n=12)
    _show(fit, none, reliability.grouped_exponential(times, [9, 8, 9, 4], 30, "mid"))
    none.plot()
    reliability.best_inspection_time(0.03)

    fit = reliability.grouped_uniform([7, 11], [30, 21], n=98)
    ended = reliability.grouped_uniform([10, 20, 30], [3, 4, 3], 10)
    fit.confint(0.9), fit.confint(0.8, "exact"), ended.confint(0.99, "exact")
    fit.expected_failure_time(60), fit.mean_residual_life(), fit.mean_residual_life(r=20)
    fit.mean_residual_life_confint(0.9, "exact", r=5)
    reliability.next_inspection([20, 50], [15, 25], 100, factor=0.9)
    fit.plot(level=0.9), ended.plot()
    _show(fit, ended)


def progressive_censoring():
    fluid = sb.datasets.insulating_fluid()
    fits = [
        reliability.progressive_exponential(fluid.time, fluid.removed),
        reliability.progressive_exponential(fluid.time[1:], fluid.removed[1:], unobserved=1),
        reliability.progressive_exponential(
            [[1.2, 2, 7], [2, 9], [4]], [[0, 2, 1], [1, 1], [6]], [1, 0, 3], location=0.5
        ),
    ]
    for fit in fits:
        fit.confint(0.9), fit.confint(0.8, "exact"), fit.confint(0.99, "likelihood")
    fits[2].plot(level=0.9)
    _show(*fits)


def coherent_systems():
    system = System.from_expression("min(X1, at_least(2, X2, X3, max(X4, X5)))")
    bridge = System.from_path_sets([{"a", "d"}, {"b", "e"}, {"a", "c", "e"}, {"b", "c", "d"}])
    mixed, last = (
        System.from_signature([0.2, 0.5, 0.3]),
        System.from_maximal_signature([1, 0, 1, -1]),
    )
    _show(system, bridge, mixed, last)
    bridge.reliability(0.9), system.reliability([0.1, 0.75]), system.plot()

    test = sb.datasets.system_failures()
    times, removals = test.time, test.removed
    reliability.mixture_matrix(removals)
    reliability.quantile_coverage(last, removals, 0.2, 2, 7)
    reliability.quantile_coverage(bridge, removals, 0.4, r=3, method="mixture")
    for ranks in ({"r": 2, "s": 6}, {"s": 5}, {"r": 2}, {"r": 1, "s": 6, "method": "mixture"}):
        reliability.tolerance_coverage(mixed, removals, 0.3, **ranks)
    intervals = (
        reliability.quantile_interval(times, removals, last, 0.2, level=0.8),
        reliability.quantile_interval(times, removals, bridge, 0.3, 0.9, "upper", "mixture"),
        reliability.tolerance_interval(times, removals, last, 0.15, 0.85),
        reliability.tolerance_interval(times, removals, mixed, 0.6, 0.9, side="lower"),
    )
    _show(*intervals)
    intervals[0].plot(), intervals[3].plot()


def residual_life():
    data = life_test("quadratic", 240, np.random.default_rng(1))
    data["maker"] = np.resize(["b", "a", "a", "b", None, "a", "b"], len(data))
    formula = "Surv(time, status) ~ volts + maker"
    new = pd.DataFrame({"volts": [1, 2.5], "maker": ["b", "a"]}, index=["use", "peak"])
    for baseline in ("constant", "linear", "quadratic"):
        fit = reliability.pmrl(formula, data, baseline, subset="time > 0.02")
        for kind in ("reliability", "hazard", "mrl"):
            fit.predict(new, [0, 0.4, 2], kind, level=0.9)
        _show(fit)
    fit.plot(newdata=new), fit.plot(newdata=new, times=[2, 0.5, 1], type="mrl", level=0.8, log="y")
    fit.plot(newdata=new, times=np.arange(40), type="hazard", conf_int=False)
    fit.coef(), fit.vcov(), fit.confint(), fit.confint([1], 0.8)
    fit.logLik(), fit.nobs(), fit.AIC(k=3), fit.BIC(), fit.extractAIC()
    reliability.pmrl("Surv(time, status) ~ 1", data, "linear").predict(times=1)


def censored_pairs():
    rng = np.random.default_rng(3)
    life = (rng.exponential(size=(2, 40)) / rng.gamma(1.5, size=40)).round(2)
    end = rng.uniform(0.3, 5, (2, 40)).round(2)
    life[0, 7] = np.nan
    x, y = (sb.Surv(np.minimum(a, b), a <= b) for a, b in zip(life, end, strict=True))
    joint = reliability.dabrowska(x, y)
    joint.predict([0.2, 0.5, 1], [0.6, 0.1, 1]), joint.predict(0.3, [0.2, 0.9])
    joint.plot()
    _show(joint)
    for family, method in {"clayton": "normal", "gumbel": "basic", "frank": "percentile"}.items():
        fit = reliability.kendall_tau(x, y, family)
        fit.confint(0.8, method, replicates=30, seed=5)
        _show(fit)
    fit.plot()


def studies():
    def counts(rate, times, n, size, seed):
        return simulation.inspection_counts(stats.expon(scale=1 / rate), times, n, size, seed)

    def failures(life, removals, unobserved, size, seed):
        lifetimes = stats.expon(scale=life)
        return simulation.progressive_sample(lifetimes, removals, unobserved, size, seed)

    rates = {
        "mle": simulation.grouped_exponential_estimator("mle"),
        "weighted": simulation.grouped_exponential_estimator("weighted1", False, "wald", 0.8),
    }
    grid, fixed = {"n": [6, 10], "times": [[16, 42]]}, {"rate": 0.03}
    _show(simulation.study(counts, rates, grid, "rate", 40, fixed, "weighted", seed=1))
    ends = {"end": simulation.grouped_uniform_estimator("exact", 0.7)}
    simulation.study(counts, ends, [{"n": 8, "times": [9, 30]}], 50, 30, fixed, seed=2)
    means = {"mean": simulation.progressive_exponential_estimator("auto", 0.6)}
    fixed = {"removals": [1, 0, 2], "unobserved": 1}
    simulation.study(failures, means, {"life": [3]}, lambda life: life, 20, fixed, seed=3)

    def of_systems(removals, unobserved, size, seed):
        system = System.from_expression("min(X1, max(X2, X3))")
        lifetimes = simulation.system_lifetimes(system, stats.expon(), 7, size, seed)
        return simulation.censor_progressively(lifetimes, removals, unobserved, seed)

    simulation.study(of_systems, means, [{}], 0.7, 10, fixed, seed=4)


def samplers():
    life = stats.weibull_min(2, scale=30)
    simulation.inspection_counts(life, [10, 25, 40], 50, size=3, seed=1)
    simulation.progressive_sample(life, [2, 0, 3], seed=2)
    simulation.progressive_sample(stats.poisson(9), [1, 4], unobserved=2, size=3, seed=3)
    system = System.from_signature([0.2, 0.5, 0.3])
    lifetimes = simulation.system_lifetimes(system, life, 12, size=4, seed=4)
    simulation.censor_progressively(lifetimes, [2, 0, 3, 2], unobserved=1, seed=5)
    rng = np.random.default_rng(6)
    for family in ("clayton", "frank", "normal"):
        simulation.censored_pairs(family, 0.6, 20, seed=rng)
        simulation.censored_pairs(family, -0.3, 10, censored=0.4, size=2, seed=rng)
    simulation.censored_pairs("gumbel", 0.4, 20, censored=0, seed=rng)


ANALYSES = {
    "inspection counts": inspections,
    "progressive censoring": progressive_censoring,
    "coherent systems": coherent_systems,
    "mean residual life": residual_life,
    "censored pairs": censored_pairs,
    "simulation studies": studies,
    "samplers": samplers,
}
