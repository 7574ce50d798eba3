"""The formula functions that make factors. Their signatures are R's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from survbridge.errors import FormulaError, listing, suggest, warn
from survbridge.frame.values import (
    Factor,
    Vector,
    as_factor,
    as_labels,
    as_numbers,
    missing,
)

MAX_INTERVALS = 100_000


def factor(
    x: Vector,
    levels: Vector | None = None,
    labels: Vector | None = None,
    exclude: Vector | None = None,
    ordered: bool | None = None,
) -> Factor:
    result = as_factor(x).used()
    names = list(result.levels if levels is None else _strings(levels, "levels"))
    if len(set(names)) < len(names):
        raise FormulaError(f"The levels of factor() are not all different: {listing(names)}.")
    excluded = set() if exclude is None else set(as_labels(exclude))
    accounted = {*names, *excluded}
    if lost := [level for level in result.levels if level not in accounted]:
        warn(f"As in R, values outside the levels of factor() become missing: {listing(lost)}.")
    result = result.with_levels([name for name in names if name not in excluded])
    if labels is not None:
        result = _relabel(result, _strings(labels, "labels"))
    return result if ordered is None else replace(result, ordered=ordered)


def ordered(x: Vector, levels: Vector | None = None, labels: Vector | None = None) -> Factor:
    return factor(x, levels, labels, ordered=True)


def _strings(vector: Vector, what: str) -> list[str]:
    if missing(vector).any():
        raise FormulaError(f"The {what} of a factor cannot be NA.")
    return list(as_labels(vector))


def _relabel(source: Factor, names: list[str]) -> Factor:
    count = len(source.levels)
    if len(names) == 1 and count != 1:
        names = [f"{names[0]}{number}" for number in range(1, count + 1)]
    if len(names) != count:
        raise FormulaError(f"{len(names)} labels are given for {count} levels.")
    return replace(source, levels=tuple(names)).with_levels(list(dict.fromkeys(names)))


def relevel(x: Vector, ref: Vector) -> Factor:
    if not isinstance(x, Factor) or x.ordered:
        plain = "factor(x, ordered = FALSE)" if isinstance(x, Factor) else "factor(x)"
        raise FormulaError(f"relevel() needs an unordered factor: write relevel({plain}, ...).")
    if x.text:
        raise FormulaError("relevel() needs a factor, not text: write relevel(factor(x), ...).")
    if len(ref) != 1 or missing(ref).any():
        raise FormulaError("The ref of relevel() must be one level.")
    if isinstance(ref, Factor):
        first = ref.labels()[0]
        if first not in x.levels:
            hint = suggest(first, x.levels) or f" The levels are {listing(x.levels)}."
            raise FormulaError(f"relevel() finds no level {first!r}.{hint}")
    else:
        place = as_numbers(ref, "ref")[0]
        if place not in range(1, len(x.levels) + 1):
            raise FormulaError(f"relevel() has ref = {place:g}, but {len(x.levels)} levels.")
        first = x.levels[int(place) - 1]
    return x.with_levels([first, *(level for level in x.levels if level != first)])


def cut(
    x: Vector,
    breaks: Vector,
    labels: Vector | None = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
    ordered_result: bool = False,
) -> Vector:
    values = as_numbers(x, "The first argument of cut()")
    edges = _edges(values, as_numbers(breaks, "The breaks of cut()"))
    codes = np.searchsorted(edges, values, side="left" if right else "right") - 1
    outermost = 0 if right else len(edges) - 2
    if include_lowest:
        codes[values == edges[0 if right else -1]] = outermost
    codes[codes >= len(edges) - 1] = -1
    if labels is not None and list(as_labels(labels)) == ["FALSE"]:
        return np.where(codes < 0, np.nan, codes + 1)
    for digits in range(min(dig_lab, 17), max(12, min(dig_lab, 17)) + 1):
        ends = [f"{edge + 0:.{digits}g}".replace("inf", "Inf") for edge in edges]
        if ends[0] == "-Inf" and ends[-1] == "Inf":  # R pads the two to one width
            ends[-1] = " Inf"
        if len(set(ends)) == len(ends):
            opening, closing = "(]" if right else "[)"
            names = [f"{opening}{a},{b}{closing}" for a, b in pairwise(ends)]
            if include_lowest:
                names[outermost] = f"[{names[outermost][1:-1]}]"
            break
    else:
        names = [f"Range_{number}" for number in range(1, len(edges))]
    result = Factor(codes, tuple(names), ordered_result)
    if labels is None:
        return result
    if len(labels) != len(names):
        raise FormulaError(f"cut() has {len(labels)} labels for {len(names)} intervals.")
    return _relabel(result, _strings(labels, "labels"))


def _edges(values: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    if len(breaks) != 1:
        edges = np.unique(breaks[~np.isnan(breaks)])
        if len(edges) < max(2, len(breaks)):
            raise FormulaError("The breaks of cut() must be two or more different numbers.")
        return edges
    if not 2 <= breaks[0] <= MAX_INTERVALS:
        raise FormulaError(f"cut() can make from 2 to {MAX_INTERVALS:,} intervals.")
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    if not np.isfinite(high - low):
        raise FormulaError("cut() needs finite values to choose its own breaks.")
    count = int(breaks[0]) + 1
    if low == high:
        margin = (abs(low) or 1) / 1000
        return np.linspace(low - margin, high + margin, count)
    edges = np.linspace(low, high, count)
    edges[[0, -1]] = low - (high - low) / 1000, high + (high - low) / 1000
    return edges


def strata(
    variables: Sequence[tuple[str, Vector]],
    *,
    short: bool = False,
    na_group: bool = False,
    sep: str = ", ",
) -> Factor:
    """Cross named variables into one factor with R's labels, such as ``sex=1, rx=Obs``."""
    result: Factor | None = None
    for name, vector in variables:
        part = as_factor(vector)
        names, codes = list(part.levels), part.codes
        if na_group and (codes < 0).any():
            names, codes = [*names, "NA"], np.where(codes < 0, len(names), codes)
        if not short:
            # R pads the levels of every variable but the first to one width.
            width = 0 if result is None else max(map(len, names), default=0)
            names = [f"{name}={level.ljust(width)}" for level in names]
        if result is None:
            result = Factor(codes, tuple(names)).used()
            continue
        known = (result.codes >= 0) & (codes >= 0)
        pairs, inverse = np.unique((result.codes * len(names) + codes)[known], return_inverse=True)
        crossed = np.full(len(codes), -1)
        crossed[known] = inverse
        levels = [result.levels[p // len(names)] + sep + names[p % len(names)] for p in pairs]
        result = Factor(crossed, tuple(levels))
    if result is None:
        raise FormulaError("strata() needs at least one variable.")
    return result
