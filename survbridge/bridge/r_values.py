"""Converts values to and from R, inside the worker process. Nothing is ever pasted into R code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from rpy2 import rinterface as ri

from survbridge.bridge.unchecked import Unchecked
from survbridge.frame.table import Table
from survbridge.frame.values import Dates, Factor, Logical
from survbridge.rsyntax import nodes

_NA_INTEGER = -(2**31)


def base(name: str) -> Any:
    """Return a function of R's base package."""
    return ri.baseenv[name]


def to_r(value: Any) -> Any:
    """Convert a table, a vector, a syntax tree, a plain value, or a list or dict of these."""
    if value is None:
        return ri.NULL
    if isinstance(value, nodes.Node):
        return nodes.fold(value, _language)
    if isinstance(value, Table):
        return base("list2DF")(to_r(value.columns), len(value))
    if isinstance(value, Factor):
        return _factor(value)
    if isinstance(value, Logical):
        return base("as.logical")(to_r(value.values))
    if isinstance(value, Dates):
        return base(".Date")(to_r(value.values))
    if isinstance(value, pd.DataFrame):
        return to_r(Table.of({str(name): column for name, column in value.items()}))
    if isinstance(value, Mapping):
        return _list(list(map(to_r, value.values())), list(map(str, value)))
    if isinstance(value, list | tuple) and not all(np.isscalar(item) for item in value):
        return _list(list(map(to_r, value)))
    return _array(np.asarray(value))


def _array(array: np.ndarray) -> Any:
    flat = array.ravel(order="F")
    if array.dtype.kind in "UO":
        vector = ri.StrSexpVector([ri.NA_Character if s is None else str(s) for s in flat])
    else:
        floats = np.array(flat, dtype=float)
        # R's NA is the NaN whose low bits are 1954; other NaNs would become a level in factor().
        floats.view(np.uint64)[np.isnan(floats)] = 0x7FF00000000007A2
        vector = (
            ri.FloatSexpVector.from_memoryview(floats.data) if len(floats) else base("double")()
        )
        if array.dtype.kind != "f":
            vector = base("as.logical" if array.dtype.kind == "b" else "as.integer")(vector)
    return base("array")(vector, to_r(array.shape)) if array.ndim > 1 else vector


def _list(items: list[Any], names: list[str] | None = None) -> Any:
    result = ri.ListSexpVector(items)
    return base("names<-")(result, ri.StrSexpVector(names)) if names and any(names) else result


def _factor(factor: Factor) -> Any:
    codes = base("as.integer")(to_r(np.where(factor.codes < 0, np.nan, factor.codes + 1)))
    levels = ri.StrSexpVector(factor.levels)
    # Text stays text where R would sort it as we do. Otherwise R is given our order.
    if factor.text and tuple(base("sort")(levels)) == factor.levels:
        return base("[")(levels, codes)
    classes = ri.StrSexpVector(["ordered", "factor"] if factor.ordered else ["factor"])
    return base("structure")(codes, **{"levels": levels, "class": classes})


def _language(node: nodes.Node, children: list[Any]) -> Any:
    if isinstance(node, nodes.Call):
        names = ["", *(argument.name or "" for argument in node.arguments)]
        return base("as.call")(_list(children, names))
    if isinstance(node, nodes.Name):
        return base("as.name")(ri.StrSexpVector([node.id]))
    if isinstance(node, nodes.Number):
        return to_r(int(node.value)) if node.integer else ri.FloatSexpVector([node.value])
    if isinstance(node, nodes.String):
        return ri.StrSexpVector([node.value])
    if isinstance(node, nodes.Constant):
        return base("str2lang")(ri.StrSexpVector([node.word]))  # one of R's reserved words
    raise TypeError(f"{node!r} cannot be sent to R.")


def quoted(value: Any) -> Any:
    """Convert an argument so that calling a function with it does not evaluate it."""
    return to_r(nodes.call("quote", value) if isinstance(value, nodes.Node) else value)


def from_r(value: Any) -> Any:
    """Convert R's vectors, matrices, factors, data frames and lists. Numbers become floats."""
    if value.typeof == ri.RTYPES.NILSXP:
        return None
    if value.typeof not in (
        ri.RTYPES.VECSXP, ri.RTYPES.STRSXP, ri.RTYPES.REALSXP, ri.RTYPES.INTSXP, ri.RTYPES.LGLSXP,
    ):  # fmt: skip
        return Unchecked(f"R gave an object of type {value.typeof.name}.")
    attributes = {name: value.do_slot(name) for name in value.list_attrs()}
    classes = list(attributes.get("class", []))
    if "unchecked" in classes:
        return Unchecked(value[0])
    if "data.frame" in classes:
        pairs = zip(attributes["names"], value, strict=True)
        return pd.DataFrame({name: _column(column) for name, column in pairs})
    if value.typeof == ri.RTYPES.VECSXP:
        items = [from_r(item) for item in value]
        return (
            dict(zip(_flat(attributes["names"]), items, strict=True))
            if "names" in attributes
            else items
        )
    array = _flat(value)
    if "factor" in classes:
        codes = np.nan_to_num(array).astype(int) - 1
        return pd.Categorical.from_codes(codes, list(attributes["levels"]), "ordered" in classes)
    labels = [attributes["names"]] if "names" in attributes else attributes.get("dimnames", [])
    axes = [None if axis.typeof == ri.RTYPES.NILSXP else list(_flat(axis)) for axis in labels]
    if "dim" in attributes:
        array = array.reshape(tuple(attributes["dim"]), order="F")
    if len(axes) == array.ndim <= 2:
        return pd.Series(array, *axes) if array.ndim == 1 else pd.DataFrame(array, *axes)
    return array


def _flat(vector: Any) -> np.ndarray:
    if vector.typeof == ri.RTYPES.STRSXP:
        return np.array([None if s is ri.NA_Character else s for s in vector], dtype=object)
    if not len(vector):
        return np.empty(0)
    # Not through rpy2's memoryview(), which loses a reference to None and in time aborts Python.
    array = np.array(vector).ravel(order="F")
    gaps = np.isnan(array) if vector.typeof == ri.RTYPES.REALSXP else array == _NA_INTEGER
    return np.where(gaps, np.nan, array)


def _column(column: Any) -> Any:
    values = from_r(column)
    if column.typeof == ri.RTYPES.LGLSXP:
        return pd.array(np.asarray(values), dtype="boolean")
    return values.to_numpy() if isinstance(values, pd.Series) else values
