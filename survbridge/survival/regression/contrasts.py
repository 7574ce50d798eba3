"""Marks the coefficients of ordered factors, which look like comparisons of groups but are not."""

from __future__ import annotations

import re
from collections.abc import Iterable

from survbridge.errors import listing
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.values import Factor


def polynomial_contrasts(frame: ModelFrame, names: Iterable[str]) -> list[str]:
    """Pick the coefficients, such as ``g.L`` and ``g.Q:x``, that hold a polynomial contrast."""
    ordered = "|".join(
        re.escape(label)
        for label, value in frame.variables.items()
        if isinstance(value, Factor) and value.ordered
    )
    contrast = re.compile(rf"(^|:)({ordered})(\.[LQC]|\^\d+)(:|$)")
    return [name for name in names if ordered and contrast.search(name)]


def contrast_note(frame: ModelFrame, names: Iterable[str], effect: str) -> str:
    """Return a paragraph for the end of a printout, or nothing if no factor is ordered."""
    found = polynomial_contrasts(frame, names)
    if not found:
        return ""
    return (
        f"\n\nPolynomial contrasts of an ordered factor: {listing(found)}.\n"
        f"Each is a trend over the levels, not a {effect} between groups.\n"
        "To compare groups, write factor(..., ordered = FALSE) in the formula."
    )
