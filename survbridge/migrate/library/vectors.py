"""Making and converting vectors and lists."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from survbridge import rcompat
from survbridge.migrate import code
from survbridge.migrate.code import NONE, Expr, dictionary, invoke, literal, number, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Filled, Untranslatable, array, either, vector
from survbridge.migrate.library.operators import as_number
from survbridge.migrate.library.ordering import some_of
from survbridge.migrate.library.places import constants, unnamed
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Node, Number

WIDENING = ("logical", "number", "text")
_MOST_LISTED = 1000  # a longer sequence is not worked out in advance
_MOST_SPELLED = 4
COUNT = Facts("number", "scalar", 1, named=False, complete=True)


def argument(x: Expr | None) -> str | None:
    """Spell a vector for a function that takes a Python list for one."""
    return None if x is None else x.argument


def _widest(parts: list[Facts]) -> str:
    kinds = {part.kind for part in parts}
    if kinds <= set(WIDENING):
        return max(kinds, key=WIDENING.index)
    return kinds.pop() if kinds in ({"factor"}, {"date"}) else "atomic"


def as_float(x: Expr) -> str:
    return f"{x}.0" if x.code.lstrip("-").isdigit() else x.code


@rule("c", "...")
def _combine(t: Context, call: Call, dots: list[Argument]) -> Expr:
    parts = [(a.name, t.expr(a.value)) for a in dots]
    if any(name in ("recursive", "use.names") for name, _ in parts):
        raise Untranslatable("The arguments recursive and use.names of c() are not supported.")
    if not parts:
        return NONE
    facts = [part.facts for _, part in parts]
    named = any(name or (p.facts.named and not p.facts.is_column) for name, p in parts)
    kind, complete = _widest(facts), all(f.complete for f in facts)
    if not named and all(f.scalar for f in facts):
        values = [as_number(part) if kind == "number" else part for _, part in parts]
        if len(values) == 1:
            return values[0]
        if all(v.facts.kind == kind for v in values) and (complete or kind == "number"):
            listed = f"[{', '.join(map(str, values))}]"
            fixed = tuple(v.facts.value for v in values)
            result = replace(
                vector(kind, len(values), complete=complete), value=None if None in fixed else fixed
            )
            exact = kind != "number" or any(
                isinstance(v, float) and not v.is_integer() for v in fixed
            )
            return Expr(
                invoke("np.array", listed, dtype=None if exact else "float"), result, short=listed
            )
    sizes = [f.size for f in facts]
    size = (
        sum(sizes)
        if all(isinstance(s, int) and f.flat for s, f in zip(sizes, facts, strict=True))
        else None
    )
    atomic = all(f.atomic or f.kind == "null" for f in facts) and any(f.atomic for f in facts)
    kind = _widest([f for f in facts if f.kind != "null"]) if atomic else kind
    alike = all(f.kind == kind and f.flat for f in facts)
    if len(parts) == 1 and not named and facts[0].form == "array":
        return parts[0][1]
    if alike and not named and (kind == "number" or (kind == "text" and complete)) and size != 1:
        listed = f"[{', '.join(part.argument for _, part in parts)}]"
        made = invoke("np.hstack", listed, dtype="float" if kind == "number" else None)
        known = [constants(part) for _, part in parts]
        value = tuple(v for part in known for v in part or ()) if all(known) else None
        return Expr(made, replace(vector(kind, size, complete=complete), form="array", value=value))
    named = named or any(f.named for f in facts)
    return Expr(_joined(parts), vector(kind, size, named, complete) if atomic else ANY)


def _joined(parts: list[tuple[str | None, Expr]]) -> str:
    """Python takes keywords last and once each, so earlier ones get a call of their own."""
    names = [name for name, _ in parts]
    last = len(parts)
    while last and names[last - 1] and names[last - 1] not in names[last:]:
        last -= 1
    leading = [invoke("rc.c", **{name: part}) if name else part for name, part in parts[:last]]
    return invoke("rc.c", *leading, **{str(name): part for name, part in parts[last:]})


@rule("list", "...")
def _list(t: Context, call: Call, dots: list[Argument]) -> Expr:
    parts = [t.expr(a.value) for a in dots]
    names = [a.name for a in dots]
    other = reduce(either, [part.facts.stored() for part in parts]) if parts else None
    if not any(names):
        return Expr(f"[{', '.join(map(str, parts))}]", Facts("list", other=other, closed=not parts))
    if not all(names) or len(set(names)) < len(names):
        raise Untranslatable("All or none of a list's elements must have names, each its own.")
    items = dict(zip(map(str, names), parts, strict=True))
    facts = Facts(
        "list", columns={k: v.facts.stored() for k, v in items.items()}, closed=True, other=None
    )
    return Expr(dictionary(items), facts)


def _counted(start: Expr, given: dict[str, Expr], facts: Facts) -> Expr | None:
    """Write ``np.arange``, where the steps are whole and their direction is known."""
    last = given.get("to") or given.get("length_out")
    if last is None or not start.code.lstrip("-").isdigit() or given.keys() > {"length_out"}:
        return None
    first, end, size = int(start.code), last.facts.number, last.facts.count
    rises = isinstance(size, Filled) or (size is not None and "length_out" in given)
    if first == 1 and len(given) == 1 and end is None and rises:
        return Expr(f"np.arange(1.0, {last} + 1)", replace(facts, form="array", size=size))
    if end is None or not end.is_integer() or facts.form != "array":
        return None
    step = given["by"].code if "by" in given else "1" if first <= end else "-1"
    if not step.lstrip("-").isdigit() or ("to" not in given and (first != 1 or end < 1)):
        return None
    beyond = -1 if step[0] == "-" else 1
    stop = f"{last.within(code.SUM)} {'+' if beyond > 0 else '-'} 1"
    stop = stop if last.facts.value is None else literal(end + beyond)
    return Expr(invoke("np.arange", f"{first}.0", stop, *[step] * (step != "1")), facts)


def _evenly(start: Expr, given: dict[str, Expr], facts: Facts) -> Expr | None:
    """Write a constant sequence with R's arithmetic, if R does not then cut its last value."""
    first, step = start.facts.value, given["by"].facts.value if "by" in given else None
    if not (isinstance(facts.value, tuple) and first is not None and step):
        return None
    if facts.value != tuple(first + step * np.arange(facts.size)):
        return None
    steps = f"{literal(abs(step))} * np.arange({facts.size}.0)"
    if not first and step > 0:
        return Expr(steps, facts, code.PRODUCT)
    return Expr(f"{start} {'+' if step > 0 else '-'} {steps}", facts, code.SUM)


def _sequence(start: Expr, **others: Expr | None) -> Expr:
    given = {key: x for key, x in others.items() if x is not None}
    facts = vector("number", complete=True)
    fixed: dict[str, Any] = {key: x.facts.number for key, x in {"start": start, **given}.items()}
    if None not in fixed.values():
        steps = abs((fixed.get("to", 0) - fixed["start"]) / (fixed.get("by") or 1))
        if fixed.get("length_out", steps) < 1e6:
            values = np.atleast_1d(rcompat.seq(**fixed))
            written = all(x.facts.value is not None for x in (start, *given.values()))
            listed = tuple(values.tolist()) if written and 1 < len(values) <= _MOST_LISTED else None
            facts = replace(vector("number", len(values), complete=True), value=listed)
    if (
        given.keys() == {"to", "length_out"}
        and start.facts.kind == given["to"].facts.kind == "number"
        and start.facts.scalar
        and given["to"].facts.scalar
        and (count := given["length_out"].code).isdigit()
        and int(count) > 1
    ):
        facts = replace(facts, form="array", size=int(count))
        return Expr(invoke("np.linspace", start, given["to"], given["length_out"]), facts)
    short = literal(facts.value) if facts.value and len(facts.value) <= _MOST_SPELLED else None
    if plain := _counted(start, given, facts):
        return replace(plain, short=short)
    if "to" in given and (even := _evenly(start, given, facts)):
        return replace(even, short=short)
    end = [given.pop("to")] if "to" in given else []
    return Expr(invoke("rc.seq", start, *end, **given), facts, short=short)


@rule(":", "from to")
def _colon(t: Context, call: Call, from_: Expr, to: Expr) -> Expr:
    if "factor" in (from_.facts.kind, to.facts.kind):
        raise Untranslatable(": between factors is not supported outside a formula.")
    return _sequence(from_, to=to)


@rule("seq seq.int", "from to by length.out along.with")
def _seq(
    t: Context,
    call: Call,
    from_: Expr | None = None,
    to: Expr | None = None,
    by: Expr | None = None,
    length_out: Expr | None = None,
    along_with: Expr | None = None,
) -> Expr:
    if any(x is not None and x.facts.kind == "date" for x in (from_, to)):
        raise Untranslatable("seq() of dates is not supported.")
    length_out = length_out if along_with is None else _length(t, call, along_with)
    if from_ is not None and to is None and by is None and length_out is None:
        if not from_.facts.scalar:
            raise Untranslatable("seq(x) depends on the length of x. Write seq_along(x) or 1:x.")
        from_, to = None, from_
    if (length_out is None and to is None) or (
        from_ is None and to is not None and length_out is not None
    ):
        raise Untranslatable("This form of seq() is not supported. Give from and to.")
    return _sequence(from_ or number(1), to=to, by=by, length_out=length_out)


@rule("seq_len", "length.out")
def _seq_len(t: Context, call: Call, length_out: Expr) -> Expr:
    return _sequence(number(1), length_out=length_out)


@rule("seq_along", "along.with")
def _seq_along(t: Context, call: Call, along_with: Expr) -> Expr:
    result = _sequence(number(1), length_out=_length(t, call, along_with))
    size = along_with.facts.length
    facts = vector("number", size, complete=True)
    is_array = result.code.startswith("np.")
    return replace(result, facts=replace(facts, form="array") if is_array else facts)


def _repeated(x: Expr, times: Expr | None, each: Expr | None, result: Facts) -> Expr | None:
    count, facts = times or each, x.facts
    if count is None or (times and each) or result.size == 1:
        return None
    if not (facts.kind == "number" or (facts.kind in WIDENING and facts.complete)):
        return None
    if count.facts.count is None and not (count.facts.scalar and (count.facts.number or 0) > 0):
        return None
    number = count.code if count.facts.count is not None else code.whole(count)
    result = replace(result, form="array")
    if facts.scalar:
        result = replace(result, size=result.size or count.facts.count)
        typed = facts.kind != "number" or re.fullmatch(r"-?[\d.]+|np\.nan", x.code)
        return Expr(
            invoke("np.full", number, as_float(x), dtype=None if typed else "float"), result
        )
    if facts.form == "array":
        return Expr(invoke("np.tile" if times else "np.repeat", x, number), result)
    return None


@rule("rep", "x times length.out each")
def _rep(
    t: Context,
    call: Call,
    x: Expr,
    times: Expr | None = None,
    length_out: Expr | None = None,
    each: Expr | None = None,
) -> Expr:
    facts, size = x.facts, None
    counts: list[Any] = [1.0 if n is None else n.facts.number for n in (times, each)]
    if (
        length_out is None
        and facts.flat
        and isinstance(facts.size, int)
        and all(isinstance(n, float) for n in counts)
    ):
        size = facts.size * int(counts[0]) * int(counts[1])
    result = (
        vector(facts.kind, size, facts.named, facts.complete and length_out is None)
        if facts.atomic
        else some_of(facts, False)
    )
    if length_out is None and (plain := _repeated(x, times, each, result)):
        return plain
    positional = [] if times is None else [argument(times)]
    return Expr(invoke("rc.rep", x, *positional, length_out=length_out, each=each), result)


@rule("numeric double integer logical character", "length")
def _blank(t: Context, call: Call, length: Expr = number(0)) -> Expr:  # noqa: B008
    filler = {"logical": nodes.Constant("FALSE"), "character": nodes.String("")}.get(
        str(call.name), Number(0)
    )
    result = _rep(t, call, t.expr(filler), length)
    if filler == Number(0) and result.facts.form == "array" and length.code.isdigit():
        return replace(result, code=f"np.zeros({length})")
    return result


@rule("vector", "mode length")
def _vector(t: Context, call: Call, mode: str = "logical", length: Node = Number(0)) -> Expr:  # noqa: B008
    if mode != "list":
        return t.expr(
            nodes.call(
                mode
                if mode in ("numeric", "logical", "character", "integer")
                else f"vector of {mode}",
                length,
            )
        )
    return Expr(f"[None] * {code.whole(Expr(t.expr(length).atom))}", Facts("list"), code.PRODUCT)


@rule("length", "x")
def _length(t: Context, call: Call, x: Expr) -> Expr:
    facts = x.facts
    if facts.kind in ("formula", "function", "result"):
        raise Untranslatable(f"The length of a {facts.kind} is not the same as R's.")
    known = float(facts.size) if facts.flat and isinstance(facts.size, int) else None
    plain = facts.form in ("array", "series") or facts.kind == "list"
    function = "len" if plain else "np.size" if facts.flat else "rc.length"
    return Expr(f"{function}({x})", replace(COUNT, held=known, count=facts.length))


_MODES = {
    "as.numeric": "numeric", "as.double": "numeric", "as.integer": "integer",
    "as.character": "character", "as.logical": "logical", "as.vector": "any",
}  # fmt: skip


def _bare_numbers(x: Expr) -> Expr | None:
    """Take the names off numbers."""
    facts = x.facts
    if facts.kind != "number" or facts.counts or facts.form not in ("scalar", "array", "series"):
        return None
    if not facts.named:
        return x
    if facts.is_column:
        return Expr(f"{x.atom}.to_numpy(float)", facts.but(form="array", named=False, index=None))
    return unnamed(x) or (
        Expr(f"{x.atom}.to_numpy(float)", array("number", facts.size, facts.complete))
        if facts.labelled
        else None
    )


@rule(" ".join(_MODES), "x")
def _convert(t: Context, call: Call, x: Expr) -> Expr:
    mode, facts = _MODES[str(call.name)], x.facts
    kind = {"character": "text", "logical": "logical"}.get(mode, "number")
    if mode == "any":
        if not facts.atomic:
            raise Untranslatable("as.vector() is supported for vectors and matrices only.")
        kind = facts.kind if facts.kind in WIDENING else "atomic"
    unnamed_ = (facts.flat and not facts.named) or facts.is_column
    if mode in ("numeric", "integer") and unnamed_:
        if facts.kind == "logical" or (facts.scalar and x.code.isdigit() and len(x.code) < 10):
            return as_number(x)
        if facts.kind == "factor" and facts.is_column and facts.complete:
            return Expr(f"{x.atom}.cat.codes + 1.0", facts.but(kind="number"), code.SUM)
    if mode == "numeric" and facts.kind in ("text", "field") and facts.is_column:
        made = f'pd.to_numeric({x}, errors="coerce").astype(float)'
        return Expr(made, facts.but(kind="number", complete=False))
    if mode == "character" and facts.kind == "text" and unnamed_:
        return x
    if mode == "numeric" and (plain := _bare_numbers(x)):
        return plain
    complete = facts.complete and facts.kind in ("logical", "factor", kind) and mode != "logical"
    result = vector(kind, facts.length, complete=complete)
    return Expr(invoke("rc.as_vector", x, *[quoted(mode)] * (mode != "any")), result)


@rule("unname", "obj")
def _unname(t: Context, call: Call, obj: Expr) -> Expr:
    facts = vector(obj.facts.kind, obj.facts.size) if obj.facts.flat else ANY
    if obj.facts.kind == "frame":
        raise Untranslatable("unname() of a data frame is not supported.")
    return _bare_numbers(obj) or Expr(invoke("rc.set_names", obj, "None"), facts)


@rule("unlist", "x recursive use.names")
def _unlist(t: Context, call: Call, x: Expr, use_names: bool = True) -> Expr:
    made = Expr(invoke("rc.unlist", x), ANY)
    return made if use_names else _unname(t, call, made)
