"""What the declarations of ``icfit``, ``ictest`` and ``wlr_trafo`` share."""

from __future__ import annotations

from typing import Any

from survbridge.arguments import days, temporal
from survbridge.declarations.common import ASIDE, DATA
from survbridge.declarations.model import Part
from survbridge.declarations.steps import RCall, Step
from survbridge.frame.surv import Surv
from survbridge.results.call import to_node
from survbridge.rsyntax import nodes

NEEDS = ("survival", "interval|npsurv")
FILES = ("intervals", "npmle", "icfit")
# A start for the search changes no result, and R gets no estimate of ours.
ARGUMENTS = {"R": DATA, "Lin": DATA, "Rin": DATA, "initfit": ASIDE}
DRAWN = "The random numbers were drawn in Python, and R did not check them. R was given {}."
_ROUTE = (
    "The reference is R's interval if it is installed, and else npsurv with coin. Data too large "
    "for them are fitted by the plain R of npmle.R. Each row names the one that was used."
)
_CONTROLS = {"control": "icfitControl", "icontrol": "icfitControl", "mcontrol": "mControl"}


def sourced(name: str, *tolerance: Any, value: str = "", **options: Any) -> Part:
    """Declare a component whose row names the package that gave it, which differs by machine."""
    return Part(*tolerance, r=f'sourced(x, "{name}"{value and ", " + value})', **options)


def prepare_intervals(call: RCall, step: Step) -> None:
    """Write each dict of settings as R's function for it, and leave a ``Surv`` for R to read."""
    call.notes.append(_ROUTE)
    for argument in _CONTROLS.keys() & call.named.keys():
        settings = {
            str(name).replace("_", "."): to_node(days(value) if temporal(value) else value)
            for name, value in call.named[argument].items()
        }
        call.named[argument] = nodes.call(_CONTROLS[argument], **settings)
    if isinstance(step.arguments.get("L"), Surv):
        call.named["L"] = step.arguments["L"]
        del call.named["R"]


def setting(fit: Any, argument: str, name: str, defaults: Any) -> Any:
    """Return a setting of a fit's control. A seed that was drawn afresh is only in its call."""
    return (fit.call.arguments.get(argument) or {}).get(name, defaults[name][0])


def pick_stratum(call: RCall, step: Step, release: Any) -> None:
    """Count a position from 1."""
    key = step.arguments["stratum"]
    place = key if isinstance(key, str) else int(key) % len(step.receiver) + 1
    call.positional, call.named = [step.receiver, place], {}
