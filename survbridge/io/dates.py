"""Dates as people write them."""

from __future__ import annotations

import datetime
import re

from survbridge.io.numbers import ascii_digits

ORDERS = ("dmy", "mdy", "ymd")
# Earlier years are those of another calendar, such as the Persian, whose months differ from ours.
_FIRST_YEAR = 1700
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBER = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:\.[0-9]+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|(?P<zone>[-+][0-9]{2}):?(?P<zone_minute>[0-9]{2}))?)?"
)
_NUMERIC = r"(?P<a>[0-9]{1,4})(?P<mark>[-/.]) ?(?P<b>[0-9]{1,2})(?P=mark) ?(?P<c>[0-9]{1,4})"
_DAY_FIRST = r"(?P<a>[0-9]{1,2})\.?[- /]?(?P<b>[a-z]{3,9})\.?,?[- /]?(?P<c>[0-9]{4}|[0-9]{2})"
_MONTH_FIRST = r"(?P<b>[a-z]{3,9})\.? (?P<a>[0-9]{1,2}),? (?P<c>[0-9]{4})"
_FORMS = [re.compile(form + _CLOCK, re.IGNORECASE) for form in (_NUMERIC, _DAY_FIRST, _MONTH_FIRST)]


def readings(text: str) -> dict[str, datetime.datetime] | None:
    """Return the date under each order of day, month and year in which ``text`` is one.

    The result is None if ``text`` does not have the form of a date, and empty if it has the form
    but is no date, like 31 February.
    """
    match = next(filter(None, (form.fullmatch(ascii_digits(text)) for form in _FORMS)), None)
    if match is None:
        return None
    a, b, c = match["a"], match["b"], match["c"]
    if b.isalpha():
        if b.lower() not in _MONTH_NUMBER:
            return None
        parts = dict.fromkeys(ORDERS, (c, str(_MONTH_NUMBER[b.lower()]), a))
    elif len(a) == 4:
        parts = dict.fromkeys(ORDERS, (a, b, c))
    elif len(a) <= 2 and len(c) in (2, 4):
        parts = {"dmy": (c, b, a), "mdy": (c, a, b)}
        parts |= {"ymd": (a, b, c)} if len(a) == len(c) == 2 and match["mark"] == "-" else {}
    else:
        return None
    found = {order: _moment(*part, match) for order, part in parts.items()}
    return {order: moment for order, moment in found.items() if moment is not None}


def has_short_year(text: str) -> bool:
    """Tell whether a date leaves out its century."""
    return not re.search(r"[0-9]{4}", ascii_digits(text).partition(":")[0])


def _moment(year: str, month: str, day: str, match: re.Match[str]) -> datetime.datetime | None:
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    offset = int(match["zone"] or 0) * 60
    offset += int((match["zone"] or "+")[0] + (match["zone_minute"] or "0"))
    try:
        moment = datetime.datetime(full_year, int(month), int(day), hour, int(match["minute"] or 0))
        moment += datetime.timedelta(minutes=-offset, seconds=float(match["second"] or 0))
    except (ValueError, OverflowError):
        return None
    return moment if full_year >= _FIRST_YEAR else None
