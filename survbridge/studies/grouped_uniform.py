"""Poursaeed (2019): the end of a uniform lifetime from inspection counts."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from survbridge import datasets
from survbridge.arrays import Floats
from survbridge.reliability import grouped_uniform
from survbridge.reliability.grouped_uniform import INTERVALS, end_limits, estimate_end
from survbridge.simulation import inspection_counts, vectorized
from survbridge.studies import sections
from survbridge.studies.sections import Run, Section

_REPLICATES = 100_000
_ADAPTIVE = "adaptive "


def sample(theta: float, design: str, n: int, size: int, seed: np.random.Generator) -> Floats:
    """Draw the times and the counts of each test, as its two rows.

    ``design`` lists the times, or is "adaptive c": first at θ / 2, then at c times the estimate.
    """
    if not design.startswith(_ADAPTIVE):
        times = np.array(design.split(), dtype=float)
        counts = inspection_counts(stats.uniform, times / theta, n, size, seed)
        return np.stack(np.broadcast_arrays(times, counts), axis=1)
    first, early = np.full((size, 1), theta / 2), seed.binomial(n, 0.5, (size, 1))
    factor = float(design.removeprefix(_ADAPTIVE))
    second = np.maximum(factor * estimate_end(first, early, n)[:, None], first)
    late = seed.binomial(n - early, np.minimum(second / first - 1, 1))
    return np.stack([np.hstack([first, second]), np.hstack([early, late])], axis=1)


def estimate(samples: Floats, n: int) -> Floats:
    """Estimate θ from each test of ``sample``."""
    return estimate_end(samples[:, 0], samples[:, 1], n)


def _limits(interval: str, samples: Floats, n: int) -> tuple[Floats, Floats]:
    return end_limits(samples[:, 0], samples[:, 1], n, 0.95, interval)


def _residual_life_limits(interval: str, samples: Floats, n: int, theta: float) -> Floats:
    """Return the parallel system's limits, moved so that its true residual life falls on θ."""
    working, last = n - samples[:, 1].sum(axis=1), samples[:, 0, -1]
    share = np.where(working > 0, working / (working + 1), np.nan)
    found = (np.array(_limits(interval, samples, n)) - last) * share
    return found - (theta - last) * share + theta


def tables(run: Run) -> Iterator[Section]:
    """Regenerate Tables 1 to 4 and the example."""
    paper = sections.published("grouped_uniform", ["table", "design", "n"])
    for number, theta in enumerate((100, 300, 100, 300), 1):
        own = paper[paper.table == number]
        own = own.assign(design=(_ADAPTIVE if number > 2 else "") + own.design)
        grid, estimators = own[["design", "n"]].to_dict("records"), {"": vectorized(estimate)}
        table = run.study(_REPLICATES, sample, estimators, grid, "theta", fixed={"theta": theta})
        table = sections.with_gaps(
            table.merge(own, on=["design", "n"]), ["mean", "mse"], _REPLICATES
        )
        notes = [sections.GAP_NOTE] if number == 1 else []
        if number > 2:
            notes.append("The labels for c could not be read. These factors give the figures.")
        title = f"Table {number}: theta = {theta}"
        yield sections.beside_paper(f"table{number}", title, table, ["design", "n"], notes)
    yield _example()


def _example() -> Section:
    data = datasets.parallel_inspections()
    fit = grouped_uniform(data.time, data.failures, data.at_risk[0])
    rows = {
        "theta": (fit.estimate, "21.14"),
        "lower limit": (fit.confint(0.9).iloc[0], "18.23"),
        "upper limit": (fit.confint(0.9).iloc[1], "25.15"),
        "mean residual life": (fit.mean_residual_life(), "9.93"),
        "its lower limit": (fit.mean_residual_life_confint(0.9).iloc[0], "7.08"),
        "its upper limit": (fit.mean_residual_life_confint(0.9).iloc[1], "13.86"),
    }
    table = pd.DataFrame([(k, *v) for k, v in rows.items()], columns=["quantity", "value", "paper"])
    return Section("example", "Example: a parallel system of 98 parts, with 90% limits", table)


def coverage(run: Run) -> Iterator[Section]:
    """Measure both intervals for θ and for the residual life, early, late and adaptively."""
    estimators = {
        prefix + name: vectorized(functools.partial(function, name))
        for prefix, function in (("", _limits), ("residual life, ", _residual_life_limits))
        for name in INTERVALS
    }
    designs = ["5 10", "50 80", "50 97", "50 120", f"{_ADAPTIVE}0.95"]
    grid = {"design": designs, "n": [20, 100, 1000]}
    table = run.study(_REPLICATES, sample, estimators, grid, "theta", fixed={"theta": 100})
    note = "A residual life has failed where no unit was left, so that there is none to estimate."
    yield sections.coverage_section("95% intervals for theta = 100", table, ["design", "n"], [note])
