"""The time and memory of the largest reliability computations."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from survbridge import reliability
from survbridge.simulation import censored_pairs
from survbridge.studies import coherent_systems, grouped_uniform, pmrl
from survbridge.studies.sections import Run, Section


def tables(run: Run) -> Iterator[Section]:
    """Time each job, and then run it again to trace its memory."""
    pairs = censored_pairs("clayton", 0.5, 10_000, seed=run.seed)
    system = reliability.System.from_expression(coherent_systems.STRUCTURES[3])
    test = np.arange(1000), np.ones(1000), system
    ten_of_twenty = f"at_least(10, {', '.join(f'X{i}' for i in range(1, 21))})"
    lives = pmrl.life_test("quadratic", 100_000, np.random.default_rng(run.seed))
    jobs: dict[str, Callable[[], Any]] = {
        "the four uniform tables": lambda: list(grouped_uniform.tables(run)),
        "kendall_tau, 10,000 pairs": lambda: reliability.kendall_tau(*pairs),
        "quantile_interval, m = 1,000": lambda: reliability.quantile_interval(*test, 0.2),
        "tolerance_interval, m = 1,000": lambda: reliability.tolerance_interval(*test, 0.2),
        "a signature of 20 components": lambda: reliability.System.from_expression(ten_of_twenty),
        "pmrl, 100,000 units": lambda: reliability.pmrl("Surv(time, status) ~ volts", lives),
    }
    rows = [(name, *measure(job)) for name, job in jobs.items()]
    table = pd.DataFrame(rows, columns=["job", "seconds", "cpu_seconds", "peak_mb"])
    note = "peak_mb is what the job allocates in this process, NumPy's arrays included."
    yield Section("speed", "Time and memory", table, [note])


def measure(job: Callable[[], Any]) -> tuple[float, float, float]:
    """Return the elapsed and the processor seconds of a job, and its peak memory in MB."""
    elapsed, used = time.perf_counter(), time.process_time()
    job()
    elapsed, used = time.perf_counter() - elapsed, time.process_time() - used
    tracemalloc.start()
    try:
        job()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return round(elapsed, 2), round(used, 2), round(peak / 1e6, 1)
