"""Text from values, written as R writes it."""

from __future__ import annotations

import math
import re
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Factor, Logical, Vector, text
from survbridge.rcompat.values import (
    OPTIONS,
    cycled,
    floats,
    is_factor,
    is_frame,
    read,
    strings,
    write,
)
from survbridge.results.printing import format_number, format_numbers

_FIELD = re.compile(r"%(?:%|([-+ 0#]*)(\d*)(\.\d*)?(.?))")
_THOUSANDS = re.compile(r"(?<=\d)(?=(?:\d{3})+$)")


def paste(*parts: Any, sep: str = " ", collapse: str | None = None) -> Any:
    """R's ``paste``: element by element with recycling, and numbers to 15 digits.

    >>> paste("p =", 1e-5)
    'p = 1e-05'
    """
    if any(map(is_frame, parts)):
        raise UnsupportedError("paste() does not support data frames.")
    columns = list(map(strings, parts))
    count = max(map(len, columns), default=0)
    rows = [sep.join(c[k % len(c)] if c else "" for c in columns) for k in range(count)]
    return write(text(rows)) if collapse is None else collapse.join(rows)


def sprintf(fmt: Any, *arguments: Any) -> Any:
    """R's ``sprintf`` with the conversions d, i, f, e, E, g, G and s, over vectors."""
    vectors = [read(part).data for part in (fmt, *arguments)]
    count = max(map(len, vectors)) if all(map(len, vectors)) else 0
    vectors = [cycled(vector, count) for vector in vectors]
    return write(text([_filled(*(v[k : k + 1] for v in vectors)) for k in range(count)]))


def _filled(template: Vector, *values: Vector) -> str:
    waiting = list(values)

    def field(match: re.Match[str]) -> str:
        flags, width, _, kind = match.groups()
        if kind is None:
            return "%"
        if kind not in list("difeEgGs"):
            raise UnsupportedError(f"sprintf() does not support {match.group()!r}.")
        if not waiting:
            raise InputError("sprintf() has too few arguments.")
        value = waiting.pop(0)
        if kind == "s":
            return match.group() % strings(write(value))[0]
        number = float(floats(value)[0])
        if not math.isfinite(number):
            sign = "+" if "+" in flags and number > 0 else " " * (" " in flags and not number < 0)
            return f"%{'-' * ('-' in flags)}{width}s" % (sign + format_number(number))
        if kind in "di" and not number.is_integer():
            raise InputError(f"{match.group()} needs a whole number, not {number}.")
        return match.group() % number

    return _FIELD.sub(field, strings(write(template))[0])


def options(digits: int | None = None, scipen: int | None = None) -> None:
    """Set R's options for the text that ``cat``, ``paste`` and ``format`` make of numbers."""
    OPTIONS.update(
        {k: int(v) for k, v in (("digits", digits), ("scipen", scipen)) if v is not None}
    )


def _shown(values: Any, digits: int | None = None, scientific: bool | None = None) -> list[str]:
    scipen = OPTIONS["scipen"] if scientific is None else -100 if scientific else 100
    return format_numbers(
        values, max(int(OPTIONS["digits"] if digits is None else digits), 1), scipen
    )


def format(
    x: Any,
    digits: int | None = 7,
    nsmall: int = 0,
    scientific: bool | None = None,
    big_mark: str = "",
    trim: bool = False,
) -> Any:
    """R's ``format`` of a vector of numbers, which gives them all one width.

    ``digits=None`` takes those of ``options``.
    """
    value = read(x)
    if not isinstance(value.data, np.ndarray) or value.shape is not None:
        raise UnsupportedError("format() is supported for vectors of numbers only.")
    texts = _shown(value.data, digits, scientific)
    decimals = max((len(t.partition(".")[2]) for t in texts), default=0)
    if decimals < nsmall and not any("e" in t for t in texts):
        texts = [
            f"{v:.{int(nsmall)}f}" if math.isfinite(v) else format_number(v) for v in value.data
        ]
    texts = [re.sub(r"^-?\d+", lambda m: _THOUSANDS.sub(big_mark, m[0]), t.strip()) for t in texts]
    width = 0 if trim else max(map(len, texts), default=0)
    return value.holding(text([t.rjust(width) for t in texts]))


def format_pval(p: Any, digits: int | None = None, eps: float = sys.float_info.epsilon) -> Any:
    """R's ``format.pval``. Small values are formatted apart, and those below ``eps`` as a bound."""
    values = floats(read(p).data)
    digits = int(max(1, OPTIONS["digits"] - 2) if digits is None else digits)
    texts, shown = np.full(len(values), "NA", dtype=object), values >= eps
    with np.errstate(all="ignore"):
        power = np.floor(np.log10(np.where(values > 0, values, 1e-50)))
    large = (power >= -3) | ((power == -4) & (digits > 1))
    for part in (shown & large, shown & ~large):
        texts[part] = _shown(values[part], digits)
    digits = max(1, digits - 2)
    width = max(map(len, texts[shown]), default=0)
    if shown.any() and digits > 1 and digits + 6 > width:
        digits = max(1, width - 7)
    tight = digits == 1 and width <= 6
    texts[values < eps] = "<" + " " * (not tight) + _shown([eps], digits)[0]
    return write(text(texts))


def cat(*parts: Any, sep: str = " ", file: str = "", append: bool = False) -> None:
    """R's ``cat``: numbers to 7 digits, and a final line break only if ``sep`` has one."""
    words: list[str] = []
    for part in parts:
        data = read(str(part) if isinstance(part, BaseException) else part).data
        if not len(data):  # an empty vector gets its separator, and NULL does not
            words += [""] * (part is not None)
        elif isinstance(data, Logical) or (isinstance(data, Factor) and not is_factor(data)):
            words += strings(write(data))
        else:
            words += [_shown([number])[0] for number in floats(data)]
    path, mode = Path(file).expanduser(), "a" if append else "w"
    with path.open(mode, encoding="utf-8") if file else nullcontext(sys.stdout) as stream:
        stream.write(sep.join(words) + "\n" * ("\n" in sep))
