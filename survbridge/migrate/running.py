"""Runs a script in R and its translation in Python, each in a process of its own."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, cast

from survbridge import declarations
from survbridge.bridge.worker import Worker
from survbridge.declarations.model import Function
from survbridge.declarations.r_files import reference_file
from survbridge.errors import InputError, RError
from survbridge.extras import require
from survbridge.migrate.library.conventions import NUMBERED
from survbridge.migrate.packages import ATTACHES
from survbridge.migrate.registry import ports
from survbridge.migrate.snapshots import Outcome, fitting, outcome_of
from survbridge.migrate.translation import Translation
from survbridge.migrate.usage import assigned
from survbridge.rsyntax.nodes import Name, String, walk

# For a statement's place, and a fit's number in it, the components to put into R's fit.
Changes = Mapping[int, Mapping[str, Mapping[str, Any]]]


def in_python(
    translation: Translation, script: Path, folder: Path, timeout: float
) -> list[Outcome]:
    """Run the translation as if it were the file ``script``, with ``folder`` as working folder."""
    steps = [
        (s.lines, None if s.kept else {name: translation.names[name] for name in assigned(s.node)})
        for s in translation.statements
    ]
    if "\nfrom plotnine import" in translation.python:
        require("plotnine", "plotnine", "plotnine", "The translation of ggplot2")
    paths = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[2])])
    with tempfile.TemporaryDirectory() as exchange:
        request, reply = Path(exchange, "request"), Path(exchange, "reply")
        request.write_bytes(pickle.dumps((str(script.resolve()), translation.python, steps)))
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "survbridge.migrate.runner", request, reply],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": paths, "MPLBACKEND": "Agg"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=timeout,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"The translation did not end in {timeout:g} seconds, and was stopped."
            ) from None
        if not reply.exists():
            output = done.stderr.decode(errors="replace").strip()[-500:]
            raise InputError(f"Python ended in the middle of the translation. {output}")
        return pickle.loads(reply.read_bytes())


def in_r(
    translation: Translation,
    folder: Path,
    timeout: float,
    changes: Changes | None = None,
    searches: Collection[int] = (),
) -> list[Outcome]:
    """Run the original in a new R, with one time limit for all of it.

    With ``changes``, even none, this is the rerun in which R's known faults are mended. In the
    statements at the places in ``searches``, R then also searches to a tight tolerance.
    """
    worker, rerun = Worker(), changes is not None
    files = list(map(reference_file, ["replay", "releases", "migrate"]))
    mends = _files_with_mends(translation) if rerun else []
    fits = [function.r_name for function in fitting()]
    numbered = {note.line for note in translation.notes if rerun and note.message == NUMBERED}
    try:
        start = {"folder": str(folder.resolve()), "fits": fits, "files": mends}
        if assumed := _not_loaded(translation):
            start["assumed"] = assumed
        if (error := worker.call(files, "start_script", start).error) is not None:
            raise RError(f"R could not prepare to run the script: {error}")
        deadline, outcomes = time.monotonic() + timeout, []
        for place, statement in enumerate(translation.statements):
            lines = range(statement.line, statement.line + statement.source.count("\n") + 1)
            arguments = {
                "code": statement.source,
                "variables": assigned(statement.node),
                "changes": (changes or {}).get(place, {}),
                "searching": place in searches,
                "renumber": not numbered.isdisjoint(lines),
            }
            try:
                answer = worker.call(
                    files, "run_statement", arguments, max(deadline - time.monotonic(), 0.01)
                )
            except RError as error:
                late = f"R did not finish the script in {timeout:g} seconds, and was stopped."
                raise RError(
                    f"Line {statement.line}: {late if time.monotonic() >= deadline else error}"
                ) from None
            outcomes.append(Outcome(answer.error) if answer.error else outcome_of(answer.value))
        return outcomes
    finally:
        worker.stop()


def ports_in(translation: Translation) -> list[Function]:
    """List the ported functions that a script names."""
    words = {
        node.id for s in translation.statements for node in walk(s.node) if isinstance(node, Name)
    }
    return [function for name, function in ports().items() if name in words]


def _not_loaded(translation: Translation) -> list[str]:
    """List the packages whose functions or data a script uses before any line names them."""
    homes = {name: f.package for name, f in ports().items()} | {"bcos": "interval"}
    named: set[str] = set()
    found = []
    for statement in translation.statements:
        nodes = list(walk(statement.node))
        words = [
            n.id if isinstance(n, Name) else n.value for n in nodes if isinstance(n, Name | String)
        ]
        named.update(words, *(ATTACHES.get(word, ()) for word in words))
        used = [homes.get(node.id) for node in nodes if isinstance(node, Name)]
        found += [p for p in used if p and p not in {*named, "base", "stats"}]
    return list(dict.fromkeys(found))


def _files_with_mends(translation: Translation) -> list[str]:
    """List the R files of the ports that a script names, and of their results."""
    names = ["common"]
    for function in ports_in(translation):
        classes = declarations.results_of(function)
        classes += [sub for cls in classes for sub in cast(Any, cls).__subclasses__()]
        kinds = filter(None, map(declarations.kind_of, classes))
        names += [*function.files, *(name for kind in kinds for name in kind.files)]
    return [str(reference_file(name)) for name in dict.fromkeys(names)]
