"""The legend of curves, inside the axes or beside them. Import it only to draw."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import ScaledTranslation

from survbridge.plotting import canvas
from survbridge.plotting.room import LEGIBLE, Insets, Room, enlarge, lodge, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

_ID = "survbridge-legend "  # a legend's gid is this followed by its place
_MOST_ENTRIES, _MOST_INSIDE = 40, 6
_LONG = 36  # a label with more letters would reach across the curves
# For each side: the corner of the legend, and the point of the axes that it hangs from.
_OUTSIDE = {
    "right": ("upper left", (1, 1)),
    "top": ("lower center", (0.5, 1)),
    "bottom": ("upper center", (0.5, 0)),
}
# In font sizes. A key must be long enough to show its dashes.
_SPACING = {"handlelength": 2.6, "labelspacing": 0.3, "columnspacing": 1.2, "borderpad": 0.2}
_ENTRY_WIDTH, _ENTRY_HEIGHT = 4.4, 1.4


def add(
    ax: Axes, place: str | None, inside: str, title: str | None, own_figure: bool, tabled: bool
) -> None:
    """List the labelled curves. Without a ``place``, many or long labels go outside the axes."""
    handles, labels = ax.get_legend_handles_labels()
    if not 0 < len(labels) <= _MOST_ENTRIES:
        return
    title = None if title is None else canvas.literal(title)
    if (earlier := _ours(ax)) is not None:
        title = earlier.get_title().get_text() if title is None else title
        place = place or (None if _place(earlier) == "best" else _place(earlier))
    if place is None and len(labels) > _MOST_INSIDE:
        place = "right"
    elif place is None and max(map(len, labels)) > _LONG and (own_figure or not tabled):
        place = "top"
    _make(ax, place or inside, handles, labels, title)
    if place in _OUTSIDE:
        tenant, locator = lodge(ax, _Outside)
        if own_figure:
            tenant.grow_figure(locator.room(), tabled)
        locator.place()


def _ours(ax: Axes) -> Legend | None:
    legend = ax.get_legend()
    return legend if legend is not None and str(legend.get_gid()).startswith(_ID) else None


def _place(legend: Legend) -> str:
    return str(legend.get_gid()).removeprefix(_ID)


def _usual_size() -> float:
    return FontProperties(size=rcParams["legend.fontsize"]).get_size()


def _make(
    ax: Axes, place: str, handles: Any, labels: list[str], title: str | None, **more: Any
) -> Legend:
    more["loc"] = place
    if place in _OUTSIDE:
        more |= _SPACING | dict(zip(("loc", "bbox_to_anchor"), _OUTSIDE[place], strict=True))
        more["alignment"] = "left" if place == "right" else "center"
    size = more.get("fontsize")
    legend = ax.legend(handles, labels, frameon=False, title=title, title_fontsize=size, **more)
    legend.set_gid(_ID + place)
    return legend


def _remake(ax: Axes, old: Legend, labels: list[str], **more: Any) -> Legend:
    handles = ax.get_legend_handles_labels()[0][: len(labels)]
    return _make(ax, _place(old), handles, labels, old.get_title().get_text(), **more)


def fit_inside(ax: Axes) -> None:
    """Keep our own legend inside axes that a risk table has made small.

    One that would be too small to read is hidden, since the table names the curves too.
    """
    if (legend := _ours(ax)) is None:
        return
    hidden_by_user = not legend.get_visible() and legend.prop.get_size() >= LEGIBLE
    if hidden_by_user or legend.get_bbox_to_anchor().bounds != ax.bbox.bounds:
        return
    # Measuring it would repeat the search for its place, so its size is reckoned in font sizes.
    labels = [text.get_text() for text in legend.get_texts()]
    lines = len(labels) + bool(legend.get_title().get_text())
    reckoned = np.array([4.5 + 0.6 * max(map(len, labels)), 1.5 + 1.5 * lines])
    size = min(_usual_size(), np.floor(ax.bbox.size / reckoned * 72 / ax.figure.dpi).min())
    if max(size, 1) != legend.prop.get_size():
        _remake(ax, legend, labels, fontsize=max(size, 1)).set_visible(size >= LEGIBLE)


class _Outside:
    """Takes the room for our legend beside the axes, and gives it the type and columns that fit."""

    aligns = False

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self.font = FontProperties()
        self.made: tuple[Legend, float, int, list[str]] | None = None

    def present(self) -> bool:
        legend = _ours(self.ax)
        return legend is not None and legend.get_visible() and _place(legend) in _OUTSIDE

    def ask(self, room: Room) -> Insets:
        ax, legend = self.ax, _ours(self.ax)
        assert legend is not None
        place, setting = _place(legend), self._setting(legend, room)
        if self.made != (legend, *setting):
            size, columns, labels = setting
            legend = _remake(ax, legend, labels, fontsize=size, ncols=columns)
            self.made = (legend, *setting)
        in_points = 72 / ax.figure.dpi
        width, height = np.array(legend.get_window_extent().size) * in_points + 0.5 * setting[0]
        if place == "right":
            return 0, 0, width, 0
        if place == "top":
            ax.title.set_transform(self._raised(height + rcParams["axes.titlepad"]))
            return 0, 0, 0, height
        lowest = ax.xaxis.get_tightbbox() or ax.bbox
        depth = max(ax.bbox.y0 - lowest.y0, 0) * in_points
        legend.set_bbox_to_anchor(_OUTSIDE[place][1], self._raised(-depth))
        return 0, 0 if room.managed else max(depth + height - room.below, 0), 0, 0

    def grow_figure(self, room: Room, tabled: bool) -> None:
        """Make the figure hold the legend in its usual type. A table will add its own height."""
        legend: Any = self.ax.get_legend()
        beside = _place(legend) == "right"
        roomy = replace(room, width=(1 + beside / 2) * room.width, height=3 * room.height)
        _, _, right, top = self.ask(roomy)
        legend = self.ax.get_legend()
        height = legend.get_window_extent().height * 72 / self.ax.figure.dpi
        wider = max(1 + right / room.width, 2.3 * right / room.width)
        enlarge(self.ax, wider, max(room.height + top, 0 if tabled else height) / room.height, None)

    def settle(self) -> bool:
        return True

    def _raised(self, points: float) -> Any:
        return self.ax.transAxes + ScaledTranslation(0, points / 72, self.ax.figure.dpi_scale_trans)

    def _setting(self, legend: Legend, room: Room) -> tuple[float, int, list[str]]:
        """Choose the size, the columns and the breaks in the labels."""
        given = [text.get_text() for text in legend.get_texts()]
        title = legend.get_title().get_text()
        beside = _place(legend) == "right"
        letters = _LONG if beside else max(int(room.width / _usual_size() / 0.8), _LONG)
        wrapped = [
            text if "\n" in text else "\n".join(canvas.wrapped(text, letters)) for text in given
        ]
        space = np.array([0.45, 0.95] if beside else [0.95, 0.3]) * [room.width, room.height]
        largest = _usual_size() * (0.85 if len(given) > _MOST_INSIDE else 1)
        counts = range(1, 4) if beside else range(min(len(given), 6), 0, -1)

        def excess(size: float, columns: int, labels: list[str]) -> float:
            widest = max(text_width(label, self.font) for label in labels)
            width = max(columns * (widest + _ENTRY_WIDTH), text_width(title, self.font))
            lines = sum(1 + label.count("\n") for label in labels)
            height = _ENTRY_HEIGHT * (math.ceil(lines / columns) + bool(title))
            return max(1, *(size * np.array([width, height]) / space))

        sizes = np.linspace(largest, min(largest, LEGIBLE), 5).tolist()
        settings = [(s, n, labels) for s in sizes for labels in (given, wrapped) for n in counts]
        return min(settings, key=lambda setting: excess(*setting))
