"""What a ggplot has besides its layers: styles, scales, labels, coordinates and themes."""

from __future__ import annotations

import importlib.util
import re
from dataclasses import replace

from survbridge.migrate.code import dictionary, invoke, literal
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.library import ggplot_tables as known
from survbridge.migrate.library.layers import THEME
from survbridge.migrate.library.styles import graphical, leave_out
from survbridge.migrate.registry import unsupported
from survbridge.rcompat.graphics import marker
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, Number, String, is_call

_TITLES = {"xlab": "x", "ylab": "y", "ggtitle": "title subtitle"}
_PLACES = [String(place) for place in ("none", "top", "bottom", "left", "right")]
_TRANSFORMS = [String(name) for name in ("log", "log10", "log2", "sqrt", "reverse", "identity")]
_PERCENT = re.compile(r"(scales::)?(percent|percent_format\(.*\)|label_percent\(.*\))")


def imported(t: Context, name: str) -> str:
    """Return the script's name for one of plotnine's."""
    names = t.settings.setdefault("plotnine", {})
    if name == "ggplot" and importlib.util.find_spec("plotnine") is None:
        t.note("This plot needs plotnine: python -m pip install plotnine")
    if name not in names:
        names[name] = t.names.fresh(name)
    return str(names[name])


def spelled(name: str) -> str:
    return known.SPELLINGS.get(name, name)


def style(t: Context, key: str, node: Node) -> str | None:
    """Translate a colour, shape, line type, size or opacity, or several. None is left out."""
    if is_call(node, "c") and node.arguments and all(a.name for a in node.arguments):
        named = {str(a.name): style(t, key, a.value) for a in node.arguments}
        return dictionary(named) if all(named.values()) else None
    if key not in ("shape", "linetype"):
        value = graphical(t, key if key in ("color", "fill") else "cex", node)
        return None if value is None else value.argument
    given = t.expr(node).facts.value
    found = [_coded(key, one) for one in (given if isinstance(given, tuple) else [given])]
    if not all(found):
        leave_out(t, [key])
        return None
    return literal(found if isinstance(given, tuple) else found[0])


def _coded(key: str, code: object) -> str | None:
    if key == "shape":
        return marker(code).get("marker") if isinstance(code, float) else None
    code = known.LINE_NAMES.index(code) if code in known.LINE_NAMES else code
    return known.LINE_TYPES[int(code)] if code in range(len(known.LINE_TYPES)) else None  # type: ignore[call-overload]


def _text(t: Context, node: Node) -> str | None:
    if node == Constant("NULL") or is_call(node, "element_blank"):
        return '""'
    value = graphical(t, "labels", node)
    return None if value is None else value.argument


def _labels(t: Context, call: Call) -> str:
    given, rest = match_arguments(call, (*_TITLES.get(str(call.name), "").split(), "..."))
    first = _TITLES.get(str(call.name), "title").split()[0]
    given |= {first if a.name in (None, "label") else spelled(str(a.name)): a.value for a in rest}
    names = f"x y title subtitle caption {known.STYLES}".split()
    leave_out(t, [f"{key} of {call.name}()" for key in given if key not in names])
    return invoke(imported(t, "labs"), **{k: _text(t, v) for k, v in given.items() if k in names})


def _theme(t: Context, call: Call) -> str | None:
    name = str(call.name)
    if name != "theme" and name.removeprefix("theme_") not in known.THEMES.split():
        leave_out(t, [f"{name}()"])
        return None
    given, others = {}, []
    for a in call.arguments:
        key = (a.name or "base_size").replace(".", "_")
        if (key == "base_size" and isinstance(a.value, Number)) or (
            key == "legend_position" and a.value in _PLACES
        ):
            given[key] = t.expr(a.value)
        else:
            others.append(a.name or "an argument")
    leave_out(t, [f"{', '.join(others)} of {name}()"] * bool(others))
    return invoke(imported(t, name), **given) if given or name != "theme" else None


def _argument(t: Context, call: Call, name: str, key: str, node: Node) -> str | None:
    if key == "values":
        values = style(t, name.split("_")[1], node)
        if values is None or values[0] in "[{":
            return values
        listed = f"np.ravel({values}).tolist()"
        if not (given := t.expr(node)).facts.named:
            return listed
        # Values with names go to the groups of those names, whatever their order.
        names = f"rc.names({given})"
        return f"{listed} if {names} is None else dict(zip({names}, {listed}, strict=True))"
    if key in ("low", "mid", "high"):
        return style(t, "color", node)
    if key == "trans" and node not in _TRANSFORMS:
        raise unsupported(call, f"trans = {deparse(node)}")
    if key == "labels" and _PERCENT.fullmatch(deparse(node)) and "scale =" not in deparse(node):
        return 'lambda ticks: [f"{100 * tick:g}%" for tick in ticks]'
    if key == "labels" and is_call(node, "c") and all(a.name for a in node.arguments):
        return dictionary({str(a.name): t.expr(a.value) for a in node.arguments})
    if key == "name":
        return _text(t, node)
    if key in ("labels", "breaks"):
        value = graphical(t, "labels", node)
        if value is None or not value.facts.atomic or (key == "labels" and value.facts.named):
            leave_out(t, [f"{key} of {name}()"])
            return None
        return value.argument if value.argument[0] == "[" else f"list(np.ravel({value}))"
    value = t.expr(node)
    if key in ("limits", "xlim", "ylim"):
        ends = value.argument.replace("np.nan", "None").replace("pd.NA", "None")
        return ends if ends[0] == "[" and isinstance(value.facts.value, tuple) else f"list({value})"
    return value.argument


def part(t: Context, call: Call) -> str | None:
    """Translate something that is added to a ggplot and is no layer. None is left out."""
    name = str(call.name).replace("colour", "color")
    if name == "labs" or name in _TITLES:
        return _labels(t, call)
    if THEME.fullmatch(name):
        return _theme(t, call)
    if name in ("xlim", "ylim"):
        ends = call.values[0] if len(call.values) == 1 else replace(call, function=Name("c"))
        return f"{imported(t, name)}({_argument(t, call, name, name, ends)})"
    if name not in known.PARTS:
        if not re.fullmatch(r"scale_(color|fill|size|alpha|shape|linetype)(_\w+)?", name):
            raise Untranslatable(f"{call.name}() has no translation.")
        leave_out(t, [f"the palette of {call.name}()"])
        kept = tuple(a for a in call.arguments if a.name in ("name", "breaks", "labels"))
        name = f"scale_{name.split('_')[1]}_discrete"
        if name not in known.PARTS or not any(a.name == "labels" for a in kept):
            return None
        call = replace(call, arguments=kept)
    arguments = [Argument("trans", a.value) if a.name == "transform" else a for a in call.arguments]
    formals = (*known.PARTS[name].split(), "...")
    given, rest = match_arguments(replace(call, arguments=tuple(arguments)), formals)
    for argument in rest:
        if argument.name not in known.PART_LOOKS.split():
            raise unsupported(call, argument.name or deparse(argument.value))
    leave_out(t, [f"{a.name} of {call.name}()" for a in rest])
    found = {key: _argument(t, call, name, key, node) for key, node in given.items()}
    if "breaks" in found and found["breaks"] is None:
        found.pop("labels", None)
    if name.endswith("_manual") and found.get("values") is None:
        found.pop("values", None)
        name = name.replace("manual", "discrete")
    return invoke(imported(t, name), **found)
