"""Reading and writing files."""

from __future__ import annotations

from typing import Any

from survbridge import rcompat
from survbridge.migrate.code import DONE, Expr, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.datasets import facts_of
from survbridge.migrate.facts import Facts, Untranslatable, vector
from survbridge.migrate.library.vectors import argument
from survbridge.migrate.registry import rule
from survbridge.rsyntax.nodes import Argument, Call, Node

_READERS = {
    "read.table": ("rc.read_table", {}),
    "read.csv": ("rc.read_csv", {}),
    "read.csv2": ("rc.read_csv", {"sep": ";", "dec": ","}),
    "read.delim": ("rc.read_csv", {"sep": "\t"}),
}


@rule(
    " ".join(_READERS),
    "file header sep quote dec ... na.strings skip check.names stringsAsFactors text",
)
def _read(
    t: Context,
    call: Call,
    dots: list[Argument],
    file: Expr | None = None,
    header: bool | None = None,
    sep: str | None = None,
    dec: str | None = None,
    na_strings: Expr | None = None,
    skip: float | None = None,
    check_names: bool | None = None,
    stringsasfactors: bool | None = None,
    text: Expr | None = None,
) -> Expr:
    for extra in dots:
        if extra.name not in ("na", "na.string"):
            raise Untranslatable(f"The argument {extra.name!r} of {call.name}() is not supported.")
        na_strings = t.expr(extra.value)
    if file is not None and "://" in str(file.facts.value):
        raise Untranslatable("Reading from an address is not supported. Download the file first.")
    function, options = _READERS[str(call.name)]
    given = {
        "header": header,
        "sep": sep,
        "dec": dec,
        "skip": skip,
        "check_names": check_names,
        "strings_as_factors": stringsasfactors or None,
    }
    fixed: dict[str, Any] = options | {
        key: value for key, value in given.items() if value is not None
    }
    if function == "rc.read_csv" and header:
        del fixed["header"]
    facts = Facts("frame", named=False, other=Facts("field"), owned=True, row_names="index")
    facts = facts.but(tibble=False, owned=True)
    if text is not None and isinstance(text.facts.value, str) and na_strings is None:
        facts = facts_of(getattr(rcompat, function[3:])(text=text.facts.value, **fixed))
    spelled = {key: literal(value) for key, value in fixed.items()}
    return Expr(
        invoke(
            function,
            *[file] * (file is not None),
            **spelled,
            na_strings=argument(na_strings),
            text=text,
        ),
        facts,
    )


@rule("readRDS", "file")
def _read_rds(t: Context, call: Call, file: Expr) -> Expr:
    return Expr(f"rc.read_rds({file})")


@rule("scan", "file what ... sep quiet text")
def _scan(
    t: Context,
    call: Call,
    file: Expr | None = None,
    sep: str = "",
    quiet: Node | None = None,
    text: Expr | None = None,
) -> Expr:
    facts = vector("number")
    if text is not None and isinstance(text.facts.value, str):
        values = rcompat.numbers(rcompat.scan(text=text.facts.value, sep=sep), flat=True)
        facts = facts_of(values)
    elif file is None and text is None:
        raise Untranslatable("scan() from the keyboard is not supported.")
    return Expr(
        invoke(
            "rc.scan", *[file] * (file is not None), sep=quoted(sep) if sep else None, text=text
        ),
        facts,
    )


@rule("write.csv", "x file ... row.names", statement=True)
def _write(t: Context, call: Call, x: Expr, file: Expr, row_names: bool = True) -> Expr:
    if row_names:
        t.note("The row numbers of a table that was filtered or sorted may differ from R's.")
    t.emit(invoke("rc.write_csv", x, file, row_names=None if row_names else False))
    return DONE
