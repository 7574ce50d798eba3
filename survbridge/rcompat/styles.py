"""Colours, and straight lines, whose styles are known only when the script runs."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.errors import InputError
from survbridge.frame.values import as_labels
from survbridge.plotting.canvas import line_styles
from survbridge.plotting.colours import r_colour
from survbridge.rcompat.graphics import styles
from survbridge.rcompat.values import floats, is_text, read


def colours(col: Any) -> Any:
    """Spell R's colours, given by name, number or factor, for Matplotlib. 0 and ``NA`` are clear.

    >>> colours(["red3", "green", "black"])
    ['#CD0000', '#00FF00', 'black']
    """
    if col is None:
        return None
    data = read(col).data
    found = [_colour(one) for one in (as_labels(data) if is_text(data) else floats(data))]
    return found[0] if len(found) == 1 else found


def _colour(given: Any) -> str:
    from matplotlib.colors import is_color_like

    given = float(given) if isinstance(given, str) and given.isdecimal() else given
    if not isinstance(given, str):
        return line_styles(1, given)[0]["color"] if given is not None and given >= 1 else "none"
    if not is_color_like(found := r_colour(given)):
        raise InputError(f"There is no colour {given!r}.")
    return found


def abline(a: Any = None, b: Any = None, h: Any = None, v: Any = None, **style: Any) -> None:
    """R's ``abline``, with ``col``, ``lty`` and ``lwd`` recycled over the lines."""
    from matplotlib import pyplot

    a, b, h, v = (floats(read(values).data) for values in (a, b, h, v))
    lines = iter(styles(len(a[:1]) + len(h) + len(v), **style))
    if len(a):
        pyplot.axline((0, a[0]), slope=b[0], **next(lines))
    for draw, places in ((pyplot.axhline, h), (pyplot.axvline, v)):
        for place, line in zip(places, lines, strict=False):
            if np.isfinite(place):
                draw(place, **line)
