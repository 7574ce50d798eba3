"""Jabbari Nooghabi, Mokhtari and Azarnoosh (2011): Kendall's tau for censored pairs."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.reliability.kendall_tau.dabrowska import read_pairs
from survbridge.reliability.kendall_tau.fit import (
    INTERVALS,
    bootstrap_limits,
    estimate_tau,
    resample,
)
from survbridge.simulation import censored_pairs
from survbridge.studies import sections
from survbridge.studies.sections import Run, Section

_RESAMPLES = 99


def estimate(fitted: str, sample: Any) -> float:
    """Return τ from one sample of ``censored_pairs``, under the copula ``fitted``."""
    return estimate_tau(read_pairs(*sample)[0], fitted)


def tables(run: Run) -> Iterator[Section]:
    """Redo Tables 1 to 4, with the paper's Clayton estimator and with the data's own family."""
    paper = sections.published("kendall_tau", ["family", "tau"])
    for number, (family, own) in enumerate(paper.groupby("family", sort=False), 1):
        names = ["clayton", family] if family in ("gumbel", "frank") else ["clayton"]
        estimators = {name: functools.partial(estimate, name) for name in names}
        grid, fixed = {"tau": own.tau.tolist()}, {"family": family, "n": 100}
        table = run.study(1000, censored_pairs, estimators, grid, "tau", fixed=fixed)
        table = table.merge(own.assign(estimator="clayton"), "left", ["tau", "estimator"])
        columns = ["tau", "estimator", "failed", "bias", "bias_se", "paper_bias", "sd", "paper_sd"]
        notes = [
            f"{table.replicates.iloc[0]:,} replicates of 100 pairs, 20% censored in each margin.",
            "The published biases would put every estimate near -0.99, so they cannot be right.",
        ]
        shown = table[columns].fillna({"paper_bias": "", "paper_sd": ""})
        yield Section(f"table{number}", f"Table {number}: {family.title()} data", shown, notes)


def bootstrapped(family: str, tau: float, n: int, size: int, seed: np.random.Generator) -> Floats:
    """Draw samples, and return each kind of bootstrap limits for each."""
    found = np.empty((size, len(INTERVALS), 2))
    samples = censored_pairs(family, tau, n, size=size, seed=seed)
    for rows, sample in zip(found, samples, strict=True):
        pairs = read_pairs(*sample)[0]
        value, draws = estimate_tau(pairs, family), resample(pairs, family, seed, _RESAMPLES)
        rows[:] = [bootstrap_limits(value, draws, family, 0.95, name) for name in INTERVALS]
    return found


def coverage(run: Run) -> Iterator[Section]:
    """Measure the three bootstrap intervals."""
    estimators = sections.by_place(INTERVALS)
    cells = [("clayton", 0.1), ("clayton", 0.5), ("clayton", 0.9), ("gumbel", 0.5), ("frank", 0.5)]
    grid = [{"family": family, "tau": tau} for family, tau in cells]
    table = run.study(300, bootstrapped, estimators, grid, "tau", fixed={"n": 100})
    note = f"100 pairs, 20% of each time censored, and {_RESAMPLES} resamples."
    yield sections.coverage_section("95% bootstrap intervals", table, ["family", "tau"], [note])
