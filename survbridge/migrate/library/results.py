"""R's generics and ``$`` on the results of ported functions."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from survbridge import declarations
from survbridge.errors import UnsupportedError
from survbridge.migrate import misfits
from survbridge.migrate.code import DONE, Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, BY_HAND, Facts, Fitted, Untranslatable, array, vector
from survbridge.migrate.library import conventions
from survbridge.migrate.library.signatures import is_ours, match, spelled
from survbridge.migrate.registry import METHOD_CALL, public, rule, unsupported
from survbridge.rcompat import components
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, is_call, variable_names, walk

# R's generics, with our names. A result's other methods, such as hazard(), are not R's.
METHODS = {"coefficients": "coef", "resid": "residuals", "fitted.values": "fitted"} | {
    name: name
    for name in """AIC BIC aggregate anova coef confint density extractAIC fitted lines logLik
    median nobs plot predict print quantile residuals summary vcov""".split()  # noqa: SIM905
}
_OF_SEVERAL = ("anova", "density")  # take further results by position
_ALSO_FOR_VECTORS = ("summary", "quantile", "median", "plot", "lines", "print", "aggregate")
# Arrays that have one dimension in every result that has them.
_VECTORS = frozenset(["time", "loglik", "linear_predictors", "probs", "n", "data", "x"])
_BY_TIME = frozenset(
    ["time", "n_risk", "n_event", "n_censor", "surv", "cumhaz", "std_err", "lower", "upper"]
)
_DOTTED = ("n.risk", "n.event", "n.censor", "std.err", "std.chaz")  # columns of R's summary
_NUMBER = vector("number", 1)
_MATRIX = Facts("number", "matrix", named=False, native=False)
_PLAIN_TERMS = ("+", "*", ":", "(", "$", "I", "log", "factor", "as.factor", "/", "^")
_LABELLED = {
    **dict.fromkeys(["CoxPH", "SurvReg"], "coef coefficients confint vcov"),
    **dict.fromkeys(["FitDist", "FitDistCens"], "coef estimate"),
    "CoxSummary": "coefficients conf_int logtest sctest concordance",
    "SurvRegSummary": "table",
    "CoxZPH": "table",
}
_REGRESSIONS = ("CoxPH", "SurvReg", "CoxZPH", "Crr")


@functools.cache
def _classes() -> dict[str, type]:
    for name in public("__all__"):
        public(name)

    return declarations.result_classes()


def result(*names: str) -> Facts:
    return Facts("result", classes=tuple(_classes()[name] for name in names))


def typed(made: str, annotation: str, frame: bool = False) -> Expr:
    """Give code the facts that an annotation implies. ``frame`` is for R's data frames."""
    options = [
        part.strip().rpartition(".")[2] for part in re.sub(r"\[.*\]", "", annotation).split("|")
    ]
    nullable, options = "None" in options, [option for option in options if option != "None"]
    if options and all(option in _classes() for option in options):
        return Expr(made, result(*options))
    simple = {
        "float": _NUMBER, "int": _NUMBER, "Surv": Facts("surv"),
        "str": vector("text", 1, complete=True),
        "bool": replace(vector("logical", 1, complete=True), native=True),
        "Series": Facts("number", "series", native=False), "dict": Facts("list"),
        "Floats": Facts("number", native=False), "Integers": Facts("number", native=False),
    }  # fmt: skip
    if len(options) == 1 and options[0] in simple:
        facts = simple[options[0]]
        return Expr(
            made, replace(facts, form=None, size=None) if nullable and facts.flat else facts
        )
    if frame:
        return Expr(made, Facts("frame", owned=True))
    if options == ["DataFrame"] and not nullable:
        return Expr(f"rc.Matrix({made})", Facts("number", "matrix", native=False), short=made)
    numeric = set(options) <= {"Series", "DataFrame"}
    return Expr(
        f"rc.Matrix.of({made})", Facts("number", native=False) if numeric else ANY, short=made
    )


def curve_of(x: Expr, key: Expr) -> Expr | None:
    """Translate ``x[[key]]`` if it is a curve of ``cuminc()``, which R keeps beside the tests."""
    is_tests = isinstance(key.facts.value, str) and "Tests".startswith(key.facts.value)
    if x.facts.classes != result("CumInc").classes or is_tests:
        return None
    columns = dict.fromkeys(["time", "est"], Facts("number", complete=True))
    facts = Facts("frame", named=False, columns=columns | {"var": Facts("number")})
    if x.facts.index and key.facts.value:  # the same curve of the same fit has the same rows
        facts = replace(facts, size=(x.facts.index, key.code), index=(x.facts.index, key.code))
    if isinstance(key.facts.value, str) and re.fullmatch(r"\S+ \S+", key.facts.value):
        return Expr(f"{x.atom}.curves[{key}]", facts)
    if key.code.isdigit() and int(key.code):
        return Expr(f"list({x.atom}.curves.values())[{int(key.code) - 1}]", facts)
    return Expr(invoke("rc.element", f"{x.atom}.curves", key), facts)


def as_array(x: Expr) -> Expr:
    """Return a result that R holds as a matrix in that form, and any other value as it is."""
    if x.facts.classes and all(hasattr(cls, "__array__") for cls in x.facts.classes):
        return Expr(f"np.asarray({x})", _MATRIX)
    return x


def component(x: Expr, name: str, padded: bool = False) -> Expr:
    """Translate ``x$name``. A fit that is ``padded`` may have been made with ``na.exclude``."""
    general = Expr(invoke("rc.element", x, quoted(name)))
    found, reason = [], ""
    for cls in x.facts.classes:
        if cls.__name__ == "Anova":
            return replace(general, facts=vector("number"))
        if name == "vcov" and "aic" in components.annotated(cls) and hasattr(cls, "vcov"):
            return typed(f"{x.atom}.vcov()", "DataFrame | None")
        if name == "var" and cls.__name__ == "SurvReg" and len(x.facts.classes) == 1:
            return typed(f"{x.atom}.vcov()", "DataFrame")  # R labels this matrix
        if name.startswith("re") and "residuals".startswith(name) and cls.__name__ == "CoxPH":
            # Unlike the method, the component has no place for the rows that were left out.
            return typed(
                invoke(f"{x.atom}.residuals", na_action='"omit"' if padded else None), "Series"
            )
        try:
            key = components.attribute(cls, name)
            found.append((key, components.annotated(cls)[key]))
        except UnsupportedError as error:
            reason = reason or str(error)
    if not found:
        # Only the data tell whether a fit is of a narrower kind, such as a penalised one.
        narrower = [c for c in _classes().values() if set(c.__bases__) & set(x.facts.classes)]
        if "no component" in reason and any(name in components.annotated(k) for k in narrower):
            return general
        raise Untranslatable(reason)
    key, annotation = found[0]
    if (
        len({key for key, _ in found}) > 1
        or key == "waldtest"
        or re.search("ndarray|tuple", annotation)
    ):
        return general
    made, owner = f"{x.atom}.{key}", x.facts.classes[0].__name__
    if x.facts.closed and key in _BY_TIME:
        counted = vector(
            "number",
            x.facts.size,
            complete=key.startswith("n_") or (key in ("time", "surv") and owner == "SurvFit"),
        )
        return Expr(made, replace(counted, form="array"))
    if key in ("loglik", "scale") and owner in ("CoxPH", "SurvReg") and _has_plain_terms(x.facts):
        return Expr(made, replace(vector("number", 2 if key == "loglik" else 1), inexact=True))
    if key == "linear_predictors" and annotation == "Floats":
        return Expr(made, replace(vector("number", Fitted()), form="array", inexact=True))
    if key in _VECTORS and annotation in ("Floats", "Integers"):
        return Expr(made, array("number"))
    if key == "scale" and annotation == "Any":
        return Expr(made, vector("number", None, named=True))
    if key in ("var", "inf", "invinf") and annotation == "Floats" and owner in _REGRESSIONS:
        return Expr(made, _MATRIX)
    if owner == "GofStat" and key.endswith("test"):
        return Expr(made, Facts("text", "series", native=False))
    value = typed(made, annotation, frame=components.is_data_frame(x.facts.classes[0], key))
    return _labelled(value, x.facts, key)


def _has_plain_terms(fit: Facts) -> bool:
    """Whether a regression has no strata, and no terms that could leave a Cox model empty."""
    given = {a.name: a.value for a in fit.value.arguments} if isinstance(fit.value, Call) else {}
    formula = given.get("formula")
    if formula is None or not is_call(formula, "~"):
        return False
    terms = list(walk(formula.values[-1]))
    if not all(node.name in _PLAIN_TERMS for node in terms if isinstance(node, Call)):
        return False
    return fit.classes == result("SurvReg").classes or bool(
        set(variable_names(formula.values[-1])) - {"."}
    )


def _labelled(value: Expr, owner: Facts, name: str) -> Expr:
    """Mark a component, or what a method returns, that has a name for each of its numbers."""
    if not all(name in _LABELLED.get(cls.__name__, "").split() for cls in owner.classes):
        return value
    form = "series" if value.facts.form == "series" else "matrix"
    return replace(
        value,
        facts=Facts("number", form, native=False, labelled=True, inexact=name != "concordance"),
    )


def part(x: Expr, subscripts: list[Expr | None]) -> Expr:
    """Translate ``fit[i]``."""
    names = subscripts[0].facts.value if len(subscripts) == 1 and subscripts[0] else None
    chosen = (
        names
        if isinstance(names, tuple) and x.facts.classes == result("CurveSummary").classes
        else ()
    )
    if chosen and all(str(name).replace(".", "_") in (*_BY_TIME, "strata") for name in chosen):
        parts = {name: component(x, name) for name in chosen}
        columns = {name: value.facts for name, value in parts.items()}
        return Expr(dictionary(parts), Facts("list", columns=columns, closed=True))
    if not all(hasattr(cls, "__getitem__") for cls in x.facts.classes):
        raise Untranslatable("Only curves and the terms of cox.zph() can be chosen with [.")
    keys = []
    for subscript in subscripts:
        value = None if subscript is None else subscript.facts.value
        if subscript is None:
            keys.append(":")
        elif isinstance(value, str):
            keys.append(subscript.code)
        elif (
            subscript.facts.kind == "number"
            and value
            and min(value if isinstance(value, tuple) else [value]) >= 1
        ):
            keys.append(literal([v - 1 for v in value] if isinstance(value, tuple) else value - 1))
    if len(keys) == len(subscripts):
        return Expr(f"{x.atom}[{', '.join(keys)}]", x.facts.but(size=None))
    given = dict(
        zip(("rows", "columns") if subscripts[1:] else ("index",), subscripts, strict=True)
    )
    return Expr(invoke("rc.pick", x, **given), x.facts.but(size=None))


def _receiver(t: Context, call: Call) -> tuple[Expr, Call] | None:
    """Return the object on which R dispatches, and the call without it."""
    places = [k for k, a in enumerate(call.arguments) if a.name in ("object", "x", "fit")]
    places = places or [k for k, a in enumerate(call.arguments) if a.name is None]
    if not places or (call.name == "print" and len(call.arguments) == 1):
        return None
    rest = replace(call, arguments=call.arguments[: places[0]] + call.arguments[places[0] + 1 :])
    node = call.values[places[0]]
    with t.changed(output=type(t.output)(), tail=None, calls=dict(t.calls)):
        try:
            kind = (t.expr if call.name in _ALSO_FOR_VECTORS else t.whole)(node).facts.kind
        except Untranslatable:
            kind = None
    if kind not in ("result", "any") and call.name in _ALSO_FOR_VECTORS:
        return None
    return (t.expr if call.name in _ALSO_FOR_VECTORS else t.whole)(node), rest


@rule(METHOD_CALL)
def _method(t: Context, call: Call) -> Any:
    name = METHODS.get(str(call.name))
    if name is None or (received := _receiver(t, call)) is None:
        return None
    x, rest = received
    if x.facts.kind == "any":
        conventions.check_unknown(t, x, name)
        return None if name in _ALSO_FOR_VECTORS else _on_unknown(t, x, name, rest)
    misfits.check_fit(name, x.facts)
    owners = [cls for cls in x.facts.classes if callable(getattr(cls, name, None))]
    if not owners:
        if name == "coef" and x.facts.classes == result("CoxSummary").classes:
            return component(x, "coefficients")
        if name == "print":
            return None
        what = x.facts.classes[0].__name__ if x.facts.classes else deparse(call.values[0])
        raise Untranslatable(f"{call.name}() of {what} is not supported.")
    method = getattr(owners[0], name)
    others = [a.value for a in rest.arguments if a.name is None]
    if name in ("AIC", "BIC") and others:
        return _criteria(t, call, name)
    if name in _OF_SEVERAL:
        rest = replace(rest, arguments=tuple(a for a in rest.arguments if a.name))
    draws = name in ("plot", "lines")
    nodes = match(t, rest, method, draws=draws)
    given = conventions.of_method(t, x, name, nodes)
    if draws or name == "print":
        if t.tail is not call:
            raise Untranslatable(f"{name}() is translated only as a statement of its own.")
        t.emit(
            invoke(
                f"{x.atom}.{name}",
                **(drawing(t, owners[0].__name__, method, given) if draws else given),
            )
        )
        return DONE
    made = invoke(f"{x.atom}.{name}", *map(t.expr, others if name in _OF_SEVERAL else []), **given)
    padded = conventions.may_pad(t)
    if "collapse" in given and (padded or "newdata" in given):
        made = invoke("rc.collapsed", x, quoted(name), **given)
    elif name == "fitted" and padded and issubclass(owners[0], result("CoxPH").classes):
        made += ".dropna()"  # R pads every other value by row
    value = _labelled(_returned(made, name, owners[0], method, given), x.facts, name)
    if name == "summary" and value.facts.kind == "result":
        known: dict[str, Any] = {"closed": x.facts.closed, "competing": x.facts.competing}
        return replace(value, facts=replace(value.facts, **known))
    return value


def _returned(
    made: str, name: str, owner: type, method: Callable[..., Any], given: dict[str, str]
) -> Expr:
    annotation = str(inspect.signature(method).return_annotation)
    kind = given.get("type", '"response"').strip('"')
    if name == "predict" and given.get("se_fit") == "True":
        return Expr(made, result("Prediction"))
    if (
        name in ("predict", "residuals")
        and annotation not in _classes()
        and given.get("se_fit", "False") == "False"
    ):
        plain = (
            "response",
            "lp",
            "linear",
            "link",
            "risk",
            "expected",
            "survival",
            "martingale",
            "deviance",
            "working",
        )
        if name == "residuals" and "times" in given:  # of curves
            if given.get("data_frame") == "True":
                return Expr(made, Facts("frame", owned=True))
            kind = "pstate"
        if kind in plain and "collapse" not in given:
            return Expr(made, Facts("number", "series", Fitted(), native=False, inexact=True))
        annotation = "Series" if kind in plain else "Series | DataFrame"
    if name == "summary" and "CurveSummary" in annotation:
        if given.get("data_frame", "False") == "False":
            return Expr(made, result("CurveSummary"))
        if given["data_frame"] != "True":
            raise Untranslatable("data.frame must be TRUE or FALSE.")
        dotted = dictionary({key.replace(".", "_"): quoted(key) for key in _DOTTED})
        return Expr(f"{made}.rename(columns={dotted})", Facts("frame", owned=True))
    if name == "quantile" and "CurveQuantiles" in annotation:
        # Without limits R gives a plain matrix, and whether a curve has limits is not known here.
        return Expr(f"rc.Matrix.of({made})", ANY, short=made)
    value = typed(made, annotation)
    return replace(value, facts=replace(value.facts, inexact=name in ("AIC", "BIC", "logLik")))


def _on_unknown(t: Context, x: Expr, name: str, rest: Call) -> Expr:
    """Call a method of a value whose class is not known. Python refuses what it does not have."""
    if any(a.name is None for a in rest.arguments) and name not in ("anova", "predict"):
        raise Untranslatable(
            f"The class of {x} is not known, so the arguments of {name}() need names."
        )
    if ours := [a.name for a in rest.arguments if a.name and is_ours(name, a.name)]:
        raise unsupported(rest, ours[0])
    leading = [t.expr(a.value) for a in rest.arguments if a.name is None]
    if name == "predict" and len(leading) > 1:
        raise Untranslatable(
            f"The class of {x} is not known, so the arguments of {name}() need names."
        )
    given = {
        str(a.name).replace(".", "_"): spelled(t, str(a.name).replace(".", "_"), a.value)
        for a in rest.arguments
        if a.name
    }
    if "collapse" in given and conventions.may_pad(t) and not leading:
        return typed(invoke("rc.collapsed", x, quoted(name), **given), "Any")
    if x.facts.by_hand and name not in ("AIC", "BIC", "logLik", "nobs"):
        return Expr(invoke(f"{x.atom}.{name}", *leading, **given), BY_HAND)
    annotation = "float" if name in ("AIC", "BIC", "logLik", "nobs") else "Any"
    return typed(invoke(f"{x.atom}.{name}", *leading, **given), annotation)


def _criteria(t: Context, call: Call, name: str) -> Expr:
    fits = [t.expr(node) for node in call.values]
    if any(a.name for a in call.arguments) or not all(
        f.facts.classes and hasattr(f.facts.classes[0], "extractAIC") for f in fits
    ):
        raise Untranslatable(f"{name}() of several fits is supported for coxph() and survreg().")
    df = ", ".join(f"{fit.atom}.extractAIC()[0]" for fit in fits)
    values = ", ".join(f"{fit.atom}.{name}()" for fit in fits)
    labels = literal(list(map(deparse, call.values)))
    made = f'pd.DataFrame({{"df": [{df}], "{name}": [{values}]}}, index={labels})'
    columns = {"df": Facts("number"), name: Facts("number")}
    return Expr(made, Facts("frame", columns=columns, closed=True, owned=True))


def has_panels(t: Context) -> bool:
    """Whether a plot may have to share its page. Otherwise it opens a figure of its own."""
    return not t.words.isdisjoint(["mfrow", "mfcol", "layout"])


def drawing(
    t: Context, owner: str, function: Callable[..., Any], given: dict[str, str]
) -> dict[str, str]:
    """Add to a plot's arguments where it is drawn, and what makes it look as R's does."""
    t.settings["plots"] = True
    parameters = inspect.signature(function).parameters
    if "legend" in parameters:  # the script draws its own, for R's black lines
        given = {**given, "col": given.get("col", '"black"'), "legend": "False"}
    if function.__name__ == "lines":
        return {**given, "ax": "plt.gca()"}
    one_panel = (
        str(inspect.signature(function).return_annotation) == "Axes"
        or function.__name__ == "qqnorm"
    )
    if one_panel and has_panels(t):
        return {**given, "ax": "rc.new_plot()"}
    return given
