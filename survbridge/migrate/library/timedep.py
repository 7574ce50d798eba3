"""``survSplit``, ``tmerge``, ``neardate``, ``survcheck`` and ``tt``, which take R's text."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

from survbridge.errors import InputError
from survbridge.migrate.code import Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, MERGED, Facts, Untranslatable, array
from survbridge.migrate.library.formulas import Model
from survbridge.migrate.library.results import result, typed
from survbridge.migrate.library.signatures import match, spelled
from survbridge.migrate.registry import public, rule, unsupported
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call
from survbridge.survival.timedep import r_function
from survbridge.survival.timedep.operations import COVARIATES, EVENTS

_OLDER_SPLIT = "formula data subset na_action cut start id zero episode end event"


def _in_data(t: Context, call: Call, given: dict[str, Node], expressions: tuple[str, ...]) -> str:
    """Write a call whose formula and ``expressions`` are evaluated in its data."""
    if "formula" not in given:
        raise Untranslatable(f"{call.name}() needs a formula.")
    model = Model(t, t.expr(given.pop("data")) if "data" in given else None)
    formula = model.formula(given.pop("formula"))
    written = {
        key: model.expression(node) if key in expressions else spelled(t, key, node)
        for key, node in given.items()
    }
    return invoke(f"sb.{call.name}", formula, data=model.source(), **written)


@rule("survSplit")
def _split(t: Context, call: Call) -> Expr:
    leading = None if t.has("split_in_place") else _OLDER_SPLIT.split()
    given = match(t, call, public("survSplit"), leading)
    tree = t.expr(given["formula"]).facts.value if "formula" in given else None
    if leading and isinstance(tree, Call) and tree.values[1:] == (Name("."),):
        # This release puts the response last, as later ones do for any right side but a bare dot.
        given["formula"] = nodes.call("~", tree.values[0], nodes.call("(", Name(".")))
    if isinstance(name := given.get("id"), Name) and name.id not in t.variables:
        given["id"] = String(name.id)
    return typed(_in_data(t, call, given, ("subset",)), "DataFrame", frame=True)


@rule("survcheck")
def _check(t: Context, call: Call) -> Expr:
    given = match(t, call, public("survcheck"))
    return Expr(_in_data(t, call, given, ("subset", "id", "istate")), result("SurvCheck"))


@rule("neardate", "id1 id2 y1 y2 best nomatch")
def _neardate(
    t: Context,
    call: Call,
    id1: Expr,
    id2: Expr,
    y1: Expr,
    y2: Expr,
    best: str | None = None,
    nomatch: float | None = None,
) -> Expr:
    """The script goes on with R's positions, which count from 1."""
    found = invoke("sb.neardate", id1, id2, y1, y2, best=best and quoted(best))
    filler = "np.nan" if nomatch is None else literal(nomatch)
    made = f"({found} + 1).to_numpy(float, na_value={filler})"
    return Expr(made, array("number"))


@rule("tmerge")
def _merge(t: Context, call: Call) -> Expr:
    given, rest = match_arguments(
        call, ["data1", "data2", "id", "...", "tstart", "tstop", "options"]
    )
    if not {"data1", "data2"} <= given.keys() or not isinstance(subject := given.get("id"), Name):
        raise Untranslatable("tmerge() needs data1, data2, and the name of a column as id.")
    model = Model(t, t.expr(given["data2"]))
    ends: list[str] = [key for key in ("tstart", "tstop") if key in given]
    written = {key: model.expression(given[key]) for key in ends}
    for name, arguments in groupby(rest, lambda argument: argument.name):
        texts = [_operation(model, call, name, argument.value) for argument in arguments]
        if name in written:
            raise Untranslatable(f"tmerge() comes back to {name}. Make that a call of its own.")
        written[str(name)] = literal(texts if texts[1:] else texts[0])
    if "options" in given:
        options = given["options"]
        if not is_call(options, "list") or not all(a.name for a in options.arguments):
            raise Untranslatable("The options of tmerge() must be written as list(name = value).")
        settings = {str(a.name).replace(".", "_"): t.expr(a.value) for a in options.arguments}
        written["options"] = dictionary({key: value.loose for key, value in settings.items()})
    made = invoke(
        "sb.tmerge", t.expr(given["data1"]), model.source(), quoted(subject.id), **written
    )
    return Expr(made, Facts("frame", owned=True, value=MERGED))


def _operation(model: Model, call: Call, name: str | None, node: Node) -> str:
    if name is None or not is_call(node, *COVARIATES, *EVENTS):
        raise unsupported(call, name or deparse(node))
    arguments = tuple(replace(a, value=model._variables(a.value)) for a in node.arguments)
    return deparse(replace(node, arguments=arguments), exact=True)


@rule("attr", "x which")
def _attr(t: Context, call: Call, x: Expr, which: str) -> Expr:
    if which != "tcount":
        raise Untranslatable('attr() is supported for the "tcount" of tmerge().')
    return typed(f"sb.summary_tmerge({x}).tcount", "DataFrame")


def time_transform(t: Context, node: Node) -> Node:
    """Write the functions of ``tt`` out. They may use nothing else of the script's."""
    if is_call(node, "list", "c"):
        return nodes.call("list", *(time_transform(t, value) for value in node.values))
    if isinstance(node, Name):
        known = t.variables.get(node.id, ANY)
        if known.kind != "function" or known.value is None:
            raise Untranslatable(f"Write the function {node.id} out in the argument tt.")
        node = known.value
    try:
        r_function.check(node)
    except InputError as error:
        raise Untranslatable(str(error)) from None
    calls = [part for part in nodes.walk(node) if isinstance(part, Call)]
    own = {a.name for part in calls if part.name == "function" for a in part.arguments}
    own |= {deparse(part.values[0]) for part in calls if part.name in ("<-", "=")}
    names = {part.id for part in nodes.walk(node) if isinstance(part, Name)} - own
    called = {part.name for part in calls} - set(nodes.variable_names(node))
    for name in sorted(names & t.variables.keys()):
        if name not in called or t.variables[name].kind == "function":
            raise Untranslatable(f"The function of tt uses {name}. Write its value there.")
    return node
