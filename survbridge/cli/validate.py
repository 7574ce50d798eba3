"""``survbridge validate``: runs a Python script under a recording, and has R repeat it."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import traceback
import types
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import click

import survbridge as sb
from survbridge.arguments import positive
from survbridge.bridge.worker import DEFAULT_TIMEOUT
from survbridge.cli.exits import BAD_INPUT, NOT_VALIDATED, complain
from survbridge.cli.outputs import check_report, exit_with, heading_flags, save_report
from survbridge.errors import InputError


@click.command(params=list(heading_flags()))
@click.argument("script")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[-- ARGUMENTS]")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    help="write the report as HTML, with a .json twin",
)
@click.option("--json", "as_json", is_flag=True, help="print only the report, as JSON")
@click.option(
    "--timeout",
    type=float,
    default=DEFAULT_TIMEOUT,
    show_default=True,
    help="seconds after which one run of R is stopped",
)
def validate(
    script: str,
    arguments: tuple[str, ...],
    report: Path | None,
    as_json: bool,
    timeout: float,
    **heading: Any,
) -> None:
    """Run a Python script, and repeat its analysis in R.

    SCRIPT runs as with python SCRIPT ARGUMENTS. R then makes each call of survbridge again.
    """
    positive("timeout", timeout)
    path = Path(script).absolute()  # the script may change the working folder
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {script!r}: {error.strerror}.") from None
    if report:
        check_report(report, [path], "the script")
    printing = _to_error_stream() if as_json else contextlib.nullcontext()
    with printing, _files_read() as read, sb.record() as log:
        failure = _run(source, path, [script, *arguments])
    if failure:
        complain(f"{failure}\nError: {path.name} failed, so nothing was validated.")
        sys.exit(BAD_INPUT)
    if not len(log):
        complain(f"NOT VALIDATED: {path.name} made no analysis with survbridge.")
        sys.exit(NOT_VALIDATED)
    if report:
        check_report(report, read, "a file that the script read")
    outcome = sb.validate(log, timeout=timeout, **heading)
    outcome = replace(outcome, scripts={path.name: decode_source(source)})
    click.echo(outcome.to_json() if as_json else f"\n{outcome!r}\n", nl=False)
    if report:
        save_report(outcome, report)
    exit_with(outcome)


def _run(source: bytes, path: Path, argv: Sequence[str]) -> str:
    """Run the script to its end, and return the account of its failure if it fails."""
    main = types.ModuleType("__main__")
    main.__file__ = str(path)
    threads = set(threading.enumerate())
    with _as_main(main, path, argv):
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(main))
        except SystemExit as end:
            if end.code not in (None, 0):
                return f"Exit code {end.code}." if isinstance(end.code, int) else str(end.code)
        except Exception as error:
            own = error.__traceback__ and error.__traceback__.tb_next
            return "".join(traceback.format_exception(type(error), error, own)).rstrip()
        for thread in set(threading.enumerate()) - threads:
            # The idle workers of a pool end only with Python itself.
            work = getattr(thread, "_target", None) or thread
            in_pool = str(getattr(work, "__module__", "")).startswith(("concurrent.", "joblib."))
            if not thread.daemon and not in_pool:
                thread.join()
    return ""


@contextlib.contextmanager
def _as_main(main: types.ModuleType, path: Path, argv: Sequence[str]) -> Iterator[None]:
    """Set Python up as it is for a script, but with no window for plots, and undo that after."""
    before = sys.modules["__main__"], sys.argv, sys.path, sys.stdout, sys.stderr
    sys.modules["__main__"], sys.argv = main, list(argv)
    sys.path = [str(path.resolve().parent), *sys.path]
    os.environ["MPLBACKEND"] = "Agg"
    if matplotlib := sys.modules.get("matplotlib"):
        matplotlib.use("Agg")
    try:
        with contextlib.chdir("."), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            yield
    finally:
        sys.modules["__main__"], sys.argv, sys.path, sys.stdout, sys.stderr = before


@contextlib.contextmanager
def _files_read() -> Iterator[set[str]]:
    """Collect the files that Python opens for reading, since any of them may be the data."""
    found: set[str] = set()
    listening = True

    def note(event: str, details: tuple[Any, ...]) -> None:
        if listening and event == "open" and isinstance(details[0], str | os.PathLike):
            name, _, flags = details
            if not flags & (os.O_WRONLY | os.O_TRUNC):
                found.add(os.path.abspath(name))

    sys.addaudithook(note)  # it cannot be removed
    try:
        yield found
    finally:
        listening = False


@contextlib.contextmanager
def _to_error_stream() -> Iterator[None]:
    """Divert what the script prints, and what the programs that it starts print."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)
