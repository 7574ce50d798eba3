"""Base R's matching, merging and crossing of vectors and tables, in its order of rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Factor, Logical, Vector, as_factor, as_labels, missing, text
from survbridge.rcompat.grouping import group_numbers, sort_key
from survbridge.rcompat.reshaping import paired_rows
from survbridge.rcompat.summaries import each, sapply
from survbridge.rcompat.values import (
    Value,
    column,
    is_factor,
    is_frame,
    is_text,
    join,
    read,
    refuse_surv,
    strings,
    subset,
    take,
    write,
)


def _frame(columns: Mapping[str, Vector]) -> pd.DataFrame:
    return pd.DataFrame({name: column(data) for name, data in columns.items()})


def _alike(*parts: Vector) -> Vector:
    """Concatenate as ``match`` compares: a factor by its labels."""
    return join([text(as_labels(part)) if is_factor(part) else part for part in parts])


def match(x: Any, table: Any, nomatch: float = np.nan) -> Any:
    """R's ``match``: the first position of each value in ``table``. ``NA`` matches ``NA``."""
    sought, among = read(refuse_surv(x)).data, read(refuse_surv(table)).data
    codes = pd.factorize(sort_key(column(_alike(among, sought))), use_na_sentinel=False)[0]
    first = np.unique(codes, return_index=True)[1][codes[len(among) :]]
    return write(np.where(first < len(among), first + 1.0, nomatch))


def duplicated(x: Any, from_last: bool = False) -> Any:
    """R's ``duplicated`` of a vector, or of the rows of a data frame."""
    if not is_frame(x) and read(x).shape:
        raise UnsupportedError("duplicated() does not support matrices.")
    keys = x if is_frame(x) else pd.Series(sort_key(x))
    return write(Logical(keys.duplicated(keep="last" if from_last else "first").to_numpy(float)))


def rank(x: Any, ties: Any = "average", keep_na: bool = False) -> Any:
    """R's ``rank``. Missing values come last, in their order, or stay missing if ``keep_na``."""
    ranks = pd.Series(sort_key(x)).rank(method=ties).to_numpy(copy=True)
    if not keep_na:
        gaps = np.isnan(ranks)
        ranks[gaps] = np.arange(np.sum(~gaps), len(ranks)) + 1
    return write(Value(ranks, read(x).names))


def expand_grid(columns: Mapping[str, Any], strings_as_factors: bool = True) -> pd.DataFrame:
    """R's ``expand.grid``. The first column varies fastest, and levels keep their given order."""
    parts = [read(values).data for values in columns.values()]
    for place, part in enumerate(parts):
        if isinstance(part, Factor) and part.text and strings_as_factors:
            parts[place] = part.with_levels(list(pd.unique(part.labels()[~missing(part)])))
    places = np.indices(list(map(len, parts))).reshape(len(parts), -1, order="F")
    return _frame({k: part[p] for k, part, p in zip(columns, parts, places, strict=True)})


def table_frame(counts: Any, names: Sequence[str]) -> pd.DataFrame:
    """R's ``as.data.frame`` of a ``table``. ``names`` are those of its factors and its counts."""
    value = read(counts)
    axes = value.dimnames if value.shape else [value.names]
    levels = [[None if s == "<NA>" else s for s in axis or []] for axis in axes]
    grid = expand_grid({k: column(text(axis)) for k, axis in zip(names, levels, strict=False)})
    return grid.assign(**{names[-1]: column(value.data)})


def outer(x: Any, y: Any, function: Callable[[Any, Any], Any]) -> Any:
    """R's ``outer`` of two vectors. ``function`` is called once, with all the pairs."""
    a, b = read(x), read(y)
    if a.shape or b.shape:
        raise UnsupportedError("outer() is supported for vectors.")
    down, across = np.indices((len(a), len(b))).reshape(2, -1, order="F")
    found = read(function(write(subset(a, down)), write(subset(b, across)))).data
    if len(found) != len(down):
        raise InputError("The function of outer() must give one value for each pair.")
    return write(Value(found, None, (len(a), len(b)), (a.names, b.names)))


def mapply(function: Callable[..., Any], *vectors: Any, simplify: bool = True) -> Any:
    """R's ``mapply``, or its ``Map`` if not ``simplify``. Results are named as ``vectors[0]``."""
    items = [
        each(v)
        if isinstance(v, list | dict) or is_frame(v) or not is_factor(data := read(v).data)
        else [write(data[k : k + 1]) for k in range(len(data))]
        for v in vectors
    ]
    count, first = max(map(len, items)) if all(items) else 0, vectors[0]
    rows = [[part[k % len(part)] for part in items] for k in range(count)]
    if isinstance(first, list | dict) or is_frame(first):
        names = None if isinstance(first, list) else list(first)
    else:
        names = read(first).names or (strings(first) if is_text(read(first).data) else None)
    if names and len(names) < count:
        raise UnsupportedError("mapply() does not recycle a first argument that gives names.")
    return sapply(
        write(Value(np.arange(float(count)), names)), lambda k: function(*rows[int(k)]), simplify
    )


def aggregate(
    values: Any, by: Any, function: Callable[[Any], Any], omit: bool = False
) -> pd.DataFrame:
    """R's ``aggregate`` of the columns in ``values``, by those in ``by``, to one value each.

    The first of ``by`` varies fastest. Rows with a missing group are left out, and with ``omit``
    also those with any missing value, as in R's method for formulas.
    """
    groups, parts = ({name: read(x[name]).data for name in x} for x in (by, values))
    needed = [*groups.values(), *(parts.values() if omit else [])]
    if len({len(part) for part in (*groups.values(), *parts.values())}) > 1:
        raise InputError("The values and the groups of aggregate() differ in length.")
    if groups.keys() & parts.keys():
        raise UnsupportedError("The columns of a data frame need different names.")
    kept = np.flatnonzero(~np.any(list(map(missing, needed)), axis=0))
    if not len(kept):
        raise InputError("aggregate() has no rows to summarise.")
    keys = _frame({name: as_factor(part[kept]) for name, part in groups.items()})
    numbers = group_numbers(keys, list(groups)[::-1], "en")
    rows = np.split(kept[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers))[:-1])
    result = {name: part[np.array([r[0] for r in rows])] for name, part in groups.items()}
    for name, part in parts.items():
        found = [read(function(write(part[r]))).data for r in rows]
        if any(len(one) != 1 for one in found):
            raise UnsupportedError("aggregate() is supported for one value in each group.")
        result[name] = join(found)
    return _frame(result)


def _shell_order(keys: np.ndarray) -> np.ndarray:
    """Order by Shell's sort with Knuth's gaps, which leaves ties as R's ``merge`` is seen to."""
    order, gap = np.arange(len(keys)), 1
    while gap <= len(keys) // 9:
        gap = 3 * gap + 1
    while gap:
        lanes = np.arange(len(keys)) % gap
        order[np.argsort(lanes, kind="stable")] = order[np.lexsort((keys[order], lanes))]
        gap //= 3
    return order


def _merged_rows(keys: list[Vector], size: int, all_x: bool, all_y: bool) -> list[np.ndarray]:
    """Return the row of each table, or -1, for each merged row. Several keys sort as text."""
    keys = [text(strings(write(key))) for key in keys] if keys[1:] else keys
    table = _frame({str(place): key for place, key in enumerate(keys)})
    codes = group_numbers(table, list(table), "en")
    own, other = codes[:size], codes[size:]
    ranks = np.where(np.isin(codes, np.intersect1d(own, other)), pd.factorize(codes)[0] + 1, 0)
    down, across = _shell_order(ranks[:size]), _shell_order(ranks[size:])
    left, right = paired_rows(own[down], other[across], False, False)
    order = np.argsort(own[down][left], kind="stable")
    first = down[(ranks[:size][down] == 0) & all_x]
    second = across[(ranks[size:][across] == 0) & all_y]
    return [
        np.concatenate([down[left][order], first, np.full(len(second), -1)]),
        np.concatenate([across[right][order], np.full(len(first), -1), second]),
    ]


def merge(
    x: pd.DataFrame,
    y: pd.DataFrame,
    by_x: Any = None,
    by_y: Any = None,
    all_x: bool = False,
    all_y: bool = False,
    suffixes: Sequence[str] = (".x", ".y"),
) -> pd.DataFrame:
    """R's ``merge`` by named columns, which come first and sort the rows. ``NA`` matches ``NA``."""
    common = [name for name in x if name in y]
    own = common if by_x is None else strings(by_x)
    other = own if by_y is None else strings(by_y)
    if not own or len(own) != len(other) or set(own) - set(x) or set(other) - set(y):
        raise UnsupportedError("merge() is supported by columns that the two tables have.")
    sides = [(read(x[a]).data, read(y[b]).data) for a, b in zip(own, other, strict=True)]
    left, right = _merged_rows([_alike(*pair) for pair in sides], len(x), all_x, all_y)
    result = {}
    for name, (a, b) in zip(own, sides, strict=True):
        if (added := right[left < 0]).size:
            both = _alike(a, b[added]) if is_factor(a) != is_factor(b) else join([a, b[added]])
            if isinstance(a, Factor) and is_factor(a) and isinstance(both, Factor) and both.text:
                new = pd.unique(both.labels()[len(a) :])
                both = both.with_levels(list(dict.fromkeys([*a.levels, *filter(None, new)])))
            a = both
        result[name] = a[np.where(left < 0, len(x) + np.cumsum(left < 0) - 1, left)]
    rest = [[n for n in table if n not in keys] for table, keys in ((x, own), (y, other))]
    for name in rest[0]:
        result[name + suffixes[0] * (name in rest[1])] = take(read(x[name]).data, left)
    for name in rest[1]:
        result[name + suffixes[1] * (name in x)] = take(read(y[name]).data, right)
    if len(result) < len(own) + sum(map(len, rest)):
        raise UnsupportedError("The suffixes give two columns one name. Rename one first.")
    table = _frame(result)
    by_number = len(own) == 1 and not isinstance(sides[0][0], Factor)
    if by_number or (left < 0).any() or (right < 0).any():  # R then sorts the columns as they are
        table = table.iloc[np.argsort(group_numbers(table, own, "en"), kind="stable")]
    return table.reset_index(drop=True)


def scale(x: Any, center: bool = True, scale: bool = True) -> Any:
    """R's ``scale``: a matrix, even of a vector. Missing values are left out of the summaries."""
    value = read(x)
    if isinstance(value.data, Factor):
        raise InputError("scale() needs numbers.")
    shape = value.shape or (len(value), 1)
    table = np.asarray(sort_key(column(value.data))).reshape(shape, order="F")
    table = table - np.nanmean(table, axis=0) if center else table
    if scale:
        free = np.maximum(np.sum(~np.isnan(table), axis=0) - 1, 1)
        with np.errstate(all="ignore"):
            table = table / np.sqrt(np.nansum(table**2, axis=0) / free)
    names = value.dimnames if value.shape else (value.names, None)
    return write(Value(table.ravel(order="F"), None, shape, names))
