"""Checks of the times, counts and removals that describe a life test."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.arguments import as_time, vector, whole
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError

_LARGEST_COUNT = 1e15  # beyond it doubles cannot count in ones


def require(valid: Mask, values: Floats, rule: str) -> None:
    """Raise an error that names the first value where ``valid`` is false."""
    if not valid.all():
        place = int(np.argmin(valid))
        raise InputError(f"{rule}, but value {place + 1} is {values[place]:.15g}.")


def filled(name: str, values: Any) -> Floats:
    """Return at least one finite number."""
    array = vector(name, values)
    if not len(array):
        raise InputError(f"{name} is empty.")
    return array


def filled_times(name: str, values: Any, in_days: bool = True) -> Floats:
    """Return at least one finite time, with durations as days."""
    return filled(name, as_time(name, values, in_days))


def counts(name: str, values: Any) -> Floats:
    """Return whole numbers that are not negative."""
    array = filled(name, values)
    require(array >= 0, array, f"{name} cannot be negative")
    require(array == np.floor(array), array, f"{name} must be whole numbers")
    require(array <= _LARGEST_COUNT, array, f"{name} must be at most {_LARGEST_COUNT:g}")
    return array


def unit_count(n: object) -> int:
    """Return the number of units on test."""
    return whole("n", n, 1, _LARGEST_COUNT)


def _require_order(name: str, times: Floats, ordered: Mask) -> None:
    if not ordered.all():
        place = int(np.argmin(ordered)) + 1
        raise InputError(
            f"{name} must increase, but value {place + 1} is {times[place]:.15g} "
            f"after {times[place - 1]:.15g}."
        )


def inspection_times(times: Any) -> Floats:
    """Return positive times that increase."""
    times = filled_times("times", times)
    require(times > 0, times, "Inspection times must be positive")
    # Variances hold their squares, which would overflow.
    require(np.abs(np.log10(times)) <= 100, times, "Inspection times must be from 1e-100 to 1e100")
    _require_order("times", times, np.diff(times) > 0)
    return times


def inspections(times: Any, failures: Any, n: object) -> tuple[Floats, Floats, int]:
    """Return the inspection times, the failures first found at each, and the number of units."""
    times, failures, n = inspection_times(times), counts("failures", failures), unit_count(n)
    if len(failures) != len(times):
        raise InputError(
            f"failures needs one count for each of the {len(times)} times, but has {len(failures)}."
        )
    if failures.sum() > n:
        raise InputError(
            f"failures sum to {failures.sum():.0f}, which is more than the n = {n} units on test. "
            "Give the new failures at each inspection, not a running total."
        )
    return times, failures, n


def progressive_test(times: Any, removals: Any, where: str = "") -> tuple[Floats, Floats]:
    """Return ordered failure times, which rounding may have tied, and the removals at each."""
    times, removals = filled_times(f"times{where}", times), counts(f"removals{where}", removals)
    _require_order(f"times{where}", times, np.diff(times) >= 0)
    if len(removals) != len(times):
        raise InputError(
            f"removals{where} needs one count for each of the {len(times)} observed failure times, "
            f"but has {len(removals)}."
        )
    return times, removals
