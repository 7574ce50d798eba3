"""The activation energy and acceleration factors, as functions of a fit's parameters."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, listing
from survbridge.frame.laws import THERMAL
from survbridge.frame.model_frame import ModelFrame
from survbridge.life.limits import Quantity
from survbridge.rsyntax.nodes import is_call, variable_names
from survbridge.survival.aft.life import RegressionLife


def activation_energies(model: RegressionLife) -> tuple[pd.DataFrame, list[Quantity]]:
    """Return the thermal terms, and their coefficients."""
    _require_log_time(model, "activation_energy")
    terms, estimated = model.frame.terms, list(model.fit.coefficients.dropna().index)
    labels = [t[0] for t in terms.terms if len(t) == 1 and is_call(terms.variables[t[0]], *THERMAL)]
    if not labels:
        raise InputError(
            "activation_energy() needs a term such as arrhenius(temp) or eyring(temp), with the "
            "temperature in Celsius."
        )
    for label in labels:
        columns = set(variable_names(terms.variables[label]))
        rivals = [
            ":".join(term)
            for term in terms.terms
            if term != (label,) and ":".join(term) not in terms.plain_strata
            if any(columns & set(variable_names(terms.variables[part])) for part in term)
        ]
        if rivals:
            raise InputError(
                f"The temperature also acts through {listing(rivals)}, so there is no single "
                "activation energy. Use acceleration_factor()."
            )
        if label not in estimated:
            raise InputError(
                f"The coefficient of {label} could not be estimated. It needs two or more "
                "temperatures, which vary apart from the other stresses."
            )
    picks = np.eye(len(model.estimate))[[estimated.index(label) for label in labels]]
    return pd.DataFrame({"term": labels}), [Quantity(row.dot, along=row[None]) for row in picks]


def factors(
    model: RegressionLife, use: Any, test: Any
) -> tuple[pd.DataFrame, list[Quantity | None], list[str]]:
    """Return the pairs of conditions, the ratio of the lives in each, and any remarks."""
    _require_log_time(model, "acceleration_factor")
    if use is None:
        raise InputError("use must give the stresses in service, such as {'temp': 40}.")
    sides, remarks = {}, []
    for name, given in (("use", use), ("test", test)):
        sides[name], own = model.remarked(as_rows(model.frame, name, given))
        remarks += [remark.replace("the new data", name) for remark in own]
    sizes = [len(side.each) for side in sides.values()]
    if len(set(sizes) - {1}) > 1:
        raise InputError(
            f"use has {sizes[0]} rows and test has {sizes[1]}. Give as many of each, or one of "
            "either."
        )
    rows = {name: [k % len(side.each) for k in range(max(sizes))] for name, side in sides.items()}
    tables = [
        side.table.iloc[rows[name]].reset_index(drop=True).add_prefix(f"{name}_")
        for name, side in sides.items()
    ]
    at_use, at_test = ([side.each[k] for k in rows[name]] for name, side in sides.items())
    return pd.concat(tables, axis=1), list(map(_ratio, at_use, at_test)), remarks


def _ratio(use: Any, test: Any) -> Quantity | None:
    if use is None or test is None:
        return None
    change = use.along - test.along  # of the linear predictor, and then of the log(scale)
    if change[1:].any():
        raise InputError(
            "The two conditions are in strata with different shapes, so no one factor holds at "
            "every age. Compare their b_life(), or fit without strata()."
        )
    return Quantity(
        lambda point: use.life(point).location - test.life(point).location,
        np.exp,
        change[:1],
        certain=not change.any(),
    )


def covariates_of(frame: ModelFrame) -> list[str]:
    """Name the columns that a prediction needs, of which there must be some."""
    ignored = {frame.terms.response, *frame.terms.calling("cluster")}
    used = (node for label, node in frame.terms.variables.items() if label not in ignored)
    names = [name for node in used for name in variable_names(node) if name in frame.table.columns]
    if not names:
        raise InputError("The model has no stress. Put one in its formula, as ~ arrhenius(temp).")
    return list(dict.fromkeys(names))


def as_rows(frame: ModelFrame, argument: str, given: Any) -> Any:
    """Let plain numbers stand for a table of the model's only stress."""
    names = covariates_of(frame)
    # A Series with names for labels is a row of a table, and no column.
    is_column = isinstance(given, pd.Series) and not given.index.isin(names).any()
    is_listed = isinstance(given, list | tuple | range | np.ndarray)
    if not (is_column or is_listed or np.isscalar(given)):
        return given
    if len(names) > 1:
        raise InputError(f"{argument} must be a table or a dict with {listing(names)}.")
    return {names[0]: given}


def _require_log_time(model: RegressionLife, function: str) -> None:
    if model.support[0] != 0:
        raise InputError(
            f"{function}() needs a distribution of log time, such as the Weibull or the lognormal. "
            f"With the {model.name}, a stress adds to the life and does not multiply it."
        )
