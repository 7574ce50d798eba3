"""The baseline hazard of a Cox model, and its sum along the path of a subject's covariates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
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

BATCH_POINTS = 2**15  # of curves that are worked on together, so that their arrays fit the cache
_NEWTON_STEPS = 100
_Running = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Paths:
    """Stretches of constant covariates, sorted by ``subject``. Without times each is a lifetime."""

    x: Floats
    offset: Floats
    stratum: Integers
    subject: Integers
    start: Floats | None = None
    stop: Floats | None = None

    def head(self, count: int) -> Paths:
        """Return the first stretches."""
        return Paths(**{k: None if v is None else v[:count] for k, v in vars(self).items()})  # type: ignore[arg-type]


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

    def counts(self, paths: Paths, from_start: bool = False) -> dict[str, Any]:
        """Return the times and counts of one curve for each subject, pasted end to end."""
        first, end = self._spans(paths)
        rows, places = spread_spans(first, end)
        return {
            "time": self.grid.time[self.shown][places] + _shifts(paths, from_start)[rows],
            "n_risk": self.at_risk[self.shown][places],
            "n_event": self.events[self.shown][places],
            "n_censor": self.censored[self.shown][places],
            "n": self.sizes[paths.stratum[run_starts(paths.subject)]],
            "sizes": np.bincount(paths.subject, end - first).astype(np.intp),
        }

    def cumhaz(self, paths: Paths, product_limit: bool = False) -> Floats:
        """Return each subject's cumulative hazard, or minus the log of the product-limit curve."""
        with np.errstate(all="ignore"):
            by_slot = _product_limit(self.hazard) if product_limit else self.hazard.increment
        increment, (_, risks) = self._at_times(by_slot), self._covariates(paths)
        return self._along(
            paths, lambda rows, places, running: running(risks[rows] * increment[places])
        )

    def std_err(self, paths: Paths, product_limit: bool) -> Floats:
        """Return the standard error of the log of each subject's curve."""
        hazard, (x, risks) = self.hazard, self._covariates(paths)
        with np.errstate(all="ignore"):
            by_slot = self._greenwood() if product_limit else hazard.increment_deviation()
            increment, deviation = self._at_times(hazard.increment), self._at_times(by_slot)
            drift = hazard.drift()
            axes = [(x @ a, self._at_times(drift @ a)) for a in _square_root(self.fit.var).T]

        def errors(rows: Integers, places: Integers, running: _Running) -> Floats:
            risk = risks[rows]
            steps, variance = risk * increment[places], running((risk * deviation[places]) ** 2)
            for own, mean in axes:
                variance += running(steps * own[rows] - risk * mean[places]) ** 2
            return np.sqrt(variance)

        return self._along(paths, errors)

    def _along(
        self, paths: Paths, values: Callable[[Integers, Integers, _Running], Floats]
    ) -> Floats:
        """Paste together ``values`` at the points of the curves, found for a few at a time.

        It gets each point's stretch and place among the times, and a function that sums along
        each curve.
        """
        first, end = self._spans(paths)
        before = np.append(0, np.cumsum(end - first))
        subjects = np.flatnonzero(run_starts(paths.subject))
        batches = subjects[run_starts(before[subjects] // BATCH_POINTS)]
        pasted = np.empty(before[-1])
        for low, high in pairwise([*batches, len(first)]):
            rows, places = spread_spans(first[low:high], end[low:high])
            rows += low
            running = partial(accumulate_runs, np.add, starts=run_starts(paths.subject[rows]))
            with np.errstate(all="ignore"):
                pasted[before[low] : before[high]] = values(rows, places, running)
        return pasted

    def _at_times(self, by_slot: Floats) -> Floats:
        # A time without an event points past the last slot, at a zero.
        slots = np.where(self.events > 0, np.cumsum(self.events > 0) - 1, -1)
        return np.append(by_slot, 0)[slots[self.shown]]

    def _covariates(self, paths: Paths) -> tuple[Floats, Floats]:
        """Return each stretch's centred covariates and its risk."""
        x = paths.x - self.design.centres[paths.stratum]
        eta = x @ self.fit._beta + paths.offset - self.design.offset_centres[paths.stratum]
        with np.errstate(all="ignore"):
            return x, np.exp(eta - self.hazard.level)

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

    def _spans(self, paths: Paths) -> tuple[Integers, Integers]:
        """Return where each stretch begins and ends among the times that are shown."""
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
        return first, end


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
