"""Making, converting and ordering vectors."""

from __future__ import annotations

import builtins
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.frame.functions import FUNCTIONS
from survbridge.frame.operators import truth
from survbridge.frame.surv import Surv, incomplete
from survbridge.frame.values import (
    Dates,
    Factor,
    Logical,
    Vector,
    as_labels,
    as_numbers,
    missing,
    text,
)
from survbridge.rcompat.values import (
    Value,
    cycled,
    floats,
    is_factor,
    is_frame,
    is_text,
    join,
    labels,
    read,
    refuse_surv,
    single,
    subset,
    write,
)
from survbridge.results.base import Result

_TRUE, _FALSE = ("T", "TRUE", "True", "true"), ("F", "FALSE", "False", "false")


def c(*parts: Any, **named: Any) -> Any:
    """R's ``c``: join values into one vector of their most general type, or join lists.

    >>> c(1, np.array([2, 3]), True)
    array([1., 2., 3., 1.])
    """
    pairs = [
        (key, part) for key, part in [*(("", p) for p in parts), *named.items()] if part is not None
    ]
    if not pairs:
        return None
    if any(isinstance(part, list | dict) for _, part in pairs):
        return _joined_lists(pairs)
    if any(is_frame(part) or isinstance(part, Surv) for _, part in pairs):
        raise UnsupportedError("c() does not support data frames or Surv objects.")
    values = [(key, read(part)) for key, part in pairs]
    names = None
    if any(key or value.names for key, value in values):
        names = [name for key, value in values for name in _tagged(key, value)]
    return write(Value(join([value.data for _, value in values]), names))


def _tagged(key: str, value: Value) -> list[str]:
    own = value.names or [""] * len(value)
    if not key:
        return own
    return [
        f"{key}.{name}" if name else key if len(own) == 1 else f"{key}{place}"
        for place, name in enumerate(own, 1)
    ]


def _joined_lists(pairs: list[tuple[str, Any]]) -> Any:
    if not any(key for key, _ in pairs):
        parts: list[Any] = [part for _, part in pairs if not isinstance(part, list | dict) or part]
        if all(isinstance(part, list) for part in parts):
            return [item for part in parts for item in part]
        if all(isinstance(part, dict) for part in parts):
            joined = {key: item for part in parts for key, item in part.items()}
            if len(joined) == sum(map(len, parts)):
                return joined
    raise UnsupportedError("c() joins lists only if all or none of their elements have names.")


def seq(start: Any, to: Any = None, by: Any = None, length_out: Any = None) -> Any:
    """R's ``seq`` and ``:``. Both ends are included, and it counts down if it must.

    >>> seq(3, 1)
    array([3., 2., 1.])
    """
    first = single(start, "from")
    step = None if by is None else single(by, "by")
    if length_out is not None:
        count = int(np.ceil(single(length_out, "length_out")))
        if to is None:
            return write(first + (1.0 if step is None else step) * np.arange(count))
        if step is not None:
            raise InputError("seq() takes only two of to, by and length_out.")
        return write(np.linspace(first, single(to, "to"), count))
    last = single(to, "to")
    if step is None:
        count = int(abs(last - first) + 1 + np.finfo(np.float32).eps)
        return write(first + np.copysign(np.arange(count), last - first))
    return write(np.array([first]) if first == last else FUNCTIONS["seq"](first, last, step))


def rep(x: Any, times: Any = 1, length_out: Any = None, each: Any = 1) -> Any:
    """R's ``rep``. ``times`` is one count, or a count for each element."""
    if isinstance(x, dict | list) or is_frame(x):
        raise UnsupportedError("rep() does not support lists.")
    if isinstance(x, Surv):
        return x[numbers(rep(np.arange(len(x)), times, length_out, each), flat=True).astype(int)]
    value = read(x)
    places = np.repeat(np.arange(len(value)), int(single(each, "each")))
    counts = numbers(times, flat=True)
    if length_out is not None:
        length = int(single(length_out, "length_out"))
        places = np.resize(places, length) if len(places) else np.full(length, -1)
    elif not (counts >= 0).all() or len(counts) not in (1, len(places)):
        raise InputError("times must be one count, or a count for each element.")
    elif len(counts) == 1:
        places = np.tile(places, int(counts[0]))
    else:
        places = np.repeat(places, counts.astype(int))
    return write(subset(value, places))


def length(x: Any) -> int:
    """R's ``length``: 1 for a single value, and the number of columns of a data frame."""
    if isinstance(x, Result):
        raise UnsupportedError("length() of a fit is not supported.")
    if is_frame(x):
        return len(x.columns)
    return len(x) if isinstance(x, list | dict | Surv) else len(read(x))


def numbers(x: Any, flat: bool = False) -> Any:
    """Return numbers or logicals as floats for arithmetic, and refuse anything else.

    Names and shape are kept, unless ``flat``, which always gives a one-dimensional array.
    """
    value = read(x)
    data = as_numbers(value.data, "The value")
    return data if flat else value.holding(data)


def as_vector(x: Any, mode: str = "any") -> Any:
    """R's ``as.vector``, ``as.numeric`` and so on. A factor's numbers are its codes, from 1.

    ``mode`` is "numeric", "integer", "character", "logical" or "any".
    """
    if is_frame(x) and (mode in ("any", "character") or len(x) != 1):
        raise UnsupportedError("A data frame cannot be converted to a vector.")
    if isinstance(x, dict) and any(length(item) != 1 for item in x.values()):
        raise UnsupportedError("A list is converted only if each element is one value.")
    if mode == "character":
        refuse_surv(x)
    data = read(c(*x.values()) if isinstance(x, dict) and mode != "any" else x).data
    if mode == "character" or (mode == "any" and is_factor(data)):
        return write(text(labels(data)))
    if mode == "logical":
        if not isinstance(data, Factor):
            return write(Logical(truth(data, "The value")))
        truths = dict.fromkeys(_TRUE, 1.0) | dict.fromkeys(_FALSE, 0.0)
        return write(Logical(np.array([truths.get(word, np.nan) for word in data.labels()])))
    if mode == "any":
        return write(floats(data) if isinstance(data, Dates) else data)
    if mode not in ("numeric", "integer"):
        raise UnsupportedError(f"as_vector() does not support the mode {mode!r}.")
    values = FUNCTIONS["as.numeric"](data)
    if mode == "integer":
        values = np.where(np.abs(values) < 2**31, np.trunc(values) + 0.0, np.nan)
    return write(values)


def round(x: Any, digits: Any = 0, significant: bool = False) -> Any:
    """R's ``round``, or ``signif`` if ``significant``. NumPy's differs near a final 5."""
    if is_frame(x):
        return x.apply(lambda values: pd.Series(round(values, digits, significant), x.index))
    value, places = read(x), int(single(digits, "digits"))
    data = as_numbers(value.data, "The argument of round()")
    with np.errstate(all="ignore"):
        if not significant:
            return value.holding(FUNCTIONS["round"](data, places))
        shift = builtins.max(places, 1) - 1 - np.floor(np.log10(np.abs(data)))
        power = 10.0 ** np.abs(shift)
        kept = np.where(shift > 0, np.rint(data * power) / power, np.rint(data / power) * power)
    return value.holding(np.where(np.isfinite(kept), kept, data))


def which(x: Any) -> Any:
    """R's ``which``: the positions of the true values, counted from 1."""
    value = read(x)
    if not isinstance(value.data, Logical):
        raise InputError("which() needs true or false values.")
    numbered = Value(np.arange(1.0, len(value) + 1), value.names)
    return write(subset(numbered, np.flatnonzero(value.data.values == 1)))


def _keys(data: Vector) -> np.ndarray:
    """Numbers that sort as the values do. The levels of text are in R's order already."""
    return floats(replace(data, text=False) if isinstance(data, Factor) else data)


def _ranks(y: Surv) -> np.ndarray:
    """Rank by time, then by whether the event came before, at or after it, then by start."""
    if y.type not in ("right", "left", "counting"):
        raise UnsupportedError(f"A Surv of type {y.type!r} cannot be sorted.")
    keys = [y.status if y.type == "left" else -y.status, y.time]
    ranks = np.argsort(np.lexsort(keys if y.start is None else [y.start, *keys]))
    return np.where(incomplete(y), np.nan, ranks)


def order(*keys: Any, decreasing: Any = False) -> Any:
    """R's ``order``: positions from 1, ties in their first order, and ``NA`` last.

    ``decreasing`` is one flag, or one for each key.
    """
    signs = np.resize(np.where(decreasing, -1, 1), len(keys))
    values = [_ranks(key) if isinstance(key, Surv) else _keys(read(key).data) for key in keys]
    columns = [sign * key for key, sign in zip(values, signs, strict=True)]
    return write(np.lexsort(columns[::-1]) + 1.0)


def sort(x: Any, decreasing: bool = False) -> Any:
    """R's ``sort``, which drops ``NA``."""
    places = numbers(order(x, decreasing=decreasing), flat=True).astype(int) - 1
    if isinstance(x, Surv):
        return x[places[~incomplete(x)[places]]]
    value = read(x)
    return write(subset(value, places[~missing(value.data)[places]]))


def unique(x: Any) -> Any:
    """R's ``unique``: the values, or a table's rows, in order of first appearance."""
    if is_frame(x):
        return x.drop_duplicates()
    value = read(x)
    if value.shape is not None:
        rows = ~pd.DataFrame(_keys(value.data).reshape(value.shape, order="F")).duplicated()
        return x[rows.to_numpy()]
    return write(value.data[~pd.Series(_keys(value.data)).duplicated().to_numpy()])


def _extreme(parts: tuple[Any, ...], na_rm: bool, sign: int) -> Any:
    data = join([read(part).data for part in parts])
    if isinstance(data, Factor) and not (data.text or data.ordered):
        raise InputError("An unordered factor has no largest or smallest value.")
    data = data[~missing(data)] if na_rm else data
    if not len(data) and not is_text(data):
        return np.float64(-sign * np.inf)
    found = data[[int(np.argmax(sign * _keys(data)))]]
    return write(floats(found) if isinstance(found, Logical) else found)


def max(*parts: Any, na_rm: bool = False) -> Any:
    """R's ``max``: ``NA`` if any value is, and minus infinity if there are none."""
    return _extreme(parts, na_rm, 1)


def min(*parts: Any, na_rm: bool = False) -> Any:
    """R's ``min``: ``NA`` if any value is, and infinity if there are none."""
    return _extreme(parts, na_rm, -1)


def recycled(function: Any, *arguments: Any) -> Any:
    """Call a NumPy function of several vectors after recycling them to one length."""
    values = list(map(read, arguments))
    count = builtins.max(map(len, values)) if all(map(len, values)) else 0
    with np.errstate(all="ignore"):
        result = function(*(as_numbers(cycled(v.data, count), "An argument") for v in values))
    return values[0].holding(result) if len(values[0]) == count else write(result)


def unlist(x: Any) -> Any:
    """R's ``unlist``: the elements of a list, or the columns of a data frame, as one vector."""
    if is_frame(x) or isinstance(x, dict):
        return c(**{name: unlist(x[name]) for name in x})
    return c(*map(unlist, x)) if isinstance(x, list) else x


_DATE_FIELDS = {"%Y": r"\d{4}", "%b": "[A-Za-z]{3}", "%B": "[A-Za-z]+"}


def as_date(x: Any, format: str | None = "%Y-%m-%d") -> Any:
    """R's ``as.Date`` of text. A blank is ``NA``, and other text that is no date an error.

    As in R, what follows the date is ignored, and with ``format=None`` the first date decides
    between dashes and slashes.
    """
    if isinstance(getattr(x, "dtype", None), pd.DatetimeTZDtype):  # R takes the day in UTC
        return write(read(pd.DatetimeIndex(x).tz_convert(None).normalize().to_numpy()))
    if isinstance(given := read(x).data, Dates):
        return write(given)
    words = [word or None for word in as_labels(given)]
    if format is None:
        format = "%Y/%m/%d" if "/" in next(filter(None, words), "") else "%Y-%m-%d"
    fields = re.sub("%.", lambda field: _DATE_FIELDS.get(field[0], r"\d{1,2}+"), re.escape(format))
    found = [word and re.match(fields, word) for word in words]
    if cut := next((m.string for m in found if m and m.string[m.end() :][:1].isdigit()), None):
        warn(f"The format {format!r} leaves out the last digits of {cut!r}, as in R.")
    words = [match[0] if match else word for match, word in zip(found, words, strict=True)]
    try:
        return write(read(pd.to_datetime(words, format=format).normalize().to_numpy()))
    except ValueError as error:
        raise InputError(f"Cannot read the dates: {error}") from None
