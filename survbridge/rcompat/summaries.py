"""Tables, quantiles and summaries, and a function applied to groups or elements."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Factor, Logical, as_factor, as_numbers
from survbridge.rcompat.indexing import pick, set_names
from survbridge.rcompat.tables import as_matrix, cbind
from survbridge.rcompat.values import (
    Value,
    is_factor,
    is_frame,
    is_text,
    read,
    refuse_surv,
    strings,
    write,
)
from survbridge.rcompat.vectors import c, length
from survbridge.results.base import Result
from survbridge.rsyntax.deparse import deparse
from survbridge.survival.survdiff import survdiff


def table(*vectors: Any, use_na: str = "no") -> Any:
    """R's ``table`` of one or two vectors. ``use_na`` is "no", "ifany" or "always"."""
    if len(vectors) not in (1, 2) or any(map(is_frame, vectors)):
        raise UnsupportedError("table() takes one or two vectors.")
    parts = [as_factor(read(refuse_surv(vector)).data) for vector in vectors]
    if len({len(part) for part in parts}) > 1:
        raise InputError("The vectors of table() have different lengths.")
    for k, part in enumerate(parts):
        if use_na == "always" or (use_na == "ifany" and (part.codes < 0).any()):
            codes = np.where(part.codes < 0, len(part.levels), part.codes)
            parts[k] = Factor(codes, (*part.levels, "<NA>"))
    first, last = parts[0], parts[-1]
    if len(parts) == 1:
        return write(Value(first.counts().astype(float), list(first.levels), counts=True))
    shape = (len(first.levels), len(last.levels))
    cells = (first.codes + shape[0] * last.codes)[(first.codes >= 0) & (last.codes >= 0)]
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).astype(float)
    return write(Value(counts, None, shape, (list(first.levels), list(last.levels)), True))


def quantile(x: Any, probs: Any = (0, 0.25, 0.5, 0.75, 1), na_rm: bool = False) -> Any:
    """R's ``quantile`` (type 7), named by percentage. A fit gives its own quantiles."""
    if isinstance(x, Result):
        raise UnsupportedError("Call the fit's own quantile() method.")
    values = np.sort(as_numbers(read(refuse_surv(x)).data, "The argument of quantile()"))
    levels = as_numbers(read(probs).data, "probs")
    if np.isnan(values).any() and not na_rm:
        raise InputError("quantile() meets missing values; pass na_rm=True.")
    if not ((levels >= 0) & (levels <= 1)).all():
        raise InputError("probs must lie from 0 to 1.")
    values, found = values[~np.isnan(values)], np.full(len(levels), np.nan)
    if len(values):
        place = (len(values) - 1) * levels
        low, high, share = values[place.astype(int)], values[np.ceil(place).astype(int)], place % 1
        with np.errstate(invalid="ignore"):
            found = np.where(low == high, low, (1 - share) * low + share * high)
    return write(Value(found, [f"{100 * level:.7g}%" for level in levels]))


def summary(x: Any) -> Any:
    """R's ``summary`` of numbers, a factor, a fit, or each column of a data frame."""
    if isinstance(x, Result):
        return x.summary()  # type: ignore[attr-defined]
    if is_frame(x):
        parts = {name: summary(values).astype(object) for name, values in x.items()}
        return (
            pd.concat(parts).map(lambda v: f"{v:.6g}" if isinstance(v, float) else v).to_frame("")
        )
    value = read(x)
    data = value.data
    if value.shape is not None or value.counts:
        raise UnsupportedError("summary() of a matrix or a table is not supported.")
    if is_text(data):
        return pd.Series({"Length": str(len(data)), "Class": "character", "Mode": "character"})
    if is_factor(data) or isinstance(data, Logical):
        counts = table(x, use_na="ifany").rename({"<NA>": "NA's"})
        counts.attrs.clear()
        return counts if is_factor(data) else c(Mode="logical", **counts)
    values = as_numbers(data, "The argument of summary()")
    known = values[~np.isnan(values)]
    found = np.insert(quantile(known).to_numpy(), 3, known.mean() if len(known) else np.nan)
    result = pd.Series(found, ["Min.", "1st Qu.", "Median", "Mean", "3rd Qu.", "Max."])
    if len(known) < len(values):
        result["NA's"] = len(values) - len(known)
    return result


def each(x: Any) -> list[Any]:
    """List what R's ``for`` visits: a vector's values, a list's elements or a frame's columns."""
    if is_frame(x) or isinstance(x, dict):
        return [x[name] for name in x]
    if isinstance(x, list):
        return x
    data = read(x).data
    if isinstance(data, Factor):
        data = replace(data, text=True)
    return [write(data[k : k + 1]) for k in range(len(data))]


def sapply(
    x: Any, function: Callable[[Any], Any], simplify: bool = True, use_names: bool | None = None
) -> Any:
    """R's ``sapply``, or its ``lapply`` if not ``simplify``.

    ``use_names`` names the results by ``x`` if that is text. By default it follows ``simplify``.
    """
    use_names = simplify if use_names is None else use_names
    items, names = each(x), None
    if is_frame(x) or isinstance(x, dict):
        names = list(x)
    elif not isinstance(x, list):
        value = read(x)
        names = value.names or (strings(x) if use_names and is_text(value.data) else None)
        if is_factor(value.data):
            items = [write(value.data[k : k + 1]) for k in range(len(value))]
    results = list(map(function, items))
    return _simplified(results, names) if simplify else set_names(results, names)


def _simplified(results: list[Any], names: Any) -> Any:
    if results and not any(isinstance(r, Result) for r in results):
        sizes = set(map(length, results))
        if sizes == {1}:
            return c(
                *(c(**{n: r}) for n, r in zip(names or [""] * len(results), results, strict=True))
            )
        if len(sizes) == 1 and sizes != {0}:
            return set_names(cbind(*(c(r) for r in results)), names, "columns")
    return set_names(results, names)


def split(x: Any, by: Any) -> dict[str, Any]:
    """R's ``split``: the values, or a data frame's rows, for each level of ``by``."""
    groups = as_factor(read(by).data)
    masks = {level: groups.codes == code for code, level in enumerate(groups.levels)}
    if is_frame(x):
        return {level: pick(x, rows=mask, drop=False) for level, mask in masks.items()}
    return {level: pick(x, mask) for level, mask in masks.items()}


def tapply(x: Any, by: Any, function: Callable[[Any], Any]) -> Any:
    """R's ``tapply``: a named vector or a dict of longer results, or by two groupings a matrix."""
    groupings = each(by) if isinstance(by, list | dict) or is_frame(by) else [by]
    if len(groupings) not in (1, 2) or any(length(x) != length(one) for one in groupings):
        raise UnsupportedError("tapply() takes one or two groupings, as long as the values.")
    rows, *columns = (as_factor(read(one).data) for one in groupings)
    masks = [rows.codes == code for code in range(len(rows.levels))]
    for other in columns:
        masks = [m & (other.codes == code) for code in range(len(other.levels)) for m in masks]
    found = [function(pick(x, mask)) if mask.any() else None for mask in masks]
    if any(length(result) != 1 for result in found if result is not None):
        if columns:
            raise UnsupportedError("tapply() by two groupings needs one value for each cell.")
        return dict(zip(rows.levels, found, strict=True))
    values = c(*(pd.NA if result is None else result for result in found))
    if not columns:
        return set_names(values, list(rows.levels))
    down, across = list(rows.levels), list(columns[0].levels)
    return write(Value(read(values).data, None, (len(down), len(across)), (down, across)))


def apply(x: Any, margin: int, function: Callable[[Any], Any]) -> Any:
    """R's ``apply`` over the rows (``margin`` 1) or the columns (2) of a matrix."""
    matrix = read(as_matrix(x))
    places = np.arange(len(matrix)).reshape(matrix.shape or (), order="F")
    names, within = matrix.dimnames if margin == 1 else matrix.dimnames[::-1]
    parts = (write(Value(matrix.data[at], within)) for at in (places if margin == 1 else places.T))
    return _simplified(list(map(function, parts)), names)


def log_rank(curves: Any) -> Any:
    """Return ``survdiff`` for the formula and data of a ``survfit``, as ``ggsurvplot`` shows it.

    Earlier translations call it. New ones ask ``plot`` for ``pval``.
    """
    call = curves.call
    if call.function != "survfit" or call.table is None or "weights" in call.arguments:
        raise UnsupportedError("A log-rank test needs unweighted curves from a formula.")
    texts: dict[str, Any] = {
        k: deparse(call.arguments[k], exact=True)
        for k in ("formula", "subset")
        if k in call.arguments
    }
    return survdiff(data=call.table, **texts)
