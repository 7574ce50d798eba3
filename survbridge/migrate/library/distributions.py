"""R's d, p, q and r functions, as SciPy's."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from survbridge.migrate.code import CONDITIONAL, Expr, invoke, whole
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, array, broadcast, paired, vector
from survbridge.migrate.library.vectors import argument
from survbridge.migrate.registry import rule
from survbridge.rcompat.distributions import MAY_VANISH
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node, rewrite
from survbridge.rsyntax.parser import parse_expression


@dataclass(frozen=True)
class _Family:
    """``formals`` are R's parameters and defaults, and ``arguments`` SciPy's, written in R."""

    scipy: str
    formals: str
    arguments: str
    discrete: bool = False


_FAMILIES = {
    "norm": _Family("norm", "mean=0 sd=1", "mean; sd"),
    "logis": _Family("logistic", "location=0 scale=1", "location; scale"),
    "cauchy": _Family("cauchy", "location=0 scale=1", "location; scale"),
    "lnorm": _Family("lognorm", "meanlog=0 sdlog=1", "sdlog; 0; exp(meanlog)"),
    "exp": _Family("expon", "rate=1", "0; 1 / rate"),
    "weibull": _Family("weibull_min", "shape scale=1", "shape; 0; scale"),
    "gamma": _Family("gamma", "shape rate=1 scale=1/rate", "shape; 0; scale"),
    "unif": _Family("uniform", "min=0 max=1", "min; max - min"),
    "beta": _Family("beta", "shape1 shape2", "shape1; shape2"),
    "chisq": _Family("chi2", "df", "df"),
    "t": _Family("t", "df", "df"),
    "f": _Family("f", "df1 df2", "df1; df2"),
    "pois": _Family("poisson", "lambda", "lambda", discrete=True),
    "binom": _Family("binom", "size prob", "size; prob", discrete=True),
}
_OPTIONS = {"d": ["log"], "p": ["lower.tail", "log.p"], "q": ["lower.tail", "log.p"], "r": []}
_FIRST = {"d": "x", "p": "q", "q": "p", "r": "n"}


@rule(
    " ".join(
        kind + name
        for name, f in _FAMILIES.items()
        for kind in "dpqr"
        if kind != "q" or not f.discrete
    )
)
def _distribution(t: Context, call: Call) -> Expr:
    kind, family = str(call.name)[0], _FAMILIES[str(call.name)[1:]]
    defaults = dict(formal.partition("=")[::2] for formal in family.formals.split())
    noncentral = ["ncp"] * (family.scipy in ("beta", "chi2", "t", "f"))
    given, _ = match_arguments(call, [_FIRST[kind], *defaults, *noncentral, *_OPTIONS[kind]])
    if "ncp" in given:
        raise Untranslatable(f"The argument 'ncp' of {call.name}() is not supported.")
    flags = {key: t.constant(given[key], "logical", key) for key in _OPTIONS[kind] if key in given}
    plain = not given.keys() & defaults.keys() and family.scipy in (
        "norm",
        "logistic",
        "cauchy",
        "expon",
        "uniform",
    )

    def filled(text: str) -> Node:
        return rewrite(
            parse_expression(text),
            lambda n: given.get(n.id, n) if isinstance(n, Name) and n.id in defaults else n,
        )

    for name, default in {_FIRST[kind]: "", **defaults}.items():
        if name not in given and not default:
            raise Untranslatable(f"{call.name}() needs the argument {name!r}.")
        given[name] = given.get(name) or filled(default)
    first = t.expr(given[_FIRST[kind]])
    parameters = [] if plain else [t.expr(filled(text)) for text in family.arguments.split(";")]
    function = f"stats.{family.scipy}"
    if kind == "r":
        return _draws(t, function, first, parameters, family.discrete)
    lower, logged = flags.get("lower.tail", True), flags.get("log", flags.get("log.p", False))
    if logged and kind == "q":
        raise Untranslatable(f"log.p of {call.name}() is not supported.")
    method = {
        "d": "pmf" if family.discrete else "pdf",
        "p": "cdf" if lower else "sf",
        "q": "ppf" if lower else "isf",
    }[kind]
    function += f".{'log' * logged}{method}"
    if parameters and not all(parameters[k].facts.number for k in MAY_VANISH.get(family.scipy, ())):
        function = f"rc.point_mass({function})"
    return elementwise_call(function, [first, *parameters])


def elementwise_call(function: str, values: list[Expr]) -> Expr:
    """Call a function that broadcasts its arguments and drops their names."""
    shape, direct = values[0].facts, True
    for value in values:
        facts = value.facts
        direct = (
            direct
            and facts.kind == "number"
            and facts.flat
            and (not facts.named or facts.is_column)
            and paired(shape, facts)
        )
        shape = broadcast(shape, facts)
    if direct:
        form = "array" if shape.form == "series" else shape.form
        return Expr(
            invoke(function, *map(argument, values)),
            replace(
                vector("number", shape.size),
                form=form,
                inexact=not re.search("unif|binom|beta", function),
            ),
        )
    flat = all(value.facts.flat for value in values)
    facts = (
        vector("number", None, any(v.facts.named for v in values))
        if flat
        else Facts("number", native=False)
    )
    return Expr(invoke("rc.recycled", function, *map(argument, values)), facts)


def sample_size(n: Expr) -> tuple[str, Facts]:
    """Return the code of a number of draws, and the facts of the draws."""
    if not n.facts.scalar and n.facts.size not in (None, 1) and isinstance(n.facts.size, int):
        raise Untranslatable("The number of draws must be one number.")
    size = int(n.facts.number) if n.facts.number is not None and n.facts.complete else None
    return whole(n), array("number", size, complete=True)


def _draws(t: Context, function: str, n: Expr, parameters: list[Expr], discrete: bool) -> Expr:
    size, facts = sample_size(n)
    if discrete and function.endswith("binom"):
        parameters[0] = Expr(
            parameters[0].code if parameters[0].code.isdigit() else f"np.int64({parameters[0]})"
        )
    made = invoke(f"{function}.rvs", *parameters, size=size, random_state=t.generator())
    return Expr(made + ".astype(float)" * discrete, facts)


@rule("sample", "x size replace prob")
def _sample(
    t: Context,
    call: Call,
    x: Expr,
    size: Expr | None = None,
    replace_: bool = False,
    prob: Expr | None = None,
) -> Expr:
    if x.facts.scalar and x.facts.kind == "number":
        x = Expr(f"np.arange(1.0, {x} + 1)", Facts("number", "array", named=False, complete=True))
    elif not (x.facts.atomic or x.facts.kind == "any") or "rng" in x.code:
        raise Untranslatable("sample() is supported for a vector that is not itself random.")
    elif x.facts.kind in ("number", "any") and not (x.facts.form == "series" or x.facts.value):
        code = f"rc.seq(1, {x}) if rc.length({x}) == 1 else {x}"  # as R takes a single number
        x = (
            x
            if x.code.startswith(("rc.seq(1, ", "np.arange(1"))
            else Expr(code, x.facts.but(size=None, complete=False), CONDITIONAL)
        )
    count = sample_size(size)[0] if size else f"rc.length({x})"
    shares = prob and f"np.divide({argument(prob)}, np.sum({argument(prob)}))"
    if (
        (x.facts.form == "array" or x.facts.is_column)
        and x.facts.kind in ("number", "text")
        and x.precedence > CONDITIONAL
    ):
        drawn = sample_size(size) if size else (f"len({x})", x.facts)
        made = invoke(f"{t.generator()}.choice", x, drawn[0], replace=replace_, p=shares)
        facts = vector(x.facts.kind, drawn[1].size, complete=x.facts.complete)
        return Expr(made, replace(facts, form="array"))
    places = invoke(f"{t.generator()}.choice", f"rc.length({x})", count, replace=replace_, p=shares)
    return Expr(f"rc.pick({x}, {places} + 1)", vector(x.facts.kind, None, x.facts.named))
