"""The verbs of dplyr that make groups, and reduce them to a summary or to some of their rows."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.library import grouped, tidyselect
from survbridge.migrate.library.dplyr import arranged, by_columns, kept, mutated, regrouped
from survbridge.migrate.library.tidyselect import chosen, groups_of, template, unnamed, verb
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, Number, variable_names


def _grouped(t: Context, call: Call, data: Expr, dots: list[Argument], add: bool) -> Expr:
    earlier, data = groups_of(t, data) if add else (), regrouped(data, ())
    columns = [a for item in dots for a in tidyselect.expanded(t, call, data, item)]
    # A bare name is a column here, even if a variable has it too.
    new = mutated(t, call, data, [a for a in columns if a.value != Name(str(a.name))])
    return regrouped(new, tuple(dict.fromkeys([*earlier, *(str(a.name) for a in columns)])))


def as_tibble(data: Expr) -> Expr:
    """Drop the row names of a table, which is to be a tibble."""
    facts = data.facts.as_tibble(data.facts.groups or ())
    if not facts.named:
        return replace(data, facts=facts)
    facts = replace(facts, named=False, index=None, owned=True)
    return Expr(f"{data.atom}.reset_index(drop=True)", facts)


@verb("group_by", ".data ... .add")
def _group_by(t: Context, call: Call, data: Expr, dots: list[Argument], add: bool = False) -> Expr:
    if any(a.name == "add" for a in dots):
        raise Untranslatable("Write .add for the add of group_by().")
    return as_tibble(_grouped(t, call, data, dots, add))


@verb("ungroup", "x ...")
def _ungroup(t: Context, call: Call, x: Expr, dots: list[Argument]) -> Expr:
    dropped = chosen(t, x, unnamed(call, dots))
    return regrouped(x, tuple(k for k in groups_of(t, x) if k not in dropped) if dots else ())


def _summarised(t: Context, call: Call, data: Expr, dots: list[Argument], sort: bool) -> Expr:
    """Return one row for each group, as an ungrouped table of the class of ``data``."""
    keys = groups_of(t, data)
    summaries: dict[str, Node] = {}
    later: list[Argument] = []  # those at the end that are computed from the summaries alone
    for item in dots:
        used = set(variable_names(item.value))
        done = {*summaries, *(a.name for a in later)}
        if item.name and used and used <= done and grouped.is_by_row(t, data, item.value):
            later.append(item)
            continue
        for part in [*later, item]:
            batch = tidyselect.expanded(t, call, data, part)
            summaries |= {str(a.name): tidyselect.substituted(a.value, summaries) for a in batch}
        later = []
    if summaries.keys() & set(keys):
        raise Untranslatable("A summary cannot have the name of a grouping column.")
    columns = {
        k: Facts(data.facts.column(k).kind, complete=data.facts.column(k).complete) for k in keys
    }
    facts = Facts("frame", named=False, closed=True, owned=True, row_names="plain", groups=())
    facts = replace(facts, tibble=data.facts.tibble)
    found = {name: grouped.reducer(t, data, node) for name, node in summaries.items()}
    plain = {name: f"({quoted(pair[0])}, {pair[1]})" for name, pair in found.items() if pair}
    if (
        keys
        and sort
        and plain
        and len(plain) == len(found)
        and not plain.keys() & {"func", "engine"}
    ):
        sources = {
            name: (data.facts.column(pair[0]), pair[1]) for name, pair in found.items() if pair
        }
        counts = {name for name, (_, how) in sources.items() if how in ('"size"', '"nunique"')}
        cast = counts or any(source.kind != "number" for source, _ in sources.values())
        made = invoke(f"{grouped.group_by(data, keys)}.agg", **plain) + ".astype(float)" * bool(
            cast
        )
        columns |= {name: Facts("number", complete=name in counts) for name in plain}
        made += ".reset_index()"
        if grouped.locale_by(t, data, keys) == "en":
            made += f".sort_values({literal(keys)}, key=rc.sort_key, ignore_index=True)"
    else:
        functions = {name: grouped.of_group(t, data, node) for name, node in summaries.items()}
        if any(isinstance(f.facts.size, int) and f.facts.size != 1 for f in functions.values()):
            raise Untranslatable("A summary must be one value for each group.")
        columns |= {name: function.facts.but(size=None) for name, function in functions.items()}
        made = _within(t, data, "rc.summarise", dictionary(functions), sort)
    return mutated(t, call, Expr(made, replace(facts, columns=columns).marked()), later)


def _within(t: Context, data: Expr, helper: str, argument: str, sort: bool) -> str:
    keys = groups_of(t, data)
    locale = grouped.locale_by(t, data, keys) if sort else None
    return invoke(
        f"{data.atom}.pipe",
        helper,
        argument,
        by=literal(keys) if keys else None,
        locale=None if locale == "C" else literal(locale),
    )


@verb(
    " ".join(f"summari{s}e{scope}" for s in "sz" for scope in ("", "_at", "_if", "_all")),
    ".data ... .by .groups",
)
def _summarise(
    t: Context,
    call: Call,
    data: Expr,
    dots: list[Argument],
    by: Node | None = None,
    groups: str | None = None,
) -> Expr:
    keys = groups_of(t, data)
    left = {None: keys[:-1], "drop_last": keys[:-1], "drop": (), "keep": keys}
    if groups not in left:
        raise Untranslatable(f".groups = {groups!r} is not supported.")
    dots = tidyselect.scoped(call, dots)
    new = _summarised(t, call, by_columns(t, data, by), dots, sort=by is None)
    return regrouped(new, left[groups])


@verb("count tally add_count", "x ... wt sort name")
def _count(
    t: Context,
    call: Call,
    x: Expr,
    dots: list[Argument],
    wt: Node | None = None,
    sort: bool = False,
    name: str | None = None,
) -> Expr:
    if call.name == "tally" and dots:
        raise Untranslatable("Name the arguments of tally().")
    before, data = groups_of(t, x), _grouped(t, call, x, dots, add=True)
    if call.name == "add_count" and name is None and "n" in (data.facts.columns or {}):
        raise Untranslatable("Give add_count() a name, as the table has a column n.")
    name = name or ("nn" if "n" in (data.facts.groups or ()) else "n")
    total = [Argument(name, template("sum(W, na.rm = TRUE)", W=wt) if wt else nodes.call("n"))]
    new = (
        mutated(t, call, data, total)
        if call.name == "add_count"
        else _summarised(t, call, data, total, True)
    )
    new = arranged(t, new, [nodes.call("desc", Name(name))]) if sort else new
    return regrouped(new, before[:-1] if call.name == "tally" else before)


def _ends(t: Context, data: Expr, end: str, count: float, sort: bool) -> Expr:
    """Take the first or last rows of each group, with the groups in order."""
    keys, facts = groups_of(t, data), replace(data.facts.some_rows(), row_names="renumbered")
    if count < 0:
        raise Untranslatable("A negative number of rows is not supported.")
    if keys and not sort:
        rows = template(f"{end}(row_number(), {int(count)})")
        return Expr(
            _within(t, data, "rc.slice_rows", grouped.of_group(t, data, rows).code, sort), facts
        )
    table = grouped.group_by(grouped.sorted_by(t, data, keys), keys) if keys else data.atom
    return Expr(f"{table}.{end}({int(count)})", facts)


@verb("slice", ".data ... .by")
def _slice(
    t: Context, call: Call, data: Expr, dots: list[Argument], by: Node | None = None
) -> Expr:
    parts, table = unnamed(call, dots), by_columns(t, data, by)
    rows = parts[0] if len(parts) == 1 else nodes.call("c", *parts)
    if (
        nodes.is_call(rows, ":")
        and rows.values[0] == Number(1)
        and isinstance(last := rows.values[1], Number)
        and last.value >= 1
    ):
        new = _ends(t, table, "head", last.value, by is None)
    elif rows in (Number(1), Number(1, True), nodes.call("n")):
        new = _ends(t, table, "head" if isinstance(rows, Number) else "tail", 1, by is None)
    else:
        made = _within(t, table, "rc.slice_rows", grouped.of_group(t, table, rows).code, by is None)
        new = Expr(made, replace(data.facts.some_rows(), row_names="renumbered"))
    return regrouped(new, data.facts.groups)


@verb("slice_head slice_tail", ".data ... n by")
def _slice_end(t: Context, call: Call, data: Expr, n: float = 1, by: Node | None = None) -> Expr:
    new = _ends(t, by_columns(t, data, by), str(call.name)[-4:], n, by is None)
    return regrouped(new, data.facts.groups)


@verb("slice_min slice_max", ".data order_by ... n with_ties")
def _slice_extreme(
    t: Context, call: Call, data: Expr, order_by: Node, n: float = 1, with_ties: bool = True
) -> Expr:
    if n < 0 or not grouped.is_by_row(t, data, order_by):
        raise Untranslatable(f"{call.name}() is supported for a column and a positive n.")
    key = order_by if call.name == "slice_min" else nodes.call("desc", order_by)
    if not with_ties:
        return _ends(t, arranged(t, data, [key]), "head", n, True)
    test = "min_rank(X) <= N"
    if t.has("slice_min_takes_na"):  # where the other rows are too few
        test = "coalesce(min_rank(X), sum(!is.na(X)) + 1) <= N"
    rows = kept(t, data, template(test, X=key, N=Number(n)))
    return arranged(t, rows, [*map(Name, groups_of(t, data)), key])
