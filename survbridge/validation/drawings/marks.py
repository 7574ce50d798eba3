"""What a plot shows, in the same terms for our drawing and for R's."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.results.printing import printable

# The kinds of mark, as drawn.R and the rows of a report name them.
LINE, POINTS, AREA, RULE, SURFACE = "curve", "points", "shading", "straight line", "surface"
TEXT, AT_RISK, RISK_TIMES = "text", "number at risk", "times of the numbers at risk"
TEST, TABLE_ROW, UNREADABLE = "p-value", "row of the table", "unreadable"
# The rows under a plot of curves, by the argument that asks for them.
COUNTS = {"risk_table": AT_RISK, "cumevents": "number of events", "cumcensor": "number censored"}
TICKS = {1: "bottom labels", 2: "left labels", 3: "top labels", 4: "right labels"}
SCALES = ("x axis", "y axis")
TITLES = ("title", "x title", "y title")


@dataclass(frozen=True, eq=False)
class Mark:
    """Points, or a path that breaks at NaN, in the coordinates of the data.

    ``labels`` are the names by which a reader may know it: several where entries of the legend
    look alike. ``texts`` has one for each point. ``z`` is the grid of R's surface, or the two
    levels between which each point of ours lies. ``note`` says why it cannot be checked. A report
    shows nothing of a ``private`` mark. Our ``own`` R code, and no package, computed some.
    """

    kind: str
    xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    labels: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    z: Any = None
    note: str = ""
    private: bool = False
    filled: bool = True  # it covers its surface, which contour lines and their labels do not
    own: bool = False


@dataclass(frozen=True, eq=False)
class Panel:
    """What one call added to one set of axes. ``view`` holds the limits of x, then those of y."""

    marks: tuple[Mark, ...]
    legend: tuple[str, ...]
    titles: tuple[str, ...]
    view: Floats
    logged: tuple[bool, bool]

    def of_kind(self, kind: str) -> list[Mark]:
        return [mark for mark in self.marks if mark.kind == kind]

    @property
    def risk_times(self) -> list[float]:
        """The times under which counts stand."""
        rows = [mark for mark in self.marks if mark.kind in COUNTS.values()]
        return sorted({float(x) for mark in rows for x in mark.xy[:, 0]})


@dataclass(frozen=True, eq=False)
class Drawing:
    """The panels of one call. ``returned`` is what it hung on the axes as ``drawn``."""

    panels: tuple[Panel, ...]
    returned: Any = None


def points_of(x: Any, y: Any) -> Floats:
    """Pair coordinates, of which one may be a single number."""
    return np.column_stack(np.broadcast_arrays(np.ravel(x), np.ravel(y))).astype(float)


def joined(paths: Iterable[Any]) -> Floats:
    """Make one path of several, with a break after each."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap[:0], *(part for path in paths for part in (path, gap))])


def marks_in(theirs: Any) -> dict[int, list[Mark]]:
    """Read what ``marks`` in ``drawn.R`` returned, by the place of the panel from 0."""
    found: dict[int, list[Mark]] = {}
    for item in theirs["marks"] or ():
        kind, z = str(item["kind"][0]), item.get("z")
        mark = Mark(
            kind,
            points_of(item["x"], item["y"]) if kind != SURFACE else np.empty((0, 2)),
            tuple(filter(None, _strings(item.get("label")))),
            _strings(item.get("texts")),
            (item["x"], item["y"], np.asarray(z)) if kind == SURFACE and z is not None else None,
            "".join(_strings(item.get("note"))),
            private=bool(item["private"][0]),
            own="own" in item,
        )
        found.setdefault(int(item["panel"][0]) - 1, []).append(mark)
    return found


def _strings(values: Any) -> tuple[str, ...]:
    listed = () if values is None else np.ravel(values)
    return tuple("NA" if text is None else _printable(str(text)) for text in listed)


def _printable(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
