"""``record``: keeps each outermost public call, with its arguments and the value that it gave."""

from __future__ import annotations

import contextlib
import copy
import inspect
import io
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from survbridge import declarations
from survbridge.declarations.model import Function, Method
from survbridge.declarations.steps import Step
from survbridge.errors import InputError, listening
from survbridge.frame.provenance import files_of
from survbridge.observing import THREAD, WATCHERS, MadeBy, NotKept, is_method, unobserved
from survbridge.results.base import Fit
from survbridge.validation import drawings, inputs
from survbridge.validation.constant_columns import constants_of
from survbridge.validation.shown import READERS


class Log:
    """The calls of one recording, which ``validate`` makes again in R."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._files: list[str] = []

    def __enter__(self) -> Log:
        with _LOCK:
            if self in _OPEN:
                raise InputError("This log is being recorded already.")
            _OPEN.append(self)
            WATCHERS.append(_watch)
        return self

    def __exit__(self, *_: object) -> None:
        with _LOCK:
            _OPEN.remove(self)
            WATCHERS.pop()

    def __len__(self) -> int:
        return len(self._steps)

    def __repr__(self) -> str:
        return f"<log of {len(self)} call{'s' * (len(self) != 1)}>"


def record() -> Log:
    """Record an analysis, so that ``validate`` proves just the numbers that it gave.

    Inside the ``with`` block, every public function and every method of a result is kept with its
    arguments and its value, printouts and plots included. Calls in other threads are kept too,
    but not those in other processes.

    Returns
    -------
    Log
        The log, to give to ``validate``. Entering it again adds to it.

    References
    ----------
    docs/validation.md

    Examples
    --------
    >>> import survbridge as sb
    >>> with sb.record() as log:
    ...     fit = sb.coxph("Surv(time, censor) ~ group", sb.datasets.remission())
    ...     ratios = fit.summary(conf_int=0.9)
    >>> log
    <log of 2 calls>
    """
    return Log()


_LOCK = threading.Lock()
_OPEN: list[Log] = []


@contextlib.contextmanager
def privately() -> Iterator[list[Step]]:
    """Record the calls of this thread, for no open log, although a public call is under way."""
    before = THREAD.inside, THREAD.private
    steps: list[Step] = []
    THREAD.inside, THREAD.private = False, steps
    with _LOCK:
        WATCHERS.append(_watch)
    try:
        yield steps
    finally:
        THREAD.inside, THREAD.private = before
        with _LOCK:
            WATCHERS.pop()


def declaration_of(name: str, receiver: Any = None) -> Method:
    """Return the declaration of a function, or of a method of ``receiver``."""
    if receiver is None:
        return declarations.functions()[name]
    kind = declarations.kind_of(type(receiver))
    assert kind is not None
    return Method(unchecked=kind.unchecked) if kind.unchecked else kind.methods[name]


def _watch(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    if THREAD.inside:
        return function(*args, **kwargs)
    with unobserved(), listening() as heard:
        value, steps = _take(function, args, kwargs)
    steps[:1] = [replace(step, warnings=tuple(dict.fromkeys(heard))) for step in steps[:1]]
    if THREAD.private is not None:
        THREAD.private.extend(steps)
        return value
    for log in _OPEN:
        log._steps += [replace(step, files=tuple(log._files)) for step in steps]
        log._files += files_of(value) if function.__name__ == "read_table" else ()
    return value


def _take(
    function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[Any, list[Step]]:
    """Make a call, and describe it unless it is no part of an analysis."""
    name, receiver = function.__name__, args[0] if is_method(function) else None
    constructs = name == "__init__"
    if constructs:
        name, receiver = type(receiver).__name__, None
    if isinstance(receiver, type):  # a class method is declared as a function
        receiver = None
    reader = READERS.get(name) if receiver is not None else None
    name = "__repr__" if name == "_printout_html" else name  # a notebook shows the printout
    declared = declaration_of(name, receiver)
    is_tool = isinstance(declared, Function) and declared.role == "tool"
    # scikit-learn takes each fold of a Surv as y[rows, ...], many times in a search.
    keys = args[-1] if type(receiver).__name__ == "Surv" and type(args[-1]) is tuple else ()
    is_fold = any(key is ... for key in keys)
    if is_tool or is_fold or type(receiver).__name__ == "Report":
        return function(*args, **kwargs), []
    shown: Any
    if declared.shows == "plot":
        value, shown = drawings.drawn(lambda: function(*args, **kwargs), [*args, *kwargs.values()])
    elif reader and declared.shows == "printout":
        value = function(*args, **kwargs)
        shown = reader(value, receiver)
    elif declared.shows == "printout" and name != "__repr__":
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            value = function(*args, **kwargs)
        sys.stdout.write(shown := stream.getvalue())
    else:
        value = function(*args, **kwargs)
        shown = value if name == "__repr__" else None
    given = _by_name(function, args, kwargs)
    altered: tuple[str, ...] = ()
    constants = constants_of(given.get("data"))
    if isinstance(value, Fit) and receiver is None and value.call.table is not None:
        altered = tuple(inputs.altered_in(value.call, given))
        if given.get("data") is not None:
            given["data"] = NotKept()  # the fit has its own copy of the columns that it used
    got = args[0] if constructs else _copied(value)
    step = Step(name, _copied(given), got, receiver, shown, altered=altered, constants=constants)
    if shown is not None and isinstance(value, Fit):  # it also drew its result
        return value, [replace(step, shown=None), Step("plot", {}, None, value, shown)]
    return value, [step]


def _by_name(function: Callable[..., Any], args: tuple[Any, ...], kwargs: Any) -> dict[str, Any]:
    given = inspect.signature(function).bind(*args, **kwargs).arguments
    return {name: value for name, value in given.items() if name not in ("self", "cls")}


def _copied(value: Any) -> Any:
    """Put a value out of reach of later changes by the caller."""
    if declarations.kind_of(type(value)):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    if type(value) is dict:
        return {key: _copied(item) for key, item in value.items()}
    holds_data = hasattr(value, "__array__") or hasattr(value, "columns")
    return copy.deepcopy(value) if holds_data and not drawings.are_axes(value) else value


def step_of(result: Any) -> Step | None:
    """Work out the call that made a result which no recording saw."""
    made: MadeBy | None = getattr(result, "_made_by", None)
    if made is not None:
        receiver = made.args[0] if made.is_method else None
        function = (
            getattr(type(receiver), made.name)
            if made.is_method
            else declarations.implementation(declarations.functions()[made.name])
        )
        return Step(made.name, _by_name(function, made.args, made.kwargs), result, receiver)
    if isinstance(result, Fit):
        return Step(result.call.function, result.call.arguments, result, from_call=True)
    return None
