"""``survcheck``: counts the transitions in subjects' histories, and what is wrong with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import flag, strict
from survbridge.arrays import Integers
from survbridge.errors import InputError
from survbridge.frame.limits import check_groups
from survbridge.frame.model_frame import model_frame
from survbridge.frame.selection import table_rows
from survbridge.frame.surv import Surv, changed
from survbridge.frame.timefix import merge_near_ties
from survbridge.frame.values import Coded, Factor, as_factor
from survbridge.results.base import Fit
from survbridge.results.printing import format_named, format_table
from survbridge.survival.histories import (
    FAULTS,
    INITIAL_STATE,
    Histories,
    histories,
    subject_codes,
)
from survbridge.survival.timedep.columns import to_pandas


@strict
def survcheck(
    formula: str,
    data: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    id: Any = None,
    istate: Any = None,
    istate0: str = INITIAL_STATE,
    timefix: bool = True,
) -> SurvCheck:
    """Follow each subject from row to row, and count its transitions and inconsistencies.

    A row that starts before the one before it ends is an overlap, and one that starts after it is a
    gap. A row whose ``istate`` is not the state that the subject had reached is a teleport, or a
    jump if there is a gap too.

    Parameters
    ----------
    formula : str
        ``Surv(start, stop, status) ~ 1``. With covariates, the rows that a fit would drop are
        dropped here too, which shows the gaps that they leave.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit") or is an error ("fail").
    id : str or array-like
        The subject of each row: a column's name, an R expression, or a value for each row. It is
        required.
    istate : str or array-like
        The state in which each row is spent, given as ``id`` is.
    istate0 : str
        The name of the first state, if there is no ``istate``.
    timefix : bool
        Treat times that differ by rounding error as equal.

    Returns
    -------
    SurvCheck
        ``transitions`` counts the moves, ``flag`` the faults, and ``overlap``, ``gap``, ``jump``
        and ``teleport`` list their rows. A fault is reported, and is no error.

    References
    ----------
    Therneau. A package for survival analysis in R. Vignette of R's survival package.

    Examples
    --------
    >>> import survbridge as sb
    >>> d = {"id": [7, 7, 8], "start": [0, 6, 0], "stop": [5, 9, 4], "status": [0, 1, 1]}
    >>> sb.survcheck("Surv(start, stop, status) ~ 1", d, id="id").gap
       row  id
    0    1   7
    """
    if id is None:
        raise InputError("survcheck() needs id, to tell which rows belong to one subject.")
    if not isinstance(istate0, str) or not istate0:
        raise InputError(f"istate0 must be the name of a state, not {istate0!r}.")
    frame = model_frame(formula, data, subset=subset, na_action=na_action, id=id, istate=istate)
    y = frame.response("survcheck", ["right", "counting", "mright", "mcounting"])
    y = merge_near_ties(y) if flag("timefix", timefix) else y
    if not y.type.startswith("m"):
        y = changed(y, type=f"m{y.type}", states=("event",), censoring="censor")
    subject, given = subject_codes(frame), frame.extras.get("istate")
    assert subject is not None
    if given is not None and not isinstance(given, Factor | Coded | np.ndarray):
        raise InputError("istate must be one column.")
    stated = None if given is None else as_factor(given)
    check_groups(len(y.states) + (0 if stated is None else len(stated.used().levels)), "The state")
    from_zero = y if y.start is not None else changed(y, start=np.zeros(len(y)))
    found = histories(from_zero, subject, stated, istate0, by_end=True)
    if y.start is None and stated is None:  # each row starts at 0, and so in the first state
        found = replace(found, current=np.full(len(y), found.states.index(istate0)))
    followed = _followed(found)
    ids = pd.Series(to_pandas(frame.extras["id"]), frame.index)  # type: ignore[arg-type]
    faults = _faults(found, followed)
    rows = {name: np.sort(found.later[marks]) for name, marks in faults.items()}
    places = table_rows(frame)
    counts = [len(np.unique(subject)), len(y), int((y.status > 0).sum())]
    return SurvCheck(
        call=frame.invocation(survcheck, istate0=istate0, timefix=timefix),
        states=found.states,
        transitions=found.transitions(),
        events=_visits(y, subject),
        flag=pd.Series([*map(len, rows.values()), 0], [*FAULTS, "duplicate"]),
        istate=pd.Series(to_pandas(Factor(followed, found.states)), frame.index),
        **{
            name: pd.DataFrame({"row": places[own], "id": ids.array[own]}) if len(own) else None
            for name, own in rows.items()
        },
        n=pd.Series(counts, ["id", "observations", "transitions"]),
        Y=y,
        id=ids,
        na_action=frame.omitted,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvCheck(Fit):
    """The result of ``survcheck``.

    Attributes
    ----------
    states, transitions
        The states, and the number of moves from each to each.
    events : pandas.DataFrame
        For each state, the number of subjects who enter it 0, 1, ... times; None if none does.
    flag : pandas.Series
        The number of rows with each fault.
    overlap, gap, jump, teleport : pandas.DataFrame
        The ``row`` (a position in the data, from 0) and the ``id`` of the later row of each such
        pair, or None if there is none.
    istate : pandas.Series
        The state of each row, as it follows from the subject's first state and its events.
    n : pandas.Series
        The numbers of subjects, rows and transitions.
    Y, id
        The response and the subject of each row in use.
    na_action : numpy.ndarray
        The positions of the incomplete rows.
    """

    states: tuple[str, ...]
    transitions: pd.DataFrame
    events: pd.DataFrame | None
    flag: pd.Series
    istate: pd.Series
    overlap: pd.DataFrame | None
    gap: pd.DataFrame | None
    jump: pd.DataFrame | None
    teleport: pd.DataFrame | None
    n: pd.Series
    Y: Surv
    id: pd.Series
    na_action: Integers

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each kind of fault, with its numbers of ``ids`` and ``rows``."""
        found = [getattr(self, name) for name in FAULTS]
        ids = [0 if rows is None else rows["id"].nunique() for rows in found]
        return pd.DataFrame({"check": FAULTS, "ids": ids, "rows": self.flag.to_numpy()[:-1]})

    def _describe(self) -> str:
        counts = format_named(
            self.n.set_axis(["Unique identifiers", "Observations", "Transitions"])
        )
        if len(self.na_action):
            counts += f"\n{len(self.na_action)} observations removed due to missing"
        parts = [
            f"Call:\n{self._call_text()}",
            counts,
            f"Transitions table:\n{_crossed(self.transitions, 'from', 'to')}",
        ]
        if (events := self.events) is not None:
            table = _crossed(events, "state", "count") if len(events) > 1 else format_table(events)
            parts.append(f"Number of subjects with 0, 1, ... transitions to each state:\n{table}")
        faults = self.to_frame().set_index("check").loc[["overlap", "gap", "teleport", "jump"]]
        lines = [
            f"{name.capitalize()} check: {ids} id{'s' * (ids > 1)} ({rows} rows)"
            for name, ids, rows in faults.itertuples()
            if rows
        ]
        return "\n\n".join([*parts, "\n".join(lines)] if lines else parts)


def _crossed(table: pd.DataFrame, down: str, across: str) -> str:
    """Print a table with the names of its two axes."""
    width = max(len(down), *(len(name) + 2 for name in table.index))
    text = format_table(table.rename(index=lambda name: f"  {name}".ljust(width)))
    return f"{' ' * width}{across}\n{down}{text[len(down) :]}"


def _followed(found: Histories) -> Integers:
    """Return the state of each row if only the subject's first ``istate`` is believed."""
    earlier, entered, state = found.earlier, found.entered, found.current.copy()
    decides = (entered[earlier] >= 0) | found.first[earlier]
    source = earlier[np.maximum.accumulate(np.where(decides, np.arange(len(earlier)), 0))]
    state[found.later] = np.where(entered[source] >= 0, entered[source], state[source])
    return state


def _faults(found: Histories, followed: Integers) -> dict[str, Any]:
    """As in R, a row is held to the state that was followed, and not to the row before it."""
    moved = (found.current != followed)[found.later]
    overlap, apart = found.faults["overlap"], found.faults["gap"] | found.faults["jump"]
    marks = overlap, apart & ~moved, apart & moved, ~overlap & ~apart & moved
    return dict(zip(FAULTS, marks, strict=True))


def _visits(y: Surv, subject: Integers) -> pd.DataFrame | None:
    """Count the subjects by the number of times that they enter each state."""
    subject = np.unique(subject, return_inverse=True)[1]
    entering = {state: y.status == k for k, state in enumerate(y.states, 1)}
    if not y.status.any():
        return None
    if len(y.states) > 1:
        entering["(any)"] = y.status > 0
    times = [np.bincount(subject[rows], minlength=subject.max() + 1) for rows in entering.values()]
    most = max(each.max() for each in times)
    counts = np.array([np.bincount(each, minlength=most + 1) for each in times])
    table = pd.DataFrame(counts, list(entering), list(map(str, range(most + 1))))
    return table.loc[counts[:, 1:].any(axis=1), counts.any(axis=0)]
