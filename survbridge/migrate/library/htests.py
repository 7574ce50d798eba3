"""R's classical tests, and ``integrate``."""

from __future__ import annotations

import inspect
from dataclasses import replace

from survbridge.migrate.code import Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, array, vector
from survbridge.migrate.functions import as_callback
from survbridge.migrate.registry import rule, unsupported
from survbridge.rcompat.htests import TESTS
from survbridge.rcompat.values import Parts
from survbridge.rsyntax import nodes
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, String, is_call

_COMPONENTS = {
    **dict.fromkeys(["t.test", "cor.test"], "statistic parameter conf.int estimate"),
    **dict.fromkeys(["wilcox.test", "shapiro.test"], "statistic"),
    "kruskal.test": "statistic parameter",
    "chisq.test": "statistic parameter expected",
}
_NUMBER = vector("number", 1)


def _groups(call: Call, formula: Call, data: Node | None) -> Node:
    """Write ``y ~ g`` as the list of the groups' values."""
    by_group = call.name in ("t.test", "wilcox.test", "kruskal.test") and len(formula.values) == 2
    term = formula.values[-1]
    if not by_group or not (isinstance(term, Name) or is_call(term, "$", "factor", "as.factor")):
        raise Untranslatable(f"This formula of {call.name}() is not supported.")
    groups = nodes.call("split", *formula.values)
    return groups if data is None else nodes.call("with", data, groups)


@rule(" ".join(TESTS))
def _test(t: Context, call: Call) -> Expr:
    name = str(call.name)
    keys = inspect.signature(TESTS[name]).parameters
    own = [key.replace("_", ".") for key in keys if key != "exact_ties"]
    kept = tuple(a for a in call.arguments if a != Argument("method", String("pearson")))
    given, _ = match_arguments(replace(call, arguments=kept), ["x", "y", *own[2:], "data"])
    if sum(a.name is None for a in call.arguments) > 2 or "x" not in given:
        raise Untranslatable(f"{name}() needs one or two samples, and names for its options.")
    if is_call(formula := given["x"], "~") and "paired" not in given:
        given["x"] = _groups(call, formula, given.pop("data", None) or given.pop("y", None))
    elif name == "kruskal.test" and "y" in given:
        given["x"] = nodes.call("split", given["x"], given.pop("y"))
    if others := given.keys() - own:
        raise unsupported(call, min(others))
    values = {key.replace(".", "_"): t.expr(node) for key, node in given.items()}
    if any(v.facts.kind in ("formula", "result", "surv") for v in values.values()):
        raise Untranslatable(
            f"{name}() is supported for vectors, or a formula that is written out."
        )
    if "alternative" in given:
        side = t.constant(given["alternative"], "text", "alternative")
        found = (word for word in ("less", "greater") if word.startswith(side))
        values["alternative"] = Expr(quoted(next(found, "two-sided")))
    if name == "wilcox.test" and t.has("wilcox_exact_with_ties"):
        values["exact_ties"] = Expr("True")
    if name == "fisher.test":
        t.note("fisher.test() gives only its p-value here, and only for a 2 by 2 table.")
    samples = [values.pop(key) for key in ("x", "y") if key in values]
    columns = dict.fromkeys(_COMPONENTS.get(name, "").split(), Facts("number", native=False))
    facts = Facts("list", columns={"p.value": _NUMBER, **columns}, classes=(Parts,))
    return Expr(invoke("rc.htest", quoted(name), *samples, **values), facts)


@rule("integrate", "f lower upper ... subdivisions rel.tol abs.tol stop.on.error")
def _integrate(
    t: Context, call: Call, f: Node, lower: Expr, upper: Expr, dots: list[Argument]
) -> Expr:
    function = as_callback(t, f, dots, array("number").marked())
    facts = Facts("list", columns={"value": _NUMBER}, classes=(Parts,))
    return Expr(invoke("rc.integrate", function, lower, upper), facts)
