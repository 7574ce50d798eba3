"""The numbers at risk, of events and censored under a time axis, counted whenever it is drawn.

Lengths are in points. This module needs Matplotlib, so import it only to draw.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rcParams
from matplotlib.font_manager import FontProperties

from survbridge.arrays import Floats
from survbridge.plotting import canvas, legend, ticks
from survbridge.plotting.curves import RiskRow
from survbridge.plotting.room import LEGIBLE, Insets, Room, enlarge, lodge, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Annotation

_LINE = 1.4  # the distance between lines, in font sizes
_BREAK = 0.4  # the gap between two blocks of rows, in lines
# The shares of the axes' rectangle that the table may take.
_MOST_HEIGHT, _MOST_WIDTH = 0.55, 0.3


def add_rows(ax: Axes, rows: Sequence[RiskRow], times: Floats | None, own_figure: bool) -> None:
    """Add rows to the table under ``ax``, with columns at ``times`` or else at the ticks."""
    table, locator = lodge(ax, RiskTable)
    table.extend(rows, times)
    if own_figure:
        enlarge(ax, table.widening(locator.room()), 1, None)
    room = locator.room()
    if own_figure:
        taken = table.bottom_needed(room, table.size) / room.height
        growth = taken + np.clip(taken, 0.75, 1)
        table.most_height = max(_MOST_HEIGHT, taken / growth + 0.02)
    else:
        taken = table.bottom_needed(room, min(table.size, LEGIBLE)) / room.height
        growth = taken / table.most_height
    enlarge(ax, 1, growth, None if own_figure else "the risk table")
    locator.place()


@dataclass(frozen=True)
class _Columns:
    """The times that are shown, their place along the axis from 0 to 1, and their text."""

    times: Floats
    shares: Floats
    counts: list[list[str]]
    heading: list[str]
    ticked: bool


@dataclass(frozen=True)
class _Plan:
    """One way to set the table. ``above`` holds each label's lines, if it is above its counts."""

    size: float
    above: list[list[str]] | None
    gap: float
    depth: float
    insets: Insets
    fits: bool
    crowded: bool


class RiskTable:
    """Rows of counts, as annotations of the axes. Those that have one title stand together."""

    aligns = True

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self.size = 0.9 * rcParams["font.size"]
        self.font = FontProperties()
        self.rows: list[RiskRow] = []
        self.latest: Sequence[RiskRow] = []  # the rows that were last added
        self.most_height = _MOST_HEIGHT
        self.times: Floats = np.empty(0)
        self.at_ticks = False
        self.texts: list[Annotation] = []
        self.written: list[dict[str, Any]] = []
        self.plan: _Plan

    def extend(self, rows: Sequence[RiskRow], times: Floats | None) -> None:
        """Add rows and times. A row that is there already only takes the new colour."""
        earlier, self.latest = len(self.rows), list(rows)
        for row in rows:
            same = [k for k in range(earlier) if self.rows[k].repeats(row)]
            if same:
                self.rows[same[0]] = row
            else:
                self.rows.append(row)
        titles = self._titles()
        self.rows.sort(key=lambda row: titles.index(row.title))
        if times is None:
            self.at_ticks = True
            return
        self.times = np.union1d(self.times, times)
        axis = self.ax.xaxis
        shown = self.times[ticks.in_view(axis, self.times)]
        apart = len(shown) > 1 and np.abs(np.diff(ticks.shares(axis, shown))).min() > 0.07
        if apart and ticks.automatic(axis) and not self.at_ticks and not self._columns().ticked:
            axis.set_ticks(shown)

    def present(self) -> bool:
        """Tell whether the axes have not been cleared."""
        return not self.texts or self.texts[0] in self.ax.texts

    def _columns(self) -> _Columns:
        axis = self.ax.xaxis
        labelled = ticks.labelled(axis)
        times = self._countable(self.times)
        if self.at_ticks:
            spare = ticks.ScaledLocator(1, axis.get_scale() == "log")
            # Ticks may have no labels, or be so far apart that none is where the curves are.
            choices = labelled, axis.get_ticklocs(), spare.tick_values(*axis.get_view_interval())
            found = (places for places in map(self._countable, choices) if len(places))
            times = np.union1d(times, next(found, []))
        shares, first = np.unique(ticks.shares(axis, times).round(9), return_index=True)
        times = times[first]
        ticked = np.isclose(times[:, None], labelled, rtol=1e-9, atol=0).any(axis=1).all()
        counts = [row.texts(times) for row in self.rows]
        return _Columns(times, shares, counts, ticks.labels_for(axis, times), bool(ticked))

    def _countable(self, times: Any) -> Floats:
        times = np.asarray(times, dtype=float)
        times = times[ticks.in_view(self.ax.xaxis, times)]
        return times[np.any([row.covers(times) for row in self.rows], axis=0)]

    def _widest(self, columns: _Columns, headed: bool) -> float:
        lines = [*columns.counts, columns.heading if headed else []]
        return max((text_width(text, self.font) for line in lines for text in line), default=0)

    def _titles(self) -> list[str]:
        return list(dict.fromkeys(row.title for row in self.rows))

    def _labels(self) -> list[str]:
        # Among several rows, one with no name is known by a dash in its curve's colour.
        several = len(self.rows) > len(self._titles())
        return [canvas.literal(row.label) or "—" * several for row in self.rows]

    def _plan(self, room: Room, columns: _Columns, size: float, beside: bool) -> _Plan:
        labels, titles = self._labels(), self._titles()
        pitch = (self._widest(columns, not columns.ticked) + 0.4) * size
        first, last = columns.shares[[0, -1]] if len(columns.times) else (1, 0)
        gap = max(pitch / 2 - first * room.width / 2, 0) + 0.5 * size
        right = max(pitch / 2 - (1 - last) * room.width / 2, 0)
        longest = max(text_width(label, self.font) for label in labels) * size
        left = max(gap + longest * beside - room.left, 0)
        width = room.width - left - right
        above = None if beside else [self._wrapped(label, width / size) for label in labels]
        closest = np.diff(columns.shares).min(initial=np.inf) * width
        crowded = closest < pitch
        lines = len(titles) * (1 + _BREAK + (crowded or not columns.ticked)) - _BREAK
        lines += len(labels) + sum(map(len, above or []))
        bottom = max(room.depth + (0.5 + lines * _LINE) * size - room.below, 0)
        fits = bottom <= self.most_height * room.height + 1e-6 and left <= _MOST_WIDTH * room.width
        fits = fits and all(1.15 * text_width(title, self.font) * size <= width for title in titles)
        return _Plan(size, above, gap, room.depth, (left, bottom, right, 0), fits, crowded)

    def _wrapped(self, label: str, width: float) -> list[str]:
        lines = [label] if label else []
        letters = len(label)
        while letters > 8 and max(text_width(line, self.font) for line in lines) > width:
            letters = int(0.9 * letters)
            lines = canvas.wrapped(label, letters)
        return lines

    def widening(self, room: Room) -> float:
        """Return how much wider the axes must be for the user's own columns, if that is little."""
        columns = self._columns()
        if ticks.automatic(self.ax.xaxis) and not len(self.times):
            return 1
        left, _, right, _ = self._plan(room, columns, self.size, beside=True).insets
        pitch = (self._widest(columns, not columns.ticked) + 0.4) * 0.9 * self.size
        closest = np.diff(columns.shares).min(initial=np.inf)
        factor = (pitch / closest + min(left, _MOST_WIDTH * room.width) + right) / room.width
        return factor if factor < 1.6 else 1

    def bottom_needed(self, room: Room, size: float) -> float:
        """Return the height that the table takes from the axes at a font size."""
        columns = self._columns()
        plan = self._plan(room, columns, size, beside=True)
        if plan.insets[0] > _MOST_WIDTH * room.width:
            plan = self._plan(room, columns, size, beside=False)
        return plan.insets[1]

    def ask(self, room: Room) -> Insets:
        """Choose the largest type that fits, with the labels beside the counts if they can be."""
        columns = self._columns()
        least = min(LEGIBLE, self.size)
        legible = np.linspace(self.size, least, 7).tolist()
        choices = [(size, True) for size in legible[:4]]
        choices += [(size, beside) for size in legible for beside in (True, False)]
        plans = [self._plan(room, columns, *choice) for choice in choices]
        fitting = [plan for plan in plans if plan.fits]
        spacious = [plan for plan in fitting if not plan.crowded]
        if ticks.automatic(self.ax.xaxis) and not len(self.times):  # fewer ticks will serve
            spacious = [plan for plan in spacious if plan.size >= legible[2]]
        if fitting:
            self.plan = (spacious or fitting)[0]
            return self.plan.insets
        # The figure was made smaller afterwards. Small type is better than lost rows.
        for size in np.geomspace(least, 1, 16).tolist():
            for beside in (False, True):
                self.plan = self._plan(room, columns, size, beside)
                if self.plan.fits:
                    return self.plan.insets
        return self.plan.insets

    def settle(self) -> bool:
        """Write the table for the axes as they now are, unless it first needs fewer ticks."""
        ax, plan, columns = self.ax, self.plan, self._columns()
        width = ax.bbox.width * 72 / ax.figure.dpi
        places = columns.shares * width
        headed = not columns.ticked
        pitch = (self._widest(columns, headed) + 0.3) * plan.size
        kept = np.arange(len(places))
        shifts = np.zeros(len(places))
        if np.diff(places).min(initial=np.inf) < pitch:
            if not len(self.times) and ticks.thin(ax.xaxis, len(places)):
                return False
            if not plan.crowded:  # a neighbour has made the axes narrower than was planned
                plan = replace(plan, size=plan.size * np.diff(places).min() / pitch)
            else:
                headed, pitch = True, (self._widest(columns, True) + 0.6) * plan.size
                kept, shifts = _spread(places, pitch, width)
        self._write(self._cells(plan, columns, headed, kept, shifts))
        legend.fit_inside(ax)
        return True

    def _cells(
        self, plan: _Plan, columns: _Columns, headed: bool, kept: Any, shifts: Floats
    ) -> list[dict[str, Any]]:
        """Describe every piece of text, from the top down."""
        cells: list[dict[str, Any]] = []
        step = _LINE * plan.size
        y = -plan.depth - 0.5 * plan.size

        def put(text: str, colour: Any, time: float | None, x: float, ha: str, **more: str) -> None:
            anchor = "axes fraction" if time is None else ("data", "axes fraction")
            cell = {"text": text, "color": colour, "xy": (time or 0, 0), "xycoords": anchor}
            cell |= {"position": (round(x, 2), round(y, 2)), "ha": ha, "fontsize": plan.size}
            cells.append(cell | {"fontweight": "normal", "fontstyle": "normal"} | more)

        def put_line(texts: list[str], colour: Any, **more: str) -> None:
            for k, shift in zip(kept, shifts, strict=True):
                put(texts[k], colour, float(columns.times[k]), shift, "center", **more)

        ink = rcParams["text.color"]
        for k, (row, label) in enumerate(zip(self.rows, self._labels(), strict=True)):
            if k == 0 or row.title != self.rows[k - 1].title:
                y -= (1 + _BREAK) * step * (k > 0)
                put(canvas.literal(row.title), ink, None, 0, "left", fontweight="bold")
                if headed:
                    y -= step
                    put_line(columns.heading, ink, fontstyle="italic")
            for line in plan.above[k] if plan.above else []:
                y -= step
                put(line, row.colour, None, 0, "left")
            y -= step
            if plan.above is None:
                put(label, row.colour, None, -plan.gap, "right")
            put_line(columns.counts[k], row.colour)
        return cells

    def _write(self, cells: list[dict[str, Any]]) -> None:
        """Change the annotations in place, and only if need be, as a change asks for a redraw."""
        if cells == self.written:
            return
        while len(self.texts) > len(cells):
            self.texts[-1].set_visible(False)  # a list of artists to measure may still hold it
            self.texts.pop().remove()
        while len(self.texts) < len(cells):
            shared: dict[str, Any] = {"textcoords": "offset points", "annotation_clip": False}
            self.texts.append(self.ax.annotate("", (0, 0), (0, 0), va="top", **shared))
        for text, cell in zip(self.texts, cells, strict=True):
            style = dict(cell)
            text.xy, text.xycoords = style.pop("xy"), style.pop("xycoords")
            text.set(**style)
        self.written = cells


def _spread(places: Floats, pitch: float, width: float) -> tuple[Any, Floats]:
    """Return which columns the width can hold, and how far to move each to keep them apart."""
    low, high = min(places[0], pitch / 2), max(places[-1], width - pitch / 2)
    most = 1 + max(int((high - low) / pitch), 0)
    kept = np.arange(len(places))[:: math.ceil(len(places) / most)]
    steps = pitch * np.arange(len(kept))
    pushed = np.maximum.accumulate(places[kept] - steps)
    return kept, np.minimum(pushed, high - steps[-1]) + steps - places[kept]
