"""dplyr's choices among vectors, which keep factors and dates as R's ``ifelse`` does not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import (
    Dates,
    Factor,
    Vector,
    as_factor,
    as_labels,
    level_numbers,
    missing,
    text,
)
from survbridge.rcompat.operators import is_true
from survbridge.rcompat.values import cycled, floats, is_factor, is_text, join, read, take, write


def combined(parts: Sequence[Vector]) -> Vector:
    """Concatenate as the tidyverse does: ``NA`` fits any type, and a factor with text is text."""
    blank = [missing(p).all() and not (is_factor(p) or isinstance(p, Dates)) for p in parts]
    typed = [part for part, untyped in zip(parts, blank, strict=True) if not untyped]
    if not typed:
        return join(parts)
    if len({(isinstance(part, Factor), isinstance(part, Dates)) for part in typed}) > 1:
        raise InputError("Numbers, text and dates cannot be combined in one column.")
    parts = [
        take(typed[0], np.full(len(part), -1)) if untyped else part
        for part, untyped in zip(parts, blank, strict=True)
    ]
    return join([text(as_labels(p)) for p in parts] if any(map(is_text, typed)) else parts)


def case_when(*cases: tuple[Any, Any], default: Any = np.nan) -> Any:
    """dplyr's ``case_when``: the value of the first pair whose test is true, and not ``NA``.

    >>> case_when(([True, False, False], "low"), ([True, True, False], "high"))
    array(['low', 'high', None], dtype=object)
    """
    tests = [is_true(test) for test, _ in cases]
    values = [read(value).data for value in (*(value for _, value in cases), default)]
    size = next((len(part) for part in (*tests, *values) if len(part) != 1), 1)
    tests = [np.broadcast_to(test, size) for test in (*tests, np.array(True))]
    chosen = np.argmax(tests, axis=0) * size + np.arange(size)
    return write(combined([cycled(value, size) for value in values])[chosen])


def lag(x: Any, n: int = 1, default: Any = np.nan) -> Any:
    """dplyr's ``lag``, or its ``lead`` if ``n`` is negative."""
    data = read(x).data
    places = np.arange(len(data)) - n
    inside = (places >= 0) & (places < len(data))
    return write(combined([data, read(default).data])[np.where(inside, places, len(data))])


def recode(x: Any, new: Mapping[str, Any], default: Any = None, factor: bool = False) -> Any:
    """dplyr's ``recode``, or ``recode_factor``. The keys of ``new`` are text, also for numbers.

    Other values become ``default``. Without one they stay if they have the type of the new
    values, and else are ``NA``. A factor that is given text stays a factor.
    """
    data = read(x).data
    given = [read(value).data for value in (*new.values(), np.nan if default is None else default)]
    values = combined(given)
    old = text(list(data.levels)) if isinstance(data, Factor) and not data.text else data
    keys: list[Any] = (
        list(new) if is_text(old) else list(level_numbers(Factor(np.arange(0), tuple(new)))[:-1])
    )
    found = as_labels(old) if is_text(old) else floats(old)
    places = np.array([keys.index(v) if v in keys else len(keys) for v in found], dtype=int)
    others = (places == len(keys)) & ~missing(old)
    if default is None and others.any() and is_text(old) == is_text(values):
        if not is_text(old) and not (np.nan_to_num(floats(old)) % 1).any():
            raise UnsupportedError(
                "R keeps the numbers that recode() does not list if they are stored as doubles, "
                "and makes them NA if as integers. List them all, or give a default."
            )
        places = np.where(others, len(values) + np.arange(len(old)), places)
        values = combined([values, old])
        order = np.append(np.arange(len(keys)), places[others])
    else:
        order = np.arange(len(values))
    result = take(values, np.where(missing(old), -1, places))
    levels = as_labels(values[order] if factor else result)
    if isinstance(data, Factor) and not data.text:
        result = take(result, data.codes)
    if not (factor or (is_factor(data) and is_text(result))):
        return write(result)
    made = text(as_labels(result)).with_levels([s for s in dict.fromkeys(levels) if s is not None])
    return write(Factor(made.codes, made.levels, getattr(data, "ordered", False) and not factor))


def fct_relevel(x: Any, first: Any, after: float = 0) -> Any:
    """forcats' ``fct_relevel``: move levels to the front, or behind the first ``after`` others."""
    value = read(x)
    data = as_factor(value.data)
    moved = [s for s in dict.fromkeys(as_labels(read(first).data)) if s in data.levels]
    rest = [level for level in data.levels if level not in moved]
    place = int(min(after, len(rest)))
    return value.holding(data.with_levels([*rest[:place], *moved, *rest[place:]]))


def ntile(x: Any, n: float) -> Any:
    """dplyr's ``ntile``: ``n`` groups by rank, of which the larger come first."""
    values = floats(read(x).data)
    ranked = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    tiles = np.full(len(values), np.nan)
    for number, rows in enumerate(np.array_split(ranked, int(n)), 1):
        tiles[rows] = number
    return write(tiles)
