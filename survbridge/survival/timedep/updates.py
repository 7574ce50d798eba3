"""The second table of ``tmerge``, in which its expressions are evaluated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import FormulaError, InputError
from survbridge.frame import dates
from survbridge.frame.bases import Basis
from survbridge.frame.evaluate import BUILT_IN, evaluate
from survbridge.frame.surv import Surv
from survbridge.frame.table import Source, to_vector
from survbridge.frame.terms import parse_source
from survbridge.frame.values import Dates, Vector, as_numbers, missing, recycle
from survbridge.frame.vocabulary import check_spelling
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Name, Node, variable_names
from survbridge.survival.timedep.columns import to_pandas


@dataclass(frozen=True)
class Scale:
    """Whether times are numbers or dates, which are held as days, and the dates' time zone."""

    dates: bool = False
    zone: Any = None

    def __str__(self) -> str:
        return ("dates" if self.dates else "numbers") + " with a time zone" * bool(self.zone)

    def column(self, times: Floats) -> pd.Series:
        """Give times the type that they came in."""
        column = pd.Series(to_pandas(Dates(times)) if self.dates else times)
        return column.dt.tz_localize("UTC").dt.tz_convert(self.zone) if self.zone else column

    def written(self, time: float) -> str:
        return str(self.column(np.array([time]))[0]) if self.dates else f"{time:.10g}"

    def later(self, times: Floats, by: float) -> Floats:
        return dates.add_days(times, np.array([by])) if self.dates else times + by


def read_times(given: Any, what: str, like: Scale | None = None) -> tuple[Floats, Scale]:
    """Return times as numbers, and their scale, which must be ``like`` that of the follow-up."""
    vector = to_vector(given, what)
    if missing(vector).all():  # an all-missing column has no type of its own
        return np.full(len(vector), np.nan), like or Scale()
    if isinstance(vector, Dates):
        zone = getattr(getattr(given, "dtype", None), "tz", "UTC")
        times, scale = vector.values, Scale(True, zone if dates.has_zone(vector) else None)
    else:
        times, scale = as_numbers(vector, what), Scale()
    if like is not None and str(like) != str(scale):
        raise InputError(f"{what} holds {scale}, but the follow-up is in {like}.")
    return times, scale


def check_ids(ids: pd.Series, table: str) -> None:
    """Refuse a row that belongs to no subject."""
    if ids.hasnans:
        raise InputError(f"The id is missing in row {np.argmax(ids.isna()) + 1} of {table}.")


class Updates:
    """A table with an ID in each row."""

    def __init__(self, table: pd.DataFrame, id_name: Any, label: str = "data2") -> None:
        if not isinstance(id_name, str):
            raise InputError(f"id must be the name of a column, not a {type(id_name).__name__}.")
        self.table, self.source, self.id_name, self.label = table, Source(table), id_name, label
        self.ids = self.column(id_name)
        check_ids(self.ids, label)
        self.has_dates = any(dtype.kind in "mM" for dtype in table.dtypes)

    def column(self, name: str) -> pd.Series:
        """Return one column as it is."""
        if name not in self.source:
            self._read([name])
        return self.table.iloc[:, self.source.names.index(self.source.header(name))]

    def _read(self, names: list[str]) -> Any:
        try:
            return self.source.table(names)
        except InputError as error:
            raise InputError(str(error).replace("The data has", f"{self.label} has", 1)) from None

    def parsed(self, text: str) -> Node:
        """Parse an expression, or the name of a column however it is spelled."""
        return Name(text) if text in self.source else parse_source(text)

    def vector(self, node: Node) -> Vector:
        """Evaluate an expression in the columns."""
        check_spelling([node], self.source)
        names = [k for k in variable_names(node) if k not in BUILT_IN or k in self.source]
        table = self._read(names)
        value = evaluate(node, table.columns, None, table.dated)
        if isinstance(value, Basis | Surv):
            raise FormulaError(f"tmerge() needs one column, but {deparse(node)} is a matrix.")
        return value

    def values(self, node: Node, name: str) -> pd.Series:
        """Return a value for each row. A plain column keeps its type."""
        if isinstance(node, Name) and node.id in self.source:
            column = self.column(node.id)
        else:
            vector = recycle(self.vector(node), len(self.table), deparse(node))
            column = pd.Series(to_pandas(vector))
        if column.dtype == object and len(column) and column.isna().all():
            return pd.Series(np.nan, range(len(column)), name=name)  # None has no type
        return pd.Series(column.array, name=name)

    def times(self, given: Any, what: str, like: Scale | None = None) -> tuple[Floats, Scale]:
        """Return a time for each row, from an expression or from the values themselves."""
        given = self.parsed(given) if isinstance(given, str) else given
        if isinstance(given, Node):
            given = self.values(given, what)
        elif np.ndim(given):
            self.source.table([]).with_column(what, given)  # checks the length and the row labels
        times, scale = read_times(given, what, like)
        return recycle(times, len(self.table), what), scale
