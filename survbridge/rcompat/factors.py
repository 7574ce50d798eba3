"""Factors, as pandas categoricals whose categories are R's labels."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from survbridge.errors import InputError, SurvbridgeWarning
from survbridge.frame import factors
from survbridge.frame.values import Factor, Vector, text
from survbridge.rcompat.values import Value, floats, is_factor, read, refuse_surv, write


def _optional(x: Any) -> Vector | None:
    return None if x is None else read(x).data


def factor(x: Any, levels: Any = None, labels: Any = None, ordered: bool | None = None) -> Any:
    """R's ``factor``. Levels sort as in an English locale, and unused ones are dropped.

    >>> list(factor([2, 1, 2], labels=["male", "female"]))
    ['female', 'male', 'female']
    """
    value = read(refuse_surv(x))
    with warnings.catch_warnings(action="ignore", category=SurvbridgeWarning):  # R is silent too
        made = factors.factor(value.data, _optional(levels), _optional(labels), ordered=ordered)
    return write(Value(made, value.names))


def relevel(x: Any, ref: Any) -> Any:
    """R's ``relevel``: put the level ``ref``, a label or a position from 1, first."""
    value = read(x)
    return value.holding(factors.relevel(value.data, read(ref).data))


def cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
    ordered_result: bool = False,
) -> Any:
    """R's ``cut``, with its labels such as ``(40,60]``."""
    options = (include_lowest, right, int(dig_lab), ordered_result)
    return write(factors.cut(read(x).data, read(breaks).data, _optional(labels), *options))


def levels(x: Any, new: Any = None) -> Any:
    """R's ``levels``, which is None for any but a factor. With ``new``, the relabelled factor."""
    value = read(x)
    if not isinstance(value.data, Factor) or not is_factor(value.data):
        if new is None:
            return None
        raise InputError("Only a factor has levels to set.")
    if new is None:
        return write(text(list(value.data.levels)))
    labels = read(new).data
    codes = np.arange(1.0, max(len(labels), len(value.data.levels), 2) + 1)
    codes = codes[:1] if len(labels) == len(value.data.levels) == 1 else codes
    if len(labels) < len(codes):
        raise InputError("A factor cannot be given fewer labels than it has levels.")
    return value.holding(
        factors.factor(floats(value.data), codes, labels, None, value.data.ordered)
    )
