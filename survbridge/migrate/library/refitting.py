"""R's functions that fit a model again, and those that are refused by name.

R evaluates a fit's call again, and so finds any column of the script's table. A fit here keeps only
the columns that it used, so its facts hold R's call, from which the table is passed as ``data``.
"""

from __future__ import annotations

from dataclasses import replace

from survbridge.declarations.unported import UNPORTED, refusal
from survbridge.migrate.code import Expr, dictionary, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.library import conventions, results
from survbridge.migrate.library.formulas import Model
from survbridge.migrate.library.signatures import match, spelled
from survbridge.migrate.registry import public, rule, unsupported
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Constant, Name, Node, is_call
from survbridge.survival.regression.formulas import updated
from survbridge.survival.regression.refitting import BY_ROW

_SPECIALS = ("strata", "cluster", "frailty", "ridge", "pspline")
_SINGLE = ["object", "scope", "scale", "test", "k", "trace"]
_FORMALS = {
    "drop1": _SINGLE,
    "add1": _SINGLE,
    "step": ["object", "scope", "scale", "direction", "trace", "keep", "steps", "k"],
}
_NULL = Constant("NULL")


@rule(" ".join(UNPORTED))
def _unported(t: Context, call: Call) -> Expr:
    raise Untranslatable(refusal(str(call.name)))


def _regression(t: Context, call: Call, node: Node | None) -> Expr:
    fit = None if node is None else t.expr(node)
    known = fit is not None and fit.facts.classes
    if fit is None or not known or not all(hasattr(cls, "drop1") for cls in fit.facts.classes):
        raise Untranslatable(
            f"{call.name}() is supported for a fit that is known to be of coxph(), clogit() or "
            "survreg()."
        )
    return fit


def _call_of(fit: Expr, call: Call) -> dict[str, Node]:
    if not isinstance(fit.facts.value, Call):
        raise Untranslatable(
            f"{call.name}() needs the table of {fit}, and it is not known which call made that fit."
        )
    return {str(argument.name): argument.value for argument in fit.facts.value.arguments}


def _model_of(t: Context, given: dict[str, Node]) -> Model:
    """Find the table of a fit's call as it is now, and the variables that lie outside it."""
    model = Model(t, t.expr(given["data"]) if "data" in given else None)
    if "formula" in given:
        model.formula(given["formula"])
    for name in given.keys() & set(BY_ROW):
        if not is_call(given[name], ":"):
            model.expression(given[name])
    return model


def _template(t: Context, model: Model, node: Node) -> tuple[str, Call | None]:
    """Return the code of a formula with dots, and its tree if that is known."""
    value = t.expr(node)
    if value.facts.kind == "text":
        return model.formula(nodes.call("as.formula", node)), None
    tree = value.facts.value
    if not isinstance(tree, Call):
        return model.formula(node), None
    # Here a dot is no column of the table, so Model must not see it.
    marked = nodes.rewrite(tree, lambda part: nodes.String(".") if part == Name(".") else part)
    code = model.formula(marked)
    plain = code == quoted(deparse(marked, exact=True))
    if not plain and "." in nodes.variable_names(tree):
        raise Untranslatable("A formula with . cannot also have a variable such as d$x.")
    return (value.code if plain else code), tree


def _refitted(t: Context, fit: Expr, given: dict[str, Node]) -> Facts:
    terms = (
        conventions.of_formula(t, given.get("formula")) if fit.facts.value.name != "survreg" else {}
    )
    return replace(fit.facts, value=nodes.call(fit.facts.value.name, **given), **terms)


@rule("update")
def _update(t: Context, call: Call) -> Expr:
    matched, rest = match_arguments(call, ["object", "formula.", "..."])
    template = matched.get("formula.")
    fit = _regression(t, call, matched.get("object"))
    given = _call_of(fit, call)
    if not all(argument.name for argument in rest):
        raise Untranslatable("Give the arguments of update() their names.")
    function = public(fit.facts.value.name)
    changes = match(t, replace(call, arguments=tuple(rest)), function)
    given |= {name: node for name, node in changes.items() if name in ("data", *BY_ROW)}
    given = {name: node for name, node in given.items() if node != _NULL}
    model, leading = _model_of(t, given), []
    if template is not None:
        code, tree = _template(t, model, template)
        leading.append(code)
        old = given.pop("formula", None)
        if isinstance(old, Call) and tree is not None and "." not in nodes.variable_names(old):
            given["formula"] = updated(old, tree)
    options = {}
    for name, node in changes.items():
        if node == _NULL:
            options[name] = "None"
        elif name == "subset" and is_call(node, ":") and model.data is not None:
            options[name] = f'rc.op(rc.seq(1, len({model.data})), "%in%", {t.expr(node)})'
        elif name != "data":
            options[name] = model.expression(node) if name in BY_ROW else spelled(t, name, node)
    made = invoke(f"{fit.atom}.update", *leading, data=model.source(), **options)
    return Expr(made, _refitted(t, fit, given))


def _scope(t: Context, model: Model, node: Node) -> str:
    if is_call(node, "list"):
        if not {argument.name for argument in node.arguments} <= {"lower", "upper"}:
            raise Untranslatable("The parts of scope must be called lower and upper.")
        return dictionary({str(a.name): _scope(t, model, a.value) for a in node.arguments})
    if is_call(node, "formula") and len(node.values) == 1:
        node = node.values[0]
    value = t.expr(node)
    if value.facts.kind == "result":  # R takes a fit's formula
        tree = _call_of(value, nodes.call("formula")).get("formula")
        if tree is None or "." in nodes.variable_names(tree):
            raise Untranslatable(f"The formula of {value} is not known. Write it out in scope.")
        node = tree
    elif value.facts.kind in ("text", "list", "null"):
        return value.argument
    return _template(t, model, node)[0]


@rule("drop1 add1 step stepAIC")
def _search(t: Context, call: Call) -> Expr:
    name = str(call.name).removesuffix("AIC")
    matched, rest = match_arguments(call, [*_FORMALS[name], "..."])
    if [a.name for a in rest] == ["test"]:
        t.note(f"The tests that {call.name}() prints at each step are left out.")
        rest = []
    if rest or "keep" in matched:
        raise unsupported(call, rest[0].name or deparse(rest[0].value) if rest else "keep")
    fit, scope = _regression(t, call, matched.pop("object", None)), matched.pop("scope", None)
    options: dict[str, str | None] = {k: spelled(t, k, node) for k, node in matched.items()}
    leading = []
    if scope is not None:
        model = _model_of(t, _call_of(fit, call))
        leading.append(_scope(t, model, scope))
        options["data"] = None if name == "drop1" else model.source()
    if name != "step":
        return Expr(invoke(f"{fit.atom}.{name}", *leading, **options), results.result("Anova"))
    facts = fit.facts
    if isinstance(facts.value, Call):  # which terms it will have is not known
        kept = tuple(argument for argument in facts.value.arguments if argument.name != "formula")
        whole = "data" in _call_of(fit, call)
        facts = replace(facts, value=replace(facts.value, arguments=kept) if whole else None)
    return Expr(invoke("sb.step", fit, *leading, **options), facts)


@rule("model.matrix", "object data")
def _model_matrix(t: Context, call: Call, object: Node, data: Expr | None = None) -> Expr:
    if is_call(tree := t.expr(object).facts.value, "~"):
        if "na_action" in t.settings or any(is_call(n, *_SPECIALS) for n in nodes.walk(tree)):
            raise Untranslatable("model.matrix() of a formula takes no special term or na.action.")
        model = Model(t, data)
        made = invoke("rc.model_matrix", model.formula(object), model.source())
        return Expr(made, Facts("number", "matrix", native=False))
    fit = _regression(t, call, object)
    return results.typed(invoke(f"{fit.atom}.model_matrix", data=data), "DataFrame")
