"""Splits CSV and its relatives into rows of cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from survbridge.errors import InputError
from survbridge.io.numbers import looks_like_number
from survbridge.io.options import check_memory, setting

_SEPARATORS = (",", ";", "\t", "|", "،", "؛")
_SAMPLE_ROWS = 200
SAMPLE_CHARACTERS = 2_000_000
HINT = re.compile(r'"?sep=([^\r\n])"?(?=[\r\n])')  # Excel's way to name the separator
_BYTES_PER_ROW, _BYTES_PER_CELL = 150, 80  # as Python's lists and strings
_ONE_COLUMN = "\0"  # never in the text


def split(text: str, sep: str | None, skip: int) -> tuple[list[list[str]], str]:
    """Return the rows, with the first ``skip`` lines left empty, and the separator."""
    text, sep = prepared(text, sep, skip)
    lines = text.count("\n") + 1
    cells = lines + text.count(sep)
    needed = 5 * len(text) + _BYTES_PER_ROW * lines + _BYTES_PER_CELL * cells
    check_memory(needed, f"all {cells:,} cells of a file with row names or very long rows")
    return list(rows_of(io.StringIO(tidied(text, sep)), sep)), sep


def prepared(text: str, sep: str | None, skip: int) -> tuple[str, str]:
    """Return the text with one kind of line end and without what is skipped, and the separator."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if skip:
        skip = min(skip, text.count("\n") + 1)
        text = "\n" * skip + "".join(text.split("\n", skip)[skip:])
    if hint := HINT.match(text):
        text, sep = text[hint.end() :], sep or hint[1]
    return text, sep or _detect(text[:SAMPLE_CHARACTERS])


def tidied(text: str, sep: str) -> str:
    """Remove from each line the spaces that the strict reader would take for cells, or refuse."""
    if sep == " ":
        return "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    if '" ' in text:  # after a closing quote
        return re.sub(rf'" +(?={re.escape(sep)}|$)', '"', text, flags=re.MULTILINE)
    return text


def rows_of(lines: Iterable[str], sep: str, above: int = 0) -> Iterator[list[str]]:
    """Split tidied lines, which have so many rows ``above`` them."""
    try:
        for row in csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=True):
            above += 1
            yield row
    except csv.Error as error:
        raise InputError(
            f"Row {above + 1} cannot be split into cells ({error}). Is a quote left open?"
        ) from None


def most_rows(content: bytes) -> int:
    """Count the lines, whatever ends them."""
    returns = content.count(b"\r") - content.count(b"\r\n") if b"\r" in content else 0
    return content.count(b"\n") + returns + 1


def _sample(text: str, sep: str) -> list[list[str]]:
    rows = []
    try:
        found = rows_of(io.StringIO(tidied(text, sep)), sep)
        filled = (row for row in found if any(cell.strip() for cell in row))
        for row in itertools.islice(filled, _SAMPLE_ROWS):
            rows.append(row)
    except InputError:  # the rows before it still count
        pass
    return rows


def _detect(text: str) -> str:
    """Choose the separator that gives most rows, the header among them, one number of cells."""
    lines = [line for line in text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS] if line.strip()]
    numbers = [looks_like_number(line) for line in lines]
    if 2 * sum(numbers) >= len(lines) and not any(
        sep in line for line in lines[: numbers.index(True) if any(numbers) else 0] for sep in ", "
    ):
        return _ONE_COLUMN  # its commas are decimal signs, or mark thousands
    scores = {sep: _score(_sample(text, sep)) for sep in _SEPARATORS if sep in text}
    best = [sep for sep, score in scores.items() if score == max(scores.values()) and score > 0]
    if len(best) > 1 and "\t" in best:
        return "\t"
    if len(best) > 1:
        raise InputError(
            f"The cells could be separated by {best[0]!r} or by {best[1]!r}. "
            f"Say which, as in {setting('sep', best[1])}."
        )
    if best:
        return best[0]
    return " " if _score(_sample(text, " ")) >= len(lines) - 1 > 0 else _ONE_COLUMN


def _score(rows: list[list[str]]) -> float:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths or 2 * widths.total() < len(rows) - 5:
        return 0
    width, count = widths.most_common(1)[0]
    # Where two separators split every row evenly, the wrong one leaves the right one in the cells.
    cells = [cell for row in rows if len(row) == width for cell in row]
    clean = sum(not re.search(r'[;\t|"]', cell) for cell in cells) / len(cells)
    return count + (clean == 1) / 2
