"""Pointwise confidence limits for the NPMLE by the modified bootstrap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, warn
from survbridge.frame.limits import MAX_CELLS
from survbridge.interval.estimate import Estimate, estimate, survival_at
from survbridge.interval.observations import Intervals
from survbridge.numerics.replicates import run_replicates
from survbridge.results.base import Result
from survbridge.results.printing import format_table

_BLOCK = 25


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConfidenceBand(Result):
    """Limits for the survival of one stratum, just before and after each end of its intervals."""

    time: Floats
    lower: Floats
    upper: Floats
    confMethod: str
    conf_level: float
    _errors: Floats  # the Monte Carlo standard errors of lower and of upper

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each time."""
        return pd.DataFrame({"time": self.time, "lower": self.lower, "upper": self.upper})

    def _describe(self) -> str:
        table = format_table(self.to_frame(), {"time": 10, "lower": 4, "upper": 4}, row_names=False)
        return f"{100 * self.conf_level:g}% limits by the modified bootstrap\n{table}"


def bootstrap_bands(
    groups: Sequence[Intervals],
    estimates: Sequence[Estimate],
    settings: Mapping[str, Any],
    **running: Any,
) -> tuple[ConfidenceBand, ...]:
    """Resample each stratum's rows. ``running`` holds ``seed``, ``n_jobs`` and ``progress``."""
    count, level = settings["B"], settings["conf_level"]
    # The small addition keeps a product such as 40 * 0.025 from rounding down.
    rank = int((count + 1) * (1 - level) / 2 + 1e-9)
    if rank < 1:
        raise InputError(
            f"B = {count} replicates are too few for {100 * level:g}% limits. "
            f"Use control={{'B': {int(np.ceil(2 / (1 - level) - 1 - 1e-9))}}} or more."
        )
    grids = [_grid(found.support, settings["timeEpsilon"]) for found in estimates]
    if 4 * count * sum(map(len, grids)) > MAX_CELLS:
        raise InputError(
            f"{count:,} replicates at {sum(map(len, grids)):,} times would not fit in memory. "
            "Lower B, round the times, or use survfit() if the data are only right-censored."
        )
    tasks = [
        partial(_replicates, rows, times, settings["maxit"])
        for rows, times in zip(groups, grids, strict=True)
    ]
    results = run_replicates(tasks, count, block=_BLOCK, description="Bootstrap", **running)
    if failures := sum(failed for blocks in results for _, failed in blocks):
        warn(f"{failures} bootstrap replicates did not converge. Raise maxit.", ConvergenceWarning)
    return tuple(
        _band(times, np.concatenate([curves for curves, _ in blocks]), len(rows), rank, level)
        for rows, times, blocks in zip(groups, grids, results, strict=True)
    )


def _grid(support: Intervals, margin: float) -> Floats:
    ends = np.union1d(support.left, support.right)
    ends = ends[ends > 0]
    return np.sort(np.concatenate([[0, margin], ends - margin, ends + margin]))


def _replicates(
    rows: Intervals, times: Floats, limit: int, generator: np.random.Generator, count: int
) -> tuple[Floats, int]:
    """Return the lowest and the highest NPMLE of each resample, and how many did not converge."""
    # Sorted, so that a seed gives the same limits whatever the order of the rows.
    rows = rows[np.lexsort(list(vars(rows).values()))]
    curves, failed = np.empty((count, 2, len(times))), 0
    for pair in curves:
        drawn = np.bincount(generator.integers(len(rows), size=len(rows)), minlength=len(rows))
        found = estimate(rows[drawn > 0], drawn[drawn > 0].astype(float), max_iterations=limit)
        failed += not found.converged
        for curve, side in zip(pair, ("right", "left"), strict=True):
            curve[:], _ = survival_at(
                times, found.support.left, found.support.right, found.mass, side
            )
    return curves, failed


def _band(times: Floats, curves: Floats, n: int, rank: int, level: float) -> ConfidenceBand:
    # The exact binomial limit after n survivors of n. No limit claims more than that.
    bound = ((1 - level) / 2) ** (1 / n)
    curves.sort(axis=0)
    lowest, highest = np.minimum(curves[:, 0], bound), np.maximum(curves[::-1, 1], 1 - bound)
    return ConfidenceBand(
        time=times,
        lower=lowest[rank - 1].copy(),
        upper=highest[rank - 1].copy(),
        confMethod="modboot",
        conf_level=level,
        _errors=np.array([_order_error(ordered, rank, n) for ordered in (lowest, highest)]),
    )


def _order_error(ordered: Floats, rank: int, n: int) -> Floats:
    """Estimate the standard error of an order statistic, for each column.

    Maritz and Jarrett's (1978) estimate sees only the tail that happened to be drawn, so normal
    theory and the size of one row's step are its floors.
    """
    count = len(ordered)
    weights = np.diff(special.betainc(rank, count + 1 - rank, np.linspace(0, 1, count + 1)))
    observed = np.sqrt(weights @ (ordered - ordered[rank - 1]) ** 2)
    share = rank / (count + 1)
    density = np.exp(-(special.ndtri(share) ** 2) / 2) / np.sqrt(2 * np.pi)
    normal = ordered.std(axis=0) * np.sqrt(share * (1 - share) / count) / density
    return np.maximum(np.maximum(observed, normal), 0.25 / n)
