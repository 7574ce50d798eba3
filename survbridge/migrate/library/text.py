"""Printing and text."""

from __future__ import annotations

from dataclasses import replace

from survbridge import rcompat
from survbridge.migrate.code import DONE, Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import NULL, Facts, Untranslatable, vector
from survbridge.migrate.library.layers import printing
from survbridge.migrate.library.strings import formatted_date
from survbridge.migrate.library.vectors import argument
from survbridge.migrate.library.wording import exact_text, shown_text
from survbridge.migrate.registry import rule, unsupported
from survbridge.migrate.statements import shown
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, is_call

_LAYOUT = ("quote", "row.names", "n", "width", "right", "max", "na.print", "newpage")


def _parts(t: Context, dots: list[Argument]) -> list[Expr]:
    parts = [t.expr(a.value) for a in dots]
    for part in parts:
        if part.facts.kind in ("frame", "result", "surv", "formula", "function"):
            raise Untranslatable(f"A {part.facts.kind} cannot be turned into text as R does it.")
    return parts


def _text_facts(parts: list[Expr]) -> Facts:
    sizes = {part.facts.length for part in parts} - {1}
    size = 1 if not sizes else sizes.pop() if len(sizes) == 1 else None
    # paste() gives one string for an empty vector, so only a known length carries over.
    return vector("text", size if isinstance(size, int) and size else None, complete=True)


@rule("paste paste0", "... sep collapse recycle0")
def _paste(
    t: Context,
    call: Call,
    dots: list[Argument],
    sep: Expr | None = None,
    collapse: Expr | None = None,
) -> Expr:
    if call.name == "paste0" and sep is not None:
        raise Untranslatable("paste0() has no sep: R would paste it on as one more string.")
    parts = _parts(t, dots)
    facts = _text_facts(parts)
    if plain := exact_text(t, call):
        return plain
    if collapse is not None:
        facts = vector("text", 1 if collapse.facts.kind == "text" else None, complete=True)
    made = invoke(
        "rc.paste",
        *map(argument, parts),
        sep='""' if call.name == "paste0" else sep,
        collapse=collapse,
    )
    return Expr(made, facts)


@rule("sprintf", "fmt ...")
def _sprintf(t: Context, call: Call, fmt: Expr, dots: list[Argument]) -> Expr:
    parts = [fmt, *_parts(t, dots)]
    if isinstance(template := fmt.facts.value, str):  # to refuse now what it would refuse then
        rcompat.sprintf(template, *[1.0] * len(dots))
    made = invoke("rc.sprintf", *map(argument, parts))
    return exact_text(t, call) or Expr(made, _text_facts(parts))


@rule("format", "x trim digits nsmall justify width na.encode scientific big.mark format")
def _format(
    t: Context,
    call: Call,
    x: Expr,
    trim: Expr | None = None,
    digits: Expr | None = None,
    nsmall: Expr | None = None,
    scientific: Expr | None = None,
    big_mark: Expr | None = None,
    format: Expr | None = None,
) -> Expr:
    if x.facts.kind == "date" and x.facts.flat:
        layout = "%Y-%m-%d" if (given := format or trim) is None else given.facts.value
        return formatted_date(x, layout if isinstance(layout, str) else "%")
    flags = all(flag.facts.kind == "logical" for flag in (trim, scientific) if flag)
    if x.facts.kind not in ("number", "field", "atomic", "any") or format or not flags:
        raise Untranslatable("format() is supported for numbers and dates only.")
    facts = vector("text", x.facts.length, x.facts.named, complete=True)
    options = {"scientific": scientific, "big_mark": big_mark, "trim": trim}
    shown = digits or ("None" if "digits" in t.words and "options" in t.words else None)
    return Expr(invoke("rc.format", x, digits=shown, nsmall=nsmall, **options), facts)


@rule("cat", "... file sep fill labels append")
def _cat(
    t: Context,
    call: Call,
    dots: list[Argument],
    sep: str | None = None,
    file: Expr | None = None,
    append: bool | None = None,
) -> Expr:
    parts = _parts(t, dots)
    between = " " if sep is None else sep
    text = shown_text(t, [a.value for a in dots], between, 7)
    if text and not file and "\n" not in between:
        return Expr(invoke("print", text, end='""'), NULL, visible=False)
    if file is not None and file.facts.kind != "text":
        raise Untranslatable("The file of cat() must be known to be a name.")
    options = {"sep": None if sep is None else quoted(sep), "file": file, "append": append}
    return Expr(invoke("rc.cat", *map(argument, parts), **options), NULL, visible=False)


@rule("capture.output", "... file append", statement=True)
def _capture(
    t: Context, call: Call, dots: list[Argument], file: Expr, append: bool = False
) -> Expr:
    shown = (a.value.values[0] if is_call(a.value, "print") else a.value for a in dots)
    with t.changed(tail=None):
        values = [t.expr(node) for node in shown]
    if not all(value.visible for value in values):
        raise Untranslatable("capture.output() is supported for values that are printed.")
    t.note("The file has the values as Python prints them.")
    t.emit(invoke("rc.cat", *(f"str({v})" for v in values), sep='"\\n"', file=file, append=append))
    return DONE


@rule("print", "x digits ...", statement=True)
def _print(
    t: Context, call: Call, x: Node, dots: list[Argument], digits: Node | None = None
) -> Expr:
    value = t.passed_on(call, x)
    if others := [a for a in dots if a.name not in _LAYOUT]:
        raise unsupported(call, others[0].name or "without a name")
    if digits is not None or dots:
        t.note("The layout options of print() are left out.")
    if not value.code:  # a plot, which is drawn already
        return value
    if t.results is not None and not isinstance(x, Name):  # the function may return it as well
        name = t.temporary("value")
        t.emit(f"{name} = {value}")
        value = Expr(name, value.facts)
    t.emit(printing(t, value) or f"print({shown(value)})")
    return replace(value, visible=False) if t.results is not None else DONE


def _message(t: Context, dots: list[Argument]) -> str:
    parts = _parts(t, dots)
    if text := shown_text(t, [a.value for a in dots]):
        return text.code
    if len(parts) == 1 and parts[0].facts.scalar and parts[0].facts.kind == "text":
        return parts[0].code
    return invoke("rc.paste", *map(argument, parts), sep='""', collapse='""')


@rule("message warning", "... call. appendLF", statement=True)
def _warn(t: Context, call: Call, dots: list[Argument], call_: Node | None = None) -> Expr:
    t.emit(f"print({_message(t, dots)}, file=sys.stderr)")
    return DONE


@rule("stop", "... call.", statement=True)
def _stop(t: Context, call: Call, dots: list[Argument], call_: Node | None = None) -> Expr:
    t.emit(f"raise RuntimeError({_message(t, dots)})")
    return DONE
