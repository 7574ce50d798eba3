"""Pointwise confidence limits for the NPMLE by the modified bootstrap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, warn
from survbridge.frame.limits import MAX_CELLS
from survbridge.interval.estimate import Estimate, estimate, survival_at
from survbridge.interval.observations import Intervals
from survbridge.numerics.replicates import run_replicates
from survbridge.results.base import Result
from survbridge.results.printing import format_table

BLOCK = 25


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConfidenceBand(Result):
    """Limits for the survival of one stratum, just before and after each end of its intervals.

    Attributes
    ----------
    time, lower, upper : ndarray
        The times, and the pointwise limits at each.
    confMethod, conf_level : str and float
        The method, which is "modboot", and the confidence level.
    """

    time: Floats
    lower: Floats
    upper: Floats
    confMethod: str
    conf_level: float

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
    if _rank(count, level) < 1:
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
    results = run_replicates(tasks, count, block=BLOCK, description="Bootstrap", **running)
    if failures := sum(failed for blocks in results for _, failed in blocks):
        warn(f"{failures} bootstrap replicates did not converge. Raise maxit.", ConvergenceWarning)
    return tuple(
        _band(rows, times, blocks, count, level)
        for rows, times, blocks in zip(groups, grids, results, strict=True)
    )


def _grid(support: Intervals, margin: float) -> Floats:
    ends = np.union1d(support.left, support.right)
    ends = ends[ends > 0]
    if len(ends) and margin > ends[0]:
        warn(
            f"The limits are given {margin:g} before and after each time, but the times are as "
            f"small as {ends[0]:g}. Lower timeEpsilon in the control."
        )
    times = np.concatenate([[0, margin], ends - margin, ends + margin])
    return np.sort(times[times >= 0])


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


def _band(
    rows: Intervals, times: Floats, blocks: Sequence[tuple[Floats, int]], count: int, level: float
) -> ConfidenceBand:
    curves, rank = np.concatenate([curves for curves, _ in blocks]), _rank(count, level)
    curves.sort(axis=0)
    # The exact binomial limit after n survivors of n. No limit claims more than that.
    bound = ((1 - level) / 2) ** (1 / len(rows))
    return ConfidenceBand(
        time=times,
        lower=np.minimum(curves[rank - 1, 0], bound),
        upper=np.maximum(curves[-rank, 1], 1 - bound),
        confMethod="modboot",
        conf_level=level,
    )


def _rank(count: int, level: float) -> int:
    # The small addition keeps a product such as 40 * 0.025 from rounding down.
    return int((count + 1) * (1 - level) / 2 + 1e-9)
