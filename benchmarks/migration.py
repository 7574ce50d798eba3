"""Measures how much of your R scripts ``survbridge migrate`` translates.

    python -m benchmarks.migration LIST.tsv [--blockers] [--check] [--keep-r]

LIST.tsv has a header and a row for each script. Its ``path`` starts at the list's folder, or at
the subfolder ``owner+name`` if the row has the ``repository`` owner/name. ``--check`` EXECUTES the
file in the ``runnable`` column, which is the script or an edited copy of it, and skips a row that
has none. The exit code is 1 after a crash or a disagreement.
"""

from __future__ import annotations

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

from click.testing import CliRunner

from survbridge.cli.migrate import migrate
from survbridge.errors import SurvbridgeError
from survbridge.migrate.plainness import helper_lines

COUNTS = ("statements", "python", "kept_in_r", "blocked", "untranslated")


@dataclass(frozen=True)
class Script:
    """``path`` and ``runnable`` start at ``folder``, which holds all that the script reads."""

    name: str
    folder: Path
    path: str
    runnable: str


@dataclass
class Outcome:
    """A script that is refused as a whole, or that crashes the command, has no counts."""

    counts: Counter[str] = field(default_factory=Counter)
    reasons: list[str] = field(default_factory=list)
    crash: str = ""

    @property
    def whole(self) -> bool:
        return 0 < self.counts["python"] == self.counts["statements"]


def read_list(path: Path) -> list[Script]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    scripts = []
    for row in rows:
        folder = Path((row.get("repository") or "").replace("/", "+"))
        name, runnable = str(folder / row["path"]), row.get("runnable") or ""
        scripts.append(Script(name, path.parent.resolve() / folder, row["path"], runnable))
    return scripts


def translate(script: Script, flags: list[str]) -> Outcome:
    """Run ``migrate --json`` in this process. It executes nothing, and writes to a new folder."""
    source = script.folder / script.path
    with tempfile.TemporaryDirectory() as name:
        output = Path(name, "translation.py")
        arguments = [str(source), "-o", str(output), "--json", *flags]
        with chdir(source.parent if source.exists() else name):
            result = CliRunner().invoke(migrate, arguments)
        if isinstance(result.exception, SurvbridgeError):
            return Outcome(reasons=[str(result.exception).replace(source.name, "The script")])
        if not isinstance(result.exception, SystemExit | None):
            return Outcome(crash=repr(result.exception))
        if not result.stdout:
            return Outcome(crash=result.stderr.strip())
        counts = Counter(json.loads(result.stdout))
        counts.update(helper_lines(output.read_text(encoding="utf-8")))
    reasons = [line.partition(": not translated: ")[2] for line in result.stderr.splitlines()]
    return Outcome(counts, list(filter(None, reasons)))


def check(script: Script, flags: list[str]) -> tuple[str, list[str]]:
    """Run ``migrate --check`` in a copy of the folder. Return its last line, and its faults."""
    with tempfile.TemporaryDirectory() as name:
        source = shutil.copytree(script.folder, Path(name, "copy")) / script.runnable
        command = ["migrate", str(source), "--check", "--force", *flags]
        done = subprocess.run(
            [sys.executable, "-m", "survbridge", *command],
            cwd=source.parent,
            env={**os.environ, "MPLBACKEND": "Agg"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
    lines = done.stdout.splitlines()
    error = done.stderr.strip().rpartition("\n")[2]
    faults = [line for line in lines if line.startswith("DISAGREES")]
    if "Traceback (most recent call last)" in done.stderr or done.returncode not in range(4):
        faults.append(f"CRASH, exit code {done.returncode}: {error}")
    return lines[-1] if len(lines) > 1 else error, faults


def _row(counts: Counter[str], name: str) -> str:
    cells = [f"{counts[key]:{len(key)}}" for key in COUNTS]
    return "  ".join([*cells, f"{counts['helped'] / max(counts['lines'], 1):4.0%}", name])


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / max(whole, 1):.1%})"


def _print_totals(outcomes: list[Outcome]) -> None:
    total = sum((outcome.counts for outcome in outcomes), Counter[str]())
    print(_row(total, "all"), end="\n\n")
    print("Statements in Python:", _share(total["python"], total["statements"]))
    print("Whole scripts:", _share(sum(outcome.whole for outcome in outcomes), len(outcomes)))
    print("Python lines with an rc. helper:", _share(total["helped"], total["lines"]))
    print("Scripts with no counts, as refused or crashed:", sum(not o.counts for o in outcomes))


def _print_blockers(outcomes: list[Outcome]) -> None:
    found: dict[str, list[int]] = defaultdict(list)
    for outcome in outcomes:
        for reason, times in Counter(outcome.reasons).items():
            found[reason].append(times)
    print("\nscripts  times  reason")
    for reason in sorted(found, key=lambda r: (-len(found[r]), -sum(found[r]), r)):
        print(f"{len(found[reason]):7}  {sum(found[reason]):5}  {reason}")


def _print_checks(scripts: list[Script], flags: list[str]) -> int:
    """Return the number of scripts with a fault."""
    failed = 0
    print()
    for script in scripts:
        verdict, faults = check(script, flags)
        print(f"{script.name}: {verdict}", *faults, sep="\n    ", flush=True)
        failed += bool(faults)
    print("\nChecked scripts with a disagreement or a crash:", _share(failed, len(scripts)))
    return failed


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("list", type=Path, metavar="LIST.tsv")
    parser.add_argument("--blockers", action="store_true", help="rank the reasons for refusal")
    parser.add_argument("--check", action="store_true", help="EXECUTE the runnable scripts")
    parser.add_argument("--keep-r", action="store_true", help="pass --keep-r to migrate")
    parser.add_argument("--only", default="", metavar="TEXT", help="scripts with TEXT in the path")
    options = parser.parse_args(arguments)
    try:
        scripts = [script for script in read_list(options.list) if options.only in script.name]
    except (OSError, KeyError) as error:
        parser.error(f"{options.list} must be a table with a 'path' column: {error!r}")
    flags = ["--keep-r"] * options.keep_r
    outcomes = []
    print(*COUNTS, " rc.", "script", sep="  ")
    for script in scripts:
        outcome = translate(script, flags)
        outcomes.append(outcome)
        print(_row(outcome.counts, script.name), flush=True)
        if not outcome.counts:
            print("   ", f"CRASH: {outcome.crash}" if outcome.crash else outcome.reasons[0])
    _print_totals(outcomes)
    if options.blockers:
        _print_blockers(outcomes)
    failed = options.check and _print_checks([s for s in scripts if s.runnable], flags)
    return 1 if failed or any(outcome.crash for outcome in outcomes) else 0


if __name__ == "__main__":
    sys.exit(main())
