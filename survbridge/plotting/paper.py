"""Probability papers, on each of which one family of distributions is a straight line."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from survbridge.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEAREST = 1e-15  # a share is kept this far from 0 and 1, which lie at no finite height


def _cumulative_hazard(share: Floats) -> Floats:
    return -np.log1p(-share)


def _share_at(hazard: Floats) -> Floats:
    return -np.expm1(-hazard)


def _log_hazard(share: Floats) -> Floats:
    return np.log(_cumulative_hazard(share))


def _share_at_log(height: Floats) -> Floats:
    return _share_at(np.exp(np.minimum(height, 50)))


@dataclass(frozen=True)
class Paper:
    """Ages run along a ``logged`` or a linear axis, and a share failed stands at its quantile."""

    title: str
    logged: bool
    quantile: Callable[[Floats], Floats]
    share: Callable[[Floats], Floats]

    def height(self, percent: Any) -> Floats:
        return self.quantile(np.clip(np.asarray(percent) / 100, _NEAREST, 1 - _NEAREST))

    def percent(self, height: Any) -> Floats:
        return 100 * self.share(np.asarray(height))

    def rule(self, ax: Axes) -> None:
        """Give the axes this paper's scales, ticks and grid."""
        from survbridge.plotting.paper_ticks import PercentLocator, label_ages, percent_label

        ax.set_xscale("log" if self.logged else "linear")
        ax.set_yscale("function", functions=(self.height, self.percent))
        ax.yaxis.set_major_locator(PercentLocator(self.height))
        ax.yaxis.set_major_formatter(percent_label)
        if self.logged:
            label_ages(ax.xaxis)
        ax.grid(which="major", color="0.85", linewidth=0.6)
        ax.grid(which="minor", axis="x", color="0.93", linewidth=0.5)
        ax.set_axisbelow(True)


PAPERS = {
    "weibull": Paper("Weibull", True, _log_hazard, _share_at_log),
    "lognormal": Paper("Lognormal", True, special.ndtri, special.ndtr),
    "exponential": Paper("Exponential", False, _cumulative_hazard, _share_at),
    "loglogistic": Paper("Log-logistic", True, special.logit, special.expit),
    "normal": Paper("Normal", False, special.ndtri, special.ndtr),
    "logistic": Paper("Logistic", False, special.logit, special.expit),
    "extreme": Paper("Smallest extreme value", False, _log_hazard, _share_at_log),
}
