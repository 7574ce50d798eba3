"""Fallah: component lifetimes from progressively censored coherent systems."""

from __future__ import annotations

import decimal
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from survbridge import datasets
from survbridge.arrays import Floats
from survbridge.numerics.roots import false_position
from survbridge.reliability import System, quantile_coverage, quantile_interval, tolerance_interval
from survbridge.reliability.coherent_systems.coverage import METHODS, TwoSidedTolerance, shortcut
from survbridge.reliability.coherent_systems.intervals import SIDES, choose_ranks
from survbridge.reliability.coherent_systems.system import failure_probability
from survbridge.reliability.schemes import at_risk
from survbridge.simulation import (
    censor_progressively,
    progressive_sample,
    system_lifetimes,
    vectorized,
)
from survbridge.studies import sections
from survbridge.studies.sections import Run, Section

STRUCTURES = (
    "max(X1, min(X2, X3, X4))",
    "at_least(2, X1, X2, X3, X4)",
    "min(max(X1, X2), max(X3, X4))",
    "min(X1, max(X2, X3, X4))",
)
REMOVALS = np.array([0, 0, 3, 0, 3, 0, 0, 5])
SIZES = (len(REMOVALS), 1000)  # the larger test removes one system at each failure
_PAPER_MAXIMAL = ("0 3 -3 1", "0 0 4 -3", "0 2 0 -1", "1 0 1 -1")


def tables(run: Run) -> Iterator[Section]:
    """Regenerate Tables 1 to 5 and the examples, and show the accuracy for large tests."""
    systems = [System.from_expression(structure) for structure in STRUCTURES]
    columns = {
        "system": range(1, 5),
        "lifetime": STRUCTURES,
        "signature": [sections.spaced(system.signature.round(4)) for system in systems],
        "maximal": [sections.spaced(system.maximal_signature) for system in systems],
        "paper_maximal": _PAPER_MAXIMAL,
    }
    yield Section("table1", "Table 1: the four systems", pd.DataFrame(columns))
    for number, side in ((2, "upper"), (3, "lower"), (4, "two-sided")):
        yield _rank_table(systems, number, side)
    yield _tolerance_table(systems[3])
    yield _examples(systems[3])
    yield _accuracy()


def _rank_table(systems: list[System], number: int, side: str) -> Section:
    rows = []
    for level, k, tenths in itertools.product((0.9, 0.95), range(4), range(1, 10)):
        design = systems[k].signature, at_risk(REMOVALS), level, side
        *ranks, confidence = choose_ranks(*design, q=tenths / 10)
        if confidence >= level:
            rows.append(
                (level, k + 1, tenths / 10, sections.spaced(filter(None, ranks)), confidence)
            )
    keys = ["level", "system", "q"]
    paper = sections.published("coherent_ranks", ["table", *keys]).query("table == @number")
    paper = paper[keys].assign(paper_ranks=(paper.paper_r + " " + paper.paper_s).str.strip())
    table = pd.DataFrame(rows, columns=[*keys, "ranks", "confidence"]).merge(paper, "outer", keys)
    table = table.fillna({"ranks": "none", "paper_ranks": ""})
    note = (
        f"{(table.ranks == table.paper_ranks).sum()} of the {len(paper)} legible entries are the "
        "same. Only this scheme is legible, and a quantile that no ranks reach is left out."
    )
    title = f"Table {number}: {side} quantile intervals, removals {sections.spaced(REMOVALS)}"
    return Section(f"table{number}", title, table, [note])


def _tolerance_table(system: System) -> Section:
    table = sections.published("coherent_tolerance", ["r", "s", "content"])
    rates = at_risk(REMOVALS)
    for name, route in (("shortcut", shortcut), ("coverage", TwoSidedTolerance)):
        table[name] = [
            round(route(system.signature, rates, content).from_rank(r)[s - r - 1], 4)
            for r, s, content in zip(table.r, table.s, table.content, strict=True)
        ]
    note = (
        "The paper tabulates its shortcut, which is not the coverage for components. Four rows "
        "have an illegible cell; their other values are under the contents that they match."
    )
    return Section("table5", "Table 5: two-sided tolerance coverage for system 4", table, [note])


def _examples(system: System) -> Section:
    data = datasets.system_failures()
    test = data.time, data.removed, system
    found = [
        ("1: 0.2 quantile, upper", quantile_interval(*test, 0.2, side="upper"), "7", "0.9736"),
        ("1: 0.2 quantile, lower", quantile_interval(*test, 0.2, side="lower"), "1", "0.9877"),
        ("1: 0.2 quantile", quantile_interval(*test, 0.2), "1 7", "0.9613"),
        ("2: content 0.8, lower", tolerance_interval(*test, 0.8, 0.9, "lower"), "2", "0.926"),
        ("3: content 0.2", tolerance_interval(*test, 0.2), "1 6", "0.9710"),
    ]
    rows = [
        (name, sections.spaced(filter(None, fit.ranks)), ranks, fit.confidence, confidence)
        for name, fit, ranks, confidence in found
    ]
    columns = ["example", "ranks", "paper_ranks", "confidence", "paper_confidence"]
    note = (
        "The ranks 1 and 6 of Example 3 cover 0.771; 0.9710 is a misprint of the shortcut's 0.79."
    )
    limit = f"Example 1 prints the upper limit 0.2279, where its own data give {data.time[6]}."
    return Section("examples", "The examples", pd.DataFrame(rows, columns=columns), [limit, note])


def alternating_sum(rates: Floats, s: int, failed: float, digits: int) -> float:
    """Return P(Y_s > ξ) by the paper's equation 5, in arithmetic of so many decimal ``digits``."""
    whole = [int(rate) for rate in rates[:s]]
    with decimal.localcontext(prec=digits):
        works, product = 1 - decimal.Decimal(failed), math.prod(whole)
        divisors = (own * math.prod(g - own for g in whole if g != own) for own in whole)
        return float(product * sum(works**g / d for g, d in zip(whole, divisors, strict=True)))


def _accuracy() -> Section:
    one, rows = System.from_signature([1]), []
    for m, s, q in ((100, 50, 0.4), (1000, 500, 0.3), (1000, 500, 0.4), (1000, 990, 0.9)):
        rates = at_risk(np.ones(m))
        exact = alternating_sum(rates, s, q, m + 100)
        found = [quantile_coverage(one, np.ones(m), q, None, s, method) for method in METHODS]
        errors = (abs(value / exact - 1) for value in (*found, alternating_sum(rates, s, q, 16)))
        rows.append((m, s, q, f"{exact:.9g}", *(f"{error:.0e}" for error in errors)))
    table = pd.DataFrame(rows, columns=["m", "s", "H", "exact", *METHODS, "equation 5, 16 digits"])
    note = "Every removal is 1. The exact value is equation 5 with m + 100 digits."
    return Section(
        "accuracy", "Relative errors of P(Y_s >= quantile) in large tests", table, [note]
    )


def _observed_limits(system: System, m: int, ranks: Any, size: int, seed: Any) -> Floats:
    """Draw the two limits from tests of uniform components."""
    places = [rank - 1 for rank in ranks if rank]
    if m == len(REMOVALS):  # the paper's Algorithms 2 and 1
        lifetimes = system_lifetimes(system, stats.uniform, at_risk(REMOVALS)[0], size, seed)
        found = censor_progressively(lifetimes, REMOVALS, seed=seed)[:, places]
    else:
        failed = progressive_sample(stats.uniform, np.ones(m), size=size, seed=seed)[:, places]
        found = false_position(
            lambda x: failure_probability(system.signature, x) - failed, 0 * failed, 1, unit=1
        )
    limits = np.tile([0.0, 1.0], (size, 1))
    limits[:, [rank is not None for rank in ranks]] = found
    return limits


def _covers(kind: str, samples: Floats) -> Floats:
    """Return limits that hold the quantile's q, or the content, just when the interval is right."""
    return samples.T if kind == "q" else np.array([0 * samples[:, 0], np.diff(samples)[:, 0]])


def coverage(run: Run) -> Iterator[Section]:
    """Simulate every kind of interval, beside its stated confidence."""
    system, rows = System.from_expression(STRUCTURES[3]), []
    for m, kind, side in itertools.product(SIZES, ("q", "content"), SIDES):
        removals = REMOVALS if m == len(REMOVALS) else np.ones(m)
        share = 0.8 if (kind, side) == ("content", "lower") else 0.2
        target: dict[str, Any] = {kind: share}
        *ranks, stated = choose_ranks(system.signature, at_risk(removals), 0.95, side, **target)
        sampler = functools.partial(_observed_limits, system, m, ranks)
        estimators = {f"{kind} = {share}, {side}": vectorized(functools.partial(_covers, kind))}
        table = run.study(200_000 if m == len(REMOVALS) else 20_000, sampler, estimators, {}, share)
        rows.append(table.assign(m=m, ranks=sections.spaced(filter(None, ranks)), stated=stated))
    table = pd.concat(rows, ignore_index=True)
    title = f"95% intervals for the components of {STRUCTURES[3]}"
    yield sections.coverage_section(title, table, ["m", "replicates", "ranks", "stated"])
