"""Asadian and Poursaeed (2023): the exponential rate from inspection counts."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from survbridge.arrays import Floats, Integers
from survbridge.reliability.grouped_exponential import METHODS, inspection_weights, weighted_rate
from survbridge.simulation import grouped_exponential_estimator, inspection_counts, vectorized
from survbridge.studies import sections
from survbridge.studies.sections import Run, Section

_DESIGNS = ((16, 42), (12, 21, 36), (5, 10, 24, 36))
_REPLICATES = 10_000


def sample(rate: float, times: Any, n: int, size: int, seed: np.random.Generator) -> Integers:
    """Draw inspection counts of exponential lifetimes."""
    return inspection_counts(stats.expon(scale=1 / rate), times, n, size, seed)


def _with_corrected_weights(method: str, samples: Integers, times: Any, n: int) -> Floats:
    times, failed = np.array(times, dtype=float), samples.cumsum(axis=1)
    with np.errstate(all="ignore"):
        weights = inspection_weights(times, failed, n + 1, method)
        return weighted_rate(times, failed, n, weights, True)[0]


def tables(run: Run) -> Iterator[Section]:
    """Regenerate Tables 1 to 9."""
    paper = sections.published("grouped_exponential", ["table", "n", "estimator"])
    for number, (times, rate) in enumerate(itertools.product(_DESIGNS, (0.03, 0.05, 0.07)), 1):
        own = paper[paper.table == number]
        estimators = {name: grouped_exponential_estimator(name) for name in own.estimator}
        variants = {f"{name}*": name for name in ("weighted1", "weighted2") if name in estimators}
        for label, name in variants.items():
            estimators[label] = vectorized(functools.partial(_with_corrected_weights, name))
        grid, fixed = {"n": [30, 40, 50, 60]}, {"times": times, "rate": rate}
        table = run.study(_REPLICATES, sample, estimators, grid, "rate", fixed=fixed)
        table["method"] = table.estimator.str.rstrip("*")
        table = table.merge(own.rename(columns={"estimator": "method"}), on=["n", "method"])
        table = sections.with_gaps(table, ["mean", "mse", "efficiency"], _REPLICATES)
        notes = [sections.GAP_NOTE] if number == 1 else []
        if variants:
            notes.append(
                "* has n + 1 in the weights too. The paper's formulas have n there, but its "
                "figures follow n + 1."
            )
        title = f"Table {number}: rate {rate}, inspections at {sections.spaced(times)}"
        yield sections.beside_paper(f"table{number}", title, table, ["n", "estimator"], notes)


def coverage(run: Run) -> Iterator[Section]:
    """Measure the Wald interval of every method, and the two that need no estimator."""
    estimators = {f"wald, {m}": grouped_exponential_estimator(m, interval="wald") for m in METHODS}
    for name in ("likelihood", "exact"):
        estimators[name] = grouped_exponential_estimator(interval=name)
    grid = {"times": _DESIGNS[::2], "n": [10, 30, 2000]}
    table = run.study(100_000, sample, estimators, grid, "rate", fixed={"rate": 0.03})
    table["times"] = table.times.map(sections.spaced)
    yield sections.coverage_section("95% intervals for a rate of 0.03", table, ["times", "n"])
