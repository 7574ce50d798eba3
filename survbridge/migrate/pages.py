"""Writes Matplotlib's own calls for ``par(mfrow)`` and ``png()``, where the panels can be counted.

R's device is a state that each plot moves on. The rules leave it to ``rcompat``, and this goes over
the finished lines, whose number it keeps.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

from survbridge.migrate.context import Line
from survbridge.migrate.layout import INDENT, wrap

_PAR = re.compile(r"(?:(\w+) = )?rc\.par\((mfrow|mfcol)=\[([1-9]\d*), ([1-9]\d*)\]\)")
_PICTURE = re.compile(r'rc\.device\(([^%]*\.(?:png|jpe?g|tiff?|svg)")\)')
_PANEL = "rc.new_plot()"


def _without(line: Line) -> Line:
    return Line(line.depth, line.trailing, is_comment=bool(line.trailing))


def _on_axes(line: Line, axes: str | None) -> Line:
    """Name the axes of a plot. With none, it opens a figure of its own."""
    if axes is None:
        text = re.sub(r"(, )?ax=rc\.new_plot\(\)", "", line.text).replace("(, ", "(")
        text = text.replace(f"{_PANEL}.set(", "plt.figure().add_subplot(")
        return replace(line, text=text.replace(_PANEL, "plt.figure().add_subplot()"))
    text = line.text.replace(f"{_PANEL}.set(", f"{axes[:-1]}, ")
    return replace(line, text=text.replace(_PANEL, axes))


def _panels(lines: list[Line], code: list[int]) -> None:
    """Number the panels from each ``par`` to the next, unless a loop or a branch draws some."""
    moves = [k for k in code if "rc.par(" in lines[k].text or "rc.device(" in lines[k].text]
    gridded, defining, page = any("rc.par(" in lines[k].text for k in moves), False, 0
    for k in code:
        defining = defining if lines[k].depth else lines[k].text.startswith("def ")
        if gridded and (
            (defining and "rc.new_plot(" in lines[k].text) or (lines[k].depth and k in moves)
        ):
            return
    for start, end in pairwise([-1, *moves, len(lines)]):
        par = _PAR.fullmatch(lines[start].text) if start >= 0 else None
        rows, columns = (int(par[3]), int(par[4])) if par else (1, 1)
        plots = [k for k in code if start < k < end and "rc.new_plot(" in lines[k].text]
        cells = rows * columns
        if (start >= 0 and not par and "rc.par(" in lines[start].text) or any(
            _PANEL not in lines[k].text or (lines[k].depth and cells > 1) for k in plots
        ):
            continue
        if par:
            line = lines[start]
            lines[start] = replace(line, text=f"{par[1]} = None") if par[1] else _without(line)
        for count, k in enumerate(plots):
            cell = count % cells
            page += cells > 1 and not cell
            size = f', figsize=({5 * columns}, {4 * rows}), layout="constrained"' * (not cell)
            if par and par[2] == "mfcol":
                cell = cell % rows * columns + cell // rows
            axes = f'plt.figure("page {page}"{size}).add_subplot({rows}, {columns}, {cell + 1})'
            lines[k] = _on_axes(lines[k], axes if cells > 1 else None)


def _pictures(lines: list[Line], code: list[int]) -> None:
    """Save at ``dev.off()``. A picture's file holds the last page, in R too."""
    if any("rc.new_plot(" in lines[k].text for k in code):  # the device must then reset the panels
        return
    for start, end in pairwise(k for k in code if "rc.device(" in lines[k].text):
        file, depth = _PICTURE.fullmatch(lines[start].text), lines[start].depth
        between = [lines[k] for k in code if start < k < end]
        if not (file and between and lines[end].text == "rc.device(None)"):
            continue
        assigned = {line.text.partition(" = ")[0] for line in between}
        in_block = lines[end].depth == depth and all(line.depth >= depth for line in between)
        if in_block and assigned.isdisjoint(re.findall(r"\w+", file[1])):
            indent = INDENT * depth
            saving = [*wrap(f"plt.savefig({file[1]})", indent), f"{indent}plt.close()"]
            lines[start] = _without(lines[start])
            lines[end] = Line(depth, "\n".join(saving), verbatim=True)


def laid_out(given: list[Line]) -> list[Line]:
    lines = list(given)
    code = [
        k for k, line in enumerate(lines) if line.text and not (line.is_comment or line.verbatim)
    ]
    _panels(lines, code)
    _pictures(lines, code)
    return lines
