"""Writes a step's arguments for R, and for the reader of a report."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge import declarations
from survbridge.arguments import choice, days, temporal
from survbridge.declarations.common import ARGUMENTS, PLAIN
from survbridge.declarations.model import Argument, Function, Method
from survbridge.declarations.steps import RCall, Step
from survbridge.errors import SurvbridgeError
from survbridge.frame.from_file import as_in_fit
from survbridge.frame.table import Source, Table, to_vector
from survbridge.observing import NotKept
from survbridge.results.base import Fit
from survbridge.results.call import Data, python_text, to_node
from survbridge.rsyntax import nodes

_MOST_WRITTEN = 30  # a longer vector goes to R as a variable, and is not shown in a report
_BY_ROW = ("collapse", "name_points")  # arguments that may hold IDs
NameOf = Callable[[Any], str]  # gives the variable that holds an earlier result


def is_result(value: Any) -> bool:
    return declarations.kind_of(type(value)) is not None


def results_in(value: Any) -> list[Any]:
    """List the results that an argument is or holds."""
    items = value.values() if isinstance(value, Mapping) else value
    listed = items if isinstance(value, list | tuple | Mapping) else [value]
    return [item for item in listed if is_result(item)]


def form_of(declared: Method, name: str) -> Argument:
    return declared.arguments.get(name) or ARGUMENTS.get(name, PLAIN)


def _parameters(step: Step, declared: Method) -> dict[str, inspect.Parameter]:
    function = (
        declarations.implementation(declared)
        if isinstance(declared, Function)
        else getattr(type(step.receiver), step.name)
    )
    return {k: v for k, v in inspect.signature(function).parameters.items() if k != "self"}


def _is_variadic(parameter: inspect.Parameter | None) -> bool:
    return parameter is not None and parameter.kind is parameter.VAR_POSITIONAL


def given_in(step: Step, declared: Method) -> dict[str, Any]:
    """Return the user's own arguments, but those that hold data as the fit's call has them."""
    if step.from_call:
        return dict(step.arguments)
    parameters = _parameters(step, declared)
    given = {
        name: value
        for name, value in step.arguments.items()
        if value is not None or parameters[name].default is not None
    }
    if not (isinstance(step.value, Fit) and isinstance(declared, Function)):
        return given
    kept, fits = step.value.call.arguments, {k for k, v in given.items() if _holds_fits(v)}
    if fits and step.value.call.function != step.name:  # a model that was chosen, as by step()
        return given
    from_call = {
        name: value
        for name, value in kept.items()
        if name not in fits
        and (
            isinstance(value, nodes.Node | Data)
            or form_of(declared, name).form == "data"
            or isinstance(given.get(name), NotKept)
        )
    }
    own = {k: v for k, v in given.items() if k in fits or form_of(declared, k).form != "data"}
    merged = own | from_call
    order = [*(name for name in given if name in fits), *kept, *own]
    return {name: merged[name] for name in order if name in merged}


def _holds_fits(value: Any) -> bool:
    return any(isinstance(item, Fit) for item in results_in(value))


def r_call_of(step: Step, declared: Method, table: Table | None) -> RCall:
    """Map the arguments as declared. ``table`` is the data of the fit that the step rests on."""
    call = RCall(declared.r or step.name)
    given, parameters = given_in(step, declared), _parameters(step, declared)
    by_position = 0
    if step.receiver is not None:
        call.positional.append(step.receiver)
    elif isinstance(step.value, Fit):
        by_position = step.value.call.positional
        if any(isinstance(value, nodes.Node | Data) for value in given.values()):
            call.variables["data"] = step.value.call.table
    else:
        by_position = int(next(iter(parameters), None) in given)
    for place, (name, value) in enumerate(given.items()):
        argument = form_of(declared, name)
        if argument.form == "aside":
            call.asked[name] = value
        elif _is_variadic(parameters.get(name)):
            call.positional += value
        elif place < by_position:
            call.positional.append(value)
        else:
            target = argument.r or name.rstrip("_").replace("_", ".")
            call.named[target] = _converted(argument, value, table, given)
    return call


def _converted(argument: Argument, value: Any, table: Table | None, given: Any) -> Any:
    if value is None or isinstance(value, NotKept | nodes.Node):
        return value
    if argument.form == "na_action":
        word = choice("na_action", value.removeprefix("na."), ("omit", "exclude", "fail", "pass"))
        return nodes.Name(f"na.{word}")
    if argument.form == "positions":
        listed = value if np.ndim(value) or isinstance(value, range) else [value]
        return [item if isinstance(item, str) else item + 1 for item in listed]
    if argument.form == "control":
        settings = {name.replace("_", "."): to_node(item) for name, item in value.items()}
        return nodes.call(argument.through, **settings)
    if argument.form == "frame":
        return _new_rows(value, table, [item for item in given.values() if isinstance(item, str)])
    return value


def _new_rows(value: Any, table: Table | None, texts: list[str]) -> Any:
    """Copy the columns that the fit used, and those that another argument may name."""
    with warnings.catch_warnings(action="ignore"):  # the call itself has given them
        try:
            source = Source(value) if table is None else as_in_fit(Source(value), table)
            names = [name for name in (table.columns if table else ()) if name in source]
            names += [name for name in source.names if any(name in text for text in texts)]
            return source.table(dict.fromkeys(names or source.names[:1]))
        except SurvbridgeError:
            return value


def node_of(call: RCall, name_of: NameOf) -> nodes.Call:
    """Build the call. Tables and long vectors become its variables, and are never written in it."""

    def written(name: str, value: Any) -> nodes.Node:
        if isinstance(value, nodes.Node | Data) or value is None:
            return to_node(value)
        if is_result(value):
            return nodes.Name(name_of(value))
        if isinstance(value, Mapping):
            return nodes.call("list", **{str(k): written(name, v) for k, v in value.items()})
        nested = isinstance(value, list | tuple) and not all(map(np.isscalar, value))
        if nested and (results_in(value) or any(map(np.ndim, value))):
            return nodes.call("list", *(written(name, item) for item in value))
        value = _for_r(value)
        if value is None:
            call.refusal = call.refusal or _refusal(name, call)
            return nodes.Name(f"<{name}>")
        if _is_short(value):
            return to_node(value)
        variable = next(v for k in range(999) if (v := name + str(k or "")) not in call.variables)
        call.variables[variable] = value
        return nodes.Name(variable)

    arguments = [nodes.Argument(None, written("values", value)) for value in call.positional]
    arguments += [nodes.Argument(k, written(k, value)) for k, value in call.named.items()]
    return nodes.Call(nodes.Name(call.function), tuple(arguments))


def _refusal(name: str, call: RCall) -> str:
    if isinstance(call.named.get(name), NotKept):
        return f"A result does not keep its {name}. Make the call inside `with sb.record()`."
    return f"The argument {name} is a Python object, which R cannot use."


def asked_of(call: RCall) -> dict[str, Any]:
    """Return those of the arguments set aside that R can hold."""
    found = {name: _for_r(value) for name, value in call.asked.items()}
    return {name: value for name, value in found.items() if value is not None}


def _for_r(value: Any) -> Any:
    """Return a value in a form that the bridge takes, or None."""
    if isinstance(value, Table | str | bool | int | float):
        return value
    if value is None or callable(value) or isinstance(value, NotKept | Mapping) or is_result(value):
        return None
    try:
        if hasattr(value, "columns"):
            source = Source(value)
            return source.table(source.names)
        if temporal(value) == "durations":
            return days(value)
        if np.ndim(value) > 1 or (np.ndim(value) and getattr(value, "dtype", None) == "float64"):
            return np.asarray(value, dtype=float)
        if isinstance(value, list | tuple) and all(isinstance(item, str | bool) for item in value):
            return list(value)
        return value.item() if isinstance(value, np.generic) else to_vector(value, "An argument")
    except (SurvbridgeError, TypeError, ValueError):
        return None


def _is_short(value: Any) -> bool:
    listed = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim < 2)
    return np.isscalar(value) or (listed and np.size(value) <= _MOST_WRITTEN)


def python_call(step: Step, declared: Method, name_of: NameOf) -> str:
    """Write the call as the user made it, with names in the place of tables and results."""

    def text(name: str, value: Any) -> str:
        if is_result(value):
            return name_of(value)
        if isinstance(value, nodes.Name) and value.id == name == "newdata":
            return name
        if isinstance(value, nodes.Node | Data | str):
            return python_text(value)
        if isinstance(value, slice):
            ends = ("" if end is None else str(end) for end in (value.start, value.stop))
            return ":".join(ends) + (f":{value.step}" if value.step else "")
        if results_in(value) and not isinstance(value, Mapping):
            return f"[{', '.join(text(name, item) for item in value)}]"
        if isinstance(value, np.ndarray | np.generic | pd.Index) and value.dtype.kind in "fiub":
            value = value.tolist()
        plain = value is None or isinstance(value, int | float | list | tuple | range | dict)
        rows = form_of(declared, name).form in ("frame", "data") or name in _BY_ROW
        rows |= name == "given" and not np.isscalar(value)  # each subject's time so far
        shown = plain and not rows and len(repr(value)) <= 12 * _MOST_WRITTEN
        return repr(value) if shown else getattr(value, "__name__", name)

    given, parameters = given_in(step, declared), _parameters(step, declared)
    if step.name == "__getitem__":
        (key,) = given.values()
        keys = key if isinstance(key, tuple) else [key]
        return f"{name_of(step.receiver)}[{', '.join(text('key', k) for k in keys)}]"
    if step.name == "__repr__":
        return f"print({name_of(step.receiver)})"
    texts: list[str] = []
    for name, value in given.items():
        if _is_variadic(parameters.get(name)):
            texts += [text(name, item) for item in value]
        elif name in parameters and parameters[name].kind is inspect.Parameter.VAR_KEYWORD:
            texts += [f"{key}={text(key, item)}" for key, item in value.items()]
        else:
            first = not texts and step.receiver is None and name == next(iter(parameters))
            texts.append(f"{name}=" * (not first) + text(name, value))
    if isinstance(declared, Function):
        owner = "".join(f"{part}." for part in declared.name.split(".")[:-1] if part[0].isupper())
    else:
        owner = f"{name_of(step.receiver)}."
    return f"{owner}{step.name}({', '.join(texts)})"
