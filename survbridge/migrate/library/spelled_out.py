"""Functions that are short to write in terms of others, or in one line of Python."""

from __future__ import annotations

import re
from dataclasses import replace

from survbridge.migrate.code import COMPARISON, Expr, literal
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, constant, vector
from survbridge.migrate.library.idle import left_out
from survbridge.migrate.library.maths import flattened
from survbridge.migrate.library.pipes import with_dot
from survbridge.migrate.library.tidyselect import template
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, Number, String, is_call, walk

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
    "range(..., na.rm = FALSE)": "c(min(..., na.rm = na.rm), max(..., na.rm = na.rm))",
    "nlevels(x)": "length(levels(x))",
    "factorial(x)": "gamma(x + 1)",
    "mad(x, na.rm = FALSE)": "1.4826 * median(abs(x - median(x, na.rm = na.rm)), na.rm = na.rm)",
    "solve(a)": "matrix(.inverse(a), nrow(a), dimnames = list(colnames(a), rownames(a)))",
    "interaction(x, y)": """factor(paste(x, y, sep = "."), levels = paste(levels(as.factor(x)),
        rep(levels(as.factor(y)), each = nlevels(as.factor(x))), sep = "."))""",
    "sample.int(n, ...)": "sample(1:n, ...)",
    "file.path(...)": 'paste(..., sep = "/")',
    "grep(pattern, x, ignore.case = FALSE, perl = FALSE, value = FALSE, fixed = FALSE)": (
        ".found(x, grepl(pattern, x, ignore.case, perl, fixed), value)"
    ),
    "basename(path)": 'sub(".*/", "", sub("/+$", "", path))',
    "make.names(names)": "unname(sapply(names, .syntactic))",
    "qqplot(x, y, ...)": "plot(.as_many(sort(x), sort(y)), .as_many(sort(y), sort(x)), ...)",
    ".as_many(x, y)": "quantile(x, seq(0, 1, length.out = min(length(x), length(y))))",
    **{
        f"suppress{kind}(expr)": "expr"
        for kind in ("Warnings", "Messages", "PackageStartupMessages")
    },
    "between(x, left, right)": "x >= left & x <= right",
    "fct_rev(f)": "factor(f, levels = rev(levels(as.factor(f))))",
    "fct_infreq(f)": "factor(f, levels = names(sort(table(f), decreasing = TRUE)))",
    "fct_inorder(f)": "fct_relevel(f, as.character(f))",
    "fct_drop(f)": "factor(f)",
    'fct_explicit_na(f, na_level = "(Missing)")': """factor(coalesce(as.character(f), na_level),
        levels = unique(c(levels(as.factor(f)), coalesce(as.character(f), na_level))))""",
    "select_if(.tbl, .predicate)": "dplyr::select(.tbl, where(.predicate))",
    "sample_n(tbl, size)": "dplyr::slice(tbl, sample(n(), size))",
    "sample_frac(tbl, size = 1)": "dplyr::slice(tbl, sample(n(), round(size * n())))",
    "slice_sample(.data, n = 1)": "dplyr::slice(.data, sample(n(), min(n, n())))",
    "map(.x, .f, ...)": "lapply(.x, .f, ...)",
    "map_dbl(.x, .f, ...)": "setNames(as.numeric(unlist(lapply(.x, .f, ...))), names(.x))",
    "map_dfr(.x, .f, ...)": "bind_rows(lapply(.x, .f, ...))",
    "reformulate(termlabels, response)": (
        'as.formula(paste(response, "~", paste(termlabels, collapse = " + ")))'
    ),
}
_NUMBER, _NUMBERS = vector("number", 1), Facts("number", native=False)
_WORD = constant("text", None)
# The same in Python. {x:v} takes a vector as an array of floats, and {x:m} takes a matrix.
_PYTHON = {
    "choose(n, k)": ("rc.recycled(special.binom, {n}, np.round({k}))", _NUMBERS),
    "beta(a, b)": ("rc.recycled(special.beta, {a}, {b})", _NUMBERS),
    "cov(x, y)": ("np.cov({x:v}, {y:v})[0, 1]", _NUMBER),
    "det(x)": ("np.linalg.det({x:m})", _NUMBER),
    ".inverse(a)": ("np.linalg.inv({a:m})", Facts("number", "matrix", named=False, native=False)),
    "ecdf(x)": ("stats.ecdf(pd.Series({x:v}).dropna()).cdf.evaluate", Facts("function")),
    ".syntactic(x)": ("rc.data_frame({{x}: 0}).columns[0]", _WORD),
    "Sys.Date()": ('rc.as_date(f"{pd.Timestamp.now():%Y-%m-%d}")', vector("date", 1)),
    "isTRUE(x)": ("(rc.is_true({x}).tolist() == [True])", constant("logical", None)),
    "getwd()": ("Path.cwd().as_posix()", _WORD),
    "file.choose()": ('input("Enter file name: ")', _WORD),
    "choose.files()": ('input("Enter file name: ")', _WORD),
}
_KINDS = {
    "is.numeric": "number",
    "is.character": "text",
    "is.factor": "factor",
    "is.logical": "logical",
    "is.data.frame": "frame",
}
_OF_DATES = "as.Date Sys.Date difftime ymd mdy dmy"
_DTYPES = {"number": '.kind in "if"', "factor": ' == "category"'}


def _function(node: Node) -> Node:
    """Write purrr's ``~ .x + 1`` as a function."""
    if isinstance(node, String | Number):
        raise Untranslatable("purrr's .f is supported as a function or a formula.")
    if not is_call(node, "~"):
        return node
    body = with_dot(node.values[-1], Name("."), Name(".x"))
    return replace(template("function(.x) BODY", BODY=body), span=node.span)


def _in_r(t: Context, call: Call, body: str, given: dict[str, Node], rest: list[Argument]) -> Expr:
    uses = [part.id for part in walk(template(body)) if isinstance(part, Name)]
    if any("rng" in t.expr(node).code for key, node in given.items() if uses.count(key) > 1):
        raise Untranslatable(f"{call.name}() is not supported with random numbers.")

    def with_dots(node: Node) -> Node:
        if not isinstance(node, Call):
            return node
        parts = (rest if a.value == Name("the dots") else [a] for a in node.arguments)
        return replace(node, arguments=tuple(a for part in parts for a in part))

    given |= {".f": _function(given[".f"])} if ".f" in given else {}
    filled = template(body, **given, **{"...": Name("the dots")})
    return t.passed_on(call, replace(nodes.rewrite(filled, with_dots), span=call.span))


def _in_python(t: Context, call: Call, code: str, given: dict[str, Node]) -> str:
    def spelled(slot: re.Match[str]) -> str:
        x = t.expr(given[slot[1]])
        if (slot[2] == ":v" and not x.facts.flat) or (slot[2] == ":m" and x.facts.flat):
            raise Untranslatable(f"{call.name}() is not supported for this shape of {slot[1]}.")
        return {":v": flattened(x), ":m": f"np.asarray({x.loose}, float)"}.get(slot[2], x.argument)

    return re.sub(r"\{(\w+)(:[vm])?\}", spelled, code)


def _register(head: Call, body: str | tuple[str, Facts]) -> None:
    formals = [a.name or deparse(a.value) for a in head.arguments]

    @rule(str(head.name))
    def written_out(t: Context, call: Call) -> Expr:
        given, rest = match_arguments(call, formals)
        given = {a.name: a.value for a in head.arguments if a.name} | given
        if lacking := set(formals) - {"...", *given}:
            raise Untranslatable(f"{call.name}() needs the argument {min(lacking)!r}.")
        if isinstance(body, str):
            return _in_r(t, call, body, given, rest)
        return Expr(_in_python(t, call, body[0], given), body[1])


for _head, _body in (_SAME | _PYTHON).items():
    _register(template(_head), _body)  # type: ignore[arg-type]


@rule(" ".join(_KINDS), "x")
def _is_kind(t: Context, call: Call, x: Expr) -> Expr:
    """A difference of dates is a number only in Python."""
    kind, wanted = x.facts.kind, _KINDS[str(call.name)]
    spans = wanted == "number" and t.words.intersection(_OF_DATES.split())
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


@rule("unlist", "x recursive use.names")
def _unlist(t: Context, call: Call, x: Expr, use_names: bool = True) -> Expr:
    return Expr(f"rc.unlist({x})" if use_names else f"rc.set_names(rc.unlist({x}), None)")
