"""Turns curves and R's plotting arguments into the lines that are drawn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from survbridge.arguments import choice, flag, number, positive, probability, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing
from survbridge.plotting import curves as draw
from survbridge.plotting.curves import Look, RiskRow, StepLine
from survbridge.survival.curves import readings
from survbridge.survival.curves.counts import ratio
from survbridge.survival.curves.layout import CurveLayout, as_matrix
from survbridge.survival.curves.limits import CONF_TYPES, confidence_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each of R's names: the function of the probability, the label, and the logarithmic axes.
_FUNS: dict[str, tuple[Callable[[Floats], Floats], str, str]] = {
    **dict.fromkeys(("S", "surv", "identity"), (np.asarray, "{}", "")),
    **dict.fromkeys(("event", "F"), (lambda p: 1 - p, "1 - {}", "")),
    "log": (np.asarray, "{}", "y"),
    "pct": (lambda p: 100 * p, "{} (%)", ""),
    "logpct": (lambda p: 100 * p, "{} (%)", "y"),
    "cloglog": (lambda p: np.log(-np.log(p)), "log(-log({}))", "x"),
    "cumhaz": (np.asarray, "{}", ""),
}
_DAYS_IN = {"d": 1, "m": 365.25 / 12, "y": 365.25}


@dataclass(frozen=True)
class Scales:
    """What is plotted, how it is transformed, and which axes are logarithmic."""

    cumhaz: bool
    function: Callable[[Floats], Floats]
    label: str
    log: str
    stacked: tuple[int, ...]

    @classmethod
    def of(cls, fit: CurveLayout, fun: Any, cumhaz: Any, log: Any, cumprob: Any) -> Scales:
        """Read R's ``fun``, ``cumhaz``, ``log`` and ``cumprob``."""
        cumhaz = flag("cumhaz", cumhaz)
        if not isinstance(log, str):
            log = "y" if flag("log", log) else ""
        log = log and choice("log", log, ("x", "y", "xy", "yx"))
        fun = "S" if fun is None else fun
        name = "" if callable(fun) else choice("fun", fun, tuple(_FUNS))
        if name in ("event", "F") and fit._estimate_name == "pstate":
            name = "S"  # as in R: the probability of a state is its cumulative incidence already
        function, label, logged = _FUNS.get(name, (fun, "", ""))
        cumhaz = cumhaz or name == "cumhaz"
        if cumhaz and name in ("event", "F", "cloglog", "pct", "logpct"):
            raise InputError(f"fun={name!r} applies to a probability, not to cumhaz=True.")
        what = "Survival" if fit._estimate_name == "surv" else "Probability in state"
        if stacked := _stacked_states(fit, cumprob, cumhaz):
            what = "Cumulative probability"
        label = label.format("Cumulative hazard" if cumhaz else what)
        label = label.replace("1 - Survival", "Cumulative events")
        return cls(cumhaz, function, label, log + logged, stacked)

    def on(self, ax: Axes) -> Scales:
        """Return these scales with the logarithmic axes that ``ax`` has."""
        return replace(
            self, log="x" * (ax.get_xscale() == "log") + "y" * (ax.get_yscale() == "log")
        )

    def in_percent(self, yscale: float) -> Scales:
        """Return these scales with the title that goes with labels in percent."""
        if yscale not in (1, 100) or self.cumhaz or "%" in self.label or "log(" in self.label:
            raise InputError('surv_scale="percent" is for probabilities that have no other scale.')
        return replace(self, label=f"{self.label} (%)".strip())

    def apply(self, values: Floats) -> Floats:
        """Transform heights."""
        with np.errstate(all="ignore"):
            heights = np.asarray(self.function(values), dtype=float)
        if heights.shape != values.shape:
            raise InputError("fun must return one number for each value of the array it is given.")
        return heights


def _stacked_states(fit: CurveLayout, cumprob: Any, cumhaz: bool) -> tuple[int, ...]:
    """Return the positions of the states that ``cumprob`` adds up, in its order."""
    switch = isinstance(cumprob, bool | np.bool_)
    if switch and not cumprob:
        return ()
    if cumhaz or fit._estimate_name != "pstate":
        raise InputError("cumprob applies only to the probabilities of competing risks.")
    states = fit._columns
    if switch:
        cumprob = states
    given = list(cumprob) if np.ndim(cumprob) else [cumprob]
    known: dict[Any, int] = {key: k for k, state in enumerate(states) for key in (state, k + 1)}
    places = [known.get(key, -1) if np.isscalar(key) else -1 for key in given]
    if not places or -1 in places or len(set(places)) < len(places):
        raise InputError(
            f"cumprob must be True, or different states of {listing(states)}, by name or by number "
            f"from 1 as in R, not {cumprob!r}."
        )
    return tuple(places)


def lines_of(
    fit: CurveLayout,
    scales: Scales,
    conf_int: Any,
    conf_type: str | None,
    conf_times: Any,
    xmax: float | None,
    noplot: Any,
) -> list[StepLine]:
    """Return each curve from its origin, transformed and cut off at ``xmax``."""
    estimate, columns = _plotted(fit, scales.cumhaz)
    hidden = {noplot} if isinstance(noplot, str) else set(noplot or ())
    initial = fit._initial()
    if scales.stacked:
        if conf_times is not None or (
            conf_int not in (None, False, "none") and conf_type != "none"
        ):
            raise InputError("cumprob has no confidence limits. Leave out conf_int and conf_times.")
        conf_int, order = False, list(scales.stacked)
        estimate, initial = (part[:, order].cumsum(axis=1) for part in (estimate, initial))
        columns = tuple("+ " * (k != order[0]) + columns[k] for k in order)
    if fit._estimate_name == "surv" or scales.stacked or hidden >= set(columns):
        hidden = set()
    shown = [
        (label, *place)
        for label, place in zip(
            fit._curve_labels(columns), fit._each_curve(estimate.shape[1]), strict=True
        )
        if not columns or columns[place[2]] not in hidden
    ]
    by_default = len(shown) == 1 or conf_times is not None
    if conf_times is not None and conf_int is False:
        conf_int = True
    limits = _limits(fit, scales.cumhaz, conf_int, conf_type, by_default)
    end = np.inf if xmax is None else number("xmax", xmax, fit._origin)
    if limits:
        fit._warn_of_limits()
    lines = []
    for label, stratum, rows, column in shown:
        # With entry=True, curves can list times before they start.
        rows = slice(rows.start + int(np.searchsorted(fit.time[rows], fit._origin)), rows.stop)
        start = 0.0 if scales.cumhaz else initial[stratum, column]
        heights = [
            scales.apply(np.append(start, as_matrix(part)[rows, column]))
            for part in (estimate, *limits)
        ]
        line = StepLine(
            label,
            np.append(fit._origin, fit.time[rows]),
            heights[0],
            (heights[1], heights[2]) if limits else None,
            fit.time[rows][as_matrix(fit.n_censor[rows]).any(axis=1)],
            stratum,
        )
        lines.append(line.until(end).on_log_axes(scales.log))
    return lines


def _plotted(fit: CurveLayout, cumhaz: bool) -> tuple[Floats, tuple[str, ...]]:
    if not cumhaz:
        return as_matrix(fit._estimate), fit._columns
    if fit.cumhaz is not None:
        return as_matrix(fit.cumhaz), getattr(fit, "_transition_labels", fit._columns)
    if fit._estimate_name != "surv":
        raise InputError(
            "Picking states drops the cumulative hazards. Plot them from the whole fit."
        )
    with np.errstate(divide="ignore"):
        return as_matrix(-np.log(fit._estimate)), fit._columns


def _limits(
    fit: CurveLayout, cumhaz: bool, conf_int: Any, conf_type: str | None, by_default: bool
) -> tuple[Floats, ...]:
    """Return the two bands that were asked for, or nothing."""
    level = fit.conf_int or 0.95
    if isinstance(conf_int, str):
        wanted = choice("conf_int", conf_int, ("only", "none")) == "only"
    elif conf_int is None or isinstance(conf_int, bool | np.bool_):
        wanted = (by_default and fit.lower is not None) if conf_int is None else bool(conf_int)
    else:
        wanted, level = True, probability("conf_int", conf_int)
    kind = fit.conf_type if fit.conf_type not in (None, "none") else "log"
    kind = choice("conf_type", conf_type or kind, CONF_TYPES)
    if not wanted or kind == "none":
        return ()
    from_hazard = cumhaz and fit.cumhaz is not None
    errors = fit.std_chaz if from_hazard else fit.std_err
    if errors is None:
        if conf_int is None:
            return ()
        raise InputError("These curves have no standard errors, so they have no bands to plot.")
    if from_hazard:
        margin = special.ndtri((1 + level) / 2) * errors
        if kind == "plain":
            return np.maximum(fit.cumhaz - margin, 0), fit.cumhaz + margin
        spread = np.exp(ratio(margin, np.asarray(fit.cumhaz)))
        return fit.cumhaz / spread, fit.cumhaz * spread
    bands: Any = (fit.lower, fit.upper)
    if (kind, level) != (fit.conf_type, fit.conf_int):
        bands = confidence_limits(fit._estimate, errors, kind, level, logse=fit.logse)
    with np.errstate(divide="ignore"):
        return tuple(-np.log(band) for band in bands) if cumhaz else bands


def look_of(
    count: int,
    conf_int: Any,
    mark_time: Any,
    pch: Any,
    col: Any,
    lty: Any,
    lwd: Any,
    cex: float,
    mark_col: Any,
    ax: Axes | None,
) -> Look:
    """Read R's styles. On a used ``ax``, the default colours go on from those of its curves."""
    if isinstance(mark_time, bool | np.bool_):
        marks: bool | Floats = bool(mark_time) or pch is not None
    else:
        marks = vector("mark_time", mark_time)
    return Look(
        styles=draw.styles_after(ax, count, col, lty, lwd),
        markers=draw.markers(count, 3 if pch is None else pch, positive("cex", cex), mark_col),
        marks=marks,
        bands_only=isinstance(conf_int, str) and "only".startswith(conf_int),
    )


def frame_axes(
    ax: Axes,
    lines: list[StepLine],
    scales: Scales,
    xlim: Any,
    ylim: Any,
    xscale: float,
    yscale: float,
    break_time_by: Any,
    break_y_by: Any,
) -> None:
    """Set the scales, the ranges and the ticks."""
    from survbridge.plotting import ticks

    draw.set_ranges(ax, lines, scales.log, _range("xlim", xlim), _range("ylim", ylim))
    for axis, factor, name, step in (
        (ax.xaxis, 1 / xscale, "break_time_by", break_time_by),
        (ax.yaxis, yscale, "break_y_by", break_y_by),
    ):
        ticks.relabel(axis, factor)
        if step is not None:
            ticks.space(axis, name, positive(name, step))


def time_scale(xscale: Any) -> float:
    """Read a number, or survminer's change of unit, such as "d_y" from days to years."""
    if not isinstance(xscale, str):
        return positive("xscale", xscale)
    changes = [f"{old}_{new}" for old in _DAYS_IN for new in _DAYS_IN if old != new]
    if xscale not in changes:
        raise InputError(f"xscale must be a number, or one of {listing(changes)}, not {xscale!r}.")
    old, new = xscale.split("_")
    return _DAYS_IN[new] / _DAYS_IN[old]


def either(name: str, value: Any, other_name: str, other: Any, default: Any = None) -> Any:
    """Return an argument that has one name in survival and another in survminer."""
    if other is not None and value is not default:
        raise InputError(f"{other_name} is another name for {name}, so give only one of them.")
    return value if other is None else other


def palette_colours(palette: Any) -> Any:
    """Read colours, or the name of one of Matplotlib's lists of colours, such as "Dark2"."""
    from matplotlib import colormaps, colors

    if not isinstance(palette, str) or colors.is_color_like(palette):
        return palette
    lists = {k: c for k in colormaps if 0 < len(c := getattr(colormaps[k], "colors", ())) <= 20}
    names = [name for name in lists if not name.endswith("_r")]
    return [colors.to_hex(colour) for colour in lists[choice("palette", palette, names)]]


def median_directions(wanted: Any) -> str:
    """Read ``surv_median_line`` as the letters of the lines to draw."""
    if isinstance(wanted, bool | np.bool_):
        return "hv" if wanted else ""
    return choice("surv_median_line", wanted, ("none", "hv", "h", "v")).replace("none", "")


def medians_of(
    fit: CurveLayout, scales: Scales, wanted: Any, xmax: float | None
) -> tuple[Floats, float, str]:
    """Return the printed medians that the curves reach, their height, and the lines to draw."""
    if not (directions := median_directions(wanted)):
        return np.empty(0), np.nan, ""
    if scales.cumhaz or fit._estimate_name != "surv":
        raise UnsupportedError(
            "surv_median_line needs survival curves. A cumulative hazard, or the probability of "
            "one of several states, has no median."
        )
    surv = as_matrix(fit._estimate)
    medians = np.array(
        [readings.median_time(fit.time[rows], surv[rows, k]) for _, rows, k in fit._each_curve()]
    )
    shown = medians <= (np.inf if xmax is None else xmax)
    return medians[shown], scales.apply(np.array([0.5]))[0], directions


def _range(name: str, limits: Any) -> Floats | None:
    ends = None if limits is None else vector(name, limits)
    if ends is not None and (len(ends) != 2 or ends[0] == ends[1]):
        raise InputError(f"{name} must be two different numbers, not {limits!r}.")
    return ends


def add_lines(
    ax: Axes, lines: list[StepLine], look: Look, conf_times: Any, conf_cap: Any, conf_offset: Any
) -> None:
    """Draw the lines, with their bands as shading, or as bars at ``conf_times``."""
    if conf_times is None:
        draw.draw_lines(ax, lines, look)
        return
    times, offsets = vector("conf_times", conf_times), vector("conf_offset", conf_offset)
    if len(offsets) == 1:
        offsets = offsets * (np.arange(len(lines)) - (len(lines) - 1) / 2)
    cap = number("conf_cap", conf_cap, 0)
    draw.draw_lines(ax, [replace(line, band=None) for line in lines], look)
    draw.draw_bars(ax, lines, look, times, np.resize(offsets, len(lines)), cap)


def add_lettering(
    ax: Axes,
    lines: list[StepLine],
    place: str | None,
    title: str | None,
    test: tuple[str, Floats | None] | None,
    table: tuple[list[RiskRow], Floats | None],
    own_figure: bool,
) -> None:
    """Add the p-value, the legend and the table, each of which keeps clear of those before it."""
    from survbridge.plotting import caption, legend, risk_table

    rising = bool(np.nansum([np.diff(line.y[np.isfinite(line.y)]).sum() for line in lines]) > 0)
    if test is not None:
        caption.add(ax, *test, rising)
    if any(line.label and line.in_legend for line in lines):
        # The search for the best place is slow among many points, and Matplotlib warns of it.
        corner = "upper left" if rising else "upper right"
        inside = "best" if sum(len(line.x) for line in lines) < 20_000 else corner
        legend.add(ax, place, inside, title, own_figure, bool(table[0]))
    if table[0]:
        risk_table.add_rows(ax, *table, own_figure)
