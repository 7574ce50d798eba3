"""Subscripts by position and name that NumPy and pandas can take as they are.

R gives ``NA`` beyond the end of a vector, where Python gives an error or cuts a slice short. So a
position must be known to lie inside, unless going beyond is an error in R too.
"""

from __future__ import annotations

import re
from dataclasses import replace

from survbridge.migrate import code
from survbridge.migrate.code import Expr, literal
from survbridge.migrate.facts import Facts, Filled, vector


def constants(x: Expr | None) -> tuple | None:
    """Return the values of a constant vector that has no ``NA``."""
    if (
        x is None
        or x.facts.value is None
        or not x.facts.complete
        or x.facts.kind not in ("number", "text")
    ):
        return None
    return x.facts.value if isinstance(x.facts.value, tuple) else (x.facts.value,)


def positions(x: Expr | None, size: object) -> list[int] | None:
    """Return constant positions, counted from 0, if all lie within a known size."""
    values = constants(x) if x and x.facts.kind == "number" else None
    if values and isinstance(size, int) and all(v.is_integer() and 1 <= v <= size for v in values):
        return [int(v) - 1 for v in values]
    return None


def _listed(x: Expr | None) -> list[int] | None:
    """Return constant positions that differ from each other, wherever the end is."""
    places = positions(x, 2**31)
    return places if places and len(set(places)) == len(places) else None


def _is_run(places: list[int]) -> bool:
    return len(places) > 1 and places == list(range(places[0], places[-1] + 1))


def _seen(size: object) -> object:
    return size.seen if isinstance(size, Filled) else size


def _sliced(places: list[int], size: object) -> str:
    """Spell positions that lie inside, or did when the file was read."""
    if isinstance(size, Filled):
        return _bounded(places)
    return f"{places[0] or ''}:{places[-1] + 1}" if _is_run(places) else str(places)


def _bounded(places: list[int]) -> str:
    """Spell positions so that one beyond the end is an error."""
    if not _is_run(places) or len(places) < 3:
        return str(places)
    return f"range({f'{places[0]}, ' * bool(places[0])}{places[-1] + 1})"


def place(index: Expr, size: object) -> str | None:
    """Spell one position from 0, if it is known to lie within ``size``."""
    facts = index.facts
    if facts.kind != "number" or not facts.scalar:
        return None
    if places := positions(index, _seen(size)):
        return str(places[0])
    if facts.place is not None and (
        facts.place == size
        or (isinstance(facts.place, int) and isinstance(size, int) and facts.place <= size)
    ):
        return f"{index.within(code.SUM)} - 1"
    held = facts.number
    if held is not None and isinstance(size, int) and held.is_integer() and 1 <= held <= size:
        return f"int({index}) - 1"
    return None


def _skipped(index: Expr) -> int | None:
    """Return n for the subscript ``-1`` or ``-(1:n)``."""
    values = constants(index) if index.facts.kind == "number" else None
    return len(values) if values and values == tuple(range(-1, -len(values) - 1, -1)) else None


def _negated(index: Expr) -> list[int] | None:
    """Return the positions, from 0, that a constant subscript leaves out."""
    values = constants(index) if index.facts.kind == "number" else None
    return [int(-v) - 1 for v in values] if values and max(values) <= -1 else None


def _all_but(places: list[int], length: str) -> str:
    return f"np.setdiff1d(np.arange({length}), {_bounded(places)})"


def of_vector(x: Expr, index: Expr, once: bool) -> Expr | None:
    """Translate ``x[index]``. What runs only ``once`` may stop at a name that a fit lacks."""
    facts = x.facts
    if facts.labelled and facts.form == "series":
        return _of_estimates(x, index, once)
    if facts.kind == "surv" and (places := _listed(index)) and _is_run(places):
        first = f"{places[0]}, " * bool(places[0])  # R too stops beyond the end
        made = f"{x.atom}[np.arange({first}{places[-1] + 1})]"
        return Expr(made, facts.but(size=None, value=facts.value))
    if facts.kind not in ("number", "text") or not (facts.form == "array" or facts.is_column):
        return None
    by_place = x.atom + ".iloc" * (facts.form == "series")
    if (one := place(index, facts.size)) and (facts.kind == "number" or facts.complete):
        return Expr(f"{by_place}[{one}]", vector(facts.kind, 1, complete=facts.complete))
    if (places := positions(index, _seen(facts.size))) and len(places) > 1:
        distinct = facts.form == "array" or _listed(index)
        made = f"{by_place}[{_sliced(places, facts.size)}]"
        return Expr(made, facts.but(size=len(places), index=None)) if distinct else None
    if count := _skipped(index):
        return Expr(f"{by_place}[{count}:]", facts.but(size=None, index=None))
    return None


def _of_estimates(x: Expr, index: Expr, once: bool) -> Expr | None:
    """Choose from a fit's named numbers. The result keeps its names, as in R."""
    values, places = constants(index), _listed(index)
    if not values or len(set(values)) < len(values) or not (once or places == [0]):
        return None
    if isinstance(x.facts.size, int) and not positions(index, x.facts.size):
        return None
    facts = x.facts.but(size=len(values), index=None, labelled=True)
    if index.facts.kind == "text":
        return Expr(f"{x.atom}[{literal(values)}]", facts)
    return Expr(f"{x.atom}.iloc[{_bounded(places)}]", facts) if places else None


def unnamed(x: Expr) -> Expr | None:
    """Return the number in one named estimate."""
    if not (x.facts.labelled and x.facts.form == "series" and x.facts.size == 1):
        return None
    chosen = x.precedence == code.ATOM and re.fullmatch(r'(.*)\[\[(\d+|"[^"\\]*")\]\]', x.code)
    return Expr(
        f"{chosen[1]}[{chosen[2]}]" if chosen else f"{x.atom}.iloc[0]",
        replace(vector("number", 1), inexact=x.facts.inexact),
    )


def one_estimate(x: Expr, index: Expr) -> Expr | None:
    """Translate ``x[[index]]``, for which a wrong name or position is an error in R too."""
    if not (x.facts.labelled and x.facts.form == "series" and index.facts.scalar):
        return None
    chosen = _of_estimates(x, index, True)
    return chosen and unnamed(chosen)


def _key(index: Expr | None) -> tuple[str, str] | None:
    """Return the indexer and the key for constant rows or columns of a matrix."""
    if index is None:
        return "", ":"
    values, places = constants(index), _listed(index)
    if places:
        return "iloc", str(places[0]) if len(places) == 1 else _bounded(places)
    if values and index.facts.kind == "text" and len(set(values)) == len(values):
        return "loc", literal(values if len(values) > 1 else values[0])
    return None


def of_table(x: Expr, subscripts: list[Expr | None]) -> Expr | None:
    """Choose from a fit's matrix, whose rows and columns both have names."""
    if not (x.facts.labelled and x.facts.form == "matrix"):
        return None
    table, number = x.short or x.atom, vector("number", 1)
    if len(subscripts) == 1:
        second = f"{table}.to_numpy().T.flat[1]"  # R counts down the columns
        made = {(1.0,): f"{table}.iloc[0, 0]", (2.0,): second}.get(constants(subscripts[0]) or ())
        return Expr(made, number) if made else None
    rows, columns = map(_key, subscripts)
    if rows is None or columns is None:
        return None
    counts = [len(constants(index) or ()) for index in subscripts]
    if 1 not in counts:
        return None
    if len({rows[0], columns[0]} - {""}) == 1:
        made = f"{table}.{rows[0] or columns[0]}[{rows[1]}, {columns[1]}]"
        made = f"{table}[{columns[1]}]" if (rows[0], columns[0]) == ("", "loc") else made
    elif columns[0] == "loc":
        made = f"{table}[{columns[1]}].iloc[{rows[1]}]"
    else:
        made = f"{table}.loc[{rows[1]}]" + f".iloc[{':, ' * (counts[0] > 1)}{columns[1]}]"
    if counts == [1, 1]:
        return Expr(made, number)
    if 0 in counts:  # where this is a single cell, R gives it no name
        return Expr(f"{made}.squeeze()", vector("number", None, named=True))
    return Expr(made, Facts("number", "series", max(counts), native=False, labelled=True))


def rows_of(x: Expr, rows: Expr) -> tuple[str, int | None] | None:
    """Return the key of ``iloc`` for some rows of a data frame, and how many they are."""
    if (places := positions(rows, _seen(x.facts.size))) and _listed(rows):
        return _sliced(places, x.facts.size), len(places)
    if one := place(rows, x.facts.size):
        return f"[{one}]", 1
    if count := _skipped(rows):
        return f"{count}:", None
    return (_all_but(left_out, f"len({x})"), None) if (left_out := _negated(rows)) else None


def columns_of_unknown(x: Expr, columns: Expr, drop: bool) -> Expr | None:
    """Choose columns by position, without knowing their names."""
    if columns.facts.kind == "text" and columns.facts.form == "array" and columns.facts.complete:
        several = not drop or (isinstance(columns.facts.size, int) and columns.facts.size > 1)
        facts = x.facts.but(columns=None, closed=False, other=None)
        return Expr(f"{x.atom}[{columns}]", facts) if several else None
    places, left_out = _listed(columns), _negated(columns)
    if x.facts.closed or not (places or left_out):
        return None
    kinds = {part.kind for part in (x.facts.columns or {}).values()}
    is_field = x.facts.other == Facts("field") and kinds <= {"number", "logical", "text", "field"}
    facts = x.facts.but(columns=None, other=x.facts.other if is_field or not kinds else None)
    if not places:  # of which more than one must be left, or R would give a vector
        if drop and len(x.facts.columns or {}) < len(left_out or ()) + 2:
            return None
        count = _skipped(columns)
        key = f"{count}:" if count else _all_but(left_out or [], f"{x.atom}.shape[1]")
        return Expr(f"{x.atom}.iloc[:, {key}]", facts)
    if len(places) == 1 and drop:
        return None if facts.named else Expr(f"{x.atom}.iloc[:, {places[0]}]", facts.column(""))
    return Expr(f"{x.atom}.iloc[:, {_bounded(places)}]", facts)
