"""Quantiles of a fitted distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from survbridge.arguments import vector
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.results.base import Result
from survbridge.results.printing import format_number, format_table

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quantiles(Result):
    """The quantiles of a fitted distribution.

    Attributes
    ----------
    quantiles : DataFrame
        One row of estimates, with a column for each probability.
    probs : ndarray
        The probabilities.
    """

    quantiles: pd.DataFrame
    probs: Floats
    _censored: bool

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each probability."""
        return pd.DataFrame({"prob": self.probs, "estimate": self.quantiles.to_numpy()[0]})

    def _describe(self) -> str:
        kind = "censored" if self._censored else "non-censored"
        table = format_table(self.quantiles)
        return f"Estimated quantiles for each specified probability ({kind} data)\n{table}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootQuantiles(Quantiles):
    """The quantiles of a fitted distribution, with bootstrap limits.

    Attributes
    ----------
    bootquant : DataFrame
        The quantiles of each sample's fit; NaN where it has none.
    quantmedian, quantCI : DataFrame
        Their medians, and a row for each percentile limit.
    CI_type, CI_level
        The side and the level of the limits.
    nbboot, nbconverg : int
        The number of samples, and of those whose fit converged.
    """

    bootquant: pd.DataFrame
    quantCI: pd.DataFrame
    quantmedian: pd.DataFrame
    CI_type: str
    CI_level: float
    nbboot: int
    nbconverg: int

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each probability."""
        sides = {"less": ["upper"], "greater": ["lower"]}.get(self.CI_type, ["lower", "upper"])
        limits = dict(zip(sides, self.quantCI.to_numpy(), strict=True))
        return super().to_frame().assign(median=self.quantmedian.to_numpy()[0], **limits)

    def _describe(self) -> str:
        sides = {"less": "right bound of one-sided", "greater": "left bound of one-sided"}
        return (
            f"(original) e{super()._describe()[1:]}\n"
            f"Median of bootstrap estimates\n{format_table(self.quantmedian)}\n\n"
            f"{sides.get(self.CI_type, 'two-sided')} {format_number(100 * self.CI_level)} % CI of "
            f"each quantile\n{format_table(self.quantCI)}"
            + converged_only(self.nbconverg, self.nbboot)
        )


def converged_only(converged: int, samples: int) -> str:
    """Return R's closing line for a bootstrap in which some fits did not converge."""
    line = f"The estimation method converged only for {converged} among {samples} iterations"
    return f"\n\n{line}" if converged < samples else ""


def read_probs(probs: Any) -> Floats:
    """Check the probabilities at which quantiles are wanted."""
    levels = vector("probs", probs)
    if not len(levels) or (levels < 0).any() or (levels > 1).any():
        raise InputError(f"probs must be probabilities from 0 to 1, not {levels.tolist()}.")
    return levels


def by_probability(rows: Any, probs: Floats, index: Any = None) -> pd.DataFrame:
    """Label columns of quantiles as R does."""
    return pd.DataFrame(rows, index, [f"p={format_number(p, 15)}" for p in probs])
