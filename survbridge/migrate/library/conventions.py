"""Asks for the form that the user's R has, where R's releases differ and the script can tell.

A plain script gets none of these arguments, since for it the forms are the same.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from numbers import Real

from survbridge.migrate.code import Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, vector
from survbridge.rcompat.components import COLUMN_LABELS, annotated
from survbridge.rsyntax.nodes import Constant, Name, Node, String, is_call

# The attribute that holds a component of R's in the releases that have a trait.
COMPONENTS = {"linear.predictors": ("cox_raw_offset", "linear_predictors_raw_offset")}
_BY_ROW = ("predict", "fitted", "linear.predictors")


def of_function(
    t: Context, name: str, given: dict[str, str], one_event: bool = True
) -> dict[str, str]:
    """Return the further arguments of a call. The name "survfit.coxph" is that of R's method."""
    by_subject = "id" in given or not one_event or "counts" in t.words
    along_path = "id" in given or given.get("individual") == "True"
    if name == "survfit" and by_subject and t.has("curves_by_subject"):
        return {"layout": quoted("3.6")}
    if name == "survfit.coxph" and along_path and t.has("cox_path_from_start"):
        return {"path_origin": quoted("start")}
    if name == "descdist" and given.get("graph") != "False" and t.has("descdist_red_point"):
        return {"obs_col": quoted("red")}
    return {}


def of_method(t: Context, x: Expr, name: str, nodes: dict[str, Node]) -> dict[str, str]:
    """Return the further arguments of a method of a result."""
    owner, added = x.facts.classes[0].__name__, {}
    if owner in ("SurvFit", "CoxCurves") and name in ("summary", "print"):
        late = "start.time" in t.words
        if late and t.has("restricted_mean_from_t0"):
            added["from_t0"] = "True"
        ordered = "times" not in nodes or (_increases(t, nodes["times"]) and not late)
        if not ordered and t.has("summary_in_given_order"):
            if owner == "CoxCurves" or x.facts.closed:
                added["sort"] = "False"
            else:
                t.note("The times are sorted, as R does only if these are competing risks.")
    hazard = nodes.get("cumhaz") in (Constant("TRUE"), Name("T")) or nodes.get("fun") == String(
        "cumhaz"
    )
    if hazard and "conf_type" not in nodes and t.has("plain_hazard_band"):
        added["conf_type"] = quoted("plain")
    if owner == "CoxPH" and name in _BY_ROW and _keeps_offset(t, nodes):
        added["raw_offset"] = "True"
    return added


def component(t: Context, x: Expr, name: str) -> Expr | None:
    """Translate ``x$name`` if this R has it in a newer form."""
    for full, (trait, attribute) in COMPONENTS.items():
        held = all(hasattr(cls, attribute) for cls in x.facts.classes)
        named = len(name) > 1 and full.startswith(name)
        if held and named and "offset" in t.words and t.has(trait):
            return Expr(f"{x.atom}.{attribute}", replace(vector("number"), form="array"))
    by_state = not x.facts.closed and any("states" in annotated(cls) for cls in x.facts.classes)
    if by_state and name.replace(".", "_") in COLUMN_LABELS and t.has("curves_by_subject"):
        return Expr(invoke("rc.element", x, quoted(name)), Facts("number", native=False))
    return None


def check_unknown(t: Context, x: Expr, name: str) -> None:
    """Refuse what depends on the release if ``x`` is a Cox model, when that is not known."""
    if name in _BY_ROW and {"offset", "coxph"} <= t.words:
        raise Untranslatable(
            f"The class of {x} is not known, and {name} differs for a Cox model with an offset."
        )


def _increases(t: Context, times: Node) -> bool:
    if is_call(times, "sort", "seq_len") and len(times.values) == 1:
        return True
    if is_call(times, ":", "seq"):
        bounds = (a.value for a in times.arguments[:2] if a.name in (None, "from", "to"))
        first, last, *_ = [*(t.expr(node).facts.value for node in bounds), None, None]
        known = isinstance(first, Real) and isinstance(last, Real)
        return first == 0 or (known and first <= last)
    facts = t.expr(times).facts
    known = isinstance(facts.value, tuple)
    return facts.scalar or (known and all(a < b for a, b in itertools.pairwise(facts.value)))


def _keeps_offset(t: Context, nodes: dict[str, Node]) -> bool:
    """R centres the offset only where it has to build the model matrix again."""
    if "offset" not in t.words:
        return False
    kind, reference, errors = (
        t.expr(nodes[name]).facts.value if name in nodes else default
        for name, default in (("type", "lp"), ("reference", "strata"), ("se_fit", False))
    )
    centred = reference == "zero" or (reference == "strata" and "strata" in t.words)
    if kind not in ("lp", "risk") or errors or centred:
        return False
    return "newdata" in nodes or t.has("cox_raw_offset")
