"""What ``--check`` does with the statements that R runs on both sides."""

from __future__ import annotations

import ast
import os
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NoReturn

from survbridge.declarations.r_files import reference_file
from survbridge.migrate.snapshots import Outcome, fitting, outcome_of
from survbridge.migrate.usage import assigned
from survbridge.rcompat.session import RSession
from survbridge.rsyntax.parser import parse_program

LOST = object()


class TakenOver(Exception):
    """R would finish the script here, in place of Python."""


class CheckedSession(RSession):
    """Runs each statement of a block as the check runs the original's, and keeps its outcome."""

    outcomes: ClassVar[list[Outcome]] = []
    failed = False

    def _checking(self, function: str, arguments: Mapping[str, Any]) -> Any:
        files = list(map(reference_file, ["replay", "releases", "migrate"]))
        return self._started().call(files, function, arguments, float("inf"))

    def _begin(self) -> None:
        fits = [function.r_name for function in fitting()]
        self._checking("start_script", {"folder": os.getcwd(), "fits": fits, "files": []})

    def _evaluate(self, code: str, line: int | None, quiet: bool, silent_to: int = 0) -> None:
        for node in parse_program(code):
            self._call("share_folder", folder=os.getcwd())
            arguments = {"code": code[slice(*node.span)], "variables": assigned(node)}
            answer = self._checking("run_statement", arguments)
            os.chdir(self._call("share_folder")[0])
            outcome = Outcome(answer.error) if answer.error else outcome_of(answer.value)
            self.failed |= outcome.failure is not None
            self.outcomes.extend([] if quiet else [outcome])

    def _finish_in_r(self, cause: str) -> NoReturn:
        raise TakenOver(cause)

    def _take(self, name: str, wanted: str | Sequence[str] | None) -> Any:
        try:
            return super()._take(name, wanted)
        except TakenOver:
            if self.failed:  # the original has not made this value either
                return LOST
            raise


def without_lost(nodes: list[ast.stmt], scope: dict[str, Any]) -> list[ast.stmt]:
    """Leave out of ``given`` what an error has lost, so that a block's other statements run."""
    for name in [name for name, value in scope.items() if value is LOST]:
        del scope[name]
    for part in (part for node in nodes for part in ast.walk(node)):
        if (
            isinstance(part, ast.keyword)
            and part.arg == "given"
            and isinstance(part.value, ast.Dict)
        ):
            pairs = [
                (key, value)
                for key, value in zip(part.value.keys, part.value.values, strict=True)
                if all(n.id in scope for n in ast.walk(value) if isinstance(n, ast.Name))
            ]
            part.value.keys, part.value.values = [k for k, _ in pairs], [v for _, v in pairs]
    return nodes
