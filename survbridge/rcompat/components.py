"""R's ``$`` on survbridge's results."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import UnsupportedError
from survbridge.rcompat.values import Matrix
from survbridge.results.base import Result

# Components that exist on both sides but hold something else: a record of the search, positions
# counted from 0, or an object of R's language.
UNLIKE_R = frozenset(
    ["call", "iter", "numit", "error", "message", "converge", "converged", "convergence", "dots",
     "na_action", "assign", "model", "heading", "data_name", "anypzero", "alt_phrase", "algorithm"]
)  # fmt: skip
# Every other table among the components is a matrix in R.
DATA_FRAMES = frozenset(
    ["censdata", "quantiles", "estim", "ranks", "quantCI", "bootquant", "quantmedian", "newdata"]
)
# With layout="3.6", the component that holds the labels of each matrix of competing risks.
COLUMN_LABELS = {
    **dict.fromkeys(["n_risk", "n_event", "n_censor", "pstate", "lower", "upper"], "states"),
    **dict.fromkeys(["n_transition", "cumhaz"], "transition_names"),
}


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


def attribute(cls: type, name: str) -> str:
    """Return the attribute that R's ``$name`` means; the start of one name will do."""
    wanted, known = name.replace(".", "_"), annotated(cls)
    found = [wanted] if wanted in known else [key for key in known if key.startswith(wanted)]
    if len(found) != 1:
        raise UnsupportedError(f"{cls.__name__} has no component {name!r}.")
    if found[0] in UNLIKE_R:
        raise UnsupportedError(f"The component {name!r} of {cls.__name__} is not the same as R's.")
    return found[0]


def component(result: Result, name: Any) -> Any:
    """Return a component in the form that the same R value has in a translated script."""
    if not isinstance(name, str):
        raise UnsupportedError("A fit's component must be chosen by name.")
    if type(result).__name__ == "Anova":
        return vars(result)["table"][name].to_numpy()
    key = attribute(type(result), name)
    value = getattr(result, key)
    if isinstance(value, pd.DataFrame) and key not in DATA_FRAMES:
        return Matrix.of(value)
    labels = getattr(result, COLUMN_LABELS.get(key, ""), None)
    if labels and np.ndim(value) == np.ndim(getattr(result, "n_censor", 0)) == 2:
        return Matrix(value, None, list(labels))
    if key == "waldtest":  # R keeps this statistic rounded as it prints it
        value["test"] = round(value["test"], 2)
    if key == "strata" and isinstance(value, np.ndarray):
        return pd.Categorical(value, pd.unique(value))
    if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
        return np.array(value, dtype=object)
    return value
