"""Finds what one call added to Matplotlib's figures, and copies it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from survbridge.plotting import canvas
from survbridge.validation.drawings.marks import UNREADABLE, Drawing, Mark, Panel


@dataclass(frozen=True)
class _Before:
    """The state of a set of axes before the call. By default, that of new ones."""

    artists: Sequence[Any] = ()
    legend: Any = None
    labels: Sequence[str] = ()
    formatters: Sequence[Any] = (None, None)
    titles: Sequence[str] = ("", "", "")
    attributes: dict[str, Any] = field(default_factory=dict)
    risk_rows: Any = None


def are_axes(value: Any) -> bool:
    """Tell whether a value is a set of axes, or an array or list of them."""
    return bool(_axes_in(value))


def _axes_in(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = list(value.flat) if value.dtype == object else []
    listed = value if isinstance(value, list | tuple) else [value]
    is_axes = len(listed) and hasattr(type(listed[0]), "get_xaxis_transform")
    return list(listed) if is_axes else []


def drawn(draw: Callable[[], Any], arguments: Sequence[Any]) -> tuple[Any, Drawing | None]:
    """Draw, and return the call's value with what it added, or with None if it is no plot."""
    figures: dict[Any, list[Any]] = {}
    before: dict[Any, _Before] = {}

    def meet(ax: Any) -> None:
        figure = ax.figure.canvas.figure
        if figure not in figures:
            figures[figure] = _loose_artists(figure)
            before.update({other: _state(other) for other in _every_axes(figure.axes)})

    for ax in (ax for argument in arguments for ax in _axes_in(argument)):
        meet(ax)
    with canvas.watched(meet):
        value = draw()
    returned = _axes_in(value)
    for ax in returned:
        figures.setdefault(ax.figure.canvas.figure, [])
    own_words = {canvas.literal(text) for text in _strings_in(arguments)}
    panels = []
    for ax in dict.fromkeys([*returned, *(a for f in figures for a in _every_axes(f.axes))]):
        if ax in returned or not _serves_another(ax):
            panel = _panel(ax, before, own_words, ax in returned)
            panels += [panel] * bool(ax in returned or panel.marks)
    if not panels:
        return value, None
    loose = [a for figure, old in figures.items() for a in _loose_artists(figure) if a not in old]
    if loose:
        others = [Mark(UNREADABLE, note=type(artist).__name__) for artist in loose]
        panels[0] = replace(panels[0], marks=(*panels[0].marks, *others))
    hung = vars(returned[0]).get("drawn") if returned else None
    is_new = returned and hung is not before.get(returned[0], _Before()).attributes.get("drawn")
    return value, Drawing(tuple(panels), hung if is_new else None)


def _strings_in(arguments: Sequence[Any]) -> Iterator[str]:
    for argument in arguments:
        is_text = isinstance(argument, np.ndarray) and argument.dtype.kind == "U"
        listed = argument if isinstance(argument, list | tuple) or is_text else [argument]
        yield from (item for item in listed if isinstance(item, str))


def _every_axes(axes: Sequence[Any]) -> Iterator[Any]:
    for ax in axes:
        yield ax
        yield from _every_axes(ax.child_axes)


def _is_secondary(ax: Any) -> bool:
    return type(ax).__name__ == "SecondaryAxis"


def _serves_another(ax: Any) -> bool:
    """A secondary axis is read with its parent, and a colour bar only repeats the levels."""
    return _is_secondary(ax) or hasattr(ax, "_colorbar")


def _loose_artists(figure: Any) -> list[Any]:
    return [*figure.lines, *figure.patches, *figure.images, *figure.legends]


def _artists(ax: Any) -> list[Any]:
    parts = (ax.lines, ax.collections, ax.patches, ax.texts, ax.images, ax.tables, ax.artists)
    return [artist for part in parts for artist in part]


def _titles(ax: Any) -> tuple[str, ...]:
    return "" if _is_secondary(ax) else ax.get_title(), ax.get_xlabel(), ax.get_ylabel()


def _risk_table(ax: Any) -> Any:
    from survbridge.plotting import risk_table, room

    return room.tenant_of(ax, risk_table.RiskTable)


def _state(ax: Any) -> _Before:
    if _is_secondary(ax):
        return _Before()
    return _Before(
        _artists(ax),
        ax.get_legend(),
        ax.get_legend_handles_labels()[1],
        (ax.xaxis.get_major_formatter(), ax.yaxis.get_major_formatter()),
        _titles(ax),
        dict(vars(ax)),
        getattr(_risk_table(ax), "latest", None),
    )


def _panel(ax: Any, states: dict[Any, _Before], own_words: set[str], returned: bool) -> Panel:
    from survbridge.validation.drawings import artists, legends, lettering

    before, table = states.get(ax, _Before()), _risk_table(ax)
    old = {*before.artists, *(table.texts if table else ())}
    added = [a for a in _artists(ax) if a not in old and a.get_visible() and a.get_alpha() != 0]
    is_new = ax.get_legend() is not before.legend
    entries = legends.entries_of(ax.get_legend(), before.labels) if is_new else []
    marks = [
        replace(mark, labels=legends.labels_of(artist, entries))
        for artist in added
        if artist.get_gid() not in (canvas.CELL_ID, canvas.ORNAMENT_ID)
        for mark in artists.marks_of(artist, ax)
    ]
    marks += lettering.table_rows([a for a in added if a.get_gid() == canvas.CELL_ID])
    if table and table.latest is not before.risk_rows:
        marks += lettering.risk_rows(ax, table)
    for side, axis, formatter in zip((1, 2), (ax.xaxis, ax.yaxis), before.formatters, strict=True):
        # Axes that share an axis share its formatter, whichever of them was drawn on.
        if axis.get_major_formatter() is not formatter and (added or returned):
            marks += lettering.tick_labels(axis, side)
    for other in filter(_is_secondary, ax.child_axes):
        if other not in states:
            marks += lettering.tick_labels(other.xaxis, 3) + lettering.tick_labels(other.yaxis, 4)
    marks += lettering.titles(_titles(ax), before.titles, own_words)
    return Panel(
        tuple(marks),
        tuple(entry.label for entry in entries),
        tuple(map(lettering.as_seen, _titles(ax))),
        np.array([ax.get_xlim(), ax.get_ylim()], dtype=float),
        (ax.get_xscale() == "log", ax.get_yscale() == "log"),
    )
