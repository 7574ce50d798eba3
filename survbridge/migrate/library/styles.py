"""Graphical parameters. One that has no translation is left out, and the plot is still drawn."""

from __future__ import annotations

import re

from survbridge import rcompat
from survbridge.migrate.code import Expr
from survbridge.migrate.context import Context, Output
from survbridge.migrate.facts import Untranslatable, vector
from survbridge.migrate.library.wording import shown_text
from survbridge.migrate.registry import rule, unsupported
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, String, is_call

# Those of par(), then what plot(), legend(), text(), hist() and the like add to them.
_LOOKS = """adj ann ask bg bty cex col crt err family fg fig fin font lab las lend lheight ljoin
    lmitre lty lwd mai mar mex mfcol mfg mfrow mgp mkh new oma omd omi pch pin plt ps pty smo srt
    tck tcl usr xaxp xaxs xaxt xlog xpd yaxp yaxs yaxt ylbias ylog
    angle asp axes border density fill frame frame.plot horiz inset labels line log main mark merge
    ncol nx ny offset outer panel.first panel.last pos seg.len sub title type vfont x.intersp
    firstx xgap.axis xjust xlab xlim y.intersp ygap.axis yjust ylab ylim"""
# The arguments of base graphics that change which values are drawn.
_OF_DATA = """add at coef data drop formula from height horizontal include.lowest na.action
    plot range reg right subset to untf weights x y"""
_FAMILIES = r"(box|cex|col|font|pt|text|title)\.\w+"
_COLOUR = re.compile(r"col\..*|.*(col|color|fill)|palette")
_OTHER_STYLE = re.compile(r".*(lty|lwd|pch|cex)|linetype|legendtext|curvlab")
_LINE_TYPES = ("blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
FRAME = ("xlab", "ylab", "main", "xlim", "ylim", "log")
_LABELS = ("xlab", "ylab", "main", "title")
_AS_COLOURS, _AS_LABEL = "as.colours", ".label"


def is_cosmetic(name: str | None) -> bool:
    """Whether an argument of this name changes how a plot looks, and no value."""
    return name in _LOOKS.split() or bool(re.fullmatch(_FAMILIES, name or ""))


def leave_out(t: Context, names: list[str]) -> None:
    if names:
        t.note(f"Left out of the plot: {', '.join(names)}.")


def as_text(node: Node) -> Node:
    """Write the mathematics of ``expression()`` as plain text."""
    if not is_call(node, "expression"):
        return node
    return nodes.call(
        "c", *(v if isinstance(v, String) else String(deparse(v)) for v in node.values)
    )


def drawable(t: Context, name: str, node: Node) -> Node | None:
    """Return an argument of a plot as it is to be translated, or None if it is left out."""
    if _COLOUR.fullmatch(name):
        node = nodes.call(_AS_COLOURS, node)
    elif name in _LABELS and is_call(node, "paste", "paste0", "sprintf"):
        node = nodes.call(_AS_LABEL, node)
    elif not (is_cosmetic(name) or _OTHER_STYLE.fullmatch(name)):
        return node
    try:
        with t.changed(output=Output(), tail=None, calls=dict(t.calls)):
            value = t.expr(node := as_text(node)).facts.value
        for line in value if isinstance(value, tuple) else [value]:
            if name.endswith("lty") and isinstance(line, str) and line not in _LINE_TYPES:
                raise Untranslatable(f"The line type {line!r} has no translation.")
    except Untranslatable as error:
        t.note(f"Left out of the plot: {name}. {error}")
        return None
    return nodes.rewrite(node, _without_blank) if name.endswith("lty") else node


def _without_blank(node: Node) -> Node:
    return String("none") if node == String("blank") else node


def graphical(t: Context, name: str, node: Node) -> Expr | None:
    """Translate an argument of a plot, or return None if it is left out."""
    found = drawable(t, name, node)
    return None if found is None else t.expr(found)


def plot_options(
    t: Context, call: Call, dots: list[Argument], known: tuple[str, ...]
) -> dict[str, Expr]:
    """Translate the graphical arguments in ``known``, and say which others are left out."""
    t.settings["plots"] = True
    for a in dots:
        if a.name not in known and a.name in (None, *_OF_DATA.split()):
            raise unsupported(call, a.name or deparse(a.value))
    leave_out(t, [str(a.name) for a in dots if a.name not in known])
    found = {str(a.name): graphical(t, str(a.name), a.value) for a in dots if a.name in known}
    return {name: value for name, value in found.items() if value and value.facts.kind != "null"}


@rule(_AS_LABEL, "x")
def _label(t: Context, call: Call, x: Node) -> Expr:
    return shown_text(t, [x]) or t.expr(x)


@rule(_AS_COLOURS, "x")
def _colours(t: Context, call: Call, x: Expr) -> Expr:
    value = x.facts.value
    given = list(value) if isinstance(value, tuple) else [value]
    if x.facts.kind == "null" or (
        x.facts.kind == "number" and all(one is None or one >= 1 for one in given)
    ):
        return x
    held = (
        t.variables[node.id].value
        if isinstance(node := call.values[0], Name) and node.id in t.variables
        else None
    )
    if x.facts.kind == "text" and isinstance(held, tuple) and rcompat.colours(held) == list(held):
        return Expr(f"{x.atom}.tolist()", vector("text"))
    if value is None or not x.facts.atomic:
        return Expr(f"rc.colours({x.argument})", vector("text"))
    return t.expr(nodes.call("c", *(String(rcompat.colours(one)) for one in given)))
