"""Data frames and matrices."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.surv import Surv, incomplete
from survbridge.frame.values import Factor, Vector, as_factor
from survbridge.rcompat.indexing import fitted
from survbridge.rcompat.values import (
    Matrix,
    Names,
    Value,
    axis_names,
    column,
    cycled,
    floats,
    is_factor,
    is_frame,
    is_text,
    join,
    read,
    single,
    strings,
    write,
)
from survbridge.rsyntax.tokens import RESERVED


def syntactic(name: str) -> str:
    """R's ``make.names`` for one name."""
    name = name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}"
    return re.sub(r"[^\w.]", ".", name) + "." * (name in RESERVED)


def distinct(names: list[str]) -> list[str]:
    """R's ``make.unique``."""
    taken, result = set(names), []
    for name in names:
        new, count = name, 0
        while new in result or (count and new in taken):
            count += 1
            new = f"{name}.{count}"
        result.append(new)
    return result


def _unfolded(tag: str, part: Any, prefix: str) -> tuple[list[tuple[str, Vector]], Any]:
    """Return the columns that one argument of ``data.frame`` gives, and its row labels."""
    if isinstance(part, dict):
        part = data_frame(part)
    if isinstance(part, Surv | list) or getattr(part, "attrs", {}).get("counts"):
        raise UnsupportedError("A Surv, a table or a list without names cannot be a column.")
    if is_frame(part):
        inner = [(str(name), read(values).data) for name, values in part.items()]
        rows = None if part.index.equals(pd.RangeIndex(len(part))) else part.index
    else:
        value = read(part)
        if value.shape is None:
            if not tag:
                raise UnsupportedError("A column of a data frame needs a name.")
            return [(tag, value.data)], value.names
        height, width = value.shape
        titles = value.dimnames[1] or [f"{prefix}{k + 1}" for k in range(width)]
        inner = [(t, value.data[k * height : (k + 1) * height]) for k, t in enumerate(titles)]
        rows = value.dimnames[0]
        if len(inner) == 1 and tag and value.dimnames[1] is None:
            return [(tag, inner[0][1])], rows
    owner = f"{tag}." if tag and len(inner) > 1 else ""
    return [(owner + name, data) for name, data in inner], rows


def data_frame(
    *parts: Any, strings_as_factors: bool = False, check_names: bool = True, prefix: str = ""
) -> pd.DataFrame:
    """R's ``data.frame``. Each part is a dict of columns, a data frame or a matrix.

    Columns are paired by position and recycled. Rows are labelled from 0, as pandas does.
    The columns of a matrix without names are called ``prefix`` and their number.
    """
    pairs = [
        p for part in parts for p in (part.items() if isinstance(part, dict) else [("", part)])
    ]
    unfolded = [_unfolded(tag, part, prefix) for tag, part in pairs if part is not None]
    columns = [pair for found, _ in unfolded for pair in found]
    height = max((len(data) for _, data in columns), default=0)
    titles = [name for name, _ in columns]
    titles = distinct(list(map(syntactic, titles))) if check_names else titles
    if len(set(titles)) < len(titles):
        raise UnsupportedError("The columns of a data frame need different names.")
    labelled = [rows for _, rows in unfolded if rows is not None and len(set(rows)) == height > 0]
    return pd.DataFrame(
        {
            title: column(fitted(as_factor(d) if strings_as_factors and is_text(d) else d, height))
            for title, (_, d) in zip(titles, columns, strict=True)
        },
        index=labelled[0] if labelled else None,
    )


def as_columns(x: Any, name: str) -> Any:
    """Return ``x`` as a part for ``data_frame``: a vector becomes the column ``name``."""
    return x if x is None or isinstance(x, dict | list) or np.ndim(x) == 2 else {name: x}


def surv_column(y: Surv) -> np.ndarray:
    """Return a ``Surv`` as one column: the text that R prints, with every digit.

    >>> surv_column(Surv([5, 6.5], [1, 0]))
    array(['5.0', '6.5+'], dtype=object)
    """
    if y.type not in ("right", "counting"):
        raise UnsupportedError(f"A Surv of type {y.type!r} cannot be a column.")
    cells = [f"{time}{'+' * (not event)}" for time, event in zip(y.time, y.status, strict=True)]
    if y.start is not None:
        cells = [f"({start},{cell}]" for start, cell in zip(y.start, cells, strict=True)]
    return np.array(
        [None if gap else c for c, gap in zip(cells, incomplete(y), strict=True)], object
    )


def as_surv(cells: Any) -> Surv:
    """Return the ``Surv`` that ``surv_column`` made a column of, or a ``Surv`` of one event."""
    if isinstance(cells, Surv):
        if cells.states:
            raise UnsupportedError("This Surv has several states. Write Surv() in the formula.")
        return cells
    words = pd.Series(np.asarray(cells, dtype=object), dtype=object)
    if not all(isinstance(word, str) for word in words.dropna()):
        raise UnsupportedError("This column was expected to hold a Surv.")
    parts = words.str.extract(r"^(?:\((.+),)?(.+?)(\+?)\]?$")
    status = (parts[2] == "").astype(float).where(words.notna())
    times = [parts[k].astype(float) for k in (0, 1) if k or parts[k].notna().any()]
    return Surv(*(part.to_numpy() for part in (*times, status)))


def scope(data: Any, variables: Mapping[str, Any]) -> Any:
    """Return ``data`` with those ``variables`` that it lacks, as a formula finds them in R."""
    extra = {name: value for name, value in variables.items() if name not in data}
    if not is_frame(data):
        rows = max(map(np.size, [*data.values(), *extra.values()]), default=1)
        single = {k: read(v).data for k, v in extra.items() if np.size(v) == 1}
        return {**data, **extra, **{k: column(cycled(v, rows)) for k, v in single.items()}}
    for name, value in extra.items():
        if len(read(value)) not in (1, len(data)):
            raise UnsupportedError(f"{name!r} needs one value, or one for each row of the data.")
    return data.assign(**{k: column(cycled(read(v).data, len(data))) for k, v in extra.items()})


def matrix(
    data: Any, nrow: Any = None, ncol: Any = None, byrow: bool = False, dimnames: Any = None
) -> Any:
    """R's ``matrix``: an array, or a ``Matrix`` if it has ``dimnames``."""
    if is_frame(data) or isinstance(data, dict):
        raise UnsupportedError("matrix() needs a vector, not a list or a data frame.")
    values = read(data).data
    values = (
        Factor(values.codes, values.levels, text=True) if isinstance(values, Factor) else values
    )
    width = 1 if ncol is None else int(single(ncol, "ncol"))
    height = -(-len(values) // width) if nrow is None else int(single(nrow, "nrow"))
    width = -(-len(values) // height) if ncol is None and nrow is not None else width
    places = np.arange(height * width)
    values = cycled(values, len(places))
    values = values[places.reshape(height, width).ravel(order="F")] if byrow else values
    rows, columns = (None if axis is None else strings(axis) for axis in dimnames or (None, None))
    return write(Value(values, None, (height, width), (rows, columns)))


def as_matrix(x: Any, transpose: bool = False) -> Any:
    """R's ``as.matrix``, or its ``t`` if ``transpose``."""
    value = read(x)
    if is_frame(x) and is_text(value.data) and any(kind.kind == "f" for kind in x.dtypes):
        raise UnsupportedError("A matrix cannot hold both the text and the numbers of this table.")
    if value.shape is None:
        value = Value(value.data, None, (len(value), 1), (value.names, None))
    result = write(value)
    return result.T if transpose else result


def dim(x: Any) -> np.ndarray | None:
    """R's ``dim``, which is ``NULL`` for a vector."""
    shape = getattr(x.to_frame() if isinstance(x, Surv) else x, "shape", ())
    is_table = isinstance(x, pd.Series) and read(x).counts  # of one factor
    return np.array(shape, dtype=float) if len(shape) > 1 or is_table else None


def diag(x: Any) -> Any:
    """R's ``diag`` of a matrix, named if its rows and columns have the same names."""
    value = read(x if not isinstance(x, pd.DataFrame) else Matrix(x))
    if value.shape is None:
        raise UnsupportedError("diag() takes a matrix.")
    count = min(value.shape)
    rows, columns = (names and names[:count] for names in value.dimnames)
    return write(
        Value(
            value.data[np.arange(count) * (value.shape[0] + 1)], rows if rows == columns else None
        )
    )


def _tagged(
    parts: Sequence[Any], names: Sequence[str] | None, listed: Any
) -> list[tuple[str, Any]]:
    if isinstance(listed, list):
        parts = listed
    elif listed is not None:
        parts, names = [listed[name] for name in listed], list(listed)
    pairs = zip(names or [""] * len(parts), parts, strict=True)
    return [(name, part) for name, part in pairs if part is not None]


def rbind(*parts: Any, names: Sequence[str] | None = None, listed: Any = None) -> Any:
    """R's ``rbind`` of data frames, or of vectors and matrices. ``names`` labels them.

    ``listed`` gives the parts as one list or dict, as R's ``do.call`` does.
    """
    pairs = _tagged(parts, names, listed)
    if not any(is_frame(part) for _, part in pairs):
        flipped = [(k, as_matrix(p, True) if read(p).shape else p) for k, p in pairs]
        return _side_by_side(flipped).T if pairs else None
    if not all(is_frame(part) for _, part in pairs):
        raise UnsupportedError("rbind() joins a data frame only to other data frames.")
    frames = [part for _, part in pairs if part.size] or [pairs[0][1]]
    if any(set(frame) != set(frames[0]) for frame in frames):
        raise InputError("rbind() needs data frames with the same columns.")
    result = pd.DataFrame(
        {name: column(_stacked([read(f[name]).data for f in frames])) for name in frames[0]}
    )
    labels = [name for frame in frames for name in axis_names(frame.index) or []]
    return result.set_axis(labels) if len(set(labels)) == len(result) > 0 else result


def _stacked(parts: list[Vector]) -> Vector:
    if len({is_factor(part) for part in parts}) > 1:
        raise UnsupportedError("rbind() cannot join a factor to a column of another type.")
    return join(parts)


def cbind(*parts: Any, names: Sequence[str] | None = None, listed: Any = None) -> Any:
    """R's ``cbind``: a data frame if any part is one, else a matrix. ``names`` labels them.

    ``listed`` gives the parts as one list or dict, as R's ``do.call`` does.
    """
    pairs = _tagged(parts, names, listed)
    if any(is_frame(part) for _, part in pairs):
        if any(key and not is_frame(part) and read(part).shape for key, part in pairs):
            raise UnsupportedError("Beside a data frame, cbind() gives names to vectors only.")
        listed = [{key: part} if key and not is_frame(part) else part for key, part in pairs]
        return data_frame(*listed, check_names=False)
    return _side_by_side(pairs) if pairs else None


def _side_by_side(pairs: list[tuple[str, Any]]) -> Any:
    if any(isinstance(part, dict | list) for _, part in pairs):
        raise UnsupportedError("Lists cannot be bound into a matrix.")
    values = [(key, read(part)) for key, part in pairs]
    values = [(key, value) for key, value in values if len(value) or value.shape] or values
    heights = {value.shape[0] for _, value in values if value.shape}
    if len(heights) > 1:
        raise InputError("The matrices to be bound differ in size.")
    height = heights.pop() if heights else max(len(value) for _, value in values)
    columns, titles = [], []
    rows: Names = next((v.dimnames[0] for _, v in values if v.dimnames[0]), None)
    for key, value in values:
        data = floats(value.data) if is_factor(value.data) else value.data
        columns.append(data if value.shape else cycled(data, height))
        titles += (value.dimnames[1] or [""] * value.shape[1]) if value.shape else [key]
        rows = rows or (value.names if len(value) == height else None)
    shape = (height, len(titles))
    return write(Value(join(columns), None, shape, (rows, titles if any(titles) else None)))
