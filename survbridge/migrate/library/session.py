"""Packages, data sets, options, errors and other business of R's session."""

from __future__ import annotations

import re
from dataclasses import replace

from survbridge.migrate import code
from survbridge.migrate.code import DONE, Expr, invoke, quoted
from survbridge.migrate.console import fault
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Untranslatable, constant
from survbridge.migrate.library.logic import condition
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, String, is_call

_IDLE_OPTIONS = (
    r"width|warn|show\.signif\.stars|max\.print|continue|prompt|repos|timeout|SweaveHooks|mc\.cores"
    r"|(knitr|tibble|pillar|repr|htmltools|warnPartial).*|dplyr\.(summarise\.inform|print.*|width)"
    r"|readr\.show.*"
)


def word(node: Node) -> str:
    """Read an argument that R takes as a bare name or as a string."""
    if isinstance(node, Name | String):
        return node.id if isinstance(node, Name) else node.value
    raise Untranslatable(f"{deparse(node)} must be a name here.")


@rule("attach", "what pos name warn.conflicts", statement=True)
def _attach(t: Context, call: Call, what: Node, warn_conflicts: Node | None = None) -> Expr:
    t.at_top("attach()")
    data = t.expr(what)
    if not isinstance(what, Name) or data.facts.kind not in ("frame", "list"):
        raise Untranslatable(
            "attach() is supported for a variable that holds a data frame or a list."
        )
    t.attached.append((what.id, data))
    return DONE


@rule("detach", "name pos unload", statement=True)
def _detach(t: Context, call: Call, name: Node | None = None, unload: Node | None = None) -> Expr:
    t.at_top("detach()")
    if name is not None and (package := re.fullmatch(r'"?package:([\w.]+)"?', deparse(name))):
        t.packages = [other for other in t.packages if other != package[1]]
        return DONE
    labels = [label for label, _ in t.attached]
    if not labels or (name is not None and word(name) not in labels):
        raise Untranslatable("detach() is supported for an attached data frame.")
    del t.attached[-1 if name is None else -1 - labels[::-1].index(word(name))]
    return DONE


@rule("rm remove", "... list", statement=True)
def _remove(t: Context, call: Call, dots: list[Argument], list_: Node | None = None) -> Expr:
    t.at_top("rm()")
    if list_ is not None and not (is_call(list_, "ls") and not list_.values[1:]):
        raise Untranslatable("rm(list = ) is supported with ls() only.")
    names = [word(a.value) for a in dots] if list_ is None else list(t.variables)
    if any(data.code in map(t.names, names) for _, data in t.attached):
        raise Untranslatable("An attached table cannot be removed.")
    for name in names:
        t.variables.pop(name, None)
        t.datasets.pop(name, None)
    return DONE


@rule("options", "...", statement=True)
def _options(t: Context, call: Call, dots: list[Argument]) -> Expr:
    t.at_top("options()")
    for option in dots:
        if option.name == "na.action" and word(option.value) in (
            "na.omit",
            "na.exclude",
            "na.fail",
        ):
            t.settings["na_action"] = word(option.value).removeprefix("na.")
        elif option.name in ("digits", "scipen"):
            value = t.constant(option.value, "number", option.name)
            if t.settings["keeps R"]:
                raise Untranslatable(f"The option {option.name} would hold on one side only.")
            t.emit(f"rc.options({option.name}={int(value)})")
        elif option.name == "contrasts" and is_call(option.value, "c"):
            if option.value.values != (String("contr.treatment"), String("contr.poly")):
                raise Untranslatable("The option contrasts is supported only at its default.")
        elif re.fullmatch(_IDLE_OPTIONS, option.name or ""):
            t.note(f"The option {option.name} is left out.")
        elif option.name != "stringsAsFactors" or t.constant(option.value, "logical", option.name):
            raise Untranslatable(f"The option {option.name} is not supported.")
    return DONE


@rule("set.seed", "seed ...", statement=True)
def _seed(t: Context, call: Call, seed: Expr, dots: list[Argument]) -> Expr:
    if t.results is not None:
        raise Untranslatable("set.seed() inside a function is not supported.")
    if t.depth:
        t.generator()
    t.settings["rng"] = True
    t.emit(f"rng = np.random.default_rng({code.whole(seed)})")
    if not t.settings.get("seeded"):
        t.note("NumPy's random numbers are not R's, even with the same seed.")
    t.settings["seeded"] = True
    return DONE


@rule("invisible", "x")
def _invisible(t: Context, call: Call, x: Node = Constant("NULL")) -> Expr:  # noqa: B008
    return replace(t.passed_on(call, x), visible=False)


@rule("try", "expr silent")
def _try(t: Context, call: Call, expr: Node, silent: bool = False) -> Expr:
    with t.changed(tail=None):
        value = t.expr(expr)
    # Using the error as if it were a fit fails in Python as it does in R.
    facts = value.facts.but() if value.facts.kind == "result" else ANY
    made = invoke("rc.attempt", t.anonymous([], value.code), silent=silent or None)
    return Expr(made, facts, visible=value.visible)


@rule("inherits", "x what")
def _inherits(t: Context, call: Call, x: Expr, what: str) -> Expr:
    if what != "try-error":
        raise Untranslatable('inherits() is supported for "try-error" only.')
    return Expr(f"isinstance({x}, Exception)", constant("logical", None))


@rule("stopifnot", "...", statement=True)
def _stop_if_not(t: Context, call: Call, dots: list[Argument]) -> Expr:
    for test in dots:
        t.emit(f"if not {condition(t, nodes.call('all', test.value)).within(code.NOT)}:")
        with t.changed(depth=t.depth + 1):
            t.emit(
                f"raise RuntimeError({quoted(test.name or deparse(test.value) + ' is not TRUE')})"
            )
    return DONE


@rule("eval")
def _evaluate(t: Context, call: Call) -> Expr:
    parsed = call.values[0] if call.values else call
    text = parsed.values[0] if is_call(parsed, "parse") and parsed.values else None
    error = fault([text.value]) if isinstance(text, String) else None
    if error is None:
        raise Untranslatable("eval() has no translation.")
    raise Untranslatable(f"R cannot read this statement: {str(error).partition(' (at ')[0]}.")


@rule("knitr::opts_chunk$set opts_chunk$set")
def _chunk_options(t: Context, call: Call) -> Expr:
    if t.tail is not call or any(
        a.name is None or (a.name == "eval" and not isinstance(a.value, Constant | Name))
        for a in call.arguments
    ):
        raise Untranslatable("Chunk options that decide what is run are not supported.")
    t.note("knitr's chunk options are left out.")
    return DONE
