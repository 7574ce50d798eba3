"""Left-truncated fits, the three-parameter Weibull, and the bound for a known shape."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.random import Generator

import survbridge as sb
from benchmarks.coverage.study import Study, around

_B10 = math.sqrt(-math.log(0.9))  # of a Weibull life with a shape of 2 and a scale of 1


def _truncated(rng: Generator, n: int) -> Any:
    entry = rng.uniform(0, 1, n)
    life = np.sqrt(entry**2 + rng.exponential(size=n))
    return sb.survreg(sb.Surv(entry, np.minimum(life, entry + 0.7), life < entry + 0.7))


def _threshold(rng: Generator, n: int) -> Any:
    life = 1 + rng.weibull(2, n)
    return sb.reliability.weibull3(sb.Surv(life.clip(0, 2.3), life < 2.3))


def _known_shape(rng: Generator, n: int) -> Any:
    life = rng.weibull(2, n)
    return sb.reliability.weibayes(sb.Surv(life.clip(0, 0.3), life < 0.3), shape=2)


def _b10(truth: float) -> dict[str, Any]:
    return {"B10": around(truth, lambda fit: fit.b_life(10).to_frame()[["lower", "upper"]])}


STUDIES = [
    Study("survreg, left-truncated", _truncated, _b10(_B10), replicates=400),
    Study("weibull3", _threshold, _b10(1 + _B10), replicates=50),
    Study("weibayes", _known_shape, _b10(_B10), replicates=300),
]
