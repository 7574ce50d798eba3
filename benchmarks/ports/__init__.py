"""The functions that are timed beside R alone. Each module has a dict ``WORKLOADS``."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any

import pandas as pd

from benchmarks.workloads import Workload


def workloads() -> dict[str, Workload]:
    """Gather the workloads of every module."""
    modules = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    return {name: work for module in modules for name, work in module.WORKLOADS.items()}


def beside_r(
    data: Callable[[int], pd.DataFrame],
    title: str,
    call: Callable[[Any, pd.DataFrame], Any],
    answer: Callable[[Any], Any],
    in_r: tuple[str, str],
) -> Workload:
    """``call(survbridge, data)`` is to be no slower than R on 100,000 rows."""

    def load() -> Any:
        import survbridge

        return lambda table: call(survbridge, table), answer

    limits: dict[str, Any] = {"repeat_for": 1, "stop_r_after": 15, "grows": False}
    return Workload(title, 100_000, data, {"survbridge": load}, in_r, {"R": 1}, **limits)
