"""Simulates the coverage of every default interval, and prints it as a Markdown table.

    python -m benchmarks.coverage [--scale FACTOR] [--seed SEED] [--jobs N] [WORD ...]

The exit code is 1 if an interval misses with no warning over twice as often as it should.
"""

from __future__ import annotations

import argparse
import math
import sys
import time

import joblib

from benchmarks.coverage import curves, distributions, late_entry, life, models, reliability
from benchmarks.coverage.study import Tally, run

_PARTS = (curves, models, distributions, life, late_entry, reliability)
STUDIES = [s for part in _PARTS for s in part.STUDIES]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the studies with one in their name")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replicates")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args(arguments)
    chosen = [s for s in STUDIES if any(word in s.name for word in options.words or [""])]
    if not chosen or options.scale <= 0:
        parser.error("--scale must be positive, and a word must be in the name of a study.")
    started, far = time.process_time(), []
    runs = joblib.Parallel(options.jobs, return_as="generator")(
        joblib.delayed(run)(study, n, math.ceil(options.scale * study.replicates), options.seed)
        for study in chosen
        for n in study.sizes
    )
    print("| study | interval | n | smaller n | larger n |\n" + "| --- " * 5 + "|")
    for study, small, large in zip(chosen, runs, runs, strict=True):
        title, sizes = study.name, ", ".join(map(str, study.sizes))
        for interval, *outcomes in zip(study.intervals, small, large, strict=True):
            cells = []
            for n, tally in zip(study.sizes, map(Tally.of, outcomes), strict=True):
                cells.append(f"**{tally}**" if tally.far_from(study.level) else str(tally))
                if tally.far_from(study.level):
                    far.append(f"{study.name}, {interval}, n = {n}")
            print(f"| {title} | {interval} | {sizes} | {' | '.join(cells)} |", flush=True)
            title = sizes = ""
    if options.jobs == 1:
        print(f"{time.process_time() - started:.0f} CPU seconds", file=sys.stderr)
    for place in far:
        print(f"Far from nominal, with no warning: {place}", file=sys.stderr)
    return int(bool(far))


if __name__ == "__main__":
    sys.exit(main())
