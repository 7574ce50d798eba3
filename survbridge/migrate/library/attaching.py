"""``library()`` and its kin, and the many ways in which scripts install what they lack."""

from __future__ import annotations

import re

from survbridge.migrate.code import DONE, Expr
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, constant
from survbridge.migrate.library.idle import is_look, is_unused_report
from survbridge.migrate.packages import ATTACHES, HIDES, PACKAGES
from survbridge.migrate.registry import SET_UP, rule
from survbridge.migrate.usage import ASSIGNMENTS, assigned
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, walk

_ATTACHING = ("library", "require", "p_load")
_INSTALLING = """install.packages installed.packages update.packages install_github install_version
    requireNamespace p_install""".split()  # noqa: SIM905
_MAPPING = ("lapply", "sapply", "walk")
# All else that such a statement may call.
_AROUND = """if for function { ( ! [ :: c %in% == > && || length any all rownames setdiff invisible
    suppressWarnings suppressMessages suppressPackageStartupMessages message stop paste paste0
    """.split()  # noqa: SIM905


def _attach(t: Context, name: str) -> None:
    if name in t.packages:
        return
    attaches = ATTACHES.get(name, [])
    if name not in PACKAGES and name not in HIDES:
        if (found := t.load.package(name)) is None:
            t.note(f"The package {name} is not known. It is taken to redefine no function.")
        else:
            t.settings.setdefault("hides", {})[name], attaches = found.functions, found.attaches
    for other in attaches:
        _attach(t, other)
    t.packages.append(name)


def _listed(t: Context, node: Node, root: Node) -> list[str]:
    """Read names of packages from strings, a variable that is set once, or a loop's variable."""
    if isinstance(node, String):
        return [node.value]
    if is_call(node, "c"):
        return [name for value in node.values for name in _listed(t, value, root)]
    for part in walk(root):
        if is_call(part, "for") and part.values[0] == node != part.values[1]:
            return _listed(t, part.values[1], Name(""))
        if is_call(part, *_MAPPING) and len(part.values) > 1 and _takes(part.values[1], node):
            return _listed(t, part.values[0], Name(""))
    if isinstance(node, Name) and t.settings["assignments"][node.id] == 1:
        given = t.settings["definitions"].get(node.id)
        if given is not None and node not in walk(given):
            return _listed(t, given, Name(""))
    raise Untranslatable(f"The packages that {deparse(node)} names are not known in advance.")


def _takes(function: Node, parameter: Node) -> bool:
    return is_call(function, "function") and Name(str(function.arguments[0].name)) == parameter


def _attached_by(t: Context, call: Node, root: Node) -> list[str]:
    if is_call(call, *_MAPPING) and any(Name(name) in call.values for name in _ATTACHING):
        return _listed(t, call.values[0], root)
    if not is_call(call, *_ATTACHING):
        return []
    named = {a.name: a.value for a in call.arguments}
    if refused := named.keys() & {"pos", "exclude", "include.only", "mask.ok"}:
        raise Untranslatable(f"The argument {refused.pop()!r} of {call.name}() is not supported.")
    given = [a.value for a in call.arguments if a.name in (None, "package", "char")]
    only = [deparse(value) for name, value in named.items() if str(name).startswith("char")]
    computed = only not in ([], ["F"], ["FALSE"])
    return [
        name
        for node in (given if call.name == "p_load" else given[:1])
        for name in (
            [node.id] if isinstance(node, Name) and not computed else _listed(t, node, root)
        )
    ]


@rule("library require p_load pacman::p_load")
def _library(t: Context, call: Call) -> Expr:
    for name in _attached_by(t, call, call):
        _attach(t, name)
    return DONE if t.tail is call else Expr("True", constant("logical", True))


@rule("requireNamespace")
def _is_installed(t: Context, call: Call) -> Expr:
    t.note("The package that requireNamespace() asks for is taken to be installed.")
    return DONE if t.tail is call else Expr("True", constant("logical", True))


@rule("install.packages", statement=True)
def _install(t: Context, call: Call) -> Expr:
    t.note("install.packages() is left out.")
    return DONE


def _only_sets_up(node: Node) -> bool:
    words = {part.id for part in walk(node) if isinstance(part, Name)}
    allowed = [*_ATTACHING, *_INSTALLING, *_MAPPING, *_AROUND]
    if words & {"install.packages", "installed.packages"}:
        allowed += ["cat", *ASSIGNMENTS]
    calls = [part for part in walk(node) if isinstance(part, Call)]
    installs = any(deparse(call.function) == "BiocManager::install" for call in calls)
    return (installs or not words.isdisjoint([*_ATTACHING, *_INSTALLING])) and all(
        call.name in allowed or (installs and call.name == "install") for call in calls
    )


def _prefers(t: Context, node: Node) -> bool:
    """Note that a statement such as ``select <- dplyr::select`` takes a hidden function back."""
    code = deparse(node) if is_call(node, *ASSIGNMENTS, "conflict_prefer") and not t.depth else ""
    found = re.fullmatch(r'(\w+) \S+ dplyr::\1|.*conflict_prefer\("(\w+)", "dplyr"\)', code)
    if found is None or t.settings["keeps R"]:
        return False
    t.settings[f"preferred {found[1] or found[2]}"] = True
    t.note(f"From here on, {found[1] or found[2]}() is dplyr's.")
    return True


@rule(SET_UP)  # type: ignore[type-var]
def _set_up(t: Context, node: Node) -> Expr | None:
    """Leave out a statement that only installs, attaches or lists packages."""
    if is_unused_report(t, node):
        t.note("The report on R's session is left out.")
        t.usage.left_out = True
        return DONE
    if is_look(t, node) or _prefers(t, node):
        t.usage.left_out = True
        return DONE
    if t.results is not None or is_call(node, *_ATTACHING, "install.packages"):
        return None
    if is_call(node, "suppressPackageStartupMessages", "suppressMessages", "suppressWarnings", "{"):
        return None
    if not t.variables.keys().isdisjoint(_ATTACHING):  # a sequencing library, say
        return None
    own = t.settings["functions"].get(node.name) if isinstance(node, Call) else None
    if own is not None and _only_sets_up(own) and isinstance(node, Call) and node.values:
        attaches = any(Name(name) in walk(own) for name in _ATTACHING)
        names = _listed(t, node.values[0], node) if attaches else []
    elif is_call(node, *ASSIGNMENTS) and is_call(node.values[-1], "function"):
        if not _only_sets_up(node.values[-1]):
            return None
        names = []
    elif not _only_sets_up(node):
        return None
    else:
        names = [name for part in walk(node) for name in _attached_by(t, part, node)]
    t.note("Installing and loading R's packages is left out.")
    for name in names:
        _attach(t, name)
    for name in assigned(node):  # so that any other use of it is refused
        t.variables.pop(name, None)
    t.usage.left_out = True
    return DONE
