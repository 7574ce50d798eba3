"""The columns on both sides of a forest plot, laid out again whenever it is drawn.

Lengths are in font sizes. This module needs Matplotlib, so import it only to draw.
"""

from __future__ import annotations

import functools
import itertools
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation

from survbridge.arrays import Floats
from survbridge.plotting import canvas
from survbridge.plotting.forest_row import Row
from survbridge.plotting.room import LEGIBLE, Insets, Room, enlarge, lodge, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADER = -1.0  # the place of the columns' headings
_LETTERS = 32  # the most letters on one line of a label
_GAP, _INDENT, _EDGE = 0.9, 1.0, 0.3
# The height of a row and the width of the plot: with room to spare, and at the least.
_USUAL, _LEAST = np.array([20, 1.75]), np.array([9, 1.3])
_NEXT_LINE = 0.75  # what each further line adds to a row


def add(
    ax: Axes,
    rows: Sequence[Row],
    places: Floats,
    headings: Sequence[str],
    colour: Any,
    own_figure: bool,
) -> None:
    """Write the rows' labels and numbers beside ``ax``, in the place of any that are there."""
    table, locator = lodge(ax, ForestTable)
    table.write(rows, places, headings, colour)
    if own_figure:
        width, height = table.extent(_USUAL) * table.usual_size / 72
        ax.figure.canvas.figure.set_size_inches(width + 0.1, height + 0.9)
    else:
        lack = min(LEGIBLE, table.usual_size) * table.extent(_LEAST) / _space(locator.room())
        enlarge(ax, lack[0], lack[1], "the forest plot")
    locator.place()


def _space(room: Room) -> Floats:
    """Return the width and height that the table and the plot share, in points."""
    if room.managed:
        return np.array([room.width, room.height])
    return np.array([room.width + max(room.left, 0), room.height - max(room.depth - room.below, 0)])


def _wrapped(text: str, letters: int) -> str:
    lines = (textwrap.wrap(line, letters) or [""] for line in text.split("\n"))
    return "\n".join(map(canvas.literal, itertools.chain(*lines)))


def _stretched(values: Any, old: Floats, new: Floats) -> Any:
    """Map ``old`` places to ``new`` ones, and keep the distances beyond their ends."""
    return np.interp(values, old, new) + np.asarray(values) - np.clip(values, old[0], old[-1])


class ForestTable:
    """Tick labels for the rows, annotations for all else, and shading by variable."""

    aligns = False

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self.size = self.usual_size = 0.9 * rcParams["font.size"]
        self.cells: list[tuple[int, Any]] = []  # each with its column
        self.across: list[Rectangle] = []
        self.arrows: list[Line2D] = []

    def write(
        self, rows: Sequence[Row], places: Floats, headings: Sequence[str], colour: Any
    ) -> None:
        """Make the artists, which have their places across the page only once it settles."""
        ax = self.ax
        for artist in [*(cell for _, cell in self.cells), *self.across, *self.arrows]:
            if artist in ax.get_children():
                artist.remove()
        self.cells, self.count = [], len(headings)
        self.laid: tuple[Any, ...] = ()
        lines = [[_wrapped(text, _LETTERS // 2) for text in headings]]
        for row in rows:
            label = _wrapped(row.label, _LETTERS + 8 * (row.rank == "heading"))
            counts = row.counts or [""] * (len(headings) - 3)
            lines.append([label, *counts, row.text(), row.p_text()])
        ranks, knots = ["header", *(row.rank for row in rows)], np.append(_HEADER, places)
        for line, rank, place in zip(lines, ranks, knots, strict=True):
            for column, text in enumerate(line):
                if text and (column or rank in ("header", "heading")):
                    self._cell(text, column, place, bold=rank == "header" or not column)
        heights = np.array([1 + _NEXT_LINE * max(t.count("\n") for t in line) for line in lines])
        edges = self._space_rows(knots, heights)
        ticked = [k for k, rank in enumerate(ranks) if rank in ("variable", "level")]
        ax.set_yticks(knots[ticked], [lines[k][0] for k in ticked], ha="left", va="center")
        ax.tick_params(axis="y", length=0)
        ax.spines[["left", "right", "top"]].set_visible(False)
        self.indented = [ranks[k] == "level" for k in ticked]
        for label, indented in zip(self._labels(), self.indented, strict=False):
            label.set_fontweight("normal" if indented else "bold")
        self._shade(edges[[*(k for k, rank in enumerate(ranks) if rank != "level"), -1]])
        self.limits = np.array([(r.lower, r.upper, y) for r, y in zip(rows, places, strict=True)])
        self.arrows = [
            Line2D([], [], color=colour, marker=marker, markersize=5, linestyle="none")
            for marker in "<>"
        ]
        for artist in (*self.across, *self.arrows):
            artist.set(transform=ax.get_yaxis_transform(), gid=canvas.ORNAMENT_ID)
            ax.add_artist(artist).set(clip_on=False, in_layout=False)

    def _cell(self, text: str, column: int, place: float, bold: bool) -> None:
        cell = self.ax.annotate(
            text,
            (int(column >= self.count - 2), place),
            (0, 0),
            ("axes fraction", "data"),
            "offset points",
            annotation_clip=False,
            ha="left" if column in (0, self.count - 2) else "right",
            va="center",
            fontweight="bold" if bold else "normal",
            gid=canvas.CELL_ID,
        )
        self.cells.append((column, cell))

    def _space_rows(self, knots: Floats, heights: Floats) -> Floats:
        """Give each line its height, and return the places of the edges between them.

        The axis is stretched, so a row keeps its whole number whatever headings stand above it.
        """
        self.lines = heights.sum()
        edges = np.append(0, np.cumsum(heights))
        middles = edges[:-1] + heights / 2
        forward = functools.partial(_stretched, old=knots, new=middles)
        inverse = functools.partial(_stretched, old=middles, new=knots)
        self.ax.set_yscale("function", functions=(forward, inverse))
        self.ax.set_ylim(*inverse(edges[[-1, 0]]))
        return inverse(edges)

    def _shade(self, edges: Floats) -> None:
        """Rule off the header, and shade every second variable."""
        ink = rcParams["text.color"]
        self.across = [Rectangle((0, edges[1]), 1, 0, fill=False, edgecolor=ink, linewidth=0.8)]
        for top, bottom in list(itertools.pairwise(edges))[2::2]:
            look: dict[str, Any] = {"facecolor": ink, "alpha": 0.06, "linewidth": 0, "zorder": 0}
            self.across.append(Rectangle((0, top), 1, bottom - top, **look))

    def present(self) -> bool:
        """Tell whether the axes have not been cleared."""
        return not self.cells or self.cells[0][1] in self.ax.texts

    def _labels(self) -> list[Any]:
        return self.ax.get_yticklabels()

    def _widths(self) -> Floats:
        """Return the width of each column, with the gap between it and the plot's side."""

        def width(text: Any) -> float:
            return text_width(text.get_text(), FontProperties(weight=text.get_fontweight()))

        widths, heading = np.zeros(self.count), 0.0
        for label, indented in zip(self._labels(), self.indented, strict=False):
            widths[0] = max(widths[0], width(label) + _INDENT * indented)
        for column, cell in self.cells:
            if column == 0 and cell.xy[1] != _HEADER:
                heading = max(heading, width(cell))
            else:
                widths[column] = max(widths[column], width(cell))
        widths += _GAP
        # A heading has no counts, so it may run on over their columns.
        widths[0] += max(heading + _GAP - widths[:-2].sum(), 0)
        return widths

    def extent(self, spacing: Floats) -> Floats:
        """Return the width and height of the table with its plot."""
        return np.array([self._widths().sum() + 2 * _EDGE + spacing[0], self.lines * spacing[1]])

    def ask(self, room: Room) -> Insets:
        """Choose the largest type that leaves room for the plot."""
        width, height = _space(room)
        # Smaller type is better than a narrow plot, as long as it can be read.
        roomy = max(width / self.extent(0.75 * _USUAL)[0], 1.2 * LEGIBLE)
        self.size = max(min(self.usual_size, roomy, *(_space(room) / self.extent(_LEAST))), 1)
        widths = self._widths()
        left, right = self.size * (_EDGE + np.array([widths[:-2].sum(), widths[-2:].sum()]))
        return max(left - (width - room.width), 0), room.height - height, right, 0

    def settle(self) -> bool:
        """Move the texts to their columns, but only if need be, as a change asks for a redraw."""
        ax, widths, labels = self.ax, self._widths() * self.size, self._labels()
        points = ax.bbox.width * 72 / ax.figure.dpi
        state = (self.size, *widths, round(points, 2), *ax.get_xlim())
        if self.laid == (*state, *(label.get_transform() for label in labels[:1])):
            return True
        ends = np.cumsum(widths[:-2]) - widths[:-2].sum()
        gap, start = _GAP * self.size, ends[0] - widths[0]
        offsets = [start, *(ends[1:] - gap), gap, widths[-2:].sum()]
        for column, cell in self.cells:
            cell.set(position=(offsets[column], 0), fontsize=self.size)
        for label, indented in zip(labels, self.indented, strict=False):
            inches = (start + _INDENT * self.size * indented) / 72
            shift = ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
            label.set(transform=ax.get_yaxis_transform() + shift, fontsize=self.size)
        edge = _EDGE * self.size
        for band in self.across:
            band.set(x=(start - edge) / points, width=1 + (widths.sum() + 2 * edge) / points)
        # An arrow tells that the limits go on beyond the view.
        (low, high), (lower, upper, places) = sorted(ax.get_xlim()), self.limits.T
        cut = [lower < low, upper > high][:: -1 if ax.xaxis_inverted() else 1]
        for side, arrow in enumerate(self.arrows):
            arrow.set_data(np.full(cut[side].sum(), side), places[cut[side]])
        self.laid = (*state, *(label.get_transform() for label in labels[:1]))
        return True
