"""Reads the Python forms of R's values into one form, and writes that back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.dates import has_zone
from survbridge.frame.names import Origin
from survbridge.frame.surv import Surv
from survbridge.frame.table import to_vector
from survbridge.frame.values import Coded, Dates, Factor, Logical, Vector, as_labels, text
from survbridge.io.stored import DAY, moments
from survbridge.results.base import Result
from survbridge.results.printing import format_numbers

Names: TypeAlias = list[str] | None
OPTIONS = {"digits": 7, "scipen": 0}  # R's, for the text of numbers


class Matrix(pd.DataFrame):
    """A matrix with row or column names, which R indexes otherwise than a data frame."""

    @property
    def _constructor(self) -> type[Matrix]:
        return Matrix

    @classmethod
    def of(cls, values: Any) -> Any:
        """Mark a DataFrame as a matrix, and return anything else as it is.

        Quantiles predicted for a single row become a vector, as they do in R.
        """
        if not isinstance(values, pd.DataFrame):
            return values
        one_row = len(values) == 1 and values.columns.dtype.kind == "f"
        return values.to_numpy()[0] if one_row else cls(values)


class Parts(dict[str, Any]):
    """A list that has only some of the components of R's."""

    def __repr__(self) -> str:
        shown = {k: v.to_dict() if isinstance(v, pd.Series) else v for k, v in self.items()}
        return "\n".join(f"{name}: {v}" for name, v in shown.items() if np.ndim(v) < 2)


@dataclass(frozen=True, eq=False)
class Value:
    """An atomic vector with R's attributes. A matrix is stored column by column."""

    data: Vector
    names: Names = None
    shape: tuple[int, int] | None = None
    dimnames: tuple[Names, Names] = (None, None)
    counts: bool = False  # made by table(), which data.frame() would unfold

    def __len__(self) -> int:
        return len(self.data)

    def holding(self, data: Vector) -> Any:
        """Return other data with these attributes, in its Python form."""
        return write(replace(self, data=data))


def is_frame(x: Any) -> bool:
    return isinstance(x, pd.DataFrame) and not isinstance(x, Matrix)


def axis_names(axis: pd.Index) -> Names:
    """An axis of numbers only counts; one of text holds R's names."""
    return None if axis.dtype.kind in "iuf" else [str(name) for name in axis]


def read(x: Any) -> Value:
    """Read a single value, a vector, a matrix, or a data frame as a matrix."""
    if x is None:
        return Value(Logical(np.empty(0)))
    if isinstance(x, float) or (isinstance(x, list) and all(isinstance(i, float) for i in x)):
        return Value(np.array(x, dtype=float, ndmin=1))  # NaN alone is a number too
    if isinstance(x, Surv):
        x = x.to_frame()
    if isinstance(x, dict | Result | BaseException) or callable(x):
        raise InputError(f"A vector is needed here, not {type(x).__name__}.")
    counts = bool(getattr(x, "attrs", {}).get("counts"))
    if isinstance(x, pd.DataFrame):
        columns = [read(column).data for _, column in x.items()]
        data = join([text(as_labels(c)) if isinstance(c, Factor) else c for c in columns])
        return Value(data, None, x.shape, (axis_names(x.index), axis_names(x.columns)), counts)
    if isinstance(x, np.ndarray) and x.ndim > 2:
        raise UnsupportedError("Arrays of more than two dimensions are not supported.")
    if isinstance(x, np.ndarray) and x.ndim == 2:
        return Value(read(x.ravel(order="F")).data, shape=(x.shape[0], x.shape[1]))
    blank = str(getattr(x, "dtype", "")) == "object" and all(item is None for item in x)
    data = text([None] * len(x)) if blank else to_vector(x, "A vector")
    if isinstance(data, Dates) and has_zone(data):
        raise UnsupportedError(
            "R's arithmetic on date-times, which chooses its own units, is not supported. "
            "Compute this with pandas, as in (end - start).dt.total_seconds()."
        )
    if isinstance(data, np.ndarray):
        data = data.astype(float, copy=False)
    names = axis_names(x.index) if isinstance(x, pd.Series) else None
    return Value(data, names, counts=counts)


def refuse_surv(x: Any) -> Any:
    """Return ``x``, unless it is a ``Surv``, which ``read`` would take for a matrix of numbers."""
    if isinstance(x, Surv):
        raise UnsupportedError("A Surv is not supported here. Take its times or its status.")
    return x


def column(data: Vector) -> Any:
    """Return a vector as an array, whatever its length."""
    if isinstance(data, Factor):
        if data.text:
            return data.labels()
        # The mark says that this is a plain factor of R's, with no codes of a file behind it.
        return Origin().mark(pd.Categorical.from_codes(data.codes, list(data.levels), data.ordered))
    if isinstance(data, Logical):
        gaps = np.isnan(data.values)
        return pd.arrays.BooleanArray(data.values == 1, gaps) if gaps.any() else data.values == 1
    if isinstance(data, Dates):
        return moments(data.values * DAY)
    return data.astype(float)


def write(value: Value | Vector) -> Any:
    """Return the Python form: a scalar, an array, a Series if named, or a ``Matrix``."""
    if not isinstance(value, Value):
        value = Value(value)
    array = column(value.data)
    if value.shape is not None:
        array = np.asarray(array).reshape(value.shape, order="F")
        if value.dimnames == (None, None):
            return array
        result = Matrix(array, *value.dimnames)
    elif value.names is not None:
        result = pd.Series(array, pd.Index(value.names, dtype=object))
    elif len(array) == 1 and not isinstance(array, pd.Categorical) and array[0] is not None:
        return array[0]  # a factor and missing text have no scalar that keeps their type
    else:
        return array
    if value.counts:
        result.attrs["counts"] = True
    return result


def is_text(data: Vector) -> bool:
    return isinstance(data, Factor) and data.text


def is_factor(data: Vector) -> bool:
    return isinstance(data, Factor) and not data.text


def floats(data: Vector) -> np.ndarray:
    """Return what R stores: the numbers, or a factor's codes counted from 1."""
    if is_text(data):
        raise InputError("Numbers are needed here, not text.")
    if isinstance(data, Factor):
        return np.where(data.codes < 0, np.nan, data.codes + 1)
    return data.values if isinstance(data, Coded) else data


def join(parts: Sequence[Vector]) -> Vector:
    """Concatenate vectors into the most general of their types, as ``c`` does."""
    factors = [part for part in parts if isinstance(part, Factor) and not part.text]
    if factors and len(factors) == len(parts):
        levels = list(dict.fromkeys(level for part in factors for level in part.levels))
        codes = np.concatenate([part.with_levels(levels).codes for part in factors])
        ordered = all(part.ordered and list(part.levels) == levels for part in factors)
        return Factor(codes, tuple(levels), ordered)
    parts = [floats(part) if is_factor(part) else part for part in parts]
    if any(map(is_text, parts)):
        return text(np.concatenate([as_labels(part) for part in parts]))
    values = np.concatenate([[], *map(floats, parts)])
    if parts and isinstance(parts[0], Dates):
        return Dates(values)
    return Logical(values) if all(isinstance(part, Logical) for part in parts) else values


def take(data: Vector, places: np.ndarray) -> Vector:
    """Take elements, with ``NA`` for a place that is negative or beyond the end."""
    places = np.where((places < 0) | (places >= len(data)), -1, places)
    if isinstance(data, Factor):
        return replace(data, codes=np.append(data.codes, -1)[places])
    taken = np.append(floats(data), np.nan)[places]
    return replace(data, values=taken) if isinstance(data, Coded) else taken


def cycled(data: Vector, length: int) -> Vector:
    """Recycle to ``length``. An empty vector gives ``NA``."""
    return data if len(data) == length else take(data, np.arange(length) % max(len(data), 1))


def subset(value: Value, places: np.ndarray) -> Value:
    """Take elements together with their names."""
    names = value.names
    if names is not None:
        names = [names[place] if 0 <= place < len(names) else "<NA>" for place in places]
    return Value(take(value.data, places), names, counts=value.counts and len(places) > 1)


def labels(data: Vector) -> np.ndarray:
    """R's ``as.character`` under the option ``scipen``, with None for ``NA``."""
    if not (OPTIONS["scipen"] and isinstance(data, np.ndarray)):
        return as_labels(data)
    found = [None if np.isnan(v) else format_numbers([v], 15, OPTIONS["scipen"])[0] for v in data]
    return np.array(found, dtype=object)


def strings(x: Any) -> list[str]:
    """R's ``as.character``, with ``NA`` spelled out."""
    return ["NA" if label is None else label for label in labels(read(refuse_surv(x)).data)]


def single(x: Any, what: str) -> float:
    """Return the one number that ``x`` holds."""
    values = floats(read(x).data)
    if len(values) != 1 or np.isnan(values[0]):
        raise InputError(f"{what} must be one number, not {x!r}.")
    return float(values[0])
