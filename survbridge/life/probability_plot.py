"""The probability plot: failures, fitted lines and their bands on one paper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import as_time, choice, flag, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.life import quantities
from survbridge.life.estimates import Limits, spelled_out
from survbridge.life.model import Condition, Conditions, LifeModel, TooManyConditions
from survbridge.life.positions import plotting_positions
from survbridge.plotting.canvas import axes, decorate, line_styles, literal
from survbridge.plotting.paper import PAPERS, Paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OTHER_NAMES = {
    "lnorm": "lognormal", "loggaussian": "lognormal", "llogis": "loglogistic", "exp": "exponential",
    "norm": "normal", "gaussian": "normal", "logis": "logistic", "rayleigh": "weibull",
}  # fmt: skip
_MARKERS = "os^Dv<>p"
_GRID = 21  # the percentages at which a line and its band are computed


@dataclass(frozen=True, eq=False)
class _Group:
    label: str
    condition: Condition
    ages: Floats
    percents: Floats


def draw_probability_plot(
    model: LifeModel,
    paper: str | None,
    further: Conditions | None,
    remarks: Sequence[str],
    ax: Axes | None,
    band: bool | None,
    level: float,
    method: str | None,
    col: Any,
    **labels: Any,
) -> Axes:
    """See ``LifeMethods.probability_plot``. All is computed before anything is drawn."""
    sheet, remarks = PAPERS[paper_name(model, paper)], list(remarks)
    banded = wants_band(model, band, method)
    if not banded and band is None and method is None and not model.failure:
        remarks.append(f"No band is drawn. {model.no_limits}")
    limits = Limits.of(model, level, "two-sided", method if banded else "none")
    groups = _groups(model, further, remarks)
    if sheet.logged and any((group.ages <= 0).any() for group in groups):
        raise InputError(
            f"{sheet.title} paper has no place for a failure at or below 0. Use paper='normal'."
        )
    ylim = _percent_range(sheet, groups, labels.pop("ylim"))
    bottom, top = sheet.height(ylim)
    grid = sheet.percent(np.linspace(bottom, top, _GRID))
    grid[0] = ylim[0] or 1e-6 * ylim[1]  # a B-life needs a share above 0
    curves = []
    for group in groups:
        values, own = limits.around(quantities.b_life(model, group.condition, p) for p in grid)
        curves.append(values)
        remarks += own
    limits.warn(list(dict.fromkeys(remarks)))
    xlim = _age_range(sheet, groups, curves, as_time("xlim", labels.pop("xlim"), model.in_days))
    styles = line_styles(len(groups), col)
    ax = axes(ax)
    sheet.rule(ax)
    for k, (group, curve, style) in enumerate(zip(groups, curves, styles, strict=True)):
        _draw(ax, sheet, group, grid, curve, xlim, style["color"], _MARKERS[k % len(_MARKERS)])
    own_paper = PAPERS.get(_OTHER_NAMES.get(model.name, model.name))
    other = f" ({model.name} fit)" * (own_paper is not sheet)
    defaults = {
        "main": f"{sheet.title} probability plot{other}",
        "xlab": "Time (days)" if model.in_days else "Time",
        "ylab": "Percent failed",
    }
    decorate(
        ax, xlim=xlim, ylim=ylim, **defaults | {k: v for k, v in labels.items() if v is not None}
    )
    if any(group.label for group in groups):
        ax.legend(loc="best", fontsize="small")
    return ax


def paper_name(model: LifeModel, paper: Any) -> str:
    """Return the key of ``PAPERS`` that was asked for, or that suits the model."""
    if paper is None:
        own = _OTHER_NAMES.get(model.name, model.name)
        if own in PAPERS:
            return own
        return "weibull" if model.support[0] == 0 else "normal"
    if isinstance(paper, str):
        paper = "".join(filter(str.isalpha, paper.lower()))
        paper = _OTHER_NAMES.get(paper, paper)
    return choice("paper", paper, list(PAPERS))


def wants_band(model: LifeModel, band: Any, method: Any) -> bool:
    """Tell whether a band was asked for, or else whether the model has one."""
    if method is not None and spelled_out("method", method) == "none":
        return False
    if band is not None:
        return flag("band", band)
    return method is not None or not (model.failure or model.no_limits)


def _groups(model: LifeModel, further: Conditions | None, remarks: list[str]) -> list[_Group]:
    """List the tested settings with their points, and then the further ones."""
    try:
        sources = [model.conditions()]
    except TooManyConditions:
        if further is None:
            raise
        sources = []
        remarks.append("The rows do not fall into a few groups, so there are lines but no points.")
    groups = []
    for conditions in [*sources, *filter(None, [further])]:
        for label, condition in zip(conditions.labels(), conditions.each, strict=True):
            if condition is None:
                remarks.append(f"No line is drawn for the incomplete setting {label}.")
            elif condition.rows is not None:
                groups.append(_Group(label, condition, *_points(model, condition)))
            elif label not in [group.label for group in groups]:
                groups.append(_Group(label, condition, np.empty(0), np.empty(0)))
    if not groups:
        raise InputError("There is nothing to draw: every row of newdata is incomplete.")
    return groups


def _points(model: LifeModel, condition: Condition) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        life = condition.life(model.estimate)
        ages, shares = plotting_positions(
            model.units[condition.rows], lambda age: float(life.reliability_at(life.deviate(age)))
        )
    return ages, 100 * shares


def _percent_range(sheet: Paper, groups: Sequence[_Group], given: Any) -> tuple[float, float]:
    """Return 1% to 99%, widened by powers of ten to hold the points."""
    from_zero = sheet is PAPERS["exponential"]
    if given is not None:
        ends = vector("ylim", given)
        if len(ends) != 2 or not 0 <= ends[0] < ends[1] < 100 or not (ends[0] or from_zero):
            raise InputError(
                f"ylim must be two rising percentages between 0 and 100, such as (1, 99), "
                f"not {given!r}."
            )
        return ends[0], ends[1]
    percents = np.concatenate([group.percents for group in groups])
    tails = np.array([percents.min(initial=50), 100 - percents.max(initial=50)])
    low, high = np.minimum(10 ** np.floor(np.log10(0.9 * tails)), 1)
    if from_zero:  # this paper is nearly linear, so points at low percentages would be crowded
        tops = [
            top for top in (0.1, 1, 2, 5, 10, 20, 50, 90) if top > 1.1 * percents.max(initial=0)
        ]
        return 0, tops[0] if tops and len(percents) else 100 - high
    return low, 100 - high


def _age_range(
    sheet: Paper, groups: Sequence[_Group], curves: Sequence[Floats], given: Any
) -> tuple[float, float]:
    """Return a range that holds the points and the lines. A wide band may run off it."""
    if given is not None:
        ends = vector("xlim", given)
        if len(ends) != 2 or not ends[0] < ends[1] or (sheet.logged and ends[0] <= 0):
            rule = "two rising times" + " above 0" * sheet.logged
            raise InputError(f"xlim must be {rule}, not {given!r}.")
        return ends[0], ends[1]
    ages = np.concatenate([*(group.ages for group in groups), *(curve[:, 0] for curve in curves)])
    with np.errstate(all="ignore"):
        places = np.log(ages) if sheet.logged else ages
    places = places[np.isfinite(places)]
    if not len(places):
        raise InputError(f"No part of the fit lies on {sheet.title} paper. Use paper='normal'.")
    ends = np.array([places.min(), places.max()]) + 0.04 * np.ptp(places) * np.array([-1, 1])
    if sheet.logged:
        ends = np.exp(ends)
    elif sheet is PAPERS["exponential"] and places.min() >= 0:
        ends[0] = 0
    return ends[0], ends[1]


def _draw(
    ax: Axes,
    sheet: Paper,
    group: _Group,
    grid: Floats,
    curve: Floats,
    xlim: tuple[float, float],
    colour: Any,
    marker: str,
) -> None:
    label = literal(group.label) if group.label else None
    line = np.where(curve[:, 0] > 0, curve[:, 0], np.nan) if sheet.logged else curve[:, 0]
    tested = group.condition.rows is not None
    ax.plot(line, grid, "-" if tested else "--", color=colour, label=label)
    if not np.isnan(curve[:, 1:]).all():
        # A side with no limit ends far off the paper.
        edges = np.log(xlim) if sheet.logged else np.array(xlim)
        edges = edges + np.ptp(edges) * np.array([-10, 10])
        lower, upper = curve.T[1:].clip(*np.exp(edges.clip(-600, 600)) if sheet.logged else edges)
        ax.fill_betweenx(grid, lower, upper, color=colour, alpha=0.15, linewidth=0)
    if len(group.ages):
        ax.plot(group.ages, group.percents, marker, color=colour, markersize=4.5)
