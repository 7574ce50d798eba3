"""Makes room beside axes for text that hangs from them, with any layout engine or none.

A layout engine, or the user, gives the axes a rectangle. What cannot hang outside it is taken
from the inside, through the locator that Matplotlib calls before it draws or measures axes.
This module needs Matplotlib, so import it only to draw.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from survbridge.errors import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLEARANCE = 3  # in points
LEGIBLE = 6.0  # the least size of type
Insets = tuple[float, float, float, float]


@dataclass(frozen=True)
class Room:
    """In points: the rectangle, the free space outside it, and the depth of the x axis's text.

    Where the layout is ``managed``, the space outside is only what the axes' own text asked for.
    """

    width: float
    height: float
    left: float
    below: float
    depth: float
    managed: bool


class Tenant(Protocol):
    """What hangs from the axes. If it ``aligns``, its neighbours are kept in line with it."""

    aligns: bool

    def __init__(self, ax: Axes) -> None: ...

    def present(self) -> bool:
        """Tell whether it is still on the axes."""

    def ask(self, room: Room) -> Insets:
        """Return the points that it needs inside the rectangle's left, bottom, right and top."""

    def settle(self) -> bool:
        """Lay itself out for the axes as they now are. False means that it must ask again."""


T = TypeVar("T", bound=Tenant)


def tenant_of(ax: Axes, kind: type[T]) -> T | None:
    """Return what hangs from the axes, of one kind."""
    locator: Any = ax.get_axes_locator()
    present = locator.present() if isinstance(locator, Locator) else []
    return next((tenant for tenant in present if isinstance(tenant, kind)), None)


def lodge(ax: Axes, kind: type[T]) -> tuple[T, Locator]:
    """Return the axes' tenant of one kind, which is made if need be, and their locator."""
    locator: Any = ax.get_axes_locator()
    if not isinstance(locator, Locator) or not locator.present():
        locator = Locator(ax)
        ax.figure.add_artist(_Guard(locator))
    if (tenant := tenant_of(ax, kind)) is None:
        locator.tenants.append(tenant := kind(ax))
    return tenant, locator


def enlarge(ax: Axes, wider: float, higher: float, warn_for: str | None) -> None:
    """Multiply the figure's sides by the factors that are above 1."""
    figure = ax.figure.canvas.figure
    for factor, side, word in ((wider, "width", "wide"), (higher, "height", "high")):
        if factor > 1:
            inches = factor * getattr(figure, f"get_fig{side}")()
            figure.set(**{f"fig{side}": inches})
            if warn_for:
                warn(
                    f"The figure is now {inches:.1f} inches {word}, because {warn_for} could not "
                    f"be read at its old {side}."
                )


@functools.lru_cache(maxsize=4096)
def text_width(text: str, font: FontProperties) -> float:
    """Return the width of the longest line in font sizes, with a margin for hinting."""
    lines = text.replace(r"\$", "$").split("\n")
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return 1.1 * max(widths) / font.get_size()


class Locator:
    """Places axes inside their rectangle. With no tenant, they only keep in line with others."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self.tenants: list[Tenant] = []
        self.earlier: Any = ax.get_axes_locator()
        if isinstance(self.earlier, Locator):
            self.earlier.tenants = []
            self.earlier = self.earlier.earlier
        self.insets: Insets = (0, 0, 0, 0)
        self.box: Any = None
        ax.set_axes_locator(self)

    def present(self) -> list[Tenant]:
        """List the tenants that are still on the axes. A legend, which never aligns, is first."""
        return sorted((t for t in self.tenants if t.present()), key=lambda tenant: tenant.aligns)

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
        if not (tenants := self.present()):
            self.insets = (0, 0, 0, 0)
            return self._move(rectangle)
        self._enlist_sharers()
        self._move(rectangle)
        room = self.room(renderer)
        # The ticks depend on the width of the axes, which depends on the text under the ticks.
        for _ in range(12):
            asked, self.insets = self.insets, _shared_out(room, tenants)
            box = self._move(rectangle)
            settled = [tenant.settle() for tenant in tenants]
            if all(settled) and np.allclose(asked, self.insets, atol=0.1):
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
        left, bottom, right, top = self.insets
        # savefig takes the locators off the axes one by one, but their guards still hold them.
        guards = [a for a in self.ax.figure.artists if isinstance(a, _Guard)]
        for peer in (guard.locator for guard in guards if self._aligns() or not self.present()):
            place = peer.ax.get_position(original=True)
            # Axes that share an axis with these must follow them, whatever hangs there.
            leads = peer._aligns() or (peer.present() and not self.present())
            if leads and peer.ax in self.ax.figure.axes and peer.earlier is None:
                if np.allclose(place.intervaly, rectangle.intervaly):
                    bottom, top = max(bottom, peer.insets[1]), max(top, peer.insets[3])
                if np.allclose(place.intervalx, rectangle.intervalx):
                    left, right = max(left, peer.insets[0]), max(right, peer.insets[2])
        size = np.array(self.ax.figure.bbox.size) * 72 / self.ax.figure.dpi
        shift = np.array([[left, bottom], [-right, -top]]) / size
        shift /= np.maximum((shift[0] - shift[1]) / (0.9 * np.array(rectangle.size)), 1)
        self.box = Bbox(rectangle.get_points() + shift)
        self.ax.apply_aspect(self.box)
        return self.box

    def _aligns(self) -> bool:
        return any(tenant.aligns for tenant in self.present())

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
        managed = managed and ax.get_subplotspec() is not None and ax.get_in_layout()
        if self.earlier is not None:
            left, below = 0.0, 0.0
        elif managed:
            # The engine leaves room for the axes' own text. Asking no more keeps it stable.
            left, below = 0 if leftmost is None else max(ax.bbox.x0 - leftmost.x0, 0), depth
        else:
            left, below = self._free(outer, renderer)
        lengths: Any = np.array([outer.width, outer.height, left, below, depth]) * 72 / figure.dpi
        return Room(*lengths, managed=managed)  # type: ignore[misc]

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


def _shared_out(room: Room, tenants: list[Tenant]) -> Insets:
    """Offer each tenant what those before it have left. Each counts the whole depth below."""
    left = bottom = right = top = 0.0
    for tenant in tenants:
        rest = replace(room, width=room.width - left - right, height=room.height - top)
        asked = tenant.ask(rest)
        left, right, top = left + asked[0], max(right, asked[2]), top + asked[3]
        bottom = max(bottom, asked[1])
    return left, bottom, right, top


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
        if isinstance(theirs, Locator) or not ours.present():
            return
        # savefig's own stand-in gives the place that ours found.
        if theirs is None or not np.allclose(theirs(ours.ax, renderer), ours.box):
            ours.earlier = theirs
            ours.ax.set_axes_locator(ours)
