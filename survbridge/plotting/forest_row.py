"""One row of a forest plot, and the text of its numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass

_MOST_DIGITS = 7


@dataclass(frozen=True)
class Row:
    """A ratio with its limits and p-value, and a ``note`` below them or in their place.

    ``rank`` is "variable" if it stands alone, "heading" if it only names the rows below it, and
    "level" for those.
    """

    label: str
    ratio: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p: float = math.nan
    note: str = ""
    counts: tuple[str, ...] = ()
    rank: str = "variable"

    def text(self) -> str:
        """Write the ratio and its limits, with enough digits to tell them and 1 apart."""
        if math.isnan(self.lower):
            return self.note
        for digits in range(3, _MOST_DIGITS + 1):
            texts = [f"{v:#.{digits}g}".rstrip(".") for v in (self.ratio, self.lower, self.upper)]
            if len(set(texts)) == len(texts) and 1 not in map(float, texts[1:]):
                break
        return "{} ({}–{})".format(*texts) + f"\n{self.note}" * bool(self.note)

    def p_text(self) -> str:
        """Write the p-value, if there is one."""
        if math.isnan(self.p):
            return ""
        return "<0.001" if self.p < 0.001 else f"{self.p:.3f}"
