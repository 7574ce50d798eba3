"""The concordance of one predictor with one response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.surv import Surv, changed
from survbridge.frame.values import Factor
from survbridge.survival.pairs import KINDS, Pairs
from survbridge.survival.regression.rows import sum_by_group
from survbridge.survival.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Sample:
    """A response and its predictor, which is larger for those expected to live longer."""

    frame: ModelFrame
    y: Surv
    x: Floats
    weights: Floats | None
    cluster: Factor | None


def measure(
    sample: Sample,
    *,
    ymin: float | None = None,
    ymax: float | None = None,
    timewt: str = "n",
    influence: int = 0,
    ranks: bool = False,
    timefix: bool = True,
    keepstrata: bool | int = 10,
) -> dict[str, Any]:
    """Return the components of ``Concordance`` for one predictor."""
    frame, strata = sample.frame, sample.frame.strata()
    if "G" in timewt and sample.y.start is not None:
        raise UnsupportedError(
            f"timewt={timewt!r} is not supported for (start, stop] data. Use 'n', 'S' or 'I'."
        )
    if not isinstance(frame.variables[frame.terms.response or ""], Surv):
        timewt = "n"  # as in R: time weights make up for censoring, and here there is none
    codes = None if strata is None else strata.codes
    line = Timeline(sample.y, codes, timefix)
    events = np.bincount(line.stratum[line.end[line.event] - 1])
    if ymin is not None or ymax is not None:
        line = Timeline(_restricted(frame, line.y, ymin, ymax), codes)
    weights = np.ones(len(sample.x)) if sample.weights is None else sample.weights
    pairs = Pairs(line, sample.x, weights, timewt, events)
    total = weights @ pairs.shares
    comparable = total[:3].sum() or np.nan
    estimate = (total[0] + total[2] / 2) / comparable
    dfbeta = weights * (pairs.influence[:, :3] @ (np.array([1, 0, 0.5]) - estimate)) / comparable
    if sample.cluster is not None:
        dfbeta = np.bincount(sample.cluster.codes, dfbeta)
    count: Any = pd.Series(total, index=KINDS)
    most = np.inf if keepstrata is True else keepstrata
    if strata is not None and 1 < len(strata.levels) <= most:
        by_stratum = sum_by_group(pairs.shares * weights[:, None], strata.codes, len(strata.levels))
        count = pd.DataFrame(by_stratum, index=strata.levels, columns=KINDS)
    labels = frame.index if sample.cluster is None else list(sample.cluster.levels)
    return {
        "concordance": float(estimate),
        "count": count,
        "var": float(dfbeta @ dfbeta),
        "cvar": float(pairs.score_variance() / (2 * comparable) ** 2),
        "dfbeta": pd.Series(dfbeta, index=labels),
        "influence": pd.DataFrame(pairs.influence, frame.index, KINDS) if influence > 1 else None,
        "ranks": _rank_table(frame, pairs, strata) if ranks else None,
    }


def _restricted(frame: ModelFrame, y: Surv, ymin: float | None, ymax: float | None) -> Surv:
    if ymin is not None:
        if ymax is not None and ymax < ymin:
            raise InputError(f"ymin must not exceed ymax, but {ymin:g} > {ymax:g}.")
        known = (y.time >= ymin) | (y.status == 1)
        frame.require(known, y.time, f"No time below ymin = {ymin:g} may be censored")
        y = changed(y, time=np.maximum(y.time, ymin))
    return y if ymax is None else changed(y, status=y.status * (y.time <= ymax))


def _rank_table(frame: ModelFrame, pairs: Pairs, strata: Factor | None) -> pd.DataFrame:
    columns = {
        "time": pairs.line.time[pairs.slots],
        "rank": pairs.ranks(),
        "timewt": (pairs.by_slot * pairs.at_risk)[pairs.slots],
        "casewt": pairs.weights[pairs.rows],
    }
    if strata is not None:
        columns["strata"] = strata[pairs.rows].labels()
    return pd.DataFrame(columns, index=frame.index[pairs.rows])
