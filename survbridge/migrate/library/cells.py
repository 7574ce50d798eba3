"""Assignment to some elements of a column or a vector, as pandas and NumPy users write it."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts
from survbridge.migrate.library.assignment import in_place, with_part
from survbridge.migrate.library.indexing import is_mask, mask_of
from survbridge.migrate.library.operators import as_number
from survbridge.migrate.library.places import place, unnamed
from survbridge.migrate.usage import ASSIGNMENTS
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Call, Empty, Name, Node, String, is_call, walk


def _parts(target: Node) -> tuple[Name, str | None, Node] | None:
    """Return the variable, column and subscript of ``d$x[i]``, ``d[i, "x"]`` or ``x[i]``."""
    if not is_call(target, "[") or any(a.name or a.value == Empty() for a in target.arguments):
        return None
    owner, *subscripts = target.values
    if len(subscripts) == 2 and isinstance(owner, Name) and isinstance(subscripts[1], String):
        return owner, subscripts[1].value, subscripts[0]
    if len(subscripts) != 1:
        return None
    if isinstance(owner, Name):
        return owner, None, subscripts[0]
    if is_call(owner, "$", "[[") and len(owner.values) == 2:
        frame, key = owner.values
        if isinstance(frame, Name) and isinstance(key, String):
            return frame, key.value, subscripts[0]
        if isinstance(frame, Name) and isinstance(key, Name) and owner.name == "$":
            return frame, key.id, subscripts[0]
    return None


def _own(t: Context, name: str, x: Expr) -> None:
    """Copy a value that another may share its memory with, as a column does before pandas 3."""
    facts = t.variables.get(name, ANY)
    if not facts.private or not (facts.owned or facts.atomic):
        # A fit's counts may be integers, which would cut a fraction short.
        t.emit(f"{x} = {x}.{'astype(float)' if x.facts.atomic else 'copy()'}")
        t.variables[name] = replace(x.facts, private=True, owned=x.facts.kind == "frame")


def _is_free(t: Context, owner: Name, x: Expr) -> bool:
    return x.code == t.names(owner.id) and not any(data.code == x.code for _, data in t.attached)


def before_loop(t: Context, loop: Call) -> None:
    """Make the copies that every round would otherwise make."""
    counter = loop.values[0] if loop.name == "for" else None
    for node in walk(loop):
        parts = _parts(node.values[0]) if is_call(node, *ASSIGNMENTS) and node.values else None
        if parts is None or parts[2] != counter or parts[0].id in t.unset:
            continue
        facts = t.variables.get(parts[0].id, ANY)
        part = facts.column(parts[1]) if parts[1] and facts.kind == "frame" else facts
        changeable = (
            part.kind in ("number", "text")
            if parts[1]
            else (part.kind, part.form) == ("number", "array")
        )
        if changeable and _is_free(t, parts[0], x := t.expr(parts[0])):
            _own(t, parts[0].id, x)


def written(t: Context, target: Call, value: Expr) -> bool:
    """Write ``target <- value`` for one value, if it leaves the type and length as they are."""
    value = unnamed(value) or value
    if (parts := _parts(target)) is None or not value.facts.scalar:
        return False
    owner, name, subscript = parts
    x = t.expr(owner)
    if not _is_free(t, owner, x) or (x.facts.kind == "frame") != (name is not None):
        return False
    old = x.facts if name is None else x.facts.column(name)
    column = Expr(f"{x}[{quoted(name or '')}]", old)
    # R passes over NA in the mask of a vector, and stops at it in the rows of a table.
    mask = mask_of(t, subscript, len(target.values) == 2)
    whole = nodes.call("[[", owner, String(name or ""))
    if (
        name
        and value.code == "pd.NA"
        and is_mask(mask, old)
        and (old.is_raw or old.kind in ("text", "factor"))
    ):
        blanked = Expr(f"{column}.mask({mask})", replace(old, complete=False))
        return in_place(t, whole, blanked) is not None
    ordered = old.is_raw and any(
        f"{column}{end} {sign}" in str(mask) for end in ("", ".astype(float)") for sign in "<>"
    )
    if name and (old.kind == "logical" or ordered) and value.facts.kind == "number":
        old = (column := as_number(column)).facts  # R widens it even if no element is chosen
    if old.kind == "number" and value.facts.kind == "logical":
        value = as_number(value)
    is_text = old.kind == "text" and name is not None and value.facts.complete
    if old.kind != value.facts.kind or not (old.kind == "number" or is_text):
        return False
    new = old.but(complete=old.complete and value.facts.complete)
    if name is None:
        return _into_array(t, owner, x, subscript, value, new)
    if is_mask(mask, old):
        changed = Expr(invoke(f"{column}.mask", mask, value), new)
        return in_place(t, whole, changed) is not None
    # Beyond the last row R cannot store a column, but it adds a row for d[i, "x"].
    index = t.expr(subscript)
    row = place(index, old.size) or (len(target.values) == 2 and _anywhere(index))
    if not row or column.code.endswith(")"):
        return False
    _own(t, owner.id, x)
    if x.facts.row_names in ("plain", "index"):  # which are never repeated
        t.emit(f"{x}.loc[{x}.index[{row}], {quoted(name)}] = {value}")
    else:
        t.emit(f"{x}.iloc[{row}, {x}.columns.get_loc({quoted(name)})] = {value}")
    t.changing(owner.id, name)
    t.variables[owner.id] = replace(with_part(x.facts, name, new), owned=True, private=True)
    return True


def _anywhere(index: Expr) -> str | None:
    """Spell positions that are known only to be 1 or more."""
    if index.facts.place is not None and index.facts.scalar:
        return place(index, index.facts.place)
    if index.facts.found:
        return f"np.asarray({index}, dtype=int) - 1"
    return place(index, 2**31)


def _into_array(t: Context, owner: Name, x: Expr, subscript: Node, value: Expr, new: Facts) -> bool:
    if x.facts.form != "array":
        return False
    mask = mask_of(t, subscript, True)
    key = mask.code if mask and is_mask(mask, x.facts) else place(t.expr(subscript), x.facts.size)
    if key is None:
        return False
    _own(t, owner.id, x)
    t.emit(f"{x}[{key}] = {value}")
    t.variables[owner.id] = replace(new, private=True)
    return True
