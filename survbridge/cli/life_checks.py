"""Catches cells in a sheet of life data that cannot mean what their column is read as."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from survbridge.cli import life_columns as columns
from survbridge.errors import InputError, warn
from survbridge.frame.model_frame import model_frame
from survbridge.rsyntax.deparse import quote_name

_UNIT_ID = r"((unit|item|sample|specimen) )?id|serial.*|s ?n|(unit|specimen)( n\w*)?"
_STILL_THERE = r"surviv|running|alive|unfailed"


def refuse_numbering(cells: pd.Series) -> None:
    numbers = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float)
    is_vague = columns.words_of(str(cells.name)) in ("n", "num", "number", "units")
    if is_vague and len(numbers) > 2 and (np.diff(numbers) == 1).all():
        raise InputError(
            f"{cells.name!r} could count units, or just number the rows. Name it with --count or "
            "--ignore."
        )


def refuse_running_count(cells: pd.DataFrame) -> None:
    """Of times, failures and suspensions, the last may instead count the units still on test."""
    numbers = cells.astype(object).apply(pd.to_numeric, errors="coerce")
    if len(numbers := numbers.dropna(subset=cells.columns[::2])) < 2:
        return
    _, failures, others = numbers.sort_values(cells.columns[0]).fillna(0).to_numpy(float).T
    name, falls = cells.columns[2], -np.diff(others)
    adds_up = len(falls) > 1 and (falls == failures[1:]).all()
    is_so_named = re.search(_STILL_THERE, columns.words_of(name)) and (falls >= 0).all()
    if others[1] and (adds_up or is_so_named):
        raise InputError(
            f"{name!r} seems to count the units still on test, so a unit would count once in each "
            "row. Give only those that left the test unfailed at each time, with all the rest in "
            "the last row. If the column already does, name it with --suspensions."
        )


def warn_of_repeated_units(cells: pd.Series) -> None:
    """A log of repairs looks like a sheet of lives, but its rows are not separate units."""
    ids = cells.dropna()
    if re.fullmatch(_UNIT_ID, columns.words_of(str(cells.name))) and 1 < ids.nunique() < len(ids):
        warn(
            f"{cells.name!r} has {ids.nunique()} values in {len(ids)} rows, but each row is read "
            "as a unit of its own. If units were repaired, each time must be the age of the part "
            "since it was new. If it is, pass --ignore."
        )


def check_numbers(cells: pd.Series, role: str, counts: bool) -> None:
    if cells.dtype.kind not in "iufm" and cells.notna().any():
        held = "dates" if cells.dtype.kind == "M" else f"{cells.dropna().iloc[0]!r}"
        raise InputError(f"{cells.name!r} is read as --{role}, which needs numbers, not {held}.")
    values = (cells.dt.days if cells.dtype.kind == "m" else cells).to_numpy(float, na_value=np.nan)
    wrong, rule = values < 0, "holds times, which cannot be negative"
    if role == "count" or (counts and role in ("failures", "suspensions")):
        wrong |= np.isinf(values) | (np.floor(values) < values)
        rule = "counts units, so it needs whole numbers from 0"
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(f"{cells.name!r} {rule}, but row {row + 1} has {values[row]:g}.")


def check_entries(data: pd.DataFrame, entry: str, time: str, subset: str | None) -> None:
    late = np.flatnonzero((data[entry] >= data[time]).fillna(False))
    if len(late) and subset:
        kept = model_frame(f"~ {quote_name(time)}", data, subset=subset).kept
        late = late if kept is None else np.intersect1d(late, kept)
    if len(late):
        raise InputError(
            f"A unit must enter before it fails or is suspended, but row {late[0] + 1} has "
            f"{entry} = {data[entry].iloc[late[0]]} and {time} = {data[time].iloc[late[0]]}."
        )
