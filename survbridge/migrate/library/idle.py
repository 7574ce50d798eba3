"""Calls that change no value, which are left out with a note."""

from __future__ import annotations

import re
from dataclasses import replace

from survbridge.migrate.code import DONE, Expr
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.registry import rule
from survbridge.migrate.usage import assigned, whole_target
from survbridge.rsyntax.nodes import Call, Name, Node, is_call, walk
from survbridge.rsyntax.parser import parse_program

IDLE = """? help help.search help.start vignette browseVignettes RSiteSearch apropos methods args
    getAnywhere View view include_graphics sessionInfo session_info citation packageVersion
    R.Version ls objects ls.str search gc flush.console Sys.sleep list.files dir warnings traceback
    sessioninfo::session_info devtools::session_info xfun::session_info pillar::glimpse
    showtext_auto font_add font_add_google windowsFonts loadfonts pdf.options"""

# What makes a colour or another style, for which the plot is drawn with a default.
_LOOKS = re.compile(
    r"rgb|gr[ae]y|hsv|hcl|rainbow|brewer\.pal|adjustcolor|viridis|(\w+\.)?colors|element_\w+"
    r"|position_\w+|expression|bquote|colorRampPalette"
)
_AROUND_LOOKS = "c list [ $ : :: / length unique levels nlevels"


def is_look(t: Context, node: Node) -> bool:
    """Leave out the only assignment to a style. A plot does without it, and all else is refused."""
    name = whole_target(node) if is_call(node, "<-", "=") else None
    if name is None or t.depth or t.settings["keeps R"] or t.settings["assignments"][name] > 1:
        return False
    value = node.values[1]  # type: ignore[attr-defined]
    made = {part.name or "" for part in walk(value) if isinstance(part, Call)}
    styles = {f for f in made if _LOOKS.fullmatch(f) and f not in t.variables}
    early = any(Name(name) in walk(own) for own in t.settings["functions"].values())
    if not styles or early or made - styles - set(_AROUND_LOOKS.split()):
        return False
    t.settings[f"look {name}"] = True
    t.note(f"{name} only styles plots, and is left out.")
    return True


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
    if first is None or known is None or known.kind != "frame" or known.by_hand:
        return left_out(t, call)
    t.emit(f"{t.expr(first)}.info()")
    t.usage.left_out = True
    return DONE


@rule("skim describe Hmisc::describe psych::describe", "x", statement=True)
def _overview(t: Context, call: Call, x: Expr) -> Expr:
    t.note(f"In the place of {call.name}(), pandas describes the columns.")
    t.emit(f'sys.stdout.write(pd.DataFrame({x}).describe(include="all").T.to_string() + "\\n")')
    t.usage.left_out = True
    return DONE


def is_idle(node: Node) -> bool:
    return is_call(node, *(name.rpartition(":")[2] for name in IDLE.split()))


def is_unused_report(t: Context, node: Node) -> bool:
    """Whether a statement stores or shows ``sessionInfo()``, with which nothing else is done."""

    def shown(statement: Node) -> Node:
        return (
            statement.values[0] if is_call(statement, "print") and statement.values else statement
        )

    name = Name(target) if (target := whole_target(node)) else shown(node)
    value = t.settings["definitions"].get(name.id) if isinstance(name, Name) else None
    if value is None or not is_call(value, "sessionInfo", "session_info"):
        return False
    uses = [s for s in parse_program(t.source) if name in walk(s) and shown(s) != name]
    return len(uses) == 1


@rule("Sys.setenv", statement=True)
def _language(t: Context, call: Call) -> Expr:
    if any(a.name not in ("LANG", "LANGUAGE") for a in call.arguments):
        raise Untranslatable("Sys.setenv() is translated only for the language of R's messages.")
    return left_out(t, call)
