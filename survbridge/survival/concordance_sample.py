"""The concordance of one predictor with one response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.surv import Surv, changed
from survbridge.frame.values import Factor
from survbridge.survival.pairs import KINDS, Pairs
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
    events = _events(line)
    if ymin is not None or ymax is not None:
        line = Timeline(_restricted(frame, line.y, ymin, ymax), codes)
    weights = np.ones(len(sample.x)) if sample.weights is None else sample.weights
    pairs = Pairs(line, sample.x, weights, timewt, events)
    total, estimate, dfbeta = _estimate(pairs, sample.cluster)
    count: Any = pd.Series(total, index=KINDS)
    most = np.inf if keepstrata is True else keepstrata
    if strata is not None and 1 < len(strata.levels) <= most:
        by_stratum = pairs.totals(strata.codes, len(strata.levels))
        count = pd.DataFrame(by_stratum, index=strata.levels, columns=KINDS)
    labels = frame.index if sample.cluster is None else list(sample.cluster.levels)
    return {
        "concordance": float(estimate),
        "count": count,
        "var": float(dfbeta @ dfbeta),
        "cvar": float(pairs.score_variance() / (2 * total[:3].sum() or np.nan) ** 2),
        "dfbeta": pd.Series(dfbeta, index=labels),
        "influence": pd.DataFrame(pairs.influence, frame.index, KINDS) if influence > 1 else None,
        "ranks": _rank_table(frame, pairs, strata) if ranks else None,
    }


def of_risk_score(
    line: Timeline, risk: Floats, weights: Floats | None, cluster: Factor | None
) -> pd.Series:
    """Return what a Cox fit keeps: the counts of pairs, Harrell's C and its standard error."""
    weights = np.ones(len(risk)) if weights is None else weights
    total, estimate, dfbeta = _estimate(Pairs(line, -risk, weights, "n", _events(line)), cluster)
    return pd.Series([*total, estimate, np.sqrt(dfbeta @ dfbeta)], [*KINDS, "concordance", "std"])


def _events(line: Timeline) -> Integers:
    """Count the events of each stratum."""
    return np.bincount(line.stratum, line.deaths).astype(np.intp)


def _estimate(pairs: Pairs, cluster: Factor | None) -> tuple[Floats, float, Floats]:
    """Return the pairs of each kind, the concordance, and each row's or cluster's effect on it."""
    total = pairs.totals()
    comparable = total[:3].sum() or np.nan
    estimate = (total[0] + total[2] / 2) / comparable
    dfbeta = pairs.influence[:, :3] @ (np.array([1, 0, 0.5]) - estimate)
    dfbeta *= pairs.weights
    dfbeta /= comparable
    return total, estimate, dfbeta if cluster is None else np.bincount(cluster.codes, dfbeta)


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
