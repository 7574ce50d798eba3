"""Reads the objects that R saved."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.names import FROM_FILE, Unread
from survbridge.io import formats
from survbridge.io.r_classes import RFile, expanded, shape
from survbridge.io.r_stream import RObject
from survbridge.io.stored import Column, side_by_side
from survbridge.io.typed import reversed_statuses, with_contrasts
from survbridge.rcompat.expecting import checked
from survbridge.rcompat.paths import File, content_of
from survbridge.rcompat.values import Matrix

_IN_DAYS = (
    "A formula counts it in days. R counts it in seconds, and chooses the unit of a difference by "
    "its size, so check the unit against the script."
)


@checked
def read_rds(file: File, name: str | None = None) -> Any:
    """R's ``readRDS``, for data frames, vectors, matrices and lists of them.

    With ``name``, it is that object of a workspace, which R reads with ``load``.
    A column or an element that cannot be read is an error only where it is used.
    """
    saved = saved_in(file)
    objects: dict[Any, RObject] = saved.members() if saved.is_workspace else {None: saved.root}
    if name is None and saved.is_workspace:
        raise InputError(f"{os.fspath(file)!r} is a workspace, which read_table() reads.")
    if name not in objects:
        raise InputError(f"{os.fspath(file)!r} holds no object {name!r}.")
    found = _converted(saved, objects[name], "The file's object")
    if isinstance(found, Unread):
        raise UnsupportedError(found.cause)
    return found


def saved_in(file: File) -> RFile:
    content, kind = content_of(file)
    if kind != "R":
        raise InputError(f"Cannot read {os.fspath(file)!r}: it is not a file that R saved.")
    with formats.parsing(kind):
        return RFile.parse(content)


def _converted(saved: RFile, found: RObject, what: str) -> Any:
    try:
        with formats.parsing("R"):
            return _object(saved, expanded(found), what)
    except UnsupportedError as error:
        return Unread(f"{what} {error}")


def _object(saved: RFile, found: RObject, what: str) -> Any:
    if found.type == "NULL":
        return None
    if saved.is_frame(found):
        return _frame(saved, found)
    names = saved.words(found.attributes.get("names"))
    if found.type == "list" and set(saved.attribute(found, "class")) <= {"AsIs", "list"}:
        keys = names or range(1, len(found.value) + 1)
        pairs = zip(keys, found.value, strict=True)
        items = [_converted(saved, item, f"Element {key!r}") for key, item in pairs]
        return items if names is None else dict(zip(names, items, strict=True))
    values, dim = _plain(saved.vector(found)), shape(found)
    if len(dim) > 2:
        raise UnsupportedError(f"is an array of {len(dim)} dimensions, which cannot be read.")
    stored = found.attributes.get("dimnames")
    axes = [saved.words(axis) for axis in stored.value] if stored else [None, None]
    if len(dim) == 2:
        matrix = np.asarray(values).reshape(dim, order="F")
        return matrix if axes == [None, None] else Matrix(matrix, *axes)
    names = None if found.type == "list" else names or axes[0]  # a POSIXlt's are of its fields
    if names is not None:
        return pd.Series(values, pd.Index(names, dtype=object))
    single = len(values) == 1 and not isinstance(values, pd.Categorical) and values[0] is not None
    return values[0] if single else values


def _frame(saved: RFile, found: RObject) -> pd.DataFrame:
    columns, length = saved.columns(found)
    frame = side_by_side([replace(c, values=_plain(c)) for c in columns], length)
    notes = {
        "doubts": {column.name: _IN_DAYS for column in columns if column.is_date_time},
        "contrasts": with_contrasts(columns),
        "reversed": reversed_statuses(columns),
    }
    if any(notes.values()):
        frame.attrs[FROM_FILE] = notes
    _, labels = saved.row_names(found)
    if not labels:
        return frame
    counted = all(label.isdecimal() for label in labels)
    return frame.set_axis([int(label) - 1 for label in labels] if counted else labels)


def with_doubts(frame: pd.DataFrame) -> pd.DataFrame:
    """Mark a table's date-times, so that a formula which counts in them says in what unit."""
    zoned = [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.DatetimeTZDtype)]
    if zoned:
        doubts = dict.fromkeys(zoned, _IN_DAYS)
        frame.attrs[FROM_FILE] = {"doubts": doubts, "contrasts": [], "reversed": []}
    return frame


def _plain(stored: Column) -> Any:
    """Scripts hold every number as a float, unless that would change a long ID.

    A date-time always has a zone, by which it is told from a date.
    """
    values = stored.values
    if stored.is_date_time:
        return values if values.tz else values.tz_localize("UTC")
    if isinstance(values, pd.arrays.IntegerArray):
        floats = values.to_numpy(float, na_value=np.nan)
        return values if (np.abs(floats) >= 2**53).any() else floats
    if isinstance(values, pd.arrays.BooleanArray) and not values.isna().any():
        return values.to_numpy(bool)
    naive = isinstance(values, pd.arrays.DatetimeArray) and values.tz is None
    return values.to_numpy() if naive else values
