"""The probability of each state, as a multi-state Cox model predicts it for new subjects."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from survbridge.arguments import flag, time, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.limits import MAX_CELLS
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.table import Source, Table
from survbridge.results.call import Invocation
from survbridge.rsyntax.nodes import Name
from survbridge.survival.cox.design import covariates
from survbridge.survival.cox.subjects import as_given, row_names
from survbridge.survival.curves.aalen_johansen import step_matrices
from survbridge.survival.curves.competing_risks import SurvFitMS
from survbridge.survival.curves.counts import Sample, risk_sets_by_stratum
from survbridge.survival.curves.forms import Form
from survbridge.survival.curves.kaplan_meier import Method
from survbridge.survival.curves.layout import picked_positions
from survbridge.survival.curves.relaying import relaid
from survbridge.survival.curves.state_curves import read_p0, state_curves
from survbridge.survival.histories import subject_codes
from survbridge.survival.multistate.result import CoxPHMS
from survbridge.survival.multistate.stack import Model, Stack
from survbridge.survival.regression.prediction import incomplete_rows, rows_to_predict

_TAKEN = (
    "newdata",
    "stype",
    "ctype",
    "start_time",
    "na_action",
    "p0",
    "time0",
    "use_index",
    "se_fit",
)
_COUNTS_ONLY = Method(
    stype=1,
    ctype=1,
    robust=False,
    se_fit=False,
    conf_type="none",
    conf_int=0.95,
    conf_lower="usual",
)
_BLOCK_CELLS = 2**18
_TERMS = 11  # these terms of the series give exp(x) to rounding error for x up to 1/8


def multistate_survfit(fit: CoxPHMS, given: dict[str, Any]) -> CoxCurvesMS:
    """Do the work of ``survfit(fit, newdata)``. ``given`` has the arguments that the user set.

    With dA the matrix of the hazards at a time, whose rows add up to 0, the probabilities are
    multiplied by exp(dA), or for ``stype=1`` by I + dA. The hazards are Breslow's.
    """
    options = _checked(fit, given)
    model, start_time = fit._model, options.get("start_time")
    newdata = given["newdata"]
    rows = rows_to_predict(model.frame, newdata, given.get("na_action", "pass"), strata=False)
    if not len(rows):
        raise InputError("newdata has no complete rows.")
    if len(rows.omitted) and rows.na_action != "omit":
        warn(f"{incomplete_rows(rows, rows.omitted)}; such rows get no curve.")
    counts, examples = _counts(fit, start_time, options.get("p0"), options.get("time0", False))
    size = len(counts.time) * len(rows) * (len(model.paths.states) + len(model.pairs))
    if size > MAX_CELLS // 4:
        raise InputError(
            f"These curves would have {size:,} numbers. Ask for fewer rows of newdata at a time."
        )
    hazards = _Hazards(fit, rows)
    cumhaz, pstate = [], []
    for span, example, p0 in zip(counts._spans(), examples, counts._initial(), strict=True):
        steps = hazards.at(
            example, counts.time[span], -np.inf if start_time is None else start_time
        )
        cumhaz.append(steps.cumsum(axis=0))
        pstate.append(_probabilities(steps, model.pairs, p0, options.get("stype") == 1))
    if (lowest := min(part.min(initial=0) for part in pstate)) < -1e-12:
        warn(
            f"With stype=1 a probability falls to {lowest:.3g}, as in R, because a predicted "
            "hazard is above 1. The default, stype=2, keeps them all from 0 to 1."
        )
    names = row_names(rows.table.index, options.get("use_index", False))
    arguments = {"formula": fit.call, "newdata": Name("newdata"), **options}
    parts: dict[str, Any] = {field.name: getattr(counts, field.name) for field in fields(counts)}
    parts |= {
        "call": Invocation("survfit", arguments, fit.call.table, 1, fit.n),
        "pstate": np.concatenate(pstate),
        "cumhaz": np.concatenate(cumhaz),
    }
    return CoxCurvesMS(
        **parts,
        _fit=fit,
        _table_given=rows.table,
        _new_rows=as_given(Source(newdata), rows),
        _names=tuple(names if rows.kept is None else (names[row] for row in rows.kept)),
    )


def _checked(fit: CoxPHMS, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options, as the call records them."""
    for name in [name for name in given if name not in _TAKEN]:
        raise UnsupportedError(
            f"survfit() does not support the argument {name!r} for a multi-state model, whose "
            "curves have no standard errors and follow covariates that do not change."
        )
    if "newdata" not in given:
        raise InputError("The curves of a multi-state model need newdata, as in R.")
    if "ctype" in given and whole("ctype", given["ctype"], 1, 2) == 2:
        raise UnsupportedError("survfit() does not support ctype=2 for a multi-state model.")
    options = {k: flag(k, given[k]) for k in ("se_fit", "time0", "use_index") if k in given}
    found: dict[str, Any] = {k: whole(k, given[k], 1, 2) for k in ("stype", "ctype") if k in given}
    if "start_time" in given:
        found["start_time"] = time("start_time", given["start_time"], fit._frame.in_days)
    if "p0" in given:
        found["p0"] = read_p0(given["p0"], fit.states).tolist()
    return found | options


def _counts(
    fit: CoxPHMS, start_time: float | None, p0: Any, time0: bool
) -> tuple[SurvFitMS, Integers]:
    """Return the Aalen–Johansen curves of the fitted rows, and one of those rows for each."""
    model, frame, y = fit._model, fit._frame, fit._model.y
    kept = np.flatnonzero(y.time > (-np.inf if start_time is None else start_time))
    if not len(kept):
        raise InputError(f"start_time is {start_time:g}, and the last time is {y.time.max():g}.")
    parts = y.time, y.status, y.start, frame.weights(), None, subject_codes(frame)
    sample = Sample(*parts, model.paths.current, model.paths.entered)[kept]
    groups = None if (strata := frame.strata()) is None else strata[kept].used()
    codes = np.zeros(len(kept), dtype=np.intp) if groups is None else groups.codes
    labels = groups.levels if groups is not None and len(groups.levels) > 1 else ()
    all_sets = risk_sets_by_stratum(sample, codes, False)
    if p0 is None and "istate" not in frame.extras:
        p0 = np.arange(len(model.paths.states)) == 0
    t0 = float((y.time if y.start is None else y.start).min(initial=0))
    t0 = t0 if start_time is None else start_time
    p0 = None if p0 is None else np.asarray(p0, dtype=float)
    curves = SurvFitMS(
        call=fit.call,
        **state_curves(all_sets, model.paths.states, _COUNTS_ONLY, labels, t0, p0, model.pairs),
        n=np.bincount(codes),
        n_id=np.array([len(pd.unique(sets.rows.subject)) for sets in all_sets]),
        transitions=model.paths.transitions(kept),
        censoring_level=str(y.censoring),
        type=y.type,
        logse=False,
        start_time=t0,
        _sets=tuple(all_sets),
        _method=_COUNTS_ONLY,
        _entries=() if y.start is None else tuple(sets.entries(True) for sets in all_sets),
    )
    return relaid(curves, Form(True, False, time0)), kept[np.unique(codes, return_index=True)[1]]


class _Hazards:
    """Breslow's hazard of each transition, for the covariates of each new row."""

    def __init__(self, fit: CoxPHMS, rows: ModelFrame) -> None:
        self._model, self._beta = fit._model, np.nan_to_num(fit.coefficients.to_numpy())
        x = covariates(self._model.frame)
        _check_baselines(self._model, x)
        self._stack = Stack.of(self._model, x, everything=True)
        self._design = self._stack.design(efron=False)
        self._baseline = self._design.data.at(self._beta)
        self._strata = [self._model.strata(move) for move in range(len(self._model.pairs))]
        self._x = covariates(rows)

    def at(self, example: int, times: Floats, after: float) -> Floats:
        """Return the steps in the strata of one fitted row, as times by new rows by transitions."""
        line, design = self._stack.timeline, self._design
        steps = np.zeros((len(times), len(self._x), len(self._strata)))
        for move, keys in enumerate(self._strata):
            for stratum in np.flatnonzero(self._stack.keys == keys[example]):
                places, x = self._model.columns(self._x, move)
                centre = design.centres[stratum] @ self._beta
                eta = x @ self._beta[places] - centre - self._baseline.level
                slots = np.flatnonzero((line.stratum == stratum) & (line.time > after))
                with np.errstate(over="ignore"):
                    found = np.outer(self._baseline.increment[slots], np.exp(eta))
                steps[np.searchsorted(times, line.time[slots]), :, move] = found
        if not (steps < 1e15).all():
            raise InputError(
                "A predicted hazard is too large to compute with. Is a coefficient infinite, or is "
                "a row of newdata far from the data?"
            )
        return steps


def _check_baselines(model: Model, x: Floats) -> None:
    """Refuse the models whose curves would not be those of one subject in one stratum."""
    strata = model.maps.smap.iloc[1:]
    for label in strata.index[~strata.all(axis=1)]:
        raise UnsupportedError(
            f"survfit() does not support a model in which only some transitions have {label}."
        )
    cmap = model.maps.cmap.to_numpy()[: x.shape[1]]
    for moves in {tuple(model.baseline(move)) for move in range(len(model.pairs))}:
        each = [
            x[model.paths.current == model.pairs[move, 0]] * (cmap[:, move] > 0) for move in moves
        ]
        fixed = np.all([np.ptp(own, axis=0) == 0 for own in each if len(own)], axis=0)
        differ = np.ptp([own[0] for own in each if len(own)], axis=0) > 0
        if (fixed & differ).any():
            names = listing(model.maps.cmap.index[: len(cmap)][fixed & differ])
            raise UnsupportedError(
                f"survfit() does not support {names}, which only tells apart the states that have "
                'a common baseline. Leave it out, and write "/ shared" for proportional baselines.'
            )


def _probabilities(hazards: Floats, pairs: Integers, p0: Floats, direct: bool) -> Floats:
    """Multiply ``p0`` by each time's matrix in turn, for all the new rows at once."""
    size, rows = len(p0), hazards.shape[1]
    leaving = np.equal.outer(pairs[:, 0], np.arange(size)) & (pairs[:, :1] != pairs[:, 1:])
    stepped = hazards.any(axis=(1, 2))
    hazards, block = hazards[stepped], max(1, _BLOCK_CELLS // (rows * size**2))
    pstate = np.empty((len(hazards) + 1, rows, 1, size))
    pstate[0] = p0
    for first in range(0, len(hazards), block):
        own = hazards[first : first + block]
        rates = step_matrices(own, pairs, -(own @ leaving))
        for step, matrix in enumerate(np.eye(size) + rates if direct else _exp(rates), first):
            np.matmul(pstate[step], matrix, out=pstate[step + 1])
    return pstate[np.cumsum(stepped), :, 0]


def _exp(rates: Floats) -> Floats:
    """Return the exponentials of matrices whose rows add up to 0, by scaling and squaring.

    Adding c I makes every term of the series positive, so even a tiny probability has its digits.
    """
    identity = np.eye(rates.shape[-1])
    fastest = -rates.diagonal(axis1=-2, axis2=-1).min(axis=-1)
    halvings = np.maximum(np.frexp(8 * fastest)[1], 0)
    shifted = np.ldexp(rates + fastest[..., None, None] * identity, -halvings[..., None, None])
    result = identity + shifted / _TERMS
    for k in range(_TERMS - 1, 0, -1):
        result = identity + shifted @ result / k
    # The rows must add up to 1, which supplies the factor exp(-c) and keeps rounding from growing.
    result /= result.sum(axis=-1, keepdims=True)
    for done in range(halvings.max()):
        squares = result[again := halvings > done] @ result[again]
        result[again] = squares / squares.sum(axis=-1, keepdims=True)
    return result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxCurvesMS(SurvFitMS):
    """The result of ``survfit`` on a multi-state Cox model.

    It has the components of ``SurvFitMS``, but no standard errors. The counts are those of the
    fitted data. Curves are picked as ``fit[rows, states]``, or ``fit[strata, rows, states]``.

    Attributes
    ----------
    pstate : numpy.ndarray
        The probabilities. As in R, the axes are time, row of ``newdata`` and state.
    cumhaz : numpy.ndarray
        The cumulative hazards, with transitions in the place of states.
    """

    _fit: CoxPHMS
    _table_given: Table
    _new_rows: pd.DataFrame
    _names: tuple[str, ...]

    @property
    def newdata(self) -> pd.DataFrame:
        """The rows of ``newdata`` that these curves are for, under their own labels."""
        return self._new_rows.copy()

    def _covariates(self) -> pd.DataFrame:
        taken = ("time", "n_risk", "n_event", "n_censor", "pstate", "strata", "state")
        return self._new_rows.rename(columns=lambda name: f"{name}.1" if name in taken else name)

    def _row_labels(self) -> tuple[str, ...]:
        return self._names

    def __getitem__(self, key: Any) -> Self:
        """Pick curves by position from 0, by label, or by a list or slice of them, on each axis."""
        axes = [self._strata_labels(), self._names, self._columns]
        if not isinstance(key, tuple) or len(key) != 2 + bool(axes[0]):
            raise InputError(f"Pick these curves as fit[{'strata, ' * bool(axes[0])}rows, states].")
        *strata, rows, states = map(picked_positions, key, axes[-len(key) :])
        picked = self._with_strata(strata[0]) if strata else self
        pstate = picked.pstate[:, rows][:, :, states]
        cumhaz = None if picked.cumhaz is None else picked.cumhaz[:, rows]
        parts = {
            "_new_rows": self._new_rows.iloc[rows],
            "_names": tuple(self._names[k] for k in rows),
        }
        flat = replace(picked, pstate=picked.pstate[:, 0], cumhaz=cumhaz, transitions=None, **parts)
        return replace(flat._with_columns(states), pstate=pstate)

    @cached_property
    def _flat(self) -> SurvFitMS:
        """The same curves, with a stratum for each stratum and row, in R's order of them."""
        count, strata, names = len(self._names), self._strata_labels(), self._names
        parts = {field.name: getattr(self, field.name) for field in fields(SurvFitMS)}
        for name in ("n", "n_id", "time", "n_risk", "n_event", "n_censor"):
            parts[name] = np.concatenate([parts[name]] * count)
        for name in ("pstate", "cumhaz"):
            parts[name] = (
                None if parts[name] is None else np.concatenate(parts[name].swapaxes(0, 1))
            )
        labels = [f"{a}, {b}" for b in names for a in strata] or list(names)
        sizes = [span.stop - span.start for span in self._spans()] * count
        kept = self._picked[0] or tuple(range(len(self.n)))
        parts |= {name: parts[name] * count for name in self._by_stratum}
        parts |= {"strata": pd.Series(sizes, labels), "_picked": (kept * count, self._picked[1])}
        return SurvFitMS(**parts)

    def _as_drawn(self) -> SurvFitMS:
        return self._flat

    def _table(self, ends: Floats | None, scale: float, from_t0: bool) -> pd.DataFrame:
        ends = None if ends is None else np.tile(ends, len(self._names))
        return self._flat._table(ends, scale, from_t0)
