"""``survbridge doctor``: what validation needs, and how to mend what is missing."""

from __future__ import annotations

import importlib.metadata
import platform
import sys

import click

from survbridge._version import __version__
from survbridge.cli import NOT_VALIDATED

_PACKAGES = {
    "survival": "survfit, survdiff, survreg and coxph",
    "fitdistrplus": "fitdist and fitdistcens",
    "actuar": "the log-logistic distribution of fitdist",
    "interval": "icfit and ictest in full",
    "npsurv": "icfit and ictest, where interval is missing",
    "coin": "ictest, where interval is missing",
    "Rmpfr": "coherent systems, in high precision",
}


def _line(name: str, version: str | None, mend: str = "") -> None:
    state = click.style("ok     ", fg="green") if version else click.style("MISSING", fg="red")
    click.echo(f"{state} {name:<13} {version or mend}")


def _python_package(name: str) -> str | None:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return None


@click.command()
def doctor() -> None:
    """Check R, its packages, rpy2 and lifelines, and give the command that mends each fault.

    The exit code is 3 if R's survival cannot be run, and otherwise 0.
    """
    from survbridge.bridge import installation
    from survbridge.bridge.worker import WORKER
    from survbridge.errors import RError

    _line("survbridge", __version__)
    _line("Python", platform.python_version())
    _line("lifelines", _python_package("lifelines"), installation.MISSING_LIFELINES)
    faults = {"R": installation.missing_r(), "rpy2": installation.missing_rpy2()}
    found: dict[str, str | None] = {}
    if not any(faults.values()):
        try:
            found = WORKER.versions(list(_PACKAGES))
        except RError as error:
            faults["rpy2"] = str(error)
    for name, version in {"R": found.get("R", "found"), "rpy2": _python_package("rpy2")}.items():
        _line(name, None if faults[name] else version, faults[name] or "")
    for name, use in _PACKAGES.items() if found else ():
        _line(name, found[name], f"Validates {use}. {installation.missing_packages([name])}")
    if not found.get("survival"):
        click.echo("\nEvery analysis runs without R, but only the bundled ones can be validated.")
        sys.exit(NOT_VALIDATED)
