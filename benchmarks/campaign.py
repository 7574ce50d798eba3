"""Compares seeded random fits with live R, and prints the counts of each verdict.

    python -m benchmarks.campaign [--cases N] [--first SEED] [FUNCTION ...]

The cases come from ``tests/cases``. ``draw(function, seed)`` makes any of them again. The exit
code is 1 if a case disagrees with R or ends in an error that is not survbridge's own.
"""

from __future__ import annotations

import argparse
import importlib
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import joblib
import numpy as np

import survbridge as sb

OUTCOMES = ("agrees", "explained", "not checked", "refused", "disagrees", "crashed")
CASES = {
    name: make
    for path in sorted((Path(__file__).parents[1] / "tests" / "cases").glob("*.py"))
    for name, make in importlib.import_module(f"tests.cases.{path.stem}").CASES.items()
}


def draw(function: str, seed: int) -> Any:
    """Make and fit one case."""
    return CASES[function](np.random.default_rng(seed))


def run_case(function: str, seed: int) -> tuple[str, str]:
    """Return a case's outcome, which is its worst verdict, and the reason for it."""
    with warnings.catch_warnings(action="ignore"):
        try:
            try:
                fit = draw(function, seed)
            except sb.InputError as error:
                return "refused", str(error)
            report = sb.validate(fit, source="live", baselines=False, timeout=120)
        except Exception as error:
            return "crashed", repr(error)
    rows = [row for section in report.sections for row in section.comparisons]
    if report.counts["disagrees"]:
        return "disagrees", ", ".join(row.quantity for row in rows if row.verdict == "disagrees")
    if not report.ok:
        notes = (row.note for row in rows if row.verdict == "not checked")
        return "not checked", next(notes, "There was nothing to compare.")
    return "explained" if report.counts["explained"] else "agrees", ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("functions", nargs="*", help=f"of {', '.join(CASES)}")
    parser.add_argument("--cases", type=int, default=200, help="for each function")
    parser.add_argument("--first", type=int, default=100_000, help="seed; the tests use low ones")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--verbose", action="store_true", help="list the unchecked and refused too")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.cases)
    listed = OUTCOMES[2 if options.verbose else 4 :]
    total: Counter[str] = Counter()
    print(f"| Function | Cases | {' | '.join(OUTCOMES)} |\n{'| --- ' * (len(OUTCOMES) + 2)}|")

    def print_row(name: str, counts: Counter[str]) -> None:
        cells = " | ".join(str(counts[outcome]) for outcome in OUTCOMES)
        print(f"| {name} | {counts.total()} | {cells} |", flush=True)

    with joblib.Parallel(options.jobs) as parallel:
        for function in options.functions or CASES:
            results = parallel(joblib.delayed(run_case)(function, seed) for seed in seeds)
            for seed, (outcome, reason) in zip(seeds, results, strict=True):
                if outcome in listed:
                    print(f"{function}, seed {seed}: {outcome}: {reason}", file=sys.stderr)
            counts = Counter(outcome for outcome, _ in results)
            print_row(f"`{function}`", counts)
            total += counts
    print_row("All", total)
    return int(total["disagrees"] + total["crashed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
