"""Base R's functions of strings and dates."""

from __future__ import annotations

import re

from survbridge import rcompat
from survbridge.migrate.code import DONE, Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import NULL, Facts, Untranslatable, array, shaped_like, vector
from survbridge.migrate.library.tidyselect import template
from survbridge.migrate.library.wording import shown_text
from survbridge.migrate.registry import rule
from survbridge.rsyntax.nodes import Call, Node, String

_PER_DAY = {"secs": "* 86400", "mins": "* 1440", "hours": "* 24", "days": "", "weeks": "/ 7"}


def _vector(call: Call, x: Expr) -> Expr:
    if not (x.facts.atomic or x.facts.kind == "any"):
        raise Untranslatable(f"{call.name}() is supported for vectors.")
    return x


def _like(x: Expr, kind: str = "text") -> Facts:
    return shaped_like(x.facts, kind, x.facts.complete)


def _flags(**given: bool) -> dict[str, bool]:
    return {name: flag for name, flag in given.items() if flag}


@rule("grepl", "pattern x ignore.case perl fixed useBytes")
def _grepl(
    t: Context,
    call: Call,
    pattern: Expr,
    x: Expr,
    ignore_case: bool = False,
    perl: bool = False,
    fixed: bool = False,
) -> Expr:
    flags = _flags(ignore_case=ignore_case, perl=perl, fixed=fixed)
    if isinstance(pattern.facts.value, str):  # to refuse now what it would refuse then
        rcompat.grepl(pattern.facts.value, "", **flags)
    facts = vector("logical", x.facts.length, complete=True)
    return Expr(invoke("rc.grepl", pattern, _vector(call, x), **flags), facts)


@rule(".found", "x mask value")
def _found(t: Context, call: Call, x: Node, mask: Node, value: bool) -> Expr:
    texts = "X[M]" if t.expr(x).facts.kind == "text" else "as.character(X[M])"
    return t.expr(template(texts if value else "which(M)", X=x, M=mask))


@rule("sub gsub", "pattern replacement x ignore.case perl fixed useBytes")
def _gsub(
    t: Context,
    call: Call,
    pattern: Expr,
    replacement: Expr,
    x: Expr,
    ignore_case: bool = False,
    perl: bool = False,
    fixed: bool = False,
) -> Expr:
    flags = _flags(ignore_case=ignore_case, perl=perl, fixed=fixed, once=call.name == "sub")
    if replacement.facts.kind == "logical":
        raise Untranslatable(f"The replacement of {call.name}() must be text.")
    if isinstance(pattern.facts.value, str):
        new = replacement.facts.value
        rcompat.gsub(pattern.facts.value, new if isinstance(new, str) else "x", "a 1", **flags)
    return Expr(invoke("rc.gsub", pattern, replacement, _vector(call, x), **flags), _like(x))


@rule("strsplit", "x split fixed perl useBytes")
def _strsplit(
    t: Context, call: Call, x: Expr, split: Expr, fixed: bool = False, perl: bool = False
) -> Expr:
    flags = _flags(fixed=fixed, perl=perl)
    if isinstance(split.facts.value, str):
        rcompat.strsplit("", split.facts.value, **flags)
    made = invoke("rc.strsplit", _vector(call, x), split, **flags)
    return Expr(made, Facts("list", other=vector("text")))


@rule("substr", "x start stop")
def _substr(t: Context, call: Call, x: Expr, start: Expr, stop: Expr) -> Expr:
    made = invoke("rc.substr", _vector(call, x), start.argument, stop.argument)
    return Expr(made, shaped_like(x.facts, "text"))


@rule("substring", "text first last")
def _substring(t: Context, call: Call, text: Expr, first: Expr, last: Expr | None = None) -> Expr:
    ends = [end.argument for end in (first, last) if end]
    made = invoke("rc.substr", _vector(call, text), *ends, longest=True)
    return Expr(made, vector("text", None, text.facts.named) if text.facts.flat else Facts("text"))


@rule("nchar", "x type")
def _nchar(t: Context, call: Call, x: Expr) -> Expr:
    return Expr(invoke("rc.nchar", _vector(call, x)), _like(x, "number"))


@rule("toupper tolower", "x")
def _casefold(t: Context, call: Call, x: Expr) -> Expr:
    return Expr(
        invoke("rc.casefold", _vector(call, x), upper=call.name == "toupper" or None), _like(x)
    )


@rule("trimws", "x which whitespace")
def _trimws(t: Context, call: Call, x: Node, which: str = "both") -> Expr:
    ends = {"left": "^[ \t\r\n]+", "right": "[ \t\r\n]+$"}
    kept = [end for side, end in ends.items() if side.startswith(which)] or list(ends.values())
    return t.expr(template('gsub(P, "", X)', P=String("|".join(kept)), X=x))


@rule("strrep", "x times")
def _strrep(t: Context, call: Call, x: str, times: Expr) -> Expr:
    if not (times.facts.scalar and times.facts.complete):
        raise Untranslatable("strrep() is supported for one number of times.")
    count = times.code if times.code.isdigit() else f"int({times})"
    return Expr(f"({quoted(x)} * {count})", vector("text", 1, complete=True))


@rule("formatC", "x width digits format flag mode big.mark")
def _format_c(
    t: Context,
    call: Call,
    x: Node,
    format: str,
    width: float = 0,
    digits: float | None = None,
    flag: str = "",
) -> Expr:
    facts = t.expr(x).facts
    whole = format == "d" and digits is None
    if not (whole or (format in ("f", "e", "E", "g") and digits is not None and digits >= 0)):
        raise Untranslatable(
            'formatC() is supported with format "d", or "f", "e" or "g" and digits.'
        )
    if facts.form == "matrix" or facts.kind == "text" or set(flag) - set("0-+"):
        raise Untranslatable("formatC() is supported for a vector of numbers, and the flags 0-+.")
    field = f"%{flag}{int(width) or ''}" + ("d" if digits is None else f".{int(digits)}{format}")
    blank = "NA" if whole else " NA"
    blank = blank.ljust(int(width)) if "-" in flag else blank.rjust(int(width))
    # ifelse() also keeps the names, which sprintf() does not.
    source = (
        "sprintf(F, X)"
        if facts.complete and not facts.named
        else "ifelse(is.na(X), B, sprintf(F, X))"
    )
    return t.expr(template(source, F=String(field), X=x, B=String(blank)))


@rule("format.pval", "pv digits eps na.form")
def _format_pval(
    t: Context, call: Call, pv: Expr, digits: Expr | None = None, eps: Expr | None = None
) -> Expr:
    facts = vector("text", pv.facts.length, complete=True)
    return Expr(invoke("rc.format_pval", _vector(call, pv), digits=digits, eps=eps), facts)


@rule("writeLines", "text con sep", statement=True)
def _write_lines(t: Context, call: Call, text: Expr, con: Expr | None = None) -> Expr:
    lines = invoke("rc.paste", _vector(call, text).argument, collapse='"\\n"')
    filled = f"{lines} + {quoted(chr(10))}"
    if not (text.facts.flat and isinstance(text.facts.size, int) and text.facts.size):
        filled += f" * bool(rc.length({text}))"
    if con is None and (line := shown_text(t, [*call.values, String("\n")])):
        return Expr(invoke("print", line, end='""'), NULL, visible=False)
    if con is None:
        return Expr(f"rc.cat({filled})", NULL, visible=False)
    if con.facts.kind != "text":
        raise Untranslatable("writeLines() is supported for the name of a file.")
    t.emit(f'Path({con}).write_text({filled}, encoding="utf-8")')
    return DONE


@rule("as.Date", "x format origin")
def _as_date(
    t: Context, call: Call, x: Expr, format: str | None = None, origin: str | None = None
) -> Expr:
    if x.facts.kind == "date":
        return x
    facts = vector("date", x.facts.length)
    if x.facts.kind == "number" and origin and re.fullmatch(r"\d{4}-\d\d-\d\d", origin):
        return Expr(f'rc.op(rc.as_date({quoted(origin)}), "+", {x})', facts)
    words = ("text", "factor") if origin else ("text", "factor", "field", "atomic")
    if x.facts.kind not in words or (format is not None and not _is_day_format(format)):
        raise Untranslatable(
            "as.Date() is supported for text, with a format of %Y, %y, %m, %b, %B and %d, and for "
            "numbers with an origin."
        )
    return Expr(
        invoke("rc.as_date", x.argument, quoted(format) if format else "format=None"), facts
    )


def _is_day_format(format: str) -> bool:
    fields = sorted(
        re.sub("[bB]", "m", field).lower() for field in re.findall("%([YymbBd])", format)
    )
    return fields == ["d", "m", "y"] and bool(
        re.fullmatch("(%[YymbBd]|[-/., ])*( %H:%M(:%S)?)?", format)
    )


def formatted_date(x: Expr, format: str) -> Expr:
    """Translate ``format`` of dates."""
    if not re.fullmatch("(%[YymbBd]|[^%])*", format):
        raise Untranslatable("A date is formatted only with %Y, %y, %m, %b, %B and %d.")
    made = f"pd.Series({x}).dt.strftime({quoted(format)}).to_numpy(object, na_value=None)"
    return Expr(made, array("text", x.facts.size))


@rule("difftime", "time1 time2 tz units")
def _difftime(t: Context, call: Call, time1: Node, time2: Node, units: str = "auto") -> Expr:
    """Without units, R counts seconds as soon as two of the dates are the same."""
    factors = [factor for name, factor in _PER_DAY.items() if name.startswith(units)]
    if len(factors) != 1:
        raise Untranslatable('difftime() needs units, such as "days": the data decide the default.')
    if {t.expr(end).facts.kind for end in (time1, time2)} != {"date"}:
        raise Untranslatable("Both ends of the interval must be known to be dates.")
    return t.expr(template(f"as.numeric(A - B) {factors[0]}", A=time1, B=time2))
