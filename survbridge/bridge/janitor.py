"""Ends an R process and removes its folders.

As a script it waits for its input to close, and so cleans up after a Python that was killed.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable


def kill(pid: int) -> None:
    """End a process that leads its own group, with all that it started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


def remove(folders: Iterable[str]) -> None:
    """Remove folders, as far as that is possible."""
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    listed = sys.stdin.buffer.read().split(b"\0")[:-1]
    kill(int(sys.argv[1]))
    remove(map(os.fsdecode, listed))
