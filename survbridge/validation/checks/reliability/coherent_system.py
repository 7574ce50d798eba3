"""What to compare for a ``System``."""

from __future__ import annotations

import numpy as np

from survbridge.reliability.system import System
from survbridge.validation.check import Check, Curve, Overlay, Quantity
from survbridge.validation.releases import Release

_GRID = np.arange(21) / 20


def check(system: System, release: Release) -> Check:
    """Compare the three signatures and the reliability polynomial."""
    # From a structure R counts states exactly. From decimals it adds alternating terms of up to 3^k
    # in all, so a coefficient a millionth of that size is within their rounding.
    counted = {"path_sets", "expression"} & system.call.arguments.keys()
    terms = 0.0 if counted else 1e-6 * 3.0 ** len(system.signature)
    reliability = system.reliability(_GRID)
    quantities = [
        Quantity("signature", system.signature),
        Quantity("maximal_signature", system.maximal_signature, scale=terms),
        Quantity("minimal_signature", system.minimal_signature, scale=terms),
        Quantity("reliability", reliability),
    ]
    return Check(
        "coherent_systems",
        quantities,
        packages=(),
        overlays=lambda values: [
            Overlay(
                "Reliability of the system",
                "Reliability of a component",
                "Reliability",
                [Curve("System", (_GRID, reliability), (_GRID, values["reliability"]))],
            )
        ],
    )
