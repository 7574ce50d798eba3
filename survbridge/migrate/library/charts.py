"""Base graphics: bar charts, box plots, densities, and what is added to a plot or its margins."""

from __future__ import annotations

from survbridge.migrate.code import DONE, Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, constant
from survbridge.migrate.library.styles import FRAME, as_text, graphical, leave_out, plot_options
from survbridge.migrate.registry import rule, unsupported
from survbridge.plotting import canvas
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Constant, Node, is_call

_AXES = {"xlab": "xlabel", "ylab": "ylabel", "main": "title", "xlim": "xlim", "ylim": "ylim"}
_LINE = ("col", "lty", "lwd")
_OF_BOXES = "notch varwidth boxwex staplewex outpch outcol medcol whisklty space width args.legend"


def _setting(key: str, x: Expr) -> dict[str, str] | None:
    """Return Matplotlib's keywords for one of R's, if it takes the value as it is."""
    facts = x.facts
    if key == "log":
        return (
            {f"{axis}scale": '"log"' for axis in facts.value}
            if facts.value in ("x", "y", "xy")
            else None
        )
    if key.endswith("lim"):
        return (
            {key: x.argument} if facts.kind == "number" and facts.bare and facts.size == 2 else None
        )
    if isinstance(facts.value, str):
        is_safe = facts.value.isprintable() and facts.value.count("$") < 2  # two start mathematics
        return {_AXES[key]: x.code if is_safe else quoted(canvas.literal(facts.value))}
    return {_AXES[key]: x.code} if facts.kind == "text" and facts.scalar else None


def new_plot(t: Context, options: dict[str, Expr], **labels: str) -> None:
    given = {key: Expr(quoted(text), constant("text", text)) for key, text in labels.items()}
    given |= {key: options.pop(key) for key in FRAME if key in options}
    settings = [_setting(key, value) for key, value in given.items()]
    if None in settings:
        t.emit(invoke("rc.new_plot", **{key: value.argument for key, value in given.items()}))
    else:
        plain = {key: value for setting in settings for key, value in (setting or {}).items()}
        t.emit(invoke("rc.new_plot().set", **plain) if plain else "rc.new_plot()")


def text_of(x: Expr) -> str:
    """Spell labels as text."""
    return x.argument if x.facts.kind == "text" and x.facts.complete else f"rc.paste({x.argument})"


def _chart(
    t: Context, call: Call, dots: list[Argument], own: tuple[str, ...], **labels: str
) -> dict[str, str]:
    """Open a plot, and return the arguments that are the chart's own."""
    looks = [str(a.name) for a in dots if a.name in _OF_BOXES.split()]
    leave_out(t, looks)
    options = plot_options(t, call, [a for a in dots if a.name not in looks], (*own, *FRAME))
    horizontal = options.get("horizontal")
    if horizontal is not None and horizontal.facts.value is True:
        labels = {"ylab" if key == "xlab" else "xlab": text for key, text in labels.items()}
        turned = {"xlim": "ylim", "ylim": "xlim"}
        options = {turned.get(key, key): value for key, value in options.items()}
    new_plot(t, options, **labels)
    return {key.replace(".", "_"): value.argument for key, value in options.items()}


@rule("barplot", "height ...", statement=True)
def barplot(t: Context, call: Call, height: Expr, dots: list[Argument]) -> Expr:
    if not height.facts.atomic and height.facts.kind != "any":
        raise Untranslatable("barplot() is supported for a vector or a matrix.")
    short = {"names": "names.arg", "legend": "legend.text"}
    dots = [Argument(short.get(str(a.name), a.name), a.value) for a in dots]
    given = _chart(t, call, dots, ("names.arg", "beside", "horiz", "legend.text", "col"))
    t.emit(invoke("rc.barplot", height, **given))
    return DONE


@rule("boxplot", "x ... data", statement=True)
def boxplot(
    t: Context, call: Call, x: Node, dots: list[Argument], data: Node | None = None
) -> Expr:
    others, labels = [a.value for a in dots if a.name is None], {}
    if is_call(x, "~") and len(x.values) == 2:
        y, group = x.values
        if is_call(group, "+", "*", ":") or len(others) + (data is not None) > 1:
            raise Untranslatable("boxplot() is supported for one grouping variable.")
        x, labels = nodes.call("split", y, group), {"xlab": deparse(group), "ylab": deparse(y)}
        table = data or next(iter(others), None)
        x = x if table is None else nodes.call("with", table, x)
    elif others:
        x = nodes.call("list", x, *others)
    groups = t.expr(x)
    if groups.facts.kind in ("formula", "result", "surv", "text"):
        raise Untranslatable(
            "boxplot() is supported for numbers, or a formula that is written out."
        )
    named = [a for a in dots if a.name]
    given = _chart(t, call, named, ("names", "horizontal", "outline", "col"), **labels)
    t.emit(invoke("rc.boxplot", groups, **given))
    return DONE


def density(t: Context, call: Call, estimate: Call, dots: list[Argument]) -> Expr:
    """Translate ``plot(density(x))`` or ``lines(density(x))``."""
    given, rest = match_arguments(estimate, ("x", "bw", "adjust", "...", "na.rm"))
    given.pop("na.rm", None)
    values = {key: t.expr(node) for key, node in given.items()}
    if rest or "x" not in values or ("bw" in values and values["bw"].facts.kind != "number"):
        raise Untranslatable("density() is supported with x, a numeric bw, and adjust.")
    options = plot_options(t, call, dots, _LINE + FRAME * (call.name == "plot"))
    if call.name == "plot":
        new_plot(t, options, ylab="Density", main=deparse(estimate))
    curve = invoke("*rc.density_curve", values.pop("x"), **values)
    t.emit(invoke("rc.draw", curve, type='"l"', **{k: v.argument for k, v in options.items()}))
    return DONE


@rule("segments arrows", "x0 y0 x1 y1 ...", statement=True)
def _segments(
    t: Context,
    call: Call,
    x0: Expr,
    y0: Expr,
    dots: list[Argument],
    x1: Expr | None = None,
    y1: Expr | None = None,
) -> Expr:
    leave_out(t, ["the heads of the arrows"] * (call.name == "arrows"))
    options = plot_options(t, call, [a for a in dots if a.name not in ("length", "code")], _LINE)
    ends = (end.argument for end in (x0, y0, x1 or x0, y1 or y0))
    t.emit(invoke("rc.segments", *ends, **{key: value.argument for key, value in options.items()}))
    return DONE


@rule("polygon", "x y ...", statement=True)
def _polygon(t: Context, call: Call, x: Expr, y: Expr, dots: list[Argument]) -> Expr:
    fill = plot_options(t, call, dots, ("col",)).get("col")
    known = fill is not None and isinstance(fill.facts.value, str)
    filled = any(a.name == "col" for a in dots)
    style = {"color": fill if known else '"0.8"', "zorder": 1} if filled else {"fill": False}
    t.emit(invoke("plt.fill", x.argument, y.argument, **style))
    return DONE


def _side(t: Context, call: Call, side: float) -> str:
    t.settings["plots"] = True
    if side not in (1, 2, 3, 4):
        raise unsupported(call, f"side = {side:g}")
    return ("bottom", "left", "top", "right")[int(side) - 1]


@rule("axis", "side at labels ...", statement=True)
def _axis(
    t: Context,
    call: Call,
    side: float,
    dots: list[Argument],
    at: Expr | None = None,
    labels: Node | None = None,
) -> Expr:
    place, letter = _side(t, call, side), "yx"[int(side) % 2]
    leave_out(t, [a.name or "an argument" for a in dots])
    if labels == Constant("FALSE"):
        texts = None if at is None else f'[""] * rc.length({at})'
    else:
        given = None if labels in (None, Constant("TRUE")) else t.expr(as_text(labels))  # type: ignore[arg-type]
        texts = None if given is None else f"np.ravel({text_of(given)})"
    axes = "plt.gca()" if side < 3 else f"plt.gca().secondary_{letter}axis({quoted(place)})"
    if at is not None and at.facts.kind != "null":
        ticks = f"np.ravel({at})" if not at.argument.startswith("[") else at.argument
        minor = labels == Constant("FALSE") or None  # unlabelled ticks go between the others
        t.emit(invoke(f"{axes}.set_{letter}ticks", ticks, labels=texts, minor=minor))
    elif side >= 3:
        t.emit(axes)
    return DONE


@rule("mtext", "text side line ...", statement=True)
def _mtext(
    t: Context, call: Call, text: Node, dots: list[Argument], side: float = 3, line: float = 0
) -> Expr:
    place, words = _side(t, call, side), graphical(t, "labels", text)
    at = next((t.expr(a.value) for a in dots if a.name == "at"), None)
    if words is None:
        return DONE
    if not all(value.facts.scalar for value in (words, at) if value):
        raise Untranslatable("mtext() is supported for one text at one place.")
    leave_out(t, [a.name or "an argument" for a in dots if a.name != "at"])
    upright, far = side in (1, 3), side > 2
    offset = (14 * line + 8) * (1 if far else -1)
    order = 1 if upright else -1
    pairs = {
        "xy": (at or 0.5, int(far)),
        "xycoords": ('"data"' if at else '"axes fraction"', '"axes fraction"'),
        "xytext": (0, f"{offset:g}"),
    }
    given = {key: "({}, {})".format(*pair[::order]) for key, pair in pairs.items()}
    given |= {"textcoords": '"offset points"', "ha": '"center"', "va": '"center"'}
    turn = 90 if place in ("left", "right") else None
    t.emit(invoke("plt.annotate", text_of(words), **given, rotation=turn))
    return DONE


@rule("dev.new x11 X11 windows quartz win.graph", statement=True)
def _window(t: Context, call: Call) -> Expr:
    """Each plot opens a figure of its own, so a new window only starts a new page."""
    t.emit("rc.par(mfrow=[1, 1])")
    return DONE


@rule("box rug", statement=True)
def _box(t: Context, call: Call) -> Expr:
    leave_out(t, [f"{call.name}()"])
    return DONE
