"""Functions of numbers, and the usual summaries."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate import code
from survbridge.migrate.code import Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import (
    ANY,
    BY_HAND,
    MERGED,
    Facts,
    Untranslatable,
    array,
    broadcast,
    paired,
    shaped_like,
    vector,
)
from survbridge.migrate.library.logic import selection
from survbridge.migrate.library.operators import arithmetic, as_number, numeric_frame
from survbridge.migrate.library.vectors import COUNT, argument
from survbridge.migrate.registry import rule, unsupported
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Name, is_call

_ELEMENTWISE = {
    "abs": "np.fabs", "ceiling": "np.ceil", "acos": "np.arccos", "asin": "np.arcsin",
    "atan": "np.arctan", "gamma": "special.gamma", "lgamma": "special.gammaln",
    "digamma": "special.digamma",
    **{name: f"np.{name}" for name in ("exp", "expm1", "log10", "log2", "log1p", "sqrt", "floor")},
    **{name: f"np.{name}" for name in ("trunc", "sign", "sin", "cos", "tan", "tanh")},
}  # fmt: skip
_SCALAR = vector("number", 1)


def elementwise(function: str, x: Expr) -> Expr:
    """Apply a ufunc, which keeps names and shape as R's functions do."""
    if x.facts.kind == "frame":
        return Expr(
            f"{function}({x.atom}.astype(float))"
            if not x.facts.all_numbers
            else f"{function}({x})",
            _numbers_frame(x.facts),
        )
    if x.facts.kind == "any":  # dtype stops NumPy from working on logical values in half precision
        facts = Facts(index=x.facts.index, native=False, numeric=True, by_hand=x.facts.by_hand)
        return Expr(f"{function}({x}, dtype=float)", facts)
    x = as_number(x)
    whole = function in ("np.fabs", "np.ceil", "np.floor", "np.trunc", "np.sign")
    made = f"{function}({x})"
    if whole and x.facts.native and function != "np.fabs":
        made = f"{function}({x}, dtype=float)"
    facts = x.facts.but(
        complete=whole and x.facts.complete,
        native=False,
        labelled=x.facts.labelled,
        inexact=x.facts.inexact if function in ("np.fabs", "np.sqrt") else not whole,
    )
    return Expr(made, facts, short=x.short and f"{function}({x.short})" if facts.labelled else None)


def _numbers_frame(frame: Facts) -> Facts:
    return replace(
        numeric_frame(frame),
        columns=frame.columns and dict.fromkeys(frame.columns, Facts("number")),
    )


@rule(" ".join(_ELEMENTWISE), "x")
def _function(t: Context, call: Call, x: Expr) -> Expr:
    return elementwise(_ELEMENTWISE[str(call.name)], x)


@rule("log", "x base")
def _log(t: Context, call: Call, x: Expr, base: Expr | None = None) -> Expr:
    if base is None or base.facts.value in (2, 10):
        return elementwise("np.log" + ("" if base is None else code.literal(base.facts.value)), x)
    return arithmetic(elementwise("np.log", x), "/", elementwise("np.log", base))


@rule("round signif", "x digits")
def _round(t: Context, call: Call, x: Expr, digits: Expr | None = None) -> Expr:
    significant = call.name == "signif"
    # NumPy rounds to whole numbers as R does, and to decimals too but for what is all but halfway.
    decimals = "0" if digits is None else digits.code
    plain = decimals == "0" or (x.facts.inexact and decimals.isdigit() and int(decimals) < 10)
    if (
        plain
        and not significant
        and (x.facts.kind == "number" or x.facts.is_raw)
        and not x.facts.counts
    ):
        x, places = as_number(x), [decimals] * (decimals != "0")
        facts = x.facts.but(labelled=x.facts.labelled, native=False)
        short = invoke("np.round", x.short, *places) if x.short and facts.labelled else None
        return Expr(invoke("np.round", x, *places), facts, short=short)
    given = [digits or 6] if digits or significant else []
    facts = shaped_like(x.facts, "number", x.facts.complete) if x.facts.atomic else ANY
    facts = _numbers_frame(x.facts) if x.facts.kind == "frame" else facts
    facts = x.facts.but() if x.facts.counts else facts
    return Expr(invoke("rc.round", x, *given, significant=significant or None), facts)


def flattened(x: Expr) -> str:
    """Spell ``x`` as an array of floats, in which NumPy will not skip ``NA`` as pandas does."""
    if x.facts.kind == "number" and x.facts.form == "array":
        return x.code
    if x.facts.is_raw or (x.facts.kind in ("number", "logical") and x.facts.form == "series"):
        return f"{as_number(x).atom}.to_numpy(float)"
    return f"rc.numbers({argument(x)}, flat=True)"


def _gathered(t: Context, dots: list[Argument]) -> Expr:
    if any(a.name for a in dots) or not dots:
        raise Untranslatable("The values to be summarised must be given without names.")
    return t.expr(dots[0].value if len(dots) == 1 else Call(nodes.Name("c"), tuple(dots)))


def _summary(name: str, x: Expr, na_rm: bool, **options: object) -> Expr:
    if x.facts.is_raw or (
        x.facts.form == "series" and x.facts.kind == "logical" and not x.facts.complete
    ):
        x = as_number(x)
    facts = x.facts
    if facts.kind == "frame" and name not in ("sum", "prod"):
        raise Untranslatable("A summary of a whole data frame is not supported.")
    filled = isinstance(facts.size, int) and facts.size > 1
    result = replace(
        _SCALAR, complete=facts.complete and (name == "sum" or (filled and name != "prod"))
    )
    if facts.form == "series" and facts.kind == "number":
        return Expr(
            invoke(f"{x.atom}.{name}", skipna=None if na_rm or facts.complete else False),
            replace(result, native=not filled),
        )
    if name == "mean" and facts.kind == "logical" and facts.complete and facts.form == "series":
        return Expr(f"{x.atom}.mean()", replace(result, native=True))
    if (
        name == "sum"
        and facts.kind == "logical"
        and facts.complete
        and facts.form in ("array", "series")
    ):
        return Expr(f"float({x.atom}.sum())", replace(result, native=True))
    values = x.code if facts.kind == "number" and facts.bare and not facts.native else flattened(x)
    function = f"np.{'nan' * (na_rm and not facts.complete)}{name}"
    return Expr(invoke(function, values, **options), result)


@rule("sum prod", "... na.rm")
def _sum(t: Context, call: Call, dots: list[Argument], na_rm: bool = False) -> Expr:
    x, node = _gathered(t, dots), dots[0].value
    if call.name == "sum" and len(dots) == 1:
        if (
            na_rm
            and x.facts.kind == "logical"
            and (mask := selection(t, node)).facts.form == "series"
        ):
            x = mask
        elif is_call(node, "is.na") and (table := t.expr(node.values[0])).facts.kind == "frame":
            return Expr(f"float({table.atom}.isna().to_numpy().sum())", COUNT)
    return _summary(str(call.name), x, na_rm)


@rule("mean", "x trim na.rm")
def _mean(t: Context, call: Call, x: Expr, na_rm: bool = False) -> Expr:
    return _summary("mean", x, na_rm)


@rule("median", "x na.rm")
def _median(t: Context, call: Call, x: Expr, na_rm: bool = False) -> Expr:
    return _summary("median", x, na_rm)


@rule("sd", "x na.rm")
def _sd(t: Context, call: Call, x: Expr, na_rm: bool = False) -> Expr:
    return _summary("std", x, na_rm, ddof=1)


@rule("var", "x y na.rm use")
def _var(t: Context, call: Call, x: Expr, na_rm: bool = False) -> Expr:
    if not x.facts.flat:
        raise Untranslatable("var() is supported for what is known to be a vector.")
    return _summary("var", x, na_rm, ddof=1)


@rule("cor", "x y use method")
def _cor(
    t: Context, call: Call, x: Expr, y: Expr, use: str = "everything", method: str = "pearson"
) -> Expr:
    if not (x.facts.flat and y.facts.flat) or method not in ("pearson", "spearman", "kendall"):
        raise Untranslatable("cor() is supported for two vectors.")
    if use == "everything" and method == "pearson":
        return Expr(f"np.corrcoef({flattened(x)}, {flattened(y)})[0, 1]", _SCALAR)
    if not use.startswith(("complete", "pairwise")):
        if use != "everything":
            raise unsupported(call, "use")
        test = "spearmanr" if method == "spearman" else "kendalltau"
        return Expr(f"stats.{test}({flattened(x)}, {flattened(y)}).statistic", _SCALAR)
    pair = f"pd.Series({flattened(x)}).corr(pd.Series({flattened(y)}), {quoted(method)})"
    return Expr(pair, replace(_SCALAR, native=True))


@rule("max min", "... na.rm")
def _extreme(t: Context, call: Call, dots: list[Argument], na_rm: bool = False) -> Expr:
    parts = [t.expr(a.value) for a in dots]
    if not parts or any(a.name for a in dots):
        raise Untranslatable(f"{call.name}() needs values, without names.")
    facts = parts[0].facts
    filled = facts.filled and (facts.complete or not na_rm)
    if len(parts) == 1 and facts.kind == "number" and facts.form in ("array", "series") and filled:
        skipna = False if facts.form == "series" and not facts.complete else None
        made = invoke(f"{parts[0].atom}.{call.name}", skipna=skipna)
        return Expr(made, replace(_SCALAR, complete=facts.complete))
    if all(part.facts.kind == "number" and part.facts.scalar for part in parts) and not na_rm:
        values = t.expr(Call(Name("c"), tuple(dots)))
        return Expr(f"np.{call.name}({values})", _SCALAR) if parts[1:] else parts[0]
    if len(parts) == 1 and facts.kind == "number" and facts.flat:
        function = f"np.f{call.name}.reduce" if na_rm else f"np.{call.name}"
        empty = "-np.inf" if call.name == "max" else "np.inf"  # as in R
        made = invoke(
            function,
            f"np.array({parts[0]}, float, ndmin=1)"
            if facts.form not in ("array", "series")
            else f"np.asarray({parts[0]}, float)",
            initial=empty,
        )
        return Expr(made, _SCALAR)
    numeric = all(part.facts.kind in ("number", "logical") for part in parts)
    made = invoke(f"rc.{call.name}", *map(argument, parts), na_rm=na_rm or None)
    return Expr(made, _SCALAR if numeric else vector("atomic", 1))


@rule("any all", "... na.rm")
def _any(t: Context, call: Call, dots: list[Argument], na_rm: bool = False) -> Expr:
    x = _gathered(t, dots)
    if x.facts.kind == "logical" and x.facts.complete and x.facts.flat:
        return Expr(f"np.{call.name}({x})", vector("logical", 1, complete=True))
    made = f'pd.array(np.sign({flattened(x)}) ** 2, "boolean").{call.name}(skipna={na_rm})'
    return Expr(made, replace(vector("logical", 1, complete=na_rm), native=True))


@rule("cumsum cumprod cummax cummin", "x")
def _cumulative(t: Context, call: Call, x: Expr) -> Expr:
    function = {"cummax": "np.maximum.accumulate", "cummin": "np.minimum.accumulate"}.get(
        str(call.name), f"np.{call.name}"
    )
    facts = x.facts
    if facts.kind == "frame":
        raise Untranslatable(f"{call.name}() of a data frame is not supported.")
    result = array("number", facts.length)
    if not facts.named or facts.is_column:
        return Expr(f"{function}({flattened(x)})", result)
    return Expr(f"rc.recycled({function}, rc.c({x}))", vector("number", result.size, True))


@rule("diff", "x lag differences")
def _diff(t: Context, call: Call, x: Expr) -> Expr:
    if (x.facts.bare or x.facts.is_column) and x.facts.kind in ("number", "field"):
        return Expr(f"np.diff({flattened(x)})", array("number"))
    if (not x.facts.flat and x.facts.form == "matrix") or x.facts.kind == "frame":
        raise Untranslatable("diff() is supported for vectors.")
    values = x if x.facts.flat else f"rc.numbers({x})"
    return Expr(
        f'rc.op(rc.head({values}, -1, tail=True), "-", rc.head({values}, -1))',
        vector("number", None, True) if x.facts.flat else ANY,
    )


@rule("pmax pmin", "... na.rm")
def _parallel(t: Context, call: Call, dots: list[Argument], na_rm: bool = False) -> Expr:
    if len(dots) != 2:
        raise Untranslatable(f"{call.name}() is supported for two vectors.")
    a, b = (t.expr(part.value) for part in dots)
    word = str(call.name)[1:]
    function = f"np.f{word}" if na_rm else f"np.{word}imum"
    if (
        a.facts.kind == b.facts.kind == "number"
        and paired(a.facts, b.facts)
        and a.facts.flat
        and (b.facts.bare or b.facts.is_column)
    ):
        complete = a.facts.complete and b.facts.complete
        facts = broadcast(a.facts, b.facts).but(complete=complete, native=False)
        return Expr(invoke(function, a, b), facts)
    facts = vector("number", None, a.facts.named) if a.facts.flat else Facts("number", native=False)
    return Expr(invoke("rc.recycled", function, argument(a), argument(b)), facts)


@rule("quantile", "x probs na.rm names type")
def _quantile(
    t: Context,
    call: Call,
    x: Expr,
    probs: Expr | None = None,
    na_rm: bool | None = None,
    names: bool = True,
    type: float = 7,
) -> Expr:
    if type != 7:
        raise Untranslatable("quantile() is supported with type = 7 only.")
    made = invoke("rc.quantile", x, *[argument(probs)] * (probs is not None), na_rm=na_rm)
    size = 5 if probs is None else probs.facts.length
    if not names:
        return Expr(f"rc.as_vector({made})", vector("number", size))
    return Expr(made, Facts("number", "series", size, native=False))


@rule("IQR", "x na.rm type")
def _iqr(t: Context, call: Call, x: Expr, na_rm: bool | None = None) -> Expr:
    return Expr(f"np.diff({invoke('rc.quantile', x, '[0.25, 0.75]', na_rm=na_rm)})[0]", _SCALAR)


@rule("summary", "object")
def _describe(t: Context, call: Call, object: Expr) -> Expr:
    facts = object.facts
    if facts.kind in ("list", "surv", "formula", "function") or facts.form == "matrix":
        raise Untranslatable("summary() is supported for vectors, data frames and fits.")
    if facts.kind == "frame" and t.tail is not call:
        advice = ' For the counts of tmerge(), write attr(x, "tcount").' * (facts.value is MERGED)
        raise Untranslatable(f"The summary of a data frame can only be printed.{advice}")
    if (
        facts.by_hand
        and facts.kind == "any"
        and t.tail is call
        and isinstance(call.values[0], Name)
    ):
        return Expr(f"{object}.summary()", BY_HAND)
    if facts.kind == "frame" and facts.value is not MERGED and t.results is None:
        return Expr(f'{object.atom}.describe(include="all")')
    if facts.value is MERGED:
        t.emit(f"print(sb.summary_tmerge({object}))")
        return code.DONE
    numeric = facts.flat and facts.kind in ("number", "factor")
    return Expr(
        f"rc.summary({object})", Facts("number", "series", native=False) if numeric else ANY
    )


@rule("all.equal", "target current tolerance")
def _all_equal(
    t: Context, call: Call, target: Expr, current: Expr, tolerance: Expr | None = None
) -> Expr:
    return Expr(invoke("rc.all_equal", target, current, tolerance=tolerance), vector("atomic", 1))
