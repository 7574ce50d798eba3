"""The methods of a ``survreg`` fit to an accelerated life test."""

from __future__ import annotations

from survbridge.declarations.graphics import plot_method
from survbridge.declarations.life import prepare_life
from survbridge.declarations.model import Argument, Kind, Method, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import EXACT, ITERATIVE


def _prepare(call: RCall, step: Step, release: Release) -> None:
    prepare_life(call, step, release)
    call.files.append("accelerated")


def _prepare_plot(call: RCall, step: Step, release: Release) -> None:
    """Tell R which stress is on the axis and whether there is a band, but none of the numbers."""
    from survbridge.survival.accelerated.life_stress_plot import is_banded, layout_of

    _prepare(call, step, release)
    call.files.append("life_plot")
    model, given = step.receiver._life(), step.arguments
    layout = layout_of(model, *map(given.get, ("newdata", "stress", "percent")))
    call.named |= {"stress": layout.stress, "band": is_banded(model, layout, given.get("band"))}


METHODS = Kind(
    "AcceleratedMethods",
    methods={
        "activation_energy": Method(r="activation_energy", prepare=_prepare, own=True),
        "acceleration_factor": Method(
            r="acceleration_factor",
            arguments=dict.fromkeys(["use", "test"], Argument("frame")),
            prepare=_prepare,
            own=True,
        ),
        "equal_shapes_test": Method(r="equal_shapes_test", prepare=_prepare, own=True),
        "life_stress_plot": plot_method(r="life_stress_plot", prepare=_prepare_plot, own=True),
    },
)
_TEST = "Test of equal shapes"
EQUAL_SHAPES = Kind(
    "EqualShapes",
    tolerance=ITERATIVE,
    parts={
        "chisq": Part(scale=1, lead=True, table=_TEST),
        "df": Part(EXACT, lead=True, table=_TEST),
        "p_value": Part(scale=1e-300, lead=True, table=_TEST),
        "common_shape": Part(lead=True, table=_TEST),
        "levels": Part(frame=True, lead=True, table="Shapes"),
    },
    methods={"to_frame": Method(returns=Part(scale={"chisq": 1}))},
)
