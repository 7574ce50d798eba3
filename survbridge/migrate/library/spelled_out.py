"""Functions of base R that are short to write in terms of others."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import COMPARISON, Expr, literal
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, constant
from survbridge.migrate.library.idle import left_out
from survbridge.migrate.library.tidyselect import template
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node, is_call

# R's parameters, with the defaults that are supported, and the same function in other words.
_SAME = {
    "union(x, y)": "unique(c(as.vector(x), as.vector(y)))",
    "intersect(x, y)": "unique(c(as.vector(x)[x %in% y], as.vector(y)[0]))",
    "setdiff(x, y)": "unique(as.vector(x)[!(x %in% y)])",
    "is.element(el, table)": "el %in% table",
    "append(x, values)": "c(x, values)",
    "anyNA(x)": "any(is.na(x))",
    "xor(x, y)": "(x | y) & !(x & y)",
    "logb(x, base = exp(1))": "log(x, base)",
    "toString(x)": 'paste(x, collapse = ", ")',
    "startsWith(x, prefix)": "unname(substr(x, 1, nchar(prefix)) == prefix)",
    "endsWith(x, suffix)": "unname(substr(x, nchar(x) - nchar(suffix) + 1, nchar(x)) == suffix)",
    "weighted.mean(x, w)": "sum((x * w)[w != 0]) / sum(w)",
    "rep_len(x, length.out)": "unname(rep(x, length.out = length.out))",
    "crossprod(x)": "t(x) %*% x",
    "conditionMessage(c)": "c$message",
    "cbind.data.frame(...)": "data.frame(..., check.names = FALSE)",
    "reformulate(termlabels, response)": (
        'as.formula(paste(response, "~", paste(termlabels, collapse = " + ")))'
    ),
}
_KINDS = {
    "is.numeric": "number",
    "is.character": "text",
    "is.factor": "factor",
    "is.logical": "logical",
    "is.data.frame": "frame",
}
_DTYPES = {"number": '.kind in "if"', "factor": ' == "category"'}


def _register(head: Call, body: str) -> None:
    formals = [a.name or getattr(a.value, "id", "") for a in head.arguments]

    @rule(str(head.name))
    def written_out(t: Context, call: Call) -> Expr:
        given, rest = match_arguments(call, formals)
        given = {a.name: a.value for a in head.arguments if a.name} | given
        if lacking := set(formals) - {"...", *given}:
            raise Untranslatable(f"{call.name}() needs the argument {min(lacking)!r}.")
        if "rng" in "".join(
            t.expr(node).code for key, node in given.items() if body.count(key) > 1
        ):
            raise Untranslatable(f"{call.name}() is not supported with random numbers.")
        node = template(body, **given)
        assert isinstance(node, Call)
        if "..." in formals:
            node = replace(node, arguments=(*rest, *node.arguments[1:]))
        return t.expr(node)


for _head, _body in _SAME.items():
    _register(template(_head), _body)  # type: ignore[arg-type]


@rule(" ".join(_KINDS), "x")
def _is_kind(t: Context, call: Call, x: Expr) -> Expr:
    """A difference of dates is a number only in Python."""
    kind, wanted = x.facts.kind, _KINDS[str(call.name)]
    spans = wanted == "number" and t.words & {"as.Date", "difftime", "ymd", "mdy", "dmy"}
    vague = kind == "any" or (kind in ("atomic", "field") and wanted != "frame")
    if not (vague or spans):
        return Expr(literal(kind == wanted), constant("logical", kind == wanted))
    if spans or x.facts.form != "series" or wanted not in _DTYPES:
        raise Untranslatable(f"The type that {call.name}() asks about is not known in advance.")
    return Expr(f"{x.atom}.dtype{_DTYPES[wanted]}", constant("logical", None), COMPARISON)


@rule("class typeof mode attributes", statement=True)
def _class(t: Context, call: Call) -> Expr:
    if t.results is not None:
        raise Untranslatable(f"{call.name}() has no translation in a function.")
    return left_out(t, call)


@rule("addmargins", "A")
def _add_margins(t: Context, call: Call, a: Node) -> Expr:
    facts = t.expr(a).facts
    if not facts.counts:
        raise Untranslatable("addmargins() is supported for a table.")
    both = "rbind(cbind(X, Sum = rowSums(X)), Sum = c(colSums(X), sum(X)))"
    made = t.expr(template(both if facts.form == "matrix" else "c(X, Sum = sum(X))", X=a))
    return replace(made, facts=facts.but(size=None, index=None))


@rule("margin.table marginSums", "x margin")
def _margin(t: Context, call: Call, x: Node, margin: float) -> Expr:
    facts = t.expr(x).facts
    if facts.form != "matrix" or margin not in (1, 2):
        raise Untranslatable("margin must be 1 or 2, on a table of two vectors.")
    made = t.expr(nodes.call("rowSums" if margin == 1 else "colSums", x))
    groups = facts.groups and (facts.groups[int(margin) - 1],)
    return replace(made, facts=made.facts.but(counts=facts.counts, groups=groups))


@rule("xtabs", "formula data")
def _xtabs(t: Context, call: Call, formula: Node, data: Node) -> Expr:
    terms = formula.values[0] if is_call(formula, "~") and len(formula.values) == 1 else formula
    factors = terms.values if is_call(terms, "+") else (terms,)
    if terms is formula or not all(isinstance(f, Name) and f.id != "." for f in factors):
        raise Untranslatable("xtabs() is supported for counts by one or two columns.")
    return t.expr(nodes.call("with", data, nodes.call("table", *factors)))
