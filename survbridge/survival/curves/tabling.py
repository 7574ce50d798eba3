"""The counts that stand under a plot of curves: at risk, of events, and censored."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.arguments import choice, flag, vector
from survbridge.arrays import Floats
from survbridge.errors import UnsupportedError, warn
from survbridge.plotting.curves import Look, RiskRow, StepLine, Tally
from survbridge.survival.curves.counts import ratio
from survbridge.survival.curves.layout import as_matrix

# survminer's forms of the table, each with its title and what it counts.
FORMS = {
    "absolute": ("Number at risk", ["at risk"]),
    "percentage": ("Percentage at risk", ["percent"]),
    "abs_pct": ("Number at risk (%)", ["at risk", "percent"]),
    "nrisk_cumevents": ("Number at risk (events)", ["at risk", "events"]),
    "nrisk_cumcensor": ("Number at risk (censored)", ["at risk", "censored"]),
}
_KINDS = ("risk_table", "cumevents", "cumcensor")


def table_of(
    fit: Any,
    lines: list[StepLine],
    look: Look,
    risk_table: Any,
    cumevents: Any,
    cumcensor: Any,
    titles: tuple[str | None, ...] = (None, None, None),
) -> tuple[list[RiskRow], Floats | None]:
    """Return the rows of the table, and its times unless they are those of the ticks."""
    form, times = "absolute", None
    if isinstance(risk_table, str):
        form = choice("risk_table", risk_table, tuple(FORMS))
    elif not isinstance(risk_table, bool | np.bool_):
        times = vector("risk_table", risk_table)
    wanted = [times is not None or risk_table, flag("cumevents", cumevents)]
    wanted.append(flag("cumcensor", cumcensor))
    blocks = [FORMS[form], ("Cumulative events", ["events"]), ("Cumulative censored", ["censored"])]
    rows = []
    for kind, shown, given, (title, counted) in zip(_KINDS, wanted, titles, blocks, strict=True):
        if given is not None and not shown:
            warn(f"{kind}_title has no effect without {kind}=True.")
        if not shown:
            continue
        by_state = kind == "cumevents" and fit._estimate_name == "pstate"
        for label, colour, stratum, state in _owners(fit, lines, look, by_state):
            tallies = [_tally(fit, what, stratum, state) for what in counted]
            heading = title if given is None else str(given)
            rows.append(RiskRow(kind, heading, label, colour, fit._origin, tallies))
    return rows, times


def _owners(
    fit: Any, lines: list[StepLine], look: Look, by_state: bool
) -> list[tuple[str, Any, int, int | None]]:
    """List the label, colour, stratum and state of each row."""
    if by_state:
        colours = {line.label: s["color"] for line, s in zip(lines, look.styles, strict=True)}
        entered = as_matrix(fit.n_event).sum(axis=0) > 0
        return [
            (label, colours.get(label, "black"), stratum, state)
            for label, (stratum, _, state) in zip(
                fit._curve_labels(), fit._each_curve(), strict=True
            )
            if entered[state] or not entered.any()
        ]
    labels = fit._strata_labels() or [""]
    if len(lines) != len(labels):
        return [(label, "black", k, None) for k, label in enumerate(labels)]
    # Those at risk belong to a stratum, and not to a state or a row of newdata.
    labels = labels if fit._columns else [line.label for line in lines]
    return [(label, look.styles[k]["color"], k, None) for k, label in enumerate(labels)]


def _tally(fit: Any, what: str, stratum: int, state: int | None) -> Tally:
    if what == "at risk":
        return _at_risk(fit, stratum)
    if what == "percent":
        if fit._entries:
            raise UnsupportedError(
                "A percentage at risk needs everyone at risk from the start, which (start, stop] "
                "data need not be. Use risk_table=True."
            )
        found = _at_risk(fit, stratum)
        return replace(found, counts=100 * ratio(found.counts, found.counts[:1]), decimals=0)
    if what == "censored" and not fit.call.arguments.get("censor", True):
        raise UnsupportedError("Curves with censor=False do not keep the times of censoring.")
    rows = fit._spans()[stratum]
    counts = as_matrix(fit.n_event if what == "events" else fit.n_censor)[rows]
    steps = counts.sum(axis=1) if state is None else counts[:, state]
    return Tally(fit.time[rows], np.append(0, np.cumsum(steps)), happened=True)


def _at_risk(fit: Any, stratum: int) -> Tally:
    """The number at risk is that at the next exit, less those who enter before that.

    At the origin, those who enter at the origin count, unless others leave then.
    """
    exits, at_risk = fit._exits(stratum)
    at_risk = np.append(at_risk, 0)
    if not fit._entries:
        return Tally(exits, at_risk)
    order = np.argsort(fit._entries[stratum][0])
    entry, weight = (part[order] for part in fit._entries[stratum])
    entered = np.append(0, np.cumsum(np.where(entry > fit._origin, weight, 0)))
    times = np.union1d(exits, entry)
    following = np.searchsorted(exits, times)
    until = np.append(exits, np.inf)[following]
    waiting = entered[np.searchsorted(entry, until)] - entered[np.searchsorted(entry, times)]
    return Tally(times, np.append(np.maximum(at_risk[following] - waiting, 0), 0))
