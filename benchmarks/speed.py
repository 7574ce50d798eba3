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
from typing import Any, NamedTuple

import numpy as np

from benchmarks import ports
from benchmarks.workloads import WORKLOADS

# The peers' own searches stop this early. It is a check of like work, not a validation.
AGREEMENT = 2e-3
MOST_GROWTH = 15
# Some of R's functions take time or memory in proportion to the square of the rows. A port's peer
# is stopped after two calls of this many seconds, and the answers are compared on fewer rows.
MOST_SECONDS, FEWER_ROWS, R_MEMORY = 15, 4_000, "8Gb"
PORTS = ports.workloads()
EVERY = WORKLOADS | PORTS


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
    budget = "1" if name in PORTS else "8"  # seconds for repeats
    command = [sys.executable, "-m", "benchmarks.measure", name, implementation, folder, budget]
    if implementation == "R" and workload.in_r:
        script = str(Path(__file__).with_name("measure.R"))
        command = ["Rscript", script, folder, *workload.in_r, str(workload.calls), budget]
    limits: dict[str, Any] = {}
    if name in PORTS and implementation == "R":
        limits = {"timeout": 2 * MOST_SECONDS + 5, "env": os.environ | {"R_MAX_VSIZE": R_MEMORY}}
    output = subprocess.run(command, capture_output=True, text=True, check=True, **limits).stdout
    seconds, megabytes, *answer = map(float, output.splitlines()[-1].split())
    return Measurement(seconds, megabytes, np.array(answer))


def outcome(met: bool, target: str, faults: list[str]) -> str:
    if not met:
        faults.append(target)
    return f"{target}: {'met' if met else '**missed**'}"


def same_answer(ours: Measurement, theirs: Measurement) -> bool:
    return np.allclose(ours.answer, theirs.answer, rtol=AGREEMENT, atol=0)


def compare_port(name: str, faults: list[str]) -> None:
    """Print a port's row beside R."""
    with tempfile.TemporaryDirectory() as folder:
        write_data(name, PORTS[name].rows, folder)
        ours = checked = measure(name, "survbridge", folder)
        try:
            theirs = measure(name, "R", folder)
            least, seconds = theirs.seconds, f"{theirs.seconds:.3g}"
            ratio = f"{least / ours.seconds:.1f}×"
        except subprocess.SubprocessError as error:
            slow = isinstance(error, subprocess.TimeoutExpired)
            if not slow and not re.search("memory|allocate", getattr(error, "stderr", "")):
                raise
            least, seconds = MOST_SECONDS, f"over {MOST_SECONDS}" if slow else "out of memory"
            ratio = f"over {least / ours.seconds:.0f}×" if slow else ""
            write_data(name, FEWER_ROWS, folder)
            checked, theirs = measure(name, "survbridge", folder), measure(name, "R", folder)
    if not same_answer(checked, theirs):
        ratio = outcome(False, "same answer as R", faults)
    elif least < ours.seconds:
        ratio += f" ({outcome(False, '1×', faults)})"
    cells = f"{ours.seconds:.3g} | {ours.megabytes:.0f} | {seconds} | {ratio}"
    print(f"| {PORTS[name].title} | {cells} |", flush=True)


def compare(name: str, faults: list[str]) -> str | None:
    """Print a workload's rows beside the peers, and return its row of the table of growth."""
    workload = EVERY[name]
    peers = [peer for peer in workload.implementations if peer != "survbridge"]
    with tempfile.TemporaryDirectory() as folder:
        size = write_data(name, workload.rows, folder)
        ours = measure(name, "survbridge", folder)
        title = f"{workload.title}, {workload.rows:,} rows"
        print(f"| {title} | survbridge | {ours.seconds:.3g} | {ours.megabytes:.0f} | | |")
        for peer in ["R"] * bool(workload.in_r) + peers:
            theirs = measure(name, peer, folder)
            ratio, verdict = f"{theirs.seconds / ours.seconds:.1f}×", ""
            if not same_answer(ours, theirs):
                ratio, verdict = "", outcome(False, f"same answer as {peer}", faults)
            elif target := workload.targets.get(peer):
                verdict = outcome(theirs.seconds >= target * ours.seconds, f"{target}×", faults)
            cells = f"{theirs.seconds:.3g} | {theirs.megabytes:.0f} | {ratio} | {verdict}"
            print(f"| | {peer} | {cells} |", flush=True)
        if workload.calls > 1:
            return None
        write_data(name, 10 * workload.rows, folder)
        larger = measure(name, "survbridge", folder)
    growth, memory = (
        larger.seconds / ours.seconds,
        (ours.megabytes / size, larger.megabytes / size / 10),
    )
    verdicts = [outcome(growth <= MOST_GROWTH, f"time {MOST_GROWTH}×", faults)]
    if limit := workload.most_memory:
        verdicts.append(outcome(max(memory) < limit, f"memory {limit}×", faults))
    cells = f"{larger.seconds:.3g} | {growth:.1f}× | {memory[0]:.1f}×, {memory[1]:.1f}×"
    return f"| {workload.title}, {10 * workload.rows:,} rows | {cells} | {'; '.join(verdicts)} |"


def start_up(faults: list[str]) -> str:
    def best(*command: str) -> float:
        times = []
        for _ in range(15):
            start = time.perf_counter()
            subprocess.run(command, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
        return min(times)

    ours = best(str(Path(sys.executable).with_name("survbridge")), "--help")
    numpy = best(sys.executable, "-c", "import numpy")
    verdict = outcome(ours < 2 * numpy, "under twice", faults)
    return f"`survbridge --help` takes {ours:.3f} s, and importing NumPy {numpy:.3f} s ({verdict})."


def main(names: list[str]) -> int:
    names = list(PORTS) if names == ["--ports"] else names or list(WORKLOADS)
    with_peers = not set(names) <= set(PORTS)
    packages = ["numpy", "scipy", "pandas", *["lifelines", "survival", "surpyval"] * with_peers]
    in_r = 'cat("R", format(getRversion()), "with survival", format(packageVersion("survival")))'
    r = subprocess.run(["Rscript", "-e", in_r], capture_output=True, text=True, check=True).stdout
    print(f"{os.cpu_count()} cores, {platform.machine()}; Python {platform.python_version()}; {r};")
    print(", ".join(f"{name} {version(name)}" for name in packages), end=".\n\n")
    faults: list[str] = []
    if not with_peers:
        print("| Work | Seconds | Peak MB | Seconds in R | Speed-up |\n" + "| --- " * 5 + "|")
        for name in names:
            compare_port(name, faults)
        return int(bool(faults))
    print(
        "| Work | Implementation | Seconds | Peak MB | Speed-up | Target |\n" + "| --- " * 6 + "|"
    )
    growth = [compare(name, faults) for name in names]
    print(
        "\n| Work | Seconds | Growth | Peak over input, at 1× and 10× | Target |\n"
        + "| --- " * 5
        + "|"
    )
    print(*filter(None, growth), sep="\n")
    print(f"\n{start_up(faults)}")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
