"""Times one implementation in a process of its own, and prints what ``measure.R`` prints."""

from __future__ import annotations

import math
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import ports
from benchmarks.workloads import WORKLOADS

_LONG = 30  # seconds, after which a call is not repeated


def _megabytes(field: str) -> float:
    status = Path("/proc/self/status")
    found = re.search(rf"{field}:\s+(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else np.nan


def main(name: str, implementation: str, folder: str, budget: str) -> None:
    """Print the best seconds, the growth of the resident memory at its peak, and the answer."""
    warnings.simplefilter("ignore")
    workload = (WORKLOADS | ports.workloads())[name]
    call, answer = workload.implementations[implementation]()
    columns = Path(folder, "columns").read_text().split()
    data = pd.DataFrame({c: np.fromfile(Path(folder, f"{c}.bin")) for c in columns}, copy=False)
    if "group" in data:  # the remission data's factor, which was saved as its codes
        data["group"] = pd.Categorical.from_codes(data.group.astype(int), ["Control", "Treatment"])
    call(data.iloc[:2000])  # loads what is imported on first use
    if (peak_counter := Path("/proc/self/clear_refs")).exists():
        peak_counter.write_text("5")
    held = _megabytes("VmRSS")

    def once() -> tuple[float, np.ndarray]:
        start = time.perf_counter()
        for _ in range(workload.calls):
            result = call(data)
        return (time.perf_counter() - start) / workload.calls, np.ravel(answer(result))

    seconds, numbers = once()
    peak = _megabytes("VmHWM") - held
    repeats = math.ceil(float(budget) / (seconds * workload.calls)) if seconds < _LONG else 0
    print(min([seconds, *(once()[0] for _ in range(repeats))]), peak, *numbers)


if __name__ == "__main__":
    main(*sys.argv[1:])
