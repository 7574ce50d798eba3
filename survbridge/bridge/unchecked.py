"""The mark for a value that R could not give."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Unchecked:
    """Stands for a value that the reference could not give, or that has no form in Python."""

    reason: str
