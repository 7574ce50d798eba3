"""The ticks of probability paper. It needs Matplotlib, so import it only to draw."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker

from survbridge.arrays import Floats
from survbridge.plotting.ticks import ScaledLocator

if TYPE_CHECKING:
    from matplotlib.axis import Axis

# In order of preference: a percentage is left out if it would crowd an earlier one.
_PERCENTS = (
    10, 50, 90, 99, *(10.0**-k for k in range(10)), 99.9, 99.99, 99.999,
    5, 20, 2, 30, 70, 95, 80, 40, 60, 3, *(m * 10.0**-k for m in (5, 2) for k in range(1, 7)),
)  # fmt: skip


class PercentLocator(ticker.Locator):
    """Puts ticks at round percentages, as many as have room, whatever the limits become."""

    def __init__(self, height: Callable[[Any], Floats]) -> None:
        self.height = height

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Return the ticks between two percentages."""
        low, high = sorted([vmin, vmax])
        lines: Any = getattr(self.axis, "get_tick_space", lambda: 12)()
        gap = (self.height(high) - self.height(low)) / (1.5 * max(lines, 2))
        ticks: list[float] = []
        for percent in _PERCENTS:
            apart = (abs(self.height(percent) - self.height(tick)) >= gap for tick in ticks)
            if low * (1 - 1e-9) <= percent <= high * (1 + 1e-9) and all(apart):
                ticks.append(percent)
        return sorted(ticks) if len(ticks) > 2 else ticker.MaxNLocator(5).tick_values(low, high)


class AgeLocator(ScaledLocator):
    """Puts no more ticks on a logarithmic axis than their labels have room for."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Return the ticks between two ages."""
        low, high = sorted([vmin, vmax])
        # Matplotlib counts the room in labels three letters wide, and a digit is 0.64 of one.
        room = 3 * getattr(self.axis, "get_tick_space", lambda: 10)()
        for self.nbins in (12, 7, 5, 4, 3, 2):
            ticks = super().tick_values(low, high)
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            widths = np.array([0.64 * len(f"{tick:g}") + 0.7 for tick in ticks])
            gaps = room * np.diff(np.log(ticks)) / np.log(high / low)
            if (gaps >= (widths[1:] + widths[:-1]) / 2).all():
                break
        return ticks


def percent_label(percent: float, _: Any = None) -> str:
    return f"{percent:g}%"


def label_ages(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers."""
    axis.set_major_locator(AgeLocator(1, logarithmic=True))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
