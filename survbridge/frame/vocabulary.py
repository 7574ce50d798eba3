"""Refuses what a formula cannot hold, with the spelling that means the same here.

The nearest name is often another model: ``c(x)`` is no ``C(x)``. So the advice is written out.
"""

from __future__ import annotations

from collections.abc import Iterable

from survbridge.errors import FormulaError, UnsupportedError, suggest
from survbridge.frame import operators
from survbridge.frame.functions import FUNCTIONS
from survbridge.frame.table import Source
from survbridge.rsyntax.deparse import deparse, quote
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, variable_names, walk

_KNOWN = frozenset([*FUNCTIONS, *operators.BINARY, *operators.UNARY, "Surv", "strata"])
_PACKAGES = ("base", "stats", "splines", "survival")


def _each(table: dict[str, str]) -> dict[str, str]:
    return {name: text for names, text in table.items() for name in names.split()}


_TIMELINE = "Write timeline data as one row for each interval, with Surv(start, stop, status)."
_ADVICE = _each({
    "C catg pd.Categorical Categorical category as_factor": (
        'For a categorical variable write factor(x), or relevel(factor(x), ref = "a") to choose '
        "the reference level."
    ),
    "Treatment contr.treatment fct_relevel": 'Write relevel(factor(x), ref = "a").',
    "cr cs cc te s lsp": (
        "The splines here are ns(x, df = 4), nsk(), bs() and pspline(), which are other bases."
    ),
    "frailty.t": "Write frailty.gaussian(x) or frailty.gamma(x).",
    "rcs": (
        "A restricted cubic spline is a natural one: write ns(x, knots = c(...), Boundary.knots = "
        "c(...)) with the inner and the outer knots, or ns(x, df = 4) for knots of its own choice."
    ),
    "ipl IPL power_law inverse.power.law": "The inverse power law is inverse_power(x).",
    "Q": "Put a name with spaces between back-quotes: `a b`.",
    "center": "Write scale(x, scale = FALSE).",
    "standardize zscore": "Write scale(x), which divides by the standard deviation with n - 1.",
    "pol np.power np.square pow power square": "Write a power as I(x^2).",
    "i": "Write arithmetic inside I(), with a capital.",
    "ln": "The natural logarithm is log().",
    "strat": "Write strata(x).",
    "np.where where if_else if": "Write ifelse(test, yes, no).",
    "np.minimum": "Write pmin(x, y).",
    "np.maximum": "Write pmax(x, y).",
    "np.ceil ceil": "Write ceiling(x).",
    "np.isnan pd.isna pd.isnull isna isnull": "Write is.na(x).",
    "pd.cut": "Write cut(x, breaks).",
    "pd.qcut qcut": "Write cut(x, quantile(x), include.lowest = TRUE) for quartiles.",
    "int": "Write as.integer(x).",
    "float": "Write as.numeric(x).",
    "difftime": "Subtract the dates, as end - start, which gives days.",
    "as.Date as.POSIXct pd.to_datetime": "Convert the column with pandas.to_datetime first.",
    "Surv_CNSR": "Write Surv(AVAL, CNSR == 0).",
    "Surv2 fromtimeline Surv2data": _TIMELINE,
})  # fmt: skip
_SYNTAX = _each({
    "~ not": "For 'not', write !x.",
    "&& and": "For 'and', write &.",
    "|| or": "For 'or', write |.",
    "{": "Write arithmetic inside I(), as I(x^2).",
    "$ [ [[": "Name a column by itself, without its table, and choose rows with subset.",
    "= <-": "To compare, write ==. For 'less than minus', leave a space: x < -1.",
})  # fmt: skip
_CONSTANTS = _each({
    "True true": "Write TRUE.",
    "False false": "Write FALSE.",
    "None nan np.nan pd.NA pd.NaT": "A missing value is NA; test for it with is.na(x).",
    "inf np.inf math.inf": "Write Inf.",
    "np.pi math.pi": "Write pi.",
})  # fmt: skip
# NumPy's functions of these names do what R's do. Its max, mean and round differ.
_AS_IN_NUMPY = "abs cos exp expm1 floor log log10 log1p log2 sign sin sqrt trunc"
_ADVICE |= {
    f"{module}.{name}": f"Write {name}(x)."
    for module in ("np", "numpy", "math")
    for name in _AS_IN_NUMPY.split()
}
# One letter turns a mathematical function into another, as cos into cosh, so none is suggested.
_SUGGESTED = [name for name in _KNOWN if len(name) > 5 or name in ("Surv", "poly", "scale")]


def function_name(node: Call) -> str:
    """Return the name of the function that ``node`` calls, which must be one that we have."""
    name, written = node.name, deparse(node.function)
    if name is None:
        raise FormulaError(f"{written} is not the name of a function.")
    if name in _SYNTAX:
        raise UnsupportedError(f"{deparse(node)} is not supported in a formula. {_SYNTAX[name]}")
    if name not in _KNOWN:
        advice = f" {_ADVICE[name]}" if name in _ADVICE else suggest(name, _SUGGESTED)
        if not advice and name.lower() in _KNOWN:
            advice = suggest(name, [name.lower()])
        raise UnsupportedError(
            f"{written}() is not supported in a formula."
            + (advice or " Compute the column before the call.")
        )
    if isinstance(node.function, Call):
        if deparse(node.function.values[0]) not in _PACKAGES:
            raise UnsupportedError(f"{written}() is not supported in a formula.")
        if name in ("strata", "cluster", "offset"):
            raise UnsupportedError(
                f"Write {name}(), not {written}(): R fits that as an ordinary covariate."
            )
    return name


def check_spelling(roots: Iterable[Node], columns: Source) -> None:
    """Refuse an unknown function or a word of Python before its parts are sought as columns."""
    for root in roots:
        for node in walk(root):
            if isinstance(node, Call) and node.name not in ("::", ":::"):
                function_name(node)
        for name in variable_names(root):
            if name in _CONSTANTS and name not in columns:
                raise FormulaError(f"A formula is R, which has no {name}. {_CONSTANTS[name]}")
        for node in walk(root):
            if is_call(node, "==", "!=") and len(node.values) == 2:
                _check_quotes(node.values[0], node.values[1], columns)
            if is_call(node, "Surv", "strata", "cluster"):
                _check_no_quotes(node, columns)


def _check_no_quotes(node: Call, columns: Source) -> None:
    """Refuse ``Surv("time", "status")``, which other libraries take."""
    for argument in node.arguments:
        word = argument.value.value if isinstance(argument.value, String) else None
        if word is not None and argument.name not in ("type", "sep") and word in columns:
            raise FormulaError(
                f"In {deparse(node)}, {quote(word)} is text. Name a column without quotes: "
                f"{deparse(Name(word))}."
            )


def _check_quotes(left: Node, right: Node, columns: Source) -> None:
    """Refuse ``status == dead``, where ``dead`` is a value and no column."""
    if not isinstance(left, Name) or not isinstance(right, Name) or right.id in columns:
        return
    if right.id not in ("T", "F") and left.id in columns and columns.holds_words(left.id):
        raise FormulaError(
            f"The data has no column {right.id!r}. A value goes in quotes: {quote(right.id)}."
        )
