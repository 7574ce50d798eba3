"""``subgroups``, which R answers with its own ``coxph`` and ``anova``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from survbridge.declarations.common import DROPPED_ROWS
from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Function, Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import EXACT, ITERATIVE
from survbridge.rsyntax import nodes


def _prepare(call: RCall, step: Step, release: Release) -> None:
    found = step.value
    call.named["by"] = nodes.call("alist", *found._by)
    call.named["names"] = list(found.interaction.index)
    call.named["ties"] = found.call.arguments.get("ties", "efron")


def _tour(found: Any) -> Iterator[Visit]:
    yield Visit(found.plot, "plot: {}")


_NEAR_ZERO = {"statistic": 1.0}
SUBGROUPS = Function(
    "subgroups",
    about="One hazard ratio across subgroups, with tests of interaction",
    prepare=_prepare,
    files=["regression", "coxph", "levels", "cox_plots", "subgroups"],
    needs=["survival"],
)
BY_SUBGROUP = Kind(
    "Subgroups",
    tolerance=ITERATIVE,
    parts={
        "table": Part(scale=_NEAR_ZERO, frame=True, lead=True, table="Hazard ratios"),
        "interaction": Part(scale=_NEAR_ZERO, frame=True, lead=True, table="Tests of interaction"),
        **dict.fromkeys(["effect", "arms", "test"], Part(EXACT)),
        **DROPPED_ROWS,
    },
    methods={"to_frame": Method(returns=Part(scale=_NEAR_ZERO)), "plot": plot_method()},
    tour=_tour,
)
