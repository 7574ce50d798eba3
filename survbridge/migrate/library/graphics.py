"""Base graphics, and ``ggsurvplot``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from survbridge.migrate.code import DONE, Expr, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, vector
from survbridge.migrate.functions import as_callback
from survbridge.migrate.library.signatures import COSMETIC
from survbridge.migrate.library.vectors import argument
from survbridge.migrate.registry import rule, unsupported
from survbridge.rcompat import graphics
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, Number, String, is_call

_FRAME = ("xlab", "ylab", "main", "xlim", "ylim", "log")
_STYLE = ("col", "lty", "lwd", "pch")
_MARGINS = ("mar", "oma", "mai", "omi", "xpd", "pty", "ask")


def _options(
    t: Context, call: Call, dots: list[Argument], known: tuple[str, ...]
) -> dict[str, Expr]:
    """Translate the graphical arguments in ``known``, and say which others are left out."""
    t.settings["plots"] = True
    left_out = [str(a.name) for a in dots if a.name not in known]
    for name in left_out:
        if name not in COSMETIC and name not in _MARGINS:
            raise unsupported(call, name)
    if left_out:
        t.note(f"Left out of the plot: {', '.join(left_out)}.")
    return {str(a.name): t.expr(a.value) for a in dots if a.name in known}


def _open(t: Context, options: dict[str, Expr], **labels: str) -> None:
    given = {key: quoted(text) for key, text in labels.items()}
    given |= {key: str(argument(options.pop(key))) for key in _FRAME if key in options}
    t.emit(invoke("rc.new_plot", **given))


def _fixed_style(options: dict[str, Expr]) -> dict[str, str] | None:
    """Return Matplotlib's keywords, if the styles are single constants."""
    values = {key: x.facts.value for key, x in options.items() if key in _STYLE[:3]}
    if not all(isinstance(value, str | float) for value in values.values()):
        return None
    defaults = {"linestyle": "-", "linewidth": 1.5}
    style = graphics.styles(1, **values)[0]
    return {key: literal(value) for key, value in style.items() if defaults.get(key) != value}


def _draw(t: Context, x: Expr, y: Expr | None, kind: str, options: dict[str, Expr]) -> None:
    for value in filter(None, (x, y)):
        if value.facts.kind in (
            "factor",
            "text",
            "list",
            "surv",
            "function",
            "formula",
            "result",
        ) or (y is None and not value.facts.flat):
            raise Untranslatable("Only numbers, as one vector or as x and y, can be plotted.")
    style, symbol = _fixed_style(options), options["pch"].facts.value if "pch" in options else 1.0
    numeric = y is not None and all(
        v.facts.flat and v.facts.kind in ("number", "field") for v in (x, y)
    )
    if style is None or not numeric or kind == "h" or not isinstance(symbol, str | float):
        given = {key: argument(value) for key, value in options.items()}
        t.emit(
            invoke(
                "rc.draw", argument(x), *[argument(y)] * (y is not None), type=quoted(kind), **given
            )
        )
    else:
        style |= {
            key: literal(value) for key, value in graphics.type_keywords(kind, symbol).items()
        }
        t.emit(invoke("plt.plot", argument(x), argument(y), **style))


@rule("plot lines points matplot matlines matpoints", "x y type ...", statement=True)
def _plot(
    t: Context,
    call: Call,
    x: Node,
    dots: list[Argument],
    y: Node | None = None,
    type: str | None = None,
) -> Expr:
    name = str(call.name)
    data = next((a.value for a in dots if a.name == "data"), None)
    if is_call(x, "~") and len(x.values) == 2 and y is None:
        rest = [a for a in call.arguments if a.value is not x and a.name != "data"]
        inner = replace(call, arguments=(*(Argument(None, side) for side in x.values[::-1]), *rest))
        return t.passed_on(call, inner if data is None else nodes.call("with", data, inner))
    across, up = t.expr(x), None if y is None else t.expr(y)
    if across.facts.kind == "any" and y is None:
        raise Untranslatable(f"What {deparse(x)} is, and so how to plot it, is not known.")
    options = _options(t, call, dots, _STYLE + _FRAME * name.endswith("plot"))
    if name.endswith("plot"):
        _open(t, options, xlab="Index" if y is None else deparse(x), ylab=deparse(y or x))
    if name.startswith("mat"):
        options = {"col": Expr("[1, 2, 3, 4, 5, 6]"), "lty": Expr("[1, 2, 3, 4, 5]"), **options}
    _draw(t, across, up, type or ("l" if name.endswith("lines") else "p"), options)
    return DONE


@rule("curve", "expr from to n add type xname ...", statement=True)
def _curve(
    t: Context,
    call: Call,
    expr: Node,
    dots: list[Argument],
    from_: Expr | None = None,
    to: Expr | None = None,
    n: float = 101,
    add: bool = False,
    type: str = "l",
) -> Expr:
    options = _options(t, call, dots, _STYLE + _FRAME * (not add))
    if ((from_ is None or to is None) and not add) or "log" in options:
        raise Untranslatable("curve() needs from and to, or add = TRUE, and a linear axis.")
    body = nodes.call(expr.id, Name("x")) if isinstance(expr, Name) else expr
    function = Call(
        Name("function"), (Argument("x", nodes.Empty()), Argument(None, body)), span=expr.span
    )
    facts = vector("number", int(n), complete=True)
    values = as_callback(t, function, [], facts)
    grid = t.temporary("grid")
    t.emit(f"{grid} = np.linspace({from_ or 'plt.xlim()[0]'}, {to or 'plt.xlim()[1]'}, {int(n)})")
    if not add:
        _open(t, options, xlab="x", ylab=deparse(body))
    _draw(t, Expr(grid, facts), Expr(f"rc.recycled({values}, {grid})", facts), type, options)
    return DONE


@rule("abline", "a b h v ...", statement=True)
def _abline(
    t: Context,
    call: Call,
    dots: list[Argument],
    a: Expr | None = None,
    b: Expr | None = None,
    h: Expr | None = None,
    v: Expr | None = None,
) -> Expr:
    style = _fixed_style(_options(t, call, dots, _STYLE[:3]))
    if style is None or (a is None) != (b is None):
        raise Untranslatable("abline() is supported with a and b, h or v, and one fixed style.")
    if a is not None and b is not None:
        height, slope = (x.code if x.facts.scalar else f"rc.as_vector({x})" for x in (a, b))
        t.emit(invoke("plt.axline", f"(0, {height})", slope=slope, **style))
    for function, places in (("plt.axhline", h), ("plt.axvline", v)):
        if places is not None and places.facts.scalar:
            t.emit(invoke(function, places, **style))
        elif places is not None:
            t.emit(f"for {t.temporary('place')} in rc.each({argument(places)}):")
            with t.changed(depth=t.depth + 1):
                t.emit(invoke(function, t.temporary("place"), **style))
    return DONE


@rule("title", "main sub xlab ylab ...", statement=True)
def _title(
    t: Context,
    call: Call,
    dots: list[Argument],
    main: Expr | None = None,
    xlab: Expr | None = None,
    ylab: Expr | None = None,
) -> Expr:
    _options(t, call, dots, ())
    for function, text in (("title", main), ("xlabel", xlab), ("ylabel", ylab)):
        if text is not None:
            t.emit(
                invoke(
                    f"plt.{function}",
                    text,
                    parse_math=None if "$" not in str(text.facts.value or "$") else False,
                )
            )
    return DONE


@rule("text", "x y labels ...", statement=True)
def _text(t: Context, call: Call, x: Expr, y: Expr, labels: Expr, dots: list[Argument]) -> Expr:
    _options(t, call, dots, ())
    if not all(value.facts.scalar for value in (x, y, labels)):
        raise Untranslatable("text() is supported for one label at one x and y.")
    words = labels if labels.facts.kind == "text" else f"rc.paste({labels})"
    t.emit(invoke("plt.text", x, y, words, ha='"center"', va='"center"', parse_math=False))
    return DONE


@rule("grid", "", statement=True)
def _grid(t: Context, call: Call) -> Expr:
    t.settings["plots"] = True
    t.emit('plt.grid(linestyle=":")')
    return DONE


@rule("hist", "x breaks freq probability ...", statement=True)
def _hist(
    t: Context,
    call: Call,
    x: Node,
    dots: list[Argument],
    breaks: Expr | None = None,
    freq: bool = True,
    probability: bool = False,
) -> Expr:
    options = _options(t, call, dots, _FRAME)
    density = probability or not freq
    _open(
        t,
        options,
        xlab=deparse(x),
        ylab="Density" if density else "Frequency",
        main=f"Histogram of {deparse(x)}",
    )
    t.note("Matplotlib bins the values, and closes each bin on the left.")
    values = f"pd.Series(rc.numbers({t.expr(x)}, flat=True)).dropna()"
    t.emit(
        invoke(
            "plt.hist",
            values,
            bins=argument(breaks) or '"sturges"',
            density=density or None,
            color='"lightgray"',
            edgecolor='"black"',
        )
    )
    return DONE


@rule("legend", "x y legend fill col border lty lwd pch ...", statement=True)
def _legend(
    t: Context,
    call: Call,
    x: Expr,
    dots: list[Argument],
    y: Expr | None = None,
    legend: Expr | None = None,
    fill: Expr | None = None,
    col: Expr | None = None,
    lty: Expr | None = None,
    lwd: Expr | None = None,
    pch: Expr | None = None,
) -> Expr:
    if legend is None:  # as in R, the second argument is then the labels
        y, legend = None, y
    if legend is None or (y is None and x.facts.kind != "text"):
        raise Untranslatable("legend() needs a keyword or x and y, and the labels.")
    options = {
        "fill": fill,
        "col": col,
        "lty": lty,
        "lwd": lwd,
        "pch": pch,
        **_options(t, call, dots, ("title", "bty", "ncol")),
    }
    given = {key: argument(value) for key, value in options.items() if value is not None}
    t.emit(invoke("rc.legend", x if y is None else f"({x}, {y})", argument(legend), **given))
    return DONE


@rule("par", "...", statement=True)
def _par(t: Context, call: Call, dots: list[Argument]) -> Expr:
    if options := _options(t, call, dots, ("mfrow", "mfcol")):
        t.emit(invoke("rc.par", **{key: argument(value) for key, value in options.items()}))
    return DONE


@rule("pdf png jpeg svg tiff", statement=True)
def _device(t: Context, call: Call) -> Expr:
    files = [a.value for a in call.arguments if a.name in ("file", "filename")] or [
        a.value for a in call.arguments if a.name is None
    ]
    if not files:
        raise Untranslatable(f"{call.name}() needs a file.")
    if len(call.arguments) > 1:
        t.note(f"The size and other options of {call.name}() are left out.")
    t.emit(f"rc.device({t.expr(files[0])})")
    return DONE


@rule("dev.off", "", statement=True)
def _close_device(t: Context, call: Call) -> Expr:
    t.emit("rc.device(None)")
    return DONE


_GGSURVPLOT = {
    "conf.int": "conf_int", "risk.table": "risk_table", "censor": "mark_time", "xlab": "xlab",
    "ylab": "ylab", "title": "main", "xlim": "xlim", "ylim": "ylim", "linetype": "lty",
    "palette": "col", "fun": "fun", "size": "lwd",
}  # fmt: skip
_GGSURVPLOT_LOOKS = (
    "ggtheme", "tables.theme", "risk.table.col", "risk.table.height", "risk.table.y.text",
    "risk.table.y.text.col", "conf.int.style", "font.main", "font.x", "font.y", "font.tickslab",
    "fontsize", "pval.size", "pval.coord", "censor.shape", "censor.size",
)  # fmt: skip


@rule("ggsurvplot", "fit data ...", statement=True)
def _ggsurvplot(
    t: Context, call: Call, fit: Node, dots: list[Argument], data: Node | None = None
) -> Expr:
    t.settings["plots"] = True
    curves = t.expr(fit)
    if not any(hasattr(cls, "lines") for cls in curves.facts.classes):
        raise Untranslatable("ggsurvplot() is supported for one result of survfit().")
    options = {str(a.name): a.value for a in dots}
    looks = [name for name in _GGSURVPLOT_LOOKS if options.pop(name, None) is not None]
    palette = options.get("palette")
    if isinstance(palette, String) and not palette.value.startswith("#"):
        looks += [f"the palette {options.pop('palette').value}"]  # type: ignore[attr-defined]
    if options.get("linetype") == String("strata"):
        options["linetype"] = nodes.call(":", Number(1), Number(6))
    if looks:
        t.note(f"Left out of the plot: {', '.join(looks)}.")
    given: dict[str, Any] = {
        "conf_int": False,
        "mark_time": True,
        "xlab": '"Time"',
        "ylab": '"Survival probability"',
    }
    given |= {
        new: argument(t.expr(options.pop(old)))
        for old, new in _GGSURVPLOT.items()
        if old in options
    }
    if "legend.labs" in options:  # given to plot(), they label the risk table too
        given["legend"] = f"list(rc.each({argument(t.expr(options.pop('legend.labs')))}))"
    if curves.code != (
        name := curves.code if curves.code.isidentifier() else t.temporary("curves")
    ):
        t.emit(f"{name} = {curves}")
    ax = t.temporary("ax")
    t.emit(f"{ax} = {invoke(f'{name}.plot', **given)}")
    _decorate(t, call, Expr(name, curves.facts), ax, options)
    return DONE


def _decorate(t: Context, call: Call, curves: Expr, ax: str, options: dict[str, Node]) -> None:
    """Write what ``ggsurvplot`` adds to the curves."""
    if (step := options.pop("break.time.by", None) or options.pop("break.x.by", None)) is not None:
        t.emit(f"{ax}.xaxis.set_major_locator(plt.MultipleLocator({t.expr(step)}))")
    title, place = (options.pop(key, None) for key in ("legend.title", "legend"))
    if place == String("none"):
        t.emit(f"{ax}.legend([], [], frameon=False)")
    elif title is not None:
        t.emit(invoke(f"{ax}.legend", title=t.expr(title), frameon=False))
    if place not in (None, String("none")):
        t.note("The place of the legend is left out.")
    median = options.pop("surv.median.line", String("none"))
    if (lines := t.constant(median, "text", "surv.median.line")) != "none":
        medians = f"np.ravel({curves}.median())"
        for letter, function, ends in (
            ("h", "hlines", f"0.5, 0, np.nanmax({medians})"),
            ("v", "vlines", f"{medians}, 0, 0.5"),
        ):
            if letter in lines:
                t.emit(f'{ax}.{function}({ends}, color="black", linestyle="--")')
    if t.constant(options.pop("pval", Constant("FALSE")), "logical", "pval"):
        label = f'f"p = {{rc.log_rank({curves}).pvalue:.2g}}"'
        t.emit(f"{ax}.text(0.05, 0.1, {label}, transform={ax}.transAxes)")
    if options:
        raise unsupported(call, next(iter(options)))
