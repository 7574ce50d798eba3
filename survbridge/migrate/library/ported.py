"""Calls of the functions that survbridge ports."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from survbridge import declarations
from survbridge.errors import InputError
from survbridge.migrate.code import DONE, Expr, dictionary, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Fitted, Untranslatable, array, vector
from survbridge.migrate.functions import as_callback, parameters
from survbridge.migrate.library import conventions
from survbridge.migrate.library.distributions import sample_size
from survbridge.migrate.library.formulas import Model, surv_source
from survbridge.migrate.library.maths import flattened
from survbridge.migrate.library.results import drawing, result, typed
from survbridge.migrate.library.signatures import formals, match, r_name, spelled
from survbridge.migrate.library.timedep import time_transform
from survbridge.migrate.registry import ports, public, rule, unsupported
from survbridge.migrate.usage import whole_target
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, variable_names
from survbridge.rsyntax.nodes import call as call_of
from survbridge.survival.regression.refitting import BY_ROW

_PORTS = ports()
_WITH_OWN_RULE = frozenset(
    ["Surv", "dsurvreg", "psurvreg", "qsurvreg", "rsurvreg", "survreg.distributions", "pseudo",
     "termplot", "survSplit", "survcheck", "neardate", "tmerge", "step"]
)  # fmt: skip
PLOTS = [
    name
    for name, f in _PORTS.items()
    if name not in _WITH_OWN_RULE and f.shows == "plot" and not declarations.results_of(f)
]
MODELS = [
    name
    for name, f in _PORTS.items()
    if name not in _WITH_OWN_RULE
    and ("formula" in f.positions or "formula" in inspect.signature(public(f.name)).parameters)
]
OTHERS = [name for name in _PORTS if name not in (*PLOTS, *MODELS, *_WITH_OWN_RULE)]
_IN_DATA = ("weights", "subset", "cluster", "id", "istate")
_OF_FORMULAS = ("weights", "subset", "cluster", "istate", "robust", "entry", "conf_lower")
_NEW_DATA = Expr("", Facts("frame"))  # whose columns are left for the fit to find
_BUILT_IN = frozenset(
    ["exp", "weibull", "gamma", "lnorm", "norm", "logis", "llogis", "cauchy", "beta", "unif",
     "pois", "nbinom", "geom", "binom"]
)  # fmt: skip


def _function(call: Call) -> Callable[..., Any]:
    return declarations.implementation(_PORTS[str(call.name)])


def _positions(call: Call, first: str) -> Sequence[str] | None:
    """Name what R's method takes by position, where that is not as in Python."""
    return _PORTS[str(call.name)].positions.get(first)


def _written(t: Context, function: Callable[..., Any], given: dict[str, str]) -> str:
    """Write the call, with the arguments that every call has by position."""
    signature = inspect.signature(function).parameters
    if (
        "seed" in signature
        and t.settings.get("seeded")
        and ("niter" in signature or given.keys() & {"boot", "n", "conf_int", "method"})
    ):
        given["seed"] = "int(rng.integers(2**31))"
    leading = []
    for place, name in enumerate(formals(function)[0]):
        required = signature[name].default is inspect.Parameter.empty
        if name not in given and required:
            raise Untranslatable(f"{function.__name__}() needs the argument {name!r}.")
        if name not in given or not (required or place == 0):
            break
        leading.append(given.pop(name))
    return invoke(f"sb.{function.__name__}", *leading, **given)


def _returned(made: str, function: Callable[..., Any]) -> Expr:
    annotation = str(inspect.signature(function).return_annotation)
    return typed(made, annotation, frame=function.__name__ != "detectbound")


@rule(" ".join(MODELS))
def _model(t: Context, call: Call) -> Expr:
    function, name = _function(call), str(call.name)
    first = next((a.value for a in call.arguments if a.name in ("formula", "object")), None)
    first = first or next((a.value for a in call.arguments if a.name is None), None)
    kind = "atomic" if first is None else t.expr(first).facts.kind
    has_data = any(a.name == "data" for a in call.arguments)
    if kind == "result" or (kind == "any" and name in ("survfit", "concordance") and not has_data):
        return _of_fit(t, call, function)
    if kind not in ("formula", "surv", "any") and name in ("icfit", "ictest"):
        return _other(t, call)
    nodes = match(t, call, function, _positions(call, "formula"))
    key = "object" if name == "concordance" else "formula"
    if key not in nodes:
        raise Untranslatable(f"{name}() needs a formula.")
    refitted = {part: node for part, node in nodes.items() if part in ("data", *BY_ROW)}
    data = t.expr(nodes.pop("data")) if "data" in nodes else None
    model = Model(t, data)
    formula = nodes.pop(key)
    rules = None
    if name == "coxph" and is_call(formula, "list") and formula.values:
        formula, *rules = formula.values
    given = {key: model.formula(formula), "data": ""}
    if rules is not None:
        given[key] = f"[{', '.join([given[key], *map(_transition_formula, rules)])}]"
    for argument, node in nodes.items():
        if argument == "subset" and (rows := _by_position(t, node, data)):
            given[argument] = rows
        elif argument == "tt":
            given[argument] = quoted(deparse(time_transform(t, node), exact=True))
        else:
            given[argument] = (
                model.expression(node) if argument in _IN_DATA else spelled(t, argument, node)
            )
    if name == "survfit" and "influence" in given:
        raise unsupported(call, "influence")
    if "na_action" in t.settings and "na_action" not in given and name != "icfit":
        given["na_action"] = quoted(t.settings["na_action"])
    given["data"] = model.source() or ""
    given = {argument: value for argument, value in given.items() if value}
    if name in ("icfit", "ictest"):
        given["L"] = given.pop("formula")
    if name == "survfit" and kind == "any" and "coxph" in t.words:  # R ignores data for a fit
        given["data"] += f" if isinstance({given[key]}, str) else None"
    if name in ("coxph", "clogit", "survreg"):
        tree = t.expr(formula).facts.value
        facts = result("SurvReg" if name == "survreg" else "CoxPH")
        if name == "coxph":
            states = rules is not None or "istate" in given or model.has_competing_risks(formula)
            unsaid = "id" in given and not given.keys() & {"ties", "method"}
            if states is not False and unsaid and not t.has("states_default_breslow"):
                given["ties"] = quoted("efron")
            facts = replace(result("CoxPHMS"), competing=True) if states else facts
        if name != "survreg":
            facts = replace(facts, **conventions.of_formula(t, tree))
        # R's call stays among the facts, for update() and the like.
        refitted |= {"formula": tree} if isinstance(tree, Call) and rules is None else {}
        return Expr(_written(t, function, given), replace(facts, value=call_of(name, **refitted)))
    if name != "survfit":
        return _returned(_written(t, function, given), function)
    of_hazard = given.get("type", "").startswith('"f') or "2" in map(given.get, ["stype", "ctype"])
    if of_hazard and re.search(r"""type = \\?["'](interval|left)""", given[key]):
        raise Untranslatable("Left- or interval-censored times have only Turnbull's curve.")
    competing = model.has_competing_risks(formula)
    facts = replace(
        result("SurvFit", "SurvFitMS"),
        closed=competing is False,
        competing=competing,
        late="start_time" in given,
        weighted=bool(given.keys() & {"weights", "cluster"}),
    )
    given |= conventions.of_function(t, name, given, facts.closed)
    return Expr(_written(t, function, given), facts)


def _by_position(t: Context, subset: Node, data: Expr | None) -> str | None:
    """Return the mask for a ``subset`` that gives rows by number, and None for any other."""
    while is_call(subset, "("):
        subset = subset.values[0]
    dropped = is_call(subset, "-") and len(subset.values) == 1
    stored = t.variables.get(subset.id, ANY) if isinstance(subset, Name) else ANY
    if data is not None and (dropped or is_call(subset, ":")):
        rows = t.expr(subset.values[0] if is_call(subset, "-") else subset)
        made = f'rc.op(rc.seq(1, len({data})), "%in%", {rows})'
        if not dropped or (rows.facts.kind == "number" and rows.facts.filled):
            return f"rc.negate({made})" if dropped else made
    if dropped or is_call(subset, "c", "which", "sample") or stored.kind == "number":
        raise Untranslatable("A subset by row number is supported as a range, or as rows to drop.")
    return None


def _transition_formula(node: Node) -> str:
    if not is_call(node, "~"):
        raise Untranslatable("In a list of formulas, write out each one after the first.")
    return quoted(deparse(node, exact=True))


def _of_fit(t: Context, call: Call, function: Callable[..., Any]) -> Expr:
    if call.name == "concordance":
        fits = [t.expr(a.value) for a in call.arguments if a.name in (None, "object")]
        rest = replace(
            call, arguments=tuple(a for a in call.arguments if a.name not in (None, "object"))
        )
        given = {key: spelled(t, key, node) for key, node in match(t, rest, function).items()}
        return _returned(invoke("sb.concordance", *fits, **given), function)
    if _positions(call, "fit") is None:
        raise Untranslatable(f"{call.name}() needs a formula.")
    nodes = match(t, call, function, _positions(call, "fit"))
    if nodes.pop("data", None) is not None:
        t.note("data is left out, since R ignores it for a fit. For other rows, write newdata.")
    if of_formulas := [name for name in nodes if name in _OF_FORMULAS]:
        raise unsupported(call, r_name(of_formulas[0]))
    given = {
        key: Model(t, _NEW_DATA).expression(node) if key == "id" else spelled(t, key, node)
        for key, node in nodes.items()
    }
    given |= conventions.of_function(t, "survfit.coxph", given)
    if "newdata" in given and "id" not in given:
        given["newdata"] = conventions.with_row_names(t, t.expr(nodes["newdata"]))
    fit = t.expr(nodes["formula"]).facts
    if "newdata" in given:
        given["newdata"] = conventions.new_data(t, fit, nodes["newdata"], given["newdata"])
    states = any(cls.__name__ == "CoxPHMS" for cls in fit.classes)
    if "influence" in given:
        raise unsupported(call, "influence")
    curves = result("CoxCurvesMS" if states else "CoxCurves")
    facts = replace(curves, competing=states, late="start_time" in given)
    return Expr(_written(t, function, given), facts)


def _distribution(t: Context, node: Node) -> str:
    """Spell ``distr``. R looks for functions called d, p and q followed by that name."""
    if (
        isinstance(node, Name)
        and node.id.startswith("d")
        and t.variables.get(node.id, Facts("function")).kind == "function"
    ):
        node = String(node.id[1:])
    value = t.expr(node)
    name = value.facts.value
    if not isinstance(name, str):
        if any(
            key[0] == "d" and f.kind == "function" and key[1:] in _BUILT_IN
            for key, f in t.variables.items()
        ):
            raise Untranslatable("The script redefines a density, so distr must be a fixed string.")
        return value.code
    own = {
        k: t.variables[k + name]
        for k in "dpqm"
        if t.variables.get(k + name, ANY).kind == "function"
    }
    if not own and name in _BUILT_IN:
        return value.code
    if not {"d", "p"} <= own.keys() or any(facts.value is None for facts in own.values()):
        raise Untranslatable(
            f"The distribution {name!r} is not built in, and the script has no d{name} and p{name}."
        )
    for key, facts in own.items():
        names = list(parameters(facts.value))
        if any(t.names(parameter) != parameter for parameter in names[1:]):
            raise Untranslatable(f"The parameters of {key}{name} need names that Python allows.")
        given = [
            replace(vector("number"), form="bare").marked(),
            *[vector("number", 1)] * len(names),
        ]
        as_callback(t, Name(key + name), [], *given)
    return dictionary({**{key: t.names(key + name) for key in own}, "name": quoted(name)})


def _arguments(
    t: Context, call: Call, function: Callable[..., Any], draws: bool = False
) -> dict[str, str]:
    kept = tuple(a for a in call.arguments if a.name != "ncpus")
    older = call.name == "descdist" and not t.has("descdist_print")
    given, leading = {}, None if older else _positions(call, "")
    for key, node in match(t, replace(call, arguments=kept), function, leading, draws).items():
        if key in ("distr", "distname"):
            given[key] = _distribution(t, node)
        elif key in ("cov1", "cov2") and call.name == "crr":
            given[key] = invoke("rc.with_column_names", t.expr(node), quoted(deparse(node)))
        elif key == "tf":
            given[key] = as_callback(t, node, [], array("number")).code
        elif key == "memp":
            given[key] = as_callback(t, node, [], vector("number"), vector("number", 1)).code
        else:
            given[key] = spelled(t, key, node)
    cores = [t.expr(a.value).code for a in call.arguments if a.name == "ncpus"]
    return given | {"n_jobs": cores[0]} if cores else given


@rule(" ".join(OTHERS))
def _other(t: Context, call: Call) -> Expr:
    function = _function(call)
    given = _arguments(t, call, function)
    given |= {
        k: v for k, v in conventions.of_function(t, str(call.name), given).items() if k not in given
    }
    if call.name == "descdist" and given.get("graph") != "False":
        given = drawing(t, "", function, given) | {"ax": "rc.new_plot()"}
    if given.get("print") == "False" and t.tail is call:
        t.emit(_written(t, function, given))
        return DONE
    return _returned(_written(t, function, given), function)


@rule(" ".join(PLOTS), statement=True)
def _plot(t: Context, call: Call) -> Expr:
    function = _function(call)
    adds = [a for a in call.arguments if a.name == "add"]
    call = replace(call, arguments=tuple(a for a in call.arguments if a.name != "add"))
    given = drawing(t, "", function, _arguments(t, call, function, draws=True))
    if call.name == "qqline" or any(t.constant(a.value, "logical", "add") for a in adds):
        given["ax"] = "plt.gca()"
    t.emit(_written(t, function, given))
    return DONE


@rule("termplot")
def _termplot(t: Context, call: Call) -> Expr:
    if all(t.constant(a.value, "logical", "plot") for a in call.arguments if a.name == "plot"):
        if t.tail is not call:
            raise Untranslatable("termplot() has a value only with plot = FALSE.")
        return _plot(t, call)
    function = _function(call)
    return Expr(_written(t, function, _arguments(t, call, function)), Facts("list"))


@rule("pseudo")
def _pseudo(t: Context, call: Call) -> Expr:
    """R gives a vector, a matrix or an array, and a data frame only if asked."""
    function = _function(call)
    long, made = (
        match(t, call, function).get("data_frame"),
        _written(t, function, _arguments(t, call, function)),
    )
    if long is not None and t.constant(long, "logical", "data.frame"):
        return Expr(made, Facts("frame", owned=True))
    return Expr(f"rc.Matrix.of({made})", Facts("number", native=False), short=made)


def _try_written_out(type: str | None, *parts: Expr | None) -> None:
    """Refuse written intervals that end before they start, for which R has ``NA``."""
    values = [part.facts.value for part in parts if part is not None]
    try:
        if all(isinstance(value, tuple) for value in values):
            public("Surv")(*map(list, values), type=type)
    except InputError as error:
        raise Untranslatable(str(error)) from None


@rule("Surv", "time time2 event type origin")
def _surv(
    t: Context,
    call: Call,
    time: Expr,
    time2: Expr | None = None,
    event: Expr | None = None,
    type: str | None = None,
    origin: Expr | None = None,
) -> Expr:
    kinds = ("right", "left", "interval", "counting", "interval2", "mstate")
    kind = type if type in kinds else next((k for k in kinds if type and k.startswith(type)), None)
    status, likely = event or time2, None
    kind = (
        "interval" if kind == "interval2" else kind or ("counting" if time2 and event else "right")
    )
    if (
        kind != "interval"
        and status is not None
        and status.facts.kind not in ("number", "logical", "field")
        and not status.facts.as_read
    ):
        # It may have several states. That is unlikely if the script makes no factor of its status.
        node = match_arguments(call, ["time", "time2", "event", "type", "origin"])[0]
        names = variable_names(node["event" if event else "time2"])[-1:]
        lines = [line for line in t.source.split("\n") if "factor" in line or "fct_" in line]
        suspect = any(re.search(rf"\b{re.escape(n)}\b", line) for n in names for line in lines)
        if status.facts.kind in ("atomic", "any") and not suspect:
            likely = Facts("surv", value=kind)
        kind = None
    if kind == "interval":
        _try_written_out(type, time, time2, event)
    leading = [x.loose for x in (time, time2, event if time2 else None) if x is not None]
    made = invoke(
        "sb.Surv",
        *leading,
        event=None if time2 else event,
        type=type and quoted(type),
        origin=origin,
    )
    stored = t.tail is not None and is_call(t.tail, "<-", "=") and t.tail.values[1] is call
    name = whole_target(t.tail) if t.tail and stored else None
    if (
        likely
        and likely.value in ("right", "counting")
        and name
        and re.search(rf"\b{re.escape(name)}\s*~", t.source)
    ):
        made, kind, likely = f"rc.as_surv({made})", likely.value, None  # here, not at every fit
    return Expr(made, Facts("surv", value=kind, other=likely, source=surv_source(t, call)))


@rule("dsurvreg psurvreg qsurvreg rsurvreg")
def _survreg_distribution(t: Context, call: Call) -> Expr:
    function = _function(call)
    nodes = match(t, call, function)
    given = {key: spelled(t, key, node) for key, node in nodes.items()}
    if call.name == "rsurvreg" and "n" in nodes:
        given["n"], facts = sample_size(t.expr(nodes["n"]))
        return Expr(_written(t, function, given), facts)
    keys: list[str] = [key for key in ("x", "q", "p", "mean", "scale") if key in nodes]
    values = [t.expr(nodes[key]) for key in keys]
    made = _written(t, function, dict(given))
    shape = values[0].facts
    if shape.kind == "number" and shape.bare and all(v.facts.scalar for v in values[1:]):
        return Expr(made, shape.but(complete=False, native=False))
    rows = next((v.facts for v in values if v.facts.is_column), None)
    if rows and all(
        v.facts.scalar or v.facts.size == rows.size or isinstance(v.facts.size, Fitted)
        for v in values
    ):
        arrays = {
            key: v if v.facts.scalar else flattened(v) for key, v in zip(keys, values, strict=True)
        }
        facts = replace(vector("number", rows.size), form="array", inexact=True)
        return Expr(_written(t, function, given | {k: str(v) for k, v in arrays.items()}), facts)
    fixed = _written(t, function, given | {key: key for key in keys})
    wrapped = f"sb.{call.name}" if given.keys() == set(keys) else t.anonymous(keys, fixed)
    return Expr(
        invoke("rc.recycled", wrapped, *(given[key] for key in keys)), Facts("number", native=False)
    )
