"""Axes, line styles and labels, shared by every plot."""

from __future__ import annotations

import contextlib
import textwrap
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import as_time, choice
from survbridge.errors import InputError
from survbridge.plotting.colours import known_colour
from survbridge.results.printing import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_R_COLOURS = ("black", "#DF536B", "#61D04F", "#2297E6", "#28E2E5", "#CD0BBC", "#F5C710", "#9E9E9E")
_R_LINES: dict[str, Any] = {
    "solid": "-", "dashed": "--", "dotted": ":", "dotdash": "-.",
    "longdash": (0, (7, 3)), "twodash": (0, (2, 2, 6, 2)),
}  # fmt: skip
# The gid of a line that stands for the whole straight line through its points.
STRAIGHT_ID = "survbridge-straight"
# The gid of a text that gives the height of a surface where it stands.
LEVEL_ID = "survbridge-level"
# The gids of a p-value, of a cell in the table of a forest plot, and of what shows no number.
TEST_ID, CELL_ID, ORNAMENT_ID = "survbridge-test", "survbridge-cell", "survbridge-ornament"


class _Thread(threading.local):
    unseen: list[Axes] | None = None  # while drawing off screen, the axes that were made
    watcher: Callable[[Axes], None] | None = None


_THREAD = _Thread()


@contextlib.contextmanager
def offscreen() -> Iterator[None]:
    """Make this thread's new figures without pyplot, so that no user sees them."""
    before, _THREAD.unseen = _THREAD.unseen, []
    try:
        yield
    finally:
        _THREAD.unseen = before


@contextlib.contextmanager
def watched(watcher: Callable[[Axes], None]) -> Iterator[None]:
    """Show ``watcher`` the axes that this thread's plots take, before they draw on them."""
    before, _THREAD.watcher = _THREAD.watcher, watcher
    try:
        yield
    finally:
        _THREAD.watcher = before


def _taken(found: list[Axes]) -> list[Axes]:
    if _THREAD.watcher is not None:
        for ax in found:
            _THREAD.watcher(ax)
    return found


def axes(ax: Axes | None = None) -> Axes:
    """Return ``ax``, or the axes of a new figure."""
    return panels(1, 1)[0] if ax is None else _checked(ax)


def _checked(ax: Any) -> Axes:
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        hint = " A plot needs no data: the fit has them." if hasattr(ax, "columns") else ""
        raise InputError(f"ax must be Matplotlib's Axes, not {type(ax).__name__}.{hint}")
    return ax


def current_axes(ax: Axes | None) -> Axes:
    """Return ``ax``, or the axes that were last drawn on."""
    if ax is not None:
        return _checked(ax)
    if _THREAD.unseen is not None:
        return _taken(_THREAD.unseen[-1:])[0] if _THREAD.unseen else axes()
    from matplotlib import pyplot

    return _taken([pyplot.gca()])[0]


def panels(rows: int, columns: int, given: Any = None) -> list[Axes]:
    """Return the ``given`` axes as a flat list, or a new figure's grid of them."""
    if given is not None:
        found = list(np.ravel(given))
        if len(found) != rows * columns:
            raise InputError(f"This plot needs {rows * columns} axes, but got {len(found)}.")
        return found
    size = (6.4, 4.6) if rows * columns == 1 else (4.6 * columns, 3.6 * rows)
    if _THREAD.unseen is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    else:
        from matplotlib.figure import Figure

        figure = Figure(figsize=size)
        figure.set_layout_engine("none")
    found = list(figure.subplots(rows, columns, squeeze=False).ravel())
    if _THREAD.unseen is not None:
        _THREAD.unseen += found
    return _taken(found)


def wrapped(label: str, letters: int) -> list[str]:
    """Break a ``literal`` label into lines, but never between a dollar sign and its escape."""
    return [
        line.replace("\0", r"\$") for line in textwrap.wrap(label.replace(r"\$", "\0"), letters)
    ]


def literal(text: object) -> str:
    """Keep text as text: ``$`` would start mathematics, and ``_`` hide a legend entry."""
    shown = printable(str(text)).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def decorate(
    ax: Axes,
    *,
    xlab: str | None = None,
    ylab: str | None = None,
    main: str | None = None,
    xlim: Sequence[float] | None = None,
    ylim: Sequence[float] | None = None,
    log: str | None = None,
) -> None:
    """Apply R's common graphical arguments. ``log`` is "x", "y" or "xy"."""
    logged = choice("log", log, ("x", "y", "xy", "yx")) if log else ""
    settings = {
        "xscale": "log" if "x" in logged else None,
        "yscale": "log" if "y" in logged else None,
    }
    labels = {"xlabel": xlab, "ylabel": ylab, "title": main}
    settings |= {key: literal(text) for key, text in labels.items() if text is not None}
    ax.set(**{key: value for key, value in settings.items() if value is not None})
    limits = {"xlim": xlim, "ylim": ylim}
    ax.set(**{key: as_time(key, ends, False) for key, ends in limits.items() if ends is not None})


def line_styles(
    count: int, col: Any = None, lty: Any = None, lwd: Any = None
) -> list[dict[str, Any]]:
    """Turn R's ``col``, ``lty`` and ``lwd``, each recycled, into keywords for each line."""

    def nth(values: Any, k: int) -> Any:
        listed = [values] if np.isscalar(values) else list(values)
        return listed[k % len(listed)]

    styles = []
    for k in range(count):
        colour = nth(COLOURS if col is None else col, k)
        line = nth(1 + k // len(COLOURS) if lty is None else lty, k)
        if not isinstance(colour, str):
            colour = _R_COLOURS[(int(colour) - 1) % len(_R_COLOURS)]
        else:
            colour = known_colour(colour)
        if not isinstance(line, str):
            line = list(_R_LINES)[(int(line) - 1) % len(_R_LINES)]
        width = 1.5 * float(nth(1 if lwd is None else lwd, k))
        styles.append({"color": colour, "linestyle": _R_LINES.get(line, line), "linewidth": width})
    return styles
