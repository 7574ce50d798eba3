"""What plots need of ggplot2's data and smoother, and survminer's plot of residuals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError
from survbridge.plotting.canvas import decorate, panels
from survbridge.rcompat.factors import factor
from survbridge.rcompat.indexing import set_element

_MOST_EXACT = 1000  # points for which the smoother's degrees of freedom are worked out in full


def plot_data(data: Any, columns: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Return a table for plotnine, with more ``columns``.

    Text and logical values become factors, so that groups have R's order and labels.
    """
    if data is None:
        data = pd.DataFrame(index=range(max(map(np.size, (columns or {}).values()), default=0)))
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"ggplot() needs a data frame, not {type(data).__name__}.")
    for name, values in (columns or {}).items():
        data = set_element(data, name, values)
    data = data.reset_index(drop=True)
    for name, values in data.items():
        if pd.api.types.infer_dtype(values) in ("string", "boolean"):
            data[name] = factor(values)
    return data


def _weights(x: np.ndarray, at: float, span: float) -> np.ndarray:
    """Return the weight of each y in the local quadratic at one point."""
    distance = np.abs(x - at)
    nearest = min(len(x), max(1, math.floor(len(x) * span + 1e-5))) - 1
    reach = np.partition(distance, nearest)[nearest] * math.sqrt(max(span, 1)) or 1.0
    root = np.clip(1 - (distance / reach) ** 3, 0, None) ** 1.5
    return np.linalg.pinv(np.vander((x - at) / reach, 3) * root[:, None])[-1] * root


def loess(data: pd.DataFrame, xseq: Any, params: Mapping[str, Any]) -> pd.DataFrame:
    """A ``method`` for plotnine's ``geom_smooth``: R's ``loess`` with ``surface = "direct"``."""
    from scipy import stats

    x, y, span = np.asarray(data["x"], float), np.asarray(data["y"], float), params["span"]
    weights = np.array([_weights(x, at, span) for at in xseq])
    curve = pd.DataFrame({"x": xseq, "y": weights @ y})
    if not params["se"]:
        return curve
    if len(x) <= _MOST_EXACT:
        left = np.eye(len(x)) - np.array([_weights(x, at, span) for at in x])
        residuals, square = left @ y, left @ left.T
        count = np.trace(square)
        df = count**2 / np.sum(square**2)
    else:  # the few degrees of freedom that the curve takes no longer matter
        residuals, count, df = y - np.interp(x, xseq, curve["y"]), len(x), len(x)
    se = np.sqrt(residuals @ residuals / count * np.sum(weights**2, axis=1))
    half = se * stats.t.ppf((1 + params["level"]) / 2, df)
    return curve.assign(se=se, ymin=curve["y"] - half, ymax=curve["y"] + half)


def plot_residuals(fit: Any, type: str = "martingale", against: str = "linear.predictions") -> Any:
    """survminer's ``ggcoxdiagnostics``. ``against`` may also be "observation.id" or "time"."""
    table = pd.DataFrame(fit.residuals(type, na_action="omit"))
    x, xlab = {
        "linear.predictions": (fit.linear_predictors, "Linear predictions"),
        "observation.id": (np.arange(1, len(table) + 1), "Observation"),
        "time": (table.index, "Time"),
    }[against]
    x, count = np.asarray(x, float), table.shape[1]
    columns = math.ceil(math.sqrt(count))
    axes = panels(math.ceil(count / columns), columns)
    grid, options = np.linspace(x.min(), x.max(), 80), {"span": 0.75, "se": True, "level": 0.95}
    for ax, (name, y) in zip(axes, table.items(), strict=False):
        curve = loess(pd.DataFrame({"x": x, "y": y.to_numpy()}), grid, options)
        ax.plot(x, y, "k.")
        ax.axhline(0, color="red", linestyle="--")
        ax.plot(grid, curve["y"], "b--")
        ax.fill_between(grid, curve["ymin"], curve["ymax"], color="grey", alpha=0.3, linewidth=0)
        decorate(ax, xlab=xlab, ylab=f"Residuals ({type})", main=str(name) if count > 1 else None)
    for ax in axes[count:]:
        ax.set_visible(False)
    return axes[:count]
