"""Predictions with their standard errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, listing
from survbridge.frame.model_frame import ModelFrame
from survbridge.results.base import Result
from survbridge.results.printing import format_table
from survbridge.survival.regression.base import positions


def linear_combination(x: Floats, coefficients: Floats) -> Floats:
    """Return x b, taking NaN as 0. Equal rows get equal values, which BLAS does not promise."""
    total = np.zeros(len(x))
    for column, coefficient in zip(x.T, np.nan_to_num(coefficients), strict=True):
        total += column * coefficient
    return total


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Result):
    """Predictions with their standard errors.

    Attributes
    ----------
    fit, se_fit
        Two Series, or two DataFrames of one shape, labelled by row.
    """

    fit: Any
    se_fit: Any

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each prediction; ``column`` names its term or probability, if any."""
        if isinstance(self.fit, pd.Series):
            return pd.DataFrame({"fit": self.fit, "se_fit": self.se_fit.to_numpy()})
        rows, columns = self.fit.axes
        values = {name: getattr(self, name).to_numpy().ravel() for name in ("fit", "se_fit")}
        labels = np.tile(columns, len(rows))
        return pd.DataFrame({"column": labels, **values}, index=rows.repeat(len(columns)))

    def _describe(self) -> str:
        return format_table(self.to_frame())


def prediction(
    frame: ModelFrame, fit: Floats, se_fit: Floats | None, columns: Sequence[Any] | None = None
) -> Any:
    """Label predictions by row. With standard errors the result is a ``Prediction``."""
    if se_fit is None:
        return frame.per_row(fit, columns)
    return Prediction(fit=frame.per_row(fit, columns), se_fit=frame.per_row(se_fit, columns))


def standard_errors(gradients: Floats, variance: Floats) -> Floats:
    """Return sqrt(g' V g) for each row g of ``gradients``: the delta method."""
    return np.sqrt(np.einsum("ij,ij->i", gradients @ variance, gradients).clip(0))


def term_contributions(
    centred: Floats,
    assign: Mapping[str, Integers],
    coefficients: Floats,
    variance: Floats,
    terms: Any = None,
) -> tuple[Floats, Floats, list[str]]:
    """Split the linear predictor by term: the values, their standard errors, and the labels."""
    labels = [label for label in assign if label != "(Intercept)"]
    labels = [labels[k] for k in positions("terms", terms, labels)]
    values, errors = np.empty((2, len(centred), len(labels)))
    for k, label in enumerate(labels):
        own = assign[label]
        values[:, k] = centred[:, own] @ np.nan_to_num(coefficients[own])
        errors[:, k] = standard_errors(centred[:, own], variance[np.ix_(own, own)])
    return values, errors, labels


def read_na_action(value: Any, choices: Sequence[str]) -> str:
    """Return the choice that ``value`` names, with or without R's ``na.``."""
    name = value.removeprefix("na.") if isinstance(value, str) else value
    return choice("na_action", name, choices)


def incomplete_rows(frame: ModelFrame, rows: Integers) -> str:
    """Say which rows of ``newdata`` lack a value: by place, and by any labels of their own."""
    several, index = len(rows) > 1, frame.table.index
    labels = ""
    if not index.equals(pd.RangeIndex(len(index))):
        labels = f" (labelled {listing(index[rows].tolist(), len(rows))})"
    return (
        f"Row{'s' * several} {listing((rows + 1).tolist(), len(rows))} of newdata{labels} "
        f"{'have' if several else 'has'} a missing value"
    )


def rows_to_predict(
    fitted: ModelFrame, newdata: Any, na_action: str, *, strata: bool, response: bool = False
) -> ModelFrame:
    """Return the fit's rows, or the model on new rows with or without strata and a response."""
    action = read_na_action(na_action, ("pass", "omit", "exclude", "fail"))
    if newdata is None:
        return fitted
    skip = [] if strata else fitted.terms.plain_strata
    frame = fitted.on_new_data(newdata, response=response, skip=skip, status=action != "pass")
    if action == "fail" and len(frame.omitted):
        raise InputError(f"{incomplete_rows(frame, frame.omitted)}, and na_action is 'fail'.")
    return replace(frame, na_action="omit") if action == "omit" else frame


def strata_codes(fitted: ModelFrame, new: ModelFrame) -> Integers | None:
    """Find the stratum of each new row among those of the fit."""
    known, found = fitted.strata(), new.strata()
    if known is None or found is None:
        return None
    codes = found.with_levels(known.levels).codes
    if (codes < 0).any():
        raise InputError(
            f"The new data has the stratum {found.labels()[np.argmin(codes)]!r}, which the fit has "
            f"not seen. Its strata are {listing(known.levels)}."
        )
    return codes
