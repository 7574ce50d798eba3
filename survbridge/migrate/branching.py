"""``switch`` and ``tryCatch``."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable, constant, merged
from survbridge.migrate.library.tidyselect import substituted, template
from survbridge.migrate.registry import rule
from survbridge.migrate.statements import DISCARD, assigned_last, block, translated
from survbridge.migrate.usage import assigned
from survbridge.rsyntax import nodes
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Empty, Name, Node, Number, String, is_call, walk

_ERROR = Facts("list", columns={"message": constant("text", None)})


def _as_if(t: Context, call: Call) -> Node:
    """Write ``switch`` as a chain of ``if``."""
    given, cases = match_arguments(call, ["EXPR", "..."])
    chooser = t.expr(given["EXPR"]) if "EXPR" in given else Expr("")
    kind, unnamed = chooser.facts.kind, [case for case in cases if case.name is None]
    by_name = kind == "text" and unnamed in ([], cases[-1:])
    if not (by_name or kind == "number") or "rng" in chooser.code:
        raise Untranslatable("switch() is supported for what is known to be a string or a number.")
    chain = unnamed[0].value if by_name and unnamed else template("invisible(NULL)")
    branch = chain
    for place, case in reversed(list(enumerate(cases, 1))):
        branch = branch if isinstance(case.value, Empty) else case.value
        if case.name or not by_name:
            label = String(str(case.name)) if by_name else Number(place)
            test = template("X %in% K" if by_name else "trunc(X) %in% K", X=given["EXPR"], K=label)
            if by_name and chooser.facts.complete:
                test = nodes.call("==", given["EXPR"], label)
            chain = nodes.call("if", test, branch, chain)
    return chain


@rule("switch")
def _switch(t: Context, call: Call) -> Expr:
    return t.expr(_as_if(t, call))


@rule(".statement.switch")
def _switch_statement(t: Context, call: Call, fate: str, target: Call | None) -> Expr:
    chain = _as_if(t, call)
    translated(t, assigned_last(target, chain) if target else chain, fate)
    return Expr("")


def _inlined(node: Node, last: bool = True) -> Node:
    """Return the body of a handler as statements of the code around it."""
    if last and is_call(node, "return"):
        return replace(node.values[0] if node.values else nodes.Constant("NULL"), span=node.span)
    if is_call(node, "{") and node.values:
        steps = [_inlined(step, last and step is node.values[-1]) for step in node.values]
        return replace(nodes.call("{", *steps), span=node.span)
    if any(is_call(part, "return", "<-", "=", "for") for part in walk(node)):
        raise Untranslatable("A handler of tryCatch() cannot set variables, or return early.")
    return node


@rule(".statement.tryCatch")
def _try_statement(t: Context, call: Call, fate: str, target: Call | None) -> Expr:
    given, handlers = match_arguments(call, ["expr", "...", "finally"])
    if "expr" not in given or [a.name for a in handlers] != ["error"]:
        raise Untranslatable("tryCatch() is supported for errors: Python's warnings are not R's.")
    function = handlers[0].value
    if not is_call(function, "function") or len(function.arguments) != 2:
        raise Untranslatable("The handler of tryCatch() must be written out, with one parameter.")
    error = t.temporary("error" + "_" * t.depth)
    t.names.alias(error)
    handler = substituted(
        _inlined(function.values[-1]), {str(function.arguments[0].name): Name(error)}
    )
    body, before, unset = given["expr"], dict(t.variables), set(t.unset)
    # An error may come after any step, when a variable is neither as it was nor as it will be.
    unsure = dict.fromkeys(assigned(body), ANY)
    if target:
        body, handler = assigned_last(target, body), assigned_last(target, handler)
    t.emit("try:")
    block(t, body, fate)
    done, t.variables = t.variables, before | unsure | {error: _ERROR}
    t.unset = unset
    t.emit(f"except Exception as {error}:")
    with t.changed(depth=t.depth + 1):
        t.emit(f"{error} = " * (Name(error) in walk(handler)) + f"rc.caught({error})")
    block(t, handler, fate)
    # What only the failed steps set is absent after an error, so any use of it sees their work.
    failed = {
        k: f for k, f in t.variables.items() if k != error and (k in before or k not in unsure)
    }
    t.variables = merged(done, failed)
    t.variables |= {k: ANY for k in unsure if _times_set(given["expr"], k) > 1}
    if "finally" in given:
        t.emit("finally:")
        with t.changed(variables=t.variables | unsure):
            block(t, given["finally"], DISCARD)
        t.variables |= dict.fromkeys(assigned(given["finally"]), ANY)
    return Expr("")


def _times_set(body: Node, name: str) -> int:
    return sum(is_call(n, "<-", "=", "for") and assigned(n)[:1] == [name] for n in walk(body))
