"""How a study of coverage is declared, and how it is run."""

from __future__ import annotations

import math
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import survbridge as sb
from survbridge.arrays import Floats

# From a fit: the lower limit, the truth and the upper limit.
Reading = Callable[[Any], tuple[Any, Any, Any]]


@dataclass(frozen=True)
class Study:
    """``fit`` draws a sample of a size and fits it, and each of ``intervals`` reads the result."""

    name: str
    fit: Callable[[np.random.Generator, int], Any]
    intervals: Mapping[str, Reading]
    sizes: tuple[int, int] = (30, 300)
    replicates: int = 1000
    level: float = 0.95


def around(truth: float, limits: Callable[[Any], Any]) -> Reading:
    """Read a pair of limits for a truth that is the same in every sample."""

    def read(fit: Any) -> tuple[Any, Any, Any]:
        lower, upper = np.ravel(limits(fit))
        return lower, truth, upper

    return read


def confint(**truths: float) -> dict[str, Reading]:
    """Read ``confint`` for each named parameter."""

    def read(name: str) -> Reading:
        return around(truths[name], lambda fit: fit.confint(name))

    return {name: read(name) for name in truths}


def tidy(truth: float, row: int = 0) -> Reading:
    """Read the limits in one row of ``to_frame``."""
    return around(truth, lambda fit: fit.to_frame().iloc[row][["conf_low", "conf_high"]])


def _attempt(function: Callable[..., Any], *arguments: Any) -> tuple[Any, bool]:
    """Return the value, or None if the input is refused, and whether there was a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            value = function(*arguments)
        except sb.InputError:
            value = None
    warned = any(issubclass(item.category, sb.SurvbridgeWarning) for item in caught or ())
    return value, warned or bool(getattr(value, "caution", None))


def run(study: Study, n: int, replicates: int, seed: int) -> Floats:
    """Return, by interval and replicate, whether it covered (NaN if none was given) and warned."""
    generator = np.random.default_rng([seed, n, zlib.crc32(study.name.encode())])
    outcomes = np.full((len(study.intervals), replicates, 2), np.nan)
    for replicate in range(replicates):
        fit, warned_at_fit = _attempt(study.fit, generator, n)
        for outcome, read in zip(outcomes[:, replicate], study.intervals.values(), strict=True):
            found, warned = (None, False) if fit is None else _attempt(read, fit)
            if found is not None and not np.isnan(np.array(found, dtype=float)).any():
                outcome[:] = found[0] <= found[1] <= found[2], warned or warned_at_fit
    return outcomes


@dataclass(frozen=True)
class Tally:
    """One interval at one size. The shares are of the samples that gave an interval."""

    given: int
    absent: float
    coverage: float
    warned: float
    silent_misses: float

    @classmethod
    def of(cls, outcomes: Floats) -> Tally:
        """Count one interval's part of what ``run`` returns."""
        covered, warned = outcomes[~np.isnan(outcomes[:, 0])].T
        shares = [covered, warned, (1 - covered) * (1 - warned)]
        means = [part.mean() if len(part) else math.nan for part in shares]
        return cls(len(covered), 1 - len(covered) / len(outcomes), *means)

    def _error(self, share: float) -> float:
        return math.sqrt(share * (1 - share) / max(self.given, 1))

    def far_from(self, level: float) -> bool:
        """Tell whether it misses with no warning over twice as often as it should, beyond doubt."""
        allowed = 2 * (1 - level)
        return not self.given or self.silent_misses > allowed + 2 * self._error(allowed)

    def __str__(self) -> str:
        notes = [
            f"{word} {share:.0%}"
            for word, share in (("warned", self.warned), ("none", self.absent))
            if share >= 0.005
        ]
        if 0.005 <= self.warned < 1:
            notes.insert(1, f"silent misses {self.silent_misses:.0%}")
        figure = f"{100 * self.coverage:.1f} ± {100 * self._error(self.coverage):.1f}"
        return ", ".join([figure, *notes])
