"""The summary of an ``icfit``, and the printing and picking of strata."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, listing, suggest
from survbridge.results.base import Result
from survbridge.results.printing import format_named, format_numbers, format_table

_SHOWN = 200
_MATRIX_COLUMNS = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IcFitSummary(Result):
    """The summary of an ``icfit``.

    Attributes
    ----------
    Interval, Probability : tuple of str and ndarray
        Each interval and its mass, concatenated over the strata.
    strata : Series
        The number of intervals of each stratum.
    """

    strata: pd.Series
    Interval: tuple[str, ...]
    Probability: Floats
    _notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each interval."""
        names = np.repeat(self.strata.index, self.strata)
        return pd.DataFrame(
            {"strata": names, "Interval": self.Interval, "Probability": self.Probability}
        )

    def _describe(self) -> str:
        lines = []
        for name, table in self.to_frame().groupby("strata", sort=False):
            lines += [f"{name}:"] * (len(self.strata) > 1)
            numbered = table.drop(columns="strata").set_axis(range(1, len(table) + 1))
            lines.append(format_table(numbered, 15))
        return "\n".join([*lines, *self._notes])


def stratum_position(stratum: Any, names: Sequence[str]) -> int:
    """Return the place of a stratum that is given by its label, or by its position from 0."""
    if not isinstance(stratum, str):
        rule = f"The position of one of {len(names)} strata, counted from 0,"
        return whole(rule, stratum, -len(names), len(names) - 1) % len(names)
    if stratum not in names:
        hint = suggest(stratum, names) or f" The strata are {listing(names)}."
        raise InputError(f"There is no stratum {stratum!r}.{hint}")
    return names.index(stratum)


def describe_components(components: Mapping[str, Any]) -> str:
    """Print components as R prints a list."""
    return "\n\n".join(f"${name}\n{_component(value)}" for name, value in components.items())


def left_out(count: int) -> str:
    """Say how many of a component's values a printout leaves out, if any."""
    return f"\n[{count - _SHOWN:,} more: see to_frame()]" * (count > _SHOWN)


def _component(value: Any) -> str:
    if isinstance(value, str):
        return value
    more = left_out(np.shape(value)[-1])
    if isinstance(value, pd.Series):
        return format_named(value.iloc[:_SHOWN]) + more
    array = np.asarray(value)[..., :_SHOWN]
    if array.ndim == 2:
        columns = [f"[,{place + 1}]" for place in range(array.shape[1])]
        table = pd.DataFrame(array, index=["[1,]", "[2,]"], columns=columns)
        starts = range(0, len(columns), _MATRIX_COLUMNS)
        return (
            "\n".join(format_table(table.iloc[:, k : k + _MATRIX_COLUMNS]) for k in starts) + more
        )
    if array.dtype.kind in "if":
        cells = format_numbers(array)
    else:
        cells = [f'"{item}"' if array.dtype.kind == "U" else str(item).upper() for item in array]
    return " ".join(["[1]", *cells]) + more
