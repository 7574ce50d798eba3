"""Functions of base R that are short to write in terms of others."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, literal
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, constant
from survbridge.migrate.library.idle import left_out
from survbridge.migrate.library.tidyselect import template
from survbridge.migrate.registry import rule
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call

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
    """A column of numbers that are all missing, or a difference of dates, may be neither."""
    kind, wanted = x.facts.kind, _KINDS[str(call.name)]
    vague = ("any", "atomic", "field") if wanted != "frame" else ("any",)
    spans = kind == "number" and t.words & {"as.Date", "difftime", "lubridate", "tidyverse"}
    if kind in vague or (spans and wanted == "number"):
        raise Untranslatable(f"The type that {call.name}() asks about is not known in advance.")
    return Expr(literal(kind == wanted), constant("logical", kind == wanted))


@rule("class typeof mode", statement=True)
def _class(t: Context, call: Call) -> Expr:
    if t.results is not None:
        raise Untranslatable(f"{call.name}() has no translation in a function.")
    return left_out(t, call)
