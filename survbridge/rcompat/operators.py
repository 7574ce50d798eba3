"""R's operators and tests, with recycling and ``NA``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame import operators
from survbridge.frame.functions import FUNCTIONS
from survbridge.frame.values import Factor, Logical, Vector, as_labels, missing, text
from survbridge.rcompat.values import Value, column, cycled, is_frame, read, write

_ARITHMETIC = ("+", "-", "*", "/", "^", "%%", "%/%")
_SIDES = ("The left side", "The right side")


def op(left: Any, symbol: str, right: Any) -> Any:
    """Apply one of R's operators: arithmetic, a comparison, ``&``, ``|``, ``%in%`` or ``%*%``.

    The shorter side is recycled, values are paired by position, and ``NA`` stays ``NA``.

    >>> op([1, 2, 3, 4], "*", [10, 100])
    array([ 10., 200.,  30., 400.])
    """
    if symbol == "%*%":
        return _product(read(left), read(right))
    if symbol not in operators.BINARY:
        raise UnsupportedError(f"op() does not support the operator {symbol!r}.")
    if is_frame(left) and symbol != "%in%" and len(read(right)) == 1:
        return _by_column(left, symbol, read(right).data)
    first, second = read(left), read(right)
    if symbol == "%in%":
        if is_frame(left) or is_frame(right):
            raise UnsupportedError("%in% is not supported for data frames.")
        return write(_binary(symbol, first.data, second.data))
    length = max(len(first), len(second)) if len(first) and len(second) else 0
    shaped = [side for side in (first, second) if side.shape is not None and len(side) == length]
    if len({side.shape for side in shaped}) > 1:
        raise InputError(f"The matrices on the two sides of {symbol!r} differ in shape.")
    models = [side for side in shaped if side.dimnames != (None, None)] or shaped
    models += [side for side in (first, second) if side.names is not None and len(side) == length]
    data = _binary(symbol, cycled(first.data, length), cycled(second.data, length))
    result = models[0].holding(data) if models else write(data)
    frames = [side for side in (left, right) if is_frame(side)]
    if frames and symbol in _ARITHMETIC:
        return pd.DataFrame(np.asarray(result), frames[0].index, frames[0].columns)
    return result


def _binary(symbol: str, left: Vector, right: Vector) -> Vector:
    if symbol in ("==", "!=") and isinstance(left, Factor) != isinstance(right, Factor):
        left, right = (v if isinstance(v, Factor) else _as_word(v) for v in (left, right))
    with np.errstate(all="ignore"):
        result = operators.binary(symbol, left, right, _SIDES)
        if symbol == "%/%":  # NumPy has NaN for an infinite quotient
            quotient = np.asarray(operators.binary("/", left, right, _SIDES))
            return np.where(np.isinf(quotient), quotient, np.asarray(result))
    return result


def _as_word(data: Vector) -> Vector:
    return text(as_labels(data))


def _by_column(frame: pd.DataFrame, symbol: str, other: Vector) -> Any:
    columns = [_binary(symbol, read(values).data, other) for _, values in frame.items()]
    result = pd.DataFrame(dict(zip(frame, map(column, columns), strict=True)), frame.index)
    return result if symbol in _ARITHMETIC else write(read(result))


def _product(left: Value, right: Value) -> Any:
    a, b = (np.asarray(FUNCTIONS["as.numeric"](side.data)) for side in (left, right))
    a = a.reshape(left.shape, order="F") if left.shape else a
    b = b.reshape(right.shape, order="F") if right.shape else b
    if a.ndim == 1:
        a = a[None, :] if len(a) == len(b) else a[:, None]
    if b.ndim == 1:
        b = b[:, None] if len(b) == a.shape[1] else b[None, :]
    if a.shape[1] != len(b):
        raise InputError(f"%*% cannot multiply the shapes {a.shape} and {b.shape}.")
    names = (left.dimnames[0], right.dimnames[1])
    return write(Value((a @ b).ravel(order="F"), None, (len(a), b.shape[1]), names))


def negate(x: Any) -> Any:
    """R's ``!``, which leaves ``NA`` as it is."""
    value = read(x)
    return value.holding(operators.unary("!", value.data, "The argument of !"))


def ifelse(test: Any, yes: Any, no: Any) -> Any:
    """R's ``ifelse``: ``NA`` where ``test`` is ``NA``, with ``yes`` and ``no`` recycled."""
    value = read(test)
    branches = [cycled(read(branch).data, len(value)) for branch in (yes, no)]
    return value.holding(FUNCTIONS["ifelse"](value.data, *branches))


def is_na(x: Any) -> Any:
    """R's ``is.na``, keeping names and shape."""
    value = read(x)
    return write(replace(value, data=Logical(missing(value.data).astype(float))))


def is_true(x: Any, symbol: str | None = None, other: Any = None) -> np.ndarray:
    """Mark what is ``TRUE``, and not ``NA``, as R's ``subset`` and dplyr's ``filter`` do.

    ``is_true(x, "==", 1)`` is short for ``is_true(op(x, "==", 1))``.
    """
    data = read(x if symbol is None else op(x, symbol, other)).data
    return data.values == 1 if isinstance(data, Logical) else np.zeros(len(data), dtype=bool)


def condition(x: Any, symbol: str | None = None, other: Any = None) -> bool:
    """The test of ``if`` and ``while``: one value, and an error if it is ``NA``.

    ``condition(p, "<", 0.05)`` is short for ``condition(op(p, "<", 0.05))``.
    """
    x = x if symbol is None else op(x, symbol, other)
    values = operators.truth(read(x).data, "A condition")
    if len(values) != 1 or np.isnan(values[0]):
        found = "NA" if len(values) == 1 else f"{len(values)} values"
        raise InputError(f"A condition must be true or false, but is {found}.")
    return bool(values[0])
