"""Makes room beside axes for text that hangs from them, with any layout engine or none.

A layout engine, or the user, gives the axes a rectangle. What cannot hang outside it is taken
from the inside, through the locator that Matplotlib calls before it draws or measures axes.
This module needs Matplotlib, so import it only to draw.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import Bbox

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLEARANCE = 3  # points
Insets = tuple[float, float, float]


@dataclass(frozen=True)
class Room:
    """In points: the rectangle, the free space outside it, and the depth of the x axis's text."""

    width: float
    height: float
    left: float
    below: float
    depth: float


class Tenant(Protocol):
    """What hangs from the axes."""

    def present(self) -> bool:
        """Tell whether it is still on the axes."""

    def ask(self, room: Room) -> Insets:
        """Return the points that it needs inside the left, bottom and right of the rectangle."""

    def settle(self) -> bool:
        """Lay itself out for the axes as they now are. False means that it must ask again."""


class Locator:
    """Places axes inside their rectangle. With no tenant, they only keep in line with others."""

    def __init__(self, ax: Axes, tenant: Tenant | None = None) -> None:
        self.ax, self.tenant = ax, tenant
        self.earlier: Any = ax.get_axes_locator()
        if isinstance(self.earlier, Locator):
            self.earlier = self.earlier.earlier
        self.insets: Insets = (0, 0, 0)
        self.box: Any = None
        ax.set_axes_locator(self)
        if tenant is not None:
            ax.figure.add_artist(_Guard(self))

    def get_subplotspec(self) -> Any:
        """Tell ``tight_layout`` which cell the axes are in."""
        owner = self.earlier or self.ax
        return owner.get_subplotspec() if hasattr(owner, "get_subplotspec") else None

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        # savefig asks with no renderer, to freeze the place that it has just measured.
        return self.box if renderer is None and self.box is not None else self.place(renderer)

    def rectangle(self, renderer: Any) -> Bbox:
        """Return the place that the axes would have with no tenant."""
        if self.earlier is None:
            return self.ax.get_position(original=True)
        return self.earlier(self.ax, renderer)

    def place(self, renderer: Any = None) -> Bbox:
        """Move the axes, and lay the tenant out."""
        rectangle = self.rectangle(renderer)
        if self.tenant is None or not self.tenant.present():
            self.insets = (0, 0, 0)
            return self._move(rectangle)
        self._enlist_sharers()
        self._move(rectangle)
        room = self.room(renderer)
        # The ticks depend on the width of the axes, which depends on the text under the ticks.
        for _ in range(12):
            asked, self.insets = self.insets, self.tenant.ask(room)
            box = self._move(rectangle)
            if self.tenant.settle() and np.allclose(asked, self.insets, atol=0.1):
                break
        return box

    def _enlist_sharers(self) -> None:
        """Keep twins, and axes that read this one's ticks, in line with it."""
        for shared in (self.ax.get_shared_x_axes(), self.ax.get_shared_y_axes()):
            for other in shared.get_siblings(self.ax):
                if other.figure is self.ax.figure and other.get_axes_locator() is None:
                    Locator(other)

    def _move(self, rectangle: Bbox) -> Bbox:
        """Inset the axes as far as any in their row, and any in their column."""
        left, bottom, right = self.insets
        # savefig takes the locators off the axes one by one, but their guards still hold them.
        for peer in (a.locator for a in self.ax.figure.artists if isinstance(a, _Guard)):
            place = peer.ax.get_position(original=True)
            alive = peer.ax in self.ax.figure.axes and peer.tenant and peer.tenant.present()
            if alive and peer.earlier is None:
                if np.allclose(place.intervaly, rectangle.intervaly):
                    bottom = max(bottom, peer.insets[1])
                if np.allclose(place.intervalx, rectangle.intervalx):
                    left, right = max(left, peer.insets[0]), max(right, peer.insets[2])
        size = np.array(self.ax.figure.bbox.size) * 72 / self.ax.figure.dpi
        shift = np.array([[left, bottom], [-right, 0]]) / size
        whole = np.array(rectangle.size)
        shift = np.clip(shift, -0.2 * whole, whole * [0.7, 0.9])
        self.box = Bbox(rectangle.get_points() + shift)
        self.ax.apply_aspect(self.box)
        return self.box

    def room(self, renderer: Any = None) -> Room:
        """Measure the rectangle and what is around it."""
        ax, figure = self.ax, self.ax.figure
        outer = self.rectangle(renderer).transformed(figure.transSubfigure)
        lowest, leftmost = [ax.xaxis.get_tightbbox(renderer)], ax.yaxis.get_tightbbox(renderer)
        legend = ax.get_legend()
        if legend is not None and legend.get_bbox_to_anchor().y0 < ax.bbox.y0:
            lowest.append(legend.get_window_extent(renderer))
        depth = ax.bbox.y0 - min(box.y0 for box in [ax.bbox, *lowest] if box is not None)
        engine = figure.get_layout_engine()
        managed = isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine)
        if self.earlier is not None:
            left, below = 0.0, 0.0
        elif managed and ax.get_subplotspec() is not None and ax.get_in_layout():
            # The engine leaves room for the axes' own text. Asking no more keeps it stable.
            left, below = 0 if leftmost is None else max(ax.bbox.x0 - leftmost.x0, 0), depth
        else:
            left, below = self._free(outer, renderer)
        return Room(*np.array([outer.width, outer.height, left, below, depth]) * 72 / figure.dpi)

    def _free(self, outer: Bbox, renderer: Any) -> tuple[float, float]:
        """Return the pixels from the rectangle to whatever is next on its left, and below it."""
        figure = self.ax.figure
        left, bottom = figure.bbox.x0, figure.bbox.y0
        clearance = _CLEARANCE * figure.dpi / 72
        for other in (*figure.axes, *figure.texts, *figure.legends):
            if other is self.ax or not other.get_visible():
                continue
            core, whole = _extents(other, renderer)
            if core.y1 <= outer.y0 + 1:
                bottom = max(bottom, whole.y1)
            elif core.x1 <= outer.x0 + 1 and core.y0 < outer.y1:
                left = max(left, whole.x1 + 2 * clearance)
        return outer.x0 - left - clearance, outer.y0 - bottom - clearance


def _extents(artist: Any, renderer: Any) -> tuple[Bbox, Bbox]:
    """Return the box of a neighbour, without and with its titles and ticks."""
    core = artist.get_window_extent(renderer)
    if not hasattr(artist, "xaxis"):
        return core, core
    # The axes' own get_tightbbox would call its locator, which could lead back to ours.
    if isinstance(locator := artist.get_axes_locator(), Locator):
        core = locator.rectangle(renderer).transformed(artist.figure.transSubfigure)
    texts = [child for child in artist.get_children() if isinstance(child, Text)]
    parts = [
        artist.xaxis,
        artist.yaxis,
        *(t for t in texts if t.get_text() and t not in artist.texts),
    ]
    boxes = [part.get_tightbbox(renderer) for part in parts if part.get_visible()]
    return core, Bbox.union([core, *(box for box in boxes if box is not None)])


class _Guard(Artist):
    """Drawn before the axes, it restores a locator that another has replaced since."""

    zorder = -np.inf

    def __init__(self, locator: Locator) -> None:
        super().__init__()
        self.locator = locator
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        ours = self.locator
        theirs = ours.ax.get_axes_locator()
        if isinstance(theirs, Locator) or ours.tenant is None or not ours.tenant.present():
            return
        # savefig's own stand-in gives the place that ours found.
        if theirs is None or not np.allclose(theirs(ours.ax, renderer), ours.box):
            ours.earlier = theirs
            ours.ax.set_axes_locator(ours)
