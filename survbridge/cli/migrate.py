"""``survbridge migrate``: translate an R script into Python, and check the translation."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from survbridge.cli.exits import BAD_INPUT, DISAGREES, complain
from survbridge.errors import InputError

if TYPE_CHECKING:
    from survbridge.migrate.translation import Translation
    from survbridge.reporting.report import Report

_FILE = click.Path(dir_okay=False, path_type=Path)
_CODE = ".code.R"


@click.command(
    epilog="Exit codes: 0 done, 1 R disagrees, 2 bad input or a statement that was not "
    "translated, 3 the check could not run."
)
@click.argument("script", type=_FILE)
@click.option("-o", "--output", type=_FILE, help="the Python file  [default: SCRIPT with .py]")
@click.option(
    "--check",
    is_flag=True,
    help="EXECUTE the script in R and its translation in Python, and compare every value",
)
@click.option(
    "--keep-r", is_flag=True, help="have R run what has no translation, from the Python script"
)
@click.option("--report", type=_FILE, help="with --check, write HTML and a .json twin")
@click.option(
    "--timeout",
    type=click.FloatRange(min=0, max=1e6, min_open=True),
    default=600,
    show_default=True,
    help="seconds that each run of --check may take",
)
@click.option("--encoding", help="the script's code page, such as cp1252  [default: detected]")
@click.option("--force", is_flag=True, help="overwrite files that exist")
@click.option(
    "--json", "as_json", is_flag=True, help="print only the counts of statements, as JSON"
)
def migrate(
    script: Path,
    output: Path | None,
    check: bool,
    report: Path | None,
    timeout: float,
    force: bool,
    as_json: bool,
    keep_r: bool,
    encoding: str | None,
) -> None:
    """Translate an R script, the R chunks of an .Rmd or .qmd file, or a console transcript.

    Translation runs none of the script. --check is the only mode that executes it, with your
    rights and in the script's folder, so use it only on a script that you trust.

    \b
    Example:
      survbridge migrate analysis.R -o analysis.py --check --report migration.html
    """
    from survbridge.cli.outputs import exit_with, save_report, twin_of
    from survbridge.migrate import check as checking
    from survbridge.migrate.sources import read_source
    from survbridge.migrate.translation import translate

    if report and not check:
        raise click.UsageError("--report needs --check, which executes the script.")
    source = read_source(script, encoding)
    output = output or script.with_suffix(".py")
    _allow([output, *([report, twin_of(report)] if report else [])], script, force)
    original = _original(script, source, output) if keep_r else None
    stopped: dict[int, str] = {}
    written, outcome = [output], None
    while True:
        translation = translate(source, True, keep_r, original, script.resolve().parent, stopped)
        if not translation.statements:
            raise InputError(f"{script.name} holds no R code.")
        written += _write(translation, script, output, original, force)
        more: dict[int, str] = {}
        try:
            if check:
                outcome = checking.check(translation, script, output, timeout)
                more = checking.stops(outcome) if keep_r else {}
        finally:
            if last := more.keys() <= stopped.keys():
                _describe(translation, script, written, as_json)
        if last:
            break
        stopped = more | stopped  # R takes these over, and all is checked again
    if outcome is not None:
        _summarise(outcome, as_json)
        if report:
            save_report(outcome, report)
        if outcome.counts["disagrees"]:
            sys.exit(DISAGREES)
        # Where R gave every value on both sides, there was nothing of Python's to check.
        rows = [row for section in outcome.sections for row in section.comparisons]
        only_r = translation.counts["kept_in_r"] and not any(row.leading for row in rows)
        if not (translation.problems or only_r):
            exit_with(outcome)
    if translation.problems:
        sys.exit(BAD_INPUT)


def _write(
    translation: Translation, script: Path, output: Path, original: str | None, force: bool
) -> list[Path]:
    """Write the translation, and return the files beside it that were not yet as it needs them."""
    from survbridge.io.output import write_whole

    data = {output.with_name(name): content for name, content in translation.files.items()}
    if original == (copy := output.with_suffix(_CODE)).name and copy.name in translation.python:
        data[copy] = translation.source.encode()
    data = {
        p: content for p, content in data.items() if not p.is_file() or p.read_bytes() != content
    }
    _allow(list(data), script, force)
    for path, content in {**data, output: translation.python.encode()}.items():
        write_whole(path, content)
    return list(data)


def _original(script: Path, source: str, output: Path) -> str:
    """Return the way from the translation to the script's R code, or a name for a copy of that."""
    with contextlib.suppress(ValueError):  # another encoding, or another drive
        if script.read_text("utf-8-sig") == source:
            return Path(os.path.relpath(script.resolve(), output.resolve().parent)).as_posix()
    return output.with_suffix(_CODE).name


def _allow(paths: list[Path], script: Path, force: bool) -> None:
    """Refuse, before anything is written, what cannot be written or would destroy something."""
    from survbridge.cli.outputs import check_target

    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("The translation and the report need different names.")
    for path in paths:
        check_target(path, script, "the R script")
        if path.exists() and not force:
            raise InputError(f"{str(path)!r} exists. Pass --force to overwrite it.")


def _describe(translation: Translation, script: Path, written: list[Path], as_json: bool) -> None:
    from survbridge.migrate.plainness import helper_lines

    for note in translation.notes:
        complain(f"{script.name}:{note.line}: note: {note.message}")
    for problem in translation.problems:
        complain(f"{script.name}:{problem.line}: not translated: {problem.message}")
    for statement in (statement for statement in translation.statements if statement.kept):
        complain(f"{script.name}:{statement.line}: kept in R: {statement.kept}")
    for name, message in translation.missing.items():
        if not written[0].with_name(name).exists():
            complain(message)
    counts = translation.counts
    words = f"Translated {counts['python']} of {counts['statements']} statements."
    if counts["blocked"]:
        words += f" Not counted: {counts['blocked']} that cannot run without an untranslated one."
    if counts["kept_in_r"]:
        words += f" Kept {counts['kept_in_r']} in R."
    click.echo(f"{words} Wrote {', '.join(map(str, written))}.", err=as_json)
    if (lines := helper_lines(translation.python))["lines"]:
        share = f"{lines['helped']} of {lines['lines']} ({lines['helped'] / lines['lines']:.0%})"
        click.echo(f"Lines of Python that need an rc. helper: {share}.", err=as_json)
    if counts["kept_in_r"]:
        _list_packages(translation, as_json)
    if as_json:
        click.echo(json.dumps(counts))


def _list_packages(translation: Translation, err: bool) -> None:
    from survbridge.migrate.keeping.packages import by_package
    from survbridge.results.printing import printable

    packages = by_package(translation.statements)
    if packages:
        click.echo("What remains in R, by package:", err=err)
    for package, functions in sorted(packages.items()):
        listed = [
            f"{name} (line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))})"
            for name, lines in functions.items()
        ]
        click.echo(printable(f"  {package}: {', '.join(listed)}"), err=err)


def _summarise(report: Report, err: bool) -> None:
    """Print the verdict and each disagreement, and the lines that share each other reason."""
    from survbridge.reporting.text_report import cell
    from survbridge.results.printing import printable

    lines: dict[str, dict[str, None]] = {}
    for row in (row for section in report.sections for row in section.comparisons):
        if row.verdict == "disagrees":
            where = row.quantity + f" [{row.element}]" * bool(row.element)
            values = f"{cell(row.value)} in Python, {cell(row.reference_value)} in R"
            click.echo(printable(f"DISAGREES, {where}: {values}. {row.note}".strip()), err=err)
        elif row.verdict != "agrees":
            reason = f"not checked: {row.note}" if row.verdict == "not checked" else "explained"
            lines.setdefault(reason, {})[row.quantity.partition(":")[0].split()[1]] = None
    for reason, numbers in lines.items():
        click.echo(
            printable(f"Line{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {reason}"), err=err
        )
    click.echo(report.verdict, err=err)
