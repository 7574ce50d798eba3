"""Puts a script's values into the form in which ``session.R`` takes them, and reads its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import UnsupportedError
from survbridge.frame.surv import Surv
from survbridge.frame.values import Dates, Factor, Logical, Vector, text
from survbridge.rcompat.values import Value, axis_names, column, floats, is_frame, read, write

_VECTORS = ("number", "text", "logical", "factor", "date")


@dataclass(frozen=True)
class Typed:
    """A value with what R knew of it and Python does not hold: see ``RSession.typed``."""

    value: Any
    like: str | None = None
    integers: bool | Sequence[str] = False
    but: Sequence[str] = ()
    tibble: bool = False
    groups: Sequence[str] = ()


def _words(names: Sequence[str] | None) -> np.ndarray | None:
    return None if names is None else np.array(names, dtype=object)


def for_r(given: Any) -> dict[str, Any]:
    """Describe a vector, a matrix, a table, ``None`` or a list of these."""
    typed = given if isinstance(given, Typed) else Typed(given)
    value = typed.value
    if value is None:
        return {"kind": "null"}
    if is_frame(value):
        return _table(typed)
    if isinstance(value, Mapping | list):
        named = isinstance(value, Mapping)
        items = value.values() if isinstance(value, Mapping) else value
        parts = {str(place): for_r(item) for place, item in enumerate(items)}
        return {"kind": "list", "parts": parts, "names": _words(list(value) if named else None)}
    if isinstance(value, Surv):
        raise UnsupportedError("Pass the times and the status of a Surv.")
    found = read(value)
    return _vector(found.data, bool(typed.integers)) | {
        "names": _words(found.names),
        "shape": found.shape,
        "rows": _words(found.dimnames[0]),
        "columns": _words(found.dimnames[1]),
        "counts": found.counts,
    }


def _vector(data: Vector, integers: bool) -> dict[str, Any]:
    if isinstance(data, Factor) and data.text:
        return {"kind": "text", "values": data.labels()}
    if isinstance(data, Factor):
        levels = {"levels": _words(data.levels), "ordered": data.ordered}
        return {"kind": "factor", "values": floats(data), **levels}
    kind = {Logical: "logical", Dates: "date"}.get(type(data), "number")
    return {"kind": kind, "values": floats(data), "integers": integers}


def _table(typed: Typed) -> dict[str, Any]:
    frame, parts = typed.value, {}
    doubles = {*typed.but, *frame.attrs.get("doubles", ())}
    for place, (name, values) in enumerate(frame.items()):
        listed = typed.integers if isinstance(typed.integers, bool) else name in typed.integers
        whole = (listed and name not in doubles) or values.dtype.kind in "iu"
        if isinstance(values.dtype, pd.DatetimeTZDtype):
            seconds = (values - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
            parts[str(place)] = {"kind": "time", "values": seconds, "zone": str(values.dtype.tz)}
            continue
        parts[str(place)] = _vector(read(values.reset_index(drop=True)).data, whole)
    index = frame.index if frame.index.is_unique else pd.RangeIndex(len(frame))
    labels = axis_names(index)
    return {
        "kind": "table",
        "names": _words(list(map(str, frame.columns))),
        "parts": parts,
        "rows": index.to_numpy(float) + 1 if labels is None else _words(labels),
        "like": typed.like,
        "but": _words(typed.but),
        "tibble": typed.tibble,
        "groups": _words(typed.groups),
    }


def is_held(values: pd.Series) -> bool:
    """Whether a column only stands for one that has stayed in R."""
    present = values.dropna() if values.dtype.kind == "O" else ()
    return bool(len(present)) and all(str(cell).startswith("<in R ") for cell in present)


def _listed(names: Any) -> list[str] | None:
    return None if names is None else ["NA" if name is None else name for name in names]


def _data(found: Mapping[str, Any]) -> Vector:
    kind, values = found["kind"][0], found["values"]
    if kind == "factor":
        codes = np.nan_to_num(values).astype(np.intp) - 1
        return Factor(codes, tuple(found["levels"]), bool(found["ordered"][0]))
    if kind == "text":
        return text(values)
    return Logical(values) if kind == "logical" else Dates(values) if kind == "date" else values


def from_r(found: Mapping[str, Any]) -> Any:
    """Give a value of R's the form that a translated script holds."""
    kind, names = found["kind"][0], _listed(found.get("names"))
    if kind == "null":
        return None
    if kind == "list":
        items = list(map(from_r, found["parts"]))
        return items if names is None else dict(zip(names, items, strict=True))
    if kind == "table":
        columns = [column(_data(part)) for part in found["parts"]]
        rows = found["rows"]
        index = pd.Index(rows if rows.dtype == object else rows.astype(int) - 1)
        index = pd.RangeIndex(len(rows)) if index.equals(pd.RangeIndex(len(rows))) else index
        return pd.DataFrame(dict(zip(names or [], columns, strict=True)), index=index)
    shape = None if found["shape"] is None else (int(found["shape"][0]), int(found["shape"][1]))
    labels = _listed(found["rows"]), _listed(found["columns"])
    return write(Value(_data(found), names, shape, labels))


def surprise(name: str, found: Mapping[str, Any], wanted: str | Sequence[str] | None) -> str | None:
    """Say how a value differs from what the Python code after it was written for, if it does."""
    kind = "matrix" if found.get("shape") is not None else found["kind"][0]
    if kind == "absent":
        return f"R has no variable {name}"
    if kind == "object":
        return f"{name} is of class {found['class'][0]}, which Python cannot hold"
    expected = "table" if not isinstance(wanted, str | None) else wanted or kind
    if kind != expected and not (expected == "vector" and kind in _VECTORS):
        return f"{name} is of the kind {kind!r}, and not {expected!r}"
    if kind == "table" and wanted is not None:
        for title, part in zip(found["names"], found["parts"], strict=True):
            if "held" in part and (wanted == "table" or title in wanted):
                return f"{name}${title} is of class {part['held'][0]}, which Python cannot hold"
    return None
