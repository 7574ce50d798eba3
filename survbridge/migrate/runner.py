"""The process in which ``--check`` runs a translation, one statement at a time.

``python -m survbridge.migrate.runner REQUEST REPLY`` reads and writes pickles.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import importlib
import io
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from survbridge import rcompat
from survbridge.migrate.keeping.checking import CheckedSession, TakenOver, without_lost
from survbridge.migrate.snapshots import Components, Outcome, Printed, fitting, of_python
from survbridge.rcompat.values import Matrix, is_frame, strings
from survbridge.results.base import Fit
from survbridge.validation.recording import record


class _Recorder:
    """Stands between the script and its fits and printing."""

    def __init__(self) -> None:
        self.outcome = Outcome()
        self.fits: list[Any] = []

    def fitting(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def recorded(*arguments: Any, **keywords: Any) -> Any:
            fit = function(*arguments, **keywords)
            self.outcome.fits.append((name, self.read(fit)))
            self.fits.append(fit)
            return fit

        return recorded

    def read(self, value: Any) -> Any:
        try:
            return of_python(value)
        except Exception as error:  # the check's own failure, which must not stop the script
            self.outcome.unread = f"{type(error).__name__}: {error}"
            return None

    def reduced(self, value: Any) -> Any:
        """A fit is compared where it is made, and not again wherever it is stored or printed."""
        return (
            Ellipsis
            if isinstance(value, Fit) and any(value is fit for fit in self.fits)
            else self.read(value)
        )

    def print(self, value: Any, end: str | None = None, file: Any = None) -> None:
        if file is not None:  # R's message()
            return
        if end is not None:  # R's cat() of plain text
            self.outcome.text += value + end
            return
        str(value)
        if isinstance(value, pd.Series) and value.name == "count":  # R labels and orders a table
            value = value.set_axis(strings(value.index.array))[
                strings(rcompat.sort(value.index.array))
            ]
        reduced = self.reduced(value)
        if is_frame(value):
            # R's summary of a data frame is a table of text.
            is_summary = list(value) == [""] or list(value.index[:1]) == ["count"]
            matrix = Components() if is_summary else of_python(Matrix.of(value))
            reduced = Printed(reduced, matrix)
        self.outcome.shown.append(reduced)

    def cat(self, cat: Callable[..., None], *parts: Any, **options: Any) -> None:
        with contextlib.redirect_stdout(io.StringIO()) as written:
            cat(*parts, **options)
        self.outcome.text += written.getvalue()


def run(path: str, python: str, steps: list[tuple[range, dict[str, str] | None]]) -> list[Outcome]:
    """Run each step's lines, and reduce the variables that it names. One with None is R's."""
    vars(rcompat)["RSession"], in_r = CheckedSession, CheckedSession.outcomes
    recorder, package = _Recorder(), importlib.import_module("survbridge")
    for declared in fitting():
        function = getattr(package, declared.name)
        setattr(package, declared.name, recorder.fitting(declared.r_name, function))
    vars(rcompat)["cat"] = functools.partial(recorder.cat, rcompat.cat)
    scope: dict[str, Any] = {"__name__": "__main__", "__file__": path, "print": recorder.print}
    body = ast.parse(python, path).body

    def execute(nodes: list[ast.stmt]) -> None:
        exec(compile(ast.Module(nodes, []), path, "exec"), scope)

    execute([node for node in body if isinstance(node, ast.Import | ast.ImportFrom)])
    outcomes = []
    for lines, variables in steps:
        outcome = recorder.outcome = Outcome()
        log = record()
        try:
            with log:
                execute(without_lost([node for node in body if node.lineno in lines], scope))
        except TakenOver as cause:
            outcomes += in_r
            return outcomes + [Outcome(taken_over=str(cause))] * (len(steps) - len(outcomes))
        except Exception as error:  # whatever stops the script is a finding of the check
            outcome.failure = f"{type(error).__name__}: {error}"
            outcome.untranslated = isinstance(error, NotImplementedError)
            for own in (variables or {}).values():
                scope.pop(own, None)
        if variables is None:  # a block's first statement has all its lines
            outcomes.append(
                in_r.pop(0) if in_r else Outcome(outcome.failure or outcomes[-1].failure)
            )
            continue
        outcome.variables = {
            name: recorder.reduced(scope[own]) for name, own in variables.items() if own in scope
        }
        # A call of the script's own functions cannot be pickled, nor could R repeat it.
        with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
            calls = [step for step in log._steps if step.shown is None]
            outcome.calls = pickle.dumps(calls) if calls else b""
        outcomes.append(outcome)
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            for number in pyplot.get_fignums()[:-20]:
                pyplot.close(number)
    return outcomes


if __name__ == "__main__":
    request, reply = map(Path, sys.argv[1:])
    reply.write_bytes(pickle.dumps(run(*pickle.loads(request.read_bytes()))))
