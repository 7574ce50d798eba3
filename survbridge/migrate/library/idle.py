"""Calls that change no value, which are left out with a note."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import DONE, Expr
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.registry import rule
from survbridge.migrate.usage import assigned
from survbridge.rsyntax.nodes import Call, Name, Node, is_call, walk

IDLE = """? help help.search help.start vignette browseVignettes RSiteSearch apropos methods args
    getAnywhere View view include_graphics sessionInfo session_info citation packageVersion
    R.Version ls objects ls.str search gc flush.console Sys.sleep list.files dir warnings traceback
    sessioninfo::session_info devtools::session_info xfun::session_info pillar::glimpse
    showtext_auto font_add font_add_google windowsFonts loadfonts pdf.options"""


def left_out(t: Context, call: Call) -> Expr:
    draws = any(is_call(part, "sample", "sample_n", "slice_sample") for part in walk(call))
    if assigned(call) or draws:
        raise Untranslatable(f"An argument of {call.name}() has an effect of its own.")
    what = "R's help" if call.name == "?" else f"{call.name}()"
    t.note(f"{what} changes no value, and is left out.")
    t.usage.left_out = True
    return DONE


rule(IDLE, statement=True)(left_out)


@rule("str glimpse")
def _structure(t: Context, call: Call) -> Expr:
    if t.tail is not call or (call.name == "glimpse" and t.results is not None):
        if call.name == "str" or not call.values:
            raise Untranslatable(f"{call.name}() is translated only as a statement of its own.")
        return replace(t.expr(call.values[0]), visible=False)
    first = call.values[0] if call.values else None
    known = (
        t.variables.get(first.id) or t.datasets.get(first.id) if isinstance(first, Name) else None
    )
    if first is None or known is None or known.kind != "frame":
        return left_out(t, call)
    t.emit(f"{t.expr(first)}.info()")
    t.usage.left_out = True
    return DONE


def is_idle(node: Node) -> bool:
    return is_call(node, *(name.rpartition(":")[2] for name in IDLE.split()))
