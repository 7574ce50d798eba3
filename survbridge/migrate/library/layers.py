"""Plots as values: what is added to them with ``+``, and how they are printed, saved and arranged.

A "ggplot" is plotnine's. A "plot" is an ``rcompat.Plot``, which calls one of survbridge's methods.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from survbridge.migrate.code import DONE, Expr, invoke
from survbridge.migrate.context import Context, Output
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.library.styles import leave_out
from survbridge.migrate.registry import PLOT_CALL, RULES, rule, unsupported
from survbridge.migrate.usage import mentioned
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, String, is_call

KINDS = ("plot", "ggplot")
# How layers are added to each kind of plot. The modules for the kinds enter themselves.
ADDERS: dict[str, Callable[[Context, Any, list[Call]], Expr]] = {}
THEME = re.compile(
    r"theme(_\w+)?|guides|grids|rremove|font|easy_\w+|(rotate|bgcolor)\w*|(fill|color)_palette"
    r"|annotation_logticks|plot_(layout|annotation)|scale_[xy]_date"
)
_LAYER = re.compile(
    rf"{THEME.pattern}|(geom|stat|scale|facet|coord)_\w+|labs|[xy]lab|[xy]lim|ggtitle|annotate"
    r"|expand_limits|add_(risktable\w*|confidence_interval|censor_mark|quantile|pvalue|legend_title)"
)
_PARTS = ("table", "ncensor.plot", "cumevents")
_TABLE = Expr("None", Facts("table of a plot"))


def _is_own(t: Context, node: Call) -> bool:
    return isinstance(node.function, Name) and node.function.id in t.variables


def _is_layer(t: Context, node: Node) -> bool:
    named = isinstance(node, Call) and _LAYER.fullmatch(node.name or "")
    return isinstance(node, Call) and bool(named) and not _is_own(t, node)


def _kind(t: Context, node: Node) -> str:
    """Return the kind of a variable, a call of survminer or a part of its plot, untranslated."""
    step = node.values[-1] if is_call(node, "|>", "%>%") else node
    if is_call(step, "ggsurvplot"):
        return "plot"
    if is_call(node, "$") and _kind(t, node.values[0]) == "plot":
        return "plot" if deparse(node.values[1]) == "plot" else _TABLE.facts.kind
    return t.variables.get(node.id, Facts()).kind if isinstance(node, Name) else "any"


def _terms(node: Node, operator: str = "+") -> list[Node]:
    terms = []
    while is_call(node, operator) and len(node.values) == 2:
        node, last = node.values
        terms.append(last)
    return [node, *terms[::-1]]


def _layers(t: Context, node: Node) -> list[Call]:
    """Return the calls that a term adds, looking into lists and the themes kept in variables."""
    if node == Constant("NULL"):
        return []
    if is_call(node, "list", "(", "+"):
        return [layer for part in node.values for layer in _layers(t, part)]
    if isinstance(node, Call) and _is_layer(t, node):
        return [node]
    facts = t.expr(node).facts
    if facts.kind != "layers" or facts.value is None:
        raise Untranslatable(f"{deparse(node)} cannot be added to a plot.")
    return list(facts.value)


def _kept(t: Context, layers: list[Call]) -> Expr:
    """Layers without a plot are written out where they are added, so they must be constants."""
    for layer in layers:
        if not THEME.fullmatch(str(layer.name)) and mentioned(layer) & t.variables.keys():
            raise Untranslatable(f"{layer.name}() uses a variable, so add it to its plot at once.")
    t.note("These layers are written out where they are added to a plot.")
    return Expr("None", Facts("layers", value=tuple(layers)), visible=False)


def _sum(t: Context, call: Call) -> Expr | None:
    first, *rest = _terms(call)
    if not any(
        _is_layer(t, term) or _kind(t, term) in (*KINDS, "layers") or is_call(term, "ggplot")
        for term in (first, *rest)
    ):
        return None
    if _is_layer(t, first) or _kind(t, first) == "layers":
        return _kept(t, _layers(t, call))
    layers = [layer for term in rest for layer in _layers(t, term)]
    if is_call(first, "ggplot"):
        return ADDERS["ggplot"](t, first, layers)
    plot = t.expr(first)
    if plot.facts.kind == _TABLE.facts.kind:
        leave_out(t, ["the styling of its table"])
        return plot
    if plot.facts.kind not in KINDS:
        raise Untranslatable(f"{deparse(first)[:40]} is not known to be a plot.")
    return ADDERS[plot.facts.kind](t, plot, layers)


def _peek(t: Context, node: Node) -> str:
    with t.changed(output=Output(), tail=None, calls=dict(t.calls)):
        try:
            return t.expr(node).facts.kind
        except Untranslatable:
            return "any"


@rule(PLOT_CALL)
def _of_plot(t: Context, call: Call) -> Any:
    """Translate a call that means something else for a plot, or return None."""
    if _is_layer(t, call) and call.name not in RULES:
        return _kept(t, [call])
    joins = call.name in ("+", "|", "/") and len(call.values) == 2 and "patchwork" in t.words
    if joins and not _is_layer(t, call.values[1]) and _peek(t, call.values[1]) in KINDS:
        parts = [Argument(None, part) for part in _terms(call, str(call.name))]
        return _arrange(t, call, parts, **{"ncol" if call.name == "/" else "nrow": Expr("1")})
    if call.name == "+" and len(call.values) == 2:
        return _sum(t, call)
    if call.name == "$" and _kind(t, call.values[0]) in KINDS:
        part = deparse(call.values[1])
        if _kind(t, call.values[0]) != "plot" or part not in ("plot", *_PARTS):
            raise Untranslatable(f"The part {part} of a plot has no translation.")
        whole = t.expr(call.values[0])
        return replace(whole if part == "plot" else _TABLE, visible=part == "plot")
    if call.name in ("print", "plot") and call.values and t.settings.get("plot values"):
        if _peek(t, call.values[0]) not in KINDS:
            return None
        plot = t.expr(call.values[0])
        if t.tail is not call:  # as in ggsave(file, print(p))
            return plot
        t.emit(str(printing(t, plot)))
        return DONE
    return None


def printing(t: Context, value: Expr) -> str | None:
    """Return the statement that draws a value, if it is a plot or may be one."""
    if value.facts.kind in KINDS:
        t.settings["plots"] = True
        if direct := t.settings.get("direct calls", {}).get(value.code):
            return f"{t.temporary('ax')} = {direct}"
        return f"rc.show({unmarked(value.code)})"
    from_list = value.code.isidentifier() or value.code.startswith("rc.element(")
    if (
        value.facts.kind == "any"
        and from_list
        and not value.facts.by_hand
        and t.settings.get("plot values")
    ):
        t.settings["plots"] = True
        return f"rc.show({value}, otherwise=print)"
    return None


def unmarked(code: str) -> str:
    return code.removeprefix("rc.latest(")[:-1] if code.startswith("rc.latest(") else code


def saves_last(node: Node) -> bool:
    """Whether this is a ``ggsave`` of whichever plot came last."""
    if not is_call(node, "ggsave"):
        return False
    given = [a.value for a in node.arguments if a.name in (None, "file", "filename", "plot")]
    return len(given) < 2 or any(is_call(value, "last_plot") for value in given)


def part_assigned(t: Context, target: Node) -> Node | None:
    """Return what is really assigned to by ``p$plot <-``. The plot holds its own table."""
    if not is_call(target, "$") or _kind(t, target.values[0]) not in KINDS:
        return target
    if deparse(target.values[1]) not in ("plot", *_PARTS):
        raise Untranslatable(f"An assignment to {deparse(target)} is not supported.")
    return target.values[0] if deparse(target.values[1]) == "plot" else None


def plot(t: Context, function: str, *arguments: Any, **options: Any) -> Expr:
    """Write a ``Plot``, and remember the plain call that will do if it is only printed."""
    t.settings["plot values"] = True
    code = invoke("rc.Plot", function, *arguments, **options)
    if not t.settings["saves last"]:
        t.settings.setdefault("direct calls", {})[code] = invoke(function, *arguments, **options)
    return Expr(code, Facts("plot"))


@rule("theme_set theme_update theme_gtsummary_compact theme_gtsummary_journal")
def _set_theme(t: Context, call: Call) -> Expr:
    t.note(f"{call.name}() is left out.")
    return Expr("None", Facts("layers", value=()), visible=False)


def _picture(t: Context, call: Call, node: Node) -> Expr:
    value = t.expr(node)
    if value.facts.kind not in (*KINDS, "any", _TABLE.facts.kind):
        raise Untranslatable(f"{call.name}() needs a plot, not {deparse(node)[:40]}.")
    return value


@rule("ggpar ggpubr::ggpar", "p ...")
def _restyle(t: Context, call: Call, p: Node, dots: list[Argument]) -> Expr:
    for a in dots:
        if not re.fullmatch(r"font\..*|.*\.(rt|angle)|ggtheme|legend", a.name or ""):
            raise unsupported(call, a.name or deparse(a.value))
    leave_out(t, [f"{call.name}()"])
    return _picture(t, call, p)


@rule("ggsave", "filename plot device path scale width height units dpi ...", statement=True)
def _ggsave(
    t: Context,
    call: Call,
    filename: Expr,
    dots: list[Argument],
    plot: Node | None = None,
    device: Node | None = None,
    path: Expr | None = None,
    scale: Node | None = None,
    width: Expr | None = None,
    height: Expr | None = None,
    units: Expr | None = None,
    dpi: Node | None = None,
) -> Expr:
    others = {"device": device, "scale": scale, "dpi": dpi if isinstance(dpi, String) else None}
    leave_out(t, [name for name, node in others.items() if node] + [str(a.name) for a in dots])
    given = [] if plot is None or is_call(plot, "last_plot") else [_picture(t, call, plot)]
    dots_per_inch = None if dpi is None or others["dpi"] else t.expr(dpi)
    size = {"width": width, "height": height, "units": units, "dpi": dots_per_inch}
    t.emit(invoke("rc.ggsave", filename, *given, **size, path=path))
    return DONE


@rule(
    """grid.arrange gridExtra::grid.arrange arrangeGrob gridExtra::arrangeGrob ggarrange plot_grid
    cowplot::plot_grid arrange_ggsurvplots""",
    "... ncol nrow",
)
def _arrange(
    t: Context, call: Call, dots: list[Argument], ncol: Expr | None = None, nrow: Expr | None = None
) -> Expr:
    lists = ("grobs", "plotlist", "x", *[None] * (call.name == "arrange_ggsurvplots"))
    listed = [t.expr(a.value).code for a in dots if a.name in lists]
    parts = [_picture(t, call, a.value) for a in dots if a.name is None and None not in lists]
    if len(listed) + bool(parts) != 1:
        raise Untranslatable(f"{call.name}() needs plots, or one list of them.")
    leave_out(t, [a.name for a in dots if a.name and a.name not in (*lists, "print")])
    plots = listed or [f"[{', '.join(p.code for p in parts if p.facts != _TABLE.facts)}]"]
    across = ncol or (2 if None in lists else None)
    made = plot(t, "rc.arrange_plots", *plots, nrow=nrow, ncol=across)
    hidden = any(a.name == "print" and not t.constant(a.value, "logical", "print") for a in dots)
    if t.tail is call and not hidden and call.name in ("grid.arrange", "arrange_ggsurvplots"):
        t.emit(str(printing(t, made)))  # these draw even inside a loop or a function
        return DONE
    return replace(made, visible=not hidden)
