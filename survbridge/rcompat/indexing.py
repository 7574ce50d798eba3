"""R's ``[``, ``[[`` and ``$``, and assignment to them. Nothing is changed in place."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.surv import Surv
from survbridge.frame.values import Factor, Logical, Vector, as_labels, text
from survbridge.rcompat.components import component
from survbridge.rcompat.values import (
    Names,
    Parts,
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
    strings,
    subset,
    take,
    write,
)
from survbridge.results.base import Result

_NA_NAME = "<NA>"
_NO_NAMES = "These values have no names. In R they may have: a fit names its values by row."


def _resolve(index: Any, size: int, names: Names) -> tuple[np.ndarray, list[str]]:
    """Return places from 0, with -1 for ``NA``, and the names that lie beyond the end."""
    if index is ...:
        return np.arange(size), []
    data = read(index).data
    if is_text(data):
        known = {name: place for place, name in reversed(list(enumerate(names or []))) if name}
        words = strings(index)
        new = [word for word in dict.fromkeys(words) if word not in known]
        known |= {word: size + place for place, word in enumerate(new)}
        return np.array([known[word] for word in words], dtype=int), new
    if isinstance(data, Logical):
        mask = floats(cycled(data, max(size, len(data)) if len(data) else 0))
        places = np.flatnonzero(mask != 0)
        return np.where(np.isnan(mask[places]), -1, places), []
    positions = np.trunc(floats(data))
    positions = np.where(np.isinf(positions), np.nan, positions)[positions != 0]
    if not (positions < 0).any():
        return np.nan_to_num(positions).astype(int) - 1, []
    if not (positions < 0).all():
        raise InputError("Negative subscripts cannot be mixed with positive ones or NA.")
    return np.setdiff1d(np.arange(size), -positions.astype(int) - 1), []


def _within(index: Any, size: int, names: Names) -> np.ndarray:
    places = _resolve(index, size, names)[0]
    if (places >= size).any():
        raise InputError(f"The subscript {index!r} is out of bounds.")
    return places


def _cells(index: Any, value: Value) -> tuple[np.ndarray, list[str]]:
    chosen = None if index is ... else read(index)
    if value.shape and chosen and chosen.shape and not isinstance(chosen.data, Logical):
        if chosen.shape[1] != 2:
            return _resolve(index, len(value), None)
        if is_text(chosen.data):
            raise UnsupportedError("A matrix of names is not supported as a subscript.")
        cells = np.trunc(floats(chosen.data)).reshape(chosen.shape, order="F") - 1
        if ((cells < 0) | (cells >= value.shape)).any():
            raise InputError("A matrix of positions is out of bounds.")
        return np.nan_to_num(cells @ [1, value.shape[0]], nan=-1).astype(int), []
    return _resolve(index, len(value), value.names)


def pick(
    x: Any, index: Any = ..., *, rows: Any = ..., columns: Any = ..., drop: bool | None = True
) -> Any:
    """R's ``x[index]`` and ``x[rows, columns]``: by position from 1, name, negative or mask.

    ``drop=None`` is for what may be a tibble in R: one column of a data frame is then an error.

    >>> pick(np.array([10.0, 20, 30]), -1)
    array([20., 30.])
    """
    if isinstance(x, Result):
        return _part_of_fit(x, (rows, columns) if index is ... else (index,))
    if isinstance(x, Surv) and columns is ...:
        return x[_within(rows if index is ... else index, len(x), None)]
    if is_frame(x):
        return _from_frame(x, index, rows, columns, drop)
    if isinstance(x, list):
        return [x[place] for place in _within(index, len(x), None)]
    if isinstance(x, dict):
        return dict(list(x.items())[place] for place in _within(index, len(x), list(x)))
    if x is None:
        return None
    value = read(x)
    if _is_words(index) and value.names is None:
        raise UnsupportedError(_NO_NAMES)
    if index is not ...:
        return write(subset(value, _cells(index, value)[0]))
    if value.shape is None:
        raise InputError("A vector takes one subscript.")
    down, across = map(_within, (rows, columns), value.shape, value.dimnames)
    places = np.where(
        (down < 0) | (across[:, None] < 0), -1, down + value.shape[0] * across[:, None]
    )
    data = take(value.data, places.ravel())
    first, second = (
        None if names is None else [names[p] if p >= 0 else _NA_NAME for p in chosen]
        for names, chosen in zip(value.dimnames, (down, across), strict=True)
    )
    if drop is False or 1 not in (len(down), len(across)):
        return write(Value(data, None, (len(down), len(across)), (first, second), value.counts))
    if len(data) == 1:
        return write(Value(data, None if first and second else first or second))
    return write(Value(data, second if len(down) == 1 else first))


def _part_of_fit(fit: Any, subscripts: tuple[Any, ...]) -> Any:
    def key(index: Any) -> Any:
        if index is ...:
            return slice(None)
        data = read(index).data
        if not (is_text(data) or (isinstance(data, np.ndarray) and (data >= 1).all())):
            raise UnsupportedError("A fit takes only names and positive positions as subscripts.")
        keys = strings(index) if is_text(data) else (floats(data).astype(int) - 1).tolist()
        return keys[0] if len(keys) == 1 else keys

    if not hasattr(fit, "__getitem__"):
        raise UnsupportedError("Only curves and the terms of cox.zph() can be chosen with [.")
    return fit[tuple(map(key, subscripts)) if len(subscripts) > 1 else key(subscripts[0])]


def _row_places(frame: pd.DataFrame, rows: Any) -> np.ndarray:
    places, unknown = _resolve(rows, len(frame), row_names(frame) if _is_words(rows) else None)
    if unknown:
        raise InputError(f"The data frame has no row {unknown[0]!r}.")
    return places


def _is_words(index: Any) -> bool:
    return index is not ... and is_text(read(index).data)


def row_names(frame: pd.DataFrame) -> list[str]:
    if (found := axis_names(frame.index)) is not None:
        return found
    if not frame.index.equals(pd.RangeIndex(len(frame))):
        raise UnsupportedError("The row names of a filtered or sorted data frame are not kept.")
    return [str(number) for number in range(1, len(frame) + 1)]


def with_row_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Label the rows with text, as R does: the row that a script's table calls 0 is "1"."""
    return frame.set_axis(axis_names(frame.index) or [str(row + 1) for row in frame.index])


def _from_frame(frame: pd.DataFrame, index: Any, rows: Any, columns: Any, drop: Any) -> Any:
    if index is not ...:
        if read(index).shape is not None:
            return pick(write(read(frame)), index)
        columns, drop = index, False
    across = _within(columns, frame.shape[1], strings(frame.columns))
    if (across < 0).any() or len(set(across)) < len(across):
        raise InputError("The columns of a data frame must be chosen once each, and not by NA.")
    frame, down = frame.iloc[:, across], _row_places(frame, rows)
    if drop is None and len(across) == 1:
        raise UnsupportedError("One column is a table if this is a tibble in R. Give drop.")
    if drop and len(across) == 1:
        return write(take(read(frame.iloc[:, 0]).data, down))
    if ((down >= 0) & (down < len(frame))).all():
        result = frame.iloc[down].copy()
        return result if result.index.is_unique else result.reset_index(drop=True)
    return pd.DataFrame({name: column(take(read(v).data, down)) for name, v in frame.items()})


def element(x: Any, key: Any, partial: bool = False) -> Any:
    """R's ``x[[key]]``, or ``x$key`` if ``partial``, for which the start of one name will do."""
    if isinstance(x, Result):
        return component(x, key)
    if isinstance(x, Parts) and not (isinstance(key, str) and any(k.startswith(key) for k in x)):
        raise UnsupportedError(f"Of R's components, this result has only {', '.join(x)}.")
    if x is None:
        return None
    if len(read(key)) != 1:
        raise UnsupportedError("[[ takes one name or position.")
    if not (is_frame(x) or isinstance(x, dict | list)):
        if partial:
            raise InputError(f"${key} needs a list or a data frame, not {type(x).__name__}.")
        value = read(x)
        return write(take(value.data, _within(key, len(value), value.names)))
    keys: list[Any] = list(range(len(x)) if isinstance(x, list) else x)
    if not _is_words(key):
        (place,) = _within(key, len(keys), None)
        return None if place < 0 else x[keys[place]]
    (name,) = strings(key)
    found = [k for k in keys if k == name] or [
        k for k in keys if partial and str(k).startswith(name)
    ]
    return x[found[0]] if len(found) == 1 else None


def _stored(old: Vector, places: np.ndarray, new: Vector) -> Vector:
    """Put ``new`` at ``places``, growing the vector and widening its type as needed."""
    if len(places) and not len(new):
        raise InputError("The replacement has no values.")
    if (places < 0).any() and len(new) > 1:
        raise InputError("A subscript that is assigned several values cannot be NA.")
    places = places[places >= 0]
    if isinstance(old, Factor) and not old.text:
        codes = pd.Index(old.levels, dtype=object).get_indexer(
            pd.Index(as_labels(new), dtype=object)
        )
        both: Vector = dataclasses.replace(old, codes=np.append(old.codes, codes))
    else:
        both = join([old, floats(new) if is_factor(new) else new])
    sources = np.full(max(len(old), places.max(initial=-1) + 1), -1)
    sources[: len(old)] = np.arange(len(old))
    sources[places] = len(old) + np.arange(len(places)) % max(len(new), 1)
    return take(both, sources)


def replace(x: Any, index: Any = ..., *, rows: Any = ..., columns: Any = ..., value: Any) -> Any:
    """Return a copy of ``x`` after R's ``x[index] <- value`` or ``x[rows, columns] <- value``."""
    if is_frame(x):
        return _into_frame(x, index, rows, columns, value)
    if isinstance(x, dict | list | Surv | Result) or is_frame(value):
        raise UnsupportedError("[<- is supported for vectors, matrices and data frames only.")
    old, new = read(x), read(value).data
    if rows is not ... or columns is not ...:
        if old.shape is None:
            raise InputError("A vector takes one subscript.")
        down, across = map(_within, (rows, columns), old.shape, old.dimnames)
        places = down[down >= 0] + old.shape[0] * across[across >= 0, None]
        return old.holding(_stored(old.data, places.ravel(), new))
    places, added = _cells(index, old)
    data = _stored(old.data, places, new)
    if index is not ... and isinstance(mask := read(index).data, Logical):
        data = take(data, np.arange(max(len(data), len(mask))))
    if len(data) == len(old):
        return old.holding(data)
    names = None
    if added or old.names is not None:
        names = (old.names or [""] * len(old)) + (added or [""] * (len(data) - len(old)))
    return write(Value(data, names))


def _into_frame(frame: pd.DataFrame, index: Any, rows: Any, columns: Any, value: Any) -> Any:
    result = frame.copy()
    if index is not ... and (mask := read(index)).shape is not None:
        if mask.shape != frame.shape or len(read(value)) != 1:
            raise UnsupportedError("A mask must have the data frame's shape, and get one value.")
        for name, chosen in zip(frame, floats(mask.data).reshape(frame.shape[::-1]), strict=True):
            if (places := np.flatnonzero(chosen == 1)).size:
                result[name] = column(_stored(read(frame[name]).data, places, read(value).data))
        return result
    across, added = _resolve(columns if index is ... else index, frame.shape[1], list(frame))
    names = [*frame, *added]
    if ((across < 0) | (across >= len(names))).any():
        raise UnsupportedError("A new column must be given by name.")
    if value is None:
        return frame.drop(columns=[names[place] for place in across], errors="ignore")
    down = _row_places(frame, rows)
    if (down < 0).any():
        raise InputError("The rows of a data frame cannot be assigned by NA.")
    if (extra := down.max(initial=-1) + 1) > len(frame):
        result = _from_frame(frame, ..., np.arange(1, extra + 1), ..., False)
    for place, new in zip(across, _by_column(value, len(down), len(across)), strict=True):
        if rows is not ...:
            old = read(result[names[place]] if names[place] in result else [None] * len(result))
            new = _stored(old.data, down, _labelled(new) if not is_factor(old.data) else new)
        result[names[place]] = column(new)
    return result


def _labelled(new: Vector) -> Vector:
    if is_factor(new):
        raise UnsupportedError("R would store this factor's codes. Convert it first.")
    return new


def _by_column(value: Any, height: int, width: int) -> list[Vector]:
    if is_frame(value) or isinstance(value, dict):
        value = [value[name] for name in value]
    if isinstance(value, list):
        return [fitted(read(value[k % len(value)]).data, height) for k in range(width)]
    data = fitted(read(value).data, height * width)
    return [data[k * height : (k + 1) * height] for k in range(width)]


def fitted(data: Vector, count: int) -> Vector:
    """Recycle a column, which must fit a whole number of times."""
    if len(data) != count and (not len(data) or count % len(data)):
        raise InputError(f"{len(data)} values cannot fill {count} rows.")
    return cycled(data, count)


def set_element(x: Any, key: Any, value: Any) -> Any:
    """Return a copy of ``x`` after R's ``x[[key]] <- value``. None removes the element."""
    if is_frame(x):
        if is_frame(value) or (read(value).shape or (0, 1))[1] != 1:
            raise UnsupportedError("A column of a data frame must be a plain vector.")
        return replace(x, key, value=value)
    if len(read(key)) != 1:
        raise UnsupportedError("[[<- takes one name or position.")
    if x is None:
        x = []
    if not isinstance(x, dict | list):
        return replace(x, key, value=value)
    if _is_words(key) and (isinstance(x, dict) or not x):
        (name,) = strings(key)
        changed = {**dict(x), name: value}
        return {k: item for k, item in changed.items() if k != name or value is not None}
    (place,), added = _resolve(key, len(x), None)
    if isinstance(x, dict) and 0 <= place < len(x):
        return set_element(x, list(x)[place], value)
    if isinstance(x, dict) or added or place < 0:
        raise UnsupportedError("All or none of a list's elements must have names.")
    if value is None:
        return x[:place] + x[place + 1 :]
    return [*x[:place], *[None] * (place - len(x)), value, *x[place + 1 :]]


def names(x: Any, axis: str | None = None) -> Any:
    """R's ``names``; with ``axis`` "rows" or "columns", its ``rownames`` or ``colnames``."""
    found: Names
    if isinstance(x, Result):
        raise UnsupportedError("names() of a fit is not supported.")
    if is_frame(x):
        found = row_names(x) if axis == "rows" else list(x.columns)
    elif isinstance(x, Mapping | list):
        found = None if isinstance(x, list) or axis else list(x)
    else:
        value = read(x)
        found = value.names if axis is None else value.dimnames[axis == "columns"]
        if found is None and axis != "columns" and len(value):
            raise UnsupportedError(_NO_NAMES)
    return None if found is None else write(text([None if s == _NA_NAME else s for s in found]))


def set_names(x: Any, labels: Any, axis: str | None = None) -> Any:
    """Return a copy of ``x`` after R's ``names<-``, ``rownames<-`` or ``colnames<-``."""
    new = (
        None
        if labels is None
        else [_NA_NAME if s is None else s for s in as_labels(read(labels).data)]
    )
    if is_frame(x):
        if new is None and axis == "rows":
            return x.reset_index(drop=True)
        return x.set_axis(new, axis=0 if axis == "rows" else 1)
    if isinstance(x, dict | list):
        items = list(x.values()) if isinstance(x, dict) else x
        if new is not None and len(set(new)) != len(items):
            raise UnsupportedError("Each element of a list needs a name of its own.")
        return items if new is None else dict(zip(new, items, strict=True))
    value = read(x)
    if axis is None:
        if value.shape is not None and new is not None:
            raise UnsupportedError("A matrix takes row and column names, not names.")
        padded = None if new is None else new + [_NA_NAME] * (len(value) - len(new))
        return write(dataclasses.replace(value, names=padded, dimnames=(None, None)))
    if value.shape is None:
        raise InputError("Only a matrix or a data frame has row and column names.")
    pair = (new, value.dimnames[1]) if axis == "rows" else (value.dimnames[0], new)
    return write(dataclasses.replace(value, dimnames=pair))


def head(x: Any, n: int = 6, tail: bool = False) -> Any:
    """R's ``head``, or its ``tail``. A negative ``n`` counts what is left out."""
    tabular = isinstance(x, pd.DataFrame) or getattr(x, "ndim", 1) == 2
    size = len(x) if tabular or isinstance(x, list | dict | Surv) else len(read(x))
    count = int(min(n, size) if n >= 0 else max(size + n, 0))
    places = np.arange(1, count + 1) + (size - count if tail else 0)
    return pick(x, rows=places, drop=False) if tabular else pick(x, places)
