"""Writes values for R, bit for bit. Nothing is ever pasted into R code.

A value becomes a call that builds it, such as ``structure(<codes>, levels = <strings>)``, in the
serialization format that "R Internals" describes. ``server.R`` reads the call and evaluates it.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from survbridge.bridge import wire
from survbridge.frame.dates import clock
from survbridge.frame.table import Table
from survbridge.frame.values import Dates, Factor, Logical
from survbridge.rsyntax import nodes

Chunks: TypeAlias = list[bytes]  # not joined, since a column can be large

# R's NA is the NaN whose low bits are 1954; other NaNs would become a level in factor().
_NA_REAL = 0x7FF00000000007A2
_HAS_NAME, _IN_UTF8 = 1 << 10, 1 << 15


def serialized(value: Any) -> Chunks:
    """Write a table, a vector, a syntax tree, a plain value, or a list or dict of these."""
    return [wire.HEADER, *_value(value)]


def _value(value: Any) -> Chunks:
    if value is None:
        return [_integers(wire.NULL)]
    if isinstance(value, nodes.Node):
        return _call("quote", nodes.fold(value, _language))
    if isinstance(value, Table):
        return _table(value)
    if isinstance(value, Factor):
        codes = _whole(wire.INTEGER, np.where(value.codes < 0, np.nan, value.codes + 1))
        kind = "text" if value.text else "ordered" if value.ordered else "factor"
        return _call("from_codes", codes, _strings(value.levels), _value(kind))
    if isinstance(value, Logical):
        return _whole(wire.LOGICAL, value.values)
    if isinstance(value, Dates):
        return _call(".Date", _value(value.values)) if value.clock is None else _instants(value)
    if isinstance(value, pd.DataFrame):
        return _value(Table.of({str(name): column for name, column in value.items()}))
    if isinstance(value, Mapping):
        return _named({name: _value(item) for name, item in value.items()})
    if isinstance(value, list | tuple) and not all(np.isscalar(item) for item in value):
        return _call("list", *map(_value, value))
    array = np.asarray(value)
    vector = _vector(array.ravel(order="F"))
    return _call("array", vector, _value(array.shape)) if array.ndim > 1 else vector


def _named(items: Mapping[Any, Chunks]) -> Chunks:
    listed = _call("list", *items.values())
    return _call("names<-", listed, _strings(list(items))) if items else listed


def _table(table: Table) -> Chunks:
    """Beside timestamps, dates become instants too: R cannot subtract one class from another."""
    timed = any(isinstance(c, Dates) and c.clock is not None for c in table.columns.values())
    columns = {
        name: _instants(column) if timed and isinstance(column, Dates) else _value(column)
        for name, column in table.columns.items()
    }
    return _call("list2DF", _named(columns), _value(len(table)))


def _instants(dates: Dates) -> Chunks:
    return _call("instants", *map(_value, clock(dates)))


def _vector(flat: np.ndarray) -> Chunks:
    if flat.dtype.kind in "UO":
        return _strings(flat.tolist())
    if flat.dtype.kind == "b":
        return _whole(wire.LOGICAL, flat)
    if flat.dtype.kind not in "iuf":
        raise TypeError(f"Values of type {flat.dtype} cannot be sent to R.")
    numbers = flat.astype(">f8")
    if flat.dtype.kind != "f" and (np.abs(numbers) < -wire.NA_INTEGER).all():
        return _whole(wire.INTEGER, flat)
    numbers.view(">u8")[np.isnan(numbers)] = _NA_REAL
    return [_integers(wire.DOUBLE, len(numbers)), numbers.tobytes()]


def _whole(kind: int, values: np.ndarray) -> Chunks:
    filled = np.nan_to_num(values.astype(float), nan=wire.NA_INTEGER)
    return [_integers(kind, len(values)), filled.astype(">i4").tobytes()]


def _strings(values: Sequence[Any]) -> Chunks:
    return [_integers(wire.STRINGS, len(values)), b"".join(map(_string, values))]


def _string(value: Any) -> bytes:
    if value is None:
        return _integers(wire.STRING, -1)
    encoded = str(value).encode("utf-8", "surrogatepass")
    return _integers(wire.STRING | _IN_UTF8, len(encoded)) + encoded


def _symbol(name: str) -> Chunks:
    return [_integers(wire.SYMBOL), _string(name)]


def _call(function: str, *arguments: Chunks) -> Chunks:
    return _cells([_symbol(function), *arguments], [None] * (len(arguments) + 1))


def _cells(parts: Sequence[Chunks], names: Sequence[str | None]) -> Chunks:
    """A call is a chain of cells: the function, then each argument with its name."""
    chunks = []
    for place, (part, name) in enumerate(zip(parts, names, strict=True)):
        kind = wire.CELL if place else wire.CALL
        chunks += [_integers(kind | _HAS_NAME), *_symbol(name)] if name else [_integers(kind)]
        chunks += part
    return [*chunks, _integers(wire.NULL)]


def _language(node: nodes.Node, children: list[Chunks]) -> Chunks:
    if isinstance(node, nodes.Call):
        return [b"".join(_cells(children, [None, *(a.name for a in node.arguments)]))]
    if isinstance(node, nodes.Name):
        return _symbol(node.id)
    if isinstance(node, nodes.Number):
        if node.integer:
            return _value(int(node.value))
        return [_integers(wire.DOUBLE, 1), struct.pack(">d", node.value)]  # a written NaN is no NA
    if isinstance(node, nodes.String):
        return _value(node.value)
    if isinstance(node, nodes.Constant):
        return _CONSTANTS[node.word]
    raise TypeError(f"{node!r} cannot be sent to R.")


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


_CONSTANTS = {
    "NULL": _value(None),
    "TRUE": _value(True),
    "FALSE": _value(False),
    "NA": _whole(wire.LOGICAL, np.array([np.nan])),
    "NA_integer_": _whole(wire.INTEGER, np.array([np.nan])),
    "NA_real_": _value(np.nan),
    "NA_character_": _strings([None]),
    "NA_complex_": _call("as.complex", _value(np.nan)),
}
