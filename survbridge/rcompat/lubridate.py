"""Dates whose format is not given, but only the order of their parts."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np

from survbridge.errors import UnsupportedError
from survbridge.frame.values import Dates, Factor, as_labels
from survbridge.rcompat.values import read, write

_MONTHS = "january february march april may june july august september october november december"
_NUMBERS = {word: k for k, name in enumerate(_MONTHS.split(), 1) for word in (name, name[:3])}
_LAST_OF_CENTURY = 68  # a year of two digits after this is of the 1900s


def parse_date(x: Any, order: str = "ymd") -> Any:
    """lubridate's ``ymd``, ``mdy`` and ``dmy``. What is no date becomes ``NA``.

    >>> print(parse_date(["31 Jan 2020", "1/2/99"], "dmy").astype("M8[D]"))
    ['2020-01-31' '1999-02-01']
    """
    data = read(x).data
    if isinstance(data, Dates):
        if order != "ymd" or data.clock is not None:
            raise UnsupportedError(f"{order}() would read these dates as text. Leave it out.")
        return write(data)
    texts = [text or "" for text in as_labels(data)]
    if not isinstance(data, Factor):  # a number has lost its leading zero
        texts = ["0" * (len(text) % 2) + text for text in texts]
    return write(Dates(np.array([_day(text, order) for text in texts], dtype=float)))


def _day(text: str, order: str) -> float:
    words = [w for w in re.findall(r"\d+|[a-z]+", text.lower()) if w.isdigit() or w in _NUMBERS]
    if len(words) == 1 and len(words[0]) in (6, 8) and words[0].isdigit():
        widths = (len(words[0]) - 4 if part == "y" else 2 for part in order)
        words = list(re.findall("".join(f"(.{{{width}}})" for width in widths), words[0])[0])
    if len(words) < 3 and sum(map(str.isdigit, text)) > 4:
        raise UnsupportedError(f"lubridate may guess a date from {text!r}. Write it in full.")
    if len(words) != 3:
        return np.nan
    year, month, day = (words[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or (month.isdigit() and len(month) > 2):
        return np.nan
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_OF_CENTURY else 1900
        date = datetime.date(century + int(year), _NUMBERS.get(month) or int(month), int(day))
    except ValueError:
        return np.nan
    return (date - datetime.date(1970, 1, 1)).days
