"""Errors, and the comparison of two values."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from survbridge.errors import SurvbridgeError, UnsupportedError
from survbridge.frame.values import Factor, missing
from survbridge.rcompat.values import read
from survbridge.rcompat.vectors import numbers
from survbridge.results.printing import format_number


def untranslated(reason: str) -> Any:
    """Raise ``NotImplementedError`` where a statement is still to be translated by hand."""
    raise NotImplementedError(reason)


def attempt(action: Callable[[], Any], silent: bool = False) -> Any:
    """R's ``try``: the value of ``action()``, or the error that stopped it.

    What R could have done and Python cannot, such as an unsupported option, is still raised.
    """
    try:
        return action()
    except Exception as error:
        message = caught(error)["message"]
        if not silent:
            print(f"Error: {message}", file=sys.stderr)
        return error


def caught(error: Exception) -> dict[str, str]:
    """Return an error as R's ``tryCatch`` hands it on, or raise it if R might have had none."""
    ours = isinstance(error, NotImplementedError | UnsupportedError)
    if ours or not isinstance(error, SurvbridgeError | RuntimeError):
        raise error
    return {"message": str(error)}


def all_equal(target: Any, current: Any, tolerance: float = 1.5e-8) -> Any:
    """R's ``all.equal`` of two vectors: True, or how they differ."""
    a, b = read(target), read(current)
    if isinstance(a.data, Factor) and isinstance(b.data, Factor):
        forms = [(v.data.text or (v.data.levels, v.data.ordered), len(v), v.names) for v in (a, b)]  # type: ignore[union-attr]
        if forms[0] != forms[1] or (missing(a.data) != missing(b.data)).any():
            return "The lengths, levels, names or missing values differ"
        count = int(np.sum(a.data.labels() != b.data.labels()))
        return True if not count else f"{count} string mismatch{'es' * (count > 1)}"
    ours, theirs = numbers(target, flat=True), numbers(current, flat=True)
    if len(ours) != len(theirs):
        return f"Numeric: lengths ({len(ours)}, {len(theirs)}) differ"
    if a.names != b.names or (np.isnan(ours) != np.isnan(theirs)).any():
        return "The names or the missing values differ"
    unequal = (ours != theirs) & ~np.isnan(ours)
    if not unequal.any():
        return True
    gap, size = np.abs(ours - theirs)[unequal].mean(), np.abs(ours[unequal]).mean()
    relative = np.isfinite(size) and size > tolerance
    gap = gap / size if relative else gap
    kind = "relative" if relative else "absolute"
    return True if gap < tolerance else f"Mean {kind} difference: {format_number(gap)}"
