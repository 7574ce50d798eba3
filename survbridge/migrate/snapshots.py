"""Values of the two running scripts, reduced to one form and compared."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge import declarations
from survbridge.declarations.model import Function
from survbridge.declarations.releases import installed
from survbridge.declarations.tolerances import Tolerance
from survbridge.errors import SurvbridgeError
from survbridge.frame.names import Unread
from survbridge.frame.values import Factor
from survbridge.migrate.library.conventions import COMPONENTS
from survbridge.migrate.registry import ports
from survbridge.rcompat import components
from survbridge.rcompat.exchange import is_held
from survbridge.rcompat.tables import as_surv
from survbridge.rcompat.values import Parts, floats, is_frame, read
from survbridge.reporting.section import DISAGREES, Comparison
from survbridge.results.base import Fit, Result
from survbridge.validation.comparison import Quantity, compare

# The names that cells of broom's glance() keep in R. A DataFrame's cell can have none.
_LEFT_IN_GLANCE = {"test", "pvalue", "rsq", "maxrsq", "C", "se(C)"}
_SMALL_STATISTIC = 1e-6
_TOO_LARGE = ("A", "fit", "fitpart")  # a matrix with a row for each subject, or a fit within a fit


@dataclass(frozen=True, eq=False)
class Leaf:
    """A vector or a matrix, column by column. Text is held as objects, with None for ``NA``."""

    values: np.ndarray
    shape: tuple[int, ...] | None = None
    rows: list[str] | None = None
    columns: list[str] | None = None
    levels: list[str] | None = None
    in_frame: bool = False  # a DataFrame's column, which cannot have names of its own
    in_result: bool = False  # a component, which R may label otherwise
    scale: Any = None  # on which ``validate`` judges values near 0, such as their standard errors

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "O"


class Components(dict[str, Any]):
    """The components of a result. R's object has others besides, and may lack some."""

    traits: Mapping[str, str] = {}  # of the releases in which a component has our form


@dataclass(frozen=True)
class Printed:
    """A DataFrame that was only printed, which in R may be a data frame or a matrix."""

    as_frame: Any
    as_matrix: Any

    def like(self, theirs: Any) -> Any:
        return self.as_matrix if isinstance(theirs, Leaf) else self.as_frame


@dataclass
class Outcome:
    """What one statement did on one side. A fit is its function's name and its components."""

    failure: str | None = None
    untranslated: bool = False
    random: bool = False
    stream: float | None = None  # tells the state of R's random numbers before the statement
    taken_over: str | None = None  # why R would have finished the script in Python's place
    unread: str | None = None  # why the check could not read a value of the translation
    mended: list[str] = field(default_factory=list)  # the faults of R that its rerun mended here
    text: str = ""
    shown: list[Any] = field(default_factory=list)
    fits: list[tuple[str, Any]] = field(default_factory=list)
    variables: dict[str, Any] = field(default_factory=dict)
    calls: bytes = b""  # the recorded steps of the translation, pickled


FAILED = Leaf(np.array(["an error"], dtype=object))


def fitting() -> list[Function]:
    """List the ports that search or fit. Each is compared, whether or not the script keeps it."""
    return [
        f
        for f in ports().values()
        if f.name == "prefit" or any(issubclass(c, Fit) for c in declarations.results_of(f))
    ]


def of_python(value: Any) -> Any:
    """Reduce a Python value. What holds no data, such as a function, becomes None."""
    if isinstance(value, BaseException):
        return FAILED
    if isinstance(value, Result):
        return _of_result(value)
    if is_frame(value):
        return {str(name): _of_column(column) for name, column in value.items()}
    if isinstance(value, Parts):
        return Components({name.replace(".", "_"): of_python(v) for name, v in value.items()})
    if isinstance(value, Mapping):
        return {str(name): of_python(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(of_python, value))
    if isinstance(value, np.ndarray) and value.ndim > 2:
        return Leaf(value.ravel(order="F").astype(float), value.shape)
    if isinstance(getattr(value, "dtype", None), pd.DatetimeTZDtype):  # R counts in seconds
        return Leaf(
            (pd.DatetimeIndex(value) - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
        )
    try:
        found = None if value is None else read(value)
    except (SurvbridgeError, TypeError):
        return None
    if found is None:
        return None
    data, (rows, columns) = found.data, found.dimnames
    if not isinstance(data, Factor):
        return Leaf(floats(data), found.shape, found.names or rows, columns)
    return Leaf(
        data.labels(),
        found.shape,
        found.names or rows,
        columns,
        None if data.text else list(data.levels),
    )


def _of_column(column: pd.Series) -> Any:
    if len(column) and isinstance(column.iloc[0], Unread):  # any use of it is an error
        return Ellipsis
    if is_held(column):
        return Ellipsis
    found = of_python(column.reset_index(drop=True))
    return replace(found, in_frame=True) if isinstance(found, Leaf) else found


def _of_result(result: Result) -> Any:
    if hasattr(result, "__array__"):  # R has it as a matrix
        return of_python(np.asarray(result))
    if type(result).__name__ == "Anova":
        return of_python(vars(result)["table"])
    found = Components()
    cls: type = type(result)
    parts = getattr(declarations.kind_of(cls), "parts", {})
    found.traits = {name: part.when for name, part in parts.items() if isinstance(part.when, str)}
    for name in components.annotated(cls):
        if not components.is_unlike_r(cls, name) and (
            name not in _TOO_LARGE or type(result).__name__ == "Prediction"
        ):
            # A transition's label depends on the release, and is compared where a script reads it.
            plain = components.COLUMN_LABELS.get(name) == "transition_names"
            found[name] = of_python((getattr if plain else components.component)(result, name))
    if "aic" in found and hasattr(result, "vcov"):
        found["vcov"] = of_python(components.Matrix.of(result.vcov()))
    if isinstance(result, Fit) and isinstance(var := found.get("var"), Leaf) and var.shape:
        errors = np.sqrt(np.abs(var.values.reshape(var.shape).diagonal()))
        tests = ["wald_test", "score"] if "wald_test" in found else []
        scales = {"coefficients": errors, **dict.fromkeys(tests, np.array([_SMALL_STATISTIC]))}
        for name, scale in scales.items():
            if isinstance(own := found.get(name), Leaf) and len(own.values) <= len(scale):
                found[name] = replace(own, scale=scale[: len(own.values)])
    return found


def of_r(value: Any) -> Any:
    """Reduce what ``plain`` in ``r_reference/migrate.R`` made of an R value."""
    if isinstance(value, list):
        return list(map(of_r, value))
    if not isinstance(value, dict):
        return None
    if ".error" in value:
        return FAILED
    if ".formula" in value:
        return Ellipsis
    if ".levels" in value:
        return Leaf(value[".labels"], levels=list(value[".levels"]))
    if ".values" not in value:
        return {name: of_r(item) for name, item in value.items() if name != ".frame"}
    shape = None if value[".shape"] is None else tuple(map(int, value[".shape"]))
    rows, columns = (
        None
        if value[axis] is None
        else ["<NA>" if s is None else s for s in np.ravel(value[axis], order="F")]
        for axis in (".rows", ".columns")
    )
    return Leaf(value[".values"], shape, rows, columns)


def outcome_of(reply: dict[str, Any]) -> Outcome:
    """Read what ``run_statement`` in ``r_reference/migrate.R`` returns."""
    return Outcome(
        failure=None if reply["failure"] is None else reply["failure"][0],
        random=bool(reply["random"][0]),
        stream=reply["stream"][0],
        mended=list(reply["mended"]),
        text="".join(reply["text"]),
        shown=of_r(reply["shown"]),
        fits=[(fit["name"][0], of_r(fit["value"])) for fit in reply["fits"]],
        variables=of_r(reply["variables"]) or {},
    )


def pairs(label: str, ours: Any, theirs: Any) -> Iterator[tuple[str, Any, Any]]:
    """Walk two values together, down to their vectors or to where their structures differ."""
    if ours is Ellipsis or theirs is Ellipsis:  # a fit or a formula, compared where it is fitted
        return
    ours, theirs = _ranks_in_order(ours), _ranks_in_order(theirs)
    if _is_surv_column(ours, theirs):
        known = np.tile(pd.notna(ours.values), len(theirs.columns))
        theirs = replace(theirs, values=np.where(known, theirs.values, np.nan))
        ours = replace(of_python(as_surv(ours.values)), in_frame=True)
    if isinstance(ours, Components) and isinstance(theirs, dict):
        for name, item in theirs.items():
            own = _in_form_of(item, ours, name)
            if own is not None and item is not None:
                yield from pairs(f"{label}${name}", own, item)
    elif isinstance(ours, dict) and isinstance(theirs, dict) and list(ours) == list(theirs):
        for name, own, item in zip(theirs, ours.values(), theirs.values(), strict=True):
            yield from pairs(f"{label}${name}", own, item)
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for place, (own, item) in enumerate(zip(ours, theirs, strict=True), 1):
            yield from pairs(f"{label}[[{place}]]", own, item)
    elif not (is_empty(ours) and is_empty(theirs)):
        yield label, ours, theirs


def _ranks_in_order(table: Any) -> Any:
    """Sort the ranks of ``concordance`` within tied times, where R's order follows no rule."""
    if type(table) is not dict or list(table) != ["time", "rank", "timewt", "casewt"]:
        return table
    times = table["time"].values
    return {k: replace(c, values=c.values[np.lexsort([c.values, times])]) for k, c in table.items()}


def _is_surv_column(ours: Any, theirs: Any) -> bool:
    if not (isinstance(ours, Leaf) and isinstance(theirs, Leaf) and ours.in_frame and ours.is_text):
        return False
    return (theirs.columns or [""])[-1] == "status" and (theirs.shape or [0])[0] == len(ours.values)


def _in_form_of(theirs: Any, ours: Components, name: str) -> Any:
    """Return our component as this release of R holds it, or None if it holds something else."""
    trait, key = COMPONENTS.get(name, ("", ""))
    key = key if key in ours and installed().has(trait) else name.replace(".", "_")
    if key in ours.traits and not installed().has(ours.traits[key]):
        return None
    own = ours.get(key)
    if name == "newdata" and isinstance(own, dict) and isinstance(theirs, dict):
        # R's copy has factors where the script gave text.
        levels = {k: getattr(column, "levels", None) for k, column in theirs.items()}
        # Ours also has the numbers that the formula finds in the workspace.
        return {k: c and replace(c, levels=levels[k]) for k, c in own.items() if k in levels}
    if name == "parms" and isinstance(own, dict) and isinstance(theirs, Leaf):  # R has it as given
        own = Leaf(np.concatenate([part.values for part in own.values()]))
    if not (isinstance(own, Leaf) and isinstance(theirs, Leaf)):
        return own
    if name == "parms" and theirs.is_text and "parmameters=" in theirs.values[0]:  # R's spelling
        own = Leaf(np.array([own.values[0].replace("df=", "parmameters=")], dtype=object))
    if name == "count" and (own.rows or [""])[0] == "fit1":  # R names several fits by their code
        own = replace(own, rows=None)
    elif name == "rmean.endtime" and len(own.values) == 1:  # each group's may be the same
        own = Leaf(np.resize(own.values, len(theirs.values)))
    elif name == "n.censor" and own.shape and not installed().has("curves_by_subject"):
        own = Leaf(own.values.reshape(own.shape, order="F").sum(axis=1))
    elif name in ("n.censor", "n.transition") and own.shape and not theirs.shape:
        own = Leaf(own.values[: own.shape[0]])  # R's summary may keep only the first column
    elif own.shape and theirs.columns and own.columns == [*theirs.columns, "se(rmean)"]:
        rows = own.shape[0]  # the mean times in several states had no errors at first
        own = Leaf(own.values[:-rows], (rows, len(theirs.columns)), own.rows, theirs.columns)
    return replace(own, in_result=True)


def is_empty(value: Any) -> bool:
    held = value.values if isinstance(value, Leaf) else value
    return held is None or (isinstance(held, Sized) and not len(held))


def _described(value: Any) -> str:
    if isinstance(value, dict):
        return "the parts " + ", ".join(value)
    if isinstance(value, Leaf):
        return (
            "an error"
            if value is FAILED
            else f"{len(value.values)} {'strings' if value.is_text else 'numbers'}"
        )
    return "nothing" if value is None else f"a list of {len(value)}"


def plain_label(name: str) -> str:
    """Leave out what is only spelling: our back-quotes, R's padding, and R 4.6's "NAs"."""
    return "NA's" if name == "NAs" else re.sub(r"`|^ +(?=[\d.]+$)", "", name)


def comparable(leaf: Leaf, other: Leaf) -> Any:
    """Return a leaf as ``compare`` takes it, with the labels that both sides have."""
    values = leaf.values
    if leaf.is_text:
        values = np.array(["<NA>" if item is None else item for item in values], dtype=object)
    values = values.reshape(leaf.shape or -1, order="F")
    rows, columns = (
        list(map(plain_label, own)) if own and theirs else None
        for own, theirs in ((leaf.rows, other.rows), (leaf.columns, other.columns))
    )
    if values.ndim == 1:
        return values if rows is None or other.shape else pd.Series(values, rows)
    return pd.DataFrame(values, rows, columns) if values.ndim == 2 and other.shape else values


def unmatched_names(label: str, ours: Any, theirs: Any, of_fit: bool) -> Iterator[Comparison]:
    """Report names that only one side has, which ``judged`` passes over.

    A fit's values by row lack R's row numbers, and its other results may have labels besides R's.
    R's ``tail`` of a matrix labels the rows as they are printed.
    """
    if not (isinstance(ours, Leaf) and isinstance(theirs, Leaf)) or ours.in_frame or ours.in_result:
        return
    if label.endswith("$done"):  # the flag of a frailty's search has a name by accident
        return
    for axis, own, other in (
        ("names", ours.rows, theirs.rows),
        ("column names", ours.columns, theirs.columns),
    ):
        by_row = all(re.fullmatch(r"[\d.]*|<NA>", name) for name in other or [])
        of_tail = bool(other) and all(re.fullmatch(r" *\[\d+,\]", name) for name in other or [])
        glanced = len(other or []) == 1 and set(other or []) <= _LEFT_IN_GLANCE
        if bool(own) != bool(other) and not (of_fit and (by_row or glanced)) and not of_tail:
            yield Comparison(
                quantity=f"{axis} of {label}",
                verdict=DISAGREES,
                value=", ".join((own or ["none"])[:10]),
                reference_value=", ".join((other or ["none"])[:10]),
            )


def judged(label: str, ours: Any, theirs: Any, tolerance: Tolerance) -> Comparison:
    """Compare one pair that ``pairs`` gave."""
    unlike = Comparison(
        quantity=label,
        verdict=DISAGREES,
        value=_described(ours),
        reference_value=_described(theirs),
    )
    if not (isinstance(ours, Leaf) and isinstance(theirs, Leaf)):
        return unlike
    if ours.is_text != theirs.is_text:
        if not all(pd.isna(leaf.values).all() for leaf in (ours, theirs)):
            return unlike
        ours, theirs = (Leaf(np.full(len(leaf.values), np.nan)) for leaf in (ours, theirs))
    flatter = len(theirs.shape or ()) == 3 and len(ours.shape or ()) < 3
    if flatter and ours.shape and theirs.shape and ours.shape[-1] == theirs.shape[-1]:
        # Where R has an array by stratum and curve, we have one row for each pair of them.
        theirs = Leaf(theirs.values, (len(theirs.values) // ours.shape[-1], ours.shape[-1]))
    if ours.levels != theirs.levels:
        own, other = (", ".join(leaf.levels or ["none"]) for leaf in (ours, theirs))
        return Comparison(
            quantity=label,
            verdict=DISAGREES,
            value=own,
            reference_value=other,
            note="The levels differ.",
        )
    row = compare(Quantity(label, comparable(ours, theirs), tolerance), comparable(theirs, ours))
    if row.verdict == DISAGREES and ours.scale is not None and not ours.shape:
        scaled = Quantity(label, comparable(ours, theirs), tolerance, ours.scale)
        row = compare(scaled, comparable(theirs, ours))
    if ours.is_text and ours.in_frame and row.verdict != DISAGREES:  # the cell may be an ID
        return replace(row, value=None, reference_value=None)
    return row
