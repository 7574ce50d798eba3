"""The sums that a study keeps of each block of replicates, and the figures that they give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats, Mask

_FIGURES = ("mean", "bias", "sd", "mse", "efficiency", "coverage")
COLUMNS = ("truth", "failed", *(name + end for name in _FIGURES for end in ("", "_se")))


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each replicate's error and whether its interval covered; None for what was not returned."""

    succeeded: Mask
    error: Floats | None
    covered: Mask | None

    @classmethod
    def of(cls, values: Floats, truth: float) -> Outcomes:
        """Read rows of estimates, of lower and upper limits, or of all three."""
        succeeded: Mask = np.isnan(values).sum(axis=0) == 0
        error = covered = None
        if len(values) != 2:
            succeeded, error = succeeded & np.isfinite(values[0]), values[0] - truth
        if len(values) > 1:
            covered = (values[-2] <= truth) & (truth <= values[-1])
        return cls(succeeded, error, covered)

    def sums(self, reference: Outcomes) -> Floats:
        """Return sums that add over blocks, in the order that ``summarise`` reads."""
        none = np.empty(0)
        error = none if self.error is None else self.error[self.succeeded]
        covered = none if self.covered is None else self.covered[self.succeeded]
        own = other = none
        with np.errstate(over="ignore", invalid="ignore"):
            if self.error is not None and reference.error is not None:
                both = self.succeeded & reference.succeeded
                own, other = self.error[both] ** 2, reference.error[both] ** 2
            square = error * error
            terms = [self.succeeded, covered, error, square, square * error, square * square]
            terms += [own, other, own * own, own * other, other * other]
            return np.array([len(covered), len(error), *(term.sum() for term in terms)], float)


def _beyond_rounding(difference: float, size: float) -> float:
    """Return a difference of sums, or 0 for their rounding error, which a root would magnify."""
    return 0.0 if difference < 16 * np.finfo(float).eps * size else difference


def summarise(sums: Floats, truth: float, replicates: int) -> dict[str, float]:
    """Return the figures of one estimator in one cell, with errors by the delta method."""
    intervals, count, succeeded, covered = sums[:4]
    own, other, own_square, product, other_square = sums[8:]
    with np.errstate(all="ignore"):
        bias, mse, third, fourth = sums[4:8] / count
        variance = _beyond_rounding(mse - bias**2, mse)
        sd = np.sqrt(variance * count / (count - 1))
        spread = fourth - 4 * bias * third + 6 * bias**2 * mse - 3 * bias**4 - variance**2
        # The two estimators saw the same samples, so their ratio is steadier than either MSE.
        ratio = other / own
        residual = other_square - 2 * ratio * product + ratio**2 * own_square
        coverage = covered / intervals
        figures = [
            (truth + bias, sd / np.sqrt(count)),
            (bias, sd / np.sqrt(count)),
            (sd, np.sqrt(_beyond_rounding(spread, fourth) / count) / (2 * sd) if sd else 0.0),
            (mse, np.sqrt(_beyond_rounding(fourth - mse**2, fourth) / (count - 1))),
            (ratio, np.sqrt(_beyond_rounding(residual, other_square)) / own),
            (coverage, np.sqrt(coverage * (1 - coverage) / intervals)),
        ]
    values = [truth, replicates - int(succeeded), *(float(v) for pair in figures for v in pair)]
    return dict(zip(COLUMNS, values, strict=True))
