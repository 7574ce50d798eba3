"""Reads tick labels, titles and tables. Import it only to read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from survbridge.validation.drawings import marks
from survbridge.validation.drawings.marks import Mark, points_of

_NAMELESS = "—"


def as_seen(text: str) -> str:
    """Undo ``canvas.literal``."""
    return text.replace(r"\$", "$").strip()


def tick_labels(axis: Any, side: int) -> list[Mark]:
    """Read labels that were fixed, or else one label that shows the unit of the axis."""
    formatter, locator = axis.get_major_formatter(), axis.get_major_locator()
    if isinstance(formatter, ticker.ScalarFormatter | ticker.LogFormatter | ticker.NullFormatter):
        return []  # Matplotlib writes the coordinate itself
    by_place = isinstance(formatter, ticker.FixedFormatter | ticker.FuncFormatter)
    if not (by_place and isinstance(locator, ticker.FixedLocator)):
        return [_unit(axis, side)]
    places = np.array(locator(), dtype=float)
    texts = tuple(as_seen(formatter(place, k)) for k, place in enumerate(places))
    return [Mark(marks.TICKS[side], points_of(places, 0), texts=texts)] * bool(len(places))


def _unit(axis: Any, side: int) -> Mark:
    far = max(axis.get_view_interval(), key=abs)
    text = as_seen(axis.get_major_formatter()(far, 0)).removesuffix("%")
    return Mark(marks.SCALES[(side - 1) % 2], points_of(far, 0), texts=(text,))


def titles(now: Sequence[str], before: Sequence[str], own_words: set[str]) -> list[Mark]:
    """Read the titles that the call set. One that the user wrote is ``private``."""
    return [
        Mark(kind, points_of(0, 0), texts=(as_seen(text),), private=text in own_words)
        for kind, text, old in zip(marks.TITLES, now, before, strict=True)
        if text != old
    ]


def risk_rows(ax: Any, table: Any) -> list[Mark]:
    """Read the rows that were last added. A row's label stands beside its counts, or above them."""
    lines: dict[float, list[Any]] = {}
    for cell in table.texts:
        if cell.get_visible() and cell.get_fontweight() != "bold":
            lines.setdefault(cell.get_position()[1], []).append(cell)
    rows, headings, words = [], [], []
    for depth in sorted(lines, reverse=True):
        counts = [cell for cell in lines[depth] if cell.xycoords != "axes fraction"]
        words += [as_seen(cell.get_text()) for cell in lines[depth] if cell not in counts]
        if not counts:
            continue
        written = [cell for cell in counts if cell.get_text()]
        xy = points_of([cell.xy[0] for cell in written], 0)
        texts = tuple(as_seen(cell.get_text()) for cell in written)
        if counts[0].get_fontstyle() == "italic":
            # The times above the counts are in the unit of the ticks, whichever call set that.
            formatter = ax.xaxis.get_major_formatter()
            if not isinstance(formatter, ticker.FuncFormatter):
                unit = getattr(formatter, "factor", 1)
                headings.append(Mark(marks.RISK_TIMES, xy * unit, texts=texts))
            continue
        label, words = " ".join(words), []
        labels = (label,) * (label not in ("", _NAMELESS))
        rows.append((xy, labels, texts))
    return headings + [
        Mark(marks.COUNTS[row.kind], *read)
        for row, read in zip(table.rows, rows, strict=False)
        if row in table.latest and read[-1]
    ]


def table_rows(cells: Sequence[Any]) -> list[Mark]:
    """Read the cells beside a forest plot, line by line and from left to right."""
    lines: dict[float, list[str]] = {}
    for cell in sorted(cells, key=lambda cell: (cell.xy[0], cell.get_position()[0])):
        lines.setdefault(cell.xy[1], []).append(as_seen(cell.get_text()).replace("\n", " "))
    texts = tuple(" | ".join(line) for line in lines.values())
    return [Mark(marks.TABLE_ROW, points_of(list(lines), 0), texts=texts)] if lines else []
