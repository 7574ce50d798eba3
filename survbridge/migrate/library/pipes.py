"""R's pipe and magrittr's."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import DONE, Expr
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.registry import rule
from survbridge.migrate.statements import assignment
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, is_call

PIPES = ("|>", "%>%", "%$%")


def with_dot(node: Node, dot: Name, value: Node, cases: bool = False) -> Node:
    """Put ``value`` for each ``dot``, but not in a formula or a later step, which has its own."""
    if not isinstance(node, Call) or (node.name == "~" and not cases) or node.name == "funs":
        return value if node == dot else node
    own = 1 if node.name in PIPES else len(node.arguments)
    arguments = [
        replace(a, value=with_dot(a.value, dot, value, node.name == "case_when")) if k < own else a
        for k, a in enumerate(node.arguments)
    ]
    return replace(node, arguments=tuple(arguments))


@rule(" ".join(PIPES))
def _pipe(t: Context, call: Call) -> Expr:
    source, step = call.values
    if (head := _head(call)).name == "%<>%":
        return _assigning(t, call, head)
    dot = Name("_" if call.name == "|>" else ".")
    if call.name == "%$%":
        step = nodes.call("with", dot, step)
    step = Call(step, (), span=step.span) if isinstance(step, Name) or is_call(step, "::") else step
    if not isinstance(step, Call) or step.name in ("(", "function") or source == Name("."):
        raise Untranslatable("A pipe needs a value on its left, and a call on its right.")
    if dot not in step.values and step.name != "{":
        step = replace(step, arguments=(Argument(None, dot), *step.arguments))
    # The source is written out if that is a name, or is needed once.
    mark = Name("the piped value")
    if isinstance(source, Name) or list(nodes.walk(with_dot(step, dot, mark))).count(mark) == 1:
        return t.passed_on(call, with_dot(step, dot, source))
    value, name = t.expr(source), t.temporary("piped" + "_" * len(t.masks))
    t.names.alias(name)
    with t.changed(variables=t.variables | {name: value.facts}, tail=None):
        body = t.expr(with_dot(step, dot, Name(name)))
    function = t.anonymous([name], body.code)
    code = f"{value.atom}.pipe({function})" if value.facts.kind == "frame" else None
    return Expr(code or f"({function})({value})", body.facts.but(), visible=body.visible)


def _head(call: Call) -> Call:
    while call.name in PIPES and is_call(call.values[0], *PIPES, "%<>%"):
        call = call.values[0]
    return call


@rule("%<>%")
def _assigning(t: Context, call: Call, head: Call | None = None) -> Expr:
    """``x %<>% f() %>% g()`` assigns the value of the whole chain."""
    if t.tail is not call:
        raise Untranslatable("%<>% is translated only as a statement of its own.")
    head = head or call
    chain = nodes.rewrite(call, lambda n: replace(head, function=Name("%>%")) if n == head else n)
    assignment(t, nodes.call("<-", head.values[0], chain))
    return DONE
