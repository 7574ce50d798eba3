"""Compares our marks with R's. Each of ours must lie on R's, and each of R's must be drawn.

Marks of one kind and label are pooled, so neither their order nor their grouping counts.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.declarations.tolerances import CLOSED_FORM, PRINTED, Tolerance
from survbridge.reporting.section import (
    AGREES,
    DISAGREES,
    NO_VALUE,
    NOT_CHECKED,
    OWN_CODE,
    Comparison,
)
from survbridge.validation.comparison import Quantity
from survbridge.validation.drawings import marks
from survbridge.validation.drawings.geometry import Gap, Ruler, segments_of, widest_gap
from survbridge.validation.drawings.marks import Drawing, Mark, Panel, joined, marks_in
from survbridge.validation.drawings.wording import counterpart, says_the_same
from survbridge.validation.printouts import numbers_in

_FIGURES = (marks.LINE, marks.POINTS, marks.AREA, marks.RULE)
_COUNTED = (
    "R's curve does not hold the number at risk between its own times, so survbridge's own R code "
    "counts the rows."
)
_ONLY_OURS, _ONLY_THEIRS = (
    "R's plot has nothing like this.",
    "R's plot has this, and ours lacks it.",
)


def quantities_of(drawing: Drawing, tolerance: Tolerance) -> list[Quantity]:
    """List a row for each kind and label of mark, one for each legend, and one for what we lack."""
    tolerance = max(tolerance, CLOSED_FORM, key=lambda t: t.size * (not t.absolute))

    def row(name: str, judge: Callable[[dict[int, list[Mark]]], Comparison]) -> Quantity:
        def comparer(quantity: Quantity, theirs: Any) -> Comparison:
            return replace(judge(marks_in(theirs)), quantity=quantity.name)

        return Quantity(name, None, tolerance, lead=True, comparer=comparer)

    def in_panel(place: int, check: Callable[[Pair], Comparison], theirs: Any) -> Comparison:
        return check(Pair(drawing.panels[place], theirs.get(place, []), tolerance))

    rows = []
    for place, (panel, title) in enumerate(zip(drawing.panels, _names(drawing), strict=True)):
        checks: dict[str, Callable[[Pair], Comparison]] = {
            _name(kind, labels): functools.partial(Pair.group, kind=kind, labels=labels)
            for kind, labels in _groups(panel)
        }
        checks |= {"legend": Pair.legend} if panel.legend else {}
        rows += [
            row(title + name, functools.partial(in_panel, place, check))
            for name, check in checks.items()
        ]
    return [*rows, row("nothing left out", functools.partial(_left_out, drawing, tolerance))]


def _names(drawing: Drawing) -> list[str]:
    """Name each of several panels by its title, by that of its y axis, or else by its number."""
    if len(drawing.panels) == 1:
        return [""]
    for place in (0, 2):
        names = [panel.titles[place] for panel in drawing.panels]
        if all(names) and len(set(names)) == len(names):
            return [f"{name}: " for name in names]
    return [f"panel {k + 1}: " for k in range(len(drawing.panels))]


def _name(kind: str, labels: Sequence[str]) -> str:
    return f"{kind}: {' or '.join(labels)}" if labels else kind


def _groups(panel: Panel) -> list[tuple[str, tuple[str, ...]]]:
    return list(dict.fromkeys((mark.kind, mark.labels) for mark in panel.marks))


def _left_out(drawing: Drawing, tolerance: Tolerance, theirs: dict[int, list[Mark]]) -> Comparison:
    row = Comparison(quantity="", verdict=AGREES, size=sum(map(len, theirs.values())))
    for place, expected in theirs.items():
        if place >= len(drawing.panels):
            return replace(row, verdict=DISAGREES, element=f"panel {place + 1}", note=_ONLY_THEIRS)
        for mark in Pair(drawing.panels[place], expected, tolerance).left_out():
            name = _names(drawing)[place] + _name(mark.kind, mark.labels)
            return replace(row, verdict=DISAGREES, element=name, note=_ONLY_THEIRS)
    return row


class Pair:
    """One panel of ours, with R's marks for it."""

    def __init__(self, panel: Panel, theirs: Sequence[Mark], tolerance: Tolerance) -> None:
        self.panel, self.tolerance = panel, tolerance
        self.known = {label for mark in theirs for label in mark.labels}
        self.theirs = [_as_segments(mark, panel.view) for mark in theirs]
        self._in_r = functools.cache(lambda label: counterpart(label, self.known, tolerance.size))

    def may_be(self, labels: Sequence[str], theirs: Mark) -> bool:
        """Tell whether a mark with our ``labels`` can be one of R's. No label fits any."""
        return not labels or not theirs.labels or theirs.labels[0] in map(self._in_r, labels)

    def _home(self, theirs: Mark) -> tuple[str, ...] | None:
        """Return the labels of the group whose row says whether one of R's marks is drawn."""
        groups = [own for kind, own in _groups(self.panel) if kind == theirs.kind]
        fitting = [labels for labels in groups if self.may_be(labels, theirs)]
        return min(fitting, key=lambda own: bool(own) != bool(theirs.labels), default=None)

    def left_out(self) -> Iterator[Mark]:
        for mark in self.theirs:
            if mark.kind in _FIGURES:
                shows = len(self._segments(mark.kind, _opened([mark], [], self.panel.view)[0]))
            elif mark.kind in marks.SCALES:
                shows = mark.xy[0, 0] != 1
            else:
                shows = mark.kind not in marks.TITLES and (any(mark.texts) or mark.z is not None)
            if shows and self._home(mark) is None:
                yield mark

    def legend(self) -> Comparison:
        """Each entry must name a mark of R's and look like one of ours, and none may be missing."""
        entries = self.panel.legend
        row = Comparison(quantity="", verdict=DISAGREES, tolerance="exact", size=len(entries))
        tied = {label for mark in self.panel.marks for label in mark.labels}
        listed = set(map(self._in_r, entries))
        drawn = [m for m in self.theirs if m.kind in _FIGURES and np.isfinite(m.xy).any()]
        absent = [label for mark in drawn for label in mark.labels if label not in listed]
        for label in entries:
            if self._in_r(label) not in self.known:
                other = absent[0] if absent else None
                return replace(row, value=label, reference_value=other, note="The labels differ.")
            if label not in tied and any(
                self._in_r(label) in m.labels for m in self._visible(drawn)
            ):
                return replace(row, value=label, note="Nothing in the plot looks like this entry.")
        if absent:
            return replace(row, reference_value=absent[0], note="The legend lacks this entry.")
        return replace(row, verdict=AGREES)

    def _visible(self, theirs: Sequence[Mark]) -> list[Mark]:
        return [mark for mark in theirs if len(self._segments(mark.kind, [mark]))]

    def group(self, kind: str, labels: tuple[str, ...]) -> Comparison:
        """Judge our marks of one kind and label."""
        ours = [mark for mark in self.panel.of_kind(kind) if mark.labels == labels]
        theirs = [mark for mark in self.theirs if mark.kind == kind]
        row = Comparison(quantity="", verdict=DISAGREES, tolerance=self.tolerance.name)
        if kind == marks.UNREADABLE:
            names = ", ".join(dict.fromkeys(mark.note for mark in ours))
            return replace(row, verdict=NOT_CHECKED, note=f"Its numbers cannot be read: {names}.")
        if reason := next((mark.note for mark in theirs if mark.note), None):
            return replace(row, verdict=NOT_CHECKED, note=reason)
        if kind in _FIGURES:
            return self._figures(row, kind, labels)
        if kind == marks.SURFACE:
            return _surface(row, ours, theirs, self.tolerance.size)
        row = replace(row, tolerance=PRINTED.name, size=sum(len(mark.texts) for mark in ours))
        if kind in (*marks.SCALES, marks.RISK_TIMES):
            unit = theirs[0].xy[0, 0] if theirs else 1
            theirs = [replace(m, texts=tuple(f"{x * unit:.15g}" for x in m.xy[:, 0])) for m in ours]
        elif kind in marks.TITLES and (ours[0].private or not theirs):
            if ours[0].private or not numbers_in(ours[0].texts[0]):
                return replace(row, verdict=AGREES, note=NO_VALUE)
            return replace(row, verdict=NOT_CHECKED, note="R gives no title to compare it with.")
        row = self._texts(row, ours, [mark for mark in theirs if self.may_be(labels, mark)])
        if any(mark.own for mark in theirs):
            return replace(row, basis=OWN_CODE, note=row.note or _COUNTED * (row.verdict == AGREES))
        return row

    def _segments(self, kind: str, found: Sequence[Mark]) -> Floats:
        xy = joined(mark.xy for mark in found)
        if kind in (marks.LINE, marks.POINTS):  # a logarithmic axis only cuts the others off
            xy = np.where((xy <= 0) & self.panel.logged, np.nan, xy)
        return segments_of(xy, connected=kind != marks.POINTS)

    def _figures(self, row: Comparison, kind: str, labels: tuple[str, ...]) -> Comparison:
        view, logged = self.panel.view, (False, False) if kind == marks.RULE else self.panel.logged
        ours = [_across(m, view) if kind == marks.RULE else m for m in self.panel.of_kind(kind)]
        theirs, ours = _opened([mark for mark in self.theirs if mark.kind == kind], ours, view)
        group = self._segments(kind, [mark for mark in ours if mark.labels == labels])
        # Each search is from some segments to others, and says whether it starts from ours.
        searches = [(group, [mark for mark in theirs if self.may_be(labels, mark)], True)]
        for label in dict.fromkeys(mark.labels for mark in theirs):
            pooled = [mark for mark in theirs if mark.labels == label]
            if self._home(pooled[0]) == labels:
                drawn = [mark for mark in ours if self.may_be(mark.labels, pooled[0])]
                searches.append((self._segments(kind, pooled), drawn, False))
        row, gaps = replace(row, size=len(group)), []
        for figure, others, from_ours in searches:
            if not len(figure):
                continue
            target = self._segments(kind, others)
            if not len(target):
                return replace(row, note=_ONLY_OURS if from_ours else _ONLY_THEIRS)
            ruler = Ruler.of(figure.reshape(-1, 2), self.tolerance.size, view, logged)
            gaps.append((widest_gap(figure, target, ruler), from_ours))
        if not gaps:
            return replace(row, verdict=AGREES, note=NO_VALUE)
        return _at_gap(row, *max(gaps, key=lambda found: found[0].excess))

    def _texts(self, row: Comparison, ours: list[Mark], theirs: list[Mark]) -> Comparison:
        """Pair texts by their place. Counts are equal, whatever the tolerance of the estimates."""
        relative = 0 if ours[0].kind in marks.COUNTS.values() else self.tolerance.size
        private = any(mark.private for mark in theirs)
        due = [mark for mark in theirs if self._home(mark) == ours[0].labels]
        places = joined(mark.xy for mark in (*ours, *theirs))
        ruler = Ruler.of(places, self.tolerance.size, self.panel.view, (False, False))
        for starts, others, from_ours in ((ours, theirs, True), (due, ours, False)):
            xy, texts = _listed(others)
            for place, text in zip(*_listed(starts), strict=True):
                there = np.flatnonzero((np.abs(xy - place) <= ruler.allowed(place)).all(axis=1))
                pairs = [(text, texts[k])[:: 1 if from_ours else -1] for k in there]
                same = [pair for pair in pairs if says_the_same(pair[0], pair[1], relative)]
                unpaired: Any = (text, None) if from_ours else (None, text)
                shown = (same or pairs or [unpaired])[0]
                if not private:
                    element = f"at {place[0]:.6g}" * (
                        ours[0].kind not in (*marks.TITLES, marks.TEST)
                    )
                    row = replace(row, element=element, value=shown[0], reference_value=shown[1])
                if not same:
                    alone = _ONLY_OURS if from_ours else _ONLY_THEIRS
                    return replace(row, note="The texts differ." if pairs else alone)
        return replace(row, verdict=AGREES)


def _listed(found: Sequence[Mark]) -> tuple[Floats, list[str]]:
    xy = np.concatenate([np.empty((0, 2)), *(mark.xy for mark in found)])
    texts = [text for mark in found for text in mark.texts]
    return xy[np.array(list(map(bool, texts)), dtype=bool)], list(filter(None, texts))


def _at_gap(row: Comparison, gap: Gap, from_ours: bool) -> Comparison:
    """Show the coordinate that is furthest out."""
    k = int(gap.excesses[1] >= gap.excesses[0])
    ours, theirs = (gap.point, gap.nearest)[:: 1 if from_ours else -1]
    return replace(
        row,
        verdict=AGREES if gap.excess <= 1 else DISAGREES,
        element=f"{'xy'[k]} at {'yx'[k]} = {gap.point[1 - k]:.6g}",
        value=float(ours[k]),
        reference_value=float(theirs[k]),
        difference=float(abs(ours[k] - theirs[k])),
        allowed=float(gap.allowed[k]),
    )


def _as_segments(mark: Mark, view: Floats) -> Mark:
    return _across(mark, view) if mark.kind == marks.RULE and len(mark.xy) else mark


def _across(rule: Mark, view: Floats) -> Mark:
    """Extend the line through two points from one edge of the view to the other."""
    (x0, y0), (x1, y1) = rule.xy
    if x0 == x1:
        return replace(rule, xy=marks.points_of(x0, view[1]))
    return replace(rule, xy=marks.points_of(view[0], y0 + (view[0] - x0) * (y1 - y0) / (x1 - x0)))


def _opened(theirs: list[Mark], ours: list[Mark], view: Floats) -> tuple[list[Mark], list[Mark]]:
    """Give one place to R's infinite ends, and to those of ours that lie beyond all its others."""
    for k, sign in ((0, -1), (0, 1), (1, -1), (1, 1)):
        values = sign * joined(mark.xy for mark in theirs)[:, k]
        if not (values == np.inf).any():
            continue
        finite, edge = values[np.isfinite(values)], (sign * view[k]).max()
        last = finite.max() if len(finite) else sign * view[k].mean()
        beyond = min(last + 1e-3 * np.ptp(view[k]), (last + edge) / 2) if edge > last else last
        moved = []
        for mark in (*theirs, *ours):
            xy = mark.xy.copy()
            xy[sign * xy[:, k] > beyond, k] = sign * max(edge, last)
            moved.append(replace(mark, xy=xy))
        theirs, ours = moved[: len(theirs)], moved[len(theirs) :]
    return theirs, ours


def _surface(row: Comparison, ours: list[Mark], theirs: list[Mark], size: float) -> Comparison:
    """R's surface must be between our two levels at each of our points, which must span it."""
    from scipy.interpolate import RegularGridInterpolator

    if len(theirs) != 1:
        return replace(row, note=_ONLY_OURS)
    xy, levels = np.concatenate([m.xy for m in ours]), np.concatenate([m.z for m in ours])
    x, y, z = theirs[0].z
    ends = np.array([[x.min(), y.min()], [x.max(), y.max()]])
    spans = [np.array([m.xy.min(axis=0), m.xy.max(axis=0)]) - ends for m in ours if m.filled]
    if any(
        (np.abs(s) > size * np.abs(ends).max(axis=0)).any() for s in (*spans, xy - xy.clip(*ends))
    ):
        return replace(row, note="R's surface covers another region.")

    def at_our_points(values: Floats) -> Floats:
        """Interpolate among the known values. A point that is nearer to a gap is in the gap."""
        known = np.isfinite(values)
        both = np.dstack([np.where(known, values, 0), known])
        total, share = RegularGridInterpolator((x, y), both)(xy.clip(*ends)).T
        return np.where(share > 0.5, total / np.maximum(share, 0.5), np.nan)

    heights = at_our_points(z)
    shown = np.where(np.isnan(heights), levels[:, 0], heights.clip(*levels.T))
    gaps = np.nan_to_num(np.abs(shown - heights), nan=np.inf, posinf=np.inf)
    gaps[np.isnan(shown) & np.isnan(heights)] = 0
    limits = size * np.nan_to_num(at_our_points(_surface_scale(x, y, z)))
    worst = int(np.argmax(gaps - limits))
    difference, allowed = gaps[worst], limits[worst]
    return replace(
        row,
        verdict=AGREES if difference <= allowed else DISAGREES,
        size=len(xy),
        element="at x = {:.6g}, y = {:.6g}".format(*xy[worst]),
        value=float(shown[worst]),
        reference_value=float(heights[worst]),
        difference=float(difference),
        allowed=float(allowed),
    )


def _surface_scale(x: Floats, y: Floats, z: Floats) -> Floats:
    """Return the size against which each height is judged, with what its slope makes of a shift.

    Densities and probabilities share one size. A log-likelihood can fall so far in a corner that
    its greatest size would hide any fault near its peak, so there each height has its own.
    """
    is_share = not (z < 0).any()
    known, sizes = np.isfinite(z), np.nan_to_num(np.abs(z))
    scale = np.maximum(sizes, sizes.max() if is_share else np.quantile(sizes[known], 0.1))
    for k, grid in enumerate((x, y)):
        slopes = np.nan_to_num(np.abs(np.diff(np.moveaxis(z, k, -1)))) / np.diff(grid)
        padded = np.pad(slopes, [(0, 0), (1, 1)])
        local = np.moveaxis(np.maximum(padded[:, 1:], padded[:, :-1]), -1, k)
        scale += np.abs(grid).max() * (np.median(slopes.max(axis=0)) if is_share else local)
    return np.where(known, scale, np.nan)
