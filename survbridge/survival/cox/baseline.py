"""The baseline hazard of a Cox model, and its sum along the path of a subject's covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError
from survbridge.frame.limits import MAX_CELLS
from survbridge.frame.surv import changed
from survbridge.numerics.linear import unit_diagonal
from survbridge.numerics.spans import spread_spans
from survbridge.survival.cox.likelihood import Hazard
from survbridge.survival.cox.state import CoxState
from survbridge.survival.risk_sets import accumulate_runs, run_starts
from survbridge.survival.timeline import Timeline

_NEWTON_STEPS = 100


@dataclass(frozen=True, eq=False)
class Paths:
    """Stretches of constant covariates, sorted by ``subject``. Without times each is a lifetime."""

    x: Floats
    offset: Floats
    stratum: Integers
    subject: Integers
    start: Floats | None = None
    stop: Floats | None = None


class Baseline:
    """The hazard at every time of the fitted data, from ``start_time`` on."""

    def __init__(
        self, fit: CoxState, efron: bool, start_time: float | None = None, censor: bool = True
    ) -> None:
        self.fit, self.design, line = fit, fit._design(efron), fit._timeline
        self.hazard = self.design.data.at(fit._beta)
        self.grid = grid = Timeline(changed(line.y, status=np.ones(fit.n)), line.strata)
        weights = self.design.data.weights
        self.at_risk = grid.sums(weights)[0]
        self.events = grid.sums(weights * line.event)[1]
        self.censored = grid.sums(weights * ~line.event)[1]
        earliest = -np.inf if start_time is None else start_time
        if earliest > line.y.time.max():
            raise InputError(f"start_time is {earliest:g}, after the last time of the data.")
        self.shown = np.flatnonzero((grid.time >= earliest) & (censor | (self.events > 0)))
        strata = np.zeros(fit.n, dtype=np.intp) if line.strata is None else line.strata
        self.sizes = np.bincount(strata, line.y.time >= earliest).astype(np.intp)

    def follow(
        self, paths: Paths, product_limit: bool, se_fit: bool, from_start: bool = False
    ) -> dict[str, Any]:
        """Return the components of one curve for each subject, pasted end to end."""
        rows, places = self._visits(paths)
        starts, hazard = run_starts(paths.subject[rows]), self.hazard
        # A time without an event points past the last slot, at a zero.
        slots = np.where(self.events > 0, np.cumsum(self.events > 0) - 1, -1)[places]

        def at_times(by_slot: Floats) -> Floats:
            return np.append(by_slot, 0)[slots]

        def running(values: Floats) -> Floats:
            return accumulate_runs(np.add, values, starts)

        x = paths.x - self.design.centres[paths.stratum]
        eta = x @ self.fit._beta + paths.offset - self.design.offset_centres[paths.stratum]
        with np.errstate(all="ignore"):
            risk = np.exp(eta - hazard.level)[rows]
            steps = risk * at_times(hazard.increment)
            parts = {"cumhaz": running(steps)}
            lost = running(risk * at_times(_product_limit(hazard))) if product_limit else None
            parts["surv"] = np.exp(-(parts["cumhaz"] if lost is None else lost))
            if se_fit:
                deviation = self._greenwood() if product_limit else hazard.increment_deviation()
                variance = running((risk * at_times(deviation)) ** 2)
                drift = hazard.drift()
                for axis in _square_root(self.fit.var).T:
                    variance += (
                        running(steps * (x @ axis)[rows] - risk * at_times(drift @ axis)) ** 2
                    )
                parts["std_err"] = np.sqrt(variance)
        return parts | {
            "time": self.grid.time[places] + _shifts(paths, from_start)[rows],
            "n_risk": self.at_risk[places],
            "n_event": self.events[places],
            "n_censor": self.censored[places],
            "n": self.sizes[paths.stratum[run_starts(paths.subject)]],
            "sizes": np.bincount(paths.subject[rows], minlength=paths.subject[-1] + 1),
        }

    def _greenwood(self) -> Floats:
        """Return the root of Greenwood's d / (n (n - d)), as R has it for a Cox model.

        n is the total risk, in units of a subject with the reference covariates. Where it does
        not exceed d, n takes the place of n - d.
        """
        fit, design, hazard = self.fit, self.design, self.hazard
        offset = fit._frame.offset()
        eta = (fit.means.to_numpy() - design.centres) @ fit._beta - design.offset_centres
        eta += 0 if offset is None else np.average(offset, weights=fit.weights)
        unit = np.exp(eta - hazard.level)[fit._timeline.stratum]
        rest = hazard.total - hazard.deaths * unit
        return np.sqrt(hazard.deaths / hazard.total / np.where(rest > 0, rest, hazard.total))

    def _visits(self, paths: Paths) -> tuple[Integers, Integers]:
        """Pair each stretch with each time of the grid that falls in it."""
        lifetime = np.full(len(paths.x), np.inf)
        start = -lifetime if paths.start is None else paths.start
        stop = lifetime if paths.stop is None else paths.stop
        first, end = (
            np.searchsorted(self.shown, self.grid.passed(t, paths.stratum)) for t in (start, stop)
        )
        if (total := (end - first).sum()) > MAX_CELLS // 8:
            raise InputError(
                f"These curves would have {total:,} points. Ask for fewer rows of newdata at a "
                "time, or use predict(type='survival')."
            )
        rows, places = spread_spans(first, end)
        return rows, self.shown[places]


def _shifts(paths: Paths, from_start: bool) -> Floats:
    """Return what to add to each stretch's times, to lay them end to end from 0 or the start."""
    if paths.start is None or paths.stop is None:
        return np.zeros(len(paths.x))
    starts = run_starts(paths.subject)
    reached = np.where(starts, paths.start if from_start else 0, np.roll(paths.stop, 1))
    return accumulate_runs(np.add, reached - paths.start, starts)


def _square_root(variance: Floats) -> Floats:
    """Return a matrix A with A A' equal to ``variance``, which may be singular."""
    scaled, scale = unit_diagonal(variance)
    sizes, axes = np.linalg.eigh(scaled)
    return scale[:, None] * axes * np.sqrt(sizes.clip(0))


def _product_limit(hazard: Hazard) -> Floats:
    """Return minus the log of the chance to survive each slot (Kalbfleisch and Prentice, 1973).

    It is the root h of sum w r / (exp(h r) - 1) = the risk of the survivors, with the sum over the
    events. The log of that sum is convex and falls, so Newton's method climbs to the root.
    """
    line = hazard.data.timeline
    rows = np.flatnonzero(line.event)
    slots, weighted = line.end[rows] - 1, hazard.risk[rows]
    risk = weighted / hazard.data.weights[rows]
    survivors = hazard.total - np.bincount(slots, weighted)
    spared = np.greater(*line.sums(np.ones(len(line.event)))) & (survivors > 0)
    root = hazard.deaths / hazard.total
    for _ in range(_NEWTON_STEPS):
        odds = 1 / np.expm1(root[slots] * risk)
        total = np.bincount(slots, weighted * odds)
        slope = np.bincount(slots, weighted * risk * odds * (1 + odds))
        step = np.where(spared, np.log(total / survivors) * total / slope, 0)
        root = root + step
        if not (np.abs(step) > 1e-14 * root).any():
            break
    return np.where(spared, root, np.inf)
