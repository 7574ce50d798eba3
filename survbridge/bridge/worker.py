"""Keeps R in a process of its own, so that a crash or a hang in R is only an error here."""

from __future__ import annotations

import atexit
import importlib.metadata
import importlib.util
import os
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from survbridge.arguments import choice
from survbridge.bridge import installation
from survbridge.bridge.locate import find_r
from survbridge.bridge.process import ABOUT, RPY2, RSCRIPT, Answer, NoStart, Process
from survbridge.errors import RError, RUnavailableError

DEFAULT_TIMEOUT = 600.0
_ROUTE_SETTING = "SURVBRIDGE_R_ROUTE"


class Worker:
    """One R process, started on first use and again after it dies. Threads take turns.

    ``rpy2_problem`` says why the process runs through Rscript, unless that was asked for.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._process: Process | None = None
        self._versions: dict[str, str | None] = {}
        self.rpy2_problem: str | None = None

    @property
    def process(self) -> Process:
        """The running R. ``RUnavailableError`` says why there can be none."""
        with self._lock:
            if self._process is None or not self._process.running:
                self.stop()
                self._process = self._start()
            return self._process

    def call(
        self,
        files: Sequence[Path],
        function: str,
        arguments: Mapping[str, Any],
        timeout: float = DEFAULT_TIMEOUT,
    ) -> Answer:
        """Source ``files``, and call an R function with values as its arguments."""
        with self._lock:
            return self.process.call(files, function, arguments, timeout)

    def versions(self, packages: Sequence[str]) -> dict[str, str | None]:
        """Return the versions of R and of ``packages``, with None for one that is not installed."""
        names = ["R", *packages]
        with self._lock:
            process = self.process
            if unknown := [name for name in names if self._versions.get(name) is None]:
                answer = process.call([ABOUT], "versions", {"packages": unknown}, DEFAULT_TIMEOUT)
                if answer.error is not None:
                    raise RError(f"R could not report its packages: {answer.error}")
                self._versions |= dict(zip(unknown, answer.value, strict=True))
            return {name: self._versions[name] for name in names}

    def route(self) -> dict[str, str]:
        """Return the name of the program that runs R, with its version."""
        if self.process.route == RPY2:
            return {RPY2: importlib.metadata.version(RPY2)}
        return {RSCRIPT: str(self.versions([])["R"])}

    def require(self, packages: Sequence[str]) -> None:
        """Raise ``RUnavailableError`` unless R runs and has ``packages``.

        An entry such as "interval|npsurv" is met by either, and the last is the one to install.
        """
        choices = [entry.split("|") for entry in packages]
        found = self.versions([name for names in choices for name in names])
        if absent := [names[-1] for names in choices if not any(map(found.get, names))]:
            advice = installation.other_library(self.process.libraries)
            raise RUnavailableError(f"{installation.missing_packages(absent)}. {advice}")

    def stop(self) -> None:
        """End the process, if there is one."""
        process, self._process, self._versions = self._process, None, {}
        if process is not None:
            process.stop()

    def _start(self) -> Process:
        asked = os.environ.get(_ROUTE_SETTING)
        asked = asked and choice(_ROUTE_SETTING, asked, (RPY2, RSCRIPT))
        found, self.rpy2_problem = find_r(), None
        if asked != RSCRIPT:
            self.rpy2_problem = "rpy2 is not installed."
            if importlib.util.find_spec(RPY2) is not None:
                try:
                    process, self.rpy2_problem = Process(found, RPY2), None
                    return process
                except NoStart as error:
                    self.rpy2_problem = f"rpy2 cannot load this R ({str(error).splitlines()[-1]})."
        # Only an R that starts without rpy2 shows that the fault is rpy2's.
        try:
            process = Process(found, RSCRIPT)
        except NoStart as error:
            raise RUnavailableError(f"The R in {found.home} does not start: {error}") from None
        if asked == RPY2:
            process.stop()
            raise RUnavailableError(
                f"{_ROUTE_SETTING} asks for rpy2, but {self.rpy2_problem} "
                f"Install it with: {installation.install_rpy2(found.version)}"
            )
        return process

    def _after_fork(self) -> None:
        if self._process is not None:
            self._process.abandon()
        Worker.__init__(self)


WORKER = Worker()
atexit.register(WORKER.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WORKER._after_fork)
