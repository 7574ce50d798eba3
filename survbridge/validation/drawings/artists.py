"""Reads the geometry of Matplotlib's artists. It needs Matplotlib, so import it only to read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import collections, lines, patches, text
from matplotlib.contour import ContourSet
from matplotlib.path import Path

from survbridge.arrays import Floats
from survbridge.plotting.canvas import LEVEL_ID, STRAIGHT_ID, TEST_ID
from survbridge.validation.drawings import marks
from survbridge.validation.drawings.lettering import as_seen
from survbridge.validation.drawings.marks import Mark, joined, points_of


class _UnreadableError(Exception):
    """An artist is of a class, or in coordinates, that nothing here can read."""


def marks_of(artist: Any, ax: Any) -> list[Mark]:
    """Return what an artist shows, or a mark that says that it cannot be read."""
    try:
        return [mark for mark in _read(artist, ax) if np.isfinite(mark.xy).all(axis=1).any()]
    except _UnreadableError:
        return [Mark(marks.UNREADABLE, note=type(artist).__name__)]


def has_line(line: lines.Line2D) -> bool:
    return line.get_linestyle() != "None"


def has_markers(line: lines.Line2D) -> bool:
    return str(line.get_marker()).strip().lower() not in ("none", "")


def _read(artist: Any, ax: Any) -> Iterator[Mark]:
    if isinstance(artist, lines.Line2D):
        yield from _of_line(artist, ax)
    elif isinstance(artist, text.Text):
        yield from _of_text(artist, ax)
    elif isinstance(artist, ContourSet):
        yield _of_contours(artist)
    elif isinstance(artist, collections.QuadMesh):
        yield _of_mesh(artist)
    elif isinstance(artist, collections.PathCollection):
        places = np.ma.filled(artist.get_offsets(), np.nan)
        yield Mark(marks.POINTS, _in_data(places, artist.get_offset_transform(), ax))
    elif isinstance(artist, collections.LineCollection):
        path = joined(path.vertices for path in artist.get_paths())
        yield Mark(marks.LINE, _in_data(path, artist.get_transform(), ax), private=True)
    elif isinstance(artist, collections.PolyCollection):
        path = joined(map(_outline, artist.get_paths()))
        yield Mark(marks.AREA, _in_data(path, artist.get_transform(), ax))
    elif isinstance(artist, patches.Rectangle | patches.Polygon):
        path = _outline(artist.get_patch_transform().transform_path(artist.get_path()))
        yield Mark(marks.AREA, _in_data(path, artist.get_data_transform(), ax))
    else:
        raise _UnreadableError


def _in_data(xy: Any, transform: Any, ax: Any) -> Floats:
    """Copy coordinates. One that is a share of the axes can only be an edge of the view."""
    xy = np.array(xy, dtype=float)
    across = (ax.get_yaxis_transform(), ax.get_xlim), (ax.get_xaxis_transform(), ax.get_ylim)
    for k, (blended, limits) in enumerate(across):
        if transform is blended and np.isin(xy[:, k], (0, 1)).all():
            xy[:, k] = np.where(xy[:, k], limits()[1], limits()[0])
            return xy
    if transform is not ax.transData:
        raise _UnreadableError
    return np.where(np.isfinite(xy), xy, np.nan)


def _outline(path: Path) -> Floats:
    corners = np.asarray(path.vertices)
    if path.codes is not None:
        corners = corners[np.asarray(path.codes) != Path.CLOSEPOLY]
    return np.concatenate([corners, corners[:1]])


def _of_line(line: lines.Line2D, ax: Any) -> Iterator[Mark]:
    if isinstance(line, lines.AxLine):
        first, second = np.array(line.get_xy1(), dtype=float), line.get_xy2()
        second = first + np.array([1, line.get_slope()]) if second is None else second
        yield Mark(marks.RULE, np.array([first, second], dtype=float))
        return
    transform = line.get_transform()
    xy = _in_data(line.get_xydata(), transform, ax)
    if has_markers(line):
        yield Mark(marks.POINTS, xy)
    if not has_line(line):
        return
    if transform is not ax.transData or (line.get_gid() == STRAIGHT_ID and _is_straight(xy)):
        yield Mark(marks.RULE, xy[[0, -1]])
    else:  # the path has the corners of the steps
        yield Mark(marks.LINE, _in_data(line.get_path().vertices, transform, ax))


def _is_straight(xy: Floats) -> bool:
    (dx, dy), (across, up) = (xy - xy[0]).T, xy[-1] - xy[0]
    return bool(np.allclose(dx * up, dy * across, rtol=1e-9, atol=0))


def _of_text(label: text.Text, ax: Any) -> Iterator[Mark]:
    if label.get_gid() == TEST_ID:  # its place means nothing
        yield Mark(marks.TEST, points_of(0, 0), texts=(as_seen(label.get_text()),))
        return
    if isinstance(label, text.Annotation):
        place, in_data = label.xy, label.xycoords == "data"
    else:
        place, in_data = label.get_position(), label.get_transform() is ax.transData
    if label.get_text().strip():
        if not in_data:
            raise _UnreadableError
        if label.get_gid() == LEVEL_ID:
            level = np.full((1, 2), float(label.get_text()))
            yield Mark(marks.SURFACE, points_of(*place), z=level, filled=False)
        else:
            yield Mark(marks.TEXT, points_of(*place), texts=(as_seen(label.get_text()),))


def _of_contours(contours: Any) -> Mark:
    """Each corner of a filled contour lies between that contour's two levels; a line has one."""
    corners = [
        path.vertices[path.codes != Path.CLOSEPOLY] if len(path.vertices) else path.vertices
        for path in contours.get_paths()
    ]
    heights = contours.levels
    levels = np.column_stack([heights[:-1], heights[1:]] if contours.filled else [heights] * 2)
    if len(levels) != len(corners):
        raise _UnreadableError
    z = np.repeat(levels, list(map(len, corners)), axis=0)
    return Mark(marks.SURFACE, np.concatenate(corners), z=z, filled=contours.filled)


def _of_mesh(mesh: Any) -> Mark:
    """With no colour bar, a heat map shows only each cell's share of the highest."""
    corners = np.asarray(mesh.get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
    z = np.ma.filled(mesh.get_array(), np.nan).astype(float).ravel()
    if len(z) != len(centres):
        raise _UnreadableError
    z = z if mesh.colorbar else z / np.nanmax(z)
    return Mark(marks.SURFACE, centres, z=np.column_stack([z, z]))
