"""Reads tick labels, titles and the numbers at risk. Import it only to read."""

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


def risk_rows(ax: Any, cells: Sequence[Any], wanted: Sequence[int]) -> list[Mark]:
    """Read some rows of the risk table. A row's label stands beside its counts, or above them."""
    lines: dict[float, list[Any]] = {}
    for cell in cells:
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
        rows.append(Mark(marks.AT_RISK, xy, labels, texts))
    return headings + [row for k, row in enumerate(rows) if k in wanted and row.texts]
