"""The data sets of R's packages: ``data()`` and ``package::name``."""

from __future__ import annotations

from survbridge.migrate.code import DONE, Expr
from survbridge.migrate.context import Context
from survbridge.migrate.datasets import SETS
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.library.idle import left_out
from survbridge.migrate.library.session import word
from survbridge.migrate.registry import rule
from survbridge.migrate.statements import bind
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Node


def _holder(t: Context, name: str) -> str:
    """R looks for a file of this name. survival has no file "lung", but KMsurv has."""
    attached = t.packages[::-1]
    found = next((other for other in attached if t.load.in_file(other, name)), None)
    found = found or t.load.owner(name, t.packages)
    found = found or next((p for p in attached if t.load.in_file(p, name, ask=True)), None)
    if found is not None:
        return found
    only, *others = [package for package, names in SETS.items() if name in names] or [""]
    if not only or others:
        raise Untranslatable(f"Say which package {name} is in: data({name}, package = ...).")
    t.note(f"The script loads no package that has {name}. It is taken from {only}.")
    return only


@rule("data", "... list package", statement=True)
def _data(t: Context, call: Call, dots: list[Argument], package: str | None = None) -> Expr:
    if not dots:
        return left_out(t, call)
    t.at_top("data()")
    for name in (word(a.value) for a in dots):
        found = package or _holder(t, name)
        tables = t.load.in_file(found, name)
        if not tables and name in SETS.get(found, ()) and name in t.variables:
            t.note(f"R has no file {name} in {found}, so data() leaves the script's {name} alone.")
            continue
        for table in tables or [name]:
            t.settings[f"package of {table}"] = found
            # The others are loaded where the script first uses them.
            wanted = table == name and (name != "cancer" or name in t.settings["read"])
            if wanted or table in t.variables:
                bind(t, table, t.load(found, table, t.usage))
            t.datasets.pop(table, None)
    return DONE


@rule("::", "package name")
def _qualified(t: Context, call: Call, package: Node, name: Node) -> Expr:
    holder, table = word(package), word(name)
    if table not in SETS.get(holder, ()):
        found = t.load.package(holder)
        if found is None or not any(table in tables for tables in found.files.values()):
            raise Untranslatable(f"{deparse(call)} has no translation as a value.")
    return t.load(holder, table, t.usage)
