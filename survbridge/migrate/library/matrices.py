"""Matrices, and the binding of rows and columns."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, invoke, literal, whole
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable, array, vector
from survbridge.migrate.functions import as_callback
from survbridge.migrate.library.session import word
from survbridge.migrate.library.vectors import COUNT, argument
from survbridge.migrate.registry import rule
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, is_call


@rule("matrix", "data nrow ncol byrow dimnames")
def _matrix(
    t: Context,
    call: Call,
    data: Expr | None = None,
    nrow: Expr | None = None,
    ncol: Expr | None = None,
    byrow: bool | None = None,
    dimnames: Node | None = None,
) -> Expr:
    data = data or t.expr(Constant("NA"))
    labels, named_rows = None, False
    if dimnames is not None:
        if not is_call(dimnames, "list") or len(dimnames.values) != 2:
            raise Untranslatable("dimnames must be written as list(rows, columns).")
        axes = [t.expr(axis) for axis in dimnames.values]
        labels, named_rows = (
            f"[{', '.join(str(argument(axis)) for axis in axes)}]",
            axes[0].facts.kind != "null",
        )
    kind, size = (
        data.facts.kind if data.facts.kind in ("number", "logical", "text") else "atomic",
        data.facts.size,
    )
    height = nrow.facts.number if nrow else None
    if (
        nrow is None
        and ncol
        and isinstance(size, int)
        and isinstance(ncol.facts.number, float)
        and ncol.facts.number >= 1
    ):
        height = -(-size // int(ncol.facts.number))
    complete = data.facts.complete and isinstance(size, int) and size > 0
    whole_column = vector(
        kind,
        int(height) if isinstance(height, int | float) else None,
        named_rows or (labels is not None and height in (1, None)),
        complete,
    )
    made = invoke("rc.matrix", argument(data), nrow=nrow, ncol=ncol, byrow=byrow, dimnames=labels)
    return Expr(
        made, Facts(kind, "matrix", named=labels is not None, native=False, other=whole_column)
    )


@rule("as.matrix t", "x")
def _as_matrix(t: Context, call: Call, x: Expr) -> Expr:
    kind = x.facts.kind if x.facts.kind in ("number", "logical", "text") else "atomic"
    return Expr(
        invoke("rc.as_matrix", x, transpose=call.name == "t" or None),
        x.facts.but(
            groups=(x.facts.groups or ())[:: -1 if call.name == "t" else 1], size=None, index=None
        )
        if x.facts.counts and x.facts.form == "matrix"
        else Facts(kind, "matrix", native=False),
    )


@rule("diag", "x")
def _diag(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind == "number" and x.facts.scalar:
        return Expr(f"np.eye({whole(x)})", Facts("number", "matrix", named=False, native=False))
    several = isinstance(x.facts.size, int) and x.facts.size > 1
    if x.facts.kind == "number" and x.facts.form == "array" and several:
        return Expr(f"np.diag({x})", Facts("number", "matrix", named=False, native=False))
    if x.facts.form != "matrix":
        raise Untranslatable("diag() is supported for what is known to be a matrix.")
    return Expr(f"rc.diag({x.loose})", vector(x.facts.kind, None, x.facts.named))


@rule("cbind rbind", "... deparse.level")
def _bind(t: Context, call: Call, dots: list[Argument]) -> Expr:
    parts = [t.expr(a.value) for a in dots]
    framed = any(part.facts.kind == "frame" for part in parts)
    tagged = [part.facts for a, part in zip(dots, parts, strict=True) if a.name]
    if (
        framed
        and call.name == "cbind"
        and any(f.kind == "frame" or f.form == "matrix" for f in tagged)
    ):
        raise Untranslatable("In cbind() with a data frame, only vectors can be given names.")
    # In a loop's later rounds, the table that a refusal left is no longer known to be one.
    mixed = t.settings.setdefault("tables bound to vectors", set())
    if (
        call.name == "rbind"
        and (framed or call.span in mixed)
        and any(p.facts.atomic for p in parts)
    ):
        mixed |= {call.span} - {(0, 0)}
        raise Untranslatable("rbind() joins a data frame only to other data frames.")
    names = [
        ""
        if part.facts.kind == "frame" or part.facts.form == "matrix"
        else a.name or (a.value.id if isinstance(a.value, Name) else deparse(a.value) * framed)
        for a, part in zip(dots, parts, strict=True)
    ]
    facts = ANY
    if framed:
        for place, (a, part) in enumerate(zip(dots, parts, strict=True)):
            if call.name == "cbind" and names[place] and not a.name and not part.facts.flat:
                parts[place] = replace(
                    part, code=invoke("rc.as_columns", part, literal(names[place]))
                )
                names[place] = ""
        plain = all(part.facts.atomic or part.facts.tibble is False for part in parts)
        facts = Facts("frame", owned=True, tibble=False if plain else None)
        if call.name == "rbind" and all(p.facts.kind == "frame" and p.facts.closed for p in parts):
            columns = dict.fromkeys(parts[0].facts.columns or {}, Facts("atomic"))
            facts = replace(facts, columns=columns or None, closed=bool(columns))
        elif call.name == "cbind":  # which refuses a name that is there twice
            columns = {
                name: p.facts.as_part()
                for name, p in zip(names, parts, strict=True)
                if name and p.facts.flat
            }
            for table in (part.facts for part in parts if part.facts.kind == "frame"):
                columns |= table.columns or {}
            facts = replace(facts, columns=columns or None, named=any(p.facts.named for p in parts))
    elif parts and all(part.facts.atomic for part in parts):
        numeric = all(part.facts.kind == "number" for part in parts)
        facts = Facts("number" if numeric else "atomic", "matrix", native=False)
    return Expr(
        invoke(f"rc.{call.name}", *parts, names=literal(names) if any(names) else None), facts
    )


@rule("do.call", "what args")
def _do_call(t: Context, call: Call, what: Node, args: Node) -> Expr:
    name = word(what)
    if is_call(args, "list") and t.variables.get(name, Facts("function")).kind == "function":
        return t.expr(Call(Name(name), args.arguments))
    listed = t.expr(args)
    tables = listed.facts.kind == "list" and (listed.facts.other or ANY).kind == "frame"
    if name in ("rbind", "cbind") and name not in t.variables:
        framed = tables and (listed.facts.other or ANY).tibble is False
        facts = Facts("frame", tibble=False) if framed else ANY
        return Expr(invoke(f"rc.{name}", listed=listed), facts)
    if (
        name in t.variables
        or name not in ("bind_rows", "data.frame")
        or not (listed.facts.columns or name == "bind_rows")
    ):
        raise Untranslatable(
            "do.call() is supported for rbind, cbind, or a list that is written out."
        )
    return t.expr(Call(Name(name), (Argument(None, args),)))


@rule("nrow ncol dim", "x")
def _dimensions(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.flat or x.facts.kind in ("list", "result"):
        raise Untranslatable(f"{call.name}() is supported for data frames and matrices.")
    if x.facts.kind == "surv":
        x = Expr(f"{x.atom}.to_frame()", Facts("frame"))
    if call.name == "dim" and x.facts.kind != "frame" and x.facts.form != "matrix":
        return Expr(f"rc.dim({x})")
    if call.name == "dim":
        return Expr(f"np.array({x.atom}.shape, dtype=float)", array("number", 2, complete=True))
    if call.name == "nrow" and x.facts.kind == "frame":
        size = x.facts.size
        return Expr(
            f"len({x})",
            replace(COUNT, held=float(size) if isinstance(size, int) else None, count=size),
        )
    # Counted from the end, the number of rows of a vector is an error, where R has none to give.
    return Expr(
        f"{x.atom}.shape[{1 if call.name == 'ncol' else 0 if x.facts.form == 'matrix' else -2}]",
        COUNT,
    )


@rule("rowSums colSums rowMeans colMeans", "x na.rm")
def _margins(t: Context, call: Call, x: Node, na_rm: Node | None = None) -> Expr:
    name = str(call.name)
    table = t.expr(x.values[0]) if is_call(x, "is.na") and len(x.values) == 1 else None
    if table is not None and table.facts.kind == "frame" and name.startswith("col"):
        made = f"{table.atom}.isna().{name[3:-1].lower()}().astype(float)"
        return Expr(made, Facts("number", "series", native=False))
    extra = [] if na_rm is None else [Argument("na.rm", na_rm)]
    function = Name(name[3:-1].lower(), span=call.span)
    return _apply(t, call, t.expr(x), 1 if name.startswith("row") else 2, function, extra)


@rule("apply", "X MARGIN FUN ... simplify")
def _apply(t: Context, call: Call, x: Expr, margin: float, fun: Node, dots: list[Argument]) -> Expr:
    if margin not in (1, 2):
        raise Untranslatable("MARGIN must be 1 or 2.")
    kind = x.facts.kind if x.facts.kind in ("number", "logical", "text") else "atomic"
    function = as_callback(
        t, fun, dots, vector(kind, None, x.facts.named or x.facts.kind == "frame")
    )
    each = function.facts.other or ANY
    return Expr(
        invoke("rc.apply", x, int(margin), function),
        vector(each.kind, None, True) if each.scalar else ANY,
    )
