"""dplyr's choices and recodings, and forcats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from survbridge.migrate.code import Expr, dictionary, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, vector
from survbridge.migrate.library.conditions import chosen_from, ifelse
from survbridge.migrate.library.indexing import is_mask
from survbridge.migrate.library.logic import selection
from survbridge.migrate.library.places import constants
from survbridge.migrate.library.session import word
from survbridge.migrate.library.tidyselect import of_dplyr, template, unnamed
from survbridge.migrate.registry import RULES, rule, unsupported
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, is_call

_NA = Constant("NA")


def _is_na(node: Node) -> bool:
    return isinstance(node, Constant) and node.word.startswith("NA")


def _kind(values: list[Expr]) -> str:
    kinds = {value.facts.kind for value in values}
    if kinds - {"any"} and not all(v.facts.atomic or v.facts.kind == "any" for v in values):
        raise Untranslatable("The values to choose from must be plain vectors.")
    if kinds in ({"number", "field"}, {"number", "logical"}, {"text", "factor"}):
        return "text" if "text" in kinds else "number"
    return kinds.pop() if len(kinds) == 1 and values[0].facts.atomic else "atomic"


def _cases(t: Context, cases: Sequence[tuple[Node, Node]], default: Node) -> Expr:
    """Choose the value of the first test that is true."""
    if not cases:
        return t.expr(default)
    tests = [selection(t, test) for test, _ in cases]
    given = [*(value for _, value in cases), default]
    values = [None if _is_na(node) else t.expr(node) for node in given]
    typed = [value for value in values if value is not None]
    kind, model = _kind(typed), tests[0].facts
    sizes = {x.facts.length for x in (*tests, *typed)} - {1}
    size = 1 if not sizes else sizes.pop() if len(sizes) == 1 else None
    facts = vector(
        kind, size, complete=len(typed) == len(values) and all(v.facts.complete for v in typed)
    )
    numbers = all(v.facts.kind == "number" for v in typed)
    words = all(v.facts.kind == "text" and v.facts.scalar for v in typed)
    if (
        typed
        and (numbers or words)
        and size not in (None, 1)
        and all(is_mask(test, replace(model, form="array")) for test in tests)
    ):
        *picks, last = [("np.nan" if numbers else "None") if v is None else v.code for v in values]
        made = invoke(
            "np.select", f"[{', '.join(map(str, tests))}]", f"[{', '.join(picks)}]", default=last
        )
        exact = words or any(v is None or not v.facts.native for v in values)
        return Expr(
            made + ".astype(float)" * (not exact),
            chosen_from(replace(facts, form="array"), *values),
        )
    pairs = [
        f"({test}, {'np.nan' if v is None else v})" for test, v in zip(tests, values, strict=False)
    ]
    return Expr(invoke("rc.case_when", *pairs, default=values[-1]), facts)


def _formulas(call: Call, dots: list[Argument]) -> list[tuple[Node, Node]]:
    parts = unnamed(call, dots)
    cases = [(p.values[0], p.values[1]) for p in parts if is_call(p, "~") and len(p.values) == 2]
    if len(cases) < len(parts) or not cases:
        raise Untranslatable(f"Each case of {call.name}() must read test ~ value.")
    return cases


@rule("case_when", "... .default")
def _case_when(t: Context, call: Call, dots: list[Argument], default: Node = _NA) -> Expr:
    cases = _formulas(call, dots)
    if cases[-1][0] in (Constant("TRUE"), Name("T")):
        default = cases.pop()[1]
    return _cases(t, cases, default)


@rule("case_match", ".x ... .default")
def _case_match(t: Context, call: Call, x: Node, dots: list[Argument], default: Node = _NA) -> Expr:
    cases = [(nodes.call("%in%", x, old), new) for old, new in _formulas(call, dots)]
    return _cases(t, cases, default)


@rule("if_else", "condition true false missing")
def _if_else(
    t: Context, call: Call, condition: Node, true: Node, false: Node, missing: Node = _NA
) -> Expr:
    test, yes, no = map(t.expr, (condition, true, false))
    if _is_na(missing) and {yes.facts.kind, no.facts.kind} <= {"number", "text", "logical"}:
        return ifelse(t, call, test, yes, no)
    if test.facts.complete:
        return _cases(t, [(condition, true)], false)
    return _cases(t, [(condition, true), (nodes.call("!", condition), false)], missing)


@rule("coalesce", "...")
def coalesce(t: Context, call: Call, dots: list[Argument]) -> Expr:
    parts = unnamed(call, dots)
    if len(parts) < 2:
        raise Untranslatable("coalesce() is supported for two vectors or more.")
    x, other = t.expr(parts[0]), t.expr(parts[1])
    if (
        len(parts) == 2
        and x.facts.form == "series"
        and x.facts.kind == other.facts.kind == "number"
        and other.facts.scalar
    ):
        return Expr(f"{x.atom}.fillna({other})", x.facts.but())
    return _cases(t, [(template("!is.na(X)", X=part), part) for part in parts[:-1]], parts[-1])


@rule("na_if", "x y")
def _na_if(t: Context, call: Call, x: Node, y: Node) -> Expr:
    values, test = t.expr(x), selection(t, nodes.call("==", x, y))
    facts = values.facts
    if not (facts.atomic or facts.kind == "any"):
        raise Untranslatable("na_if() is supported for a vector.")
    if (
        facts.form == "series"
        and facts.kind in ("number", "text", "factor")
        and is_mask(test, facts)
    ):
        return Expr(f"{values.atom}.mask({test})", facts.but(complete=False))
    kind = facts.kind if facts.atomic else "atomic"
    return Expr(
        invoke("rc.replace", values, test, value="pd.NA"), vector(kind, facts.size, facts.named)
    )


@rule("recode recode_factor", ".x ... .default .missing .ordered")
def _recode(
    t: Context, call: Call, x: Expr, dots: list[Argument], default: Expr | None = None
) -> Expr:
    of_dplyr(t, call)
    if not dots or not all(a.name for a in dots):
        raise Untranslatable(f"{call.name}() is supported as dplyr's, with old = new.")
    new = {str(a.name): t.expr(a.value) for a in dots[::-1]}
    new = {str(a.name): new[str(a.name)] for a in dots}  # the first of two for one value counts
    values = [*new.values(), *[default] * (default is not None)]
    if not all(value and value.facts.size == 1 for value in values):
        raise Untranslatable(f"{call.name}() is supported for single values.")
    facts, kind, factor = x.facts, _kind([v for v in values if v]), call.name == "recode_factor"
    if facts.kind == kind == "number" and not any(key[-1].isdigit() for key in new):
        raise Untranslatable("recode() is given numbers, and none of its names is a number.")
    fixed = all(constants(value) for value in values)
    if (
        fixed
        and facts.form == "series"
        and facts.kind == "text" == kind
        and not (default or factor)
    ):
        return Expr(f"{x.atom}.replace({dictionary(new)})", facts.but())
    of_codes = facts.is_column and facts.kind == "number" and all(map(str.isdigit, new))
    # With numbers for numbers, what becomes of the others depends on R's type of storage.
    if fixed and of_codes and not (default or factor) and kind == "text":
        pairs = ", ".join(f"{int(key)}: {value}" for key, value in new.items())
        return Expr(f"{x.atom}.map({{{pairs}}})", facts.but(kind="text", complete=False))
    if factor or kind == "text":
        kind = (
            "factor"
            if factor or facts.kind == "factor"
            else kind
            if facts.kind in ("number", "text")
            else "atomic"
        )
    made = invoke("rc.recode", x, dictionary(new), default=default, factor=factor or None)
    return Expr(made, vector(kind, facts.size))


def _factor(x: Expr) -> Facts:
    return vector("factor", x.facts.length, x.facts.named)


@rule("fct_recode fct_collapse", ".f ...")
def _relabel(t: Context, call: Call, f: Node, dots: list[Argument]) -> Expr:
    new: dict[str, str] = {}
    for item in dots:
        old = t.expr(item.value)
        if item.name in ("other_level", "group_other", "NULL"):
            raise unsupported(call, item.name)
        if not item.name or old.facts.kind != "text" or not constants(old):
            raise Untranslatable(f'{call.name}() is supported with new = "old".')
        new |= dict.fromkeys(constants(old) or (), quoted(item.name))
    x = t.expr(nodes.call("as.factor", f))
    return Expr(invoke("rc.recode", x, dictionary(new)), _factor(x))


@rule("fct_relevel", ".f ... after")
def _relevel(
    t: Context, call: Call, f: Expr, dots: list[Argument], after: Expr | None = None
) -> Expr:
    first = t.expr(nodes.call("c", *unnamed(call, dots)))
    if not first.facts.atomic:
        raise Untranslatable("fct_relevel() is supported with the names of levels.")
    return Expr(invoke("rc.fct_relevel", f, first.argument, after=after), _factor(f))


@rule("as_factor", "x")
def _as_factor(t: Context, call: Call, x: Node) -> Expr:
    value = t.expr(x)
    if "haven" in t.words or "haven" in t.packages:  # a column may have a file's value labels
        return RULES["haven::as_factor"].handler(t, call, x=value)
    if value.facts.kind not in ("number", "factor", "text"):
        raise Untranslatable("as_factor() orders levels by the type of x, which is not known.")
    return t.expr(nodes.call("fct_inorder" if value.facts.kind == "text" else "as.factor", x))


@rule("fct_reorder", ".f .x .fun ... .desc")
def _reorder(
    t: Context, call: Call, f: Node, x: Expr, fun: Node | None = None, desc: bool = False
) -> Expr:
    if (summary := word(fun) if fun else "median") not in ("median", "mean", "min", "max"):
        raise Untranslatable("fct_reorder() is supported with median, mean, min and max.")
    levels = t.expr(nodes.call("as.factor", f))
    grouped = (
        f"pd.Series(rc.numbers({x}, flat=True)).groupby(pd.Categorical({levels}), observed=False)"
    )
    order = invoke(
        f"{grouped}.{summary}().fillna(np.inf).sort_values",
        ascending=False if desc else None,
        kind='"stable"',
    )
    return Expr(invoke("rc.fct_relevel", levels, f"{order}.index"), _factor(levels))
