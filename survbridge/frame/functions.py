"""The functions that a formula may call. Nothing outside this table is ever evaluated.

Each signature is R's, with underscores for dots. An argument annotated ``bool``, ``int``,
``float`` or ``str`` gets a single value; any other gets a vector.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.errors import FormulaError, listing, warn
from survbridge.frame import bases, factors, laws, penalties
from survbridge.frame.operators import truth
from survbridge.frame.values import (
    Coded,
    Dates,
    Factor,
    Logical,
    Vector,
    as_factor,
    as_labels,
    as_numbers,
    level_numbers,
    missing,
    recycle,
    text,
)

_MAX_SEQUENCE = 10_000_000


def _same(x: Vector) -> Vector:
    return x


def _elementwise(name: str, function: Callable[[Any], Any]) -> Callable[[Vector], Vector]:
    def apply(x: Vector) -> Vector:
        values = as_numbers(x, f"The argument of {name}()")
        result = function(values)
        if (undefined := np.isnan(result) & ~np.isnan(values)).any():
            row = int(np.argmax(undefined))
            warn(f"{name}({values[row]:g}) is undefined, so row {row + 1} counts as missing.")
        return result

    return apply


def _log(x: Vector, base: float | None = None) -> Vector:
    exact: dict[float | None, Any] = {None: np.log, 2: np.log2, 10: np.log10}
    return _elementwise("log", exact.get(base, lambda v: np.log(v) / np.log(base or 0)))(x)


def _round(x: Vector, digits: int = 0) -> Vector:
    values = as_numbers(x, "The argument of round()")
    if digits == 0:
        return np.rint(values)
    # R picks the nearer of the two candidates as doubles, and the even one if they are as near.
    power = np.float64(10.0) ** digits
    below = np.floor(values * power)
    down, up = below / power, np.ceil(values * power) / power
    take_up = (up - values < values - down) | ((up - values == values - down) & (below % 2 == 1))
    return np.where(np.abs(values * power) < 1e15, np.where(take_up, up, down), values)


def _summary(name: str, function: Callable[[Any], Any], least: int = 1) -> Callable[..., Vector]:
    def apply(x: Vector, *, na_rm: bool = False) -> Vector:
        values = as_numbers(x, f"The argument of {name}()")
        if not na_rm and np.isnan(values).any():
            warn(f"{name}() meets missing values, so it is NA. Pass na.rm = TRUE.")
        values = values[~np.isnan(values)] if na_rm else values
        return np.array([function(values) if len(values) >= least else np.nan])

    return apply


def _quantile(x: Vector, probs: Vector | None = None, na_rm: bool = False) -> Vector:
    values = as_numbers(x, "The argument of quantile()")
    levels = np.linspace(0, 1, 5) if probs is None else as_numbers(probs, "probs")
    if np.isnan(values).all() or (np.isnan(values).any() and not na_rm):
        raise FormulaError("quantile() meets missing values; pass na.rm = TRUE.")
    if not ((levels >= 0) & (levels <= 1)).all():
        raise FormulaError("The probs of quantile() must lie from 0 to 1.")
    return np.nanquantile(values, levels)


def _parallel(name: str, function: np.ufunc) -> Callable[..., Vector]:
    def apply(*vectors: Vector) -> Vector:
        if not vectors:
            raise FormulaError(f"{name}() needs an argument.")
        length, what = max(map(len, vectors)), f"An argument of {name}()"
        days = [vector.values for vector in vectors if isinstance(vector, Dates)]
        if 0 < len(days) < len(vectors):
            raise FormulaError(f"{name}() is given dates beside other values. Use a date column.")
        parts = days or [as_numbers(vector, what) for vector in vectors]
        result = function.reduce([recycle(part, length, what) for part in parts])
        return Dates(result) if days else result

    return apply


def _combine(*vectors: Vector) -> Vector:
    if any(isinstance(vector, Factor) for vector in vectors):
        return text(np.concatenate([as_labels(vector) for vector in vectors]))
    values = np.concatenate([[], *(as_numbers(vector, "An argument of c()") for vector in vectors)])
    return Logical(values) if all(isinstance(v, Logical) for v in vectors) else values


def _seq(from_: float, to: float, by: float | None = None, length_out: int | None = None) -> Vector:
    step = (1.0 if to >= from_ else -1.0) if by is None else by
    count = np.floor(np.divide(to - from_, step) + 1e-10) + 1 if length_out is None else length_out
    if not 1 <= count <= _MAX_SEQUENCE or (by is not None and length_out is not None):
        raise FormulaError(f"seq() cannot go from {from_:g} to {to:g} in these steps.")
    if length_out is not None:
        return np.linspace(from_, to, length_out)
    values = from_ + step * np.arange(int(count))
    return np.minimum(values, to) if step > 0 else np.maximum(values, to)


def _range(from_: float, to: float) -> Vector:
    return _seq(from_, to)


def _ifelse(test: Vector, yes: Vector, no: Vector) -> Vector:
    condition = truth(test, "The test of ifelse()")
    # R's ifelse() gives a factor's codes, not its labels. The branches used set its type.
    branches = [
        (rows, recycle(branch, len(condition), "A branch of ifelse()")[rows])
        for rows, branch in ((condition == 1, yes), (condition == 0, no))
        if rows.any()
    ]
    branches = [
        (r, b if _is_text(b) or isinstance(b, Logical) else _as_numeric(b)) for r, b in branches
    ]
    as_text = any(_is_text(branch) for _, branch in branches)
    result = np.full(len(condition), None if as_text else np.nan)
    for rows, branch in branches:
        result[rows] = as_labels(branch) if as_text else _as_numeric(branch)
    if as_text:
        return text(result)
    return Logical(result) if all(isinstance(b, Logical) for _, b in branches) else result


def _is_text(vector: Vector) -> bool:
    return isinstance(vector, Factor) and vector.text


def _as_numeric(x: Vector) -> Any:
    if not isinstance(x, Factor):
        return x.values if isinstance(x, Coded) else x.astype(float)
    if not x.text:
        return np.where(x.codes < 0, np.nan, x.codes + 1)
    values = level_numbers(x)[x.codes]
    if len(words := x[np.isnan(values)].used().levels):
        warn(f"As in R, text that is not a number becomes missing: {listing(words)}.")
    return values


def _as_integer(x: Vector) -> Vector:
    return np.trunc(_as_numeric(x))


def _as_logical(x: Vector) -> Vector:
    return Logical(truth(x, "The argument of as.logical()"))


def _as_character(x: Vector) -> Vector:
    return text(as_labels(x))


def _as_factor(x: Vector) -> Vector:
    return as_factor(x)


def _as_ordered(x: Vector) -> Vector:
    return x if isinstance(x, Factor) and x.ordered else replace(as_factor(x).used(), ordered=True)


def _drop_levels(x: Vector) -> Vector:
    return as_factor(x).used()


def _is_na(x: Vector) -> Vector:
    return Logical(missing(x).astype(float))


def _offset(object: Vector) -> Vector:
    return as_numbers(object, "The argument of offset()")


_ELEMENTWISE: dict[str, Any] = {
    "abs": np.abs, "ceiling": np.ceil, "cos": np.cos, "exp": np.exp, "expm1": np.expm1,
    "floor": np.floor, "log10": np.log10, "log1p": np.log1p, "log2": np.log2, "sign": np.sign,
    "sin": np.sin, "sqrt": np.sqrt, "trunc": np.trunc,
}  # fmt: skip

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(name, function) for name, function in _ELEMENTWISE.items()},
    **laws.LAWS,
    "(": _same,
    ":": _range,
    "I": _same,
    "as.character": _as_character,
    "as.double": _as_numeric,
    "as.factor": _as_factor,
    "as.integer": _as_integer,
    "as.logical": _as_logical,
    "as.numeric": _as_numeric,
    "as.ordered": _as_ordered,
    "bs": bases.bs,
    "c": _combine,
    "cluster": _same,
    "cut": factors.cut,
    "droplevels": _drop_levels,
    "factor": factors.factor,
    "frailty": penalties.frailty,
    "frailty.gamma": penalties.frailty_gamma,
    "frailty.gaussian": penalties.frailty_gaussian,
    "ifelse": _ifelse,
    "is.na": _is_na,
    "log": _log,
    "max": _summary("max", np.max),
    "mean": _summary("mean", np.mean),
    "median": _summary("median", np.median),
    "min": _summary("min", np.min),
    "ns": bases.ns,
    "nsk": bases.nsk,
    "offset": _offset,
    "ordered": factors.ordered,
    "pmax": _parallel("pmax", np.maximum),
    "pmin": _parallel("pmin", np.minimum),
    "poly": bases.poly,
    "pspline": penalties.pspline,
    "quantile": _quantile,
    "relevel": factors.relevel,
    "ridge": penalties.ridge,
    "round": _round,
    "scale": bases.scale,
    "sd": _summary("sd", lambda values: np.std(values, ddof=1), least=2),
    "seq": _seq,
    "tt": _same,
}
