"""``getsurv``: the survival of an ``icfit`` at given times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import as_time, choice, strict, vector
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError
from survbridge.interval.estimate import CONVENTIONS, survival_at
from survbridge.interval.icfit import IcFit
from survbridge.interval.summary import stratum_position
from survbridge.results.base import Result
from survbridge.results.printing import format_table


@strict
def getsurv(times: Any, icfit: IcFit, nonUMLE_method: str = "interpolation") -> SurvivalAtTimes:
    """Return the survival of each stratum of an ``icfit`` at ``times``.

    Inside an interval that has mass, every curve between the survival at its two ends is a maximum
    likelihood estimate. As in R, ``LRin`` is not looked at.

    Parameters
    ----------
    times : array-like
        The times at which to read the curves.
    icfit : IcFit
        A result of ``icfit``.
    nonUMLE_method : str
        What to give inside such an interval: the straight line ("interpolation"), the value at its
        left end ("left", the highest) or that at its right end ("right", the lowest).

    Returns
    -------
    SurvivalAtTimes
        The survival ``S``, and ``unique_mle``, which tells where it is unique. ``[i]`` picks a
        stratum.

    References
    ----------
    Fay and Shaw (2010). Exact and asymptotic weighted logrank tests for interval censored data: the
    interval R package. Journal of Statistical Software 36(2).

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.icfit('Surv(left, right, type="interval2") ~ treatment', sb.datasets.bcos())
    >>> sb.getsurv([4.5, 8], fit)[0].S.round(4)
    array([0.9768, 0.8316])
    """
    convention = choice("nonUMLE_method", nonUMLE_method, CONVENTIONS)
    if not isinstance(icfit, IcFit):
        raise InputError(
            f"getsurv() takes the times and then a result of icfit(), not {type(icfit).__name__}."
        )
    times = vector("times", as_time("times", times, icfit.call.table.in_days), finite=False)
    if np.isnan(times).any():
        raise InputError(f"times is missing at value {np.argmax(np.isnan(times)) + 1}.")
    names = tuple(icfit.strata.index)
    values = [survival_at(times, *curve, convention) for curve in icfit._curves()]
    for name, (survival, _) in zip(names, values, strict=True):
        if np.isnan(survival).any():
            raise InputError(
                f"Time {times[np.argmax(np.isnan(survival))]:g} lies in an unbounded interval"
                f"{f' of {name}' * (len(names) > 1)}, where there is no line to interpolate on. "
                "Use nonUMLE_method='left' or 'right'."
            )
    return SurvivalAtTimes(
        S=np.concatenate([survival for survival, _ in values]),
        times=np.tile(times, len(names)),
        unique_mle=np.concatenate([unique for _, unique in values]),
        nonUMLE_method=convention,
        strataNames=names,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvivalAtTimes(Result):
    """The result of ``getsurv``, concatenated over the strata. ``[i]`` picks one of them.

    Attributes
    ----------
    times, S : ndarray
        The times, and the survival at each.
    unique_mle : ndarray
        False where ``S`` depends on ``nonUMLE_method``.
    nonUMLE_method : str
        The convention that was used there.
    strataNames : tuple of str
        The labels of the strata.
    """

    S: Floats
    times: Floats
    unique_mle: Mask
    nonUMLE_method: str
    strataNames: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.strataNames)

    def __iter__(self) -> Iterator[SurvivalAtTimes]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, stratum: int | str) -> SurvivalAtTimes:
        """Return the values of one stratum, given its label or its position from 0."""
        place = stratum_position(stratum, self.strataNames)
        names = ("S", "times", "unique_mle")
        parts: dict[str, Any] = {
            name: np.split(getattr(self, name), len(self))[place] for name in names
        }
        return replace(self, **parts, strataNames=(self.strataNames[place],))

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each stratum and time."""
        names = np.repeat(self.strataNames, len(self.times) // len(self))
        return pd.DataFrame(
            {"strata": names, "times": self.times, "S": self.S, "unique_mle": self.unique_mle}
        )

    def _describe(self) -> str:
        table = self.to_frame().iloc[:, int(len(self) == 1) :]
        return f"{format_table(table, row_names=False)}\nWhere not unique: {self.nonUMLE_method}"
