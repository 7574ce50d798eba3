"""Reads R's values, bit for bit, in the form to which ``plain`` in ``server.R`` reduces them."""

from __future__ import annotations

import io
import struct
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from survbridge.bridge import wire
from survbridge.bridge.unchecked import Unchecked


def unserialized(data: bytes) -> Any:
    """Convert R's vectors, matrices, factors, data frames and lists. Numbers become floats."""
    stream = io.BytesIO(data)
    stream.seek(len(wire.HEADER))
    return _value(_item(stream))


def _item(stream: BinaryIO) -> Any:
    kind = stream.read(4)[3]
    if kind == wire.NULL:
        return None
    (length,) = struct.unpack(">i", stream.read(4))
    if kind == wire.STRING:
        return None if length < 0 else stream.read(length).decode("utf-8", "backslashreplace")
    if kind in (wire.LIST, wire.STRINGS):
        items = [_item(stream) for _ in range(length)]
        return items if kind == wire.LIST else np.array(items, dtype=object)
    if kind == wire.DOUBLE:
        numbers = np.frombuffer(stream.read(8 * length), ">f8")
        return np.where(np.isnan(numbers), np.nan, numbers)
    numbers = np.frombuffer(stream.read(4 * length), ">i4")
    return np.where(numbers == wire.NA_INTEGER, np.nan, numbers)


def _value(parts: list[Any] | None) -> Any:
    if parts is None:
        return None
    values, classes, levels, names, shape, labels = parts
    if "unchecked" in classes:
        return Unchecked(values[0])
    if "data.frame" in classes:
        return pd.DataFrame(dict(zip(names, map(_column, values), strict=True)))
    if isinstance(values, list):
        items = list(map(_value, values))
        return items if names is None else dict(zip(names, items, strict=True))
    if "factor" in classes:
        codes = np.nan_to_num(values).astype(int) - 1
        return pd.Categorical.from_codes(codes, list(levels), "ordered" in classes)
    if shape is not None:
        values = values.reshape(shape.astype(int), order="F")
    axes = [None if a is None else list(a) for a in (labels if names is None else [names])]
    if len(axes) == values.ndim <= 2:
        return pd.Series(values, *axes) if values.ndim == 1 else pd.DataFrame(values, *axes)
    return values


def _column(parts: list[Any]) -> Any:
    values = _value(parts)
    if "logical" in parts[1]:
        return pd.array(np.asarray(values), dtype="boolean")
    return values.to_numpy() if isinstance(values, pd.Series) else values
