"""R's ``$`` on survbridge's results."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
import pandas as pd

from survbridge import declarations
from survbridge.errors import UnsupportedError
from survbridge.frame.values import as_factor
from survbridge.rcompat.values import Matrix, axis_names, read
from survbridge.results.base import Result

# With layout="3.6", the component that holds the labels of each matrix of competing risks.
COLUMN_LABELS = {
    **dict.fromkeys(["n_risk", "n_event", "n_censor", "pstate", "lower", "upper"], "states"),
    **dict.fromkeys(["n_transition", "cumhaz"], "transition_names"),
}
BY_CURVE = ("surv", "cumhaz", "std_err", "lower", "upper")  # named by the rows of newdata


@functools.cache
def annotated(cls: type) -> dict[str, str]:
    """Return the components of a class of result, each with its annotation."""
    found = {field.name: str(field.type) for field in dataclasses.fields(cls)}
    for name in dir(cls):
        member = getattr(cls, name, None)
        if isinstance(member, property | functools.cached_property):
            getter: Any = member.fget if isinstance(member, property) else member.func
            found[name] = getter.__annotations__.get("return", "Any")
    return {name: kind for name, kind in found.items() if not name.startswith("_")}


def is_unlike_r(cls: type, name: str) -> bool:
    """Whether R's component of this name holds something else, such as a record of its search."""
    kind = declarations.kind_of(cls)
    return kind is not None and name in kind.recoded


def is_data_frame(cls: type, name: str) -> bool:
    """Whether R holds a table as a data frame. Every other is a matrix there."""
    kind = declarations.kind_of(cls)
    return kind is not None and name in kind.parts and kind.parts[name].frame


def attribute(cls: type, name: str) -> str:
    """Return the attribute that R's ``$name`` means; the start of one name will do."""
    wanted, known = name.replace(".", "_"), annotated(cls)
    found = [wanted] if wanted in known else [key for key in known if key.startswith(wanted)]
    found = [key for key in found if key == wanted or not key.endswith("_raw_offset")]  # not R's
    if len(found) != 1:
        raise UnsupportedError(f"{cls.__name__} has no component {name!r}.")
    if is_unlike_r(cls, found[0]):
        raise UnsupportedError(f"The component {name!r} of {cls.__name__} is not the same as R's.")
    return found[0]


def by_transition(curves: Any, name: str, sep: str = ":") -> Any:
    """Return ``curves$name``, with a label such as "1:3" for each transition of competing risks."""
    value = getattr(curves, name.replace(".", "_"))
    if value is None or not getattr(curves, "states", None):
        return value
    labels = getattr(curves, "transition_names", None)
    if labels is None:  # a summary, which has a column for each kind of event that occurs
        events = curves.table["nevent"].to_numpy().reshape(len(curves.states), -1).sum(axis=1)
        labels = [f"1:{state + 1}" for state in np.flatnonzero(events)]
    if len(labels) != value.shape[1]:
        return value
    return Matrix(value, None, [label.replace(":", sep) for label in labels])


def component(result: Result, name: Any) -> Any:
    """Return a component in the form that the same R value has in a translated script."""
    if not isinstance(name, str):
        raise UnsupportedError("A fit's component must be chosen by name.")
    if type(result).__name__ == "Anova":
        return vars(result)["table"][name].to_numpy()
    if name == "residuals" and type(result).__name__ in ("CoxPH", "CoxPenal"):
        return result.residuals(na_action="omit")  # type: ignore[attr-defined]
    key = attribute(type(result), name)
    value = getattr(result, key)
    if isinstance(value, pd.DataFrame) and not is_data_frame(type(result), key):
        return Matrix.of(value)
    if getattr(result, "states", None) and value is not None:
        if COLUMN_LABELS.get(key) == "transition_names":
            return by_transition(result, key)
        # Picking states leaves every column of n_censor, and then their labels are not known.
        states = vars(result)["states"]
        labelled = key in COLUMN_LABELS and vars(result)["n_censor"].ndim == 2
        if labelled and value.shape[1:] == (len(states),):
            return Matrix(value, None, list(states))
        if key == "rmean_endtime" and not np.ptp(value):  # R gives an end that is common once
            return value[0]
    if type(result).__name__ == "CoxCurves" and key in BY_CURVE and np.ndim(value) == 2:
        rows = getattr(result, "newdata", None)
        if rows is not None and len(rows) == value.shape[1] and axis_names(rows.index):
            return Matrix(value, None, rows.index)
    if key == "history":  # R holds the steps of each search as a matrix
        for search in (search for search in value.values() if "history" in search):
            search["history"] = Matrix(search["history"].to_numpy(), None, list(search["history"]))
    if key == "waldtest":  # R keeps this statistic rounded as it prints it
        value["test"] = round(value["test"], 2)
    if key == "strata" and isinstance(value, np.ndarray):
        return pd.Categorical(value, pd.unique(value))
    if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
        return np.array(value, dtype=object)
    return value


def collapsed(fit: Any, method: str, collapse: Any, **options: Any) -> Any:
    """R's ``residuals`` or ``predict`` with ``collapse``: a group with a missing row is ``NA``."""
    sums = getattr(fit, method)(collapse=collapse, **options)
    rows = getattr(fit, method)(**options)
    gaps = pd.DataFrame(getattr(rows, "fit", rows)).isna().any(axis=1).to_numpy()
    groups = as_factor(read(collapse).data).used()
    if len(groups) != len(gaps) or not gaps.any():
        return sums

    def padded(values: Any) -> Any:
        return values.drop(groups.labels()[gaps], errors="ignore").reindex(groups.levels)

    if isinstance(sums, Result):
        return dataclasses.replace(sums, fit=padded(sums.fit), se_fit=padded(sums.se_fit))  # type: ignore[attr-defined,call-arg]
    return padded(sums)
