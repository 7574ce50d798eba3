"""``grouped_uniform`` and ``next_inspection``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Command, Function, Kind, Method, Visit
from survbridge.declarations.reliability.life_tests import (
    ERROR,
    ESTIMATE,
    INSPECTED,
    tour_with,
)


def _uniform_tour(fit: Any) -> Iterator[Visit]:
    yield from tour_with("wald", "exact")(fit)
    failed = int(fit.failures.sum())
    half = (fit.n - failed + 1) // 2
    yield Visit(fit.mean_residual_life, "residual life, parallel")
    yield Visit(fit.mean_residual_life_confint, "residual life limits, parallel")
    yield Visit(partial(fit.mean_residual_life, half), "residual life, half needed")
    yield Visit(partial(fit.expected_failure_time, failed + 1), "next failure time")


FUNCTIONS = [
    Function(
        "reliability.grouped_uniform",
        about="Uniform lifetime from inspection counts",
        files=["life_tests", "grouped_uniform"],
        command=Command("times failures"),
    ),
    Function(
        "reliability.next_inspection",
        about="When to inspect a uniform lifetime next",
        files=["life_tests", "grouped_uniform"],
    ),
]
UNIFORM = Kind(
    "GroupedUniform",
    parts={"estimate": ESTIMATE, "se": ERROR, **INSPECTED},
    methods={
        "confint": Method(),
        "expected_failure_time": Method(),
        "mean_residual_life": Method(),
        "mean_residual_life_confint": Method(),
        "plot": plot_method(),
    },
    tour=_uniform_tour,
)
