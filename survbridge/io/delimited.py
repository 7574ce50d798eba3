"""Splits CSV and its relatives into rows of cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from survbridge.errors import InputError
from survbridge.io.numbers import looks_like_number
from survbridge.io.options import setting

_SEPARATORS = (",", ";", "\t", "|", "،", "؛")
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2_000_000
_ONE_COLUMN = "\0"  # never in the text


def split(text: str, sep: str | None, skip: int) -> tuple[list[list[str]], str]:
    """Return the rows, with the first ``skip`` lines left empty, and the separator."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if skip:
        skip = min(skip, text.count("\n") + 1)
        text = "\n" * skip + "".join(text.split("\n", skip)[skip:])
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the separator
        text, sep = text[hint.end() - 1 :], sep or hint[1]
    sep = sep or _detect(text[:_SAMPLE_CHARACTERS])
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, sep))
    except csv.Error as error:
        raise InputError(
            f"Row {len(rows) + 1} cannot be split into cells ({error}). Is a quote left open?"
        ) from None
    return rows, sep


def _reader(text: str, sep: str) -> Iterator[list[str]]:
    if sep == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    elif '" ' in text:  # spaces after a closing quote, which the strict reader refuses
        text = re.sub(rf'" +(?={re.escape(sep)}|$)', '"', text, flags=re.MULTILINE)
    return csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True, strict=True)


def _sample(text: str, sep: str) -> list[list[str]]:
    rows = []
    try:
        filled = (row for row in _reader(text, sep) if any(cell.strip() for cell in row))
        for row in itertools.islice(filled, _SAMPLE_ROWS):
            rows.append(row)
    except csv.Error:  # the rows before it still count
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
