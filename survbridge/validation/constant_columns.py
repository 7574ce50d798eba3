"""Finds the columns of a data frame that have one value, and so may name a subgroup."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

_FEWEST_ROWS = 10  # fewer may be the records of a single subject
_GLANCE = 30


def constants_of(data: Any) -> dict[str, str | None]:
    """For each column of the user's data frame, give the value that all rows share, or None."""
    found: dict[str, str | None] = {}
    if not hasattr(data, "shape") or data.shape[0] < _FEWEST_ROWS:
        return found
    for name in getattr(data, "columns", ()):
        # An odd column that the fit does not use must not spoil the recording.
        with contextlib.suppress(AttributeError, KeyError, TypeError, ValueError):
            # pandas 3 slices a Series in a way that makes Python repeat warnings it has shown.
            column = getattr(data[name], "array", data[name])
            if _is_constant(column[:_GLANCE]) and _is_constant(column):
                value = np.asarray(column[:1])[0]
                found[str(name)] = str(value).removesuffix(".0" * isinstance(value, float))
            else:
                found[str(name)] = None
    return found


def _is_constant(column: Any) -> bool:
    values = np.asarray(column)
    return values.ndim == 1 and values[0] is not None and bool((values == values[0]).all())
