"""Numbers as people write them: either decimal sign, grouped thousands, Persian digits."""

from __future__ import annotations

import re
from typing import Any

_TO_ASCII = str.maketrans("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩０１２３４５６７８９．−–", "0123456789" * 3 + ".--")
_GROUP_MARKS = " '’٬\xa0\u2009\u202f"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of three, or the Indian lakh and crore, with one mark throughout.
    grouped = rf"[1-9][0-9]{{0,2}}([{group}{_GROUP_MARKS}])(?:[0-9]{{2,3}}\1)*[0-9]{{3}}"
    digits = rf"(?:[0-9]+|{grouped})(?:[{decimal}٫][0-9]*)?|[{decimal}٫][0-9]+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity)|∞)")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans({"٫": ".", "∞": "inf", **dict.fromkeys("," + _GROUP_MARKS)}),
    ",": str.maketrans({"٫": ".", "∞": "inf", ",": ".", **dict.fromkeys("." + _GROUP_MARKS)}),
}
_WITH_UNIT = re.compile(r"[<>≤≥~$€£¥(]?=?\s*[-+]?[0-9][0-9.,]*\s*(?:[%+*$€£)]|[^\W\d_]{1,8}\.?)?")


def ascii_digits(text: str) -> str:
    """Write Persian, Arabic and full-width digits, and the typographic minus, in ASCII."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def decimal_signs(text: str) -> str:
    """Return the decimal signs under which ``text`` is a number: none, one or both."""
    text = ascii_digits(text)
    return "".join(sign for sign, pattern in _NUMBER.items() if pattern.fullmatch(text))


def looks_like_number(text: str) -> bool:
    """Tell whether ``text`` is a number under either decimal sign."""
    return bool(decimal_signs(text.strip()))


def has_unit(text: str) -> bool:
    """Tell whether ``text`` is a number with something attached, such as ``12%`` or ``<5``."""
    return bool(_WITH_UNIT.fullmatch(ascii_digits(text)))


def read_number(text: str, decimal: str) -> float:
    """Convert text that is a number under ``decimal``."""
    return float(ascii_digits(text).translate(_PLAIN[decimal]))


def read_plain(values: list[Any]) -> list[float] | None:
    """Convert at once a column of numbers as programs write them; None if there is any other."""
    try:
        return None if re.search(r"[^0-9.eE+-]", "".join(values)) else list(map(float, values))
    except (TypeError, ValueError):
        return None
