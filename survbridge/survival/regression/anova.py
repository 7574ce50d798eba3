"""Likelihood-ratio tests of nested models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arrays import Floats
from survbridge.errors import (
    InputError,
)
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.table import Table
from survbridge.results.base import Result
from survbridge.survival.regression.tables import format_coefficients


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Anova(Result):
    """Likelihood-ratio tests between models: the result of ``anova``, ``drop1`` and ``add1``.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each model or term, with R's columns.
    heading : str
        The text above the table.
    """

    table: pd.DataFrame
    heading: str
    _caution: str = ""
    _tried: Table | None = None  # the columns of the models that add1() fitted

    def to_frame(self) -> pd.DataFrame:
        """Return ``table``, with its row labels as the column ``term``."""
        return self.table.rename_axis("term").reset_index()

    def _describe(self) -> str:
        return f"{self.heading}\n{format_tests(self.table)}\n\n{self._caution}".rstrip("\n")


def format_tests(table: pd.DataFrame) -> str:
    """Print a table of class "anova" as R does."""
    for name in table.columns.intersection(["AIC", "LRT"]):
        if (largest := table[name].abs().max()) > 0:
            decimals = max(0, round(5 - np.log10(largest)))
            table = table.assign(**{name: table[name].round(decimals)})
    statistics = [name for name in table if name in ("Deviance", "Chisq")]
    return format_coefficients(table, 5, statistics=statistics, stars=True, blank=True)


def likelihood_ratios(
    log_likelihoods: Sequence[float], dfs: Sequence[float]
) -> tuple[Floats, Floats, Floats]:
    """Compare each model with the one before: twice the gain, the added df, and the p-value.

    The first two keep their signs. There is no p-value where the df do not change, or where the
    larger model fits worse, which nested models cannot.
    """
    values = np.asarray(log_likelihoods, dtype=float)
    gain = 2 * np.diff(values, prepend=np.nan)
    added = np.diff(np.asarray(dfs, dtype=float), prepend=np.nan)
    statistic = gain * np.sign(added)
    testable = (added != 0) & (statistic > -1e-9 * (1 + np.abs(values)))
    return gain, added, np.where(testable, special.chdtrc(abs(added), statistic.clip(0)), np.nan)


def check_comparable(fits: Sequence[Any]) -> None:
    """Refuse an ``anova`` of fits of different kinds, responses or rows. Each has a ``_frame``."""
    first = _rows(fits[0])
    for place, fit in enumerate(fits[1:], 2):
        if not (isinstance(fit, type(fits[0])) or isinstance(fits[0], type(fit))):
            raise InputError(
                f"anova() compares {fits[0].call.function}() fits, "
                f"but model {place} is a {type(fit).__name__}."
            )
        if len(_rows(fit)) != len(first):
            raise InputError(
                f"anova() needs fits to the same rows, but model 1 has {len(first)} and model "
                f"{place} has {len(_rows(fit))}. Drop the incomplete rows before fitting."
            )
        if not np.array_equal(_outcomes(first), _outcomes(_rows(fit))):
            raise InputError(
                f"anova() needs fits to the same data, but models 1 and {place} differ in their "
                "response or weights."
            )


def _rows(fit: Any) -> Any:
    """Return the frame of a fit as it was before ``tt()`` expanded it."""
    return getattr(fit._frame, "original", fit._frame)


def _outcomes(frame: ModelFrame) -> Floats:
    """List the response and the weight of each row, in an order that ignores the rows' own."""
    response: Any = frame.variables[frame.terms.response or ""]
    weights = frame.weights()
    rows = response.to_frame().assign(weight=1.0 if weights is None else weights).to_numpy()
    return rows[np.lexsort(rows.T)]
