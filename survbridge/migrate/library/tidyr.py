"""Making and reshaping tables: tibble and tidyr."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, vector
from survbridge.migrate.library import tidyselect
from survbridge.migrate.library.dplyr import mutated, regrouped, relocated, selected
from survbridge.migrate.library.frames import as_frame
from survbridge.migrate.library.joining import FIELDS, fixed_words, new_table
from survbridge.migrate.library.recoding import coalesce
from survbridge.migrate.library.session import word
from survbridge.migrate.library.summarising import as_tibble
from survbridge.migrate.library.tidyselect import choice, chosen, groups_of, unnamed, verb
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, String, is_call

_KEY, _NAME, _VALUE = String("key"), String("name"), String("value")


@rule("tibble data_frame", "...")
def _tibble(t: Context, call: Call, dots: list[Argument]) -> Expr:
    if options := [a.name for a in dots if (a.name or "").startswith(".")]:
        raise Untranslatable(f"The argument {options[0]!r} of tibble() is not supported.")
    names = [a.name for a in dots]  # a column may be computed from those before it
    uses = [k for k, a in enumerate(dots) if set(nodes.variable_names(a.value)) & set(names[:k])]
    first = dots[: min(uses, default=len(dots))]
    made = t.expr(Call(Name("data.frame"), (*first, Argument("check.names", Constant("FALSE")))))
    made = as_tibble(made)
    return mutated(t, call, replace(made, facts=made.facts.marked()), dots[len(first) :])


@rule("tribble", "...")
def _tribble(t: Context, call: Call, dots: list[Argument]) -> Expr:
    parts = [part for part in unnamed(call, dots) if not isinstance(part, nodes.Empty)]
    names = [word(part.values[0]) for part in parts if is_call(part, "~")]
    cells = parts[len(names) :]
    if (
        not names
        or not cells
        or len(cells) % len(names)
        or any(t.expr(c).facts.size != 1 for c in cells)
    ):
        raise Untranslatable("tribble() is supported with one value for each cell.")
    columns = {name: nodes.call("c", *cells[k :: len(names)]) for k, name in enumerate(names)}
    return as_tibble(
        t.expr(nodes.call("data.frame", **columns, **{"check.names": Constant("FALSE")}))
    )


def _with_first(data: Expr, name: str, values: str, kind: str) -> Expr:
    """Put a column before the others, in the place of the row names."""
    columns = {name: Facts(kind, complete=True), **(data.facts.columns or {})}
    made = f"{values}.rename_axis({quoted(name)}).reset_index()"
    facts = data.facts.but(columns=columns, named=False, index=None, owned=True, row_names="plain")
    return Expr(made, facts)


@verb("rownames_to_column", ".data var")
def _row_names(t: Context, call: Call, data: Expr, var: str = "rowname") -> Expr:
    if data.facts.row_names is None:
        raise Untranslatable("The row names of this table are not known.")
    numbered = data.facts.row_names == "renumbered" and not data.facts.named
    table = f"{data.atom}{'.reset_index(drop=True)' * numbered}.pipe(rc.with_row_names)"
    return _with_first(data, var, table, "text")


@rule("as_tibble as.tibble tbl_df", "x ... rownames")
def _as_tibble(t: Context, call: Call, x: Node, rownames: str | None = None) -> Expr:
    data = t.expr(x)
    if data.facts.counts:
        raise Untranslatable("as_tibble() of a table of counts is not supported.")
    data = as_frame(
        data if data.facts.kind in ("frame", "any") else t.expr(nodes.call("as.data.frame", x)),
        "as_tibble()",
    )
    return as_tibble(
        regrouped(data if rownames is None else _row_names(t, call, data, rownames), ())
    )


@verb("drop_na", "data ...")
def _drop_na(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    made = (
        tidyselect.with_choice(t, data, unnamed(call, dots), "{}.dropna(subset={})".format)
        if dots
        else f"{data.atom}.dropna()"
    )
    return Expr(made, replace(data.facts.some_rows(), row_names="renumbered"))


@rule("replace_na", "data replace")
def _replace_na(t: Context, call: Call, data: Node, replace: Node) -> Expr:
    if is_call(replace, "list"):
        steps = {
            str(a.name): nodes.call("replace_na", Name(str(a.name)), a.value)
            for a in replace.arguments
        }
        return t.expr(
            Call(tidyselect.template("dplyr::mutate"), nodes.call("", data, **steps).arguments)
        )
    x, value = t.expr(data), t.expr(replace)
    if not (x.facts.atomic or x.facts.kind == "any"):
        raise Untranslatable("replace_na() is supported for a vector, or a table and a list().")
    if x.facts.kind == "number":
        return coalesce(t, call, [Argument(None, data), Argument(None, replace)])
    made = invoke("rc.replace", x, t.expr(nodes.call("is.na", data)), value=value)
    kind = x.facts.kind if x.facts.kind in ("text", "factor", "field") else "atomic"
    return Expr(made, vector(kind, x.facts.size, x.facts.named))


@verb("fill", "data ... .direction")
def _fill(
    t: Context, call: Call, data: Expr, dots: list[Argument], direction: str = "down"
) -> Expr:
    ways = {"down": ["down"], "up": ["up"], "downup": ["down", "up"], "updown": ["up", "down"]}
    if direction not in ways:
        raise Untranslatable(f"fill() has no direction {direction!r}.")
    names = chosen(t, data, unnamed(call, dots))
    steps = [Argument(k, nodes.call(f".{way}", Name(k))) for way in ways[direction] for k in names]
    return mutated(t, call, data, steps)


@rule(".down .up", "x")
def _filled(t: Context, call: Call, x: Expr) -> Expr:
    return Expr(f"{x.atom}.{'ffill' if call.name == '.down' else 'bfill'}()", x.facts.but())


def _melted(
    t: Context, data: Expr, parts: list[Node], key: str, value: str, by_row: bool, drop_na: bool
) -> Expr:
    """Stack columns, whole one after the other, or else row by row."""
    facts, names = data.facts, choice(t, data, parts)
    left = len(parts) == 1 and is_call(parts[0], "-") and choice(t, data, list(parts[0].values))
    others = [k for k in facts.columns or {} if not isinstance(left, list) or k not in left]
    stacked = names if isinstance(names, list) else [*others, ""]
    kinds = {facts.column(name).kind for name in stacked}
    if unsure := kinds <= {"number", "field", "atomic"} and "atomic" in kinds:
        kinds = {"number"}
        t.note("The columns to be stacked are taken to hold numbers. Any other is an error.")
    if not (len(kinds) == 1 and kinds <= {*FIELDS, "date"}) and not kinds <= {"number", "field"}:
        raise Untranslatable("The columns to be stacked must be known to hold one kind of value.")
    columns = {k: f for k, f in (facts.columns or {}).items() if k not in stacked}
    closed = facts.closed and isinstance(names, list)
    options = {
        "var_name": quoted(key),
        "value_name": quoted(f"{value} " if value in stacked else value),  # pandas needs a new name
        "ignore_index": False if by_row else None,
    }
    if by_row and facts.row_names != "plain":
        data = replace(
            data, code=f"{data.atom}.reset_index(drop=True)", precedence=Expr("").precedence
        )
    if closed:
        made = invoke(f"{data.atom}.melt", literal(list(columns)), literal(names), **options)
    else:

        def melt(table: str, listed: str) -> str:
            return invoke(
                f"{table}.melt", f"list({table}.columns.drop({listed}))", listed, **options
            )

        alias = Expr(t.temporary("df" + "_" * len(t.masks)), data.facts)
        body = tidyselect.with_choice(t, alias, parts, melt)
        made = f"{data.atom}.pipe({t.anonymous([alias.code], body)})"
    made += f".rename(columns={dictionary({f'{value} ': quoted(value)})})" * (value in stacked)
    if unsure:  # text or a factor makes a column of objects
        exact = f'lambda df: df[{quoted(value)}].to_numpy().astype(float, casting="safe")'
        made = invoke(f"{made}.assign", **{value: exact})
    made += '.sort_index(kind="stable")' * by_row + f".dropna(subset={quoted(value)})" * drop_na
    columns |= {
        key: Facts("text", complete=True),
        value: Facts(kinds.pop() if len(kinds) == 1 else "field"),
    }
    new = new_table(
        facts, columns, closed, *[facts] * (isinstance(names, list) or not facts.columns)
    )
    return Expr(made + ".reset_index(drop=True)" * (by_row or drop_na), new)


@verb("pivot_longer", "data cols ... names_to values_to values_drop_na")
def _longer(
    t: Context,
    call: Call,
    data: Expr,
    cols: Node,
    names_to: str = "name",
    values_to: str = "value",
    values_drop_na: bool = False,
) -> Expr:
    if names_to == ".value":
        raise Untranslatable('names_to = ".value" is not supported.')
    groups_of(t, data)
    return as_tibble(_melted(t, data, [cols], names_to, values_to, True, values_drop_na))


@verb("gather", "data key value ... na.rm")
def _gather(
    t: Context,
    call: Call,
    data: Expr,
    dots: list[Argument],
    key: Node = _KEY,
    value: Node = _VALUE,
    na_rm: bool = False,
) -> Expr:
    parts = unnamed(call, dots) or [nodes.call("everything")]
    return _melted(t, data, parts, word(key), word(value), False, na_rm)


@rule("melt", "data id.vars measure.vars variable.name ... na.rm value.name")
def _melt(
    t: Context,
    call: Call,
    data: Expr,
    id_vars: Node | None = None,
    measure_vars: Node | None = None,
    variable_name: str = "variable",
    value_name: str = "value",
) -> Expr:
    if data.facts.kind != "frame" or not (id_vars or measure_vars) or "reshape" in t.packages:
        raise Untranslatable("melt() is reshape2's, for a data frame with id.vars or measure.vars.")
    data = Expr(data.code, replace(data.facts.marked(), tibble=False, groups=()), data.precedence)
    ids, measured = (
        nodes.call("all_of", v) if isinstance(v, Name) else v for v in (id_vars, measure_vars)
    )
    data = selected(t, data, [ids, measured]) if ids and measured else data
    stacked = measured or tidyselect.template("-X", X=ids)  # type: ignore[arg-type]
    long = _melted(t, data, [stacked], variable_name, value_name, False, False)
    ordered = nodes.call("fct_inorder", Name(variable_name))
    return mutated(t, call, regrouped(long, ()), [Argument(variable_name, ordered)])


def _widened(t: Context, data: Expr, names: Node, values: Node, **options: object) -> Expr:
    keys, cells = chosen(t, data, [names]), chosen(t, data, [values])
    if len(keys) != 1:
        raise Untranslatable("The new columns must take their names from one column.")
    left = {k: f for k, f in (data.facts.columns or {}).items() if k not in (*keys, *cells)}
    made = invoke(f"{data.atom}.pipe", "rc.pivot_wider", quoted(keys[0]), literal(cells), **options)
    groups = tuple(key for key in groups_of(t, data) if key not in (*keys, *cells))
    return regrouped(Expr(made, new_table(data.facts, left, False)), groups)


@verb("pivot_wider", "data ... id_cols names_from names_prefix values_from values_fill")
def _wider(
    t: Context,
    call: Call,
    data: Expr,
    id_cols: Node | None = None,
    names_from: Node = _NAME,
    values_from: Node = _VALUE,
    names_prefix: str = "",
    values_fill: Expr | None = None,
) -> Expr:
    if values_fill is not None and not values_fill.facts.scalar:
        raise Untranslatable("values_fill is supported as one value.")
    if id_cols is not None:
        if not set(groups_of(t, data)) <= set(chosen(t, data, [id_cols, names_from, values_from])):
            raise Untranslatable("id_cols must hold the columns by which the table is grouped.")
        data = selected(t, data, [id_cols, names_from, values_from])
    prefix = quoted(names_prefix) if names_prefix else None
    return as_tibble(_widened(t, data, names_from, values_from, prefix=prefix, fill=values_fill))


@verb("spread", "data key value fill")
def _spread(
    t: Context, call: Call, data: Expr, key: Node, value: Node, fill: Expr | None = None
) -> Expr:
    return _widened(t, data, key, value, fill=fill, spread=True)


@verb("separate", "data col into sep remove")
def _separate(
    t: Context,
    call: Call,
    data: Expr,
    col: Node,
    into: Node,
    sep: str | None = None,
    remove: bool = True,
) -> Expr:
    names, old = fixed_words(t, into, "into"), word(col)
    if sep == "" or "[:" in (sep or "") or (remove and old in groups_of(t, data)):
        raise Untranslatable("separate() is not supported with this sep, or for a grouping column.")
    made = invoke(
        f"{data.atom}.pipe",
        "rc.separate",
        quoted(old),
        literal(names),
        sep=sep and quoted(sep),
        remove=None if remove else False,
    )
    columns: dict[str, Facts] = {}
    for name, facts in {
        **(data.facts.columns or {}),
        old: Facts(data.facts.column(old).kind),
    }.items():
        columns |= {name: facts} if name != old or not remove else {}
        columns |= dict.fromkeys(names, Facts("text")) if name == old else {}
    return Expr(made, data.facts.but(columns=columns, owned=True))


@verb("unite", "data col ... sep remove")
def _unite(
    t: Context,
    call: Call,
    data: Expr,
    col: Node,
    dots: list[Argument],
    sep: str = "_",
    remove: bool = True,
) -> Expr:
    names, new = chosen(t, data, unnamed(call, dots)), word(col)
    known = list(data.facts.columns or {})
    if not data.facts.closed or not names or new in known or groups_of(t, data):
        raise Untranslatable("unite() is supported for a new column of a known, ungrouped table.")
    pasted = nodes.call("paste", *map(Name, names), sep=String(sep))
    first = String(min(names, key=known.index))
    data = relocated(t, mutated(t, call, data, [Argument(new, pasted)]), String(new), first, None)
    return selected(t, data, [nodes.call("-", String(name)) for name in names]) if remove else data
