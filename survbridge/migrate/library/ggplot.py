"""ggplot2, written as plotnine.

plotnine would read an expression in ``aes`` as Python. So each is translated like any other, and
becomes a column of the plot's data, named by its R text.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

from survbridge.migrate.code import SUM, Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, array
from survbridge.migrate.functions import as_callback
from survbridge.migrate.library import ggplot_tables as known
from survbridge.migrate.library import layers
from survbridge.migrate.library.ggplot_parts import imported, part, spelled, style
from survbridge.migrate.library.styles import as_text, leave_out
from survbridge.migrate.registry import rule, unsupported
from survbridge.rcompat.turning import SIDEWAYS, TURNABLE
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, String, is_call, walk

Aesthetics = dict[str, Node]
_COMPUTED = re.compile(r"(?:after_)?stat\((.*)\)|.*\.\.\w+\.\..*")
_OF_STATS = re.compile(r"(count|density|ncount|ndensity|prop|scaled|sum|[\d ()*/+.-])+")
_CONVERSIONS = ("as.numeric", "as.integer", "as.double", "ifelse", "if_else", "c", "sum", "mean")
_GROUPS = ("text", "factor", "logical")
_ON_ITS_SIDE = "{}() lies on its side here. Swap x and y, with coord_flip()."


@dataclass(frozen=True)
class _Plot:
    """What is known of a ggplot: its own aesthetics, and its data before text became factors."""

    mapping: tuple[tuple[str, Node], ...]
    data: Facts | None = field(compare=False)


@dataclass
class _Table:
    """A table that layers draw from, with the columns that they need added to it."""

    data: Expr | None
    columns: dict[str, Expr] = field(default_factory=dict)
    drawn: bool = False  # it is in a plot already, so a layer must add its columns itself

    def name(self, t: Context, node: Node) -> str:
        """Return the name of the column that holds an aesthetic."""
        text = deparse(node)
        if computed := _COMPUTED.fullmatch(text):
            formula = computed[1] or text.replace("..", "")
            if not _OF_STATS.fullmatch(formula):
                raise Untranslatable(f"{text} has no translation in aes().")
            return invoke(imported(t, "after_stat"), quoted(formula.replace("sum", "np.sum")))
        text = node.id if isinstance(node, Name) else text
        if is_call(node, "reorder") and len(node.values) == 2:
            node = nodes.call("fct_reorder", *node.values, Name("mean"))
        if self.data is None:
            self.columns[text] = t.expr(node)
            return quoted(text)
        with t.masked(self.mask(t)):
            value = t.expr(node)
        if value.facts.kind in ("frame", "function", "result", "surv"):
            raise Untranslatable(f"{text} in aes() is not a vector.")
        if value.code != f"{self.mask(t).atom}[{quoted(text)}]":
            self.columns[text] = value
        return quoted(text)

    def mask(self, t: Context) -> Expr:
        assert self.data is not None
        plain = self.data.code.isidentifier()
        return self.data if plain else Expr(t.temporary("table"), self.data.facts)

    def code(self, t: Context) -> str:
        if not self.columns:
            return f"rc.plot_data({self.data})"
        columns = dictionary(self.columns)
        if self.data is None or self.data.code.isidentifier():
            return f"rc.plot_data({self.data}, {columns})"
        name = self.mask(t).code
        return f"{self.data.atom}.pipe({t.anonymous([name], f'rc.plot_data({name}, {columns})')})"


def _table(t: Context, node: Node | None) -> _Table:
    if node is None or node == Constant("NULL"):
        return _Table(None)
    data = t.expr(node)
    if data.facts.kind not in ("frame", "any"):
        raise Untranslatable(f"The data of a ggplot must be a data frame, not {deparse(node)}.")
    facts = data.facts if data.facts.kind == "frame" else Facts("frame")
    return _Table(replace(data, facts=facts.marked()))


def _aesthetics(t: Context, node: Node | None) -> Aesthetics:
    if node is None or node == Constant("NULL"):
        return {}
    if not is_call(node, "aes"):
        raise Untranslatable(f"Write aes() in the plot itself, not {deparse(node)[:40]}.")
    given, rest = match_arguments(node, ("x", "y", "..."))
    for argument in rest:
        name = spelled(argument.name or "")
        if re.fullmatch(f"{known.LOOKS}|text", name, re.VERBOSE):
            leave_out(t, [f"{name} of aes()"])
            continue
        if name not in f"{known.PLACES} {known.STYLES}".split():
            raise unsupported(node, argument.name or deparse(argument.value))
        given[name] = argument.value
    return given


def _aes(t: Context, mapping: Aesthetics, table: _Table) -> list[str]:
    names = {
        key: "None" if node == Constant("NULL") else table.name(t, node)
        for key, node in mapping.items()
    }
    return [invoke(imported(t, "aes"), **names)] if names else []


def _leading(call: Call, formals: tuple[str, str]) -> tuple[dict[str, Node], list[Argument]]:
    """Match the data and the aesthetics, of which ``aes()`` is known wherever it stands."""
    arguments = [
        replace(a, name="mapping") if a.name is None and is_call(a.value, "aes") else a
        for a in call.arguments
    ]
    return match_arguments(replace(call, arguments=tuple(arguments)), (*formals, "..."))


def _position(t: Context, node: Node) -> str:
    if isinstance(node, String):
        node = nodes.call(f"position_{node.value}")
    if not isinstance(node, Call) or node.name not in known.POSITIONS:
        raise Untranslatable(f"The position {deparse(node)} has no translation.")
    given, rest = match_arguments(node, (*known.POSITIONS[node.name].split(), "..."))
    leave_out(t, [f"{a.name} of {node.name}()" for a in rest])
    return invoke(imported(t, node.name), **{key: t.expr(value) for key, value in given.items()})


def _smoother(t: Context, call: Call, given: dict[str, Node]) -> dict[str, Any]:
    method, formula = given.pop("method", String("auto")), given.pop("formula", None)
    name = method.value if isinstance(method, String) else deparse(method)
    if formula is not None and deparse(formula).strip('"').replace(" ", "") != "y~x":
        raise unsupported(call, "formula")
    if name not in ("lm", "loess", "auto"):
        raise unsupported(call, f"method = {name}")
    if name == "auto":
        t.note("The smoother is loess. R changes to gam for a group of 1,000 points or more.")
    return {"method": '"lm"' if name == "lm" else "rc.loess"}


def _function(t: Context, given: dict[str, Node]) -> dict[str, Any]:
    function, extra = given.pop("fun", None), given.pop("args", nodes.call("list"))
    if function is None or not is_call(extra, "list"):
        raise Untranslatable("stat_function() needs fun, and its args written out as a list.")
    grid = array("number", complete=True).marked()
    callback = as_callback(t, function, list(extra.arguments), grid)
    return {"fun": callback}


def _settings(t: Context, call: Call, name: str, dots: list[Argument]) -> dict[str, Any]:
    """Translate the arguments of a layer that are not mapped to the data."""
    given = {spelled(a.name or deparse(a.value)): a.value for a in dots}
    found = _smoother(t, call, given) if name.endswith("_smooth") else {}
    found |= _function(t, given) if name == "stat_function" else {}
    own = [*known.GEOMS[name].split(), *known.PLACES.split(), "na.rm", "inherit.aes", "show.legend"]
    for key, node in given.items():
        if key in known.STYLES.split():
            found[key] = style(t, key, node)
        elif key == "position":
            kept = isinstance(node, Name) and f"look {node.id}" in t.settings
            found[key] = _position(t, t.settings["definitions"][deparse(node)] if kept else node)
        elif key == "stat" and deparse(node).lower() in ('"identity"', '"count"'):
            found[key] = deparse(node).lower()
        elif key == "bw" and isinstance(node, String) and node.value != "nrd0":
            raise unsupported(call, f"bw = {node.value}")
        elif key in own:
            found[key.replace(".", "_")] = t.expr(as_text(node)).argument
        elif key in ("hjust", "vjust") and name in ("geom_text", "geom_label"):
            found[f"{key[0]}a"] = _justified(t, key, node)
        elif re.fullmatch(known.LOOKS, key, re.VERBOSE):
            leave_out(t, [f"{key} of {call.name}()"])
        else:
            raise unsupported(call, key)
    if name in ("geom_histogram", "geom_freqpoly") and not given.keys() & {"binwidth", "breaks"}:
        found.setdefault("bins", 30)
    return found


def _justified(t: Context, key: str, node: Node) -> str | None:
    place = t.expr(node).facts.value
    words = ("left", "center", "right") if key == "hjust" else ("bottom", "center", "top")
    return quoted(words[(place > 0.25) + (place > 0.75)]) if isinstance(place, float) else None


def _turned(name: str, mapping: Aesthetics, kinds: dict[str, str]) -> bool:
    """Whether ggplot2 would lay a layer on its side, and plotnine would not."""
    if name not in known.UPRIGHT.split():
        return False
    if name in SIDEWAYS and "y" in mapping:  # rcompat turns these when they are drawn
        return False
    if "xmin" in mapping and "ymin" not in mapping:
        return True
    if name in ("geom_bar", "geom_histogram", "geom_density") and "x" not in mapping:
        return True
    if name in ("geom_boxplot", "geom_violin") and "y" not in mapping:
        return True
    return kinds.get("y") in _GROUPS and kinds.get("x") != "factor"


def _kinds(t: Context, mapping: Aesthetics, table: _Table) -> dict[str, str]:
    columns = (table.data.facts.columns if table.data else None) or {}
    found = {}
    for axis in mapping.keys() & {"x", "y"}:
        text = getattr(mapping[axis], "id", None) or deparse(mapping[axis])
        made = table.columns.get(text)
        found[axis] = (made.facts if made else columns.get(text, Facts())).kind
    return found


def _layer(t: Context, call: Call, inherited: Aesthetics, shared: _Table) -> str:
    name = known.ALIASES.get(str(call.name), str(call.name))
    name = "stat_function" if name == "geom_function" else name
    leading, dots = _leading(call, ("mapping", "data"))
    mapping, settings = _aesthetics(t, leading.get("mapping")), _settings(t, call, name, dots)
    alone = settings.get("inherit_aes") == "False" or name[5:] in ("hline", "vline", "abline")
    whole = (
        mapping if alone else {k: v for k, v in inherited.items() if k not in settings} | mapping
    )
    table = shared
    if shared.drawn:
        shared.columns = {}
    if "data" in leading or (shared.data is None and mapping and not shared.columns):
        table = _table(t, leading.get("data"))
        _aes(t, whole, table)
    if name in ("geom_boxplot", "geom_violin") and "x" not in whole and "y" in whole:
        whole["x"] = mapping["x"] = String("")
    given = _aes(t, mapping, table)
    if _turned(name, whole, _kinds(t, whole, table)):
        if name not in ("geom_errorbar", "geom_linerange", "geom_pointrange"):
            raise Untranslatable(_ON_ITS_SIDE.format(name))
        # plotnine takes a height of 0 for none given.
        settings["height"] = settings.pop("width", None) if name == "geom_errorbar" else 1e-9
        point, name = name == "geom_pointrange", "geom_errorbarh"
    else:
        point = False
    settings["data"] = None if table is shared else table.code(t)
    if table.drawn and table.columns:
        if any(is_call(node, *_CONVERSIONS) for node in walk(call)):  # text is a factor by now
            raise Untranslatable(f"Add {call.name}() where the plot is made, or give it data.")
        settings["data"] = t.anonymous([str(table.data)], table.code(t))
    made = invoke(imported(t, name), *given, **settings)
    if point:
        dot = {key: settings.get(key) for key in ("data", "color", "position")}
        mapped = {k: v for k, v in mapping.items() if k not in ("xmin", "xmax", "linetype")}
        made += " + " + invoke(imported(t, "geom_point"), *_aes(t, mapped, table), **dot)
    return made


def _annotation(t: Context, call: Call) -> str:
    given, dots = match_arguments(call, ("geom", "x", "y", "..."))
    name = f"geom_{t.constant(given.pop('geom', Constant('NULL')), 'text', 'geom')}"
    if name not in known.GEOMS:
        raise unsupported(call, name)
    dots = [*(Argument(key, node) for key, node in given.items()), *dots]
    return invoke(imported(t, "annotate"), quoted(name[5:]), **_settings(t, call, name, dots))


def _facets(t: Context, call: Call, table: _Table) -> str:
    wrap = call.name == "facet_wrap"
    formals = ("facets", "nrow", "ncol", "scales") if wrap else ("rows", "cols", "scales")
    given, rest = match_arguments(call, (*formals, "..."))
    for argument in rest:
        if argument.name not in known.PART_LOOKS.split():
            raise unsupported(call, argument.name or deparse(argument.value))
    leave_out(t, [f"{a.name} of {call.name}()" for a in rest])
    sides = [given.pop(key, None) for key in (("facets", "") if wrap else ("rows", "cols"))]
    if sides[0] is not None and is_call(sides[0], "~"):
        sides = [None, *sides[0].values][-2:]
    rows, columns = ([table.name(t, v) for v in _variables(side)] for side in sides)
    if table.drawn and {*rows, *columns} & set(map(quoted, table.columns)):
        raise Untranslatable(f"Add {call.name}() where the plot is made, or name a column.")
    options = {key: t.expr(node) for key, node in given.items()}
    if wrap:
        return invoke(imported(t, "facet_wrap"), f"[{', '.join(rows + columns)}]", **options)
    lists = {k: f"[{', '.join(v)}]" for k, v in (("rows", rows), ("cols", columns)) if v}
    return invoke(imported(t, "facet_grid"), **lists, **options)


def _variables(node: Node | None) -> list[Node]:
    if node is None or node in (Name("."), Constant("NULL")):
        return []
    if is_call(node, "+", "vars", "c"):
        return [found for value in node.values for found in _variables(value)]
    return [Name(node.value) if isinstance(node, String) else node]


def _terms(t: Context, added: list[Call], mapping: Aesthetics, table: _Table) -> list[str]:
    terms: list[str | None] = []
    for call in added:
        if call.name in (*known.GEOMS, *known.ALIASES, "geom_function"):
            terms.append(_layer(t, call, mapping, table))
        elif call.name == "annotate":
            terms.append(_annotation(t, call))
        elif call.name in ("facet_wrap", "facet_grid"):
            terms.append(_facets(t, call, table))
        else:
            terms.append(part(t, call))
    names = {str(call.name) for call in added if call.name in known.GEOMS}
    kinds = _kinds(t, mapping, table)
    sideways = kinds.get("y") in _GROUPS and kinds.get("x") not in _GROUPS
    if sideways and names & set(SIDEWAYS) and (others := names - set(TURNABLE)):
        raise Untranslatable(_ON_ITS_SIDE.format(min(others)))
    return [term for term in terms if term]


def _finished(t: Context, terms: list[str], plot: _Plot) -> Expr:
    t.settings["plot values"] = True
    facts = Facts("ggplot", value=plot)
    if t.settings["saves last"]:
        return Expr(f"rc.latest({' + '.join(terms)})", facts)
    return Expr(" + ".join(terms), facts, SUM)


def _started(t: Context, call: Call, added: list[Call]) -> Expr:
    given, rest = _leading(call, ("data", "mapping"))
    if rest:
        raise unsupported(call, rest[0].name or deparse(rest[0].value))
    table, mapping = _table(t, given.get("data")), _aesthetics(t, given.get("mapping"))
    own_data = all(
        "data" in _leading(c, ("mapping", "data"))[0] for c in added if c.name in known.GEOMS
    )
    # Without data, the variables may be columns of each layer's own.
    lazy = table.data is None and own_data and mapping
    aes = (
        [invoke(imported(t, "aes"), **{k: literal(deparse(v)) for k, v in mapping.items()})]
        if lazy
        else _aes(t, mapping, table)
    )
    terms = _terms(t, added, mapping, table)
    data = [table.code(t)] if table.data or table.columns else []
    start = invoke(imported(t, "ggplot"), *(data or ["None"] * bool(aes)), *aes)
    plot = _Plot(tuple(mapping.items()), table.data.facts if table.data else None)
    return _finished(t, [start, *terms], plot)


def _add(t: Context, plot: Expr | Call, added: list[Call]) -> Expr:
    if isinstance(plot, Call):
        return _started(t, plot, added)
    if not isinstance(made := plot.facts.value, _Plot):
        if any(call.name in known.GEOMS or "facet" in str(call.name) for call in added):
            raise Untranslatable("The data and aesthetics of this plot are not known here.")
        made = _Plot((), None)
    data = None if made.data is None else Expr(t.temporary("plotted"), _as_drawn(made.data))
    terms = _terms(t, added, dict(made.mapping), _Table(data, drawn=True))
    return _finished(t, [layers.unmarked(plot.within(SUM)), *terms], made)


def _as_drawn(data: Facts) -> Facts:
    """Return the facts of a table after ``plot_data``."""
    columns = {
        name: facts if facts.kind == "number" else Facts("atomic")
        for name, facts in (data.columns or {}).items()
    }
    return Facts("frame", columns=columns, closed=data.closed).marked()


@rule("ggplot")
def _ggplot(t: Context, call: Call) -> Expr:
    return _started(t, call, [])


layers.ADDERS["ggplot"] = _add
