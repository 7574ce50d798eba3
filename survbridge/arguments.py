"""Checks of the plain arguments of public functions."""

from __future__ import annotations

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, suggest

P = ParamSpec("P")
T = TypeVar("T")


def strict(function: Callable[P, T]) -> Callable[P, T]:
    """Make ``function`` refuse by name any keyword that it lacks, such as one that only R has."""
    known = frozenset(inspect.signature(function).parameters) - {"self"}

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        for name in kwargs:
            if name not in known:
                raise UnsupportedError(
                    f"{function.__name__}() does not support the argument {name!r}."
                    + suggest(name.replace(".", "_"), known)
                )
        return function(*args, **kwargs)

    return checked


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    """Return the choice that ``value`` names. As in R, a prefix of just one choice will do."""
    if isinstance(value, str) and value:
        if value in choices:
            return value
        matches = [option for option in choices if option.startswith(value)]
        if len(matches) == 1:
            return matches[0]
    raise InputError(
        f"{name} must be one of {listing(choices, len(choices))}, not {value!r}."
        + suggest(str(value), choices)
    )


def flag(name: str, value: object) -> bool:
    """Return ``value`` if it is true or false. The text "FALSE" would otherwise count as true."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {value!r}.")


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ``value`` if it is one finite number from ``low`` to ``high``."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < low:
        raise InputError(f"{name} must be at least {low:g}, not {value}.")
    if float(value) > high:
        raise InputError(f"{name} must be at most {high:g}, not {value}.")
    return float(value)


def positive(name: str, value: object) -> float:
    """Return ``value`` if it is one finite number above zero."""
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be positive, not {value}.")
    return checked


def whole(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """Return ``value`` if it is one whole number from ``low`` to ``high``."""
    checked = number(name, value, low, high)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(checked)


def probability(name: str, value: object) -> float:
    """Return ``value`` if it lies strictly between 0 and 1, as a confidence level does."""
    checked = number(name, value)
    if not 0 < checked < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value}.")
    return checked


def vector(name: str, values: Any, *, finite: bool = True) -> Floats:
    """Return one number or a sequence of numbers as a new one-dimensional array."""
    if values is None:
        raise InputError(f"{name} must be numbers, not None.")
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {array.shape}.")
    if finite and not np.isfinite(array).all():
        place = int(np.argmin(np.isfinite(array)))
        raise InputError(f"{name} must be finite, but value {place + 1} is {array[place]}.")
    return array
