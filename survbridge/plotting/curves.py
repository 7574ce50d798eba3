"""Step curves with their bands, marks and numbers at risk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError
from survbridge.plotting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_ID = "survbridge-curve"
# R's plotting characters 0 to 20; from 15 on they are filled.
_R_MARKERS = "so^+xDvs*Dohsoss" "o^Do."  # fmt: skip
_FIRST_FILLED = 15
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class StepLine:
    """A right-continuous step function, with its band and the times at which rows are censored."""

    label: str
    x: Floats
    y: Floats
    band: tuple[Floats, Floats] | None
    censored: Floats
    stratum: int
    in_legend: bool = True

    def _taking(self, points: Any) -> StepLine:
        band = self.band and (self.band[0][points], self.band[1][points])
        return replace(self, x=self.x[points], y=self.y[points], band=band)

    def until(self, end: float) -> StepLine:
        """Cut the line off at ``end``."""
        if self.x[-1] <= end:
            return self
        count = np.searchsorted(self.x, end, side="right")
        if self.x[count - 1] == end:
            return self._taking(slice(count))
        cut = self._taking(np.append(np.arange(count), count - 1))
        return replace(cut, x=np.append(cut.x[:-1], end))

    def on_log_axes(self, log: str) -> StepLine:
        """Drop what a logarithmic axis cannot show.

        As in R, a fall to zero is drawn down to 0.8 of the lowest positive height.
        """
        line = self._taking(self.x > 0) if "x" in log else self
        if "y" not in log:
            return line
        positive = line.y > 0
        floor = 0.8 * line.y[positive].min(initial=np.inf)
        fallen = np.logical_or.accumulate(positive) & (line.y == 0)
        return replace(line, y=np.where(positive, line.y, np.where(fallen, floor, np.nan)))

    def corners(self) -> StepLine:
        """Keep only the ends and the points at which something changes."""
        heights = np.array([self.y, *(self.band or ())])
        changes = np.ones(len(self.x), dtype=bool)
        changes[1:-1] = (heights[:, 1:-1] != heights[:, :-2]).any(axis=0)
        return self._taking(changes)

    def within(self, times: Floats) -> tuple[Floats, Any]:
        """Return those of ``times`` that the line spans, and the step that each is on."""
        times = times[
            (times >= self.x.min(initial=np.inf)) & (times <= self.x.max(initial=-np.inf))
        ]
        return times, np.searchsorted(self.x, times, side="right") - 1


@dataclass(frozen=True, eq=False)
class Look:
    """Keywords for each line and its marks. ``marks`` is True for the censoring times, or times."""

    styles: Sequence[dict[str, Any]]
    markers: Sequence[dict[str, Any]]
    marks: bool | Floats
    bands_only: bool


@dataclass(frozen=True, eq=False)
class Tally:
    """A count that changes at ``times``, before the first of which it is ``counts[0]``.

    Those who leave at a time are still at risk then, but their events have ``happened``.
    """

    times: Floats
    counts: Floats
    happened: bool = False
    decimals: int = 1

    def texts(self, times: Floats) -> list[str]:
        """Return the count at each time. A tick that misses a step by rounding is on that step."""
        slack = _ROUNDING * np.abs(times) * (1 if self.happened else -1)
        steps = np.searchsorted(self.times, times + slack, "right" if self.happened else "left")
        return [f"{count:.{self.decimals}f}".removesuffix(".0") for count in self.counts[steps]]


@dataclass(frozen=True, eq=False)
class RiskRow:
    """A count from ``origin`` on, and perhaps a second in brackets. ``kind`` names the argument."""

    kind: str
    title: str
    label: str
    colour: Any
    origin: float
    tallies: Sequence[Tally]

    def covers(self, times: Floats) -> Mask:
        """Mark the times that are not before the origin."""
        return times >= self.origin - _ROUNDING * abs(self.origin)

    def texts(self, times: Floats) -> list[str]:
        """Return what stands under each time."""
        form = "{} ({})" if len(self.tallies) > 1 else "{}"
        cells = zip(self.covers(times), *(t.texts(times) for t in self.tallies), strict=True)
        return [form.format(*counts) if covered else "" for covered, *counts in cells]

    def repeats(self, other: RiskRow) -> bool:
        """Tell whether another row says the same."""
        names = [(row.title, row.label, row.origin, len(row.tallies)) for row in (self, other)]
        return names[0] == names[1] and all(
            np.array_equal(a.times, b.times) and np.array_equal(a.counts, b.counts)
            for a, b in zip(self.tallies, other.tallies, strict=True)
        )


def styles_after(ax: Axes | None, count: int, col: Any, lty: Any, lwd: Any) -> list[dict[str, Any]]:
    """Return line styles, whose default colours follow those of the curves already on ``ax``."""
    if col is None and ax is not None:
        drawn = sum(line.get_gid() == _CURVE_ID for line in ax.lines)
        col = np.roll(canvas.COLOURS, -drawn).tolist()
    return canvas.line_styles(count, col, lty, lwd)


def markers(count: int, pch: Any, cex: float, col: Any = None) -> list[dict[str, Any]]:
    """Turn R's ``pch``, as numbers or characters and recycled, into keywords for each line."""
    symbols = list(pch) if isinstance(pch, str) or np.ndim(pch) else [pch]
    keywords: list[dict[str, Any]] = []
    for symbol in symbols or [None]:
        if isinstance(symbol, str) and len(symbol) == 1 and (symbol in "+|.*" or symbol.isalnum()):
            keywords.append({"marker": symbol if symbol in "+|.*ox" else f"${symbol}$"})
        elif not isinstance(symbol, str) and symbol in range(len(_R_MARKERS)):
            fill = "full" if symbol >= _FIRST_FILLED else "none"
            keywords.append({"marker": _R_MARKERS[int(symbol)], "fillstyle": fill})
        else:
            raise InputError(f"pch must be numbers from 0 to 20, or characters, not {pch!r}.")
    marks = [keywords[k % len(keywords)] | {"markersize": 7 * cex} for k in range(count)]
    if col is not None:
        for mark, style in zip(marks, canvas.line_styles(count, col), strict=True):
            mark["color"] = style["color"]
    return marks


def set_ranges(
    ax: Axes, lines: Sequence[StepLine], log: str, xlim: Floats | None, ylim: Floats | None
) -> None:
    """Make the axes take in the lines, their bands and, where it can be shown, a height of 0."""
    x = np.concatenate([line.x for line in lines])
    y = np.concatenate([part for line in lines for part in (line.y, *(line.band or ()))])
    y = y[np.isfinite(y)]
    if "y" in log:
        y = y[y > 0]
    elif (y >= 0).all():
        y = np.append(y, 0)
    for name, limits, values in (("x", xlim, x), ("y", ylim, y)):
        if name in log and not len(values):
            raise InputError(f"The curves have no positive {name} to show on a logarithmic axis.")
        if name in log and limits is not None and limits.min() <= 0:
            raise InputError(f"{name}lim must be positive on a logarithmic axis.")
    ax.update_datalim([(x.min(), y.min()), (x.max(), y.max())] if len(y) else [])
    ax.set(**{f"{name}scale": "log" for name in set(log)})
    ax.autoscale_view()
    ax.set(**{k: tuple(v) for k, v in {"xlim": xlim, "ylim": ylim}.items() if v is not None})


def draw_lines(ax: Axes, lines: Sequence[StepLine], look: Look) -> None:
    """Draw the steps, shade their bands, and mark them."""
    for whole, style, marker in zip(lines, look.styles, look.markers, strict=True):
        line = whole.corners()
        label = canvas.literal(line.label) if line.label and line.in_legend else None
        if line.band is not None:
            ax.fill_between(
                *_band_outline(line.x, *line.band),
                color=style["color"],
                alpha=0.18,
                linewidth=0,
                label=label if look.bands_only else None,
            )
        if look.bands_only:
            continue
        heights = np.where(np.isfinite(line.y), line.y, np.nan)
        ax.plot(line.x, heights, drawstyle="steps-post", label=label, gid=_CURVE_ID, **style)
        if look.marks is not False:
            times, steps = whole.within(line.censored if look.marks is True else look.marks)
            heights = whole.y[steps]
            if look.marks is True:  # as in R, a censoring tied with an event is halfway down
                heights = (heights + whole.y[np.maximum(steps - 1, 0)]) / 2
                heights = np.where(whole.x[steps] == times, heights, whole.y[steps])
            ax.plot(times, heights, linestyle="none", **{"color": style["color"]} | marker)


def draw_medians(ax: Axes, medians: Floats, height: float, directions: str) -> None:
    """Lead dashes from the y axis ("h") to the medians, and from them to the time axis ("v")."""
    from matplotlib.lines import Line2D

    left, bottom = min(ax.get_xlim()), min(ax.get_ylim())
    paths = [([x, x], [bottom, height]) for x in medians if "v" in directions]
    if "h" in directions and len(medians):
        paths.append(([left, medians.max()], [height, height]))
    for x, y in paths:  # as plain artists, they leave the limits as they are
        ax.add_artist(Line2D(x, y, color="0.35", linestyle="--", linewidth=0.9, zorder=1.5))


def _band_outline(x: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """Give each step both its ends, so that a step before a missing limit is still shaded."""
    return np.repeat(x, 2)[1:-1], np.repeat(lower[:-1], 2), np.repeat(upper[:-1], 2)


def draw_bars(
    ax: Axes, lines: Sequence[StepLine], look: Look, times: Floats, offsets: Floats, cap: float
) -> None:
    """Draw the bands as bars at ``times``. ``offsets`` and ``cap`` are shares of the width."""
    scale = ax.xaxis.get_transform()
    width = np.ptp(scale.transform(np.array(ax.get_xlim())))
    extent = ax.dataLim.intervalx.copy()

    def shifted(x: Floats, share: float) -> Floats:
        return scale.inverted().transform(scale.transform(x) + share * width)

    for line, style, offset in zip(lines, look.styles, offsets, strict=True):
        x, steps = line.within(shifted(times, offset))
        if line.band is not None and len(x):
            ends = [limit[steps] for limit in line.band]
            ax.vlines(x, ends[0], ends[1], color=style["color"])
            for end in ends:
                ax.hlines(end, shifted(x, -cap), shifted(x, cap), color=style["color"])
    ax.dataLim.intervalx = extent  # the bars must not change the width that placed them
