"""Reads and checks the data of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import as_time, temporal, time
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import InputError, UnsupportedError
from survbridge.fitdistrplus.families.base import Family
from survbridge.fitdistrplus.model import Model
from survbridge.frame.provenance import files_of
from survbridge.frame.surv import Surv, bounds, changed, incomplete, refuse_late_entry
from survbridge.frame.table import Source, Table, to_vector
from survbridge.frame.values import as_numbers

_LARGEST = 1e140
TWO_ENTRIES = "Surv(entry, exit, event) holds the entry, so give no entry beside it."


def require(
    passed: Mask, rule: str, *columns: Floats, advice: str = "", places: Integers | None = None
) -> None:
    """Raise an error that shows the first row which breaks a rule. ``places`` renumbers rows."""
    if not passed.all():
        row = int(np.argmin(passed))
        shown = ", ".join(f"{column[row]:.10g}" for column in columns)
        shown = shown if len(columns) == 1 else f"({shown})"
        others = f" ({(~passed).sum()} such rows)" if (~passed).sum() > 1 else ""
        row = row if places is None else int(places[row])
        raise InputError(f"{rule}, but row {row + 1} is {shown}{others}. {advice}".rstrip())


def is_censored(data: Any) -> bool:
    """Whether the data have the form that ``fitdistcens`` takes."""
    return isinstance(data, Surv | dict) or hasattr(data, "columns")


def read_either(data: Any) -> Table:
    """Copy censored or uncensored values."""
    return read_intervals(data) if is_censored(data) else read_values(data)


def read_values(data: Any, least: int = 2) -> Table:
    """Copy uncensored values into the column "x"."""
    if is_censored(data):
        raise InputError(
            "data must be one column of numbers. For censored data, use fitdistcens()."
        )
    x = as_numbers(to_vector(data, "data"), "data")
    if len(x) < least:
        raise InputError(f"data must hold at least {least} values, but holds {len(x)}.")
    require(np.isfinite(x), "data must be finite", x, advice="Drop missing values first.")
    index = data.index if isinstance(data, pd.Series) else pd.RangeIndex(len(x))
    headers = {"x": str(data.name)} if isinstance(data, pd.Series) else {}
    in_days = temporal(data) == "durations"
    return Table({"x": x}, index, in_days=in_days, files=files_of(data), headers=headers)


def read_intervals(censdata: Any, least: int = 2) -> Table:
    """Copy censored values into the columns "left" and "right", with NaN for an open end."""
    in_days = isinstance(censdata, Surv) and censdata._in_days
    if isinstance(censdata, Surv):
        if censdata.type == "counting":
            raise UnsupportedError(
                "A Surv of type 'counting' is left-truncated, which is not supported here. Fit it "
                "with fitdistcens(), and use the methods of that fit."
            )
        if censdata.type not in ("right", "left", "interval"):
            raise UnsupportedError(f"A Surv of type {censdata.type!r} cannot be fitted here.")
        require(~incomplete(censdata), "The Surv must have no missing value", censdata.time)
        censdata = dict(zip(("left", "right"), bounds(censdata), strict=True))
    table = Source(censdata).table(["left", "right"])
    left, right = (as_numbers(v, f"Column {name!r}") for name, v in table.columns.items())
    if len(left) < least:
        raise InputError(f"censdata must have at least {least} rows, but has {len(left)}.")
    require(~(left > right), "left must not exceed right", left, right)
    require((left != np.inf) & (right != -np.inf), "An exact value must be finite", left, right)
    require(
        np.isfinite(left) | np.isfinite(right),
        "Each row needs a finite left or right",
        left,
        right,
        advice="Such rows hold no information: drop them.",
    )
    ends = {k: np.where(np.isinf(v), np.nan, v) for k, v in (("left", left), ("right", right))}
    in_days = in_days or table.in_days
    return Table(ends, table.index, in_days=in_days, files=table.files, headers=table.headers)


def read_truncated(censdata: Any, entry: Any, least: int = 2) -> Table:
    """As ``read_intervals``, with any left truncation as the column "entry"."""
    if isinstance(censdata, Surv) and censdata.type == "counting":
        if entry is not None:
            raise InputError(TWO_ENTRIES)
        refuse_late_entry(censdata)
        if (void := censdata._void_start) is not None:
            require(np.isnan(void), "Entry must come before exit", void, censdata.time)
        table = read_intervals(changed(censdata, type="right", start=None), least)
        entry = censdata.start
    else:
        table = read_intervals(censdata, least)
        if entry is None:
            return table
        if isinstance(entry, str):
            if isinstance(censdata, Surv):
                raise InputError(f"entry names the column {entry!r}, but a Surv has no columns.")
            column = Source(censdata).table([entry])
            entry = as_numbers(column.columns[entry], f"Column {entry!r}")
        elif not np.ndim(entry):
            entry = np.full(len(table), time("entry", entry, table.in_days))
        else:
            table.with_column("entry", entry)  # checks the length and the row labels
            entry = as_numbers(to_vector(as_time("entry", entry, table.in_days), "entry"), "entry")
    advice = "For a unit that was watched from new, give 0."
    require(entry < np.inf, "Each row needs an entry", entry, advice=advice)
    return replace(table, columns={**table.columns, "entry": np.array(entry, dtype=float)})


def entry_of(table: Table) -> Floats | None:
    """Return the entry of each row, if the rows are left-truncated."""
    return np.asarray(table.columns["entry"]) if "entry" in table.columns else None


def require_entry(
    entry: Floats, left: Floats, right: Floats, check: Callable[..., None] = require
) -> None:
    """Refuse a row that ends before it enters. An interval from 0 or NaN starts at entry."""
    check(
        (entry < right) & ((entry <= left) | ((left <= 0) & (left < right) & (right < np.inf))),
        "Entry must come before exit, in (entry, left, right)",
        *(entry, left, right),
        advice="All are ages, from the same origin.",
    )


def require_truncation(family: Family, entry: Floats) -> None:
    """Refuse an entry that the family cannot have."""
    if family.built_in and family.name == "unif":
        raise UnsupportedError("The unif distribution does not support left truncation.")
    if family.built_in and family.edges[0] == 0:
        possible = (entry >= 0) | (entry == -np.inf)
        require(possible, f"The {family.name} distribution needs entry from 0", entry)


def interval_ends(table: Table) -> tuple[Floats, Floats]:
    """Return the two columns with infinity for an open end. Uncensored values are both ends."""
    if "x" in table.columns:
        return np.asarray(table.columns["x"]), np.asarray(table.columns["x"])
    left, right = np.asarray(table.columns["left"]), np.asarray(table.columns["right"])
    return np.where(np.isnan(left), -np.inf, left), np.where(np.isnan(right), np.inf, right)


def named_weights(data: Any, weights: Any) -> Any:
    """Return the weights, which may be given as the name of a column of the data."""
    if not isinstance(weights, str):
        return weights
    if not hasattr(data, "columns") and not isinstance(data, dict):
        raise InputError(f"weights names the column {weights!r}, but the data have no columns.")
    return Source(data).table([weights]).columns[weights]


def read_weights(table: Table, weights: Any, whole: bool = True) -> tuple[Table, Floats | None]:
    """Add the weights, which count how often each row occurs, as the column "weights"."""
    if weights is None:
        return table, None
    table = table.with_column("weights", weights)
    counts = as_numbers(table.columns["weights"], "weights")
    if not whole:
        require(np.isfinite(counts) & (counts > 0), "weights must be positive", counts)
        return table, counts
    require(
        np.isfinite(counts) & (counts >= 1) & (counts == np.floor(counts)),
        "weights must be positive whole numbers, as in R",
        counts,
        advice="Leave out the rows with a weight of 0." * bool((counts == 0).any()),
    )
    return table, counts


def require_support(model: Model, left: Floats, right: Floats, allow_edges: bool) -> None:
    """Refuse a row that no member of the family could give."""
    family = model.family
    sizes = np.abs(np.concatenate([left, right]))
    largest = sizes.max(where=np.isfinite(sizes), initial=0)
    if largest and not 1 / _LARGEST < largest < _LARGEST:
        raise InputError(f"The values reach {largest:g}, too extreme to square. Change their unit.")
    if not family.built_in:
        return
    low, high = family.support
    if family.name == "binom":
        high = model.fixed["size"]
    exact, closed = left == right, allow_edges or family.edge_density
    inside = (left >= low) & (left <= high) if closed else (left > low) & (left < high)
    # Only an open end may lie beyond the support.
    plausible = ((left >= family.edges[0]) | np.isinf(left)) & ((right <= high) | np.isinf(right))
    plausible &= (right > family.edges[0]) & (left < high)
    if family.discrete:
        inside &= left == np.floor(left)
        plausible &= np.floor(right) > np.floor(left)
    require(
        np.where(exact, inside, plausible),
        f"The {family.name} distribution takes only {_range_text(family, high, closed)}",
        *([left] if exact.all() else [left, right]),
        advice=_advice(family, zero=bool((right[exact] == 0).any()) and not closed),
    )


def _range_text(family: Family, high: float, closed: bool) -> str:
    if family.discrete:
        return "whole numbers from 0" + ("" if high == np.inf else f" to {high:g}")
    if high < np.inf:
        return "values from 0 to 1" if closed else "values strictly between 0 and 1"
    return "values from 0 up" if closed else "values above 0"


def _advice(family: Family, zero: bool) -> str:
    if zero:
        return "If 0 means too small to measure, give it to fitdistcens() as (0, limit]."
    other = "a continuous distribution" if family.discrete else "one such as 'norm'"
    return f"Correct the data, or fit {other}."
