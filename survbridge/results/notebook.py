"""Shows a printout in a notebook, with its tables as real ones.

The page is the printout itself, marked up. So it has every test and caution that the printout has,
and the same digits.
"""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Sequence

from survbridge.results.printing import MORE_ROWS, Grid, printable, tables_printed

_MOST_ROWS, _ROWS_KEPT = 60, 40
# Between two dollar signs, a notebook would otherwise set a level's name as mathematics.
_PAGE = '<div class="survbridge tex2jax_ignore mathjax_ignore" style="overflow-x:auto">\n{}\n</div>'
_TEXT = '<div style="white-space:pre-wrap;font-family:monospace;margin:0.5em 0">{}</div>'
_CELL = '<{tag}{scope} style="text-align:{side};white-space:pre;padding:0.2em 0.6em">{text}</{tag}>'
_FOOT = '<tfoot><tr><td colspan="{}" style="text-align:left">{}</td></tr></tfoot>'


def page(describe: Callable[[], str]) -> str:
    """Return the HTML of the printout that ``describe`` writes."""
    with tables_printed() as grids:
        lines = describe().split("\n")
    return _PAGE.format("\n".join(filter(None, _blocks(lines, grids))))


def _blocks(lines: list[str], grids: Sequence[Grid]) -> Iterator[str]:
    """Find each table among the lines, which may have been indented since."""
    by_first_row: dict[str, list[Grid]] = {}
    for grid in grids:
        if len(grid.lines) > 1:
            by_first_row.setdefault(grid.lines[1].strip(), []).append(grid)
    bare, start, place = [line.strip() for line in lines], 0, 0
    while place + 1 < len(lines):
        found = (g for g in by_first_row.get(bare[place + 1], ()) if _stands_at(g, bare, place))
        table = max(found, key=lambda grid: len(grid.lines), default=None)
        if table is None:
            place += 1
            continue
        yield _text(lines[start:place])
        corner = bare[place].removesuffix(table.lines[0].strip()).strip()
        start = place = place + len(table.lines)
        start += table.more > 0 and bare[place : place + 1] == [MORE_ROWS.format(table.more)]
        yield _table(table, corner)
    yield _text(lines[start:])


def _stands_at(grid: Grid, bare: Sequence[str], place: int) -> bool:
    header, *rows = (line.strip() for line in grid.lines)
    return bare[place].endswith(header) and bare[place + 1 : place + len(grid.lines)] == rows


def _text(lines: Sequence[str]) -> str:
    text = "\n".join(lines).strip("\n")
    return _TEXT.format(_escaped(text)) if text.strip() else ""


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _table(grid: Grid, corner: str) -> str:
    header, *rows = grid.cells
    kept = rows if len(rows) <= _MOST_ROWS else rows[:_ROWS_KEPT]
    head = _row([corner + header[0], *header[1:]], grid.row_names, ' scope="col"')
    body = "\n".join(_row(row, grid.row_names) for row in kept)
    foot = ""
    if more := len(rows) - len(kept) + grid.more:
        foot = _FOOT.format(len(header), MORE_ROWS.format(more))
    return (
        f'<table style="border-collapse:collapse;margin:0.5em 0">\n<thead>{head}</thead>\n'
        f"<tbody>\n{body}\n</tbody>{foot}\n</table>"
    )


def _row(texts: Sequence[str], row_names: bool, scope: str = "") -> str:
    cells = [
        _CELL.format(
            tag="th" if scope else "td",
            scope=scope,
            side="left" if row_names and not k else "right",
            text=_escaped(text.rstrip() if row_names and not k else text.strip()),
        )
        for k, text in enumerate(texts)
    ]
    return f"<tr>{''.join(cells)}</tr>"
