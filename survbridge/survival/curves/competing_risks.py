"""Competing risks: the Aalen–Johansen estimate of the probability of being in each state."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import UnsupportedError
from survbridge.results.printing import format_number, format_table
from survbridge.survival.curves.aalen_johansen import Spread
from survbridge.survival.curves.counts import RiskSets, Sample, ratio
from survbridge.survival.curves.curves import Curves
from survbridge.survival.curves.forms import older_counts
from survbridge.survival.curves.jackknife import Jackknife, Term
from survbridge.survival.curves.kaplan_meier import Method, log_surv_influence, product_limit
from survbridge.survival.curves.limits import confidence_limits
from survbridge.survival.curves.readings import step_areas
from survbridge.survival.histories import INITIAL_STATE


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvFitMS(Curves):
    """The result of ``survfit`` when the event is a factor: R's ``survfitms``.

    The other components are those of ``SurvFit``.

    Attributes
    ----------
    states : tuple
        "(s0)", in which everyone starts, or else those values of ``istate`` that no event leads to;
        and then each kind of event.
    pstate : numpy.ndarray
        The probability of each state at each time, with ``std_err``, ``lower`` and ``upper``.
    n_risk, n_event : numpy.ndarray
        The rows at risk in, and moving into, each state. These counts and ``n_censor`` ignore the
        weights, except with ``layout="3.6"``.
    cumhaz, std_chaz : numpy.ndarray
        The cumulative hazard of each transition that occurs, and its error.
    n_transition : numpy.ndarray
        The weight of those transitions at each time.
    transition_names : tuple
        Their labels in R, such as "1:3" from the first state to the third.
    std_auc : numpy.ndarray
        With ``layout="3.6"``, the standard error of the mean time in each state so far.
    censoring_level : str
        The level of the event that was read as censoring.
    transitions : pandas.DataFrame
        The number of moves from each state to each, and of subjects who end censored.
    p0 : pandas.Series or pandas.DataFrame
        The probability of each state at the start.
    se0 : pandas.Series or pandas.DataFrame
        The standard error of ``p0``, if that was estimated from the states of those at risk.
    """

    pstate: Floats
    states: tuple[str, ...]
    transitions: pd.DataFrame | None
    n_transition: Floats | None
    transition_names: tuple[str, ...]
    std_auc: Floats | None = None
    censoring_level: str
    _causes: int
    _transition_labels: tuple[str, ...]
    # Only curves beyond competing risks have these. ``_p0`` keeps all the call's strata and states.
    _p0: Floats | None = None
    _spreads: tuple[Spread, ...] = ()

    _estimate_name: ClassVar[str] = "pstate"
    _computed: ClassVar[tuple[str, ...]] = ("p0", "se0", "t0")
    _by_stratum: ClassVar[tuple[str, ...]] = (*Curves._by_stratum, "_spreads")

    @property
    def p0(self) -> pd.Series | pd.DataFrame:
        """The probability of each state at the start, with a row for each stratum if any."""
        return self._by_state(self._initial())

    @property
    def se0(self) -> pd.Series | pd.DataFrame | None:
        """The standard error of ``p0``, or None if it has none."""
        errors = self._initial_errors
        return None if errors is None else self._by_state(errors)

    def _by_state(self, values: Floats) -> pd.Series | pd.DataFrame:
        if self.strata is None:
            return pd.Series(values[0], index=list(self.states), copy=True)
        return pd.DataFrame(values, self.strata.index, list(self.states), copy=True)

    def _of_picked_states(self, values: Floats) -> Floats:
        return values if self._picked[1] is None else values[:, self._picked[1]]

    @cached_property
    def _initial_errors(self) -> Floats | None:
        variances = np.array([spread.sums[0, 0] for spread in self._spreads])
        return np.sqrt(self._of_picked_states(variances)) if variances.any() else None

    def _before(self, stratum: int) -> dict[str, Floats]:
        if self._initial_errors is None or self._method is None:
            return super()._before(stratum)
        p0, se0, method = self._initial()[stratum], self._initial_errors[stratum], self._method
        limits: Any = confidence_limits(p0, se0, method.conf_type, method.conf_int, logse=False)
        return {"pstate": p0, "std_err": se0, "lower": limits[0], "upper": limits[1]}

    def quantile(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse, as R does."""
        raise UnsupportedError(
            "Several states have no quantiles. Use summary(times=...) for their probabilities."
        )

    @cached_property
    def _origin(self) -> float:
        return self.t0 if self._form.newer else super()._origin

    def _remarks(self) -> list[str]:
        return [f"Censoring level: {self.censoring_level}"]

    def _initial(self) -> Floats:
        if self._p0 is not None:
            strata = self._picked[0]
            return self._of_picked_states(self._p0 if strata is None else self._p0[list(strata)])
        start = [float(state == INITIAL_STATE) for state in self.states]
        return np.broadcast_to(start, (len(self.n), len(start)))

    def _by_column(self) -> tuple[str, ...]:
        return ("pstate", "std_err", "lower", "upper", "std_auc", "n_risk", "n_event")

    def _with_strata(self, chosen: list[int]) -> Self:
        return replace(super()._with_strata(chosen), transitions=None)

    def _with_columns(self, chosen: list[int], *, drop: bool = False) -> Self:
        if chosen == list(range(len(self.states))):
            return self
        picked = super()._with_columns(chosen, drop=False)
        lost: Any = dict.fromkeys(("cumhaz", "std_chaz", "n_transition", "transitions", "counts"))
        return replace(picked, states=picked._columns, transition_names=(), **lost)

    def _area_errors(self, stratum: int, times: Floats) -> Floats:
        """Return the standard error of the mean time in each state, up to each of ``times``."""
        if self._spreads:
            return self._of_picked_states(self._spreads[stratum].area_errors(times))
        sets = self._sets[stratum].including(times)
        errors = _area_errors(sets, self._causes)[np.searchsorted(sets.time, times)]
        return self._of_picked_states(errors)

    def _table(self, ends: Floats | None, scale: float, from_t0: bool) -> pd.DataFrame:
        table, initial, origin = [], self._initial(), self.t0 if from_t0 else self._origin
        errors = []
        if ends is not None and self.std_auc is not None:
            errors = [self._area_errors(k, ends[[k]])[0] for k in range(len(ends))]
        for stratum, rows, state in self._each_curve():
            row = {"n": self.n[stratum], "nevent": self.n_event[rows, state].sum()}
            if ends is not None:
                start, curve = initial[stratum, state], self.pstate[rows, state]
                areas = step_areas(self.time[rows], curve, start, origin, ends[stratum])
                row["rmean"] = areas.sum() / scale
            if errors:
                row["se(rmean)"] = errors[stratum][state] / scale
            table.append(row)
        return pd.DataFrame(table, index=self._curve_labels(), dtype=float)

    def _printout(self, scale: float, digits: int | None, rmean: Any, from_t0: bool) -> str:
        ends = self._mean_ends("common" if rmean is None else rmean, from_t0)
        table = self._table(ends, scale, from_t0)
        if ends is not None:
            table = table.rename(columns={table.columns[-1]: f"{table.columns[-1]}*"})
        text = self._heading("   ") + format_table(table, digits or 7)
        if ends is None:
            return text
        limit = f"max time = {format_number(ends[0] / scale, digits or 7)} "
        limit = "per curve cutoff" if np.ptp(ends) else limit
        return f"{text}\n   *restricted mean time in state ({limit})"


def cumulative_incidence(sets: RiskSets, causes: int, method: Method) -> dict[str, Any]:
    """Return one stratum's components, with a column of ``cumhaz`` for every cause."""
    estimate = _Estimate(sets, causes)
    pstate, hazards = estimate.pstate, estimate.hazards
    curve = older_counts(sets, causes) | {"pstate": pstate, "cumhaz": hazards.cumsum(axis=0)}
    curve["n_transition"] = estimate.events
    if not method.se_fit:
        return curve
    jackknife, each = Jackknife(sets), ratio(1, sets.at_risk)
    errors = [jackknife.std_err(*terms) for terms in estimate.influences()]
    std_err = np.where(estimate.certain[:, None], 0, np.column_stack(errors))
    std_chaz = [
        jackknife.std_err(Term(each[sets.exit] * rows, each * hazard))
        for rows, hazard in zip(estimate.ended, hazards.T, strict=True)
    ]
    lower, upper = confidence_limits(
        pstate, std_err, method.conf_type, method.conf_int, logse=False
    )
    curve |= {"std_err": std_err, "std_chaz": np.column_stack(std_chaz)}
    return curve | {"lower": lower, "upper": upper}


class _Estimate:
    """The probability of each state at each time, and the influence of the rows on it."""

    def __init__(self, sets: RiskSets, causes: int) -> None:
        self._sets, surv = sets, product_limit(sets)
        self._before = np.append(1, surv[:-1])
        self.ended = [sets.rows.status == cause + 1 for cause in range(causes)]
        self.events = np.column_stack([sets.total(rows) for rows in self.ended])
        self.hazards = ratio(self.events, sets.at_risk[:, None])
        incidence = np.cumsum(self._before[:, None] * self.hazards, axis=0)
        self.pstate = np.column_stack([surv, incidence])
        # A state that holds everyone has probability 1, whatever the rounding of its sum.
        self.certain = np.count_nonzero(self.pstate, axis=1) == 1
        self.pstate[self.certain] = self.pstate[self.certain] > 0

    def influences(self) -> Iterator[tuple[Term, ...]]:
        """Yield the terms of the influence on each state."""
        sets = self._sets
        yield (log_surv_influence(sets, self.pstate[:, 0]),)
        share = ratio(self._before, sets.at_risk)
        for rows, hazard, incidence in zip(
            self.ended, self.hazards.T, self.pstate.T[1:], strict=True
        ):
            # A change in log S at time u scales all the incidence that comes after u: F(t) - F(u).
            later = log_surv_influence(sets, incidence)
            jump = share[sets.exit] * rows - later.jump * incidence[sets.exit]
            yield Term(jump, share * hazard - later.drift * incidence), later


def _area_errors(sets: RiskSets, causes: int) -> Floats:
    """Return the standard error of the area under each state's curve, up to each time."""
    jackknife, errors = Jackknife(sets), []
    for terms in _Estimate(sets, causes).influences():
        # With A the area under a term's factor, a change at time u adds A(t) - A(u) times itself.
        integrated = []
        for term in terms:
            # Starting A where the term first acts leaves less to cancel in that difference.
            factor = term.factor * (np.cumsum(term.drift != 0) > 0)
            area = np.append(0, np.cumsum(factor[:-1] * np.diff(sets.time)))
            integrated.append(Term(term.jump, term.drift, area))
            integrated.append(Term(-term.jump * area[sets.exit], -term.drift * area))
        errors.append(jackknife.std_err(*integrated, steps=False))
    return np.column_stack(errors)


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
