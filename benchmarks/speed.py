"""Times survbridge beside its peers on the same data, and prints the tables of the manual.

    python -m benchmarks.speed [WORKLOAD ...]
    python -m benchmarks.speed --ports

The exit code is 1 if an answer differs or a target is missed.
"""

from __future__ import annotations

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import ports
from benchmarks.workloads import WORKLOADS

# The peers' own searches stop this early. It is a check of like work, not a validation.
AGREEMENT = 2e-3
MOST_GROWTH = 15
# Where R is stopped for its time or its memory, the answers are compared on fewer rows.
FEWER_ROWS, R_MEMORY = 4_000, "8Gb"
# The peers may use every core.
OUR_THREADS = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PORTS = ports.workloads()
EVERY = WORKLOADS | PORTS


class Stopped(Exception):
    """R ran out of the time or the memory that the workload allows it."""


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    answer: np.ndarray


def write_data(name: str, rows: int, folder: str) -> float:
    """Save a workload's columns as raw doubles, and return their megabytes."""
    data = EVERY[name].data(rows)
    for column, values in data.items():
        values.to_numpy(float).tofile(Path(folder, f"{column}.bin"))
    Path(folder, "columns").write_text(" ".join(data.columns))
    return data.size * 8 / 2**20


def measure(name: str, implementation: str, folder: str) -> Measurement:
    workload = EVERY[name]
    budget, limit = str(workload.repeat_for), None
    command = [sys.executable, "-m", "benchmarks.measure", name, implementation, folder, budget]
    if implementation == "R" and workload.in_r:
        script = str(Path(__file__).with_name("measure.R"))
        command = ["Rscript", script, folder, *workload.in_r, str(workload.calls), budget]
        limit = workload.stop_r_after
    settings = os.environ | {"R_MAX_VSIZE": R_MEMORY}
    if implementation == "survbridge":
        settings |= OUR_THREADS
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, env=settings, timeout=limit and 2 * limit + 5
        )
    except subprocess.TimeoutExpired:
        raise Stopped(f"over {limit:g}") from None
    if done.returncode and limit and re.search("memory|allocate", done.stderr):
        raise Stopped("out of memory")
    if done.returncode:
        sys.exit(f"{implementation} failed on {name}:\n{done.stderr}")
    seconds, megabytes, *answer = map(float, done.stdout.splitlines()[-1].split())
    return Measurement(seconds, megabytes, np.array(answer))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def compare(name: str, misses: list[str]) -> Measurement:
    """Print a workload's row, with the speed-up over each peer, and return our measurement."""
    workload = EVERY[name]
    peers = [peer for peer in workload.implementations if peer != "survbridge"]
    cells, speed_ups = [], []
    with tempfile.TemporaryDirectory() as folder:
        write_data(name, workload.rows, folder)
        ours = measure(name, "survbridge", folder)
        for peer in ["R"] * bool(workload.in_r) + peers:
            try:
                checked, theirs = ours, measure(name, peer, folder)
            except Stopped as reason:
                cells.append(f"R {reason}")
                write_data(name, FEWER_ROWS, folder)
                checked, theirs = measure(name, "survbridge", folder), measure(name, peer, folder)
            if not np.allclose(checked.answer, theirs.answer, rtol=AGREEMENT, atol=0):
                misses.append(f"{name}: the answer is not {peer}'s")
            elif checked is ours:
                ratio = theirs.seconds / ours.seconds
                cells.append(f"{peer} {theirs.seconds:.3g} ({theirs.megabytes:.0f})")
                speed_ups.append(f"{ratio:.1f}× {peer}")
                if ratio < (target := workload.targets.get(peer, 0)):
                    misses.append(f"{name}: {ratio:.2f}× {peer}, and the target is {target}×")
    own = f"{ours.seconds:.3g} ({ours.megabytes:.0f})"
    print_row(workload.title, f"{workload.rows:,}", own, ", ".join(speed_ups), ", ".join(cells))
    return ours


def grow(name: str, ours: Measurement, misses: list[str]) -> None:
    """Print a workload's row at ten times the rows."""
    workload = EVERY[name]
    with tempfile.TemporaryDirectory() as folder:
        size = write_data(name, 10 * workload.rows, folder)
        larger = measure(name, "survbridge", folder)
    growth = larger.seconds / ours.seconds
    memory = 10 * ours.megabytes / size, larger.megabytes / size
    if growth > MOST_GROWTH:
        misses.append(f"{name}: the time grows {growth:.1f}-fold, and the limit is {MOST_GROWTH}")
    if (limit := workload.most_memory) and max(memory) > limit:
        misses.append(f"{name}: {max(memory):.1f}× the input's memory, and the limit is {limit}×")
    figures = f"{larger.seconds:.3g}", f"{growth:.1f}×", "{:.1f}×, {:.1f}×".format(*memory)
    print_row(workload.title, f"{10 * workload.rows:,}", *figures)


def start_up(misses: list[str]) -> str:
    def best(*command: str) -> float:
        times = []
        for _ in range(15):
            start = time.perf_counter()
            subprocess.run(command, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
        return min(times)

    ours = best(str(Path(sys.executable).with_name("survbridge")), "--help")
    numpy = best(sys.executable, "-c", "import numpy")
    if ours > 2 * numpy:
        misses.append("--help takes over twice as long as importing NumPy")
    return f"`survbridge --help` takes {ours:.3f} s, and importing NumPy {numpy:.3f} s."


def main(names: list[str]) -> int:
    names = list(PORTS) if names == ["--ports"] else names or list(WORKLOADS)
    with_peers = not set(names) <= set(PORTS)
    packages = ["numpy", "scipy", "pandas", *["lifelines", "survival", "surpyval"] * with_peers]
    in_r = 'cat("R", format(getRversion()), "with survival", format(packageVersion("survival")))'
    r = subprocess.run(["Rscript", "-e", in_r], capture_output=True, text=True, check=True).stdout
    print(f"{os.cpu_count()} cores, {platform.machine()}; Python {platform.python_version()}; {r};")
    print(", ".join(f"{name} {version(name)}" for name in packages), end=".\n\n")
    misses: list[str] = []
    print_heading("Work", "Rows", "Seconds (MB)", "Speed-up", "The peers' seconds (MB)")
    measured = {name: compare(name, misses) for name in names}
    if growing := [name for name in names if EVERY[name].grows]:
        print()
        print_heading("Work", "Rows", "Seconds", "Growth", "Peak over input, at 1× and 10×")
        for name in growing:
            grow(name, measured[name], misses)
        print(f"\n{start_up(misses)}")
    for miss in misses:
        print(f"Missed: {miss}.", file=sys.stderr)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
