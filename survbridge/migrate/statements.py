"""Statements: assignment, printing, ``if`` and loops, with the comments around them."""

from __future__ import annotations

import bisect
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from survbridge.migrate.code import ATOM, DONE, NONE, Expr, is_identifier, number, quoted, whole
from survbridge.migrate.context import Context, Line, Output, Problem
from survbridge.migrate.facts import ANY, AS_READ, Facts, Filled, Untranslatable, merged, vector
from survbridge.migrate.library import cells, layers, logic
from survbridge.migrate.library.assignment import as_column, assigned_into, in_place, with_part
from survbridge.migrate.library.places import positions
from survbridge.migrate.registry import RULES, SET_UP
from survbridge.migrate.usage import ASSIGNMENTS, assigned, root_name
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, walk
from survbridge.rsyntax.tokens import RESERVED

# What becomes of a statement's value: R prints it at top level, and a function returns its last.
PRINT, DISCARD, RETURN = "print", "discard", "return"
_QUIET = ("suppressWarnings", "suppressMessages", "suppressPackageStartupMessages")
_EAGER = ("summary", "print", "plot", "head", "anova")  # evaluate their first argument at once
_COMPOUND = ("switch", "tryCatch")
_MOST_ROUNDS = 12
_MOST_LOOPS = 20  # that Python compiles within each other
_SYNTAX = RESERVED.union(
    ["(", "{", "[", "[[", "$", "::", "~", ":", "!", "&", "&&", "|", "||", "+", "-", "*", "/", "^"],
    ["<", ">", "<=", ">=", "==", "!=", "%%", "%/%", "%in%", "%*%", "|>", "%>%", *ASSIGNMENTS],
)


def _comments(t: Context, start: int, end: int) -> list[tuple[int, int, str]]:
    return t.comments[bisect.bisect(t.comments, (start,)) : bisect.bisect(t.comments, (end,))]


def between(t: Context, start: int, end: int) -> None:
    """Carry over the comments and blank lines of a stretch that has no statements."""
    lines = t.output.lines
    for first, last, text in [*_comments(t, start, end), (end, end, None)]:
        gap = t.source[start:first]
        if re.search(r"\n[ \t]*\n", gap):
            lines.append(Line(0, ""))
        if (
            text is not None
            and "\n" not in gap
            and start
            and lines
            and lines[-1].text
            and not lines[-1].is_comment
        ):
            lines[-1] = replace(lines[-1], trailing=text)
        elif text is not None:
            t.remark(text)
        start = last


def statement(t: Context, node: Node, fate: str) -> None:
    """Translate one statement, or leave it as a comment and a call that raises."""
    line = t.source.count("\n", 0, node.span[0]) + 1
    line = line if node.span[0] < t.settings["length"] else t.line  # it is in a sourced file
    outer, before = t.output, dict(t.variables)
    with t.changed(output=Output(), line=line, tail=node):
        try:
            _refuse_quoted_syntax(node)
            blocks = [part.span for part in walk(node) if is_call(part, "{")]
            for first, _, text in _comments(t, *node.span):
                if not any(a <= first < b for a, b in blocks):
                    t.remark(text)
            translated(t, node, fate)
        except Untranslatable as error:
            t.output, t.variables = Output(), before
            _refuse(t, node, str(error), fate)
        outer.extend(t.output)


def _refuse_quoted_syntax(root: Node) -> None:
    """Refuse what calls or redefines R's syntax by name. The parser gives real syntax no span."""
    for node in walk(root):
        if isinstance(node, Name) and node.span != (0, 0) and node.id in _SYNTAX:
            raise Untranslatable(f"`{node.id}` is translated only as syntax, not as a name.")


def _refuse(t: Context, node: Node, reason: str, fate: str) -> None:
    t.output.problems.append(Problem(t.line, reason))
    t.remark("Not translated:")
    t.remark(t.source[slice(*node.span)])
    names = assigned(node)
    targets = "".join(f"{t.names(name)} = " for name in names)
    t.emit(f"{targets}rc.untranslated({quoted(f'Line {t.line}: {reason}')})")
    t.variables |= {name: _left_to_user(t, node, name) for name in names}
    t.unset -= set(names)
    if (
        is_call(node, *ASSIGNMENTS)
        and isinstance(node.values[0], Name)
        and is_call(node.values[1], "function")
    ):
        t.variables[node.values[0].id] = Facts("function")
    if fate == RETURN and t.results is not None:
        t.results.append(Expr(""))


def _left_to_user(t: Context, node: Node, name: str) -> Facts:
    """Return what must hold for a variable once the user has translated the statement."""
    old = t.variables.get(name, t.datasets.get(name, ANY))
    target = node.values[0] if is_call(node, *ASSIGNMENTS) and node.values else node
    if t.settings["keeps R"]:
        return Facts("failed")
    if old.kind == "frame" and is_call(target, "$") and isinstance(target.values[0], Name):
        t.changing(name)
        return replace(with_part(old, str(root_name(target.values[1])), AS_READ), by_hand=True)
    if name in t.settings["tables"] or (old.kind == "frame" and target not in (node, Name(name))):
        return Facts("frame", other=AS_READ, by_hand=True)
    return Facts("failed", by_hand=True)


def translated(t: Context, node: Node, fate: str) -> None:
    """Write a statement, or raise ``Untranslatable``."""
    if RULES[SET_UP].handler(t, node):
        return
    if is_call(node, "{"):
        _sequence(t, node.values, node.span, fate)
    elif is_call(node, *_QUIET) and len(node.values) == 1:
        with t.changed(tail=node.values[0]):
            translated(t, node.values[0], fate)
    elif is_call(node, "if"):
        _branch(t, node, fate)
    elif is_call(node, "for", "while", "repeat"):
        _loop(t, node)
        _finish(t, DONE, fate)
    elif is_call(node, "break", "next"):
        if not t.exits:
            raise Untranslatable(f"{node.name} stands outside any loop.")
        t.exits[-1].append(dict(t.variables))
        t.emit("break" if node.name == "break" else "continue")
    elif is_call(node, "return") and t.results is not None and len(node.values) <= 1:
        _finish(t, t.passed_on(node, node.values[0]) if node.values else NONE, RETURN)
    elif is_call(node, *_COMPOUND):
        RULES[f".statement.{node.name}"].handler(t, node, fate, None)
    elif is_call(node, *ASSIGNMENTS) and is_call(inner := node.values[1], *_COMPOUND):
        RULES[f".statement.{inner.name}"].handler(
            t, inner, DISCARD if fate == PRINT else fate, node
        )
    elif is_call(node, *ASSIGNMENTS) and _has_steps(node.values[1]):
        translated(t, assigned_last(node, node.values[1]), DISCARD if fate == PRINT else fate)
    elif is_call(node, *ASSIGNMENTS):
        value = assignment(t, node)
        if fate == RETURN:
            _finish(t, replace(value, visible=False), fate)
    elif is_call(node, "(") and is_call(inner := node.values[0], *ASSIGNMENTS):
        value = assignment(t, inner)
        if fate != DISCARD:
            _finish(t, value, fate)
    elif is_call(node, *_EAGER) and node.values and is_call(inner := node.values[0], "<-"):
        assignment(t, inner)
        first = replace(node.arguments[0], value=inner.values[0])
        _finish(t, t.passed_on(node, replace(node, arguments=(first, *node.arguments[1:]))), fate)
    else:
        _finish(t, t.expr(node), fate)


def _has_steps(node: Node) -> bool:
    """Whether a value is worked out in several statements, which no Python expression can hold."""
    if is_call(node, "{"):
        return len(node.values) > 1 or any(map(_has_steps, node.values))
    return is_call(node, "if") and any(
        _has_steps(branch) or is_call(branch, "stop") for branch in node.values[1:]
    )


def assigned_last(assignment: Call, value: Node) -> Node:
    """Move ``x <-`` to the last statement of each branch."""
    if is_call(value, "stop"):
        return value
    if is_call(value, "{") and value.values:
        parts = [*value.values[:-1], assigned_last(assignment, value.values[-1])]
    elif is_call(value, "if"):
        test, *branches = (*value.values, nodes.Constant("NULL"))[:3]
        parts = [test, *(assigned_last(assignment, branch) for branch in branches)]
    else:
        return replace(
            nodes.call(str(assignment.name), assignment.values[0], value), span=value.span
        )
    return replace(nodes.call(str(value.name), *parts), span=value.span)


def _finish(t: Context, value: Expr, fate: str) -> None:
    if fate == RETURN:
        assert t.results is not None
        t.results.append(value)
        if value.code and not (value.facts.kind == "null" and not value.visible):
            t.emit(f"return {value}")
            return
    if fate == PRINT and value.visible:
        t.emit(layers.printing(t, value) or f"print({shown(value)})")
    elif value.code.endswith(")"):
        t.emit(value.code)


def shown(value: Expr) -> str:
    """The simplest spelling that prints the same."""
    return value.code if value.loose.startswith("[") else value.loose


def _sequence(t: Context, steps: Sequence[Node], span: tuple[int, int], fate: str) -> None:
    position = span[0]
    for node in steps:
        between(t, position, node.span[0])
        statement(t, node, fate if node is steps[-1] else DISCARD)
        position = node.span[1]
    between(t, position, span[1])
    if not steps and fate == RETURN:
        _finish(t, DONE, fate)


def block(t: Context, node: Node, fate: str) -> None:
    """Write the indented body of a compound statement."""
    start = len(t.output.lines)
    with t.changed(depth=t.depth + 1):
        statement(t, node, fate)
        if all(line.is_comment or not line.text for line in t.output.lines[start:]):
            t.emit("pass")


def _branch(t: Context, node: Call, fate: str, word: str = "if") -> None:
    test, yes, *rest = node.values
    t.emit(f"{word} {logic.condition(t, test)}:")
    before, unset = dict(t.variables), set(t.unset)
    block(t, yes, fate)
    taken, t.variables = t.variables, before
    unset, t.unset = t.unset, unset
    if rest and is_call(rest[0], "if"):
        _branch(t, rest[0], fate, "elif")
    elif rest:
        t.emit("else:")
        block(t, rest[0], fate)
    elif fate == RETURN:
        _finish(t, DONE, fate)
    t.variables, t.unset = merged(taken, t.variables), t.unset | unset


def _loop(t: Context, node: Call) -> None:
    body = node.values[-1]
    if len(t.exits) == _MOST_LOOPS:
        raise Untranslatable(f"Python cannot nest more than {_MOST_LOOPS} loops.")
    if node.name == "for":
        variable, over, _ = node.values
        assert isinstance(variable, Name)
        values, item = _visited(t, over)
        name = t.names(variable.id)

        def head() -> str:
            t.variables[variable.id] = item
            t.unset.discard(variable.id)
            return f"for {name if variable.id in t.settings['read'] else '_'} in {values}:"
    else:

        def head() -> str:
            return f"while {logic.condition(t, node.values[0]) if node.name == 'while' else True}:"

    cells.before_loop(t, node)
    if node.name == "for" and not values.startswith(("range(", "rc.each(")):
        _share(t, Expr(values))
    unset, first = set(t.unset), dict(t.variables)
    # An outer loop comes here again. Starting from what was learnt keeps nesting from multiplying.
    widened = t.settings.setdefault(f"loop at {node.span}", {})
    t.variables = merged(first, widened)
    with t.changed(looped=t.looped | set(map(t.names, assigned(node)))):
        # The body is tried until its facts hold for every round, and that last try is kept.
        for count in itertools.count():
            if count == _MOST_ROUNDS:
                t.variables |= dict.fromkeys(assigned(node), ANY)
            entry, output, calls = dict(t.variables), Output(), dict(t.calls)
            with t.changed(output=output, calls=calls):
                _round(t, head, body)
            t.variables, t.unset = merged(entry, t.variables), set(unset)
            if entry == t.variables or count == _MOST_ROUNDS:
                break
    widened |= {name: facts for name, facts in t.variables.items() if first.get(name) != facts}
    t.calls |= calls
    t.output.extend(output)


def _round(t: Context, head: Callable[[], str], body: Node) -> None:
    t.emit(head())
    exits: list[dict[str, Facts]] = []
    with t.changed(exits=[*t.exits, exits]):
        block(t, body, DISCARD)
    for variables in exits:
        t.variables = merged(t.variables, variables)


def _visited(t: Context, over: Node) -> tuple[str, Facts]:
    """Return what Python's ``for`` goes over, and the facts of each item."""
    values = t.expr(over)
    facts, counter = values.facts, replace(number(0).facts, value=None)
    if is_call(over, ":"):  # it counts down if it must, which range() does not
        first, last = (t.expr(end) for end in over.values)
        ends = first.facts.number, last.facts.number
        if (
            first.code.isdigit()
            and ends[0] is not None
            and ends[1] is not None
            and ends[0] <= ends[1]
        ):
            stop = int(last.code) + 1 if last.code.isdigit() else f"{whole(last)} + 1"
            counter = replace(counter, place=int(ends[1]) if ends[0] else None)
            return f"range({first}, {stop})".replace("range(0, ", "range("), counter
        if first.code == "1" and isinstance(last.facts.count, Filled):
            return f"range(1, {last} + 1)", replace(counter, place=last.facts.count)
    if is_call(over, "seq_along", "seq_len") and len(over.values) == 1:
        last = t.expr(
            nodes.call("length", *over.values) if "along" in str(over.name) else over.values[0]
        )
        if over.name == "seq_along" or last.facts.count is not None:
            return f"range(1, {last} + 1)", replace(counter, place=last.facts.count)
    item = item_of(facts)
    if isinstance(facts.value, tuple) and facts.complete and values.short:
        inside = positions(values, 2**31)
        return values.short, replace(item, native=True, place=max(inside) + 1 if inside else None)
    return (
        values.code
        if facts.form == "array"
        and (facts.kind == "number" or (facts.kind == "text" and facts.complete))
        else f"rc.each({values})",
        item,
    )


def item_of(facts: Facts) -> Facts:
    """Return what holds for each item of ``rcompat.each``."""
    if facts.kind == "frame":
        return facts.column("").but(kind="atomic", complete=False)
    if facts.kind == "list":
        return facts.other or ANY
    if not facts.atomic:
        return ANY
    return vector("text" if facts.kind == "factor" else facts.kind, 1, complete=facts.complete)


def assignment(t: Context, node: Call) -> Expr:
    """Write an assignment, and return its value."""
    target, source = node.values
    if node.name == "<<-" and t.results is not None:
        raise Untranslatable("<<- inside a function is not supported. Return the value instead.")
    if t.masks:
        raise Untranslatable("An assignment inside with() is not supported.")
    target = Name(target.value) if isinstance(target, String) else target
    if isinstance(target, Name) and is_call(source, "function"):
        return RULES["function"].handler(t, source, target.id)
    value = assignment(t, source) if is_call(source, *ASSIGNMENTS) else t.expr(source)
    if (whole_plot := layers.part_assigned(t, target)) is None:
        return value
    target = whole_plot
    if (name := root_name(target)) is None:
        raise Untranslatable(f"{deparse(target)} cannot be assigned to.")
    if isinstance(target, Name):
        bind(t, name, value)
        return Expr(t.names(name), t.variables[name].stored())
    assert isinstance(target, Call)
    surv, value = value, as_column(t, target, value)
    if cells.written(t, target, value):
        return value
    if (written := in_place(t, target, value)) is None:
        bind(t, name, assigned_into(t, target, value))
    elif surv is not value:
        t.variables[f"{name}${root_name(target.values[-1])}"] = surv.facts
    return written or value


def _share(t: Context, value: Expr) -> None:
    """Note that ``value`` may be a view of the variables that it or its functions name."""
    words = set(re.findall(r"\w+", value.code))
    named = {name: facts for name, facts in t.variables.items() if t.names(name) in words}
    calls = any(f.kind in ("function", "any") for f in named.values()) or "function_" in value.code
    for name, facts in (t.variables if calls else named).items():
        t.variables[name] = replace(facts, private=False)


def bind(t: Context, name: str, value: Expr) -> None:
    """Write ``name = value``."""
    for label, data in list(t.attached):
        if data.code == t.names(name):  # R attached a copy, which this must not change
            t.at_top("A change to an attached table")
            copy = t.names.fresh(f"attached_{name}")
            t.emit(f"{copy} = {data}")
            t.attached[t.attached.index((label, data))] = (label, replace(data, code=copy))
    if not value.facts.owned and value.facts.kind in ("frame", "list", "any"):
        # The value may be, or hold, a data frame that another variable names.
        t.variables = {k: replace(facts, owned=False) for k, facts in t.variables.items()}
        t.datasets = {k: replace(facts, owned=False) for k, facts in t.datasets.items()}
    if not (is_identifier(value.code) and value.code == t.names(name)):
        t.emit(f"{t.names(name)} = {value}")
    t.changing(name)
    if not value.facts.scalar and not value.facts.owned:
        _share(t, value)
    fresh = value.facts.owned or (
        value.precedence == ATOM and re.fullmatch(r"np\.(zeros|full)\([^\[\]]*\)", value.code)
    )
    made = value.facts.source if value.code.startswith(("sb.Surv(", "rc.as_surv(")) else None
    if not (is_identifier(value.code) and value.code == t.names(name)):
        value = replace(value, facts=replace(value.facts, private=bool(fresh), source=made))
    t.variables[name] = value.facts.marked()
    t.unset.discard(name)
