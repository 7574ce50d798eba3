"""R's graphics device on top of pyplot: pages of panels, styles by number, and legends."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.errors import InputError
from survbridge.plotting.canvas import decorate, line_styles, literal, panels
from survbridge.rcompat.values import column, floats, is_text, read, strings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# R's plotting symbols 0 to 25. Those from 15 to 20 are filled.
_MARKERS = "so^+xDvs*DoXsXsso^Do.osD^v"
_FILLED = range(15, 21)
_SIDES = {"top": "upper ", "bottom": "lower "}


@dataclass
class _Device:
    grid: tuple[int, int] = (1, 1)
    by_column: bool = False
    waiting: list[Any] = field(default_factory=list)
    file: str | None = None
    earlier: list[int] = field(default_factory=list)


_DEVICE = _Device()


def par(mfrow: Any = None, mfcol: Any = None) -> None:
    """Lay out the following plots in a grid of rows and columns, as R's ``par`` does."""
    rows, columns = floats(read(mfrow if mfcol is None else mfcol).data).astype(int)
    _DEVICE.grid, _DEVICE.by_column, _DEVICE.waiting = (rows, columns), mfcol is not None, []


def new_plot(**options: Any) -> Axes:
    """Make the next panel pyplot's current axes, opening a figure when the page is full.

    The options are R's ``xlab``, ``ylab``, ``main``, ``xlim``, ``ylim`` and ``log``.
    """
    from matplotlib import pyplot

    if not _DEVICE.waiting or not pyplot.fignum_exists(_DEVICE.waiting[0].figure.number):
        with pyplot.rc_context({"figure.max_open_warning": 0}):
            grid = np.array(panels(*_DEVICE.grid), dtype=object).reshape(_DEVICE.grid)
        _DEVICE.waiting = list(grid.ravel(order="F" if _DEVICE.by_column else "C"))
        for unused in _DEVICE.waiting:
            unused.set_visible(False)
    ax = _DEVICE.waiting.pop(0)
    ax.set_visible(True)
    pyplot.sca(ax)
    decorate(ax, **options)
    return ax


def adopt(figure: Any) -> None:
    """Make a figure one of pyplot's, so that it is shown, or saved with the device."""
    from matplotlib import pyplot

    if not any(pyplot.figure(number) is figure for number in pyplot.get_fignums()):
        with pyplot.rc_context({"figure.max_open_warning": 0}):
            pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]


def device(file: str | None = None) -> None:
    """Start drawing for ``file``, as R's ``pdf`` and ``png`` do. With none, save and close it."""
    from matplotlib import pyplot
    from matplotlib.backends.backend_pdf import PdfPages

    pages = [pyplot.figure(n) for n in pyplot.get_fignums() if n not in _DEVICE.earlier]
    if file is None and _DEVICE.file is not None and pages:
        if Path(_DEVICE.file).suffix.lower() == ".pdf":
            with PdfPages(_DEVICE.file) as document:
                for page in pages:
                    document.savefig(page)
        else:
            for number, page in enumerate(pages, 1):
                page.savefig(_DEVICE.file % number if "%" in _DEVICE.file else _DEVICE.file)
        for page in pages:
            pyplot.close(page)
    _DEVICE.file, _DEVICE.earlier = file, pyplot.get_fignums()
    par((1, 1))


def _setting(x: Any) -> list[Any]:
    data = read(x).data
    return list(column(data) if is_text(data) else floats(data))


def styles(count: int, col: Any = 1, lty: Any = 1, lwd: Any = 1) -> list[dict[str, Any]]:
    """Return Matplotlib's keywords for ``count`` lines. 0 and ``NA`` draw nothing."""
    colours = ["none" if c == 0 or c != c else c for c in _setting(col)]
    dashes = ["none" if d in (0, "blank") or d != d else d for d in _setting(lty)]
    return line_styles(count, colours, dashes, _setting(lwd))


def marker(pch: Any) -> dict[str, Any]:
    """Return Matplotlib's keywords for one of R's plotting symbols."""
    if isinstance(pch, str):
        return {"marker": "," if pch == "." else f"${pch[:1]}$"}
    if not 0 <= pch < len(_MARKERS):
        return {}
    return {"marker": _MARKERS[int(pch)]} | ({} if pch in _FILLED else {"fillstyle": "none"})


def type_keywords(kind: str, pch: Any) -> dict[str, Any]:
    """Return Matplotlib's keywords for one of R's plot types."""
    if kind not in ("p", "l", "b", "o", "s", "S", "n", "h"):
        raise InputError(f"There is no plot type {kind!r}.")
    keywords = marker(pch) if kind in "pbo" else {}
    if kind in "sS":
        keywords["drawstyle"] = "steps-post" if kind == "s" else "steps-pre"
    return keywords | ({"linestyle": "none"} if kind in "pn" else {})


def draw(
    x: Any, y: Any = None, type: str = "p", col: Any = 1, lty: Any = 1, lwd: Any = 1, pch: Any = 1
) -> None:
    """Add points or lines to the current axes: R's ``points``, ``lines`` and ``matlines``.

    Styles are recycled over the columns of a matrix, or else over the points.
    """
    from matplotlib import pyplot

    xs = _columns(x)
    ys = xs if y is None else _columns(y)
    xs = [np.arange(1, len(ys[0]) + 1)] if y is None else xs
    count, symbols = max(len(xs), len(ys)), _setting(pch)
    if count == 1 and type == "p":
        groups: dict[Any, list[int]] = {}
        for k, style in enumerate(styles(len(xs[0]), col)):
            groups.setdefault((style["color"], symbols[k % len(symbols)]), []).append(k)
        for (colour, symbol), rows in groups.items():
            pyplot.plot(xs[0][rows], ys[0][rows], color=colour, **type_keywords("p", symbol))
        return
    for k, style in enumerate(styles(count, col, lty, lwd)):
        across, up = xs[k % len(xs)], ys[k % len(ys)]
        if type == "h":
            pyplot.vlines(across, 0, up, **style)
        else:
            pyplot.plot(across, up, **style | type_keywords(type, symbols[k % len(symbols)]))


def _columns(x: Any) -> list[np.ndarray]:
    value = read(x)
    values = floats(value.data)
    return (
        [values]
        if value.shape is None or value.shape[0] == 1
        else list(values.reshape(value.shape[::-1]))
    )


def legend_styles(
    count: int, col: Any = 1, lty: Any = None, lwd: Any = None, pch: Any = None, fill: Any = None
) -> list[dict[str, Any]]:
    """Return Matplotlib's keywords for each line of a legend, or with ``fill`` for each box."""
    if fill is not None:
        return [{"color": style["color"]} for style in styles(count, fill)]
    dashes = lty if lty is not None else 0 if lwd is None else 1
    lines = styles(count, col, dashes, 1 if lwd is None else lwd)
    symbols = _setting(np.nan if pch is None else pch)
    return [style | marker(symbols[k % len(symbols)]) for k, style in enumerate(lines)]


def corner(where: str) -> str:
    """Return Matplotlib's name for a place such as "topright"."""
    side = next((word for word in _SIDES if where.startswith(word)), "")
    rest = where.removeprefix(side) or "center"
    return where if where == "center" else _SIDES.get(side, "center ") + rest


def legend(
    where: Any,
    labels: Any,
    col: Any = 1,
    lty: Any = None,
    lwd: Any = None,
    pch: Any = None,
    fill: Any = None,
    title: str | None = None,
    bty: str = "o",
    ncol: int = 1,
) -> None:
    """R's ``legend``. ``where`` is a word such as "topright", or the top left corner's x and y."""
    from matplotlib import pyplot
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    ax, texts = pyplot.gca(), list(map(literal, strings(labels)))
    entries = legend_styles(len(texts), col, lty, lwd, pch, fill)
    handles = [Line2D([], [], **style) if fill is None else Patch(**style) for style in entries]
    place: dict[str, Any] = {
        "loc": "upper left",
        "bbox_to_anchor": where,
        "bbox_transform": ax.transData,
    }
    if isinstance(where, str):
        place = {"loc": corner(where)}
    ax.legend(handles, texts, title=title, frameon=bty != "n", ncols=int(ncol), **place)
