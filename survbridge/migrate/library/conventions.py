"""Asks for the form that the user's R has, where R's releases differ and the script can tell.

A plain script gets none of these arguments, since for it the forms are the same.
"""

from __future__ import annotations

import contextlib
import itertools
from numbers import Real
from typing import Any

from survbridge.migrate.code import Expr, dictionary, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, array
from survbridge.migrate.library.signatures import r_name, spelled
from survbridge.rcompat.components import BY_CURVE, COLUMN_LABELS, annotated
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, walk

# The attribute that holds a component of R's in the releases that have a trait.
COMPONENTS = {"linear.predictors": ("cox_raw_offset", "linear_predictors_raw_offset")}
NUMBERED = (
    "R names these curves by the row names of newdata, which are not known here. They may be "
    "numbered from 1 instead."
)
_TERMS = ("offset", "strata")
_SEARCHED = ('"mle"', '"qme"', '"mge"', '"mse"')
_NEWER_OPTIONS = {"data_frame": "summary_data_frame", "dosum": "summary_dosum"}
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
    method = given.get("method", '"mle"')
    if name == "fitdist" and method not in _SEARCHED and not t.has("calcvcov"):
        # These releases have no standard errors for matched moments.
        return {"calcvcov": "False" if method == '"mme"' else f'({method}) != "mme"'}
    return {}


def of_formula(t: Context, formula: Node | None) -> dict[str, Any]:
    """Return the facts of a Cox model. A computed formula has only terms that the script names."""
    if formula is None:
        return {term: None if term in t.words else False for term in _TERMS}
    return {term: any(is_call(part, term) for part in walk(formula)) for term in _TERMS}


def with_row_names(t: Context, newdata: Expr) -> str:
    """Spell ``newdata`` so that Cox curves get the names that R takes from its rows."""
    facts = newdata.facts
    if facts.row_names == "index":
        return f"rc.with_row_names({newdata})"
    if facts.row_names is None and facts.kind in ("frame", "any") and facts.size != 1:
        t.note(NUMBERED)
    return newdata.code


def new_data(t: Context, fit: Facts, node: Node, code: str) -> str:
    """Add to ``newdata`` the single numbers that R finds outside it, as ``m`` in ``I(x - m)``."""
    facts, numbers = t.expr(node).facts, {}
    arguments = fit.value.arguments if isinstance(fit.value, Call) else ()
    waiting = [
        a.value.values[-1] for a in arguments if a.name == "formula" and is_call(a.value, "~")
    ]
    while waiting:
        part = root = waiting.pop()
        while is_call(root, "$", "[", "[["):
            root = root.values[0]
        if isinstance(root, Name) and root.id in t.variables.keys() - (facts.columns or {}).keys():
            with contextlib.suppress(Untranslatable):  # a subscript may be of the fit's data
                value = t.expr(part)
                if value.facts.size == 1 or (
                    part != root and t.variables[root.id].kind == "result"
                ):
                    numbers[root.id if part == root else deparse(part)] = value
        elif isinstance(part, Call):
            waiting += part.values
    code = f"dict({code})" if facts.atomic and facts.flat and facts.named else code
    return f"rc.scope({code}, {dictionary(numbers)})" if numbers else code


def of_method(t: Context, x: Expr, name: str, nodes: dict[str, Node]) -> dict[str, str]:
    """Return the arguments of a method of a result, with those that ask for this R's form."""
    owner, given = x.facts.classes[0].__name__, {k: spelled(t, k, v) for k, v in nodes.items()}
    if "newdata" in given:
        given["newdata"] = new_data(t, x.facts, nodes["newdata"], given["newdata"])
    if name == "residuals" and isinstance(kind := nodes.get("type"), String):
        if owner == "CoxPHMS" and not "martingale".startswith(kind.value):
            raise Untranslatable("A multi-state model has only martingale residuals.")
        if "collapse" in given and kind.value.startswith(("sch", "sca")):
            raise Untranslatable("Schoenfeld residuals belong to events, so they have no collapse.")
    if owner in ("SurvFit", "CoxCurves") and name in ("summary", "print"):
        for key, trait in _NEWER_OPTIONS.items():
            if key in given and not t.has(trait):
                t.note(f"{r_name(key)} is left out, since this release of survival ignores it.")
                del given[key]
        if x.facts.late is not False and t.has("restricted_mean_from_t0"):
            given["from_t0"] = "True"
        if "times" in given:
            given |= _order_of_times(t, x, nodes["times"], given)
    hazard = given.get("cumhaz") == "True" or nodes.get("fun") == String("cumhaz")
    if hazard and "conf_type" not in nodes and t.has("plain_hazard_band"):
        given["conf_type"] = quoted("plain")
    if owner == "CoxPH" and name in _BY_ROW and (raw := _raw_offset(t, x, nodes)):
        given["raw_offset"] = raw
    return given


def component(t: Context, x: Expr, name: str) -> Expr | None:
    """Translate ``x$name`` if this R has it in another form."""
    for full, (trait, attribute) in COMPONENTS.items():
        held = all(hasattr(cls, attribute) for cls in x.facts.classes)
        named = len(name) > 1 and full.startswith(name)
        if held and named and x.facts.offset is not False and t.has(trait):
            return Expr(f"{x.atom}.{attribute}", array("number"))
    of_rows = [cls.__name__ for cls in x.facts.classes] == ["CoxCurves"]
    if of_rows and name.replace(".", "_") in BY_CURVE and t.words & {"rownames", "row.names"}:
        return Expr(invoke("rc.element", x, quoted(name)), Facts("number", native=False))
    of_states = "CoxPHMS" in (cls.__name__ for cls in x.facts.classes)
    if of_states and name in ("means", "assign") and not t.has("states_means_by_column"):
        raise Untranslatable(f"This release of survival lays out {name} in another way.")
    if x.facts.closed or not any("states" in annotated(cls) for cls in x.facts.classes):
        return None
    key, numbers = name.replace(".", "_"), Facts("number", native=False)
    if COLUMN_LABELS.get(key) == "transition_names" and not t.has("transitions_with_colon"):
        return Expr(invoke("rc.by_transition", x, quoted(name), sep=quoted(".")), numbers)
    if key == "n_censor" and not t.has("curves_by_subject"):  # R adds up the states
        return Expr(f"np.column_stack([{x.atom}.n_censor]).sum(axis=1)", numbers)
    if key == "table" and x.facts.competing and not t.has("curves_by_subject"):
        return Expr(
            f'rc.Matrix({x.atom}.table.drop(columns="se(rmean)", errors="ignore"))', numbers
        )
    if key == "rmean_endtime" or (key in COLUMN_LABELS and t.has("curves_by_subject")):
        return Expr(invoke("rc.element", x, quoted(name)), numbers)
    return None


def may_pad(t: Context) -> bool:
    """Whether a fit of the script may give ``NA`` for the rows that it leaves out."""
    return not t.words.isdisjoint(["na.exclude", "exclude"])


def check_unknown(t: Context, x: Expr, name: str) -> None:
    """Refuse what depends on the kind of fit that ``x`` is, if the script may make such a fit."""
    if name.startswith("influence.") and "survfit" in t.words:
        raise Untranslatable(f"Curves have no component {name!r}.")
    if name in _BY_ROW and {"offset", "coxph"} <= t.words:
        kind = "a Cox model with an offset"
    elif name == "fitted" and may_pad(t) and "coxph" in t.words:
        kind = "a Cox model with na.exclude"
    elif (
        name == "summary"
        and {"start.time", "survfit"} <= t.words
        and t.has("restricted_mean_from_t0")
    ):
        kind = "curves with a start.time"
    else:
        return
    raise Untranslatable(f"The class of {x} is not known, and {name} differs for {kind}.")


def _order_of_times(t: Context, x: Expr, times: Node, given: dict[str, str]) -> dict[str, str]:
    """Our sorting also drops the times before ``start_time``, which no release of R does."""
    as_given, late = {"sort": "False"}, x.facts.late is not False
    if given["times"] == "None":
        return {}
    if _increases(t, times):
        return as_given if late else {}
    if not x.facts.competing and t.has("summary_in_given_order"):
        if x.facts.competing is None:
            raise Untranslatable(
                f"R sorts the times only if {x} has competing risks, which is not known. "
                "Write sort() around the times."
            )
        return as_given
    in_order = {"times": f"rc.sort({given['times']})", "dosum": given.get("dosum", "True")}
    return in_order | as_given if late else {}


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


def _raw_offset(t: Context, x: Expr, nodes: dict[str, Node]) -> str | None:
    """Spell ``raw_offset``. R centres the offset only where it builds the model matrix again."""
    if x.facts.offset is False or not ("newdata" in nodes or t.has("cox_raw_offset")):
        return None

    def option(key: str, kind: str, default: Any) -> Any:
        what = f"With an offset, {r_name(key)}"
        return t.constant(nodes[key], kind, what) if key in nodes else default

    kind = option("type", "text", "lp")
    if not ("lp".startswith(kind) or "risk".startswith(kind)) or option("se_fit", "logical", False):
        return None
    reference = option("reference", "text", "strata")
    if "zero".startswith(reference):
        return f"not {x.atom}.means.any()"
    if "sample".startswith(reference) or x.facts.strata is False:
        return "True"
    if x.facts.strata is None:
        raise Untranslatable(
            f"R centres an offset only if {x} has strata, which is not known. Give the reference."
        )
    return None
