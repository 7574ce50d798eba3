"""Mirniam, Shenavari and Borhani Haghighi (2016): progressive censoring of an exponential."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from survbridge import datasets
from survbridge.arrays import Floats
from survbridge.reliability import progressive_exponential
from survbridge.reliability.progressive_exponential import Totals
from survbridge.simulation import progressive_sample, vectorized
from survbridge.studies import sections
from survbridge.studies.sections import Run, Section

_FLUID = (0, 3, 0, 3, 0, 0, 5)
_ROUNDING = 1e-13


def tables(run: Run) -> Iterator[Section]:
    """The paper has no table, so work an example and test its bounds on random designs."""
    fluid, rows = datasets.insulating_fluid(), []
    for missed in (0, 1):
        fit = progressive_exponential(fluid.time[missed:], fluid.removed[missed:], missed)
        rows.append((missed, fit.estimate, *fit.bounds, *fit.confint()))
    columns = ["unobserved", "estimate", "lower_bound", "upper_bound", "conf_low", "conf_high"]
    note = "The paper calls the bounds a confidence interval, but they only bracket the root."
    yield Section(
        "example", "Nelson's insulating fluid", pd.DataFrame(rows, columns=columns), [note]
    )
    table = run.study(20_000, _bounds_over_root, {"bounds": vectorized(np.transpose)}, {}, 1)
    shown = pd.DataFrame({"random designs": table.replicates, "share bracketed": table.coverage})
    yield Section("bounds", "Theorem 3: the bounds hold the root of the likelihood equation", shown)


def _bounds_over_root(size: int, seed: np.random.Generator) -> Floats:
    """Draw designs, and divide their bounds by a root that is found without them."""
    ratios = np.empty((size, 2))
    for row in ratios:
        removals, missed = seed.integers(6, size=seed.integers(1, 20)), int(seed.integers(1, 40))
        times = progressive_sample(stats.expon, removals, missed, seed=seed)
        w, observed = times @ (1 + removals), len(times)
        design = w, times[0], observed, missed
        root = optimize.brentq(_score, w / (observed + missed), w / observed, design, xtol=1e-300)
        row[:] = np.array(Totals.of([(times, removals, missed)]).bounds()) / root
    return ratios + np.array([-_ROUNDING, _ROUNDING])


def _score(mean: float, w: float, x: float, observed: int, missed: int) -> float:
    return w - observed * mean - missed * x / np.expm1(x / mean)


def _sample(removals: Any, unobserved: int, pooled: int, size: int, seed: Any) -> Floats:
    times = progressive_sample(stats.expon, removals, unobserved, size * pooled, seed)
    return times.reshape(size, pooled, -1)


def _limits(interval: str, samples: Floats, removals: Any, unobserved: int) -> Any:
    tests = [(times, np.array(removals), unobserved) for times in samples.swapaxes(0, 1)]
    totals = Totals.of(tests)
    return totals.bounds() if interval == "bounds" else totals.limits(0.95, interval)


def coverage(run: Run) -> Iterator[Section]:
    """Measure both intervals, and the bounds that the paper takes for one."""
    names = ("exact", "likelihood", "bounds")
    estimators = {name: vectorized(functools.partial(_limits, name)) for name in names}
    designs = [(_FLUID, 0, 1), (_FLUID, 1, 1), (_FLUID, 10, 1), ((2, 5), 1, 1), (_FLUID, 1, 3)]
    labels = ["removals", "unobserved", "pooled"]
    grid = [dict(zip(labels, design, strict=True)) for design in designs]
    table = run.study(100_000, _sample, estimators, grid, 1)
    table["removals"] = table.removals.map(sections.spaced)
    yield sections.coverage_section("95% intervals for the mean", table, labels)
