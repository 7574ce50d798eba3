"""The script's own functions.

A body is translated for what its calls give it. One pass over the script collects that, and the
next uses it, until nothing changes.
"""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import Any

from survbridge.migrate import dots
from survbridge.migrate.code import CONDITIONAL, Expr, invoke
from survbridge.migrate.context import Context, Line
from survbridge.migrate.datasets import KNOWN
from survbridge.migrate.facts import ANY, Facts, Untranslatable, either
from survbridge.migrate.registry import USER_CALL, rule
from survbridge.migrate.statements import RETURN, block
from survbridge.migrate.usage import assigned, mentioned
from survbridge.rsyntax import nodes
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Empty, Name, Node, String, is_call, walk


def parameters(function: Call) -> dict[str, Node]:
    return {a.name: a.value for a in function.arguments if a.name is not None}


def _is_fixed(default: Node) -> bool:
    """Whether a default can stand in a Python signature."""
    parts = walk(default)
    return not any(isinstance(n, Name) and n.id not in ("-", "T", "F") for n in parts)


def _portable(facts: Facts, markers: dict[Any, Any]) -> Facts:
    """Rename the markers of length and index. One that ``markers`` lacks becomes unknown."""
    size = facts.size if isinstance(facts.size, int) else markers.get(facts.size)
    columns = facts.columns and {n: _portable(part, markers) for n, part in facts.columns.items()}
    other = facts.other and _portable(facts.other, markers)
    facts = replace(facts, count=None, place=None, private=False, source=None)
    return replace(
        facts, size=size, index=markers.get(facts.index), columns=columns, other=other, owned=False
    )


def record(t: Context, function: Call, given: dict[str, Facts]) -> Expr:
    """Note one call of ``function``, and return what is known of its result."""
    needed = mentioned(function)
    for name in list(needed):
        needed |= _reached(t, name, set())
    seen = {name: t.variables[name] for name in sorted(needed) if name in t.variables}
    seen |= {f"({name})": given.get(name, ANY) for name in parameters(function)}
    # Markers are named after the first variable that has them, so that passes can be compared.
    markers: dict[Any, Any] = {}
    for name, facts in seen.items():
        for aspect in ("size", "index"):
            if (marker := getattr(facts, aspect)) is not None:
                markers.setdefault(marker, (function.span, name, aspect))
    seen = {name: _portable(facts, markers) for name, facts in seen.items()}
    if (earlier := t.calls.get(function.span)) is not None:
        seen = {
            name: either(facts, earlier[name]) for name, facts in seen.items() if name in earlier
        }
    t.calls[function.span] = seen
    result = t.returns.get(function.span, Expr(""))
    return replace(
        result, facts=_portable(result.facts, {new: old for old, new in markers.items()})
    )


def _reached(t: Context, name: str, found: set[str]) -> set[str]:
    """The names that the function ``name`` reads, itself or through other functions."""
    facts = t.variables.get(name, ANY)
    if facts.kind == "function" and facts.value is not None:
        for inner in mentioned(facts.value) - found:
            found.add(inner)
            _reached(t, inner, found)
    return found


def _scope(t: Context, function: Call) -> dict[str, Any]:
    """Return the state in which the body of ``function`` is translated."""
    own = parameters(function)
    known = t.signatures.get(function.span, {})
    outer = dict.fromkeys([*t.settings["globals"], *t.variables], ANY)
    outer |= {name: facts for name, facts in known.items() if name in outer}
    # A function is looked up when it is called, so it may be one that the script defines later.
    defined = {
        **t.settings["functions"],
        **{n: f.value for n, f in t.variables.items() if f.kind == "function"},
    }
    for name, node in defined.items():
        if t.settings["assignments"][name] <= 1:
            outer[name] = Facts("function", value=node)
        elif outer.get(name, ANY).kind == "any":
            outer[name] = Facts("function")
    local = set(assigned(function.values[-1])) - set(own)
    variables = outer | {name: known.get(f"({name})", ANY) for name in own}
    return {
        "variables": variables,
        "unset": local & {*outer, *KNOWN},
        "masks": [],
        "exits": [],
        "results": [],
    }


@rule("function")
def define(t: Context, function: Call, name: str | None = None) -> Expr:
    """Write a ``def`` called ``name``, or else return a function for use as an argument."""
    facts, body = Facts("function", value=function), function.values[-1]
    if dots.has_dots(function):
        if name is None or t.settings["assignments"][name] > 1 or Name(name) in walk(body):
            raise Untranslatable("A function with ... must be defined once, and not call itself.")
        for shape in dots.shapes(t, name, function):
            define(t, dots.filled(function, shape), dots.name_for(name, shape))
        t.variables[name] = facts
        return Expr(t.names(name), facts)
    if name is None:
        t.calls[function.span] = {}
        return anonymous(t, function)
    t.variables[name] = facts
    if t.settings["assignments"][name] > 1:  # a call by this name may mean another function
        t.calls[function.span] = {}
    t.unset.discard(name)
    own = parameters(function)
    with t.changed(**_scope(t, function), looped=frozenset()):
        listed, optional = [], False
        for key, default in own.items():
            optional = optional or not isinstance(default, Empty)
            fixed = (
                t.expr(default) if _is_fixed(default) and not isinstance(default, Empty) else None
            )
            listed.append(t.names(key) + (f"={fixed}" if optional else ""))
        t.output.lines.append(Line(t.depth, f"def {t.names(name)}({', '.join(listed)}):"))
        with t.changed(depth=t.depth + 1):
            _defaults(t, own, body)
        block(t, body, RETURN)
        assert t.results is not None
        result = reduce(either, [value.facts.stored() for value in t.results] or [ANY])
        t.returns[function.span] = Expr("", result, visible=any(v.visible for v in t.results))
    return Expr(t.names(name), facts)


def _defaults(t: Context, own: dict[str, Node], body: Node) -> None:
    """Compute the defaults that are not constants, which R does only when they are first used."""
    late = [key for key, default in own.items() if not _is_fixed(default)]
    for place, key in enumerate(late):
        if mentioned(own[key]) & {*assigned(body), *late[place:]}:
            raise Untranslatable(f"The default of {key} depends on when R evaluates it.")
        t.emit(f"if {t.names(key)} is None:")
        with t.changed(depth=t.depth + 1):
            value = t.expr(own[key])
            t.emit(f"{t.names(key)} = {value}")
        t.variables[key] = either(t.variables[key], value.facts)


def anonymous(t: Context, function: Call) -> Expr:
    """Return a lambda, or the name of a function that is defined before the statement."""
    own, body = parameters(function), function.values[-1]
    while is_call(body, "{") and len(body.values) == 1:
        body = body.values[0]
    if all(isinstance(default, Empty) for default in own.values()):
        try:
            with t.changed(**_scope(t, function) | {"masks": t.masks}, tail=None):
                if any(
                    key in (mask.facts.columns or {}) or not mask.facts.closed
                    for key in own
                    for mask in t.masks
                ):
                    raise Untranslatable("A parameter may have the name of a column.")
                value = t.expr(body)
            t.returns[function.span] = value
            code = t.anonymous(list(map(t.names, own)), value.code)
            return Expr(code, Facts("function"), CONDITIONAL - 1)
        except Untranslatable:
            if t.masks or body.span == (0, 0):  # a body made here has no source to show
                raise
    if t.masks:
        raise Untranslatable("A function of several statements must be defined before this call.")
    spans = t.settings.setdefault(f"functions on line {t.line}", {})
    name = f"function.{t.line}" + "." * spans.setdefault(function.span, len(spans))
    return replace(define(t, function, name), facts=Facts("function"))


def as_callback(t: Context, node: Node, extra: list[Argument], *given: Facts) -> Expr:
    """Translate a function that is handed to another, which calls it with ``given`` values."""
    node = Name(node.value, span=node.span) if isinstance(node, String) else node
    if isinstance(node, Name) and (extra or t.variables.get(node.id, ANY).kind != "function"):
        items = [
            t.temporary(f"item{place + 1 if place else ''}") for place in range(len(given) or 1)
        ]
        inner = Call(node, (*(Argument(None, Name(item)) for item in items), *extra))
        for item in items:
            t.names.alias(item)
        node = replace(nodes.call("function", **dict.fromkeys(items, Empty())), span=node.span)
        node = replace(node, arguments=(*node.arguments, Argument(None, inner)))
    elif extra:
        raise Untranslatable("Further arguments are passed on only to a function with a name.")
    if is_call(node, "function"):
        function = dots.filled(node, ()) if dots.has_dots(node) else node
        # Noted first, so that the next pass knows these values even if this one refuses the body.
        record(
            t,
            function,
            _given_defaults(t, function) | dict(zip(parameters(function), given, strict=False)),
        )
        code = anonymous(t, function)
    elif isinstance(node, Name) and (function := t.variables[node.id].value) is not None:
        code = Expr(t.names(node.id))
    else:
        return t.expr(node)
    defaults = _given_defaults(t, function)
    result = record(t, function, defaults | dict(zip(parameters(function), given, strict=False)))
    return replace(code, facts=Facts("function", other=result.facts))


def _given_defaults(t: Context, function: Call) -> dict[str, Facts]:
    own = parameters(function).items()
    return {k: t.expr(d).facts for k, d in own if _is_fixed(d) and not isinstance(d, Empty)}


@rule(USER_CALL)
def call_own(t: Context, call: Call) -> Expr:
    name = str(call.name)
    function = t.variables[name].value if t.variables[name].kind == "function" else None
    if function is None:
        if any(argument.name for argument in call.arguments):
            raise Untranslatable(f"The parameters of {name}() are not known, so cannot be matched.")
        return Expr(invoke(t.names(name), *map(t.expr, call.values)))
    if dots.has_dots(function):
        name, function, call = dots.resolved(t, call, function)
    own = list(parameters(function))
    given = {key: t.expr(node) for key, node in match_arguments(call, own)[0].items()}
    result = record(
        t, function, _given_defaults(t, function) | {k: v.facts.marked() for k, v in given.items()}
    )
    for key, default in parameters(function).items():
        if not isinstance(default, Empty):
            break
        if key not in given:  # R needs it only when it is used
            raise Untranslatable(f"{call.name}() is called without its argument {key!r}.")
    named = {a.value.span for a in call.arguments if a.name}
    matched = match_arguments(call, own)[0]
    leading = []
    for key in own:
        if key not in given or matched[key].span in named:
            break
        leading.append(given.pop(key))
    code = invoke(t.names(name), *leading, **{t.names(key): value for key, value in given.items()})
    return Expr(code, result.facts, visible=result.visible)
