"""Competing risks: the Aalen–Johansen estimate of the probability of being in each state."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError
from survbridge.results.printing import format_number, format_table
from survbridge.survival.curves.counts import Ranges, RiskSets, Sample, ratio, successive_rows
from survbridge.survival.curves.curves import Curves
from survbridge.survival.curves.jackknife import Jackknife, Term
from survbridge.survival.curves.kaplan_meier import Method, log_surv_influence, product_limit
from survbridge.survival.curves.limits import confidence_limits
from survbridge.survival.curves.readings import step_areas

INITIAL_STATE = "(s0)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvFitMS(Curves):
    """The result of ``survfit`` when the event is a factor: R's ``survfitms``.

    Attributes
    ----------
    states : "(s0)", in which everyone starts, and then each kind of event
    pstate : the probability of each state at each time, with ``std_err``, ``lower`` and ``upper``
    n_risk, n_event : the rows at risk in, and moving into, each state. As in R these counts and
        ``n_censor`` ignore the weights.
    cumhaz : the cumulative hazard of each kind of event that occurs, in the order of ``states``
    transitions : the number of events of each kind, and of subjects who end censored
    p0 : the probability of each state at the start

    The other components are those of ``SurvFit``.
    """

    pstate: Floats
    states: tuple[str, ...]
    transitions: pd.DataFrame | None
    _transition_labels: tuple[str, ...]

    _estimate_name: ClassVar[str] = "pstate"
    _computed: ClassVar[tuple[str, ...]] = ("p0", "t0")

    @property
    def p0(self) -> pd.Series | pd.DataFrame:
        """The probability of each state at the start, with a row for each stratum if any."""
        if self.strata is None:
            return pd.Series(self._initial()[0], index=list(self.states), copy=True)
        return pd.DataFrame(self._initial(), self.strata.index, list(self.states), copy=True)

    def quantile(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse, as R does."""
        raise UnsupportedError(
            "Competing risks have no quantiles. Use summary(times=...) for the probabilities."
        )

    def _initial(self) -> Floats:
        start = [float(state == INITIAL_STATE) for state in self.states]
        return np.broadcast_to(start, (len(self.n), len(start)))

    def _by_column(self) -> tuple[str, ...]:
        return ("pstate", "std_err", "lower", "upper", "n_risk", "n_event")

    def _with_strata(self, chosen: list[int]) -> Self:
        return replace(super()._with_strata(chosen), transitions=None)

    def _with_columns(self, chosen: list[int], *, drop: bool = False) -> Self:
        if chosen == list(range(len(self.states))):
            return self
        picked = super()._with_columns(chosen, drop=False)
        return replace(picked, states=picked._columns, cumhaz=None, transitions=None)

    def _table(self, ends: Floats | None, scale: float, from_t0: bool) -> pd.DataFrame:
        table, initial, origin = [], self._initial(), self.t0 if from_t0 else self._origin
        for stratum, rows, state in self._each_curve():
            row = {"n": self.n[stratum], "nevent": self.n_event[rows, state].sum()}
            if ends is not None:
                start, curve = initial[stratum, state], self.pstate[rows, state]
                areas = step_areas(self.time[rows], curve, start, origin, ends[stratum])
                row["rmean"] = areas.sum() / scale
            table.append(row)
        return pd.DataFrame(table, index=self._curve_labels(), dtype=float)

    def _printout(self, scale: float, digits: int | None, rmean: Any, from_t0: bool) -> str:
        ends = self._mean_ends("common" if rmean is None else rmean)
        table = self._table(ends, scale, from_t0).rename(columns={"rmean": "rmean*"})
        text = self._heading("   ") + format_table(table, digits or 7)
        if ends is None:
            return text
        limit = f"max time = {format_number(ends[0] / scale, digits or 7)} "
        limit = "per curve cutoff" if np.ptp(ends) else limit
        return f"{text}\n   *restricted mean time in state ({limit})"


def aalen_johansen(sets: RiskSets, causes: int, method: Method) -> dict[str, Any]:
    """Return one stratum's components, with a column of ``cumhaz`` for every cause."""
    ended = [sets.rows.status == cause + 1 for cause in range(causes)]
    surv = product_limit(sets)
    before = np.append(1, surv[:-1])
    hazards = np.zeros((len(surv), causes))
    n_risk, n_event = np.zeros((2, len(surv), causes + 1))
    for cause, rows in enumerate(ended):
        hazards[:, cause] = ratio(sets.total(rows), sets.at_risk)
        n_event[:, cause + 1] = sets.total(rows, weighted=False)
    n_risk[:, 0] = Ranges(sets.entry, sets.exit + 1, len(surv)).sums(np.ones(len(sets.died)))[0]
    pstate = np.column_stack([surv, np.cumsum(before[:, None] * hazards, axis=0)])
    # A state that holds everyone has probability 1, whatever the rounding of its sum.
    certain = np.count_nonzero(pstate, axis=1) == 1
    pstate[certain] = pstate[certain] > 0
    curve = {"time": sets.time, "n_risk": n_risk, "n_event": n_event, "pstate": pstate}
    curve |= {"n_censor": sets.total(~sets.died, weighted=False), "cumhaz": hazards.cumsum(axis=0)}
    if not method.se_fit:
        return curve
    jackknife, share = Jackknife(sets), ratio(before, sets.at_risk)
    errors = [jackknife.std_err(log_surv_influence(sets, surv))]
    for rows, hazard, incidence in zip(ended, hazards.T, pstate.T[1:], strict=True):
        # A change in log S at time u scales all the incidence that comes after u: F(t) - F(u).
        later = log_surv_influence(sets, incidence)
        jump = share[sets.exit] * rows - later.jump * incidence[sets.exit]
        errors.append(
            jackknife.std_err(Term(jump, share * hazard - later.drift * incidence), later)
        )
    std_err = np.where(certain[:, None], 0, np.column_stack(errors))
    lower, upper = confidence_limits(
        pstate, std_err, method.conf_type, method.conf_int, logse=False
    )
    return curve | {"std_err": std_err, "lower": lower, "upper": upper}


def transition_table(sample: Sample, states: tuple[str, ...]) -> pd.DataFrame:
    """Count the moves out of the initial state, and the subjects whose last row is censored."""
    counts = np.bincount(sample.status.astype(np.intp), minlength=len(states))
    if sample.subject is not None:
        counts[0] -= len(sample.subject) - np.count_nonzero(np.bincount(sample.subject))
    seen = np.flatnonzero(counts[1:]) + 1
    names = [states[k] for k in seen]
    table = pd.DataFrame(0, index=[states[0], *names], columns=[*names, "(censored)"])
    table.iloc[0] = counts[np.append(seen, 0)]
    return table if counts[0] else table.iloc[:, :-1]


def check_histories(sample: Sample, row_numbers: Integers) -> None:
    """Require that each subject's rows follow without a gap, and end at the first event."""
    if sample.subject is None:
        if sample.start is not None:
            raise InputError(
                "Competing risks with (start, stop] data need id=, to tell which rows belong to "
                "one subject."
            )
        return
    start = np.full(len(sample.time), -np.inf) if sample.start is None else sample.start
    earlier, later = successive_rows(sample.subject, start)
    faults = {
        "overlap in time": sample.time[earlier] > start[later],
        "leave a gap in time": sample.time[earlier] < start[later],
        "go on after an event": sample.status[earlier] > 0,
    }
    for fault, found in faults.items():
        if found.any():
            first, second = (row_numbers[rows[np.argmax(found)]] for rows in (earlier, later))
            message = f"Rows {first} and {second} have the same id, but {fault}."
            if fault.endswith("event"):
                raise UnsupportedError(
                    f"{message} survfit() supports competing risks, not general multi-state data."
                )
            raise InputError(message)
