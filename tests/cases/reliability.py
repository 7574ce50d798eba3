"""Random awkward life tests, systems and pairs, each fitted."""

import contextlib
import functools
import warnings

import numpy as np
from matplotlib import pyplot
from scipy import stats

import survbridge as sb
from survbridge import reliability, simulation
from survbridge.reliability.grouped_exponential import METHODS


def _until_defined(draw):
    """Draw again where the data leave the estimate undefined; warnings are expected here."""

    def make(rng):
        for _ in range(200):
            try:
                with warnings.catch_warnings(action="ignore", category=sb.SurvbridgeWarning):
                    return draw(rng)
            except sb.InputError as error:
                refusal = error
        raise refusal

    return make


def _inspections(rng, family):
    unit = 10.0 ** rng.integers(-4, 6)
    times = unit * np.cumsum(rng.uniform(0.02, 1, rng.integers(1, 7)))
    n = int(rng.choice([1, 2, 5, 12, 40, 1000, 10**6]))
    lifetimes = family(scale=times[-1] * 10 ** rng.uniform(-0.7, 1))
    return times, simulation.inspection_counts(lifetimes, times, n, seed=rng), n


def _removals(rng, most=12):
    m = rng.integers(1, most)
    return rng.choice([0, 0, 0, 1, 2, 9], m)


def _grouped_exponential(rng):
    options = str(rng.choice(METHODS)), bool(rng.random() < 0.7)
    return reliability.grouped_exponential(*_inspections(rng, stats.expon), *options)


def _progressive(rng):
    scale, count = 10.0 ** rng.integers(-3, 6), rng.choice([1, 1, 1, 2, 4])
    location = float(rng.choice([0, 0, 3 * scale]))
    removals, missed = [_removals(rng) for _ in range(count)], rng.choice([0, 0, 1, 4, 60], count)
    times = [
        location + scale * simulation.progressive_sample(stats.expon(), *design, seed=rng).round(2)
        for design in zip(removals, missed, strict=True)
    ]
    return reliability.progressive_exponential(times, removals, missed, location)


def _expression(rng, names):
    if len(names) == 1:
        return names[0]
    groups = np.array_split(names, rng.integers(2, len(names) + 1))
    parts = ", ".join(_expression(rng, list(group)) for group in groups)
    needed = f"at_least({rng.integers(1, len(groups) + 1)}, "
    return f"{rng.choice(['min(', 'max(', needed])}{parts})"


def _system(rng):
    k, kind = int(rng.integers(1, 9)), rng.integers(4)
    if kind == 0:
        return reliability.System.from_signature(rng.dirichlet(np.ones(k)))
    if kind == 1:
        sets = [rng.choice(k, rng.integers(1, k + 1)) + 1 for _ in range(rng.integers(1, 6))]
        return reliability.System.from_path_sets(sets)
    system = reliability.System.from_expression(_expression(rng, [f"X{i + 1}" for i in range(k)]))
    return system if kind == 2 else system.from_maximal_signature(system.maximal_signature)


def _component_interval(function):
    def draw(rng):
        removals = _removals(rng, 25)
        times = np.sort(rng.exponential(size=len(removals))).round(2)
        share, level = rng.choice([0.05, 0.2, 0.5, 0.8]), rng.choice([0.5, 0.8, 0.95])
        side = str(rng.choice(["two-sided", "two-sided", "lower", "upper"]))
        return function(times, removals, _system(rng), share, level, side)

    return draw


def _pmrl(rng):
    n = int(rng.choice([40, 100, 300]))
    volts, maker = rng.choice([5.0, 7, 9], n), rng.choice(["a", "b"], n)
    slope, unit = rng.choice([-0.1, 0.2, 0.5]), 10.0 ** rng.integers(-2, 5)
    growth = np.exp(-0.15 * (volts - 7))
    life = stats.genpareto.rvs(slope * growth / (1 + slope * growth), size=n, random_state=rng)
    life, end = life * growth / (1 + slope * growth), rng.uniform(1, 6, n)
    data = {"time": unit * np.minimum(life, end), "status": life <= end, "maker": maker}
    data["volts"] = np.where(rng.random(n) < 0.03, np.nan, volts)
    right = rng.choice(["1", "volts", "log(volts) + maker", "factor(volts)"])
    baseline = str(rng.choice(["constant", "linear", "quadratic"]))
    return reliability.pmrl(f"Surv(time, status) ~ {right}", data, baseline)


def _pairs(rng):
    family, n = str(rng.choice(["clayton", "frank", "normal"])), int(rng.choice([5, 12, 40]))
    tau, censored = rng.uniform(-0.6, 0.9), rng.choice([0, 0.2, 0.5])
    decimals = rng.choice([1, 8])
    return [
        sb.Surv(np.where(rng.random(n) < 0.03, np.nan, own.time.round(decimals)), own.status)
        for own in simulation.censored_pairs(family, tau, n, censored, seed=rng)
    ]


def _kendall_tau(rng):
    return reliability.kendall_tau(*_pairs(rng), str(rng.choice(["clayton", "gumbel", "frank"])))


def _level(rng):
    return float(rng.choice([0.5, 0.8, 0.9, 0.99, 0.999]))


def _use_exponential(rng, fit):
    fit.confint(_level(rng), str(rng.choice(["wald", "lik", "exact"])))
    reliability.best_inspection_time(fit.estimate + 1e-3)


def _use_uniform(rng, fit):
    method, rank = str(rng.choice(["wald", "exact"])), int(rng.integers(fit.n)) + 1
    fit.confint(_level(rng), method)
    fit.mean_residual_life_confint(_level(rng), method, rank)
    fit.mean_residual_life(rank), fit.expected_failure_time(fit.n - rank + 1)
    reliability.next_inspection(fit.times, fit.failures, fit.n, rng.uniform(0.8, 1.1))


def _use_system(rng, system):
    system.reliability(rng.random(3))
    removals, method = _removals(rng, 25), str(rng.choice(["cdf", "mixture"]))
    ranks = np.sort(rng.choice(len(removals) + 2, 2, replace=False))
    r, s = (int(rank) if 0 < rank <= len(removals) else None for rank in ranks)
    reliability.mixture_matrix(removals)
    reliability.quantile_coverage(system, removals, rng.random(), r, s, method)
    reliability.tolerance_coverage(system, removals, rng.random(), r, s, method)


def _use_pmrl(rng, fit):
    fit.vcov(), fit.confint(level=_level(rng)), fit.AIC(), fit.BIC()
    new = {"volts": rng.choice([5.0, 7, 9], 2), "maker": ["b", "a"]}
    times = fit._scaling.unit * rng.uniform(0, 0.3, 3)
    fit.predict(new, times, str(rng.choice(["rel", "hazard", "mrl"])), _level(rng))


def _use_kendall_tau(rng, fit):
    method = str(rng.choice(["normal", "basic", "percentile"]))
    fit.confint(_level(rng), method, 20, int(rng.integers(100)))


_USES = {
    "grouped_exponential": _use_exponential,
    "grouped_uniform": _use_uniform,
    "progressive_exponential": lambda rng, fit: fit.confint(
        _level(rng), str(rng.choice(["auto", "exact", "likelihood"]))
    ),
    "System": _use_system,
    "pmrl": _use_pmrl,
    "dabrowska": lambda rng, fit: fit.predict(*rng.exponential(size=(2, 4)).round(1)),
    "kendall_tau": _use_kendall_tau,
}


def _log(rng):
    """Call the methods of any one fit with random arguments, until one is refused."""
    name = str(rng.choice(list(FITS)))
    fit = FITS[name](rng)
    with sb.record() as log, contextlib.suppress(sb.InputError):
        repr(fit), fit.to_frame(), fit.to_dict()
        fit.plot(**({"newdata": {"volts": [5, 9], "maker": ["a", "b"]}} if name == "pmrl" else {}))
        pyplot.close()
        if name in _USES:
            _USES[name](rng, fit)
    return log


def _study(rng):
    kind, level = rng.integers(3), _level(rng)
    times, n = np.cumsum(rng.uniform(0.1, 0.6, rng.integers(1, 4))), int(rng.choice([2, 6, 25]))
    fixed, interval = {"times": times, "n": n}, [None, "exact", "wald", "likelihood"]
    if kind == 0:
        sampler = functools.partial(simulation.inspection_counts, stats.expon())
        estimators = {
            str(method): simulation.grouped_exponential_estimator(
                str(method), bool(rng.integers(2)), rng.choice(interval), level
            )
            for method in rng.choice(METHODS, 3)
        }
    elif kind == 1:
        sampler = functools.partial(simulation.inspection_counts, stats.uniform())
        estimators = {"end": simulation.grouped_uniform_estimator(rng.choice(interval[:3]), level)}
    else:
        sampler = functools.partial(simulation.progressive_sample, stats.expon())
        fixed = {"removals": _removals(rng), "unobserved": int(rng.integers(3))}
        interval = rng.choice([None, "auto", "exact", "likelihood"])
        estimators = {"life": simulation.progressive_exponential_estimator(interval, level)}
    with sb.record() as log:
        seed = int(rng.integers(100))
        repr(simulation.study(sampler, estimators, [{}], 1, 25, fixed, seed=seed))
    return log


_DRAWS = {
    "grouped_exponential": _grouped_exponential,
    "grouped_uniform": lambda rng: reliability.grouped_uniform(*_inspections(rng, stats.uniform)),
    "progressive_exponential": _progressive,
    "System": _system,
    "quantile_interval": _component_interval(reliability.quantile_interval),
    "tolerance_interval": _component_interval(reliability.tolerance_interval),
    "pmrl": _pmrl,
    "dabrowska": lambda rng: reliability.dabrowska(*_pairs(rng)),
    "kendall_tau": _kendall_tau,
}
FITS = {name: _until_defined(draw) for name, draw in _DRAWS.items()}
CASES = FITS | {"reliability log": _until_defined(_log), "study": _until_defined(_study)}
