"""``progressive_exponential``."""

from __future__ import annotations

from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Command, Function, Kind, Method, Part
from survbridge.declarations.reliability.life_tests import (
    ERROR,
    ESTIMATE,
    limits,
    tour_with,
)
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE

FUNCTION = Function(
    "reliability.progressive_exponential",
    about="Exponential mean under progressive censoring",
    files=["life_tests", "progressive_exponential"],
    needs=["survival"],
    command=Command("times removals"),
)
PROGRESSIVE = Kind(
    "ProgressiveExponential",
    tolerance=ITERATIVE,
    parts={
        "estimate": ESTIMATE,
        "se": ERROR,
        "loglik": Part(CLOSED_FORM, scale=1),
        "bounds": Part(CLOSED_FORM),
        **dict.fromkeys(["n", "observed", "unobserved", "location"], Part(EXACT)),
    },
    methods={"confint": Method(returns=limits), "plot": plot_method()},
    tour=tour_with("likelihood", "exact"),
)
