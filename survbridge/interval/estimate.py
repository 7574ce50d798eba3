"""The NPMLE of one group of rows, and the survival function that it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats, Integers, Mask
from survbridge.interval.observations import Intervals
from survbridge.numerics import npmle
from survbridge.rsyntax.deparse import number_text

CONVENTIONS = ("interpolation", "left", "right")


@dataclass(frozen=True, eq=False)
class Estimate:
    """The intervals that have mass. Row ``i`` of the data covers ``support[first[i]:stop[i]]``."""

    support: Intervals
    mass: Floats
    first: Integers
    stop: Integers
    log_likelihood: float
    error: float
    iterations: int
    converged: bool
    any_zero: bool


def estimate(
    rows: Intervals,
    weights: Floats | None = None,
    *,
    start: tuple[Floats, Floats] | None = None,
    epsilon: float = 1e-6,
    max_iterations: int = npmle.MAX_ITERATIONS,
) -> Estimate:
    """Find the NPMLE. ``start`` has the right ends and the masses of a guess."""
    cells = npmle.innermost_intervals(rows.left, rows.right, rows.left_in, rows.right_in)
    size, total = len(cells.left), len(rows) if weights is None else weights.sum()
    guess = None
    if start is not None:
        guess = np.bincount(
            np.searchsorted(cells.right, start[0]).clip(0, size - 1), start[1], size
        )
    found = npmle.maximize_masses(
        cells.first,
        cells.stop,
        size,
        weights,
        start=guess,
        tolerance=min(npmle.TOLERANCE, epsilon / total),
        max_iterations=max_iterations,
    )
    kept = found.mass > 0
    before = np.concatenate([[0], np.cumsum(kept)])
    return Estimate(
        support=Intervals(cells.left, cells.right, cells.left_in, cells.right_in)[kept],
        mass=found.mass[kept],
        first=before[cells.first],
        stop=before[cells.stop],
        log_likelihood=found.log_likelihood,
        error=float(found.error * total),
        iterations=found.iterations,
        converged=found.converged,
        any_zero=not kept.all(),
    )


def survival_steps(mass: Floats) -> Floats:
    """Return the survival before each interval and after the last: from exactly 1 to exactly 0."""
    return np.concatenate([[1.0], np.cumsum(mass[:0:-1])[::-1], [0.0]])


def survival_at(
    times: Floats, left: Floats, right: Floats, mass: Floats, convention: str
) -> tuple[Floats, Mask]:
    """Return S(times), and where it is unique. An unbounded interval interpolates to NaN."""
    steps = survival_steps(mass)
    passed = np.searchsorted(right, times, side="right")
    survival = steps[passed]
    inside = times > np.append(left, np.inf)[passed]
    cell = passed[inside]
    if convention == "right":
        survival[inside] = steps[cell + 1]
    elif convention == "interpolation":
        width = right[cell] - left[cell]
        share = (times[inside] - left[cell]) / np.where(np.isinf(width), np.nan, width)
        survival[inside] += share * (steps[cell + 1] - steps[cell])
    return survival, ~inside


def interval_labels(intmap: Floats, included: Mask) -> list[str]:
    """Write intervals as R does, such as ``(4,5]``."""
    values, places = np.unique(intmap.ravel(), return_inverse=True)
    texts = np.array([number_text(value) for value in values.tolist()], dtype=object)
    left, right = texts[places].reshape(intmap.shape)
    opening, closing = np.where(included, [["["], ["]"]], [["("], [")"]]).astype(object)
    return (opening + left + "," + right + closing).tolist()
