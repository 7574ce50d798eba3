"""Paths, folders, and the files that are at hand."""

from __future__ import annotations

import glob
from functools import partial
from pathlib import Path, PureWindowsPath

from survbridge.migrate.code import DONE, Expr, invoke
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, constant
from survbridge.migrate.paths import located, spelled
from survbridge.migrate.registry import rule
from survbridge.rsyntax.nodes import Argument, Call, Node

_TEXT = constant("text", None)


def _definition(t: Context, name: str) -> Node | None:
    once = t.settings["assignments"][name] == 1 and t.results is None and not t.looped
    return t.settings["definitions"].get(name) if once else None


def at_hand(t: Context, node: Node) -> Path | None:
    """Return the file or folder that an argument names, if it is there now."""
    return located(node, t.folder, partial(_definition, t))


def namesake(t: Context, node: Node) -> Path | None:
    """Return the file of this name near the script, as its path may be one of another computer."""
    home = t.settings["home"]
    name = home and spelled(node, home, partial(_definition, t))
    if not name or not (name := PureWindowsPath(name).name):
        return None
    near = (pattern + glob.escape(name) for pattern in ("", "*/", "../", "../[Dd]ata*/"))
    return next((path for pattern in near for path in sorted(home.glob(pattern))), None)


def _one(call: Call, path: Expr) -> Expr:
    if path.facts.size not in (None, 1) and isinstance(path.facts.size, int):
        raise Untranslatable(f"{call.name}() is supported for one path.")
    return path


@rule("here", "...")
def _here(t: Context, call: Call, dots: list[Argument]) -> Expr:
    return Expr(invoke("rc.here", *(_one(call, t.expr(a.value)) for a in dots)), _TEXT)


@rule("setwd", "dir", statement=True)
def _set_folder(t: Context, call: Call, dir: Node) -> Expr:
    if any(word in t.source[slice(*dir.span)] for word in ("getActiveDocument", "getSourceEditor")):
        t.note("The folder of RStudio's open file is taken to be the working folder already.")
        return DONE
    t.emit(f"os.chdir(Path({t.expr(dir)}).expanduser())")
    t.folder = None if t.depth else at_hand(t, dir)
    return DONE


@rule("file.exists dir.exists", "paths")
def _exists(t: Context, call: Call, paths: Expr) -> Expr:
    test = "exists" if call.name == "file.exists" else "is_dir"
    return Expr(f"Path({_one(call, paths)}).expanduser().{test}()", constant("logical", None))


@rule("dir.create", "path showWarnings recursive", statement=True)
def _create(
    t: Context, call: Call, path: Expr, showwarnings: Node | None = None, recursive: bool = False
) -> Expr:
    t.emit(f"Path({_one(call, path)}).expanduser().mkdir(parents=True, exist_ok=True)")
    return DONE


@rule("sink", "file append", statement=True)
def _sink(t: Context, call: Call, file: Expr | None = None, append: bool = False) -> Expr:
    t.emit(invoke("rc.sink", *filter(None, [file]), append=append or None))
    return DONE
