"""The points and lines of a comparison plot, which R returns and we hang on the axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.results.base import Result
from survbridge.results.printing import format_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Drawn(Result):
    """What a plot drew, under R's names. A component that the plot lacks is None.

    Attributes
    ----------
    at : ndarray
        The places at which the fits were evaluated.
    probabilities, quantiles, densities : ndarray
        The fitted values, with a row for each place and a column for each fit.
    obs : ndarray or DataFrame
        The data's points.
    hist : dict
        The histogram's ``breaks``, ``counts``, ``density`` and ``mids``.
    """

    at: Floats
    obs: Floats | pd.DataFrame | None = None
    hist: dict[str, Floats] | None = None
    probabilities: Floats | None = None
    quantiles: Floats | None = None
    densities: Floats | None = None
    _labels: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each place, and a column for each fit."""
        parts = (self.probabilities, self.quantiles, self.densities)
        fitted = next(part for part in parts if part is not None)
        return pd.DataFrame(np.column_stack([self.at, fitted]), columns=["at", *self._labels])

    def _describe(self) -> str:
        table = self.to_frame()
        return f"The first of {len(table)} places drawn\n{format_table(table.head(6))}"


def with_drawn(ax: Axes, labels: list[str], **components: Any) -> Axes:
    """Return the axes with the attribute ``drawn``."""
    vars(ax)["drawn"] = Drawn(_labels=tuple(labels), **components)
    return ax
