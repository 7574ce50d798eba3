"""The base class of every result."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.observing import MadeBy, observed
from survbridge.results import notebook
from survbridge.results.call import Invocation
from survbridge.results.printing import format_table, printable
from survbridge.rsyntax.deparse import deparse

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """An immutable result that prints as R's does, and converts to a table and to JSON.

    A subclass is a dataclass with these same options. Its fields are its components, except those
    that start with an underscore; ``_computed`` names the properties that are components too.
    It defines ``_describe`` and ``to_frame``.
    """

    _computed: ClassVar[tuple[str, ...]] = ()
    _made_by: ClassVar[MadeBy | None] = None  # set on a result that is derived from others

    def __init_subclass__(cls) -> None:
        for name, member in list(vars(cls).items()):
            public = not name.startswith("_") or name == "__getitem__"
            if public and inspect.isfunction(member) and not hasattr(member, "observed"):
                setattr(cls, name, observed(member))

    def __post_init__(self) -> None:
        for value in vars(self).values():
            _lock(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Result.__post_init__(self)

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> Any:
            # pandas objects and containers cannot be locked, so the caller gets a copy.
            value = object.__getattribute__(self, name)
            if name[0] == "_":
                return value
            if isinstance(value, pd.Series | pd.DataFrame | dict | list):
                return value.copy()
            return _lock(value)

    def _describe(self) -> str:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """Return the result as one tidy table."""
        raise NotImplementedError

    @observed
    def to_dict(self) -> dict[str, Any]:
        """Return the components as valid JSON: NaN is None, and infinity is ``"Inf"``."""
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        components = {name: to_json(getattr(self, name)) for name in [*names, *self._computed]}
        return {"format_version": FORMAT_VERSION, "result": type(self).__name__, **components}

    @observed
    def __repr__(self) -> str:
        return printable(self._describe())

    def _repr_html_(self) -> str:
        page = self._printout_html()
        if "<table" not in page and len(table := self.to_frame()):  # R prints only sentences
            page += notebook.page(lambda: format_table(table, row_names=False))
        return page

    @observed
    def _printout_html(self) -> str:
        return notebook.page(self._describe)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """A result that remembers its call and data, so that ``validate`` can repeat it in R."""

    call: Invocation

    def _call_text(self) -> str:
        return deparse(self.call.in_r())


def named(values: Floats, names: Sequence[str]) -> pd.Series:
    """Label a vector. The index is reused, since making one is a tenth of a small fit."""
    return pd.Series(values, _index(tuple(names)), copy=False)


def named_table(columns: Mapping[str, Floats], names: Sequence[str]) -> pd.DataFrame:
    """Label the rows of columns of floats, in a fraction of the time that pandas takes."""
    values = np.array(list(columns.values())).T
    return pd.DataFrame(values, _index(tuple(names)), _index(tuple(columns)), copy=False)


_index = functools.lru_cache(maxsize=64)(pd.Index)


def _lock(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value


def to_json(value: Any) -> Any:
    """Convert a component. A Series becomes an object, a DataFrame its index, columns and data."""
    if isinstance(value, np.ndarray):
        plain = value.dtype.kind in "iub" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if plain else to_json(value.tolist())
    if isinstance(value, np.generic):
        return to_json(value.item())
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, pd.Series):
        named = {str(key): to_json(item) for key, item in value.items()}
        return named if len(named) == len(value) else to_json(value.to_frame("value"))
    if isinstance(value, pd.DataFrame):
        parts = {"index": value.index, "columns": value.columns, "data": value}
        return {name: to_json(part.to_numpy()) for name, part in parts.items()}
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if hasattr(value, "to_frame"):
        return to_json(value.to_frame())
    return None if value is pd.NA or value is pd.NaT else str(value)
