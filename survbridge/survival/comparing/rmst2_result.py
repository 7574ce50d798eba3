"""What ``rmst2`` returns, with its printout and plot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from survbridge.arguments import number, strict, whole
from survbridge.arrays import Integers
from survbridge.errors import InputError
from survbridge.plotting import canvas
from survbridge.results.base import Fit, Result
from survbridge.results.printing import format_table, printable
from survbridge.survival.curves.result import SurvFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rmst1(Result):
    """The restricted mean of one arm of ``rmst2``.

    Attributes
    ----------
    result : pandas.DataFrame
        The rows ``rmst`` and ``rmtl``, each with its error and limits.
    tau : float
        Where the mean ends.
    rmst_var : float
        The variance of the mean.
    fit : SurvFit
        The arm's Kaplan–Meier curve.
    """

    result: pd.DataFrame
    tau: float
    rmst_var: float
    fit: SurvFit

    _computed: ClassVar[tuple[str, ...]] = ("rmst", "rmtl")

    @property
    def rmst(self) -> pd.Series:
        """The restricted mean survival time, with its error and limits."""
        return self.result.iloc[0].rename(None)

    @property
    def rmtl(self) -> pd.Series:
        """The restricted mean time lost, with its error and limits."""
        return self.result.iloc[1].rename(None)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for the time lived, and one for the time lost."""
        return _tidy(self.result, "measure", ["estimate", "std_err", "lower", "upper"])

    def _describe(self) -> str:
        return format_table(self.result)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rmst2(Fit):
    """The result of ``rmst2``. A component that does not apply is None.

    Attributes
    ----------
    tau, note
        Where the means end, and whether that was given.
    arms : tuple
        The levels that are "arm=0" and "arm=1".
    RMST_arm1, RMST_arm0 : Rmst1
        Without covariates, each arm's mean and curve.
    unadjusted_result : pandas.DataFrame
        Without covariates, the difference and the two ratios, with limits and tests.
    adjusted_result : pandas.DataFrame
        The same with covariates.
    RMST_difference_adjusted, RMST_ratio_adjusted, RMTL_ratio_adjusted : pandas.DataFrame
        The three regressions.
    na_action : numpy.ndarray
        The positions of the incomplete rows.
    """

    tau: float
    note: str
    arms: tuple[str, str]
    RMST_arm1: Rmst1 | None = None
    RMST_arm0: Rmst1 | None = None
    unadjusted_result: pd.DataFrame | None = None
    adjusted_result: pd.DataFrame | None = None
    RMST_difference_adjusted: pd.DataFrame | None = None
    RMST_ratio_adjusted: pd.DataFrame | None = None
    RMTL_ratio_adjusted: pd.DataFrame | None = None
    na_action: Integers
    _variable: str
    _dropped: str

    def to_frame(self) -> pd.DataFrame:
        """Return one row for the difference, and one for each ratio."""
        table: Any = self.adjusted_result if self.RMST_arm1 is None else self.unadjusted_result
        return _tidy(table, "contrast", ["estimate", "lower", "upper", "p_value"])

    @strict
    def print(self, digits: int = 3) -> None:
        """Print the tables, rounded to ``digits`` decimal places."""
        print(printable(self._printout(whole("digits", digits, 0, 15))))

    def _describe(self) -> str:
        return self._printout(3)

    def _remarks(self) -> list[str]:
        """Say what R's printout has no need to, since R takes only complete rows and 0 or 1."""
        which = f"arm=1 is {self._arm_name(1)}, and arm=0 is {self._arm_name(0)}."
        notes = [] if self.arms == ("0", "1") else [which]
        if self._dropped:
            notes.append(f"{self._dropped}.")
        return notes

    def _arm_name(self, arm: int) -> str:
        return f"{self._variable}={self.arms[arm]}"

    def _printout(self, digits: int) -> str:
        tables: dict[str, Any]
        if self.RMST_arm1 is None or self.RMST_arm0 is None:
            tables = {
                "Summary of between-group contrast (adjusted for the covariates)": (
                    self.adjusted_result
                ),
                "Model summary (difference of RMST)": self.RMST_difference_adjusted,
                "Model summary (ratio of RMST)": self.RMST_ratio_adjusted,
                "Model summary (ratio of time-lost)": self.RMTL_ratio_adjusted,
            }
        else:
            arms = {1: self.RMST_arm1.result, 0: self.RMST_arm0.result}
            rows = pd.concat([own.add_suffix(f" (arm={k})", axis=0) for k, own in arms.items()])
            tables = {
                "Restricted Mean Survival Time (RMST) by arm": rows.iloc[::2],
                "Restricted Mean Time Lost (RMTL) by arm": rows.iloc[1::2],
                "Between-group contrast": self.unadjusted_result,
            }
        blocks = [f"{title}\n{format_table(own.round(digits))}" for title, own in tables.items()]
        return "\n\n".join(["\n".join([self.note, *self._remarks()]), *blocks])

    @strict
    def plot(
        self,
        xlab: str = "",
        ylab: str = "",
        col: Any = "red",
        col_RMST: Any = "pink",
        col_RMTL: Any = "orange",
        density: float = 80,
        *,
        ax: Any = None,
    ) -> list[Axes]:
        """Draw each arm's curve, with the time lived shaded below it and the time lost above.

        ``density`` is how dark the shading is, which is solid from 100 on. ``ax`` is two axes.
        """
        if self.RMST_arm1 is None or self.RMST_arm0 is None:
            raise InputError("As in R, only a comparison without covariates has a plot.")
        shade: dict[str, Any] = {
            "step": "post",
            "linewidth": 0,
            "alpha": min(number("density", density, 0), 100) / 100,
        }
        line, *fills = canvas.line_styles(3, [col, col_RMST, col_RMTL])
        panels = canvas.panels(1, 2, ax)
        for panel, arm, own in zip(panels, (1, 0), (self.RMST_arm1, self.RMST_arm0), strict=True):
            time, surv = np.append(0, own.fit.time), np.append(1, own.fit.surv)
            early = time <= self.tau
            x, y = np.append(time[early], self.tau), np.append(surv[early], surv[early][-1])
            panel.fill_between(x, 0, y, color=fills[0]["color"], **shade)
            panel.fill_between(x, y, 1, color=fills[1]["color"], **shade)
            panel.plot(time, surv, drawstyle="steps-post", **line)
            title = f"{self._arm_name(arm)}, RMST: {own.rmst.iloc[0]:.2f}"
            canvas.decorate(panel, xlab=xlab, ylab=ylab, main=title)
        return panels


def _tidy(table: pd.DataFrame, rows: str, columns: list[str]) -> pd.DataFrame:
    return table.set_axis(columns, axis=1).rename_axis(rows).reset_index()
