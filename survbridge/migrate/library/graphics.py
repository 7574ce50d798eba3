"""Base graphics."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from survbridge.migrate.code import DONE, Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, vector
from survbridge.migrate.library import charts
from survbridge.migrate.library.charts import new_plot
from survbridge.migrate.library.maths import flattened
from survbridge.migrate.library.operators import as_number
from survbridge.migrate.library.places import constants, unnamed
from survbridge.migrate.library.styles import FRAME, as_text, graphical, leave_out, plot_options
from survbridge.migrate.library.vectors import argument
from survbridge.migrate.registry import rule
from survbridge.migrate.templates import substituted, template
from survbridge.plotting import canvas
from survbridge.rcompat import graphics
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, Number, is_call

_STYLE = ("col", "lty", "lwd", "pch")
_SAVED = Facts("graphical settings")


def _tagged(**given: Node | None) -> list[Argument]:
    return [Argument(name, node) for name, node in given.items() if node is not None]


def _type(t: Context, node: Node | None, default: str) -> str:
    """Return the type of a plot. R's "c" is the lines of "b"."""
    given = None if node is None else graphical(t, "type", node)
    if given is not None and not isinstance(given.facts.value, str):
        leave_out(t, ["type"])
    kind = given and given.facts.value
    return kind[:1].replace("c", "l") if isinstance(kind, str) else default


def _fixed_style(options: dict[str, Expr]) -> dict[str, str] | None:
    """Return Matplotlib's keywords, if the styles are single constants."""
    values = {key: x.facts.value for key, x in options.items() if key in _STYLE[:3]}
    if not all(isinstance(value, str | float) for value in values.values()):
        return None
    return _spelled(graphics.styles(1, **values)[0])


def _spelled(style: dict[str, Any]) -> dict[str, str]:
    defaults = {"linestyle": "-", "linewidth": 1.5}
    return {
        key: literal(round(value, 6) if isinstance(value, float) else value)
        for key, value in style.items()
        if defaults.get(key) != value
    }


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
        (v.facts.form != "matrix" and v.facts.kind in ("number", "field"))
        or v.facts.as_read
        or v.facts.by_hand
        for v in (x, y)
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
    type: Node | None = None,
) -> Expr:
    name = str(call.name)
    data = next((a.value for a in dots if a.name == "data"), None)
    if is_call(x, "~") and len(x.values) == 2 and (y is None or data is None):
        data = data or y
        rest = [a for a in call.arguments if a.value is not x and a.value is not data]
        inner = replace(call, arguments=(*(Argument(None, side) for side in x.values[::-1]), *rest))
        return t.passed_on(call, inner if data is None else nodes.call("with", data, inner))
    if is_call(x, "density") and y is None and "density" not in t.variables:
        return charts.density(t, call, x, dots)
    if is_call(x, "lowess") and name == "lines":
        return _smooth(t, call, x, dots)
    if is_call(x, "ecdf") and len(x.values) == 1:
        steps = template("plot(sort(X), seq_along(sort(X)) / sum(!is.na(X)))", X=x.values[0])
        return _plot(t, call, steps.values[0], dots, steps.values[1], nodes.String("s"))  # type: ignore[attr-defined]
    if is_call(x, "function") and len(x.values) == 2 and y is None:
        body = substituted(x.values[1], {str(x.arguments[0].name): Name("x")})
        ends = (
            [] if any(a.name in ("xlim", "from", "add") for a in dots) else [Number(0), Number(1)]
        )
        given = (*(Argument(None, part) for part in (body, *ends)), *dots)
        return t.passed_on(call, Call(Name("curve"), given))
    across, up = t.expr(x), None if y is None else t.expr(y)
    if (
        name == "plot"
        and across.facts.kind == "factor"
        and (up is None or up.facts.kind == "number")
    ):
        if y is None:
            return charts.barplot(t, call, t.expr(nodes.call("table", x)), dots)
        return charts.boxplot(t, call, nodes.call("~", y, x), dots)
    if name == "plot" and across.facts.counts and across.facts.flat and y is None:
        t.note("The counts are drawn as bars, evenly spaced.")
        return charts.barplot(t, call, across, dots)
    if across.facts.kind == "any" and y is None:
        raise Untranslatable(f"What {deparse(x)} is, and so how to plot it, is not known.")
    options = plot_options(t, call, dots, _STYLE + FRAME * name.endswith("plot"))
    if name.endswith("plot"):
        new_plot(t, options, xlab="Index" if y is None else deparse(x), ylab=deparse(y or x))
    if name.startswith("mat"):
        options = {"col": Expr("[1, 2, 3, 4, 5, 6]"), "lty": Expr("[1, 2, 3, 4, 5]"), **options}
    _draw(t, across, up, _type(t, type, "l" if name.endswith("lines") else "p"), options)
    return DONE


def _points(t: Context, x: Node, y: Node) -> str:
    """Write the table of the finite points through which a line is drawn, and return its name."""
    name, both = t.temporary("points"), {"x": flattened(t.expr(x)), "y": flattened(t.expr(y))}
    t.emit(f"{name} = pd.DataFrame({dictionary(both)}).replace([np.inf, -np.inf], np.nan).dropna()")
    return name


def _smooth(t: Context, call: Call, lowess: Call, dots: list[Argument]) -> Expr:
    given, _ = match_arguments(lowess, ["x", "y", "f", "iter"])
    if not given.keys() >= {"x", "y"}:
        raise Untranslatable("lowess() is drawn for x and y.")
    t.note("In the place of lowess(), this draws loess: local quadratics, with no robust steps.")
    points, grid = _points(t, given["x"], given["y"]), t.temporary("grid")
    options = dictionary({"span": t.expr(given["f"]) if "f" in given else "2 / 3", "se": False})
    t.emit(f"{grid} = np.linspace({points}.x.min(), {points}.x.max(), 80)")
    curve = Expr(f"rc.loess({points}, {grid}, {options}).y", vector("number"))
    _draw(t, Expr(grid, curve.facts), curve, "l", plot_options(t, call, dots, _STYLE))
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
    type: Node | None = None,
) -> Expr:
    options = plot_options(t, call, dots, _STYLE + FRAME * (not add))
    if (limits := options.get("xlim")) is not None:
        from_, to = (end or Expr(f"{limits.atom}[{k}]") for k, end in enumerate((from_, to)))
    if (from_ is None or to is None) and not add:
        raise Untranslatable("curve() needs from and to, or xlim, or add = TRUE.")
    spacing = (
        "geomspace" if "log" in options and "x" in str(options["log"].facts.value) else "linspace"
    )
    body = nodes.call(expr.id, Name("x")) if isinstance(expr, Name) else expr
    grid, facts = t.temporary("grid"), vector("number", int(n), complete=True)
    t.names.alias(grid)
    t.emit(f"{grid} = np.{spacing}({from_ or 'plt.xlim()[0]'}, {to or 'plt.xlim()[1]'}, {int(n)})")
    with t.changed(variables=t.variables | {grid: facts}, tail=None):
        values = t.expr(substituted(body, {"x": Name(grid)}))
    if not add:
        new_plot(t, options, xlab="x", ylab=deparse(body))
    _draw(t, Expr(grid, facts), replace(values, facts=facts), _type(t, type, "l"), options)
    return DONE


@rule("abline", "a b h v ...", statement=True)
def _abline(
    t: Context,
    call: Call,
    dots: list[Argument],
    a: Node | None = None,
    b: Expr | None = None,
    h: Expr | None = None,
    v: Expr | None = None,
) -> Expr:
    options = plot_options(t, call, dots, _STYLE[:3])
    model = a.values[0] if a and is_call(a, "lm") and len(a.values) == 1 else call
    if is_call(model, "~") and not is_call(model.values[-1], "+", "-", "*", ":", "^", "/"):
        points, line = _points(t, *model.values[::-1]), t.temporary("line")
        t.emit(f"{line} = np.polyfit({points}.x, {points}.y, 1)")
        return _lines(
            t, options, *(Expr(f"{line}[{k}]", vector("number", 1)) for k in (1, 0)), h, v
        )
    return _lines(t, options, t.expr(a) if a else None, b, h, v)


def _lines(t: Context, options: dict[str, Expr], *places: Expr | None) -> Expr:
    a, b, h, v = places
    if (a is None) != (b is None):
        raise Untranslatable("abline() is supported with a and b, h or v.")
    a, b, h, v = (x and (unnamed(x) or x) for x in (a, b, h, v))
    plain = all(
        x.facts.scalar or (x.facts.kind, x.facts.form) == ("number", "array") for x in (h, v) if x
    )
    if (style := _fixed_style(options)) is None or not plain:
        given = {"a": a, "b": b, "h": h, "v": v, **options}
        t.emit(invoke("rc.abline", **{key: argument(value) for key, value in given.items()}))
        return DONE
    if a is not None and b is not None:
        height, slope = (x.code if x.facts.scalar else f"rc.as_vector({x})" for x in (a, b))
        t.emit(invoke("plt.axline", f"(0, {height})", slope=slope, **style))
    for function, place in (("plt.axhline", h), ("plt.axvline", v)):
        if place is not None and place.facts.scalar:
            t.emit(invoke(function, place, **style))
        elif place is not None:
            t.emit(f"for {t.temporary('place')} in {place.argument}:")
            with t.changed(depth=t.depth + 1):
                t.emit(invoke(function, t.temporary("place"), **style))
    return DONE


@rule("title", "main sub xlab ylab ...", statement=True)
def _title(
    t: Context,
    call: Call,
    dots: list[Argument],
    main: Node | None = None,
    sub: Node | None = None,
    xlab: Node | None = None,
    ylab: Node | None = None,
) -> Expr:
    labels = _tagged(main=main, sub=sub, xlab=xlab, ylab=ylab)
    options = plot_options(t, call, [*labels, *dots], ("main", "xlab", "ylab"))
    for function, name in (("title", "main"), ("xlabel", "xlab"), ("ylabel", "ylab")):
        if (text := options.get(name)) is not None:
            t.emit(
                invoke(
                    f"plt.{function}",
                    text,
                    parse_math=None if "$" not in str(text.facts.value or "$") else False,
                )
            )
    return DONE


@rule("text", "x y labels ...", statement=True)
def _text(t: Context, call: Call, x: Expr, y: Expr, labels: Node, dots: list[Argument]) -> Expr:
    plot_options(t, call, dots, ())
    label = t.expr(as_text(labels))
    words = label.code if label.facts.kind == "text" else f"rc.paste({label})"
    style = {"ha": '"center"', "va": '"center"', "parse_math": False}
    if all(value.facts.scalar for value in (x, y, label)):
        t.emit(invoke("plt.text", x, y, words, **style))
        return DONE
    t.emit(f"for {t.temporary('label')} in np.broadcast({x}, {y}, {words}):")
    with t.changed(depth=t.depth + 1):
        t.emit(invoke("plt.text", f"*{t.temporary('label')}", **style))
    return DONE


@rule("grid", "nx ny ...", statement=True)
def _grid(
    t: Context, call: Call, dots: list[Argument], nx: Node | None = None, ny: Node | None = None
) -> Expr:
    plot_options(t, call, [*_tagged(nx=nx, ny=ny), *dots], ())
    t.emit('plt.grid(linestyle=":")')
    return DONE


@rule("hist", "x breaks freq probability ... nclass", statement=True)
def _hist(
    t: Context,
    call: Call,
    x: Node,
    dots: list[Argument],
    breaks: Expr | None = None,
    freq: bool = True,
    probability: bool = False,
    nclass: Expr | None = None,
) -> Expr:
    options = plot_options(t, call, dots, FRAME)
    density = probability or not freq
    new_plot(
        t,
        options,
        xlab=deparse(x),
        ylab="Density" if density else "Frequency",
        main=f"Histogram of {deparse(x)}",
    )
    t.note("Matplotlib bins the values, and closes each bin on the left.")
    data = as_number(data) if (data := t.expr(x)).facts.is_raw else data
    is_column = data.facts.kind == "number" and data.facts.form == "series"
    values = f"{data.atom if is_column else f'pd.Series(np.ravel({data}), dtype=float)'}.dropna()"
    t.emit(
        invoke(
            "plt.hist",
            values,
            bins=argument(breaks or nclass) or '"sturges"',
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
    y: Node | None = None,
    legend: Node | None = None,
    fill: Node | None = None,
    col: Node | None = None,
    border: Node | None = None,
    lty: Node | None = None,
    lwd: Node | None = None,
    pch: Node | None = None,
) -> Expr:
    if legend is None:  # as in R, the second argument is then the labels
        y, legend = None, y
    if legend is None or (y is None and x.facts.kind != "text"):
        raise Untranslatable("legend() needs a keyword or x and y, and the labels.")
    styles = _tagged(fill=fill, col=col, border=border, lty=lty, lwd=lwd, pch=pch)
    options = plot_options(t, call, [*styles, *dots], ("fill", *_STYLE, "title", "bty", "ncol"))
    given = {key: argument(value) for key, value in options.items()}
    place, labels = x if y is None else Expr(f"({x}, {t.expr(y)})"), t.expr(as_text(legend))
    plain = _plain_legend(place, labels, options) if y is not None or x.facts.value else None
    t.emit(plain or invoke("rc.legend", place, argument(labels), **given))
    return DONE


def _plain_legend(place: Expr, labels: Expr, options: dict[str, Expr]) -> str | None:
    """Write Matplotlib's legend, if the styles are constants that show how many entries it has."""
    fixed: dict[str, Any] = {key: value.facts.value for key, value in options.items()}
    title, box, columns = options.get("title"), fixed.pop("bty", "o"), fixed.pop("ncol", 1.0)
    fixed.pop("title", None)
    if labels.facts.kind != "text" or None in (*fixed.values(), box, columns):
        return None
    if words := constants(labels):
        count, texts = len(words), literal(list(map(canvas.literal, words)))
    elif labels.facts.form == "array" and (
        sizes := [len(v) for v in fixed.values() if isinstance(v, tuple)]
    ):
        count, texts = max(sizes), f"{labels.atom}.tolist()"
    else:
        return None
    handle = "plt.Rectangle((0, 0), 1, 1" if "fill" in fixed else "plt.Line2D([], []"
    handles = [
        handle + "".join(f", {key}={value}" for key, value in _spelled(style).items()) + ")"
        for style in graphics.legend_styles(count, **fixed)
    ]
    where = {
        "loc": '"upper left"',
        "bbox_to_anchor": place.code,
        "bbox_transform": "plt.gca().transData",
    }
    if isinstance(place.facts.value, str):
        where = {"loc": quoted(graphics.corner(place.facts.value))}
    looks = {
        "title": title,
        "frameon": False if box == "n" else None,
        "ncols": int(columns) if columns > 1 else None,
    }
    return invoke("plt.legend", f"[{', '.join(handles)}]", texts, **where, **looks)


@rule("par", "... no.readonly")
def _par(t: Context, call: Call, dots: list[Argument], no_readonly: Node | None = None) -> Expr:
    """The value is good only for giving back to ``par``, which then returns to one panel."""
    if len(dots) == 1 and dots[0].name is None and t.expr(dots[0].value).facts.kind == _SAVED.kind:
        t.note("Of the saved graphical settings, only the single panel is put back.")
        dots = [Argument("mfrow", nodes.call("c", Number(1), Number(1)))]
    options = plot_options(t, call, dots, ("mfrow", "mfcol"))
    made = invoke("rc.par", **{key: argument(value) for key, value in options.items()})
    return Expr(made if options else "None", _SAVED, visible=False)


@rule("pdf png jpeg svg tiff cairo_pdf postscript dev.copy dev.print", statement=True)
def _device(t: Context, call: Call) -> Expr:
    files = [a.value for a in call.arguments if a.name in ("file", "filename")] or [
        a.value for a in call.arguments if a.name is None
    ]
    copies = str(call.name).startswith("dev.")
    files = [file for file in files if not (copies and file is call.values[0])]  # the device
    t.usage.left_out |= copies  # R prints the number of the device
    if not files:
        raise Untranslatable(f"{call.name}() needs a file.")
    if len(call.arguments) > 1 + copies:
        t.note(f"The size and other options of {call.name}() are left out.")
    t.emit(invoke("plt.savefig" if copies else "rc.device", t.expr(files[0])))
    return DONE


@rule("dev.off graphics.off", "", statement=True)
def _close_device(t: Context, call: Call) -> Expr:
    t.emit("rc.device(None)")
    return DONE
