"""The graph of kurtosis against squared skewness, with the places of common distributions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.plotting import canvas
from survbridge.plotting.curves import markers
from survbridge.plotting.fitted import DATA_COLOUR, FILL_COLOUR, colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The squared skewness, the kurtosis and a marker.
_POINTS = {
    "normal": (0, 3, "*"),
    "uniform": (0, 1.8, "^"),
    "exponential": (4, 9, "s"),
    "logistic": (0, 4.2, "P"),
}


def draw_cullen_frey(
    ax: Axes | None,
    point: tuple[float, float],
    resamples: Floats | None,
    discrete: bool,
    obs_col: Any,
    obs_pch: Any,
    boot_col: Any,
) -> Axes:
    """Mark a sample's skewness and kurtosis, and those of any resamples (one to a row)."""
    ax = canvas.axes(ax)
    skewness, kurtosis = np.vstack([point, *([] if resamples is None else [resamples])]).T
    right, bottom = max(4, np.ceil((skewness**2).max())), max(10, np.ceil(kurtosis.max()))
    look: dict[str, Any]
    look = markers(1, obs_pch, 1.3)[0] | {"color": colour(obs_col, DATA_COLOUR), "zorder": 4}
    ax.plot(skewness[0] ** 2, kurtosis[0], linestyle="none", label="Observation", **look)
    if resamples is not None:
        look = {"color": colour(boot_col, DATA_COLOUR), "markersize": 3, "fillstyle": "none"}
        ax.plot(skewness[1:] ** 2, kurtosis[1:], "o", label="bootstrapped values", **look)
    _draw_families(ax, 1.1 * right, discrete)
    canvas.decorate(
        ax,
        main="Cullen and Frey graph",
        xlab="square of skewness",
        ylab="kurtosis",
        xlim=(-0.04 * right, 1.04 * right),
        ylim=(1.03 * bottom, min(1, kurtosis.min()) - 0.03 * bottom),
    )
    ax.legend(loc="upper right", fontsize="small", ncols=2, framealpha=0.9)
    return ax


def _draw_families(ax: Axes, right: float, discrete: bool) -> None:
    for name in ["normal"] if discrete else _POINTS:
        square, kurtosis, marker = _POINTS[name]
        ax.plot(square, kurtosis, marker, color=DATA_COLOUR, markersize=8, zorder=3, label=name)
    x = np.array([0, right])
    gamma = 3 + 1.5 * x
    line: dict[str, Any] = {"color": DATA_COLOUR, "linewidth": 1}
    if discrete:
        ax.fill_between(x, 3 + x, gamma, color=FILL_COLOUR, label="negative binomial")
        ax.plot(x, 3 + x, "--", label="Poisson", **line)
        return
    ax.fill_between(x, 1 + x, gamma, color=FILL_COLOUR, label="beta")
    w = np.linspace(1, 1 + right ** (1 / 3), 300)  # exp(sdlog^2)
    ax.plot((w + 2) ** 2 * (w - 1), w**4 + 2 * w**3 + 3 * w**2 - 3, ":", label="lognormal", **line)
    ax.plot(x, gamma, "--", label="gamma (Weibull is close)", **line)
