"""What the estimators for inspection counts and for progressive censoring share."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from survbridge.declarations.model import Part, Visit
from survbridge.declarations.steps import Step
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE

ESTIMATE = Part(r='credited(x, "estimate")', lead=True, table="Estimate")
# The error is 0 if all units fail in one interval, and R then has rounding noise.
ERROR = Part(scale=lambda fit: 1e-6 * fit.estimate, lead=True, table="Estimate")
INSPECTED = dict.fromkeys(["times", "failures", "n"], Part(EXACT))


def limits(step: Step) -> Part:
    """Exact limits do not rest on the estimate, and those of the likelihood ratio need a search."""
    method = step.arguments.get("method", "default")
    tolerances = {"exact": CLOSED_FORM, "likelihood": ITERATIVE}
    return Part(next((v for name, v in tolerances.items() if name.startswith(method)), None))


def tour_with(*methods: str) -> Any:
    def tour(fit: Any) -> Iterator[Visit]:
        for method in methods:
            yield Visit(partial(fit.confint, method=method), f"{method} limits", lead=True)
        yield Visit(fit.plot, "plot: {}")

    return tour
