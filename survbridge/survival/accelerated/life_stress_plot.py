"""The life–stress plot: times and fitted B-lives against one stress."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, listing
from survbridge.frame.laws import THERMAL, ZERO_CELSIUS
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.stresses import as_measured, stresses_of
from survbridge.frame.values import Factor
from survbridge.life import quantities
from survbridge.life.estimates import Limits
from survbridge.life.model import Conditions, Units
from survbridge.life.settings import settings_of
from survbridge.plotting.canvas import axes, decorate, line_styles, literal
from survbridge.rsyntax.deparse import deparse, quote_name
from survbridge.rsyntax.nodes import Name, is_call, variable_names
from survbridge.survival.accelerated.acceleration import as_rows, covariates_of
from survbridge.survival.aft.life import RegressionLife

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 15  # the stresses at which a line and its band are computed
_MOST_SETTINGS = 8
_LINES = ("-", "--", ":", "-.")
_DEGREES = {"arrhenius": ("°C", ZERO_CELSIUS), "kelvin": ("K", 0.0)}  # each with its zero in kelvin


@dataclass(frozen=True, eq=False)
class Layout:
    """What the plot shows. ``settings`` has a row of the other covariates for each colour."""

    stress: str
    scale: str
    tested: pd.DataFrame
    use: Floats
    settings: pd.DataFrame
    percents: Floats
    remarks: list[str]

    @property
    def grid(self) -> Floats:
        stresses = np.append(self.tested[self.stress], self.use)
        return np.linspace(stresses.min(), stresses.max(), _GRID)


def draw_life_stress(
    model: RegressionLife,
    newdata: Any,
    stress: str | None,
    percent: Any,
    ax: Axes | None,
    band: bool | None,
    level: float,
    method: str | None,
    col: Any,
    **labels: Any,
) -> Axes:
    """See ``AcceleratedMethods.life_stress_plot``. All is computed before anything is drawn."""
    layout = layout_of(model, newdata, stress, percent)
    plain = Limits.of(model, level, "two-sided", "none")
    banded = is_banded(model, layout, band)
    first = Limits.of(model, level, "two-sided", method) if banded else plain
    curves, remarks = [], list(layout.remarks)
    for k in range(len(layout.settings)):
        rows = layout.settings.iloc[[k] * _GRID].assign(**{layout.stress: layout.grid})
        each = model.remarked(rows)[0].each  # the grid's remarks would repeat those on newdata
        found = [
            (plain if place else first).around(
                None if c is None else quantities.b_life(model, c, p) for c in each
            )
            for place, p in enumerate(layout.percents)
        ]
        curves.append([values for values, _ in found])
        remarks += found[0][1]
    first.warn(list(dict.fromkeys(remarks)))
    ax = axes(ax)
    _rule(ax, layout.scale, logged=model.support[0] == 0)
    _draw_lines(ax, layout, curves, first, line_styles(len(curves), col, lty=1), model.units)
    unit = (
        f" ({_DEGREES[layout.scale][0]}, on the Arrhenius scale)"
        if layout.scale in _DEGREES
        else ""
    )
    defaults: dict[str, Any] = {
        "main": "Life against stress",
        "xlab": layout.stress + unit,
        "ylab": "Time (days)" if model.in_days else "Time",
    }
    decorate(ax, **defaults | {name: text for name, text in labels.items() if text is not None})
    ax.legend(fontsize="small")
    return ax


def is_banded(model: RegressionLife, layout: Layout, band: Any) -> bool:
    """By default, only the lines of a single setting get a band, and only if there are limits."""
    if band is None:
        return len(layout.settings) == 1 and not (model.failure or model.no_limits)
    return flag("band", band)


def layout_of(model: RegressionLife, newdata: Any, stress: str | None, percent: Any) -> Layout:
    """Check the arguments, and fill in their defaults."""
    frame = model.frame
    names = covariates_of(frame)
    scales = _scales(frame)
    if not scales:
        raise InputError(
            f"life_stress_plot() needs a numeric stress that is in no factor or strata(), but the "
            f"model has only {listing(names)}. Use probability_plot()."
        )
    stress = next(iter(scales)) if stress is None else choice("stress", stress, list(scales))
    tested = settings_of(frame.table)[names].iloc[slice(None) if frame.kept is None else frame.kept]
    others = [name for name in names if name != stress]
    settings, use = _distinct(tested[others]), np.empty(0)
    remarks: list[str] = []
    if newdata is not None:
        given, remarks = model.remarked(as_rows(frame, "newdata", newdata))
        if None in given.each:
            raise InputError(
                f"Row {list(given.each).index(None) + 1} of newdata has no prediction."
            )
        known = [settings] if len(settings) <= _MOST_SETTINGS else []
        settings = _distinct(pd.concat([*known, given.table[others]]))
        use = np.unique(given.table[stress])
    elif len(settings) > _MOST_SETTINGS:
        raise InputError(
            f"The rows have {len(settings):,} different settings of {listing(others)}. Give "
            "newdata, a table with the settings that you want."
        )
    default = [10, 50, 90] if len(settings) == 1 else [50]
    percents = vector("percent", default if percent is None else percent)
    if not len(percents) or not ((percents > 0) & (percents < 100)).all():
        raise InputError(f"percent must lie strictly between 0 and 100, not {percent!r}.")
    if tested[stress].nunique() < 2:
        raise InputError(f"Every unit was tested at one {stress}, so there is no line to draw.")
    return Layout(stress, scales[stress], tested, use, settings, percents, remarks)


def _distinct(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop_duplicates().sort_values(list(rows)) if len(rows.columns) else rows.iloc[:1]


def _scales(frame: ModelFrame) -> dict[str, str]:
    """Find the columns that can be the stress, each with the scale on which its law is straight."""
    found: dict[str, str] = {}
    for term in stresses_of(frame).values():
        measured = as_measured(term)
        law = "linear" if measured is term else "log"
        if is_call(term, *THERMAL):
            law = "arrhenius"
        for name in variable_names(term):
            if isinstance(frame.table.columns.get(name), np.ndarray):
                if law == "arrhenius" and deparse(measured) == f"{quote_name(name)} - 273.15":
                    found.setdefault(name, "kelvin")
                found.setdefault(name, law if measured == Name(name) else "linear")
    for label, value in frame.variables.items():
        for name in variable_names(frame.terms.variables[label]):
            if isinstance(value, Factor):
                found.pop(name, None)
    return found


def _coldness(zero: float, degrees: Any) -> Any:
    return -1 / np.maximum(degrees + zero, 1e-9)


def _degrees(zero: float, coldness: Any) -> Any:
    return -1 / np.minimum(coldness, -1e-9) - zero


def _rule(ax: Axes, scale: str, logged: bool) -> None:
    from survbridge.plotting.paper_ticks import label_ages

    if scale in _DEGREES:
        zero = _DEGREES[scale][1]
        ax.set_xscale("function", functions=(partial(_coldness, zero), partial(_degrees, zero)))
    elif scale == "log":
        ax.set_xscale("log")
        label_ages(ax.xaxis)
    if logged:
        ax.set_yscale("log")
        label_ages(ax.yaxis)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)


def _draw_lines(
    ax: Axes,
    layout: Layout,
    curves: list[list[Floats]],
    limits: Limits,
    styles: list[dict[str, Any]],
    units: Units,
) -> None:
    names = Conditions(layout.settings, [None] * len(curves)).labels()
    colours = np.full(len(layout.tested), "black", dtype=object)
    for k, (name, lines, style) in enumerate(zip(names, curves, styles, strict=True)):
        for place, (percent, line) in enumerate(zip(layout.percents, lines, strict=True)):
            label = literal(f"B{percent:g}, {name}" if name else f"B{percent:g}")
            dashes: dict[str, Any] = {"linestyle": _LINES[place % len(_LINES)]}
            ax.plot(layout.grid, line[:, 0], label=label, **style | dashes)
        if limits.method != "none":
            ends = np.where(lines[0][:, 1:] == limits.model.support[0], np.nan, lines[0][:, 1:])
            ax.fill_between(layout.grid, *ends.T, color=style["color"], alpha=0.15, linewidth=0)
        if name:
            setting = layout.settings.iloc[k]
            colours[(layout.tested[setting.index] == setting).all(axis=1)] = style["color"]
    for stress in layout.use:
        ax.axvline(stress, color="0.4", linewidth=0.8, label=f"Use at {stress:g}")
    _draw_times(ax, layout.tested[layout.stress].to_numpy(), units, colours)


def _draw_times(ax: Axes, stresses: Floats, units: Units, colours: Any) -> None:
    """The mark of a censored time points to where the failure lies."""
    left, right = units.left, units.right
    from_start = (left == -np.inf) | ((left == 0) & (ax.get_yscale() == "log"))
    inside = ~from_start & (left < right) & (right < np.inf)
    kinds = {
        "Failed": (left == right, right, "o"),
        "Suspended": (right == np.inf, left, "^"),
        "Failed before": (from_start & (right < np.inf), right, "v"),
    }
    for label, (rows, times, marker) in kinds.items():
        if rows.any():
            edges = colours[rows].tolist()
            faces = edges if marker == "o" else "none"
            style: Any = {"marker": marker, "facecolors": faces, "edgecolors": edges, "zorder": 3}
            ax.scatter(stresses[rows], times[rows], 20, label=label, **style)
    if inside.any():
        ends = stresses[inside], left[inside], right[inside]
        ax.vlines(*ends, colours[inside].tolist(), linewidth=3, alpha=0.5, label="Failed within")
