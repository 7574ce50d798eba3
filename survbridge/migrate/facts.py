"""What is known of a value before the script runs.

Plain Python is written only where these facts prove that it means what the R does. Everywhere else
the translation calls ``survbridge.rcompat``, which looks at the values themselves.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any


class Untranslatable(Exception):
    """A statement has no translation that is sure to be right. The message gives the reason."""


class Rows:
    """A marker of a table's number of rows."""


class Fitted(Rows):
    """A marker of the length of a fit's values by row, which are meant for some table's rows."""


@dataclass(frozen=True, eq=False)
class Filled(Rows):
    """A marker of a file's number of rows, which is at least 1.

    It had ``seen`` rows. Code may ask for those, if it stops at one that is no longer there.
    """

    seen: int


@dataclass(frozen=True)
class Facts:
    """Every default means "not known".

    kind : number, logical, text, factor or date; "field", a column of a text file, which is text
        only if it is not numbers; "atomic", any of these; frame, list, function, formula, surv,
        result or null; "failed" for what an untranslated statement made; or any
    form : scalar, array, "bare" (either of the two), series, "vector" (any of the three), matrix
    size : the length, or a table's rows: a number, or a marker shared by values of one length
    index : a marker shared by values with one pandas index and shape
    named : may have names, or row names
    complete : has neither ``NA`` nor infinity
    native : may be a Python number, for which 1 / 0 is an error
    value : the constant, the syntax tree of a formula or function, or the type of a ``Surv``
    held : the number that a variable holds, which may prove a step safe but is never written out
    columns, closed : the known parts of a frame or list, and whether there are no others.
        Closed curves have one column, so that their estimates are vectors.
    other : what holds for a part that is not among ``columns``
    classes : the classes that a result may have
    owned : no other name refers to this data frame, so it may be changed in place
    row_names : R's row names of a data frame are those of its "index", which counts from 0 unless
        it is text. They are "plain" if they also run from 1, and "renumbered" if only R's do.
    offset, strata : whether a Cox model has such a term
    late, competing : whether curves have a ``start.time``, and competing risks
    weighted : curves are known to have weights or clusters
    counts : it is known to come from ``table()``
    tibble : whether a data frame is a tibble, of which ``d[, "x"]`` is still a table
    groups : the columns by which dplyr has grouped it. The DataFrame itself does not know them.
        For ``counts``, the names of the factors.
    labelled : it is a fit's vector or matrix, with a name of its own for each row and column
    count : the ``size`` that this Python integer is equal to
    place : the ``size`` within which this Python integer is a position, counted from 1
    numeric : although it may be a vector or a table, it holds only numbers
    found : it holds the positions that ``which()`` gave
    private : nothing shares the memory of this variable, so its elements may be set in place
    nullable : it is a Series of pandas' "boolean" type, whose logic treats ``NA`` as R's does
    as_read : it is a column as its reader gave it, and so no factor
    timed : it is a column that held date-times in the file at hand
    codes : pandas would sort its values and spell them as R does the levels of a factor.
        Where the script itself spells them all, these are the values.
    by_hand : it comes from an untranslated statement, so the user will choose its Python form
    inexact : it is an estimate or the like, which will not lie halfway between two roundings
    source : for a ``Surv``, the table whose columns it holds, and its call in terms of them
    """

    kind: str = "any"
    form: str | None = None
    size: Any = None
    index: Any = None
    named: bool = True
    complete: bool = False
    native: bool = True
    value: Any = None
    held: float | None = None
    columns: Mapping[str, Facts] | None = None
    closed: bool = False
    other: Facts | None = None
    classes: tuple[type, ...] = ()
    owned: bool = False
    row_names: str | None = None
    offset: bool | None = None
    strata: bool | None = None
    late: bool | None = None
    competing: bool | None = None
    weighted: bool = False
    counts: bool = False
    tibble: bool | None = None
    groups: tuple[str, ...] | None = None
    labelled: bool = False
    count: Any = None
    place: Any = None
    numeric: bool = False
    found: bool = False
    private: bool = False
    nullable: bool = False
    as_read: bool = False
    timed: bool = False
    codes: bool | frozenset[str] = False
    by_hand: bool = False
    inexact: bool = False
    source: tuple[str, Any, Any] | None = None

    @property
    def filled(self) -> bool:
        """Whether it has at least one element or row."""
        return isinstance(self.size, Filled) or (isinstance(self.size, int) and self.size > 0)

    @property
    def scalar(self) -> bool:
        return self.form == "scalar"

    @property
    def bare(self) -> bool:
        """Whether it is a scalar or a one-dimensional array."""
        return self.form in ("scalar", "array", "bare")

    @property
    def flat(self) -> bool:
        """Whether it is a vector, and not a matrix."""
        return self.bare or self.form in ("series", "vector")

    @property
    def length(self) -> Any:
        """The ``size``, if it is a vector."""
        return self.size if self.flat else None

    @property
    def is_column(self) -> bool:
        """Whether it is a Series that has no names in R, whatever its index."""
        return self.form == "series" and (not self.named or isinstance(self.size, Rows))

    @property
    def is_raw(self) -> bool:
        """Whether it is a file's column of unknown type, which is taken for numbers if so used."""
        return self.form == "series" and (self.kind == "field" or self.as_read)

    @property
    def atomic(self) -> bool:
        return self.kind in ("number", "logical", "text", "factor", "date", "field", "atomic")

    @property
    def all_numbers(self) -> bool:
        """Whether every column is known, and is of numbers."""
        return self.closed and all(c.kind == "number" for c in (self.columns or {}).values())

    @property
    def number(self) -> float | None:
        """The value, if it is one known number."""
        return self.value if isinstance(self.value, float) and self.kind == "number" else self.held

    def stored(self) -> Facts:
        """Return the facts of a variable with this value. Its reader may edit it, so the code
        must go on referring to it."""
        if self.atomic:
            return replace(self, value=None, held=self.number, owned=False)
        return replace(self, owned=False)

    def but(self, **changes: Any) -> Facts:
        """Return the facts of a value computed from this one, which is no longer a constant."""
        if self.form == "matrix":  # what held for its columns need not hold for the new ones
            changes.setdefault("other", None)
        if "index" in changes:
            changes.setdefault("row_names", None)
        return replace(self, **{**_OF_ONE_VALUE, **changes})

    def some_rows(self, **changes: Any) -> Facts:
        """Return the facts of distinct rows of this table, which keep their names in R."""
        kept = "index" if self.row_names in ("plain", "index") else None
        kept = "renumbered" if self.tibble else kept
        return self.but(**{"size": None, "index": None, "row_names": kept, **changes})

    def as_tibble(self, groups: tuple[str, ...] = ()) -> Facts:
        """Return the facts of this table as a tibble, whose rows R always numbers from 1."""
        return replace(self, tibble=True, groups=groups, row_names="renumbered")

    def marked(self) -> Facts:
        """Give an unknown length and index markers, by which ``x`` is known to match ``x``."""
        size = (Rows() if self.kind == "frame" else object()) if self.size is None else self.size
        return replace(self, size=size, index=object() if self.index is None else self.index)

    def column(self, name: str) -> Facts:
        """Return the facts of one part of a frame or list."""
        found = (self.columns or {}).get(name, self.other)
        if self.kind != "frame":
            return found or ANY
        found = found or Facts("atomic")
        shape = {"size": self.size, "index": self.index, "named": self.named}
        return replace(found.as_part(), form="series", native=False, **shape)

    def as_part(self) -> Facts:
        """Return what a table keeps of the facts of a column."""
        kind = self.kind if self.atomic else "atomic"
        as_read = self.as_read and kind == "atomic"
        kept: dict[str, Any] = {"complete": self.complete, "codes": self.codes, "timed": self.timed}
        return Facts(kind, as_read=as_read, **kept)


_OF_ONE_VALUE: dict[str, Any] = {
    **dict.fromkeys(["value", "held", "count", "place", "source"]),
    **dict.fromkeys(["owned", "labelled", "numeric", "found", "private"], False),
    **dict.fromkeys(["nullable", "as_read", "timed", "codes", "inexact"], False),
}
ANY = Facts()
NULL = Facts("null")
AS_READ = Facts("atomic", as_read=True)
BY_HAND = Facts(by_hand=True)
MERGED = object()  # the value, among its facts, of a table that comes straight from tmerge()


def constant(kind: str, value: Any, complete: bool = True) -> Facts:
    return Facts(kind, "scalar", 1, named=False, complete=complete, value=value)


def vector(kind: str, size: Any = None, named: bool = False, complete: bool = False) -> Facts:
    """Return the facts of a vector as ``rcompat`` returns it."""
    form = "vector" if named else "array" if isinstance(size, int) else "bare"
    if size == 1 and not named:
        form = (
            "scalar" if kind in ("number", "logical") or (kind == "text" and complete) else "bare"
        )
    return Facts(kind, form, size, named=named, complete=complete, native=False)


def array(kind: str, size: Any = None, complete: bool = False) -> Facts:
    """Return the facts of a vector that is an array, even if it has one element."""
    return Facts(kind, "array", size, named=False, complete=complete, native=False)


def shaped_like(model: Facts, kind: str, complete: bool = False) -> Facts:
    """Return the facts of an ``rcompat`` result that has the names and shape of ``model``."""
    if model.flat:
        return replace(vector(kind, model.size, model.named, complete), index=model.index)
    return Facts(kind, "matrix" if model.form == "matrix" else None, native=False)


def paired(a: Facts, b: Facts) -> bool:
    """Whether NumPy and pandas pair the elements of two values as R does."""
    if a.scalar or b.scalar or (a.index is not None and a.index == b.index):
        return True
    return a.flat and b.flat and a.size is not None and a.size == b.size and (a.bare or b.bare)


def broadcast(a: Facts, b: Facts) -> Facts:
    """Return whichever of two paired values gives their combination its shape."""
    return b if a.scalar or (a.bare and not b.bare) else a


def either(a: Facts, b: Facts) -> Facts:
    """Return what holds for a value that is one or the other."""
    if a == b:
        return a
    if a.classes != b.classes or (a.kind != b.kind and not (a.atomic and b.atomic)):
        return ANY
    common = {
        f.name: getattr(a, f.name) for f in fields(a) if getattr(a, f.name) == getattr(b, f.name)
    }
    if a.kind != b.kind:
        common |= {"kind": "atomic", "value": None, "held": None}
    if a.form != b.form and a.flat and b.flat:
        common["form"] = "bare" if a.bare and b.bare else "vector"
    if a.columns != b.columns and a.columns is not None and b.columns is not None:
        both = {n: either(f, b.columns[n]) for n, f in a.columns.items() if n in b.columns}
        same = list(a.columns) == list(b.columns)
        common |= {"columns": both, "closed": same and a.closed and b.closed}
        common |= {} if same else {"other": None}
    elif a.columns != b.columns:
        common |= {"closed": False, "other": None}
    return Facts(**common)


def merged(a: Mapping[str, Facts], b: Mapping[str, Facts]) -> dict[str, Facts]:
    """Join the variables of two paths through a script."""
    return {**a, **b, **{name: either(a[name], b[name]) for name in a if name in b}}
