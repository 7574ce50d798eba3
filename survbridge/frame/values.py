"""R's kinds of vector. Numbers are plain NumPy arrays, with NaN for ``NA``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import InputError
from survbridge.frame.collation import text_order
from survbridge.rsyntax.deparse import number_text

_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}")


@dataclass(frozen=True, eq=False)
class Coded:
    """A vector that is stored as floats but is not a plain number."""

    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, values=self.values[rows])


class Logical(Coded):
    """1 for true, 0 for false and NaN for ``NA``."""


@dataclass(frozen=True, eq=False)
class Dates(Coded):
    """Days since 1970-01-01, which are counted in UTC if there is a time zone.

    Timestamps also have a ``clock``, whose three columns hold them exactly: the whole day, the
    nanoseconds into it, and the seconds by which their zone is ahead of UTC, or NaN for no zone.
    """

    clock: Floats | None = None

    def __getitem__(self, rows: Any) -> Self:
        clock = None if self.clock is None else self.clock[rows]
        return replace(self, values=self.values[rows], clock=clock)

    def labels(self) -> list[str]:
        """Write each in local time: its day, and its time of day if two would else read alike."""
        if self.clock is None:
            return [str(np.datetime64(int(day // 1), "D")) for day in self.values]
        day, nanoseconds, offset = np.nan_to_num(self.clock).T
        seconds = (day * 86_400 + nanoseconds // 1e9 + offset).astype(np.int64).astype("M8[s]")
        unit: Any = "D" if len(np.unique(seconds.astype("M8[D]"))) == len(self) else "s"
        return [label.replace("T", " ") for label in np.datetime_as_string(seconds, unit).tolist()]


@dataclass(frozen=True, eq=False)
class Factor:
    """Codes into ``levels``, with -1 for ``NA``.

    ``text`` marks a character vector. Unlike a factor, it has no levels beyond the values in use.
    """

    codes: Integers
    levels: tuple[str, ...]
    ordered: bool = False
    text: bool = False

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, codes=self.codes[rows])

    def labels(self) -> np.ndarray:
        """Return each element's level, with None for ``NA``."""
        return np.array([*self.levels, None], dtype=object)[self.codes]

    def counts(self) -> Integers:
        return np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]

    def with_levels(self, levels: Sequence[str]) -> Factor:
        """Recode to other levels. A value that is not among them becomes ``NA``."""
        if tuple(levels) == self.levels:
            return replace(self, text=False)
        position = {level: code for code, level in enumerate(levels)}
        recode = np.array([*(position.get(level, -1) for level in self.levels), -1])
        return Factor(recode[self.codes], tuple(levels), self.ordered)

    def used(self) -> Factor:
        """Drop the levels that no element has."""
        counts = self.counts()
        if counts.all():
            return replace(self, text=False)
        pairs = zip(self.levels, counts, strict=True)
        return self.with_levels([level for level, count in pairs if count])


Vector: TypeAlias = np.ndarray | Logical | Dates | Factor


def text(strings: Any) -> Factor:
    """Make a character vector from strings, with None or NaN for ``NA``."""
    if isinstance(strings, list):
        strings = np.array(strings, dtype=object)
    codes, found = pd.factorize(strings)
    keys = list(map(text_order, found))
    order = sorted(range(len(keys)), key=keys.__getitem__)
    recode = np.full(len(keys) + 1, -1)
    recode[order] = np.arange(len(keys))
    return Factor(recode[codes], tuple(map(str, found[order])), text=True)


def missing(vector: Vector) -> Mask:
    """R's ``is.na``."""
    if isinstance(vector, Factor):
        return vector.codes < 0
    return np.isnan(vector.values if isinstance(vector, Coded) else vector)


def as_numbers(vector: Any, what: str) -> Floats:
    """Return numbers or logicals as floats. ``what`` names the vector if it is something else."""
    if isinstance(vector, np.ndarray):
        return vector.astype(float, copy=False)
    if isinstance(vector, Logical):
        return vector.values
    if isinstance(vector, Dates):
        raise InputError(f"{what} must be numeric, but holds dates. Subtract the start date.")
    if not isinstance(vector, Factor):
        raise InputError(f"{what} must be a numeric vector.")
    words = np.isnan(level_numbers(vector))[vector.codes] & (vector.codes >= 0)
    kind = "text" if vector.text else "a factor"
    if not words.any():
        raise InputError(f"{what} must be numeric, but is {kind}. Convert it to numbers first.")
    row = int(np.argmax(words))
    found = vector.levels[vector.codes[row]]
    hint = " Convert dates with pandas.to_datetime first." if _DATE.match(found) else ""
    raise InputError(f"{what} must be numeric, but is {kind}: row {row + 1} holds {found!r}.{hint}")


def level_numbers(factor: Factor) -> Floats:
    """Read each level as a number, NaN where it is none. A last NaN serves the code -1."""
    return np.array([*map(_read_number, factor.levels), np.nan])


def _read_number(word: str) -> float:
    try:
        return float(word) if word.isascii() and "_" not in word else np.nan
    except ValueError:
        return np.nan


def as_factor(vector: Vector) -> Factor:
    """R's ``as.factor``: a factor stays as it is, and other values become their sorted levels."""
    if isinstance(vector, Factor):
        return vector.used() if vector.text else vector
    codes, found = pd.factorize(vector.values if isinstance(vector, Coded) else vector, sort=True)
    if isinstance(vector, Logical):
        names = ["TRUE" if value else "FALSE" for value in found]
    elif isinstance(vector, Dates):
        seen, rows = np.unique(codes, return_index=True)
        names = vector[rows[seen >= 0]].labels()
    else:
        names = list(map(str if found.dtype.kind == "i" else number_text, found.tolist()))
    # Numbers that agree to 15 digits have one label, and so are one level.
    return Factor(codes, tuple(names)).with_levels(list(dict.fromkeys(names)))


def as_labels(vector: Vector) -> np.ndarray:
    """R's ``as.character``, as an array of strings with None for ``NA``."""
    return as_factor(vector).labels()


def recycle(vector: Any, length: int, what: str) -> Any:
    """Repeat a single value. R also repeats longer vectors, which in a formula is a mistake."""
    if len(vector) == length:
        return vector
    if len(vector) != 1:
        raise InputError(f"{what} has {len(vector)} values where {length} are needed.")
    return vector[np.zeros(length, dtype=np.intp)]
