"""What ``--check`` does with the statements that R runs on both sides."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, ClassVar, NoReturn

from survbridge.declarations.r_files import reference_file
from survbridge.errors import RError
from survbridge.migrate.snapshots import Outcome, fitting, outcome_of
from survbridge.migrate.usage import assigned
from survbridge.rcompat.session import RSession
from survbridge.rsyntax.parser import parse_program


class TakenOver(Exception):
    """R would finish the script here, in place of Python."""


class CheckedSession(RSession):
    """Runs each statement of a block as the check runs the original's, and keeps its outcome."""

    outcomes: ClassVar[list[Outcome]] = []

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
            if not quiet:
                self.outcomes.append(
                    Outcome(answer.error) if answer.error else outcome_of(answer.value)
                )

    def _finish_in_r(self, cause: str) -> NoReturn:
        if any(outcome.failure for outcome in self.outcomes):
            raise RError(cause)
        raise TakenOver(cause)
