"""The weights of the log-rank family, under survminer's names, and the rows that they test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from survbridge.arguments import number
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import InputError, UnsupportedError, listing, suggest
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.surv import Surv
from survbridge.frame.values import Factor
from survbridge.results.printing import format_number
from survbridge.survival.risk_sets import accumulate_runs, survival_before
from survbridge.survival.survdiff import compared_groups

# Each weight's code, with its title first and then its other names.
_NAMES = {
    "survdiff": ("Log-rank", "LR", "1"),
    "n": ("Gehan-Breslow", "GB"),
    "sqrtN": ("Tarone-Ware", "TW"),
    "S1": ("Peto-Peto", "PP"),
    "S2": ("modified Peto-Peto", "mPP"),
    "FH": ("Fleming-Harrington", "FH_p=1_q=1", "Fleming-Harrington(p=1, q=1)"),
}


def method_code(method: Any) -> str:
    """Return the code of the weight that ``method`` names, in any case."""
    codes = {name: code for code, names in _NAMES.items() for name in (code, *names)}
    for name, code in codes.items():
        if isinstance(method, str) and name.lower() == method.lower():
            return code
    titles = [names[0] for names in _NAMES.values()]
    raise InputError(
        f"method must be one of {listing(titles, len(titles))}, not {method!r}."
        + suggest(str(method), codes)
    )


@dataclass(frozen=True)
class Weights:
    """One member of the family. ``rho`` and ``gamma`` are the powers of S(t-) and 1 - S(t-)."""

    code: str
    rho: float = 0
    gamma: float = 0

    @classmethod
    def of(cls, method: Any, rho: Any = None, gamma: Any = None) -> Weights:
        code = method_code(method)
        if rho is None and gamma is None:
            return cls(code, 1, 1) if code == "FH" else cls(code)
        if method.lower() not in ("fh", "fleming-harrington"):
            raise InputError(f'rho and gamma are for method="FH", not {method!r}.')
        if rho is None or gamma is None:
            # Packages differ in whether the power that is left out is 0 or 1.
            raise InputError("Give both rho and gamma, such as rho=0, gamma=1 for late events.")
        return cls(code, number("rho", rho, 0), number("gamma", gamma, 0))

    @property
    def title(self) -> str:
        powers = f" (p={format_number(self.rho)}, q={format_number(self.gamma)})"
        return _NAMES[self.code][0] + powers * (self.code == "FH")

    def __call__(self, events: Floats, at_risk: Floats, opens: Mask) -> Floats:
        if self.code in ("n", "sqrtN"):
            return at_risk if self.code == "n" else np.sqrt(at_risk)
        if self.code in ("S1", "S2"):
            surv = accumulate_runs(np.multiply, 1 - events / (at_risk + 1), opens)
            return surv if self.code == "S1" else surv * at_risk / (at_risk + 1)
        surv = survival_before(events / at_risk, opens)
        return surv**self.rho * (1 - surv) ** self.gamma


def tested_rows(
    frame: ModelFrame, function: str
) -> tuple[Surv, list[str], Factor, Integers | None]:
    """Return the response, the labels of the terms compared, their groups, and any strata."""
    response = frame.response(function, ["right"])
    frame.require(np.isfinite(response.time), response.time, "Times must be finite")
    for special in ("cluster", "offset"):
        if frame.terms.calling(special):
            raise UnsupportedError(f"{function}() does not support {special}(). Use coxph().")
    strata = frame.strata()
    return response, *compared_groups(frame, function), None if strata is None else strata.codes
