"""A p-value that keeps clear of the curves. It needs Matplotlib, so import it only to draw."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import allow_rasterization
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from survbridge.arrays import Floats
from survbridge.plotting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.04  # as a share of the axes
# Places as shares of the free width and height, from the corners that curves leave empty.
_UNDER_FALLING = [(0, 0), (1, 1), (0.5, 1), (0.25, 0), (0.5, 0), (1, 0), (1, 0.5), (0, 0.25)]


def add(ax: Axes, text: str, place: Floats | None, rising: bool) -> None:
    """Write ``text`` from a ``place`` in the data's coordinates, or else where there is room."""
    shown = "\n".join(map(canvas.literal, text.split("\n")))
    if place is None:
        ax.add_artist(_Caption(ax, shown, rising))
    else:
        ax.text(place[0], place[1], shown, gid=canvas.TEST_ID, va="center")


class _Caption(Text):
    """Looks for its place whenever it is drawn, until the user gives it one."""

    def __init__(self, ax: Axes, text: str, rising: bool) -> None:
        super().__init__(_MARGIN, _MARGIN, text, transform=ax.transAxes, va="bottom")
        self.set(gid=canvas.TEST_ID, in_layout=False)
        self.places = [(x, 1 - y if rising else y) for x, y in _UNDER_FALLING]
        self.chosen = self.get_position()

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        if self.get_position() == self.chosen and self.get_visible():
            self.chosen = self._clearest(renderer)
            if self.chosen != self.get_position():
                self.set_position(self.chosen)
        super().draw(renderer)

    def _clearest(self, renderer: Any) -> tuple[float, float]:
        ax: Any = self.axes
        size = self.get_window_extent(renderer).size
        corners = _MARGIN + np.array(self.places) * (1 - 2 * _MARGIN - size / ax.bbox.size)
        lines = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
        bands = [c.get_transform().transform_path(p) for c in ax.collections for p in c.get_paths()]
        # Another caption stays where it is if it came first, and a legend if its place is fixed.
        others = [t for t in ax.texts[: list(ax.texts).index(self)] if isinstance(t, _Caption)]
        if (
            (legend := ax.get_legend())
            and legend.get_visible()
            and "best" not in str(legend.get_gid())
        ):
            others.append(legend)
        taken = [other.get_window_extent(renderer) for other in others]

        def clashes(corner: Floats) -> tuple[int, int, int]:
            box = Bbox(ax.transAxes.transform(corner) + np.outer([0, 1], size)).padded(
                0.2 * size[1]
            )
            crossing = sum(line.intersects_bbox(box, filled=False) for line in lines)
            return box.count_overlaps(taken), crossing, sum(b.intersects_bbox(box) for b in bands)

        x, y = min(corners, key=clashes)
        return float(x), float(y)
