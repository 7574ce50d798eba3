"""``grouped_exponential`` and ``best_inspection_time``."""

from __future__ import annotations

from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Command, Function, Kind, Method, Part
from survbridge.declarations.reliability.life_tests import (
    ERROR,
    ESTIMATE,
    INSPECTED,
    limits,
    tour_with,
)
from survbridge.declarations.tolerances import CLOSED_FORM, ITERATIVE

_FRAME = Method(returns=lambda step: Part(scale={"std_error": 1e-6 * step.receiver.estimate}))

FUNCTIONS = [
    Function(
        "reliability.grouped_exponential",
        about="Exponential rate from inspection counts",
        files=["life_tests", "grouped_exponential"],
        needs=["survival"],
        command=Command("times failures"),
    ),
    Function(
        "reliability.best_inspection_time",
        about="The best single inspection of an exponential lifetime",
        files=["life_tests", "grouped_exponential"],
        needs=["survival"],
    ),
]
EXPONENTIAL = Kind(
    "GroupedExponential",
    tolerance=lambda fit: ITERATIVE if fit.method == "mle" else CLOSED_FORM,
    parts={"estimate": ESTIMATE, "se": ERROR, **INSPECTED},
    methods={"confint": Method(returns=limits), "to_frame": _FRAME, "plot": plot_method()},
    tour=tour_with("wald", "likelihood", "exact"),
)
