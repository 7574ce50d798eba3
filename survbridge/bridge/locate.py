"""Finds R: in ``R_HOME``, on the PATH, in the Windows registry or in the macOS framework."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from survbridge.errors import RUnavailableError

FRAMEWORK = Path("/Library/Frameworks/R.framework/Resources")
_OLDEST = "4.2"
_REGISTRY_KEY = r"Software\R-core\R"
_SCRIPTS = ("bin/Rscript", "bin/Rscript.exe", "bin/x64/Rscript.exe")


@dataclass(frozen=True)
class Installation:
    """One R. ``notes`` says what was passed over on the way to it."""

    home: Path
    rscript: Path
    version: str
    notes: tuple[str, ...]


def version_numbers(version: str) -> tuple[int, ...]:
    """Split a version such as "3.5-3", so that two can be compared."""
    return tuple(map(int, re.findall(r"\d+", version)))


def find_r() -> Installation:
    """Return the first R that is new enough, or raise ``RUnavailableError`` with the cause."""
    notes: list[str] = []
    for origin, home in _candidates():
        rscript = next((home / name for name in _SCRIPTS if (home / name).is_file()), None)
        version = _version(home)
        if rscript is None:
            notes.append(f"{origin} names {home}, which holds no R: correct or remove it.")
        elif version and version_numbers(version) < version_numbers(_OLDEST):
            notes.append(f"{origin} leads to R {version}, but R {_OLDEST} or later is needed.")
        else:
            return Installation(home, rscript, version, tuple(notes))
    command = (
        "sudo apt-get install r-base-core r-cran-survival"
        if shutil.which("apt-get")
        else "your system's package manager, or from r-project.org"
    )
    problem = f"{' '.join(notes)} No other R was found." if notes else None
    raise RUnavailableError(
        f"{problem or 'R is not installed, or not on the PATH.'} Install it with: {command}. "
        "For an R in an unusual place, set R_HOME to its folder."
    )


def _candidates() -> Iterator[tuple[str, Path]]:
    if home := os.environ.get("R_HOME"):
        yield "R_HOME", Path(home)
    if home := _on_path():
        yield "The R on the PATH", Path(home)
    for home in _in_registry():
        yield "The Windows registry", Path(home)
    if FRAMEWORK.is_dir():
        yield "The macOS framework", FRAMEWORK


def _on_path() -> str | None:
    environment = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    for name, *arguments in (["R", "RHOME"], ["Rscript", "--vanilla", "-e", "cat(R.home())"]):
        if program := shutil.which(name):
            with contextlib.suppress(OSError, subprocess.SubprocessError, IndexError):
                output = subprocess.check_output(
                    [program, *arguments],
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    timeout=60,
                )
                return os.fsdecode(output.strip().splitlines()[-1])
    return None


def _in_registry() -> list[str]:
    """List the user's installations before the machine's, and in each the newest first."""
    try:
        winreg = importlib.import_module("winreg")
    except ImportError:
        return []
    homes = []
    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        with contextlib.suppress(OSError), winreg.OpenKeyEx(hive, _REGISTRY_KEY) as key:
            names = [winreg.EnumKey(key, k) for k in range(winreg.QueryInfoKey(key)[0])]
            for name in [*sorted(names, key=version_numbers, reverse=True), ""]:
                path = f"{_REGISTRY_KEY}\\{name}".rstrip("\\")
                with contextlib.suppress(OSError), winreg.OpenKeyEx(hive, path) as entry:
                    homes.append(winreg.QueryValueEx(entry, "InstallPath")[0])
    return homes


def _version(home: Path) -> str:
    """Read the version without starting R. It is empty if that cannot be done."""
    try:
        description = (home / "library" / "base" / "DESCRIPTION").read_text("latin-1")
    except OSError:
        return ""
    found = re.search(r"^Version: *(\S+)", description, re.MULTILINE)
    return found[1] if found else ""
