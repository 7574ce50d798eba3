"""Measures the memory of many Cox curves beside R, and of the command line beside pandas.

    python -m benchmarks.footprint

Each job is a process of its own, on Linux. Seconds are the processor's, and a MB is 2^20 bytes.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.speed import print_heading, print_row
from benchmarks.workloads import COVARIATES, REGRESSION, right_censored

CURVES, CURVE_ROWS, FILE_ROWS, RUNS = 500, 40_000, 1_000_000, 2

CURVES_IN_R = f"""
data <- read.csv(commandArgs(trailingOnly = TRUE))
library(survival)
fit <- coxph({REGRESSION}, data)
held <- sum(gc(reset = TRUE)[, 2])
spent <- system.time(curves <- survfit(fit, data[1:{CURVES}, ], se.fit = FALSE))
cat(sum(spent[1:2]), sum(gc()[, 6]) - held, mean(curves$surv))
"""
WITH_PANDAS = f"""
import sys, pandas, survbridge
print(survbridge.coxph({REGRESSION!r}, pandas.read_csv(sys.argv[1])).summary())
"""


def write(path: str, rows: str) -> None:
    """Save the Cox model's data with every digit."""
    import pyarrow.csv

    pyarrow.csv.write_csv(pyarrow.table(right_censored(int(rows), COVARIATES)), path)


def curves(path: str) -> None:
    """Print what ``CURVES_IN_R`` prints: the seconds, the growth at the peak, and an answer."""
    import survbridge as sb

    def megabytes(field: str) -> float:
        return (
            int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
        )

    data = sb.read_table(path)
    fit = sb.coxph(REGRESSION, data)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    held, start = megabytes("VmRSS"), time.process_time()
    found = sb.survfit(fit, data.head(CURVES), se_fit=False)
    print(time.process_time() - start, megabytes("VmHWM") - held, found.surv.mean())


def run(*command: str) -> tuple[float, float, str]:
    """Return a process's seconds, its peak resident megabytes, and what it printed."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read() if process.stdout else ""
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, printed


def main() -> int:
    """Print the table. The exit code is 1 if two answers differ."""
    own = (sys.executable, "-m", "benchmarks.footprint")
    print_heading("Work", "Done by", "Seconds", "Peak MB", "Ours over theirs")

    def rows(work: str, peer: str, ours: list[float], theirs: list[float]) -> None:
        ratios = f"time {ours[0] / theirs[0]:.2f}×, memory {ours[1] / theirs[1]:.2f}×"
        print_row(work, "survbridge", f"{ours[0]:.2f}", f"{ours[1]:.0f}", ratios)
        print_row("", peer, f"{theirs[0]:.2f}", f"{theirs[1]:.0f}", "")

    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "data.csv"))
        run(*own, "write", path, str(CURVE_ROWS))  # a child would inherit this process's peak
        jobs = (
            (*own, "curves", path),
            ("Rscript", "-e", CURVES_IN_R.strip().replace("\n", ";"), path),
        )
        ours, theirs = ([float(word) for word in run(*job)[2].split()] for job in jobs)
        rows(f"{CURVES} Cox curves on {CURVE_ROWS:,} rows, over the start", "R", ours, theirs)
        same = abs(ours[2] / theirs[2] - 1) < 1e-6

        run(*own, "write", path, str(FILE_ROWS))
        scripts = (
            (sys.executable, "-m", "survbridge", "coxph", REGRESSION, path),
            (sys.executable, "-c", WITH_PANDAS, path),
        )
        command, script = zip(*([run(*job) for job in scripts] for _ in range(RUNS)), strict=True)
        ours, theirs = ([min(one[k] for one in runs) for k in (0, 1)] for runs in (command, script))
        work = f"`survbridge coxph` on a CSV of {FILE_ROWS:,} rows, whole process"
        rows(work, "`pandas.read_csv`, the fit and its summary", ours, theirs)
    return int(not (same and command[0][2] == script[0][2]))


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    if sys.argv[1] == "write":
        write(*sys.argv[2:])
    else:
        curves(*sys.argv[2:])
