"""``survbridge doctor``: what validation needs, and how to mend what is missing."""

from __future__ import annotations

import platform
import sys

import click

from survbridge._version import __version__
from survbridge.cli.exits import NOT_VALIDATED

_PACKAGES = {
    "survival": "survfit, survdiff, survreg and coxph",
    "cmprsk": "cuminc and crr",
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


def _remark(text: str) -> None:
    click.echo(f"{click.style('NOTE   ', fg='yellow')} {text}")


@click.command()
def doctor() -> None:
    """Check R, its packages, rpy2 and lifelines, and give the command that mends each fault.

    The exit code is 3 if R's survival cannot be run, and otherwise 0.
    """
    from survbridge.bridge.installation import package_version
    from survbridge.errors import RError
    from survbridge.validation.baselines import MISSING_LIFELINES

    _line("survbridge", __version__)
    _line("Python", platform.python_version())
    _line("lifelines", package_version("lifelines"), MISSING_LIFELINES)
    try:
        if _describe_r():
            return
    except RError as error:
        _line("R", None, str(error))
    click.echo("\nEvery analysis runs without R, but only the bundled ones can be validated.")
    sys.exit(NOT_VALIDATED)


def _describe_r() -> bool:
    """Print what R has, and tell whether that includes survival."""
    from survbridge.bridge import installation
    from survbridge.bridge.worker import WORKER
    from survbridge.declarations.releases import untried

    found, process = WORKER.versions(list(_PACKAGES)), WORKER.process
    _line("R", f"{found['R']} in {process.installation.home}")
    for route, version in WORKER.route().items():
        _line(route, f"{version}, the route to R")
    for name, use in _PACKAGES.items():
        _line(name, found[name], f"Validates {use}. {installation.missing_packages([name])}")
    if WORKER.rpy2_problem:
        command = installation.install_rpy2(str(found["R"]))
        _remark(f"{WORKER.rpy2_problem} Rscript gives the same results. To use rpy2: {command}")
    for note in [*process.installation.notes, *untried(found)]:
        _remark(note)
    _remark(installation.other_library(process.libraries))
    return bool(found["survival"])
