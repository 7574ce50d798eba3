"""``tt()``: a covariate that is a function of time, evaluated anew in each risk set."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import FormulaError, InputError, UnsupportedError, warn
from survbridge.frame.bases import Basis, NamedColumns
from survbridge.frame.evaluate import Value
from survbridge.frame.limits import check_expansion
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.selection import on_rows
from survbridge.frame.surv import Surv, changed
from survbridge.frame.table import to_vector
from survbridge.frame.terms import parse_source
from survbridge.frame.values import Dates, Factor, Logical, as_numbers, missing
from survbridge.numerics.spans import spread_spans
from survbridge.results.call import Invocation
from survbridge.rsyntax.nodes import Call, Node, call, is_call
from survbridge.survival.timedep import r_function
from survbridge.survival.timedep.columns import to_pandas
from survbridge.survival.timeline import Timeline

_WORKING_COLUMNS = 24  # the fit's time line and sums take this many numbers for each row


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskSetFrame(ModelFrame):
    """A model frame with a row for each row of ``original`` in each risk set that it is in.

    The risk sets are its strata, so an ordinary fit to it has the model's partial likelihood.
    """

    original: ModelFrame
    risk_sets: Factor
    tt: Any

    def strata(self) -> Factor:
        return self.risk_sets

    def invocation(self, function: Any, **options: Any) -> Invocation:
        return self.original.invocation(function, **options, tt=self.tt)

    def per_row(self, *args: Any, **kwargs: Any) -> NoReturn:
        self._refuse("A value for each row")

    def on_new_data(self, *args: Any, **kwargs: Any) -> NoReturn:
        self._refuse("New data")

    def _refuse(self, what: str) -> NoReturn:
        self.refuse_tt(what)
        raise AssertionError


def over_risk_sets(frame: ModelFrame, y: Surv, tt: Any, timefix: bool) -> ModelFrame:
    """Expand a frame that has ``tt()`` terms, and transform them. Return any other as it is."""
    labels = frame.terms.calling("tt")
    if not labels:
        if tt is not None:
            warn("tt is ignored, because the formula has no tt() term.")
        return frame
    for label in labels:
        if (label,) not in frame.terms.terms:
            raise UnsupportedError(
                f"As in R, {label} must be a term of its own. For a product with a covariate z, "
                f"write {label} * z, or put the product inside tt()."
            )
    functions, recorded = _functions(tt, len(labels))
    strata = frame.strata()
    line = Timeline(y, None if strata is None else strata.codes, timefix)
    if not len(line):
        raise InputError("No row has an event, so there is no time at which to evaluate tt().")
    check_expansion(
        int((line.end - line.first).sum()),
        _WORKING_COLUMNS + 4 * sum(map(_width, frame.variables.values())) + len(frame.extras),
        f"With {len(line):,} event times, tt()",
        " Round the times, or cut the follow-up at a few times with survSplit().",
    )
    rows, slots, risk_set = _risk_sets(line)
    time, event = line.time[slots], line.event[rows] & (line.end[rows] == slots + 1)
    long = on_rows(frame, rows)
    response = changed(y, type="right", start=None, time=time, status=event.astype(float))
    variables = {**long.variables, str(frame.terms.response): response}
    for label, function in zip(labels, functions, strict=True):
        arguments = variables[label], time, risk_set + 1, long.weights()
        variables[label] = _checked(_transformed(function, *arguments), label, long, time)
    parts = {field.name: getattr(long, field.name) for field in fields(ModelFrame)}
    parts["variables"] = variables
    return RiskSetFrame(
        **parts,
        original=frame,
        risk_sets=Factor(risk_set, tuple(map(str, range(1, len(line) + 1)))),
        tt=recorded,
    )


def _width(value: Value) -> int:
    if isinstance(value, Basis):
        return value.matrix.shape[1]
    return len(value.levels) if isinstance(value, Factor) else 1


def _risk_sets(line: Timeline) -> tuple[Integers, Integers, Integers]:
    """List each row at risk with its slot and set. As in R, both run backwards in time."""
    backwards = np.lexsort([line.event, -line.y.time])
    places, slots = spread_spans(line.first[backwards], line.end[backwards])
    number = np.empty(len(line), dtype=np.min_scalar_type(len(line)))  # small integers sort faster
    number[np.lexsort([-line.time, line.stratum])] = np.arange(len(line))
    order = np.argsort(number[slots], kind="stable")
    slots = slots[order]
    return backwards[places[order]], slots, number[slots].astype(np.intp)


def _functions(tt: Any, count: int) -> tuple[list[Any], Any]:
    """Return a function for each term, and ``tt`` as the fit's call is to hold it."""
    if tt is None:
        return [_odds_of_rank] * count, None
    given = list(tt) if isinstance(tt, list | tuple) else [tt]
    given = [parse_source(item) if isinstance(item, str) else item for item in given]
    if len(given) == 1 and is_call(given[0], "list", "c"):
        given = list(given[0].values)
    for item in given:
        if isinstance(item, Node):
            _check_parameters(r_function.check(item))
        elif not callable(item):
            raise InputError(
                'tt must be text such as "function(x, t, ...) x * log(t)", a Python function, or '
                f"a list of them, not {item!r}."
            )
    if len(given) not in (1, count):
        raise InputError(f"tt has {len(given)} functions, but the formula has {count} tt() terms.")
    if len(given) == 1:
        return given * count, given[0]
    return given, call("list", *given) if all(isinstance(f, Node) for f in given) else given


def _check_parameters(function: Call) -> None:
    names = [argument.name for argument in function.arguments[:-1]]
    if "..." not in names and len(names) < 4:
        raise FormulaError(
            "As in R, the function of tt gets x, t, the risk sets and the weights. Write "
            "function(x, t, ...) to pass over the last two."
        )


def _transformed(function: Any, x: Any, time: Floats, risk_set: Integers, weights: Any) -> Value:
    if isinstance(function, Call):
        return r_function.run(function, [x, time, risk_set, weights])
    extras = {"riskset": risk_set, "weights": weights}
    wanted = {name: np.copy(v) if v is not None else v for name, v in extras.items()}
    plain = x.matrix if isinstance(x, Basis) else to_pandas(x)
    if isinstance(x, Logical | Dates) or (isinstance(x, Factor) and x.text):
        plain = np.asarray(plain)
    found = function(
        plain, time.copy(), **{k: wanted[k] for k in _parameters(function) & {*wanted}}
    )
    if isinstance(found, Mapping | pd.DataFrame):
        columns = [as_numbers(to_vector(v, "tt"), "A column from tt") for _, v in found.items()]
        if len(set(map(len, columns))) != 1:
            raise InputError("The columns from tt must have one length.")
        return NamedColumns(np.column_stack(columns), None, tuple(map(str, found.keys())))
    if np.ndim(found) == 2:
        return NamedColumns(np.asarray(found, dtype=float), None, None)
    return to_vector(found, "The value of tt")


def _parameters(function: Callable[..., Any]) -> set[str]:
    try:
        return set(inspect.signature(function).parameters)
    except ValueError:  # NumPy's functions may have no signature
        return set()


def _odds_of_rank(x: Any, t: Floats, riskset: Integers) -> Floats:
    """R's default: (r - 1/2) / (n - r + 1/2), for the rank r of x among the n at risk."""
    if np.ndim(x) > 1 or np.asarray(x).dtype.kind not in "fiub":
        raise InputError("Without the argument tt, a tt() term must be one column of numbers.")
    rank = pd.Series(x, dtype=float).groupby(riskset).rank().to_numpy()
    return (rank - 0.5) / (np.bincount(riskset)[riskset] - rank + 0.5)


def _checked(value: Value, label: str, frame: ModelFrame, time: Floats) -> Value:
    if len(value) != len(time):
        raise InputError(
            f"The function for {label} gives {len(value)} values, but x and t have {len(time)}."
        )
    if isinstance(value, Surv):
        raise FormulaError(f"The function for {label} must give numbers, not a Surv.")
    if isinstance(value, Basis | np.ndarray):
        numbers = value.matrix if isinstance(value, Basis) else value[:, None]
        faulty = ~np.isfinite(numbers).all(axis=1)
    else:
        faulty = missing(value)
    if faulty.any():
        place = int(np.argmax(faulty))
        assert frame.kept is not None
        raise InputError(
            f"{label} is missing or infinite for row {frame.kept[place] + 1} at time "
            f"{time[place]:g}." + " For a logarithm, write log(t + 1)." * bool(time[place] <= 0)
        )
    return value
