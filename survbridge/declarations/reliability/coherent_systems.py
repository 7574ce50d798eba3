"""``System``, and the coverages and intervals for the lifetime of its components."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Command, Function, Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import EXACT, MONTE_CARLO
from survbridge.results.call import to_node

_SYSTEMS = ["life_tests", "coherent_systems"]
_INTERVALS = [*_SYSTEMS, "coherent_systems_intervals"]
_SIMULATED_TESTS = 10_000  # as in coherent_systems_intervals.R
# R's search costs two integrals for each failure, and each grows with the number of systems.
_LARGEST_SEARCH = 500_000
# R subtracts one tail from another, which leaves a small coverage with their rounding errors.
_COVERAGE = Part(scale=1e-4)


def _as_defined(call: RCall, step: Step, release: Release) -> None:
    """Path sets may have come as sets or generators, which R cannot take."""
    call.named = {name: to_node(value) for name, value in step.value.call.arguments.items()}


def _terms(system: Any) -> float:
    """From a structure R counts states exactly. From decimals it adds alternating terms of up to
    3^k in all, so a coefficient a millionth of that size is within their rounding."""
    return 1e-6 * 3.0 ** len(system.signature) if "signature" in system.call.function else 0.0


def _system_tour(system: Any) -> Iterator[Visit]:
    yield Visit(partial(system.reliability, np.arange(21) / 20), "reliability")
    yield Visit(system.plot, "plot: {}")


def _interval(call: RCall, step: Step, release: Release) -> None:
    found = step.value
    call.named["system"] = found.system
    failures = len(found.times)
    searched = found.q is None and found.side == "two-sided"
    if searched and failures * (failures + found.removals.sum()) > _LARGEST_SEARCH:
        call.refusal = (
            "The search for the ranks of so large a test would take R too long. R can check their "
            "confidence in a recorded call of tolerance_coverage()."
        )


def _simulation_error(found: Any) -> float:
    # The added test keeps the normal approximation honest where almost no interval misses.
    variance = abs(found.confidence * (1 - found.confidence)) + 1 / _SIMULATED_TESTS
    return math.sqrt(variance / _SIMULATED_TESTS)


_POLYNOMIALS = ("maximal_signature", "minimal_signature")
CONSTRUCTORS = [
    Function(
        f"reliability.System.from_{source}",
        about=f"A system from its {source.replace('_', ' ')}",
        r=f"system_from_{source}",
        files=_SYSTEMS,
        prepare=_as_defined,
    )
    for source in ("signature", "maximal_signature", "path_sets", "expression")
]
FUNCTIONS = [
    Function(
        "reliability.System", about="The signatures of a coherent system", command=Command("system")
    ),
    Function(
        "reliability.mixture_matrix",
        about="The ranks of progressively censored failures among all lifetimes",
        files=_INTERVALS,
    ),
    Function(
        "reliability.quantile_coverage",
        about="The confidence that two failures enclose a component's quantile",
        files=_INTERVALS,
        returns=_COVERAGE,
    ),
    Function(
        "reliability.tolerance_coverage",
        about="The confidence of two failures as tolerance limits",
        files=_INTERVALS,
        returns=_COVERAGE,
    ),
    Function(
        "reliability.quantile_interval",
        about="Limits for a quantile of a system's components",
        files=_INTERVALS,
        command=Command("times removals"),
    ),
    Function(
        "reliability.tolerance_interval",
        about="Tolerance limits for a system's components",
        files=_INTERVALS,
        command=Command("times removals"),
    ),
]
SYSTEM = Kind(
    "System",
    parts={
        "signature": Part(lead=True, table="Signatures"),
        **{
            name: Part(r=f"x${name}", label=name, scale=_terms, lead=True, table="Signatures")
            for name in _POLYNOMIALS
        },
    },
    methods={
        "reliability": Method(),
        "plot": plot_method(),
        "to_frame": Method(
            returns=lambda step: Part(scale=dict.fromkeys(_POLYNOMIALS, _terms(step.receiver)))
        ),
    },
    tour=_system_tour,
)
INTERVAL = Kind(
    "ComponentInterval",
    parts={
        "ranks": Part(EXACT, ours=lambda x: np.array(x.ranks, float), lead=True, table="Limits"),
        "limits": Part(EXACT, lead=True, table="Limits"),
        "confidence": Part(lead=True, table="Confidence"),
        "level": Part(EXACT, table="Confidence"),
        "simulated confidence": Part(
            MONTE_CARLO,
            ours=lambda x: x.confidence,
            r="simulated_confidence(x)",
            scale=_simulation_error,
        ),
        "signature": Part(ours=lambda x: x.system.signature, r="x$system$signature"),
        "times": Part(EXACT, by_row="other"),
        "removals": Part(EXACT, by_row="other"),
    },
    methods={"plot": plot_method()},
    prepare=_interval,
)
