"""The plots of survminer, ggsurvfit, ggfortify and GGally, drawn by the fits' own ``plot``."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.colors import is_color_like

from survbridge.migrate.code import Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.library import layers
from survbridge.migrate.library.styles import as_text, graphical, leave_out
from survbridge.migrate.library.tidiers import fit_of
from survbridge.migrate.registry import rule, unsupported
from survbridge.migrate.templates import template
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, Number, String, is_call
from survbridge.survival.curves.plots import PlottedCurves

# The arguments that plot() takes under the same name, and those that it takes under another.
_SAME = """conf.int fun xlab ylab title xlim ylim xscale surv.scale censor linetype palette
    break.time.by break.y.by surv.median.line legend.title risk.table cumevents cumcensor
    risk.table.title cumevents.title cumcensor.title pval pval.method pval.coord log.rank.weights
    test.for.trend legend.labs"""
_OPTIONS = {name: name.replace(".", "_") for name in _SAME.split()} | {
    "size": "lwd", "break.x.by": "break_time_by", "main": "title", "color": "palette",
    "CI": "conf_int", "plot.cens": "censor", "surv.col": "palette", "surv.colour": "palette",
    "lty.est": "linetype", "surv.linetype": "linetype",
}  # fmt: skip
# These change which curves are drawn. Any other argument only changes their look.
_OF_DATA = ("facet.by", "group.by", "add.all", "facets")
_PALETTES = r"#.*|Accent|Dark2|Paired|Pastel[12]|Set[123]"
# What each function draws unless it is told otherwise.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "ggsurvplot": {"censor": True},
    "ggsurv": {"censor": True},
    "autoplot": {"censor": True, "conf_int": True},
    "ggsurvfit": {"conf_int": False},
}
_TYPES = {"survival": None, "risk": '"event"', "cumhaz": '"cumhaz"', "cloglog": '"cloglog"'}
_ADDED: dict[str, dict[str, Any]] = {
    "add_confidence_interval": {"conf_int": True},
    "add_censor_mark": {"censor": True},
    "add_risktable": {"risk_table": True, "cumevents": True},
    "add_quantile": {"surv_median_line": '"hv"'},
    "add_pvalue": {"pval": True},
    "scale_ggsurvfit": {"surv_scale": '"percent"'},
}
_STATISTICS = {"n.risk": "risk_table", "cum.event": "cumevents", "cum.censor": "cumcensor"}
_TEXTS = (String("text"), String("label"))
_LABELS = {"x": "xlab", "y": "ylab", "title": "title", "label": "title"}
_OF_AXES = {"xlab": "xlabel", "ylab": "ylabel", "title": "title", "xlim": "xlim", "ylim": "ylim"}


@dataclass(frozen=True)
class _Curves:
    """Among the facts of a plot of curves."""


def _looks(t: Context, call: Call, dots: list[Argument]) -> None:
    for argument in dots:
        if argument.name in (None, *_OF_DATA):
            raise unsupported(call, argument.name or deparse(argument.value))
    leave_out(t, [str(argument.name) for argument in dots])


def _curves(t: Context, call: Call, fit: Node) -> tuple[str, str]:
    """Return the code of the curves, and of whether they are of several groups."""
    found = t.expr(fit)
    # An argument or an element of a list may be curves. autoplot() also takes much else.
    likely = found.facts.kind == "any" and call.name != "autoplot" and not t.settings["keeps R"]
    if not (likely or any(issubclass(cls, PlottedCurves) for cls in found.facts.classes)):
        raise Untranslatable(f"{call.name}() is supported for one result of survfit().")
    if any(cls.__name__.startswith("Cox") for cls in found.facts.classes):
        return found.atom, "False"  # a model's curves have no log-rank test
    if is_call(fit, "survfit", "survfit2", "surv_fit") and is_call(formula := fit.values[0], "~"):
        return found.atom, str(formula.values[-1] != Number(1))  # it is not fitted twice
    return found.atom, f"len({found.atom}.n) > 1"


@rule("ggsurvplot ggsurvfit ggsurv GGally::ggsurv autoplot ggfortify::autoplot")
def _ggsurvplot(t: Context, call: Call) -> Expr:
    name = str(call.name)
    leading = {"ggsurvplot": "fit data fun", "ggsurvfit": "x type", "ggsurv": "s CI"}
    formals = leading.get(name, "object").split()
    options, dots = match_arguments(call, (*formals, "..."))
    if formals[0] not in options:
        raise Untranslatable(f"{name}() needs curves.")
    if not all(a.name for a in dots):
        raise Untranslatable(f"Give the options of {name}() their names.")
    fit = options.pop(formals[0])
    (curves, several), given = _curves(t, call, fit), dict(_DEFAULTS[name])
    options |= {str(a.name): a.value for a in dots}
    options.pop("combine", None)  # which R ignores for anything but a list
    options = {k: v for k, v in options.items() if k != "data" and v != Constant("NULL")}
    if name == "ggsurvfit" and "type" in options:
        if (kind := t.constant(options.pop("type"), "text", "type")) not in _TYPES:
            raise unsupported(call, f"type = {kind}")
        given["fun"] = _TYPES[kind]
    if name == "ggsurvplot" and not options.keys() & {"fun", "surv.scale"}:
        given["ylab"] = '"Survival probability"'
    place, palette = options.pop("legend", None), options.get("palette")
    if isinstance(palette, String) and not re.fullmatch(_PALETTES, palette.value):
        leave_out(t, [f"the palette {palette.value}"])
        del options["palette"]
    if options.get("color") == String("strata"):
        del options["color"]
    _looks(t, call, [Argument(k, v) for k, v in options.items() if k not in _OPTIONS])
    # For a single curve survminer shows no test, and plot() would take a place for its label.
    for key, node in options.items():
        if key not in _OPTIONS:
            continue
        named = key == "palette" and isinstance(node, String)
        if (value := t.expr(node) if named else graphical(t, key, node)) is not None:
            tested = key == "pval" and value.facts.value is True
            if (
                tested
                and several != "False"
                and ((known := t.expr(fit).facts).weighted or known.late)
            ):
                raise Untranslatable(
                    "pval = TRUE has no test for curves with weights, clusters or a start.time. "
                    "Give pval a number."
                )
            given[_OPTIONS[key]] = several if tested else value.argument
    if isinstance(place, String):
        word = quoted(place.value)
        sided = {"True": word, "False": True}.get(several, f"{word} if {several} else True")
        given["legend"] = place.value != "none" and (place.value == "left" or sided)
    elif place is not None:
        leave_out(t, ["the place of the legend"])
    made = layers.plot(t, f"{curves}.plot", **given)
    t.settings.setdefault("curve calls", {})[made.code] = (f"{curves}.plot", given)
    return replace(made, facts=Facts("plot", value=_Curves()))


@rule("ggsurvplot_df", "fit ...")
def _of_table(t: Context, call: Call, fit: Node, dots: list[Argument]) -> Expr:
    """Draw a table of curves as a ggplot."""
    given = {a.name: a.value for a in dots}
    if shows := [k for k in (None, "fun", "conf.int", "risk.table", "pval") if k in given]:
        raise unsupported(call, shows[0] or "without a name")
    mapped: dict[str, Node] = {}
    for key in ("color", "linetype"):  # each is a column, or else a style
        node = given.get(key)
        if isinstance(node, String) and not is_color_like(node.value) and node.value != "solid":
            mapped[key] = Name(given.pop(key).value)  # type: ignore[attr-defined]
    known = t.expr(fit).facts
    if "strata" in (known.columns or {}) or not (known.closed or mapped):
        mapped = {"color": Name("strata"), "group": Name("strata")} | mapped
    labels = {key[0]: given.pop(key) for key in ("xlab", "ylab") if key in given}
    geom = "geom_line" if given.pop("surv.geom", None) == Name("geom_line") else "geom_step"
    leave_out(t, [str(key) for key in given if key != "data"])
    aes = nodes.call("aes", Name("time"), Name("surv"), **mapped)
    parts = {"X": fit, "A": aes, "G": nodes.call(geom), "L": nodes.call("labs", **labels)}
    return t.expr(template("ggplot(X, A) + G + L", **parts))


@rule("ggforest", "model data main ...")
def _ggforest(
    t: Context,
    call: Call,
    model: Node,
    dots: list[Argument],
    data: Node | None = None,
    main: Expr | None = None,
) -> Expr:
    fit, _ = fit_of(t, call, model, "CoxPH")
    _looks(t, call, dots)
    return layers.plot(t, f"{fit.atom}.plot", main=main)


@rule("ggcoxzph", "fit resid se df nsmo var ...")
def _ggcoxzph(
    t: Context,
    call: Call,
    fit: Node,
    dots: list[Argument],
    resid: Expr | None = None,
    se: Expr | None = None,
    df: Expr | None = None,
    nsmo: Expr | None = None,
    var: Expr | None = None,
) -> Expr:
    test, _ = fit_of(t, call, fit, "CoxZPH")
    _looks(t, call, dots)
    t.note("This is survival's plot of cox.zph(). The p-values are in the test's table.")
    terms = test.atom if var is None else invoke("rc.pick", test, index=var.argument)
    return layers.plot(t, f"{terms}.plot", resid=resid, se=se, df=df, nsmo=nsmo)


@rule("ggcoxdiagnostics", "fit type ... linear.predictions ox.scale")
def _ggcoxdiagnostics(
    t: Context,
    call: Call,
    fit: Node,
    dots: list[Argument],
    type: str = "martingale",
    linear_predictions: bool | None = None,
    ox_scale: str | None = None,
) -> Expr:
    model, _ = fit_of(t, call, fit, "CoxPH")
    _looks(t, call, dots)
    by_row, by_event = type in ("martingale", "deviance"), type in ("schoenfeld", "scaledsch")
    linear = by_row if linear_predictions is None else linear_predictions
    against = ox_scale or ("linear.predictions" if linear else "observation.id")
    if not (by_row or by_event or type in ("score", "dfbeta", "dfbetas")) or against not in (
        "observation.id",
        "time" if by_event else "linear.predictions",
    ):
        raise Untranslatable(f"{type} residuals cannot be plotted against {against}.")
    return layers.plot(t, "rc.plot_residuals", model, quoted(type), against=quoted(against))


def _of_ggsurvfit(t: Context, layer: Call) -> dict[str, Any]:
    """Return the arguments of ``plot`` for one of ggsurvfit's additions."""
    given, looks = dict(_ADDED[str(layer.name)]), []
    for a in layer.arguments:
        words = a.value.values if is_call(a.value, "c") else [a.value]
        counts = [_STATISTICS.get(w.value) if isinstance(w, String) else None for w in words]
        if a.name == "risktable_stats" and all(counts):
            given = {key: key in counts for key in _STATISTICS.values()}
        elif (a.name, a.value) in (("rho", Number(0)), ("y_value", Number(0.5))):
            pass
        elif a.name in ("rho", "y_value", "x_value") or (
            a.name is None and layer.name == "add_quantile" and a.value != Number(0.5)
        ):
            raise unsupported(layer, a.name or deparse(a.value))
        else:
            looks.append(f"{a.name or deparse(a.value)} of {layer.name}()")
    leave_out(t, looks)
    return given


def _options(t: Context, layer: Call) -> dict[str, Any] | None:
    """Return the arguments of ``plot`` that do what a layer does, or None if there are none."""
    name = str(layer.name).replace("colour", "color")
    if name in _ADDED:
        return _of_ggsurvfit(t, layer)
    if name in ("xlim", "ylim"):
        ends = layer.values[0] if len(layer.values) == 1 else replace(layer, function=Name("c"))
        return {name: t.expr(ends).argument}
    axis = name[6:7]
    keys = {
        "labs": _LABELS | dict.fromkeys(["color", "colour"], "legend_title"),
        "xlab": {None: "xlab", "label": "xlab"},
        "ylab": {None: "ylab", "label": "ylab"},
        "ggtitle": {None: "title", "label": "title"},
        "coord_cartesian": {"xlim": "xlim", "ylim": "ylim"},
        f"scale_{axis}_continuous": {
            None: f"{axis}lab", "name": f"{axis}lab", "limits": f"{axis}lim"
        },
        "scale_color_manual": {"values": "palette", "labels": "legend_labs"},
        "scale_color_discrete": {"labels": "legend_labs", "name": "legend_title"},
    }.get(name)  # fmt: skip
    if keys is None:
        return None
    given = {}
    for a in layer.arguments:
        if a.name in ("trans", "transform"):
            raise unsupported(layer, a.name)
        key = keys.get(a.name)  # type: ignore[attr-defined]
        by_name = is_call(a.value, "c") and any(part.name for part in a.value.arguments)
        reordered = key == "legend_labs" and any(b.name == "breaks" for b in layer.arguments)
        if key is None or key in given or by_name or reordered:
            leave_out(t, [f"{a.name or deparse(a.value)} of {name}()"])
        elif (value := graphical(t, key, a.value)) is not None:
            given[key] = '""' if value.facts.kind == "null" and "lab" in key else value.argument
    return given


def _drawn_on(t: Context, layer: Call) -> str | None:
    """Return the call that adds a straight line or a text to the axes."""
    given = {a.name: a.value for a in layer.arguments}
    if layer.name == "annotate" and (given.get(None) or given.get("geom")) in _TEXTS:
        method, keys = "text", ["x", "y", "label"]
    elif layer.name in ("geom_hline", "geom_vline"):
        method, keys = (
            ("axhline", ["yintercept"]) if "h" in layer.name else ("axvline", ["xintercept"])
        )
    else:
        return None
    values = [t.expr(as_text(given[key])) for key in keys if key in given]
    if len(values) < len(keys) or not all(value.facts.scalar for value in values):
        raise Untranslatable(f"On this plot, {layer.name}() needs one {', '.join(keys)}.")
    leave_out(t, [f"{k} of {layer.name}()" for k in given if k not in (*keys, None, "geom")])
    style = {"ha": '"center"'} if method == "text" else {"color": '"grey"', "linestyle": '"--"'}
    return invoke(".then", quoted(method), *values, **style)


def _add(t: Context, plot: Expr, added: list[Call]) -> Expr:
    given: dict[str, Any] = {}
    steps = ""
    for layer in added:
        name = str(layer.name)
        if (options := _options(t, layer)) is not None:
            given |= options
        elif step := _drawn_on(t, layer):
            steps += step
        elif layers.THEME.fullmatch(name) or re.fullmatch(
            r"scale_(fill|colou?r|linetype)_\w+|add_(risktable_strata_symbol|legend_title)", name
        ):
            leave_out(t, [f"{name}()"])
        else:
            raise Untranslatable(f"{name}() cannot be added to this plot.")
    if plot.facts.value != _Curves():
        leave_out(t, [key for key in given if key not in _OF_AXES])
        axes = {_OF_AXES[key]: value for key, value in given.items() if key in _OF_AXES}
        code = plot.atom + invoke(".then", '"set"', **axes) * bool(axes)
    elif made := t.settings.get("curve calls", {}).get(plot.code):
        code = layers.plot(t, made[0], **made[1] | given).code
    else:
        code = plot.atom + invoke(".add", **given) * bool(given)
    return Expr(code + steps, plot.facts)


layers.ADDERS["plot"] = _add
