"""Runs R in a worker process, so that a crash or a hang in R is only an error here."""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from survbridge.bridge import installation
from survbridge.errors import RError, RUnavailableError

DEFAULT_TIMEOUT = 600.0
_START_TIMEOUT = 120.0
_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True, eq=False)
class Answer:
    """What an R function returned, or the message of the error that stopped it."""

    value: Any = None
    error: str | None = None
    warnings: tuple[str, ...] = ()


class Worker:
    """One R process, started on first use and again after it dies. Threads take turns."""

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self._log: IO[bytes] | None = None
        self._versions: dict[str, str | None] = {}

    @property
    def pid(self) -> int | None:
        return None if self._process is None else self._process.pid

    def call(
        self,
        files: Sequence[Path],
        function: str,
        arguments: Mapping[str, Any],
        timeout: float = DEFAULT_TIMEOUT,
    ) -> Answer:
        """Source ``files``, and call an R function with values as its arguments."""
        request = pickle.dumps(([str(file) for file in files], function, dict(arguments)))
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._start()
            reply = self._exchange(request, timeout)
        error = reply["error"][0] if "error" in reply else None
        return Answer(reply.get("value"), error, tuple(reply["warnings"]))

    def versions(self, packages: Sequence[str]) -> dict[str, str | None]:
        """Return the versions of R and of ``packages``, with None for one that is not installed."""
        names = ["R", *packages]
        with self._lock:
            if unknown := [name for name in names if self._versions.get(name) is None]:
                answer = self.call(
                    [_PACKAGE / "bridge" / "versions.R"], "versions", {"packages": unknown}
                )
                if answer.error is not None:
                    raise RError(f"R could not report its packages: {answer.error}")
                self._versions |= dict(zip(unknown, answer.value, strict=True))
            return {name: self._versions[name] for name in names}

    def require(self, packages: Sequence[str]) -> None:
        """Raise ``RUnavailableError`` unless R runs and has ``packages``.

        An entry such as "interval|npsurv" is met by either, and the last is the one to install.
        """
        choices = [entry.split("|") for entry in packages]
        found = self.versions([name for names in choices for name in names])
        if absent := [names[-1] for names in choices if not any(map(found.get, names))]:
            raise RUnavailableError(installation.missing_packages(absent))

    def stop(self) -> None:
        """End the process, if there is one."""
        process, log, self._process, self._log = self._process, self._log, None, None
        if process is not None:
            process.kill()
            process.wait()
            for stream in (process.stdin, process.stdout, log):
                with contextlib.suppress(OSError):
                    assert stream is not None
                    stream.close()

    def _start(self) -> None:
        self.stop()
        if problem := installation.missing_r() or installation.missing_rpy2():
            raise RUnavailableError(problem)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (stop closes it)
        paths = os.pathsep.join([*filter(None, sys.path), str(_PACKAGE.parent)])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "survbridge.bridge.r_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"PYTHONPATH": paths, "LANGUAGE": "en"} | _utf8_locale(),
        )
        try:
            failure = self._exchange(b"", _START_TIMEOUT).get("failure")
        except RError as error:
            failure = str(error)
        if failure:
            self.stop()
            raise RUnavailableError(installation.broken_rpy2(failure))

    def _exchange(self, request: bytes, timeout: float) -> dict[str, Any]:
        process = self._process
        assert process is not None
        assert process.stdin is not None
        assert process.stdout is not None
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            process.kill()

        timer = threading.Timer(timeout, expire)
        timer.daemon = True
        timer.start()
        try:
            process.stdin.write(request)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            output = self._last_output()
            self.stop()
            if expired.is_set():
                raise RError(f"R gave no answer in {timeout:g} seconds, and was stopped.") from None
            raise RError(f"R ended in the middle of a call.{output}") from None
        except BaseException:
            self.stop()  # an interrupted call would leave its reply to be read by the next
            raise
        finally:
            timer.cancel()

    def _last_output(self) -> str:
        if self._log is None:
            return ""
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 500))
        output = self._log.read().decode(errors="replace").strip()
        return f" Its last output was: {output}" if output else ""


def _utf8_locale() -> dict[str, str]:
    """Outside a UTF-8 locale, R writes a Persian name in a label as ``<U+06AF>``."""
    names = {"linux": "C.UTF-8", "darwin": "en_US.UTF-8"}
    return {"LC_ALL": names[sys.platform]} if sys.platform in names else {}


WORKER = Worker()
atexit.register(WORKER.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WORKER._forget)
