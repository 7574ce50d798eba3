"""Decides what each column of cells holds, and refuses to guess where it could be two things."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import InputError, listing, warn
from survbridge.io import dates, numbers
from survbridge.io.layout import Cells, Found
from survbridge.io.options import Form, Options, setting
from survbridge.rsyntax.deparse import number_text, quote_name

MISSING = frozenset(["", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>"])
_ARABIC_KEYS = str.maketrans("يك", "یک")
_TRUTH = {"true": True, "false": False}
_SAMPLE = 2_000  # different values that decide a column's kind; all are then held to it
_MOST_LEVELS = 10  # doses such as "10 mg" are levels; more of them are measurements


def gap_words(options: Options) -> set[str]:
    """Return the cells that mean missing."""
    return {*(MISSING if options.na_strings is None else {""}), *options.stated_gaps}


def _missing_codes(options: Options) -> set[float]:
    words = options.stated_gaps
    return {float(word) for word in words if "." in numbers.decimal_signs(word) and _plain(word)}


class _Column:
    def __init__(self, cells: Cells, options: Options) -> None:
        self.cells, self.options = cells, options
        gaps, codes = gap_words(options), _missing_codes(options)
        self.present = [
            value not in gaps
            if isinstance(value, str)
            else not pd.isna(value) and value not in codes
            for value in cells.values
        ]
        self.values = [v for v, present in zip(cells.values, self.present, strict=True) if present]
        self.counts = np.bincount(cells.codes, minlength=len(cells.values))[self.present]

    @cached_property
    def guessed_gaps(self) -> list[str]:
        """The words that are taken for missing although the user did not name them."""
        pairs = zip(self.cells.values, self.present, strict=True)
        gaps = (value for value, present in pairs if not present and isinstance(value, str))
        return [word for word in dict.fromkeys(gaps) if word not in self.options.stated_gaps]

    @cached_property
    def blanks(self) -> np.ndarray:
        """The rows that are blank, unless the user said that this means missing."""
        places = [k for k, value in enumerate(self.cells.values) if value == ""]
        return np.isin(self.cells.codes, places if "" in self.guessed_gaps else [])

    def spread(self, values: Sequence[Any], gap: Any, dtype: Any) -> np.ndarray:
        """Put one converted value for each different cell back in the rows."""
        by_code = np.full(len(self.present), gap, dtype=dtype)
        by_code[self.present] = values
        return by_code[self.cells.codes]

    @cached_property
    def signs(self) -> list[str]:
        """The decimal signs under which each value is a number."""
        return list(map(_signs, self.values))

    @cached_property
    def proved_signs(self) -> list[str]:
        """The decimal sign of each of the first values that can have only one."""
        proofs = (signs for signs in map(_signs, self.values[:_SAMPLE]) if len(signs) == 1)
        return list(proofs) or [signs for signs in self.signs if len(signs) == 1]

    @cached_property
    def dates(self) -> list[dict[str, Any] | None]:
        return list(map(_date_readings, self.values))

    def mostly(self, fits: Callable[[Any], Any]) -> bool:
        """Tell whether at least half of the cells, or most of the different values, fit."""
        mask = np.array([bool(fits(value)) for value in self.values[:_SAMPLE]], dtype=bool)
        counts = self.counts[:_SAMPLE]
        return bool(2 * counts[mask].sum() >= counts.sum() or 2 * mask.sum() > len(mask))

    @cached_property
    def kind(self) -> str:
        if self.options.is_text(self.cells.name):
            return "text"
        if self.mostly(_signs):
            return "number"
        if self.mostly(lambda value: _date_readings(value) is not None):
            return "date"
        return "logical" if self.mostly(lambda value: str(value).lower() in _TRUTH) else "text"

    def refuse_misfits(self, fits: Sequence[Any], kind: str) -> None:
        if not all(fits):
            value = self.values[[bool(fit) for fit in fits].index(False)]
            above = self.cells.row(value) - 1
            heads = value == self.values[0] and int(self.counts[0]) == 1
            raise InputError(
                f"Among {kind}, {self.cells.place(value)}. Correct it; or if it means missing, "
                f"pass {setting('na', value)}; or if the column holds categories, "
                f"pass {setting('text', self.cells.name)}."
                + f" If that row is the header, below notes, pass {setting('skip', above)}."
                * heads
            )


@dataclass(frozen=True, eq=False)
class _File:
    """How the file writes numbers and dates, which is asked only where a column leaves it open."""

    found: Sequence[Found]
    options: Options

    def _columns(self, kind: str) -> Iterator[_Column]:
        columns = (_Column(found.cells(), self.options) for found in self.found)
        return (column for column in columns if column.kind == kind)

    @cached_property
    def proved_signs(self) -> set[str]:
        return {sign for column in self._columns("number") for sign in column.proved_signs}

    @cached_property
    def date_orders(self) -> set[str]:
        readings = (found for column in self._columns("date") for found in column.dates if found)
        return set(dates.ORDERS).intersection(*readings)


def _signs(value: Any) -> str:
    return numbers.decimal_signs(value) if isinstance(value, str) else ".,"


def _date_readings(value: Any) -> dict[str, Any] | None:
    return dates.readings(value) if isinstance(value, str) else None


def _plain(word: str) -> bool:
    return word.lstrip("+-").replace(".", "", 1).isdecimal()


def convert(
    found: Sequence[Found], options: Options, form: Form
) -> tuple[dict[str, Any], dict[str, str]]:
    """Convert the wanted columns. The others still tell how the file writes numbers and dates.

    Also return a warning for each column whose missing cells may well be values.
    """
    file, converted, warnings = _File(found, options), {}, {}
    for wanted in (column for column in found if options.wants(column.name)):
        if (values := _already_read(wanted, options, form)) is not None:
            converted[wanted.name] = values
            continue
        column = _Column(wanted.cells(), options)
        try:
            values = _converted(column, file, form)
        except InputError as error:
            if options.columns is not None or len(found) == 1:
                raise
            raise InputError(f"{error} To leave the column out, give columns= in Python.") from None
        converted[column.cells.name] = values
        if warning := _doubtful_gaps(column, values, workbook=form.kind == "workbook"):
            warnings[column.cells.name] = warning
    return converted, warnings


def _already_read(found: Found, options: Options, form: Form) -> np.ndarray | None:
    """Return a large file's plain numbers, unless their cells could call for a message."""
    if found.plain is None or options.is_text(found.name):
        return None
    read = found.plain.values
    if max(-np.fmin.reduce(read), np.fmax.reduce(read)) >= 2**53:
        return None
    values = _finished(read, options)
    if np.fmin.reduce(values) == np.fmax.reduce(values) and np.isnan(values).any():  # a flag?
        return None
    form.decimals[found.name] = found.plain.decimal
    return values


def _converted(column: _Column, file: _File, form: Form) -> Any:
    if column.kind == "number":
        return _numbers(column, file, form)
    if column.kind == "date":
        return _dates(column, file)
    if column.kind == "logical":
        return _truths(column)
    values = _text(column)
    # One word and blanks are a flag, whose blanks are its other value.
    if column.options.na_strings is not None or pd.Series(values).nunique() == 1:
        values[column.blanks] = ""
    return values


def _doubtful_gaps(column: _Column, values: Any, workbook: bool) -> str | None:
    name, blank = column.cells.name, bool(pd.isna(values[column.blanks]).any())
    if column.kind != "text":
        if not blank or pd.Series(values).nunique() != 1 or column.kind == "date":
            return None
        return (
            f"It holds only {_word(column.values[0])} and blanks. If it is a flag, write "
            f"!is.na({quote_name(name)}); if blank means unknown, pass {setting('na', '')}."
        )
    # R reads all of these as text, but for the NA that it writes to text files itself.
    words = [w for w in column.guessed_gaps if (blank if w == "" else workbook or w != "NA")]
    if not words:
        return None
    remedy = "--no-na-strings (na_strings=[] in Python)"
    return (
        f"Its cells that hold {listing(words)} were read as missing. If they are values, pass "
        f"{remedy if 'NA' in words else setting('na_strings', 'NA')}; "
        f"if they are missing, {setting('na', words[0])}."
    )


def _truths(column: _Column) -> Any:
    column.refuse_misfits([str(v).lower() in _TRUTH for v in column.values], "TRUE and FALSE")
    found = [_TRUTH[value.lower()] for value in column.values]
    truths = column.spread(found, None, object)
    if all(found):  # a flag, which is ticked or left blank
        truths[column.blanks] = False
    return pd.array(truths, "boolean") if pd.isna(truths).any() else truths.astype(bool)


def stored_text(cells: Cells, options: Options) -> tuple[np.ndarray, str | None]:
    """Return the text of a typed file as it is, unless levels are to be merged, and any doubt."""
    column = _Column(cells, replace(options, na=(), na_strings=()))
    words = _spellings(column) if options.case == "merge" else column.values
    values = column.spread(words, None, object)
    values[column.blanks] = ""
    try:
        if len(column.values) > _MOST_LEVELS and column.kind == "number":
            column.refuse_misfits(column.signs, "numbers")
        if options.case is None:
            _refuse_variants(column, words, _spellings(column))
    except InputError as error:
        return values, str(error)
    return values, None


def _numbers(column: _Column, file: _File, form: Form) -> np.ndarray:
    plain = numbers.read_plain(column.values)
    if plain is None:
        column.refuse_misfits(column.signs, "numbers")
    decimal = column.options.decimal or _decimal_sign(column, file, form.sep)
    form.decimals[column.cells.name] = decimal
    if plain is None or decimal != ".":
        for value, signs in zip(column.values, column.signs, strict=True):
            if decimal not in signs:
                raise InputError(
                    f"The decimal sign is {decimal!r}, but {column.cells.place(value)}. "
                    f"Correct it, or pass {setting('decimal', signs)}."
                )
        plain = [
            numbers.read_number(v, decimal) if isinstance(v, str) else v for v in column.values
        ]
    _check_digits(column, plain)
    return _finished(column.spread(plain, np.nan, float), column.options)


def _finished(values: Floats, options: Options) -> np.ndarray:
    """Make the user's codes missing, and a column of whole numbers integers, in its own memory."""
    values[np.isin(values, list(_missing_codes(options)))] = np.nan
    pieces = np.array_split(values, len(values) // 2**16 + 1)
    if not len(values) or not all(((abs(v) < 2**53) & (v == np.floor(v))).all() for v in pieces):
        return values
    for piece in pieces:
        piece.view(np.int64)[:] = piece.astype(np.int64)
    return values.view(np.int64)


def _check_digits(column: _Column, read: Sequence[float]) -> None:
    """Different IDs of 17 digits or more would become one number."""
    seen: dict[float, str] = {}
    for row in np.flatnonzero(np.abs(read) >= 2**53).tolist():
        cell = column.values[row]
        if str(cell).isdecimal() and seen.setdefault(read[row], cell) != cell:
            raise InputError(
                f"A number cannot keep so many digits: {column.cells.place(cell)}. "
                f"If it is an ID, pass {setting('text', column.cells.name)}."
            )


def _decimal_sign(column: _Column, file: _File, sep: str | None) -> str:
    """Take the sign that this column proves, else the one that the whole file proves."""
    unclear = [v for v in column.values if isinstance(v, str) and ("," in v or "." in v)]
    if not unclear:
        return "."
    if column.proved_signs:
        return max(".,", key=column.proved_signs.count)
    proved = file.proved_signs
    # Among commas, a cell such as "1,2" elsewhere may be a list, and so proves no decimal comma.
    if len(proved) == 1 and not (sep == "," and proved == {","}):
        return next(iter(proved))
    if not proved and sep != ";" and not any("," in value for value in unclear):
        return "."
    value = next((value for value in unclear if "," in value), unclear[0])
    either = " or ".join(number_text(numbers.read_number(value, sign)) for sign in ".,")
    raise InputError(
        f"The decimal sign is unclear: {column.cells.place(value)}, which could be {either}. "
        f"Pass {setting('decimal', '.')} or {setting('decimal', ',')}."
    )


def _dates(column: _Column, file: _File) -> np.ndarray:
    column.refuse_misfits(column.dates, "dates of the Gregorian calendar")
    found = [readings for readings in column.dates if readings]
    orders = [column.options.date_order] if column.options.date_order else list(dates.ORDERS)
    for value, readings in zip(column.values, found, strict=True):
        if not any(order in readings for order in orders):
            raise InputError(
                f"The dates are in the order {' or '.join(orders)}, "
                f"but {column.cells.place(value)}."
            )
        orders = [order for order in orders if order in readings]
    if any(len({readings[order] for order in orders}) > 1 for readings in found):
        orders = [order for order in orders if order in file.date_orders] or orders
    for value, readings in zip(column.values, found, strict=True):
        if len({readings[order] for order in orders}) > 1:
            raise InputError(
                f"The order of day and month is unclear: {column.cells.place(value)}. "
                f"Pass {' or '.join(setting('date_order', order) for order in orders)}."
            )
    if any(map(dates.has_short_year, column.values)):
        warn(f"Column {column.cells.name!r} has two-digit years, read as 1969 to 2068 as in R.")
    return column.spread([readings[orders[0]] for readings in found], "NaT", "M8[us]")


def _text(column: _Column) -> np.ndarray:
    words = list(map(_word, column.values))
    _refuse_units(column, words)
    if column.options.case != "keep":
        merged = _spellings(column)
        if column.options.case is None and not set(map(_folded, words)) <= {"yes", "no"}:
            _refuse_variants(column, words, merged)
        words = merged
    return column.spread(words, None, object)


def _refuse_units(column: _Column, words: list[str]) -> None:
    name = column.cells.name
    sample = [] if column.options.is_text(name) else words[:_SAMPLE]
    with_units = [k for k, word in enumerate(sample) if numbers.has_unit(word) and not _signs(word)]
    if len(with_units) > max(_MOST_LEVELS, len(sample) / 2):
        place = column.cells.place(column.values[with_units[0]])
        raise InputError(
            f"Numbers cannot carry units or signs, but {place}. "
            f"Remove them, or if the column holds categories, pass {setting('text', name)}."
        )


def _refuse_variants(column: _Column, words: list[str], merged: list[str]) -> None:
    for value, word, usual in zip(column.values, words, merged, strict=True):
        if word != usual:
            raise InputError(
                f"Two levels differ only by case or form: {column.cells.place(value)}, "
                f"and elsewhere {usual!r}. If they are one level, "
                f"pass {setting('case', 'merge')}; if two, {setting('case', 'keep')}."
            )


def _word(value: Any) -> str:
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else number_text(value)


def _spellings(column: _Column) -> list[str]:
    """Give each value the commonest spelling of its level."""
    words = list(map(_word, column.values))
    keys = list(map(_folded, words))
    rarest_first = np.argsort(-column.counts, kind="stable")[::-1].tolist()
    spelling = {keys[k]: words[k] for k in rarest_first}
    return [spelling[key] for key in keys]


def _folded(word: str) -> str:
    """Remove what makes one level look like two: case, width, a final stop, the keyboard used."""
    if not word.isascii():
        word = unicodedata.normalize("NFKC", word).translate(_ARABIC_KEYS)
    return word.strip().casefold().removesuffix(".")
