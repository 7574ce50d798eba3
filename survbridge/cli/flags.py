"""Turns a library function's arguments into flags, and the flags' text into values."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any

import click

from survbridge.errors import FormulaError, InputError
from survbridge.frame.evaluate import BUILT_IN, evaluate
from survbridge.frame.terms import parse_source
from survbridge.frame.values import Factor, Logical
from survbridge.rsyntax.nodes import Call, Name, Node, is_call, variable_names

# Arguments that are an R expression in the columns, which the library evaluates itself.
EXPRESSIONS = ("weights", "subset", "id", "cluster", "istate")
_TYPES = {"float": float, "int": int, "str": str}


def flags_of(function: Callable[..., Any], skip: Collection[str] = ()) -> list[click.Option]:
    """Make one flag for each argument. A flag left out leaves the function's own default."""
    described = described_arguments(function)
    flags = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name in skip:
            continue
        flag, kind = name.replace("_", "-"), parameter.annotation.removesuffix(" | None")
        shown = parameter.default not in (parameter.empty, None, ())
        text = described.get(name, "") + (f"  [default: {parameter.default}]" if shown else "")
        settings: dict[str, Any] = {"default": None, "help": text.strip()}
        if kind == "bool":
            flags.append(click.Option([f"--{flag}/--no-{flag}", name], **settings))
        elif kind in _TYPES or name in EXPRESSIONS:
            flags.append(click.Option([f"--{flag}", name], type=_TYPES.get(kind, str), **settings))
        else:
            flags.append(click.Option([f"--{flag}", name], type=Values(), **settings))
    return flags


def described_arguments(function: Callable[..., Any]) -> dict[str, str]:
    """Read the first paragraph on each argument from the Parameters of a NumPy docstring."""
    section = (inspect.getdoc(function) or "").partition("Parameters\n----------\n")[2]
    section = re.split(r"^[\w ]+\n-{3,}$", section, flags=re.M)[0]
    entries = re.findall(r"^([\w*][\w, *]*?)(?: : .*)?((?:\n    .*)+)", section, re.M)
    return {
        name.strip(" *"): " ".join(text.replace("`", "").split())
        for names, text in entries
        for name in names.split(",")
    }


class Values(click.ParamType):
    """``2``, ``1,2,3``, ``shape=1,scale=2``, or R's ``c(...)`` and ``list(...)``."""

    name = "values"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return read_values(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(str(error), param, ctx)


def read_values(text: str) -> Any:
    """Read a value, a list or a dict. Text that names a column, or is not R, stays text."""
    try:
        node = parse_source(f"list({text})")
    except FormulaError:
        return text
    if not isinstance(node, Call) or node.name != "list":
        return text
    if len(node.arguments) == 1 and node.arguments[0].name is None:
        node = node.values[0]
        if set(variable_names(node)) - set(BUILT_IN) and not is_call(node, "c", "list"):
            return text
    return _plain(node)


def _plain(node: Node) -> Any:
    if is_call(node, "c", "list"):
        names = [argument.name for argument in node.arguments]
        values = [_plain(value) for value in node.values]
        if any(names) and not all(names):
            raise InputError("Name all of the values, or none.")
        return dict(zip(names, values, strict=True)) if any(names) else values
    if isinstance(node, Name) and node.id not in BUILT_IN:
        return {"true": True, "false": False}.get(node.id.lower(), node.id)
    if unknown := [name for name in variable_names(node) if name not in BUILT_IN]:
        raise InputError(f"{unknown[0]!r} is not a number. Put text in quotes.")
    vector: Any = evaluate(node, {})
    if isinstance(vector, Factor):
        items = vector.labels().tolist()
    elif isinstance(vector, Logical):
        items = [None if value != value else bool(value) for value in vector.values]
    elif hasattr(vector, "tolist"):
        items = [int(value) if float(value).is_integer() else value for value in vector.tolist()]
    else:
        raise InputError("Give numbers, text, TRUE or FALSE.")
    return items[0] if len(items) == 1 else items
