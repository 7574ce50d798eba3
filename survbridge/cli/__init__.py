"""The ``survbridge`` command. A subcommand loads only when it is run, so that help is quick."""

from __future__ import annotations

import importlib
import io
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from survbridge._version import __version__
from survbridge.cli.exits import BAD_INPUT, NOT_VALIDATED, complain
from survbridge.errors import RError, SurvbridgeError, suggest

_LIFE = {"life": "B-lives and the probability plot of a sheet of life data"}
_TOOLS = {
    "validate": "Run a Python script, and repeat its analysis in R",
    "demo": "Run two bundled analyses and compare them with R",
    "doctor": "Check R, its packages, rpy2 and lifelines",
    "migrate": "Translate an R script into Python",
    "reproduce": "Regenerate the tables of a reliability paper",
}


def _groups() -> dict[str, dict[str, str]]:
    """Return each command's summary by its group. ``make docs`` writes the file."""
    groups = json.loads(Path(__file__).with_name("commands.json").read_bytes())
    return groups | {"Reliability": _LIFE | groups["Reliability"], "Tools": _TOOLS}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for commands in _groups().values() for name in commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.replace("_", "-")
        if name in _TOOLS | _LIFE:
            return getattr(importlib.import_module(f"{__name__}.{name}"), name)
        if name in self.list_commands(ctx):
            from survbridge.cli.analysis import analysis_command

            return analysis_command(name)
        if not ctx.resilient_parsing and not cmd_name.startswith("-"):
            ctx.fail(f"There is no command {cmd_name!r}.{suggest(name, self.list_commands(ctx))}")
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _groups().items():
            with formatter.section(title):
                formatter.write_dl(list(commands.items()))

    def invoke(self, ctx: click.Context) -> Any:
        # Arrow's own allocator keeps what it frees, and takes a gigabyte of any ulimit -v.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain(f"Warning: {message}")
            try:
                return super().invoke(ctx)
            except SurvbridgeError as error:
                complain(f"Error: {error}")
                ctx.exit(NOT_VALIDATED if isinstance(error, RError) else BAD_INPUT)
            except MemoryError:
                complain("Error: This machine has too little memory for these data.")
                ctx.exit(BAD_INPUT)


@click.group(
    cls=_Commands,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "token_normalize_func": lambda name: name.replace("_", "-").replace(".", "-"),
    },
    epilog="Exit codes: 0 done, 1 R disagrees, 2 bad input, 3 validation could not run.",
)
@click.version_option(__version__, prog_name="survbridge")
def main() -> None:
    """Survival and reliability analysis that gives R's numbers and proves it.

    \b
    Example:
      survbridge survfit "Surv(time, status) ~ arm" trial.csv --plot km.png --validate
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
