"""One running R, reached through rpy2 or through Rscript. Both are sent the same bytes."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from survbridge.bridge import janitor
from survbridge.bridge.from_r import unserialized
from survbridge.bridge.locate import Installation
from survbridge.bridge.to_r import serialized
from survbridge.errors import RError

RPY2, RSCRIPT = "rpy2", "Rscript"
ABOUT = Path(__file__).with_name("about.R")
_START_TIMEOUT = 120.0
_LONGEST_PAUSE = 0.02
_LOCALES = {"linux": "C.UTF-8", "darwin": "en_US.UTF-8"}


@dataclass(frozen=True, eq=False)
class Answer:
    """What an R function returned, or the message of the error that stopped it."""

    value: Any = None
    error: str | None = None
    warnings: tuple[str, ...] = ()


class NoStart(RError):
    """R did not start. The message is its last output."""


class Process:
    """Starts R, and raises ``NoStart`` if it gives no first answer."""

    def __init__(self, installation: Installation, route: str) -> None:
        self.installation, self.route = installation, route
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (stop closes it)
        self._read = 0  # of the log
        self._folders = [tempfile.mkdtemp(prefix="survbridge-")]
        self._children: list[subprocess.Popen[bytes]] = []
        try:
            self._start(self._command(), self._environment())
            self._start([sys.executable, "-I", "-S", janitor.__file__, str(self.pid)], os.environ)
            self._entrust(self._folders[0])
            first = self._exchange([ABOUT], "folders", {}, _START_TIMEOUT)
            if first.error is not None:
                raise RError(first.error)
            # .Renviron can move R's temporary folder out of ours.
            self._folders.append(first.value["temporary"][0])
            self._entrust(self._folders[1])
            self.libraries: list[str] = list(first.value["libraries"])
        except BaseException as error:
            output = self._last_output()
            self.stop()
            if isinstance(error, RError | OSError):
                raise NoStart(output or str(error)) from None
            raise

    @property
    def pid(self) -> int:
        return self._children[0].pid

    @property
    def running(self) -> bool:
        return bool(self._children) and self._children[0].poll() is None

    def call(
        self, files: Sequence[Path], function: str, arguments: Mapping[str, Any], timeout: float
    ) -> Answer:
        """Source ``files`` and call an R function. Whatever keeps R from answering ends it."""
        try:
            return self._exchange(files, function, arguments, timeout)
        except BaseException:
            self.stop()  # an interrupted call would leave its reply to be read by the next
            raise

    def new_output(self) -> str:
        """Return what R has written since this was last asked. R must be between calls."""
        self._log.seek(self._read)
        written = self._log.read()
        self._read += len(written)
        return written.decode(errors="replace")

    def stop(self) -> None:
        """End R, and remove its temporary files."""
        for child in self._children:
            janitor.kill(child.pid)
            child.wait()
        self.abandon()
        janitor.remove(self._folders)

    def abandon(self) -> None:
        """Close our ends of the pipes, as a forked copy of Python must."""
        children, self._children = self._children, []
        for stream in [self._log, *(child.stdin for child in children if child.stdin)]:
            with contextlib.suppress(OSError):
                stream.close()

    def _command(self) -> list[str | Path]:
        if self.route == RPY2:
            return [sys.executable, "-P", ABOUT.with_name("embedded.py")]
        return [self.installation.rscript, "--no-init-file", ABOUT.with_name("server.R")]

    def _environment(self) -> dict[str, str]:
        settings = {
            "R_HOME": str(self.installation.home),
            "R_PROFILE_USER": os.devnull,  # rpy2 starts Rscript too, to learn R's settings
            "TMPDIR": self._folders[0],
            "LANGUAGE": "en",
            "SURVBRIDGE_BRIDGE": str(ABOUT.parent),
            "SURVBRIDGE_FOLDER": self._folders[0],
            "SURVBRIDGE_R_ROUTE": self.route,
        }
        if self.route == RPY2:
            settings["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        if sys.platform in _LOCALES:
            settings["LC_ALL"] = _LOCALES[sys.platform]
        return os.environ | settings

    def _start(self, command: Sequence[str | Path], environment: Mapping[str, str]) -> None:
        # In a group of its own, a process does not get the Ctrl-C that is meant for Python.
        child = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._children.append(child)

    def _entrust(self, folder: str) -> None:
        self._tell(self._children[1], os.fsencode(folder) + b"\0")

    @staticmethod
    def _tell(child: subprocess.Popen[bytes], message: bytes) -> None:
        assert child.stdin is not None
        with contextlib.suppress(OSError):  # a dead R is noticed while waiting for it
            child.stdin.write(message)

    def _exchange(
        self, files: Sequence[Path], function: str, arguments: Mapping[str, Any], timeout: float
    ) -> Answer:
        # Files, because R cannot read or write binary data on a pipe on every system.
        request, reply = Path(self._folders[0], "request"), Path(self._folders[0], "reply")
        message = {"files": list(map(str, files)), "name": function, "arguments": arguments}
        try:
            with request.open("wb") as stream:
                stream.writelines(serialized(message))
        except TypeError as error:
            return Answer(error=str(error))
        self._tell(self._children[0], b"\n")
        start = time.monotonic()
        while not reply.exists():
            waited = time.monotonic() - start
            if not self.running:
                output = self._last_output()
                last = f" Its last output was: {output}" if output else ""
                raise RError(f"R ended in the middle of a call.{last}")
            if waited > timeout:
                raise RError(f"R gave no answer in {timeout:g} seconds, and was stopped.")
            time.sleep(min(waited / 10, _LONGEST_PAUSE))
        outcome, warnings = unserialized(reply.read_bytes())
        request.unlink()
        reply.unlink()
        failure = outcome["error"][0] if "error" in outcome else None
        return Answer(outcome.get("value"), failure, tuple(warnings))

    def _last_output(self) -> str:
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 500))
        return self._log.read().decode(errors="replace").strip()
