"""The tidyverse's joins and changes of shape, with its order of rows and its types."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Factor, as_labels, text
from survbridge.rcompat.choices import combined
from survbridge.rcompat.grouping import group_numbers, sort_key
from survbridge.rcompat.values import column, is_frame, read, strings, take


def paired_rows(
    own: np.ndarray, other: np.ndarray, all_own: bool, all_other: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Pair the places of equal keys, in the order of ``own``. -1 stands for no partner."""
    sides = (pd.DataFrame({"key": k, "row": np.arange(len(k))}) for k in (own, other))
    matched = pd.merge(*sides, how="left", on="key").fillna(-1).astype(int)
    matched = matched if all_own else matched[matched["row_y"] >= 0]
    extra = np.flatnonzero(~np.isin(other, own) & all_other)
    return np.append(matched["row_x"], np.full(len(extra), -1)), np.append(matched["row_y"], extra)


def join(
    x: pd.DataFrame,
    y: pd.DataFrame,
    how: str,
    by: Mapping[str, str] | Sequence[str] | None = None,
    suffixes: Sequence[str] = (".x", ".y"),
) -> pd.DataFrame:
    """dplyr's joins: ``how`` is "left", "inner", "right", "full", "semi" or "anti".

    ``by`` lists the keys, or maps those of ``x`` to those of ``y``. ``NA`` matches ``NA``.
    Rows keep the order of ``x``, and those that only ``y`` has come last.
    """
    by = [name for name in x if name in y] if by is None else by
    pairs = dict(by) if isinstance(by, Mapping) else {name: name for name in by}
    if not pairs:
        raise InputError("The tables have no column in common to be joined by.")
    keys = {a: combined([read(x[a]).data, read(y[b]).data]) for a, b in pairs.items()}
    both = pd.DataFrame({name: column(data) for name, data in keys.items()})
    codes = group_numbers(both, list(keys), "C")
    own, other = codes[: len(x)], codes[len(x) :]
    if how in ("semi", "anti"):
        return x[np.isin(own, other) == (how == "semi")]
    left, right = paired_rows(own, other, how in ("left", "full"), how in ("right", "full"))
    added = [name for name in y if name not in pairs.values()]
    result: dict[str, Any] = {}
    for name in x:
        if name in keys:
            result[name] = keys[name][np.where(left < 0, len(x) + right, left)]
        else:
            result[name + suffixes[0] * (name in added)] = take(read(x[name]).data, left)
    for name in added:
        result[name + suffixes[1] * (name in x)] = take(read(y[name]).data, right)
    if len(result) < x.shape[1] + len(added):
        raise UnsupportedError("The suffixes give two columns one name. Rename one first.")
    return pd.DataFrame({name: column(data) for name, data in result.items()})


def bind_rows(tables: Any, id: str | None = None) -> pd.DataFrame:
    """dplyr's ``bind_rows`` of a list or dict of tables. A column that one lacks is ``NA`` there.

    The column ``id`` gets each table's key, or its position from 1.
    """
    tables = [tables] if is_frame(tables) else tables
    pairs = tables.items() if isinstance(tables, dict) else enumerate(tables, 1)
    frames = {str(key): table for key, table in pairs if table is not None}
    if not all(map(is_frame, frames.values())):
        raise UnsupportedError("bind_rows() is supported for data frames.")
    if isinstance(tables, list):
        frames = {str(place): table for place, table in enumerate(frames.values(), 1)}
    result: dict[str, Any] = {}
    if id is not None:
        result[id] = text([key for key, table in frames.items() for _ in range(len(table))])
    for name in dict.fromkeys(name for table in frames.values() for name in table):
        parts = [table.get(name, np.full(len(table), np.nan)) for table in frames.values()]
        result[name] = combined([read(part).data for part in parts])
    return pd.DataFrame({name: column(data) for name, data in result.items()})


def pivot_wider(
    frame: pd.DataFrame,
    names: str,
    values: Sequence[str],
    prefix: str = "",
    fill: Any = np.nan,
    spread: bool = False,
) -> pd.DataFrame:
    """tidyr's ``pivot_wider``, or with ``spread`` its older form, which sorts rows and columns."""
    ids = [name for name in frame if name != names and name not in values]
    rows = group_numbers(frame, ids, "en" if spread else None)
    places = group_numbers(frame, [names], "en" if spread else None)
    if pd.DataFrame({"row": rows, "place": places}).duplicated().any():
        raise UnsupportedError("Two rows belong in one cell of the wide table.")
    firsts = np.unique(rows, return_index=True)[1]
    labels = as_labels(read(frame[names]).data)[np.unique(places, return_index=True)[1]]
    result = {name: read(frame[name]).data[firsts] for name in ids}
    for value in values:
        data = combined([read(frame[value]).data, read(fill).data])
        for place, label in enumerate(labels):
            cells = np.full(len(firsts), len(frame))
            cells[rows[places == place]] = np.flatnonzero(places == place)
            if spread:  # it also fills the cells that held NA
                cells[np.isnan(sort_key(column(data)))[cells]] = len(frame)
            title = prefix + (("<NA>" if spread else "NA") if label is None else label)
            result[f"{value}_{title}" if len(values) > 1 else title] = data[cells]
    if len(result) < len(ids) + len(values) * len(labels):
        raise InputError("A new column has the name of another.")
    return pd.DataFrame({name: column(data) for name, data in result.items()})


def separate(
    frame: pd.DataFrame, name: str, into: Any, sep: str = r"[\W_]+", remove: bool = True
) -> pd.DataFrame:
    """tidyr's ``separate`` at a regular expression. Extra pieces are dropped, missing ones NA."""
    titles = strings(into)
    words: list[Any] = list(as_labels(read(frame[name]).data))
    step = re.compile(sep).groups + 1
    pieces = [([] if w is None else re.split(sep, w)[::step]) + [None] * len(titles) for w in words]
    new: dict[str, Factor] = {t: text([p[k] for p in pieces]) for k, t in enumerate(titles)}
    old = list(frame)
    before, after = old[: old.index(name) + (not remove)], old[old.index(name) + 1 :]
    if set(titles) & {*before, *after}:
        raise UnsupportedError("A new column of separate() has the name of another.")
    made = frame.assign(**{title: column(data) for title, data in new.items()})
    return made[[*before, *titles, *after]]
