"""Where a tibble's subscripts are not a data frame's. Both are a plain DataFrame in Python."""

from __future__ import annotations

from survbridge.migrate.code import Expr
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.rsyntax.nodes import Call

# A script that has none of these words makes no tibble.
_MAKERS = """tibble tribble as_tibble as.tibble tbl_df data_frame group_by pivot_longer pivot_wider
    tidy glance augment read_csv read_csv2 read_tsv read_delim read_table read_excel read_xls
    read_xlsx read_dta read_stata read_sav read_spss read_sas read_xpt"""


def dropping(
    t: Context, call: Call, x: Facts, subscripts: list[Expr | None], drop: bool
) -> bool | None:
    """Whether ``x[rows, columns]`` gives a single column as a vector, or None if none can tell."""
    columns = subscripts[-1]
    if len(subscripts) != 2 or any(a.name == "drop" for a in call.arguments):
        return drop
    if x.tibble is not None:
        return not x.tibble
    if x.kind not in ("frame", "any") or t.words.isdisjoint(_MAKERS.split()):
        return drop
    if columns is None:
        return None if x.closed and len(x.columns or {}) == 1 else drop
    one = columns.facts.size == 1 and (x.closed or (columns.facts.number or 0) >= 0)
    if x.kind == "frame" and one and not x.by_hand:
        raise Untranslatable(
            "It is not known whether this is a tibble, of which one column stays a table. "
            "Write [[ ]], or give drop."
        )
    return None
